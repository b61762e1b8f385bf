"""A study as plain data that any worker can take up, and the checks that come before any work."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.core import InputError, blame, choices, muted, shown
from twin.core.errors import dotted
from twin.core.progress import duration
from twin.core.snapshots import Snapshot, current, pinned
from twin.metrics.requirements import Requirement
from twin.models.signal_level import Level
from twin.report.findings import counted
from twin.scenario.axes import label_of, numbers_of
from twin.scenario.running import chosen_metrics, run_scenario
from twin.scenario.schema import Scenario
from twin.scenario.sweep import Sweep
from twin.scenario.variants import Variants
from twin.studies.cluster.hosting import input_hashes
from twin.studies.cluster.serialize import Parcel, pack
from twin.studies.sweeps.space import Dimension, Space, space_of

MAX_POINTS = 10**8
_TRIED = 64  # values of a numeric axis, beyond which only its extremes are tried first


@dataclass(frozen=True)
class Job:
    variants: Variants
    space: Space
    pipelines: tuple[str, ...]
    keep: tuple[str, ...]
    """METRIC.FIELD; none for every number."""
    files: Mapping[str, str]
    """The SHA-256 of each file that workers read."""
    plugins: tuple[Parcel, ...]
    snapshot: Snapshot | None = None
    """The copies of those files, which workers on this machine read."""
    batch: str = ""
    """The module that scores the points of a simulation together, if there is one."""


def make_job(variants: Variants, space: Space, keep: Iterable[str] = (), files: Iterable[Path] = ()) -> Job:
    with muted():
        base = variants.parse({})
    hashes = input_hashes([*base.input_files(), *files])
    swept = [dim.columns if dim.name != "sample" else list(dim.columns) for dim in space.dimensions]
    used = [pinned(Path(file)).read_text("utf-8", "replace") for file in hashes if file.endswith((".yaml", ".yml"))]
    plugins = pack(json.dumps([base.to_yaml().split(), swept, " ".join(used).split()], default=str, ensure_ascii=False))
    return Job(variants, space, tuple(base.all_pipelines()), tuple(dict.fromkeys(keep)), hashes, plugins, current())


def sweep_of(scenario: Scenario) -> Sweep:
    if scenario.sweep is None:
        raise InputError(
            "the scenario has no `sweep:` block",
            "Add one, such as `sweep: {grid: {acquisition.scans: [1, 4, 16]}}`.",
            place=scenario._origin,
        )
    return scenario.sweep


def sweep_job(scenario: Scenario) -> Job:
    """Raises for a key that does not exist, and for a value that its key cannot take."""
    sweep, variants = sweep_of(scenario), Variants.of(scenario)
    with scenario.locating(), blame("sweep"), muted():
        space = space_of(scenario, sweep, variants)
        if space.size > MAX_POINTS:
            raise InputError(
                f"it has {space.size:,} points, and the limit is {MAX_POINTS:,}. At only 10 ms each, their estimated "
                f"time is {duration(space.size / 100)} on one core",
                "Use fewer values, or draw `tolerances` in place of a full grid.",
            )
        files = [file for dimension in space.dimensions for file in _try_values(scenario, variants, space, dimension)]
        for part, fields in (("keep", sweep.keep), ("maximize" if sweep.maximize else "minimize", sweep.goal_fields())):
            with blame(part):
                check_fields(variants.parse({}), fields)
        goals = sweep.goal_fields()
        with blame("minimize"):
            for name, scale in sweep.minimize.items() if isinstance(sweep.minimize, Mapping) else ():
                _check_scale(scenario, name, scale)
    required = [each.name for each in scenario.requirements]
    return make_job(variants, space, [*sweep.keep, *goals, *required] if sweep.keep else (), files)


def _tried(dimension: Dimension, key: str) -> list[Any]:
    """A drawn value may be out of range, which fails its point alone. So a tolerance is tried at its median."""
    column = dimension.columns[key]
    numbers = numbers_of(column) if dimension.name == "sample" or len(column) > _TRIED else None
    if numbers is None:
        return list(column)
    order = sorted(range(len(column)), key=numbers[0].__getitem__)
    return [column[order[at]] for at in ([len(order) // 2] if dimension.name == "sample" else [0, 1, -1])]


def _try_values(scenario: Scenario, variants: Variants, space: Space, dimension: Dimension) -> list[Path]:
    """The files that the values name. A value may need the other axes to make sense, so it is tried with them too."""
    files, is_drawn = [], dimension.name == "sample"
    for keys in [[key] for key in dimension.columns] if is_drawn else [list(dimension.columns)]:
        with blame(*(("tolerances", keys[0]) if is_drawn else ("grid", dimension.name))):
            for value in _tried(dimension, keys[0]):
                change = dict.fromkeys(keys, value)
                trials = [change, *(space.changes(point) | change for point in (0, space.size - 1))]
                variant = first_valid(variants, trials, value)
                if list(variant.all_pipelines()) != list(scenario.all_pipelines()):
                    raise InputError("it changes which pipelines there are", "Sweep the steps within a pipeline.")
                _check_signal(variant, keys)
                files += variant.input_files()
    return list(dict.fromkeys(files))


def _check_signal(variant: Scenario, keys: list[str]) -> None:
    """An amount of signal has the detector's dimension, which reading it cannot know."""
    for effect in variant.instrument.active_effects():
        for name, level in effect:
            if isinstance(level, Level) and f"instrument.effects.{effect.name}.{name}" in keys:
                try:
                    units = variant.instrument.complete_setup().units
                except InputError:  # it fails its own points
                    return
                level.absolute(units, 1.0)


def first_valid(variants: Variants, trials: list[dict[str, Any]], value: Any) -> Scenario:
    errors = []
    for changes in trials:
        try:
            return variants.parse(changes)
        except InputError as error:
            errors.append(error)
    cause = ": ".join(filter(None, (dotted(errors[0].keys), errors[0].cause)))
    raise InputError(f"cannot be set to {shown(label_of(value))}\n  {cause}", errors[0].remedy)


def check_fields(scenario: Scenario, fields: Iterable[str]) -> None:
    """Raise unless the scenario's metrics give these. Curves are not declared, so they take one run to confirm."""
    tree = None
    metrics = {metric.name: metric for metric in chosen_metrics(scenario.metrics, scenario.requirements)}
    for metric, field in (name.split(".") for name in fields):
        if metric not in metrics:
            raise InputError(
                f"the scenario has no metric {shown(metric)}", f"Add it to `metrics`. {choices(metric, metrics)}"
            )
        if field not in metrics[metric].fields:
            tree = tree or run_scenario(scenario)
            given = {str(name) for node in tree["metrics"].subtree if node.name == metric for name in node.data_vars}
            if field not in given:
                raise InputError(
                    f"`{metric}` has no field {shown(field)}", choices(field, given | set(metrics[metric].fields))
                )


def _check_scale(scenario: Scenario, name: str, scale: Any) -> None:
    metric, field = name.split(".")
    for chosen in chosen_metrics(scenario.metrics, scenario.requirements):
        if chosen.name == metric and (units := chosen.fields.get(field)):
            with blame(name):
                Requirement(None, metric, field, {"max": scale}).limits_in(units)


def describe_size(space: Space) -> str:
    factors = " × ".join(str(dimension.size) for dimension in space.dimensions)
    size = counted(space.size, "point") + (f" ({factors})" if len(space.dimensions) > 1 else "")
    return f"{size} from {counted(space.size // space.per_simulation, 'simulation')}"
