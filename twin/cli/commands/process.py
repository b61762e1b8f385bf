"""`process`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.app import Chunked, Details, KeepSteps, NoCsv, NoReport, Output, Plugins, Set, app, load_plugins, option
from twin.cli.commands.sweep import Scheduler
from twin.cli.selecting import Axes, Column, OpdStep, Scans, Series, Variable, Views, by_view


@app.command()
def process(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Measured files, folders of them, or earlier results.")
    ],
    output: Output = None,
    pipeline: Annotated[Path | None, option("P.yaml", "Steps to use in place of the file's own.")] = None,
    opd_step: OpdStep = None,
    instrument: Annotated[
        str | None, option("FILE", "The instrument that recorded them: a YAML file or a bundled name.")
    ] = None,
    reference: Annotated[
        list[str] | None,
        option("[VIEW=]FILE", "The reference laser's channel: one for each file, and one for each view."),
    ] = None,
    laser: Annotated[
        str | None, option("WAVENUMBER", "Vacuum wavenumber of the reference laser, for scans sampled in time.")
    ] = None,
    band: Annotated[
        tuple[str, str] | None,
        option("LOW HIGH", "Spectral range of the result. Default: the file's, or zero to Nyquist."),
    ] = None,
    view: Views = None,
    schedule: Annotated[
        str | None,
        option("ORDER", "The views' order in time, such as hot,cold,scene,cold,hot. Each entry may have its own file."),
    ] = None,
    dwell: Annotated[str | None, option("TIME", "From the start of one entry of the schedule to the next.")] = None,
    calibration: Annotated[list[str] | None, option("NAME=FILE", "A calibration measurement.")] = None,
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
        bool, typer.Option("--no-metrics", help="Score nothing, not even against the vendor.")
    ] = False,
    workers: Annotated[
        int | None, option("N", "Number of local Dask workers, which share the files or a cube's tiles. Default: none.")
    ] = None,
    scheduler: Scheduler = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Process the files and tiles that are done again.")
    ] = False,
    details: Details = False,
) -> None:
    """Process measured files. Several get a folder each and one table; those that are done are passed over."""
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


@app.command()
def export(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.nc, or its folder.")], output: Output = None
) -> None:
    """Write a result's spectra as JCAMP-DX files."""
    from twin.cli import exporting

    exporting.export(result, output)
