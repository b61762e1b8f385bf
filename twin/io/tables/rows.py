"""Finding the rows of numbers among the lines of a text: how they are split, and where they start and end."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from twin.core import InputError
from twin.io.tables.cells import GAP, NUMBER, SPREADSHEET_ERROR, is_meant_as_number, is_number, split_unit

MAX_TITLE_LINES = 5000
COUNT = re.compile(r'[\s"]*(\d{1,9}) +(?:data ?)?(?:points|samples|rows|values|pts|lines)\b', re.IGNORECASE)
"""A line that counts the rows."""

_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:#|//|!|%(?!\s?[TR]?\s*[,;\t])|```)")
_REMARK = re.compile(rf'(?<![#"])(?!{SPREADSHEET_ERROR})#[^"]*$')
PERCENT_FIRST = re.compile(r"\s*%\s?(transm|refle)", re.IGNORECASE)
"""A title in percent, or a comment in the style of MATLAB."""
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[-+(]?[.,]?\d""")
_WORD = re.compile(r"[^\W\d_]{3}")


@dataclass(frozen=True)
class Shape:
    """What the rows of numbers look like."""

    separator: str | None
    """None is white space."""
    used: tuple[int, ...]
    """The cells that hold numbers."""
    remarks: frozenset[int]

    def split(self, line: str) -> list[str]:
        return split_line(_REMARK.sub("", line) if "#" in line else line, self.separator)

    def filled(self, cells: list[str]) -> tuple[int, ...]:
        """The cells that should hold numbers. A remark at the end may be there in some rows only."""
        # Oscilloscopes list their settings to the left of the first rows.
        is_setting = self.used[0] > 1 and bool(cells) and cells[0][:1].isalpha() and not is_meant_as_number(cells[0])
        return tuple(
            index
            for index, cell in enumerate(cells)
            if cell
            and index not in self.remarks
            and (index <= self.used[-1] or is_meant_as_number(cell))
            and not (is_setting and index < self.used[0])
        )


def no_table(origin: str) -> InputError:
    return InputError(
        "there is no table of numbers here",
        "Give two or more rows of numbers, with commas, semicolons, tabs or spaces between them.",
        place=origin,
    )


def is_blank(line: str) -> bool:
    return not re.search(r'[^\s,;|"]', line)


def is_content(line: str) -> bool:
    return not is_blank(line) and not _COMMENT.match(line)


def split_line(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip("\"'") for cell in line.split()]
    if '"' in line and len(line) < 100_000:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("'") for cell in cells]


def shape_of(lines: Sequence[str], origin: str) -> Shape:
    """From rows spread over the second half, where no title can be."""
    spread = lines[:: max(len(lines) // (2000 if len(lines) < 100 * MAX_TITLE_LINES else 400), 1)]
    content = [_REMARK.sub("", line) for line in spread if is_content(line) and re.search(r"\d", line)]
    numeric = list(filter(_STARTS_WITH_NUMBER.match, content))  # a long footer must not outvote a short table
    content = numeric if 4 * len(numeric) >= len(content) and len(numeric) > 4 else content
    content = [line for line in content[len(content) // 2 :] if not COUNT.match(line)]
    sample = content[:: max(len(content) // 40, 1)]
    for separator in (";", "\t", "|", ",", None):
        rows = [split_line(line, separator) for line in sample if _separates(separator, line)]
        kinds = Counter(tuple(i for i, cell in enumerate(cells) if is_meant_as_number(cell)) for cells in rows)
        used = kinds.most_common(1)[0][0] if kinds else ()
        fitting = [cells for cells in rows if used and all(i < len(cells) and is_number(cells[i]) for i in used[:1])]
        if len(fitting) > len(sample) / 2 or (fitting and separator is None):
            remarks = {i for cells in fitting for i, cell in enumerate(cells) if cell and not is_meant_as_number(cell)}
            # Between numbers, words and spaces cannot be told apart.
            if separator is not None or len(remarks - set(used)) <= 1 or min(remarks - set(used)) > used[-1]:
                return Shape(separator, used, frozenset(remarks - set(used)))
    raise no_table(origin)


def _separates(separator: str | None, line: str) -> bool:
    # `1,5 2,5` is two numbers with decimal commas.
    if separator == "," and '"' not in line and re.search(r"(?:^|,)\s*[-+\d.eE]*\d +[-+]?\d[\d.]*(?:,|$)", line):
        return False
    return separator is None or separator in re.sub(r'"[^"]*"', "", line)


def first_row(lines: Sequence[str], shape: Shape, origin: str) -> int:
    """Where the numbers start. Title rows come before, and some of those hold a number too."""
    before: list[tuple[int, list[str]]] = []
    for first, line in enumerate(lines[:MAX_TITLE_LINES]):
        if is_content(line):
            cells = shape.split(line)
            if _is_row(cells, shape) and _is_like_next_row(lines, first, shape):
                break
            before.append((first, cells))
    else:
        raise no_table(origin)
    # A damaged first row is not a title: let it be reported.
    while before and _is_damaged_row(before[-1][1], before[-2][1] if len(before) > 1 else [], shape):
        first = before.pop()[0]
    return _below_settings(lines, first, shape)


def _below_settings(lines: Sequence[str], first: int, shape: Shape) -> int:
    """A few whole numbers may stand above the titles of columns of decimals."""
    rows = {n: shape.split(line) for n, line in enumerate(lines[first : first + 40], first) if is_content(line)}
    titles = [n for n in list(rows)[:20] if _WORD.match(rows[n][0]) and not any(map(is_meant_as_number, rows[n]))]
    if not titles:
        return first
    whole = {n: bool(re.fullmatch(r"\d+([.,]0)?", rows[n][shape.used[-1]])) for n in rows if _is_row(rows[n], shape)}
    above, below = ([whole[n] for n in whole if (n > titles[-1]) == side] for side in (False, True))
    is_heading = above and below and 2 * sum(above) >= len(above) and 4 * sum(below) < len(below)
    return min(n for n in rows if n > titles[-1]) if is_heading else first


def _is_row(cells: list[str], shape: Shape) -> bool:
    return shape.filled(cells) == shape.used and all(is_number(cells[index]) for index in shape.used)


def _is_like_next_row(lines: Sequence[str], first: int, shape: Shape) -> bool:
    """Whether a row with words beside its numbers is like the next, as `16 scans` above one column is not."""
    rows = [shape.split(line) for line in lines[first : first + 20] if is_content(line)][:2]
    if all(NUMBER.fullmatch(cell) for cell in rows[0] if cell) or len(rows) < 2 or not _is_row(rows[1], shape):
        return True
    units = [[split_unit(cells[index])[1] for index in shape.used] for cells in rows]
    return units[0] == units[1] and (len(shape.used) > 1 or len(rows[0]) == len(rows[1]))


def _is_damaged_row(cells: list[str], above: list[str], shape: Shape) -> bool:
    own = [cells[index] for index in shape.used if index < len(cells)]
    if len(shape.used) == 1:
        is_dirty = bool(above) and bool(re.fullmatch(r"\D{1,10}\d+[.,]\d+", " ".join(cells)))
        return is_dirty or (len(cells) == 1 and bool(GAP.fullmatch(cells[0].strip("-"))))
    if len(own) < len(shape.used) or not any(map(NUMBER.fullmatch, own)):
        return False
    # Scans are often titled by their numbers, and `Points,4096` is a title too.
    if NUMBER.fullmatch(own[0]) or GAP.fullmatch(own[0]) or re.search(r"\d[.,]\d{4}", own[0] or own[1]):
        return True
    if re.search(r"\d[.,]\d", own[0]) or (own[0][-1:].isdecimal() and re.search(r"\d[.,]\d{4}", own[1])):
        return True
    return len(above) == len(cells) and all(above) and not any(map(is_number, above)) and "." in "".join(own)


def end_of_rows(lines: Sequence[str], first: int, shape: Shape) -> int:
    """Where the numbers end. A footer may follow, with numbers among its words. A damaged row is no footer."""
    footer: list[int] = []
    last = first
    start = list(filter(is_content, lines[first : first + 20]))[:8]
    is_bare = all(len(shape.split(line)) == 1 for line in start) and bool(re.search(r"\d[.,]\d", " ".join(start)))

    def is_note(line: str) -> bool:
        """Such as `16 scans`, below a column of decimals."""
        return bool(COUNT.match(line) or (is_bare and re.match(r'[\s"]*\d+ +[^\W\d_]{2}', line)))

    for last in range(len(lines) - 1, first - 1, -1):
        if is_content(lines[last]):
            if _is_row(shape.split(lines[last]), shape) and not is_note(lines[last]):
                break
            footer.append(last)
    bare = [n for n in footer if all(map(NUMBER.fullmatch, filter(None, shape.split(lines[n]))))]
    if len(bare) > 1:
        return footer[0] + 1
    is_damaged = (
        footer
        and not is_note(lines[footer[-1]])
        and _is_damaged_last_row(lines[footer[-1]], footer[-1] == last + 1, shape)
    )
    return (footer[-1] if is_damaged else last) + 1


def _is_damaged_last_row(line: str, follows_at_once: bool, shape: Shape) -> bool:
    cells = shape.split(line)
    own = [cells[index] for index in shape.used if index < len(cells)]
    if not own or (_WORD.match(own[0]) and not GAP.fullmatch(own[0])):
        return False
    if any(GAP.fullmatch(cell) and cell.strip("-") for cell in own):
        return True
    if is_meant_as_number(own[0]):
        return not _WORD.search(line) or (follows_at_once and len(cells) <= len(own) + 1)
    is_dirty = bool(re.match(r"\D{0,2}\d*[.,]\d", own[0]))
    return is_dirty or (len(own) == len(shape.used) > 1 and all(map(is_number, own[1:])))


def title_cells(line: str, shape: Shape) -> list[str] | None:
    line = _COMMENT.sub("", line, count=1) if _COMMENT.match(line) and not PERCENT_FIRST.match(line) else line
    count = len(shape.used) + len(shape.remarks)
    if shape.separator is not None:
        cells = split_line(line, shape.separator)
    elif count == 1:
        cells = [line]
    else:
        cells = re.findall(r"[^\s(\[]*\s*(?:\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\])|\S+", line[:2000])
        cells = cells if len(cells) == count else re.split(r"\s{2,}", line.strip())
    if len(cells) <= shape.used[-1] or sum(map(bool, cells)) > max(count, shape.used[-1] + 2):
        return None
    return [cells[index].strip(' "') for index in shape.used]
