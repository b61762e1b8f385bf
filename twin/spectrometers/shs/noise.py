"""The noise of a spatial heterodyne spectrometer's spectra, carried through its correction of the phase surface."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, muted, register
from twin.measurement.tree import children
from twin.metrics.noise.caveats import MATTERS
from twin.metrics.noise.prediction import NoiseModel, sample_weights
from twin.metrics.trial import Trial, rms
from twin.pipeline import Layout, RawStep, Step
from twin.spectrometers.shs.steps.learned import Learned
from twin.spectrometers.shs.steps.surface import ShsStep

PROBES = 1024  # samples that are followed; of a longer record, an even choice
NUDGE = 1e-5  # of the fringes' rms


def _correction(trial: Trial) -> ShsStep | None:
    """The step that takes the surface out, its loss of visibility included."""
    return next((step for step in trial.steps if isinstance(step, ShsStep) and "surface" in step.gives), None)


def _sample_shares(trial: Trial) -> tuple[Array, Array]:
    """Some samples of a record, and what a unit variance of each adds to that of the real spectrum, with the samples
    that it stands for."""
    step, calibration = _correction(trial), children(trial.measurement, "calibration")
    view = trial.raw.isel(scan=[0], missing_dims="ignore")
    assert step is not None
    for raw in trial.steps:
        if isinstance(raw, RawStep):
            view = cast(xr.Dataset, raw.convert({SCENE: view}, calibration)[SCENE])
    chosen = {key: value for key, value in trial.spectra.attrs.items() if key in ("surface_degree", "camera_offset")}
    layout = Layout.of(SCENE, view, calibration).with_notes(**chosen)
    records = view["signal"].values.reshape(-1, len(layout.opd))
    record = records[records.std(axis=1).argmax()].astype(float)
    samples = np.unique(np.linspace(0, len(record) - 1, PROBES).round().astype(int))
    nudge = NUDGE * (record.std() or 1.0)
    probes = record + nudge * np.equal.outer(np.append(-1, samples), np.arange(len(record)))
    answers = step.linear(layout, record)({"signal": probes, "record": np.zeros(len(probes), int)})["signal"]
    phase = 2 * np.pi * np.outer(trial.opd, trial.wavenumber - layout.heterodyne)
    waves = sample_weights(trial)[:, None] * np.cos(phase)
    return samples, ((answers[1:] - answers[0]) / nudge @ waves) ** 2 * (len(record) / len(samples))


def _learners(trial: Trial) -> list[Learned]:
    return [step for step in trial.steps if isinstance(step, Learned) and not step.model]


@register("shs")
class RowNoise(NoiseModel):
    unpredicted = {"inverse": "follows each record's ZPD and noise", "rnn": "is not linear"}

    def propagated(self, trial: Trial, view: str, variance: Array, colour: Array) -> Array:
        if "noise_weight" in trial.spectra:  # `flat_field` raises the noise of some pixels more than that of others
            variance = variance * trial.spectra["noise_weight"].values.ravel()
        if not _correction(trial):
            return super().propagated(trial, view, variance, colour)
        variance, tint = self.on_path(trial, view, variance, colour)
        with muted():
            samples, shares = trial.once(_sample_shares)
        return np.asarray((variance * trial.spectra.attrs.get("noise_gain", 1.0))[samples] @ shares * tint)

    def in_phase(self, trial: Trial, view: str, variance: Array) -> Array | float:
        return 0.0 if trial.raw.attrs["cross_tilt"] else super().in_phase(trial, view, variance)

    def response_gain(self, trial: Trial) -> Array | float:
        """The steps have undone a loss of visibility."""
        truth = trial.truth
        if not _correction(trial):
            return 1 / float(trial.spectra.get("flats_visibility", 1.0))
        if trial.known_lab is None:
            kept = np.abs(truth.actual[0]) / np.where(truth.response > 0, truth.response, np.inf)
            return np.asarray(1 / np.maximum(np.interp(trial.wavenumber, truth.nodes.wavenumber, kept), 1e-300))
        return np.asarray(1 / np.maximum(np.abs(trial.lab.simulator.hardware.at_zpd(trial.wavenumber, 1)), 1e-300))

    def calibration_budget(self, trial: Trial) -> dict[str, Array]:
        """The noise of the flats is the same in every frame, so no number of scans lowers it. It has this closed form
        unless it also enters other views or a learned correction, where it partly cancels."""
        spectra, noise = trial.spectra, float(trial.spectra.get("flats_noise", 0.0))
        if len(trial.truth.views) > 1 or "training_mean" in spectra or "enhanced" in spectra.attrs or not noise > 0:
            return {}
        return {"flats": self.propagated(trial, SCENE, np.full(trial.raw["signal"].shape[-1], noise**2), np.ones(1))}

    def retaking(self, trial: Trial) -> tuple[list[str], Sequence[Step]]:
        names = [name for name in children(trial.measurement, "calibration") if name != "pairs" or _learners(trial)]
        steps = [step.model_copy(update={"save": None}) if isinstance(step, Learned) else step for step in trial.steps]
        return [] if any(step.is_slow for step in _learners(trial)) else names, steps

    def caveats(self, trial: Trial, inside: Array) -> Iterator[str]:
        # A model errs by less than the noise of one of its pairs, so that matters only once scans are averaged.
        is_averaged = trial.spectra.attrs.get("scans", 1) / trial.spectra.attrs.get("noise_gain", 1.0) > 4
        for step in [step for step in _learners(trial) if step.is_slow and is_averaged][:1]:
            yield (
                f"The noise figures treat the model of `{step.name}` as exact. They leave out the noise of its "
                "pairs, which does not average out with the scans. `spectral_error` includes it."
            )
        instrument, setup = trial.lab.simulator.hardware.instrument, trial.lab.simulator.hardware.setup
        excess = rms(1 / np.sinc((trial.wavenumber[inside] - setup.heterodyne) * setup.opd_step))
        if instrument.detector and "pixel_integration" not in instrument.effects and excess > MATTERS:
            yield (
                f"The pixels are simulated as points. Real ones average the fringes, which makes the noise up to "
                f"{excess:.3g} times as large in this band. Add `pixel_integration: true`, or accept it with `false`."
            )
