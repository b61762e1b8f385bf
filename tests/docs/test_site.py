"""The manual as a site. Sphinx itself warns of a page that nothing links to, and of a link that leads nowhere."""

import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads = {""}, set(), set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        if target := found.get("href") or found.get("src"):
            (self.links if tag == "a" else self.loads).add(target)


def test_it_builds_without_a_warning_and_needs_no_network(tmp_path):
    if not os.environ.get("CI"):
        pytest.importorskip("myst_parser", reason="the site needs the extra `docs`")
    command = [sys.executable, "-m", "sphinx", "-W", "--quiet", ROOT / "docs", tmp_path / "site"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    pages = {path: Page(path) for path in (tmp_path / "site").resolve().rglob("*.html")}
    for path, page in pages.items():
        assert [target for target in page.loads if urlsplit(target).netloc] == [], path
        for link in map(urlsplit, page.links | page.loads):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.is_file(), f"{path}: {link.path}"
                assert target not in pages or unquote(link.fragment) in pages[target].ids, f"{path}: {link.geturl()}"

    assert "<math" in (tmp_path / "site/explanations/forward-model.html").read_text("utf-8")
    assert re.search(r'"nesr"', (tmp_path / "site/searchindex.js").read_text("utf-8"))
