"""The runner: cache-sized blocks of records pass through each run of kernels, on threads."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from threading import Lock

import numpy as np

from twin.core import Array, Variable, require_memory, track
from twin.core.parallel import ordered_map
from twin.core.registry import Plugin
from twin.numerics.groups import GroupSums
from twin.pipeline.layout import Block, Layout

BLOCK_VALUES = 2**20  # fits the last-level cache, and is long enough that threads seldom wait for Python
PIECE_VALUES = 2**17  # fits a core's own cache

Kernel = Callable[[Block], Block]
Source = Callable[[int], Iterator[Block]]
"""Gives all records in order, in blocks of about the given size. It can be called again."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The records of one view on their way through a pipeline. Nothing is computed until the records are needed.

    A kernel is a function from one `Block` to the next. A `Step` adds kernels with `map`, or takes all records with
    `gather`. The methods return new flows, and leave this one as it is.
    """

    layout: Layout
    """What all records share, after the kernels that were added so far."""
    source: Source
    """A function that takes a block size, and yields the records before the kernels."""
    width: int
    """The most values that one record takes up on the way."""
    kernels: tuple[Kernel, ...] = ()
    """The kernels that the records have yet to pass."""
    context: Callable[[], AbstractContextManager[None]] = nullcontext
    """Names the current step in the errors of its kernels."""
    pieces_from: int | None = None
    """The first kernel that gets a block in smaller pieces."""
    last_weights: Callable[[Array], Array] | None = None
    """Where the last kernel only multiplies by this function of the path from the ZPD. The next may take it over."""
    passed: tuple[Plugin, ...] = ()
    """The steps that came before the current one, from the interferograms on."""

    @classmethod
    def reading(cls, layout: Layout, signal: Variable) -> "Flow":
        """Return a flow of the records in `signal`, which has this `layout`. A file on disk is read block by block."""
        *leading, samples = signal.shape
        inner = math.prod(leading[1:])

        def source(rows: int) -> Iterator[Block]:
            slab = max(rows // inner, 1) if leading else samples
            for first in range(0, len(signal), slab):
                values = signal[first : first + slab].values.reshape(-1, samples)
                yield from _cut({"signal": values}, rows, first * inner)

        def as_float(block: Block) -> Block:
            return block | {"signal": block["signal"].astype(float, copy=False)}

        return cls(layout, source, samples, (as_float,))

    def holding(self, layout: Layout, arrays: Block) -> "Flow":
        """Return a flow of the records in `arrays`, which are all in memory and have this `layout`."""
        width = max(math.prod(array.shape[1:]) for array in arrays.values())
        return Flow(layout, lambda rows: _cut(arrays, rows, 0), width, (), self.context)

    def map(self, kernel: Kernel, layout: Layout | None = None) -> "Flow":
        """Add a kernel that treats each record on its own.

        Parameters
        ----------
        kernel : callable
            It takes a `Block` and returns a new one. It runs on threads, and must not change the arrays that it gets.
        layout : Layout, optional
            The layout after the kernel. By default it is unchanged.

        Returns
        -------
        Flow
            The flow with the kernel added.
        """
        layout, context = layout or self.layout, self.context

        def named(block: Block) -> Block:
            with context():
                return kernel(block)

        width = len(layout.opd)
        if layout.grid is not None:
            padded = 0 if layout.own_transform else int(min(1 / (layout.grid.spacing * layout.mean_step), 2**30))
            width = max(width, 2 * layout.grid.size, padded)
        kernels, width = (*self.kernels, named), max(self.width, width)
        return replace(self, layout=layout, kernels=kernels, width=width, last_weights=None)

    def in_pieces(self) -> "Flow":
        """Give later kernels smaller blocks. It speeds up those that pass over their data often, with little Python."""
        return self if self.pieces_from is not None else replace(self, pieces_from=len(self.kernels))

    def stream(self, function: Callable[[Iterator[Block]], Iterator[Block]], layout: Layout) -> "Flow":
        """Pass the blocks in order through the generator `function`, which may keep state and gives this `layout`."""
        return Flow(layout, lambda rows: function(self.blocks(rows)), self.width, (), self.context)

    def blocks(self, rows: int | None = None) -> Iterator[Block]:
        """Run the kernels, and yield the records in order. `rows` overrides the number of records in a block."""
        if not rows:
            rows = max(BLOCK_VALUES // self.width, 1)
            if self.pieces_from is not None:  # the pieces see to the cache, so the blocks can be longer
                rows = min(max(self.layout.records // 8, rows), max(4 * BLOCK_VALUES // self.width, 1))

        cut = len(self.kernels) if self.pieces_from is None else self.pieces_from
        # The FFT takes records in pairs, which only the longest ones are worth giving up for memory.
        least = 8 if 4 * self.width <= PIECE_VALUES else 2 if self.width <= BLOCK_VALUES else 1
        piece = max(PIECE_VALUES // self.width, least)

        def work(block: Block) -> list[Block]:
            block = _through(self.kernels[:cut], block)
            if self.pieces_from is None:
                return [block]
            parts = (slice(start, start + piece) for start in range(0, len(block["record"]), piece))
            pieces = ({name: array[part] for name, array in block.items()} for part in parts)
            return [_through(self.kernels[cut:], each) for each in pieces]

        count = math.ceil(self.layout.records / rows)
        return chain.from_iterable(track(ordered_map(work, self.source(rows)), count, f"Processing {self.layout.view}"))

    def gather(self) -> Block:
        """Run the kernels, and return all records as one block."""
        whole: Block = {}
        lock = Lock()

        def store(block: Block) -> Block:
            with lock:
                if not whole:
                    whole.update(_allocate(block, self.layout.records, np.empty))
            first = int(block["record"][0])
            for name, array in whole.items():
                array[first : first + len(block[name])] = block[name]
            return {}

        for _ in self.map(store).blocks():
            pass
        return whole

    def mean_of_scans(self, *, by_direction: bool) -> "Flow":
        """Return the mean of every array over all scans. With `by_direction`, each direction has its own mean."""
        layout = self.layout
        if "scan" not in layout.dims:
            return self
        directions = layout.directions if by_direction else np.zeros(layout.dims["scan"], int)
        return self.mean_of_groups(-directions, layout.averaged(by_direction=by_direction))

    def mean_of_groups(self, labels: Array, averaged: Layout) -> "Flow":
        """The mean over the scans with each of the `labels`, in rising order. `averaged` is its layout."""
        layout = self.layout
        _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
        dims = {**layout.dims, "scan": len(counts)}
        position = list(dims).index("scan")
        inner = math.prod(list(dims.values())[position + 1 :])

        def add_up(block: Block) -> Block:
            outer, scan = np.divmod(block["record"] // inner, layout.dims["scan"])
            target = (outer * len(counts) + group[scan]) * inner + block["record"] % inner
            targets = np.unique(target)
            if len(targets) == len(target):
                return block | {"record": target}
            rows = [slice(None)] if len(targets) == 1 else [target == one for one in targets]
            sums = {name: np.stack([array[some].sum(axis=0) for some in rows]) for name, array in block.items()}
            return sums | {"record": targets}

        each = counts[np.arange(math.prod(dims.values())) // inner % len(counts)]
        total = self._totals(add_up, len(each))
        for array in total.values():
            array /= each.reshape(-1, *[1] * (array.ndim - 1))
        return self.holding(averaged, total)

    def means_by_direction(self, name: str) -> tuple[Array, Layout]:
        """The array `name`, averaged over each direction's scans, as (direction, ..., points); and its layout."""
        mean = self.mean_of_scans(by_direction=True)
        dims = mean.layout.dims
        values = mean.gather()[name].reshape(*dims.values(), -1)
        return np.moveaxis(values, list(dims).index("scan"), 0) if "scan" in dims else values[None], mean.layout

    def mean_of_runs(self, size: int, layout: Layout) -> "Flow":
        """The mean of every array over each `size` successive records. `layout` is that of the means.

        Where a block has a `count`, each of its rows is already the mean of so many records of one run.
        """
        counts = np.diff(np.arange(0, self.layout.records, size), append=self.layout.records)

        def add_up(block: Block) -> Block:
            runs, which = np.unique(block["record"] // size, return_inverse=True)
            mean = GroupSums(which, len(runs), block.get("count", 1) / counts[runs][which])
            means = {name: mean(array) for name, array in block.items() if name not in ("record", "count")}
            return means | {"record": runs}

        # A phasor gives only an angle, for which its own precision is enough.
        return self.holding(layout, self._totals(add_up, len(counts), narrow=("phasor", "backward_phasor")))

    def _totals(self, add_up: Kernel, count: int, narrow: tuple[str, ...] = ()) -> Block:
        """The `count` sums that `add_up` makes of each block, added in double precision but for the `narrow` ones."""
        total: Block = {}
        for block in self.map(add_up).blocks():
            total = total or _allocate(_widened(block) | {n: block[n] for n in narrow if n in block}, count, np.zeros)
            records = block["record"]
            rows = slice(records[0], records[-1] + 1) if (np.diff(records) == 1).all() else records
            for name, array in total.items():
                array[rows] += block[name]
        return total


def _widened(block: Block) -> Block:
    """Its first record in double precision, which a long sum needs."""
    return {name: array[:1].astype(np.result_type(array, float)) for name, array in block.items()}


def _through(kernels: tuple[Kernel, ...], block: Block) -> Block:
    for kernel in kernels:
        block = kernel(block)
    return block


def _cut(arrays: Block, rows: int, first: int) -> Iterator[Block]:
    count = len(next(iter(arrays.values())))
    for start in range(0, count, rows):
        block = {name: array[start : start + rows] for name, array in arrays.items()}
        for view in block.values():
            view.flags.writeable = False
        yield block | {"record": first + np.arange(start, min(start + rows, count))}


def _allocate(block: Block, records: int, make: Callable[..., Array]) -> Block:
    arrays = {name: array for name, array in block.items() if name != "record"}
    size = records * sum(array[0].nbytes for array in arrays.values())
    require_memory(size, "the pipeline's output", "Add `coadd`, lower `zero_fill`, or process fewer scans.")
    return {name: make((records, *array.shape[1:]), array.dtype) for name, array in arrays.items()}
