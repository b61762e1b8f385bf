"""The options that say what to read of a measured file."""

from typing import Annotated

import typer

from twin.cli.app import option

OpdStep = Annotated[
    str | None, option("LENGTH", "The optical path difference between samples, for files that do not state it.")
]
Views = Annotated[list[str] | None, option("NAME=FILE", "A further view, such as background=FILE. Can be repeated.")]
Column = Annotated[
    list[str] | None,
    option(
        "[VIEW=]COLUMNS",
        "The columns or subfiles to read, by title or by number from 1, such as 2,4-9.",
        "--column",
        "--columns",
    ),
]
Variable = Annotated[
    list[str] | None,
    option(
        "[VIEW=]NAME",
        "The array to read from a MATLAB, .npz or HDF5 file, or the sheet of a workbook.",
        "--variable",
        "--sheet",
    ),
]
Series = Annotated[
    bool | None,
    typer.Option(
        "--series/--average",
        help="Keep the scans apart as a time series, or average them. Default: average if they are alike.",
    ),
]
Scans = Annotated[
    int | None, option("N", "The number of scans that follow each other in one column. Default: it is detected.")
]
Axes = Annotated[
    str | None, option("ORDER", "The order of an array's axes, such as y,x,path. Default: it is detected.")
]


def by_view(given: list[str] | None) -> dict[str, list[str]] | None:
    """`NAME` is the scene's, and so is `scene=NAME`, for a name that has an equals sign itself."""
    found: dict[str, list[str]] = {}
    for item in given or ():
        view, sign, name = item.partition("=")
        found.setdefault(view if sign else "scene", []).append(name if sign else item)
    return found or None
