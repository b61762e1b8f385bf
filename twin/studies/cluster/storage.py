"""A study's storage: one command at a time in a folder, and proof that workers see the very same folders and files."""

import hashlib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import locket

from twin.core import InputError
from twin.io.folders import files_within
from twin.io.writers.ownership import in_the_way
from twin.studies.cluster.connection import ClusterError

PIECES, PIECE_BYTES = 16, 4096  # of a file, which are read for its stamp
_SHARE = "Use storage that all workers see under the same path, or run on this machine with --workers."


@dataclass(frozen=True)
class Token:
    """A file with a name that is used once. A worker that can write to it can write to the command's folder."""

    path: Path

    def check(self) -> None:
        try:
            with self.path.open("r+b") as file:
                file.write(b".")
        except OSError as error:
            cause = "does not see this folder, or sees another of the same name"
            if not isinstance(error, FileNotFoundError | NotADirectoryError):
                cause = f"cannot write to this folder: {error.strerror}"
            raise ClusterError(f"a worker {cause}", _SHARE, place=str(self.path.parent)) from None


@contextmanager
def token_in(folder: Path) -> Iterator[Token]:
    """A token in `folder`, for the time of the block. A killed command leaves it, so choose a scratch folder."""
    path = folder.resolve() / f".token-{uuid.uuid4().hex}"
    path.touch()
    try:
        yield Token(path)
    finally:
        with suppress(OSError):
            path.unlink()


@dataclass(frozen=True)
class Stamp:
    """Tells an input file from others without reading all of it. No token can be put beside a read-only file."""

    path: Path
    digest: str

    @classmethod
    def of(cls, path: Path) -> Self:
        """From the size and the time of change of each file in a folder; of a single one, from some pieces too."""
        digest = hashlib.sha256()
        for file in files_within(path):
            status = file.stat()
            digest.update(repr((file.relative_to(path).parts, status.st_size, status.st_mtime_ns)).encode())
        if not path.is_dir():
            with path.open("rb") as opened:
                for piece in range(PIECES):
                    opened.seek(max(status.st_size - PIECE_BYTES, 0) * piece // (PIECES - 1))
                    digest.update(opened.read(PIECE_BYTES))
        return cls(path.resolve(), digest.hexdigest())

    def holds(self) -> bool:
        with suppress(OSError):
            return self.of(self.path).digest == self.digest
        return False

    def check(self) -> None:
        if not self.holds():
            cause = "a worker does not find this input, or finds another of its name"
            raise ClusterError(cause, _SHARE, place=str(self.path))


@contextmanager
def locked(folder: Path, name: str, cause: str) -> Iterator[None]:
    """Keep other commands out of `folder`, by a file of this `name`. The system frees it if the process is killed."""
    path = folder / name
    folder.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.stat().st_size:
        raise in_the_way(path)
    lock = locket.lock_file(path.absolute(), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError(cause, "Wait for it, or choose another with -o.", place=str(folder)) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()
