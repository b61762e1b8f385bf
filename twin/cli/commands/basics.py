"""`run`, `check`, `list`, `new`, `inspect` and `schema`."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.app import (
    Chunked,
    Details,
    KeepSteps,
    NoCsv,
    NoReport,
    Output,
    Plugins,
    ScenarioName,
    Set,
    app,
    load_plugins,
    option,
)
from twin.cli.commands.sweep import Scheduler


@app.command()
def run(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    keep_steps: KeepSteps = False,
    chunked: Chunked = False,
    workers: Annotated[
        int | None, option("N", "With --chunked: the number of local Dask workers. Default: none, but threads.")
    ] = None,
    scheduler: Scheduler = None,
    restart: Annotated[bool, typer.Option("--restart", help="With --chunked: make all tiles again.")] = False,
    no_report: NoReport = False,
    no_csv: NoCsv = False,
    details: Details = False,
) -> None:
    """Simulate, process and score a scenario."""
    given = {"workers": workers, "scheduler": scheduler, "restart": restart or None}
    with _early_workers(workers if chunked and scheduler is None else None):
        from twin.cli import running

        load_plugins(plugin)
        how = running.Running(
            keep_steps=keep_steps,
            chunked=chunked,
            details=details,
            report=not no_report,
            csv=not no_csv,
            in_chunks={name: value for name, value in given.items() if value is not None},
        )
        raise typer.Exit(running.run(scenario, output, assignments or [], how))


def _early_workers(count: int | None) -> AbstractContextManager[None]:
    if not count:
        return nullcontext()
    from twin.studies.cluster.connection import Placement, warming

    return warming(Placement(count), "twin.studies.cubes.running", "zarr", "dask.array")


@app.command()
def check(scenario: ScenarioName, assignments: Set = None, plugin: Plugins = None, chunked: Chunked = False) -> None:
    """Validate a scenario, and show its sampling, resolution and memory."""
    from twin.cli import running

    load_plugins(plugin)
    running.check(scenario, assignments or [], chunked)


@app.command("list")
def list_(
    kind: Annotated[
        str | None, typer.Argument(help="scenarios, instruments, sources, effects, steps, metrics, readers or windows.")
    ] = None,
    name: Annotated[str | None, typer.Argument(help="One of them, to see it in full.")] = None,
    plugin: Plugins = None,
) -> None:
    """Show what is bundled, and the plugins with their parameters."""
    from twin.cli import listing

    load_plugins(plugin)
    listing.show(kind, name)


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="The file to write; .yaml is added if it is missing.")],
    template: Annotated[str | None, option("SCENARIO", "The scenario to copy.", "--from")] = None,
    plugin: Plugins = None,
) -> None:
    """Write a commented scenario to start from."""
    from twin.cli import new_scenario

    load_plugins(plugin)
    new_scenario.write(name, template)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A measured file, a result or its folder.")], plugin: Plugins = None
) -> None:
    """Summarise a measured file or a result."""
    from twin.cli import running

    load_plugins(plugin)
    running.inspect(file)


@app.command()
def schema(plugin: Plugins = None) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    import json

    from twin.scenario.parameter_docs import json_schema

    load_plugins(plugin)
    print(json.dumps(json_schema(), indent=1))
