"""`compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.app import Plugins, app, example, load_plugins, option
from twin.cli.selecting import Axes, Column, OpdStep, Scans, Variable, Views, by_view


@app.command(epilog=example("twin compare my_ftir.yaml weekly/ --tolerance 'response=2 %'"))
def compare(
    twin: Annotated[Path, typer.Argument(metavar="TWIN.yaml", help="The instrument file that `twin fit` wrote.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Later measurements, or a folder of them.")],
    output: Annotated[
        Path | None, option("OUT", "The folder for the report. Default: twin-results/TWIN_compare.", "--output", "-o")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        option("ASPECT=SIZE", "Ignore changes up to this size, such as response='2 %'. Can be repeated."),
    ] = None,
    coadded: Annotated[
        int | None, option("N", "The number of scans averaged in each record. Default: as in the fit.")
    ] = None,
    instrument: Annotated[
        str | None, option("FILE", "The nominal instrument, for scans that are sampled in time.")
    ] = None,
    calibration: Annotated[
        list[str] | None, option("NAME=FILE", "A later calibration measurement. Can be repeated.")
    ] = None,
    reference: Annotated[
        Path | None, option("FILE", "The reference laser's signal, if there is only one file.")
    ] = None,
    opd_step: OpdStep = None,
    view: Views = None,
    column: Column = None,
    variable: Variable = None,
    scans: Scans = None,
    axes: Axes = None,
    plugin: Plugins = None,
) -> None:
    """Find what has changed since a twin was fitted.

    The exit status is 1 if something has changed, and 2 if the input is wrong.
    """
    from twin.api import watching
    from twin.cli.processing import named_files
    from twin.cli.terminal import say
    from twin.io.writers.result_folder import RESULTS

    load_plugins(plugin)
    layout: dict[str, Any] = {"columns": by_view(column), "variable": by_view(variable), "scans": scans, "axes": axes}
    found = watching.compare(
        twin,
        files,
        tolerance=named_files("--tolerance", tolerance or []),
        coadded=coadded,
        calibration=named_files("--calibration", calibration or []),
        instrument=instrument,
        reference=reference,
        opd_step=opd_step,
        views=named_files("--view", view or []),
        **layout,
    )
    say(repr(found))
    report = found.save(output or RESULTS / f"{twin.stem}_compare")
    say(f"\nOpen {report} to see the figures. trend.csv and comparison.json beside it have the numbers.")
    raise typer.Exit(1 if found.changed else 0)
