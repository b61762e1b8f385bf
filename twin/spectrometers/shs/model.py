"""The spatial heterodyne spectrometer: gratings in place of the mirrors, and the interferogram across a detector."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, register, warn
from twin.core.names import ZERO_WIND
from twin.core.quantities import Angle, Length, Parsed, Position, Positive, integer, quantity
from twin.core.spectral import LIGHT_SPEED
from twin.core.units import format_quantity, parse_either
from twin.io.tables.curve import Efficiency
from twin.measurement.tree import MIN_SAMPLES, standard_pipeline
from twin.models import Samples, Session, Setup
from twin.models.hardware import Hardware
from twin.models.instrument import Instrument
from twin.spectrometers.shs.calibration import Bench, Calibration, Flats, LaserScan
from twin.spectrometers.shs.calibration_files import read_calibration
from twin.spectrometers.shs.raw_data import frames
from twin.spectrometers.shs.setup import LABORATORY, ShsSetup

AGREEMENT = 2e-3  # between keys that say the same thing
LEAK = 1e-3  # of a filter's peak, from which folded light gets a warning
CALIBRATED = {
    **dict.fromkeys(("pixel_response", "dark_frame", "arm_imbalance"), "flats"),
    **dict.fromkeys(("littrow_error", "phase_surface", "visibility_surface"), "laser_scan"),
}
"""The effects that a fit finds, each with the calibration data that shows it."""


def _read_density(given: object) -> float:
    plain = re.sub(r"\b(grooves|lines|gr|g|l)\s*/", "1/", given) if isinstance(given, str) else given
    value = parse_either(plain, ("cm^-1",), "a groove density")[0]
    if value <= 0:
        raise InputError("a groove density must be above zero", "Write one such as '600 grooves/mm'.")
    return value


_Density = Annotated[float, Parsed("grooves per length", _read_density, lambda v: format_quantity(v, "cm^-1"))]
_Tilt = Annotated[
    tuple[float, str],
    Parsed(
        "a number of fringes, or an angle",
        lambda given: parse_either(given, ("1", "rad"), "a number of fringes or an angle"),
        lambda tilt: format_quantity(*tilt),
        ("number", "string"),
    ),
]


@register("shs")
class Shs(Instrument):
    """A spatial heterodyne spectrometer. Light at σ makes 4(σ − σ_L)·tan θ_L fringes per cm of the gratings' image.

    So a pixel at ξ in that image has the path difference 4ξ·tan θ_L, and each row of a frame is an interferogram.
    """

    tiled = True

    littrow: Position | None = None
    """Littrow wavenumber σ_L, which both gratings send straight back. Any two of `littrow`, `littrow_angle` and
    `groove_density` give the third, by 2σ_L·sin θ_L = order·groove_density. With `max_opd`, this key alone is
    enough."""
    pixels: Annotated[int, integer(2 * MIN_SAMPLES, 8192)]
    """Number of pixels in a row. The ZPD is in its middle, unless there is an `opd_offset`."""
    rows: Annotated[int, integer(1, 8192)] = 1
    """Number of rows in a frame."""
    max_opd: Length | None = None
    """Path difference L from the middle of the frame to its edges. Default: 2·tan
    θ_L·pixels·pixel_pitch/magnification."""
    opd_offset: Annotated[float, quantity("cm", "a path difference", least=-1e4, most=1e4)] = 0.0
    """Path difference at the middle of the frame, which comes from one longer arm. It makes a Doppler asymmetric (DASH)
    instrument, which measures winds. Such an instrument takes no `laser_scan` and no `pairs`."""
    groove_density: _Density | None = None
    """Groove density of the gratings, such as `600 grooves/mm`."""
    order: Annotated[int, integer(1, 1000)] = 1
    """Diffraction order of the gratings."""
    littrow_angle: Angle | None = None
    """Littrow angle θ_L. Default: from the grating equation."""
    pixel_pitch: Length | None = None
    """Distance between the pixels of a row. Default: the detector's `pitch`."""
    magnification: Positive = 1.0
    """Magnification from the gratings onto the detector."""
    imaging: bool = False
    """Whether each row sees its own part of the scene. If not, the recommended pipeline averages them."""
    cross_tilt: _Tilt | None = None
    """The tilt of the fringes, as the number of fringes over the frame's height, or as the angle between the two
    wavefronts at the gratings. The two sides of Littrow tilt in opposite senses, so `unfold` can separate them."""
    filter: Efficiency | None = None
    """The transmittance of the real filter, which replaces the ideal roll-off. Light that it passes beyond Littrow or
    the Nyquist limit folds into the band, with a warning. `1` means no filter."""
    calibration_data: Calibration = Calibration()
    """The calibration measurements that are simulated."""

    def _pitch(self) -> float | None:
        """The pitch of the pixels, as imaged on the gratings."""
        pitch = self.pixel_pitch or (self.detector.pitch if self.detector else None)
        return pitch and pitch / self.magnification

    def _grating(self) -> tuple[float, float | None]:
        """σ_L and θ_L."""
        littrow, angle, half = self.littrow, self.littrow_angle, self.order * (self.groove_density or 0) / 2
        if littrow is None and half and angle:
            return half / math.sin(angle), angle
        if not littrow:
            raise InputError("the key 'littrow' is missing", "Add it, or give `groove_density` and `littrow_angle`.")
        if half >= littrow:
            raise InputError(
                f"this grating cannot send {1e7 / littrow:.6g} nm back in order {self.order}",
                f"Use fewer than {littrow / 5 / self.order:.0f} grooves/mm.",
                keys=("groove_density",),
            )
        if half and angle and abs(math.sin(angle) * littrow / half - 1) > AGREEMENT:
            raise InputError(
                f"the grating equation gives {math.degrees(math.asin(half / littrow)):.5g}°",
                "Give only two of littrow, groove_density and littrow_angle.",
                keys=("littrow_angle",),
            )
        return littrow, angle or (math.asin(half / littrow) if half else None)

    def _length(self, angle: float | None) -> float:
        pitch = self._pitch()
        if not (angle and pitch):
            if self.max_opd is None:
                raise InputError(
                    "the path difference across the frame is not known",
                    "Add `max_opd`, or `pixel_pitch` with `groove_density` or `littrow_angle`.",
                )
            return self.max_opd
        length = 2 * math.tan(angle) * pitch * self.pixels
        if self.max_opd and abs(self.max_opd / length - 1) > AGREEMENT:
            raise InputError(
                f"the gratings and the pixels give {length:.5g} cm",
                "Remove max_opd, or set `pixel_pitch: null`.",
                keys=("max_opd",),
            )
        return length

    def _tilt(self, littrow: float) -> float:
        fringes, unit = self.cross_tilt or (0.0, "1")
        if unit == "rad":
            if (pitch := self._pitch()) is None:
                raise InputError(
                    "an angle needs the size of the pixels", "Add `pixel_pitch`, or give a number of fringes."
                )
            fringes *= littrow * pitch * self.rows
        if fringes and self.opd_offset:
            raise InputError("`unfold` needs the ZPD in the frame's middle", "Remove `cross_tilt` or `opd_offset`.")
        if fringes and self.imaging:
            raise InputError("unfolding uses up the rows, so they cannot image", "Remove `imaging` or `cross_tilt`.")
        if fringes and not 1 <= abs(fringes) <= self.rows / 2 - 1:
            raise InputError(
                f"{fringes:.3g} fringes over {self.rows} rows cannot tell the two sides apart",
                "Use at least one fringe, and at least two rows more than twice the fringes.",
            )
        return fringes

    def _zone(self, littrow: float, nyquist: float, is_tilted: bool) -> tuple[float, float]:
        """The wavenumbers whose fringes can all be told apart."""
        (low, high), slack = self.band, 1e-9 * littrow
        if low < littrow - slack and high > littrow + slack and not is_tilted:
            raise InputError(
                f"the band {low:.6g}–{high:.6g} cm^-1 crosses the Littrow wavenumber, {littrow:.6g} cm^-1, "
                "and light on its two sides gives the same fringes",
                "Keep the band on one side, or add `cross_tilt` (such as 4, with `rows: 32`) to unfold it.",
                keys=("band",),
            )
        if (furthest := max(high - littrow, littrow - low)) > nyquist * (1 + 1e-4):
            raise InputError(
                f"the band reaches {furthest:.6g} cm^-1 from Littrow, past the pixels' Nyquist limit of "
                f"{nyquist:.6g} cm^-1",
                f"Narrow it, move Littrow towards it, or use at least {math.ceil(self.pixels * furthest / nyquist)} "
                "pixels for the same max_opd.",
                keys=("band",),
            )
        is_above = low + high > 2 * littrow
        return littrow - nyquist * (is_tilted or not is_above), littrow + nyquist * (is_tilted or is_above)

    def setup(self) -> Setup:
        littrow, angle = self._grating()
        length = self._length(angle)
        with blame("cross_tilt"):
            tilt = self._tilt(littrow)
        nyquist = self.pixels / (4 * length)
        zone = self._zone(littrow, nyquist, bool(tilt))
        span = passband = self.span(length, zone)
        if self.filter is not None:
            with blame("filter"):
                self.filter.require_cover(self.band)
            rows = self.filter.wavenumber
            first, last = rows[[0, -1]] if rows.size else (littrow - nyquist, littrow + nyquist)
            span = (max(min(first, self.band[0]), 0.0), max(last, self.band[1]))
            passband = (max(span[0], zone[0]), min(span[1], zone[1]))
        return ShsSetup(
            band=self.band,
            span=span,
            passband=passband,
            max_opd=length,
            opd_step=2 * length / self.pixels,
            samples=self.pixels,
            heterodyne=littrow,
            opd_offset=self.opd_offset,
            image_shape=(self.rows, 1) if self.imaging and self.rows > 1 else None,
            detector_shape=(self.rows, self.pixels),
            frame_time=(self.detector.sample_time if self.detector else None) or 1.0,
            littrow_angle=angle,
            cross_tilt=tilt,
        )

    def gain(self, wavenumber: Array, setup: Setup) -> Array:
        if self.filter is None:
            return super().gain(wavenumber, setup)
        return np.asarray(self.filter(wavenumber) * self._response(wavenumber, setup))

    def breakpoints(self, setup: Setup) -> Array:
        return np.concatenate([super().breakpoints(setup), self.filter.wavenumber if self.filter else []])

    def _check_aliasing(self, setup: Setup) -> None:
        if self.filter is None:
            return
        (first, last), points = ShsSetup.of(setup).passband, np.linspace(*setup.span, 4001)
        gain, nyquist = self.gain(points, setup), 1 / (2 * setup.opd_step)
        frequency = np.abs((points - setup.heterodyne + nyquist) % (2 * nyquist) - nyquist)
        low, high = sorted(abs(edge - setup.heterodyne) for edge in self.band)
        lands = ((frequency >= low) & (frequency <= high)) | bool(self.cross_tilt)
        leak = gain * (((points < first) | (points > last)) & lands)
        if leak.max() > LEAK * gain.max():
            warn(
                f"The filter passes {leak.max() / gain.max():.2g} of its peak at {points[leak.argmax()]:.6g} cm^-1, "
                "and that light folds into the band."
            )

    def check(self, setup: Setup) -> None:
        if self.opd_offset and self.effects.get("ils"):
            cause, remedy = (
                "it counts the path from a ZPD in the frame's middle",
                "Use `visibility` and `phase_surface`.",
            )
            raise InputError(cause, remedy, keys=("effects", "ils"))
        super().check(setup)

    def implied_effects(self) -> list[str]:
        return super().implied_effects() + (["tilted_fringes"] if self.cross_tilt else [])

    def records(self, scans: int, setup: Setup) -> int:
        return scans * self.rows

    def directions(self, scans: int) -> Array:
        return np.ones(scans * self.rows, int)

    def _opd(self, setup: Setup) -> Array:
        return setup.opd_step * (np.arange(self.pixels) - (self.pixels - 1) / 2) + self.opd_offset

    def samples(self, records: Array, setup: Setup, session: Session, view: str) -> Samples:
        scan, row = np.divmod(records[:, None], self.rows)
        element = (ShsSetup.of(setup).first_row + row) * self.pixels + np.arange(self.pixels)
        if view.startswith(LABORATORY):  # each frame is a measurement of its own, so nothing drifts between them
            scan, row = np.zeros_like(scan), records[:, None]
        opd = self._opd(setup)[None]
        return Samples(
            setup=setup,
            session=session,
            view=view,
            scan=scan,
            pixel=row,
            direction=1,
            nominal_opd=opd,
            opd=opd,
            time=scan * (setup.readout.integration_time if setup.readout else 1.0),
            speed=np.zeros((1, 1)),
            element=element,
        )

    def mix(self, mixing: Array, at: Samples) -> Array:
        """In the laboratory each frame has its own light, and in an image each row."""
        return super().mix(mixing, at) if at.setup.image_shape else mixing[:, at.pixel // self.rows, 0]

    def package(self, signal: Array, setup: Setup) -> xr.Dataset:
        own = ShsSetup.of(setup)
        offset = {"opd_offset": self.opd_offset, "holds_zpd": int(setup.holds_zpd)} if self.opd_offset else {}
        rows = setup.image_shape[0] if setup.image_shape else self.rows
        return frames(
            signal.reshape(-1, rows, self.pixels),
            self._opd(setup),
            own.first_row + np.arange(rows) if setup.elements[0] > 1 else None,
            setup.units,
            band=np.array(self.band),
            span=np.array(setup.span),
            max_opd=setup.max_opd + abs(self.opd_offset) * setup.holds_zpd,
            heterodyne=setup.heterodyne,
            cross_tilt=own.cross_tilt,
            imaging=int(self.imaging and self.rows > 1),
            **offset,
        )

    def adopt(self, signal: Array, setup: Setup) -> xr.Dataset:
        frame = (self.rows, self.pixels) if self.rows > 1 else (self.pixels,)
        if signal.shape[-len(frame) :] != frame:
            raise InputError(
                f"the data has the shape {signal.shape}, and a frame of this instrument has {frame}",
                "Set `rows` and `pixels` in the instrument file. The fringes must run along the last axis.",
            )
        return self.package(signal, setup)

    def check_path(self, opd: Array, setup: Setup) -> None:
        try:
            super().check_path(opd, setup)
        except InputError as error:
            pitches = [self._pitch() or 0, self.pixel_pitch or 0]
            if not np.isclose(np.diff(opd).mean(), pitches, rtol=AGREEMENT, atol=0).any():
                warn(f"The file's axis is taken for the place on the detector, and is not used: {error.cause}.")

    def adopt_calibration(self, name: str, path: Path, setup: Setup) -> xr.Dataset:
        return read_calibration(self, self.calibration_data, name, path, ShsSetup.of(setup))

    def _taken(self) -> Calibration:
        """The corrections that use a laser scan or pairs need the ZPD in the middle."""
        left_out = {"laser_scan": False, "pairs": False} if self.opd_offset else {}
        return self.calibration_data.model_copy(update=left_out)

    def calibration(self, hardware: Hardware, session: Session) -> Mapping[str, xr.Dataset]:
        return self._taken().measured(hardware, session)

    def fitted_calibration(self, setup: Setup) -> Mapping[str, xr.Dataset]:
        """The flats and the laser scan that the twin would give without noise."""
        optical = {name: effect for name, effect in self.effects.items() if name in CALIBRATED}
        twin = self.model_copy(update={"effects": dict.fromkeys(super().implied_effects()) | optical})
        acting, bench = {name for name in optical if optical[name]}, Bench(Hardware(twin, setup), Session())
        parts: dict[str, Any] = {"flats": Flats(), "laser_scan": self.calibration_data.laser_scan or LaserScan()}
        return {
            name: part.measured(bench)
            for name, part in parts.items()
            if any(CALIBRATED[each] == name for each in acting)
        }

    def recommended(self, views: Sequence[str]) -> list[Any]:
        return self.recommended_with(views, self._taken().names())

    def recommended_with(self, views: Sequence[str], calibration: Sequence[str]) -> list[Any]:
        standard = standard_pipeline(views)
        first: list[Any] = ["flat_field"] if "flats" in calibration else []
        if self.cross_tilt or (self.rows > 1 and not self.imaging):
            first.append("unfold" if self.cross_tilt else "average_rows")
        first += ["doppler_wind"] * (ZERO_WIND in views)
        if self.opd_offset and not self.setup().holds_zpd:
            return [*first, "remove_baseline", "apodize", {"transform": {"zero_fill": 4}}, "coadd"]
        if self.opd_offset or not {"laser_scan", "pairs"} & set(calibration):
            return first + standard
        correction = ["measure_phase", "inverse"] if "laser_scan" in calibration else ["ridge"]
        return [*first, "remove_baseline", *correction, *standard[standard.index("apodize") :]]

    def describe(self, setup: Setup) -> dict[str, str]:
        own, nyquist, littrow = ShsSetup.of(setup), 1 / (2 * setup.opd_step), setup.heterodyne
        angle = f" at {math.degrees(own.littrow_angle):.5g}°" if own.littrow_angle else ""
        near, far = sorted(abs(edge - littrow) for edge in own.passband)
        fold = f"{near:.4g} cm^-1 of guard band to Littrow, "
        if own.cross_tilt:
            fold = f"{own.cross_tilt:.3g} fringes of cross-tilt separate the two sides of Littrow; "
        lines = {
            "Littrow": f"{littrow:.7g} cm^-1 ({1e7 / littrow:.7g} nm){angle}",
            "Frame": f"{self.rows} × {self.pixels} pixels, {setup.opd_step * 1e4:.5g} um of path apart",
            "Aliasing": f"{fold}{nyquist - far:.4g} cm^-1 to the Nyquist limit at {nyquist:.5g} cm^-1 from Littrow",
            "Resolving power": f"2σ_L·L = {2 * littrow * setup.max_opd:.0f}, for a resolution of 1/(2L)",
            "Calibration data": ", ".join(self._taken().names()) or "none",
        }
        if offset := self.opd_offset:
            turn = 100 * np.pi * sum(self.band) * abs(offset) / LIGHT_SPEED
            lines["Path"] = f"{offset - setup.max_opd:.5g} to {offset + setup.max_opd:.5g} cm"
            lines["Wind"] = f"1 m/s turns the fringes by {1e3 * turn:.3g} mrad; they wrap at ±{np.pi / turn:.0f} m/s"
        return lines
