"""Designs whose noise figures are right for the model, and would mislead."""

import math
from collections.abc import Iterator

import numpy as np

from twin.core import SCENE, Array
from twin.core.spectral import LIGHT_SPEED
from twin.metrics.noise.prediction import noise_budget, noise_model
from twin.metrics.noise.total import NoiseFigures
from twin.metrics.trial import Trial, rms
from twin.physics.planck import PLANCK

MATTERS = 1.05  # a factor on the noise, from which its cause gets a warning

NOT_PREDICTED = {
    "nonlinearity": "changes the detector's gain with the light",
    "saturation": "clips the noise with the signal",
    "quantization": "rounds much alike in each repeat",
    "pixel_response": "scales each element's signal and noise",
    "clock_jitter": "is taken to first order",
    "sampling_jitter": "is taken to first order",
    "magnitude": "is not linear where the signal is weak",
    "forman": "takes its filter from the noisy data",
    "linearize": "scales the noise with the signal",
    "despike": "replaces the largest noise",
    "correct_brightness": "divides by a level that is noisy too",
    "calibrate": "divides by `hot` minus `cold`, which must be far above its noise",
}


def noise_caveats(trial: Trial, inside: Array, figures: NoiseFigures) -> Iterator[str]:
    """Warnings about the noise `figures` of this `trial`, over the wavenumbers that are `inside`."""
    variances = trial.truth.views[SCENE].noise
    yield from list(_dither(trial)) or _disagreement(trial, inside, figures)
    yield from noise_model(trial).caveats(trial, inside)
    if "photon_noise" in variances:
        yield from _roll_off(trial, inside)
    elif "detector_noise" in variances:
        yield from _photon_limit(trial)


def _noise_in_steps(trial: Trial) -> float:
    """The rms of all other noise, over the digitiser's step."""
    variances = {name: each.mean() * colour.mean() for name, (each, colour) in trial.truth.views[SCENE].noise.items()}
    rounding = variances.pop("quantization", 0.0)
    return math.sqrt(sum(variances.values()) / (12 * rounding)) if rounding > 0 else math.inf


def is_undithered(trial: Trial) -> bool:
    """Whether the noise of this `trial` is too small to make the digitiser's rounding random."""
    return _noise_in_steps(trial) < 0.5


def _dither(trial: Trial) -> Iterator[str]:
    if is_undithered(trial):
        yield (
            f"The noise is only {_noise_in_steps(trial):.2g} of the ADC's step, so its rounding is much "
            "the same in each repeat. The scatter between them misses that error, and more scans do not lower it as "
            "predicted. Use more bits, or a narrower range."
        )


def _disagreement(trial: Trial, inside: Array, figures: NoiseFigures) -> Iterator[str]:
    simulated, predicted = (each["spectrum"][inside] for each in (figures.simulated, figures.predicted))
    if figures.scatter is None or not (rms(predicted) > 0 and rms(simulated) > 0):
        return
    ratio, uncertainty = rms(simulated) / rms(predicted), figures.uncertainty(predicted**2, inside)
    if abs(math.log(ratio)) <= max(MATTERS - 1, 0.02 + 3 * uncertainty):
        return
    yield (
        f"The simulated noise is {ratio:.3g} ± {ratio * uncertainty:.2g} times the predicted one. Trust the "
        f"simulated figure. What the prediction may miss here: {unpredicted_causes(trial)}."
    )


def unpredicted_causes(trial: Trial) -> str:
    """The steps and effects of this `trial` that the prediction does not follow in full."""
    present = {each.name for each in (*trial.lab.simulator.hardware.effects, *trial.steps)}
    reasons = {**NOT_PREDICTED, **noise_model(trial).unpredicted}
    causes = [f"`{name}` {why}" for name, why in reasons.items() if name in present]
    cause = "; ".join(causes) or "a step that is not linear, or an effect that changes the response along the path"
    if not type(trial.lab.simulator.hardware.instrument).__module__.startswith("twin."):
        cause += "; or this type's own steps, which need a `noise_gain` or a `NoiseModel`"
    return cause


def _signal(trial: Trial) -> Array:
    """The scene's unmodulated signal from each node, with the instrument's own light."""
    hardware, nodes = trial.lab.simulator.hardware, trial.truth.nodes
    glow = sum(np.abs(effect.emitted(nodes.wavenumber, hardware.setup)) for effect in hardware.effects)
    radiance = trial.truth.views[SCENE].mean + glow * ~nodes.is_line
    return np.asarray(radiance * nodes.weight * hardware.instrument.gain(nodes.wavenumber, hardware.setup))


def _roll_off(trial: Trial, inside: Array) -> Iterator[str]:
    """The default roll-off suits the scan's length. It is no figure of the user's, so it must not set their noise."""
    hardware = trial.lab.simulator.hardware
    variances = {name: np.nansum(each[inside]) for name, each in noise_budget(trial).items()}
    if hardware.instrument.roll_off is not None or not variances["photon_noise"]:
        return
    setup, wavenumber, signal = hardware.setup, trial.truth.nodes.wavenumber, _signal(trial)
    outside = signal[(wavenumber < setup.band[0]) | (wavenumber > setup.band[1])].sum()
    share = outside / (signal.sum() + (setup.readout.dark if setup.readout else 0) or 1)
    excess = max(1 - share * variances["photon_noise"] / sum(variances.values()), 1e-12) ** -0.5
    if excess > MATTERS:
        width = max(setup.band[0] - setup.span[0], setup.span[1] - setup.band[1])
        yield (
            f"{share:.0%} of the signal is light beyond the band, in a default roll-off of {width:.3g} cm^-1. "
            f"It raises the noise {excess:.3g} times. Give the real filter's `roll_off`, or its transmittance."
        )


def _photon_limit(trial: Trial) -> Iterator[str]:
    """Even if every photon counts, light of the power P has the noise √(2·P·hcσ·Δf)."""
    hardware = trial.lab.simulator.hardware
    detector, readout = hardware.instrument.detector, hardware.setup.readout
    if detector is None or readout is None or readout.electron or not readout.noise:
        return
    if "photon_noise" in hardware.instrument.effects:  # switched off on purpose
        return
    wavenumber = trial.truth.nodes.wavenumber
    per_watt = detector.response(wavenumber, hardware.setup.band, readout.integration_time)
    least = math.sqrt(2 * readout.bandwidth * abs(_signal(trial) @ (per_watt * PLANCK * LIGHT_SPEED * wavenumber)))
    least = math.hypot(least, math.sqrt(trial.lab.simulator.view(SCENE).bunching))
    if least > readout.noise:
        yield (
            f"The light's own photon noise is at least {least / readout.noise:.3g} times the detector's, and is not "
            "simulated, so the noise is too low. Give `quantum_efficiency`, or a `responsivity` in A/W; or accept "
            "it with `photon_noise: false`."
        )
