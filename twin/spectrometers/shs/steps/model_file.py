"""A trained correction in netCDF-4: plain arrays, with the geometry that they hold for."""

import hashlib
import os
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs
import xarray as xr

from twin.core import InputError
from twin.core.version import __version__
from twin.core.writing import write_file
from twin.io.files import read_bytes
from twin.io.result_file import write_tree

MODEL_FORMAT = 1
LARGEST = 2**30  # bytes

_written: dict[Path, str] = {}
"""The checksum of the model that this process last wrote to each path."""


def cache_folder() -> Path:
    return Path(os.environ.get("TWIN_CACHE") or platformdirs.user_cache_dir("fts-twin")) / "models"


def _checksum(model: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for name in sorted(map(str, model.variables)):
        digest.update(name.encode() + np.ascontiguousarray(model[name].values, "<f8").tobytes())
    return digest.hexdigest()


def sealed(model: xr.Dataset) -> xr.Dataset:
    return model.assign_attrs(twin_model_format=MODEL_FORMAT, twin_version=__version__, checksum=_checksum(model))


def read_model(path: Path) -> xr.Dataset:
    return _parsed(path, hashlib.sha256(read_bytes(path, LARGEST)).digest())


@lru_cache(maxsize=4)
def _parsed(path: Path, content: bytes) -> xr.Dataset:
    try:
        with xr.open_dataset(path, engine="h5netcdf") as file:
            version = file.attrs.get("twin_model_format")
            model = file.load() if version == MODEL_FORMAT else None
    except (OSError, ValueError, KeyError, RuntimeError):
        version = model = None
    if version is None:
        cause, remedy = "this is not a model of fts-twin, or it is truncated", "Give a file that `save` wrote."
    elif model is None:
        cause, remedy = f"the model has format {version}, and this version reads {MODEL_FORMAT}", "Upgrade fts-twin."
    elif model.attrs.get("checksum") != _checksum(model):
        cause, remedy = "the model is damaged: its checksum does not match", "Copy it again, or train again."
    else:
        return model
    raise InputError(cause, remedy, place=str(path))


def check_destination(path: Path) -> xr.Dataset | None:
    """The model that saving here would replace. Raises if anything else is in the way."""
    try:
        return read_model(path) if path.exists() else None
    except InputError:
        raise InputError(
            "something that is not a model is in the way", "Move it, or choose another name.", place=str(path)
        ) from None


def write_model(model: xr.Dataset, path: Path) -> None:
    """Write `model` to `path`, whole or not at all. Another model that this process did not write there is kept."""
    try:
        earlier = read_model(path).attrs["checksum"]
    except InputError:
        earlier = None
    keep = earlier not in (None, model.attrs["checksum"], _written.get(path.absolute()))
    write_file(path, lambda aside: write_tree(xr.DataTree(model), aside), "model", keep=keep)
    _written[path.absolute()] = model.attrs["checksum"]
