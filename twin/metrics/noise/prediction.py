"""Noise in a spectrum, propagated analytically from each effect's noise in the interferogram."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from twin.core import SCENE, Array
from twin.core.registry import Plugin, part_of
from twin.io.instrument_type import instrument_type
from twin.measurement.tree import children
from twin.metrics.noise.references import effective_scans
from twin.metrics.trial import Trial, mean_spectrum
from twin.models.effect import hooking
from twin.numerics.line_shape import through_line_shape
from twin.numerics.synthesis import FourierSum
from twin.numerics.weights import integration_weights
from twin.numerics.windows import window
from twin.pipeline import Step

LIT = 1e-3  # of a background's peak


def lit(background: Array) -> Array:
    """Where a background is bright enough to divide by."""
    return np.asarray(background > LIT * background.max())


def sample_weights(trial: Trial) -> Array:
    """aₙ in S(σ) = Σ aₙ Iₙ exp(−2πiσxₙ). All callers of a trial share the array."""
    return trial.once(_weights)


def _weights(trial: Trial) -> Array:
    opd = trial.opd
    if "zpd" in trial.spectra and "opd" in trial.raw.dims:  # window and ramp are centred on it
        opd = opd - np.median(np.nan_to_num(trial.spectra["zpd"].values))
    ramp, reach = trial.spectra.attrs.get("ramp", "smooth"), trial.spectra.attrs.get("ramp_reach")
    cells = integration_weights(opd, trial.max_opd, ramp, reach)
    return np.asarray(2 * cells * window(trial.window, opd / trial.max_opd))


def _deconvolution(trial: Trial, terms: Array) -> Array | float:
    """The rise of the variance where a step has divided out a loss of the fringes."""
    if "fringe_noise_gain" not in trial.spectra or not terms.any():
        return 1.0
    some, gains = trial.once(_fringe_gains)
    return np.asarray(np.interp(trial.wavenumber, some, [terms @ each for each in gains]) / terms.sum())


def _fringe_gains(trial: Trial) -> tuple[Array, list[Array]]:
    """Some wavenumbers, and at each the factor on the variance of every sample."""
    gain, some = trial.spectra["fringe_noise_gain"], np.linspace(trial.wavenumber[0], trial.wavenumber[-1], 33)
    fringes, values, path = gain["fringes"].values, gain.values, np.abs(trial.opd)
    return some, [np.interp(each * path, fringes, values) for each in some]


def along_path(trial: Trial, view: str, variance: Array) -> tuple[Array, float]:
    """The variance at each path that is transformed, and the step between the samples that the noise fell on."""
    light, opd = trial.truth.views[view], trial.opd
    if len(variance) == len(opd) and "opd" in trial.raw.dims:
        return variance, float(np.diff(opd).mean())
    if len(variance) != len(light.path):
        return np.full(len(opd), variance.mean()), float(np.diff(opd).mean())
    order = np.argsort(light.path)  # the steps have resampled the record
    step = float(np.ptp(light.path)) / (len(order) - 1)
    return np.interp(opd - light.zpd[0], light.path[order], variance[order]), step


class NoiseModel(Plugin):
    """Predicts the noise of a spectrum in closed form, from the noise that the effects state for each sample.

    This class serves every type whose records are interferograms. A type with other raw data, or with steps that mix
    its samples, registers a subclass under the type's own name. Types that derive from it inherit the model. Where the
    prediction misses the simulated noise, the metrics `snr` and `nesr` warn.

    In all methods, `trial` is the `Trial` that is being scored, and `view` is the name of a view.
    """

    kind = "noise model"
    unpredicted: ClassVar[Mapping[str, str]] = {}
    """By the name of one of the type's steps or effects: why the prediction may miss what it does to the noise."""

    def budget(self, trial: Trial, view: str) -> dict[str, Array]:
        """Return the variance of one scan's real spectrum of this `view` in the `trial`, by effect and wavenumber."""
        share = float(np.sum(trial.spectra["target"].values ** 2)) if "target" in trial.spectra else 1.0
        noise = trial.truth.views[view].noise
        return {effect: share * self.propagated(trial, view, *each) for effect, each in noise.items()}

    def propagated(self, trial: Trial, view: str, variance: Array, colour: Array) -> Array:
        """Carry one effect's noise to the spectrum: ½ Σ aₙ² vₙ [1 + cos 2(2πσxₙ + φ)], times the noise's colour.

        aₙ is the weight of the sample at the path xₙ in the transform, vₙ is its variance, and φ is the phase.

        Parameters
        ----------
        trial : Trial
            The result that is being scored.
        view : str
            The name of the view.
        variance : numpy.ndarray
            The variance of each raw sample, in the square of the signal's unit.
        colour : numpy.ndarray
            The relative power of the noise at the frequencies of a record's real FFT.

        Returns
        -------
        numpy.ndarray
            The variance of one scan's real spectrum at each wavenumber, in the square of the spectrum's unit.
        """
        on_path, tint = self.on_path(trial, view, variance, colour)
        terms = sample_weights(trial) ** 2 * (on_path * trial.spectra.attrs.get("noise_gain", 1.0))
        total = terms.sum() * (1 + self.in_phase(trial, view, variance)) * _deconvolution(trial, terms)
        return np.asarray(np.maximum(total, 0) / 2 * tint)

    def on_path(self, trial: Trial, view: str, variance: Array, colour: Array) -> tuple[Array, Array]:
        """Return the variance at each path that is transformed, and the factor that the colour gives each wavenumber.

        It is a part of `propagated`, and takes the same `trial`, `view`, `variance` and `colour`.
        """
        variance, step = along_path(trial, view, variance)
        cycles = (trial.wavenumber - trial.raw.attrs.get("heterodyne", 0.0)) * step
        return variance, np.interp(np.abs(cycles - np.round(cycles)), np.linspace(0, 0.5, len(colour)), colour)

    def in_phase(self, trial: Trial, view: str, variance: Array) -> Array | float:
        """Return the weighted mean of cos 2(2πσxₙ + φ), which sets the share of the noise that is in the real part.

        Noise that gathers at the centre burst is not shared evenly with the imaginary part. The mean is taken at the
        raw samples, since their `variance` varies as fast as the fringes. `trial` and `view` are as in `propagated`.
        """
        truth, light, squares = trial.truth, trial.truth.views[view], sample_weights(trial) ** 2
        path = trial.opd - light.zpd[0]
        if len(variance) != len(path) or "opd" not in trial.raw.dims:
            if len(variance) != len(light.path):
                return 0.0
            # Where the band lies in its Nyquist zone only off the axis, the paths on the axis would fold it.
            cosine = trial.known_lab.simulator.hardware.setup.cosine if trial.known_lab else 1.0
            order = np.argsort(light.path)
            squares = np.interp(cosine * light.path[order], path, squares, left=0, right=0)
            path, variance = cosine * light.path[order], variance[order]
        if not (np.ptp(variance) > 0 and (total := squares @ variance) > 0):
            return 0.0
        frequency = trial.wavenumber - trial.raw.attrs.get("heterodyne", 0.0)
        actual = truth.actual[int(light.path[-1] < light.path[0])]  # the first record may run back
        phase = np.interp(trial.wavenumber, truth.nodes.wavenumber, np.unwrap(np.angle(actual)))
        doubled = FourierSum(path, (squares * variance)[None], 2 * np.abs(frequency).max())(2 * frequency)[0]
        return np.asarray((doubled * np.exp(2j * phase)).real / total)

    def response_gain(self, trial: Trial) -> Array | float:
        """Return the factor at each wavenumber by which the type's steps have raised the response in this `trial`."""
        return 1.0

    def calibration_budget(self, trial: Trial) -> dict[str, Array]:
        """Return the variance that calibration data add in this `trial`, by name, where it has a closed form."""
        return {}

    def retaking(self, trial: Trial) -> tuple[list[str], Sequence[Step]]:
        """Return the calibration data of this `trial` that are simulated again for their noise, and the steps."""
        return list(children(trial.measurement, "calibration")), trial.steps

    def caveats(self, trial: Trial, inside: Array) -> Iterable[str]:
        """Return warnings on the noise figures of this `trial`. `inside` marks the wavenumbers that they cover."""
        return ()


def noise_model(trial: Trial) -> NoiseModel:
    """That of the instrument's type."""
    lab = trial.known_lab
    name = lab.simulator.hardware.instrument.name if lab else instrument_type(trial.measurement)
    return part_of(name, NoiseModel.kind) or NoiseModel()


def _budget(trial: Trial, view: str) -> dict[str, Array]:
    if "enhanced" in trial.spectra.attrs:  # the step is not linear, so there is no prediction
        return dict.fromkeys(trial.truth.views[view].noise, np.full(len(trial.wavenumber), np.nan))
    return noise_model(trial).budget(trial, view)


def view_variance(trial: Trial, view: str) -> dict[str, Array]:
    """By effect, for the scans that the pipeline averaged. Views are always averaged whole."""
    scans = trial.spectra.attrs.get("scans", 1) if view == SCENE else len(trial.truth.views[view].zpd)
    if view != SCENE and trial.is_calibrated and "direction" in trial.spectra.coords:
        scans /= len(set(trial.spectra["direction"].values))  # each scan is calibrated with those of its own direction
    scans = (trial.once(effective_scans, view) or scans) * trial.stands_for.get(view, 1)
    return {effect: variance / scans for effect, variance in trial.once(_budget, view).items()}


def true_response(trial: Trial) -> Array:
    """The size of the uncalibrated spectrum per radiance, with all effects as they are at ZPD, less those that a
    step has divided out."""
    return np.asarray(trial.once(_response) * noise_model(trial).response_gain(trial))


def _response(trial: Trial) -> Array:
    truth, nodes, grid = trial.truth, trial.truth.nodes, trial.wavenumber
    if trial.known_lab is None or not hooking(trial.lab.simulator.hardware.effects, "throughput"):
        return np.asarray(np.interp(grid, nodes.wavenumber, np.abs(truth.actual[0])))
    # Channel fringes count only as far as they are resolved.
    flux = np.array([np.abs(truth.actual[0]), truth.response]) * nodes.weight * ~nodes.is_line
    actual, nominal = through_line_shape(nodes.wavenumber, flux, grid, trial.max_opd, trial.window)
    share = np.divide(actual, nominal, out=np.ones_like(actual), where=lit(nominal))
    return np.asarray(share * np.interp(grid, nodes.wavenumber, truth.response))


def noise_budget(trial: Trial) -> dict[str, Array]:
    """By effect, the variance of the pipeline's spectrum. After `calibrate`, with q = (L − B_c)/(B_h − B_c), it is
    (v_scene + q² v_hot + (1 − q)² v_cold)/R²."""
    if not (trial.is_calibrated and {"hot", "cold"} <= set(trial.truth.views)):
        return view_variance(trial, SCENE) | noise_model(trial).calibration_budget(trial)
    scene, hot, cold = (trial.reference(view) for view in (SCENE, "hot", "cold"))
    share = (scene - cold) / np.where(hot == cold, np.nan, hot - cold)
    weights = {SCENE: 1.0, "hot": mean_spectrum(share**2), "cold": mean_spectrum((1 - share) ** 2)}
    response = true_response(trial)
    squared = np.where(response > 0, response**2, np.nan)
    variances = {view: view_variance(trial, view) for view in weights}
    return {
        effect: sum(weight * variances[view][effect] for view, weight in weights.items()) / squared
        for effect in variances[SCENE]
    }


def predicted_noise(trial: Trial, variable: str = "spectrum") -> Array:
    """The standard deviation of `spectrum` or `transmittance` at each wavenumber, for a linear signal chain."""

    def total(view: str) -> Array:
        return sum(view_variance(trial, view).values(), np.zeros(len(trial.wavenumber)))

    if variable == "spectrum":
        return np.asarray(np.sqrt(sum(noise_budget(trial).values(), np.zeros(len(trial.wavenumber)))))
    background = mean_spectrum(trial.reference("background"))
    background = np.where(lit(background), background, np.nan)
    ratio = mean_spectrum(trial.reference()) / background
    return np.asarray(np.sqrt(total(SCENE) + ratio**2 * total("background")) / background)
