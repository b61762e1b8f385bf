"""A detector's datasheet, and what follows from it for one sample."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, Settings, blame, warn
from twin.core.quantities import Duration, Frequency, Length, Parsed, Position, integer, quantity
from twin.core.spectral import LIGHT_SPEED
from twin.core.units import format_quantity, parse_either
from twin.io.tables.curve import Curve, Efficiency, curve
from twin.models.signal_level import SignalLevel
from twin.physics.planck import ELEMENTARY_CHARGE, PLANCK

Bits = Annotated[int, integer(1, 48)]
BelowZero = Annotated[float, quantity("1", "a share of the range", least=0, most=0.9)]

AGREEMENT = 1.2  # between the shapes of two tables


def _electrons(what: str, unit: str, *others: tuple[str, float]) -> Parsed:
    """A number of electrons, or a rate of them. Each of `others` is a further unit with its size."""
    sizes = {unit: 1.0, **dict(others)}

    def read(given: object) -> float:
        value, found = parse_either(given, tuple(sizes), what)
        if value <= 0:
            raise InputError(f"{what} must be above zero", "Check the value, or leave it out.")
        return value * sizes[found]

    return Parsed(what, read, lambda value: format_quantity(value, unit), ("string", "number"))


Electrons = Annotated[float, _electrons("a number of electrons", "electron", ("1", 1.0))]
Current = Annotated[float, _electrons("a current", "electron/s", ("A", 1 / ELEMENTARY_CHARGE))]


def _is_table(given: Curve | None) -> bool:
    return given is not None and given.wavenumber.size > 0


class Adc(Settings):
    """The digitiser."""

    bits: Bits
    """Number of bits."""
    range: SignalLevel | None = None
    """Span of the signal from the lowest code to the highest. Default: the well depth."""
    below_zero: BelowZero = 0.0
    """The share of the range that lies below a signal of zero: for ±10 V, 50 % of 20 V."""


@dataclass(frozen=True)
class Readout:
    """The detector's figures for one sample, in the signal's unit."""

    units: str
    integration_time: float
    """In s. It is 1/(2Δf) where a bandwidth is given."""
    bandwidth: float
    electron: float | None
    """The signal of one electron; None for a detector that does not count them."""
    noise: float
    """The rms noise, without the shot noise."""
    dark: float
    full_well: float | None
    adc: Adc | None
    time_constant: float | None
    chopped_at: float | None = None
    """Hz at which the response and the noise hold, where the datasheet says so."""
    low_pass: tuple[float, int] | None = None
    """The cut-off in Hz and the order of a Butterworth filter between the detector and the digitiser."""


class Detector(Settings):
    """One element. The signal is in A or V with a `responsivity`, in electrons with a `quantum_efficiency`, or in W."""

    area: Annotated[float, quantity("cm^2", "an area", above=0)] | None = None
    """Area of one element."""
    pitch: Length | None = None
    """The side of a square element, in place of `area`."""
    responsivity: Annotated[Curve, curve("a responsivity", "A/W", "V/W")] | None = None
    """Signal per watt, in A/W or V/W. In A/W it also sets the photon noise, as of a photodiode without gain."""
    quantum_efficiency: Efficiency | None = None
    """Electrons per photon."""
    d_star: Annotated[Curve, curve("a specific detectivity", "Jones")] | None = None
    """Specific detectivity D* = √area / NEP. A table also shapes the response, unless that is a table too."""
    nep: Annotated[Curve, curve("a noise-equivalent power", "W/Hz^0.5")] | None = None
    """Noise-equivalent power, in place of D*."""
    stated_at: Position | None = None
    """Where a single number holds beside a table or a quantum efficiency. Default: at the peak of the response,
    anywhere in the table; without one, within the band."""
    chopped_at: Annotated[float, quantity("Hz", "a frequency", least=0)] | None = None
    """The frequency at which responsivity, D* and NEP were measured, so that they hold the loss by `time_constant`
    there. Default: 0 Hz."""
    bandwidth: Frequency | None = None
    """Δf, the noise-equivalent bandwidth. Default: half the sampling rate."""
    integration_time: Duration | None = None
    """Integration time t of one sample, in place of `bandwidth`: Δf = 1/(2t)."""
    read_noise: Electrons | None = None
    """The rms read noise in each sample."""
    dark_current: Current | None = None
    """The current without light. It adds to the signal, and has its own shot noise."""
    well_depth: Electrons | None = None
    """Number of electrons at which the element saturates."""
    time_constant: Duration | None = None
    """Time constant of the detector, which acts as a first-order low pass."""
    adc: Adc | None = None
    """The digitiser."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for pair in ("area pitch", "responsivity quantum_efficiency", "d_star nep", "bandwidth integration_time"):
            self.require_one(*pair.split(), optional=True)
        if self.d_star is not None and self.element_area is None:
            raise InputError("D* gives no noise without the detector's size", "Add `area`.", keys=("d_star",))
        for name in ("d_star", "nep"):
            if (given := getattr(self, name)) is not None and given.values.min() <= 0:
                raise InputError("it must be above zero", "Check the value.", keys=(name,))
        for name in ("read_noise", "dark_current", "well_depth"):
            if getattr(self, name) and not self.counts_electrons:
                raise InputError(
                    "it is in electrons, and this detector's signal is not",
                    "Give `quantum_efficiency`, or a `responsivity` in A/W.",
                    keys=(name,),
                )
        if self.chopped_at and self.quantum_efficiency is not None:
            raise InputError(
                "a quantum efficiency does not depend on a frequency",
                "Give the `responsivity` at that frequency instead.",
                keys=("chopped_at",),
            )
        for name, each in self.curves().items():
            if self.stated_at and _is_table(each) and not each.wavenumber[0] <= self.stated_at <= each.wavenumber[-1]:
                raise InputError(
                    f"{self.stated_at:g} cm^-1 lies outside the table of `{name}`",
                    "Extend the table, or check the unit.",
                    keys=("stated_at",),
                )
        if self.adc and self.adc.range is None and self.well_depth is None:
            raise InputError("the ADC has no full scale", "Add its `range`, or a `well_depth`.", keys=("adc",))
        return self

    @property
    def element_area(self) -> float | None:
        return self.pitch**2 if self.pitch else self.area

    @property
    def units(self) -> str:
        if self.responsivity is not None:
            return self.responsivity.unit.removesuffix("/W")
        return "W" if self.quantum_efficiency is None else "count"

    @property
    def counts_electrons(self) -> bool:
        return self.units in ("A", "count")

    @property
    def sample_time(self) -> float | None:
        return 1 / (2 * self.bandwidth) if self.bandwidth else self.integration_time

    def curves(self) -> dict[str, Curve]:
        return {name: value for name, value in self if isinstance(value, Curve)}

    def implied_effects(self) -> list[str]:
        present = {
            "photon_noise": self.counts_electrons,
            "detector_noise": self.d_star or self.nep or self.read_noise,
            "dark_current": self.dark_current,
            "saturation": self.well_depth,
            "quantization": self.adc,
            "detector_lag": self.time_constant,
        }
        return [name for name, given in present.items() if given]

    def _nep(self, wavenumber: Array) -> Array:
        if self.d_star is not None:
            return np.asarray(math.sqrt(self.element_area or 0) / self.d_star(wavenumber))
        return self.nep(wavenumber) if self.nep else np.zeros_like(wavenumber)

    def _points(self, band: tuple[float, float]) -> Array:
        rows = [each.wavenumber for each in self.curves().values()]
        points = np.concatenate([np.linspace(*band, 257), *rows])
        return np.asarray(np.clip(points, max(band[0], 1e-3 * band[1]), band[1]))

    def _stated_response(self, wavenumber: Array, time: float) -> Array:
        if self.responsivity is not None:
            return self.responsivity(wavenumber)
        if self.quantum_efficiency is not None:
            photon = PLANCK * LIGHT_SPEED * np.maximum(wavenumber, 1e-9)
            return np.asarray(self.quantum_efficiency(wavenumber) * time / photon)
        return np.ones_like(wavenumber)

    @property
    def _nep_shapes_response(self) -> bool:
        return _is_table(self.d_star or self.nep) and not _is_table(self.responsivity or self.quantum_efficiency)

    def _anchor(self, band: tuple[float, float]) -> Array:
        """The wavenumber at which the datasheet's single numbers hold. Its peak need not lie in the band."""
        if self.stated_at:
            return np.array([self.stated_at])
        points, tables = self._points(band), [each for each in self.curves().values() if _is_table(each)]
        if len(tables) == 1:
            points = np.append(points, tables[0].wavenumber[tables[0].wavenumber > 0])
        height = 1 / self._nep(points) if self._nep_shapes_response else self._stated_response(points, 1.0)
        return points[[height.argmax()]]

    def response(self, wavenumber: Array, band: tuple[float, float], time: float) -> Array:
        """Signal per watt. The noise is the same whatever the light's wavenumber, so response·NEP is constant."""
        if not self._nep_shapes_response:
            return self._stated_response(wavenumber, time)
        at = self._anchor(band)
        return np.asarray(self._stated_response(at, time) * self._nep(at) / self._nep(wavenumber))

    def _check_response(self, points: Array, response: Array, time: float) -> None:
        if not response.any():
            raise InputError("the detector does not respond anywhere in the band", "Check its response.")
        charge = {"A": 1 / ELEMENTARY_CHARGE, "count": 1 / time}.get(self.units, 0.0)
        electrons = response * PLANCK * LIGHT_SPEED * points * charge
        if electrons.min() > 1 + 1e-9:
            raise InputError(
                f"it takes {electrons.min():.3g} or more electrons per photon, so it sets no photon noise",
                "For a detector with gain, give it in V/W with a D* or NEP, or give `quantum_efficiency`.",
                keys=("responsivity",),
            )
        if electrons.max() > 1.01:
            warn(
                f"The detector's response takes {electrons.max():.3g} electrons per photon at "
                f"{points[electrons.argmax()]:.5g} cm^-1, so its noise there is too low. A photodiode's responsivity "
                "falls with the wavelength: give a table of it, or `quantum_efficiency`."
            )
        if _is_table(self.d_star or self.nep):
            noise = (response * self._nep(points))[response > 0.1 * response.max()]
            if noise.max() > AGREEMENT * noise.min():
                warn(
                    "The detector's tables of response and of noise differ in shape by a factor of "
                    f"{noise.max() / noise.min():.2g}. D* or NEP holds at one wavenumber alone, and follows the "
                    "response elsewhere. Give one of the two as a single number."
                )

    def readout(self, band: tuple[float, float], sample_rate: float | None, fastest: float) -> Readout:
        """`fastest` is the highest frequency in the sampled signal, in Hz."""
        for name, each in self.curves().items():
            with blame(name):
                each.require_cover(band)
        time = self.sample_time or (1 / sample_rate if sample_rate else None)
        if time is None:
            raise InputError("the time for one sample is not known", "Add `integration_time`.")
        if self.integration_time and sample_rate and time * sample_rate > 1 + 1e-3:
            raise InputError(
                f"{time:g} s is longer than the {1 / sample_rate:.4g} s between samples",
                "Shorten it, or sample more slowly.",
                keys=("integration_time",),
            )
        if self.bandwidth and self.bandwidth < 0.999 * fastest:
            raise InputError(
                f"{self.bandwidth:g} Hz would cut off the fringes, which reach {fastest:.4g} Hz",
                "Widen it, or scan more slowly.",
                keys=("bandwidth",),
            )
        points = self._points(band)
        response = self.response(points, band, time)
        self._check_response(points, response, time)
        at = self._anchor(band)
        if not (anchored := self.response(at, band, time)).any():
            raise InputError("the detector does not respond there", "Check it against the table.", keys=("stated_at",))
        density = float((self._nep(at) * anchored)[0])
        electron = {"count": 1.0, "A": ELEMENTARY_CHARGE / time}.get(self.units)
        size = electron or 0.0
        return Readout(
            units=self.units,
            integration_time=time,
            bandwidth=1 / (2 * time),
            electron=electron,
            noise=math.hypot(density / math.sqrt(2 * time), (self.read_noise or 0) * size),
            dark=(self.dark_current or 0) * time * size,
            full_well=self.well_depth and self.well_depth * size,
            adc=self.adc,
            time_constant=self.time_constant,
            chopped_at=self.chopped_at,
        )
