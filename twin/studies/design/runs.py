"""Designs as runs on the sweeps' workers."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin.core import InputError, muted
from twin.core.progress import LOG_INTERVAL
from twin.core.units import conversion
from twin.report.findings import counted
from twin.scenario.checking import check_scenario
from twin.scenario.schema import Scenario
from twin.scenario.variants import DESIGN, portable
from twin.studies.cluster.connection import Cluster
from twin.studies.cluster.crew import Tell
from twin.studies.design.aim import DRAWN, ROOM, Point
from twin.studies.design.journal import Journal, Run, key_of
from twin.studies.design.problem import Problem
from twin.studies.design.variables import Values
from twin.studies.sweeps.dispatch import Dispatcher
from twin.studies.sweeps.fingerprint import identity_of
from twin.studies.sweeps.job import Job, make_job
from twin.studies.sweeps.outcomes import Outcomes, reason_of
from twin.studies.sweeps.space import Dimension, Space

Changes = Mapping[str, Any]
Draw = tuple[int, int]
"""One built instrument: the seed of its set, and its number in that."""


class Exhausted(Exception):
    """The search has used up `max_evaluations`."""


def job_of(problem: Problem) -> Job:
    """The job of all runs, without their points. It names every option, so that workers get the plugins."""
    named = {each.key: each.options for each in problem.variables} | {"metrics": problem.metrics(None)}
    job = make_job(problem.variants, Space((Dimension("options", 1, portable(named)),)), files=problem.files)
    needed = {figure.pipeline for figure in problem.figures.values()} or {job.pipelines[0]}
    return replace(job, space=Space(()), pipelines=tuple(name for name in job.pipelines if name in needed))


class Runner:
    """Runs what its journal does not hold yet, and counts the runs."""

    def __init__(self, problem: Problem, job: Job, journal: Journal, cluster: Cluster | None, tell: Tell) -> None:
        self.problem, self._job, self._journal, self._cluster, self._tell = problem, job, journal, cluster, tell
        self._identity = key_of(identity_of(problem.scenario, job))
        self.stage = "Searching"
        self.used: set[str] = set()
        """The key of each run that was asked for."""
        self.made = 0
        """How many of them were not in the journal."""
        self.units = {each.key: each.units for each in problem.variables}
        """Of each figure, once a run has given it."""
        self._due = time.monotonic() + LOG_INTERVAL / 2

    def __call__(self, points: Sequence[Changes], keep: Sequence[str]) -> list[Run]:
        """A run for each of the `points`, with the fields to `keep`."""
        keys = [key_of(self._identity, point, keep) for point in points]
        if missing := {key: point for key, point in zip(keys, points, strict=True) if key not in self._journal.runs}:
            names, new = {name for point in missing.values() for name in point}, list(missing)
            columns = {name: [point.get(name, ...) for point in missing.values()] for name in sorted(names)}
            job = replace(self._job, space=Space((Dimension("run", len(new), columns),)), keep=tuple(keep))
            for outcomes in Dispatcher(job, self._cluster, self._tell).run(np.arange(len(new))[:, None]):
                if outcomes is not None:
                    self._journal.add(key := new[int(outcomes.points[0])], self._run_of(outcomes))
                    self.used.add(key)
                    self.made += 1
                if time.monotonic() > self._due:
                    self._tell(f"{self.stage}: {counted(len(self.used), 'run')} so far.")
                    self._due = time.monotonic() + LOG_INTERVAL
        self.used.update(keys)
        return [self._journal.runs[key] for key in keys]

    def _run_of(self, outcomes: Outcomes) -> Run:
        numbers = {name: values[:, 0] for name, values in outcomes.values.items() if values.ndim == 2}
        values = {
            pipeline: {name: float(each[row]) for name, each in numbers.items() if math.isfinite(each[row])}
            for row, pipeline in enumerate(self._job.pipelines)
        }
        warnings = [line for text in outcomes.texts["warnings"].values() for line in text.split("\n")]
        units, reason = (
            {name: outcomes.fields[name].units for name in numbers},
            next(iter(outcomes.texts["reason"].values()), ""),
        )
        return Run(values, units, list(dict.fromkeys(warnings)), reason)

    def figures(self, run: Run, suffix: str = "") -> dict[str, float]:
        """Those of the problem that a `run` has, by name; with a `suffix`, their companions such as `_uncertainty`."""
        found = {}
        for name, figure in self.problem.figures.items():
            value, units = (
                each.get(figure.field + suffix) for each in (run.values.get(figure.pipeline, {}), run.units)
            )
            if value is not None and (factor := conversion(str(units), self.units.setdefault(name, str(units)))):
                found[name] = float(value) * factor
        return found

    def point(self, design: Values, run: Run) -> Point:
        """A design without one of its figures counts as refused."""
        figures = self.figures(run)
        if run.reason or (lost := next((name for name in self.problem.figures if name not in figures), None)):
            return Point(design, reason=run.reason or _why_lost(str(lost), self.problem.figures[str(lost)].field, run))
        own = {each.key: each.number(value) for each, value in zip(self.problem.variables, design, strict=True)}
        return Point(
            design, figures | {key: value for key, value in own.items() if value is not None}, "", run.warnings
        )


def _why_lost(name: str, field: str, run: Run) -> str:
    skipped = (line for line in run.warnings if line.startswith(f"{field.split('.')[0]} does not apply"))
    return next(skipped, f"the metric gives no number {name} here.")


class ScenarioDesigns:
    """The designs of a problem, each with the figures of some built instruments beside its own."""

    def __init__(self, runner: Runner, draws: Sequence[Draw] = ()) -> None:
        self._runner, self._problem, self.draws = runner, runner.problem, draws
        self._checked: dict[Values, str] = {}

    def _points(self, design: Values, further: Changes | None = None) -> list[Changes]:
        """The design itself, and then its built instruments."""
        own = {DESIGN: self._problem.changes(design) | dict(further or {})}
        sets = {seed: self._problem.drawn(design, seed) for seed, _ in self.draws}
        return [own, *(own | sets[seed][index] for seed, index in self.draws)]

    def _parsed(self, point: Changes) -> Scenario:
        with muted():
            return self._problem.variants.parse(point)

    def refusal(self, design: Values) -> str:
        if design not in self._checked:
            try:
                with muted():
                    for point in self._points(design):
                        check_scenario(self._parsed(point))
                self._checked[design] = ""
            except InputError as error:
                self._checked[design] = reason_of(error)
        return self._checked[design]

    def run(self, designs: Sequence[Values]) -> list[Point]:
        accepted = [design for design in designs if not self.refusal(design)]
        found = dict(zip(accepted, self._run([(design, self._points(design)) for design in accepted]), strict=True))
        return [found.get(design) or Point(design, reason=self.refusal(design)) for design in designs]

    def with_twice_the_time(self, design: Values) -> Point:
        time = self._parsed(self._points(design)[0]).acquisition.time or 0.0
        return self._run([(design, self._points(design, {"acquisition.time": f"{2 * time!r} s"}))])[0]

    def _run(self, designs: Sequence[tuple[Values, list[Changes]]]) -> list[Point]:
        runner = self._runner
        if designs and len(runner.used) >= self._problem.block.max_evaluations:
            raise Exhausted
        # With no figure to find, a field that no metric has keeps them all from running.
        runs = iter(runner([point for _, points in designs for point in points], self._problem.fields or ["none."]))
        return [
            self._joined([runner.point(design, next(runs)) for _ in points], points[0]) for design, points in designs
        ]

    def _joined(self, points: list[Point], changes: Changes) -> Point:
        if refused := next((point for point in points if point.reason), None):
            return refused
        own, *built = points
        figures = {
            f"{name}{DRAWN}{n}": each.figures[name] for n, each in enumerate(built) for name in self._problem.figures
        }
        if (scenario := self._parsed(changes)).acquisition.time is not None:
            figures[ROOM] = scenario.acquisition.room(scenario.instrument)
        return replace(own, figures={**own.figures, **figures})
