"""The visibility m(σ, x) of a spatial heterodyne spectrometer, as it was measured."""

import numpy as np

from twin.core import Array, register
from twin.models import Samples
from twin.spectrometers.shs.effects.phase_surface import SurfaceTable, surface_at
from twin.spectrometers.shs.setup import ShsEffect


@register("visibility_surface")
class VisibilitySurface(ShsEffect):
    """Multiplies the fringes of an SHS by a factor that depends on the wavenumber and the pixel.

    `twin fit` writes this effect.
    """

    table: SurfaceTable
    """The factor, laid out as the `table` of `phase_surface`."""

    def modulation(self, wavenumber: Array, at: Samples) -> Array:
        return np.asarray(surface_at(self.table, wavenumber, at))
