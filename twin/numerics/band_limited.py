"""Filters on evenly sampled rows. Each row is mirrored at its ends, so that it has no jump there."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from twin.core import Array

Response = Callable[[Array], Array]
"""A filter's gain at the light's own frequency in cycles per sample, which exceeds ½ in the higher Nyquist zones."""


def bin_frequencies(size: int, zone: int = 0) -> Array:
    """Cycles per sample of the light in each bin of a real FFT. They are negative in a mirrored Nyquist zone."""
    return np.arange(size // 2 + 1) / size + (zone // 2 if zone % 2 == 0 else -(zone + 1) // 2)


def filtering(values: Array, zone: int = 0, *, mirrored: bool = False) -> Callable[[Response], Array]:
    """A function that gives the rows after any filter, from one forward transform. `mirrored` keeps their images."""
    size = values.shape[1]
    bins = scipy.fft.dct(values, type=1)
    frequency = np.abs(bin_frequencies(2 * size - 2, zone))

    def filtered(response: Response) -> Array:
        factor = response(frequency)
        if bins.dtype == np.float32:
            factor = factor.astype(np.complex64)
        rows = np.asarray(scipy.fft.irfft(bins * (factor.conj() if zone % 2 else factor), 2 * size - 2))
        return rows if mirrored else rows[:, :size]

    return filtered


def derivative(values: Array, zone: int = 0, order: int = 1) -> Array:
    """The derivative of each row by the sample number."""
    return filtering(values - values.mean(axis=1, keepdims=True), zone)(lambda cycles: (2j * np.pi * cycles) ** order)


def folded(span: tuple[float, float]) -> tuple[float, float]:
    """Where a range of frequencies, in cycles per sample, appears between 0 and ½."""
    zone = int(span[0] + span[1])
    low, high = sorted(float(np.clip((zone + 1) / 2 - f if zone % 2 else f - zone / 2, 0, 0.5)) for f in span)
    return low, high
