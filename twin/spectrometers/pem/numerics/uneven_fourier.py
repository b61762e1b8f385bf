"""Fourier sums of many records that share one uneven path, in single precision."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from twin.core import Array
from twin.numerics.fourier import Grid, unit_phasor

_WIDTH = 10  # of a kernel, in grid points. With the oversampling it gives errors of 1e-6.
_OVERSAMPLING = 1.5
_PADDING = 2.0  # of the even grid, where its spectrum is interpolated
_BLOCK = 24  # real values of the even grid, or of its spectrum, for each matrix product
_SKEW = 16  # values between rows. Rows that lie a power of two apart compete for the same places in the cache.
_TERMS = 10  # of the series for a delay of up to half a sample, which leave 1e-7

_Band = list[tuple[slice, slice, Array]]
"""A banded matrix, as the rows, the columns and the values of each of its blocks."""


class UnevenTransform:
    """Σₙ yₙ exp(−2πiσxₙ) for each real row y, on ascending paths x, at ascending wavenumbers or on a grid.

    It is a NUFFT with a Kaiser–Bessel kernel. All rows are spread alike, so the spreading is a banded matrix product,
    which is several times as fast as a library's spreading of one row after the other. A second one interpolates the
    spectrum, unless the wavenumbers are the bins of an FFT that is hardly longer than that needs.
    """

    def __init__(self, opd: Array, grid: Grid | Array) -> None:
        wavenumber = grid.values if isinstance(grid, Grid) else grid
        rate = 2 * _OVERSAMPLING * max(np.abs(wavenumber).max(), 1 / max(np.ptp(opd), 1e-300))
        self._gathering: _Band = []
        self._points = len(wavenumber)
        on_bins = isinstance(grid, Grid) and abs(grid.start / grid.spacing - round(grid.start / grid.spacing)) < 1e-7
        if isinstance(grid, Grid) and on_bins and rate / grid.spacing < 1.25 * _PADDING * (rate * np.ptp(opd) + _WIDTH):
            self._size = scipy.fft.next_fast_len(math.ceil(max(rate / grid.spacing, 3 * _WIDTH)), real=True)
            rate = self._size * grid.spacing
        else:
            on_bins = False
        position = opd * rate
        points = np.arange(math.floor(position[0] - _WIDTH / 2), math.ceil(position[-1] + _WIDTH / 2))
        origin, gains = points[0], np.ones(len(points))
        if not on_bins:
            self._size = scipy.fft.next_fast_len(math.ceil(_PADDING * max(len(points), 2 * _WIDTH)), real=True)
            origin = points[len(points) // 2]
            gains = 1 / _response((points - origin) / self._size, _PADDING)
        self._used, self._spreading = len(points), _spreading(position, points, gains)
        cycles = wavenumber / rate
        factor = np.exp(-2j * np.pi * cycles * origin) / _response(cycles, _OVERSAMPLING)
        self._factor, place = factor.astype(np.complex64), cycles * self._size
        if on_bins:
            self._bins = np.rint(place).astype(int)
        else:
            self._bins = np.arange(math.ceil(place[0] - _WIDTH / 2), math.floor(place[-1] + _WIDTH / 2) + 1)
            centring = np.exp(2j * np.pi * self._bins * (origin - points[0]) / self._size)
            self._gathering = _gathering(self._bins, place, centring, factor)

    def __call__(self, rows: Array) -> Array:
        size, used, bins = self._size, self._used, self._bins
        width = size * -(-used // size)
        even = np.empty((len(rows), width + _SKEW), np.float32)[:, :width]
        even[:, used:] = 0
        _multiply(rows, self._spreading, even)
        sums = scipy.fft.rfft(even if used <= size else even.reshape(len(rows), -1, size).sum(axis=1))
        if bins[0] >= 0:
            sums = sums[:, bins[0] : bins[-1] + 1]
        else:
            sums = sums.take(np.abs(bins), axis=1)
            sums.imag[:, : -bins[0]] *= -1
        if not self._gathering:
            return np.asarray(sums * self._factor)
        spectra = np.empty((len(rows), self._points), np.complex64)
        _multiply(sums.view(np.float32), self._gathering, spectra.view(np.float32))
        return spectra


def _multiply(rows: Array, band: _Band, out: Array) -> None:
    for given, made, values in band:
        np.matmul(rows[:, given], values, out=out[:, made])


def _shape(oversampling: float) -> float:
    """The kernel's β."""
    return float(np.pi * _WIDTH * (1 - 0.5 / oversampling))


def _kernel(distance: Array, oversampling: float) -> Array:
    from scipy.special import i0

    beta, inside, values = _shape(oversampling), np.abs(distance) < _WIDTH / 2, np.zeros(distance.shape)
    values[inside] = i0(beta * np.sqrt(1 - (2 * distance[inside] / _WIDTH) ** 2)) * np.exp(-beta)
    return values


def _response(cycles: Array, oversampling: float) -> Array:
    """The kernel's Fourier transform, at so many cycles for each grid point."""
    root = np.sqrt((beta := _shape(oversampling)) ** 2 - (np.pi * _WIDTH * cycles) ** 2)
    return np.asarray(_WIDTH * np.sinh(root) / root * np.exp(-beta))


def _spreading(position: Array, points: Array, gains: Array) -> _Band:
    """From samples at each `position` to the `points` of the even grid, each of which is multiplied by its gain."""
    band = []
    for first in range(0, len(points), _BLOCK):
        some = points[made := slice(first, min(first + _BLOCK, len(points)))]
        samples = slice(*np.searchsorted(position, [some[0] - _WIDTH / 2, some[-1] + _WIDTH / 2]))
        values = _kernel(position[samples, None] - some, _OVERSAMPLING) * gains[made]
        band.append((samples, made, values.astype(np.float32)))
    return band


def _gathering(bins: Array, place: Array, before: Array, after: Array) -> _Band:
    """From `bins` to each `place` among them, with complex factors for both. A complex number is two real ones."""
    band, edges = [], np.searchsorted(place, np.arange(place[0], place[-1] + _BLOCK, _BLOCK // 2))
    for start, stop in pairwise(np.unique(edges)):
        low, high = np.searchsorted(bins, [place[start] - _WIDTH / 2, place[stop - 1] + _WIDTH / 2])
        values = (
            _kernel(bins[low:high, None] - place[start:stop], _PADDING) * before[low:high, None] * after[start:stop]
        )
        pairs = np.stack([values, 1j * values], axis=1).reshape(-1, stop - start).astype(np.complex64)
        band.append((slice(2 * low, 2 * high), slice(2 * start, 2 * stop), pairs.view(np.float32)))
    return band


def scattered_transform(rows: Array, opd: Array, wavenumber: Array) -> Array:
    """The same sums, for paths and wavenumbers in any order."""
    along, across = np.argsort(opd), np.argsort(wavenumber)
    return UnevenTransform(opd[along], wavenumber[across])(rows[:, along])[:, np.argsort(across)]


def delays(shifts: Array, frequency: Array) -> Array:
    """exp(−2πi·f·shift), as (shifts, frequencies)."""
    cycles = np.multiply.outer(shifts, frequency)
    angle = (-2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    turned = np.empty(angle.shape, np.complex64)
    turned.real, turned.imag = np.cos(angle), np.sin(angle)
    return turned


def even_delays(shifts: Array, start: float, spacing: float, count: int) -> Array:
    """`delays` at evenly spaced frequencies, as the product of two short tables."""
    width = min(32, count)
    coarse = delays(shifts, start + spacing * np.arange(0, count, width))
    turned = coarse[:, :, None] * delays(shifts, spacing * np.arange(width))[:, None]
    return np.asarray(turned.reshape(len(shifts), -1)[:, :count])


def small_delays(shifts: Array, size: int) -> Array:
    """`delays` of up to half a sample, at the bins of a real FFT of that `size`, as a Chebyshev series in the shift."""
    terms = chebyshev.chebvander(2 * shifts, _TERMS - 1)
    return np.asarray((terms.astype(np.float32) @ _delay_series(size)).view(np.complex64))


@lru_cache(4)
def _delay_series(size: int) -> Array:
    nodes = chebyshev.chebpts1(_TERMS)
    exact = np.exp(-1j * np.pi * np.outer(nodes, np.fft.rfftfreq(size)))
    return np.asarray(np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1)) @ exact.view(float), np.float32)


unit = unit_phasor  # its name in release 0.1.0
