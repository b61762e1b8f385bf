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
    """Run the `sweep:` block into the folder `output`, or finish what is missing there. Without one, nothing is kept.

    `workers` defaults to one for each core; 0 works in this process. `scheduler` is the address of a Dask cluster.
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
    """A stored sweep, from its folder or its `sweep.zarr`. Values are read when they are used."""
    return shown_with(read_sweep(path), sweep_report)


def sweep_report(sweep: xr.Dataset) -> str:
    """The report of a sweep as one HTML page. A notebook shows it for the sweep itself.

    Parameters
    ----------
    sweep
        A whole sweep, as `twin.sweep` or `twin.open_sweep` gives it.

    Examples
    --------
    >>> page = twin.sweep_report(twin.open_sweep("trade"))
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
    """The best pipeline and setting. The arguments are those of the `sweep:` block, and default to them."""
    goal = goal_of(sweep, minimize, maximize, [over] if isinstance(over, str) else over)
    if goal is None:
        raise InputError("the sweep states no goal", "Give a field to `minimize` or `maximize`.")
    if not (found := optima(sweep, goal)):
        raise InputError("no setting has a value at all its points", "See the variables `reason` and `warnings`.")
    return found[0]


def tolerance_yield(sweep: xr.Dataset) -> xr.Dataset:
    """The `share` of the drawn instruments that meet the requirements, with its 95 % interval from `low` to `high`."""
    return yield_of(sweep)


def sensitivity(sweep: xr.Dataset, field: str) -> xr.DataArray:
    """The share of a field's variance that each `tolerance` explains on its own; NaN with too few samples."""
    return sensitivity_of(sweep, field)
