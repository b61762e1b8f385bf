"""Detector elements that differ from each other, or do not work."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, register, warn
from twin.core.quantities import Fraction
from twin.core.seeds import stream
from twin.io.tables.grid import Grid, Numbers, grid
from twin.measurement.tree import dead_pixels
from twin.models import Effect, Samples, Session, Setup
from twin.models.signal_level import SignalLevel


def _warn_if_none(effect: Effect, setup: Setup, **shares: float) -> None:
    count = math.prod(setup.elements)
    for key, share in shares.items():
        if share and not round(share * count):
            warn(
                f"{effect.name}: `{key}` is {100 * share:g} % of {count} detector elements, which rounds to none. "
                f"Give {100 / count:.3g} % for one."
            )


@lru_cache(maxsize=4)  # every block asks for them
def _maps(seed: int, name: str, count: int, scatter: float, dead: float) -> tuple[Array, Array]:
    generator = stream(seed, "manufacturing", name)
    gain, offset = generator.standard_normal((2, count))
    gain = np.maximum(1 + scatter * gain, 0.05)
    gain[generator.permutation(count)[: round(dead * count)]] = 0
    gain.flags.writeable = offset.flags.writeable = False
    return gain, offset


@register("pixel_response")
class PixelResponse(Effect):
    """Each detector element has its own gain and offset, and some are dead. The processing is told which are dead."""

    order = 10

    gain: Fraction = 0.0
    """The rms scatter of the elements' gains about 1."""
    offset: SignalLevel | None = None
    """The rms scatter of the elements' offsets about 0."""
    dead: Fraction = 0.0
    """The share of the elements that does not respond to light."""
    table: Annotated[Grid, grid("gains", least=0)] | None = None
    """In place of `gain` and `dead`: a frame with the gain of each element. It is 0 where one is dead or stuck."""

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if self.table:
            with blame("table"):
                if self.gain or self.dead:
                    raise InputError("it cannot be combined with `gain` or `dead`", "Give the table, or those keys.")
                self.table.shaped(setup.elements)
        if self.dead:
            with blame("dead"):
                setup.require_pixels()
        _warn_if_none(self, setup, dead=self.dead)
        if setup.elements == (1, 1) and setup.speed is None and setup.sample_rate is None:
            warn(
                "pixel_response gives all samples one gain and one offset, since this type states a single detector "
                "element. If its samples are the pixels of an array, give `detector_shape` in its setup."
            )

    def maps(self, setup: Setup) -> tuple[Array, Array]:
        """Each element's gain, and its offset in units of the rms."""
        gain, offset = _maps(setup.seed, setup.stream_name(self), math.prod(setup.elements), self.gain, self.dead)
        return self.table.values.ravel() if self.table else gain, offset

    def electronics(self, signal: Array, at: Samples) -> Array:
        gain, offset = self.maps(at.setup)
        signal = signal * gain[at.detector_index]
        return np.asarray(signal + at.amount(self.offset) * offset[at.detector_index] if self.offset else signal)

    def calibration(self, setup: Setup, session: Session) -> dict[str, xr.Dataset]:
        dead = (self.maps(setup)[0] == 0).reshape(setup.elements)
        return {"dead_pixels": dead_pixels(dead, setup.elements)} if self.dead or dead.any() else {}


@register("dark_frame")
class DarkFrame(Effect):
    """Each detector element's signal without light, as it was measured. It adds no noise of its own."""

    order = 55  # after the noise, which follows the light alone

    table: Numbers
    """A frame in the signal's unit, or one number for all elements."""

    def check(self, setup: Setup) -> None:
        with blame("table"):
            self.frame(setup)

    def frame(self, setup: Setup) -> Array:
        values = self.table.values
        return np.broadcast_to(values if values.size == 1 else self.table.shaped(setup.elements), setup.elements)

    def electronics(self, signal: Array, at: Samples) -> Array:
        return np.asarray(signal + self.frame(at.setup).ravel()[at.detector_index])


@lru_cache(maxsize=4)
def _shuffled(seed: int, name: str, count: int) -> Array:
    return stream(seed, "manufacturing", name).permutation(count)


@register("bad_pixels")
class BadPixels(Effect):
    """Detector elements that are stuck, at zero or at a high signal. The processing is not told which ones."""

    order = 25

    dead: Fraction = 0.0
    """The share of the elements that gives zero."""
    hot: Fraction = 0.0
    """The share of the elements that gives `level`."""
    level: SignalLevel | None = None
    """The signal of a hot element. Default: the signal at ZPD of the brightest view."""

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if 0 < max(self.dead, self.hot) <= 0.5:
            setup.require_pixels()
        _warn_if_none(self, setup, dead=self.dead, hot=self.hot)

    def chosen(self, setup: Setup) -> tuple[Array, Array]:
        """The flat indices of the dead and the hot ones."""
        count = math.prod(setup.elements)
        order, dead = _shuffled(setup.seed, setup.stream_name(self), count), round(self.dead * count)
        return order[:dead], order[dead : dead + round(self.hot * count)]

    def electronics(self, signal: Array, at: Samples) -> Array:
        dead, hot = (np.isin(at.detector_index, some) for some in self.chosen(at.setup))
        return np.where(dead, 0.0, np.where(hot, at.amount(self.level) if self.level else at.session.peak, signal))
