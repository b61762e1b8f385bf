"""From sampled records to an even grid of wavenumbers, by FFT where it fits and by NUFFT elsewhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import finufft
import numpy as np
import scipy.fft

from twin.core import Array
from twin.numerics.synthesis import nufft_options


@dataclass(frozen=True)
class Grid:
    """Wavenumbers start + k·spacing for k < size, in cm⁻¹."""

    start: float
    spacing: float
    size: int

    @cached_property
    def values(self) -> Array:
        return self.start + self.spacing * np.arange(self.size)

    @classmethod
    def over(cls, band: tuple[float, float], spacing: float, opd_step: float | None, *, beyond: bool) -> "Grid":
        """A grid at least as fine as `spacing`, on which an FFT lands if the samples have an even `opd_step`.

        It lies inside the band, or with `beyond` reaches just past both edges.
        """
        if opd_step is not None:
            size = scipy.fft.next_fast_len(math.ceil(1 / (spacing * opd_step) - 1e-6), real=True)
            spacing = 1 / (size * opd_step)
        low, high = band[0] / spacing, band[1] / spacing
        if beyond:
            first, last = math.floor(low + 1e-6), math.ceil(high - 1e-6)
        else:
            first, last = math.ceil(low - 1e-6), math.floor(high + 1e-6)
        return cls(first * spacing, spacing, last - first + 1)


def even_step(points: Array) -> float | None:
    """The step of evenly spaced points, or None."""
    step = float(points[-1] - points[0]) / (len(points) - 1)
    for start in range(0, len(points), 2**15):  # in pieces that stay in the cache
        part = points[start : start + 2**15]
        even = points[0] + step * np.arange(start, start + len(part), dtype=float)
        if not np.abs(part - even).max() <= 1e-8 * abs(step):
            return None
    return step


def linear_phasor(grid: Grid, shifts: Array) -> Array:
    """exp(−2πi σ z) for each shift z, as (shifts, grid), from two short tables instead of one long one."""
    width = math.isqrt(grid.size) + 1
    first, small, large = np.exp(-2j * np.pi * np.outer([grid.start, grid.spacing, width * grid.spacing], shifts))
    fine, coarse = np.vander(small, width, increasing=True), np.vander(large, -(-grid.size // width), increasing=True)
    coarse *= first[:, None]
    return np.asarray((coarse[:, :, None] * fine[:, None, :]).reshape(len(shifts), -1)[:, : grid.size])


def unit_phasor(values: Array) -> Array:
    """values/|values| in their own precision, and 1 where a value is zero."""
    size = np.abs(values)
    least = 1e-37 if size.dtype == np.float32 else 1e-300
    if not size.min() > least:
        values, size = np.where(size <= least, 1, values), np.where(size <= least, 1, size)
    return np.asarray(values * np.reciprocal(size, out=size))


def linear_interpolation(coarse: Grid, wavenumber: Array) -> Callable[[Array], Array]:
    """A function that takes complex rows from the grid `coarse` to the ascending `wavenumber`, in cm⁻¹."""
    position = np.clip((wavenumber - coarse.start) / coarse.spacing, 0, coarse.size - 1)
    below = np.minimum(position.astype(int), coarse.size - 2)
    fraction, counts = np.repeat(position - below, 2), np.bincount(below, minlength=coarse.size - 1)

    def interpolated(rows: Array) -> Array:
        fine: Array = (rows[:, 1:] - rows[:, :-1]).repeat(counts, axis=1)
        fine.view(rows.real.dtype)[:] *= fraction.astype(rows.real.dtype, copy=False)
        fine += rows[:, :-1].repeat(counts, axis=1)
        return fine

    return interpolated


def fourier_transform(values: Array, weights: Array, opd: Array, opd_step: float | None, grid: Grid) -> Array:
    """Σₙ weightsₙ valuesₙ exp(−2πi σ xₙ) for each row of real `values`, on `grid`."""
    if opd_step is not None:
        size, first = 1 / (grid.spacing * opd_step), grid.start / grid.spacing
        on_bins = abs(size - round(size)) < 1e-12 * size and abs(first - round(first)) < 1e-7
        if on_bins and size <= 64 * (grid.size + len(opd)):
            return _by_fft(values, weights, opd[0] / opd_step, opd_step, grid, round(size))
    centre = grid.start + grid.spacing * (grid.size // 2)
    strengths = np.ascontiguousarray(values * weights * np.exp(-2j * np.pi * centre * opd))
    angles = 2 * np.pi * ((grid.spacing * opd + 0.5) % 1 - 0.5)
    return np.asarray(finufft.nufft1d1(angles, strengths, grid.size, isign=-1, **nufft_options(grid.size)))


def _by_fft(values: Array, weights: Array, origin: float, opd_step: float, grid: Grid, size: int) -> Array:
    # Each sample goes to its own index modulo the FFT's size, which is exact on the FFT's bins.
    padded = np.zeros((len(values), size), np.float32 if values.dtype == np.float32 else float)
    weights = weights.astype(padded.dtype, copy=False)
    done, slot = 0, round(origin) % size
    while done < values.shape[1]:
        count = min(size - slot, values.shape[1] - done)
        part, target = slice(done, done + count), padded[:, slot : slot + count]
        if done + count <= size:
            np.multiply(values[:, part], weights[..., part], out=target)
        else:
            target += values[:, part] * weights[..., part]
        done, slot = done + count, 0
    bins = np.asarray(scipy.fft.rfft(padded, overwrite_x=True))
    first = round(grid.start / grid.spacing)
    if first >= 0 and first + grid.size <= bins.shape[1]:
        spectrum = bins[:, first : first + grid.size]
    else:  # a higher Nyquist zone
        index = (first + np.arange(grid.size)) % size
        spectrum = bins[:, np.minimum(index, size - index)]
        spectrum.imag[:, index > size // 2] *= -1
    if abs(rest := origin - round(origin)) > 1e-8:
        spectrum *= linear_phasor(grid, np.array([rest * opd_step]))
    return np.asarray(spectrum)


def resample(values: Array, positions: Array, zone: int = 0) -> Array:
    """Band-limited interpolation of each evenly sampled row at its own fractional indices.

    The light lies in Nyquist zone `zone`. Rows are mirrored at their ends, so they have no jump there.
    """
    mirrored = np.concatenate([values, values[:, -2:0:-1]], axis=1)
    bins = scipy.fft.rfft(mirrored, norm="forward").real
    level = bins[:, :1].copy()
    bins[:, 0] = 0
    bins[:, 1:-1] *= 2
    half = values.shape[1] - 1
    modes = np.ascontiguousarray(bins[:, ::-1] if zone % 2 else bins, dtype=complex)
    angles = np.pi / half * positions
    carrier = np.exp(1j * (zone * half + (half + 1) // 2) * angles)
    wrapped = (angles + np.pi) % (2 * np.pi) - np.pi
    if len(positions) == 1:
        sums = finufft.nufft1d2(wrapped[0], modes, isign=1, **nufft_options(half))
    else:
        plan = finufft.Plan(2, (half + 1,), isign=1, **nufft_options(half))
        sums = np.empty(positions.shape, complex)
        for row in range(len(modes)):
            plan.setpts(wrapped[row])
            plan.execute(modes[row], out=sums[row])
    return np.asarray((sums * carrier).real + level)
