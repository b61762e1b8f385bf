"""The values of one parameter at which the requirements are just met."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from twin.core import InputError, blame, muted, shown
from twin.core.units import split_quantity
from twin.scenario.axes import check_key, in_unit, numbers_of, written
from twin.scenario.schema import Scenario
from twin.studies.budgets.requirement_test import Judge, Verdict
from twin.studies.budgets.search import Search
from twin.studies.sweeps.job import first_valid
from twin.studies.sweeps.space import nominal_value

MAX_GROWTH = 16  # of the data, beyond which a search goes no further unasked


@dataclass(frozen=True)
class Edge:
    value: float
    """It was run, and meets the requirements."""
    is_upper: bool
    missed: tuple[str, ...]
    """The requirements that are missed just beyond it."""


@dataclass(frozen=True)
class Limit:
    """The range of one key in which one pipeline meets its requirements. Numbers are in `units`."""

    key: str
    """The dotted key that was varied."""
    pipeline: str
    """The name of the pipeline."""
    units: str
    """The unit of all the numbers."""
    edges: tuple[Edge, ...]
    searched: tuple[float, float]
    """The least and the largest value that ran."""
    met: bool
    """Whether any value meets the requirements."""
    trace: Mapping[float, Verdict] = field(repr=False)

    @property
    def low(self) -> float | None:
        """The smallest value that meets the requirements. It is None if the search found no limit on that side."""
        return self.edges[0].value if self.edges and not self.edges[0].is_upper else None

    @property
    def high(self) -> float | None:
        """The largest value that meets the requirements. It is None if the search found no limit on that side."""
        return self.edges[-1].value if self.edges and self.edges[-1].is_upper else None


def only_swept_key(scenario: Scenario) -> list[str]:
    """The one number that the `sweep:` block varies, if it varies no more."""
    if scenario.sweep is None:
        return []
    keys = [tolerance.key for tolerance in scenario.sweep.tolerances]
    keys += [key if numbers_of(axis.values) else "" for axis in scenario.sweep.grid for key in axis.keys]
    return keys if len(keys) == 1 and keys[0] not in ("", "seed", "instrument.seed") else []


def _start(judge: Judge, key: str) -> tuple[float, float, str]:
    """The value to start from, the first step, and their unit."""
    sweep = judge.scenario.sweep
    for tolerance in sweep.tolerances if sweep else ():
        if tolerance.key == key:
            (middle, above), unit = tolerance.quantiles(
                np.array([0.5, 0.84]), partial(nominal_value, judge.variants, key)
            )
            return float(f"{middle:.12g}") * (abs(middle) > 1e-9 * (above - middle)), float(above - middle), unit
    if (given := judge.variants.value(key)) is not None:
        number, unit = split_quantity(given)
        if number:
            return number, abs(number) / 4, unit
    for axis in sweep.grid if sweep else ():
        if key in axis.keys and len(axis.values) > 1 and (swept := numbers_of(axis.values)):
            return min(swept[0], key=abs), (max(swept[0]) - min(swept[0])) / 4, swept[1]
    cause = "the scenario has no such value" if given is None else "it is zero, which sets no scale for the search"
    raise InputError(cause, "Check the key, or give the range: --between LOW HIGH.")


class LimitSearch:
    """The search for the limits of one key. Its input is checked when it is made."""

    def __init__(self, judge: Judge, key: str, between: Sequence[Any] | None = None) -> None:
        self.judge, self.key, self._ends, self._step = judge, key, None, 0.0
        self._verdicts: dict[float, dict[str, Verdict]] = {}
        self._sizes: dict[float, int] = {}
        with blame(place=f"--limit {key}"), muted():
            check_key(key)
            if not judge.requirements:
                raise InputError("the scenario has no `requirements:`", "Add some, such as `snr.spectrum: {min: 300}`.")
            if between is None:
                self._start, self._step, self.unit = _start(judge, key)
            else:
                if isinstance(between, str) or len(between) != 2:
                    raise InputError(f"{shown(between)} is no range", "Give its two ends.")
                self._start, self.unit = split_quantity(between[0])
                self._ends = sorted((self._start, in_unit(between[1], self.unit)))
                if self._ends[0] == self._ends[1]:
                    raise InputError("the two ends of its range are the same", "Give a range of some width.")
            for number in self._ends or [self._start]:
                value = written(number, self.unit)
                first_valid(judge.variants, [{key: value}], value)
            self._is_whole = not self.unit and self._start.is_integer() and not self._takes_fractions()

    def _takes_fractions(self) -> bool:
        for offset in (0.5, -0.5):
            try:
                self.judge.variants.parse({self.key: self._start + offset})
            except InputError:
                continue
            return True
        return False

    def _passed(self, pipeline: str, value: float) -> bool | None:
        if value not in self._verdicts:
            self._verdicts[value] = self.judge({self.key: written(value, self.unit)})
            self._sizes[value] = self.judge.size
        return self._verdicts[value][pipeline].passed

    def _is_costly(self, value: float) -> bool:
        return self._sizes[value] > MAX_GROWTH * self._sizes[self._start]

    def _limit(self, pipeline: str) -> Limit:
        search = Search(partial(self._passed, pipeline), self._is_whole, self._is_costly)
        if self._ends:
            search.scan(*self._ends)
        elif search(self._start) is not None:
            search.spread(self._start, self._step)
        edges = tuple(
            Edge(inside, outside > inside, self._verdicts[outside][pipeline].missed)
            for inside, outside in search.edges(math.inf if self._ends else self._start)
        )
        trace = {value: self._verdicts[value][pipeline] for value in sorted(search.tried)}
        if not (ran := [value for value, verdict in trace.items() if not verdict.reason]):
            cause = f"{pipeline} cannot be run at {written(self._start, self.unit)}: {trace[self._start].reason}"
            raise InputError(cause, "Give a range in which it can: --between LOW HIGH.", place=f"--limit {self.key}")
        return Limit(self.key, pipeline, self.unit or "1", edges, (ran[0], ran[-1]), any(search.tried.values()), trace)

    def run(self) -> list[Limit]:
        """One for each pipeline that has requirements."""
        return [self._limit(pipeline) for pipeline in self.judge.requirements]
