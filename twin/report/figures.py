"""Which figures a result's report has. This module does not need matplotlib."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import xarray as xr

from twin.core.discovery import import_modules
from twin.core.registry import lineage
from twin.io.instrument_type import instrument_type


@dataclass(frozen=True)
class Picture:
    """A figure as the report shows it. `twin.picture` makes one."""

    title: str
    """The heading above the figure."""
    caption: str
    """The text below the figure."""
    source: str
    """The figure as a data URI."""
    description: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """The same figure as data, from which the page draws one that zooms. None if it stays a picture."""


Figures = Callable[[xr.DataTree], Iterator[Picture]]
Drawing = Callable[[], list[Picture]]
_figures: dict[tuple[str, str], tuple[int, str | None, Figures]] = {}


def in_report(rank: int, instrument: str | None = None) -> Callable[[Figures], Figures]:
    """Return a decorator that adds figures to the report of a run.

    The decorated function takes the `tree` of a result, and yields one `Picture` for each figure.

    Parameters
    ----------
    rank : int
        The place in the report; a low rank comes first. The spectra have 20, the raw data 40, and the noise 70.
    instrument : str, optional
        The name of an instrument type. Only results of that type, and of types derived from it, get the figures. By
        default the function is called for every result.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @twin.in_report(41, "wedge")
    ... def first_frame(result):
    ...     figure, axes = twin.panels((2.0,))
    ...     axes[0, 0].plot(result["raw/signal"][0])
    ...     yield twin.picture(figure, "The row of pixels", "The first frame.")
    """

    def decorate(function: Figures) -> Figures:
        _figures[function.__name__, function.__module__] = rank, instrument, function
        return function

    return decorate


def drawings_of(result: xr.DataTree) -> list[Drawing]:
    """Return the calls that draw all pictures for the report of this `result`, in the order of the page."""

    def draw(figures: Figures) -> list[Picture]:
        return list(figures(result))

    types = lineage(instrument_type(result))
    import_modules("report.*_figures", *(f"spectrometers.{name}.figures" for name in types))
    ordered = sorted(_figures.items(), key=lambda item: (item[1][0], item[0]))
    return [partial(draw, figures) for _, (_, owner, figures) in ordered if owner in (None, *types)]
