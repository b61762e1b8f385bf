"""Inputs that are folders, as a Zarr store is."""

import hashlib
import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from twin.core.parallel import thread_count
from twin.io.files import sha256


def zarr_metadata(path: Path) -> Path | None:
    """The file that describes the Zarr array or group at `path`; None for anything else."""
    names = ("zarr.json", ".zarray", ".zgroup") if path.is_dir() else ()
    return next((path / name for name in names if (path / name).is_file()), None)


def files_within(path: Path) -> list[Path]:
    """The files in the folder at `path`, at any depth and in order; or that file itself."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


@contextmanager
def hashing(path: Path) -> Iterator[Callable[[], str]]:
    """A function that gives the `input_hash`. For a file of some megabytes, another thread starts on it at once.

    A larger one waits, since an error in reading it would have to wait for the hash.
    """
    if thread_count() > 1 and path.is_file() and 4e6 < path.stat().st_size < 2e8:
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(sha256, path).result
    else:
        yield partial(input_hash, path)


def input_hash(path: Path) -> str:
    """The SHA-256 of the file at `path`; or, for a folder, that of the names and the hashes of its files."""
    if not path.is_dir():
        return sha256(path)
    listed = {file.relative_to(path).as_posix(): sha256(file) for file in files_within(path)}
    return hashlib.sha256(json.dumps(listed, sort_keys=True).encode()).hexdigest()
