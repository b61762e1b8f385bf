"""The signal-to-noise ratios of Zhao et al. (2020), section 5.2, beside exact ones."""

import math

import numpy as np

from twin.core import SCENE, Array, register
from twin.measurement.tree import children, group
from twin.metrics.metric import Metric, Score
from twin.metrics.noise.monte_carlo import Repeats, require_noise, scatter
from twin.metrics.noise.prediction import predicted_noise
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.pipeline.lazy_frames import slabs
from twin.spectrometers.stepped_mirror.numerics.staircase import Footprint, row_heights
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, mirror_of
from twin.steps.spectrum.emd_enhance import ZHAO_2020


def spectrum_snr(interferogram_snr: float, samples: int) -> float:
    """Eq. 29: √(2/N)·SNRₓ."""
    return math.sqrt(2 / samples) * interferogram_snr


def _by_formula(trial: Trial) -> tuple[float, float]:
    """Eqs. 22 and 23: π D² √A/(4 f² √Δf) · ∫ L τ D* dλ, and the same with each factor's mean over wavelength."""
    hardware, nodes, scene = trial.lab.simulator.hardware, trial.truth.nodes, trial.truth.views[SCENE]
    optics, detector, readout = hardware.instrument.optics, hardware.instrument.detector, hardware.setup.readout
    if not (optics and detector and readout and detector.d_star and detector.element_area):
        return np.nan, np.nan
    inside = (nodes.wavenumber >= hardware.setup.band[0]) & (nodes.wavenumber <= hardware.setup.band[1])
    wavenumber, weight = nodes.wavenumber[inside], nodes.weight[inside]
    radiance = 1e-4 * scene.radiance[0, inside] * weight  # W/(cm² sr) of each node
    factor = hardware.instrument.etendue() / math.sqrt(detector.element_area * readout.bandwidth)
    curves = optics.transmittance(wavenumber), detector.d_star(wavenumber)
    means = [np.average(each, weights=weight * ~nodes.is_line[inside] / wavenumber**2) for each in curves]
    return factor * float(radiance @ (curves[0] * curves[1])), factor * float(radiance.sum() * means[0] * means[1])


def _at_zpd(trial: Trial) -> tuple[Array, Array]:
    """In each row, the pixel that sees most of the step at ZPD."""
    raw, design = trial.raw, Design.of(trial.raw)
    footprint = Footprint(mirror_of(trial.spectra, design), row_heights(raw.sizes["y"]), raw.sizes["x"])
    alive = Detector.of(raw, children(trial.measurement, "calibration")).alive
    share = footprint.seen(np.arange(design.steps) == design.zpd_step) * alive
    rows = np.flatnonzero(share.max(axis=1) > 0)
    return rows, share[rows].argmax(axis=1)


@register("zhao_snr")
class ZhaoSnr(Metric):
    """Gives a stepped mirror's SNR on a uniform source, by the definitions of Zhao et al. (2020).

    The metric measures the SNR by the paper's eqs. 30 and 31, and gives the exact prediction beside it. It also gives
    the paper's estimates, eqs. 22, 23 and 29. It works on measured frames too. Eq. 31 is taken as a mean over the
    channels, because the printed equation lacks the factor 1/n.
    """

    cites = (ZHAO_2020,)
    fields = dict.fromkeys(("interferogram", "spectrum", "eq22", "eq23", "eq29"), "1")

    repeats: Repeats | None = None
    """The number of simulated measurements. Default: as for `snr`."""

    def score(self, trial: Trial) -> Score:
        if "frame" not in trial.raw.dims:
            raise NotApplicable("the instrument is not a stepped mirror")
        if trial.known_truth is not None:
            require_noise(trial)
            if trial.truth.views[SCENE].mixing is not None:
                raise NotApplicable("it needs a uniform source")
        rows, columns = _at_zpd(trial)
        series = np.concatenate(
            [slab[:, rows, columns] for slab in slabs(trial.raw["signal"].variable[0])], dtype=float
        )
        if not series.var(axis=0).mean() > 0:
            raise NotApplicable("the frames do not differ")
        measured = series.mean() / math.sqrt(series.var(axis=0, ddof=1).mean())
        score = Score().add("interferogram", measured, "1", "eq. 30: mean over scatter at ZPD, through one scan")
        signal, steps = mean_spectrum(trial.spectra["spectrum"].values), Design.of(trial.raw).steps
        if trial.known_lab is None:
            return score.add("spectrum", _between_pixels(trial, signal), "1", "eq. 31, from the scatter of the pixels")
        shape = trial.raw["signal"].shape[2:]
        variance = sum(each for each, _ in trial.truth.views[SCENE].noise.values()) + np.zeros(math.prod(shape))
        clean = group(trial.lab.clean, "raw")["signal"].values[0, 0, rows, columns].mean()
        noise, theory = trial.once(scatter, self.repeats).spectra["spectrum"], predicted_noise(trial)
        score.add("spectrum", np.mean(signal / noise), "1", "eq. 31: signal over noise, as the mean of the channels")
        if variance.any():
            deviation = np.sqrt(variance.reshape(shape)[rows, columns].mean())
            score.add("interferogram_theory", clean / deviation, "1", "exact")
            score.add("spectrum_theory", np.mean(signal / theory), "1", "exact")
        integral, averaged = _by_formula(trial)
        score.add("eq22", integral, "1", "eq. 22: the interferogram's SNR from the radiometry")
        score.add("eq23", averaged, "1", "eq. 23: the interferogram's SNR, from means over the band")
        return score.add("eq29", spectrum_snr(averaged, steps), "1", "eq. 29: the spectrum's SNR, from eq. 23")


def _between_pixels(trial: Trial, signal: Array) -> float:
    """Differences of neighbouring rows, which share no detector pixel, and nearly all errors of the mirror."""
    spectrum = trial.spectra["spectrum"]
    if spectrum.sizes.get("y", 1) < 2:
        return np.nan
    return float(np.mean(signal / np.sqrt(mean_spectrum(spectrum.diff("y").values ** 2) / 2)))
