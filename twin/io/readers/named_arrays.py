"""The arrays of a file that names them: which are axes, and of what."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.core import Array, InputError, require_memory
from twin.core.arrays import is_monotonic
from twin.core.units import conversion
from twin.io.folders import files_within
from twin.io.readers.array_axes import Layout, in_order, named_order, path_axis
from twin.io.tables.column_axes import disagree, own_axes
from twin.io.tables.columns import PATH
from twin.io.tables.table import Table
from twin.io.tables.titles import unit_in
from twin.measurement.tree import checked_signal

_AXIS = re.compile(
    rf"(?:(?P<path>{PATH.pattern})\d*|(?P<spectral>wave[ _]?(?:number|length)s?|frequency)\d*|(?P<time>t|time)|x|index)"
    r"(?:$|[_ (])",
    re.IGNORECASE,
)
_MOST_PACKED = 2000  # numbers for each byte of a file: deflate packs at most 1032 bytes into one


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], Array]
    units: str = ""
    dims: tuple[str, ...] = ()
    """The names of its dimensions, where the file has them."""
    is_stack: bool = False
    """Whether `load` leaves it on disk."""

    @property
    def length(self) -> int | None:
        """The length of a vector, or None for any other array. MATLAB stores a vector as a matrix."""
        return math.prod(self.shape) if math.prod(self.shape) == max(self.shape, default=0) else None


class NamedArrays:
    """The arrays of one open file."""

    def __init__(self, variables: Mapping[str, Variable], path: Path) -> None:
        self.variables = variables
        self.arrays = {name: each for name, each in variables.items() if math.prod(each.shape) > 1}
        self._path = path
        self._kinds = {name: kind for name, each in self.arrays.items() if each.length and (kind := self._kind(name))}
        self.axes = list(self._kinds)

    def _bare(self, name: str) -> str:
        """Without its group, and for an axis such as `film_opd_cm` without the name of its signal."""
        for cut in re.finditer("_", name):
            rest = _AXIS.match(name[cut.end() :])
            if name[: cut.start()] in self.arrays and rest and rest.lastgroup in ("path", "spectral"):
                return name[cut.end() :]
        return last_part(name)

    def _kind(self, name: str) -> str | None:
        found = _AXIS.match(self._bare(name))
        return (found.lastgroup or "count") if found else None

    def _title(self, name: str) -> str:
        units = self.arrays[name].units
        return f"{self._bare(name)} ({units})" if units else self._bare(name)

    def load(self, name: str) -> Array:
        variable = self.arrays[name]
        require_size(math.prod(variable.shape), self._path, is_held=not variable.is_stack)
        values = variable.load()
        return values.reshape(-1) if variable.length else values

    def axes_of(self, name: str, size: int | None = None) -> list[str]:
        """The axes that belong to a variable, and have the length `size`. Default: that of a vector."""
        variable, signals = self.arrays[name], [each for each in self.arrays if each not in self._kinds]
        fits = [axis for axis in self.axes if axis != name and self.arrays[axis].length == (size or variable.length)]
        if variable.dims:  # another dimension may have the same length
            owned = {axis: self.arrays[axis].dims or (axis,) for axis in fits}
            fits = [axis for axis in fits if set(owned[axis]) & set(variable.dims) or not all(variable.dims)]
        found: list[str] = []
        for kind in dict.fromkeys(self._kinds[axis] for axis in fits):
            alike = [axis for axis in fits if self._kinds[axis] == kind]
            found += [axis for axis in alike if axis in variable.dims] or own_axes(name, alike, signals)
        return found

    def _columns(self, axes: list[str]) -> Table:
        """A table of axes that have one length. Two that claim to be the same quantity must agree."""
        table = Table(np.column_stack([self.load(axis) for axis in axes]) * 1.0, tuple(map(self._title, axes)))
        for first, other in zip(*np.triu_indices(len(axes), 1), strict=True):
            kinds = {self._kinds[axes[first]], self._kinds[axes[other]]}
            if kinds in ({"path"}, {"spectral"}) and disagree(table, int(first), int(other)):
                raise InputError(
                    f"the axes {axes[first]} and {axes[other]} differ, and nothing tells which belongs to the signal",
                    "Save the signal with its own axis alone, or name each axis after its signal: `opd_film_cm` for "
                    "`film`.",
                )
        return table

    def table(self, names: list[str], content: Array, order: tuple[str, ...] | None) -> Array | Table:
        """Vectors, or one matrix of scans, with their axes. `content` is the first, and stays as it is without any."""
        titles = tuple(map(self._title, names))
        if content.ndim == 1:
            signals = np.column_stack([content, *map(self.load, names[1:])]) * 1.0
            if not (axes := self.axes_of(names[0])):
                return Table(signals, titles)
            own = self._columns(axes)
            return Table(np.hstack([own.values, signals]), own.titles + titles)
        if not any(self.axes_of(names[0], size) for size in content.shape):
            return content
        scans = in_order(content, self._order(names[0], content, order))[0]
        if not (axes := self.axes_of(names[0], scans.shape[1])):
            return Table(scans.T * 1.0, titles * len(scans))
        own = self._columns(axes)  # the scans come first, so that they keep their numbers
        return Table(np.hstack([scans.T, own.values]), titles * len(scans) + own.titles)

    def _order(self, name: str, content: Array, given: tuple[str, ...] | None) -> tuple[str, ...] | None:
        """By the names of its dimensions, or else by the length of its path; unless the user has `given` it."""
        if given or content.ndim > 4:
            return given
        dims = self.arrays[name].dims
        dims = dims if len(dims) == content.ndim else ("",) * content.ndim
        along = ("path", "spectral")
        places = [at for at, dim in enumerate(dims) if self._kind(dim) in along] or [
            at
            for at, size in enumerate(content.shape)
            if any(self._kinds[axis] in along for axis in self.axes_of(name, size))
        ]
        return named_order([last_part(dim) for dim in dims], places[0] if len(places) == 1 else path_axis(content))

    def layout(self, name: str, content: Array, given: tuple[str, ...] | None) -> Layout:
        """The layout of a matrix or a cube."""
        order = self._order(name, content, given)
        if order is None or len(order) != content.ndim:
            return Layout(order)
        sizes = dict(zip(order, content.shape, strict=True))
        paths = [axis for axis in self.axes_of(name, sizes["path"]) if self._kinds[axis] == "path"]
        if paths:
            self._columns(paths)
        axis, cm = self._first_in(paths, "cm")
        if axis is not None and not is_monotonic(checked_signal(axis)):
            raise InputError(f"{paths[0]} does not only rise or only fall", "Give the path of one scan.")
        is_own = "scan" in sizes and (sizes["scan"] != sizes["path"] or bool(self.arrays[name].dims))
        clocks = [each for each in self.axes_of(name, sizes["scan"]) if self._kinds[each] == "time"] if is_own else []
        times, seconds = self._first_in(clocks, "s")
        return Layout(order, axis, cm, None if times is None or seconds is None else times * seconds)

    def _first_in(self, axes: list[str], target: str) -> tuple[Array | None, float | None]:
        """The first axis whose unit can be turned into `target`, and the factor that does so."""
        for axis in axes:
            try:
                stated, name = self.arrays[axis].units.partition(" since ")[0], self._bare(axis)
                unit = unit_in(f"x ({stated})") if stated else unit_in(name) or name.rpartition("_")[2]
                factor = conversion(unit, target) if unit else None
            except InputError:
                continue
            if factor:
                return self.load(axis).real.astype(float), factor
        return None, None


def last_part(name: str) -> str:
    return re.split(r"[/.]", name)[-1]


def require_size(count: int, path: Path, *, is_held: bool = True) -> None:
    if count > 1e6 and count > _MOST_PACKED * sum(file.stat().st_size for file in files_within(path)):
        raise ValueError(f"it is too short for the {count} numbers that it lists")
    if is_held:
        require_memory(16 * count, "reading this array", "Save it as a .npy file, which stays on disk.")
