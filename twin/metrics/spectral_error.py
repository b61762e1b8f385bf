"""Accuracy against the truth."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, register
from twin.core.quantities import Band
from twin.measurement.tree import children, used_once
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.noise.prediction import lit, noise_model, predicted_noise
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum, rms
from twin.pipeline.runner import run_pipeline

PARTS = ("systematic_rms", "noise_rms")
PREDICTION_ERROR = 0.03  # of the predicted noise
MOST_GAIN = 1.5  # of the error when the noise is taken away. Beyond it, a step works only on noisy data.


def within(trial: Trial, band: tuple[float, float] | None) -> Array:
    """Which of the result's wavenumbers a metric looks at."""
    low, high = band or (0, np.inf)
    inside = (trial.wavenumber >= low) & (trial.wavenumber <= high)
    if not inside.any():
        raise NotApplicable(f"the result has no point from {low:g} to {high:g} cm^-1")
    return inside


def reference_of(trial: Trial, variable: str) -> Array:
    """The reference of `spectrum` or of `transmittance`."""
    if variable == "spectrum":
        return trial.reference()
    background = trial.reference("background")
    return np.asarray(trial.reference() / np.where(lit(background), background, np.nan))


@register("spectral_error")
class SpectralError(Metric):
    """The difference from the spectrum of a perfect instrument, as a fraction of its peak, over all scans and pixels.

    That reference is the true spectrum, seen through the ideal line shape of the pipeline's window. `max` is the
    largest error and `rms` its root mean square. `systematic_rms` is the error of the same measurement without noise,
    and `noise_rms` is what the noise adds. After `ratio`, these fields describe the transmittance, wherever the
    background has at least a thousandth of its peak. The fields that start with `spectrum_` then describe the spectrum.
    """

    automatic = True
    rank = 10
    fields = {prefix + name: "1" for prefix in ("", "spectrum_") for name in ("max", "rms", *PARTS)}

    band: Band | None = None
    """The range to score. Default: all of it."""

    def score(self, trial: Trial) -> Score:
        inside, score = within(trial, self.band), Score()
        present = np.where(np.isnan(trial.spectra["spectrum"].values).all(axis=-1, keepdims=True), np.nan, 1.0)
        for variable in dict.fromkeys((trial.variable, "spectrum")):
            reference, units = reference_of(trial, variable), trial.spectra[variable].attrs["units"]
            curve = "" if variable == "spectrum" else f"{variable}_"
            mean = mean_spectrum(reference * present)
            score.curve(f"{curve}reference", mean, units, "reference", wavenumber=trial.wavenumber)
            if (lasting := _compare(score, trial, variable, reference, inside)) is not None:
                meaning = "error without noise"
                score.curve(f"{curve}systematic", mean_spectrum(lasting), units, meaning, wavenumber=trial.wavenumber)
        return score

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        """Each label names its quantity, so that no row sets a spectrum beside a transmittance."""
        quantities = {"spectrum": "spectrum_", "transmittance": ""} if "spectrum_max" in score else {"spectrum": ""}
        for quantity, prefix in quantities.items():
            sentence = f"The largest error is {{max:percent}} of the {quantity}'s peak"
            if float(score.get("noise_rms", 0)) > 0:
                sentence += ". As an rms, {systematic_rms:percent} is systematic and {noise_rms:percent} is noise."
            else:
                sentence += ", and the rms error is {rms:percent}."
                sentence += " All of it is systematic: the simulation has no noise." * ("noise_rms" in score)
            title = quantity.capitalize()
            yield Headline(f"{title}: largest error", f"{prefix}max", "" if prefix else sentence, "peak", 30)
            if f"{prefix}noise_rms" not in score:  # a result of release 0.1.0
                yield Headline(f"{title}: rms error", f"{prefix}rms", form="peak", rank=30)
            yield Headline(f"{title}: systematic, rms", f"{prefix}systematic_rms", form="peak", rank=30)
            if float(score.get("noise_rms", 0)) > 0:
                yield Headline(f"{title}: noise, rms", f"{prefix}noise_rms", form="peak", rank=30)


def _without_noise(trial: Trial) -> xr.Dataset | None:
    """The pipeline's result for the same measurement without noise. None where that cannot be had."""
    if trial.known_lab is None:
        return None
    noise = trial.truth.views[SCENE].noise
    dither = np.sqrt(sum(np.mean(variance) for effect, (variance, _) in noise.items() if effect != "quantization"))
    retaken, steps = noise_model(trial).retaking(trial)
    kept = {f"calibration/{name}": data for name, data in children(trial.measurement, "calibration").items()}
    try:
        with used_once(trial.lab.without_noise(float(dither), kept, retaken)) as measurement:
            spectra = run_pipeline(measurement, steps)
    except InputError:
        return None
    is_alike = spectra["spectrum"].shape == trial.spectra["spectrum"].shape
    return spectra if is_alike and np.allclose(spectra["wavenumber"], trial.wavenumber, rtol=1e-9, atol=0) else None


def _compare(score: Score, trial: Trial, variable: str, reference: Array, inside: Array) -> Array | None:
    """Add the fields of one `variable`. Gives its error without noise, if a further run has shown it."""
    peak = np.nanmax(np.abs(reference[..., inside]), initial=0)
    error = (trial.spectra[variable].values - reference)[..., inside]
    if peak == 0 or not np.isfinite(error).any():
        raise NotApplicable("the reference is zero")
    prefix = "" if variable == trial.variable else "spectrum_"

    def add(field: str, size: float, meaning: str, **beside: float) -> None:
        shares = {name: each / peak for name, each in beside.items()}
        score.add(prefix + field, size / peak, "1", f"{meaning}, over the {variable}'s peak", **shares)

    whole, has_form = rms(error), bool(trial.truth.views[SCENE].noise)
    predicted = rms(predicted_noise(trial, variable)[inside]) if has_form else np.nan
    add("max", np.nanmax(np.abs(error)), "largest error")
    add("rms", whole, "rms error" + " (in theory, noise alone)" * has_form, theory=predicted)
    lasting, systematic, noise = None, whole, 0.0
    if trial.truth.is_noisy:
        if (quiet := trial.once(_without_noise)) is not None:
            lasting = quiet[variable].values - reference
            systematic = rms(np.where(np.isnan(error), np.nan, lasting[..., inside]))
            noise = rms(error - lasting[..., inside])
        if lasting is None or not systematic <= MOST_GAIN * whole:
            systematic, doubt = _beyond_noise(trial, whole, predicted, inside)
            add("systematic_rms", systematic, "rms error that the predicted noise does not explain", uncertainty=doubt)
            add("noise_rms", np.minimum(predicted, whole), "predicted rms noise")
            return None
    add("systematic_rms", systematic, "rms error without noise")
    add("noise_rms", noise, "rms of what the noise adds")
    return lasting


def _beyond_noise(trial: Trial, whole: float, predicted: float, inside: Array) -> tuple[float, float]:
    """√(whole² − predicted²), and its standard uncertainty. Both are NaN without a prediction."""
    records = trial.spectra["spectrum"].size / len(inside) / trial.spectra.sizes.get("scan", 1)
    draws = records * max(np.ptp(trial.wavenumber[inside]) * trial.max_opd, 1)  # one for each 1/L, under a window
    size = np.sqrt(np.maximum(whole**2 - predicted**2, 0))
    variance = 2 * predicted * np.sqrt(predicted**2 * (PREDICTION_ERROR**2 + 0.5 / draws) + size**2 / draws)
    return float(size), float(np.sqrt(size**2 + variance) - size)
