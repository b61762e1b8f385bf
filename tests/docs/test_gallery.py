"""The gallery's scripts run as a user runs them, and their pages and notebooks are up to date."""

import os
import re
import subprocess
import sys
from decimal import Decimal

import jupytext
import pytest

from tests.docs.gallery import GALLERY, NAMES, notebook_of, page_of
from tests.support import ROOT

STALE = "Run `python -m tests.docs.gallery {}`."
PRINTED = re.compile(r"\n\n```text\n(.*?)\n```", re.DOTALL)
PICTURE = re.compile(r"\n\n!\[.+\]\((.+)\)")
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
WARNING = re.compile(r"^.*:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)  # with its place and its line of source


def page(name):
    return (GALLERY / f"{name}.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_script_prints_what_its_page_shows(name):
    """Each script asserts its closed form. A warning that the page does not show is a difference too."""
    command = [sys.executable, "-u", "-X", "utf8", "-W", "ignore:FigureCanvasAgg", GALLERY / f"{name}.py"]
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
    assert done.returncode == 0, done.stdout
    printed, shown = WARNING.sub(r"\1", done.stdout), "\n".join(PRINTED.findall(page(name)))
    assert NUMBER.search(shown)
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), STALE.format(name)
    for now, then in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        last_digit = 10.0 ** Decimal(then).as_tuple().exponent
        assert float(now) == pytest.approx(float(then), rel=0.002, abs=1.01 * last_digit), STALE.format(name)


@pytest.mark.parametrize("name", NAMES)
def test_the_page_and_the_notebook_hold_the_scripts_cells(name):
    cells = notebook_of(name).cells
    assert PICTURE.sub("", PRINTED.sub("", page(name))) == page_of(name, [""] * len(cells)), STALE.format(name)
    assert jupytext.read(GALLERY / f"{name}.ipynb").cells == cells, STALE.format(name)


def test_the_index_shows_each_example_and_no_picture_is_left_over():
    index = page("index")
    for name in NAMES:
        assert f"[{page(name).splitlines()[0].removeprefix('# ')}]({name}.md)" in index
        assert set(PICTURE.findall(index)) & set(PICTURE.findall(page(name))), name
    shown = {GALLERY / picture for name in NAMES for picture in PICTURE.findall(page(name))}
    assert shown == set(GALLERY.glob("images/*"))
