"""The records of a measured view: scans of one scene, to be averaged, or a series that is kept apart as `time`."""

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names, warn
from twin.io.scans.similarity import most_unlike
from twin.io.selection import Selection, chosen_columns
from twin.measurement.on_disk import as_stack, as_variable, is_on_disk
from twin.measurement.stack import concatenated
from twin.measurement.tree import DIRECTION_ATTRS


def with_records(view: xr.Dataset, selection: Selection) -> xr.Dataset:
    """With the chosen subfiles alone, for a format that has no columns of its own."""
    dim = "time" if "time" in view.dims else "scan"
    count = view.sizes.get(dim, 1)
    chosen = chosen_columns(selection, [""] * count)
    if not chosen and selection.taken:
        taken = chosen_columns(Selection(columns=selection.taken), [""] * count)
        chosen = [index for index in range(count) if index not in taken]
        if not chosen:
            raise InputError("the views leave no record for the scene", "Name the scene's with --column.")
    return view.isel({dim: chosen}, missing_dims="ignore") if chosen else view


def as_series(view: xr.Dataset) -> xr.Dataset:
    """With `time` in place of `scan`: the times that the file states, or else the records' numbers from 0."""
    if "time" in view.dims:
        return view
    if "scan" not in view.dims or "opd" not in view.dims:
        raise InputError(
            "only scans along a path can be kept apart as a series",
            "Leave it out. A --pipeline without `coadd` keeps the spectra of any scans apart.",
            keys=("series",),
        )
    directions = view["direction"].values if "direction" in view.coords else np.ones(view.sizes["scan"], int)
    ways = [np.flatnonzero(directions == way) for way in (1, -1) if way in directions]
    if len(ways[0]) != len(ways[-1]):
        raise InputError(
            f"each time of a series has a scan in each direction, and there are {len(ways[0])} forward and "
            f"{len(ways[1])} backward ones",
            "Choose whole pairs with --column, or take the mean of all with --average.",
        )
    counted = xr.Variable("scan", np.arange(len(ways[0])), names.attrs("1", "number of the record"))
    times = view["time"].variable[ways[0]] if "time" in view.coords else counted
    view = view.drop_vars(["scan", "time", "direction"], errors="ignore").rename_dims(scan="record")
    if len(ways) == 1:
        view = view.rename_dims(record="time").assign_attrs(direction=int(directions[0]))
    else:
        own = view["signal"].variable
        view = _with_scans(view.isel(record=xr.Variable(("scan", "time"), np.array(ways))), np.array([1, -1]))
        if is_on_disk(own):  # xarray would keep the index of every sample
            series = [concatenated([as_stack(own)[at : at + 1] for at in way], 0)[None] for way in ways]
            view["signal"] = as_variable(view["signal"].dims, concatenated(series, 0), own.attrs)
    return view.assign_coords(time=("time", times.values, {**times.attrs, "series": 1}))


def _with_scans(view: xr.Dataset, directions: Array) -> xr.Dataset:
    numbers = ("scan", np.arange(len(directions)), names.attrs("1", "scan"))
    return view.assign_coords(scan=numbers, direction=("scan", directions, DIRECTION_ATTRS))


def kept_apart(view: xr.Dataset, series: bool | None, file: str, *, is_scene: bool) -> xr.Dataset:
    """A view that `coadd` may be given. Unless `series` decides, its scans stay scans only if they are alike."""
    if series:
        return as_series(view)
    if "time" in view.dims and series is False:
        return _as_scans(view)
    if series is False or view.sizes.get("scan", 1) < 2 or not (found := _unlike(view)):
        return view
    cause = (
        f"{view.sizes['scan']} scans of {file} are not alike: number {found[0] + 1} differs from number "
        f"{found[1] + 1} by {100 * min(found[2], 1e4):.0f} %"
    )
    is_pair = "direction" in view.coords and sorted(view["direction"].values) == [-1, 1]
    if "opd" not in view.dims or "heterodyne" in view.attrs or "time" in view.dims or is_pair:
        warn(f"The {cause}. Their mean is the spectrum of none of them. A --pipeline without `coadd` keeps them apart.")
        return view
    if not is_scene:
        raise InputError(
            f"the {cause}, so their mean cannot serve as a reference",
            "Choose those that belong to this view with --column VIEW=COLUMNS, or give --average to take the mean.",
        )
    choice = " --column chooses some, and --column background=NUMBER gives a ratio. `twin inspect` numbers the columns."
    warn(
        f"The {cause}. They are not averaged, but kept apart as `time`. Give --series if that is meant, or --average "
        f"to take their mean.{choice * ('y' not in view.dims)}"
    )
    return as_series(view)


def warn_if_unlike(view: xr.Dataset, name: str) -> None:
    """Warn if the scans of a user's own array are not alike. They stay scans."""
    if view.sizes.get("scan", 1) > 1 and (found := _unlike(view)):
        warn(
            f"The scans of {name} are not alike: scan {found[0]} differs from scan {found[1]}, counted from 0, by "
            f"{100 * min(found[2], 1e4):.0f} %. Their mean is the spectrum of none of them. In `dims`, name that axis "
            "`time` to keep them apart, or `scan` if they are meant as scans."
        )


def _as_scans(view: xr.Dataset) -> xr.Dataset:
    """The records of a series as scans, each with its direction."""
    if "scan" not in view.dims:
        directions = np.full(view.sizes["time"], view.attrs.get("direction", 1))
        return _with_scans(view.drop_vars("time").rename_dims(time="scan"), directions)
    times, scans = np.divmod(np.arange(view.sizes["time"] * view.sizes["scan"]), view.sizes["scan"])
    flat = view.isel(scan=xr.Variable("record", scans), time=xr.Variable("record", times))
    directions = flat["direction"].values
    return _with_scans(flat.drop_vars(["scan", "time", "direction"]).rename_dims(record="scan"), directions)


def _unlike(view: xr.Dataset) -> tuple[int, int, float] | None:
    signal = view["signal"].isel(channel=0, time=0, missing_dims="ignore")
    if signal.dims[0] != "scan" or signal.shape[-1] < 8:
        return None
    if "opd" not in signal.dims:  # the speed differs from scan to scan, so only their sizes can be compared
        return _unlike_in_size(signal.values) if signal.dims == ("scan", "sample") else None
    pixels = {dim: slice(None, None, max(size // 4, 1)) for dim, size in signal.sizes.items() if dim in ("y", "x")}
    records = signal.isel(pixels).values
    return most_unlike(records.reshape(len(records), -1, records.shape[-1]).mean(axis=1) if pixels else records)


def _unlike_in_size(scans: Array) -> tuple[int, int, float] | None:
    sizes = np.ptp(scans.astype(float), axis=1)
    least, most = int(sizes.argmin()), int(sizes.argmax())
    return (least, most, float(1 - sizes[least] / sizes[most])) if sizes[most] > 1.5 * sizes[least] else None
