"""`python -m tests.docs.reference` writes the generated pages of docs/reference: the keys and the command line."""

import re
import textwrap

import typer

from tests.support import ROOT
from twin.cli.main import app
from twin.scenario.reference_page import escaped, reference_pages, table

FOLDER = ROOT / "docs/reference"
INTRODUCTION = """# Command line

This page lists every `twin` command with its options.
It is generated from the text that `twin COMMAND --help` prints."""
STATUSES = [
    ("0", "The command succeeded."),
    ("1", "A requirement is not met, or `twin compare` found a change."),
    ("2", "The input is wrong. The message names the place, the cause and the remedy."),
    ("3", "fts-twin or a plugin has a fault. Please report it."),
]


def commands(command=None, path="twin"):
    """Each command that does something, by the words that call it."""
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        return {path: command}
    inner = (commands(command.commands[name], f"{path} {name}") for name in command.list_commands(None))
    return {name: each for found in inner for name, each in found.items()}


def example(command):
    """The command line that ends its help."""
    return textwrap.dedent((command.epilog or "").partition("Example:\n")[2])


def _marked(text):
    """Each paragraph on one line, with its options as code."""
    paragraphs = (" ".join(each.split()) for each in text.split("\n\n"))
    return re.sub(r"(?<![\w`])--[a-z-]+", r"`\g<0>`", "\n\n".join(paragraphs))


def _options(command, context):
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    rows = [(f"`{name if name.startswith('-') else name.partition(' <')[0]}`", _marked(text)) for name, text in records]
    return table(["Argument or option", "Meaning"], rows)


def _section(path, command):
    context = command.context_class(command, info_name=path)
    yield f"## `{path}`"
    usage = re.sub(r"\{(.*?)(?:\.\.\.)?\}", r"\1", " ".join([path, *command.collect_usage_pieces(context)]))
    yield f"```text\n{usage}\n```"
    yield escaped(_marked(command.help))
    yield _options(command, context)
    yield f"Example:\n\n```console\n{example(command)}\n```"


def command_line():
    rows = [(f"[`{path}`](#{path.replace(' ', '-')})", each.help.split("\n\n")[0]) for path, each in commands().items()]
    parts = [
        INTRODUCTION,
        table(["Command", "What it does"], [(name, " ".join(text.split())) for name, text in rows]),
        "`twin --version` prints the version. `python -m twin` is the same as `twin`.",
        "## Exit status",
        table(["Status", "Meaning"], STATUSES),
        *(part for path, command in commands().items() for part in _section(path, command)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def pages():
    return {f"keys/{name}": text for name, text in reference_pages().items()} | {"command-line.md": command_line()}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8")
