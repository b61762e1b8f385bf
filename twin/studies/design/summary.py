"""A solution in sentences and tables."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from twin.core.units import conversion
from twin.io.sweep_file import short_name
from twin.metrics.noise.method import FALLBACK
from twin.report.findings import Findings, Table, counted, figure_text, percent
from twin.scenario.acquisition import whole_scans
from twin.studies.design.aim import ROOM, Limit, Point
from twin.studies.design.confirming import MARGIN
from twin.studies.design.explaining import TIGHT, WORTH, Binding
from twin.studies.design.solving import Solution

DIFFERS = 0.03  # of a goal: a further difference between the search and the full run that gets a warning


class Wording:
    """Figures in the units of their requirements, and variables by their shortest names."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.problem = solution, solution.problem
        self._keys = [variable.key for variable in self.problem.variables]

    def name(self, figure: str) -> str:
        return short_name(figure, self._keys) if figure in self._keys else figure

    def unit(self, figure: str) -> tuple[float, str]:
        """The factor to the unit that is shown, and that unit."""
        own, written = self.solution.units[figure], self.problem.written_unit(figure)
        factor = conversion(own, written) if written else None
        return (factor, written) if factor else (1.0, own)

    def amount(self, figure: str, value: float, uncertainty: float = 0.0) -> str:
        factor, unit = self.unit(figure)
        text = figure_text(factor * value)
        if uncertainty:
            spread = figure_text(factor * uncertainty, 2)
            text += f" ± {spread if 'e' in text else np.format_float_positional(float(spread), trim='-')}"
        return text if unit == "1" else f"{text} {unit}"

    def confirmed(self, figure: str) -> str:
        """A figure of the best design, as its full run gave it."""
        full = self.solution.full
        if full is None or full.point.reason:
            return "–"
        return self.amount(figure, full.point.figures[figure], full.uncertainties.get(figure, 0.0))

    def limit(self, limit: Limit) -> str:
        return f"{limit.figure} {'≤' if limit.sign > 0 else '≥'} {self.amount(limit.figure, limit.value)}"

    def values(self, point: Point) -> list[str]:
        pairs = zip(self.problem.variables, point.values, strict=True)
        return [
            each.text(value) if each.options or each.step else self.amount(each.key, value) for each, value in pairs
        ]

    def design(self, point: Point) -> str:
        return _listed([f"{self.name(key)} = {text}" for key, text in zip(self._keys, self.values(point), strict=True)])


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _sentence(text: str) -> str:
    return text.rstrip(".") + "."


def _answer(words: Wording, best: Point) -> Iterator[str]:
    solution, goals = words.solution, words.problem.goals
    scored = [
        f"{goal.figure} = {words.confirmed(goal.figure)}" for goal in goals if goal.figure in words.problem.figures
    ]
    gives = f" It gives {_listed(scored)}." if scored else ""
    if len(solution.front) > 1:
        (first, second), ends = (goal.figure for goal in goals), (solution.front[0], solution.front[-1])
        (least, most), (wide, narrow) = (
            [words.amount(name, p.figures[name]) for p in ends] for name in (first, second)
        )
        start = f"At {words.name(second)} = {wide}, {words.name(first)} is at best {least}."
        yield f"{start} At {narrow} it is at best {most}."
        yield f"The design in the middle of this trade-off has {words.design(best)}.{gives}"
    else:
        yield f"The best design has {words.design(best)}.{gives}"
        if solution.front:
            yield "The two goals do not compete: this design is the best in both."
    if ROOM in best.figures:
        yield f"Its time holds {counted(whole_scans(best.figures[ROOM]), 'whole scan')}."
    count = len(words.problem.scenario.requirements)
    met = {0: "gave these figures", 1: "meets the requirement", 2: "meets both requirements"}
    yield f"A full run on fresh noise {met.get(count, f'meets all {count} requirements')}."


def _failure(words: Wording, best: Point) -> Iterator[str]:
    solution, demanded = words.solution, words.problem.block.demanded_yield
    limits = [words.limit(conflict.limit) for conflict in solution.conflicts]
    also = f" in {percent(demanded)} of the built instruments" if demanded and not solution.has_yield else ""
    if len(limits) > 1:
        yield f"No design meets the requirements{also}: {_listed(limits)} conflict."
    elif limits:
        yield f"No design within the ranges meets {limits[0]}{also}."
    elif solution.full and solution.full.point.reason:
        yield _sentence(
            f"No design is confirmed, because the full run of the best one failed: {solution.full.point.reason}"
        )
    else:
        yield f"No design was found that meets the requirements{also} on fresh noise."
    for conflict in (each for each in solution.conflicts if each.reachable is not None):
        figure, others = conflict.limit.figure, "the other holds" if len(limits) == 2 else "the others hold"
        reach = f"{figure} is at best {words.amount(figure, conflict.reachable or 0.0)}"
        yield f"While {others}, {reach}." if len(limits) > 1 else f"Within the ranges, {reach}."
    yield f"The nearest design has {words.design(best)}."


def _gain(words: Wording, best: Point, binding: Binding) -> str:
    goal = words.problem.goals[0].figure
    before, after = best.figures[goal], binding.best.figures[goal]
    relaxing = f"Relaxing it to {words.amount(binding.limit.figure, binding.relaxed.value)}"
    if abs(after - before) <= WORTH * abs(before):
        return f"{words.limit(binding.limit)} binds. {relaxing} would gain nothing yet."
    share = f" by {percent(abs(after / before - 1))}," if before * after > 0 else ""
    change = f"{'lower' if after < before else 'raise'} {words.name(goal)}{share} to {words.amount(goal, after)}"
    return f"{words.limit(binding.limit)} binds. {relaxing} would {change}."


def _limits(words: Wording, best: Point) -> Iterator[str]:
    solution = words.solution
    if built := solution.built:
        low, high = map(percent, built.interval)
        demand = f"; {percent(demanded)} are demanded" if (demanded := words.problem.block.demanded_yield) else ""
        yield (
            f"Of {built.draws} freshly drawn instruments, {percent(built.share)} meet the requirements "
            f"(95 % interval: {low} to {high}){demand}."
        )
    yield from (_gain(words, best, binding) for binding in solution.bindings)
    if ends := [
        words.limit(limit)
        for limit in solution.sought
        if any(
            abs(end.figures[limit.figure] - limit.value) < 2 * TIGHT * abs(limit.value)
            for end in solution.front[:1] + solution.front[-1:]
        )
        and all(each.limit.side != limit.side for each in solution.bindings)
    ]:
        yield f"The curve ends where it meets {_listed(ends)}."
    elif solution.is_feasible and solution.stated and not (solution.bindings or solution.is_exhausted):
        yield "No requirement binds."
    for bound in solution.bounds:
        name = words.name(words.problem.variables[bound.index].key)
        if bound.refusal:
            yield _sentence(f"{name} can be no {'lower' if bound.side == 'lower' else 'higher'}: {bound.refusal}")
        else:
            yield f"{name} sits on its {bound.side} bound, so a wider range may give a better design."
    for index in solution.without_effect:
        name = words.name(words.problem.variables[index].key)
        yield f"{name} changes no goal and no requirement in this scenario, so its value is arbitrary."


def _design_table(words: Wording, best: Point) -> Table:
    rows = []
    for index, (variable, value) in enumerate(zip(words.problem.variables, words.values(best), strict=True)):
        options = [variable.text(option) for option in range(len(variable.options))]
        within = ", ".join(options) or f"{variable.text(variable.low)} to {variable.text(variable.last)}"
        sides = [
            f"{each.side} {'edge' if each.refusal else 'bound'}"
            for each in words.solution.bounds
            if each.index == index
        ]
        rows.append([variable.key, within, value, ", ".join(sides)])
    title = "Design" if words.solution.is_feasible else "Nearest design"
    return Table(title, ["Key", "Chosen from", "Value", "Sits on"], rows, labels=2)


def _figure_table(words: Wording, best: Point) -> Table:
    solution, problem = words.solution, words.problem
    assert solution.full
    point, rows = solution.full.point, []
    for goal in (each for each in problem.goals if each.figure in problem.figures):
        rows.append([f"{goal.figure}, {'least' if goal.sign > 0 else 'largest'}", goal.figure, "goal"])
    for limit in solution.stated:
        state = "MISSED" if point.reason or not (limit.holds(point) and limit.holds(best)) else "met"
        binds = any(each.limit == limit for each in solution.bindings)
        rows.append([words.limit(limit), limit.figure, state + ", binds" * binds])
    cells = [
        [title, words.amount(name, best.figures[name]), words.confirmed(name), state] for title, name, state in rows
    ]
    return Table("Goals and requirements", ["Figure", "In the search", "In the full run", "State"], cells)


def _front_table(words: Wording) -> Table:
    goals = [goal.figure for goal in words.problem.goals if goal.figure in words.problem.figures]
    header = ["", *goals, *(words.name(variable.key) for variable in words.problem.variables)]
    rows = [
        [
            "chosen" * (point == words.solution.best),
            *(words.amount(name, point.figures[name]) for name in goals),
            *words.values(point),
        ]
        for point in words.solution.front
    ]
    return Table(
        "Trade-off", header, rows, note="These are the figures of the search. Only the chosen design had a full run."
    )


def _refusals(solution: Solution) -> Table:
    """Reasons that differ in their numbers alone count as one."""
    reasons = [point.reason for point in solution.tried if point.reason]
    kinds = [re.sub(r"[-+.\de]*\d", "", reason) for reason in reasons]
    rows = [[reasons[kinds.index(kind)], str(count)] for kind, count in Counter(kinds).most_common(5)]
    return Table("Designs that were refused", ["For example", "Designs"], rows, is_detail=solution.best is not None)


def _warnings(words: Wording, best: Point) -> Iterator[str]:
    solution, full = words.solution, words.solution.full
    assert full
    if solution.is_exhausted:
        yield "The search stopped at `max_evaluations`, so a better design may exist. Raise it, and run again."
    if solution.is_feasible and not solution.has_margin:
        yield "There is no room for a margin against the noise, so a run with another seed may miss a requirement."
    for name in (goal.figure for goal in words.problem.goals if goal.figure in full.offsets):
        if abs(full.offsets[name]) > DIFFERS * abs(best.figures[name]) + 3 * full.uncertainties.get(name, 0.0):
            yield (
                f"The search found {name} = {words.amount(name, best.figures[name])}, and the full run "
                f"{words.confirmed(name)}. Trust the full run. The search may have followed noise, or a prediction "
                "that does not hold, so a better design may exist."
            )
    yield from dict.fromkeys([*full.point.warnings, *(text for text in best.warnings if text.startswith(FALLBACK))])


def _notes(words: Wording) -> Iterator[str]:
    solution = words.solution
    for stated, sought in zip(solution.stated, solution.sought, strict=True):
        if abs(sought.value - stated.value) > WORTH * abs(stated.value):
            yield (
                f"The search kept {words.limit(sought)}. That leaves {MARGIN:g} standard uncertainties of a full run "
                "as a margin, so that other seeds meet the requirement too."
            )
    earlier = f", of which {solution.reused:,} were done earlier" if solution.reused else ""
    refused = sum(bool(point.reason) for point in solution.tried)
    yield f"This took {counted(solution.evaluations, 'run')}{earlier}." + f" Refused designs: {refused:,}." * bool(
        refused
    )


def findings_of(solution: Solution) -> Findings:
    words, best = Wording(solution), solution.best
    findings = Findings(notes=list(_notes(words)), passed=solution.is_feasible)
    if best is None:
        findings.verdicts = ["No design within the ranges can be run."]
    else:
        findings.verdicts = [*(_answer if solution.is_feasible else _failure)(words, best), *_limits(words, best)]
        findings.warnings = list(_warnings(words, best))
        findings.tables = [_design_table(words, best), _figure_table(words, best), _front_table(words)]
    findings.tables = [table for table in (*findings.tables, _refusals(solution)) if table.rows]
    return findings
