"""From requirements to a design."""

from pathlib import Path
from typing import TYPE_CHECKING

from twin.api.runs import Overrides
from twin.core import warn
from twin.core.progress import tell
from twin.scenario.loading import ScenarioLike

if TYPE_CHECKING:
    from twin.studies.design.running import Design


def optimize(
    scenario: ScenarioLike,
    output: str | Path | None = None,
    *,
    overrides: Overrides = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
) -> "Design":
    """Find the best design that the scenario's `optimize:` block allows, within its `requirements`.

    Parameters
    ----------
    scenario
        A YAML file, a bundled name, a dict or a `Scenario`.
    output
        The folder for `best.yaml`, `design.json` and `report.html`. A search that was stopped there resumes.
        Default: nothing is written.
    overrides
        Values to change first, by dotted key.
    workers
        The number of local workers; 0 works in this process. Default: one for each core.
    scheduler
        The address of a running Dask cluster, in place of local workers.
    restart
        Discard the runs of earlier searches in `output`.

    Returns
    -------
    Design
        It has `best`, `feasible`, `evaluations`, the best `scenario`, and the whole `record` of `design.json`.
        If no design meets the requirements, there is a warning, and `best` is the nearest one.

    Examples
    --------
    >>> design = twin.optimize("design_gas_analyser", "analyser")  # doctest: +SKIP
    >>> result = twin.run(design.scenario)  # doctest: +SKIP
    """
    from twin.studies.cluster.connection import Placement
    from twin.studies.design.running import load_design, run_design

    folder = None if output is None else Path(output)
    design = run_design(load_design(scenario, overrides), folder, Placement(workers, scheduler), restart, tell)
    for text in design.findings.verdicts[: not design.feasible] + design.findings.warnings:
        warn(text)
    return design
