"""Following the sweeps (half-periods of the modulator) through a stream, without looking for single peaks.

The squared slope of the signal is largest where the path is fastest, for any light: a burst of either sign, or a
laser's chirp. So its component at the sweep rate gives the drive's phase. That phase is counted through the whole
stream, so no sweep can be lost or doubled.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft

from twin.core import Array, track
from twin.core.parallel import ordered_map
from twin.spectrometers.pem.numerics.stream_channel import CHUNK, Channel
from twin.spectrometers.pem.numerics.trend import fit_trend

PULL_IN = 0.06  # how far the true frequency may lie from the nominal one
_BINS = 16  # in a sweep
_FRAME = 2  # sweeps; so a frame's window has a null at each harmonic of the drive
_BREAK = 0.03  # of a sweep. The smooth count takes up most of a jump, so this stands for a far larger one.
_SURE = 0.4  # a contrast that noise never has; a laser's is 0.5


@dataclass(frozen=True, eq=False)
class Lock:
    ticks: Array
    """Sample numbers that reach past both ends of the stream."""
    counts: Array
    """The count of sweeps at each tick. It is whole in the middle of a sweep."""
    seen: float
    """The share of the stream in which the sweeps show."""
    breaks: Array
    """The sample numbers at which the drive's phase lies far from the smooth count, and not by noise."""


class _Phases(NamedTuple):
    frames: Array
    cycles: Array
    weights: Array
    span: int
    """The frames that had to be averaged."""
    seen: float


def _frames(channel: Channel, sweep: float, stop: int, lag: int) -> Array:
    """Under triangular windows, the sums of p, p·e, 1 and e, with the squared slope p and e = exp(−2πi·n/sweep)."""
    width = max(int(sweep / _BINS), 1)
    chunk, count = width * max(8 * CHUNK // width, 1), int(stop / (_FRAME * sweep)) + 2

    def sums(start: int) -> tuple[int, Array, Array]:
        values = channel.read(start, min(start + chunk + lag, stop))
        bins = (len(values) - lag) // width
        power = np.empty(bins)
        for first in range(0, bins, rows := max(CHUNK // 2 // width, 1)):  # in the cache
            part = values[first * width : min(first + rows, bins) * width + lag]
            slope = np.subtract(part[lag:], part[:-lag], dtype=float).reshape(-1, width)
            power[first : first + rows] = np.vecdot(slope, slope)
        position = (start + (lag + width - 1) / 2 + width * np.arange(bins)) / sweep
        angle = (-2 * np.pi * (position - np.floor(position))).astype(np.float32)
        frame = np.floor(position / _FRAME)
        share = position / _FRAME - frame
        terms = np.empty((6, bins))
        terms[3], terms[4], terms[5] = 1, np.cos(angle), np.sin(angle)
        np.multiply(terms[3:], power, out=terms[:3])
        edges = np.searchsorted(frame, np.arange(frame[0], frame[-1] + 1))
        earlier = np.add.reduceat(terms, edges, axis=1)
        later = np.add.reduceat(np.multiply(terms, share, out=terms), edges, axis=1)
        earlier -= later
        return int(frame[0]), earlier, later

    total, starts = np.zeros((6, count)), range(0, stop - lag - width + 1, chunk)
    for first, earlier, later in track(ordered_map(sums, starts), len(starts), "Finding the sweeps"):
        total[:, first : first + earlier.shape[1]] += earlier
        total[:, first + 1 : first + 1 + later.shape[1]] += later
    total[3:] *= width
    return np.array([total[0], total[1] + 1j * total[2], total[3], total[4] + 1j * total[5]])


def drive_phase(channel: Channel, sweep: float, stop: int | None = None) -> Lock | None:
    """None without fringes. `sweep` is the nominal number of samples in one, and `stop` limits the search."""
    stop, width = min(stop or len(channel), len(channel)), max(int(sweep / _BINS), 1)
    best: _Phases | None = None
    plain: Array | None = None
    # The slope over a lag favours fringes of twice that period. Slower ones are tried if the fastest are faint.
    for lag in np.unique(np.clip(np.array([0.54, 1.3, 3.0]) / channel.highest, 1, width).astype(int)):
        position, contrast, noise = _contrast(channel, sweep, stop, int(lag))
        found, plain = _phases(contrast, noise), contrast if plain is None else plain
        if found and (best is None or (found.span, -found.seen) < (best.span, -best.seen)):
            # Fast fringes are slow near the turning points, so a long lag can take those for the middle.
            cycles = np.interp(np.arange(len(plain)), found.frames, found.cycles)
            if plain is contrast or np.vdot(np.exp(2j * np.pi * cycles), plain).real > 0:
                best = found
        if best and best.span <= 3:
            break
    if best is None:
        return None
    trend = fit_trend(position[best.frames], best.cycles, best.weights, 1e-3)
    ticks = np.arange(-2, stop / sweep + 3, _FRAME) * sweep
    left = np.abs(best.cycles - trend(position[best.frames]))
    # A weight is the squared ratio of a tone to its noise.
    far = left > np.maximum(_BREAK + 0.7 / np.sqrt(best.weights), 8 * np.median(left))
    return Lock(ticks, ticks / sweep + trend(ticks), best.seen, position[best.frames[far]])


def _contrast(channel: Channel, sweep: float, stop: int, lag: int) -> tuple[Array, Array, float]:
    """The sample number of each frame, the relative size and phase of its tone, and the least noise of that."""
    frames = _frames(channel, sweep, stop, lag)
    if not np.isfinite(frames).all():
        raise FloatingPointError
    position = _FRAME * sweep * np.arange(frames.shape[1])
    if stop < 3 * _FRAME * sweep:
        frames, position = frames.sum(axis=1, keepdims=True), np.array([stop / 2])
    else:
        inner = (position > 0) & (position < stop - 0.4 * _FRAME * sweep)
        frames, position = frames[:, inner], position[inner]
    power, tone, samples, leak = frames
    contrast = np.divide(tone, power, out=leak / samples, where=power.real > 0) - leak / samples
    return position, contrast, float(np.sqrt(3 / samples.real.max()))


def _phases(contrast: Array, noise: float) -> _Phases | None:
    """The frames that show the sweep, with the unwrapped phase in cycles and a weight for each."""
    from scipy.ndimage import median_filter, uniform_filter1d

    count = len(contrast)
    rate = 0.0
    if count > 2:
        size = scipy.fft.next_fast_len(4 * count + 256)
        rates = np.fft.fftfreq(size)
        rate = rates[np.argmax(np.abs(scipy.fft.fft(contrast, size)) * (np.abs(rates) <= _FRAME * PULL_IN))]
    steady = contrast * np.exp(-2j * np.pi * rate * np.arange(count))
    if count >= 16:  # a spike takes over the two frames that see it
        steady = median_filter(steady.real, 5, mode="mirror") + 1j * median_filter(steady.imag, 5, mode="mirror")
        noise = max(noise, float(np.sqrt(np.mean(np.abs(np.diff(steady[::4], 2)) ** 2))))
    threshold = np.sqrt(9 + 2 * np.log(count))
    best: tuple[float, int, Array] | None = None
    for span in (3**n for n in range(20) if 3**n <= 3 * count):
        mean = uniform_filter1d(steady, span, mode="constant") * (span / min(span, count))
        strength = np.abs(mean) / min(noise / np.sqrt(min(span, count)), _SURE / threshold)
        if best is None or strength.max() > best[0]:
            best = strength.max(), span, strength * np.exp(1j * np.angle(mean))
        if strength.max() > 2 * threshold:
            break
    assert best is not None
    _, span, scores = best
    index = np.flatnonzero(np.abs(scores) > threshold)
    if not index.size:
        return None
    cycles = np.unwrap(np.angle(scores[index])) / (2 * np.pi) + rate * index
    apart = slice(None, None, max(min(span // 2, len(index) // 2), 1))
    return _Phases(index[apart], cycles[apart], np.abs(scores[index[apart]]) ** 2, span, len(index) / count)
