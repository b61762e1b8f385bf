"""Inputs that are folders, as a Zarr store is."""

import hashlib
import json
from pathlib import Path

from twin.io.files import sha256


def zarr_metadata(path: Path) -> Path | None:
    """The file that describes the Zarr array or group at `path`; None for anything else."""
    names = ("zarr.json", ".zarray", ".zgroup") if path.is_dir() else ()
    return next((path / name for name in names if (path / name).is_file()), None)


def files_within(path: Path) -> list[Path]:
    """The files in the folder at `path`, at any depth and in order; or that file itself."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def input_hash(path: Path) -> str:
    """The SHA-256 of the file at `path`; or, for a folder, that of the names and the hashes of its files."""
    if not path.is_dir():
        return sha256(path)
    listed = {file.relative_to(path).as_posix(): sha256(file) for file in files_within(path)}
    return hashlib.sha256(json.dumps(listed, sort_keys=True).encode()).hexdigest()
