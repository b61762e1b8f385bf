"""All that `twin budget` finds out about a scenario, into a folder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from twin.core import InputError
from twin.core.snapshots import reading_once
from twin.measurement.attributes import CAVEATS
from twin.report.findings import Findings, counted
from twin.scenario.schema import Scenario
from twin.studies.budgets import summary
from twin.studies.budgets.accuracy import FIELDS, accuracy_of, default_field
from twin.studies.budgets.accuracy_summary import accuracy_findings
from twin.studies.budgets.effects import budget_of, effect_names
from twin.studies.budgets.folder import check_budget, write_budget
from twin.studies.budgets.limits import LimitSearch, only_swept_key
from twin.studies.budgets.pictures import pictures_of
from twin.studies.budgets.requirement_test import Judge
from twin.studies.cluster.crew import Tell
from twin.studies.cluster.hosting import input_hashes
from twin.studies.sweeps import pictures as of_sweeps
from twin.studies.sweeps.fingerprint import described
from twin.studies.sweeps.running import Options, run_sweep


@dataclass(frozen=True)
class Request:
    field: str | None
    """METRIC.FIELD. Default: a sounder's bias in kelvin, and otherwise the rms error."""
    keys: Sequence[str] = ()
    """The keys whose limits are sought. Default: the key that the `sweep:` block varies, if there is only one."""
    between: Sequence[Any] | None = None


@dataclass(frozen=True)
class Budgeted:
    findings: Findings
    report: Path
    passed: bool
    """Whether the scenario as it stands meets its requirements."""


def _searches(judge: Judge, request: Request) -> list[LimitSearch]:
    keys = dict.fromkeys(request.keys or (only_swept_key(judge.scenario) if judge.requirements else ()))
    if request.between is not None and len(keys) != 1:
        raise InputError("it is the range of one key", "Name that key with --limit.", place="--between")
    return [LimitSearch(judge, key, request.between) for key in keys]


@reading_once()
def run_budget(scenario: Scenario, folder: Path, request: Request, options: Options, tell: Tell) -> Budgeted:
    judge, inputs, attributes = Judge(scenario), input_hashes(scenario.input_files()), described(scenario)
    check_budget(folder, inputs)
    searches, has_draws = _searches(judge, request), bool(scenario.sweep and scenario.sweep.instruments)
    budget, findings, yields, spreads = None, Findings(notes=CAVEATS.of(attributes)), None, []
    field = request.field or default_field(scenario)
    if field in FIELDS:
        tell(f"{scenario.name}: the bias without noise, as each cause is taken away.")
        budget = accuracy_of(scenario, field)
        findings += accuracy_findings(budget)
    elif (names := effect_names(scenario)) or not (searches or has_draws):
        if names:
            tell(f"{scenario.name}: {counted(len(names), 'effect')}, each alone and each left out.")
        budget = budget_of(scenario, field, options.placement, tell)
        findings += summary.effect_findings(budget)
    verdicts = judge({}) if judge.requirements else {}
    findings += summary.nominal_findings(verdicts)
    if has_draws:
        drawn = run_sweep(scenario, folder, replace(options, with_files=False), tell)
        findings += drawn.findings
        yields, spreads = drawn.outline.yields, of_sweeps.pictures_of(drawn.outline)
    found = [search.run() for search in searches]
    limits = [limit for some in found for limit in some]
    findings += summary.limit_findings(limits)
    page = findings.page("budget", attributes, pictures_of(budget, judge, found) + spreads)
    record = summary.budget_record(budget, limits, yields) | {"inputs": inputs}
    report = write_budget(folder, record, page, None if budget is None else summary.budget_csv(budget))
    return Budgeted(findings, report, all(verdict.passed for verdict in verdicts.values()))
