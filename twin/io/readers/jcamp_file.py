"""The structure of a JCAMP-DX file: labels, the blocks of a compound file, and the pages of an NTUPLES table.

The library `jcamp` reads neither NTUPLES nor RADATA, and where one of the format's checks fails, it prints a line and
goes on. So the files are parsed here.

McDonald and Wilks, "JCAMP-DX: a standard form for exchange of infrared spectra in computer readable form" (1988).
"""

import re
from dataclasses import dataclass, field

import numpy as np

from twin.core import Array, InputError, shown, warn
from twin.io.files import damaged
from twin.io.readers.jcamp_data import EvenAxis, ordinates, pairs

MAX_POINTS = 20_000_000
MAX_PER_CHARACTER = 100  # points beyond the first million, which only long runs of equal values come near

_DATA = {"XYDATA": ("X", "Y"), "XYPOINTS": ("X", "Y"), "RADATA": ("R", "A")}
_UNITS = {"1/CM": "cm^-1", "MICROMETERS": "um", "NANOMETERS": "nm", "MILLIMETERS": "mm", "CENTIMETERS": "cm"}
_UNITS |= {"MICRONS": "um", "CM-1": "cm^-1"}
_COLUMNS = {"{}UNITS": "UNITS", "{}FACTOR": "FACTOR", "FIRST{}": "FIRST", "LAST{}": "LAST", "{}DIM": "VARDIM"}
_COLUMNS |= {"{}NAME": "VARNAME", "{}SYMBOL": "SYMBOL"}
"""The labels of a block, and those of an NTUPLES table that stand for them."""
_INHERITED = ("TITLE", "JCAMPDX", "DATATYPE", "NTUPLES", "NPOINTS", *_COLUMNS.values())
_SECONDS = {"SECOND": 1.0, "SEC": 1.0, "MILLISECOND": 1e-3, "MICROSECOND": 1e-6, "MINUTE": 60.0, "HOUR": 3600.0}


def is_jcamp(text: str) -> bool:
    head = text[:4096].lstrip().upper()
    return head.startswith(("##", "$$")) and bool(
        re.search(r"^\s*##\s*(JCAMP.?DX|XYDATA|RADATA|NTUPLES)\s*=", head, re.M)
    )


@dataclass
class JcampBlock:
    """One spectrum or interferogram. Labels are in capitals, without spaces, dashes, slashes and underscores."""

    labels: dict[str, str] = field(default_factory=dict)
    kind: str = ""
    """The label of its data."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    symbol: str = ""
    """The symbol of the variable that a page of an NTUPLES table holds; empty for any other block."""
    seconds: float | None = None
    """The time of such a page, if it states one."""
    condition: str = ""
    """What such a page states in any unit, such as a temperature. Empty where pages are merely numbered."""

    @property
    def is_interferogram(self) -> bool:
        said = " ".join(self.labels.get(label, "") for label in ("DATATYPE", "NTUPLES", "YUNITS", "YNAME")).upper()
        return self.kind == "RADATA" or "INTERFEROGRAM" in said

    @property
    def units(self) -> tuple[str, str]:
        """The unit of the axis, as the unit parser knows it, and that of the values, as written."""
        axis, values = (self.labels.get(f"{letter}UNITS", "") for letter in _DATA[self.kind])
        return _UNITS.get(axis.upper().replace("METRE", "METER"), axis.lower()), values

    def number(self, label: str, default: float | None = None) -> float:
        try:
            value = float(self.labels[label].replace(",", ".")) if label in self.labels else default
        except ValueError:
            value = None
        if value is None or not abs(value) < 1e100:
            raise damaged("JCAMP-DX", f"##{label} is missing or not a number")
        return value

    def columns(self) -> tuple[Array, Array]:
        """The axis and the values; a missing value is NaN."""
        x, y = _DATA[self.kind]
        is_even = "++" in self.labels[self.kind]
        # The pages of a table of pairs may each have another length, which they need not state.
        points = None if self.symbol and not is_even and not self.labels["NPOINTS"] else self.number("NPOINTS")
        if points is not None and not 2 <= points <= MAX_POINTS:
            raise InputError(f"##NPOINTS is {points:g}", f"It must be from 2 to {MAX_POINTS}: check the file.")
        x_factor, y_factor = self.number(f"{x}FACTOR", 1), self.number(f"{y}FACTOR", 1)
        with np.errstate(all="ignore"):
            if points is None or not is_even:
                values = pairs(self.lines, int(points) if points else None)
                return values[:, 0] * x_factor, values[:, 1] * y_factor
            axis = EvenAxis(self.number(f"FIRST{x}"), self.number(f"LAST{x}"), int(points), x_factor)
            values = ordinates(self.lines, axis) * y_factor
            if not self.symbol:  # in a table of pages, FIRST holds for the first page alone
                self._check_first(y, values, y_factor)
            return np.linspace(axis.first, axis.last, axis.points), values

    def _check_first(self, y: str, values: Array, factor: float) -> None:
        """The format states the first value a second time, as a check of the factor."""
        try:
            stated = self.number(f"FIRST{y}")
        except InputError:
            return
        if stated and abs(stated - values[0]) > 0.05 * np.nanmax(np.abs(values), initial=0) + 2 * abs(factor):
            warn(
                f"##FIRST{y} is {stated:g}, and the first value times ##{y}FACTOR is {values[0]:g}. The latter is "
                "used, so all values may be off by one factor. Check both labels."
            )


def parse_jcamp(text: str) -> list[JcampBlock]:
    """The blocks that hold data. Each page of an NTUPLES table counts as one."""
    unfinished: list[JcampBlock] = []
    blocks: list[JcampBlock] = []
    pages: list[JcampBlock] = []
    label = ""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("$$")[0].strip()
        if not line.startswith("##"):
            current = (pages or unfinished)[-1:]
            if line and current and label in (*_DATA, "DATATABLE"):
                current[0].lines.append((number, line))
            elif line and current and label in _COLUMNS.values() and len(current[0].labels[label]) < 1000:
                current[0].labels[label] += line
            continue
        name, _, value = line[2:].partition("=")
        label = re.sub(r"[\s/_-]", "", name).upper()
        if label in ("END", "ENDNTUPLES"):
            blocks += _pages(unfinished[-1], pages) if pages else []
            blocks += [unfinished.pop()] if unfinished and label == "END" else []
            pages = []
            continue
        if not unfinished or (label == "TITLE" and label in unfinished[-1].labels and not pages):
            unfinished.append(JcampBlock())
        if "NTUPLES" in unfinished[-1].labels and label in ("PAGE", "DATATABLE"):
            pages += [JcampBlock()] * (label == "PAGE" or not pages or label in pages[-1].labels)
        block = (pages or unfinished)[-1]
        if label in _DATA and block.kind:
            raise damaged("JCAMP-DX", f"line {number} starts a second table within one block")
        block.labels[label] = value.strip()
        if label in _DATA:
            block.kind = label
    if unfinished:
        raise damaged("JCAMP-DX", "it ends before its ##END=")
    if not any(block.kind for block in blocks):
        raise InputError("the file holds no interferogram and no spectrum", "Export the data as XYDATA.")
    blocks = [block for block in blocks if block.kind]
    stated = sum(block.number("NPOINTS") for block in blocks if block.labels.get("NPOINTS"))
    if stated > 1e6 + MAX_PER_CHARACTER * len(text):
        raise damaged("JCAMP-DX", f"it is far too short for the {stated:.0f} points that it states")
    return blocks


def _pages(table: JcampBlock, pages: list[JcampBlock]) -> list[JcampBlock]:
    """Those that hold data. The table states how many values the variable of the pages takes."""
    found = [_page(table, page) for page in pages if "DATATABLE" in page.labels]
    symbols, counts = (_listed(table.labels.get(label, "").upper()) for label in ("SYMBOL", "VARDIM"))
    symbol = pages[0].labels.get("PAGE", "").partition("=")[0].strip().upper()
    stated = dict(zip(symbols, counts, strict=False)).get(symbol, "")
    if found and re.fullmatch("[0-9]{1,9}", stated) and int(stated) > len(found):
        warn(
            f"The file states {stated} pages in ##VAR_DIM, and holds {len(found)}. If some were lost, export it again."
        )
    return found


def _page(table: JcampBlock, page: JcampBlock) -> JcampBlock:
    """A page with the labels that it would have as a block. Those of the table list a value for each variable."""
    labels = {key: text for key, text in table.labels.items() if key in _INHERITED} | page.labels
    symbols = [symbol.upper() for symbol in _listed(labels.get("SYMBOL", ""))]
    form = re.sub(r"\s", "", labels["DATATABLE"]).upper()
    if even := re.match(r"\((\w+)\+\+\((\w+)\.\.\2\)\)", form):
        variables = list(even.groups())
    else:
        both = form[1:].partition(")")[0].partition("..")[0].replace(",", "")
        variables = next(([x, both[len(x) :]] for x in symbols if both.startswith(x) and both[len(x) :] in symbols), [])
    if not variables or not set(variables) <= set(symbols):
        raise InputError(
            f"##DATA TABLE={shown(labels['DATATABLE'])} is not a table of two variables that ##SYMBOL names",
            "Export the data as (X++(Y..Y)) or (XY..XY).",
        )

    def of(symbol: str, label: str) -> str:
        return "".join(_listed(labels.get(label, ""))[symbols.index(symbol) :][:1])

    for letter, symbol in zip("XY", variables, strict=True):
        labels |= {own.format(letter): text for own, label in _COLUMNS.items() if (text := of(symbol, label))}
    labels.setdefault("NPOINTS", labels.get("YDIM") or labels.get("XDIM", ""))
    labels["NPOINTS"] = labels["NPOINTS"] if even or "NPOINTS" in page.labels else ""
    kind, seconds = "XYDATA" if even else "XYPOINTS", None
    symbol, _, value = (part.strip().upper() for part in labels.get("PAGE", "").partition("="))
    if symbol in symbols and (unit := _SECONDS.get(of(symbol, "UNITS").upper().removesuffix("S"))):
        seconds = unit * JcampBlock({"PAGE": value}).number("PAGE")
    has_unit = symbol in symbols and not re.fullmatch("(ARBITRARY( UNITS)?)?", of(symbol, "UNITS").upper())
    return JcampBlock(labels | {kind: "++" if even else ""}, kind, page.lines, variables[1], seconds, value * has_unit)


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text[:2000].split(",")]
