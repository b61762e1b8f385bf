"""What the scene's own level adds to a laser scan: the camera's offset, and the harm of a fixed pattern.

A laser frame b + P·[1 + m·cos(...)] looks just like one without the offset b, of a lower visibility. Taken for that,
it makes every spectrum too high by b/P. But the light in the scene's spectrum must add up to the scene's level.
"""

from dataclasses import dataclass

import numpy as np

from twin.core import Array, InputError, warn
from twin.core.tiles import gathered, numbers_in_image
from twin.numerics.misfit import level_of, periodogram
from twin.pipeline import Flow, Layout
from twin.spectrometers.shs.steps.frame_checks import FALSE_LINES
from twin.spectrometers.shs.steps.frames import like_the_scene
from twin.spectrometers.shs.steps.laser_scan import MISFIT, ScanFit, bins_of, dark_level, over_band, wavenumbers
from twin.spectrometers.shs.steps.surface_inversion import LOST, inversion_of

RECORDS = 16
CLOSE = 0.003  # relative: how well the sum of a spectrum and a visibility are known without noise


@dataclass(frozen=True, eq=False)
class SceneSample:
    """The scene's first records, with the level that `remove_baseline` may have taken from them."""

    records: Array
    has_level: bool

    @classmethod
    def of(cls, flow: Flow) -> "SceneSample":
        block = next(iter(flow.blocks(RECORDS)))
        numbers = numbers_in_image(flow.layout.records)[0][block["record"]]
        own = (block["signal"] + block.get("level", np.zeros(1))[:, None])[numbers < RECORDS]
        records = gathered(numbers[numbers < RECORDS], lambda: {"records": own})["records"]
        return cls(records, "level" in block or "baseline" not in flow.layout.notes)


def _balance(layout: Layout, fit: ScanFit, sample: SceneSample, dark: float) -> tuple[float, float, float] | None:
    """The light in the spectrum over the scene's level, its margin, and the level of the laser where that light is."""
    level, bins, order = level_of(sample.records).mean() - dark, bins_of(layout), np.argsort(fit.lasers)
    if not (sample.has_level and level > 0):
        return None
    try:
        inversion = inversion_of(layout, fit.surface)[0]
    except InputError:  # too large for the memory
        return None
    records = inversion.realigned(sample.records)[0]
    solved = inversion.solve(records, cut_off := inversion.cut_off(records))
    efficiency, laser = (
        np.interp(wavenumbers(layout, bins.frequency), fit.lasers[order], each[order])
        for each in (fit.efficiency, fit.levels)
    )
    light = bins.spectrum(solved - level_of(solved)[:, None]).real * bins.width / efficiency
    light = (light * np.sign(light.sum(axis=1, keepdims=True))).mean(axis=0)  # the realignment leaves the sign open
    if np.median(inversion.lost(cut_off)) > LOST or not np.sum(light / laser) > 0:
        return None
    noise = inversion.noise(records).mean() / (level * efficiency.mean() * np.sqrt(len(records)))
    return light.sum() / level, CLOSE + 3 * np.hypot(noise, fit.left.uncertainty), light.sum() / np.sum(light / laser)


def offset_from_scene(layout: Layout, fit: ScanFit, sample: SceneSample) -> float | None:
    """The offset in the laser frames, where the scene shows another than the fit took. Warns if it stays in doubt.

    Each explanation is a factor on the fitted visibility, between 1 and that which makes it the nominal one.
    """
    dark, middle = dark_level(layout), np.abs(layout.opd) <= max(layout.max_opd / 16, 2 * layout.mean_step)
    at_zpd = np.median(fit.surface.visibility(over_band(layout))[:, middle], axis=1)
    nominal, close = 1 / at_zpd.max(), CLOSE + 3 * fit.left.uncertainty
    if layout.coherent or np.abs(at_zpd - 1).max() < CLOSE:  # `calibrate` cancels the factor
        return None
    balance = _balance(layout, fit, sample, min(fit.offset, 0.0) if dark is None else dark)
    is_settled = fit.is_offset_fitted or abs(nominal - 1) < CLOSE
    if balance and balance[0] > (1 if is_settled else max(nominal, 1) + close) + max(balance[1], MISFIT):
        warn(
            f"The scene's spectrum holds {balance[0] - 1:.1%} more light than its frames do, so it is too high by as "
            "much, unless a background was taken from them. The laser frames hold light without fringes that is no "
            "constant offset, such as stray light or a drift of the camera. Subtract a dark frame from each."
        )
        return None
    if is_settled:
        return None
    (least, most), factor, laser = sorted((1.0, nominal)), 1.0, 0.0
    others = [] if dark is not None else [nominal]
    if balance:
        ratio, margin, laser = balance
        # Light without fringes can only raise the scene's level, so a ratio below 1 alone proves no offset.
        if abs(ratio - 1) > margin and least - margin - close < ratio < most + margin + close:
            factor = ratio
        if dark is not None:
            others = [1.0]
        else:  # the scene's frames may hold the same offset, which then shows as far as their level is another
            level = float(level_of(sample.records).mean())
            lever = level / (level - laser) if level != laser else np.inf
            shared, margin = 1 + (ratio - 1) * lever, margin * abs(lever)
            if not np.isfinite(margin):
                others = [least, most]
            elif least - margin - close < shared < most + margin + close:
                others = [factor, *np.clip([shared - margin, shared + margin], least, most)]
                if margin < min(abs(shared - 1), abs(nominal - 1) / 2):
                    factor = shared
            else:
                others = []
    doubt = max((abs(other / factor - 1) for other in others), default=0.0)
    if doubt > MISFIT and abs(factor / nominal - 1) > close:
        warn(
            f"The laser's fringes have {1 / nominal:.1%} of the nominal visibility, and the data cannot tell how much "
            f"of that is an offset of the camera. The spectrum may be off by {doubt:.1%}. Give `flats` with a dark "
            "frame of the same exposure, vary the laser's power from line to line, or state `measure_phase.offset`."
        )
    return fit.offset + laser * (1 - 1 / factor) if factor != 1 else None


def check_pattern(layout: Layout, fit: ScanFit, sample: SceneSample) -> None:
    """A fixed pattern passes for noise in the scene. In the laser scan it is what all lines have in common."""
    if not (sample.has_level and fit.left.pattern.any()) or layout.coherent:
        return
    scan = like_the_scene(layout.calibration["laser_scan"], layout.known, layout.calibration)
    rows = layout.known.attrs.get("noise_gain", 1.0) / scan.attrs.get("noise_gain", 1.0)
    frequency = np.fft.rfftfreq(len(layout.opd), layout.mean_step)
    inside = (frequency >= layout.band[0]) & (frequency <= layout.band[1])
    error = np.mean(level_of(sample.records) ** 2) * rows * np.sum(periodogram(fit.left.pattern) * inside) / 2
    peak = periodogram(sample.records).mean(axis=0) * inside
    if error > FALSE_LINES**2 * peak.max() * inside.sum():
        warn(
            f"All frames of the laser scan share a pattern of {fit.left.pattern.std():.2%} rms. In the scene it "
            f"makes false lines of about {np.sqrt(error / (peak.max() * inside.sum())):.1%} of the spectrum's peak. "
            "Put `flat_field` first, with fresh flats of enough frames."
        )
