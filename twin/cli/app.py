"""The application, and the options that its commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.core.version import __version__

app = typer.Typer(
    help="Simulate Fourier-transform spectrometers, and process what real ones measured.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def load_plugins(files: list[Path] | None) -> None:
    for file in files or ():
        from twin.core.registry import load_plugin

        load_plugin(file)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fts-twin {__version__}")
        raise typer.Exit


def option(metavar: str, text: str, *names: str) -> Any:
    """An option with a value, which the help calls `metavar` and describes by `text`.

    `names` are its flags. Default: the name of the parameter.
    """
    return typer.Option(*names, metavar=metavar, help=text)


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file, or a bundled name such as co_cell.")
]
Output = Annotated[Path | None, option("OUT", "Folder for the results. Default: twin-results/NAME.", "--output", "-o")]
Set = Annotated[list[str] | None, option("KEY=VALUE", "Override one value. Repeatable.", "--set")]
Plugins = Annotated[list[Path] | None, option("FILE.py", "Load plugins from a Python file. Repeatable.", "--plugin")]
Chunked = Annotated[
    bool,
    typer.Option("--chunked", help="Work on a cube tile by tile, into result.zarr, so that it need not fit in memory."),
]
Details = Annotated[bool, typer.Option("--details", help="Print every metric and table, not only the main ones.")]
KeepSteps = Annotated[bool, typer.Option("--keep-steps", help="Store each step's output in result.nc.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave out report.html, which takes most of the time.")]
NoCsv = Annotated[
    bool, typer.Option("--no-csv", help="Leave out the spectra's CSV files. result.nc holds the spectra.")
]


@app.callback()
def options(
    plugin: Plugins = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    load_plugins(plugin)
