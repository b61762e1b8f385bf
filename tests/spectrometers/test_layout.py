"""The types stand apart, and the tree stays easy to read."""

import ast
import graphlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.effects.examples import TYPES, instrument
from tests.support import ROOT, blackbody
from twin.core.discovery import find_modules
from twin.io.yaml import dump_yaml

OPTIONAL = ["stepped_mirror", "pem", "shs"]
RUN = """
import sys, twin
from twin.cli.main import app
assert twin.__file__.startswith(sys.argv[1]) and sys.argv[2] not in twin.plugins("instrument")
assert all(twin.plugins(kind) for kind in ("source", "effect", "step", "metric", "reader"))
for file in sys.argv[3:]:
    result = twin.run(file)
    assert result.metrics["default"]["snr"]["spectrum_theory"]["value"] > 1 and "<img" in result.report()
"""


@pytest.mark.parametrize("gone", OPTIONAL)
@pytest.mark.slow
def test_the_other_types_run_without_one(gone, tmp_path):
    shutil.copytree(ROOT / "twin", tmp_path / "copy/twin")
    shutil.rmtree(tmp_path / "copy/twin/spectrometers" / gone)
    kinds = [kind for kind in ("michelson", *OPTIONAL) if kind != gone and kind in TYPES]
    for kind in kinds:
        keys = {"instrument": instrument(kind, {"white_noise": {"snr": 1000}}), "source": [blackbody(900)]}
        Path(f"{kind}.yaml").write_text(dump_yaml(keys | {"metrics": [{"snr": {"repeats": 2}}]}))
    command = [sys.executable, "-c", RUN, tmp_path / "copy", gone, *(f"{kind}.yaml" for kind in kinds)]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path / "copy")}, check=True)
    assert len(kinds) == 3


def test_no_module_imports_itself_by_way_of_others():
    """Imports within functions, and those for types alone, count too."""
    modules, graph = find_modules("*"), {}
    for name, file in modules.items():
        nodes = [node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        named = [[node.module, *(f"{node.module}.{each.name}" for each in node.names)] for node in nodes]
        graph[name] = {each for some in named for each in some if each in modules} - {name}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def test_no_folder_is_crowded():
    folders = {file.parent for file in find_modules("*").values()}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > 25] == []
