"""A response that changes in time."""

from typing import Annotated

import numpy as np

from twin.core import Array, InputError, register
from twin.core.quantities import quantity
from twin.models import Effect, Samples


@register("gain_drift")
class GainDrift(Effect):
    """Multiplies all light that reaches the detector by 1 + rate·t, as when the detector warms or a window ices up.

    It acts on the instrument's own emission too, and before the noise. The time t follows `acquisition.schedule`.
    """

    order = 5  # before the detector's own signal and its noise

    rate: Annotated[float, quantity("1/s", "a relative change in a time")]
    """The relative change of the response in a time, such as `-0.1 %/min`."""

    def drifts(self) -> bool:
        return bool(self.rate)

    def optical(self, signal: Array, at: Samples) -> Array:
        if np.min(gain := 1 + self.rate * at.time) <= 0:
            raise InputError(
                f"the response would fall to zero after {-1 / self.rate:.4g} s",
                "Use a slower drift, or a shorter measurement.",
                keys=("instrument", "effects", self.name, "rate"),
            )
        return np.asarray(signal * gain)
