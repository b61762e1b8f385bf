"""The figures of a budget's report."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from twin.report.canvas import GHOST, INK, WIDTH, Picture, colour, label, picture, styled
from twin.report.findings import percent
from twin.studies.budgets.accuracy_summary import accuracy_pictures
from twin.studies.budgets.limits import Limit
from twin.studies.budgets.requirement_test import Judge
from twin.studies.budgets.summary import ranked
from twin.studies.sweeps.pictures import LIMIT, grid_of, pipeline_legend, spans_decades


def _chart(pipeline: str, part: xr.Dataset) -> Picture:
    names = [*map(str, part["effect"].values), "no effect", "interactions"]
    rows, effects = np.arange(len(names)), np.arange(len(names) - 2)
    figure = Figure(figsize=(WIDTH, 1.2 + 0.36 * len(names)), layout="constrained")
    errors, shares = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    alone, without = np.abs(np.append(part["alone"], part["floor"])), np.abs(part["without"].values)
    errors.plot(alone, rows[:-1], "o", color=colour(0), label="alone")
    errors.plot(without, effects, "D", color=colour(1), markerfacecolor="none", label="all but this")
    errors.axvline(abs(float(part["total"])), color=INK, linewidth=0.8, label="all effects")
    errors.set_yticks(rows, names)
    errors.set(xlabel=label(part.attrs["field"], part["total"].attrs["units"]), ylim=(len(names) - 0.5, -0.5))
    errors.margins(x=0.05)
    if spans_decades(np.append(alone, without)):
        errors.set_xscale("log")
    values = np.append(part["share"], [part["floor_share"], part["interactions"]])
    bars = shares.barh(
        rows, np.round(100 * np.nan_to_num(values), 1) + 0.0, 0.6, color=[colour(0)] * len(effects) + [GHOST] * 2
    )
    shares.bar_label(bars, list(map(percent, values)), padding=3)
    shares.axvline(0, color=INK, linewidth=0.8)
    shares.use_sticky_edges = False
    shares.margins(x=0.28)
    shares.set_xlabel("Share of the squared error (%)")
    figure.legend(loc="outside upper left", ncols=3)
    caption = (
        "Left: the error with each effect alone, and with each left out. Right: the shares, which add up to 100 %."
    )
    return picture(figure, f"Budget of {pipeline}", caption)


def _search(judge: Judge, limits: Sequence[Limit]) -> Picture:
    figure, panels = grid_of(len(judge.units), sharey=False)
    for axes, (name, units) in zip(panels, judge.units.items(), strict=True):
        for index, limit in enumerate(limits):
            ran = {value: verdict.values[name] for value, verdict in limit.trace.items() if name in verdict.values}
            axes.plot(list(ran), list(ran.values()), ".-", color=colour(index))
            for edge in limit.edges:
                axes.axvline(edge.value, color=colour(index), linewidth=0.8, linestyle=":")
            for each in judge.requirements[limit.pipeline]:
                for bound in each.limits_in(units).values() if name == each.name else ():
                    axes.axhline(bound, **LIMIT)
        for scale, drawn in ((axes.set_xscale, axes.dataLim.intervalx), (axes.set_yscale, axes.dataLim.intervaly)):
            if spans_decades(drawn):
                scale("log")
        axes.set(xlabel=label(".".join(limits[0].key.split(".")[-2:]), limits[0].units), ylabel=label(name, units))
    pipeline_legend(figure, [limit.pipeline for limit in limits])
    return picture(
        figure, f"Limit of {limits[0].key}", "Each dot is a run. Dashed: the requirement. Dotted: the limit."
    )


def pictures_of(budget: xr.Dataset | None, judge: Judge, searches: Sequence[Sequence[Limit]]) -> list[Picture]:
    with styled():
        if budget is not None and "rss" in budget:
            charts = list(accuracy_pictures(budget))
        else:
            parts = [] if budget is None else ranked(budget)
            charts = [_chart(pipeline, part) for pipeline, part in parts if np.isfinite(part["total"])]
        return charts + [_search(judge, limits) for limits in searches if judge.units]
