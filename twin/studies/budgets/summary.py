"""A budget in sentences, tables, CSV and JSON."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from twin.io.sweep_file import value_text
from twin.io.writers.result_folder import csv_cell
from twin.report.findings import Findings, Table, figure_text, percent
from twin.studies.budgets.accuracy_summary import accuracy_csv, accuracy_record
from twin.studies.budgets.limits import Limit
from twin.studies.budgets.requirement_test import Verdict

FORMAT = 1
NEGLIGIBLE = 0.05  # of the total's square, for the interactions

_COLUMNS = ("alone", "without", "share", "gain")
_NOTE = (
    "Errors are taken to add as squares. share = (alone² − no effect²)/all². gain = 1 − left out²/all², which is the "
    "part of the squared error that removing the effect would save."
)


def ranked(budget: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each pipeline's part, with the largest error alone first."""
    for pipeline in budget["pipeline"].values:
        part = budget.sel(pipeline=pipeline)
        yield str(pipeline), part.isel(effect=np.argsort(-np.abs(part["alone"].values), kind="stable"))


def _problems(pipeline: str, part: xr.Dataset) -> list[str]:
    places: dict[str, list[str]] = {}
    cases = [("with no effect", part["floor_reason"].item())]
    for name, words in (("alone", "with {} alone"), ("without", "without {}")):
        cases += zip(map(words.format, part["effect"].values), part[f"{name}_reason"].values, strict=True)
    for place, reason in cases:
        if reason:
            places.setdefault(reason, []).append(place)
    return [f"{pipeline} has no value {', '.join(some)}: {reason}" for reason, some in places.items()]


def effect_findings(budget: xr.Dataset) -> Findings:
    findings, field, units = Findings(), budget.attrs["field"], budget["total"].attrs["units"]
    unit = "" if units == "1" else f" {units}"
    for pipeline, part in ranked(budget):
        if reason := part["total_reason"].item():
            findings.warnings.append(f"{pipeline} has no {field}: {reason}")
            continue
        total, floor, rest = (float(part[name]) for name in ("total", "floor", "interactions"))
        rows = [
            [str(name), figure_text(alone), figure_text(without), percent(share), percent(gain)]
            for name, alone, without, share, gain in zip(*(part[n].values for n in ("effect", *_COLUMNS)), strict=True)
        ]
        verdict = f"{pipeline}: {field} is {figure_text(total, 3)}{unit}."
        if part["share"].max() > part["floor_share"]:
            verdict += f" The largest effect is {rows[0][0]}, with {rows[0][3]} of the squared error."
        elif part["floor_share"] > 0:
            verdict += (
                f" No effect adds as much as the {figure_text(floor, 3)}{unit} that remains with all effects off."
            )
        is_whole = not part["alone"].isnull().any()
        if is_whole and abs(rest) > NEGLIGIBLE:
            verdict += f" Together the effects do {'more' if rest > 0 else 'less'} harm than independent errors would."
        rows.append(["no effect", figure_text(floor), "", percent(float(part["floor_share"])), ""])
        rows.append(["interactions" + " and what has no value" * (not is_whole), "", "", percent(rest), ""])
        rows.append(["all effects", figure_text(total), "", percent(1 if total else np.nan), ""])
        title = f"{pipeline}: {field}" + (f" in{unit}" if unit else "")
        findings.tables.append(Table(title, ["effect", "alone", "left out", "share", "gain"], rows))
        findings.verdicts.append(verdict)
        findings.warnings += _problems(pipeline, part) + part["warnings"].item().splitlines()
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    findings.tables[-1] = replace(findings.tables[-1], note=_NOTE)
    return findings


def nominal_findings(verdicts: Mapping[str, Verdict]) -> Findings:
    lines = []
    for pipeline, verdict in verdicts.items():
        if verdict.reason:
            outcome = f"cannot be run: {verdict.reason}"
        elif verdict.missed:
            outcome = f"misses the requirement on {', '.join(verdict.missed)}."
        else:
            outcome = "meets the requirements."
        lines.append(f"As it stands, {pipeline} {outcome}")
    return Findings(lines, passed=all(verdict.passed for verdict in verdicts.values()) if verdicts else None)


def _limit_text(limit: Limit) -> str:
    def stated(value: float) -> str:
        return f"{value:.10g}" + ("" if limit.units == "1" else f" {limit.units}")

    searched = " to ".join(map(stated, limit.searched))
    if not limit.edges:
        extent = "every" if limit.met else "no"
        return f"{limit.pipeline} meets the requirements at {extent} {limit.key} that was tried, from {searched}."
    ends = [f"{'up to' if edge.is_upper else 'from'} {stated(edge.value)}" for edge in limit.edges]
    missed = " and ".join(dict.fromkeys(name for edge in limit.edges for name in edge.missed))
    beyond = f"Beyond that, it misses {missed}." if missed else "Beyond that, it cannot be run."
    span = " ".join(ends).replace(" from", ", and from")
    return f"{limit.pipeline} meets the requirements for {limit.key} {span}. {beyond} Searched: {searched}."


def limit_findings(limits: Sequence[Limit]) -> Findings:
    note = "A limit holds for the scenario's seed and its other values as they stand."
    return Findings([_limit_text(limit) for limit in limits], notes=[note] * bool(limits))


def _json_number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def budget_csv(budget: xr.Dataset) -> Iterator[str]:
    if "rss" in budget:
        yield from accuracy_csv(budget)
        return
    units = budget["total"].attrs["units"]
    header = ["pipeline", "effect", f"alone ({units})", f"without ({units})", "share", "gain", "reason"]
    yield ",".join(map(csv_cell, header)) + "\n"
    for pipeline, part in ranked(budget):
        both = zip(part["alone_reason"].values, part["without_reason"].values, strict=True)
        reasons = [" ".join(dict.fromkeys(filter(None, pair))) for pair in both]
        rows = list(zip(*(part[name].values for name in ("effect", *_COLUMNS)), reasons, strict=True))
        rows.append(("(no effect)", part["floor"], np.nan, part["floor_share"], np.nan, part["floor_reason"].item()))
        rows.append(("(interactions)", np.nan, np.nan, part["interactions"], np.nan, ""))
        rows.append(("(all effects)", part["total"], np.nan, 1.0, np.nan, part["total_reason"].item()))
        for name, *numbers, reason in rows:
            cells = ["" if np.isnan(number) else repr(float(number)) for number in numbers]
            yield ",".join([csv_cell(pipeline), csv_cell(str(name)), *cells, csv_cell(reason)]) + "\n"


def _effect_record(budget: xr.Dataset) -> dict[str, Any]:
    found = {}
    for pipeline, part in ranked(budget):
        effects = {
            str(name): {column: _json_number(part[column].values[at]) for column in _COLUMNS}
            for at, name in enumerate(part["effect"].values)
        }
        sums = {name: _json_number(part[name]) for name in ("total", "floor", "floor_share", "interactions")}
        found[pipeline] = sums | {"effects": effects}
    return found


def budget_record(budget: xr.Dataset | None, limits: Sequence[Limit], yields: xr.Dataset | None) -> dict[str, Any]:
    """The content of `budget.json`. What has no value is null."""
    content: dict[str, Any] = {"format": FORMAT, "study": "budget"}
    if budget is not None:
        pipelines = accuracy_record(budget) if "rss" in budget else _effect_record(budget)
        content |= {"field": budget.attrs["field"], "units": budget["total"].attrs["units"], "pipelines": pipelines}
    if yields is not None:
        dims = list(map(str, yields["share"].dims))
        content["yield"] = [
            {dim: value_text(yields[dim], at) for dim, at in zip(dims, index, strict=True)}
            | {str(name): float(each.values[index]) for name, each in yields.items()}
            | yields.attrs
            for index in np.ndindex(yields["share"].shape)
        ]
    if limits:
        names = ("key", "pipeline", "units", "low", "high", "searched", "met")
        content["limits"] = [
            {name: getattr(limit, name) for name in names} | {"edges": list(map(asdict, limit.edges))}
            for limit in limits
        ]
    return content
