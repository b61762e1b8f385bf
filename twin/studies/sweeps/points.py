"""The work on some points, in this process or on a worker."""

import time
import warnings

import numpy as np

from twin.core import Array, muted
from twin.core.notices import TwinWarning
from twin.studies.cluster.serialize import from_wire
from twin.studies.sweeps.batches import batch_named
from twin.studies.sweeps.job import Job
from twin.studies.sweeps.outcomes import Outcomes, reason_of
from twin.studies.sweeps.simulation import Simulation, simulation_from, simulation_of
from twin.studies.sweeps.space import SIMULATION


class Bench:
    """Works on a job's points, and keeps the last simulation."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._last: tuple[int, dict[str, Simulation | str]] = (-1, {})

    def simulations(self, group: int, sent: bytes | None = None) -> dict[str, Simulation | str]:
        """The simulation of each band, by name. Without bands there is one, named ""."""
        if self._last[0] != group:
            self._last = (-1, {})  # frees it first
            changes = self.job.space.changes(group * self.job.space.per_simulation, SIMULATION)
            if sent:
                with muted():
                    self._last = (group, {"": simulation_from(self.job.variants.parse(changes), *from_wire(sent))})
            else:
                variants, keep = self.job.variants, self.job.keep
                bands = dict.fromkeys(pipeline.partition("/")[2] for pipeline in self.job.pipelines)
                self._last = (group, {band: simulation_of(variants, changes, band, keep) for band in bands})
        return self._last[1]

    def work(self, points: Array, sent: bytes | None = None) -> Outcomes:
        """`points` ascend. `sent` is their measurement, if they share one that another worker made."""
        outcomes, start = Outcomes(points, len(self.job.pipelines)), time.perf_counter()
        groups = points // self.job.space.per_simulation
        with warnings.catch_warnings(action="ignore", category=TwinWarning):  # they are stored with their points
            for group in np.unique(groups):
                before = time.perf_counter()
                self.simulations(int(group), sent)
                outcomes.simulating += time.perf_counter() - before
                self._score(np.flatnonzero(groups == group), outcomes)
        outcomes.seconds = time.perf_counter() - start
        return outcomes

    def _score(self, places: Array, outcomes: Outcomes) -> None:
        job, simulations = self.job, self._last[1]
        if job.batch and isinstance(only := simulations.get(""), Simulation):
            places = batch_named(job.batch).score(job, only, places, outcomes)
        for where in places.tolist():
            scenario = None
            for index, pipeline in enumerate(job.pipelines):
                name, _, band = pipeline.partition("/")
                if isinstance(simulation := simulations[band], str):
                    outcomes.fail(index, where, simulation)
                    continue
                try:
                    with muted():
                        scenario = scenario or job.variants.parse(job.space.changes(int(outcomes.points[where])))
                    scores, said = simulation.score(scenario.of_band(band), name, job.keep)
                    outcomes.add(index, where, scores)
                    outcomes.warn(index, where, said)
                except Exception as error:
                    outcomes.fail(index, where, reason_of(error))
