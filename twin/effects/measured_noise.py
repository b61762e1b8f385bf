"""Noise of a measured size and colour, and how it follows the light and the speed."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from twin.core import Array, InputError, register, warn
from twin.core.quantities import Duration, Fraction, Frequency, Length, Speed, quantity
from twin.effects.noise import DetectorNoise
from twin.io.tables.curve import UNITY, Curve, curve
from twin.models import Noise, Samples, Session, Setup
from twin.models.signal_level import SignalLevel
from twin.numerics.band_limited import bin_frequencies

Colour = Annotated[Curve, curve("a relative noise", "1")]
Exponent = Annotated[float, quantity("1", "an exponent", least=-4, most=4)]
Multiple = Annotated[float, quantity("1", "a multiple of the light", least=0)]


def flicker_law(frequency: Array, knee: float, exponent: float) -> Array:
    """A power density over its white part: 1 + (`knee`/`frequency`)^`exponent`. Both are in one unit, such as Hz."""
    return np.asarray(1 + (knee / np.maximum(frequency, 1e-6 * knee)) ** exponent)


def lag_power(frequency: Array, ratio: float, time_constant: float) -> Array:
    """The power behind a lag of this `time_constant` in s at `ratio` times the `frequency` in Hz, over that at it."""
    turn = 2 * np.pi * frequency * time_constant
    return np.asarray((1 + turn**2) / (1 + (ratio * turn) ** 2))


@register("measured_noise")
class MeasuredNoise(DetectorNoise):
    """Gaussian noise as `twin fit` finds it.

    At l times the `light`, its variance is rms²·(1 − photon − source + photon·l + source·l²). At r times the `speed`,
    the photon noise has r times its variance, and the rest r^speed_exponent times.
    """

    rms: SignalLevel
    """The rms noise in one sample of one scan, before `colour` shapes it."""
    colour: Colour | None = None
    """A factor on the noise at each wavenumber. Default: white."""
    opd_step: Length | None = None
    """The path step at which `rms` holds. At another step the noise in the spectrum stays the same. Default:
    the instrument's."""
    light: SignalLevel | None = None
    """The unmodulated signal at which `rms` and `colour` hold."""
    photon: Fraction = 0.0
    """The share of the variance at `light` that grows in proportion to the light, as photon noise does."""
    source: Fraction = 0.0
    """The share of the variance at `light` that grows with the square of the light, as a lamp's flicker does."""
    light_colour: Colour | None = None
    """A factor on those two parts of the noise at each wavenumber. Default: they are white."""
    light_range: tuple[Multiple, Multiple] | None = None
    """The lowest and the highest multiple of `light` for which the noise is known. Beyond them a run warns."""
    speed: Speed | None = None
    """The speed of the path difference at which `rms` and `colour` hold. Default: they hold at any speed."""
    speed_exponent: Exponent = 1.0
    """It is 1 for noise of a fixed density per hertz, and 0 for noise of a fixed size in each sample."""
    knee: Frequency | None = None
    """At another speed, the density of all but the photon noise changes as 1 + (knee/f)^exponent does, where
    f = σ·speed. Default: it does not depend on f."""
    exponent: Exponent = 1.0
    """Exponent of that law. It is negative for noise that rises with the frequency."""
    time_constant: Duration | None = None
    """Time constant of the detector's lag, which damps the photon noise at a higher speed. Default: no lag."""
    speed_range: tuple[Speed, Speed] | None = None
    """The lowest and the highest speed for which the twin is known. Beyond them a run warns."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {"light": ("photon", "source", "light_range"), "speed": ("knee", "time_constant", "speed_range")}
        for reference, keys in needs.items():
            if getattr(self, reference) is None and (given := [key for key in keys if getattr(self, key)]):
                raise InputError(
                    f"it refers to `{reference}`, which is missing", f"Add `{reference}`.", keys=(given[0],)
                )
        if self.photon + self.source > 1 + 1e-3:
            raise InputError(
                "`photon` and `source` add up to more than 1", "They are shares of the variance.", keys=("photon",)
            )
        return self

    def breakpoints(self, setup: Setup) -> Array:
        return np.empty(0)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if self.speed is None:
            if self.opd_step and setup.readout is None and setup.speed not in (None, 1.0):
                warn("measured_noise holds for the speed at which it was measured: it does not follow `speed`.")
        elif setup.speed is None:
            raise InputError("nothing moves in this instrument", "Remove this key.", keys=("speed",))
        elif self.speed_range and not self.speed_range[0] <= setup.speed <= self.speed_range[1]:
            warn(
                f"The twin was not measured near a speed of {setup.speed:.3g} cm/s: it holds from "
                f"{self.speed_range[0]:.3g} to {self.speed_range[1]:.3g} cm/s. Beyond that its noise is extrapolated, "
                "and a slow detector or amplifier may pass less signal than it says. To be sure, fit it with a "
                "further measurement near this speed."
            )

    def calibration(self, setup: Setup, session: Session) -> Mapping[str, xr.Dataset]:
        """There is none. This is the one stage that knows the scene's light and runs once for each measurement."""
        if session.noise and self.light and self.light_range and session.level:
            ratio = session.level / self.light.absolute(setup.units, session.level + session.fringe_amplitude)
            if not self.light_range[0] <= ratio <= self.light_range[1]:
                warn(
                    f"The scene gives {ratio:.3g} times the light that the twin was fitted at, and its noise is known "
                    f"only from {self.light_range[0]:.3g} to {self.light_range[1]:.3g} times. The real noise may be "
                    f"{'higher' if ratio > 1 else 'lower'}. To be sure, fit it with a further measurement near this "
                    "brightness."
                )
        return {}

    def _parts(self, setup: Setup) -> Array:
        """The relative power of the noise without light, of the photons and of the source, by frequency."""
        if self.colour is None and self.light_colour is None and self.knee is None and self.time_constant is None:
            wavenumber = np.ones(1)
        else:
            frequency = np.abs(bin_frequencies(setup.samples, setup.zone)) / setup.opd_step
            wavenumber = setup.heterodyne + (1 if sum(setup.band) >= 2 * setup.heterodyne else -1) * frequency
        whole, shares = (self.colour or UNITY)(wavenumber) ** 2, self.photon + self.source
        lit = np.minimum((self.light_colour or UNITY)(wavenumber) ** 2, whole / max(shares, 1e-300))
        parts = np.array([np.maximum(whole - shares * lit, 0), self.photon * lit, self.source * lit])
        if self.speed is None or setup.speed is None:
            return parts
        ratio, hertz = setup.speed / self.speed, wavenumber * self.speed
        parts[1] *= ratio * lag_power(hertz, ratio, self.time_constant or 0.0)
        parts[::2] *= ratio**self.speed_exponent
        if self.knee:
            before, now = flicker_law(np.outer([1, ratio], hertz), self.knee, self.exponent)
            parts[::2] *= now / before
        return parts

    def noise(self, signal: Array, at: Samples) -> Noise:
        setup, parts = at.setup, self._parts(at.setup)
        variance = at.amount(self.rms) ** 2 * (self.opd_step or setup.opd_step) / setup.opd_step
        if self.light is None or not self.photon + self.source:
            return Noise(variance * parts[0, 0]) if parts.shape[1] == 1 else Noise(variance, parts[0])
        light = np.maximum(signal, 0) / at.amount(self.light)
        sizes = np.polynomial.polynomial.polyval(light, parts.mean(axis=1))
        if parts.shape[1] == 1:
            return Noise(variance * sizes)
        # Each sample has the size that its own light gives, and all have the colour of the mean light.
        colour = np.polynomial.polynomial.polyval(light.mean(), parts)
        return Noise(variance * sizes, colour / max(colour.mean(), 1e-300))
