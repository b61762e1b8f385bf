"""Each pixel's gain, dark signal and balance of the arms, from the flats."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from twin.core import Array
from twin.numerics.misfit import robust_std
from twin.spectrometers.shs.calibration import FLAT_FRAMES
from twin.spectrometers.shs.steps.frames import arms_of
from twin.studies.fitting.draft import Draft, pixel_table
from twin.studies.fitting.findings import Estimate, tested


@dataclass(frozen=True, eq=False)
class Pixels:
    """Frames of the whole detector. A bad pixel has the gain 0, and the signal that it is stuck at as its `dark`."""

    gain: Array
    dark: Array
    ratio: Array

    @classmethod
    def even(cls, shape: tuple[int, int], dark: float = 0.0) -> "Pixels":
        return cls(np.ones(shape), np.full(shape, dark), np.ones(shape))

    @classmethod
    def of(cls, flats: xr.Dataset) -> "Pixels":
        arm_a, arm_b, dark, bad = arms_of(flats)
        both = arm_a + arm_b
        return cls(np.where(bad, 0, both / both[~bad].mean()), dark, arm_a / arm_b)

    @property
    def visibility(self) -> Array:
        return np.asarray(2 * np.sqrt(self.ratio) / (1 + self.ratio))


def _scatter(frame: Array) -> float:
    return float(robust_std(np.diff(frame)) / np.sqrt(2))


def flats_noise(flats: xr.Dataset, most: float) -> tuple[float, float]:
    """The noise of an arm's frame and of the dark one. Where the flats do not state it, it is a bound: their scatter
    from pixel to pixel, or `most`, which is that of a single frame."""
    if all("noise" in flats[name].attrs for name in FLAT_FRAMES):
        first, second, unlit = (float(flats[name].attrs["noise"]) for name in FLAT_FRAMES)
        return float(np.sqrt((first**2 + second**2) / 2)), unlit
    arm_a, arm_b, dark, bad = arms_of(flats)
    ratio = float(np.median((arm_a / arm_b)[~bad]))
    arms = min(_scatter(arm_a - ratio * arm_b) / np.hypot(1, ratio), most)
    return arms, min(_scatter(dark), arms)


def record_pixels(draft: Draft, flats: xr.Dataset, noise: tuple[float, float], units: str) -> None:
    """Give the twin its `pixel_response`, `dark_frame` and `arm_imbalance`. `noise` is that of `flats_noise`."""
    pixels, (arm_a, arm_b, _, bad), (arm, dark) = Pixels.of(flats), arms_of(flats), noise
    good, both = ~bad, (arm_a + arm_b)[~bad].mean()
    doubt = np.sqrt(2 * arm**2 + 4 * dark**2) / both
    meaning = "flat field: each pixel's share of an even light, over the mean"
    draft.put("pixel_response.table", pixel_table(pixels.gain, doubt * good, 1.0, "1", "gain", meaning))
    meaning = "dark frame: each pixel's signal without light"
    draft.put("dark_frame.table", pixel_table(pixels.dark, dark + 1e-9 * both, 0.0, units, "dark signal", meaning))
    doubts = np.sqrt((arm / arm_a) ** 2 + (arm / arm_b) ** 2 + (dark / arm_a - dark / arm_b) ** 2) * pixels.ratio
    mean = arm_a[good].sum() / arm_b[good].sum()
    ratios = np.where(good, pixels.ratio, mean)
    meaning = "balance of the arms: the light through the first arm over that through the second"
    table = pixel_table(ratios, np.where(good, doubts, np.median(doubts)), mean, "1", "ratio", meaning)
    excess = tested(mean - 1, np.sqrt(np.mean(doubts[good] ** 2) / good.sum()) + 1e-9, "1", "")
    ratio = Estimate(mean, excess.uncertainty, "1", "the light of the first arm over the second's", excess.present)
    draft.put("arm_imbalance.table", table)
    if table.present:
        draft.parameters["arm_imbalance.ratio"] = ratio
    else:
        draft.put("arm_imbalance.ratio", ratio)
    draft.parameters["bad_pixels"] = Estimate(bad.sum(), 0, "1", "pixels that do not respond; their gain is 0")
    if not all("noise" in flats[name].attrs for name in FLAT_FRAMES):
        draft.notes.append(
            "The flats do not state their noise. Their uncertainty is taken from their scatter between pixels, so "
            "a faint pattern in the arms' ratio counts as noise."
        )
