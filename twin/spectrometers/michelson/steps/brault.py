"""From scans that are sampled in time to interferograms."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, muted, register, track, warn
from twin.core.parallel import ordered_map
from twin.core.quantities import Length, Position, quantity
from twin.core.tiles import added, pooled
from twin.measurement.tree import MIN_SAMPLES, interferograms, require_one_zone
from twin.numerics.burst import find_burst
from twin.pipeline import RawStep, Views, finding
from twin.spectrometers.michelson.steps.laser_fringes import (
    MIN_FRINGES,
    SPEED_RANGE,
    cell_means,
    count_fringes,
    onto_path,
    phase_error,
    without_harmonics,
)

MIN_SAMPLES_PER_FRINGE = 2.5
TOLERANCE = 0.005  # rad, of the phase of the light's own fringes
_JUDGED = 4  # scans of a view


@dataclass(frozen=True, eq=False)
class _Scan:
    """The usable part of one scan, in the order of its path."""

    signal: Array
    """(pixels, samples), whole."""
    part: slice
    path: Array
    direction: int
    ripple: float

    def turned(self) -> "_Scan":
        size = self.signal.shape[1]
        part = slice(size - self.part.stop, size - self.part.start)
        return _Scan(self.signal[:, ::-1], part, -self.path[::-1], -self.direction, self.ripple)


def _directions(scans: list[_Scan]) -> Array:
    return np.array([scan.direction for scan in scans])


@register("brault")
class Brault(RawStep):
    """Resamples scans that were sampled in time to even steps of the path difference, by Brault's method.

    The path is x = φ/(2πσ), from the phase φ and the wavenumber σ of the reference laser. The nominal zero path
    difference comes from the fringe counter. Without a counter, it is the laser fringe at the centre burst.
    """

    cites: ClassVar[tuple[str, ...]] = (
        'Brault, "New approach to high-precision Fourier transform spectrometer design" (1996)',
    )
    tiled = True

    laser: Position | None = None
    """Wavenumber or wavelength of the reference laser, in vacuum. Default: as stored with the measurement."""
    opd_step: Length | None = None
    """Path step of the interferograms. Default: the instrument's, or else half the laser's wavelength."""
    delay: Annotated[float, quantity("samples", "a delay", least=-1000, most=1000)] = 0.0
    """The time by which the signal's electronics lag behind the laser's. If it is not corrected, it turns speed ripple
    into ghosts."""

    def path(self, cycles: Array) -> Array:
        """In laser wavelengths."""
        return cycles

    def outline(self, views: Views, calibration: Views) -> Views:
        if all("fringe_count" in view and "max_opd" in view.attrs for view in views.values()):
            return {
                name: self._blank(view, self._stated_opd(view), view["direction"].values)
                for name, view in views.items()
            }
        with muted():  # only the laser's fringes tell how long the scans are
            opd, scans = self._follow(views)
        return {name: self._blank(view, opd, _directions(scans[name])) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        opd, scans = self._follow(views)
        if "hot" in views and "fringe_count" not in views["hot"]:
            warn(f"{self.name}: with no fringe counter, the views are aligned by their centre bursts alone.")
        return {name: self._resampled(view, opd, scans[name]) for name, view in views.items()}

    def _follow(self, views: Views) -> tuple[Array, dict[str, list[_Scan]]]:
        scans = {name: self._scans(name, view) for name, view in views.items()}
        return self._opd(views[SCENE], [scan for own in scans.values() for scan in own]), scans

    def _laser(self, view: xr.Dataset) -> float:
        if "reference" not in view or "laser" not in view.attrs:
            raise InputError(
                "every view needs the fringes of a reference laser beside it",
                "Give --reference, or the instrument's `time_sampling`; or leave this step out.",
            )
        return self.laser or float(view.attrs["laser"])

    def _step(self, view: xr.Dataset) -> float:
        return self.opd_step or float(view.attrs.get("opd_step", 0.5 / self._laser(view)))

    def _stated_opd(self, view: xr.Dataset) -> Array:
        step, long = self._step(view), view.attrs["max_opd"]
        return step * np.arange(-round(view.attrs.get("short_side", long) / step), round(long / step) + 1)

    def _opd(self, view: xr.Dataset, scans: list[_Scan]) -> Array:
        """What all scans cover of the stated path."""
        step, first, last = self._step(view), max(s.path[0] for s in scans), min(s.path[-1] for s in scans)
        if step < 0.1 * np.diff(scans[0].path).mean():
            raise InputError("it is far finer than the samples", "Check its unit.", keys=("opd_step",))
        opd = step * np.arange(math.ceil(first / step), math.floor(last / step) + 1)
        if "max_opd" in view.attrs:
            stated = self._stated_opd(view)
            opd = stated[(stated >= first) & (stated <= last)]
            if len(opd) < len(stated):
                warn(
                    f"{self.name}: the scans cover only {first:.5g} to {last:.5g} cm of the instrument's "
                    f"{stated[0]:.5g} to {stated[-1]:.5g} cm. Record a longer `run_up`."
                )
        if len(opd) < MIN_SAMPLES or opd[-1] <= 0:
            raise InputError("the scans have no stretch of the path in common", "Process them one by one.")
        return opd

    def _scans(self, name: str, view: xr.Dataset) -> list[_Scan]:
        laser, count = self._laser(view), view.sizes["scan"]
        signals = view["signal"].values.reshape(count, -1, view.sizes["sample"])
        references = view["reference"].values
        directions = view["direction"].values if "direction" in view.coords else None
        counts = view["fringe_count"].values if "fringe_count" in view else None

        totals = pooled(lambda: signals.sum(axis=1, dtype=float), added)

        def follow(index: int) -> _Scan:
            signal = signals[index].astype(float, copy=False)
            cycles, part = self._steady(name, references[index].astype(float), totals[index])
            if index % -(-count // _JUDGED) == 0:
                self._judge(name, references[index][part].astype(float), cycles[part], totals[index][part])
            direction = 1 if directions is None else int(directions[index])
            if counts is not None:
                cycles = cycles + np.rint(direction * counts[index] - cycles[len(cycles) // 2])
            speed = np.gradient(cycles[part][:: max(round(2 / np.diff(cycles[part]).mean()), 1)])
            scan = _Scan(signal, part, self.path(cycles[part]) / laser, 1, float(speed.std() / speed.mean()))
            if counts is None:
                zpd = np.rint(self._burst(name, scan, totals[index], view) * laser) / laser
                scan = replace(scan, path=scan.path - zpd)
            is_backward = direction < 0 or (directions is None and scan.path[-1] < -0.8 * scan.path[0])
            return scan.turned() if is_backward else scan

        return list(track(ordered_map(follow, range(count)), count, f"Counting the {name}'s fringes"))

    def _steady(self, name: str, reference: Array, signal: Array) -> tuple[Array, slice]:
        """The laser's cycles, and the one sweep of the mirror that is used."""
        cycles, parts = count_fringes(reference) if len(reference) > 2 * MIN_FRINGES else (reference, [])
        if sum(part.stop - part.start for part in parts) < 0.25 * len(reference):
            raise InputError(
                f"the {name}'s reference has no run of {MIN_FRINGES} steady fringes over much of its length",
                "Check that it is the laser's channel, not the signal, and that it has 3 or more samples a fringe.",
            )
        part = max(parts, key=lambda part: np.ptp(signal[part]))
        if (samples := 1 / np.diff(cycles[part]).mean()) < MIN_SAMPLES_PER_FRINGE:
            raise InputError(
                f"the {name}'s laser has {samples:.2f} samples a fringe, so it may be aliased",
                "Sample faster, or scan more slowly: 3 or more are needed.",
            )
        if samples < 2.95:
            warn(f"{self.name}: the {name}'s laser has under 3 samples a fringe, so its phase is not followed well.")
        if len(parts) > 1:
            warn(
                f"{self.name}: the {name}'s laser fringes fade, or their speed leaves {SPEED_RANGE[0]:g}–"
                f"{SPEED_RANGE[1]:g} of the usual, as where the mirror turns. Of {len(parts)} steady stretches, only "
                "the one with the largest signal is used. Give each sweep as a scan of its own."
            )
        return without_harmonics(cycles, part), part

    def _judge(self, name: str, reference: Array, cycles: Array, signal: Array) -> None:
        """An error of the laser's phase moves that of the light's fringes by the ratio of their wavenumbers."""
        smooth = np.convolve(signal, np.hanning(round(0.5 / np.diff(cycles).mean()) + 2), "valid")
        ratio = np.abs(np.diff(smooth)).max() / (np.pi * np.diff(cycles).mean() * np.ptp(smooth) + 1e-300)
        if phase_error(reference, cycles) * min(ratio, 1) > TOLERANCE:
            warn(
                f"{self.name}: the {name}'s laser channel holds more than steady fringes, so the path is uncertain, "
                f"and the spectrum has ghosts or errors of over {TOLERANCE:.1%}. Look for noise or hum on that "
                "channel, or a vibration at over half the fringes' frequency; or sample faster."
            )

    def _burst(self, name: str, scan: _Scan, total: Array, view: xr.Dataset) -> float:
        """The centre burst's path; without one, where the instrument has its ZPD, or else the middle."""
        opd = np.arange(scan.path[0], scan.path[-1], 0.5 / self._laser(view))
        signal = cell_means(total[scan.part], scan.path, opd)[None]
        long = view.attrs.get("max_opd", 0.0)
        nominal = len(opd) / 2 - (long - view.attrs.get("short_side", long)) * self._laser(view)
        found = find_burst(signal, nominal, 8.0)[0]
        if np.isnan(found):
            warn(f"{self.name}: the {name} has a scan with no centre burst, so its ZPD is not known.")
        return float(np.interp(nominal if np.isnan(found) else found, np.arange(len(opd)), opd))

    def _blank(self, view: xr.Dataset, opd: Array, direction: Array) -> xr.Dataset:
        """The interferograms, with a signal that takes up no memory."""
        raw, step, reach = view["signal"], self._step(view), max(-opd[0], opd[-1])
        low, high = view.attrs.get("band", (0.0, 1 / (2 * step)))
        require_one_zone((low, high), step, undersampled=False)
        blank = interferograms(
            np.broadcast_to(0.0, (*raw.shape[:-1], len(opd))),
            list(map(str, raw.dims[:-1])),
            opd,
            units=raw.attrs["units"],
            band=(low, high),
            max_opd=min(view.attrs.get("max_opd", reach), reach + step / 2),
            direction=direction,
        )
        blank = blank.assign(view.drop_dims("sample").drop_vars("direction", errors="ignore").data_vars)
        return blank.assign_attrs({key: view.attrs[key] for key in ("span",) if key in view.attrs})

    def _resampled(self, view: xr.Dataset, opd: Array, scans: list[_Scan]) -> xr.Dataset:
        made = self._blank(view, opd, _directions(scans))
        rows = ordered_map(lambda s: onto_path(s.signal, s.path, s.part, opd, s.direction * self.delay), scans)
        made["signal"].data = np.reshape(list(track(rows, len(scans), "Resampling")), made["signal"].shape)
        spacing = np.mean([np.diff(scan.path).mean() for scan in scans])
        for name, value, title in (
            ("speed_ripple", np.mean([scan.ripple for scan in scans]), "rms change of the speed, over its mean"),
            ("samples_per_fringe", 1 / (spacing * self._laser(view)), "samples in one fringe of the laser"),
        ):
            made[name] = finding((), value, "1", title)
        return made.assign_attrs(noise_gain=float(spacing / self._step(view)))


@register("constant_speed")
class ConstantSpeed(Brault):
    """Resamples scans that were sampled in time, assuming that the mirror moves at its mean speed.

    Compare it with `brault` to see how much the reference laser helps.
    """

    cites = ()

    def path(self, cycles: Array) -> Array:
        time = np.linspace(-1, 1, len(cycles))
        return np.asarray(np.polyval(np.polyfit(time, cycles, 1), time))
