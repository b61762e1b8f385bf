"""The best setting of a sweep. It is found chunk by chunk, so a sweep of any size fits in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from twin.core import InputError, Variable, blame
from twin.core.units import parse_quantity
from twin.io.sweep_file import find_dimension, find_variable, grid_dimensions, regions, value_text
from twin.measurement.attributes import SWEEP_GOAL

Minimize = str | Mapping[str, Any] | None


@dataclass(frozen=True)
class Goal:
    scales: Mapping[str, float]
    """By variable: the size that counts as one."""
    is_maximum: bool
    over: tuple[str, ...]
    """The axes to choose on. The others, and a curve's own, are averaged over."""


@dataclass(frozen=True)
class Optimum:
    """The best pipeline and setting of a sweep, as `twin.optimum` returns it."""

    pipeline: str
    """The name of the best pipeline."""
    index: Mapping[str, int]
    """The index along `pipeline` and along each chosen axis. `sweep.isel(optimum.index)` selects the optimum."""
    settings: Mapping[str, str]
    """The chosen values, as a scenario writes them."""
    score: float
    """The rms of the scaled fields, or the mean of the field that is maximised."""
    passed: bool | None
    """Whether all its points meet the requirements; None where there are none."""


def goal_of(
    sweep: xr.Dataset, minimize: Minimize = None, maximize: str | None = None, over: Sequence[str] | None = None
) -> Goal | None:
    """What is not given comes from the `sweep:` block."""
    stored = SWEEP_GOAL.of(sweep)
    if minimize and maximize:
        raise InputError("`minimize` and `maximize` exclude each other", "Give one.")
    if not (minimize or maximize):
        minimize, maximize = stored.get("minimize"), stored.get("maximize")
    if not (given := minimize or maximize):
        return None
    scales = {}
    for field, scale in given.items() if isinstance(given, Mapping) else [(given, None)]:
        with blame("maximize" if maximize else "minimize"):
            name = find_variable(sweep, field)
            scales[name] = 1.0 if scale is None else parse_quantity(scale, sweep[name].attrs["units"], "its scale")
    axes = grid_dimensions(sweep)
    if over is None:
        over = [axis for axis in stored.get("over", axes) if axis in axes]
    return Goal(scales, bool(maximize), tuple(find_dimension(axes, axis) for axis in over))


def _merit(part: xr.Dataset, goal: Goal) -> Variable:
    """The merit of each point; less is better."""
    terms = []
    for name, scale in goal.scales.items():
        values = part[name].variable / scale
        curve = [dim for dim in values.dims if dim not in part["status"].dims]
        terms.append((-values if goal.is_maximum else values**2).mean(curve, skipna=False))
    merit: Variable = sum(terms[1:], terms[0]) / len(terms)
    return merit


def optima(sweep: xr.Dataset, goal: Goal) -> list[Optimum]:
    """One for each pipeline that has any, the best first.

    A setting with a missing value is out, since it would win by leaving out its hard cases. One that meets the
    requirements at all its points beats one that does not.
    """
    others = [dim for dim in map(str, sweep["status"].dims) if dim not in ("pipeline", *goal.over)]
    count, is_judged = np.prod([sweep.sizes[dim] for dim in others]), "passed" in sweep
    best: dict[int, tuple[bool, float, list[int]]] = {}
    for outer in regions(sweep, goal.over):
        total: Any = 0.0
        passed: Any = np.True_
        for inner in regions(sweep, others):
            part = sweep.isel(outer | inner)
            total = total + _merit(part, goal).sum(others, skipna=False).transpose("pipeline", *goal.over).values
            if is_judged:
                passed = passed & part["passed"].variable.all(others).transpose("pipeline", *goal.over).values
        passed = passed & np.isfinite(total)
        for pipeline, (merit, meets) in enumerate(zip(total / count, passed, strict=True)):
            eligible = np.where(meets if meets.any() else np.isfinite(merit), merit, np.inf)
            if np.isfinite(eligible.min()):
                place = np.unravel_index(eligible.argmin(), eligible.shape)
                index = [outer[dim].start + int(at) for dim, at in zip(goal.over, place, strict=True)]
                found = (not meets.any(), float(eligible.min()), index)
                best[pipeline] = min(best.get(pipeline, found), found)
    return [
        Optimum(
            str(sweep["pipeline"].values[pipeline]),
            dict(zip(("pipeline", *goal.over), (pipeline, *index), strict=True)),
            {dim: value_text(sweep[dim], at) for dim, at in zip(goal.over, index, strict=True)},
            -merit if goal.is_maximum else merit**0.5,
            not misses if is_judged else None,
        )
        for pipeline, (misses, merit, index) in sorted(best.items(), key=lambda pair: pair[1][:2])
    ]
