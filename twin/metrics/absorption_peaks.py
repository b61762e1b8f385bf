"""Where the bands of a spectrum absorb most."""

from typing import Annotated

import numpy as np
from pydantic import Field, StringConstraints

from twin.core import Array, Settings, register
from twin.core.quantities import Band, Position
from twin.metrics.line_shape_probe import finely
from twin.metrics.metric import Metric, Score
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.numerics.peaks import vertex
from twin.pipeline.runner import run_pipeline


class AbsorptionBand(Settings):
    """One band."""

    within: Band
    """The range that is searched."""
    corrected: Position | None = None
    """A published position, which is shown beside the result of each pipeline that corrects the phase."""
    uncorrected: Position | None = None
    """A published position, which is shown beside the result of each pipeline that does not correct the phase."""


@register("absorption_peaks")
class AbsorptionPeaks(Metric):
    """The vacuum wavelength of the deepest point of each absorption band.

    The depth is measured in the mean spectrum, below a straight line across the band's range. Each position is shown
    beside the position in the reference. At a low resolution, it is the peak of a blend of many lines.
    """

    bands: Annotated[
        dict[Annotated[str, StringConstraints(pattern=r"^\w{1,40}$")], AbsorptionBand], Field(min_length=1)
    ]
    """The absorption bands, each under the name of the field that it gives."""

    def score(self, trial: Trial) -> Score:
        spectrum, score = run_pipeline(trial.measurement, finely(trial))["spectrum"], Score()
        wavenumber, values = spectrum["wavenumber"].values, mean_spectrum(spectrum.values)
        ideal = mean_spectrum(trial.ideal(trial.truth, wavenumber=wavenumber)) if trial.known_truth else None
        is_corrected = any("phase" in step.gives and getattr(step, "phase", "") != "none" for step in trial.steps)
        for name, band in self.bands.items():
            inside = (wavenumber >= band.within[0]) & (wavenumber <= band.within[1])
            if inside.sum() < 3:
                raise NotApplicable(f"the range of {name} lies outside the result, or is too narrow")
            score.add(name, 1e4 / _deepest(wavenumber[inside], values[inside]), "um", "deepest absorption")
            if ideal is not None:
                score.add(f"{name}_theory", 1e4 / _deepest(wavenumber[inside], ideal[inside]), "um", "of the reference")
            if published := band.corrected if is_corrected else band.uncorrected:
                score.add(f"{name}_published", 1e4 / published, "um", "published, with or without a phase correction")
        return score


def _deepest(wavenumber: Array, values: Array) -> float:
    """NaN where nothing lies below the line."""
    depth = np.interp(wavenumber, wavenumber[[0, -1]], values[[0, -1]]) - values
    top = 1 + int(depth[1:-1].argmax())
    if not depth[top] > 0:
        return np.nan
    return float(wavenumber[top] + (wavenumber[1] - wavenumber[0]) * vertex(*depth[top - 1 : top + 2])[0])
