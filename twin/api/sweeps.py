"""Sweeps, and what follows from them."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from twin.api.runs import Overrides
from twin.core import InputError, warn
from twin.core.progress import tell
from twin.io.sweep_file import read_sweep
from twin.report.notebook import shown_with
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.studies.sweeps.optimum import Minimize, Optimum, goal_of, optima
from twin.studies.sweeps.tolerance import sensitivity_of, yield_of


def sweep(
    scenario: ScenarioLike,
    output: str | Path | None = None,
    *,
    overrides: Overrides = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    retry_failed: bool = False,
    full_csv: bool = False,
) -> xr.Dataset:
    """Run the parameter study in a scenario's `sweep` block, as `twin sweep` does.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A scenario that has a `sweep` block.
    output : str or Path, optional
        The folder for `sweep.zarr`, `sweep.csv` and the report. If it holds a part of this sweep, only the missing
        points are run. By default nothing is kept on disk.
    overrides : dict, optional
        Values to change first, by dotted key, as in `load`.
    workers : int, optional
        The number of Dask workers to start on this machine. The default is one for each core, and 0 works in this
        process.
    scheduler : str, optional
        The address of a running Dask cluster, in place of local workers.
    restart : bool, optional
        Whether the sweep that is in `output` is discarded.
    retry_failed : bool, optional
        Whether the points that failed before are run again.
    full_csv : bool, optional
        Whether `sweep.csv` holds every point, however many there are.

    Returns
    -------
    xarray.Dataset
        A variable METRIC_FIELD for each field, with its `units`. The dimensions are `pipeline`, one for each axis of
        the grid, `sample` for tolerances and `seed` for repeats. A point that failed is NaN, and `reason` says why.
        `passed` says where the requirements are met.

    Examples
    --------
    >>> grid = {"sweep": {"grid": {"acquisition.scans": [1, 4]}}}
    >>> sweep = twin.sweep("tolerance_study", overrides=grid, workers=0)
    >>> sweep["spectral_error_rms"].dims
    ('pipeline', 'acquisition.scans')
    """
    from twin.studies.cluster.connection import Placement
    from twin.studies.sweeps.running import Options, run_sweep

    loaded = load_scenario(scenario, overrides)
    options = Options(Placement(workers, scheduler), restart, retry_failed, full_csv, with_files=output is not None)
    if output is None:
        with tempfile.TemporaryDirectory(prefix="twin-sweep-") as folder:
            result = run_sweep(loaded, Path(folder), options, tell).outline.sweep.load()
    else:
        result = run_sweep(loaded, Path(output), options, tell).outline.sweep
    if failed := result.attrs["points_failed"]:
        warn(f"{failed:,} of {result.attrs['points']:,} points failed, and are NaN. The variable `reason` says why.")
    return shown_with(result, sweep_report)


def open_sweep(path: str | Path) -> xr.Dataset:
    """Open a sweep that was saved. Its values are read from disk when they are used.

    Parameters
    ----------
    path : str or Path
        The folder of the sweep, or its `sweep.zarr`.

    Returns
    -------
    xarray.Dataset
        The same dataset as `sweep` returns.

    Examples
    --------
    >>> grid = {"sweep": {"grid": {"acquisition.scans": [1, 4]}}}
    >>> _ = twin.sweep("tolerance_study", "scans", overrides=grid, workers=0)
    >>> twin.open_sweep("scans").attrs["points"]
    2
    """
    return shown_with(read_sweep(path), sweep_report)


def sweep_report(sweep: xr.Dataset) -> str:
    """Make the report of a sweep. A notebook shows this report for the sweep itself.

    Parameters
    ----------
    sweep : xarray.Dataset
        A whole sweep, as `sweep` or `open_sweep` returned it.

    Returns
    -------
    str
        One self-contained HTML page.

    Examples
    --------
    >>> grid = {"sweep": {"grid": {"acquisition.scans": [1, 4]}}}
    >>> page = twin.sweep_report(twin.sweep("tolerance_study", overrides=grid, workers=0))
    >>> "Tolerances of a compact FTIR" in page
    True
    """
    from twin.studies.sweeps.highlights import Outline
    from twin.studies.sweeps.pictures import pictures_of
    from twin.studies.sweeps.statistics import tally_of
    from twin.studies.sweeps.summary import findings_of

    outline = Outline(sweep)
    return findings_of(outline, tally_of(sweep)).page("sweep", sweep.attrs, pictures_of(outline))


def optimum(
    sweep: xr.Dataset, minimize: Minimize = None, *, maximize: str | None = None, over: Sequence[str] | None = None
) -> Optimum:
    """Find the best pipeline and setting of a sweep.

    A setting that meets the requirements at all its points beats one that does not. A setting with a missing value is
    left out. The arguments default to the keys of the same name in the `sweep` block.

    Parameters
    ----------
    sweep : xarray.Dataset
        What `sweep` or `open_sweep` returned.
    minimize : str or dict, optional
        The METRIC.FIELD whose root mean square is to be smallest. A dictionary combines several fields, each divided by
        its scale: `{"line_fit.center": "0.1 cm^-1", "spectral_error.rms": "0.1 %"}`.
    maximize : str, optional
        The METRIC.FIELD whose mean is to be largest, in place of `minimize`.
    over : list of str, optional
        The axes along which to choose. The field is averaged over the other dimensions. If the block names none, all
        axes of the grid are chosen.

    Returns
    -------
    Optimum
        The `pipeline`, the chosen `settings`, their `index` in the sweep, and the `score`.

    Examples
    --------
    >>> grid = {"sweep": {"grid": {"acquisition.scans": [1, 4]}}}
    >>> sweep = twin.sweep("tolerance_study", overrides=grid, workers=0)
    >>> twin.optimum(sweep, "spectral_error.rms").settings
    {'acquisition.scans': '4'}
    """
    goal = goal_of(sweep, minimize, maximize, [over] if isinstance(over, str) else over)
    if goal is None:
        raise InputError("the sweep states no goal", "Give a field to `minimize` or `maximize`.")
    if not (found := optima(sweep, goal)):
        raise InputError("no setting has a value at all its points", "See the variables `reason` and `warnings`.")
    return found[0]


def tolerance_yield(sweep: xr.Dataset) -> xr.Dataset:
    """Compute the share of the randomly drawn instruments that meet the requirements.

    Parameters
    ----------
    sweep : xarray.Dataset
        A sweep with `tolerances` or `repeats`, of a scenario with `requirements`.

    Returns
    -------
    xarray.Dataset
        By pipeline and setting: the `share` from 0 to 1, and its 95 % interval from `low` to `high`. `failed` is the
        share that could not be run; these instruments count as missing the requirements.

    Examples
    --------
    >>> sweep = twin.sweep("tolerance_study", overrides={"sweep.samples": 2}, workers=0)
    >>> list(twin.tolerance_yield(sweep))
    ['share', 'low', 'high', 'failed']
    """
    return yield_of(sweep)


def sensitivity(sweep: xr.Dataset, field: str) -> xr.DataArray:
    """Compute the share of a field's variance that each tolerance explains on its own.

    Parameters
    ----------
    sweep : xarray.Dataset
        A sweep with `tolerances`. It needs at least 8 samples for each tolerance, and 2 more.
    field : str
        The METRIC.FIELD to explain. It must be a number, and not a curve.

    Returns
    -------
    xarray.DataArray
        The shares from 0 to 1, by pipeline, setting and `tolerance`. They are NaN if there are too few samples, or if
        the field does not vary.

    Examples
    --------
    >>> tolerances = {"instrument.effects.laser_error.error": {"uniform": ["0 ppm", "20 ppm"]}}
    >>> block = {"sweep": {"tolerances": tolerances, "samples": 16}, "acquisition": {"noise": False}}
    >>> sweep = twin.sweep("tolerance_study", overrides=block, workers=0)
    >>> twin.sensitivity(sweep, "line_fit.center").values.round(2)
    array([[1.]])
    """
    return sensitivity_of(sweep, field)
