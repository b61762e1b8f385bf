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
    """Do what `run` does for an image of any size: tile by tile, and straight into a folder.

    After an interruption, the same call goes on where it stopped.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A bundled name, a YAML file, a dictionary, or what `load` returned.
    folder : str or Path
        The folder that gets `result.zarr` and the files beside it. Workers must see it under the same path.
    overrides : dict, optional
        Values to change, by dotted key, as in `load`.
    tile_pixels : int, optional
        The largest number of pixels in one tile. By default a tile needs about 150 MB of memory.
    workers : int, optional
        The number of Dask workers to start on this machine. By default, and with 0, the work stays in this process.
    scheduler : str, optional
        The address of a running Dask cluster, which then does the work.
    restart : bool, optional
        Whether all tiles are computed again, even those that are done.
    report, csv : bool, optional
        Whether the report, and the CSV files of the mean spectra, are written.

    Returns
    -------
    Result
        Its cubes are Dask arrays. `tree.attrs["tiles_reused"]` counts the tiles that were already done.

    Examples
    --------
    >>> array = {"rows": 2, "columns": 3}
    >>> instrument = {"use": "lab_ftir", "max_opd": "0.15 cm", "focal_plane": array}
    >>> scenario = {"instrument": instrument, "source": [{"blackbody": {"temperature": "900 K"}}], "metrics": []}
    >>> result = twin.run_chunked(scenario, "cube", report=False)
    >>> result["default"]["spectrum"].dims
    ('y', 'x', 'wavenumber')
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
    """Do what `evaluate` does for a cube that stays on disk: tile by tile, and straight into a folder.

    After an interruption, the same call goes on where it stopped.

    Parameters
    ----------
    measurement : xarray.DataTree
        What `read` returned, or `from_arrays` of a memory-mapped array. Workers must see the files that were read.
    folder : str or Path
        The folder that gets `result.zarr` and the files beside it. Workers must see it under the same path.
    pipelines : list, dict, str or Path, optional
        The steps, as in `evaluate`. The default is the recommended pipeline.
    metrics : list, optional
        The metrics, as in `evaluate`. With `[]` nothing is scored.
    overrides : dict, optional
        Changes to the steps, by dotted key, such as `{"apodize.window": "hann"}`.
    tile_pixels : int, optional
        The largest number of pixels in one tile. By default a tile needs about 150 MB of memory.
    workers : int, optional
        The number of Dask workers to start on this machine. By default, and with 0, the work stays in this process.
    scheduler : str, optional
        The address of a running Dask cluster, which then does the work.
    restart : bool, optional
        Whether all tiles are computed again, even those that are done.
    report, csv : bool, optional
        Whether the report, and the CSV files of the mean spectra, are written.

    Returns
    -------
    Result
        Its cubes are Dask arrays.

    Examples
    --------
    >>> opd = np.arange(-100, 101) * 1e-4  # cm
    >>> cube = np.ones((2, 3, 1)) * np.exp(-((opd / 0.001) ** 2)) * np.cos(2 * np.pi * 2000 * opd)
    >>> result = twin.process_chunked(twin.from_arrays(cube, opd), "cube", metrics=[], report=False)
    >>> result["default"]["spectrum"].shape[:2]
    (2, 3)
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
