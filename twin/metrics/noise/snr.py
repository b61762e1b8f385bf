"""Signal-to-noise ratios."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, register
from twin.core.quantities import Band, Position
from twin.metrics.metric import Headline, Score
from twin.metrics.noise.method import NoiseMetric
from twin.metrics.noise.monte_carlo import SIGNAL, Repeats, require_noise
from twin.metrics.noise.prediction import true_response
from twin.metrics.noise.total import NoiseFigures
from twin.metrics.spectral_error import within
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum, rms
from twin.numerics.windows import window
from twin.pipeline.runner import run_pipeline


@register("snr")
class Snr(NoiseMetric):
    """The signal-to-noise ratio (SNR) of one scan's interferogram, and of the pipeline's spectrum.

    `interferogram` is the fringe amplitude at zero path difference, and `zpd_intensity` the whole signal there, each
    divided by the rms noise. `spectrum` is the peak divided by the rms noise, and `transmittance` is 1 divided by its
    rms noise. In a simulation, the noise is the scatter between repeated measurements, shown beside its prediction. The
    noise of the spectrum includes that of the calibration data. In a measured file, the noise comes from the
    differences between the scans.
    """

    automatic = True
    rank = 20
    fields = dict.fromkeys(("interferogram", "zpd_intensity", "spectrum", "channel", "transmittance"), "1")

    band: Band | None = None
    """The range for the spectrum's figures. Default: all of it."""
    at: Position | None = None
    """The channel whose SNR is given as a number. Default: the middle of the range."""
    repeats: Repeats | None = None
    """Number of repeated measurements. Default: enough for an uncertainty of 0.5 %, within a limit on the work."""

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        sentence = "The spectrum's peak is {spectrum} times its rms noise."
        yield Headline("Signal-to-noise ratio", "spectrum", sentence, rank=20)

    def score(self, trial: Trial) -> Score:
        inside = within(trial, self.band)
        if trial.known_truth is not None:
            require_noise(trial)
        if trial.known_lab is None:
            return _between_scans(trial, inside)
        found, scene, score = self.figures(trial, self.repeats), trial.truth.views[SCENE], Score()
        noise, theory = found.simulated["spectrum"], found.predicted["spectrum"]
        peak = _signal(trial)[inside].max()
        for field, signal, meaning in (
            ("interferogram", scene.fringe_amplitude, "fringe amplitude at ZPD over noise, in one scan"),
            ("zpd_intensity", scene.fringe_amplitude + scene.level, "whole signal at ZPD over noise, in one scan"),
        ):
            measured, predicted = (_over(signal, float(each[SIGNAL])) for each in (found.simulated, found.predicted))
            score.add(field, measured, "1", meaning, theory=predicted)
        measured, predicted = (_over(peak, rms(each[inside])) for each in (noise, theory))
        weights = theory[inside] ** 2 if np.nansum(theory) > 0 else np.ones(inside.sum())
        meaning, uncertainty = "the spectrum's peak over its rms noise", measured * found.uncertainty(weights, inside)
        score.add("spectrum", measured, "1", meaning, theory=predicted, uncertainty=uncertainty)
        self._per_channel(score, trial, found, theory, inside)
        if "transmittance" in found.simulated:
            expected = found.predicted["transmittance"][inside]
            measured_ratio = np.where(np.isfinite(expected), found.simulated["transmittance"][inside], np.nan)
            meaning = "1 over the transmittance's rms noise"
            score.add("transmittance", _over(1, rms(measured_ratio)), "1", meaning, theory=_over(1, rms(expected)))
        score.curve(
            "noise",
            noise,
            trial.units,
            "noise between repeats" if found.scatter else "predicted noise",
            wavenumber=trial.wavenumber,
        )
        return score.curve("noise_theory", theory, trial.units, "predicted noise", wavenumber=trial.wavenumber)

    def caveats(self, trial: Trial) -> Iterator[str]:
        if trial.known_lab is not None:
            yield from self.caveats_within(trial, within(trial, self.band), self.repeats)

    def _per_channel(self, score: Score, trial: Trial, found: NoiseFigures, theory: Array, inside: Array) -> None:
        """One channel's scatter is too uncertain, so the ratio to the prediction is pooled over its neighbours."""
        wavenumber, signal = trial.wavenumber, _signal(trial)
        at = float(np.mean(wavenumber[inside][[0, -1]])) if self.at is None else self.at
        if not wavenumber[0] <= at <= wavenumber[-1]:
            raise NotApplicable(f"{at:g} cm^-1 lies outside the result")
        shape = np.where(theory > 0, theory, np.nan) if np.nansum(theory) > 0 else np.ones(len(theory))
        size = max(len(wavenumber) // 8, 1)
        starts = np.clip(np.arange(len(wavenumber)) - size // 2, 0, len(wavenumber) - size)
        squares = (found.simulated["spectrum"] / shape) ** 2
        total, count = (np.append(0, np.nancumsum(each)) for each in (squares, np.isfinite(squares)))
        pooled = (total[starts + size] - total[starts]) / np.maximum(count[starts + size] - count[starts], 1)
        measured = signal / (shape * np.sqrt(np.where(pooled > 0, pooled, np.nan)))
        predicted, channel = signal / np.where(theory > 0, theory, np.nan), np.abs(wavenumber - at).argmin()
        value, meaning = measured[channel], f"signal over noise at {wavenumber[channel]:.6g} cm^-1"
        relative = found.uncertainty(np.ones(size), starts[channel] + np.arange(size))
        score.add("channel", value, "1", meaning, theory=predicted[channel], uncertainty=value * relative)
        score.curve("per_channel", measured, "1", "signal over noise", wavenumber=wavenumber)
        score.curve("per_channel_theory", predicted, "1", "predicted", wavenumber=wavenumber)


def _signal(trial: Trial) -> Array:
    """The size of the spectrum without noise. What a slow detector or a misalignment loses of it is no signal."""
    signal, truth = np.abs(mean_spectrum(trial.reference())), trial.truth
    if trial.is_calibrated or np.allclose(np.abs(truth.actual[0]), truth.response, rtol=1e-9, atol=0):
        return signal
    nominal = np.interp(trial.wavenumber, truth.nodes.wavenumber, truth.response)
    return np.asarray(signal * np.divide(true_response(trial), nominal, out=np.ones(len(signal)), where=nominal > 0))


def _over(signal: float, noise: float) -> float:
    return signal / noise if noise > 0 else np.nan


def _between_scans(trial: Trial, inside: Array) -> Score:
    """Scans also differ in slow ways that are no noise, so a smooth trend is taken out of each difference."""
    from scipy.signal import savgol_filter

    scans = trial.raw.sizes.get("scan", 1)
    span = 2 * round(16 / (trial.max_opd * (trial.wavenumber[1] - trial.wavenumber[0]))) + 1
    if scans < 2 or not 5 <= span <= len(trial.wavenumber):
        raise NotApplicable("it needs two or more scans, and 32 or more resolution elements")
    apart = run_pipeline(trial.measurement, [step for step in trial.steps if step.name != "coadd"])["spectrum"]
    if "scan" not in apart.dims:
        raise NotApplicable("the pipeline does not keep the scans apart")
    first = {"channel": 0} if "channel" in apart.dims else {}
    apart = apart.isel(first).isel(scan=slice(64))
    differences = apart.diff("scan").values.reshape(-1, len(trial.wavenumber)) / np.sqrt(2)
    differences = differences[np.isfinite(differences).all(axis=1)]
    # A running quadratic also takes the noise within about 9/(4·span) of the ZPD.
    kept = 1 - 9 / (4 * 32) / (2 * np.mean(window(trial.window, np.linspace(0, 1, 201)) ** 2))
    noise = rms((differences - savgol_filter(differences, span, 2))[:, inside]) / np.sqrt(kept)
    noise /= np.sqrt(trial.spectra.attrs.get("scans", 1))
    peak = np.nanmax(np.abs(mean_spectrum(trial.spectra["spectrum"].isel(first).values)[inside]))
    if not noise > 1e-14 * peak:
        raise NotApplicable("the scans do not differ")
    return Score().add("spectrum", peak / noise, "1", "the spectrum's peak over the rms noise between its scans")
