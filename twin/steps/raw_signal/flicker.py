"""Measuring the flicker of a record's level, and judging its removal."""

from dataclasses import dataclass

import numpy as np

from twin.core import SCENE, Array, warn
from twin.numerics.band_limited import filtering
from twin.numerics.misfit import sample_noise
from twin.numerics.windows import plateau
from twin.pipeline import Layout
from twin.steps.raw_signal.instrument_emission import thermal_share
from twin.steps.raw_signal.out_of_band import Burst, fringe_range

TOLERANCE = 0.005  # of the spectrum
_OWN_LIGHT = "Give a `view` of the instrument alone, the views `hot` and `cold`, or its `steady_level`, which may be 0."
_POINTS = 64  # of a record's level, that a sine is fitted to
_CYCLES = np.arange(0.6, 10, 0.02)  # in them


class Steady:
    """The level about which a record flickers: its mean, or the middle of a sine of too few cycles to average out."""

    def __init__(self, size: int) -> None:
        weights = plateau(np.linspace(-1, 1, size), (-0.5, 0.5), (-1, 1))
        self._weights, self._points = weights / weights.sum(), np.rint(np.linspace(0.1, 0.9, _POINTS) * (size - 1))
        angle = 2 * np.pi * _CYCLES[:, None] * self._points / size
        waves = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
        self._bases, self._middles = np.linalg.qr(waves)[0], np.linalg.pinv(waves)[:, 0]

    def __call__(self, level: Array) -> Array:
        mean = level @ self._weights
        flicker = level[:, self._points.astype(int)] - mean[:, None]
        explained = (np.tensordot(flicker, self._bases, (1, 1)) ** 2).sum(axis=-1)
        best = explained.argmax(axis=1)
        left = (flicker**2).sum(axis=1) - explained.max(axis=1)
        is_sine = (best > 0) & (left < 2e-3 * _POINTS * flicker.var(axis=1))
        return np.asarray(mean + is_sine * (flicker * self._middles[best]).sum(axis=1))[:, None]


@dataclass(frozen=True, eq=False)
class Flicker:
    level: Array
    """Each record, low-passed."""
    mean: Array
    usable: Array
    """False for a record that has no level to speak of, as of a dead or dark pixel."""

    @property
    def factor(self) -> Array:
        return np.asarray(np.divide(self.mean, self.level, out=np.ones_like(self.level), where=self.usable[:, None]))


class Meter:
    """Measures the flicker of records, below `cutoff` in cycles per sample."""

    def __init__(self, cutoff: float, size: int) -> None:
        self.cutoff, self._steady, self.margin = cutoff, Steady(size), min(int(4 / cutoff), size // 8)
        self._held = np.clip(np.arange(size), self.margin, size - 1 - self.margin)

    def low_passed(self, signal: Array, share: float = 1.0) -> Array:
        cutoff = share * self.cutoff
        return filtering(signal)(lambda cycles: plateau(cycles, (-1, cutoff / 2), (-2, cutoff)))

    def __call__(self, signal: Array) -> Flicker:
        level = self.low_passed(signal)
        # Strong fringes at a record's end, such as a laser's, leak into the level there.
        ends = np.abs(signal - level)[:, [*range(8), *range(-8, 0)]].max(axis=1) > 0.05 * np.abs(level[:, 0])
        level[ends] = level[ends][:, self._held]
        mean = self._steady(level)
        usable = (level * mean > 0).all(axis=1) & (np.abs(mean[:, 0]) > 0.2 * np.ptp(signal, axis=1))
        return Flicker(level, mean, usable)


def judge(directions: list[Array], meter: Meter, layout: Layout, knows_own: bool) -> None:
    """Warns where the correction of these records, which are grouped by direction, is in doubt."""
    signal = np.concatenate(directions)
    flicker, side = meter(signal), np.repeat(np.arange(len(directions)), [len(each) for each in directions])
    if not flicker.usable.any():
        if knows_own and layout.view == SCENE:
            warn(
                "correct_brightness: the scene has no level left once the instrument's own emission is subtracted, so "
                "nothing is corrected. Check `view` or `steady_level`, or the stated temperatures."
            )
        return
    signal, side = signal[flicker.usable], side[flicker.usable]
    flicker, burst = meter(signal), Burst.of(signal, layout, 128)
    steadied = signal * flicker.factor / flicker.mean
    at_burst = flicker.level[:, burst.centre] / flicker.mean[:, 0] - 1
    name, noise = layout.view, _noise_of_level(steadied, meter)
    room = max(fringe_range(layout)[0] / meter.cutoff, 1)
    if not _is_slow(steadied, flicker, meter, burst.centre, noise, name, room):
        return
    size = float(np.sqrt(max(np.mean(at_burst**2) - 9 * noise**2, 0)))
    if size < TOLERANCE / 20:
        return
    # The fringes of all scans must now be alike, whatever the light was at their bursts.
    slope, doubt = _dependence(np.abs(burst.spectra(steadied)), flicker.level[:, burst.centre], side, layout)
    if size * (slope - 3 * doubt) > TOLERANCE:
        warn(
            f"correct_brightness: the {name}'s fringes do not follow its level, so its spectrum is about "
            f"{size * slope:.1%} off. The flicker differs with the wavenumber, or part of the signal is steady. "
            + ("Check `view` or `steady_level`." if knows_own else _OWN_LIGHT)
        )
    elif not knows_own and size * (slope + 2 * doubt) > TOLERANCE:
        # Light from the second port cancels fringes, and a dark current has none.
        depth = float(np.median(np.abs(steadied - 1).max(axis=1))) + 1e-3
        share = max(thermal if (thermal := thermal_share(Burst.of(signal, layout))) > 0.3 else 0, 1 - depth / 0.3)
        share *= max(0.5 / depth, 1)  # where fringes cancel, what is left of them changes by more
        if size * share > TOLERANCE:
            warn(
                f"correct_brightness: the {name}'s level is {size:.1%} off at its burst, and much of it may be the "
                f"instrument's own emission, which does not flicker. The spectrum may be {size * share:.1%} off. "
                f"{_OWN_LIGHT}"
            )
        elif size * min(slope + 2 * doubt, 1) > 2 * TOLERANCE and not _is_all_light(steadied, burst, meter, size):
            most = size * max(1 / (1 + at_burst.min()), 1)
            warn(
                f"correct_brightness: the {name}'s level is {size:.1%} off at its burst. That is taken as flicker, but "
                f"these data cannot tell it from a baseline that drifts or has an offset, and then the spectrum is up "
                f"to about {most:.1%} off. Give the offset as `steady_level`, or 0 if all of the signal is light. "
                "For a drift, leave this step out."
            )


def _is_all_light(steadied: Array, burst: Burst, meter: Meter, size: float) -> bool:
    """Whether the fringes, without their phase, would just reach darkness, as those of an ideal instrument do.

    A baseline that put the level off by the share `size` would change their depth by as much. The weaker fringes of
    an instrument that is not described may reach darkness because the baseline has sunk, so they prove nothing.
    """
    if "span" not in burst.layout.known.attrs:
        return False
    modulus, count = np.abs(burst.spectra(steadied)), 2 * len(burst.cycles) - 2
    noise = _noise_of_level(steadied, meter) * np.sqrt(count / 6 / meter.cutoff)  # under the burst's window
    depth = 2 * np.sum(modulus * (modulus > 2 * noise), axis=1) / count
    return bool(np.sqrt(np.mean((depth - 1) ** 2)) < 0.5 * size)


def _noise_of_level(signal: Array, meter: Meter) -> float:
    """The standard deviation that white noise gives the low-passed signal."""
    return float(sample_noise(signal) * np.sqrt(1.5 * meter.cutoff))


def _is_slow(
    steadied: Array, flicker: Flicker, meter: Meter, centre: int, noise: float, name: str, room: float
) -> bool:
    """Whether the level holds only flicker, and all of it, up to `room` times the cutoff. It warns if not."""
    inner, reach = slice(meter.margin, -meter.margin or None), int(2 / meter.cutoff)
    is_near = np.abs(np.arange(steadied.shape[1]) - centre)[inner] <= reach
    if is_near.all() or not is_near.any():
        return True
    level = flicker.level / flicker.mean
    quick = np.abs(level - meter.low_passed(level, 0.5))[:, inner]
    at_burst = np.max(quick[:, is_near].max(axis=1))
    if at_burst > max(TOLERANCE / 2, 3 * np.max(quick[:, ~is_near])):
        warn(
            f"correct_brightness: the {name}'s burst shows in its level, or the light jumps there, by {at_burst:.1%}. "
            "Put `despike` and `linearize` first, or give a `cutoff` below all light."
        )
        return False
    left = float(np.sqrt(np.mean((meter.low_passed(steadied, room) - 1)[:, inner][:, ~is_near] ** 2)))
    if left > max(TOLERANCE / 2, 3 * noise * np.sqrt(room)):
        warn(
            f"correct_brightness: part of the {name}'s flicker is too fast to be told from fringes: {left:.1%} or more "
            "of it stays. Raise `cutoff` up to the band's lower edge, or scan faster."
        )
        return False
    return True


def _dependence(spectra: Array, level: Array, side: Array, layout: Layout) -> tuple[float, float]:
    """How much scans' spectra change with the level, both as shares of their mean; and the standard uncertainty."""
    count = len(level) - len(set(side))
    if count < 1 or not set(layout.dims) <= {"scan", "channel"}:
        return 0.0, np.inf
    spectra, level = spectra[:, 8:] / np.linalg.norm(spectra[:, 8:].mean(axis=0)), level / level.mean()
    for each in set(side):
        spectra[side == each] -= spectra[side == each].mean(axis=0)
        level[side == each] -= level[side == each].mean()
    spread = float(level @ level) + 1e-300
    slopes = level @ spectra / spread
    # Of only two scans nothing is left over, but their noise shows from one frequency to the fourth after it.
    scatter = np.sum((spectra - np.outer(level, slopes)) ** 2) / (count - 1) / spread if count > 1 else 0.0
    variance = max(scatter, np.sum(np.diff(slopes[::4], 2) ** 2) * 4 / 6 if count == 1 else 0.0, 1e-8 / spread)
    return float(np.sqrt(max(slopes @ slopes - variance, 0))), float(np.sqrt(variance) / 2)
