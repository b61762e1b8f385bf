"""Samples that are missing: a row that was lost, or a number that only stands for one."""

import numpy as np
import scipy

from twin.core import Array, warn
from twin.core.arrays import median

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(3, 10) for decimals in range(4)]
_FILLS = np.array([*_NINES, *(-value for value in _NINES), -99, -99.9, -99.99, -999.25], np.float32)
_LEAST_FILL = 98  # no smaller number is rounded to one of them
_OVERRANGE = 1e20  # instruments write 9.9e37, and netCDF 9.97e36
_RAILS = {0, *(2**bits - less for bits in range(8, 33) for less in (0, 1))}  # the ends of a digitiser's range
_REACH = 16  # neighbours on each side
_MOST_SCANS = 64  # that are searched one by one, besides those with the extremes
_PUT_IN = "A wrong sample spoils the whole spectrum. Far from the centre burst, put in the mean of its neighbours."


def looks_like_fill(values: Array) -> Array:
    """Whether each is one of the numbers that programs write for a missing one."""
    if np.size(values) and -_LEAST_FILL < np.min(values) <= np.max(values) < _LEAST_FILL:
        return np.zeros(np.shape(values), bool)
    with np.errstate(over="ignore"):
        return np.asarray(np.isin(np.asarray(values, np.float32), _FILLS) | (np.abs(values) >= _OVERRANGE))


def fill_values(values: Array) -> Array:
    """The indices of the fill values in one column: numbers such as −999 that lie far from all their neighbours."""
    if not (is_odd := looks_like_fill(values)).any():
        return np.empty(0, int)
    sizes = np.abs(values.astype(float))
    is_odd &= (sizes < _OVERRANGE) | (sizes > 1e6 * sizes[sizes < _OVERRANGE].max(initial=0))
    odd, good = np.flatnonzero(is_odd)[:100_000], np.flatnonzero(~is_odd)
    if len(good) < 2:
        return np.empty(0, int)
    around = np.searchsorted(good, odd)[:, None] + np.arange(-_REACH, _REACH)
    near = values[good[np.clip(around, 0, len(good) - 1)]].astype(float)
    is_far = np.abs(values[odd] - np.median(near, axis=1)) > 5 * np.maximum(np.ptp(near, axis=1), 1)
    return np.asarray(odd[is_far])


def hidden_fills(signal: Array) -> Array:
    """The indices of the fill values among fringes that are as large, such as −9999 in a burst of counts.

    A wrong sample adds the same number at all frequencies. It shows where there is no light: taking that number off
    lowers the spectrum's floor tenfold, which it never does for a sample that has such a value by chance.
    """
    odd = np.flatnonzero(looks_like_fill(signal))
    found = []
    for at in odd[np.argsort(-np.abs(signal[odd] - np.median(signal)))][:16] if odd.size else ():
        reach = min(128, at, len(signal) - 1 - at)
        if reach < 48:
            continue
        near = signal[at - reach : at + reach + 1].astype(float)
        spectrum = np.fft.rfft(np.fft.ifftshift((near - np.median(near)) * np.hanning(len(near))))
        runs = np.lib.stride_tricks.sliding_window_view(spectrum, 8)
        level = runs[runs.std(axis=1).argmin()].real.mean()
        before, after = np.quantile(np.abs([spectrum, spectrum - level]), 0.15, axis=1)
        is_peak = np.abs(near - np.median(near)).argmax() == reach  # which a nearly flat spectrum has by right
        if after < (0.01 if is_peak else 0.1) * before and abs(level) > 1e-3 * np.ptp(near):
            found.append(at)
    return np.sort(np.array(found, int))


def warn_if_dropped(cube: Array) -> None:
    """Warn of a frame that the camera lost: it is constant, and far from its neighbours along the last axis."""
    for scan in np.ndindex(cube.shape[:-3]):
        frames = cube[scan][:: max(cube.shape[-3] // 12, 1), :: max(cube.shape[-2] // 12, 1)].real
        pixels = frames.reshape(-1, cube.shape[-1])
        is_flat = pixels.min(axis=0) == pixels.max(axis=0)
        if not 0 < is_flat.mean() < 0.25:
            continue
        mean, flat, good = pixels.mean(axis=0, dtype=float), np.flatnonzero(is_flat), np.flatnonzero(~is_flat)
        lowest, span, usual = mean[good].min(), np.ptp(mean[good]), np.median(np.abs(np.diff(mean[good])))
        is_far = np.abs(mean[flat] - np.interp(flat, good, mean[good])) > max(10 * usual, 1e-2 * span)
        is_far |= (mean[flat] == 0) & (lowest > 0.02 * span) & (pixels[:, good].min() > 0)  # amid a laser's fringes
        if (lost := flat[is_far]).size:
            more = f" So {'is 1 more' if len(lost) == 2 else f'are {len(lost) - 1} more'}." * (len(lost) > 1)
            warn(
                f"Frame {lost[0]}{f' of scan {scan[-1]}' if scan else ''}, counted from 0, is {mean[lost[0]]:g} all "
                f"over, as if the camera had dropped it, and spoils every spectrum.{more} Far from the centre burst, "
                "put in the mean of its neighbours. Near it, measure again."
            )
            return


def warn_if_spoiled(given: object, signal: Array, name: str) -> None:
    """What a file would be refused or doubted for, of a user's own array with the path last, `given` as it came."""
    parts = given if isinstance(given, list | tuple) else [given]
    if any(isinstance(part, np.ma.MaskedArray) and np.ma.is_masked(part) for part in parts):
        mask = np.array([np.ma.getmaskarray(np.ma.asarray(part)) for part in parts]).reshape(signal.shape)
        index = tuple(map(int, np.unravel_index(mask.argmax(), mask.shape)))
        warn(
            f"The mask of {name} is ignored, so the {mask.sum()} values beneath it are taken as samples, the first at "
            f"{index}, counted from 0. {_PUT_IN}"
        )
    elif signal.ndim > 2:
        warn_if_filled(signal)
        warn_if_dropped(signal)
    else:
        scans = np.atleast_2d(signal.real)
        rows = {int(scans.min(axis=1).argmin()), int(scans.max(axis=1).argmax())}
        for row in sorted(rows | {*range(min(len(scans), _MOST_SCANS))}):
            scan = scans[row]
            at = next((int(each[0]) for each in (fill_values(scan), hidden_fills(scan)) if each.size), None)
            if at is None and (lone := lone_sample(scan)) is not None and abs(float(scan[lone])) in _RAILS:
                at = lone  # any other may be a spike, which is the pipeline's business
            if at is not None:
                place = f"sample {at}{f' of scan {row}' * (signal.ndim == 2)} of {name}, counted from 0"
                warn(f"The value {scan[at]:g} at {place}, looks like the mark of a missing or overrange one. {_PUT_IN}")
                return


def warn_if_filled(values: Array) -> None:
    """Warn if an extreme of frames or a stream is a fill value. Its pixel may be masked later, so it is no error."""
    for extreme, find in ((values.real.min(), np.argmin), (values.real.max(), np.argmax)):
        if not looks_like_fill(extreme):
            continue
        index = tuple(map(int, np.unravel_index(find(values.real), values.shape)))
        # It is far from its neighbours along every axis.
        lines = (np.moveaxis(values.real, axis, -1)[index[:axis] + index[axis + 1 :]] for axis in range(values.ndim))
        apart = [at in fill_values(line) for at, line in zip(index, lines, strict=True) if np.sum(line != line[at]) > 7]
        if apart and all(apart):
            warn(
                f"The value {values[index]:g} at {index}, counted from 0, looks like the mark of a "
                "missing or overrange sample, and spoils that record's spectrum. Put in the mean of its neighbours."
            )


def lone_sample(signal: Array) -> int | None:
    """The index of an interferogram's largest excursion, if it has no fringes around it as a centre burst has."""
    # A centre burst swings widely beside both extremes, which settles it whatever the level is.
    ends = [int(signal.argmin()), int(signal.argmax())]
    beside = [signal[max(at - _REACH, 0) : at + _REACH + 1].astype(float) for at in ends]
    beside = [part[part != signal[at]] for part, at in zip(beside, ends, strict=True)]
    if all(part.size and 5 * np.ptp(part) > np.ptp(signal[ends].astype(float)) for part in beside):
        return None
    others = signal - np.float64(median(signal))
    peak = int(np.abs(others, out=others).argmax())
    height = others[peak]
    others[signal == signal[peak]] = 0
    near = others[max(peak - _REACH, 0) : peak + _REACH + 1].max()
    is_burst_elsewhere = others.max() > 3 * near and height > 12 * near
    return peak if height > 0 and (is_burst_elsewhere or height > 50 * others.max()) else None


def leading_outliers(signal: Array) -> tuple[int, float]:
    """How many of an interferogram's first values do not belong to it, and their size over that of its fringes.

    They end at once, and a centre burst lies elsewhere. A scan that starts at its own burst has neither.
    """
    if len(signal) < 4 * _REACH:
        return 0, 0.0
    near = signal[_REACH : 3 * _REACH]
    head, quiet = np.abs(signal[:_REACH] - np.median(near)), np.ptp(near)
    inner = signal[_REACH:-_REACH]
    fringes = max(inner.max() - np.median(near), np.median(near) - inner.min())
    large = np.flatnonzero(head > max(0.3 * fringes, 20 * quiet))
    is_abrupt = large.size and large[0] < 4 and np.all(head[large[-1] + 3 :] <= 3 * quiet)
    return (int(large[-1]) + 1, float(head.max() / fringes)) if is_abrupt and fringes > 4 * quiet else (0, 0.0)


def jumps(axis: Array) -> Array:
    """The indices of the rows before which some are missing. The steps may vary slowly, or scatter."""
    steps = np.diff(axis)
    if np.abs(steps, out=steps).max() < 1.5 * steps.min():
        return np.empty(0, int)
    multiples = steps / steps.min()
    if np.abs(multiples - np.rint(multiples)).max() < 0.01:  # an even grid, however many of its rows are lost
        return np.flatnonzero(steps > 1.6 * scipy.ndimage.grey_opening(steps, 9, mode="mirror")) + 1
    excess = steps / scipy.ndimage.median_filter(steps, 9, mode="mirror") - 1
    return np.flatnonzero(excess > max(0.6, 8 * float(np.median(np.abs(excess))))) + 1
