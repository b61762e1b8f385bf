"""An instrument with several bands in chunks: each band is a cube of its own, and one store holds them all."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import xarray as xr

from twin.io.result_store import StoreWriter
from twin.measurement.bands import for_each_band, in_band, joined
from twin.studies.cubes.running import CubeJob, Filled, require_disk
from twin.studies.cubes.tasks import Passes


@dataclass(frozen=True)
class Cube:
    """The job of one band, or of an instrument that has no others."""

    job: CubeJob
    locating: Callable[[], AbstractContextManager[Any]]
    """A context in which the job's errors get their file and line."""

    @property
    def jobs(self) -> list[CubeJob]:
        return [self.job]

    @property
    def pipelines(self) -> list[str]:
        return list(self.job.pipelines)

    def fill(self, store: StoreWriter, passes: Passes) -> Filled:
        with self.locating():
            return self.job.fill(store, passes)


@dataclass(frozen=True)
class BandCubes:
    """The cubes of all bands, which are filled one after the other."""

    bands: Mapping[str, Cube]
    whole: Mapping[Any, Any]
    """The attributes of the whole instrument, as `joined` takes them."""

    @property
    def jobs(self) -> list[CubeJob]:
        return [cube.job for cube in self.bands.values()]

    @property
    def pipelines(self) -> list[str]:
        """As PIPELINE/BAND, in the order of a result."""
        return [in_band(name, band) for name in self.jobs[0].pipelines for band in self.bands]

    def fill(self, store: StoreWriter, passes: Passes) -> Filled:
        require_disk(sum(job.tiling.disk for job in self.jobs), passes)
        names = {band: band for band in self.bands}
        filled = for_each_band(names, lambda band: self.bands[band].fill(store.of_band(band), passes))
        roots = {band: xr.DataTree(xr.Dataset(attrs=attributes)) for band, (attributes, _) in filled.items()}
        means = {in_band(name, band): mean for band, (_, own) in filled.items() for name, mean in own.items()}
        whole: dict[Any, Any] = joined(roots, self.whole).attrs
        return whole, {name: means[name] for name in self.pipelines}
