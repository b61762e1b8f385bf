"""What `sweep`, `budget` and `optimize` do."""

from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.terminal import say
from twin.core.errors import InputError
from twin.io.writers.result_folder import RESULTS
from twin.report.findings import Findings
from twin.scenario.loading import load_scenario
from twin.scenario.overrides import parse_assignments
from twin.scenario.schema import Scenario
from twin.studies.cluster.connection import Placement
from twin.studies.sweeps.outcomes import DONE
from twin.studies.sweeps.running import Options, estimate_sweep, run_sweep

if TYPE_CHECKING:
    from twin.studies.budgets.running import Request


def _opened(name: str, output: Path | None, assignments: list[str]) -> tuple[Scenario, Path]:
    return load_scenario(name, parse_assignments(assignments)), output or RESULTS / Path(name).stem


def _finish(findings: Findings, report: Path, details: bool) -> None:
    say(f"\n{findings.text(details=details)}")
    if not details and any(table.is_detail for table in findings.tables):
        say("\nAdd --details for the longer tables.")
    say(f"\nSaved in {report.parent}. Open {report} to see it.")


def sweep(
    name: str, output: Path | None, assignments: list[str], options: Options, estimate: bool, details: bool
) -> int:
    scenario, folder = _opened(name, output, assignments)
    if estimate:
        estimate_sweep(scenario, options.placement, say)
        return 0
    finished = run_sweep(scenario, folder, options, say)
    _finish(finished.findings, finished.report, details)
    result = finished.outline.sweep
    if not (result["status"] == DONE).any():
        raise InputError(
            "every point failed", "Remove the cause above. If it lay outside the scenario, add --retry-failed."
        )
    return int("passed" in result and not result["passed"].all("pipeline").any())


def budget(
    name: str, output: Path | None, assignments: list[str], request: "Request", options: Options, details: bool
) -> int:
    from twin.studies.budgets.running import run_budget

    scenario, folder = _opened(name, output, assignments)
    done = run_budget(scenario, folder, request, options, say)
    _finish(done.findings, done.report, details)
    return 0 if done.passed else 1


def optimize(
    name: str, output: Path | None, assignments: list[str], placement: Placement, restart: bool, details: bool
) -> int:
    from twin.studies.design.running import load_design, run_design

    scenario = load_design(name, parse_assignments(assignments))
    design = run_design(scenario, output or RESULTS / Path(name).stem, placement, restart, say)
    assert design.report
    _finish(design.findings, design.report, details)
    return 0 if design.feasible else 1
