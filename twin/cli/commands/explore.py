"""`explore`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.app import app, example, option


@app.command(epilog=example("twin explore twin-results/tolerance_study --field spectral_error.rms"))
def explore(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a sweep, or its sweep.zarr.")],
    fields: Annotated[
        list[str] | None,
        option("METRIC.FIELD", "The field to show. Repeat it to write several pictures.", "--field", "--metric"),
    ] = None,
    x: Annotated[str | None, option("AXIS", "The first axis of the plot.", "--x", "-x")] = None,
    y: Annotated[str | None, option("AXIS", "The second axis of the plot, or `none`.", "--y", "-y")] = None,
    at: Annotated[
        list[str] | None,
        option("AXIS=VALUE", "Hold another axis at a value, or average it with AXIS=all. Can be repeated."),
    ] = None,
    style: Annotated[str | None, option("STYLE", "The kind of plot: map, surface or curves.", "--style")] = None,
    log: Annotated[
        bool | None,
        typer.Option("--log/--linear", help="The scale of the field. Default: log if its values span decades."),
    ] = None,
    maximize: Annotated[
        bool | None, typer.Option("--maximize/--minimize", help="Whether a larger or a smaller value is better.")
    ] = None,
    optimum: Annotated[bool, typer.Option("--optimum", help="Hold the other axes at the field's optimum.")] = False,
    output: Annotated[
        Path | None,
        option("OUT", "Write to this folder or .png, .svg or .pdf file, and open no window.", "--output", "-o"),
    ] = None,
) -> None:
    """Browse the results of a sweep in a window.

    Without a display, or with --output, it writes the chosen slices as pictures.
    """
    from twin.cli import exploring

    choices = {"x": x, "y": y, "style": style, "log": log, "maximize": maximize}
    exploring.explore(result, fields or [], at or [], choices, optimum, output)
