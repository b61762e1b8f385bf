"""The report that other processes make for the command."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

PROGRAM = """
import os, sys, warnings
import psutil
from tests.support import scenario
from twin.api.runs import run
from twin.report.figures import in_report
from twin.report.forked import ordered_report, report_process

@in_report(99)
def troubled(tree):
    if tree.attrs["name"] == "warns":
        warnings.warn("from a figure")
    if tree.attrs["name"] == "dies":
        os._exit(1)
    yield from ()

result, pages = run(scenario(metrics=[])), {}
for name in ("warns", "dies", "plain"):
    result.tree.attrs["name"] = name
    with report_process() as order:
        order(result.tree)
        pages[name] = ordered_report(result.tree)
    assert not psutil.Process().children()
assert "matplotlib" not in sys.modules
assert pages == {"warns": None, "dies": None, "plain": result.report()}
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there does the command fork")
def test_the_page_is_the_same_and_any_trouble_is_left_to_the_main_process():
    environment = os.environ | {"TWIN_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
