"""An explorer without its widgets: the choices as users write them, and the pictures."""

import io
import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from twin.core import InputError, blame, choices, shown
from twin.core.checksums import seal_at_end
from twin.core.writing import staging, writing
from twin.io.sweep_file import find_dimension, find_variable, units_of, value_text
from twin.io.writers.ownership import Earlier, require_writable
from twin.report.canvas import styled
from twin.scenario.axes import in_unit
from twin.studies.explorer.plots import draw_slice
from twin.studies.explorer.slices import COMBINED, PASSED, Slicer, Style
from twin.studies.sweeps.optimum import Optimum

ALL = "all"
SIZE = (8.4, 6.2)  # inches

_MARK = "fts-twin explore"
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": _MARK},
    ".svg": {"Creator": _MARK, "Date": None},
    ".pdf": {"Creator": _MARK, "CreationDate": None},
}


def _index(coordinate: xr.DataArray, given: Any) -> int:
    """The index of a value that the sweep has. A bare number is in the axis's unit."""
    texts = [value_text(coordinate, at) for at in range(coordinate.size)]
    if (text := str(given).lower() if isinstance(given, bool) else str(given)) in texts:
        return texts.index(text)
    if coordinate.dtype.kind in "iuf":
        try:
            number = float(given)
        except (TypeError, ValueError):
            number = in_unit(given, units_of(coordinate))
        for at in np.flatnonzero(np.isclose(coordinate.values, number, rtol=1e-9, atol=0)):
            return int(at)
    some = texts if len(texts) <= 14 else [*texts[:10], "...", *texts[-2:]]
    raise InputError(f"the sweep has no value {shown(given)} there", f"Choose `{ALL}` or one of: {', '.join(some)}.")


class SliceChooser:
    """A slice of a sweep. `choose` and `jump` change it, and `save` writes it."""

    def __init__(self, sweep: xr.Dataset, folder: Path = Path()) -> None:
        self.slicer, self.folder = Slicer(sweep), folder
        self.view = self.slicer.first_view(self.slicer.fields[0])
        self._optima: dict[tuple[str, bool], Optimum | None] = {}
        if stated := self.slicer.outline.optima:
            self._optima[self.view.field, self.view.maximize] = stated[0]

    @property
    def optimum(self) -> Optimum | None:
        """The optimum of the field that is shown, once it was sought."""
        return self._optima.get((self.view.field, self.view.maximize))

    @property
    def values(self) -> xr.DataArray:
        """The values that are plotted."""
        sweep, dims = self.slicer.sweep, self.slicer.shown_dims(self.view)
        coords = {name: each.variable for name, each in sweep.coords.items() if each.ndim and each.dims[0] in dims}
        units = "1" if self.view.field in (COMBINED, PASSED) else sweep[self.view.field].attrs["units"]
        data = self.slicer.values(self.view)["value"].copy().assign_coords(coords).rename(self.view.field)
        return data.assign_attrs(units=units, slice=self.slicer.caption(self.view))

    def choose(
        self,
        field: str | None = None,
        x: str | None = None,
        y: str | None = None,
        at: Mapping[str, Any] | None = None,
        *,
        style: str | None = None,
        log: bool | None = None,
        maximize: bool | None = None,
    ) -> Self:
        """Change the slice, and return the explorer. What is not given stays as it is.

        `field`, `x`, `y`, `at`, `style`, `log` and `maximize` are as in `twin.explore`.
        """
        slicer, view = self.slicer, self.view
        if field is not None:
            others = [name for name in (COMBINED, PASSED) if name in slicer.fields]
            view = slicer.with_field(view, find_variable(slicer.sweep, field, others))
        axes = slicer.axes(view.field)
        x, y = (name and (name if name == "none" else find_dimension(axes, name)) for name in (x, y))
        if x == "none" or (x and x == y):
            raise InputError("the plot needs an x axis, and another for y", f"Choose from: {', '.join(axes)}.")
        held = dict(view.held)
        given = {find_dimension(slicer.dims, name): value for name, value in (at or {}).items()}
        for dim, value in given.items():
            with blame(dim):
                if dim in (x, y):
                    raise InputError("it cannot be both plotted and held", "Choose one of the two.")
                held.pop(dim, None)
                if value != ALL or dim == "pipeline":
                    held[dim] = _index(slicer.sweep[dim], value)
        # An axis that is now held, or taken by the other, makes room for the next best.
        spare = [a for a in dict.fromkeys([view.x, view.y, *axes]) if a and a not in (x, y)]
        spare = [axis for axis in spare if slicer.dimension(axis) not in given]
        if not y and view.y in spare:
            y = spare.pop(spare.index(view.y)) if x or len(spare) > 1 else None
        if not (x or spare):
            raise InputError("no axis is left to plot over", "Hold one fewer.")
        x = x or spare.pop(0)
        y = y or (spare[0] if view.y and spare else None)
        if style not in (None, *get_args(Style)):
            raise InputError(f"unknown style {shown(style)}", choices(style, get_args(Style)))
        changes: dict[str, Any] = {"style": style, "log": log, "maximize": maximize}
        changes = {name: value for name, value in changes.items() if value is not None}
        self.view = replace(view, x=x, y=None if y == "none" else y, held=held, **changes)
        return self

    def jump(self) -> Optimum:
        """Go to the field's optimum: hold its settings, and average the dimensions that it was averaged over."""
        key = (self.view.field, self.view.maximize)
        best = self._optima[key] = self.slicer.optimum(*key)
        if best is None:
            raise InputError("no setting has a value at all its points", "See `reason` and `warnings` in the sweep.")
        self.view = replace(self.view, held=dict(best.index))
        return best

    def figure(self, angles: tuple[float, float] | None = None) -> Figure:
        """Return the slice as a figure. A surface is seen from `angles`: elevation and azimuth in degrees."""
        with styled():
            figure = Figure(figsize=SIZE)
            axes, _ = draw_slice(figure, self.slicer, self.view, self.optimum)
        if angles and hasattr(axes, "view_init"):
            axes.view_init(*angles)
        return figure

    def save(self, target: str | Path | None = None, angles: tuple[float, float] | None = None) -> Path:
        """Write the slice as a picture, and return the picture's path.

        `target` is a .png, .svg or .pdf file, or a folder in which the picture gets a free name. `angles` are as in
        `figure`.
        """
        target, buffer = Path(target or self.folder), io.BytesIO()
        suffix = target.suffix.lower() if target.suffix.lower() in _METADATA else ".png"
        if target.suffix.lower() in (".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".eps", ".webp", ".html"):
            raise InputError("no picture of this kind can be written", "Use .png, .svg or .pdf.", place=str(target))
        with styled():
            self.figure(angles).savefig(
                buffer, format=suffix[1:], dpi=130, metadata=_METADATA[suffix], bbox_inches="tight"
            )
        with writing(target):
            require_writable(target.parent)
        is_named = target.suffix.lower() in _METADATA and not target.is_dir()
        with staging(target.parent if is_named else target, "picture") as stage:
            picture = stage.put(target.name if is_named else "picture.png", buffer.getvalue())
            seal_at_end(picture)
            with stage.turn():
                if not is_named:
                    target = self._free_name(target, picture.read_bytes())
                    picture.replace(stage.path / target.name)
                earlier = Earlier(target.parent, {}, lambda path: _MARK.encode() in path.read_bytes())
                earlier.replace(stage, [target.name])
        return target

    def _free_name(self, folder: Path, content: bytes) -> Path:
        parts = [self.view.field, *(self.slicer.name(axis) for axis in (self.view.x, self.view.y) if axis)]
        stem = "-".join(re.sub(r"\W+", "_", part)[:60] for part in parts)
        paths = (folder / (f"{stem}-{count}.png" if count > 1 else f"{stem}.png") for count in itertools.count(1))
        return next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == content))
