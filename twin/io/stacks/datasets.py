"""The arrays of HDF5 files and Zarr stores, unpacked as the CF conventions say."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array
from twin.io.stacks.stored import Stored, stays_on_disk
from twin.measurement.stack import Box, Stack, converted, first_index


class _Dataset(Stored):
    def __init__(self, path: Path, kind: str, name: str, array: Any) -> None:
        super().__init__(path, kind, array.shape, array.dtype, array.chunks)
        self.name = name

    def address(self) -> str:
        return self.name


class Hdf5Dataset(_Dataset):
    """The dataset of this `name` in an HDF5 file."""

    def decode(self, box: Box) -> Array:
        import h5py

        whole = tuple(slice(own.start, own.stop) for own in box)  # HDF5 is slow at steps
        with h5py.File(self.path, "r") as file:
            return np.asarray(file[self.name][whole])[tuple(slice(None, None, own.step) for own in box)]


class ZarrArray(_Dataset):
    """The array of this `name` in a Zarr store. The name is empty if the store is one array."""

    def decode(self, box: Box) -> Array:
        import zarr

        return np.asarray(zarr.open_array(self.path / self.name, mode="r")[box])


def unpacked(array: Any, attrs: Mapping[str, Any], source: Stored) -> Any:
    """An `array` with NaN for what its `attrs` mark as missing, and scaled. A large stack is left to its `source`."""
    values: Any = Stack.of(source) if stays_on_disk(array.shape, array.dtype) else np.asarray(array[()])
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    if values.dtype.kind not in "fiu":
        return values
    marks = [mark for key in ("_FillValue", "missing_value") for mark in np.ravel(attrs.get(key, []))]
    marks = [mark for mark in marks if mark == mark]  # NaN is missing as it is
    # Whole numbers stay so unless one is missing.
    if marks and (values.dtype.kind == "f" or first_index(values, partial(np.isin, test_elements=marks))):
        values = converted(values, partial(_masked, marks))
    if {"scale_factor", "add_offset"} & set(attrs):
        factor, offset = (float(np.ravel(attrs.get(*each))[0]) for each in (("scale_factor", 1), ("add_offset", 0)))
        values = converted(values, partial(_scaled, factor, offset))
    return values


def _masked(marks: list[Any], values: Array) -> Array:
    return np.where(np.isin(values, marks), np.nan, values)


def _scaled(factor: float, offset: float, values: Array) -> Array:
    return values * factor + offset
