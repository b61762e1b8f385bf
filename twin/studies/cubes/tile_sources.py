"""Where the tiles come from: a simulation, or a measurement that stays on disk."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import xarray as xr

from twin.core import SCENE, Array
from twin.core.tiles import Frames, Tile
from twin.measurement.tree import groups_of
from twin.metrics.lab import Lab
from twin.models.truth import NoiseShare, Truth
from twin.scenario.checking import blank_measurement
from twin.scenario.running import simulate, simulator_of
from twin.scenario.schema import Scenario
from twin.studies.cubes.tiling import Groups, cut, is_view, loaded

__all__ = ["Groups", "Measured", "Origin", "Part", "Put", "Simulated", "Written", "is_view", "loaded"]

Part = Tile | Frames
Put = Callable[[Part, Groups], None]
Written = Truth | NoiseShare | None


class Origin(Protocol):
    verb: str

    def sample(self, tile: Tile) -> tuple[xr.DataTree, Lab | None]:
        """The measurement of these pixels alone, in memory."""

    def write(self, part: Part, put: Put) -> Written:
        """Hand the part's views to `put`."""

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        """The other groups, of the whole image. It takes all of `written`."""


class Simulated:
    verb = "Simulating"

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.simulator, self.noise = scenario, simulator_of(scenario), scenario.acquisition.noise

    @cached_property
    def _blank(self) -> Groups:
        return groups_of(blank_measurement(self.scenario, self.simulator.hardware))

    def sample(self, tile: Tile) -> tuple[xr.DataTree, Lab | None]:
        return simulate(self.scenario, simulator_of(self.scenario) if tile.is_all else self.simulator.within(tile))

    def write(self, part: Part, put: Put) -> Written:
        if isinstance(part, Frames):
            name = SCENE if part.view == "/raw" else part.view.removeprefix("/views/")
            signal, share = self.simulator.record_frames(name, part, noise=self.noise)
            view = self._blank[part.view].isel(part.region)
            put(part, {part.view: view.assign(signal=view["signal"].copy(data=signal.reshape(view["signal"].shape)))})
            return share
        own = self.simulator.within(part)
        put(part, {f"/{path}": view for path, view in own.record(noise=self.noise).items()})
        return own.truth(noise=self.noise)

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        """The parts tell the truth's noise: a tile that of its pixels, and some frames their share of a scan's."""
        noise: dict[str, dict[str, tuple[Array, Array]]] = {name: {} for name in self.simulator.exposures}
        truth, draws = None, False
        for part, found in written:
            if isinstance(found, Truth):
                assert isinstance(part, Tile)
                truth, weight, draws = truth or found, part.size / math.prod(part.image), draws or found.is_noisy
                shares = {name: view.noise for name, view in found.views.items()}
            else:
                assert found is not None
                shares, weight, draws = {found.view: found.noise}, 1.0, draws or found.draws
            for name, share in shares.items():
                for effect, (variance, colour) in share.items():
                    noise[name][effect] = noise[name].get(effect, (0.0,))[0] + variance * weight, colour
        truth = truth or self.simulator.truth(noise=self.noise, predicts=False)
        views = {
            name: replace(view, mixing=self.simulator.view(name).light.mixing, noise=noise[name])
            for name, view in truth.views.items()
        }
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

    def write(self, part: Part, put: Put) -> Written:
        if isinstance(part, Frames):
            put(part, {part.view: groups_of(self.measurement)[part.view].isel(part.region)})
        else:
            put(part, {path: data for path, data in cut(self.measurement, part).items() if is_view(path)})
        return None

    def rest(self, written: Iterable[tuple[Part, Written]]) -> Groups:
        for _ in written:
            pass
        nodes = [node for node in self.measurement.subtree if node.has_data and not is_view(node.path)]
        return {node.path: node.to_dataset(inherit=False).compute() for node in nodes}
