"""The noise of a stepped mirror's spectra, carried from each detector pixel through the steps' own weights."""

from collections.abc import Sequence

import numpy as np

from twin.core import Array, register
from twin.measurement.tree import children
from twin.metrics.noise.prediction import NoiseModel, sample_weights
from twin.metrics.trial import Trial
from twin.pipeline import Step
from twin.spectrometers.stepped_mirror.numerics.unmixing import STRETCH, Unmixer, stretch_for
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, mirror_of, shifts_of

ROWS, PIXELS = 16, 1024  # of a large cube, whose mean variance is taken from so many


def _spread(size: int, count: int, offset: float = 0.5) -> Array:
    """Indices in even strata. Their place within each varies, so that they fall into step with no pattern."""
    count = min(count, size)
    edges = np.arange(count + 1) * size // count
    return np.asarray(edges[:-1] + (np.diff(edges) * ((offset + 0.618034 * np.arange(count)) % 1)).astype(int))


def _outputs(trial: Trial, view: str, weights: Array) -> Array:
    """(steps, wavenumbers): what a unit signal on each step adds to the real spectrum."""
    truth, spectra = trial.truth, trial.spectra
    phase: Array = np.zeros(len(trial.wavenumber))
    if trial.is_calibrated or "zpd" in spectra:  # the steps turn the spectrum by about its true phase
        phase = np.interp(trial.wavenumber, truth.nodes.wavenumber, np.unwrap(np.angle(truth.actual[0])))
        phase = phase - 2 * np.pi * trial.wavenumber * truth.views[view].zpd[0]
    waves = weights[:, None] * np.cos(2 * np.pi * np.outer(trial.opd, trial.wavenumber) + phase)
    steps = 2 * Design.of(trial.raw).heights
    waves = (np.abs(np.subtract.outer(steps, trial.opd)) < (steps[1] - steps[0]) / 2) @ waves
    waves = spectra["regridding"].values.T @ waves if "regridding" in spectra else waves
    return np.asarray(spectra["visibility_gain"].values[:, None] * waves if "visibility_gain" in spectra else waves)


def _frame_budget(trial: Trial, view: str, weights: Array) -> dict[str, Array]:
    """By effect, the variance of one scan's real spectrum, as the mean over the ground pixels.

    The geometry and the phase count as known: they come from all pixels together.
    """
    raw, spectra, noise = trial.raw, trial.spectra, trial.truth.views[view].noise
    design, detector = Design.of(raw), Detector.of(raw, children(trial.measurement, "calibration"))
    alive = detector.alive
    width, outputs = design.scene_columns, _outputs(trial, view, weights)
    mirror, shifts, reach = mirror_of(spectra, design), shifts_of(spectra, raw)[0], float(spectra["reach"])
    variances = np.reshape([variance for variance, _ in noise.values()], (len(noise), *alive.shape))
    variances = variances if detector.gain is None else variances / detector.gain**2
    if "target" in spectra:
        target = spectra["target"].values
        sums = {int(row): target[[row]] for row in np.flatnonzero(target.any(axis=1))}
        first, last = np.flatnonzero(target.any(axis=0))[[0, -1]]
        stretches = [range(first, last + 1)]
    else:
        rows = _spread(len(alive), ROWS)
        chosen = (_spread(width, PIXELS // len(rows), row / np.pi) for row in rows)
        sums = {int(row): np.equal.outer(some, np.arange(width)) for row, some in zip(rows, chosen, strict=True)}
        stretches = [range(width)[first : first + STRETCH] for first in range(0, width, STRETCH)]
    parts = []
    for stretch in stretches:
        ground, seeing = stretch_for(stretch, shifts, alive.shape[1], width, reach)
        unmixer = Unmixer(mirror, shifts[seeing] - ground.start, alive, len(ground), reach)
        is_own = np.isin(ground, stretch)
        parts += [
            variances[:, row, columns] @ response**2
            for row, shares in sums.items()
            for columns, response in unmixer.responses(row, outputs, shares[:, ground.start : ground.stop] * is_own)
        ]
    if not parts:
        return {name: np.full(len(trial.wavenumber), np.nan) for name in noise}
    return dict(zip(noise, np.sum(parts, axis=0) if "target" in spectra else np.mean(parts, axis=0), strict=True))


@register("stepped_mirror")
class FrameNoise(NoiseModel):
    unpredicted = {"register_frames": "takes the scan from noisy frames"}

    def budget(self, trial: Trial, view: str) -> dict[str, Array]:
        is_assembled = "reach" in trial.spectra
        return _frame_budget(trial, view, sample_weights(trial)) if is_assembled else super().budget(trial, view)

    def retaking(self, trial: Trial) -> tuple[list[str], Sequence[Step]]:
        """The heights are measured once for all scans and repeats, so their error is systematic."""
        names, steps = super().retaking(trial)
        return [name for name in names if name != "heights"], steps
