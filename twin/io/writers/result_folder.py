"""Writing a folder of results: all files or none, and never over someone else's."""

import itertools
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from pydantic_core import to_json

from twin.core import warn
from twin.core.cache import fingerprint
from twin.core.checksums import is_intact, seal, seal_at_end
from twin.core.writing import Stage, staging, writing
from twin.io.files import sha256
from twin.io.result_file import pipeline_names, root_attributes, write_tree
from twin.io.result_store import STORE, foreign_entry, store_attributes
from twin.io.writers.ownership import Earlier, State, head, in_the_way, report_owner, require_writable
from twin.io.writers.provenance import (
    Attributes,
    described,
    export_source,
    exports_in,
    inputs_of,
    is_export,
    is_repeat,
    view_hashes,
)
from twin.measurement.attributes import FILE_HASHES
from twin.measurement.display import Display, is_difference
from twin.measurement.tree import is_series
from twin.physics.planck import brightness_temperature

RESULT = "result.nc"
RESULTS = Path("twin-results")
_WIND_COLUMNS = ("wind", "wind_uncertainty", "wind_drift", "fringe_phase", "fringe_amplitude", "fringe_contrast")


def default_export(folder: Path) -> Path:
    """Where the result in `folder` is exported to, unless another place is given."""
    return RESULTS / f"{folder.resolve().name}_jcamp"


def _looks_ours(path: Path) -> bool:
    start = head(path, 200)
    if path.suffix == ".csv":  # users' own tables can start in much the same way
        return start.startswith(b"wavenumber (cm^-1),spectrum (") and b",imaginary (" in start
    if path.name == "metrics.json":
        return start.startswith(b'{\n "format": ') and b'"pipelines"' in start
    return report_owner(path) == "run" if path.suffix == ".html" else is_export(path)


def _earlier(folder: Path, inputs: Collection[Path]) -> tuple[Earlier, Attributes]:
    """The result that is in the folder, and its attributes."""
    attributes, judged = root_attributes(folder / RESULT), {}
    if attributes:
        judged[RESULT] = State.OURS if "sealed" not in attributes or is_intact(folder / RESULT) else State.EDITED
    if os.path.lexists(folder / STORE):
        if foreign := foreign_entry(folder / STORE):
            raise in_the_way(foreign)
        attributes, judged[STORE] = attributes or store_attributes(folder / STORE), State.OURS
    listed = {name: sha for name, sha in FILE_HASHES.of(attributes).items() if Path(name).name == name}
    beside = [file for file in inputs if file.name != RESULT]  # a result that is its own input is kept aside
    return Earlier(folder, listed, _looks_ours, judged, beside), attributes


def check_folder(folder: Path, names: list[str], inputs: Collection[Path] = ()) -> None:
    """Raise unless a result with the further files `names`, made from the files `inputs`, can go into `folder`."""
    with writing(folder):
        require_writable(folder)
        _earlier(folder, inputs)[0].check([RESULT, *names])


def write_folder(folder: Path, tree: xr.DataTree, texts: Mapping[str, str | bytes]) -> None:
    """Write `tree` as the `result.nc` of `folder`, with `texts` by their names beside it."""
    with writing(folder):
        require_writable(folder)
    with staging(folder) as stage:
        attributes = dict(tree.attrs)
        if "raw" in tree.children and "scenario" not in tree.attrs and not inputs_of(tree.attrs):
            signal = next(node["signal"] for node in tree["raw"].subtree if "signal" in node.data_vars)
            attributes["origin"] = f"other arrays:{fingerprint(signal.values)}"
        if "raw" in tree.children and not any(name.endswith(".csv") for name in texts):
            arrays = (each.values for name in pipeline_names(tree) for each in tree[name].variables.values())
            attributes["spectra"] = fingerprint(*arrays)[:16]
        attributes |= view_hashes(tree) | write_texts(stage, texts) | {"sealed": 1}
        write_tree(tree, stage.path / RESULT, attributes)
        seal_at_end(stage.path / RESULT)
        commit_result(stage, [RESULT, *texts], attributes)


def write_texts(stage: Stage, texts: Mapping[str, str | bytes]) -> dict[str, str]:
    """Put `texts` on the `stage` by their names. Gives the result's attribute `files`."""
    for name, text in texts.items():
        path = stage.put(name, text)
        if path.suffix == ".jdx":
            seal(path)
    return FILE_HASHES.holding({name: sha256(stage.path / name) for name in texts})


def commit_result(stage: Stage, names: list[str], attributes: Attributes) -> None:
    """Let the files `names` of the `stage`, a result with these `attributes`, replace the earlier result."""
    folder, inputs = stage.folder, inputs_of(attributes)
    with stage.turn():
        earlier, before = _earlier(folder, inputs)
        earlier.check([RESULT])
        if any((folder / name).resolve() in inputs for name in earlier.judged) or folder.resolve() in inputs:
            earlier.other = "The result that was the input"
        elif before and not is_repeat(before, attributes):
            earlier.other = f"The result of {described(before, attributes)}"
        old, new = export_source(folder, before), export_source(folder, attributes)
        stale = [name for name in _outdated(folder, old, new) if name not in (*earlier.listed, *names)]
        earlier.replace(stage, names, stale if before else ())
    for place in dict.fromkeys([folder, default_export(folder)]) if before else ():
        found = stale if place == folder else [name for name, of in exports_in(place).items() if of == old != new]
        if gone := [name for name in found if not (place / name).exists()]:
            warn(f"{', '.join(gone)} held the earlier spectra, and left {place} with them. Run `twin export` again.")
        if left := [name for name in found if name not in gone]:
            warn(f"{', '.join(left)} in {place} still holds the earlier spectra. Run `twin export` again.")


def _outdated(folder: Path, old: tuple[str, str], new: tuple[str, str]) -> list[str]:
    """The exports in the folder that may be of its earlier result, unless the spectra stay as they were."""
    found = exports_in(folder) if old != new else {}
    return [name for name, (place, spectra) in found.items() if place in ("", old[0]) or spectra == old[1]]


def kept_apart(variable: xr.DataArray, keep: tuple[str, ...] = ()) -> Iterator[tuple[dict[str, int], xr.DataArray]]:
    """The `field_mean` of `variable` for each channel and each time of a measured series, with their indices.

    The dimensions `keep` stay too. The first channel is not named.
    """
    apart = [dim for dim in ("channel", *["time"] * is_series(variable)) if dim in variable.dims]
    mean = field_mean(variable, (*apart, *keep))
    for indices in itertools.product(*(range(mean.sizes[dim]) for dim in apart)):
        at = dict(zip(apart, indices, strict=True))
        yield {dim: index for dim, index in at.items() if index or dim == "time"}, mean.isel(at)


def spectrum_csv(spectra: xr.Dataset, display: Display | None = None) -> str:
    """Each variable of `spectra`, averaged over scans and pixels, with a column for each channel and time.

    The means are then put on the axis and into the unit of the `display`. The axis ascends.
    """
    display, wavenumber = display or Display(), spectra["wavenumber"].values
    axis, places = display.spectral_axis, display.x(wavenumber)
    columns = {f"{axis.title} ({axis})": places}
    for name, variable in spectra.data_vars.items():
        if "wavenumber" not in variable.dims:
            continue
        # A mean of temperatures would lack the records whose noise made the radiance negative, and be too warm.
        is_kelvin = name == "brightness_temperature" and "spectrum" in spectra
        for at, mean in kept_apart(spectra["spectrum"] if is_kelvin else variable):
            label = " ".join([str(name), *(f"{dim} {index}" for dim, index in at.items())])
            values = brightness_temperature(wavenumber, mean.values) if is_kelvin else mean.values
            values, units = display.y(wavenumber, values, variable.attrs["units"], difference=is_difference(name))
            columns[f"{label} ({units})"] = values
    rows = np.column_stack(list(columns.values()))[np.argsort(places)[: np.isfinite(places).sum()]]
    return _table(columns, rows.tolist())


def wind_csv(spectra: xr.Dataset) -> str:
    """The wind of each record in `spectra`, with its uncertainty and its fringes: one line for each frame and pixel."""
    wind = spectra["wind"]
    places = np.indices(wind.shape).reshape(wind.ndim, wind.size)
    columns = {str(dim): place.tolist() for dim, place in zip(wind.dims, places, strict=True)}
    for name in (name for name in _WIND_COLUMNS if name in spectra):
        values = spectra[name].broadcast_like(wind).transpose(*wind.dims).values
        columns[f"{name} ({spectra[name].attrs['units']})"] = values.ravel().tolist()
    return _table(columns, zip(*columns.values(), strict=True))


def _table(titles: Iterable[str], rows: Iterable[Sequence[float]]) -> str:
    """The rows pass through JSON, whose writer finds a number's shortest exact digits far sooner than Python."""
    body = to_json(list(rows))[2:-2].replace(b"],[", b"\n").replace(b"NaN", b"").replace(b"Infinity", b"inf")
    return ",".join(map(csv_cell, titles)) + f"\n{body.decode()}\n"


def field_mean(variable: xr.DataArray, keep: tuple[str, ...] = ()) -> xr.DataArray:
    """The mean over all leading dimensions but `keep`, of the values that are not missing."""
    over = [dim for dim in variable.dims[:-1] if dim not in keep]
    if not over:
        return variable
    count = variable.notnull().sum(over)
    if variable.name == "phase":
        if "direction" in variable.coords:
            variable = variable.where(variable["direction"] == variable["direction"].values[0])
        total = np.exp(1j * variable.fillna(0)).where(variable.notnull(), 0).sum(over)  # type: ignore[attr-defined]
        return xr.DataArray(np.angle(total), total.coords, total.dims, attrs=variable.attrs)
    return (variable.sum(over) / count.where(count > 0)).assign_attrs(variable.attrs)


def csv_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    text = f"'{text}" if text[:1] in ("=", "+", "-", "@", "\t", "\r") else text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',"\r\n') else text
