"""`process`."""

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
    Set,
    app,
    example,
    load_plugins,
    option,
)
from twin.cli.commands.sweep import Scheduler
from twin.cli.selecting import Axes, Column, OpdStep, Scans, Series, Variable, Views, by_view


@app.command(epilog=example("twin process sample.txt --opd-step '0.633 um' --view background=empty.txt"))
def process(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Measured files, folders of them, or earlier results.")
    ],
    output: Output = None,
    pipeline: Annotated[
        Path | None, option("P.yaml", "A YAML file with the steps. Default: the recommended pipeline.")
    ] = None,
    opd_step: OpdStep = None,
    instrument: Annotated[
        str | None, option("FILE", "The instrument that recorded the files: a YAML file or a bundled name.")
    ] = None,
    reference: Annotated[
        list[str] | None,
        option("[VIEW=]FILE", "The reference laser's signal. Give it once for each file and for each view."),
    ] = None,
    laser: Annotated[
        str | None, option("WAVENUMBER", "The reference laser's vacuum wavenumber, for scans that are sampled in time.")
    ] = None,
    band: Annotated[
        tuple[str, str] | None,
        option("LOW HIGH", "The spectral range of the result. Default: the file's, or zero to the Nyquist limit."),
    ] = None,
    view: Views = None,
    schedule: Annotated[
        str | None,
        option("ORDER", "The order of the views, such as hot,cold,scene,cold,hot. Each may have its own file."),
    ] = None,
    dwell: Annotated[
        str | None, option("TIME", "The time from the start of one entry of the schedule to the next.")
    ] = None,
    calibration: Annotated[list[str] | None, option("NAME=FILE", "A calibration measurement. Can be repeated.")] = None,
    column: Column = None,
    variable: Variable = None,
    series: Series = None,
    scans: Scans = None,
    axes: Axes = None,
    assignments: Set = None,
    plugin: Plugins = None,
    keep_steps: KeepSteps = False,
    jcamp: Annotated[bool, typer.Option("--jcamp", help="Also save the spectra as JCAMP-DX files.")] = False,
    chunked: Chunked = False,
    no_report: NoReport = False,
    no_csv: NoCsv = False,
    no_metrics: Annotated[
        bool, typer.Option("--no-metrics", help="Compute no metrics, and do not compare with the vendor's spectrum.")
    ] = False,
    workers: Annotated[
        int | None,
        option("N", "The number of worker processes that share the files or tiles. Default: only this process."),
    ] = None,
    scheduler: Scheduler = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Process all files and tiles again, even those that are done.")
    ] = False,
    details: Details = False,
) -> None:
    """Turn measured files into spectra.

    With several files or a folder, each file gets its own folder, and one table lists them all. Files that are already
    done are skipped.
    """
    from twin.api.cubes import placement_of
    from twin.cli import processing

    load_plugins(plugin)
    job = processing.Processing(
        pipeline=pipeline,
        opd_step=opd_step,
        instrument=instrument,
        references=reference or [],
        laser=laser,
        band=band,
        views=view or [],
        calibration=calibration or [],
        assignments=assignments or [],
        keep_steps=keep_steps,
        jcamp=jcamp,
        chunked=chunked,
        details=details,
        report=not no_report,
        csv=not no_csv,
        metrics=not no_metrics,
        placement=placement_of(workers, scheduler),
        restart=restart,
        selection={
            "columns": by_view(column),
            "variable": by_view(variable),
            "series": series,
            "scans": scans,
            "axes": axes,
            "schedule": schedule,
            "dwell": dwell,
        },
    )
    raise typer.Exit(processing.process(files, output, job))


@app.command(epilog=example("twin export twin-results/co_cell -o spectra"))
def export(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.nc, or its folder.")],
    output: Annotated[
        Path | None, option("OUT", "The folder for the files. Default: twin-results/NAME_jcamp.", "--output", "-o")
    ] = None,
) -> None:
    """Write the spectra of a result as JCAMP-DX files."""
    from twin.cli import exporting

    exporting.export(result, output)
