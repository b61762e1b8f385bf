"""The times of measured views: as the user gives them, or as the files state them."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from twin.core import SCENE, Array, InputError, Settings, blame, warn
from twin.core.quantities import Duration
from twin.measurement.on_disk import as_variable, values_of
from twin.measurement.schedule import (
    Order,
    check_order,
    is_scheduled,
    with_schedule,
    with_space_as_cold,
    without_schedule,
)
from twin.measurement.stack import concatenated
from twin.measurement.tree import children, group, groups_of
from twin.models.timing.visits import Rhythm


class Timing(Settings):
    """What the owner says of the order in which the views were measured."""

    schedule: Order | None = None
    dwell: Duration | None = None

    @model_validator(mode="after")
    def _has_schedule(self) -> Self:
        if self.dwell and not self.schedule:
            remedy = "Give --schedule too (in Python, `schedule`), such as hot,cold,scene,cold,hot."
            raise InputError("there is no schedule that it could apply to", remedy, keys=("dwell",))
        return self


def further_name(view: str, index: int) -> str:
    """The name under which a further file of a `view` is read, until `in_time` joins it to the first."""
    return f"{view} ({index + 2})"


def in_time(
    measurement: xr.DataTree, timing: Timing, rhythm: Rhythm | None = None, *, is_joined: bool = False
) -> xr.DataTree:
    """The `measurement` with the files of each view joined, and with each scan's time where that is known.

    Parameters
    ----------
    measurement
        Its views may have further files, under their `further_name`.
    timing
        What the user gave. Without a schedule, the files' own times count if they are on one clock.
    rhythm
        How the instrument scans, if it is known.
    is_joined
        Whether views were added from other files, so that an earlier schedule need not hold for them.
    """
    if not (timing.schedule or is_joined):
        return measurement
    found = {SCENE: group(measurement, "raw"), **children(measurement, "views")}
    files = {name: [view] for name, view in found.items() if not name.endswith(")")}
    for name, own in files.items():
        while (further := further_name(name, len(own) - 1)) in found:
            own.append(found[further])
    views = {name: _joined(name, own) for name, own in files.items()}
    if timing.schedule:
        with blame("schedule"):
            views = _as_given(views, files, timing, rhythm)
    else:
        views = _as_stated(views)
    if views.keys() == found.keys() and all(views[name] is found[name] for name in views):
        return measurement
    kept = {path: data for path, data in groups_of(measurement).items() if not path.startswith("/views/")}
    paths = {"/raw" if name == SCENE else f"/views/{name}": view for name, view in views.items()}
    return xr.DataTree.from_dict(kept | paths)


def _dim(view: xr.Dataset) -> str:
    return "time" if "time" in view.dims else "scan"


def _with_scan(view: xr.Dataset) -> xr.Dataset:
    """A lone record becomes one scan."""
    if _dim(view) in view.dims:
        return view
    if "opd" not in view.dims:
        raise InputError("a stream has no scans that could be taken in turns", "Leave the schedule out.")
    own, at = view["signal"].variable, int("channel" in view.dims)
    signal = as_variable(
        (*own.dims[:at], "scan", *own.dims[at:]), values_of(own)[(slice(None),) * at + (None,)], own.attrs
    )
    return view.assign(signal=signal).assign_coords(direction=("scan", [view.attrs.get("direction", 1)]))


def _joined(name: str, files: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(files) == 1:
        return files[0]
    parts, dim = [_with_scan(each) for each in files], _dim(files[0])
    shapes = [{key: size for key, size in each["signal"].sizes.items() if key != dim} for each in parts]
    for index in (index for index, shape in enumerate(shapes) if shape != shapes[0]):
        raise InputError(
            f"file {index + 1} of '{name}' has the shape {shapes[index]}, and the first has {shapes[0]}",
            "Give files that were measured alike.",
        )
    shared = set.intersection(*(set(each.variables) for each in parts))
    parts = [each.drop_vars(set(each.variables) - shared) for each in parts]
    own, rest = parts[0]["signal"].variable, [each.drop_vars("signal") for each in parts]
    signal = concatenated([values_of(each["signal"].variable) for each in parts], own.dims.index(dim))
    view = xr.concat(rest, dim, data_vars="minimal", coords="minimal", compat="override", join="override")
    view["signal"] = as_variable(own.dims, signal, own.attrs)
    return view if dim == "time" else view.assign_coords(scan=("scan", np.arange(view.sizes["scan"])))


def _as_given(
    views: Mapping[str, xr.Dataset], files: Mapping[str, Sequence[xr.Dataset]], timing: Timing, rhythm: Rhythm | None
) -> dict[str, xr.Dataset]:
    """Without an instrument the time of a scan is not known, and the longest entry is taken to fill its dwell."""
    given = timing.schedule or ()
    names = dict(zip(dict.fromkeys(given), with_space_as_cold(dict.fromkeys(given)), strict=True))
    order, views = np.array([names[name] for name in given]), {name: _with_scan(view) for name, view in views.items()}
    check_order(order.tolist(), views)
    if not (timing.dwell or rhythm):
        remedy = "Give --dwell (in Python, `dwell`): the time from the start of one entry to that of the next."
        raise InputError("the time between its entries is not known", remedy)
    # A record of a series has a scan in each direction.
    each = {name: view.sizes.get("scan", 1) if _dim(view) == "time" else 1 for name, view in views.items()}
    scans = np.zeros(len(order), int)
    for name in views:
        scans[order == name] = each[name] * _shares(name, files[name], int(np.sum(order == name)))
    if rhythm is None:
        period = (timing.dwell or 1.0) / scans.max()
        rhythm = Rhythm(period, (period / 2, period / 2))
    starts = timing.dwell * np.arange(len(order)) if timing.dwell else rhythm.period * (np.cumsum(scans) - scans)
    timed = {}
    for name, view in views.items():
        entries = np.flatnonzero(order == name)
        times = np.concatenate([starts[entry] + rhythm.times(scans[entry]) for entry in entries])
        numbers = np.repeat(entries, scans[entries] // each[name])
        timed[name] = with_schedule(view, times.reshape(-1, each[name]).mean(axis=1), numbers)
    return timed


def _shares(name: str, files: Sequence[xr.Dataset], entries: int) -> Array:
    """The number of a view's records in each of its entries: one file each, or else equal parts."""
    counts = np.array([each.sizes.get(_dim(each), 1) for each in files])
    if len(files) == entries:
        return counts
    if len(files) > 1:
        raise InputError(
            f"'{name}' is in it {entries} time{'s' * (entries > 1)}, and has {len(files)} files",
            "Give one file for each entry, or one file with all scans.",
        )
    if counts[0] % entries:
        raise InputError(
            f"the {counts[0]} scans of '{name}' cannot be shared evenly among its {entries} entries",
            f"Correct the schedule, or give one file for each entry, as in --view {name}=A --view {name}=B.",
        )
    return np.full(entries, counts[0] // entries)


def _as_stated(views: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """With the files' own times, if they are on one clock. An entry is then a run of records of one view."""
    stated = [
        view["time"] for view in views.values() if "time" in view.coords and view["time"].attrs.get("units") == "s"
    ]
    times = [np.atleast_1d(each.values) for each in stated if each.ndim == 1]
    if len(times) < len(views) or not {"hot", "cold"} <= set(views) or not _share_a_clock(times):
        if any(map(is_scheduled, views.values())):
            warn("The views' times are not on one clock, so the references are averaged. --schedule gives the order.")
        return {name: without_schedule(view) for name, view in views.items()}
    owner, order = np.repeat(np.arange(len(times)), list(map(len, times))), np.argsort(np.concatenate(times))
    entries = np.empty(len(owner), int)
    entries[order] = np.cumsum(np.diff(owner[order], prepend=owner[order[0]]) != 0)
    own = zip(views.items(), times, strict=True)
    return {name: with_schedule(view, time, entries[owner == at]) for at, ((name, view), time) in enumerate(own)}


def _share_a_clock(times: Sequence[Array]) -> bool:
    """Files that each count from their own start have records at about the same time, which one instrument has not."""
    steps, together = np.concatenate([np.diff(own) for own in times]), np.sort(np.concatenate(times))
    if not (steps.size and np.isfinite(together).all() and steps.min() > 0):
        return False
    return bool(np.diff(together).min() > steps.min() / 2)
