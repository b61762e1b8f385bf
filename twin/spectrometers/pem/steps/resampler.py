"""Bringing sweeps (half-periods of the modulator) of different timing, period, amplitude and shape onto one path."""

from copy import copy
from functools import lru_cache, partial
from typing import Self

import numpy as np

from twin.core import Array
from twin.spectrometers.pem.numerics.resonant_path import warp
from twin.spectrometers.pem.numerics.stream_channel import Channel, batches
from twin.spectrometers.pem.steps.half_periods import Sweeps, level_of, path_of

STEEPEST = 0.1  # relative change of X for each radian: more is a jump between sweeps, and no drift
HEADROOM = 1.15  # over the highest wavenumber that is wanted: light just beyond it shows through the line shape
TOLERANCE = 1e-3  # rad of the fastest fringe, within which a sweep's own path counts as the common one


class SweepResampler:
    """Gives sweeps at x = amplitude·sin(πn/length), about the samples `cuts`. Each has its own of the `amplitudes`.

    `highest` is the largest wavenumber. Most sweeps of a steady modulator need only a shift in time, which is exact.
    """

    def __init__(
        self,
        channel: Channel,
        sweeps: Sweeps,
        cuts: Array,
        amplitudes: Array,
        common: tuple[float, float],
        highest: float,
    ) -> None:
        amplitude, length = common
        self.channel, self.cuts, self._directions = channel, cuts, sweeps.directions
        self.path, self._level = path_of(length).astype(np.float32), level_of(path_of(length))
        self._length, self._highest, radians = length, highest, 2 * np.pi * highest * amplitude
        # The relative change of X for each radian along the sweep, where that matters.
        slopes = np.gradient(amplitudes) / amplitudes * self._directions / np.pi if len(sweeps) > 1 else np.zeros(1)
        slopes = np.clip(slopes, -STEEPEST, STEEPEST)
        slopes = np.where(radians * np.abs(slopes) > 10 * TOLERANCE, slopes, 0)
        self.courses = np.array([amplitudes / amplitude, sweeps.lengths / length, slopes]).T
        """For each sweep: its amplitude and its length, each over the common one, and that slope."""
        # The most that a change of each does to the phase of the fastest fringe. θ·cos θ reaches 0.56.
        self._levers, self._terms = radians * np.array([1, 0.56, np.pi / 2]), None
        self.reach = int(sweeps.lengths.max() / 2) + 1 if self._differs(self.courses).any() else len(self.path) // 2
        """The samples on each side of a cut that are needed."""
        self._step = float(np.pi * (amplitudes / sweeps.lengths).max())  # the longest, in cm
        if len(sweeps.orders):
            # Sweeps of one shape share a table, so the harmonics are rounded.
            quantum, usual = TOLERANCE / radians, sweeps.terms[np.arange(len(sweeps)) % 2]
            self._terms = usual + quantum * np.rint((sweeps.terms - usual) / quantum)
            self._warp = lru_cache(256)(partial(_warp, sweeps.orders))
            bend = np.abs(sweeps.terms * np.tile(sweeps.orders, 2)).sum(axis=1).max()
            self.reach = int(sweeps.lengths.max() / 2) + 1 + int(length * min(bend, 0.5))
            self._step *= 1 + 2 * float(bend)
        self.fastest = 0.5
        """The cycles per sample up to which fringes are kept as they are."""

    def up_to(self, wavenumber: float) -> Self:
        """The same for light up to this `wavenumber` alone, which allows short filters in place of FFTs."""
        limited = copy(self)
        limited.fastest = min(HEADROOM * max(wavenumber, self._highest) * self._step, 0.5)
        return limited

    def __call__(self, sweeps: Array) -> Array:
        return self.on_path(*self.channel.about(self.cuts[sweeps], self.reach), sweeps, self.courses[sweeps])

    def on_path(self, pieces: Array, shifts: Array, sweeps: Array, courses: Array) -> Array:
        """From `pieces` as the channel cuts them. They have the directions and the harmonics of those `sweeps`."""
        if not (own := self._differs(courses)).any():
            return self.channel.evenly(pieces, shifts, self._directions[sweeps], len(self.path) // 2, self.fastest)
        signal = np.empty((len(sweeps), len(self.path)), np.float32)
        if own.all():
            with np.errstate():  # which restores the size of the buffer
                np.setbufsize(256)  # NumPy copies rows that are shorter than its buffer before it broadcasts
                for part in batches(len(sweeps), len(self.path) / 2):
                    self._warp_into(signal[part], pieces[part], shifts[part], sweeps[part], courses[part])
            return signal
        for rows in (own, ~own):
            signal[rows] = self.on_path(pieces[rows], shifts[rows], sweeps[rows], courses[rows])
        return signal

    def angles(self, sweeps: Array) -> Array:
        """Their courses in rad of the fastest fringe. The sum of the differences bounds that of two paths."""
        return np.asarray(self.courses[sweeps] * self._levers)

    def unlike(self, sweeps: Array, partners: Array) -> Array:
        """Whether each of the `sweeps` has other harmonics than the one of them that its entry in `partners` names."""
        if self._terms is None:
            return np.zeros(len(sweeps), bool)
        return np.asarray((self._terms[sweeps] != self._terms[sweeps[partners]]).any(axis=1))

    def _differs(self, courses: Array) -> Array:
        return np.asarray((np.abs(courses - [1, 1, 0]) @ self._levers > TOLERANCE) | (self._terms is not None))

    def _warp_into(self, signal: Array, pieces: Array, shifts: Array, some: Array, courses: Array) -> None:
        path, scales, slopes = self.path, (1 / courses[:, 0]).astype(np.float32), courses[:, 2].astype(np.float32)
        sine = np.multiply.outer(scales, path)
        if slopes.any():
            sine /= 1 + slopes[:, None] * np.arcsin(np.clip(sine, -1, 1))
        # A sweep may turn before it gets to the ends of the path. It has no fringes there.
        end = np.count_nonzero(path * (scales * (1 + 2 * np.abs(slopes))).max() > 0.9999)
        ends = (slice(end), slice(len(path) - end, None))
        beyond = [np.abs(sine[:, part]) > 1 for part in ends]
        for part in ends:
            np.clip(sine[:, part], -1, 1, out=sine[:, part])
        offsets = np.arcsin(sine, out=sine)
        if self._terms is not None:
            shapes, which = np.unique(np.c_[self._directions[some], self._terms[some]], axis=0, return_inverse=True)
            alike = not (np.ptp(scales) or slopes.any())
            for index, shape in enumerate(shapes):
                rows = np.flatnonzero(which.ravel() == index)
                offsets[rows] += np.interp(offsets[rows[:1] if alike else rows], *self._warp(tuple(shape)))
        offsets *= (self._length / np.pi * courses[:, 1:2]).astype(np.float32)
        self.channel.unevenly(pieces, shifts, self._directions[some], offsets, self.fastest, out=signal)
        level = (signal @ self._level)[:, None]
        for part, where in zip(ends, beyond, strict=True):
            np.copyto(signal[:, part], level, where=where)


def _warp(orders: Array, shape: tuple[float, ...]) -> tuple[Array, Array]:
    """`warp` for a direction, followed by the terms. A backward sweep is read against the order of time."""
    order = int(shape[0])
    even, more = warp(orders, np.array(shape[1:]))
    return order * even[::order], order * more[::order]
