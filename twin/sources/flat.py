"""Light that is the same at all wavenumbers."""

import numpy as np

from twin.core import Array, InputError, register
from twin.physics.radiance import Density, Level
from twin.sources.layer import Coverage, Layer


@register("flat")
class Flat(Layer):
    """Adds a radiance that is flat in the unit in which it is given: per cm⁻¹, per nm, per Hz, or in photons.

    A brightness temperature gives a blackbody. It is also the source of a twin whose `response` holds the real one.
    """

    radiance: Level = 1.0
    """The radiance to add, such as `5 MJy/sr`, `30 R/nm` or `280 K`. For a fitted twin, 1 W/(m² sr cm⁻¹) gives the
    light that was measured, and 2 twice that."""

    def emitted(self, wavenumber: Array) -> Array | float:
        if isinstance(self.radiance, Density):
            return np.asarray(self.radiance.at(np.maximum(wavenumber, 1e-30)))
        return self.radiance

    def breakpoints(self, coverage: Coverage) -> Array:
        return self.radiance.breakpoints() if isinstance(self.radiance, Density) else np.empty(0)

    def check(self, coverage: Coverage) -> None:
        if isinstance(self.radiance, Density) and self.radiance.is_per_wavelength and coverage.span[0] <= 0:
            raise InputError(
                "a radiance that is flat per wavelength has infinite power towards 0 cm^-1, where this band starts",
                "Give it per cm^-1, or raise the band's lower edge.",
                keys=("radiance",),
            )
