"""Undoing the shift and the broadening of light that crosses the interferometer at an angle."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, register, warn
from twin.core.notices import is_muted
from twin.core.quantities import Angle
from twin.core.tiles import pooled
from twin.measurement.tree import nyquist_zone
from twin.numerics.band_limited import filtering
from twin.numerics.fourier import resample
from twin.numerics.quadrature import chebyshev_nodes
from twin.physics.rays import Rays
from twin.pipeline import Block, Flow, Kernel, Layout, RecordStep
from twin.steps.raw_signal.out_of_band import cosine_range, require_even

LEAST_MODULATION = 0.2
_PIXELS = 997  # that the rise of the noise is averaged over
MOST_TERMS = 19
_POINTS = chebyshev_nodes(-1, 1, 64)


@register("correct_off_axis")
class CorrectOffAxis(RecordStep):
    """Undoes the shift and the broadening of lines that light off the optical axis causes.

    Each interferogram is resampled by the mean cosine of its rays, and their self-apodization is divided out. The
    angles come from `calibration/rays`, unless you give them here. Light at an angle θ travels only L·cos θ, so the
    interferogram ends there. In an image, all pixels end where the outermost pixel ends.
    """

    before = ("phase", "window", "spectrum")
    needs_zpd = True

    half_angle: Angle | None = None
    """Half-angle of a round field of view."""
    off_axis: Angle | None = None
    """Angle between the centre of the field of view and the optical axis."""
    deconvolve: bool = True
    """Whether to undo the broadening too, which raises the noise. With `false`, the lines are only moved back."""

    def _rays(self, layout: Layout) -> xr.Dataset | None:
        if self.half_angle is None and self.off_axis is None:
            return layout.calibration.get("rays")
        fringes = layout.span[1] * layout.max_opd
        return Rays.single(self.off_axis or 0.0).widened(self.half_angle or 0.0, fringes).stored(None)

    def plan(self, layout: Layout) -> Layout:
        require_even(layout)
        rays = self._rays(layout)
        if rays is None and "span" not in layout.known.attrs:
            raise InputError("the measurement does not state its angles", "Give `half_angle` or `off_axis`.")
        if rays is not None and any(layout.dims.get(str(d)) != n for d, n in rays.sizes.items() if d != "ray"):
            raise InputError("`calibration/rays` is of another array of pixels", "Give that of this instrument.")
        if rays is None:
            return layout
        least, most = cosine_range(rays)
        calibration = {name: data for name, data in layout.calibration.items() if name != "rays"}
        if step := _unfolding_step(layout, least, most):  # the noise of a sample is spread over the new ones
            gain = (least + most) / 2 * layout.mean_step / step
            layout = layout.with_notes(noise_gain=gain * layout.notes.get("noise_gain", 1.0))
        layout = layout.but(opd=_true_paths(layout, rays), max_opd=least * layout.max_opd, calibration=calibration)
        return _with_noise_gain(layout, rays) if self.deconvolve else layout

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        calibration = flows[SCENE].layout.calibration
        if "rays" in calibration and "cosines" not in (rays := calibration["rays"]).attrs:  # all tiles end alike
            cosines: list[tuple[float, float]] = pooled(lambda: cosine_range(rays), list)
            stated = {**calibration, "rays": rays.assign_attrs(cosines=cosines)}
            flows = {name: replace(flow, layout=flow.layout.but(calibration=stated)) for name, flow in flows.items()}
        return super().connect(flows)

    def kernel(self, layout: Layout) -> Kernel:
        if (rays := self._rays(layout)) is None:
            return lambda block: block
        step, shape, least = require_even(layout), rays["cosine"].shape, cosine_range(rays)[0]
        cosine, weight = (rays[name].values.reshape(-1, shape[-1]) for name in ("cosine", "weight"))
        pixel = layout.per_record(xr.Variable(rays["cosine"].dims[:-1], np.arange(len(cosine)).reshape(shape[:-1])))
        mean, zone, opd = (cosine * weight).sum(axis=1), nyquist_zone(layout.band, least * step), layout.opd
        paths, reach, highest = _true_paths(layout, rays), np.abs(opd).max(), layout.span[1]
        series = _inverse_series(highest * reach * (cosine / mean[:, None] - 1), weight) if self.deconvolve else None

        def correct(block: Block) -> Block:
            own, signal = pixel[block["record"]], block["signal"]
            own = own[:1] if (own == own[0]).all() else own  # the scans of one pixel share the work
            if series is not None and series.shape[1] > 1:
                signal = signal + _higher_terms(signal, series[own], opd / reach, highest * step, zone)
                _check_growth(block["signal"], signal)
            signal = resample(signal, (paths / mean[own, None] - opd[0]) / step, zone)
            return block | {"signal": signal} | ({"zpd": block["zpd"] * mean[own]} if "zpd" in block else {})

        return correct


def _higher_terms(signal: Array, series: Array, share: Array, top: float, zone: int) -> Array:
    """Σ pₙ (it)ⁿ from n = 2 on, applied to each row: t is the `share` of the path times that of the frequency `top`.

    A row's mirror image gets the same from an even power and the opposite from an odd one, so one filter gives both.
    """
    filtered = filtering(signal - signal.mean(axis=1, keepdims=True), zone, mirrored=True)
    size, total, series = len(share), np.zeros(signal.shape), np.pad(series, ((0, 0), (0, 1)))

    def two_powers(cycles: Array, power: int) -> Array:
        part = np.minimum(cycles / top, 1)
        return np.asarray((-1) ** (power // 2) * part**power * (1 + 1j * part))

    for power in range(series.shape[1] - 2, 0, -2):  # Horner's scheme
        both = filtered(partial(two_powers, power=power))
        even, odd = series[:, power, None] / 2, series[:, power + 1, None] / 2 * share
        total += (even + odd) * both[:, :size]
        total += (even - odd) * np.concatenate([both[:, :1], both[:, : size - 2 : -1]], axis=1)
        total *= share * share
    return total


def _keeps_step(layout: Layout, least: float) -> bool:
    """Whether the band lies in its Nyquist zone on the axis too."""
    step = require_even(layout)
    zone = nyquist_zone(layout.band, least * step)
    return zone - 1e-9 <= 2 * step * layout.span[0] <= 2 * step * layout.span[1] <= zone + 1 + 1e-9


def _unfolding_step(layout: Layout, least: float, most: float) -> float | None:
    """A step in cm at which no pixel's noise folds into the band. None if that of the outermost pixel is one.

    Noise fills a pixel's own Nyquist zone, which lies lower for a pixel that is nearer to the axis.
    """
    step, (low, high) = require_even(layout), layout.band
    zone = nyquist_zone(layout.band, least * step)
    first = min((zone / (2 * most * step) + low) / 2, layout.span[0])
    last = max(((zone + 1) / (2 * least * step) + high) / 2, layout.span[1])
    if _keeps_step(layout, least) or zone / (2 * least * step) <= first + 1 / layout.max_opd:
        return None
    return (first // (last - first) + 1) / (2 * last)


def _true_paths(layout: Layout, rays: xr.Dataset) -> Array:
    """Even paths within those that the outermost light has travelled, at the same step if the band allows it."""
    step, opd, (cosine, most) = require_even(layout), layout.opd, cosine_range(rays)
    if own := _unfolding_step(layout, cosine, most):
        return own * np.arange(np.ceil(cosine * opd[0] / own), np.floor(cosine * opd[-1] / own) + 1)
    if not _keeps_step(layout, cosine):
        return cosine * opd
    # A sample stands for a cell, and a hundredth of one beyond the end invents nothing.
    return np.asarray(opd[(opd >= cosine * opd[0] - 0.01 * step) & (opd <= cosine * opd[-1] + 0.01 * step)])


def _check_growth(before: Array, after: Array) -> None:
    """No light has stronger fringes far from the ZPD than at it. Only those of a narrow line last long enough."""
    if is_muted():
        return
    eighths = (np.array_split(each, 8, axis=1) for each in (before, after))
    rms_before, rms_after = (np.max([part.std(axis=1) for part in parts], axis=0) + 1e-300 for parts in eighths)
    is_line = np.ptp(before, axis=1) < 3.2 * rms_before  # a sine has 2.83, and noise twice as much
    if before.shape[1] >= 512 and np.any(is_line & (rms_after > 1.03 * rms_before)):
        warn(
            "correct_off_axis: the fringes now grow with the path, so the field is narrower than stated, or not evenly "
            "lit, and lines are too narrow. Correct the angles, or set `deconvolve: false`."
        )


def _with_noise_gain(layout: Layout, rays: xr.Dataset) -> Layout:
    """Dividing by the modulation raises the noise's variance, by a factor that depends on σ·x."""
    cosine, weight = (rays[name].values.reshape(-1, rays.sizes["ray"]) for name in ("cosine", "weight"))
    some = np.linspace(0, len(cosine) - 1, min(len(cosine), _PIXELS)).astype(int)
    cosine, weight = cosine[some], weight[some]
    most, share = layout.span[1] * np.abs(layout.opd).max(), np.linspace(0, 1, 65)
    series = _inverse_series(most * (cosine / (cosine * weight).sum(axis=1, keepdims=True) - 1), weight)
    gain = np.mean(np.abs(np.polynomial.polynomial.polyval(1j * share, series.T)) ** 2, axis=0)
    layout = layout.with_finding("fringes", ("fringes",), most * share, "1", "wavenumber times path difference")
    return layout.with_finding("fringe_noise_gain", ("fringes",), gain, "1", "factor on the variance")


def _inverse_series(cycles: Array, weight: Array) -> Array:
    """Real pₙ with Σ pₙ (it)ⁿ = 1/M(t), where M(t) = Σ weight·exp(2πi·cycles·t), and t is σx over its largest.

    Each pixel's series depends on its own rays alone.
    """
    modulation = np.einsum("pr,prt->tp", weight, np.exp(2j * np.pi * cycles[:, :, None] * _POINTS))
    size = np.abs(modulation)
    inverse = 1 / modulation
    if (is_faint := size.min(axis=0) < LEAST_MODULATION).any():
        warn(
            f"correct_off_axis: the field of view leaves less than {LEAST_MODULATION:.0%} of the fringes at the end of "
            "the scan. That part is not restored, so lines stay wider than the ideal."
        )
        inverse = np.where(is_faint, modulation.conj() / (size**2 + LEAST_MODULATION**2 * (1 - size) ** 4), inverse)
    # The series starts with exactly 1 + 0·t: where it cannot follow, it must still leave the centre burst alone.
    series, rest, terms = np.eye(MOST_TERMS, 1).repeat(len(cycles), axis=1), inverse - 1, 1
    weights, left = 1 / (np.abs(_POINTS[:, None]) + 0.1), np.flatnonzero(np.abs(rest).max(axis=0) >= 1e-5)
    while left.size and terms < MOST_TERMS:
        terms += 2
        powers = np.vander(1j * _POINTS, terms, increasing=True)[:, 2:]
        series[2:terms, left] = np.linalg.lstsq(weights * powers, weights * rest[:, left])[0].real
        left = left[np.abs(powers @ series[2:terms, left] - rest[:, left]).max(axis=0) >= 1e-5]
    return np.asarray(series[:terms].T)
