"""The phase of a reference laser's fringes along single sweeps (half-periods), which is the path in radians.

Only the phase counts. The fringes' level, envelope and shape may be those of any detector.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import legendre

from twin.core import Array
from twin.core.parallel import ordered_map
from twin.numerics.windows import smooth_step
from twin.spectrometers.pem.numerics.resonant_path import ResonantPath
from twin.spectrometers.pem.numerics.stream_channel import Channel, batches, map_batches

LEAST_RADIANS = 25.0  # of X: fewer fringes do not show their phase apart from their envelope
NODES = 64  # along a sweep, at which its phase is kept
PICKS = 24  # samples of a sweep that `misfits` looks at
_ENVELOPE = 6  # the degree of its polynomial


class Phases(NamedTuple):
    """One row for each sweep that was measured."""

    sweeps: Array
    samples: Array
    """The nodes of each sweep, as sample numbers."""
    phase: Array
    """The phase at the nodes, but for a constant."""
    variance: Array
    """What noise adds to the mean square of the phase, for each degree of freedom."""
    rough: Array
    """The mean square of the phase's errors that are too fast for the nodes, and no white noise."""
    scatter: Array
    """The variance of a sample about plain fringes of that phase."""
    size: Array
    """The amplitude of the fringes."""

    def only(self, chosen: Array) -> "Phases":
        return Phases(*(each[chosen] for each in self))


class FringeMeter:
    """For sweeps of about `length` samples and an amplitude of `radians`. `noise` is the rms of a sample."""

    def __init__(self, laser: Channel, length: float, radians: float, noise: float) -> None:
        self._laser, self._noise, self._half = laser, noise, int(length / 2)
        # In the last fringe before a turning point, the phase cannot be told from the envelope.
        self._reach = int(length / np.pi * np.arcsin(1 - min(8 / radians, 0.1)))
        self.degree = int(np.clip(min(length / 8, radians / 11), 6, 32))
        self._nodes = (2 * np.arange(NODES) + 1) / NODES - 1
        self.angles = np.pi / length * self._reach * self._nodes
        self.weights = np.cos(np.pi / 2 * self._nodes) / np.cos(np.pi / 2 * self._nodes).sum()

    def measure(self, path: ResonantPath, sweeps: Array) -> Phases:
        """`path`, in radians, is where the search starts."""
        parts = ordered_map(lambda part: self._measure(path, sweeps[part]), batches(len(sweeps), 8 * self._half))
        return Phases(*map(np.concatenate, zip(*parts, strict=True)))

    def _measure(self, path: ResonantPath, sweeps: Array) -> Phases:
        half, reach, centres = self._half, self._reach, np.rint(path.middles[sweeps]).astype(int)
        basis, gains, weights = _polynomials(reach, self.degree)
        envelope, envelope_gains, _ = _polynomials(reach, min(_ENVELOPE, self.degree // 2))
        whole = self._laser.rows(centres - half, 2 * half + 1)
        inner = slice(half - reach, half + reach + 1)
        whole -= (whole[:, inner] @ weights)[:, None]
        unit = max(float(np.abs(whole).max()), 1e-30)
        whole /= unit
        rows, noise = whole[:, inner], self._noise / unit
        start = path(sweeps, centres[:, None] + np.arange(-reach, reach + 1)).astype(np.float32)
        tone = (rows * np.cos(start)) @ weights - 1j * ((rows * np.sin(start)) @ weights)
        terms = np.zeros((len(rows), self.degree + 1), np.float32)
        terms[:, 0] = np.angle(tone)
        power = np.maximum(rows**2 @ weights - noise**2, 1e-12)
        if (lost := 2 * np.abs(tone) ** 2 < 0.8 * power).any():
            terms[lost] = _unwrapped(whole[lost], start[lost], noise / np.sqrt(2 * power.max())) @ gains
        size = np.repeat(np.sqrt(2 * power)[:, None], rows.shape[1], axis=1)
        for turn in range(12):  # Gauss–Newton steps, which take sin² as ½
            phase = start + terms @ basis
            cosine = np.cos(phase)
            left = rows - size * cosine
            left -= left @ envelope_gains @ envelope
            size += 1.2 * (left * cosine) @ envelope_gains @ envelope
            mean = np.maximum(size @ weights, 1e-6)
            step = -2 * (left * np.sin(phase) / np.maximum(size, 0.3 * mean[:, None])) @ gains
            terms += step * (1 if turn == 0 else 0.7)  # full steps can swing where the fringes are slow
            if np.abs(step).max() < 2e-4 + 0.01 * noise:
                break
        # An error δ of the phase leaves −δ·sin Φ. White noise drops out of the product of neighbours.
        rough = -4 * (left[:, 1:] * left[:, :-1] * np.cos(phase[:, 1:] + phase[:, :-1])) @ weights[1:] / mean**2
        variance = 2 * (left**2 @ weights) * (weights @ weights) / mean**2
        samples = centres[:, None] + reach * self._nodes
        found = path(sweeps, samples) + terms @ legendre.legvander(self._nodes, self.degree).T
        scatter = ((rows - mean[:, None] * cosine) ** 2).mean(axis=1).astype(float) * unit**2
        return Phases(sweeps, samples, found, variance.astype(float), rough, scatter, mean.astype(float) * unit)

    def misfits(self, path: ResonantPath) -> tuple[Array, Array]:
        """From a few samples of every sweep: their variance about fringes that follow `path`, and the fringes' size."""
        offsets = np.rint(self._reach * np.sort(np.random.default_rng(0).uniform(-1, 1, PICKS))).astype(int)
        every = np.arange(len(path.middles))

        def judge(part: slice) -> Array:
            samples = np.rint(path.middles[part, None]).astype(int) + offsets
            phase = path(every[part], samples, np.float32)
            both = (self._laser.picks(samples), np.cos(phase), np.sin(phase))
            # With the sweeps along the rows, each sum runs over whole rows.
            left, *shapes = (np.ascontiguousarray(each.T, float) for each in both)
            for each in (left, *shapes):
                each -= each.mean(axis=0)
            total = _dot(left, left)
            for _ in range(2):  # Gram–Schmidt
                first, *shapes = shapes
                square = np.maximum(_dot(first, first), 1e-12)
                for each in (left, *shapes):
                    each -= first * (_dot(each, first) / square)
            rest = _dot(left, left)
            return np.array([rest / (PICKS - 3), np.sqrt(2 * np.maximum(total - rest, 0) / PICKS)])

        variance, size = map_batches(judge, len(every), self._half / 4)
        return variance, size


def _dot(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", one, other))


@lru_cache(2)
def _polynomials(reach: int, degree: int) -> tuple[Array, Array, Array]:
    """Legendre's over ±reach, the matrix that fits them to rows, and the weights of that fit."""
    position = np.arange(-reach, reach + 1) / reach
    basis, weights = legendre.legvander(position, degree).T, np.cos(np.pi / 2 * position)
    weights /= weights.sum()
    gains = np.linalg.solve((basis * weights) @ basis.T, basis * weights).T
    return basis.astype(np.float32), gains.astype(np.float32), weights.astype(np.float32)


def _unwrapped(whole: Array, start: Array, noise: float) -> Array:
    """By how much the analytic signal's phase exceeds `start`, which covers the middle of the rows."""
    from scipy.ndimage import uniform_filter1d

    count, spare = whole.shape[1], (whole.shape[1] - start.shape[1]) // 2
    taper = smooth_step((count / 2 - np.abs(np.arange(count) - count // 2)) / max(0.7 * spare, 1)).astype(np.float32)
    size = scipy.fft.next_fast_len(count, real=True)
    analytic = scipy.fft.ifft(scipy.fft.rfft(whole * taper, size), size)[:, spare : count - spare]
    width = int(np.clip((8 * noise) ** 2, 1, max(count / 40, 1))) | 1
    turned = uniform_filter1d(analytic * (np.cos(start) - 1j * np.sin(start)), width)
    return np.asarray(np.unwrap(np.angle(turned)))
