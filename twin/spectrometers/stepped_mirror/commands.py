"""`study zhao2020`."""

from typing import Annotated

import typer

from twin.cli.app import Output, example
from twin.cli.commands.study import study


@study.command("zhao2020", epilog=example("twin study zhao2020 --mirrors 5"))
def zhao2020(
    output: Output = None,
    mirrors: Annotated[int, typer.Option(min=1, max=1000, help="Number of random mirrors to simulate.")] = 20,
    first: Annotated[int, typer.Option("--first-seed", min=0, max=2**31, help="Seed of the first mirror.")] = 0,
) -> None:
    """Repeat the experiments of Zhao et al. (2020) on the stepped mirror: the filter, EMD, the SNR and the scene."""
    from twin.cli import studying
    from twin.spectrometers.stepped_mirror import study as paper
    from twin.spectrometers.stepped_mirror import study_report

    seeds = range(first, first + mirrors)
    studying.conduct("zhao2020-study", output, lambda: paper.repeat_paper(seeds), study_report.present_zhao)
