"""What a metric is given: one pipeline's result, and the means to compare it with the truth."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from twin.core import SCENE, Array
from twin.measurement.tree import group
from twin.metrics.calibrated import Continuum, calibrated, references_of
from twin.metrics.lab import Lab
from twin.models.truth import Truth, ViewTruth
from twin.numerics.line_shape import Modulation, through_line_shape
from twin.numerics.windows import plateau
from twin.pipeline import Step
from twin.pipeline.runner import plan, run_pipeline

T = TypeVar("T")


class NotApplicable(Exception):
    """A metric has nothing to measure here. The message says why."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One pipeline's result with the measurement behind it, as `Metric.score` gets it."""

    measurement: xr.DataTree
    """The raw data, with the views and the calibration data."""
    steps: Sequence[Step]
    """The steps of the pipeline."""
    spectra: xr.Dataset
    """The dataset that the pipeline made of the measurement."""
    known_truth: Truth | None = None
    """The truth of a simulation. It is None for a real measurement."""
    known_lab: Lab | None = None
    """The simulated instrument, for further runs. It is None for a real measurement."""
    _shared: dict[Hashable, Any] = field(default_factory=dict)
    stands_for: Mapping[str, float] = field(default_factory=dict)
    """By view, the number of scans that each averaged scan stands for in the predicted noise. The default is 1."""
    whole: "Trial | None" = None
    """If this trial holds only some pixels of a chunked run: the trial of all pixels, whose cubes are on disk."""

    @property
    def truth(self) -> Truth:
        """What only a simulation knows. Raises NotApplicable for a real measurement."""
        if self.known_truth is None:
            raise NotApplicable("the truth of a real measurement is not known")
        return self.known_truth

    @property
    def lab(self) -> Lab:
        """The simulated instrument, ready to measure again. Raises NotApplicable where there is none."""
        if self.known_lab is None:
            raise NotApplicable("it needs further runs of a scenario")
        return self.known_lab

    @property
    def raw(self) -> xr.Dataset:
        """The raw data of the scene."""
        return group(self.measurement, "raw")

    @cached_property
    def opd(self) -> Array:
        """The nominal path differences in cm of the interferograms that are transformed."""
        return plan(self.measurement, self.steps).opd

    @property
    def is_calibrated(self) -> bool:
        """Whether the spectrum is a radiance, whatever the instrument's response."""
        return bool(self.spectra.attrs.get("calibrated"))

    @property
    def wavenumber(self) -> Array:
        """The result's grid, in cm⁻¹."""
        return self.spectra["wavenumber"].values

    @property
    def window(self) -> str:
        """The name of the pipeline's apodization window."""
        return str(self.spectra.attrs["window"])

    @property
    def max_opd(self) -> float:
        """The largest path difference that was transformed, in cm."""
        return float(self.spectra.attrs["max_opd"])

    @property
    def units(self) -> str:
        """The unit of the spectrum."""
        return str(self.spectra["spectrum"].attrs["units"])

    @property
    def variable(self) -> str:
        """The name of the final result: `transmittance` after `ratio`, or else `spectrum`."""
        return "transmittance" if "transmittance" in self.spectra else "spectrum"

    def process(self, measurement: xr.DataTree) -> xr.Dataset:
        """The spectra of another `measurement` through this pipeline."""
        return run_pipeline(measurement, self.steps)

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """Call `function` with this trial and the `arguments`, only once for all metrics, and return its result."""
        key = (function, arguments)
        if key not in self._shared:
            self._shared[key] = function(self, *arguments)
        result: T = self._shared[key]
        return result

    def require_zpd(self) -> None:
        """Raises NotApplicable for the frames of a Doppler asymmetric instrument."""
        if not self.raw.attrs.get("holds_zpd", True):
            raise NotApplicable("the frame holds no ZPD, so its spectrum is not the radiance")

    def response(self, truth: Truth) -> Array:
        """The spectrum that this pipeline should give per radiance, at each node of the `truth`."""
        self.require_zpd()
        if not self.is_calibrated:
            return truth.response
        (low, high), (first, last) = self.raw.attrs["band"], self.raw.attrs["span"]
        return plateau(truth.nodes.wavenumber, (low, high), (first, last))

    def ideal(
        self,
        truth: Truth,
        view: str = SCENE,
        wavenumber: Array | None = None,
        *,
        is_change: bool = False,
        modulation: Modulation | None = None,
    ) -> Array:
        """The spectrum of a `view` in this `truth` through the ideal line shape, as ([y, x,] wavenumber).

        `wavenumber` is the grid in cm⁻¹, by default the result's. With `is_change`, the view's radiance is a small
        change of a spectrum, such as a derivative, and so has no continuum of its own. A `modulation` along the
        path makes the line shape a real one.
        """
        light, nodes = truth.views[view], truth.nodes
        grid = self.wavenumber if wavenumber is None else wavenumber
        weight = nodes.weight * self.response(truth)

        def observe(radiance: Array) -> Array:
            return through_line_shape(nodes.wavenumber, radiance * weight, grid, self.max_opd, self.window, modulation)

        if self.is_calibrated:
            band = self.raw.attrs["band"]
            references = references_of(truth, band)
            continuum = None if is_change else Continuum.of(light.radiance, nodes, band, references)
            components = calibrated(light.radiance, continuum, references, nodes, grid, observe)
        else:
            components = observe(light.radiance)
        if light.course is not None:
            return np.tensordot(self._changing_shares(light, view), components, (0, 0))
        if light.mixing is None:
            return np.asarray(components[0])
        if "target" in self.spectra:  # a step averaged the pixels with these weights
            return np.asarray(np.tensordot(light.mixing, self.spectra["target"].values) @ components)
        is_slit = light.mixing.shape[2] == 1 and "x" not in self.spectra.dims
        return np.tensordot(light.mixing[..., 0] if is_slit else light.mixing, components, (0, 0))

    def _changing_shares(self, light: ViewTruth, view: str) -> Array:
        """The components' shares in changing light, averaged over the scans as the pipeline averaged them."""
        count = self.spectra.sizes.get("time", self.spectra.sizes.get("scan")) if view == SCENE else None
        shares = light.shares(round(self.spectra.attrs.get("scans", 1)) if count else None)
        assert shares is not None
        if count and shares.shape[1] != count:
            raise NotApplicable("the result's spectra are not those of successive scans")
        is_slit = light.mixing is not None and light.mixing.shape[2] == 1 and "x" not in self.spectra.dims
        return shares[..., 0] if is_slit else shares

    def reference(self, view: str = SCENE) -> Array:
        """What a perfect instrument would give for the named `view`, on this result's grid."""
        return self.once(_reference, view)


def _reference(trial: Trial, view: str) -> Array:
    return trial.ideal(trial.truth, view)


def mean_spectrum(values: Array) -> Array:
    """The mean over all records that are not missing."""
    rows = values.reshape(-1, values.shape[-1])
    count = np.isfinite(rows).sum(axis=0)
    return np.asarray(np.nansum(rows, axis=0) / np.where(count > 0, count, np.nan))


def rms(values: Array) -> float:
    """The root mean square of the values that are not missing."""
    present = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(present**2))) if present.size else np.nan


def binned(wavenumber: Array, noise: Array, bins: int = 60) -> tuple[Array, Array]:
    """The middle of each of so many even `bins` of `wavenumber`, and the rms of the `noise` in each."""
    parts = np.array_split(np.arange(len(wavenumber)), min(bins, len(wavenumber)))
    middles = [wavenumber[part].mean() for part in parts]
    return np.array(middles), np.sqrt([np.mean(noise[part] ** 2) for part in parts])
