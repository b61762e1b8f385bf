"""The application, and the options that its commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from twin.core.version import __version__

ORDER = (
    *("new", "check", "run", "list", "inspect", "process", "export", "fit", "compare"),
    *("sweep", "explore", "budget", "optimize", "study", "reference", "schema"),
)
"""The commands as the help lists them: in the order in which a new user needs them."""


class _InOrder(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=lambda name: ORDER.index(name) if name in ORDER else len(ORDER))


def example(line: str) -> str:
    """The end of a command's help, which shows this command `line`. The first character keeps it from being wrapped."""
    return f"\b\nExample:\n  {line}"


app = typer.Typer(
    cls=_InOrder,
    help="Simulate Fourier-transform spectrometers, and process the data of real ones.\n\n"
    "`twin COMMAND --help` describes one command.",
    epilog=example("twin run co_cell"),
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
Output = Annotated[
    Path | None, option("OUT", "The folder for the results. Default: twin-results/NAME.", "--output", "-o")
]
Set = Annotated[
    list[str] | None, option("KEY=VALUE", "Change one value, named by its dotted key. Can be repeated.", "--set")
]
Plugins = Annotated[
    list[Path] | None, option("FILE.py", "Load the plugins in a Python file. Can be repeated.", "--plugin")
]
Chunked = Annotated[
    bool, typer.Option("--chunked", help="Work tile by tile into result.zarr, so that a cube need not fit in memory.")
]
Details = Annotated[bool, typer.Option("--details", help="Print every metric and table, not only the main ones.")]
KeepSteps = Annotated[bool, typer.Option("--keep-steps", help="Store each step's output in result.nc.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html. This makes a small run faster.")]
NoCsv = Annotated[
    bool, typer.Option("--no-csv", help="Do not write the spectra as CSV files. They are still in result.nc.")
]


@app.callback()
def options(
    plugin: Plugins = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    load_plugins(plugin)
