"""Frames that a raw step reads and changes a few at a time, while they stay on disk."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from twin.core import Array, Variable
from twin.core.tiles import current_tile

SLAB_VALUES = 2**21

Change = Callable[[Array, tuple[slice, ...]], Array]
"""The new values of a region, from its old ones and its slice of each axis. It always gets the whole last axis."""


def _is_at_hand(signal: Variable) -> bool:
    return current_tile() is None or signal.size <= SLAB_VALUES


def slabs(signal: Variable) -> Iterator[Array]:
    """The values in pieces along the first axis. A run in memory gets them in one piece."""
    count = len(signal) if _is_at_hand(signal) else max(SLAB_VALUES * len(signal) // signal.size, 1)
    return (signal[first : first + count].values for first in range(0, len(signal), count))


def changed(signal: Variable, change: Change) -> Variable:
    """The `signal` after a `change`. In a chunked run, a large one is changed only where and when it is read."""
    if _is_at_hand(signal):
        return signal.copy(data=change(signal.values, (slice(None),) * signal.ndim))
    return xr.Variable(signal.dims, indexing.LazilyIndexedArray(_Changed(signal, change)), signal.attrs)


class _Changed(BackendArray):
    def __init__(self, signal: Variable, change: Change) -> None:
        self.signal, self.change, self.shape, self.dtype = signal, change, signal.shape, np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        region = (*(each if isinstance(each, slice) else slice(each, each + 1) for each in key[:-1]), slice(None))
        values = self.change(self.signal[region].values, region)
        return np.asarray(values[(*(slice(None) if isinstance(each, slice) else 0 for each in key[:-1]), key[-1])])
