"""How the gratings of a spatial heterodyne spectrometer depart from 4(σ − σ_L)·tan θ_L fringes per cm."""

import math
from typing import Annotated

import numpy as np

from twin.core import Array, InputError, register
from twin.core.names import WAVENUMBER
from twin.core.quantities import Parsed, quantity
from twin.core.units import format_quantity, parse_either, split_quantity
from twin.models import Samples, Setup
from twin.spectrometers.shs.setup import LABORATORY, ShsEffect, ShsSetup, is_zpd_probe


def _read_change(given: object) -> float:
    """A change of 2 °C is one of 2 K."""
    kelvin = parse_either(given, ("K",), "a change of temperature")[0]
    return kelvin - parse_either(f"0 {split_quantity(given)[1]}", ("K",), "a change of temperature")[0]


TemperatureChange = Annotated[
    float, Parsed("a change of temperature", _read_change, lambda value: format_quantity(value, "K"))
]


@register("littrow_error")
class LittrowError(ShsEffect):
    """Gives an SHS a Littrow wavenumber and a fringe frequency that differ from the design.

    Along the path, the fringes have the frequency (σ − σ_L − offset)·(1 + dispersion).
    """

    offset: Annotated[float, quantity(WAVENUMBER, "a wavenumber interval")] = 0.0
    """Offset of the true Littrow wavenumber from the stated one."""
    dispersion: Annotated[float, quantity("1", "a relative error", least=-0.1, most=0.1)] = 0.0
    """Relative error of the fringe frequency, as from an error of the magnification."""

    def phase(self, wavenumber: Array, at: Samples) -> Array:
        stretch = self.dispersion * (wavenumber - at.setup.heterodyne) if self.dispersion else 0.0
        return np.asarray(2 * np.pi * (stretch - self.offset * (1 + self.dispersion)) * at.opd)


@register("littrow_drift")
class LittrowDrift(ShsEffect):
    """Warms the gratings after the calibration, so that the Littrow wavenumber σ_L becomes σ_L/(1 + α·ΔT)."""

    warming: TemperatureChange = 0.0
    """Warming ΔT in the first frame of each view."""
    per_scan: TemperatureChange = 0.0
    """Change of ΔT from one frame to the next. With a `detector` it goes on during each exposure, which dims the
    fringes."""
    expansion: Annotated[float, quantity("1/K", "an expansion coefficient", least=-1e-3, most=1e-3)] = 0.55e-6
    """Thermal expansion coefficient α of the gratings, including the effect of spacers and prisms. The default is that
    of fused silica."""

    def phase(self, wavenumber: Array, at: Samples) -> Array | float:
        if at.view.startswith(LABORATORY):
            return 0.0
        strain = self.expansion * (self.warming + (self.per_scan * at.scan if self.per_scan else 0.0))
        return np.asarray(2 * np.pi * at.setup.heterodyne * strain / (1 + strain) * at.opd)

    def modulation(self, wavenumber: Array, at: Samples) -> Array | float:
        """The fringes move on while a frame is exposed."""
        setup = at.setup
        if at.view.startswith(LABORATORY) or not (self.per_scan and setup.readout):
            return 1.0
        return np.asarray(np.sinc(setup.heterodyne * self.expansion * self.per_scan * at.opd))


@register("grating_dispersion")
class GratingDispersion(ShsEffect):
    """Uses the exact grating equation for the fringe frequency of an SHS, in place of its linear term.

    There are 2σ·sin γ fringes per cm, where σ·[sin θ_L + sin(θ_L − γ)] = 2σ_L·sin θ_L. That is less than the linear 4(σ
    − σ_L)·tan θ_L by a fraction of about tan²θ_L·(σ − σ_L)/σ.
    """

    def check(self, setup: Setup) -> None:
        angle = ShsSetup.of(setup).littrow_angle
        if not angle:
            raise InputError("the Littrow angle is not known", "Give `groove_density` or `littrow_angle`.")
        if math.sin(angle) * (2 * setup.heterodyne - setup.span[0]) >= setup.span[0]:
            raise InputError(f"the gratings do not diffract {setup.span[0]:g} cm^-1", "Narrow the band.")

    def phase(self, wavenumber: Array, at: Samples) -> Array:
        angle, littrow = ShsSetup.of(at.setup).littrow_angle or 0.0, at.setup.heterodyne
        turned = angle - np.arcsin(math.sin(angle) * (2 * littrow / wavenumber - 1))
        frequency = wavenumber * np.sin(turned) / (2 * math.tan(angle))
        return np.asarray(2 * np.pi * (frequency - (wavenumber - littrow)) * at.opd)


@register("tilted_fringes")
class TiltedFringes(ShsEffect):
    """Tilts the fringes of an SHS: each row has a further path difference d, and so the phase 2πσd.

    The instrument's key `cross_tilt` adds this effect by itself.
    """

    def check(self, setup: Setup) -> None:
        if not ShsSetup.of(setup).cross_tilt:
            raise InputError("the instrument has no `cross_tilt`", "Add that key. It switches this effect on.")

    def _extra(self, at: Samples) -> Array:
        setup = ShsSetup.of(at.setup)
        return setup.cross_tilt / setup.heterodyne * setup.height(at)

    def path(self, opd: Array, at: Samples) -> Array:
        return np.asarray(opd + self._extra(at))

    def phase(self, wavenumber: Array, at: Samples) -> Array | float:
        """The gratings do not heterodyne this path."""
        return 0.0 if is_zpd_probe(at) else 2 * np.pi * at.setup.heterodyne * self._extra(at)

    def excursion(self, setup: Setup) -> float:
        return abs(ShsSetup.of(setup).cross_tilt) / setup.heterodyne
