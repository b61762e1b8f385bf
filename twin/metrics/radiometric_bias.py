"""The systematic error of a calibrated radiance, as a temperature."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import Array, register
from twin.core.names import SPECTRAL_RADIANCE
from twin.core.quantities import Band, Temperature
from twin.measurement.schedule import is_scheduled
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.spectral_error import within
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.physics.planck import brightness_temperature, planck, planck_slope

SIGNIFICANCE = 5.0  # standard deviations
MATTERS = 1e-3  # K
FAINT = 1e-100  # W/(m² sr cm⁻¹), below which a radiance has no temperature that a float can follow
_PARTS = 32  # of the band, whose scatter shows the noise


@register("radiometric_bias")
class RadiometricBias(Metric):
    """The mean error of the brightness temperature, over the band and all spectra. A positive value means too warm.

    It is taken from the same measurement without noise, because noise would bias it, and a negative radiance has no
    temperature. `noisy_kelvin` adds the mean of this run's noise, divided by the slope dB/dT of Planck's law. A stored
    simulation cannot be run again, so its whole error is divided by dB/dT.
    """

    automatic = True
    rank = 12
    fields = {
        **dict.fromkeys(("kelvin", "kelvin_max", "noisy_kelvin"), "K"),
        **dict.fromkeys(("relative", "relative_max"), "1"),
        "radiance": SPECTRAL_RADIANCE,
    }

    band: Band | None = None
    """The range to score. Default: all of it."""
    temperature: Temperature | None = None
    """Temperature of the blackbody to which the radiance error is referred, as in a sounder's specification. By
    default, the error is referred to the scene's own radiance at each wavenumber."""

    def suits(self, trial: Trial) -> bool:
        return trial.is_calibrated and is_scheduled(trial.raw)

    def score(self, trial: Trial) -> Score:
        if trial.units != SPECTRAL_RADIANCE:
            raise NotApplicable("the spectrum is no radiance: it needs the views `hot` and `cold`, and `calibrate`")
        wavenumber, inside, (base, kelvin) = trial.wavenumber, within(trial, self.band), self._base(trial)
        clean = trial.once(_without_noise)
        error = (trial.spectra["spectrum"].values if clean is None else clean) - trial.reference()
        if clean is None:
            bias = error / planck_slope(wavenumber, kelvin)
        else:  # as a radiance falls to zero, so does its temperature
            bias = np.where(base + error <= 0, 0.0, brightness_temperature(wavenumber, base + error)) - kelvin
        if not np.isfinite(bias[..., inside]).any():
            raise NotApplicable("the scene is dark there, and has no brightness temperature: give `temperature`")
        score, at = Score(), f", at {self.temperature:g} K" if self.temperature else ""
        for name, values, units, meaning in (
            ("kelvin", bias, "K", f"error of the brightness temperature{at}"),
            ("relative", error / base, "1", f"error over the radiance{at}"),
        ):
            doubt = _mean_and_noise(values[..., inside])[1] if clean is None else np.nan
            score.add(name, np.nanmean(values[..., inside]), units, f"mean {meaning}", uncertainty=doubt)
            curve = mean_spectrum(values[..., inside])
            score.curve(f"{name}_curve", curve, units, f"mean {meaning}", wavenumber=wavenumber[inside])
            if clean is not None:
                score.add(f"{name}_max", np.nanmax(np.abs(values[..., inside])), units, f"largest {meaning}")
        score.add("radiance", np.nanmean(error[..., inside]), SPECTRAL_RADIANCE, "mean error of the radiance")
        if clean is not None and trial.truth.is_noisy:
            added, doubt = self._from_noise(trial, clean)
            total = np.nanmean(bias[..., inside]) + added
            score.add("noisy_kelvin", total, "K", "mean error with this run's noise", uncertainty=doubt)
        return score

    def _base(self, trial: Trial) -> tuple[Array, Array]:
        """The radiance that the errors refer to, and its brightness temperature. Both are NaN where it is dark."""
        base = planck(trial.wavenumber, self.temperature) if self.temperature else trial.reference()
        base = np.where(base > FAINT, base, np.nan)
        return base, brightness_temperature(trial.wavenumber, base)

    def _from_noise(self, trial: Trial, clean: Array) -> tuple[float, float]:
        noise = (trial.spectra["spectrum"].values - clean) / planck_slope(trial.wavenumber, self._base(trial)[1])
        return _mean_and_noise(noise[..., within(trial, self.band)])

    def caveats(self, trial: Trial) -> Iterator[str]:
        clean, inside = trial.once(_without_noise), within(trial, self.band)
        base = self._base(trial)[0]
        is_dark = np.isnan(base) | (False if clean is None else base + clean - trial.reference() <= 0)
        if (share := is_dark[..., inside].mean()) > 0:
            yield (
                f"radiometric_bias: even without noise, {100 * share:.2g} % of the points have no brightness "
                "temperature, so its mean error says little. Give the metric a `temperature`, or a brighter `band`."
            )
        if clean is not None and trial.truth.is_noisy:
            added, doubt = self._from_noise(trial, clean)
            if abs(added) > max(SIGNIFICANCE * doubt, MATTERS):
                yield (
                    f"radiometric_bias: noise moves this run's mean error by {added:.2g} K, where white noise would "
                    f"give {doubt:.2g} K. `kelvin` leaves that out; see `noisy_kelvin`. The usual causes are an effect "
                    "that changes whole scans, a step that estimates from the data, and a digitiser that clips."
                )

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        sentence = "The brightness temperature is off by {kelvin} on average."
        yield Headline("Radiometric bias", "kelvin", sentence, rank=25)
        yield Headline("Largest bias of the radiance", "relative_max", form="percent", rank=26)


def _without_noise(trial: Trial) -> Array | None:
    """The pipeline's spectra of the same measurement without noise. None if it cannot be simulated again."""
    if not trial.truth.is_noisy:
        return trial.spectra["spectrum"].values
    return trial.process(trial.lab.clean)["spectrum"].values if trial.known_lab else None


def _mean_and_noise(values: Array) -> tuple[float, float]:
    """Their mean, and its standard uncertainty from the differences between neighbouring parts of the band."""
    curve = mean_spectrum(values)
    curve = curve[np.isfinite(curve)]
    if len(curve) < 2:
        return float(curve.sum()), np.nan
    parts = np.array([part.mean() for part in np.array_split(curve, min(_PARTS, len(curve)))])
    return float(curve.mean()), float(np.sqrt(np.mean(np.diff(parts) ** 2) / (2 * len(parts))))
