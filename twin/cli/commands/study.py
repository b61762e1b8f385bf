"""`study`: the group of commands that repeat a paper's study. Each adds itself with `@study.command()`."""

import typer

from twin.cli.app import app, example

study = typer.Typer(
    help="Repeat a paper's study, with its tables and figures.",
    epilog=example("twin study phase-methods"),
    no_args_is_help=True,
)
app.add_typer(study, name="study")
