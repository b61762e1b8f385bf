"""`sweep` and `budget`."""

from typing import Annotated

import typer

from twin.cli.app import Details, Output, Plugins, ScenarioName, Set, app, load_plugins, option

Workers = Annotated[int | None, option("N", "Number of local Dask workers; 0 for none. Default: one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Work on a running Dask cluster instead.")]
Restart = Annotated[bool, typer.Option("--restart", help="Discard the sweep that is in the folder.")]


@app.command()
def sweep(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Run the points that failed again.")] = False,
    full_csv: Annotated[bool, typer.Option("--full-csv", help="Put every point in the CSV, however many.")] = False,
    estimate: Annotated[bool, typer.Option("--estimate", help="Only estimate its size and run time.")] = False,
    details: Details = False,
) -> None:
    """Run a scenario's `sweep:` block, or finish what is missing."""
    from twin.studies.cluster.connection import Placement, warming

    with warming(placement := Placement(workers, scheduler)):
        from twin.cli import sweeping
        from twin.studies.sweeps.running import Options

        load_plugins(plugin)
        options = Options(placement, restart, retry_failed, full_csv)
        raise typer.Exit(sweeping.sweep(scenario, output, assignments or [], options, estimate, details))


@app.command()
def budget(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    metric: Annotated[
        str | None,
        option("METRIC.FIELD", "The error to split. Default: spectral_error.rms; a sounder's radiometric_bias.kelvin."),
    ] = None,
    limit: Annotated[
        list[str] | None, option("KEY", "Find the value at which the requirements are just met. Repeatable.")
    ] = None,
    between: Annotated[tuple[str, str] | None, option("LOW HIGH", "Range in which to seek that limit.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    details: Details = False,
) -> None:
    """Rank the effects by their share of the error; with requirements, find yields and limits."""
    from twin.cli import sweeping
    from twin.studies.budgets.running import Request
    from twin.studies.cluster.connection import Placement
    from twin.studies.sweeps.running import Options

    load_plugins(plugin)
    request, options = Request(metric, limit or (), between), Options(Placement(workers, scheduler), restart)
    raise typer.Exit(sweeping.budget(scenario, output, assignments or [], request, options, details))
