"""The figures of a draft: each part of the data against the twin, and each table."""

from collections.abc import Iterator

import numpy as np

from twin.core import Array
from twin.report.canvas import DOTS, GHOST, INK, WAVENUMBER_LABEL, colour, draw, label, legend, panels, picture, pretty
from twin.report.figures import Picture
from twin.studies.fitting.draft import Check, Draft, Table

LABELS = {"wavenumber": WAVENUMBER_LABEL, "time": "Time (s)", "x": "Column", "y": "Row", "step": "Step", "edge": "Edge"}


def _against(check: Check, units: str) -> Picture:
    figure, axes = panels((2.2, 0.9), sharex=True)
    draw(axes[0, 0], check.axis, check.measured, color=GHOST, linewidth=2.4, label="measured")
    draw(axes[0, 0], check.axis, check.twin, color=colour(0), linewidth=0.7, label="twin")
    draw(axes[1, 0], check.axis, check.measured - check.twin, color=INK, linewidth=0.6)
    axes[0, 0].set(ylabel=label("Signal", units))
    axes[1, 0].set(xlabel=check.axis_label, ylabel="Residual")
    legend(axes[0, 0], loc="upper right")
    return picture(figure, pretty(check.name).capitalize(), f"{check.caption} Below: the measurement minus the twin.")


def _curve(table: Table, caption: str, band: tuple[float, float]) -> Picture:
    figure, axes = panels((2.0,))
    values, doubt = np.ravel(table.values - table.reference), table.uncertainty.ravel()
    axis: Array = np.arange(len(values)) if table.axis is None else table.axis
    if table.dims == ("wavenumber",):
        inside = (axis >= band[0]) & (axis <= band[1])
        axis, values, doubt = axis[inside], values[inside], doubt[inside]
    axes[0, 0].fill_between(axis, values - 2 * doubt, values + 2 * doubt, color=GHOST, linewidth=0)
    style = DOTS | {"linestyle": "-", "markersize": 2.5} if len(values) < 200 and table.axis is None else {}
    draw(axes[0, 0], axis, values, color=colour(0), linewidth=0.8, **style)
    axes[0, 0].set(xlabel=LABELS[table.dims[-1]], ylabel=label(_quantity(table), table.units))
    return picture(figure, table.meaning.partition(":")[0].capitalize(), f"{caption} Grey: two uncertainties.")


def _quantity(table: Table) -> str:
    return table.title.capitalize() + " less nominal" * bool(np.any(table.reference))


def _map(table: Table, caption: str) -> Picture:
    figure, axes = panels((2.4,))
    values = table.values - table.reference
    if table.axis is None:
        low, high = np.quantile(values, [0.01, 0.99])
        image = axes[0, 0].imshow(values, aspect="auto", origin="lower", vmin=low, vmax=high, interpolation="nearest")
        figure.colorbar(image, label=label(_quantity(table), table.units), fraction=0.12, pad=0.015)
        axes[0, 0].set(ylabel=LABELS[table.dims[0]])
        axes[0, 0].locator_params("y", integer=True)
        axes[0, 0].grid(visible=False)
    else:
        for index, row in enumerate(np.unique([0, len(values) // 2, len(values) - 1])):
            columns = np.arange(values.shape[1])
            draw(axes[0, 0], columns, values[row], color=colour(index), label=f"{table.axis[row]:.6g} cm⁻¹")
        axes[0, 0].set(ylabel=label(_quantity(table), table.units))
        legend(axes[0, 0])
    axes[0, 0].set(xlabel=LABELS[table.dims[1]])
    doubt = f"{np.median(table.uncertainty):.2g} {pretty(table.units) * (table.units != '1')}".strip()
    return picture(figure, table.meaning.partition(":")[0].capitalize(), f"{caption} Median uncertainty: {doubt}.")


def figures(draft: Draft, units: str, band: tuple[float, float]) -> Iterator[Picture]:
    yield from (_against(check, "1" if "laser channel" in check.name else units) for check in draft.checks)
    for table in (each for each in draft.tables.values() if each.present):
        text = table.meaning.partition(": ")[2]
        is_curve = table.values.ndim == 1 or (len(table.values) == 1 and table.axis is None)
        caption = f"{text[0].upper()}{text[1:]}."
        yield _curve(table, caption, band) if is_curve else _map(table, caption)
