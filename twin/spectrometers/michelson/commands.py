"""`study cheng2024` and `study phase-methods`."""

from typing import Annotated

import typer

from twin.cli.app import Output, Set, example
from twin.cli.commands.study import study


@study.command("cheng2024", epilog=example("twin study cheng2024 --seeds 5"))
def cheng2024(
    output: Output = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="Number of runs of each optimiser, each with its own seed.")
    ] = 20,
    first_seed: Annotated[int, typer.Option(min=0, max=2**31, help="Seed of the first run.")] = 0,
) -> None:
    """Repeat Cheng et al. (2024): the all-pass filter designs, the acetylene experiment and the bias of the ZPD."""
    from twin.cli.studying import conduct
    from twin.spectrometers.michelson.studies.cheng2024 import repeat_paper
    from twin.spectrometers.michelson.studies.report import present_cheng

    conduct("cheng2024-study", output, lambda: repeat_paper(range(first_seed, first_seed + seeds)), present_cheng)


@study.command("phase-methods", epilog=example("twin study phase-methods -o phase"))
def phase_methods(output: Output = None, assignments: Set = None) -> None:
    """Compare all phase corrections, for each kind of phase error and each level of noise.

    --set changes the scenario `phase_methods`.
    """
    from twin.cli.studying import conduct
    from twin.scenario.overrides import parse_assignments
    from twin.spectrometers.michelson.studies.phase_methods import compare_methods
    from twin.spectrometers.michelson.studies.report import present_methods

    overrides = parse_assignments(assignments or [])
    conduct("phase-methods", output, lambda: compare_methods(overrides), present_methods)
