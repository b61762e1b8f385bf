"""Running a scenario's `optimize:` block, and writing what it found into a folder."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.core.snapshots import reading_once
from twin.io.writers.record_folder import RecordFolder
from twin.measurement.attributes import CAVEATS
from twin.report.findings import Findings
from twin.report.notebook import framed
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.schema import Scenario
from twin.studies.cluster.connection import Placement, connected
from twin.studies.cluster.crew import Tell
from twin.studies.cluster.hosting import input_hashes
from twin.studies.design.journal import Journal
from twin.studies.design.problem import Problem
from twin.studies.design.record import best_scenario, best_yaml, record_of
from twin.studies.design.runs import Runner, job_of
from twin.studies.design.solving import Solution, Solver
from twin.studies.design.summary import findings_of
from twin.studies.sweeps.fingerprint import described
from twin.studies.sweeps.folder import locked

BEST = "best.yaml"
MOST_AT_ONCE = 16  # runs of a search without draws, and so the most local workers that help it

_FOLDER = RecordFolder("design", {BEST: rb"# .* that `twin optimize` found\.\n"})


@dataclass(frozen=True, repr=False)
class Design:
    """What `twin.optimize` found. Printing it gives the answer, and a notebook shows its report."""

    record: Mapping[str, Any]
    """All that `design.json` holds. `design["front"]` is short for `design.record["front"]`."""
    scenario: Scenario | None
    """The best design, which `twin.run` takes. It is None if no design could be run."""
    findings: Findings
    solution: Solution
    report: Path | None = None
    """The path of the report, if one was written."""

    @property
    def best(self) -> dict[str, dict[str, Any]]:
        """The `value` and the `units` of each varied key. If no design is `feasible`, those of the nearest one."""
        return dict(self.record["best"])

    @property
    def feasible(self) -> bool:
        """Whether the best design meets the requirements, also in its full run on fresh noise."""
        return bool(self.record["feasible"])

    @property
    def evaluations(self) -> int:
        """The number of all runs, those that confirm and explain the design included."""
        return int(self.record["evaluations"])

    def page(self) -> str:
        """The report, as HTML."""
        from twin.studies.design.pictures import pictures_of

        scenario = self.scenario or self.solution.problem.scenario
        attributes = {"name": scenario.name, "description": scenario.description or "", "scenario": scenario.to_yaml()}
        return self.findings.page("design", attributes, pictures_of(self.solution))

    def __getitem__(self, key: str) -> Any:
        return self.record[key]

    def __repr__(self) -> str:
        return self.findings.text()

    def _repr_html_(self) -> str:
        return framed(self.page())


def load_design(source: ScenarioLike, overrides: Mapping[str, Any] | None) -> Scenario:
    """The scenario as it stands need not be able to run: the search changes it first."""
    return load_scenario(source, overrides, check=lambda _: None)


def run_design(scenario: Scenario, folder: Path | None, placement: Placement, restart: bool, tell: Tell) -> Design:
    """Without a `folder`, nothing is written. With `restart`, the runs of earlier searches there are discarded."""
    with ExitStack() as stack:
        with reading_once():
            job = job_of(problem := Problem(scenario))
            inputs = input_hashes(scenario.input_files()) | dict(job.files)
            if folder is not None:
                _FOLDER.check(folder, inputs)
                stack.enter_context(locked(folder))
            journal = Journal(folder, restart)
            tell(f"{scenario.name}: {problem.describe()}.")
            try:
                with connected(placement, 10**6 if problem.draws else MOST_AT_ONCE) as cluster:
                    solution = Solver(Runner(problem, job, journal, cluster, tell)).solve()
            except KeyboardInterrupt:
                tell("Stopped." + " The same command resumes." * (folder is not None))
                raise
        findings, best = findings_of(solution), best_scenario(solution)
        findings.notes += CAVEATS.of(described(best)) if best else []
        design = Design(record_of(solution, findings.warnings) | {"inputs": inputs}, best, findings, solution)
        if folder is None:
            return design
        report = _FOLDER.write(folder, design.record, design.page(), {BEST: best_yaml(solution, best)} if best else {})
        return Design(design.record, best, findings, solution, report)
