"""What `calibrate_wavenumber` found."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import register
from twin.core.names import WAVENUMBER
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.trial import NotApplicable, Trial, rms


@register("wavenumber_scale")
class WavenumberScale(Metric):
    """The scale factor k that `calibrate_wavenumber` fitted, and the remaining errors of the line positions."""

    automatic = True
    rank = 35
    fields = {"error": "ppm", "applied": "ppm", "residual": WAVENUMBER, "residual_max": WAVENUMBER, "lines": "1"}

    def suits(self, trial: Trial) -> bool:
        return "wavenumber_scale" in trial.spectra

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        yield Headline("Error of the wavenumber scale", "error", "The wavenumber scale was found to be off by {error}.")

    def score(self, trial: Trial) -> Score:
        if not self.suits(trial):
            raise NotApplicable("the pipeline has no `calibrate_wavenumber`")
        found, residual = trial.spectra, trial.spectra["line_residual"].values
        factor, uncertainty, applied = (found[f"wavenumber_scale{end}"] for end in ("", "_uncertainty", "_applied"))
        return (
            Score()
            .add("error", 1e6 * (float(factor) - 1), "ppm", f"k − 1, where k is the {factor.attrs['long_name']}")
            .add("error_uncertainty", 1e6 * float(uncertainty), "ppm", "standard uncertainty")
            .add("applied", 1e6 * (float(applied) - 1), "ppm", "k − 1 as applied: 0 if within twice its uncertainty")
            .add("residual", rms(residual), WAVENUMBER, "rms distance of the lines from their known places, after k")
            .add("residual_max", np.abs(residual).max(), WAVENUMBER, "the largest such distance")
            .add("lines", len(residual), "1", "number of lines that were used")
        )
