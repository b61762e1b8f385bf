"""netCDF-4 for trees of plain numbers, written straight through HDF5.

h5netcdf spends milliseconds on each variable, many times what it takes to transform a scan. The layout here is the
same as its own: see "The NetCDF-4 Format" in Unidata's NetCDF User's Guide.
"""

import posixpath
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import count, takewhile
from typing import Any

import h5py
import numpy as np
import xarray as xr
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t

from twin.io.writers.deflate import chunk_shape, chunks
from twin.io.writers.hdf5_sink import Sink

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."
_ENCODED = {"_FillValue", "missing_value", "coordinates", "bounds", "CLASS", "NAME"}
"""Attributes to which xarray or netCDF gives a meaning."""
_TEXT = h5py.string_dtype()

_Dimensions = dict[Hashable, tuple[int, Any]]
"""The number of each, and the dataset that is its scale."""


def is_plain(groups: Mapping[str, xr.Dataset]) -> bool:
    """Whether `groups` need no encoding: they hold real arrays in memory, and simple attributes."""
    for data in groups.values():
        if data.encoding or not _are_plain(data.attrs) or not all(map(_is_name, [*data.variables, *data.dims])):
            return False
        for name, variable in data.variables.items():
            is_real = variable.dtype.char in "bBhHiIlLqQfd" and variable.dtype.isnative
            if not (is_real and not variable.encoding and variable._in_memory):
                return False
            if not _are_plain(variable.attrs) or (name in data.dims and variable.dims != (name,)):
                return False
    return True


def _is_name(name: Hashable) -> bool:
    return isinstance(name, str) and name.isidentifier()


def _are_plain(attributes: Mapping[Any, Any]) -> bool:
    def is_numbers(value: Any) -> bool:
        is_numeric = isinstance(value, int | float | np.number | np.ndarray)
        return is_numeric and np.asarray(value).dtype.kind in "iuf" and np.ndim(value) < 2 and np.size(value) > 0

    values_are = all(type(value) is str or is_numbers(value) for value in attributes.values())
    return values_are and all(_is_name(name) and name not in _ENCODED for name in attributes)


def write_plain(groups: Mapping[str, xr.Dataset], sink: Sink, compressed: Mapping[str, Collection[str]]) -> None:
    """Write plain `groups` into the `sink`. They are given by their paths, each after its parent.

    `compressed` names the variables of each group that are to be compressed.
    """
    dimensions: dict[str, _Dimensions] = {}
    numbers = count()
    with h5py.File(sink, "w", track_order=True) as file:
        for path, data in groups.items():
            group = file.create_group(path, track_order=True) if dimensions else file
            inherited = dimensions.get(posixpath.dirname(path), {})
            dimensions[path] = _write_group(group, data, inherited, numbers, compressed[path])
        arrays = {f"{path}/{name}": data[name].values for path, data in groups.items() for name in compressed[path]}
        for name, start, content in takewhile(lambda _: not sink.error, chunks(arrays) if arrays else ()):
            file[name].id.write_direct_chunk(start, content)
        made_by = f"version=2,hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}"
        _annotate(file.id, {"_NCProperties": np.bytes_(made_by)})


def _write_group(
    group: Any, data: xr.Dataset, inherited: _Dimensions, numbers: Iterator[int], compressed: Collection[str]
) -> _Dimensions:
    dimensions = dict(inherited)
    variables, attributes = xr.conventions.encode_dataset_coordinates(data)
    _annotate(group.id, _stored(attributes))
    datasets = {
        name: _dataset(group, str(name), variable.values, name in compressed) for name, variable in variables.items()
    }
    for dim, size in data.sizes.items():
        if dim in variables or dim not in dimensions or dimensions[dim][1].shape != (size,):
            options = {"track_order": True, "maxshape": None if size else (None,)}
            scale = datasets[dim] if dim in variables else group.create_dataset(dim, (size,), ">f4", **options).id
            h5ds.set_scale(scale, (str(dim) if dim in variables else f"{_NO_VARIABLE}{size:10}").encode())
            dimensions[dim] = (next(numbers), scale)
            _annotate(scale, {"_Netcdf4Dimid": np.int32(dimensions[dim][0])})
    for name, variable in variables.items():
        own = _stored(variable.attrs)
        if variable.dtype.kind == "f":
            own["_FillValue"] = np.full(1, np.nan, variable.dtype)
        if variable.dims:
            own["_Netcdf4Coordinates"] = np.array([dimensions[dim][0] for dim in variable.dims], np.int32)
        _annotate(datasets[name], own)
        for axis, dim in enumerate(variable.dims):
            if dim != name:
                h5ds.attach_scale(datasets[name], dimensions[dim][1], axis)
    return dimensions


def _dataset(group: Any, name: str, values: np.ndarray, is_compressed: bool) -> Any:
    """A compressed one gets its values later."""
    options, naming = h5p.create(h5p.DATASET_CREATE), h5p.create(h5p.LINK_CREATE)
    options.set_attr_creation_order(h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED)
    options.set_obj_track_times(False)
    naming.set_char_encoding(h5t.CSET_UTF8)
    if values.dtype.kind == "f":
        options.set_fill_value(np.array(np.nan, values.dtype))
    if is_compressed:
        options.set_chunk(chunk_shape(values))
        options.set_shuffle()
        options.set_deflate(1)
    kind, _, space = _described(values.dtype, values.shape)
    if not values.size:  # in netCDF only an unlimited dimension can be empty
        space = h5s.create_simple(values.shape, tuple(size or h5s.UNLIMITED for size in values.shape))
        options.set_chunk((1,) * values.ndim)
    dataset = h5d.create(group.id, name.encode(), kind, space, dcpl=options, lcpl=naming)
    if values.size and not is_compressed:
        dataset.write(h5s.ALL, h5s.ALL, np.asarray(values, order="C"), mtype=kind)
    return dataset


def _stored(attributes: Mapping[Any, Any]) -> dict[str, np.ndarray]:
    """In netCDF a single number is a list of one."""
    return {
        name: np.array(value, _TEXT) if isinstance(value, str) else np.ascontiguousarray(value)
        for name, value in attributes.items()
    }


def _annotate(target: Any, attributes: Mapping[str, Any]) -> None:
    for name, given in attributes.items():
        value = np.asarray(given)
        kind, in_memory, space = _described(value.dtype, value.shape)
        h5a.create(target, name.encode(), kind, space).write(value, mtype=in_memory)


@lru_cache(64)
def _described(dtype: np.dtype, shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
    """HDF5's type in the file, its type in memory, and its shape."""
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype), h5s.create_simple(shape)
