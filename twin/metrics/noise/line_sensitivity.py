"""The faintest unresolved line that the instrument can see."""

from collections.abc import Iterator

import numpy as np

from twin.core import Array, register
from twin.core.names import RADIANCE, WAVENUMBER
from twin.core.quantities import Position
from twin.metrics.line_shape_probe import line_shape
from twin.metrics.metric import ScansNeeded, Score
from twin.metrics.noise.method import NoiseMetric
from twin.metrics.noise.monte_carlo import Repeats
from twin.metrics.trial import Trial, rms

NEAR = 1 / 16  # of the result's range, to each side: the scatter of one channel would be too uncertain


@register("line_sensitivity")
class LineSensitivity(NoiseMetric):
    """The sensitivity to a narrow emission line: its peak height, and the radiance at which that equals the rms noise.

    The peak includes all effects and steps. So it rises with the étendue, and falls as the field of view widens the
    line.
    """

    fields = {"peak": None, "radiance": RADIANCE, "wavenumber": WAVENUMBER}

    at: Position | None = None
    """Position of the test line. Default: the scene's laser line, or else the middle of the band. If the middle is
    dark, it is the brightest point."""
    repeats: Repeats | None = None
    """Number of repeated measurements. Default: as for `nesr`."""

    def scans_needed(self) -> ScansNeeded:
        return "few_if_alike" if self.method == "predicted" else "all"

    def score(self, trial: Trial) -> Score:
        shape, truth = trial.once(line_shape, self.at), trial.truth
        peak = shape.peak.height * float(np.interp(shape.wavenumber, truth.nodes.wavenumber, trial.response(truth)))
        score = Score().add("peak", peak, f"({trial.units})/({RADIANCE})", "peak of an unresolved line per radiance")
        if truth.is_noisy:
            found, near = self.figures(trial, self.repeats), self._near(trial)
            simulated, predicted = (each["spectrum"][near] for each in (found.simulated, found.predicted))
            theory = float(np.interp(shape.wavenumber, trial.wavenumber, found.predicted["spectrum"])) / peak
            radiance = theory * rms(simulated / predicted) if theory > 0 else rms(simulated) / peak
            uncertainty = radiance * found.uncertainty(np.ones(near.sum()), near)
            meaning = "radiance of an unresolved line whose peak equals the noise"
            score.add("radiance", radiance, RADIANCE, meaning, theory=theory, uncertainty=uncertainty)
        return score.add("wavenumber", shape.wavenumber, WAVENUMBER, "where it was measured")

    def _near(self, trial: Trial) -> Array:
        distance = np.abs(trial.wavenumber - trial.once(line_shape, self.at).wavenumber)
        return np.asarray(distance <= max(NEAR * np.ptp(trial.wavenumber), distance.min()))

    def caveats(self, trial: Trial) -> Iterator[str]:
        if trial.truth.is_noisy:
            yield from self.caveats_within(trial, self._near(trial), self.repeats)
