"""Cutting a job's points into tasks, and working them in this process or on a cluster."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from twin.core import Array, track
from twin.studies.cluster.connection import Cluster
from twin.studies.cluster.crew import Crew, Died, Tell
from twin.studies.cluster.hosting import Needs
from twin.studies.sweeps import tasks
from twin.studies.sweeps.job import Job
from twin.studies.sweeps.outcomes import Outcomes
from twin.studies.sweeps.points import Bench

TASK_SECONDS = 1.0  # long beside Dask's overhead, and little to lose

_DIED = "the worker died on this point, more than once. It may have run out of memory"


def tracked(results: Iterator[Outcomes | None], total: int, label: str) -> Iterator[Outcomes | None]:
    return track(results, total, label, lambda outcomes: len(outcomes.points) if outcomes else 0)


class Dispatcher:
    def __init__(self, job: Job, cluster: Cluster | None, tell: Tell) -> None:
        self.job, self._bench = job, Bench(job)
        self._crew = cluster and Crew(cluster, job, Needs(job.plugins, job.files, job.snapshot), tell)
        self._shared: tuple[int, Any] = (-1, None)
        self._pace = math.inf
        """s per point."""

    @property
    def slots(self) -> int:
        return self._crew.slots if self._crew else 1

    def cut(self, blocks: Iterable[Array], total: int) -> Iterator[Array]:
        """Tasks grow with the measured pace, and shrink towards the end. They split no simulation without need."""
        group = self.job.space.per_simulation
        for points in blocks:
            while len(points):
                size = int(max(min(TASK_SECONDS / self._pace, total / (4 * self.slots or 1)), 1))
                size = max(size, group) if self.job.batch else size
                stop = (int(points[0]) // group + max(size // group, 1)) * group
                count = min(int(np.searchsorted(points, stop)), size)
                yield points[:count]
                points, total = points[count:], total - count

    def run(self, pieces: Iterable[Array], *, share: bool = True) -> Iterator[Outcomes | None]:
        """In the order in which they finish; and None now and then, also while nothing does."""
        for outcomes in self._on_cluster(self._crew, pieces, share) if self._crew else map(self._bench.work, pieces):
            if outcomes is not None and outcomes.seconds:
                pace = outcomes.seconds / len(outcomes.points)
                self._pace = pace if math.isinf(self._pace) else max(pace, (self._pace + pace) / 2)
            yield outcomes

    def _on_cluster(self, crew: Crew, pieces: Iterable[Array], share: bool) -> Iterator[Outcomes | None]:
        size = self.job.space.per_simulation

        def start(points: Array, alone: bool) -> Any:
            first, last = (int(point) // size for point in points[[0, -1]])
            if alone:  # the simulation may have gone with the worker
                self._shared = (-1, None)
            if alone or not share or first != last or len(points) == size:
                return crew.submit(tasks.work, points)
            if self._shared[0] != first:
                self._shared = (first, crew.submit(tasks.share, first))
            return crew.submit(tasks.work, points, self._shared[1])

        for ended in crew.completed(start, pieces, lambda points: np.array_split(points, 2) * (len(points) > 1)):
            yield ended and (self._died(ended[0]) if isinstance(ended[1], Died) else ended[1])

    def _died(self, points: Array) -> Outcomes:
        outcomes = Outcomes(points, len(self.job.pipelines))
        for pipeline in range(len(self.job.pipelines)):
            outcomes.fail(pipeline, 0, _DIED)
        return outcomes

    def estimate(self, points: int) -> float:
        """Seconds for that many points, from a few that are spread over the grid."""
        space, group = self.job.space, self.job.space.per_simulation
        if self.job.batch:
            middle = space.size // 2 // group * group
            block = space.block_of(middle)
            trials = [np.arange(middle, min(middle + group, block.start + block.size))]
        else:  # an irrational stride meets no pattern of the grid
            trials = [np.array([int(space.size * (0.618034 * n % 1))]) for n in range(1, 7)]
        done = [outcomes for outcomes in self.run(trials, share=False) if outcomes]
        simulating = np.median([each.simulating for each in done])
        rest = np.median([(each.seconds - each.simulating) / len(each.points) for each in done])
        return float(points * (simulating / group + rest) / max(self.slots, 1))
