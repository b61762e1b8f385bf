"""What sharpening does to a line, wanted and unwanted."""

from itertools import chain

import numpy as np
import xarray as xr

from twin.core import Array, register
from twin.core.names import WAVENUMBER
from twin.metrics.line_shape_probe import peak_of
from twin.metrics.metric import Metric, Score
from twin.metrics.noise.monte_carlo import Repeats, affordable
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum, rms
from twin.numerics.lobes import dip_of, side_lobe
from twin.numerics.peaks import Peak
from twin.pipeline.runner import run_pipeline
from twin.sources.laser import Laser


@register("enhancement")
class Enhancement(Metric):
    """How much the step `emd_enhance` narrows the highest line of the scene, and how much it distorts it.

    The pipeline is compared with the same pipeline without that step. The fields cover the width, position, height,
    area, side lobes and noise. They also cover two equal laser lines that lie one original width apart.
    """

    automatic = True
    rank = 35
    fields = {
        **dict.fromkeys(("narrowing", "height", "area", "noise", "side_lobe", "side_lobe_before"), "1"),
        **dict.fromkeys(("doublet_dip", "doublet_dip_before", "doublet_ratio"), "1"),
        "shift": WAVENUMBER,
    }

    repeats: Repeats | None = None
    """How often the measurement is repeated to find the noise. Default: 4, within a limit on the work."""

    def suits(self, trial: Trial) -> bool:
        return "enhanced" in trial.spectra.attrs

    def score(self, trial: Trial) -> Score:
        if not self.suits(trial):
            raise NotApplicable("the pipeline has no `emd_enhance`")
        wavenumber, (before, after) = trial.wavenumber, map(mean_spectrum, _both(trial, trial.measurement))
        plain = peak_of(wavenumber, before)
        sharp = peak_of(wavenumber, after, plain.position)  # a side lobe can now be higher than the line
        near = np.abs(wavenumber - plain.position) <= 2 * plain.fwhm
        score = (
            Score()
            .add("narrowing", 1 - sharp.fwhm / plain.fwhm, "1", "share of the line's width that is gone")
            .add("shift", sharp.position - plain.position, WAVENUMBER, "distance by which the peak moves")
            .add("height", sharp.height / plain.height, "1", "height of the peak, over that before")
            .add("area", after[near].sum() / before[near].sum(), "1", "area within ±2 widths, over that before")
            .add(
                "side_lobe", side_lobe(wavenumber, np.nan_to_num(after), sharp), "1", "largest side lobe over the peak"
            )
            .add(
                "side_lobe_before",
                side_lobe(wavenumber, np.nan_to_num(before), plain),
                "1",
                "side lobe before the step",
            )
        )
        if trial.known_lab is not None:
            if trial.truth.is_noisy:
                score.add("noise", self._noise(trial), "1", "rms scatter between repeats, over that before")
            _doublet(score, trial, plain)
        return score

    def _noise(self, trial: Trial) -> float:
        others = (trial.lab.measure(noise=True, repeat=n) for n in range(1, self.repeats or affordable(trial, 4)))
        spread = np.std([_both(trial, each) for each in chain([trial.measurement], others)], axis=0)
        return rms(spread[1]) / rms(spread[0]) if rms(spread[0]) > 0 else np.nan


def _both(trial: Trial, measurement: xr.DataTree) -> tuple[Array, Array]:
    """The spectra without the step, and with it."""
    plain = run_pipeline(measurement, [step for step in trial.steps if "enhanced" not in step.gives])
    sharp = trial.spectra if measurement is trial.measurement else trial.process(measurement)
    return plain["spectrum"].values, sharp["spectrum"].values


def _doublet(score: Score, trial: Trial, line: Peak) -> None:
    wavenumber, places = trial.wavenumber, line.position + line.fwhm * np.array([-0.5, 0.5])
    pair = [Laser.model_construct(center=float(place), radiance=1.0) for place in places]
    before, after = (np.nan_to_num(mean_spectrum(each)) for each in _both(trial, trial.lab.with_scene(pair).clean))
    for field, values, meaning in (("doublet_dip", after, "sharpened"), ("doublet_dip_before", before, "unchanged")):
        score.add(field, dip_of(wavenumber, values, line.fwhm, line.fwhm), "1", f"dip between two lines, {meaning}")
    tops = [after[np.abs(wavenumber - place) <= line.fwhm / 2].max() for place in places]
    if max(tops) > 0:
        score.add("doublet_ratio", min(tops) / max(tops), "1", "the lower of the two equal lines over the higher")
