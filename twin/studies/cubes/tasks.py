"""Passes over the tiles of a cube, on this machine's threads or on Dask's workers. A task that is done is kept."""

import contextvars
import gc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from twin.core import track, warn
from twin.core.notices import withheld
from twin.core.parallel import as_worker
from twin.core.tiles import Pending, Tile, working_on
from twin.io.result_store import StoreWriter
from twin.studies.cluster.connection import ClusterError
from twin.studies.cluster.crew import Crew, Died
from twin.studies.cluster.storage import Token
from twin.studies.cubes.receipts import Receipt, keep, kept
from twin.studies.cubes.tile_sources import Part, Put
from twin.studies.cubes.tiling import Groups
from twin.studies.cubes.workplace import Workplace

T = TypeVar("T")

BATCH = 8
"""Tiles that a thread or a worker gets at once: Dask's overhead is then small, and few results wait."""


@dataclass(frozen=True)
class _Pass:
    function: Callable[[Any, Put], Any]
    store: StoreWriter
    stem: Path
    """Of the names of its receipts."""
    token: Token

    def __call__(self, index: int, tile: Part) -> tuple[Receipt, bool]:
        """The task's receipt, and whether it was found done: only if the store still holds what the task wrote."""
        path = self.stem.with_name(f"{self.stem.name}-{index}.npz")
        if (found := kept(path)) and self.store.holds(tile, found.checksums):
            return found, True
        checksums: dict[str, int] = {}

        def put(part: Part, groups: Groups) -> None:
            self.token.check()  # it is gone if the command has ended
            for group, data in groups.items():
                checksums.update(self.store.put(group, part, data))

        with as_worker(), withheld() as said:
            value = self.function(tile, put)
        return keep(path, Receipt(value, said, checksums)), False


def _on_worker(job: None, items: list[tuple[int, Part]], task: _Pass) -> list[tuple[Receipt, bool]]:
    if any(index % BATCH == 0 for index, _ in items):
        gc.collect()
    return [task(*item) for item in items]


class Passes:
    """They are known by their order, which is the same in every run of one command."""

    def __init__(self, work: Workplace, token: Token, crew: Crew | None) -> None:
        self.work, self._token, self._crew = work, token, crew
        self._count = self.tasks = self.reused = 0

    def each(
        self,
        function: Callable[[Any, Put], T],
        tiles: Sequence[Any],
        store: StoreWriter,
        threads: int,
        label: str,
        *,
        here: bool = False,
    ) -> Iterator[T]:
        """`function(tile, put)` of each tile, in their order, so that sums do not depend on who did the work.

        Each worker gets `function` once, by Dask's pickling. With `here`, this process does the work in any case.
        """
        if not self._count:
            self.work.clear_others()
        self._count += 1
        task = _Pass(function, store, self.work.receipts.absolute() / str(self._count), self._token)
        results = _on_threads(task, tiles, threads) if here or not self._crew else _on_crew(self._crew, task, tiles)
        for receipt, was_done in track(results, len(tiles), label):
            self.tasks, self.reused = self.tasks + 1, self.reused + was_done
            for message in receipt.warnings:
                warn(message)
            yield receipt.value


def _on_threads(task: _Pass, tiles: Sequence[Part], threads: int) -> Iterator[tuple[Receipt, bool]]:
    """When it ends, by an error too, no task is still writing."""
    import dask.threaded

    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(tiles), BATCH * threads):
            gc.collect()  # it counts objects, not bytes, so it may not run by itself
            graph = {
                f"tile-{index}": (partial(contextvars.copy_context().run, task, index, tile),)
                for index, tile in enumerate(tiles[first : first + BATCH * threads], first)
            }
            yield from dask.threaded.get(graph, list(graph), pool=pool)


def _on_crew(crew: Crew, task: _Pass, tiles: Sequence[Part]) -> Iterator[tuple[Receipt, bool]]:
    def bundles() -> Iterator[list[tuple[int, Part]]]:
        """They shrink towards the end, so that all workers finish together."""
        first = 0
        while first < len(tiles):
            size = min(max((len(tiles) - first) // (4 * crew.slots or 1), 1), BATCH)
            yield list(enumerate(tiles[first : first + size], first))
            first += size

    early: dict[int, tuple[Receipt, bool]] = {}
    due = 0
    for items, results in crew.map(_on_worker, bundles(), crew.share(task)):
        if isinstance(results, Died):
            raise ClusterError(
                "workers died on the same tile, more than once. They may have run out of memory",
                "What is done is kept. Give the workers more memory or use fewer, and run the command again.",
            )
        early.update(enumerate(results, items[0][0]))
        while due in early:
            yield early.pop(due)
            due += 1


def _part(function: Callable[[Tile], Any], known: list[Any], tile: Tile, put: Put) -> Any:
    try:
        with working_on(tile, known):
            function(tile)
    except Pending as pending:
        return pending.part
    raise RuntimeError("a step calls `pooled` for some tiles only")


def pooling(
    function: Callable[[Tile], T], lead: Tile, each: Callable[[Callable[[Tile, Put], Any], int], Iterator[Any]]
) -> tuple[T, list[Any]]:
    """`function(lead)`, and the figures that it takes from the whole image. `each` makes the pass for the n-th."""
    known: list[Any] = []
    with working_on(lead, known, lambda: each(partial(_part, function, known.copy()), len(known) + 1)):
        return function(lead), known
