"""Frames that are taken one after another, so that a long scan need not be in memory."""

from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import Protocol
from weakref import finalize

import numpy as np

from twin.core import Array
from twin.core.tiles import current_tile

SPOOL_BYTES = 2**25


class Series(Protocol):
    """Frames of one size. An array (frames, rows, columns) is one."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Array]: ...


def mean_of(frames: Series) -> Array:
    """In double precision."""
    each = iter(frames)
    total = next(each).astype(float)
    for frame in each:
        total += frame
    return np.asarray(total / len(frames))


class Spool:
    """Keeps frames to be read again, by number. In a chunked run, a long series goes into a temporary file."""

    def __init__(self, frames: Iterable[Array]) -> None:
        self._file = SpooledTemporaryFile(SPOOL_BYTES if current_tile() else 0)  # noqa: SIM115
        finalize(self, self._file.close)
        self._count = 0
        for frame in frames:
            self._file.write(frame.tobytes())
            self._count, self._last = self._count + 1, frame
        self.shape = (self._count, *self._last.shape)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Array:
        self._file.seek(number * self._last.nbytes)
        return np.frombuffer(self._file.read(self._last.nbytes), self._last.dtype).reshape(self._last.shape)

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(self._count))
