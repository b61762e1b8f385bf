"""The reference says what the code offers today."""

import shlex

import pytest

import twin
from tests.docs.reference import FOLDER, commands, example, pages
from twin.core.registry import BUILT_IN
from twin.scenario.parameter_docs import made_for, parameters


def test_the_generated_pages_are_current():
    stale = [name for name, text in pages().items() if (FOLDER / name).read_text("utf-8") != text]
    assert not stale, "Run `python -m tests.docs.reference`."


def test_the_command_prints_every_plugin(cli):
    status, output, _ = cli("reference")
    assert status == 0
    assert all(f"\n## `{name}`\n" in output for kind in BUILT_IN for name in twin.plugins(kind))
    assert "`acquisition.scans`" in output and "`norton_beer_1.4`" in output


@pytest.mark.parametrize("path", commands())
def test_the_help_of_a_command_ends_in_an_example_that_it_accepts(path, cli):
    command = commands()[path]
    line = example(command)
    assert line.startswith(f"{path} ") and cli(*path.split()[1:], "--help")[1].rstrip().endswith(line)
    command.make_context(path, shlex.split(line.removeprefix(path).partition(" > ")[0]))  # raises for a wrong option


def test_a_plugin_names_the_type_that_it_is_made_for():
    effects, steps = twin.plugins("effect"), twin.plugins("step")
    found = [made_for(cls) for cls in (effects["white_noise"], effects["littrow_error"], steps["track_opd"])]
    assert found == ["", "shs", "pem"]


def test_kinds_of_values_are_in_plain_words():
    class Example(twin.Settings):
        count: int = 1
        corner: tuple[float, float] = (0.0, 1.5)
        lines: tuple[twin.quantities.Position, ...] = ()
        points: tuple[tuple[twin.quantities.Duration, twin.quantities.Fraction], ...] = ()
        rates: tuple[twin.quantities.Frequency, ...] = (2.0,)

    assert [(row.kind, row.default) for row in parameters(Example)] == [
        ("a whole number", "1"),
        ("a pair of numbers", "[0.0, 1.5]"),
        ("a list of wavenumbers or wavelengths", ""),
        ("a list of pairs: a time and a fraction", ""),
        ("a list of frequencies", "[2 Hz]"),
    ]
