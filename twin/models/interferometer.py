"""What the forward model asks of an instrument: its response, its effects, and the paths that it visits."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr
from pydantic import PrivateAttr

from twin.core import SCENE, Array, InputError, blame, warn
from twin.core.quantities import Band, Interval, Seed
from twin.core.registry import Plugin, build
from twin.io.tables.curve import Curve
from twin.models.camera import Camera
from twin.models.detector import Detector, Readout
from twin.models.effect import Effect, Effects, hooking
from twin.models.optics import Optics
from twin.models.response import Response
from twin.models.setup import Samples, Session, Setup
from twin.numerics.windows import plateau
from twin.physics.rays import Rays

FIELD = "field_of_view"
_NO_ANGLE = "Add it, or give `optics.beam_diameter`, from which it follows."


class ImpliedField(NamedTuple):
    """Angles through the interferometer that the optics imply, for the warning that they are not simulated."""

    spread: float
    """The range of cos θ within the worst pixel."""
    shift: float
    """The amount by which that pixel's mean cos θ lies below the simulated one."""
    description: str
    """The field in a few words, such as "a cone with a half angle of 5 mrad"."""
    remedy: str
    """A sentence, without its full stop, that says how to simulate the field."""


class Interferometer(Plugin):
    """A view is a number of records, each of `setup.samples` samples: scans, frames or pieces of a stream."""

    description: str | None = None
    """One line about this instrument."""
    band: Band
    """The range that it measures."""
    band_name: str | None = None
    """With `bands`: the one band to simulate or to read. The others are left out. Default: all of them."""
    roll_off: Interval | None = None
    """The width over which the response falls to zero beyond each edge of the band. Default: a tenth of the
    band, and at least 32/max_opd; with `optics`, a fiftieth and 16/max_opd. It stops short of zero wavenumber
    and of the Nyquist limit."""
    optics: Optics | None = None
    """Gives the signal in watts. Default: unit response, so that the spectrum is the radiance."""
    detector: Detector | None = None
    """Gives the signal its unit, and brings the effects that follow from it."""
    response: Response | None = None
    """As measured, in place of `optics` and `detector`."""
    effects: Effects = {}
    """What goes wrong, by name. `name: false` switches one off."""
    seed: Seed | None = None
    """The seed of the manufacturing errors. Default: the scenario's seed."""

    _ranges: dict[str, tuple[float, float]] = PrivateAttr({})
    """The range of each band behind the interferometer, by name."""

    @abstractmethod
    def setup(self) -> Setup:
        """Return the nominal figures as a `Setup`. Raise `InputError` for a design that cannot work.

        A type with frames states `frame_time`, and a type with an array of elements states `detector_shape`. The latter
        then takes the effects `flat_field`, `bad_pixels`, `pixel_response` and `visibility`. It takes
        `pixel_integration` too if the fringes stand still on the pixels.
        """

    @abstractmethod
    def directions(self, scans: int) -> Array:
        """Return +1 (forward) or −1 (backward) for each record of a view with so many `scans`."""

    @abstractmethod
    def samples(self, records: Array, setup: Setup, session: Session, view: str) -> Samples:
        """Say when, and at which path difference, the design takes each sample.

        Parameters
        ----------
        records : numpy.ndarray
            The numbers of some records, which all have the same direction.
        setup : Setup
            The nominal figures. Pass it on to the result.
        session : Session
            The conditions of the measurement. Pass it on to the result.
        view : str
            The name of the view. Pass it on to the result.

        Returns
        -------
        Samples
            `opd` equals `nominal_opd`. A type with frames gives the start of each frame as `time`. A type with an array
            of elements gives `element`, unless there is one element for each sample.
        """

    @abstractmethod
    def package(self, signal: Array, setup: Setup) -> xr.Dataset:
        """Store the simulated records as the real instrument would.

        Parameters
        ----------
        signal : numpy.ndarray
            The signal as (records, samples), in `setup.units`.
        setup : Setup
            The nominal figures.

        Returns
        -------
        xarray.Dataset
            The view. `interferograms` builds one for records that are interferograms.
        """

    def channels(self, at: Samples) -> Mapping[str, Array]:
        """What else is recorded `at` these samples, such as a reference laser. `package` gets each as a keyword."""
        return {}

    def calibration(self, hardware: Any, session: Session) -> Mapping[str, xr.Dataset]:
        """See `Instrument.calibration`."""
        return {}

    def from_design(self) -> set[str]:
        """Return the names of the calibration data that nobody measures. A tolerance leaves these as stated."""
        return set()

    def implied_field(self, solid_angle: float, rays: Rays) -> ImpliedField | None:
        """The field that the étendue implies, as `solid_angle` in sr for a pixel. None if `rays` hold it already."""
        angle = math.asin(math.sqrt(solid_angle / math.pi))
        remedy = f"Model it with the effect `field_of_view: {{half_angle: {angle * 1e3:.3g} mrad}}`"
        return ImpliedField(1 - math.cos(angle), 0.0, f"a cone with a half angle of {angle * 1e3:.3g} mrad", remedy)

    def complete_setup(self, seed: int = 0) -> Setup:
        """Return `setup()` with all that follows from the optics and the detector. `seed` is the scenario's seed."""
        seed = seed if self.seed is None else self.seed
        others = tuple(band for name, band in self._ranges.items() if name != self.band_name)
        setup = replace(self.setup(), seed=seed, band_name=self.band_name, other_bands=others)
        if self.response is not None:
            self.require_one("response", "optics")
            self.require_one("response", "detector")
            self.require_one("response", "roll_off")
            with blame("response", "table"):
                self.response.table.require_cover(self.band)
            return replace(setup, units=self.response.units)
        if self.optics is None:
            if self.detector is not None:
                raise InputError(
                    "a detector needs optics before it", "Add `optics: {etendue: ...}`.", keys=("detector",)
                )
            return setup
        with blame("optics"):
            self.optics.check(self.band)
            self.etendue()
        if self.detector is None:
            return replace(setup, units="W")
        fastest = min(self.band[1] * (setup.speed or 0), (setup.sample_rate or 0) / 2)
        with blame("detector"):
            readout = self.detector.readout(self.band, setup.sample_rate, fastest)
        return replace(setup, units=readout.units, readout=self._with_effects(readout))

    def _with_effects(self, readout: Readout) -> Readout:
        """The detector's figures, as far as `effects` sets them otherwise. The noise must follow those too."""
        given: Mapping[str, Any] = self.effects
        if "detector_lag" in given:
            lag = given["detector_lag"]
            readout = replace(readout, time_constant=lag and (lag.time_constant or readout.time_constant))
        if low_pass := given.get("electronic_bandwidth"):
            readout = replace(readout, low_pass=(low_pass.cutoff, low_pass.poles))
        return replace(readout, dark=0.0) if given.get("dark_current", True) is None else readout

    def etendue(self) -> float:
        """Return the étendue of one detector element in cm² sr. It is 0 without `optics`."""
        return self.optics.throughput(self.detector.element_area if self.detector else None) if self.optics else 0.0

    def records(self, scans: int, setup: Setup) -> int:
        """Return the number of records in a view with so many `scans`, for this `setup`."""
        return scans * setup.pixels

    def first_records(self, scans: int) -> Array:
        """Return the number of the record with which each of so many `scans` begins."""
        records = len(self.directions(scans))
        return np.arange(0, records, max(records // scans, 1))

    def rays(self, setup: Setup) -> Rays:
        """Return the `Rays` that each pixel sees by design, for this `setup`. The default is one ray on the axis."""
        return Rays.single()

    def true_rays(self, setup: Setup) -> Rays:
        """Return the `Rays` after the effects have changed them, for this `setup`."""
        rays = self.rays(setup)
        for effect in hooking(self.active_effects(), "rays"):
            acting = self._with_cone(effect, setup) if effect.name == FIELD else effect
            with blame("effects", effect.name):
                rays = acting.rays(rays, setup)
        return rays

    def beam_etendue(self, setup: Setup) -> float:
        """Return the étendue in cm² sr behind one spectrum, for this `setup`. Several elements may share it."""
        return self.etendue() * (1 if self.camera(setup) else max(math.prod(setup.elements) / setup.pixels, 1))

    def has_beam_cone(self) -> bool:
        """Whether `optics.beam_diameter` gives `field_of_view`. A type that gives each pixel its own rays says no."""
        return bool(self.optics and self.optics.beam_diameter)

    def _with_cone(self, field: Any, setup: Setup) -> Effect:
        """The effect `field_of_view`, with its stated half angle or with that of the beam."""
        keys, has_beam = ("effects", FIELD, "half_angle"), self.optics and self.optics.beam_diameter
        if field.half_angle is not None and has_beam:
            remedy = "Keep one of the two. To drop the angle of an instrument file, write `half_angle: null`."
            raise InputError("`optics.beam_diameter` sets the field of view already", remedy, keys=keys)
        if field.half_angle is not None:
            return cast(Effect, field)
        if not (self.optics and self.has_beam_cone()):
            remedy = "Remove the effect: the pixels have their angles." if has_beam else _NO_ANGLE
            raise InputError("the key 'half_angle' is missing", remedy, keys=keys[:-1])
        angle = math.asin(math.sqrt(self.optics.solid_angle(self.beam_etendue(setup)) / math.pi))
        return cast(Effect, field.model_copy(update={"half_angle": angle}))

    def scan_time(self, setup: Setup) -> float:
        """The time in s from the start of one scan to that of the next, under this `setup`."""
        first, _, third = (self.samples(np.array([at]), setup, Session(), SCENE).time for at in self.first_records(3))
        return float(np.min(third) - np.min(first)) / 2

    def mix(self, mixing: Array, at: Samples) -> Array:
        """Return each component's share in the samples `at`, from the scene's `mixing`, which is (components, y, x)."""
        return mixing.reshape(len(mixing), -1)[:, at.pixel]

    def camera(self, setup: Setup) -> Camera | None:
        """Return a `Camera` for this `setup`, if a sample mixes several paths and pixels. It replaces `mix`."""
        return None

    def implied_effects(self) -> list[str]:
        """Return the names of the effects that the keys imply. They act unless `effects` says otherwise."""
        return (self.detector.implied_effects() if self.detector else []) + [FIELD] * self.has_beam_cone()

    def active_effects(self) -> list[Effect]:
        """Return all effects that act: the implied ones and the named ones, without those that are switched off."""
        implied = {name: build("effect", name) for name in self.implied_effects()}
        return [effect for effect in {**implied, **self.effects}.values() if effect is not None]

    def _curves(self) -> list[Curve]:
        if self.response is not None:
            return [self.response.table]
        own = [self.optics.transmittance, self.optics.modulation_efficiency] if self.optics else []
        return own + list(self.detector.curves().values() if self.detector else ())

    def _check_aliasing(self, setup: Setup) -> None:
        """The simulation blocks all light beyond the roll-off, so say where the tables show that nothing does."""
        rows = np.concatenate([np.empty(0), *(curve.wavenumber for curve in self._curves())])
        nyquist = 1 / (2 * setup.opd_step)
        zones = np.abs(np.append(rows, np.mean(self.band)) * setup.cosine - setup.heterodyne) // nyquist
        response = self._response(np.append(rows, np.linspace(*self.band, 65)), setup)
        aliased = rows[(zones[:-1] != zones[-1]) & (response[: len(rows)] > 0.01 * response[len(rows) :].max())]
        if aliased.size:
            warn(
                f"By its tables the instrument still responds at {aliased[0]:g} cm^-1, where light is "
                "aliased. It is simulated as if a filter blocked it: the real instrument needs that filter."
            )

    def check(self, setup: Setup) -> None:
        """Raise or warn, before anything runs, of what is wrong with this `setup`. An override calls this one too."""
        for effect in self.active_effects():
            with blame("effects", effect.name):
                effect.check(effect.setup_type.of(setup))
        self._check_aliasing(setup)
        if self.response is not None:
            self.response.check_field(self.effects.get("field_of_view"))

    def span(self, max_opd: float, limits: tuple[float, float]) -> tuple[float, float]:
        """The band with its roll-off in cm⁻¹, for `max_opd` in cm, within the sampling's `limits` in cm⁻¹."""
        if self.response is not None:
            return self.response.span(limits)
        low, high = self.band
        # Light in the roll-off brings photon noise, so with real optics there is as little of it as rings no more.
        parts, elements = (50, 16) if self.optics else (10, 32)
        width = self.roll_off or max((high - low) / parts, elements / max_opd)
        return min(max(low - width, low / 4, limits[0]), low), max(min(high + width, limits[1]), high)

    def gain(self, wavenumber: Array, setup: Setup) -> Array:
        """Return the unmodulated signal per radiance at each `wavenumber` in cm⁻¹, for this `setup`."""
        edges = 1.0 if self.response else plateau(wavenumber, setup.band, setup.span)
        return np.asarray(edges * self._response(wavenumber, setup))

    def _response(self, wavenumber: Array, setup: Setup) -> Array:
        if self.response is not None:
            return self.response(wavenumber) / self.response.modulation_efficiency
        if self.optics is None:
            return np.ones_like(wavenumber)
        watts = 1e-4 * self.etendue() * self.optics.transmittance(wavenumber) / 2
        if self.detector is None or setup.readout is None:
            return watts
        return np.asarray(watts * self.detector.response(wavenumber, self.band, setup.readout.integration_time))

    def efficiency(self, wavenumber: Array, setup: Setup) -> Array:
        """Return the nominal modulation efficiency at each `wavenumber` in cm⁻¹, for this `setup`."""
        if self.response is not None:
            return np.full(np.shape(wavenumber), self.response.modulation_efficiency)
        return self.optics.modulation_efficiency(wavenumber) if self.optics else np.ones_like(wavenumber)

    def breakpoints(self, setup: Setup) -> Array:
        """Return wavenumbers in cm⁻¹ between which response and effects are nearly polynomials, for this `setup`."""
        (low, high), (first, last) = setup.band, setup.span
        own = [np.linspace(first, low, 5), np.linspace(low, high, 65), np.linspace(high, last, 5)]
        own += [curve.wavenumber for curve in self._curves()]
        return np.concatenate(own + [effect.breakpoints(setup) for effect in self.active_effects()])
