"""Every quick row holds its limit, and stands on the page as it comes out now."""

import re

import pytest

from tests.support import ROOT
from tests.validation import CHECKS, PAPERS, SECTIONS, page
from tests.validation.__main__ import main
from tests.validation.rows import (
    DISAGREES,
    GAPS,
    IN_RANGE,
    REPRODUCED,
    SLIP,
    UNMATCHED,
    at_most,
    claim,
    curve,
    number,
    numbers,
    printed,
    scalar,
)
from tests.validation.section import load

QUICK = [
    pytest.param(name, check, id=f"{name}-{check.rows.__name__}")
    for name in SECTIONS
    for check in load(name).checks
    if not check.slow
]


@pytest.mark.parametrize(("name", "check"), QUICK)
def test_a_check(name, check, request):
    if check.needs:
        request.getfixturevalue("data")
    rows = list(check.rows())
    assert rows
    assert not [f"{row.what}: {row.ours}, {row.verdict}" for row in rows if not row.holds]
    stated = {cells[0]: cells for cells in page.cells(page.written()[name])}
    for row in rows:
        remedy = f"{row.what}: the page is out of date; run `python -m tests.validation {name}`"
        assert row.what in stated, remedy
        _, theirs, ours, *rest = stated[row.what]
        assert rest == [row.verdict, row.why], remedy
        assert numbers(theirs) == pytest.approx(numbers(row.theirs), rel=1e-3), remedy
        # A figure of two digits may round the other way.
        assert numbers(ours) == pytest.approx(numbers(row.ours), rel=0.1, abs=row.slack), remedy


def test_the_pages_have_every_section_with_its_present_text():
    parts = page.written()
    assert tuple(parts) == SECTIONS
    for name, text in page.pages(parts).items():
        assert (page.FOLDER / name).read_text("utf-8") == text, "run `python -m tests.validation pem`"
    for name, text in parts.items():
        whats = [cells[0] for cells in page.cells(text)]
        assert load(name).introduction() in text
        assert len(set(whats)) == len(whats) > 0


def test_no_limit_is_left_out_of_the_tests():
    assert not [check for name in CHECKS for check in load(name).checks if check.slow]


def test_each_difference_from_a_paper_has_a_verdict_and_one_sentence_of_reason():
    rows = [row for name in PAPERS for row in page.cells(page.written()[name])]
    assert sum(page.counts(page.written())) == sum(row[3] != UNMATCHED for row in rows)
    for what, _, _, verdict, why in rows:
        assert verdict not in GAPS or (why.endswith(".") and not re.search(r"\. [A-Z]", why)), what


def test_the_readme_states_how_many_published_results_are_reproduced():
    assert page.score(page.written()) in " ".join((ROOT / "README.md").read_text("utf-8").split())


def test_a_named_section_rewrites_its_own_part_and_missing_files_are_named(tmp_path, monkeypatch, capsys):
    before, name = page.written(), "forward_model"
    monkeypatch.setattr(page, "FOLDER", tmp_path)
    page.write(before | {name: page.part(name, [])})
    monkeypatch.setenv("TWIN_REFERENCE_DATA", str(tmp_path / "none"))
    assert main(["gases", name]) == 2
    assert "lines/CO.par" in capsys.readouterr().err
    assert len(page.cells(page.written()[name])) == len(page.cells(before[name]))
    assert page.written() | {name: ""} == before | {name: ""}


def test_verdicts_follow_from_the_numbers():
    verdicts = [printed("", "0.120", ours).verdict for ours in (0.1204, 0.1206, [0.1, 0.2], [0.13, 0.2])]
    assert verdicts == [REPRODUCED, DISAGREES, IN_RANGE, DISAGREES]
    assert [claim("", "", "", holds, (SLIP, "Why.")).cells[3:] for holds in (1, 0)] == [
        [REPRODUCED, ""],
        [SLIP, "Why."],
    ]
    assert [scalar("", ours, 100, rel=0.01).holds for ours in (100.9, 98.9, float("nan"))] == [True, False, False]
    assert not curve("", [0, float("nan")], 0, by="", within=1).holds
    assert at_most("", 0.3, 0.2, theirs="").verdict == "**beyond 0.2**"
    assert [number(each) for each in (0.0123, -1.2e-4, 1300, 9.96)] == ["0.012", "−1.2e-4", "1300", "10"]
