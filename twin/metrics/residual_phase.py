"""The phase that a pipeline has left in its spectrum."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
import xarray as xr

from twin.core import register
from twin.core.quantities import Band, Interval
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.spectral_error import within
from twin.metrics.trial import NotApplicable, Trial
from twin.numerics.weights import CentredWeights
from twin.numerics.windows import plateau, window
from twin.pipeline import Kernel, Layout, RecordStep, Step
from twin.pipeline.runner import plan, run_pipeline
from twin.steps.spectrum.transform import Transform

BRIGHT, SHOWN = 0.1, 0.01  # of the peak
FLAT = 0.6  # of the short side


class _DoubleSidedOnly(RecordStep):
    """Fades each record out within its short side."""

    name = "double_sided_only"

    def kernel(self, layout: Layout) -> Kernel:
        flat, end = FLAT * layout.short_side, 0.95 * layout.short_side
        weights = CentredWeights(layout.opd, lambda x: plateau(x, (-flat, flat), (-end, end)))
        return lambda block: block | {"signal": weights(block.get("zpd")) * block["signal"]}


def _without_ramp(trial: Trial) -> xr.Dataset:
    """A single-sided scan's ramp fills the imaginary part whatever the phase, so the pipeline runs again without."""
    steps: list[Step] = []
    for step in trial.steps:
        if isinstance(step, Transform):
            steps += [_DoubleSidedOnly(), step.model_copy(update={"ramp": "none"})]
        else:
            steps.append(step)
    return run_pipeline(trial.measurement, steps)


@register("residual_phase")
class ResidualPhase(Metric):
    """The phase that is left after correction: the angle between the complex spectrum and the real axis.

    It is measured at a low resolution, from the double-sided part of the scan. It also works on measured files. A
    negative spectrum counts as real, and noise adds to the result.
    """

    fields = {"rms": "deg", "max": "deg"}

    resolution: Interval | None = None
    """Resolution of the phase, which comes from the path within ±1/resolution, and never from more than 0.6 of the
    short side. Default: 16 cm⁻¹, or finer for a narrow band."""
    band: Band | None = None
    """The range to score. Default: all of it."""

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        yield Headline("Phase left, rms", "rms")

    def score(self, trial: Trial) -> Score:
        layout, wavenumber, inside = plan(trial.measurement, trial.steps), trial.wavenumber, within(trial, self.band)
        if layout.rectified or "imaginary" not in trial.spectra or not np.any(trial.spectra["imaginary"].values):
            raise NotApplicable("the pipeline keeps no imaginary part")
        spacing = wavenumber[1] - wavenumber[0]
        wanted = 1 / self.resolution if self.resolution else max(1 / 16, 64 / np.ptp(wavenumber))
        reach = min(wanted, FLAT * layout.short_side, trial.max_opd, 0.5 / spacing)
        if reach < 3 * layout.mean_step:
            raise NotApplicable("the double-sided part is too short to show a phase")
        result = trial.spectra if layout.short_side >= 0.9 * trial.max_opd else _without_ramp(trial)
        spectra = (result["spectrum"].values + 1j * result["imaginary"].values).reshape(-1, len(wavenumber))
        opd = scipy.fft.fftfreq(scipy.fft.next_fast_len(2 * len(wavenumber)), spacing)
        kept = window("bohman", opd / reach)
        power, squares, largest, total = 0.0, 0.0, 0.0, np.zeros(inside.sum(), complex)
        for rows in np.array_split(spectra, min(-(-spectra.size // 2**20), len(spectra))):
            rows = np.nan_to_num(rows, nan=0, posinf=0, neginf=0)
            smooth = scipy.fft.fft(scipy.fft.ifft(rows, len(opd)) * kept)[:, : len(wavenumber)][:, inside]
            size, phase = np.abs(smooth), np.angle(smooth**2) / 2
            bright = size > BRIGHT * size.max(axis=1, keepdims=True)
            power, squares = power + (size**2).sum(), squares + ((size * phase) ** 2).sum()
            largest, total = max(largest, np.abs(phase[bright]).max(initial=0)), total + (smooth**2).sum(axis=0)
        if not power:
            raise NotApplicable("the spectrum is zero")
        curve = np.where(np.abs(total) > SHOWN**2 * np.abs(total).max(), np.degrees(np.angle(total) / 2), np.nan)
        return (
            Score()
            .add("rms", np.degrees(np.sqrt(squares / power)), "deg", "rms phase left, weighted by the light's power")
            .add("max", np.degrees(largest), "deg", "largest phase left, where the light has a tenth of its peak")
            .curve("phase", curve, "deg", "phase left, over all scans and pixels", wavenumber=wavenumber[inside])
        )
