"""The whole noise of a result, simulated and predicted, and its budget by cause.

Some causes have no closed form: effects that state none, the steps' estimates of the ZPD and the phase, and most
calibration data. Their shares come from further runs, and stand in both figures.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, track
from twin.measurement.tree import children, group
from twin.metrics.noise.fixed_phase import with_phase_held
from twin.metrics.noise.monte_carlo import SIGNAL, Scatter, formless, runs, scatter, variances
from twin.metrics.noise.prediction import noise_budget, noise_model, predicted_noise
from twin.metrics.trial import Trial
from twin.pipeline import Step
from twin.pipeline.runner import run_pipeline

SLIGHT = 0.02  # of the variance: a share that needs no closer look
SETTLED = 0.03  # within which a closed form must be seen to hold, for no further cause to be sought
RETAKES = 16  # of calibration data, at most
LASER_CHANNELS = ("laser", "reference")

Variances = dict[str, Array]
"""The variance of `spectrum`, `transmittance` and the raw `signal`."""


@dataclass(frozen=True, eq=False)
class NoiseFigures:
    simulated: dict[str, Array]
    """The standard deviation of `spectrum`, of `transmittance` if there is one, and of the raw `signal`."""
    predicted: dict[str, Array]
    budget: dict[str, Array]
    """By cause, the predicted variance of the spectrum."""
    scatter: Scatter | None
    """The scatter between repeats with the same calibration data. None where the prediction stands alone."""
    doubts: Sequence[tuple[Array, float]]
    """For each cause that further runs have shown: its variance of the spectrum, and its fewest independent draws."""

    def uncertainty(self, weights: Array, points: Array) -> float:
        """The relative standard uncertainty of a simulated figure over some `points`, which have these `weights`."""
        if self.scatter is None:
            return math.nan
        total = np.nansum(self.simulated["spectrum"][points] ** 2) or 1.0
        others = sum((np.nansum(share[points]) / total) ** 2 / (2 * draws) for share, draws in self.doubts)
        return math.sqrt(self.scatter.uncertainty(weights) ** 2 + others)


def _total(variance: Variances) -> float:
    return float(np.nansum(variance["spectrum"]))


def _closed_form(trial: Trial, variables: Sequence[str]) -> Variances:
    signal = trial.truth.views[SCENE].noise_variance.mean()
    return {name: predicted_noise(trial, name) ** 2 for name in variables} | {SIGNAL: np.asarray(signal)}


def _stages(trial: Trial) -> Iterator[tuple[str, frozenset[str], Sequence[Step]]]:
    """Each cause without a closed form, with the quiet effects and the steps that leave out it and those before."""
    quiet: frozenset[str] = frozenset()
    for effect in formless(trial):
        yield effect, (quiet := quiet | {effect}), trial.steps
    channels = [name for name in LASER_CHANNELS if name in trial.raw]
    if channels and not group(trial.lab.measure(noise=True, repeat=1), "raw")[channels].equals(trial.raw[channels]):
        quiet |= {"reference_laser", trial.lab.simulator.hardware.instrument.name}
        yield "reference_laser", quiet, trial.steps
    if held := with_phase_held(trial.steps, lambda: trial.lab.clean):
        yield "phase_estimate", quiet, held


def _further_shares(trial: Trial, found: Scatter, left: Variances, expected: Array) -> dict[str, Variances]:
    """By how much the scatter falls without each cause, in repeats that otherwise draw the same noise."""
    shares: dict[str, Variances] = {}
    whole, effects = _total(left), formless(trial)
    doubt = 2 * found.uncertainty(expected if np.nansum(expected) > 0 else np.ones(len(expected)))
    stages = _stages(trial)
    while len(shares) < len(effects) or abs(_total(left) - np.nansum(expected)) > 2 * (SETTLED - doubt) * whole:
        if (stage := next(stages, None)) is None:
            break
        cause, quiet, steps = stage
        repeats = track(range(found.repeats), found.repeats, f"Repeating it without {cause}")
        without = variances(runs(trial, repeats, steps, quiet))
        shares[cause], left = {name: left[name] - without[name] for name in left}, without
    return {cause: each for cause, each in shares.items() if cause in effects or abs(_total(each)) > SLIGHT * whole}


def retaken(trial: Trial, steps: Sequence[Step], name: str, most: int, whole: float) -> tuple[Variances, int] | None:
    """The variance from one group of the calibration data, and its degrees of freedom. None if it has no noise."""
    taken = [(trial.measurement, trial.spectra)]
    for repeat in track(range(1, most + 1), most, f"Retaking the calibration data `{name}`"):
        if (data := trial.lab.retaken(name, repeat)).equals(children(trial.measurement, "calibration")[name]):
            return None
        measurement = trial.measurement.copy()
        measurement[f"calibration/{name}"] = xr.DataTree(data)
        taken.append((measurement, run_pipeline(measurement, steps)))
        share, draws = variances(taken), len(taken) - 1
        if _total(share) <= SLIGHT / 4 * draws * (whole + _total(share)):
            break
    return share, draws


def noise_figures(trial: Trial, repeats: int | None) -> NoiseFigures:
    """With `repeats` None: as many as bring the uncertainty to half a percent, where that is affordable."""
    found, budget = trial.once(scatter, repeats), noise_budget(trial)
    simulated = {name: each**2 for name, each in found.spectra.items()} | {SIGNAL: np.asarray(found.signal**2)}
    predicted, whole = _closed_form(trial, list(found.spectra)), _total(simulated)
    calibrations = children(trial.measurement, "calibration")
    expected = predicted["spectrum"] - sum(budget.get(name, 0.0) for name in calibrations)
    shares = _further_shares(trial, found, simulated, expected) if "enhanced" not in trial.spectra.attrs else {}
    scans = trial.spectra.sizes.get("scan", 1)
    doubts = [(each["spectrum"], float(scans * (found.repeats - 1))) for each in shares.values()]
    names, steps = noise_model(trial).retaking(trial)
    for name in names:
        if again := retaken(trial, steps, name, min(found.repeats - 1, RETAKES), whole):
            share, draws = again
            simulated = _added(simulated, share)
            # The noise of flats differs from pixel to pixel, as a frame's does. That of a fit has few modes.
            points = found.draws_per_point * len(trial.wavenumber) / (found.repeats - 1) / scans
            doubts.append((share["spectrum"], draws * (max(points, 1.0) if name == "flats" else 1.0)))
            if name not in budget and _total(share) > 0:
                shares[name] = share
    for cause, share in shares.items():
        predicted, budget[cause] = _added(predicted, share), np.maximum(share["spectrum"], 0)
    return NoiseFigures(_deviations(simulated), _deviations(predicted), budget, found, doubts)


def predicted_figures(trial: Trial) -> NoiseFigures:
    """The closed forms of this `trial` alone, which also stand in the place of the simulated figures."""
    predicted = _deviations(_closed_form(trial, list(dict.fromkeys(("spectrum", trial.variable)))))
    return NoiseFigures(predicted, predicted, noise_budget(trial), None, ())


def _deviations(variance: Variances) -> dict[str, Array]:
    return {name: np.sqrt(np.maximum(each, 0)) for name, each in variance.items()}


def _added(first: Mapping[str, Array], second: Mapping[str, Array]) -> Variances:
    return {name: each + second[name] for name, each in first.items()}
