"""Cubes that are larger than memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from twin.api.result import Result, StoredResult, file_names
from twin.api.runs import Overrides, PipelineLike, evaluating
from twin.core import InputError, muted
from twin.io.result_store import STORE, read_store
from twin.measurement.bands import by_band, for_each_band
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.running import attributes_of_whole, pipeline_keys
from twin.scenario.schema import Scenario
from twin.studies.cluster.connection import Placement
from twin.studies.cubes.bands import BandCubes, Cube
from twin.studies.cubes.finishing import make_result
from twin.studies.cubes.running import CubeJob
from twin.studies.cubes.tile_sources import Measured, Simulated
from twin.studies.cubes.tiling import Tiling, check_chunked


def run_chunked(
    scenario: ScenarioLike,
    folder: str | Path,
    overrides: Overrides = None,
    *,
    tile_pixels: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    report: bool = True,
    csv: bool = True,
) -> Result:
    """`run` for an image of any size: tile by tile, straight into a folder. The same call resumes after a stop.

    Parameters
    ----------
    scenario, overrides
        These are as in `run`.
    folder
        It gets `result.zarr` and the files beside it. Workers must see it under the same path.
    tile_pixels
        The most pixels in one tile. The default is what takes about 150 MB to work on.
    workers
        The number of Dask workers to start on this machine. By default, and with 0, this process's threads work.
    scheduler
        The address of a running Dask cluster, which then does the work.
    restart
        Whether all tiles are made again, even those that are done.
    report, csv
        Whether the report, and the CSV files of the mean spectra, are written.

    Returns
    -------
    Result
        Its cubes are Dask arrays. `tree.attrs["tiles_reused"]` counts the tiles that were found done.

    Examples
    --------
    >>> result = twin.run_chunked("imaging_ftir", "cube", workers=2)
    """
    target = _Target(Path(folder), placement_of(workers, scheduler), restart, report, csv)
    given = load_scenario(scenario, overrides, check_chunked)

    def cube_of(band: Scenario) -> Cube:
        with band.locating():
            with muted():  # loading has warned
                tiling = Tiling.of_scenario(band, tile_pixels)
            parts = (band.all_pipelines(), band.pipeline_keys, band.metrics, band.requirements)
            return Cube(CubeJob(Simulated(band), tiling, *parts), band.locating)

    if bands := for_each_band(given.by_band(), cube_of):
        return target.made_by(BandCubes(bands, attributes_of_whole(given)))
    return target.made_by(cube_of(given))


def process_chunked(
    measurement: xr.DataTree,
    folder: str | Path,
    pipelines: PipelineLike | None = None,
    metrics: Sequence[Any] | None = None,
    *,
    overrides: Overrides = None,
    tile_pixels: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    report: bool = True,
    csv: bool = True,
) -> Result:
    """`evaluate` for a cube that stays on disk. The same call resumes after a stop.

    Parameters
    ----------
    measurement
        It comes from `read`, or from `from_arrays` of a mapped array. Workers must see the files that `read` named.
    pipelines, metrics, overrides
        These are as in `evaluate`.
    folder, tile_pixels, workers, scheduler, restart, report, csv
        These are as in `run_chunked`.

    Returns
    -------
    Result
        Its cubes are Dask arrays.

    Examples
    --------
    >>> result = twin.process_chunked(twin.read("cube"), "again", workers=2)
    """
    target = _Target(Path(folder), placement_of(workers, scheduler), restart, report, csv)

    def cube_of(band: xr.DataTree) -> Cube:
        locating = partial(evaluating, band, pipelines, metrics, overrides)
        with locating() as (steps, chosen):
            tiling = Tiling.of_measurement(band, steps, pipeline_keys, tile_pixels)
        return Cube(CubeJob(Measured(band), tiling, steps, pipeline_keys, chosen), locating)

    if isinstance(measurement, xr.DataTree) and (bands := for_each_band(by_band(measurement), cube_of)):
        return target.made_by(BandCubes(bands, measurement.attrs))
    return target.made_by(cube_of(measurement))


def refuse_in_chunks(**flags: bool) -> None:
    """Raise if one of the `flags` is set."""
    for flag in (name.replace("_", "-") for name, given in flags.items() if given):
        raise InputError(f"--{flag} does not work on a cube in chunks", "Leave it out, or use a smaller image.")


def placement_of(workers: int | None, scheduler: str | None) -> Placement:
    """Without `workers` or a `scheduler`, the work stays in this process."""
    return Placement(0 if workers is None and scheduler is None else workers, scheduler)


@dataclass(frozen=True)
class _Target:
    folder: Path
    placement: Placement
    restart: bool
    report: bool
    csv: bool

    def _texts(self, tree: xr.DataTree, means: Mapping[str, xr.Dataset]) -> dict[str, str]:
        return StoredResult(tree)._texts(means, self.folder, report=self.report, csv=self.csv)

    def made_by(self, cubes: Cube | BandCubes) -> Result:
        files = file_names(cubes.pipelines, self.folder, report=self.report, csv=self.csv)
        make_result(self.folder, cubes.jobs, cubes.fill, self._texts, self.placement, self.restart, files)
        return StoredResult(read_store(self.folder / STORE))
