"""`sweep` and `budget`."""

from typing import Annotated

import typer

from twin.cli.app import Details, Output, Plugins, ScenarioName, Set, app, example, load_plugins, option

Workers = Annotated[
    int | None, option("N", "The number of worker processes; 0 uses only this process. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Use the running Dask cluster at this address instead of local workers.")
]
Restart = Annotated[bool, typer.Option("--restart", help="Discard the sweep in the output folder, and start again.")]


@app.command(epilog=example("twin sweep tolerance_study --set sweep.samples=64"))
def sweep(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Run the failed points again.")] = False,
    full_csv: Annotated[
        bool, typer.Option("--full-csv", help="Write every point to the CSV file, however many there are.")
    ] = False,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Only estimate the size and the run time of the sweep.")
    ] = False,
    details: Details = False,
) -> None:
    """Run the parameter study in a scenario's `sweep` block.

    If the output folder holds a part of the same sweep, only the missing points are run. The exit status is 1 if no
    point meets the requirements.
    """
    from twin.studies.cluster.connection import Placement, warming

    with warming(placement := Placement(workers, scheduler)):
        from twin.cli import sweeping
        from twin.studies.sweeps.running import Options

        load_plugins(plugin)
        options = Options(placement, restart, retry_failed, full_csv)
        raise typer.Exit(sweeping.sweep(scenario, output, assignments or [], options, estimate, details))


@app.command(epilog=example("twin budget tolerance_study --limit instrument.effects.laser_error.error"))
def budget(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    metric: Annotated[
        str | None,
        option(
            "METRIC.FIELD",
            "The error to split. Default: radiometric_bias.kelvin if the scenario has that metric, "
            "or else spectral_error.rms.",
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        option("KEY", "Find the value of this key at which the requirements are just met. Can be repeated."),
    ] = None,
    between: Annotated[
        tuple[str, str] | None, option("LOW HIGH", "The range of values in which --limit searches.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    details: Details = False,
) -> None:
    """Rank the effects by their share of the error.

    With requirements, it also finds the share of built instruments that meet them, and the limits of the keys that you
    name.
    """
    from twin.cli import sweeping
    from twin.studies.budgets.running import Request
    from twin.studies.cluster.connection import Placement
    from twin.studies.sweeps.running import Options

    load_plugins(plugin)
    request, options = Request(metric, limit or (), between), Options(Placement(workers, scheduler), restart)
    raise typer.Exit(sweeping.budget(scenario, output, assignments or [], request, options, details))
