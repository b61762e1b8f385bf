"""Proof that a worker sees the very folders and files that the command sees, and not others of the same name."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from twin.core import InputError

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
            raise InputError(f"a worker {cause}", _SHARE, place=str(self.path.parent)) from None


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
        """From its size, the second of its last change, and pieces that are spread over it."""
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            digest = hashlib.sha256(f"{status.st_size} {int(status.st_mtime)}".encode())
            for piece in range(PIECES):
                file.seek(max(status.st_size - PIECE_BYTES, 0) * piece // (PIECES - 1))
                digest.update(file.read(PIECE_BYTES))
        return cls(path.resolve(), digest.hexdigest())

    def check(self) -> None:
        with suppress(OSError):
            if self.of(self.path).digest == self.digest:
                return
        raise InputError("a worker does not find this file, or finds another of its name", _SHARE, place=str(self.path))
