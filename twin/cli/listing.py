"""`twin list`."""

import inspect
from pathlib import Path

from twin.cli.terminal import pairs, say
from twin.core.errors import InputError, choices, shown
from twin.core.registry import BUILT_IN, lookup, plugins
from twin.io.yaml import read_yaml
from twin.numerics.line_shape import relative_fwhm
from twin.numerics.windows import WINDOWS
from twin.scenario.bundled import bundled
from twin.scenario.parameter_docs import made_for, parameters, summary

KINDS = ("scenario", *BUILT_IN, "window")


def _files(kind: str) -> dict[str, Path]:
    return bundled("scenarios") if kind == "scenario" else bundled("instruments") if kind == "instrument" else {}


def _title(path: Path) -> str:
    document = read_yaml(path)
    return str(document.get("name") or document.get("description", ""))


def _entries(kind: str) -> dict[str, str]:
    if kind == "window":
        return {name: f"line width (FWHM): {relative_fwhm(name):.4f}/(2·max_opd)" for name in WINDOWS}
    entries = {name: _title(path) for name, path in _files(kind).items()}
    prefix = "type: " if kind == "instrument" else ""
    return entries | {prefix + name: summary(cls) for name, cls in (plugins(kind) if kind in BUILT_IN else {}).items()}


def _show_plugin(kind: str, name: str) -> None:
    cls = lookup(kind, name)
    say(f"{name} ({kind})\n\n{inspect.cleandoc(cls.__doc__ or '')}\n")
    if owner := made_for(cls):
        say(f"It is made for the instrument type `{owner}`.\n")
    lines = {}
    for parameter in parameters(cls):
        default = {"": "", "required": "; required"}.get(parameter.default, f"; default {parameter.default}")
        lines[parameter.name] = f"{parameter.meaning} [{parameter.kind}{default}]".strip()
    pairs(lines or {"It has no keys.": ""}, "  ")
    for paper in cls.cites:
        say(f"\nCite: {paper}")


def show(kind: str | None, name: str | None) -> None:
    if kind is None:
        for each in KINDS:
            names = WINDOWS if each == "window" else [*_files(each), *(plugins(each) if each in BUILT_IN else ())]
            pairs({f"{each}s".ljust(11): ", ".join(names)})
        say("\n`twin list effects` describes each effect, and `twin list effects white_noise` gives the keys of one.")
        say("The other kinds work in the same way.")
        return
    kind = kind.removesuffix("s")
    if kind not in KINDS:
        raise InputError(f"unknown kind {shown(kind)}", choices(kind, [f"{each}s" for each in KINDS]))
    if name is None:
        pairs(_entries(kind))
    elif name in _files(kind):
        say(_files(kind)[name].read_text(encoding="utf-8"))
    elif kind in BUILT_IN and name in plugins(kind):
        _show_plugin(kind, name)
    elif name in (entries := _entries(kind)):
        pairs({name: entries[name]})
    else:
        raise InputError(
            f"unknown {kind} {shown(name)}", choices(name, [entry.removeprefix("type: ") for entry in entries])
        )
