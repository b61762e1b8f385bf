"""`result.nc`: a measurement and all that was made from it, in netCDF-4."""

import itertools
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr

from twin.core import InputError, register, require_memory
from twin.core.names import GROUPS
from twin.core.version import RESULT_FORMAT
from twin.io.files import read_bytes, require_format
from twin.io.readers.reader import Reader
from twin.io.writers.deflate import chunk_shape
from twin.io.writers.hdf5_sink import hdf5_sink
from twin.measurement.bands import band_names, in_band

COMPRESSED = 2**15, 2**27
"""The sizes in bytes of the arrays that are compressed. A larger one is quicker to read in parts as it is."""
SMALL = 2**21
"""The size in bytes up to which a result is written for speed, as one of an archive's thousands, and not for size."""
MEASUREMENT_GROUPS = ("raw", "views", "calibration", "truth", "vendor")
_OF_THE_RESULT = ("files", "warnings", "requirements", "sample", "sealed", "origin", "view_hashes", "spectra")


def measurement_file(path: Path) -> Path:
    """A result's folder stands for its `result.nc`."""
    return path / "result.nc" if (path / "result.nc").is_file() else path


def _compression(data: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The encoding of each variable that is worth compressing."""
    return {
        str(name): {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunk_shape(each)}
        for name, each in data.variables.items()
        if each.dtype.kind in "fiu" and COMPRESSED[0] <= each.nbytes <= COMPRESSED[1]
    }


def write_tree(tree: xr.DataTree, path: Path, attributes: Mapping[Any, Any] | None = None) -> None:
    """Write `tree` to `path`, with these `attributes` added to its own.

    It goes group by group: `DataTree.to_netcdf` would first import Dask's scheduler, which takes as long.
    """
    from twin.io.writers.netcdf import is_plain, write_plain

    groups = {str(PurePosixPath("/", key)): node.to_dataset(inherit=False) for key, node in tree.subtree_with_keys}
    groups["/"] = groups["/"].assign_attrs(attributes or {})
    is_small = sum(data.nbytes for data in groups.values()) <= SMALL
    encodings = {group: {} if is_small else _compression(data) for group, data in groups.items()}
    if is_plain(groups):
        with hdf5_sink(path) as sink:
            write_plain(groups, sink, encodings)
        return
    import h5netcdf

    with hdf5_sink(path) as sink, h5netcdf.File(sink, "w") as file:
        for group, data in itertools.takewhile(lambda _: not sink.error, groups.items()):
            store = xr.backends.H5NetCDFStore(file, group=group, mode="w", lock=False)
            data.dump_to_store(store, encoding=encodings[group])


def root_attributes(path: Path) -> dict[str, Any]:
    """The attributes of a result; empty for any other file."""
    try:
        if not path.is_file() or not ResultReader.recognises(read_bytes(path, 8, head=True)):
            return {}
        import h5netcdf

        with h5netcdf.File(path, "r") as file:
            return dict(file.attrs) if "twin_format" in file.attrs else {}
    except (OSError, ValueError, KeyError):
        return {}


def read_tree(path: Path, *, load: bool = True) -> xr.DataTree:
    read_bytes(path, 0, head=True)
    version = root_attributes(path).get("twin_format")
    if version is None:
        raise InputError(
            "this is not a result of fts-twin, or it is truncated",
            "Give a whole result.nc, or pass your own arrays to twin.from_arrays.",
            place=str(path),
        )
    require_format("result", version, RESULT_FORMAT, path)
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
            if not load:
                return tree
            require_memory(tree.nbytes, f"reading {path}", "Open it with xarray.open_datatree, which reads lazily.")
            return tree.load()
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"the result is damaged: {error}", "Run it again.", place=str(path)) from None


def pipeline_names(tree: xr.DataTree) -> list[str]:
    """The groups that hold spectra: PIPELINE, or with bands PIPELINE/BAND."""
    names = [name for name in tree.children if name not in GROUPS]
    return [in_band(name, band) for name in names for band in band_names(tree)] or names


def measurement_of(tree: xr.DataTree) -> xr.DataTree:
    """A result without what was made from its measurement."""
    measurement = tree.drop_nodes([name for name in tree.children if name not in MEASUREMENT_GROUPS])
    measurement.attrs = {key: value for key, value in tree.attrs.items() if key not in _OF_THE_RESULT}
    return measurement


@register("result")
class ResultReader(Reader):
    """The measurement in an earlier `result.nc`."""

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(b"\x89HDF")

    def read(self, path: Path) -> xr.DataTree:
        from twin.io.readers.opus_recipe import with_right_linearization

        measurement = measurement_of(read_tree(path))
        for node in measurement.descendants:
            node.dataset = with_right_linearization(node.to_dataset(inherit=False))
        return measurement

    def describe(self, path: Path) -> dict[str, str]:
        return describe_tree(read_tree(path, load=False))


def describe_tree(tree: xr.DataTree) -> dict[str, str]:
    summary = {
        "Format": f"fts-twin result, format {tree.attrs['twin_format']}",
        "Written by": f"fts-twin {tree.attrs.get('twin_version')}",
        "Name": str(tree.attrs.get("name", "")),
    }
    for node in tree.subtree:
        if node.data_vars and not node.path.startswith(("/metrics", "/steps", "/truth/")):
            sizes = ", ".join(f"{dim} {size}" for dim, size in node.sizes.items())
            summary[f"Group {node.path[1:]}"] = f"{', '.join(map(str, node.data_vars))} ({sizes})"
    return summary
