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
    """An error by `pipeline` and by cause, along `effect`.

    Parameters
    ----------
    scenario, overrides
        As for `run`.
    metric
        The error to split, as METRIC.FIELD. Default: "radiometric_bias.kelvin" for a scenario that has that metric,
        and otherwise "spectral_error.rms".
    workers, scheduler
        As for `sweep`. The budget of a bias runs in this process.

    Returns
    -------
    xarray.Dataset
        The `total`, and each effect's error `alone`, the error `without` it, and its `share`, in the field's unit.
        For a bias, `alone` has a sign, `curve` gives it by wavenumber, and `rss` is the root sum of squares.

    Examples
    --------
    >>> twin.budget("aeri")["alone"].sel(pipeline="default", effect="hot.temperature")  # doctest: +SKIP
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
    """By pipeline: the `low` and the `high` value of a key at which the requirements are just met."""
    from twin.studies.budgets.limits import LimitSearch
    from twin.studies.budgets.requirement_test import Judge

    loaded = load_scenario(scenario, overrides)
    with reading_once():
        search = LimitSearch(Judge(loaded), key, between)
        return {found.pipeline: found for found in search.run()}
