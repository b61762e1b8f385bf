"""A sounder's accuracy in sentences, a table, a figure, CSV and JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from twin.io.writers.result_folder import csv_cell
from twin.report.canvas import GHOST, INK, WAVENUMBER_LABEL, Picture, colour, draw, legend, panels, picture
from twin.report.findings import Findings, Table, percent

SLIGHT = 1e-3  # of the root sum of squares: an effect that is no part of the calibration gets no row below it
DRAWN = 7  # causes

REST, SUM, RSS = "the rest", "sum, as it stands", "root sum of squares"
_NOTE = (
    "Each bias is the change when its cause is removed, so the biases add up to the sum. A row with ± shows one "
    "standard deviation of a tolerance, and counts only in the root sum of squares. `largest` is the largest value "
    "in the band."
)


def _parts(budget: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each pipeline's own causes and wavenumbers, with the largest cause first."""
    for pipeline in budget["pipeline"].values:
        part = budget.sel(pipeline=pipeline)
        is_own = part["alone"].notnull() | (part["alone_reason"] != "")
        part = part.isel(effect=is_own.values, wavenumber=part["total_curve"].notnull().values)
        yield str(pipeline), part.isel(effect=np.argsort(-np.abs(part["alone"].values), kind="stable"))


def _largest(curve: xr.DataArray) -> float:
    """The value that is furthest from zero, with its sign."""
    return float(curve.values[np.nanargmax(np.abs(curve.values))]) if curve.notnull().any() else np.nan


def _rows(part: xr.Dataset) -> list[tuple[str, str, float, float, float]]:
    """The name, the size, the mean, the largest value and the share of each cause, and then of the three totals."""
    causes = (part.isel(effect=index) for index in range(part.sizes["effect"]))
    rows = [
        (own["effect"].item(), own["amount"].item(), float(own["alone"]), _largest(own["curve"]), float(own["share"]))
        for own in causes
    ]
    rest = (float(part["floor"]) / (float(part["rss"]) or np.nan)) ** 2
    for name, key, share in ((REST, "floor", rest), (SUM, "total", np.nan), (RSS, "rss", 1.0)):
        rows.append((name, "", float(part[key]), _largest(part[f"{key}_curve"]), share))
    return rows


def _scale(budget: xr.Dataset) -> tuple[float, str]:
    return (100.0, "%") if budget["total"].attrs["units"] == "1" else (1.0, budget["total"].attrs["units"])


def _is_slight(part: xr.Dataset, size: str, largest: float) -> bool:
    return not size and abs(largest) <= SLIGHT * _largest(part["rss_curve"])


def accuracy_findings(budget: xr.Dataset) -> Findings:
    """The tables and the verdicts of a `budget` from `accuracy_of`."""
    findings, (factor, unit) = Findings(), _scale(budget)
    for pipeline, part in _parts(budget):
        *causes, rest, total, rss = _rows(part)
        slight = [name for name, size, _, largest, _ in causes if _is_slight(part, size, largest)]
        shown = [row for row in causes if row[0] not in slight]
        digits = int(np.clip(2 - np.floor(np.log10(factor * rss[2] or 1)), 1, 6))
        cells = [
            [name, size, *(_text(factor * each, digits, name != RSS) for each in (mean, largest)), percent(share)]
            for name, size, mean, largest, share in (*shown, rest, total, rss)
        ]
        header = ["cause", "size", f"mean ({unit})", f"largest ({unit})", "share"]
        note = f"Too small to show: {', '.join(slight)}." if slight else ""
        findings.tables.append(Table(f"{pipeline}: {budget.attrs['meaning']}", header, cells, labels=2, note=note))
        worst = float(part["rss_curve"].idxmax("wavenumber"))
        first = max((row for row in (*causes, rest) if np.isfinite(row[4])), key=lambda row: row[4], default=None)
        findings.verdicts.append(
            f"{pipeline}: the accuracy is {factor * rss[2]:.2g} {unit} as a root sum of squares, and "
            f"{factor * rss[3]:.2g} {unit} at worst, at {worst:.4g} cm^-1."
            + (f" The largest cause is {first[0]}, with {percent(first[4])} of the sum of squares." if first else "")
        )
        reasons = zip(part["effect"].values, part["alone_reason"].values, strict=True)
        findings.warnings += [f"{pipeline} has no value for {name}: {reason}" for name, reason in reasons if reason]
        findings.warnings += part["warnings"].item().splitlines()
    if not any(str(size).startswith(("stated", "±")) for size in budget["amount"].values.ravel()):
        findings.notes.append(
            "The blackbodies count as exactly known. To include their errors, give `stated` values or `tolerances`."
        )
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    findings.tables[-1] = replace(findings.tables[-1], note=f"{findings.tables[-1].note} {_NOTE}".strip())
    return findings


def _text(value: float, digits: int, signed: bool) -> str:
    return "–" if np.isnan(value) else f"{round(value, digits) + 0:{'+' * signed}.{digits}f}"


def accuracy_pictures(budget: xr.Dataset) -> Iterator[Picture]:
    """For each pipeline, the bias from each cause along the band."""
    factor, unit = _scale(budget)
    for pipeline, part in _parts(budget):
        figure, ((causes,), (totals,)) = panels((3.0, 1.7), sharex=True)
        wavenumber, sizes = part["wavenumber"].values, np.nan_to_num(abs(part["curve"]).max("wavenumber").values)
        shown = [at for at in np.argsort(-sizes)[:DRAWN] if sizes[at] > SLIGHT * _largest(part["rss_curve"])]
        for index, own in enumerate(part.isel(effect=at) for at in shown):
            draw(causes, wavenumber, factor * own["curve"].values, color=colour(index), label=own["effect"].item())
        draw(causes, wavenumber, factor * part["floor_curve"].values, color=GHOST, label=REST, zorder=1)
        draw(totals, wavenumber, factor * part["total_curve"].values, color=GHOST, label=SUM)
        draw(totals, wavenumber, factor * part["rss_curve"].values, color=INK, label=RSS)
        causes.set_ylabel(f"Bias by cause ({unit})")
        totals.set(xlabel=WAVENUMBER_LABEL, ylabel=f"Together ({unit})")
        for axes in (causes, totals):
            axes.axhline(0, color=INK, linewidth=0.5)
            axes.margins(y=0.25)
            legend(axes, ncols=4, loc="upper right")
        caption = "Above: the largest causes. Below: their sum as the scenario stands, and their root sum of squares."
        yield picture(figure, f"Budget of {pipeline}", caption)


def accuracy_csv(budget: xr.Dataset) -> Iterator[str]:
    """The lines of `budget.csv`."""
    units = budget["total"].attrs["units"]
    header = ["pipeline", "effect", f"alone ({units})", f"largest ({units})", "share", "size", "reason"]
    yield ",".join(map(csv_cell, header)) + "\n"
    for pipeline, part in _parts(budget):
        reasons = dict(zip(part["effect"].values, part["alone_reason"].values, strict=True))
        for name, size, *numbers in _rows(part):
            texts = map(csv_cell, (pipeline, name if name in reasons else f"({name})"))
            cells = ["" if np.isnan(number) else repr(number) for number in numbers]
            yield ",".join([*texts, *cells, csv_cell(size), csv_cell(reasons.get(name, ""))]) + "\n"


def accuracy_record(budget: xr.Dataset) -> dict[str, Any]:
    """The pipelines of `budget.json`. What has no value is null."""

    def number(value: float) -> float | None:
        return value if np.isfinite(value) else None

    found = {}
    for pipeline, part in _parts(budget):
        *causes, rest, total, rss = _rows(part)
        effects = {
            name: {"alone": number(mean), "largest": number(largest), "share": number(share), "size": size}
            for name, size, mean, largest, share in causes
        }
        found[pipeline] = {
            "total": total[2],
            "floor": rest[2],
            "rss": rss[2],
            "rss_largest": rss[3],
            "effects": effects,
        }
    return found
