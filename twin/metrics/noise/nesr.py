"""Noise as a radiance and as a temperature."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, register
from twin.core.names import RADIANCE, SPECTRAL_RADIANCE
from twin.core.quantities import Band, Temperature
from twin.metrics.metric import Headline, Score
from twin.metrics.noise.method import NoiseMetric
from twin.metrics.noise.monte_carlo import Repeats, require_noise
from twin.metrics.noise.prediction import true_response
from twin.metrics.spectral_error import within
from twin.metrics.trial import NotApplicable, Trial, rms
from twin.physics.planck import brightness_temperature, planck_slope


@register("nesr")
class Nesr(NoiseMetric):
    """The noise-equivalent spectral radiance (NESR) and temperature difference (NEdT).

    Both are given as curves, and as rms over the band. NEdT is NESR/(dB/dT), where B is Planck's law. Each is the
    scatter between repeated measurements, shown beside its prediction. The noise of the calibration data counts too.
    After `calibrate`, so does the noise of the hot and cold views. Without that step, the noise of the spectrum is
    divided by the true response.
    """

    automatic = True
    rank = 25
    fields = {"nesr": SPECTRAL_RADIANCE, "nedt": "K", "temperature": "K"}

    band: Band | None = None
    """The range to average over. Default: all of it."""
    temperature: Temperature | None = None
    """The temperature at which the NEdT holds. Default: the scene's median brightness temperature."""
    repeats: Repeats | None = None
    """Number of repeated measurements. Default: enough for an uncertainty of 0.5 %, within a limit on the work."""

    def suits(self, trial: Trial) -> bool:
        return trial.is_calibrated or trial.raw["signal"].attrs["units"] != RADIANCE

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        yield Headline("Noise as a radiance (NESR)", "nesr", "The noise equals a radiance of {nesr} (NESR).", rank=20)
        sentence = "The noise equals {nedt} in a scene of {temperature} (NEdT)."
        if float(score.get("nedt", 0)) < float(score.get("temperature", 0)) / 4:  # beyond that, dB/dT means little
            yield Headline("Noise as a temperature (NEdT)", "nedt", sentence, rank=20)

    def score(self, trial: Trial) -> Score:
        require_noise(trial)
        trial.require_zpd()
        if (fitted := trial.lab.simulator.hardware.instrument.response) and fitted.includes_source:
            raise NotApplicable("the instrument's response includes a source of unknown radiance")
        wavenumber, inside, found = trial.wavenumber, within(trial, self.band), self.figures(trial, self.repeats)
        response = np.ones(len(wavenumber)) if trial.is_calibrated else true_response(trial)
        response = np.where(response > 1e-6 * response.max(), response, np.nan)
        measured, theory = found.simulated["spectrum"] / response, found.predicted["spectrum"] / response
        if not np.isfinite(measured[inside]).any():
            raise NotApplicable("the instrument does not respond there")
        score, temperature = Score(), self.temperature or _scene_temperature(trial, inside)
        scales = {"nesr": (np.ones(len(wavenumber)), SPECTRAL_RADIANCE, "noise-equivalent spectral radiance")}
        if np.isfinite(temperature):
            slope = planck_slope(wavenumber, temperature)
            scales["nedt"] = (np.where(slope > 1e-100, slope, np.nan), "K", "noise-equivalent temperature difference")
        for name, (scale, units, meaning) in scales.items():
            value, expected = rms((measured / scale)[inside]), (theory / scale)[inside]
            predicted = uncertainty = np.nan
            if np.nansum(expected) > 0:
                predicted = rms(expected)
                uncertainty = value * found.uncertainty((expected / predicted) ** 2, inside)
            score.add(name, value, units, f"{meaning}, rms over the band", theory=predicted, uncertainty=uncertainty)
            score.curve(f"{name}_curve", measured / scale, units, meaning, wavenumber=wavenumber)
            score.curve(f"{name}_curve_theory", theory / scale, units, "predicted", wavenumber=wavenumber)
        for effect, variance in found.budget.items():
            part = np.sqrt(variance) / response
            score.curve(f"from_{effect}", part, SPECTRAL_RADIANCE, effect, wavenumber=wavenumber)
        return score.add("temperature", temperature, "K", "at which the NEdT holds")

    def caveats(self, trial: Trial) -> Iterator[str]:
        return self.caveats_within(trial, within(trial, self.band), self.repeats)


def _scene_temperature(trial: Trial, inside: Array) -> float:
    radiance, nodes = trial.truth.views[SCENE].mean, trial.truth.nodes
    wavenumber = trial.wavenumber[inside]
    found = brightness_temperature(wavenumber, np.interp(wavenumber, nodes.wavenumber, radiance * ~nodes.is_line))
    return float(np.median(found))
