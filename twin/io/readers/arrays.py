"""Plain arrays, and NumPy's .npy files."""

import tokenize
import warnings
from abc import abstractmethod
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np
import xarray as xr

from twin.core import Array, InputError, muted, register, require_memory
from twin.io.files import damaged
from twin.io.readers.array_axes import Layout, in_order, path_axis
from twin.io.readers.reader import Reader, Recording
from twin.io.scans.finding import Scans
from twin.io.scans.missing_samples import warn_if_dropped, warn_if_filled
from twin.io.scans.series import with_records
from twin.io.stacks.stored import RawFile, stays_on_disk
from twin.io.tables.table import Table
from twin.measurement.on_disk import left_on_disk
from twin.measurement.stack import Stack
from twin.measurement.tree import checked_signal, from_samples, measurement_tree, with_times, zpd_sample

MAPPED_BYTES = 2**28  # a larger .npy file of scans or of a stream is mapped, and not read


class ArrayReader(Reader):
    """Without an instrument file, an array is scans, or the frames of an imaging Michelson along its path."""

    format: ClassVar[str]
    selects: ClassVar[tuple[str, ...]] = ("columns", "axes")

    @abstractmethod
    def load(self, path: Path) -> Array | Table:
        """The array, which is a `Stack` if it stays on disk; or a table, where the file names its columns."""

    def _content(self, path: Path) -> Array | Table:
        values = self.load(path)
        if isinstance(values, Table):
            return values
        if values.dtype.kind not in "fiuc" or not values.size or not values.ndim:
            raise InputError(
                f"an array of shape {values.shape} and type {values.dtype} is not a signal",
                "Give the detector's signal as plain numbers.",
            )
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def states_path(self, path: Path) -> bool:
        return False

    def layout(self, path: Path, content: Array) -> Layout:
        """The layout of the array that `load` gave."""
        return Layout(self.selection.axes)

    def times(self, path: Path) -> Array | None:
        """The time of each scan of a matrix in s, where the file states them."""
        return None

    def table(self, path: Path) -> Table:
        content = self._content(path)
        if not isinstance(content, Table) and content.ndim > 2:
            raise InputError(
                f"an array of shape {content.shape} is not a table",
                "Give a column for the axis, and one for the values.",
            )
        return self._as_table(content)

    def _as_table(self, content: Array | Table) -> Table:
        if isinstance(content, Table):
            return content
        _require_room(content)
        scans = np.atleast_2d(in_order(content, self.selection.axes)[0])
        return Table(scans.T.astype(np.result_type(scans, float)), ("",) * len(scans))

    def recording(self, path: Path) -> Recording:
        content, selection = self._content(path), self.selection
        if isinstance(content, Table) or (selection.columns and content.ndim <= 2):
            return Scans.of(self._as_table(content), selection).evenly()
        if selection.columns and not selection.is_inherited:
            raise InputError("frames have no columns to choose", "Leave it out.", keys=("columns",))
        if selection.axes:
            content, dims = in_order(content, selection.axes)
            content = np.moveaxis(content, -1, -3) if "y" in dims else content
        warn_if_filled(content)
        return Recording(content)

    def read(self, path: Path) -> xr.DataTree:
        content, band = self._content(path), self.selection.band
        if isinstance(content, Table) or content.ndim <= 2:
            scans = Scans.of(self._as_table(content), self.selection, one_scene=True)
            view, seconds = scans.view(self.opd_step, band), self.times(path)
            if seconds is not None and (self.selection.columns or self.selection.taken):
                seconds = seconds[[at for at in scans.columns if at < len(seconds)]]
            if seconds is not None and len(seconds) == view.sizes["scan"]:
                view = with_times(view, seconds)
            return measurement_tree(view, None)
        is_held = not isinstance(content, Stack) and content.flags.writeable
        if is_held:
            _require_room(content)
        layout = self.layout(path, content)
        signal, dims = in_order(content, layout.order)
        # The mean over the pixels has the clearest burst. Of a stack on disk, this pass serves the checks too.
        with np.errstate(all="ignore"):
            mean = signal.mean(axis=tuple(range(signal.ndim - 1)), dtype=np.result_type(signal.dtype, float))
        signal = checked_signal(signal, or_complex=True)
        warn_if_filled(content)
        warn_if_dropped(signal)
        opd = Scans(Recording(signal), layout.path, layout.cm).path(self.opd_step)
        if opd is not None and opd[0] > opd[-1]:
            opd, signal, mean = opd[::-1], signal[..., ::-1], mean[::-1]
        band, mean = (band, mean) if np.iscomplexobj(signal) else (None, mean.real)
        zpd = zpd_sample(from_samples(mean, [], opd=opd, opd_step=self.opd_step, band=band))
        signal = np.ascontiguousarray(signal) if is_held else signal
        view = left_on_disk(from_samples(signal, dims, opd=opd, opd_step=self.opd_step, zpd=zpd, band=band))
        view = view if layout.seconds is None else with_times(view, layout.seconds)
        return measurement_tree(with_records(view, self.selection), None)

    def describe(self, path: Path) -> dict[str, str]:
        content = self._content(path)
        values = content.values if isinstance(content, Table) else content
        summary = {"Format": self.format, "Shape": " × ".join(map(str, values.shape)), "Type": str(values.dtype)}
        summary["Values"] = f"{values.real.min():g} to {values.real.max():g}"
        if isinstance(content, Table):
            return summary | {"Columns": ", ".join(content.titles[:40])}
        if 1 < values.ndim <= 4:
            with muted():
                summary["Path"] = f"along axis {path_axis(values)}, unless --axes or --instrument says otherwise"
        return summary | {"Note": "the path is not stated: give --opd-step, --reference or --instrument"}


def _require_room(values: Array) -> None:
    require_memory(12 * values.size, "processing this array", "Split it by scans or pixels, never along the path.")


def with_fields(values: Array) -> Array | Table:
    """The table that an array with named fields of numbers is; any other array as it is."""
    fields = values.dtype.names or ()
    if values.ndim != 1 or not fields or any(values.dtype[name].kind not in "fiuc" for name in fields):
        return values
    return Table(np.column_stack([values[name] for name in fields]) * 1.0, fields)


@register("npy")
class NpyReader(ArrayReader):
    """A NumPy .npy array: one scan, a row or a column for each scan, a stream, or a stack of frames."""

    format = "NumPy array"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(b"\x93NUMPY")

    def load(self, path: Path) -> Array | Table:
        try:
            with warnings.catch_warnings(action="ignore"):
                # Mapping allocates nothing, whatever size the header states.
                mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, OSError, EOFError, OverflowError, SyntaxError, TypeError, tokenize.TokenError) as error:
            if "Python objects" in str(error):
                raise InputError("the array holds Python objects", "Save one array of plain numbers.") from None
            cause = "it is shorter than its header states" if "mmap" in str(error) else "its header cannot be read"
            raise damaged(".npy", cause) from None
        if stays_on_disk(mapped.shape, mapped.dtype):
            way = 1 if mapped.flags.c_contiguous else -1
            stack: Any = Stack.of(RawFile(path, ".npy", mapped.shape[::way], mapped.dtype, mapped.offset))
            return cast(Array, stack.transpose(range(mapped.ndim)[::way]))
        return with_fields(np.asarray(mapped) if mapped.nbytes > MAPPED_BYTES else np.array(mapped))
