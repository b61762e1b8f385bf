"""Arrays as the compressed chunks of HDF5, which every reader of netCDF-4 undoes without loss.

HDF5 would deflate on one thread, and spend most of its time on the last bytes of noisy numbers, which do not shrink.
"""

import itertools
import math
import zlib
from collections.abc import Iterator, Mapping

import numpy as np

from twin.core import Array, Variable
from twin.core.parallel import ordered_map

CHUNK_BYTES = 2**20  # as many as a reader keeps in its cache
_TRIAL_BYTES = 2048
_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def chunk_shape(values: "Array | Variable") -> tuple[int, ...]:
    """Records stay whole where they fit in a chunk."""
    chunk = []
    for axis, size in enumerate(values.shape):
        most = max(CHUNK_BYTES // (values.dtype.itemsize * math.prod(values.shape[axis + 1 :])), 1)
        chunk.append(math.ceil(size / math.ceil(size / most)))
    return tuple(chunk)


def deflated(values: Array) -> bytes:
    """As HDF5's filters `shuffle` and `deflate` give them: a zlib stream of all first bytes, then all second ones."""
    planes = np.ascontiguousarray(np.ascontiguousarray(values).reshape(-1, 1).view(np.uint8).T)
    parts = [_HEADER]
    for plane in planes:
        trial = plane[len(plane) // 2 :][:_TRIAL_BYTES].tobytes()
        packer = zlib.compressobj(int(len(zlib.compress(trial, 1)) < 0.9 * len(trial)), wbits=-zlib.MAX_WBITS)
        parts += [packer.compress(plane), packer.flush(zlib.Z_SYNC_FLUSH)]
    return b"".join([*parts, _LAST_BLOCK, zlib.adler32(planes.data).to_bytes(4)])


def chunks(arrays: Mapping[str, Array]) -> Iterator[tuple[str, tuple[int, ...], bytes]]:
    """The name, the first index and the bytes of each chunk of the `arrays`. Those at an edge are filled with zeros."""

    def starts(values: Array) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, [0] * values.ndim, values.shape, chunk_shape(values)))

    def chunk(place: tuple[str, tuple[int, ...]]) -> tuple[str, tuple[int, ...], bytes]:
        name, start = place
        shape = chunk_shape(arrays[name])
        part = arrays[name][tuple(slice(first, first + size) for first, size in zip(start, shape, strict=True))]
        if part.shape != shape:
            part = np.pad(part, [(0, size - own) for size, own in zip(shape, part.shape, strict=True)])
        return name, start, deflated(part)

    return ordered_map(chunk, ((name, start) for name, values in arrays.items() for start in starts(values)))
