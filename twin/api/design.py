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
    """Find the best design that meets the scenario's `requirements`, as its `optimize` block asks.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A scenario that has an `optimize` block.
    output : str or Path, optional
        The folder for `best.yaml`, `design.json` and `report.html`. A search that was stopped there goes on. By default
        nothing is written.
    overrides : dict, optional
        Values to change first, by dotted key, as in `load`.
    workers : int, optional
        The number of Dask workers to start on this machine. The default is one for each core, and 0 works in this
        process.
    scheduler : str, optional
        The address of a running Dask cluster, in place of local workers.
    restart : bool, optional
        Whether the runs of earlier searches in `output` are discarded.

    Returns
    -------
    Design
        It has `best`, `feasible`, `evaluations`, the best `scenario`, and the whole `record` of `design.json`. If no
        design meets the requirements, there is a warning, and `best` is the nearest design.

    Examples
    --------
    >>> scenario = {
    ...     "instrument": {"use": "lab_ftir"},
    ...     "source": [{"blackbody": {"temperature": "1200 K"}}],
    ...     "metrics": ["resolution"],
    ...     "requirements": {"resolution.fwhm": {"max": "3 cm^-1"}},
    ...     "optimize": {
    ...         "vary": {"instrument.max_opd": {"choose": ["0.2 cm", "0.3 cm", "0.4 cm"]}},
    ...         "minimize": "instrument.max_opd",
    ...     },
    ... }
    >>> twin.optimize(scenario, workers=0).best
    {'instrument.max_opd': {'value': 0.3, 'units': 'cm'}}
    """
    from twin.studies.cluster.connection import Placement
    from twin.studies.design.running import load_design, run_design

    folder = None if output is None else Path(output)
    design = run_design(load_design(scenario, overrides), folder, Placement(workers, scheduler), restart, tell)
    for text in design.findings.verdicts[: not design.feasible] + design.findings.warnings:
        warn(text)
    return design
