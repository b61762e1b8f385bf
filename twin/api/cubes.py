"""Cubes that are larger than memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from twin.api.result import Result, StoredResult, file_names
from twin.api.runs import Overrides, PipelineLike, evaluating
from twin.core import muted
from twin.core.writing import staging
from twin.io.result_store import STORE, StoreWriter, read_store, settled
from twin.io.writers.provenance import view_hashes
from twin.io.writers.result_folder import check_folder, commit_result, write_texts
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.running import pipeline_keys
from twin.studies.cubes.running import CubeJob
from twin.studies.cubes.tile_sources import Measured, Simulated
from twin.studies.cubes.tiling import Tiling


def run_chunked(
    scenario: ScenarioLike, folder: str | Path, overrides: Overrides = None, *, tile_pixels: int | None = None
) -> Result:
    """`run` for an image of any size: tile by tile, straight into `folder`.

    `tile_pixels` is the most in one tile; by default, what takes about 150 MB to work on.
    """
    given = load_scenario(scenario, overrides, Tiling.of_scenario)
    with given.locating():
        with muted():  # loading has warned
            tiling = Tiling.of_scenario(given, tile_pixels)
        parts = (given.all_pipelines(), given.pipeline_keys, given.metrics, given.requirements)
        return _run_into(CubeJob(Simulated(given), tiling, *parts), Path(folder))


def process_chunked(
    measurement: xr.DataTree,
    folder: str | Path,
    pipelines: PipelineLike | None = None,
    metrics: Sequence[Any] | None = None,
    *,
    overrides: Overrides = None,
    tile_pixels: int | None = None,
) -> Result:
    """`evaluate` for a cube that stays on disk: from `read`, or `from_arrays` of a mapped array."""
    with evaluating(measurement, pipelines, metrics, overrides) as (steps, chosen):
        tiling = Tiling.of_measurement(measurement, steps, pipeline_keys, tile_pixels)
        return _run_into(CubeJob(Measured(measurement), tiling, steps, pipeline_keys, chosen), Path(folder))


def _run_into(job: CubeJob, folder: Path) -> Result:
    check_folder(folder, file_names(job.pipelines, folder))
    with staging(folder) as stage, settled():
        store = StoreWriter(stage.path / STORE)
        attributes, means = job.fill(store)
        store.finish(attributes)
        tree = read_store(store.path, dask=False)
        texts = StoredResult(tree)._texts(means, folder)
        store.finish(attributes := attributes | view_hashes(tree) | write_texts(stage, texts))
        commit_result(stage, [STORE, *texts], attributes)
    return StoredResult(read_store(folder / STORE))
