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
    """What a metric found: numbers for `metrics.json`, and curves for `result.nc` and the report.

    Examples
    --------
    >>> score = twin.Score().add("width", 0.52, "cm^-1", "full width at half maximum", theory=0.5)
    >>> list(score.data)
    ['width', 'width_theory']
    """

    def __init__(self) -> None:
        self._variables: dict[str, Any] = {}
        self._axes: dict[str, Any] = {}
        self.attrs: dict[str, Any] = {}
        """Attributes that are stored with the score."""

    @property
    def data(self) -> xr.Dataset:
        """All numbers and curves as one dataset."""
        return xr.Dataset(self._variables, self._axes, self.attrs)

    def add(
        self, field: str, value: Any, units: str, meaning: str, *, theory: float = np.nan, uncertainty: float = np.nan
    ) -> "Score":
        """Add a number. A number that is not finite is left out.

        Parameters
        ----------
        field : str
            Its name, as in METRIC.FIELD.
        value : float
            The number, in `units`.
        units : str
            Its unit. It is "1" for a pure number.
        meaning : str
            A few words that say what it is, for the report.
        theory, uncertainty : float, optional
            Its predicted value and its standard uncertainty, in `units`. They are stored as FIELD_theory and
            FIELD_uncertainty.

        Returns
        -------
        Score
            This score, so that calls can be chained.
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
        """Add a curve.

        Parameters
        ----------
        name : str
            The name of the curve.
        values : numpy.ndarray
            Its values, in `units`.
        units : str
            Their unit. It is "1" for pure numbers.
        meaning : str
            A few words that say what it is, for the report.
        axis_units : str, optional
            The unit of the axis. The default is cm⁻¹.
        **axis : numpy.ndarray
            One keyword, which names the axis and gives its points, such as `wavenumber=trial.wavenumber`.

        Returns
        -------
        Score
            This score, so that calls can be chained.
        """
        ((dim, points),) = axis.items()
        self._axes[dim] = (dim, points, names.attrs(axis_units, dim))
        self._variables[name] = (dim, values, names.attrs(units, meaning))
        return self


@dataclass(frozen=True)
class Headline:
    """A number that stands at the top of the report, and in the terminal's short table.

    Parameters
    ----------
    label : str
        Its name in plain words. Pipelines share a row of the table if they give the same label.
    field : str
        The field that the row shows. A headline whose field is missing is left out.
    sentence : str, optional
        What the report says of it. `{NAME}` stands for that field with its uncertainty and unit, and `{NAME:FORM}` for
        the same in one of the forms below. A sentence that names a missing field is left out.
    form : {"", "percent", "peak", "width", "position"}, optional
        "percent" shows a fraction in %, and "peak" shows it in % of peak. "width" and "position" convert a value in
        cm⁻¹ to the axis of the scenario's `display`.
    rank : int, optional
        Its place; a low rank comes first. The resolution has 10, the noise 20 and the errors 30.

    Examples
    --------
    >>> twin.Headline("Wind", "wind", "The wind is {wind}.").rank
    50
    """

    label: str
    field: str
    sentence: str = ""
    form: Literal["", "percent", "peak", "width", "position"] = ""
    rank: int = 50


class Metric(Plugin):
    """The base of metrics. A metric scores the result of one pipeline, and must have the method `score`.

    The pydantic fields of the class are its keys in a scenario.

    Examples
    --------
    >>> @twin.register("brightest")
    ... class Brightest(twin.Metric):
    ...     def score(self, trial):
    ...         place = trial.wavenumber[trial.spectra["spectrum"].values.argmax()]
    ...         return twin.Score().add("wavenumber", place, "cm^-1", "place of the highest value")
    >>> result = twin.evaluate(twin.simulate("tolerance_study"), metrics=["brightest"])
    >>> result.metrics["default"]["brightest"]["wavenumber"]["units"]
    'cm^-1'
    """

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
        """Say how many scans a study must simulate for this metric.

        Returns
        -------
        {"all", "few", "few_if_alike"}
            With "few", a few scans stand for all. With "few_if_alike", they do so only if the scans differ in nothing
            but their noise. The default is "all".
        """
        return "all"

    @abstractmethod
    def score(self, trial: Trial) -> Score:
        """Score one pipeline's result.

        Parameters
        ----------
        trial : Trial
            The spectra, the measurement and, for a simulation, the truth.

        Returns
        -------
        Score
            The numbers and curves.

        Raises
        ------
        NotApplicable
            If there is nothing to measure.
        """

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
