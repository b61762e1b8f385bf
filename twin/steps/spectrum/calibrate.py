"""Radiometric calibration."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, blame, register, warn
from twin.core.names import SPECTRAL_RADIANCE
from twin.core.quantities import Duration
from twin.core.tiles import pooled
from twin.io.reference_source import ReferenceSource
from twin.measurement.schedule import Scans, is_scheduled
from twin.numerics.fourier import linear_phasor
from twin.physics.planck import brightness_temperature
from twin.pipeline import Block, Flow, JoinStep, Layout
from twin.steps.spectrum.coadd import Coadd
from twin.steps.spectrum.reference_weights import ReferenceWeights
from twin.steps.spectrum.timed_reference import TimedReference

DEAD = 0.05  # of the typical pixel's response


@register("calibrate")
class Calibrate(JoinStep):
    """Converts the spectrum to radiance, by a two-point calibration with the views `hot` and `cold`.

    The radiance is L = (S − C)/(H − C)·(B_hot − B_cold) + B_cold. S, H and C are the complex spectra of the scene,
    `hot` and `cold`, and B is the radiance of each source. This removes the response, the phase and the instrument's
    own emission. So no phase step may come before it, and all views must share one zero path difference. Each direction
    and each pixel is calibrated separately. With a schedule, H and C are interpolated to the time of each scan. The
    step warns if that is not possible and they drift by more than their noise.
    """

    cites = (
        'Revercomb et al., "Radiometric calibration of IR Fourier transform spectrometers: solution to a problem with '
        'the High-Resolution Interferometer Sounder" (1988)',
    )
    joins = ("hot", "cold")
    coherent = True
    timed = True
    tiled = True

    hot: ReferenceSource | None = None
    """The hot source: its temperature, or a mapping. Default: what is stated with the view."""
    cold: ReferenceSource | None = None
    """The cold source: its temperature, or a mapping. Default: what is stated with the view."""
    window: Duration | None = None
    """A length of time, for use with a schedule. All scans of `hot` and `cold` within it are used, which lowers their
    noise. It is centred on the scene's scan. Default: only the nearest scans before and after."""
    interpolate: bool = True
    """Whether to fit a straight line in time through the scans of `hot` and `cold`, with a schedule. With `false`,
    their plain mean is used."""

    def plan(self, layout: Layout) -> Layout:
        calibrated = self._calibrated(layout)
        return _coadd(layout).plan(calibrated) if _awaits_mean(layout) else calibrated

    @staticmethod
    def _calibrated(layout: Layout) -> Layout:
        per_radiance = "1" if layout.units == SPECTRAL_RADIANCE else f"({layout.units})/({SPECTRAL_RADIANCE})"
        return (
            layout.but(units=SPECTRAL_RADIANCE, coherent=False, timed=False)
            .with_notes(calibrated=1)
            .with_output("brightness_temperature", "K", "brightness temperature", brightness_temperature)
            .with_output("responsivity", per_radiance, "raw spectrum per radiance")
        )

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        hot, cold = self._radiances(layouts)
        if np.allclose(hot, cold, rtol=1e-9, atol=0):
            raise InputError("`hot` and `cold` have the same radiance", "Give them different temperatures.")
        if self.window and not all(is_scheduled(layouts[name].known) for name in (SCENE, *self.joins)):
            remedy = "Give `acquisition.schedule`, or --schedule for measured files. Or remove this key."
            raise InputError("the views have no times on one clock", remedy, keys=("window",))
        for name in self.joins:
            if missing := set(layouts[SCENE].directions) - set(layouts[name].directions):
                raise InputError(
                    f"the view '{name}' has no {'forward' if 1 in missing else 'backward'} scan",
                    "Each direction has its own phase: give the view at least two scans.",
                )

    def weights(self, scene: xr.Dataset, view: xr.Dataset) -> ReferenceWeights:
        """How the scans of a reference `view` serve those of the `scene`. Both have a schedule."""
        return ReferenceWeights.of(Scans.of(scene), Scans.of(view), self.window, interpolate=self.interpolate)

    def _radiances(self, layouts: Mapping[str, Layout]) -> list[Array]:
        found = []
        for name in self.joins:
            source = getattr(self, name) or ReferenceSource.of(layouts[name].known)
            if source is None:
                raise InputError(
                    f"the temperature of the view '{name}' is not known",
                    f"Give it here, as in `calibrate: {{{name}: 300 K}}`, or under the view's `stated`.",
                )
            with blame(name, "emissivity"):
                source.emissivity.require_cover(layouts[SCENE].band)
            found.append(source.radiance(layouts[SCENE].wavenumber))
        return found

    def join(self, flow: Flow, views: Mapping[str, Flow]) -> Flow:
        layout = flow.layout
        warm, cool = self._radiances({SCENE: layout, **{name: view.layout for name, view in views.items()}})
        contrast = np.where(warm == cool, np.nan, warm - cool)
        directions, pixels = -np.unique(-layout.directions), layout.dims_without("scan", "time")
        timed = []
        if all(is_scheduled(each.layout.known) for each in (flow, *views.values())):
            timed = [self._timed(views[name], layout) for name in self.joins]
        hot, cold = [each.means(directions) for each in timed] or [_mean(views[name], layout) for name in self.joins]
        hot, cold = (each.reshape(len(directions), *pixels.values(), -1) for each in (hot, cold))
        mean_gain = _gain(hot, cold, contrast, layout)
        for each in timed:
            is_averaged = "scans" in layout.notes and "series" not in layout.notes and "time" not in layout.dims
            by_pixel = mean_gain.reshape(len(directions), -1, len(contrast))
            each.check_drift(by_pixel, contrast, directions, is_averaged=is_averaged)
        partner = layout.flat_index(pixels)
        if "scan" in layout.dims:
            side = np.searchsorted(-directions, -layout.directions)
            partner = partner + mean_gain[0, ..., 0].size * layout.per_record(xr.Variable("scan", side))
        mean_gain, mean_cold = (each.reshape(-1, each.shape[-1]) for each in (mean_gain, cold))

        def calibrate(block: Block) -> Block:
            own = partner[block["record"]]
            gain, offset = mean_gain[own], mean_cold[own]
            with np.errstate(invalid="ignore", divide="ignore"):
                if timed:
                    high, offset = (each.at(block["record"]) for each in timed)
                    gain = np.where(np.isnan(gain), np.nan, (high - offset) / contrast)
                size = np.abs(gain)
                radiance, phasor = (block["spectrum"] - offset) * (1 / gain) + cool, gain / size
            _check_phase(radiance * size, np.abs(gain * contrast))
            return block | {"spectrum": radiance, "responsivity": size, "phasor": phasor}

        calibrated = flow.map(calibrate, self._calibrated(layout))
        return _coadd(layout).mean(calibrated) if _awaits_mean(layout) else calibrated

    def _timed(self, view: Flow, scene: Layout) -> TimedReference:
        spectra = _on_path_of(scene, view.gather()["spectrum"], view.layout)
        return TimedReference(spectra, view.layout, scene, self.weights(scene.known, view.layout.known))


def _awaits_mean(layout: Layout) -> bool:
    """Whether `coadd` has kept the two directions apart for this step, or all scans of a schedule."""
    return "scans" in layout.notes and "scan" in layout.dims


def _coadd(layout: Layout) -> Coadd:
    return Coadd(series="series" in layout.notes)


def _gain(hot: Array, cold: Array, contrast: Array, layout: Layout) -> Array:
    """The complex response, as (direction, ..., wavenumber). It is NaN for a dead pixel."""
    with np.errstate(invalid="ignore"):
        gain = (hot - cold) / contrast
    strength = np.nansum(np.abs(hot - cold), axis=-1, keepdims=True)
    if "y" in layout.dims:
        typical = pooled(lambda: strength.reshape(*strength.shape[:-3], -1), _median)
        gain = np.where(strength > DEAD * typical[..., None, None, None], gain, np.nan)
    return np.where(gain == 0, np.nan, gain)


def _median(parts: Iterator[Array]) -> Array:
    return np.asarray(np.median(np.concatenate(list(parts), axis=-1), axis=-1))


def _mean(view: Flow, scene: Layout) -> Array:
    """A view's mean for each of the scene's directions, as (direction, ..., wavenumber)."""
    spectra, layout = view.means_by_direction("spectrum")
    if "time" in layout.dims:
        spectra = spectra.mean(axis=1 + list(layout.dims_without("scan")).index("time"))
    rows = [list(layout.directions).index(-sign) for sign in np.unique(-scene.directions)]
    return _on_path_of(scene, spectra[rows], layout)


def _on_path_of(scene: Layout, spectra: Array, view: Layout) -> Array:
    """Files read one by one each count the path from their own burst, but their samples are the same."""
    if len(view.opd) != len(scene.opd) or view.opd[0] == scene.opd[0]:
        return spectra
    assert scene.grid is not None
    return np.asarray(spectra * linear_phasor(scene.grid, np.array([scene.opd[0] - view.opd[0]]))[0])


def _check_phase(spectra: Array, contrast: Array) -> None:
    """Noise averages out of the imaginary part; a shift between the views does not."""
    parts = np.array_split(np.arange(spectra.shape[1]), min(4, spectra.shape[1]))
    imaginary = np.nan_to_num(spectra.imag)
    left = sum(np.abs(imaginary[:, part].sum(axis=1)) for part in parts)
    noise = np.abs(np.diff(imaginary, axis=1)).sum(axis=1)
    if np.any(left > 0.003 * np.nansum(contrast + np.abs(spectra), axis=1) + 2 * noise):
        warn(
            "calibrate: an imaginary part is left, so the radiance is off. The views do not share one ZPD, the "
            "detector is nonlinear, or the instrument drifts between the views."
        )
