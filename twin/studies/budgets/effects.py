"""The error with each effect alone, and with each left out."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from twin.core import InputError, blame, muted, shown
from twin.core.names import attrs
from twin.core.registry import build
from twin.core.snapshots import reading_once
from twin.scenario.running import chosen_metrics
from twin.scenario.schema import Scenario
from twin.scenario.sweep import read_field
from twin.scenario.variants import Variants, portable
from twin.studies.cluster.connection import Placement, connected
from twin.studies.cluster.crew import Tell
from twin.studies.sweeps.dispatch import Dispatcher, tracked
from twin.studies.sweeps.job import Job, check_fields, make_job
from twin.studies.sweeps.outcomes import Field
from twin.studies.sweeps.space import Dimension, Space

Case = frozenset[str]
"""The effects that act."""


def effect_names(scenario: Scenario) -> list[str]:
    """Those that act in any band."""
    instruments = (scenario.instrument.bands or {"": scenario.instrument}).values()
    return sorted({effect.name for instrument in instruments for effect in instrument.active_effects()})


def _job(scenario: Scenario, field: str, cases: Sequence[Case]) -> Job:
    variants = Variants.of(scenario)
    with blame(place="--metric"), muted():
        name = read_field(field).split(".")[0]
        if name == "snr":
            raise InputError(
                f"{shown(field)} is no error: it falls as errors add", "Use spectral_error.rms or nesr.nesr."
            )
        listed = {metric.name: metric for metric in chosen_metrics(scenario.metrics, scenario.requirements)}
        metrics = portable([(listed.get(name) or build("metric", name)).entry()])
        check_fields(variants.parse({"metrics": metrics}), [field])
    columns: dict[str, Sequence[Any]] = {"metrics": [metrics] * len(cases)}
    places = [f"instrument.bands.{band}" for band in scenario.instrument.bands or ()] or ["instrument"]
    for effect, place in product(effect_names(scenario), places):
        columns[f"{place}.effects.{effect}"] = [... if effect in case else False for case in cases]
    return make_job(variants, Space((Dimension("case", len(cases), columns),)), [field])


@reading_once()
def budget_of(scenario: Scenario, field: str, placement: Placement, tell: Tell) -> xr.Dataset:
    """Independent errors add as squares, so a share is (alone² − floor²)/total², and `interactions` is the rest."""
    if not (names := effect_names(scenario)):
        raise InputError(
            "the instrument has no effects", "Add some under `instrument.effects`.", place=scenario._origin
        )
    every, none = Case(names), Case()
    alone, without = [Case([name]) for name in names], [every - {name} for name in names]
    cases = list(dict.fromkeys([every, none, *alone, *without]))
    job = _job(scenario, field, cases)
    values = np.full((len(job.pipelines), len(cases)), np.nan)
    texts = {name: np.full(values.shape, "", object) for name in ("reason", "warnings")}
    described = Field(field, "1", "")
    with connected(placement, len(cases)) as cluster:
        results = Dispatcher(job, cluster, tell).run(np.arange(len(cases))[:, None])
        for outcomes in filter(None, tracked(results, len(cases), "Budget")):
            if field in outcomes.fields:
                described = outcomes.fields[field]
                if described.axis:
                    raise InputError(f"{field} is a curve", "Choose a number.", place="--metric")
                values[:, outcomes.points] = outcomes.values[field]
            for name, found in outcomes.texts.items():
                for (pipeline, _), text in found.items():
                    texts[name][pipeline, outcomes.points] = text
    unexplained = np.isnan(values) & (texts["reason"] == "")
    texts["reason"][unexplained] = [_why_absent(field, said) for said in texts["warnings"][unexplained]]
    if np.isnan(values[:, 0]).all():
        raise InputError(f"there is no {field} to share out: {texts['reason'][0, 0]}", "Choose another with --metric.")

    budget = xr.Dataset(coords={"pipeline": list(job.pipelines), "effect": names})
    for name, meaning, columns in (
        ("total", "with all effects", cases.index(every)),
        ("floor", "with no effect", cases.index(none)),
        ("alone", "with this effect alone", [cases.index(case) for case in alone]),
        ("without", "with all effects but this", [cases.index(case) for case in without]),
    ):
        dims = ("pipeline", "effect") if isinstance(columns, list) else ("pipeline",)
        budget[name] = (dims, values[:, columns], attrs(described.units, f"{field} {meaning}"))
        budget[f"{name}_reason"] = (dims, texts["reason"][:, columns])
    budget["warnings"] = ("pipeline", texts["warnings"][:, 0])
    return _with_shares(budget).assign_attrs(field=field, meaning=described.meaning)


def _why_absent(field: str, warnings: str) -> str:
    skipped = f"{field.split('.')[0]} does not apply"
    return next((line for line in warnings.split("\n") if line.startswith(skipped)), "the metric gives no such value.")


def _with_shares(budget: xr.Dataset) -> xr.Dataset:
    """What could not be scored counts as nothing, and so falls to the interactions."""
    whole, floor = budget["total"].where(budget["total"] != 0) ** 2, budget["floor"].fillna(0) ** 2
    share = (budget["alone"] ** 2 - floor) / whole
    shares = {
        "share": (share, "share of the total's square that this effect makes alone"),
        "gain": (1 - budget["without"] ** 2 / whole, "share of the total's square that goes with this effect"),
        "floor_share": (floor / whole, "share of the total's square that is there with no effect"),
        "interactions": (1 - floor / whole - share.sum("effect"), "share of the total's square that is left over"),
    }
    return budget.assign({name: (v.dims, v.values, attrs("1", text)) for name, (v, text) in shares.items()})
