"""The one reader of numeric text tables.

It takes any usual encoding and separator, decimal commas, quotes, title rows, comments, footers and columns of
remarks. Where a file can be read in two ways, it says so instead of choosing.

NumPy or pandas reads the rows where they are plain. They must be told the separator and which lines to skip, and
finding those is most of the work here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from twin.core import Array, InputError, blame, require_memory, shown, warn
from twin.io.files import read_long_text, translated
from twin.io.tables.cells import MEND_ROW, is_meant_as_number, is_number, numbers
from twin.io.tables.lines import WIDE as WIDE
from twin.io.tables.lines import Lines, plain_numbers
from twin.io.tables.plausibility import are_numbered_titles, count_below, is_one_column, settings_above
from twin.io.tables.rows import (
    COUNT,
    PERCENT_FIRST,
    Shape,
    end_of_rows,
    first_row,
    is_blank,
    is_content,
    no_table,
    shape_of,
    title_cells,
)
from twin.io.tables.titles import titles_from_keys, titles_of, unit_in, with_unit

MAX_BYTES = 200_000_000

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CLEAN = _FULL_WIDTH | str.maketrans({"−": "-", **dict.fromkeys("\xa0\u202f\u2009\u3000", " ")})


@dataclass(frozen=True, eq=False)
class Table:
    values: Array
    """(rows, columns), without any columns of remarks."""
    titles: tuple[str, ...]
    """One per column; empty where the file has none."""
    lines: Array | None = None
    """The line of each row in its file, counted from 1. None for an array."""
    empty_line: int | None = None
    """The first line between two rows that has only empty cells."""
    stated_rows: int | None = None
    """The count of the rows that a footer gives."""
    skips_columns: bool = False
    """Whether the file has columns of text, or empty ones, before one of numbers."""
    row_titles: tuple[str, ...] = ()
    """The text before the numbers of each row, in a table of a few long rows."""

    def unit(self, column: int) -> str | None:
        """The unit in a title such as `wavelength (nm)`, `x [cm]` or `time / s`."""
        return unit_in(self.titles[column])

    def label(self, column: int) -> str:
        """A column as messages name it."""
        return shown(self.titles[column], 30) if self.titles[column] else str(column + 1)

    def warn_if_miscounted(self, given: Sequence[str], found: Sequence[int]) -> None:
        """For columns that a user chose by number, who may have counted those of text too."""
        if self.skips_columns and found and any(item[:1].isdecimal() and item not in self.titles for item in given):
            warn(
                f"Only columns of numbers are counted, so column {found[0] + 1} is the one that starts with "
                f"{self.values[0, found[0]]:g}. `twin inspect` lists them. A title is safer than a number."
            )


def row_name(index: int, lines: Array | None) -> str:
    """A row as messages name it."""
    return f"row {index + 1}" if lines is None else f"line {lines[index]} (row {index + 1} of the numbers)"


def empty_row(line: int) -> InputError:
    return InputError(
        f"line {line} has no value, and no axis tells whether a sample is missing there",
        f"If none is, delete the line. If one is: {MEND_ROW[0].lower()}{MEND_ROW[1:]}",
    )


def read_table(path: Path) -> Table:
    status = path.stat()
    return _read_table(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _read_table(path: Path, modified: int, size: int) -> Table:
    with blame(place=str(path)):
        require_memory(30 * min(size, MAX_BYTES), "reading this table", "Save it as a .npy array.")
        table = parse_table(read_long_text(path, MAX_BYTES), str(path))
    table.values.flags.writeable = False
    return table


def parse_table(text: str | bytes, origin: str) -> Table:
    """The table in a `text`, which may be given as bytes if it is ASCII. Errors name its `origin`."""
    lines = Lines(text if isinstance(text, bytes) else translated(text, _CLEAN).encode(errors="replace"))
    shape = shape_of(lines, origin)
    first = first_row(lines, shape, origin)
    end = end_of_rows(lines, first, shape)
    above = [line for line in lines[:first] if not is_blank(line) and not line.startswith("```")]
    titles = titles_of([title_cells(line, shape) for line in above[-5:]], len(shape.used))
    titles = (len(titles) == 2 and titles_from_keys(above)) or titles
    values, units = plain_numbers(lines, first, end, shape), [""] * len(titles)
    if values is None:
        values, units = numbers(_rows(lines[first:end], first, shape, origin), shape.separator, origin)
    if len(values) < 2 and values.size < WIDE:
        raise no_table(origin)
    with blame(place=f"{origin}:{first + 1}"):
        is_plain = shape.separator == "," and not any(titles) and not any(lines.hold(x, first, end) for x in '."')
        if is_plain and is_one_column(body := lines[first:end], values):
            return parse_table("\n".join([*lines[:first], *(x.replace(",", ".") for x in body)]), origin)
        if above and PERCENT_FIRST.match(above[-1]) and any(titles) and values[:, 0].max() < 2:
            raise InputError(
                f"the % in {shown(above[-1], 30)} may mean percent, or start a comment",
                "For percent, write it like `transmittance (%)`. For a fraction, remove it.",
            )
        places = np.arange(first + 1, end + 1)
        places = places if len(places) == len(values) else places[list(map(is_content, lines[first:end]))]
        table = _without_margins(Table(values, tuple(map(with_unit, titles, units)), places))
    assert table.lines is not None
    empty = first if first and lines[first - 1].strip() == '""' and len(titles) == 1 else None
    empty = empty or _empty_line(lines, table.lines, len(titles))
    if empty and len(titles) == 1:
        with blame(place=f"{origin}:{empty}"):
            raise empty_row(empty)
    stated = next((int(found[1]) for found in map(COUNT.match, lines[end:]) if found), None)
    if shape.used[0] and len(table.values) < WIDE <= len(titles):
        starts = (shape.split(lines[number - 1])[: shape.used[0]] for number in table.lines)
        table = replace(table, row_titles=tuple(" ".join(cells).strip() for cells in starts))
    return replace(table, empty_line=empty, stated_rows=stated, skips_columns=shape.used[-1] >= len(shape.used))


def _without_margins(table: Table) -> Table:
    """Without the first and last rows that are numbers, but no data."""
    values, titles = table.values, table.titles
    assert table.lines is not None
    with np.errstate(all="ignore"):
        start = settings_above(values)
        if not start and not any(titles) and are_numbered_titles(values):
            start, titles = 1, tuple(f"{value:g}" for value in values[0])
        rows = slice(start, len(values) - count_below(values[start:]))
    return Table(values[rows], titles, table.lines[rows])


def _empty_line(lines: Lines, numbered: Array, width: int) -> int | None:
    """The first line between two rows that may stand for a lost one. A spreadsheet saves an empty cell that way."""
    if not len(numbered) or numbered[-1] - numbered[0] < len(numbered):
        return None
    jumps = np.flatnonzero(np.diff(numbered) > 1)
    spacing = np.diff(jumps, prepend=-1)
    if len(jumps) > 2 and not np.ptp(spacing) and not np.ptp(np.diff(numbered)[jumps]):
        return None  # double spacing, or blocks of one length
    for jump in jumps:
        for number in range(numbered[jump] + 1, numbered[jump + 1]):
            line = lines[number - 1]
            if (is_blank(line) and (width == 1 or line.strip(" "))) or (width == 1 and is_number(line.strip("# "))):
                return number
    return None


def _rows(lines: list[str], first: int, shape: Shape, origin: str) -> dict[int, list[str]]:
    """The cells that hold numbers, by line."""
    rows = {n: shape.split(line) for n, line in enumerate(lines, first + 1) if is_content(line)}
    for n, cells in rows.items():
        filled = shape.filled(cells)
        if re.match(r"[^\W\d_]{3}", cells[0] if cells else "") and not any(map(is_meant_as_number, cells)):
            raise InputError(
                f"the text {shown(lines[n - first - 1].strip(), 30)} stands between rows of numbers",
                "If it is a remark, start it with #. If a second table follows, give each a file of its own. If it "
                "stands for a value, put that in.",
                place=f"{origin}:{n}",
            )
        if filled != shape.used:
            raise InputError(
                f"this row has {len(filled)} values, and the table has {len(shape.used)} columns",
                MEND_ROW
                if len(filled) < len(shape.used)
                else "Start a remark with #. A decimal comma needs ';' between columns.",
                place=f"{origin}:{n}",
            )
    return {n: [cells[index] for index in shape.used] for n, cells in rows.items()}
