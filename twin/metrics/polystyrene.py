"""The routine check of a laboratory spectrometer with a film of polystyrene."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from twin.core import SCENE, Array, register
from twin.core.names import WAVENUMBER
from twin.core.quantities import Position
from twin.metrics.line_shape_probe import finely
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.numerics.peaks import vertex
from twin.pipeline.runner import run_pipeline

PHARMACOPOEIA = (3060.0, 2849.5, 1942.9, 1601.2, 1583.0, 1154.5, 1028.3)  # cm⁻¹, each within ±1
TROUGHS = {"trough_2850": (2849.5, 2870.0), "trough_1583": (1583.0, 1589.0)}  # a band, and the maximum beside it
SEARCH = 6.0  # cm⁻¹ to each side of a stated position
SHALLOW = 0.02  # the least absorbed share of a band


@register("polystyrene")
class Polystyrene(Metric):
    """The pharmacopoeias' tests of the wavenumber scale and of the resolution, on a film of polystyrene.

    A band's position is the minimum of the transmittance. A trough is the rise of the transmittance from a band to
    the maximum beside it. It needs the step `ratio`, and works on a real measurement too.
    """

    cites = ('European Pharmacopoeia, chapter 2.2.24, "Absorption spectrophotometry, infrared" (2007)',)

    positions: Annotated[tuple[Position, ...], Field(min_length=1, max_length=50)] = PHARMACOPOEIA
    """The bands' positions, as on the film's certificate. Each gives a field such as `error_1601`. Default: the seven
    of the European Pharmacopoeia."""

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        sentence = "The bands of polystyrene lie within {position_error} of their stated positions."
        yield Headline("Largest error of a band's position", "position_error", sentence)
        sentence = (
            "A perfect instrument would give {position_error_theory} with this sample. This instrument adds at most "
            "{shift}."
        )
        yield Headline("The instrument's share of that error", "shift", sentence)
        for field, (band, _) in TROUGHS.items():
            yield Headline(f"Trough at {band:.0f} cm⁻¹", field, form="percent")

    def score(self, trial: Trial) -> Score:
        if "transmittance" not in trial.spectra:
            raise NotApplicable("it needs a transmittance, from a view `background` and the step `ratio`")
        fine = run_pipeline(trial.measurement, finely(trial))["transmittance"]
        wavenumber, values = fine["wavenumber"].values, mean_spectrum(fine.values)
        ideal = np.full(len(wavenumber), np.nan)
        if trial.known_truth is not None:
            scene, empty = (mean_spectrum(trial.ideal(trial.truth, view, wavenumber)) for view in (SCENE, "background"))
            ideal = scene / np.where(empty > 0, empty, np.nan)
        stated = np.array([each for each in self.positions if wavenumber[0] + SEARCH < each < wavenumber[-1] - SEARCH])
        if not len(stated):
            raise NotApplicable("none of the `positions` lies in the band")
        found, perfect = (np.array([_minimum(wavenumber, each, at) for at in stated]) for each in (values, ideal))
        if (lost := np.flatnonzero(np.isnan(found[:, 0]) | (found[:, 1] > 1 - SHALLOW))).size:
            raise NotApplicable(
                f"there is no band within {SEARCH:g} cm^-1 of {stated[lost[0]]:g} cm^-1. The sample is no polystyrene, "
                "or the resolution is too coarse, or the scale is far off"
            )
        errors, own = found[:, 0] - stated, perfect[:, 0] - stated
        meaning = "largest distance of a band from its stated position"
        score = Score().add("position_error", np.abs(errors).max(), WAVENUMBER, meaning, theory=np.abs(own).max())
        score.add("shift", np.abs(errors - own).max(), WAVENUMBER, "largest distance from the band in the reference")
        for field, ends in TROUGHS.items():
            depth, theory = (_trough(wavenumber, each, *ends) for each in (values, ideal))
            score.add(field, depth, "1", f"rise of the transmittance towards {ends[1]:g} cm^-1", theory=theory)
        for at, error, theory in zip(stated, errors, own, strict=True):
            score.add(f"error_{at:.0f}", error, WAVENUMBER, f"band's position, minus {at:g} cm^-1", theory=theory)
        return score


def _minimum(wavenumber: Array, values: Array, near: float) -> tuple[float, float]:
    """The position and the value of the deepest local minimum within the search; NaN if there is none."""
    inside = np.flatnonzero(np.abs(wavenumber[1:-1] - near) <= SEARCH) + 1
    dips = inside[(values[inside] < values[inside - 1]) & (values[inside] <= values[inside + 1])]
    if not dips.size:
        return np.nan, np.nan
    lowest = dips[values[dips].argmin()]
    offset, value = vertex(*values[lowest - 1 : lowest + 2])
    return float(wavenumber[lowest] + offset * (wavenumber[1] - wavenumber[0])), float(value)


def _trough(wavenumber: Array, values: Array, band: float, beside: float) -> float:
    return -_minimum(wavenumber, -values, beside)[1] - _minimum(wavenumber, values, band)[1]
