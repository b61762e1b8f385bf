"""`study shs-surfaces` and `study shs-conditions`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.app import Output, Set, example
from twin.cli.commands.study import study

Scenario = Annotated[str, typer.Option(metavar="NAME", help="The scenario, such as papers/shs_rnn_no_guard.")]


def _run(name: str, make: Callable[..., Any], figure: str, output: Path | None, assignments: list[str] | None) -> None:
    from twin.cli.studying import conduct
    from twin.scenario.overrides import parse_assignments
    from twin.spectrometers.shs.study_report import present_cases

    overrides = parse_assignments(assignments or [])
    conduct(name, output, lambda: make(overrides), lambda found: present_cases(found, figure))


@study.command("shs-surfaces", epilog=example("twin study shs-surfaces --count 4"))
def shs_surfaces(
    output: Output = None,
    count: Annotated[int, typer.Option(min=1, max=1000, help="Number of random phase surfaces.")] = 12,
    scenario: Scenario = "papers/shs_rnn",
    assignments: Set = None,
) -> None:
    """Compare the SHS phase corrections on random phase surfaces, and give the condition number of each surface."""
    from twin.spectrometers.shs.study import surface_study

    _run("shs-surfaces", lambda overrides: surface_study(count, overrides, scenario), "std", output, assignments)


@study.command("shs-conditions", epilog=example("twin study shs-conditions -o conditions"))
def shs_conditions(output: Output = None, scenario: Scenario = "papers/shs_rnn", assignments: Set = None) -> None:
    """Compare the SHS phase corrections with noise, on other families of spectra, and after a drift."""
    from twin.spectrometers.shs.study import condition_study

    _run("shs-conditions", lambda overrides: condition_study(overrides, scenario), "rmse", output, assignments)
