"""`optimize`."""

from typing import Annotated

import typer

from twin.cli.app import Details, Output, Plugins, ScenarioName, Set, app, example, load_plugins
from twin.cli.commands.sweep import Scheduler, Workers


@app.command(epilog=example("twin optimize design_gas_analyser -o analyser"))
def optimize(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the runs of earlier searches.")] = False,
    details: Details = False,
) -> None:
    """Find the best design that meets the requirements.

    The scenario's `optimize` block says what may change, and what is to be as small or as large as possible. The exit
    status is 1 if no design meets the requirements.
    """
    from twin.studies.cluster.connection import Placement, warming

    with warming(placement := Placement(workers, scheduler)):
        from twin.cli import sweeping

        load_plugins(plugin)
        raise typer.Exit(sweeping.optimize(scenario, output, assignments or [], placement, restart, details))
