"""The choice between simulating a noise figure and predicting it, and the test of whether the prediction holds."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from twin.core import Array
from twin.measurement.tree import children
from twin.metrics.metric import Metric, ScansNeeded
from twin.metrics.noise.caveats import is_undithered, noise_caveats, unpredicted_causes
from twin.metrics.noise.monte_carlo import Scatter, about_reference, formless, needed_repeats, require_noise, scatter
from twin.metrics.noise.prediction import noise_budget, noise_model, predicted_noise
from twin.metrics.noise.total import SETTLED, SLIGHT, NoiseFigures, noise_figures, predicted_figures, retaken
from twin.metrics.trial import Trial, rms

TEST_UNCERTAINTY = 0.025  # sought for the test of a prediction
MOST_REPEATS = 5  # of that test
RARE_REPEATS = 24  # where the noise may come from rare events
FALLBACK = "The noise is simulated, because its prediction does not hold here"


class NoiseMetric(Metric):
    """A metric whose figures come from repeated measurements, or else from their prediction alone."""

    method: Literal["simulated", "predicted"] | None = None
    """How the noise is found. `simulated` repeats the measurement. `predicted` uses a formula, which is fast and has no
    random scatter. If the formula does not hold, the noise is simulated, with a warning. Default: `simulated`, but
    `predicted` in the search of `twin optimize`."""

    def scans_needed(self) -> ScansNeeded:
        return "few" if self.method == "predicted" else "all"

    def predicts(self, trial: Trial) -> bool:
        """Whether the figures of this `trial` are predictions alone."""
        return self.method == "predicted" and not trial.once(why_not_predicted)

    def figures(self, trial: Trial, repeats: int | None) -> NoiseFigures:
        """The noise of this `trial`; where it is simulated, from so many `repeats`."""
        return predicted_figures(trial) if self.predicts(trial) else trial.once(noise_figures, repeats)

    def caveats(self, trial: Trial) -> Iterator[str]:
        is_noisy = trial.known_lab is not None and trial.truth.is_noisy
        if self.method == "predicted" and is_noisy and (why := trial.once(why_not_predicted)):
            yield f"{FALLBACK}: {why}."

    def caveats_within(self, trial: Trial, inside: Array, repeats: int | None) -> Iterator[str]:
        """All warnings about the `figures` of this `trial` from so many `repeats`, at the points that are `inside`."""
        yield from NoiseMetric.caveats(self, trial)
        yield from noise_caveats(trial, inside, self.figures(trial, repeats))


def why_not_predicted(trial: Trial) -> str:
    """Why the closed forms do not give the noise of this `trial`; nothing if they do.

    What is known to have no closed form is ruled out first. Then the run and a few repeats test the prediction.
    """
    require_noise(trial)
    if effects := formless(trial):
        return f"the noise of {' and '.join(f'`{name}`' for name in effects)} has no closed form"
    if is_undithered(trial):
        return "the noise is too small beside the digitiser's step"
    budget = noise_budget(trial)
    whole = float(sum(np.nansum(each) for each in budget.values()))
    if not whole > 0:
        return "the pipeline is not linear"
    names, steps = noise_model(trial).retaking(trial)
    for name in (name for name in names if name not in budget):
        if (found := retaken(trial, steps, name, 2, whole)) and np.nansum(found[0]["spectrum"]) > SLIGHT * whole:
            return f"the noise of the calibration data `{name}` has no closed form"
    may_hop = trial.spectra.attrs.get("ramp", "smooth") != "smooth"  # a wrong ZPD then scales the whole spectrum
    repeats = RARE_REPEATS if may_hop else min(needed_repeats(trial, TEST_UNCERTAINTY), MOST_REPEATS)
    # Where few repeats would do, and the systematic error is small, the run's own error is the test.
    if repeats <= 3 and _agrees(trial, about_reference(trial), 0.0, sigmas=2.5):
        return ""
    # Repeats keep their calibration data, so that share of the prediction does not show in them.
    kept = sum(budget.get(name, 0.0) for name in children(trial.measurement, "calibration"))
    if _agrees(trial, trial.once(scatter, repeats), kept, sigmas=3.5):
        return ""
    return f"a test finds other noise than predicted ({unpredicted_causes(trial)})"


def _agrees(trial: Trial, found: Scatter, kept: Array | float, sigmas: float) -> bool:
    """Whether the noise that was `found` is within so many `sigmas` of the prediction, less the variance `kept`.

    That must hold of its rms, and of the rms of its ratio to the prediction.
    """
    for variable, simulated in found.spectra.items():
        variance = predicted_noise(trial, variable) ** 2 - (kept if variable == "spectrum" else 0.0)
        expected, simulated = np.sqrt(variance[variance > 0]), simulated[variance > 0]
        for scale in (expected, np.ones(len(expected))) if expected.size else ():
            ratio, doubt = rms(simulated / scale) / rms(expected / scale), found.uncertainty((expected / scale) ** 2)
            if not (ratio > 0 and abs(math.log(ratio)) <= max(SETTLED, sigmas * doubt)):
                return False
    return True
