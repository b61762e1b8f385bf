"""Each page of the manual is followed from top to bottom, in one folder."""

import re
import shlex
from pathlib import Path

import pytest

import twin
from tests.docs.reduced import options
from tests.docs.users_files import provide
from tests.support import ROOT
from twin.core.registry import module_name
from twin.io.yaml import read_yaml

DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    page.relative_to(DOCS).as_posix(): page for page in sorted(DOCS.rglob("*.md")) if "_build" not in page.parts
}
BLOCK = re.compile(r"```(python|yaml|sh)\n(.*?)```", re.DOTALL)
INSTALL = "python3 -m venv"  # `.ci/run` runs one such line, and test_install.py does what the other does
SHORTER = {"papers/spencer2005": "papers/spencer2005_quick"}


def text_of(name):
    return PAGES[name].read_text("utf-8")


def run_yaml(text, cli):
    """A block whose first line names a file is that file; a whole scenario must be valid."""
    named = re.match(r"# (\S+\.yaml)\n", text)
    path = Path(named[1] if named else "block.yaml")
    path.write_text(text, "utf-8")
    assert read_yaml(path)
    if re.search("^source:", text, re.MULTILINE):
        status, _, errors = cli("check", path)
        assert status == 0, errors


def run_commands(text, cli):
    for line in text.replace("\\\n", " ").splitlines():
        if line.startswith((INSTALL, "#")):
            continue
        program, *words = (SHORTER.get(word, word) for word in shlex.split(line, comments=True))
        assert program == "twin", f"the test cannot run: {line}"
        status, _, errors = cli(*words, *options(words[1] if len(words) > 1 else None))
        assert status == 0, f"{line}\n{errors}"


@pytest.mark.filterwarnings("ignore::twin.TwinWarning")
@pytest.mark.parametrize("name", [name for name in PAGES if "gallery/" not in name and BLOCK.search(text_of(name))])
@pytest.mark.slow
def test_commands_and_snippets_run(name, cli, own_plugins, monkeypatch, request):
    monkeypatch.setenv("MPLBACKEND", "agg")
    earlier = ""
    for index, (language, text) in enumerate(BLOCK.findall(text_of(name))):
        provide(text, lambda: request.getfixturevalue("data"))
        if language == "python":
            # A block that imports nothing goes on from the one before, as a notebook's cell does.
            snippet = Path(f"snippet{index}.py").resolve()
            snippet.write_text(text if "import " in text else earlier + text, "utf-8")
            twin.load_plugin(snippet)  # raises if it fails
            earlier = f"from {module_name(snippet)} import *\n"
        else:
            (run_yaml if language == "yaml" else run_commands)(text, cli)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(name)):
        page = PAGES[name].parent / target if target else PAGES[name]
        assert page.exists(), target
        assert not anchor or anchor in anchors(page), f"{target}#{anchor}"


@pytest.mark.parametrize("name", PAGES)
def test_the_tests_and_benchmarks_that_a_page_names_exist(name):
    for path, function in re.findall(r"\b(tests/[\w/]+\.py)(?:::(?:\w+::)?(\w+))?", text_of(name)):
        assert (ROOT / path).is_file(), path
        assert not function or re.search(rf"(def|class) {function}\b", (ROOT / path).read_text("utf-8")), function
    for benchmark in re.findall(r"(?:[Bb]enchmark\s`|-m tests\.benchmarks )([a-z_]+)", text_of(name)):
        assert (ROOT / f"tests/benchmarks/{benchmark}.py").is_file(), benchmark
