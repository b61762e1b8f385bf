"""A stack of frames that stays on disk, with as much of an array's behaviour as reading and checking it takes."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from twin.core import Array, require_memory, track

BLOCK_BYTES = 2**24  # read at once

Shape = tuple[int, ...]
Box = tuple[slice, ...]
"""A slice for each axis, with a start, a stop and a step that is positive."""
Whereabouts = tuple[tuple[str, str], ...]
"""Each file from which values come, with a text that tells them from all other values in that file."""


class Source(ABC):
    """Says where an array lies and how it is read. It holds no data and no open file, so it can be sent to a worker."""

    shape: Shape
    dtype: np.dtype[Any]
    chunk: Shape
    """The shape of the parts that cost as much to read in part as whole."""

    @abstractmethod
    def read(self, box: Box) -> Array:
        """The values in this `box`."""

    @abstractmethod
    def whereabouts(self) -> Whereabouts:
        """Where its values lie."""


def grown(chunk: Shape, shape: Shape, most: int) -> Shape:
    """The shape of as many whole chunks as hold at `most` so many values, and at least one. The last axis leads."""
    block = [min(each, size) for each, size in zip(chunk, shape, strict=True)]
    for axis in reversed(range(len(shape))):
        block[axis] = min(block[axis] * max(most // math.prod(block), 1), shape[axis])
    return tuple(block)


def boxes(block: Shape, shape: Shape) -> list[Box]:
    """The boxes of the size `block` that cover an array of this `shape`, in the order of its values."""
    sides = zip(block, shape, strict=True)
    return list(
        itertools.product(*([slice(at, min(at + n, size), 1) for at in range(0, size, n)] for n, size in sides))
    )


def _runs(wanted: range, block: int) -> list[tuple[slice, slice]]:
    """The rising indices that are `wanted`, cut at the multiples of `block`: each part's places, and its indices."""
    runs, done = [], 0
    while done < len(wanted):
        own = range(wanted[done], min((wanted[done] // block + 1) * block, wanted[-1] + 1), wanted.step)
        runs.append((slice(done, done + len(own)), slice(own.start, own[-1] + 1, own.step)))
        done += len(own)
    return runs


@dataclass(frozen=True, eq=False, repr=False)
class Stack(NDArrayOperatorsMixin):
    """Slices, another order of axes, and axes of size 1 cost nothing. `min`, `max`, `mean` and `first` read block by
    block. A part with fewer than three axes is read at once, and so is the whole for anything else."""

    source: Source
    picks: tuple[range, ...]
    """The indices that are taken along each axis of the source."""
    axes: tuple[int | None, ...]
    """The source's axis for each of its own; None for one that was added. One that is left out has one index."""

    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(source, tuple(map(range, source.shape)), tuple(range(len(source.shape))))

    @property
    def shape(self) -> Shape:
        return tuple(1 if axis is None else len(self.picks[axis]) for axis in self.axes)

    @property
    def chunk(self) -> Shape:
        return tuple(1 if axis is None else min(self.source.chunk[axis], len(self.picks[axis])) for axis in self.axes)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.source.dtype.newbyteorder("=")

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    @property
    def real(self) -> Self:
        """Complex numbers do not stay on disk."""
        return self

    def whereabouts(self) -> Whereabouts:
        return tuple((file, f"{where} {self.picks} {self.axes}") for file, where in self.source.whereabouts())

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"Stack({self.shape}, {self.dtype})"

    def __getitem__(self, key: Any) -> Any:
        parts = list(key) if isinstance(key, tuple) else [key]
        if not all(part is None or part is ... or isinstance(part, slice | int | np.integer) for part in parts):
            return np.asarray(self)[key]
        at = parts.index(...) if ... in parts else len(parts)
        parts[at : at + 1] = [slice(None)] * (self.ndim - sum(part not in (None, ...) for part in parts))
        picks, axes, own = list(self.picks), list[int | None](), iter(self.axes)
        for part in parts:
            axis = None if part is None else next(own)
            taken = (range(1) if axis is None else picks[axis])[slice(None) if part is None else part]
            if axis is not None:
                picks[axis] = taken if isinstance(taken, range) else range(taken, taken + 1)
            elif taken == range(0):
                return np.empty_like(np.broadcast_to(np.zeros((), self.dtype), self.shape)[key])
            if isinstance(taken, range):
                axes.append(axis)
        part = replace(self, picks=tuple(picks), axes=tuple(axes))
        return part if part.ndim > 2 else np.asarray(part)[()]

    def transpose(self, order: Sequence[int]) -> Self:
        return replace(self, axes=tuple(self.axes[axis] for axis in order))

    def reshape(self, *shape: Any) -> Any:
        shape = np.broadcast_to(0, self.shape).reshape(*shape).shape
        if len(shape) < 3 or [size for size in shape if size != 1] != [size for size in self.shape if size != 1]:
            return np.asarray(self).reshape(shape)
        long = (axis for axis, size in zip(self.axes, self.shape, strict=True) if size != 1)
        return replace(self, axes=tuple(None if size == 1 else next(long) for size in shape))

    def astype(self, dtype: Any, *, copy: bool = True) -> Any:
        return self if dtype == self.dtype else np.asarray(self, dtype)

    def _arranged(self, values: Array) -> Array:
        """With its own axes, from `values` that have the source's."""
        shown = [axis for axis in self.axes if axis is not None]
        shape = [1 if axis is None else values.shape[axis] for axis in self.axes]
        return values.transpose([*shown, *set(range(values.ndim)).difference(shown)]).reshape(shape)

    def _blocks(self) -> list[tuple[Box, Box]]:
        """Each block's place among the picks, and its box in the source."""
        block, runs = grown(self.source.chunk, self.source.shape, BLOCK_BYTES // self.dtype.itemsize), []
        for picks, size in zip(self.picks, block, strict=True):
            own = _runs(picks if picks.step > 0 else picks[::-1], size)
            turned = [(slice(len(picks) - at.stop, len(picks) - at.start), box) for at, box in own]
            runs.append(own if picks.step > 0 else turned)
        return [(tuple(at for at, _ in each), tuple(box for _, box in each)) for each in itertools.product(*runs)]

    def _read(self, box: Box) -> Array:
        falling = tuple(axis for axis, picks in enumerate(self.picks) if picks.step < 0)
        return self._arranged(np.flip(self.source.read(box), falling))

    def _place(self, at: Box) -> Box:
        return tuple(slice(0, 1) if axis is None else at[axis] for axis in self.axes)

    def blocks(self) -> Iterator[tuple[Box, Array]]:
        """Each block's place and values."""
        blocks = self._blocks()
        return ((self._place(at), self._read(box)) for at, box in track(blocks, len(blocks), "Checking frames"))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if self.nbytes > BLOCK_BYTES:
            require_memory(self.nbytes, "reading these frames at once", "Add --chunked, which works tile by tile.")
        values = np.empty(self.shape, dtype or self.dtype)
        for at, box in self._blocks():
            values[self._place(at)] = self._read(box)
        return values

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.moveaxis:
            order = np.moveaxis(np.empty(range(self.ndim)), *args[1:], **kwargs).shape
            return self.transpose(order)
        if function in (np.argmin, np.argmax) and len(args) + len(kwargs) == 1:
            extreme = self.min() if function is np.argmin else self.max()
            return np.ravel_multi_index(self.first(lambda block: (block == extreme) | np.isnan(block)), self.shape)
        if function is np.iscomplexobj:
            return False
        return function(*_held(args), **kwargs)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return getattr(ufunc, method)(*_held(inputs), **kwargs)

    @cached_property
    def _extremes(self) -> list[Any]:
        """The least and the largest value, once they are known. All arrangements of the whole source share them."""
        is_whole = tuple(map(len, self.picks)) == self.source.shape
        return vars(self.source).setdefault("extremes", []) if is_whole else []

    def _surveyed(self) -> Iterator[tuple[Box, Array]]:
        """A pass that notes the extremes on its way."""
        found = []
        for place, block in self.blocks():
            found += [block.min(), block.max()]
            yield place, block
        self._extremes[:] = np.min(found), np.max(found)

    def _extreme(self, index: int) -> Any:
        for _ in () if self._extremes else self._surveyed():
            pass
        return self._extremes[index]

    def min(self) -> Any:
        return self._extreme(0)

    def max(self) -> Any:
        return self._extreme(1)

    def mean(self, axis: Shape, dtype: Any = float) -> Array:
        total = np.zeros([size for at, size in enumerate(self.shape) if at not in axis], dtype)
        for place, block in self._surveyed():
            total[tuple(own for at, own in enumerate(place) if at not in axis)] += block.sum(axis, dtype)
        return np.asarray(total / (self.size // total.size))

    def first(self, test: Callable[[Array], Array]) -> Shape:
        """The first index at which the `test` of the values is true; empty if there is none."""
        found = []
        for place, block in self.blocks():
            if (passes := test(block)).any():
                inner = np.unravel_index(passes.argmax(), passes.shape)
                found.append(tuple(int(own.start + at) for own, at in zip(place, inner, strict=True)))
        return min(found, default=())


def _held(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_held, given))
    return np.asarray(given) if isinstance(given, Stack) else given


class Joined(Source):
    """Stacks that follow each other along an `axis`."""

    def __init__(self, parts: Sequence[Stack], axis: int) -> None:
        self.parts, self.axis = tuple(parts), axis
        self.edges = [0, *itertools.accumulate(part.shape[axis] for part in parts)]
        self.shape = (*parts[0].shape[:axis], self.edges[-1], *parts[0].shape[axis + 1 :])
        self.dtype = np.result_type(*(part.dtype for part in parts))
        self.chunk = tuple(map(max, zip(*(part.chunk for part in parts), strict=True)))

    def read(self, box: Box) -> Array:
        own, found = box[self.axis], []
        for part, (start, stop) in zip(self.parts, itertools.pairwise(self.edges), strict=True):
            first = own.start - start if own.start >= start else (own.start - start) % own.step
            if first < (last := min(own.stop, stop) - start):
                found.append(np.asarray(part[(*box[: self.axis], slice(first, last, own.step), *box[self.axis + 1 :])]))
        return np.concatenate(found, self.axis, dtype=self.dtype)

    def whereabouts(self) -> Whereabouts:
        return tuple((file, f"{where} {self.axis}") for part in self.parts for file, where in part.whereabouts())


class Converted(Source):
    """A stack whose values go through a function, which can be pickled, as they are read."""

    def __init__(self, stack: Stack, convert: Callable[[Array], Array]) -> None:
        self.stack, self.convert = stack, convert
        self.shape, self.chunk = stack.shape, stack.chunk
        self.dtype = convert(np.zeros(1, stack.dtype)).dtype

    def read(self, box: Box) -> Array:
        return self.convert(np.asarray(self.stack[box]))

    def whereabouts(self) -> Whereabouts:
        return self.stack.whereabouts()


def concatenated(parts: Sequence[Any], axis: int) -> Any:
    """`np.concatenate` of the `parts` along an `axis`. Stacks stay on disk."""
    if not all(isinstance(part, Stack) for part in parts):
        return np.concatenate(parts, axis)
    return parts[0] if len(parts) == 1 else Stack.of(Joined(parts, axis))


def converted(values: Any, convert: Callable[[Array], Array]) -> Any:
    """What `convert`, which takes each value on its own, makes of the `values`. A stack stays on disk."""
    return Stack.of(Converted(values, convert)) if isinstance(values, Stack) else convert(values)


def first_index(values: Array, test: Callable[[Array], Array]) -> Shape:
    """The first index at which the `test` of the `values` is true; empty if there is none."""
    if isinstance(values, Stack):
        return values.first(test)
    passes = test(values)
    return tuple(map(int, np.unravel_index(passes.argmax(), passes.shape))) if passes.any() else ()
