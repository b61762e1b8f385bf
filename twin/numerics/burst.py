"""Finding the centre burst of interferograms."""

from functools import lru_cache

import numpy as np
import scipy.fft

from twin.core import Array
from twin.numerics.peaks import summits

_TAPS = 16  # on each side, of the interpolating kernel
_MORE_TAPS = 64  # for light near a Nyquist limit, and so near its own alias
_FINE = 16  # interpolated points per sample
_STRETCH = 2**14  # samples on each side of a burst, in a record that is far longer
_CANDIDATES = 256
_FALSE_ALARM = 1e-6  # the share of records of noise alone in which a burst is found far from the nominal ZPD


def find_burst(signal: Array, nominal: float, period: float, zone: int = 0, *, subsample: bool = True) -> Array:
    """The index of each row's largest fringe, or NaN where a row has no burst (a laser, or only noise).

    `period` is a typical fringe's length in samples, and `zone` the light's Nyquist zone. A burst has
    lobes of the opposite sign on both sides, which tells it from a spike, however large.
    """
    level = signal.mean(axis=1)
    rows = np.arange(len(signal))
    highest, lowest = signal.argmax(axis=1), signal.argmin(axis=1)
    peak = np.where(signal[rows, highest] - level >= level - signal[rows, lowest], highest, lowest)
    reach, taps = int(np.clip(2 * period, _TAPS, 1024)), _TAPS
    if (limit := round(2 / period) / 2) and abs(1 / period - limit) < 0.12:
        # The samples beat with such fringes, so the largest of them can lie half a beat from the largest fringe.
        reach, taps = int(np.clip(1 / max(abs(1 / period - limit), 1e-3), reach, 4 * _TAPS)), _MORE_TAPS
    near = _around(signal, level, peak, reach)
    height = np.abs(near[:, reach])
    variance = np.einsum("ij,ij->i", signal, signal) / signal.shape[1] - level**2
    outskirts = np.abs(np.concatenate([near[:, : reach // 2], near[:, -(reach // 2) :]], axis=1)).max(axis=1)
    plain = (_lobes(near) >= 0.15 * height) & (outskirts < 0.5 * height) & (height**2 > 64 * variance)
    found = peak.astype(float)
    if subsample:
        found += _largest_fringe(_around(signal, level, peak, reach + taps), reach // 2, zone, taps)
    for row in np.flatnonzero(~plain):
        found[row] = np.nan if subsample else _within_long(signal[row], level[row], peak[row], reach, zone, taps)
        if np.isnan(found[row]):
            found[row] = _find_with_care(signal[row] - level[row], nominal, reach, zone, taps, subsample)
    return np.asarray(found)


def _around(signal: Array, level: Array, centres: Array, reach: int) -> Array:
    """Each row, less its level, within ±reach of its centre; mirrored at the record's ends."""
    last = signal.shape[1] - 1
    index = np.clip(last - np.abs(last - np.abs(centres[:, None] + np.arange(-reach, reach + 1))), 0, last)
    return np.asarray(np.take_along_axis(signal, index, axis=1) - level[:, None])


def _lobes(near: Array) -> Array:
    """The smaller of the opposite-signed excursions to the left and to the right of the middle."""
    reach = near.shape[1] // 2
    opposite = -np.sign(near[:, reach, None]) * near
    return np.asarray(np.minimum(opposite[:, :reach].max(axis=1), opposite[:, reach + 1 :].max(axis=1)))


@lru_cache(maxsize=8)
def _kernel(zone: int, taps: int) -> Array:
    """Kaiser-windowed band-pass interpolation from 2·taps + 1 samples to the points after the middle one."""
    fine = _FINE * (zone + 1)
    t = np.arange(fine) / fine - np.arange(-taps, taps + 1)[:, None]
    taper = np.i0(8 * np.sqrt(1 - (t / (taps + 1)) ** 2)) / np.i0(8)
    return np.asarray(np.sinc(t / 2) * np.cos(np.pi * (zone + 0.5) * t) * taper)


def _largest_fringe(near: Array, reach: int, zone: int, taps: int, margin: float = 0.0) -> Array:
    """Offset from the middle of the largest extremum within ±reach. A negative one must win by `margin`."""
    middle = near.shape[1] // 2
    spans = np.lib.stride_tricks.sliding_window_view(near, 2 * taps + 1, axis=1)
    fine = (spans[:, middle - taps - reach : middle - taps + reach] @ _kernel(zone, taps)).reshape(len(near), -1)
    is_top, shift, height = summits(np.abs(fine))
    best = ((height - margin * (fine[:, 1:-1] < 0)) * is_top).argmax(axis=1)
    offset = (best + 1 + shift[np.arange(len(near)), best]) / _kernel(zone, taps).shape[1] - reach
    return np.where(is_top.any(axis=1), offset, 0.0)


def _within_long(row: Array, level: float, peak: int, reach: int, zone: int, taps: int) -> float:
    """The burst to the nearest sample, where a long record is quiet but for one near its `peak`. Else NaN."""
    if len(row) < 8 * _STRETCH:
        return np.nan
    first, height = max(peak - _STRETCH, 0), abs(row[peak] - level)
    end = first + 2 * _STRETCH + 1  # mirrored, this is a power of two
    outside = (part for part in (row[:first], row[end:]) if part.size)
    if not all(max(part.max() - level, level - part.min()) < 0.1 * height for part in outside):
        return np.nan
    near = row[first:end] - level
    high = np.flatnonzero(np.abs(near) > 0.4 * height)
    if len(high) < 4 or np.diff(high).max() > reach:  # a spike, or several bursts
        return np.nan
    found = _find_with_care(near, peak - first, reach, zone, taps, subsample=False)
    return first + found if high[0] <= found <= high[-1] and abs(near[int(found)]) > 0.9 * height else np.nan


def _find_with_care(row: Array, nominal: float, reach: int, zone: int, taps: int, subsample: bool) -> float:
    """One record that has a spike, a long burst or none: go by its envelope."""
    if not np.isfinite(row).all() or not row.any():
        return np.nan
    row = _without_spikes(row, reach)
    envelope = _envelope(row)
    high = np.flatnonzero(envelope >= 0.8 * envelope.max())
    clusters = np.split(high, np.flatnonzero(np.diff(high) > reach) + 1)
    cluster = min(clusters, key=lambda indices: np.abs(indices - nominal).min())
    length = cluster[-1] - cluster[0] + 1
    # The envelope of noise passes k times its median with the probability 2^(−k²) in each sample.
    may_be_noise = envelope.max() ** 2 < np.log2(len(row) / _FALSE_ALARM) * np.median(envelope) ** 2
    astray = (len(clusters) > 1 or may_be_noise) and np.abs(cluster - nominal).min() > length + 2 * reach
    if astray or length > max(len(row) / 2, 4):
        return np.nan
    # A record that ends within a long burst has a false peak in its envelope there.
    inner = cluster[(cluster >= 2 * reach) & (cluster < len(row) - 2 * reach)]
    centre = _summit(envelope, inner) if len(inner) > 8 * reach else cluster[np.argmax(envelope[cluster])][None]
    near = _around(row[None], np.zeros(1), centre, reach + taps)
    if not subsample:
        return float(np.clip(centre[0] + np.abs(near[0, taps:-taps]).argmax() - reach, 0, len(row) - 1))
    # In a long burst neighbouring fringes differ by less than the noise: take a bright one.
    margin = min(4 * float(np.median(envelope)), 0.05 * envelope.max())
    return float(centre[0] + _largest_fringe(near, reach, zone, taps, margin)[0])


def _summit(envelope: Array, cluster: Array) -> Array:
    """The top of a long burst. Where it is so flat that noise would choose, it is that of a fitted Gaussian."""
    height = np.log(envelope[cluster])
    fitted = np.polynomial.Polynomial.fit(cluster, height, 2)(cluster)
    scatter = np.std(height - fitted)
    is_noise = np.std(np.diff(height - fitted)) > 0.3 * scatter and height.max() - fitted.max() < 5 * scatter
    return np.asarray(cluster[np.argmax(fitted if is_noise else height)][None])


def _without_spikes(row: Array, reach: int) -> Array:
    """Zero the large samples that lack a burst's lobes."""
    largest = np.argpartition(np.abs(row), -min(_CANDIDATES, len(row)))[-_CANDIDATES:]
    near = _around(np.broadcast_to(row, (len(largest), len(row))), np.zeros(len(largest)), largest, reach)
    lobes = _lobes(near)
    if lobes.max() <= 0:
        return row
    sizes = np.abs(row[largest])
    fringes = (lobes >= 0.5 * lobes.max()) & (lobes >= 0.05 * sizes)
    if not fringes.any():
        return row
    cleaned = row.copy()
    cleaned[largest[~fringes & (sizes > 0.5 * sizes[fringes].max()) & (lobes < 0.15 * sizes)]] = 0
    return cleaned


def _envelope(row: Array) -> Array:
    """The analytic signal's modulus. Mirrored ends keep a burst at the record's edge whole."""
    mirrored = np.concatenate([row, row[-2:0:-1]])
    bins = scipy.fft.rfft(mirrored)
    bins[0] = 0
    envelope = 2 * np.abs(scipy.fft.ifft(bins, len(mirrored))[: len(row)])
    return np.asarray(np.minimum(envelope, 1.5 * np.abs(row).max()))
