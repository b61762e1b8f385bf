"""The base of effects. Its methods are the stages of the forward model, in the order that light meets them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, shown
from twin.core.quantities import Parsed
from twin.core.registry import Plugin, build, lookup
from twin.io.tables.curve import Curve
from twin.models.setup import Samples, Session, Setup
from twin.models.signal_level import Level
from twin.physics.rays import Rays

STAGES = (
    *("throughput", "emitted", "brightness", "clock", "path", "rays", "phase", "modulation"),
    *("optical", "electronics", "digitiser", "calibration"),
)
"""The methods by which an effect changes a measurement, in any type of instrument."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise that an effect adds, for the analytic prediction: its `variance`, and its `colour`."""

    variance: Array | float
    """The variance of each sample before `colour` shapes it, in the square of the signal's unit."""
    colour: Array | float = 1.0
    """The relative power at the frequencies of a record's real FFT."""


class Effect(Plugin):
    """The base of effects: the errors and the noise of an instrument. Override only the stages that it changes.

    The fields of the class are its keys in a scenario. The stages act in this order:

    - `throughput`, `emitted` and `brightness` change the light.
    - `clock`, `path` and `rays` change when and where each sample is taken, and the angles of the light.
    - `phase` and `modulation` change the fringes.
    - `optical`, `electronics` and `digitiser` change the signal. They act once on each sample.

    The model averages `brightness`, `path`, `phase` and `modulation` over each exposure, where they depend on
    `at.time`. Draw noise with `at.normal(self)` or `at.streams(self)`, and manufacturing errors with
    `setup.manufacturing(self)`.

    The methods share their parameters:

    - `setup` is the `Setup`, with the instrument's nominal figures.
    - `at` is the block of `Samples` that is being taken.
    - `wavenumber` is an array of vacuum wavenumbers in cm⁻¹.
    - `signal` is an array of (records, samples), in `setup.units`.

    Examples
    --------
    >>> @twin.register("water_film")
    ... class WaterFilm(twin.Effect):
    ...     thickness: twin.quantities.Length
    ...
    ...     def throughput(self, wavenumber, setup):
    ...         return np.exp(-1e4 * self.thickness * np.exp(-(((wavenumber - 3300) / 200) ** 2)))
    >>> scenario = twin.load("co_cell", {"instrument.effects.water_film.thickness": "50 nm"})
    """

    kind = "effect"
    order: ClassVar[int] = 50
    """Its place among the effects of one stage; ties go by name, never by the order in a file."""
    setup_type: ClassVar[type[Setup]] = Setup
    """For an effect of only one instrument type: that type's subclass of `Setup`. Other types then refuse the
    effect."""

    @property
    def by_band(self) -> bool:
        """Whether each of several bands has its own random draws, as it has its own detector and electronics."""
        return any(hooking([self], stage) for stage in ("optical", "electronics", "digitiser"))

    def check(self, setup: Setup) -> None:
        """Raise or warn, before anything runs, if the effect does not suit the instrument with this `setup`."""
        for name, value in self:
            with blame(name):
                if isinstance(value, Level):
                    value.absolute(setup.units, 1.0)
                elif isinstance(value, Curve):
                    value.require_cover(setup.band)

    def breakpoints(self, setup: Setup) -> Array:
        """Wavenumbers in `setup.span` between which the effect is close to a polynomial in the wavenumber."""
        return np.concatenate([np.empty(0), *(value.wavenumber for _, value in self if isinstance(value, Curve))])

    def throughput(self, wavenumber: Array, setup: Setup) -> Array | float:
        """A factor on the radiance of every view at each `wavenumber`, in the instrument with this `setup`."""
        return 1.0

    def emitted(self, wavenumber: Array, setup: Setup) -> Array | float:
        """Return the instrument's own emission at each `wavenumber`, for this `setup`.

        It is the radiance at the entrance that would give the same signal, in W/(m² sr cm⁻¹). It may be complex, since
        it has its own phase.
        """
        return 0.0

    def drifts(self) -> bool:
        """Whether it changes steadily from one view to the next. Further views then need a schedule."""
        return False

    def emitted_at(self, wavenumber: Array, setup: Setup, time: float) -> Array | float:
        """`emitted`, with its `wavenumber` and `setup`, at this `time` in s. For an effect that `drifts` smoothly."""
        return self.emitted(wavenumber, setup)

    def brightness(self, at: Samples) -> Array | float:
        """A factor on the view's light at each moment `at.time`. The model averages it over each exposure."""
        return 1.0

    def mean_brightness(self, at: Samples, exposure: float) -> Array | float | None:
        """`brightness` averaged over `exposure` seconds around `at.time`, if that has a closed form. It saves time."""
        return None

    def clock(self, at: Samples) -> tuple[Array, Array]:
        """The true time in s and the true speed in cm/s of each of the samples `at`."""
        return at.time, at.speed

    def path(self, opd: Array, at: Samples) -> Array:
        """The true path difference in cm of the samples `at`, from `opd`, which is what earlier effects left."""
        return opd

    def excursion(self, setup: Setup) -> float:
        """How far, in cm, the random part of `path` can move a sample of the instrument with this `setup`."""
        return 0.0

    def latency(self) -> float:
        """The time in s that the signal takes to reach the digitiser, for a type whose setup `applies_latency`."""
        return 0.0

    def rays(self, rays: Rays, setup: Setup) -> Rays:
        """The directions in which each pixel's light crosses the interferometer, from the `rays` so far and `setup`."""
        return rays

    def phase(self, wavenumber: Array, at: Samples) -> Array | float:
        """Return the phase error φ in rad, at each `wavenumber` and for the samples `at`.

        `wavenumber` has the shape (n, 1, 1), so that it broadcasts against the arrays of `at`. A result that varies
        with both must be smooth in wavenumber. The same holds for `modulation`.
        """
        return 0.0

    def modulation(self, wavenumber: Array, at: Samples) -> Array | float:
        """A factor on the fringes of each `wavenumber` in the samples `at`. It may be complex. See also `phase`."""
        return 1.0

    def response_time(self, setup: Setup) -> float:
        """The delay in s under this `setup`, if `modulation` is a low pass. Faster changes of light get a warning."""
        return 0.0

    def optical(self, signal: Array, at: Samples) -> Array:
        """The `signal` of the samples `at` as the detector takes it in, with its mean. Do not change it in place."""
        return signal

    def electronics(self, signal: Array, at: Samples) -> Array:
        """The `signal` of the samples `at` after the detector and the amplifier. Do not change it in place."""
        return signal

    def digitiser(self, signal: Array, at: Samples) -> Array:
        """The `signal` of the samples `at` as it is digitised. Do not change it in place."""
        return signal

    def noise(self, signal: Array, at: Samples) -> Noise | None:
        """The noise that the effect adds to the noise-free optical `signal` of the samples `at`, or None."""
        return None

    def calibration(self, setup: Setup, session: Session) -> Mapping[str, xr.Dataset]:
        """What the instrument's owner knows of the effect, by name. Each is stored as `calibration/NAME` for the steps.

        `setup` describes the instrument, and `session` says whether a measurement has noise.
        """
        return {}


def hooking(effects: Iterable[Effect], stage: str) -> list[Effect]:
    """Those that override a stage, in the order in which they act."""
    found = [effect for effect in effects if getattr(type(effect), stage) is not getattr(Effect, stage)]
    return sorted(found, key=lambda effect: (effect.order, effect.name))


def _read_effects(given: object) -> dict[str, Effect | None]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} is not a mapping", "Write each effect as `name: {key: value}`, with no dash.")
    effects: dict[str, Effect | None] = {}
    for name, parameters in given.items():
        if parameters is False:
            with blame(name):
                lookup("effect", name)
            effects[name] = None
        else:
            entry = parameters if isinstance(parameters, Effect) else {name: None if parameters is True else parameters}
            effects[name] = build("effect", entry)
    return effects


def _write_effects(effects: Mapping[str, Effect | None]) -> dict[str, Any]:
    return {name: effect.resolved() if effect else False for name, effect in effects.items()}


Effects = Annotated[Mapping[str, Effect | None], Parsed("effects by name", _read_effects, _write_effects, ("object",))]
