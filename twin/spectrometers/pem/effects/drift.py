"""Drift of a photo-elastic modulator's amplitude and resonance, with its drive and its temperature."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, Settings, register, warn
from twin.core.quantities import Duration, Frequency, Positive, quantity
from twin.io.tables.grid import Numbers
from twin.models import Setup
from twin.spectrometers.pem.drive import DriveEffect, ResonantSetup

_Change = Annotated[float, quantity("1", "a relative change (write it in % or ppm)", least=-0.3, most=0.3)]
_PerKelvin = Annotated[float, quantity("1/K", "a relative change per kelvin")]


class Ramp(Settings):
    """A relative error: `offset` when the view begins, then a steady drift."""

    offset: _Change = 0.0
    """Relative error when the view begins."""
    change: _Change = 0.0
    """Relative error that is added in the course of `duration`. After that time, the error is constant."""
    duration: Duration | None = None
    """Duration of the drift. One scan, or half-period of the modulator, lasts 1/(2·frequency)."""
    table: Numbers | None = None
    """A further relative error, as `twin fit` writes it. Each row holds a time in s and the error at that time, and a
    cubic spline joins the rows. Before the first row and after the last, the error is constant."""

    @model_validator(mode="after")
    def _has_duration(self) -> Self:
        if self.change and self.duration is None:
            raise InputError("a change needs a duration", "Add `duration`.", keys=("change",))
        if self.table is None:
            return self
        rows = self.table.values
        if rows.shape[1] != 2 or len(rows) < 2 or np.any(np.diff(rows[:, 0]) <= 0) or np.abs(rows[:, 1]).max() > 0.3:
            raise InputError(
                "this table does not describe a drift",
                "Give two or more rows: a rising time in s, and a relative error within ±0.3.",
                keys=("table",),
            )
        return self

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return self.table and CubicSpline(*self.table.values.T)

    @property
    def _ends(self) -> tuple[float, float]:
        return float(self._spline.x[0]), float(self._spline.x[-1])

    def _tabulated(self, time: Array, *, integral: bool = False) -> Array | float:
        if self.table is None:
            return 0.0
        inside = np.clip(time, *self._ends)
        error = self._spline(inside)
        return np.asarray(self._spline.antiderivative()(inside) + error * (time - inside) if integral else error)

    @property
    def _largest(self) -> float:
        """A bound on the size of the table's error."""
        return float(np.abs(self._spline(np.linspace(*self._ends, 2049))).max()) if self.table else 0.0

    def _progress(self, time: Array) -> Array:
        return np.asarray(np.minimum(time / (self.duration or 1.0), 1.0))


@register("amplitude_drift")
class AmplitudeDrift(DriveEffect, Ramp):
    """Lets the amplitude X of a modulator's path difference drift away from its nominal value L.

    X/L = 1 + offset + change·t/duration + ripple·sin(2πf_r·t). A line at σ appears at σ·X/L. `track_opd` undoes it.
    """

    ripple: _Change = 0.0
    """The amplitude of a periodic change, such as hum on the drive."""
    ripple_frequency: Frequency | None = None
    """Frequency f_r of the ripple."""

    @model_validator(mode="after")
    def _has_frequency(self) -> Self:
        if self.ripple and self.ripple_frequency is None:
            raise InputError("a ripple needs a frequency", "Add `ripple_frequency`.", keys=("ripple",))
        return self

    def gain(self, time: Array, frequency: float) -> Array:
        hum = self.ripple * np.sin(2 * np.pi * self.ripple_frequency * time) if self.ripple_frequency else 0.0
        return 1 + self.offset + self.change * self._progress(time) + hum + self._tabulated(time)

    def limits(self, frequency: float) -> tuple[float, float]:
        return 1 + self.offset + max(self.change, 0) + abs(self.ripple) + self._largest, 0.0


@register("resonance_drift")
class ResonanceDrift(DriveEffect, Ramp):
    """Lets a modulator's frequency drift with its resonance, to f·(1 + offset + change·t/duration)."""

    def lead(self, time: Array, frequency: float) -> Array:
        progress = self._progress(np.maximum(time, 0))
        drifted = progress * (time - progress * (self.duration or 1.0) / 2)
        return np.asarray(
            frequency * (self.offset * time + self.change * drifted + self._tabulated(time, integral=True))
        )

    def limits(self, frequency: float) -> tuple[float, float]:
        return 1.0, max(abs(self.offset), abs(self.offset + self.change)) + self._largest


@register("thermal_drift")
class ThermalDrift(DriveEffect):
    """Lets the drive warm a modulator's crystal, which changes its amplitude and its resonance.

    The crystal warms by ΔT = rise·drive²·(1 − exp(−t/τ)), and the resonance moves by the fraction δ = α·ΔT. The
    amplitude is X/L = drive·(1 + β·ΔT), and the drive's frequency follows the resonance. With a `quality` Q, the
    frequency stays fixed instead. X then also falls by √(1 + (2Qδ)²), and the motion's phase moves by arctan 2Qδ.
    """

    rise: Annotated[float, quantity("K", "a change of temperature (write it in K)", least=-150, most=150)]
    """The final ΔT at the nominal drive."""
    time_constant: Duration
    """Time constant τ of the warming."""
    frequency_coefficient: _PerKelvin
    """Relative change α of the resonance frequency per kelvin, such as `-40 ppm/K`."""
    amplitude_coefficient: _PerKelvin = 0.0
    """Relative change β of the amplitude per kelvin."""
    drive: Annotated[float, quantity("1", "a share of the nominal drive", least=0.5, most=1.5)] = 1.0
    """The drive's voltage, divided by its nominal value."""
    quality: Positive | None = None
    """Quality factor Q of the resonance, for a drive of fixed frequency."""
    elapsed: Annotated[float, quantity("s", "a time", least=0)] = 0.0
    """Time t for which the drive has run when the view begins."""

    @property
    def _final(self) -> float:
        return self.rise * self.drive**2

    def _warming(self, time: Array) -> Array:
        return np.asarray(-self._final * np.expm1(-(np.maximum(time, 0) + self.elapsed) / self.time_constant))

    def gain(self, time: Array, frequency: float) -> Array:
        warming = self._warming(time)
        off_resonance = 2 * (self.quality or 0) * self.frequency_coefficient * warming
        return np.asarray(self.drive * (1 + self.amplitude_coefficient * warming) / np.hypot(1, off_resonance))

    def lead(self, time: Array, frequency: float) -> Array:
        warming = self._warming(time)
        if self.quality:
            return np.asarray(np.arctan(2 * self.quality * self.frequency_coefficient * warming) / (2 * np.pi))
        start = self._warming(np.zeros(1))
        integral = np.where(time < 0, start * time, self._final * time - self.time_constant * (warming - start))
        return np.asarray(frequency * self.frequency_coefficient * integral)

    def limits(self, frequency: float) -> tuple[float, float]:
        shift = abs(self.frequency_coefficient * self._final)
        if self.quality:
            shift *= self.quality / (np.pi * frequency * self.time_constant)
        return self.drive * (1 + max(self.amplitude_coefficient * self._final, 0)), shift

    def check(self, setup: Setup) -> None:
        ringing = (self.quality or 0) / (np.pi * ResonantSetup.of(setup).frequency)
        if abs(change := self.amplitude_coefficient * self._final) > 0.5:
            raise InputError(
                f"it changes the amplitude by {change:.0%}", "Keep that within 50 %.", keys=("amplitude_coefficient",)
            )
        if ringing > 0.2 * self.time_constant:
            warn(
                f"thermal_drift: a resonator of this quality takes {ringing:.3g} s to follow a change, which is not "
                "short compared with the time constant. It is simulated as if it followed at once."
            )
