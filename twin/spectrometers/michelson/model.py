"""The scanning Michelson interferometer, sampled at even steps of the path or of time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, register
from twin.core.quantities import Distance, Length, Speed
from twin.measurement.time_sampled import STEP, time_samples, with_reference
from twin.measurement.tree import (
    MIN_SAMPLES,
    burst_index,
    checked_signal,
    interferograms,
    nyquist_zone,
    require_one_zone,
)
from twin.models import Samples, Session, Setup
from twin.models.instrument import Instrument
from twin.models.interferometer import ImpliedField
from twin.physics.rays import Rays
from twin.spectrometers.michelson.decimation import Decimation, decimated
from twin.spectrometers.michelson.focal_plane import FocalPlane
from twin.spectrometers.michelson.steps.complex_filter import ComplexFilter
from twin.spectrometers.michelson.time_sampling import TimeSampling, fringe_count, in_time

LENGTH_TOLERANCE = 0.02  # of a user's scan, against the instrument's
MOST_STEPS = 1e15  # beyond which a float no longer tells the samples apart


def _require_image(signal: Array, image: tuple[int, int] | None) -> None:
    if signal.shape[-3:-1] != image if image else signal.ndim > 2:
        raise InputError(
            f"the data has the shape {signal.shape}, and the instrument has "
            + (f"a focal plane of {image} pixels" if image else "no `focal_plane`"),
            "Give (frame, y, x) or (y, x, sample), with an axis of scans before them if there are several."
            if image
            else "Add one to it, or give (scan, sample).",
        )


@register("michelson")
class Michelson(Instrument):
    """A scanning Michelson interferometer, sampled at even steps of the optical path difference, or of time."""

    tiled = takes_file_path = True

    max_opd: Length
    """L, the largest optical path difference: twice the mirror's travel from ZPD."""
    opd_step: Length
    """The path difference between samples; with `time_sampling`, once they are resampled."""
    short_side: Distance | None = None
    """How far a single-sided scan reaches before ZPD. Default: double-sided."""
    direction: Literal["forward", "backward", "both"] = "forward"
    """Direction of the scans. With `both`, they alternate, starting forward."""
    speed: Speed | None = None
    """Speed of the path difference, which is twice the mirror's. Default: one step in the detector's integration
    time, with the mirror at rest while it integrates; or else 1 cm/s."""
    undersampled: bool = False
    """Allow a band that lies within one higher Nyquist zone."""
    time_sampling: TimeSampling | None = None
    """Sample on a clock, with a reference laser's fringes beside the signal. Default: the laser triggers."""
    focal_plane: FocalPlane | None = None
    """An array of detectors, which makes it an imaging instrument."""
    decimation: Decimation | None = None
    """A complex band-pass filter after the digitiser, of which every Nth output is kept. The raw signal is complex."""

    def _speed(self) -> float:
        if self.speed or self.detector is None or self.time_sampling:
            return self.speed or 1.0
        if self.detector.sample_time is None:
            raise InputError(
                "the noise depends on the time for one sample, which is not known",
                "Give the instrument's `speed`, or the detector's `bandwidth` or `integration_time`.",
                keys=("detector",),
            )
        return self.opd_step / self.detector.sample_time

    def _step(self) -> float:
        """The nominal path between the samples that are taken."""
        return self._speed() / self.time_sampling.sample_rate if self.time_sampling else self.opd_step

    def _sides(self) -> tuple[int, int]:
        """Samples before and after ZPD. The last one's cell reaches max_opd, or the end of the run-up."""
        short = self.max_opd if self.short_side is None else self.short_side
        run_up = self.time_sampling.margin(self.max_opd) if self.time_sampling else 0.0
        return round((short + run_up) / self._step()), round((self.max_opd + run_up) / self._step())

    def _opd(self) -> Array:
        before, after = self._sides()
        return self._step() * np.arange(-before, after + 1)

    def setup(self) -> Setup:
        if not MIN_SAMPLES <= (steps := self.max_opd / self.opd_step) <= MOST_STEPS:
            limit = f"at least {MIN_SAMPLES}" if steps < MIN_SAMPLES else f"at most {MOST_STEPS:g}"
            raise InputError(
                f"the scan is {steps:.3g} steps long, which is too {'short' if steps < MIN_SAMPLES else 'long'}",
                f"It must be {limit}. Check the units of max_opd and opd_step.",
                keys=("max_opd",),
            )
        if (self.short_side or 0) > self.max_opd:
            raise InputError(
                f"the short side, {self.short_side:g} cm, is longer than max_opd, {self.max_opd:g} cm",
                "Shorten it, or set it to null for a double-sided scan.",
                keys=("short_side",),
            )
        self.require_one("time_sampling", "decimation", optional=True)
        if self.time_sampling:
            with blame("opd_step"):
                require_one_zone(self.band, self.opd_step, undersampled=self.undersampled)
            with blame("time_sampling"):
                self.time_sampling.check(self._speed(), self.band, self.opd_step)
        setup = Setup(
            band=self.band,
            span=self.span(self.max_opd, (0.0, math.inf)),
            max_opd=self.max_opd,
            opd_step=self._step(),
            samples=sum(self._sides()) + 1,
            speed=self._speed(),
            sample_rate=self._speed() / self._step(),
            clocked=self.time_sampling is not None,
            image_shape=(self.focal_plane.rows, self.focal_plane.columns) if self.focal_plane else None,
        )
        return self._within_zone(setup)

    def _within_zone(self, setup: Setup) -> Setup:
        """A ray at θ sees light at σ·cos θ, and that must lie in one Nyquist zone for every ray of every pixel."""
        (low, high), nyquist = self.band, 1 / (2 * max(self.opd_step, self._step()))
        if high <= nyquist * (1 + 1e-9):  # an angle only moves it further in
            return replace(setup, span=self.span(self.max_opd, (0.0, nyquist)))
        least, most = self.true_rays(setup).limits
        zone = nyquist_zone((low * least, high * most), self.opd_step)
        limits = zone * nyquist / least, (zone + 1) * nyquist / most
        # An edge of the band may lie on the fold. A cone that moves it across by less than is resolved does no harm.
        lowest = max(low * least, min(low * least + 1 / (2 * self.max_opd), zone * nyquist, low))
        try:
            with blame("opd_step"):
                require_one_zone((lowest, high * most), self.opd_step, undersampled=self.undersampled)
        except InputError as error:
            if least < 1:
                angles = " to ".join(f"{math.degrees(math.acos(each)):.3g}°" for each in (most, least))
                error.cause = f"rays at {angles} see {low:g}–{high:g} cm^-1 at σ·cos θ, and so {error.cause}"
            raise
        fits_on_axis = high <= (zone + 1) * nyquist * (1 + 1e-9)
        return replace(setup, span=self.span(self.max_opd, limits), cosine=1.0 if fits_on_axis else (least + most) / 2)

    def _filter(self, setup: Setup) -> ComplexFilter:
        assert self.decimation is not None
        with blame("decimation"):
            return self.decimation.filter(setup, self._sides()[0], self.true_rays(setup).limits)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if self.decimation:
            with blame("decimation"):
                self.decimation.check(setup, self._sides()[0], self.true_rays(setup).limits)

    def implied_effects(self) -> list[str]:
        smears = self.speed and self.detector and self.detector.integration_time
        return super().implied_effects() + (["integration_smear"] if smears else [])

    def scan_time(self, setup: Setup) -> float:
        """The mirror's travel over its speed. Turning round and flying back take no time."""
        short = self.max_opd if self.short_side is None else self.short_side
        run_up = self.time_sampling.margin(self.max_opd) if self.time_sampling else 0.0
        return (self.max_opd + short + 2 * run_up) / self._speed()

    def has_beam_cone(self) -> bool:
        return self.focal_plane is None and super().has_beam_cone()

    def _focal_plane(self) -> FocalPlane | None:
        """With `optics.beam_diameter`, its square pixels touch, and each fills the solid angle of its étendue."""
        if not (self.focal_plane and self.optics and self.optics.beam_diameter):
            return self.focal_plane
        for key, blank in (("field_radius", "null"), ("angles", "null"), ("pixel_angle", "0 rad")):
            if getattr(self.focal_plane, key):
                remedy = f"Keep one of the two. To drop the value of an instrument file, write `{key}: {blank}`."
                cause = "`optics.beam_diameter` sets the angles of the pixels already"
                raise InputError(cause, remedy, keys=("focal_plane", key))
        return self.focal_plane.model_copy(update={"pixel_angle": math.sqrt(self.optics.solid_angle(self.etendue()))})

    def rays(self, setup: Setup) -> Rays:
        plane = self._focal_plane()
        with blame("focal_plane"):
            return plane.rays(setup.fringes) if plane else Rays.single()

    def implied_field(self, solid_angle: float, rays: Rays) -> ImpliedField | None:
        if self.focal_plane is None:
            return super().implied_field(solid_angle, rays)
        if (radius := self.focal_plane.field_radius) is not None:
            if radius >= 0.9 * (angle := math.sqrt(solid_angle / math.pi)):
                return None
            off_axis, size = math.acos(rays.limits[0]) - radius, f"{angle * 1e3:.3g} mrad"
            spread = max(2 * off_axis * angle, angle**2 / 2)
            return ImpliedField(spread, 0.0, f"fields of radius {size}", f"Set `focal_plane.field_radius: {size}`")
        if self.focal_plane.pixel_angle >= 0.9 * (angle := math.sqrt(solid_angle)):
            return None
        corner, lowest = angle * self.focal_plane.furthest, float((rays.cosine * rays.weight).sum(axis=1).min())
        spread, size = max(corner * angle, solid_angle / (2 * math.pi)), f"{angle * 1e3:.3g} mrad"
        remedy = f"Set `focal_plane.pixel_angle: {size}`"
        return ImpliedField(spread, corner**2 / 2 - (1 - lowest), f"pixels of {size}", remedy)

    def _direction(self, scan: Array) -> Array:
        if self.direction == "both":
            return np.where(scan % 2, -1, 1)
        return np.full(scan.shape, 1 if self.direction == "forward" else -1)

    def directions(self, scans: int) -> Array:
        pixels = self.focal_plane.rows * self.focal_plane.columns if self.focal_plane else 1
        return np.repeat(self._direction(np.arange(scans)), pixels)

    def samples(self, records: Array, setup: Setup, session: Session, view: str) -> Samples:
        scan, pixel = np.divmod(records[:, None], setup.pixels)
        direction = int(self._direction(scan)[0, 0])
        opd, speed = self._opd()[None], setup.speed or 1.0
        tick = np.arange(setup.samples)[::direction] + setup.samples * scan
        return Samples(
            setup=setup,
            session=session,
            view=view,
            scan=scan,
            pixel=pixel,
            direction=direction,
            nominal_opd=opd,
            opd=opd,
            time=tick * (setup.opd_step / speed),
            speed=np.full((1, 1), direction * speed),
        )

    def channels(self, at: Samples) -> Mapping[str, Array]:
        return self.time_sampling.channels(at, self.active_effects()) if self.time_sampling else {}

    def _interferograms(self, signal: Array, opd: Array, max_opd: float, setup: Setup) -> xr.Dataset:
        dims, direction = ["scan", "y", "x"][: signal.ndim - 1], self._direction(np.arange(len(signal)))
        return interferograms(
            signal, dims, opd, units=setup.units, band=self.band, max_opd=max_opd, direction=direction
        )

    def package(self, signal: Array, setup: Setup, **channels: Array) -> xr.Dataset:
        signal = signal.reshape(-1, *(setup.image_shape or ()), signal.shape[-1])
        if self.time_sampling is None:
            view = self._interferograms(signal, self._opd(), self.max_opd, setup)
            return decimated(view, self._filter(setup)) if self.decimation else view
        direction = self._direction(np.arange(len(signal)))
        reference, fringes = (channels[name][:: setup.pixels] for name in ("reference", "fringes"))
        view = self.timed(in_time(signal, direction), in_time(reference, direction), setup)
        return view.assign(fringe_count=fringe_count(fringes, direction))

    def timed(self, signal: Array, reference: Array, setup: Setup) -> xr.Dataset:
        """A view from both channels in the order of time. A recording on a clock may have any length."""
        assert self.time_sampling is not None
        _require_image(signal, setup.image_shape)
        return time_samples(
            signal,
            ["scan", "y", "x"][: signal.ndim - 1],
            reference,
            laser=self.time_sampling.laser,
            units=setup.units,
            direction=self._direction(np.arange(len(signal))),
            band=np.array(self.band),
            opd_step=self.opd_step,
            max_opd=self.max_opd,
            short_side=self.max_opd if self.short_side is None else self.short_side,
        )

    def adopt_channels(self, signal: Array, reference: Array | None, setup: Setup) -> xr.Dataset:
        if self.time_sampling:
            return self.timed(*with_reference(signal, reference), setup)
        if reference is not None:
            remedy = "Leave --reference out, or give a `michelson` its `time_sampling`."
            raise InputError("this instrument records no reference laser", remedy)
        if self.decimation and np.iscomplexobj(signal):
            return self._adopt_decimated(checked_signal(signal, or_complex=True), setup)
        return super().adopt_channels(signal, None, setup)

    def _adopt_decimated(self, signal: Array, setup: Setup) -> xr.Dataset:
        band_pass = self._filter(setup)
        _require_image(signal, setup.image_shape)
        if signal.shape[-1] != len(band_pass.places):
            raise InputError(
                f"the scans have {signal.shape[-1]} complex samples, and this instrument's filter gives "
                f"{len(band_pass.places)}",
                "For data from another filter, leave the instrument out, and give their --opd-step and --band.",
            )
        signal = signal.reshape(-1, *(setup.image_shape or ()), signal.shape[-1])
        blank = np.broadcast_to(0.0, (*signal.shape[:-1], setup.samples))
        return decimated(self._interferograms(blank, self._opd(), self.max_opd, setup), band_pass, signal)

    def adopt(self, signal: Array, setup: Setup) -> xr.Dataset:
        """Also takes scans as columns, and an imaging instrument's frames in a stack."""
        image = setup.image_shape
        if image and signal.shape[-2:] == image and signal.shape[-3:-1] != image and signal.ndim > 2:
            signal = np.moveaxis(signal, -3, -1)
        if signal.ndim == 2 and not image and signal.shape[0] > signal.shape[1]:
            signal = signal.T
        _require_image(signal, image)
        if abs(signal.shape[-1] / setup.samples - 1) > LENGTH_TOLERANCE:
            return super().adopt(signal, setup)  # which refuses it
        signal = signal.reshape(-1, *(image or ()), signal.shape[-1])
        size, before = signal.shape[-1], self._sides()[0]
        if before < 0.4 * size:  # a single-sided scan may have been recorded with its long side first
            bursts = burst_index(signal.mean(axis=(1, 2)) if image else signal, self.band, self.opd_step, before)
            signal = in_time(signal, np.where(bursts > size / 2, -1, 1))
        if size == setup.samples:
            return self._interferograms(signal, self._opd(), self.max_opd, setup)
        # The nominal ZPD must not depend on the light, so that all views share it.
        opd = self.opd_step * (np.arange(size) - round(before * size / setup.samples))
        return self._interferograms(signal, opd, min(self.max_opd, max(-opd[0], opd[-1]) + self.opd_step / 2), setup)

    def recommended(self, views: Sequence[str]) -> list[Any]:
        return ([STEP] if self.time_sampling else []) + super().recommended(views)

    def describe(self, setup: Setup) -> dict[str, str]:
        sides = "double-sided" if self.short_side is None else f"single-sided, short side {self.short_side:g} cm"
        zone, nyquist, speed = setup.zone, 1 / (2 * self.opd_step), setup.speed or 1.0
        step = setup.opd_step
        lines = {
            "Scan": f"{sides}; {self.direction}; {setup.samples * step / speed:.4g} s at {speed:.4g} cm/s",
            "Sampling": f"{setup.samples} samples, {step * 1e4:g} um apart, at {speed / step:.6g} Hz",
            "Aliasing": f"none: {'σ·cos θ lies ' * (setup.cosine < 1)}within the Nyquist zone "
            f"{zone * nyquist:.6g}–{(zone + 1) * nyquist:.6g} cm^-1",
        }
        kept, parts = setup.samples, 1
        if self.decimation:
            band_pass = self._filter(setup)
            kept, parts = len(band_pass.places), 2
            lines["Decimation"] = (
                f"by {band_pass.factor} after {len(band_pass.low_pass)} taps: {kept} complex samples, which hold a "
                f"range of {1 / (band_pass.factor * step):.4g} cm^-1"
            )
        values = parts * kept * setup.pixels * speed / (setup.samples * step)
        adc = self.detector and self.detector.adc
        bits = f", or {values * adc.bits / 1e6:.4g} Mbit/s at {adc.bits} bits" if adc else ""
        lines["Data rate"] = f"{values:.4g} real numbers a second while it scans{bits}"
        if self.time_sampling:
            lines["Reference laser"] = (
                f"{1 / (step * self.time_sampling.laser):.3g} samples a fringe, on a clock; "
                f"resampled to steps of {self.opd_step * 1e4:g} um"
            )
        return lines
