"""What an atmosphere holds beside its air: the ground, a cloud and the sun."""

import math
from typing import Annotated, Literal

import numpy as np

from twin.core import Array, Settings, blame
from twin.core.quantities import Temperature, quantity
from twin.io.tables.curve import UNITY, Efficiency
from twin.io.tables.material import Emissivity, seen_at
from twin.physics.planck import planck
from twin.sources.layer import Coverage

SUN_TEMPERATURE = 5772.0  # K
SUN_SOLID_ANGLE = 6.79e-5  # sr

Altitude = Annotated[float, quantity("cm", "an altitude", least=-1e5)]
Zenith = Annotated[float, quantity("rad", "a zenith angle", least=0, most=math.pi / 2 + 1e-12)]


class Surface(Settings):
    """The ground. It emits ε·B(T), and reflects 1 − ε of the sky's radiance and of the sunlight."""

    temperature: Temperature | None = None
    """Temperature of the ground. Default: that of the lowest air."""
    emissivity: Emissivity = UNITY
    """Emissivity ε of the ground. A material such as `water` gives that of its smooth face, at the angle of view."""
    reflection: Literal["specular", "lambertian"] = "specular"
    """How the ground reflects the sky: as a mirror, or evenly in all directions. Sunlight is always spread evenly."""

    @property
    def reflects(self) -> bool:
        """Whether the emissivity is below 1 anywhere."""
        return bool(np.any(self.emissivity.values < 1))

    def emissivity_at(self, wavenumber: Array, zenith: float) -> Array:
        """ε at each `wavenumber` in cm⁻¹, seen from `zenith` rad."""
        return seen_at(self.emissivity, zenith)(wavenumber)

    def breakpoints(self, coverage: Coverage) -> Array:
        """Wavenumbers in cm⁻¹ between which ε is smooth."""
        return self.emissivity.wavenumber

    def check(self, coverage: Coverage) -> None:
        """Raise unless ε is known over the band."""
        with blame("emissivity"):
            self.emissivity.require_cover(coverage.band)


class Cloud(Settings):
    """A thin grey sheet. In every direction it transmits 1 − ε and emits ε·B(T). It reflects nothing."""

    altitude: Altitude
    """Altitude of the cloud."""
    emissivity: Efficiency = UNITY
    """Emissivity ε, which is also the share that it absorbs."""
    temperature: Temperature | None = None
    """Temperature of the cloud. Default: that of the air there."""


class Sun(Settings):
    """The sun that lights the ground: a blackbody of 5772 K at 1 au, without lines of its own."""

    zenith: Zenith
    """The sun's angle from the zenith, as seen from the ground."""

    def irradiance(self, wavenumber: Array) -> Array:
        """On level ground without air, in W/(m² cm⁻¹), at each `wavenumber` in cm⁻¹."""
        return planck(wavenumber, SUN_TEMPERATURE) * (SUN_SOLID_ANGLE * math.cos(self.zenith))
