"""A reference as it was at the time of each scan of the scene, and the check of its drift."""

import math

import numpy as np
import scipy
import xarray as xr

from twin.core import Array, warn
from twin.measurement.schedule import Scans
from twin.pipeline import Layout
from twin.steps.spectrum.reference_weights import ReferenceWeights

SIGNIFICANCE = 5.0  # standard deviations
SLIGHT = 1e-5  # of the difference between the references
_PARTS = 32  # of the band, whose scatter shows the noise
_IN_TIME = ("scan", "time")


class TimedReference:
    """The complex spectra of `hot` or `cold`, scan by scan.

    Parameters
    ----------
    spectra
        Its (records, wavenumbers), in the order of its `layout`.
    layout, scene
        The layouts of this view and of the scene. Both have a schedule.
    weights
        How its scans serve those of the scene.
    """

    def __init__(self, spectra: Array, layout: Layout, scene: Layout, weights: ReferenceWeights) -> None:
        self._view, self._scans, self._weights = layout.view, Scans.of(layout.known), weights
        self._calibrated = scene.view
        order = [dim for dim in _IN_TIME if dim in layout.dims]
        named = xr.Variable((*layout.dims, "point"), spectra.reshape(*layout.dims.values(), -1))
        self._spectra = named.transpose(*order, ...).values.reshape(len(weights.group), -1, spectra.shape[-1])
        groups = range(weights.weights.shape[1])
        self._means = np.concatenate([self._spectra[weights.group == group].mean(axis=0) for group in groups])
        pixels = scene.dims_without(*_IN_TIME)
        scan = scene.flat_index({dim: size for dim, size in scene.dims.items() if dim in _IN_TIME})
        each_pixel = scipy.sparse.kron(weights.weights, scipy.sparse.identity(math.prod(pixels.values())), "csr")
        self._mixing = each_pixel[scan * math.prod(pixels.values()) + scene.flat_index(pixels)]

    def at(self, records: Array) -> Array:
        """Its spectrum for each of these `records` of the scene."""
        return np.asarray(self._mixing[records] @ self._means)

    def means(self, directions: Array) -> Array:
        """The mean of its scans in each of these `directions`, as (direction, pixel, wavenumber)."""
        return np.array([self._spectra[self._scans.direction == sign].mean(axis=0) for sign in directions])

    def check_drift(self, gain: Array, contrast: Array, directions: Array, *, is_averaged: bool) -> None:
        """Warn if the scene lies off the time of this reference, and the reference drifts beyond its noise.

        Parameters
        ----------
        gain
            The mean complex response, as (direction, pixel, wavenumber).
        contrast
            The radiance of `hot` less that of `cold`, in W/(m² sr cm⁻¹).
        directions
            +1 or −1 for each row of `gain`.
        is_averaged
            Whether the result is the mean of all the scene's scans, in which early and late ones make up.
        """
        lags = self._weights.lag
        lag = abs(lags.mean()) if is_averaged else np.abs(lags).max()
        time, levels = self._levels(np.nan_to_num(gain), directions)
        if not time @ time > 0:
            return
        slopes = time @ levels / (time @ time)
        # White noise scatters the parts of the band. A flicker moves whole scans, and scatters them about the line.
        noise = np.sqrt(np.mean(np.diff(slopes, 2) ** 2) / (6 * len(slopes))) if len(slopes) > 2 else 0.0
        if (spare := len(time) - len(directions) - 1) > 0:
            left = levels.mean(axis=1) - slopes.mean() * time
            noise = max(noise, np.sqrt(left @ left / spare / (time @ time)))
        rate = abs(slopes.mean())
        if rate > SIGNIFICANCE * noise and rate * lag > SLIGHT * np.nanmean(np.abs(contrast)):
            warn(
                f"calibrate: the {self._calibrated} is {lag:.3g} s away from the scans of '{self._view}' that "
                f"calibrate it, and that view drifts beyond its noise, by about {1e3 * rate * lag:.2g} "
                "mW/(m^2 sr cm^-1) in this time. The radiance is biased. Measure `hot` and `cold` both before and "
                "after it, and leave `interpolate` on."
            )

    def _levels(self, gain: Array, directions: Array) -> tuple[Array, Array]:
        """Each scan's time, and its radiance in each part of the band. Both are counted from its direction's mean."""
        starts = np.unique(np.linspace(0, gain.shape[-1], _PARTS, endpoint=False).astype(int))
        times, levels = [], []
        for sign, own in zip(directions, gain, strict=True):
            chosen = np.flatnonzero(self._scans.direction == sign)
            seen = np.array([(self._spectra[scan] * own.conj()).real.sum(axis=0) for scan in chosen])
            power = np.add.reduceat((np.abs(own) ** 2).sum(axis=0), starts)
            level = np.add.reduceat(seen, starts, axis=1) / np.where(power > 0, power, np.inf)
            times.append(self._scans.time[chosen] - self._scans.time[chosen].mean())
            levels.append(level - level.mean(axis=0))
        return np.concatenate(times), np.concatenate(levels)
