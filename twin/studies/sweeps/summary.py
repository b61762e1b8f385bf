"""A sweep in sentences and tables."""

import math
import re
from itertools import compress

import numpy as np
import xarray as xr

from twin.io.sweep_file import short_name, units_of, value_text
from twin.measurement.attributes import CAVEATS
from twin.report.findings import Findings, Table, counted, figure_text, percent
from twin.report.quantities import with_unit
from twin.studies.sweeps.highlights import Outline
from twin.studies.sweeps.outcomes import FAILED
from twin.studies.sweeps.statistics import Tally, Texts, moments, setting_text
from twin.studies.sweeps.tolerance_summary import tolerance_findings

MAX_ROWS = 48
FEW_ROWS = 12  # that the terminal shows unasked
MAX_QUOTED = 4


def titled(variable: xr.DataArray) -> str:
    name, units = variable.attrs["field"], units_of(variable)
    return name if units == "1" else f"{name} ({units})"


def _headings(outline: Outline, names: list[str]) -> list[str]:
    """The parts of an error stand right after it, so they go without their metric's name."""
    titles = {name: titled(outline.sweep[name]) for name in names}
    return [title if name in outline.headlines else title.partition(".")[2] for name, title in titles.items()]


def _points(outline: Outline) -> Table:
    sweep, axes = outline.sweep, outline.axes
    found = {name: moments(sweep, name, axes, {}) for name in outline.tabled}
    failed = (sweep["status"] == FAILED).mean(outline.draws).values
    passed = sweep["passed"].mean(outline.draws).values if outline.requirements else None
    rows = []
    for index in np.ndindex(failed.shape):
        row = [value_text(sweep[dim], at) for dim, at in zip(("pipeline", *axes), index, strict=True)]
        for name, each in found.items():
            if outline.is_curve(name):
                row.append(figure_text(each.rms[index]))
            else:
                spread = f" ± {figure_text(each.deviation[index], 2)}" if each.deviation[index] >= 0 else ""
                row.append(figure_text(each.mean[index]) + spread)
        if passed is not None:
            verdict = percent(passed[index]) if outline.draws else "yes" if passed[index] else "no"
            row.append(verdict if row[0] in outline.judged else "")
        if failed.any():
            row.append("" if not failed[index] else percent(failed[index]) if outline.draws else "failed")
        rows.append(row)
    header = ["pipeline", *(short_name(dim, axes) for dim in axes), *_headings(outline, list(found))]
    header += ["passed"] * (passed is not None) + ["failed"] * bool(failed.any())
    drawn = " × ".join(counted(sweep.sizes[dim], dim) for dim in outline.draws)
    notes = [f"Mean ± standard deviation of {drawn}."] if drawn else []
    notes += ["A curve is shown as its rms."] * any(map(outline.is_curve, found))
    return Table("Results of the sweep", header, rows, 1 + len(axes), " ".join(notes), len(rows) > FEW_ROWS)


def _ranges(outline: Outline, tally: Tally, names: list[str], is_detail: bool) -> Table:
    rows = []
    for name in names:
        ends = [dict.fromkeys(map(figure_text, pair)) for pair in tally.ranges[name].T]
        rows.append([titled(outline.sweep[name]), *map(" to ".join, ends)])
    title = "Range of every field" if is_detail else "Ranges"
    return Table(title, ["field", *outline.pipelines], rows, is_detail=is_detail)


def _optimum(outline: Outline) -> Findings:
    sweep, goal = outline.sweep, outline.goal
    if goal is None or not outline.optima:
        return Findings(warnings=["There is no optimum: no setting has the goal's fields at all its points."])
    fields = ", ".join(sweep[name].attrs["field"] for name in goal.scales)
    averaged = [short_name(dim, outline.axes) for dim in [*outline.axes, *outline.draws] if dim not in goal.over]
    aim = f"{'largest' if goal.is_maximum else 'least'} {fields}" + ", each divided by its scale" * (
        len(goal.scales) > 1
    )
    aim += f" ({'mean' if goal.is_maximum else 'rms'} over {', '.join(averaged)})" if averaged else ""
    columns = [
        [best.pipeline, *best.settings.values()]
        + [figure_text(_at_optimum(outline, name, dict(best.index))) for name in goal.scales]
        + [figure_text(best.score)] * (len(goal.scales) > 1)
        + ["yes" if best.passed else "no"] * (best.passed is not None)
        for best in outline.optima
    ]
    names = ["", *(short_name(dim, outline.axes) for dim in goal.over), *(titled(sweep[n]) for n in goal.scales)]
    names += ["combined goal"] * (len(goal.scales) > 1) + ["passed"] * bool(outline.requirements)
    header, *rows = zip(names, *columns, strict=True)
    best = outline.optima[0]
    among = "Of the settings that meet the requirements, the" if best.passed else "The"
    reached = ""
    if len(goal.scales) == 1:
        (name,) = goal.scales
        reached = f": {with_unit(figure_text(_at_optimum(outline, name, dict(best.index))), units_of(sweep[name]))}"
    findings = Findings([f"{among} {aim} is reached by {best.pipeline}{outline.at(outline.centre)}{reached}."])
    findings.tables.append(Table("Optimum", header, rows))
    edges = [
        short_name(dim, outline.axes)
        for dim, at in outline.centre.items()
        if (values := sweep[dim].values).dtype.kind in "iuf"
        and len(values) > 2
        and at in (values.argmin(), values.argmax())
    ]
    if edges:
        findings.notes.append(f"The optimum is at an end of {', '.join(edges)}: a wider range may hold a better one.")
    return findings


def _at_optimum(outline: Outline, name: str, index: dict[str, int]) -> float:
    return float(outline.typical(name, moments(outline.sweep, name, (), index))[index["pipeline"]])


def _quoted(sweep: xr.Dataset, texts: Texts, verb: str, variable: str) -> list[str]:
    lines, common = [], texts.counts.most_common(MAX_QUOTED)
    for text, count in common:
        place = f"{counted(count, 'run')} {verb}, such as {setting_text(sweep, texts.first[text])}"
        lines.append(text if count == sweep["status"].size and variable == "warnings" else f"{place}: {text}")
    if rest := texts.counts.total() + texts.others - sum(count for _, count in common):
        lines.append(f"{rest:,} more {'are' if rest > 1 else 'is'} in the result's `{variable}`.")
    return lines


def _reach(outline: Outline, tally: Tally) -> str:
    """The answer of a sweep that has no goal and no requirements."""
    name = outline.headlines[0]
    low, high = np.fmin.reduce(tally.ranges[name][0]), np.fmax.reduce(tally.ranges[name][1])
    ends = " to ".join(dict.fromkeys(map(figure_text, (low, high))))
    verb = "runs from" if " to " in ends else "is always"
    return f"{outline.sweep[name].attrs['field']} {verb} {with_unit(ends, units_of(outline.sweep[name]))}."


def _mixed_quantities(outline: Outline, tally: Tally) -> list[str]:
    """After `ratio`, the plain fields of `spectral_error` are the transmittance's."""
    plain = [name for name in outline.headlines if re.match("spectral_error_(?!spectrum_)", name)]
    if not plain or "spectral_error_spectrum_rms" not in tally.ranges:
        return []
    has_ratio = np.isfinite(tally.ranges["spectral_error_spectrum_rms"][0])
    if (has_ratio | np.isnan(tally.ranges[plain[0]][0])).all():
        return []
    ratios = ", ".join(compress(outline.pipelines, has_ratio))
    return [
        f"{outline.sweep[plain[0]].attrs['field']} describes the transmittance in {ratios}, and the spectrum in the "
        "other pipelines, so it does not compare the pipelines. End all of them with `ratio`, or none."
    ]


def _verdicts(outline: Outline) -> Findings:
    """The optimum first, and then what meets the requirements."""
    sweep = outline.sweep
    findings = _optimum(outline) if outline.wanted else Findings()
    if outline.requirements and not outline.draws:
        for pipeline in outline.judged:
            passed = int(sweep["passed"].sel(pipeline=pipeline).sum())
            findings.verdicts.append(
                f"{pipeline} meets the requirements at {passed:,} of {sweep.attrs['points']:,} points."
            )
        findings.passed = bool(sweep["passed"].all("pipeline").any())
        if not findings.passed:
            findings.verdicts.insert(0, "No setting meets all requirements.")
    return findings + tolerance_findings(outline)


def findings_of(outline: Outline, tally: Tally) -> Findings:
    sweep = outline.sweep
    runs = sweep["status"].size
    size = counted(sweep.attrs["points"], "point")
    size += f" through {len(outline.pipelines)} pipelines make {runs:,} runs" if runs > sweep.attrs["points"] else ""
    rest = Findings([f"{size}; {f'{tally.failed:,}' if tally.failed else 'none'} failed."])
    rest.warnings += _quoted(sweep, tally.reasons, "failed", "reason")
    rest.warnings += _quoted(sweep, tally.warnings, "warned", "warnings")
    rest.notes += CAVEATS.of(sweep)
    if not outline.headlines:
        return rest
    findings = _verdicts(outline)
    findings.verdicts = findings.verdicts or [_reach(outline, tally)]
    rest.notes += _mixed_quantities(outline, tally)
    rows = math.prod(sweep.sizes[dim] for dim in ("pipeline", *outline.axes))
    rest.tables += [_ranges(outline, tally, outline.tabled, is_detail=False)] if rows > FEW_ROWS else []
    rest.tables += [_points(outline)] if rows <= MAX_ROWS else []
    if len(tally.ranges) > len(outline.tabled):
        rest.tables.append(_ranges(outline, tally, list(tally.ranges), is_detail=True))
    return findings + rest
