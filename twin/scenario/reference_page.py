"""The reference of keys and plugins, in Markdown, from their own declarations."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from twin.core.registry import plugins
from twin.numerics.line_shape import relative_fwhm
from twin.numerics.windows import FAMILIES, WINDOWS
from twin.scenario.parameter_docs import Parameter, made_for, parameters, summary
from twin.scenario.schema import Scenario, View

_GENERAL = (
    "A general {kind} belongs to no single instrument type. Each other {kind} is made for the type that is named."
)
_INTRODUCTIONS = {
    "scenario": "A scenario is a YAML file that says which instrument measures which light, and how it is processed.",
    "instrument": "An instrument type is a kind of spectrometer. The key `instrument.type` chooses it.",
    "source": "A source is one layer of the light path: it emits or absorbs light. List the layers under `source`, "
    "in the order in which the light passes them.",
    "effect": "An effect is an error or a noise of the instrument. Name the effects under `instrument.effects`. "
    f"{_GENERAL} If a type cannot have an effect, `twin check` says so.",
    "step": "A step is one stage of the processing that turns raw data into spectra. "
    f"List the steps of each pipeline under `pipelines`. {_GENERAL}",
    "metric": "A metric scores the result of a pipeline. List the metrics under `metrics`. "
    f"Requirements and sweeps name its results as `METRIC.FIELD`. {_GENERAL}",
    "reader": "A reader opens one format of measured file. fts-twin chooses the reader by itself.",
    "window": "A window (apodization function) tapers the interferogram. "
    "This lowers the side lobes of the line shape, and makes the line wider.",
}
_TITLES = {kind: f"{kind.capitalize()}s" for kind in _INTRODUCTIONS} | {
    "scenario": "Scenario files",
    "instrument": "Instrument types",
}
_HOW_TO_READ = """## How to read the tables

- A dotted key is nested: `acquisition.scans` is the key `scans` under `acquisition`.
- A physical value needs its unit, and any unit of the right kind will do: `0.5 cm` or `5 mm`.
- A key marked "required" must be given whenever the group that holds it is given.
- A key with an empty default may be left out. The last column then says what happens.

These pages are generated from the code that checks a scenario. `twin list KIND NAME` shows one entry in the terminal.
`twin reference` prints all entries, with those of your own plugins."""


def escaped(text: str) -> str:
    """The `text` as Markdown. Outside code, equations must not turn into emphasis or tags."""
    parts = text.split("`")
    parts[::2] = [part.replace("*", r"\*").replace("<", "&lt;") for part in parts[::2]]
    return "`".join(parts)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table with these column `titles`. It is empty if there are no `rows`."""
    lines = ["| " + " | ".join(escaped(cell).replace("|", r"\|") for cell in row) + " |" for row in (titles, *rows)]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]]) if lines[1:] else ""


def _first_sentence(text: str) -> str:
    return re.split(r"(?<!\bal\.)(?<=\.) (?=[A-Z`]|fts-twin)", text)[0]


def _keys(rows: Iterable[Parameter]) -> str:
    def default(row: Parameter) -> str:
        return row.default if row.default in ("", "required") else f"`{row.default}`"

    cells = ([f"`{row.name}`", row.kind, default(row), row.meaning] for row in rows)
    return table(["Key", "Value", "Default", "Meaning"], cells)


def _grouped(rows: Sequence[Parameter], title: str) -> Iterator[str]:
    """One table of the outermost keys, and then a section for each group of keys."""
    groups = dict.fromkeys(row.name.partition(".")[0] for row in rows if "." in row.name)
    yield f"## {title}"
    outer = [row for row in rows if "." not in row.name]
    yield re.sub(rf"(?m)^\| `({'|'.join(groups)})`", r"| [`\1`](#\1)", _keys(outer))
    for group in groups:
        yield f"### `{group}`"
        yield _keys(row for row in rows if row.name.startswith(f"{group}."))


def _scenario() -> Iterator[str]:
    yield from _grouped(parameters(Scenario), "Keys of a scenario")
    yield "## Keys of a view"
    yield "Each entry of `views` is a list of sources, or a group of these keys."
    yield _keys(parameters(View))


def _entry(name: str, cls: Any, shared: Sequence[Parameter]) -> Iterator[str]:
    yield f"## `{name}`"
    yield escaped(inspect.cleandoc(cls.__doc__ or ""))
    if owner := made_for(cls):
        yield f"It is made for the instrument type `{owner}`."
    yield _keys(row for row in parameters(cls) if row not in shared) or "It has no keys."
    if fields := getattr(cls, "fields", None):
        named = (f"`{field}`" + (f" (`{unit}`)" if unit not in (None, "1") else "") for field, unit in fields.items())
        yield f"Fields: {', '.join(named)}."
    yield from (f"Cite: {paper}." for paper in cls.cites)


def _plugins(kind: str) -> Iterator[str]:
    known = dict(sorted(plugins(kind).items(), key=lambda entry: made_for(entry[1])))
    typed = any(map(made_for, known.values()))
    rows = [
        [f"[`{name}`](#{name})", *[made_for(cls) or "general"] * typed, _first_sentence(summary(cls))]
        for name, cls in known.items()
    ]
    yield table([kind.capitalize(), *["Instrument type"] * typed, "Summary"], rows)
    each = [parameters(cls) for cls in known.values()] if kind == "instrument" else [[]]
    shared = [row for row in each[0] if all(row in own for own in each)]
    if shared:
        yield from _grouped(shared, "Keys of every type")
    for name, cls in known.items():
        yield from _entry(name, cls, shared)


def _windows() -> Iterator[str]:
    yield (
        "The table gives the full width at half maximum (FWHM) of each window's line shape, in units of 1/(2L). "
        "L is the largest optical path difference. With L = 0.5 cm, the numbers are the widths in cm⁻¹."
    )
    yield table(["Window", "FWHM × 2L"], ([f"`{name}`", f"{relative_fwhm(name):.4f}"] for name in WINDOWS))
    yield "A bare number, such as `1.4`, stands for the Norton–Beer window with that number."
    for family, (_, meaning, (least, most)) in FAMILIES.items():
        yield f"`{family}_N` sets the window's parameter: N is {meaning}, from {least:g} to {most:g}."


def _page(kind: str) -> str:
    body = _scenario() if kind == "scenario" else _windows() if kind == "window" else _plugins(kind)
    return "\n\n".join(filter(None, [f"# {_TITLES[kind]}", _INTRODUCTIONS[kind].format(kind=kind), *body])) + "\n"


def reference_pages() -> dict[str, str]:
    """The pages of the reference by file name, with every plugin that is installed."""
    files = {kind: "scenario.md" if kind == "scenario" else f"{kind}s.md" for kind in _INTRODUCTIONS}
    rows = ([f"[{_TITLES[kind]}]({file})", _first_sentence(_INTRODUCTIONS[kind])] for kind, file in files.items())
    index = [
        "# Keys and plugins",
        "These pages list every key of a scenario file, and every plugin that a scenario can name.",
        table(["Page", "Subject"], rows),
        _HOW_TO_READ,
    ]
    return {"index.md": "\n\n".join(index) + "\n"} | {file: _page(kind) for kind, file in files.items()}


def reference_manual() -> str:
    """All pages of the reference as one text."""
    return "\n".join(page for name, page in reference_pages().items() if name != "index.md")
