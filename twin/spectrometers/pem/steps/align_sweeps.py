"""Timing the sweeps (half-periods of the modulator) between the samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from twin.core import Array, register, warn
from twin.core.quantities import Count
from twin.pipeline import finding
from twin.spectrometers.pem.numerics.stream_channel import Channel, map_batches
from twin.spectrometers.pem.numerics.trend import fit_trend
from twin.spectrometers.pem.numerics.turning_points import REACH, burst_centre, turning_errors
from twin.spectrometers.pem.raw_data import Sweeping
from twin.spectrometers.pem.steps.half_periods import StreamPreparation, Sweeps, channel_of, maxima, path_of, stride

PRECISION = 0.02  # rad of the fastest fringe: the timing that is sought
BREAK = 0.4  # rad likewise: an error of the timing that distorts a line by about 1 %
GROUPS = (1, 4, 16, 64, 256)  # turning points that are measured together
SPOT_CHECKS = 32  # of what changes slowly, if at all
FEWEST = 8  # groups that make a curve
GAP = 0.02  # of a stream, which a curve can bridge
BURST_SWEEPS = 8  # that are averaged to find a burst


@register("align_sweeps")
class AlignSweeps(StreamPreparation):
    """Times each scan (half-period) of a modulator to a fraction of a sample.

    The step uses the symmetry of the signal about the turning points. That separates a delay from an offset of the
    path. A delay moves both directions alike in time, while an offset moves the burst early in one direction and late
    in the other. A smooth curve through the measured times serves all scans.
    """

    needs = ("sweeps",)
    before = (*StreamPreparation.before, "timing", "amplitude")
    gives = ("timing",)

    every: Count | None = None
    """The spacing of the turning points that are measured: 10 measures every tenth, if the noise allows. Default: the
    step measures as many as it needs."""

    def prepare(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> xr.Dataset:
        signal, tracked = channel_of(view, sweeping), channel_of(view, sweeping, view.attrs["tracked"])
        turns = Sweeps.of(view).turns(2)
        every, number = self.every or stride(len(turns)), np.arange(len(turns))
        found = _follow(tracked, turns, every, sweeping.sweep, view.attrs["seen"])
        while found and found.strays and every > 1 and not self.every:
            every = every // 4 | 1
            found = _follow(tracked, found.turns, every, sweeping.sweep, view.attrs["seen"])
        if doubt := _timing_warning(name, found, tracked, view):
            if view.attrs["tracked"] == "laser":  # `track_opd` may yet mend it, so `cut_sweeps` warns
                view = view.assign_attrs(timing_doubt=doubt)
            else:
                warn(doubt)
        if found is None:
            sweeps = Sweeps.of(view)
            return sweeps.noted(view, maxima(signal, sweeps, sweeping.sweep)) if "maxima_wait" in view.attrs else view
        turns, lit = found.turns, found.measured
        if view.attrs["tracked"] == "laser":
            delay, lit = _delay(signal, turns, every, sweeping.sweep)
            turns = turns + delay
            view = with_delay(view, delay / sweeping.sample_rate)
        sweeps = Sweeps.between(turns, len(signal), name)
        lit = np.interp(turns[number[lit]], sweeps.middles, np.arange(len(sweeps))).astype(int)
        reach = len(path_of(sweeps.usual_length)) // 2
        zpd = bursts(lambda some: signal.around(sweeps.middles[some], sweeps.directions[some], reach), sweeps, lit)
        return with_zpd(sweeps.noted(view, sweeps.middles), sweeping.max_opd * zpd)


def with_zpd(view: xr.Dataset, zpd: Array) -> xr.Dataset:
    return view.assign(sweep_zpd=finding(("sweep",), zpd, "cm", "centre burst, from the middle of the sweep"))


def with_delay(view: xr.Dataset, seconds: float) -> xr.Dataset:
    return view.assign(signal_delay=finding((), seconds, "s", "delay of the signal behind the laser"))


def _timing_warning(name: str, found: "_Timing | None", tracked: Channel, view: xr.Dataset) -> str:
    """What is wrong with the timing, if anything."""
    if found is None:
        return (
            f"align_sweeps: the {name}'s stream is too short or too noisy to be timed between its samples, or its "
            "path does not retrace itself. Its sweeps stay as `find_sweeps` cut them."
        )
    if len(found.measured) < 2:
        return (
            f"align_sweeps: the {name}'s stream is too short or too faint to show the drive's period. An error "
            "of `frequency` then scales the wavenumbers."
        )
    remedy = "A reference laser and `track_opd` prevent that."
    if found.gap > 1 - view.attrs["seen"] + GAP or 2 * np.pi * tracked.highest * found.error > 10 * PRECISION:
        return (
            f"align_sweeps: the {name}'s stream is so noisy, or its path so far from a sine, that some of its sweeps "
            f"are timed poorly, which distorts their lines. {remedy}"
        )
    if found.breaks.size:
        first, last = 1e3 * found.turns[found.breaks[[0, -1]]] / view.attrs["sample_rate"]
        return (
            f"align_sweeps: from {first:.4g} to {last:.4g} ms, turning points of the {name} lie off the smooth timing "
            "by far more than noise explains, which distorts the lines there. The digitiser may have lost samples, "
            "or the drive jumped. Process the parts before and after it apart."
        )
    return ""


def _groups(channel: Channel, turns: Array, size: int, every: int, sweep: float) -> Array:
    """Rows of `size` successive numbers of turning points that have enough of the stream on both sides."""
    usable = np.flatnonzero((turns >= REACH * sweep) & (turns < len(channel) - REACH * sweep))
    size = min(size, len(usable))
    spare = len(usable) - size
    # The last row ends at the last point, so that the trend need not be extrapolated.
    firsts = np.rint(np.linspace(0, spare, -(-spare // max(every, size)) + 1)).astype(int)
    return np.asarray(usable[firsts[:, None] + np.arange(size)])


class _Timing(NamedTuple):
    turns: Array
    measured: Array
    """The numbers of some turning points that showed."""
    gap: float
    """The longest stretch in which none did, as a share of the stream."""
    error: float
    """Standard error of the timing, in samples."""
    strays: bool
    """Whether a measurement lies so far from the curve that a fast change may have been missed."""
    breaks: Array
    """The numbers of turning points that lie so far from it that it matters, several near each other."""


def _follow(channel: Channel, turns: Array, every: int, sweep: float, seen: float) -> _Timing | None:
    """The true turning points. `seen` is the share of the stream that has fringes."""
    number, sought = np.arange(len(turns)), PRECISION / (2 * np.pi * channel.highest)
    best: _Timing | None = None
    # A group is only as sharp as the times that it starts from, so each size is measured several times.
    for size in (1, *np.repeat(GROUPS[1:], 3)):
        groups = _groups(channel, turns, size, every, sweep)
        if not groups.size or (best and len(groups) < FEWEST):
            break
        errors, weights = turning_errors(channel, turns[groups], sweep)
        if not (clear := weights > 0).any():
            continue
        middles = groups[clear].mean(axis=1)
        gap = (np.diff(np.flatnonzero(clear), prepend=-1, append=len(clear)).max() - 1) / len(clear)
        if gap <= GAP or (seen < 1 - GAP and clear.mean() > 0.7 * seen):
            late = np.interp(middles, number, turns) + errors[clear] - sweep * middles
            trend = fit_trend(middles, late, weights[clear], sought / 10)
            times = trend(number) + sweep * number
        else:  # a curve through these points would stray far beyond them, so they only move the times that there are
            trend = fit_trend(middles, errors[clear], weights[clear], sought / 10)
            times = turns + trend(np.clip(number, *middles[[0, -1]]))
        residual = np.interp(middles, number, turns - times) + errors[clear]
        left = np.abs(residual) * np.sqrt(weights[clear] / weights.max())
        strays = size < every and left.max() > max(10 * np.median(left), 3 * sought)
        measured, far = groups[clear, groups.shape[1] // 2], left > max(8 * np.median(left), BREAK / PRECISION * sought)
        breaks = measured[far & (np.convolve(far, np.ones(7))[3:-3] > 2)]  # a spike upsets two at most
        found = _Timing(times, measured, max(gap, 1 - seen + GAP), trend.error, strays, breaks)
        if best is None or (found.gap, found.error) < (best.gap, best.error):
            best, turns = found, times if clear.mean() > 0.3 * seen else turns
        if best.gap <= 1 - seen + GAP and (best.error < sought or (best.strays and size == 1)):
            break
    return best


def _delay(signal: Channel, turns: Array, every: int, sweep: float) -> tuple[float, Array]:
    """The signal's delay behind the given turning points, in samples; and the numbers of some where it has fringes."""
    sought, found = PRECISION / (2 * np.pi * signal.highest), (0.0, np.empty(0, int))
    for size, apart in ((1, max(len(turns) // SPOT_CHECKS, 1) | 1), (1, every), *((size, 1) for size in GROUPS)):
        groups = _groups(signal, turns, size, apart, sweep)
        errors, weights = turning_errors(signal, turns[groups], sweep)
        if (clear := weights > 0).any():
            errors, weights = errors[clear], weights[clear]
            # Narrow-band light can be half a fringe out, so go by the majority.
            middle = np.sort(errors)[len(errors) // 2]
            near = np.abs(errors - middle) < 0.25 / signal.highest
            delay = float(np.average(errors[near], weights=weights[near]))
            found = delay, groups[clear, groups.shape[1] // 2]
            most_agree = near.mean() > 0.7 and near.sum() >= min(len(groups), 4)
            if most_agree and errors[near].std() < sought * near.sum() ** 0.5:
                break
        if groups.shape[1] < size:
            break
    return found


def bursts(cut: Callable[[Array], Array], sweeps: Sweeps, lit: Array) -> Array:
    """x/X of each sweep's centre burst, from the mean of a few sweeps at some of the `lit` ones; zero without one.

    `cut` gives sweeps by their numbers, on the path of their median length.
    """
    count, length = min(BURST_SWEEPS, len(sweeps)), sweeps.usual_length
    path, lit = path_of(length), np.unique(lit)
    lit = lit[np.linspace(0, len(lit) - 1, min(len(lit), SPOT_CHECKS)).astype(int)]
    firsts = np.unique(np.clip(lit - count // 2, 0, len(sweeps) - count))
    if not firsts.size:
        return np.zeros(len(sweeps))

    def measure(part: slice) -> Array:
        some, which = np.unique(firsts[part, None] + np.arange(count), return_inverse=True)
        return burst_centre(cut(some)[which.reshape(-1, count)].mean(axis=1), path)

    centres = map_batches(measure, len(firsts), 2 * count * length)
    if 2 * (known := np.isfinite(centres)).sum() <= len(centres):
        return np.zeros(len(sweeps))
    places = firsts[known] + (count - 1) / 2
    trend = fit_trend(places, centres[known], np.ones(len(places)), 0.05 * np.pi / length)
    # A few sweeps of bright light tell nothing of a drift beyond them.
    return trend(np.clip(np.arange(len(sweeps)), places[0] - count, places[-1] + count))
