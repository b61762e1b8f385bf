"""`optimize`."""

from typing import Annotated

import typer

from twin.cli.app import Details, Output, Plugins, ScenarioName, Set, app, load_plugins
from twin.cli.commands.sweep import Scheduler, Workers


@app.command()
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
    """Find the best design that meets the requirements, by the scenario's `optimize:` block."""
    from twin.studies.cluster.connection import Placement, warming

    with warming(placement := Placement(workers, scheduler)):
        from twin.cli import sweeping

        load_plugins(plugin)
        raise typer.Exit(sweeping.optimize(scenario, output, assignments or [], placement, restart, details))
