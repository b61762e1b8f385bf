"""What a user says of a file's layout: which of its numbers to read, and how they are arranged."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import model_validator

from twin.core import InputError, Settings, choices, names, shown, warn
from twin.core.quantities import Count, Parsed

LASER = "laser"
"""In place of a view's name: the channel of the reference laser."""
AXES = ("scan", "time", "y", "x", "path")


@dataclass(frozen=True)
class Selection:
    """For one view in one file."""

    variable: str | None = None
    """The sheet or the variable."""
    columns: tuple[str, ...] = ()
    """Titles, numbers from 1, or ranges such as `2-9`. Empty: all that hold a signal."""
    taken: tuple[str, ...] = ()
    """The columns that other views have, and that a default leaves out."""
    taken_variables: tuple[str, ...] = ()
    """The sheets or variables that other views have."""
    series: bool | None = None
    scans: int | None = None
    """How many scans follow each other in one column."""
    axes: tuple[str, ...] | None = None
    band: tuple[float, float] | None = None
    """In cm⁻¹. A complex signal needs it when it is read."""
    is_inherited: bool = False
    """True for a view that takes the scene's choices, which then hold only as far as its file offers them."""


def _read_columns(given: object) -> tuple[str, ...]:
    items = list(given) if isinstance(given, list | tuple | range) else [given]
    if not items or any(isinstance(item, bool | float | Mapping | list) or item in (None, "") for item in items):
        raise InputError(f"{shown(given)} names no columns", "Give titles, or numbers from 1: [2, 3] or '2-9'.")
    return tuple(map(str, items))


def _by_view(given: object) -> dict[str, tuple[str, ...]]:
    named = given if isinstance(given, Mapping) else {names.SCENE: given}
    return {names.check_name(name): _read_columns(items) for name, items in named.items()}


def _read_axes(given: object) -> tuple[str, ...]:
    words = given if isinstance(given, list | tuple) else re.split(r"[\s,]+", str(given).strip("() "))
    axes = tuple("path" if word in ("sample", "frame", "opd") else str(word) for word in words)
    if "path" not in axes or len(set(axes)) < len(axes) or set(axes) - set(AXES) or ("y" in axes) != ("x" in axes):
        raise InputError(
            f"{shown(given)} is not an order of axes",
            "Name each axis once, such as 'y,x,path' or 'path,scan'. The names are scan or time, y, x and path.",
        )
    if {"scan", "time"} <= set(axes):
        raise InputError("`scan` and `time` exclude each other", "Average the scans first, or give one time a file.")
    return axes


_ByView = Annotated[Mapping[str, tuple[str, ...]], Parsed("a name, or one for each view", _by_view)]


class Choices(Settings):
    """The same keys serve the command line, `twin.read` and a file's description in YAML."""

    columns: _ByView | None = None
    variable: _ByView | None = None
    sheet: _ByView | None = None
    series: bool | None = None
    scans: Count | None = None
    axes: Annotated[tuple[str, ...], Parsed("an order of axes", _read_axes)] | None = None

    @model_validator(mode="after")
    def _one_variable(self) -> Self:
        self.require_one("variable", "sheet", optional=True)
        if any(len(given) > 1 for given in self._variables().values()):
            raise InputError("a view has several sheets or variables", "Give one for each view.", keys=("variable",))
        return self

    def _variables(self) -> Mapping[str, tuple[str, ...]]:
        return self.variable or self.sheet or {}

    def named(self) -> list[str]:
        """The views, and perhaps the laser, for which something is chosen."""
        return [name for name in {**self._variables(), **(self.columns or {})} if name != names.SCENE]

    def of(self, view: str, beside: Sequence[str] = ()) -> Selection:
        """A view's selection; by default the scene's. `beside` are the other views that lie in the same file."""
        variables, columns = self._variables(), self.columns or {}
        variable = variables.get(view, variables.get(names.SCENE, (None,)))[0]
        series = True if "time" in (self.axes or ()) else self.series
        axes = self.axes and tuple("scan" if axis == "time" else axis for axis in self.axes)
        own = Selection(variable, columns.get(view, ()), series=series, scans=self.scans, axes=axes)
        if view != names.SCENE:
            own = replace(own, series=False if series is False else None)
            if view in columns:
                return own
            return replace(own, columns=columns.get(names.SCENE, ()), is_inherited=view not in variables)
        taken = tuple(item for name in beside if name not in variables for item in columns.get(name, ()))
        return replace(own, taken=taken, taken_variables=tuple(variables[n][0] for n in beside if n in variables))


def find_columns(given: Sequence[str], titles: Sequence[str], *, key: str = "columns") -> list[int]:
    """The indices of the columns that titles, numbers from 1 or ranges name. A title may be given without its unit."""
    found: list[int] = []
    for item in given:
        named = _columns_titled(item, titles)
        parts = [item] if named or "," not in item else [part.strip() for part in item.split(",")]
        for part in parts:
            found += _columns_named(part, titles, key)
    return list(dict.fromkeys(found))


def without_unit(title: str) -> str:
    """A column's `title` up to its first bracket."""
    return re.split(r" *[(\[]", title)[0]


def _columns_titled(name: str, titles: Sequence[str]) -> list[int]:
    exact = [index for index, title in enumerate(titles) if title == name]
    forms = ((title.lower(), without_unit(title).lower()) for title in titles)
    return exact or [index for index, own in enumerate(forms) if name and name.lower() in own]


def _columns_named(name: str, titles: Sequence[str], key: str) -> list[int]:
    titled, span = _columns_titled(name, titles), re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", name, re.ASCII)
    if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(titles):
        counted = list(range(int(span[1]) - 1, int(span[2] or span[1])))
        if titled and titled != counted:
            warn(
                f"Columns are counted from 1, so {name} is the one titled {shown(titles[counted[0]])}. For the one "
                f"titled '{name}', give {titled[0] + 1}."
            )
        return counted
    if titled:
        return titled
    bare = [without_unit(title) for title in titles[:40]]
    counting = f"Count from 1 to {len(titles)}."
    remedy = f"{choices(name, filter(None, bare))} Or c{counting[1:]}" if any(titles) else counting
    raise InputError(f"there is no column {shown(name)}", remedy, keys=(key,))


def chosen_columns(selection: Selection, titles: Sequence[str]) -> list[int]:
    """The indices of the selected columns; none where it leaves the choice open."""
    try:
        return find_columns(selection.columns, titles)
    except InputError:
        if selection.is_inherited:
            return []
        raise
