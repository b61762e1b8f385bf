"""The first tutorial shows what its commands really print."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT

PAGE = (ROOT / "docs/tutorials/gas-analyser.md").read_text("utf-8")


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


@pytest.mark.slow
def test_each_line_that_is_shown_is_printed(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    blocks, printed = re.findall(r"```(yaml|sh|text)\n(.*?)```", PAGE, re.DOTALL), ""
    assert [language for language, _ in blocks] == ["yaml", *["sh", "text"] * 5]
    for language, text in blocks:
        if language == "yaml":
            Path("analyser.yaml").write_text(text, "utf-8")
        elif language == "sh":
            status, printed, errors = cli(*shlex.split(text)[1:])
            assert status == 0, errors
        else:
            assert [line for line in lines(text) if line not in lines(printed)] == [], printed
