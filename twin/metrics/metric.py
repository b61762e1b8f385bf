"""The base of metrics."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr

from twin.core import Array, names
from twin.core.registry import Plugin, plugin_list
from twin.metrics.trial import Trial
from twin.sources.layer import Layers

ScansNeeded = Literal["all", "few_if_alike", "few"]

RESOLUTION_RANK, NOISE_RANK, ERROR_RANK = 10, 20, 30  # of a headline


class Score:
    """What a metric found: numbers for `metrics.json`, and curves for `result.nc` and the report."""

    def __init__(self) -> None:
        self._variables: dict[str, Any] = {}
        self._axes: dict[str, Any] = {}
        self.attrs: dict[str, Any] = {}

    @property
    def data(self) -> xr.Dataset:
        """All numbers and curves as one dataset."""
        return xr.Dataset(self._variables, self._axes, self.attrs)

    def add(
        self, field: str, value: Any, units: str, meaning: str, *, theory: float = np.nan, uncertainty: float = np.nan
    ) -> "Score":
        """Add a number, and return the score. A number that is not finite is left out.

        Parameters
        ----------
        field
            Its name, as in METRIC.FIELD.
        value, units
            The number, and its unit: "1" if it has none.
        meaning
            A few words on what it is, for the report.
        theory, uncertainty
            Its predicted value and its standard uncertainty, stored as FIELD_theory and FIELD_uncertainty.
        """
        for name, number, text in (
            (field, value, meaning),
            (f"{field}_theory", theory, "predicted"),
            (f"{field}_uncertainty", uncertainty, "standard uncertainty"),
        ):
            if np.isfinite(number):
                self._variables[name] = ((), float(number), names.attrs(units, text))
        return self

    def curve(
        self, name: str, values: Array, units: str, meaning: str, axis_units: str = names.WAVENUMBER, **axis: Array
    ) -> "Score":
        """Add the curve `name`, with its `values` in `units` and a few words on its `meaning`. Return the score.

        `axis` is one keyword, which names the axis and gives its points in `axis_units`: `wavenumber=...`.
        """
        ((dim, points),) = axis.items()
        self._axes[dim] = (dim, points, names.attrs(axis_units, dim))
        self._variables[name] = (dim, values, names.attrs(units, meaning))
        return self


@dataclass(frozen=True)
class Headline:
    """A number that stands at the top of the report and in the terminal's short table.

    Parameters
    ----------
    label
        Its name in plain words. Pipelines share a row of the table if they give the same label.
    field
        The field that the row shows. A headline whose field is missing is left out.
    sentence
        What the report says of it, if anything. `{NAME}` stands for that field with its uncertainty and unit, and
        `{NAME:FORM}` for the same in a form. A sentence that names a missing field is left out.
    form
        `percent` shows a fraction in %, and `peak` in % of peak. `width` and `position` show cm⁻¹ on the axis of the
        scenario's `display`.
    rank
        Its place: the resolution has 10, the noise 20 and the errors 30.

    Examples
    --------
    >>> Headline("Wind", "wind", "The wind is {wind}.").rank
    50
    """

    label: str
    field: str
    sentence: str = ""
    form: Literal["", "percent", "peak", "width", "position"] = ""
    rank: int = 50


class Metric(Plugin):
    """Scores one pipeline's result. A subclass must have `score`, and its fields are its parameters in a scenario."""

    kind = "metric"
    automatic: ClassVar[bool] = False
    """Whether it runs, where it applies, in a scenario that lists no metrics."""
    rank: ClassVar[int] = 50
    """Its place among the automatic metrics: a low rank comes first."""
    fields: ClassVar[Mapping[str, str | None]] = {}
    """What it can give, each with its unit (None where that varies), so that a requirement is checked early."""
    of_maps: ClassVar[bool] = False
    """Whether it reads no cube and makes no further run, so that a chunked run of frames can give it all pixels."""

    def suits(self, trial: Trial) -> bool:
        """Whether an automatic metric is worth running on this `trial`."""
        return True

    def assuming(self, source: Layers) -> "Metric":
        """The same metric, believing the scene to be `source`. It matters where the metric models the scene."""
        return self

    def scans_needed(self) -> ScansNeeded:
        """How many scans a study must simulate for this metric: `all`, `few`, or `few_if_alike`, which is few where
        the scans differ in their noise alone."""
        return "all"

    @abstractmethod
    def score(self, trial: Trial) -> Score:
        """The figures for this `trial`. Raises NotApplicable where there is nothing to measure."""

    def caveats(self, trial: Trial) -> Iterable[str]:
        """Warnings about the score of `trial`. Those raised within `score` are dropped, as repeats of the run's."""
        return ()

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterable[Headline]:
        """What a reader should see first of this stored `score`. Default: its first number, with no sentence."""
        first = next((name for name, field in score.data_vars.items() if not field.ndim), None)
        if first is None:
            return []
        meaning = score[first].attrs["long_name"]
        return [Headline(meaning[:1].upper() + meaning[1:], str(first))]


Metrics = Annotated[tuple[Metric, ...], plugin_list("metric")]
