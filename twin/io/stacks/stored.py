"""What the sources of all formats share, and arrays that lie in a file as they would in memory."""

import math
import mmap
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array, InputError, blame
from twin.io.files import as_damage
from twin.measurement.stack import Box, Shape, Source, Whereabouts, grown

HELD_BYTES = 2**25  # a larger stack stays on disk
_LEAST_READ = 2**16  # bytes; a disk takes about as long for fewer


def stays_on_disk(shape: Shape, dtype: np.dtype[Any]) -> bool:
    """Whether an array of this `shape` and `dtype` is a large stack of real frames."""
    return (
        sum(size > 1 for size in shape) > 2 and dtype.kind in "fiu" and math.prod(shape) * dtype.itemsize > HELD_BYTES
    )


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


class Stored(Source):
    """An array in one file, which is opened for each read, and must not change meanwhile."""

    def __init__(self, path: Path, kind: str, shape: Shape, dtype: Any, chunk: Shape | None = None) -> None:
        """`kind` names the format in errors. Without a `chunk`, the values follow each other in their order."""
        self.path, self.kind, self.shape, self.dtype = path.resolve(), kind, tuple(shape), np.dtype(dtype)
        self.chunk = chunk or grown((1,) * len(shape), self.shape, _LEAST_READ // self.dtype.itemsize)
        self.stamp = _stamp(path)

    @abstractmethod
    def decode(self, box: Box) -> Array:
        """The values in this `box`."""

    @abstractmethod
    def address(self) -> str:
        """What tells the array from the others in its file."""

    def whereabouts(self) -> Whereabouts:
        return ((str(self.path), self.address()),)

    def read(self, box: Box) -> Array:
        with blame(place=str(self.path)):
            if (stamp := _stamp(self.path)) is None or self.stamp not in (None, stamp):
                raise InputError(
                    f"the file {'has changed' if stamp else 'is gone'} since it was opened",
                    "A large stack is read when it is used. Leave it in place until the work is done, and start again.",
                )
            with as_damage(self.kind):
                return self.decode(box)


class RawFile(Stored):
    """Values without compression, from the byte `offset` on. `steps` are the strides of the first axes, in bytes."""

    def __init__(self, path: Path, kind: str, shape: Shape, dtype: Any, offset: int, steps: Sequence[int] = ()) -> None:
        super().__init__(path, kind, shape, dtype)
        strides = [self.dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        self.offset, self.strides = offset, (*steps, *strides[len(steps) :])

    def address(self) -> str:
        return f"{self.offset} {self.strides}"

    def decode(self, box: Box) -> Array:
        # Pages that stay mapped count as the memory of the process, so the map lasts for one block.
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            return np.array(np.ndarray(self.shape, self.dtype, mapped, self.offset, self.strides)[box], order="C")
