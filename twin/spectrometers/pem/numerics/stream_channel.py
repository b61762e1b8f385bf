"""Pieces of a long stream, read as they are needed and resampled within their band."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from twin.core import Array
from twin.core.parallel import ordered_map
from twin.numerics.windows import smooth_step
from twin.spectrometers.pem.numerics.short_filters import HALF, STEP, filter_rows, oversampling, shifting, spline_gain
from twin.spectrometers.pem.numerics.uneven_fourier import small_delays

CHUNK = 2**18  # samples that are worked on at a time
_SPAN = 2**21  # samples that are read at a time
_MARGIN = 20  # samples over which a piece fades out, so that it has no jump at its ends
_FADE = smooth_step((np.arange(_MARGIN) + 0.5) / _MARGIN).astype(np.float32)
LIKE_SHIFT = 5e-4  # rad of the fastest fringe, within which pieces share a shift. Half its square is lost of a line.
_SLOW = 0.15  # cycles per sample up to which the cubic spline is good to 3e-4


@dataclass(frozen=True, eq=False)
class Channel:
    """All that it gives is in single precision, which holds the digits of any digitiser."""

    samples: Any
    """Anything with a length and slices: an array, a memory map, a variable of a lazily opened file."""
    highest: float
    """The highest frequency of interest, in cycles per sample."""
    equaliser: Callable[[Array], Array] | None = None
    """The factor for each frequency that undoes the electronics."""

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, start: int, stop: int) -> Array:
        return np.asarray(self.samples[start:stop])

    def rows(self, starts: Array, width: int) -> Array:
        """`width` samples from each of the ascending `starts`. Beyond its ends the stream keeps its last value."""
        rows = np.empty((len(starts), width), np.float32)
        first, last = np.searchsorted(starts, [0, len(self) - width + 1])
        for row in (*range(first), *range(max(first, last), len(starts))):
            index = np.clip(starts[row] + np.arange(width), 0, len(self) - 1)
            rows[row] = self.read(index[0], index[-1] + 1)[index - index[0]]
        while first < last:
            stop = min(np.searchsorted(starts, starts[first] + _SPAN), last)
            piece, some = self.read(starts[first], starts[stop - 1] + width), starts[first:stop] - starts[first]
            step = int(some[-1]) // max(len(some) - 1, 1)
            is_even = step > 0 and (some[1:] - some[:-1] == step).all()  # then one pass copies and converts
            if len(piece) < 2 * len(some) * width and not is_even:
                piece = piece.astype(np.float32, copy=False)
            windows = np.lib.stride_tricks.as_strided(piece, (len(piece) - width + 1, width), piece.strides * 2)
            if stop - first == len(starts) and not is_even:
                return np.asarray(windows[some], np.float32)
            rows[first:stop], first = windows[::step] if is_even else windows[some], stop
        return rows

    def picks(self, samples: Array) -> Array:
        """The values at sample numbers that lie near each other."""
        samples = np.clip(samples, 0, len(self) - 1)
        return np.asarray(self.read(samples.min(), samples.max() + 1)[samples - samples.min()], np.float32)

    def pieces(self, nearest: Array, reach: int) -> Array:
        """Rows for an FFT that have the samples `nearest` in their middle, and room to fade beyond ±`reach`."""
        size = 2 * scipy.fft.next_fast_len(reach + _MARGIN + 3, real=True)
        return self.rows(nearest - size // 2, size)

    def about(self, centres: Array, reach: int) -> tuple[Array, Array]:
        """Such pieces, and the delay in samples that would bring each of the `centres` onto the middle of its piece."""
        nearest = np.rint(centres).astype(int)
        return self.pieces(nearest, reach), nearest - centres

    @staticmethod
    def shifted(pieces: Array, shifts: Array) -> Array:
        """The real FFT of `pieces`, each delayed by up to half a sample. Their ends are faded in place."""
        level = (pieces[:, :1] + pieces[:, -1:]) / 2
        pieces[:, :_MARGIN] = level + (pieces[:, :_MARGIN] - level) * _FADE
        pieces[:, -_MARGIN:] = level + (pieces[:, -_MARGIN:] - level) * _FADE[::-1]
        bins = scipy.fft.rfft(pieces)
        bins *= small_delays(shifts, pieces.shape[1])
        return np.asarray(bins)

    def bins(self, centres: Array, directions: Array, reach: int) -> tuple[Array, int]:
        """The real FFT of a piece about each centre, and the FFT's size.

        Each piece is moved so that its centre falls on the index size//2, and turned about it for a direction of −1.
        """
        pieces, shifts = self.about(centres, reach)
        return self._bins(pieces, shifts, directions), pieces.shape[1]

    def _bins(self, pieces: Array, shifts: Array, directions: Array) -> Array:
        bins = self.shifted(pieces, shifts)
        if self.equaliser:
            bins *= self.equaliser(np.fft.rfftfreq(pieces.shape[1])).astype(np.complex64)
        return np.asarray(np.conjugate(bins, out=bins, where=directions[:, None] < 0))

    def around(self, centres: Array, directions: Array, reach: int) -> Array:
        """The signal at centre + direction·n, for n from −reach to reach."""
        return self.evenly(*self.about(centres, reach), directions, reach)

    def at(self, centres: Array, directions: Array, offsets: Array, reach: int) -> Array:
        """The signal at centre + direction·offset, for (pieces, points) of offsets within ±reach."""
        return self.unevenly(*self.about(centres, reach), directions, offsets)

    def evenly(self, pieces: Array, shifts: Array, directions: Array, reach: int, fastest: float = 0.5) -> Array:
        """`around`, for pieces that are cut already. It need be exact only up to `fastest` cycles per sample.

        Where the clock keeps step with the drive, the pieces of a direction share their shift, and so a filter.
        """
        middle = pieces.shape[1] // 2
        filters = [self._shared(shifts[first::2], directions[first::2], fastest) for first in range(2)]
        if any(matrix is None for matrix in filters):
            signal = scipy.fft.irfft(self._bins(pieces, shifts, directions), overwrite_x=True)
            return np.asarray(signal[:, middle - reach : middle + reach + 1])
        signal = np.empty((len(pieces), STEP * (2 * reach // STEP + 1)), np.float32)
        half = signal.shape[1] // 2
        for first, matrix in enumerate(filters):
            direction = int(directions[first])
            filter_rows(pieces[first::2], matrix, middle - half + (direction < 0), signal[first::2], direction)
        return signal[:, half - reach : half + reach + 1]

    def _shared(self, shifts: Array, directions: Array, fastest: float) -> Any:
        """The filter for pieces that have one shift and one direction; or None."""
        if self.equaliser or not shifts.size or np.ptp(directions) or np.pi * fastest * np.ptp(shifts) > LIKE_SHIFT:
            return None
        return shifting((shifts.min() + shifts.max()) / 2, fastest)

    def unevenly(
        self,
        pieces: Array,
        shifts: Array,
        directions: Array,
        offsets: Array,
        fastest: float = 0.5,
        out: Array | None = None,
    ) -> Array:
        """`at`, likewise. Each piece is oversampled, by a filter or else by FFT, and then taken from a cubic spline.

        The spline is the O-MOMS of Blu, Thévenaz and Unser, "MOMS: maximal-order interpolation of minimal support"
        (2001).
        """
        size, times = pieces.shape[1], max(math.ceil(self.highest / _SLOW), 2)
        if self.equaliser or (matrix := oversampling(times, fastest)) is None:
            spline = times * spline_gain(np.fft.rfftfreq(size) / times)
            spline[-1] /= 2  # the Nyquist bin now has a mirror image
            bins = self._bins(pieces, shifts, directions)
            bins *= spline.astype(np.complex64)
            knots, position = scipy.fft.irfft(bins, times * size), offsets * np.float32(times)
        else:
            half = STEP * ((size - 2 * HALF) // STEP) // 2
            knots = np.empty((len(pieces), times * 2 * half), np.float32)
            filter_rows(pieces, matrix, size // 2 - half, knots)
            position = offsets * (times * directions[:, None]).astype(np.float32)
            position -= (times * shifts[:, None]).astype(np.float32)
        below, fine = np.floor(position), knots.ravel()
        t = np.subtract(position, below, out=position)
        firsts = knots.shape[1] * np.arange(len(knots)) + knots.shape[1] // 2 - 1
        below = below.astype(np.float32 if fine.size < 2**24 else float, copy=False)  # it must hold each index
        below += firsts.astype(below.dtype)[:, None]
        index = below.astype(np.intp)
        a, b, c, d = (fine[tap:].take(index, mode="wrap") for tap in range(4))
        # The spline is a B-spline plus 1/42 of its second derivative. Horner's rule gives it in place.
        d -= c
        c -= b
        a -= b
        a += c  # the second derivative
        d -= c
        d -= a  # the third
        d *= 1 / 42
        c += d
        d *= 7
        d *= t
        a *= 1 / 6 + 1 / 42
        b += a
        a *= 21 / 8
        c -= a
        d += a
        d *= t
        d += c
        d *= t
        return np.asarray(np.add(d, b, out=d if out is None else out))


def batches(count: int, width: float) -> Iterator[slice]:
    """Slices of `count` pieces, each of which takes up `width` samples."""
    number = -(-count // max(int(CHUNK / width), 1))
    return (slice(count * n // number, count * (n + 1) // number) for n in range(number))  # alike, for threads


def map_batches(work: Callable[[slice], Array], count: int, width: float) -> Array:
    """What `work` gives for each of those `batches`, computed on threads and joined along the last axis."""
    return np.concatenate(list(ordered_map(work, batches(count, width))), axis=-1)
