"""Simulating a whole measurement: the scene, its views, the calibration data and the truth."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, warn
from twin.core.tiles import Frames, Tile
from twin.models.hardware import Hardware
from twin.models.setup import Session
from twin.models.spectrum import Exposure, illuminate, quadrature
from twin.models.truth import NoiseShare, Truth
from twin.models.unmodelled import check_light
from twin.models.view import SIGNAL_STAGES, ViewModel
from twin.sources.layer import Layer


class Simulator:
    """Prepared once, and measured as often as needed."""

    def __init__(self, hardware: Hardware, exposures: Mapping[str, Exposure], seed: int) -> None:
        self.hardware, self.exposures, self.seed = hardware, exposures, seed
        setup = hardware.setup
        in_turn = [hardware.reach(each.scans, each.visits) for each in exposures.values() if each.visits]
        self._reach = max(in_turn or [hardware.reach(max(exposure.scans for exposure in exposures.values()))])
        self.nodes = quadrature(exposures, setup, hardware.instrument.breakpoints(setup), self._reach)
        self._views: dict[str, ViewModel] = {}
        self._tile: Tile | None = None

    def view(self, name: str) -> ViewModel:
        if name not in self._views:
            exposure = self.exposures[name]
            light = illuminate(exposure, self.nodes, self.hardware.setup)
            if not np.any(light.radiance > 0) and name == SCENE:
                warn("The source gives no light in the band. Its first layer should be one that emits.")
            if name == SCENE:
                check_light(self.hardware, light, self.nodes, self.exposures)
            view = ViewModel(name, exposure.scans, light, self.nodes, self.hardware, self._reach, exposure.visits)
            self._views[name] = view.within(self._tile) if self._tile else view
        return self._views[name]

    def within(self, tile: Tile) -> "Simulator":
        """Measures only these pixels of an image, with the values that they have in the whole image."""
        part = copy.copy(self)
        part._tile, part._views = tile, {name: self.view(name).within(tile) for name in self.exposures}
        return part

    def with_scene(self, layers: Sequence[Layer]) -> "Simulator":
        """The same instrument on another scene. The other views stay as they are."""
        exposures = {**self.exposures, SCENE: replace(self.exposures[SCENE], layers=layers)}
        other = Simulator(self.hardware, exposures, self.seed)
        other._tile = self._tile
        other._views = {name: self.view(name) for name in self.exposures if name != SCENE}
        other.__dict__["_sizes"] = self._sizes
        return other

    def with_session(self, **changes: Any) -> "Simulator":
        """The same simulator, with these fields of every `Session` changed."""
        other = copy.copy(self)
        other.__dict__["_sizes"] = replace(self._sizes, **changes)
        return other

    @cached_property
    def _sizes(self) -> Session:
        """The sizes of the signals, to which some effects refer."""
        scene, peaks = self.view(SCENE), [each.level + each.fringe_amplitude for each in map(self.view, self.exposures)]
        brightest = max(peaks) if len(peaks) > 1 else None
        return Session(self.seed, fringe_amplitude=scene.fringe_amplitude, level=scene.level, brightest=brightest)

    def _session(self, noise: bool, repeat: int) -> Session:
        return replace(self._sizes, repeat=repeat, noise=noise)

    def measure(self, *, noise: bool, repeat: int = 0, digitise: bool = True) -> dict[str, xr.Dataset]:
        """The groups `raw`, `views/NAME` and `calibration/NAME`."""
        return self.record(noise=noise, repeat=repeat, digitise=digitise) | self.calibration(noise=noise, repeat=repeat)

    def calibration(self, *, noise: bool, repeat: int = 0) -> dict[str, xr.Dataset]:
        return self.hardware.calibration(self._session(noise, repeat), self._tile)

    def record(self, *, noise: bool, repeat: int = 0, digitise: bool = True) -> dict[str, xr.Dataset]:
        """The groups `raw` and `views/NAME`."""
        session = self._session(noise, repeat)
        stages = SIGNAL_STAGES if digitise else SIGNAL_STAGES[:-1]
        groups = {}
        for name, exposure in self.exposures.items():
            signal, channels = self.view(name).signal(session, stages), self.view(name).channels(session)
            view = self.hardware.package(signal, exposure, channels, self._tile)
            groups["raw" if name == SCENE else f"views/{name}"] = view
        return groups

    def record_frames(self, name: str, frames: Frames, *, noise: bool) -> tuple[Array, NoiseShare]:
        """The (records, samples) of some `frames` of the named view, as they are in the whole view."""
        return self.view(name).some(frames.records(self.hardware.setup.samples), self._session(noise, 0))

    def scans_are_alike(self) -> bool:
        """Whether the scene's third and fourth scans would repeat the first two, but for their noise."""
        longer = ViewModel(SCENE, 4, self.view(SCENE).light, self.nodes, self.hardware, self.hardware.reach(4))
        first, second = np.array_split(longer.signal(self._session(False, 0), SIGNAL_STAGES[:-1]), 2)
        return bool(np.abs(first - second).max() <= 1e-9 * np.ptp(first))

    def truth(self, *, noise: bool, predicts: bool = True) -> Truth:
        """The truth of the first repeat, once it has been measured. If it `predicts` the noise, that takes a scan."""
        instrument, setup, wavenumber = self.hardware.instrument, self.hardware.setup, self.nodes.wavenumber
        response = instrument.gain(wavenumber, setup) * instrument.efficiency(wavenumber, setup)
        actual = response * np.array([self.hardware.at_zpd(wavenumber, direction) for direction in (1, -1)])
        for effect in self.hardware.effects:
            actual = actual * effect.throughput(wavenumber, setup)
        views = {name: self.view(name).truth(self._session(noise, 0), predicts=predicts) for name in self.exposures}
        is_noisy = noise and any(self.view(name).draws for name in self.exposures)
        camera, visits = self.hardware.camera, self.exposures[SCENE].visits
        camera = camera.sampled_by(partial(visits.samples, instrument)) if camera and visits else camera
        geometry = camera.truth(self._session(noise, 0), self.exposures[SCENE].scans) if camera else None
        return Truth(self.nodes, response, actual, setup.units, views, is_noisy, geometry)
