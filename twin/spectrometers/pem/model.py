"""The photo-elastic modulator spectrometer: a sweep of the path in each half-period, sampled evenly in time."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import BeforeValidator

from twin.core import Array, InputError, Settings, blame, register, warn
from twin.core.quantities import Frequency, Length, Position, Positive
from twin.models import Samples, Session, Setup
from twin.models.instrument import Instrument
from twin.spectrometers.pem.drive import LEAD_IN, Drive, DriveEffect, ResonantSetup
from twin.spectrometers.pem.raw_data import ZHANG, Sweeping, stream_pipeline, stream_view, with_laser

MOST_DETUNING = 0.05
MOST_DELAY = 0.1  # of a sweep


class LaserChannel(Settings):
    """A laser through the same modulator, on a detector of its own, sampled by the same clock."""

    center: Position
    """The laser's wavelength or wavenumber."""
    snr: Positive | None = None
    """The laser's fringe amplitude over the rms noise. Default: no noise."""


@register("pem")
class Pem(Instrument):
    """A photo-elastic modulator between polarisers, whose path difference is L·sin(2πft).

    Each half-period is one scan, which the names of steps and variables call a sweep. The raw data is one stream of
    samples. `acquisition.scans` counts the whole scans in it, and the first scan runs forward.
    """

    cites = (ZHANG,)

    max_opd: Length
    """Amplitude L of the retardation, which is the largest path difference."""
    frequency: Frequency
    """Frequency f of the drive."""
    sample_rate: Frequency
    """Sample rate of the digitiser, whose clock is not locked to the drive."""
    laser: Annotated[LaserChannel | None, BeforeValidator(lambda given: None if given is False else given)] = None
    """A reference laser, recorded in a second channel. `false` removes it."""

    def _sweeping(self) -> Sweeping:
        return Sweeping(self.max_opd, self.frequency, self.sample_rate)

    def _drive(self, seed: int = 0) -> Drive:
        effects = [each for each in self.effects.values() if each]
        driving = [each for each in effects if isinstance(each, DriveEffect)]
        return Drive(self.frequency, driving, seed, sum(each.latency() for each in effects))

    def setup(self) -> Setup:
        sweeping, detuning = self._sweeping(), self._drive().limits[1]
        with blame("sample_rate"):
            sweeping.require_rate(self.band[1], "the band's")
        if self.laser:
            with blame("laser", "center"):
                sweeping.require_rate(self.laser.center, "the laser's")
        if detuning > MOST_DETUNING:
            raise InputError(
                f"they move the frequency by up to {detuning:.1%}",
                f"Keep it within {MOST_DETUNING:.0%}, and put a larger offset into `frequency`.",
                keys=("effects",),
            )
        return ResonantSetup(
            band=self.band,
            span=self.span(self.max_opd, (0.0, 1 / (2 * sweeping.step))),
            max_opd=self.max_opd,
            opd_step=sweeping.step,
            samples=math.ceil(sweeping.sweep / (1 - detuning)) + 1,
            speed=sweeping.speed,
            sample_rate=self.sample_rate,
            clocked=True,
            frequency=self.frequency,
        )

    def check(self, setup: Setup) -> None:
        if self.effects.get("speed_ripple"):
            raise InputError(
                "it describes a mirror at a steady speed",
                "For a modulator, use `amplitude_drift` with a `ripple`.",
                keys=("effects", "speed_ripple"),
            )
        if (delay := self._drive().latency) > (most := MOST_DELAY / (2 * self.frequency)):
            keys = ("effects", "electronic_delay", "delay")
            raise InputError(f"{delay:g} s is too large a part of a scan", f"Keep it within {most:.3g} s.", keys=keys)
        super().check(setup)
        gain, detuning = self._drive().limits
        gain *= 1 + sum(effect.steepness() for effect in self._drive().effects)
        highest = max(self.band[1], self.laser.center if self.laser else 0)
        if (fastest := highest * self._sweeping().speed * gain * (1 + detuning)) > self.sample_rate / 2:
            warn(f"With their drift the fringes reach {fastest / 1e6:.4g} MHz, above half the sample rate: they alias.")

    def implied_effects(self) -> list[str]:
        smears = self.detector and self.detector.integration_time
        return super().implied_effects() + (["integration_smear"] if smears else [])

    # A record is one sweep and a few samples more, which `package` drops. One more record on each side gives the
    # parts of sweeps with which the stream begins and ends.

    def records(self, scans: int, setup: Setup) -> int:
        return scans + 2

    def scan_time(self, setup: Setup) -> float:
        return 1 / (2 * self.frequency)

    def first_records(self, scans: int) -> Array:
        return np.arange(1, scans + 1)

    def directions(self, scans: int) -> Array:
        return np.where(np.arange(scans + 2) % 2, 1, -1)

    def _first_ticks(self, records: Array, drive: Drive) -> Array:
        return np.ceil((drive.start(records - 1) + drive.latency) * self.sample_rate).astype(int)

    def samples(self, records: Array, setup: Setup, session: Session, view: str) -> Samples:
        drive, records = self._drive(setup.seed), records[:, None]
        time = (self._first_ticks(records, drive) + np.arange(setup.samples)) / self.sample_rate - drive.latency
        angle, gain = 2 * np.pi * drive.cycles(time), drive.gain(time)
        shape, slope = drive.shape(angle)
        return Samples(
            setup=setup,
            session=session,
            view=view,
            scan=records - 1,
            pixel=np.zeros_like(records),
            direction=1 if records[0, 0] % 2 else -1,
            nominal_opd=self.max_opd * np.sin(angle),
            opd=gain * (self.max_opd * shape),
            time=time,
            speed=2 * np.pi * self.max_opd * drive.rate(time[:, [setup.samples // 2]]) * gain * slope,
        )

    def channels(self, at: Samples) -> Mapping[str, Array]:
        if self.laser is None:
            return {}
        drive, opd, wavenumber = self._drive(at.setup.seed), at.opd, np.array(self.laser.center)
        if drive.latency:  # it is the signal's alone
            opd = opd + self.max_opd * (drive.path(at.time + drive.latency) - drive.path(at.time))
        scale = 1 + sum(effect.dispersion(wavenumber, at.setup) for effect in drive.effects)
        scale *= 1 + getattr(self.effects.get("laser_error"), "error", 0.0)
        laser = 1 + np.cos(2 * np.pi * wavenumber * scale * opd)
        return {"laser": laser + at.normal(self) / self.laser.snr if self.laser.snr else laser}

    def package(self, signal: Array, setup: Setup, laser: Array | None = None) -> xr.Dataset:
        ticks = self._first_ticks(np.arange(len(signal) + 1), self._drive(setup.seed))
        ends = np.append(ticks[1:-1], ticks[-2] + math.ceil(LEAD_IN * (ticks[-1] - ticks[-2])))

        def joined(records: Array) -> Array:
            if not any(records.strides):  # a blank, which is to take up no memory
                return np.broadcast_to(records[0, 0], ends[-1])
            return np.asarray(records[np.arange(setup.samples) < (ends - ticks[:-1])[:, None]][-ticks[0] :])

        return self._view(joined(signal), None if laser is None else joined(laser), setup)

    def adopt(self, signal: Array, setup: Setup) -> xr.Dataset:
        """One row or column of samples; or two, of which the second is the laser."""
        rows = np.atleast_2d(np.squeeze(signal))
        rows = rows.T if len(rows) > rows.shape[-1] else rows
        if rows.ndim > 2 or len(rows) > 2:
            raise InputError(
                f"data of the shape {signal.shape} is not one stream",
                "Give the samples in one row or column, and those of a reference laser in a second.",
            )
        if len(rows) == 2 and self.laser is None:
            raise InputError(
                "the data has a second channel, and the instrument has no reference laser",
                "Add `laser: {center: ...}` to the instrument, or give the detector's samples alone.",
            )
        self._sweeping().require_sweep(rows.shape[1])
        view = self._view(rows[0], rows[1] if len(rows) == 2 else None, setup)
        return view.assign_attrs(adopted=1, **({"laser_wavenumber": self.laser.center} if self.laser else {}))

    def adopt_calibration(self, name: str, path: Path, setup: Setup) -> xr.Dataset:
        raise InputError(
            f"a modulator takes no calibration named '{name}' from a file of samples",
            "For the dispersion, give `correct_dispersion` a `table`. Hot and cold sources are views.",
        )

    def _view(self, signal: Array, laser: Array | None, setup: Setup) -> xr.Dataset:
        view = stream_view(signal, self._sweeping(), units=setup.units, band=self.band)
        return with_laser(view, laser, self.laser.center) if self.laser and laser is not None else view

    def fitted_calibration(self, setup: Setup) -> Mapping[str, xr.Dataset]:
        dispersion = self.effects.get("birefringence_dispersion")
        return dispersion.calibration(setup, Session()) if dispersion else {}

    def from_design(self) -> set[str]:
        return {"dispersion"}

    def recommended(self, views: Sequence[str]) -> list[Any]:
        dispersion = getattr(self.effects.get("birefringence_dispersion"), "known", False)
        return stream_pipeline(views, laser=self.laser is not None, dispersion=dispersion)

    def recommended_with(self, views: Sequence[str], calibration: Sequence[str]) -> list[Any]:
        return stream_pipeline(views, laser=self.laser is not None, dispersion="dispersion" in calibration)

    def describe(self, setup: Setup) -> dict[str, str]:
        sweeping = self._sweeping()
        low, high = (edge * sweeping.speed / 1e6 for edge in self.band)
        lines = {
            "Sweep": f"{2 * self.frequency:.6g} a second, of {5e5 / self.frequency:.4g} us; "
            f"{sweeping.speed:.4g} cm/s at ZPD",
            "Sampling": f"{sweeping.sweep:.6g} samples a sweep, at {self.sample_rate / 1e6:.6g} MS/s; "
            f"{sweeping.step * 1e4:.4g} um apart at ZPD",
            "Aliasing": f"none: the fringes at ZPD have {low:.3g}–{high:.3g} MHz, below {self.sample_rate / 2e6:.4g}",
        }
        if self.laser:
            fastest = self.laser.center * sweeping.speed / 1e6
            lines["Laser"] = f"{1e4 / self.laser.center:.6g} um, with fringes of up to {fastest:.3g} MHz"
        return lines
