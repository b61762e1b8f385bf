"""Where the tiles come from: a simulation, or a measurement that stays on disk."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Protocol

import xarray as xr

from twin.core import SCENE, Array
from twin.core.tiles import Frames, Tile
from twin.measurement.tree import groups_of
from twin.metrics.lab import Lab
from twin.models.truth import NoiseShare
from twin.scenario.checking import blank_measurement
from twin.scenario.running import labelled, simulate, simulator_of
from twin.scenario.schema import Scenario
from twin.studies.cubes.tiling import Groups, cut, is_copied, is_view, loaded

Part = Tile | Frames
Put = Callable[[Part, Groups], None]
Written = list[NoiseShare]


class Origin(Protocol):
    verb: str

    def sample(self, tile: Tile) -> tuple[xr.DataTree, Lab | None]:
        """The measurement of these pixels alone, in memory."""

    def pattern(self, tile: Tile) -> xr.DataTree:
        """The measurement's attributes, and views that have the shapes of this tile's, or of whole frames."""

    def lab(self) -> Lab | None:
        """The simulated instrument, for the whole image."""

    def write(self, part: Part, put: Put) -> Written:
        """Hand the part's views to `put`."""

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        """The other groups, of the whole image. It takes all of `written`."""


class Simulated:
    verb = "Simulating"

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.simulator, self.noise = scenario, simulator_of(scenario), scenario.acquisition.noise

    def __reduce__(self) -> tuple[type["Simulated"], tuple[Scenario]]:
        return Simulated, (self.scenario,)

    @cached_property
    def _blank(self) -> Groups:
        return groups_of(blank_measurement(self.scenario, self.simulator.hardware))

    def sample(self, tile: Tile) -> tuple[xr.DataTree, Lab | None]:
        return simulate(self.scenario, simulator_of(self.scenario) if tile.is_all else self.simulator.within(tile))

    def pattern(self, tile: Tile) -> xr.DataTree:
        hardware = self.simulator.hardware
        groups = (
            self._blank
            if hardware.setup.detector_shape
            else groups_of(blank_measurement(self.scenario, hardware, tile))
        )
        return labelled(
            {path[1:]: data for path, data in groups.items() if is_view(path)}, self.scenario, self.simulator
        )

    def lab(self) -> Lab | None:
        return Lab(self.simulator)

    def write(self, part: Part, put: Put) -> Written:
        if isinstance(part, Frames):
            name = SCENE if part.view == "/raw" else part.view.removeprefix("/views/")
            signal, share = self.simulator.record_frames(name, part, noise=self.noise)
            view = self._blank[part.view].isel(part.region)
            put(part, {part.view: view.assign(signal=view["signal"].copy(data=signal.reshape(view["signal"].shape)))})
            return [share]
        own = self.simulator.within(part)
        put(part, {f"/{path}": view for path, view in own.record(noise=self.noise).items()})
        truth, weight = own.truth(noise=self.noise), part.size / math.prod(part.image)
        return [NoiseShare.of(name, view.noise, weight, draws=truth.is_noisy) for name, view in truth.views.items()]

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        """The parts tell the truth's noise: a tile that of its pixels, and some frames their share of a scan's."""
        noise: dict[str, dict[str, tuple[Array, Array]]] = {name: {} for name in self.simulator.exposures}
        draws = False
        for share in chain.from_iterable(shares for _, shares in written):
            own, draws = noise[share.view], draws or share.draws
            for effect, (variance, colour) in share.noise.items():
                own[effect] = own.get(effect, (0.0,))[0] + variance, colour
        truth = self.simulator.truth(noise=self.noise, predicts=False)
        views = {name: replace(view, noise=noise[name]) for name, view in truth.views.items()}
        truth = replace(truth, views=views, is_noisy=self.noise and draws)
        return {
            f"/{path}": data for path, data in (self.simulator.calibration(noise=self.noise) | truth.groups()).items()
        }


class Measured:
    verb = "Reading"

    def __init__(self, measurement: xr.DataTree) -> None:
        self.measurement = measurement

    def sample(self, tile: Tile) -> tuple[xr.DataTree, Lab | None]:
        return loaded(cut(self.measurement, tile)), None

    def pattern(self, tile: Tile) -> xr.DataTree:
        return xr.DataTree.from_dict(cut(self.measurement, tile))

    def lab(self) -> Lab | None:
        return None

    def write(self, part: Part, put: Put) -> Written:
        if isinstance(part, Frames):
            put(part, {part.view: groups_of(self.measurement)[part.view].isel(part.region)})
        else:
            put(part, {path: data for path, data in cut(self.measurement, part).items() if is_copied(path)})
        return []

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        for _ in written:
            pass
        nodes = [node for node in self.measurement.subtree if node.has_data and not is_copied(node.path)]
        return {node.path: node.to_dataset(inherit=False).compute() for node in nodes}
