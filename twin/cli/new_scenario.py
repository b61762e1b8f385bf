"""`twin new`."""

import json
import os
from pathlib import Path

from twin.cli.terminal import say
from twin.core.errors import InputError
from twin.core.writing import write_file
from twin.io.files import read_text
from twin.io.yaml import MAX_BYTES
from twin.scenario.bundled import bundled, find
from twin.scenario.loading import load_scenario


def _copy(template: str, target: Path) -> str:
    source = find("scenarios", template)
    scenario = load_scenario(source)
    own = {source.resolve(), *bundled("instruments").values()}
    if set(scenario.input_files()) <= own or source.resolve().parent == target.resolve().parent:
        return read_text(source, MAX_BYTES)
    note = f"# A copy of {source.name} with all values resolved, since its relative paths would not work here."
    return f"{note}\n{scenario.to_yaml()}"


def write(name: str, template: str | None) -> None:
    target = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    if template is None:
        text = Path(__file__).with_name("new_scenario.yaml").read_text(encoding="utf-8")
        text = text.replace("NAME", json.dumps(target.stem, ensure_ascii=False), 1)
    else:
        text = _copy(template, target)
    if os.path.lexists(target):
        raise InputError("the file exists already", "Choose another name.", place=str(target))
    write_file(target, text)
    say(f"Wrote {target}. Edit it, and then run it with: twin run {target}")
