"""The look of all figures, and their way into the page."""

import base64
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from twin.core import Array
from twin.measurement.display import Display
from twin.report.figures import Picture as Picture
from twin.report.figures import in_report as in_report
from twin.report.spectral_axes import follow_display
from twin.report.zoom.description import THINNED, Pixels, described, direction

COLOURS = ("#0b6fa8", "#d1600f", "#17875f", "#a3479a", "#b08a00", "#5aa9dd", "#6b5b4d")
INK = "#20252b"
GHOST = "#b9c0c8"  # of what a result is compared with
WIDTH = 9.6  # inches
COLUMNS = 900  # that a dense curve is reduced to
MOST_POINTS = 2**23  # of a curve that is kept whole

DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3.5}  # measured points

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "twin",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a929b",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.titlesize": 9,
    "axes.titlelocation": "right",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "grid.color": "#eceef1",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.0,
}
_SUPERSCRIPTS = (("^-1", "⁻¹"), ("^-2", "⁻²"), ("^2", "²"))
_display: ContextVar[Display | None] = ContextVar("display", default=None)


def pretty(text: str) -> str:
    for plain, raised in _SUPERSCRIPTS:
        text = text.replace(plain, raised)
    return re.sub(r"(?<![\w.-])um(?![\w.-]\w|\w)", "µm", text)


def label(name: str, units: str) -> str:
    return name if units == "1" else f"{name} ({pretty(units)})"


WAVENUMBER_LABEL = label("Wavenumber", "cm^-1")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axis_label(display: Display) -> str:
    """That of the spectral axis in this `display`."""
    axis = display.spectral_axis
    return label(axis.title[0].upper() + axis.title[1:] + " in air" * axis.air, axis.unit)


@contextmanager
def styled(display: Display | None = None) -> Iterator[None]:
    """Figures that are made inside get the report's look. With a `display`, WAVENUMBER_LABEL stands for its axis."""
    token = _display.set(display)
    try:
        with matplotlib.rc_context(_STYLE):
            yield
    finally:
        _display.reset(token)


def panels(rows: tuple[float, ...], columns: tuple[float, ...] = (1,), **options: Any) -> tuple[Figure, Any]:
    """Make an empty Matplotlib figure that has the width of the report.

    Parameters
    ----------
    rows : tuple of float
        The height of each row of panels, in inches.
    columns : tuple of float, optional
        The relative width of each column. By default there is one column.
    **options
        Further arguments of Matplotlib's `subplots`, such as `sharex`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Give it to `picture` once it is drawn.
    axes : numpy.ndarray
        The axes, by row and column.

    Examples
    --------
    >>> figure, axes = twin.panels((2.0, 1.0), sharex=True)
    >>> axes.shape
    (2, 1)
    """
    height = sum(rows) + 0.8 + 0.25 * (len(rows) - 1)
    figure = Figure(figsize=(WIDTH, height))
    # Fixed margins: a layout engine would draw everything twice.
    margins = {"left": 0.085, "right": 0.98, "bottom": 0.52 / height, "top": 1 - 0.28 / height, "wspace": 0.17}
    spacing = {"hspace": 0.25 * len(rows) / sum(rows), "height_ratios": rows, "width_ratios": columns}
    return figure, figure.subplots(len(rows), len(columns), squeeze=False, gridspec_kw=margins | spacing, **options)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Of a dense curve, each column's lowest and highest point is enough for a picture, and loses no peak."""
    if len(x) <= 4 * COLUMNS:
        return x, y
    size = -(-len(x) // COLUMNS)
    index = np.minimum(np.arange(COLUMNS * size), len(x) - 1).reshape(COLUMNS, size)
    gaps = np.isnan(y[index])
    ends = [np.where(gaps, np.inf, y[index]).argmin(axis=1), np.where(gaps, -np.inf, y[index]).argmax(axis=1)]
    kept = np.take_along_axis(index, np.sort(np.column_stack(ends), axis=1), axis=1).ravel()
    return x[kept], y[kept]


def _thin_lines(axes: Axes) -> None:
    """Leave of each sorted curve what the picture shows of it."""
    limits = axes.get_xlim()
    for line in axes.lines:
        x, y = np.asarray(line.get_xydata()).T
        if line.get_transform() == axes.transData and (sign := direction(x)):
            start, stop = np.searchsorted(sign * x, np.sort(sign * np.array(limits)))
            line.set_data(*_thinned(*(each[max(start - 1, 0) : stop + 1] for each in (x, y))))


def draw(axes: Axes, x: Array, y: Array, **style: Any) -> None:
    """Plot a curve. One of many millions of points is thinned at once, to save memory, and then does not zoom."""
    if len(x) > MOST_POINTS:
        (x, y), style = _thinned(x, y), style | {"gid": THINNED}
    axes.plot(x, y, **style)


def enlarge(panels: Sequence[Axes], low: float, high: float) -> None:
    """Show x from `low` to `high` in each of the `panels`, with one range of y that fits their curves there."""
    points = np.concatenate([np.asarray(line.get_xydata()) for axes in panels for line in axes.lines])
    y = points[(points[:, 0] >= low) & (points[:, 0] <= high) & np.isfinite(points[:, 1]), 1]
    for axes in panels:
        axes.set_xlim((low, high) if low < high else None)
        if y.size and (spare := 0.05 * np.ptp(y)) > 1e-13 * np.abs(y).max():
            axes.set_ylim(y.min() - spare, y.max() + spare)


def legend(axes: Axes, **options: Any) -> None:
    """A legend of all named lines, also those whose names start with an underscore, which matplotlib would hide."""
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    options.setdefault("loc", "best")
    axes.legend(lines, [f"\u200b{line.get_label()}" for line in lines], **options)


def plain_number(value: float, _: float | None = None) -> str:
    return f"{value:g}".replace("e-0", "e-").replace("e+0", "e")


def plain_log_labels(figure: Figure) -> None:
    """Label log axes in plain text. Matplotlib's own labels need mathtext, which is off to keep users' text as is."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(plain_number)
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())


def picture(figure: Figure, title: str, caption: str, *, pixels: Pixels | None = None) -> Picture:
    """Turn a Matplotlib figure into a picture for the report.

    The reader can zoom into the figure if its panels hold only lines, markers, spans, filled areas and images, on
    linear or logarithmic axes. With bars or text it stays a fixed picture. An x axis that is labelled `Wavenumber
    (cm⁻¹)` follows the scenario's `display`.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        A figure from `panels`. Its dense curves are thinned in place, after their points are copied for zooming.
    title, caption : str
        Plain text, for above and below the figure.
    pixels : Pixels, optional
        The spectra that a click on one of its maps brings up.

    Returns
    -------
    Picture
        What a function under `in_report` yields.

    Examples
    --------
    >>> figure, axes = twin.panels((2.0,))
    >>> _ = axes[0, 0].plot([1, 2, 3], [1, 4, 9])
    >>> twin.picture(figure, "Squares", "The first three squares.").title
    'Squares'
    """
    if display := _display.get():
        follow_display(figure, display, (WAVENUMBER_LABEL, axis_label(display)))
    description = described(figure, pixels)
    for axes in figure.axes:
        _thin_lines(axes)
    plain_log_labels(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Picture(title, caption, source, description)
