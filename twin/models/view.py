"""One view's light on its way through the instrument, stage by stage."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from twin.core import Array, InputError, track
from twin.core.parallel import ordered_map
from twin.core.tiles import Tile
from twin.models.bunching import Bunching, relative_variance
from twin.models.effect import hooking
from twin.models.exposure_mean import Shutter
from twin.models.fringes import Fringes
from twin.models.hardware import Hardware
from twin.models.setup import Samples, Session
from twin.models.spectrum import Nodes
from twin.models.timing.own_light import OwnLight
from twin.models.timing.visits import Visits
from twin.models.truth import NoiseShare, ViewTruth
from twin.sources.layer import Light

BLOCK_SAMPLES = 2**18
SIGNAL_STAGES = ("optical", "electronics", "digitiser")


class ViewModel:
    """Gives the signal of one view. Its optical part is kept if no noise went into it, so repeats are cheap."""

    def __init__(
        self,
        name: str,
        scans: int,
        light: Light,
        nodes: Nodes,
        hardware: Hardware,
        reach: float,
        visits: Visits | None = None,
    ) -> None:
        self.name, self.scans, self.light, self.hardware, self.reach = name, scans, light, hardware, reach
        instrument, setup, wavenumber = hardware.instrument, hardware.setup, nodes.wavenumber
        self._visits = visits
        self._directions = visits.directions(instrument) if visits else instrument.directions(scans)
        radiance = light.radiance
        for effect in hooking(hardware.effects, "throughput"):
            radiance = radiance * effect.throughput(wavenumber, setup)
        # The instrument's own light follows the scene's components, and fills every pixel.
        self._own = OwnLight(hardware.effects, setup, wavenumber, self._span)
        glows = [glow * ~nodes.is_line for glow in self._own.spectra]
        gain, at_zpd = instrument.gain(wavenumber, setup), hardware.at_zpd(wavenumber, 1)
        levels = np.vstack([radiance, *map(np.abs, glows)]) * gain
        self._levels = levels @ nodes.weight
        self._flux = np.vstack([radiance, *glows]) * (gain * instrument.efficiency(wavenumber, setup))
        self._bunching = None
        if setup.readout:
            self._bunching = Bunching.of(nodes, levels, self._flux * at_zpd, instrument.etendue(), setup.readout)
        self._flux *= nodes.weight
        self._shutter = Shutter(hardware, light.course, name)
        self._wavenumber = wavenumber
        self._tile: Tile | None = None
        self._numbers: Array | None = None
        """The numbers of a tile's records in the whole view."""
        self._kept: Array | None = None
        self._kept_modes: dict[tuple[int, int], tuple[Array, Array]] = {}
        self.draws: set[str] = set()
        """The effects that have asked for noise."""
        self._in_field = np.ones(len(radiance)) if light.mixing is None else light.mixing.mean(axis=(1, 2))
        moments = self._in_field[:, None] * self._shutter.highlights()
        mean = np.concatenate([moments[:, np.argmax(self._levels[: len(radiance)] @ moments)], self._own.at_start])
        self.level = float(mean @ self._levels)
        self.fringe_amplitude = float(np.abs((mean @ self._flux) * at_zpd).sum())
        self.bunching = float(self._bunching.moments(mean).sum()) if self._bunching else 0.0
        """The variance that photon bunching gives a sample far from ZPD, in the signal's unit."""

    def within(self, tile: Tile) -> "ViewModel":
        """Some pixels of an image. Each record gets the light and the noise that it has in the whole view."""
        part = self._of_records(tile.records(self.scans))
        part._tile = tile
        return part

    def _of_records(self, numbers: Array) -> "ViewModel":
        _ = self._fringes  # all parts share them
        part = copy.copy(self)
        part._numbers, part._directions = numbers, self._directions[numbers]
        part._kept, part._kept_modes, part.draws = None, {}, set()
        return part

    def some(self, numbers: Array, session: Session) -> tuple[Array, NoiseShare]:
        """The signal of the records with these rising `numbers`, and their share of the view's noise."""
        part, per_scan = self._of_records(numbers), len(self._directions) // self.scans
        signal, count = part.signal(session), int(np.count_nonzero(numbers < per_scan))
        noise = part._predicted_noise(session, count) if session.noise else {}
        return signal, NoiseShare.of(self.name, noise, count / per_scan, draws=bool(part.draws))

    def _samples(self, records: Array, session: Session) -> Samples:
        return self._numbered(records if self._numbers is None else self._numbers[records], session)

    def _numbered(self, records: Array, session: Session) -> Samples:
        """The samples of the records that have these numbers in the whole view."""
        return self.hardware.samples(records, session, self.name, self._visits)

    def _span(self) -> tuple[float, float]:
        """The times of its first and its last sample."""
        first, last = (self._numbered(np.array([end]), Session()).time for end in (0, len(self._directions) - 1))
        return float(first.min()), float(last.max())

    @cached_property
    def _fringes(self) -> dict[int, Fringes]:
        built = {}
        for direction in np.unique(self._directions):
            records = np.flatnonzero(self._directions == direction)[[0, -1]]
            probe = self._numbered(records, Session(noise=True))
            parts = (self._wavenumber, self._flux, self._shutter.effects, self.hardware.rays, self.reach, probe)
            built[int(direction)] = Fringes(*parts)
        return built

    def _blocks(self, count: int) -> Iterator[Array]:
        rows = max(BLOCK_SAMPLES // self.hardware.setup.samples, 1)
        for direction in (1, -1):
            records = np.flatnonzero(self._directions[:count] == direction)
            yield from (records[start : start + rows] for start in range(0, len(records), rows))

    def _shares(self, at: Samples, changing: Array | float, in_field: bool = False) -> Array:
        """The share of each component in each sample. Behind a camera it is 1, or with `in_field` the field's mean."""
        shares = np.ones((len(self._in_field), 1, 1))
        if self.hardware.camera and in_field:
            shares = self._in_field[:, None, None]
        elif self.light.mixing is not None and not self.hardware.camera:
            shares = self.hardware.instrument.mix(self.light.mixing, at)
        parts = shares * changing, self._own.shares(at.time)
        shape = np.broadcast_shapes(*(part.shape[1:] for part in parts))
        return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])

    def _optical(self, at: Samples) -> Array:
        if self._shutter.fringes_change:
            return self._shutter.mean(at, lambda now, changing: self._lit(now, self._shares(now, changing)))
        return self._lit(at, self._shares(at, self._shutter.mean(at, lambda _, changing: changing)))

    def _lit(self, at: Samples, shares: Array, *, fringes: bool = True) -> Array:
        """The optical signal, of light with these shares."""
        if (furthest := np.abs(at.opd).max()) > self.reach:
            raise InputError(
                f"an effect moved a sample to {furthest:g} cm, beyond the {self.reach:g} cm that were prepared for",
                "Have it state the size of its path error in `excursion`.",
                keys=("instrument", "effects"),
            )

        def total(shares: Array) -> Array:
            level = np.tensordot(self._levels, shares, 1)
            return np.asarray(level + self._fringes[at.direction](at, shares) if fringes else level)

        if (camera := self.hardware.camera) is None:
            return np.broadcast_to(total(shares), at.shape)
        apart = np.broadcast_arrays(*(total(shares * one[:, None, None]) for one in np.eye(len(shares))), at.opd)
        signal = camera.expose(np.stack(apart[:-1]), self.light.mixing, at)
        return np.broadcast_to(signal, (at.shape[0], at.setup.samples))

    def _modes(self, at: Samples, bunching: Bunching) -> tuple[Array, Array]:
        """The unmodulated signal, and the moments of its bunching over its square."""
        changing = self._shutter.mean(at, lambda _, changing: changing)
        typical = np.tensordot(self._levels, self._shares(at, changing, in_field=True), 1)
        moments = self._shutter.mean(at, lambda now, each: bunching.moments(self._shares(now, each, in_field=True)))
        level = self._lit(at, self._shares(at, changing), fringes=False) if self.hardware.camera else typical
        return level, np.divide(moments, typical**2, out=np.zeros_like(moments), where=typical**2 > 0)

    def _detected(self, at: Samples, records: Array, signal: Array) -> Samples:
        """The samples as the detector's stages get them, given the optical `signal`."""
        readout, key = at.setup.readout, (int(records[0]), len(records))
        if not (self._bunching and readout and readout.electron):
            return self.hardware.detected(at)
        level, moments = self._kept_modes.get(key) or self._modes(at, self._bunching)
        if not at.draws and self._kept is not None:  # a repeat, and so there will be more
            self._kept_modes[key] = level, moments
        swing = np.divide(signal - level, level, out=np.zeros(signal.shape), where=level > 0)
        return replace(self.hardware.detected(at), bunching=relative_variance(moments[0], moments[1], swing))

    def signal(self, session: Session, stages: Sequence[str] = SIGNAL_STAGES) -> Array:
        """(records, samples)"""
        hooks = [getattr(effect, stage) for stage in stages for effect in hooking(self.hardware.effects, stage)]
        shape = (len(self._directions), self.hardware.setup.samples)
        kept, result = self._kept, np.empty(shape)
        optical = np.empty(shape) if kept is None else kept
        if kept is None:
            _ = self._fringes  # before the threads start

        def work(records: Array) -> bool:
            at = self._samples(records, session)
            if kept is None:
                optical[records] = self._optical(at)
            is_noisy = bool(at.draws)
            signal = optical[records]
            at = self._detected(at, records, signal) if session.noise else self.hardware.detected(at)
            for hook in hooks:
                signal = hook(signal, at)
            result[records] = signal
            self.draws |= at.draws
            return is_noisy

        blocks = list(self._blocks(shape[0]))
        if not sum(track(ordered_map(work, blocks), len(blocks), f"Simulating {self.name}")):
            self._kept = optical
        return result

    def channels(self, session: Session) -> dict[str, Array]:
        """What is recorded beside the signal, each (records, samples)."""
        instrument, shape = self.hardware.instrument, (len(self._directions), self.hardware.setup.samples)
        found: dict[str, Array] = {}
        for records in self._blocks(shape[0]):
            channels = instrument.channels(self._samples(records, session))
            if not channels:
                break
            found = found or {name: np.empty(shape) for name in channels}
            for name, values in channels.items():
                found[name][records] = values
        return found

    def truth(self, session: Session, *, predicts: bool = True) -> ViewTruth:
        hardware = self.hardware
        zpd, time = np.empty((2, len(self._directions)))
        tile, mixing, course = self._tile, self.light.mixing, self.light.course
        firsts = np.arange(self.scans) * tile.size if tile else hardware.instrument.first_records(self.scans)
        per_scan = 1 if firsts[0] else max(len(zpd) // self.scans, 1)
        for records in self._blocks(len(zpd)):
            if (records := records[np.isin(records, firsts)]).size:
                at = self._samples(records, session)
                nearest = np.abs(at.opd).argmin(axis=1)[:, None]
                zpd[records] = np.take_along_axis(at.nominal_opd - at.opd, nearest, axis=1)[:, 0]
                time[records] = np.take_along_axis(np.broadcast_to(at.time, at.shape), nearest, axis=1)[:, 0]
        return ViewTruth(
            radiance=self.light.radiance,
            mixing=mixing[:, tile.region["y"], tile.region["x"]] if tile and mixing is not None else mixing,
            fringe_amplitude=self.fringe_amplitude,
            level=self.level,
            path=self._numbered(np.zeros(1, int), session).opd[0],
            zpd=zpd[firsts],
            noise=self._predicted_noise(session, per_scan) if session.noise and predicts else {},
            time=time[firsts] if course else None,
            course=self._shutter.shares(time[firsts]) if course else None,
        )

    def _predicted_noise(self, session: Session, count: int) -> dict[str, tuple[Array, Array]]:
        """Each effect's variance and colour, from the first scan's noise-free signal."""
        samples = self.hardware.setup.samples
        effects = hooking(self.hardware.effects, "noise")
        found: dict[str, tuple[Array, Array]] = {}
        for records in self._blocks(count) if effects else ():
            at = self._samples(records, replace(session, noise=False))
            signal = self._optical(at) if self._kept is None else self._kept[records]
            at = self._detected(at, records, signal)
            for effect in hooking(self.hardware.effects, "optical"):
                signal = effect.optical(signal, at)
            for effect in effects:
                if (noise := effect.noise(signal, at)) is not None:
                    variance = np.broadcast_to(noise.variance, at.shape).sum(axis=0) / count
                    earlier = found[effect.name][0] if effect.name in found else 0.0
                    found[effect.name] = (earlier + variance, noise.colour * np.ones(samples // 2 + 1))
        return found
