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
    example,
    load_plugins,
    option,
)
from twin.cli.commands.sweep import Scheduler


@app.command(epilog=example("twin run co_cell -o out --set acquisition.scans=64"))
def run(
    scenario: ScenarioName,
    output: Output = None,
    assignments: Set = None,
    plugin: Plugins = None,
    keep_steps: KeepSteps = False,
    chunked: Chunked = False,
    workers: Annotated[
        int | None, option("N", "With --chunked: the number of worker processes. Default: only this process.")
    ] = None,
    scheduler: Scheduler = None,
    restart: Annotated[bool, typer.Option("--restart", help="With --chunked: compute all tiles again.")] = False,
    no_report: NoReport = False,
    no_csv: NoCsv = False,
    details: Details = False,
) -> None:
    """Simulate a scenario, process its data and score the spectra.

    It prints the main numbers, and saves the spectra and a report. The exit status is 1 if a requirement is not met.
    """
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


@app.command(epilog=example("twin check co_cell --set 'instrument.max_opd=1 cm'"))
def check(scenario: ScenarioName, assignments: Set = None, plugin: Plugins = None, chunked: Chunked = False) -> None:
    """Check a scenario without running it.

    It shows the sampling, the resolution and the memory that a run needs. A wrong key or unit is named with its line.
    """
    from twin.cli import running

    load_plugins(plugin)
    running.check(scenario, assignments or [], chunked)


@app.command("list", epilog=example("twin list effects white_noise"))
def list_(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="KIND", help="One of: scenarios, instruments, sources, effects, steps, metrics, readers, windows."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The name of one entry, to see it in full.")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """List the bundled files and the plugins, or describe one."""
    from twin.cli import listing

    load_plugins(plugin)
    listing.show(kind, name)


@app.command(epilog=example("twin new my_cell --from co_cell"))
def new(
    name: Annotated[
        str, typer.Argument(metavar="FILE", help="The file to write. The ending .yaml is added if it is missing.")
    ],
    template: Annotated[
        str | None, option("SCENARIO", "Copy this file or bundled scenario instead of the template.", "--from")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Write a commented scenario file to start from."""
    from twin.cli import new_scenario

    load_plugins(plugin)
    new_scenario.write(name, template)


@app.command(epilog=example("twin inspect sample.0"))
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A measured file, a result, or the folder of a result.")],
    plugin: Plugins = None,
) -> None:
    """Show what a measured file or a result contains."""
    from twin.cli import running

    load_plugins(plugin)
    running.inspect(file)


@app.command(epilog=example("twin schema > scenario.schema.json"))
def schema(plugin: Plugins = None) -> None:
    """Print the JSON Schema of scenario files.

    An editor can use the schema to complete and check the keys while you type.
    """
    import json

    from twin.scenario.parameter_docs import json_schema

    load_plugins(plugin)
    print(json.dumps(json_schema(), indent=1))
