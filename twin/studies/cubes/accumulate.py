"""What is summed up over all pixels, tile by tile: the mean spectra and the error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from twin.core import SCENE, Array
from twin.core.tiles import Tile
from twin.metrics.noise.prediction import LIT
from twin.metrics.spectral_error import PARTS, within
from twin.metrics.trial import Trial
from twin.models.truth import Truth

SAMPLE = "sample_"  # before the name of a curve that is the sample's, where the plain one is of all pixels


@dataclass
class Tally:
    totals: dict[str, Array] = field(default_factory=dict)
    counts: dict[str, Array] = field(default_factory=dict)
    maxima: dict[str, float] = field(default_factory=dict)

    def note(self, name: str, values: Array, axes: tuple[int, ...] | None) -> None:
        """Note the sum and the count, over `axes`, of the values that are not missing."""
        present = ~np.isnan(values)
        self.totals[name] = np.sum(values, axes, np.result_type(values, float), where=present)
        self.counts[name] = np.asarray(np.count_nonzero(present, axes))

    def mean(self, name: str) -> Array:
        return np.asarray(self.totals[name] / np.where(self.counts[name] > 0, self.counts[name], np.nan))

    def add(self, other: "Tally") -> None:
        for mine, theirs in ((self.totals, other.totals), (self.counts, other.counts)):
            mine.update({name: mine.get(name, 0.0) + values for name, values in theirs.items()})
        self.maxima.update({name: max(self.maxima.get(name, 0.0), value) for name, value in other.maxima.items()})


def _spectral(spectra: xr.Dataset) -> dict[str, xr.DataArray]:
    return {str(name): variable for name, variable in spectra.data_vars.items() if "wavenumber" in variable.dims}


def note_spectra(tally: Tally, spectra: xr.Dataset) -> None:
    """As `field_mean` averages them: phases on the circle, and those of the first scan's direction only."""
    for name, variable in _spectral(spectra).items():
        if name == "phase" and "direction" in variable.coords:
            variable = variable.isel(scan=(variable["direction"] == variable["direction"][0]).values)
        axes = tuple(axis for axis, dim in enumerate(variable.dims[:-1]) if dim != "channel")
        tally.note(f"mean/{name}", np.exp(1j * variable.values) if name == "phase" else variable.values, axes)


def mean_spectra(tally: Tally, like: xr.Dataset) -> xr.Dataset:
    means = xr.Dataset(coords={"wavenumber": like["wavenumber"].variable})
    for name, variable in _spectral(like).items():
        values = np.angle(tally.totals["mean/phase"]) if name == "phase" else tally.mean(f"mean/{name}")
        means[name] = (("channel", "wavenumber")[-values.ndim :], values, variable.attrs)
    return means


def _largest(values: Array) -> float:
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0))


class Errors:
    """`spectral_error` of all pixels. The reference of each component of the scene is made once, and then mixed."""

    def __init__(self, trial: Trial, truth: Truth, band: tuple[float, float] | None, tiles: Sequence[Tile]) -> None:
        self.inside, self.is_ratio = within(trial, band), "transmittance" in trial.spectra
        self._is_slit = "x" not in trial.spectra.dims
        self._parts: dict[str, tuple[Array, Array]] = {}
        for name in (SCENE, "background")[: 1 + self.is_ratio]:
            view = truth.views[name]
            count = len(view.radiance)
            apart = replace(truth, views={**truth.views, name: replace(view, mixing=np.eye(count)[:, :, None])})
            mixing = np.broadcast_to(1.0, (count, *tiles[0].image)) if view.mixing is None else view.mixing
            self._parts[name] = (
                mixing,
                trial.ideal(apart, name) if self._is_slit else trial.ideal(apart, name)[..., 0, :],
            )
        if self.is_ratio:
            self._faintest = LIT * max(self._reference("background", tile).max() for tile in tiles)

    def _reference(self, view: str, tile: Tile) -> Array:
        mixing, components = self._parts[view]
        shares = np.moveaxis(mixing[:, tile.region["y"], tile.region["x"]], 0, -1)
        return np.asarray(shares[:, 0] @ components if self._is_slit else shares @ components[..., None, :, :])

    def _references(self, tile: Tile) -> dict[str, Array]:
        found = {"spectrum": self._reference(SCENE, tile)}
        if self.is_ratio:
            background = self._reference("background", tile)
            found["transmittance"] = found["spectrum"] / np.where(background > self._faintest, background, np.nan)
        return found

    def note(self, tally: Tally, tile: Tile, spectra: xr.Dataset) -> None:
        present = np.where(np.isnan(spectra["spectrum"].values).all(axis=-1, keepdims=True), np.nan, 1.0)
        for name, reference in self._references(tile).items():
            error, shown = (spectra[name].values - reference)[..., self.inside], reference * present
            tally.maxima |= {f"peak/{name}": _largest(reference[..., self.inside]), f"error/{name}": _largest(error)}
            tally.note(f"square/{name}", error**2, None)
            tally.note(f"reference/{name}", shown, tuple(range(shown.ndim - 1)))

    def score(self, tally: Tally, sample: Tile, sampled: xr.Dataset) -> xr.Dataset:
        """The sample's score, with the figures of the whole image in place of its own."""
        score = sampled.copy()
        for name, reference in self._references(sample).items():
            prefix = "spectrum_" if self.is_ratio and name == "spectrum" else ""
            curve, peak = "reference" if name == "spectrum" else f"{name}_reference", tally.maxima[f"peak/{name}"]
            score[SAMPLE + curve] = score[curve]
            found: dict[str, Any] = {
                f"{prefix}max": tally.maxima[f"error/{name}"] / peak,
                f"{prefix}rms": np.sqrt(tally.mean(f"square/{name}")) / peak,
                curve: tally.mean(f"reference/{name}"),
            }
            for part in ("rms_theory", "systematic_rms_uncertainty", *PARTS):  # these stay the sample's
                if prefix + part in score:
                    found[prefix + part] = score[prefix + part].values * _largest(reference[..., self.inside]) / peak
            if found.get(f"{prefix}noise_rms") == 0:
                found[f"{prefix}systematic_rms"] = found[f"{prefix}rms"]
            elif f"{prefix}systematic_rms_uncertainty" in found:  # it is what the predicted noise leaves of the error
                left = found[f"{prefix}rms"] ** 2 - found[f"{prefix}noise_rms"] ** 2
                found[f"{prefix}systematic_rms"] = np.sqrt(np.maximum(left, 0))
            for key, value in found.items():
                score[key] = score[key].copy(data=value)
        return score
