"""Reading `sweep.zarr`."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import InputError, choices, shown, warn
from twin.io.files import require_format, zarr_attributes
from twin.measurement.attributes import SWEEP_FIELDS

FORMAT = 1
STORE = "sweep.zarr"
RANDOM = ("sample", "seed")
"""The dimensions that hold draws."""


def variable_name(field: str) -> str:
    return field.replace(".", "_")


def stored_attributes(path: Path) -> dict[str, Any]:
    """The attributes of a sweep's store; empty for anything else."""
    if attributes := zarr_attributes(path, "twin_sweep_format"):
        require_format("sweep", attributes["twin_sweep_format"], FORMAT, path)
    return attributes


def read_sweep(given: str | Path) -> xr.Dataset:
    """Values are read when they are used."""
    path = Path(given) / STORE if (Path(given) / STORE).is_dir() else Path(given)
    if not stored_attributes(path):
        raise InputError("this is not a sweep of fts-twin", "Give the folder that `twin sweep` wrote.", place=str(path))
    try:
        # A sweep that is running, or was killed, may lack the consolidated list of its variables.
        sweep: xr.Dataset = xr.open_dataset(
            path, engine="zarr", consolidated=False, decode_timedelta=False, cache=False
        )
        first = [variable_name(field) for field in SWEEP_FIELDS.of(sweep)]
        sweep = sweep[[name for name in first if name in sweep] + [name for name in sweep if name not in first]]
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"the sweep is damaged: {error}", "Run it with --restart.", place=str(path)) from None
    if not sweep.attrs["finished"]:
        warn("The sweep is not finished, and its missing points are NaN. The same command resumes it.")
    return sweep


def field_variables(sweep: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in sweep.data_vars.items() if "field" in variable.attrs]


def grid_dimensions(sweep: xr.Dataset) -> list[str]:
    """The settings, as against the instruments drawn and the seeds."""
    return [str(dim) for dim in sweep["status"].dims if dim not in ("pipeline", *RANDOM)]


def find_variable(sweep: xr.Dataset, given: str, others: Sequence[str] = ()) -> str:
    """By METRIC.FIELD or METRIC_FIELD."""
    known = [*field_variables(sweep), *others]
    if variable_name(given) not in known:
        raise InputError(f"the sweep has no field {shown(given)}", choices(variable_name(given), known))
    return variable_name(given)


def find_dimension(dims: Sequence[Hashable], given: str) -> str:
    """By its name, or by the end of a dotted key where that is clear: `window` for `pipelines.mertz.apodize.window`."""
    names = list(map(str, dims))
    found = [given] if given in names else [name for name in names if name.endswith(f".{given}")]
    if len(found) != 1:
        raise InputError(
            f"{shown(given)} does not name exactly one axis of the sweep", f"Choose from: {', '.join(found or names)}."
        )
    return found[0]


def short_name(dim: Hashable, dims: Sequence[Hashable]) -> str:
    """The last two parts of a key, or as many more as tell it from the others."""
    parts = str(dim).split(".")
    for count in range(2, len(parts)):
        end = ".".join(parts[-count:])
        if sum(f".{other}".endswith(f".{end}") for other in dims) == 1:
            return end
    return str(dim)


def units_of(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("written_units") or variable.attrs.get("units", "1"))


def value_text(coordinate: xr.DataArray, index: int) -> str:
    """As a scenario writes it."""
    value = coordinate.values[index]
    if coordinate.dtype.kind not in "iuf":
        return str(value).lower() if isinstance(value, np.bool_) else str(value)
    number = f"{value:.10g}" if coordinate.dtype.kind == "f" else str(value)
    return number if units_of(coordinate) == "1" else f"{number} {units_of(coordinate)}"


def regions(sweep: xr.Dataset, dims: Sequence[str] | None = None) -> Iterator[dict[str, slice]]:
    """The chunks of points, so that a sweep of any size can be read piece by piece. Other dimensions stay whole."""
    status = sweep["status"]
    dims = list(map(str, status.dims)) if dims is None else dims
    chunks = {**status.sizes, **status.encoding.get("preferred_chunks", {})}
    cuts = [[slice(at, at + chunks[dim]) for at in range(0, status.sizes[dim], chunks[dim])] for dim in dims]
    for slices in itertools.product(*cuts):
        yield dict(zip(dims, slices, strict=True))
