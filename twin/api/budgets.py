"""Error budgets and limits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from twin.api.runs import Overrides
from twin.core.progress import tell
from twin.core.snapshots import reading_once
from twin.scenario.loading import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from twin.studies.budgets.limits import Limit


def budget(
    scenario: ScenarioLike,
    metric: str | None = None,
    *,
    overrides: Overrides = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Split an error among the effects that cause it, as `twin budget` does.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A bundled name, a YAML file, a dictionary, or what `load` returned.
    metric : str, optional
        The error to split, as METRIC.FIELD. The default is "radiometric_bias.kelvin" for a scenario that has that
        metric, and otherwise "spectral_error.rms".
    overrides : dict, optional
        Values to change, by dotted key, as in `load`.
    workers : int, optional
        The number of Dask workers to start on this machine. The default is one for each core, and 0 works in this
        process. The budget of a bias always runs in this process.
    scheduler : str, optional
        The address of a running Dask cluster, in place of local workers.

    Returns
    -------
    xarray.Dataset
        By `pipeline`, it holds the `total` error. Along `effect`, it holds the error with that effect `alone`, the
        error `without` it, and its `share`. The errors are in the field's unit. For a bias, `alone` has a sign, `curve`
        gives it by wavenumber, and `rss` is the root sum of squares.

    Examples
    --------
    >>> errors = twin.budget("tolerance_study", workers=0)["alone"].sel(pipeline="mertz")
    >>> "white_noise" in errors["effect"]
    True
    """
    from twin.studies.budgets.accuracy import FIELDS, accuracy_of, default_field
    from twin.studies.budgets.effects import budget_of
    from twin.studies.cluster.connection import Placement

    loaded = load_scenario(scenario, overrides)
    if (field := metric or default_field(loaded)) in FIELDS:
        return accuracy_of(loaded, field)
    return budget_of(loaded, field, Placement(workers, scheduler), tell)


def limit(
    scenario: ScenarioLike, key: str, between: Sequence[Any] | None = None, *, overrides: Overrides = None
) -> dict[str, "Limit"]:
    """Find the values of one key at which the scenario's requirements are just met.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A scenario that has `requirements`.
    key : str
        The dotted key to vary, such as "instrument.effects.white_noise.snr".
    between : pair of str or float, optional
        The range to search, with units where the key has one. By default the search starts from the scenario's own
        value, or from the key's tolerance or axis under `sweep`.
    overrides : dict, optional
        Values to change first, by dotted key, as in `load`.

    Returns
    -------
    dict of Limit
        For each pipeline, `low` and `high` are the limits, in `units`. Each is None where no limit was found on that
        side. `met` says whether any value meets the requirements.

    Examples
    --------
    >>> key = "instrument.effects.laser_error.error"
    >>> only = {"metrics": ["line_fit"], "requirements": {"line_fit.center": {"max": "0.1 cm^-1"}}}
    >>> found = twin.limit("tolerance_study", key, ["0 ppm", "200 ppm"], overrides=only)["mertz"]
    >>> found.met, found.low, found.units
    (True, None, 'ppm')
    """
    from twin.studies.budgets.limits import LimitSearch
    from twin.studies.budgets.requirement_test import Judge

    loaded = load_scenario(scenario, overrides)
    with reading_once():
        search = LimitSearch(Judge(loaded), key, between)
        return {found.pipeline: found for found in search.run()}
