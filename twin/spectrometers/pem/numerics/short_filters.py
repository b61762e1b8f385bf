"""Resampling pieces of a stream by short filters that all of them share, which takes half the time of two FFTs.

A filter is exact only up to the fastest fringes that are wanted. Its error there is checked, and if it is too large
there is no filter.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from twin.core import Array

HALF = 12  # taps on each side
STEP = 16  # samples that one matrix product serves
SHIFT_ERROR = 1e-6  # of a fringe's amplitude
SPLINE_ERROR = 1e-5  # likewise; the spline itself errs by up to 3e-4

_ROWS = 128  # that are filtered at a time, and stay in a core's cache
_FREQUENCY = np.linspace(0, 0.5, 257)  # cycles per sample
_WAVES = np.exp(2j * np.pi * np.outer(_FREQUENCY, np.arange(-HALF, HALF + 1)))


def spline_gain(frequency: Array) -> Array:
    """The factor from a wave, of so many cycles for each knot, to the coefficients of its cubic O-MOMS spline."""
    return np.asarray(1 / (np.sinc(frequency) ** 4 * (1 - (2 * np.pi * frequency) ** 2 / 42)))


def shifting(shift: float, fastest: float) -> Array | None:
    """The filter that delays by `shift` samples, for fringes of up to `fastest` cycles per sample."""
    return _filter(np.exp(-2j * np.pi * shift * _FREQUENCY)[:, None], fastest, SHIFT_ERROR)


@lru_cache(8)
def oversampling(times: int, fastest: float) -> Array | None:
    """The filter that gives `times` knots of a spline for each sample, as `spline_gain` scales them."""
    responses = np.exp(2j * np.pi * np.outer(_FREQUENCY, np.arange(times) / times))
    return _filter(responses * spline_gain(_FREQUENCY / times)[:, None], fastest, SPLINE_ERROR)


def filter_rows(rows: Array, matrix: Array, first: int, out: Array, direction: int = 1) -> None:
    """Fill `out` with the filter's values from the sample `first` on; for a `direction` of −1, from its end back.

    It must hold whole steps, and the `rows` must have `HALF` samples more on both sides.
    """
    (width, made), steps = matrix.shape, out.shape[1] // matrix.shape[1]
    given = rows[:, first - HALF : first + steps * STEP + HALF]
    assert given.shape[1] == steps * STEP + 2 * HALF
    windows = as_strided(given, (steps, len(rows), width), (STEP * given.itemsize, *given.strides))
    places = as_strided(out, (steps, len(rows), made), (made * out.itemsize, *out.strides))
    matrix = np.ascontiguousarray(matrix[:, ::direction])
    for start in range(0, len(rows), _ROWS):
        np.matmul(windows[:, start : start + _ROWS], matrix, out=places[::direction, start : start + _ROWS])


def _filter(responses: Array, fastest: float, most: float) -> Array | None:
    """The matrix of a step, with one filter for each column of `responses`; None if one errs by more than `most`."""
    wanted = int(np.searchsorted(_FREQUENCY, fastest)) + 1
    taps = (_least_squares(wanted) @ responses).real
    taps *= responses[0].real / taps.sum(axis=0)  # the level is large, and must stay level
    if np.abs(_WAVES[:wanted] @ taps - responses[:wanted]).max() > most:
        return None
    matrix, samples = np.zeros((STEP + 2 * HALF, STEP, taps.shape[1]), np.float32), np.arange(STEP)
    matrix[samples + np.arange(2 * HALF + 1)[:, None], samples] = taps[:, None]
    return matrix.reshape(len(matrix), -1)


@lru_cache(8)
def _least_squares(wanted: int) -> Array:
    """From a response to taps. Beyond the first `wanted` frequencies it counts just enough to keep the gain near 1."""
    weights = np.where(np.arange(len(_FREQUENCY)) < wanted, 1, 1e-7)
    design = _WAVES * weights[:, None]
    real, imaginary = np.split(np.linalg.pinv(np.vstack([design.real, design.imag])), 2, axis=1)
    return np.asarray((real - 1j * imaginary) * weights)
