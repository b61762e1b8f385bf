"""Variables of a measurement that are read from a `Stack` where they are indexed, as those of an open file are."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.core import indexing

from twin.core import Array
from twin.measurement.stack import Box, Source, Stack, Whereabouts

_MARK = "twin_stack"
"""The key of its whereabouts in such a variable's encoding, where `preferred_chunks` says what is read at once."""


class _Indexed(xr.backends.BackendArray):
    def __init__(self, stack: Stack) -> None:
        self.stack, self.shape, self.dtype = stack, stack.shape, stack.dtype

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        """Lists of indices are served in one pass over the box that holds them."""
        lists = {axis: own for axis, own in enumerate(key) if isinstance(own, np.ndarray)}
        if not lists:
            return np.asarray(self.stack[key])
        wanted = [np.atleast_1d(np.arange(size)[own]) for own, size in zip(key, self.shape, strict=True)]
        values = np.empty(list(map(len, wanted)), self.dtype)
        if values.size:
            box = tuple(slice(own.min(), own.max() + 1) for own in wanted)
            for place, block in self.stack[box].blocks():
                inner = [own - side.start - at.start for own, side, at in zip(wanted, box, place, strict=True)]
                held = [(own >= 0) & (own < size) for own, size in zip(inner, block.shape, strict=True)]
                values[np.ix_(*held)] = block[np.ix_(*(own[kept] for own, kept in zip(inner, held, strict=True)))]
        return values[tuple(slice(None) if isinstance(own, slice | np.ndarray) else 0 for own in key)]


class _OfVariable(Source):
    def __init__(self, variable: xr.Variable) -> None:
        self.variable, self.shape, self.dtype = variable, variable.shape, variable.dtype
        chunks = variable.encoding.get("preferred_chunks", {})
        self.chunk = tuple(min(chunks.get(dim, 1), size) for dim, size in variable.sizes.items())

    def read(self, box: Box) -> Array:
        return self.variable[box].values

    def whereabouts(self) -> Whereabouts:
        return whereabouts(self.variable)


def is_on_disk(variable: xr.Variable) -> bool:
    """Whether the values of this `variable` are still in a user's file."""
    return _MARK in variable.encoding and not variable._in_memory


def whereabouts(variable: xr.Variable) -> Whereabouts:
    """Those of the stack from which this `variable` was made, if it is still on disk."""
    return variable.encoding[_MARK] if is_on_disk(variable) else ()


def as_stack(variable: xr.Variable) -> Any:
    """The values of a `variable`, as a `Stack` that reads them when it must."""
    return Stack.of(_OfVariable(variable))


def values_of(variable: xr.Variable) -> Any:
    """The values of a `variable`, as a `Stack` if they are on disk."""
    return as_stack(variable) if is_on_disk(variable) else variable.values


def as_variable(dims: Any, values: Any, attrs: Any) -> xr.Variable:
    """A variable with these `dims` and `attrs`, whose `values` stay on disk if they are a `Stack`."""
    if not isinstance(values, Stack):
        return xr.Variable(dims, values, attrs)
    encoding = {_MARK: values.whereabouts(), "preferred_chunks": dict(zip(dims, values.chunk, strict=True))}
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Indexed(values)), attrs, encoding)


def left_on_disk(data: xr.Dataset) -> xr.Dataset:
    """The group `data`, with each `Stack` that was put into it made a variable that xarray can index and load."""
    stacks = {name: each for name, each in data.variables.items() if isinstance(each._data, Stack)}
    return data.assign({name: as_variable(each.dims, each._data, each.attrs) for name, each in stacks.items()})


def records_at(signal: xr.Variable, places: Sequence[int] | Array) -> list[Array]:
    """The records of a `signal` at these `places`, counted through all its axes but the last. One pass reads all."""
    indices = [np.unravel_index(place, signal.shape[:-1]) for place in places]
    if not is_on_disk(signal):
        return [signal[index].values for index in indices]
    records = np.empty((len(indices), signal.shape[-1]), signal.dtype)
    for (*sides, along), block in as_stack(signal).blocks():
        for record, index in zip(records, indices, strict=True):
            if all(side.start <= at < side.stop for side, at in zip(sides, index, strict=True)):
                record[along] = block[tuple(at - side.start for side, at in zip(sides, index, strict=True))]
    return list(records)


def in_memory(measurement: xr.DataTree) -> xr.DataTree:
    """The `measurement` with its stacks read, once, for work that takes the whole image."""
    if not any(is_on_disk(each) for node in measurement.subtree for each in node.variables.values()):
        return measurement
    return measurement.compute()
