"""The validation pages. A section is rewritten on its own, and the overview is counted from the text of the others."""

import re
from collections import Counter

from tests.support import ROOT
from tests.validation import CHECKS, PAPERS, prose
from tests.validation.rows import GAPS, IN_RANGE, REPRODUCED
from tests.validation.section import load

FOLDER = ROOT / "docs"
OVERVIEW, CHECKS_PAGE, PAPERS_PAGE = "validation.md", "validation-checks.md", "validation-papers.md"
COUNTED = (REPRODUCED, IN_RANGE, *GAPS)


def _table(head, rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |" for cells in (head, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(head), *lines[1:]])


def part(name, rows):
    section, (theirs, why) = load(name), ("The paper", "Reason") if name in PAPERS else ("Reference", "Note")
    table = _table(("What", theirs, "Ours", "Verdict", why), [row.cells for row in rows])
    return f"## {section.title}\n\n{section.introduction()}\n\n{table}\n"


def written():
    """The text of each section as it stands on its page, by name."""
    names, found = {f"## {load(name).title}": name for name in (*CHECKS, *PAPERS)}, {}
    for path in filter(lambda path: path.exists(), (FOLDER / CHECKS_PAGE, FOLDER / PAPERS_PAGE)):
        for text in re.split(r"^(?=## )", path.read_text("utf-8"), flags=re.M):
            if name := names.get(text.partition("\n")[0]):
                found[name] = text.strip() + "\n"
    return found


def cells(text):
    """The rows of one section."""
    lines = [line for line in text.splitlines() if line.startswith("|")][2:]
    return [[cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def counts(parts, names=PAPERS):
    """How many rows of these papers have each verdict of COUNTED. A rule that holds within its limit is reproduced."""
    verdicts = (row[3] for name in names for row in cells(parts.get(name, "")))
    found = Counter(REPRODUCED if verdict.startswith("within") else verdict for verdict in verdicts)
    return [found[verdict] for verdict in COUNTED]


def score(parts):
    """The sentence that the overview and the README share."""
    found = counts(parts)
    return prose.SCORE.format(compared=sum(found), reproduced=found[0])


def _link(name, page):
    anchor = re.sub(r"[^\w -]", "", load(name).title.lower()).replace(" ", "-")
    return f"[{load(name).title}]({page}#{anchor})"


def pages(parts):
    """The text of each page, by file name, from the sections' `parts`."""
    tally = {_link(name, PAPERS_PAGE): counts(parts, [name]) for name in PAPERS} | {"All": counts(parts)}
    head = ("Paper", "Compared", *(verdict.strip("*").capitalize() for verdict in COUNTED))
    papers = _table(head, [[title, *map(str, [sum(found), *found])] for title, found in tally.items()])
    contents = "\n".join(f"- {_link(name, '')}" for name in CHECKS)
    return {
        OVERVIEW: prose.OVERVIEW.format(score=score(parts), papers=papers),
        CHECKS_PAGE: "\n".join([prose.CHECKS.format(contents=contents), *filter(None, map(parts.get, CHECKS))]),
        PAPERS_PAGE: "\n".join([prose.PAPERS, *filter(None, map(parts.get, PAPERS))]),
    }


def write(parts):
    for name, text in pages(parts).items():
        (FOLDER / name).write_text(text, "utf-8", newline="\n")
