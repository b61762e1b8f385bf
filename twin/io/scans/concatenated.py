"""Scans that follow each other in one column, as OPUS exports a forward and a backward one."""

import numpy as np
import scipy
import xarray as xr

from twin.core import Array, InputError, warn
from twin.core.arrays import median
from twin.measurement.tree import DIRECTION_ATTRS, MIN_SAMPLES, from_samples
from twin.numerics.fourier import even_step

_LEAST_SCAN = 64  # samples
_RUNS = 2**15
_FAINTEST = 0.05  # of the highest burst; the echoes of windows and gases are mostly fainter


def bursts(signal: Array) -> Array:
    """The indices of a record's centre bursts: short groups of fringes, half as high as the highest or more."""
    level, run = np.float64(median(signal)), max(len(signal) // _RUNS, 1)
    run *= 8 if run >= 8 else 1  # NumPy is slow on short runs, and these are still a twentieth of the reach
    starts = np.arange(0, len(signal), run)  # of a long record, the extremes of short runs are enough
    # A spike has no opposite lobe, so the swing is counted to the smaller side.
    reach = max(len(starts) // 200, 16) | 1
    highest = scipy.ndimage.maximum_filter1d(np.maximum.reduceat(signal, starts) - level, reach)
    lowest = scipy.ndimage.minimum_filter1d(np.minimum.reduceat(signal, starts) - level, reach)
    swing = np.minimum(highest - lowest, 6 * np.minimum(highest, -lowest))
    if swing.max() <= 3 * (floor := np.median(np.abs(swing))):
        return np.empty(0, int)
    swing -= floor
    groups, _ = scipy.ndimage.label(swing > 0.2 * swing.max())
    parts = [part for (part,) in scipy.ndimage.find_objects(groups) if swing[part].max() > 0.5 * swing.max()]
    parts = [slice(run * part.start, run * part.stop) for part in parts]
    peaks = np.array([part.start + np.abs(signal[part] - level).argmax() for part in parts], int)
    # The beats of a few lines form groups too, close to each other.
    is_apart = len(peaks) < 2 or np.diff(peaks).min() > 1.5 * max(part.stop - part.start for part in parts)
    return peaks if is_apart else peaks[[np.abs(signal[peaks] - level).argmax()]]


def unstacked(view: xr.Dataset, count: int | None, file: str) -> xr.Dataset:
    """A view with each record cut into `count` scans. Default: as many as it has centre bursts in fitting places."""
    step = even_step(view["opd"].values) if view["signal"].dims == ("scan", "opd") else None
    if count == 1 or step is None or len(view.data_vars) > 1:
        if count not in (None, 1):
            raise InputError(
                "only evenly sampled plain columns can be cut into scans", "Leave it out.", keys=("scans",)
            )
        return view
    signal = view["signal"].values
    signal = signal[:, ::-1] if view.attrs.get("turned") else signal
    peaks, size = bursts(signal[0]), signal.shape[1]
    if len(peaks) == 1 and count is None:
        if faint := with_faint_scans(signal[0]):
            warn(
                f"{file} has {faint} centre bursts of unlike heights, where {faint} scans of one length would have "
                f"them, and is taken for one scan. If it holds {faint}, give --scans {faint}. If the others are "
                "echoes, give --scans 1."
            )
        return view
    if count is None and (len(peaks) < 2 or size < _LEAST_SCAN * len(peaks)):
        return view
    parts = count or len(peaks)
    if size // parts < MIN_SAMPLES or (count and size % parts and (size - 1) % parts):
        raise InputError(f"{size} samples are not {parts} scans of one length", "Check the number.", keys=("scans",))
    if count and len(peaks) < count:
        if (own := _burst_of_each(signal[0], count, 0.0)) is not None:
            peaks = own
        elif len(peaks) == 1:
            warn(f"{file} is cut into {count} scans, but only one centre burst is seen in it. Check --scans.")
    directions = _directions(peaks, size, parts)
    if directions is None and count is None:
        if len(peaks) < 4 and "zpd_index" in view.attrs:
            warn(
                f"{file} has {len(peaks)} centre bursts, at the samples {', '.join(str(p + 1) for p in peaks)}, and is "
                "taken for one scan. If it holds several, give each a column. If it is one, say so with --scans 1."
            )
        return view
    directions = np.ones(parts, int) if directions is None else directions
    if count is None:
        ways = "forward and backward" if directions.min() < 0 else "one after the other"
        warn(
            f"{file} has {parts} centre bursts, so each column is cut into {parts} scans, {ways}. Give --scans {parts} "
            "to confirm that, or --scans 1 if it is one scan."
        )
    length = size // parts
    starts = np.arange(parts) * length
    scans = np.stack([signal[:, at : at + length][:, ::way] for at, way in zip(starts, directions, strict=True)], 1)
    band, units = view.attrs["band"], view["signal"].attrs["units"]
    cut = from_samples(scans.reshape(-1, length), ["scan"], opd_step=step, band=(band[0], band[1]), units=units)
    cut.coords["direction"] = ("scan", np.tile(directions, len(signal)), DIRECTION_ATTRS)
    return cut.assign_attrs(view.attrs | cut.attrs)


def with_faint_scans(signal: Array) -> int:
    """How many scans of one length a record holds, if some are too faint for `bursts`; else 0."""
    return next((count for count in (2, 3, 4) if _burst_of_each(signal, count, _FAINTEST) is not None), 0)


def _burst_of_each(signal: Array, count: int, least: float) -> Array | None:
    """The one burst of each of `count` equal parts, if they lie alike and have `least` of the highest one's height."""
    length = len(signal) // count
    if len(signal) % count > 1 or length < _LEAST_SCAN:
        return None
    parts = signal[: length * count].reshape(count, length)
    ends = np.array([parts.min(axis=1), parts.max(axis=1)], float)
    if (spans := ends[1] - ends[0]).min() <= least * spans.max() / 2:  # then so are the heights
        return None
    levels = np.array([median(part) for part in parts])[:, None]
    heights = np.abs(ends.T - levels).max(axis=1)
    # The wing of a burst that reaches into the next part is highest at the seam.
    seams = np.abs(np.hstack([parts[:-1, -8:] - levels[:-1], parts[1:, :8] - levels[1:]])).max(axis=1)
    if heights.min() <= least * heights.max() or not np.all(seams < 0.5 * np.minimum(heights[:-1], heights[1:])):
        return None
    found = [bursts(part) for part in parts]
    if any(len(each) != 1 for each in found):
        return None
    peaks = np.concatenate(found) + length * np.arange(count)
    return peaks if _directions(peaks, len(signal), count) is not None else None


def warn_if_stacked(signal: Array, name: str) -> None:
    """Warn if the first record of a user's own array holds several scans. It is never cut."""
    record = signal[(0,) * (signal.ndim - 1)].real
    if count := with_faint_scans(record):
        warn(
            f"A record of {name} has {count} centre bursts, where {count} scans of one length would have them, and is "
            "taken for one scan. If it holds several, give each a row. If it is one, give its `zpd`."
        )


def _directions(peaks: Array, size: int, count: int) -> Array | None:
    """The directions in which `count` scans of one length have their bursts at one place. None if there are none."""
    length = size // count
    if len(peaks) != count or size % count > 1:
        return None
    within = peaks - length * np.arange(count)
    if np.any((within < 0) | (within >= length)):
        return None
    for directions in ((-1) ** np.arange(count), np.ones(count, int)):
        if np.ptp(np.where(directions > 0, within, length - 1 - within)) <= max(0.02 * length, 16):
            return np.asarray(directions)
    return None
