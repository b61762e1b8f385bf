"""Cubes that are larger than memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from twin.api.result import Result, StoredResult, file_names
from twin.api.runs import Overrides, PipelineLike, evaluating
from twin.core import muted
from twin.io.result_store import STORE, read_store
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.running import pipeline_keys
from twin.studies.cluster.connection import Placement
from twin.studies.cubes.finishing import make_result
from twin.studies.cubes.running import CubeJob
from twin.studies.cubes.tile_sources import Measured, Simulated
from twin.studies.cubes.tiling import Tiling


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
    target = _Target(Path(folder), _placement(workers, scheduler), restart, report, csv)
    given = load_scenario(scenario, overrides, Tiling.of_scenario)
    with given.locating():
        with muted():  # loading has warned
            tiling = Tiling.of_scenario(given, tile_pixels)
        parts = (given.all_pipelines(), given.pipeline_keys, given.metrics, given.requirements)
        return target.made_by(CubeJob(Simulated(given), tiling, *parts))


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
    target = _Target(Path(folder), _placement(workers, scheduler), restart, report, csv)
    with evaluating(measurement, pipelines, metrics, overrides) as (steps, chosen):
        tiling = Tiling.of_measurement(measurement, steps, pipeline_keys, tile_pixels)
        return target.made_by(CubeJob(Measured(measurement), tiling, steps, pipeline_keys, chosen))


def _placement(workers: int | None, scheduler: str | None) -> Placement:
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

    def made_by(self, job: CubeJob) -> Result:
        files = file_names(job.pipelines, self.folder, report=self.report, csv=self.csv)
        make_result(self.folder, [job], job.fill, self._texts, self.placement, self.restart, files)
        return StoredResult(read_store(self.folder / STORE))
