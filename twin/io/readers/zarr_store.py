"""Zarr arrays and groups, of version 2 or 3, that are no result of fts-twin."""

import base64
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from twin.core import Array, InputError, register, warn
from twin.io.folders import zarr_metadata
from twin.io.readers.containers import ContainerReader
from twin.io.readers.named_arrays import Variable
from twin.io.stacks.datasets import ZarrArray, unpacked
from twin.io.stacks.stored import stays_on_disk
from twin.io.tables.table import Table


@register("zarr")
class ZarrReader(ContainerReader):
    """A folder that is a Zarr array, or a group of them. A variable's name is a path: `scan/signal`."""

    format = "Zarr"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.lstrip().startswith(b"{")

    @classmethod
    def confirms(cls, path: Path) -> bool:
        return zarr_metadata(path) is not None

    def load(self, path: Path) -> Array | Table:
        content = super().load(path)
        with self._arrays(path) as found:
            name = self._chosen(found, as_columns=bool(self.selection.columns))[0]
            array = _arrays_in(path)[name]
            absent = array.nchunks - array.nchunks_initialized
        if absent:
            warn(
                f"{path.name} lacks {absent} of the {array.nchunks} chunks of {name}, which are read as "
                f"{array.fill_value or 0}. Zarr leaves out a chunk that holds only that value. "
                "If these held frames, copy the folder again."
            )
        return content

    @contextmanager
    def opened(self, path: Path) -> Iterator[dict[str, Variable]]:
        variables = {}
        for name, array in _arrays_in(path).items():
            dims = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ())
            group, units = name[: name.rfind("/") + 1], array.attrs.get("units", array.attrs.get("unit"))
            variables[name] = Variable(
                array.shape,
                partial(_values, array, path),
                units if isinstance(units, str) else "",
                tuple(f"{group}{dim}" if dim else "" for dim in dims) if any(dims) else (),
                stays_on_disk(array.shape, array.dtype),
            )
        yield variables


def _arrays_in(path: Path) -> dict[str, Any]:
    """Those of numbers, by name. A store that is one array is named `signal`."""
    import zarr

    root = zarr.open(store=path, mode="r")
    members = [("signal", root)] if isinstance(root, zarr.Array) else sorted(root.members(max_depth=None))
    return {name: each for name, each in members if isinstance(each, zarr.Array) and each.dtype.kind in "fiuc"}


def _values(array: Any, path: Path) -> Any:
    if any("pickle" in repr(codec).lower() for codec in (*array.filters, *array.compressors)):
        raise InputError("the array is stored as Python pickles, which are not read", "Save it with another codec.")
    attrs = dict(array.attrs)
    # xarray keeps its mark of a missing value as the fill value in version 2, and that of floats as text in version 3.
    if "_ARRAY_DIMENSIONS" in attrs and array.metadata.fill_value is not None:
        attrs["_FillValue"] = array.fill_value
    elif isinstance(attrs.get("_FillValue"), str):
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(attrs["_FillValue"]))
    return unpacked(array, attrs, ZarrArray(path, "Zarr", array.path, array))
