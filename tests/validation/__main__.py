"""Computes the sections of the validation pages, or those named, and rewrites their parts of the pages.

The exit status is 1 if a limit is exceeded, and 2 if a section was left as it stood for want of its files.
"""

import argparse
import sys
import time
import warnings

import twin
from tests.support import reference_data
from tests.validation import SECTIONS, page
from tests.validation.section import load
from twin.core.progress import duration, tell


def computed(section, place):
    rows = []
    for check in section.checks:
        tell(f"{place}: {check.rows.__name__.replace('_', ' ')}")
        with warnings.catch_warnings():
            warnings.simplefilter("once", twin.TwinWarning)
            rows += check.rows()
    return rows


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m tests.validation", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    names = list(dict.fromkeys(parser.parse_args(arguments).sections or SECTIONS))
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    sections, start = {name: load(name) for name in SECTIONS}, time.monotonic()
    skipped, exceeded = [name for name in names if sections[name].missing()], []
    for name in skipped:
        print(f"{name} needs, in {reference_data()}: {', '.join(sections[name].missing())}", file=sys.stderr)
    names = [name for name in names if name not in skipped]
    for index, name in enumerate(names, 1):
        rows = computed(sections[name], f"[{index}/{len(names)}] {name}")
        exceeded += [row for row in rows if not row.holds]
        page.write(page.written() | {name: page.part(name, rows)})
    print(f"Wrote {len(names)} of {len(SECTIONS)} sections to {page.FOLDER} in {duration(time.monotonic() - start)}.")
    for row in exceeded:
        print(f"Beyond its limit: {row.what}: {row.ours}", file=sys.stderr)
    if skipped:
        print(f"Left as they stood: {', '.join(skipped)}. Set TWIN_REFERENCE_DATA to their folder.", file=sys.stderr)
    return 2 if skipped else int(bool(exceeded))


if __name__ == "__main__":
    sys.exit(main())
