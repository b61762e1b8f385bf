"""Arms of a spatial heterodyne spectrometer that pass unequal shares of the light."""

from typing import Annotated

import numpy as np

from twin.core import Array, InputError, blame, register
from twin.core.quantities import quantity
from twin.effects.pixel_array import Scatter, pixel_pattern
from twin.io.tables.grid import Grid, grid
from twin.models import Samples, Setup
from twin.spectrometers.shs.setup import OPEN_ARM, ShsEffect, is_zpd_probe


@register("arm_imbalance")
class ArmImbalance(ShsEffect):
    """Makes the two arms of an SHS pass unequal shares of the light, a and b. The visibility is 2√(ab)/(a + b)."""

    order = 10

    ratio: Annotated[float, quantity("1", "a ratio", least=0.01, most=100)] = 1.0
    """Ratio a/b of the two arms' shares."""
    rms: Scatter = 0.0
    """Rms scatter of ln(a/b) from pixel to pixel, as from flaws of one grating."""
    table: Annotated[Grid, grid("ratios", least=1e-6)] | None = None
    """A frame with the ratio a/b at each pixel. It replaces `ratio` and `rms`."""

    def check(self, setup: Setup) -> None:
        if self.table:
            with blame("table"):
                if self.rms or self.ratio != 1:
                    raise InputError(
                        "a table cannot be combined with `ratio` or `rms`", "Remove the table, or those keys."
                    )
                self.table.shaped(setup.elements)

    def _ratio(self, at: Samples) -> Array:
        if self.table:
            values = self.table.values.ravel()
            return np.full((1, 1), values.mean()) if is_zpd_probe(at) else np.asarray(values[at.element])
        if is_zpd_probe(at) or not self.rms:
            return np.full((1, 1), self.ratio)
        pattern = pixel_pattern(at.setup.seed, self.name, at.setup.elements).ravel()
        return np.asarray(self.ratio * np.exp(self.rms * pattern[at.element]))

    def modulation(self, wavenumber: Array, at: Samples) -> Array:
        ratio = self._ratio(at)
        return np.asarray(2 * np.sqrt(ratio) / (1 + ratio))

    def optical(self, signal: Array, at: Samples) -> Array:
        if at.view not in OPEN_ARM:
            return signal
        return np.asarray(2 * signal / (1 + self._ratio(at) ** -OPEN_ARM[at.view]))
