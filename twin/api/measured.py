"""Measurements from files and from users' own arrays."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, Settings, blame, names, warn
from twin.core.quantities import Band, Length, Number
from twin.core.spectral import parse_position
from twin.core.units import conversion, parse_unit
from twin.io.scans.concatenated import warn_if_stacked
from twin.io.scans.missing_samples import jumps, warn_if_spoiled
from twin.io.scans.series import warn_if_unlike
from twin.io.selection import Choices
from twin.io.tables.rounded_axis import unrounded
from twin.measurement.tree import (
    USUAL_DIMS,
    checked_signal,
    from_samples,
    measurement_tree,
    warn_if_clipped,
    zpd_sample,
)
from twin.numerics.fourier import even_step
from twin.scenario.import_files import Reading
from twin.scenario.import_raw import Adoption, InstrumentLike
from twin.scenario.import_schedule import Timing, in_time
from twin.scenario.join_views import space_as_cold

Paths = str | Path | Sequence[str | Path]
Files = Mapping[str, str | Path] | None


def read(
    path: Paths,
    *,
    opd_step: object = None,
    reference: str | Path | Files = None,
    laser: object = None,
    band: Sequence[object] | None = None,
    instrument: InstrumentLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    views: Mapping[str, Paths] | None = None,
    calibration: Files = None,
    columns: object = None,
    variable: str | Mapping[str, str] | None = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    series: bool | None = None,
    scans: int | None = None,
    axes: str | Sequence[str] | None = None,
    schedule: str | Sequence[str] | None = None,
    dwell: object = None,
) -> xr.DataTree:
    """A measured file, or the measurement in an earlier result. `views` and `calibration` name further files.

    A file that does not state its path needs one of these:

    - `opd_step`, such as "0.3164 um";
    - `laser`, such as "15798 cm^-1", for a scan that is sampled in time. `reference` is the file of the laser's
      fringes, or one for each of "scene" and the views; without it, they are the file's second channel;
    - `instrument`: a file, a bundled name or a mapping. `overrides` change it: {"instrument.rows": 64}.

    `band` is the range to give, such as ["600 cm^-1", "4000 cm^-1"]; by default the file's, or zero to Nyquist.

    These say how the file is laid out. `path` may also be a YAML file with the key `file`, these, and `opd_step`.

    - `columns`: the columns or subfiles to read, by title or by number from 1, such as "signal", [2, 3] or "2-9".
      A mapping names them as views: {"scene": "sample", "background": "empty"}. "laser" names the reference laser's;
    - `variable` or `sheet`: the array of a MATLAB, .npz or HDF5 file, or the sheet of a workbook; or one for each view;
    - `series`: True keeps the scans apart as `time`, and False averages them. By default they are kept apart, with a
      warning, if they are not alike;
    - `scans`: how many scans follow each other in each column. By default its centre bursts tell;
    - `axes`: the order of an array's axes, such as "y,x,path". By default the fringes tell.

    These say when the views were measured, so that `calibrate` can follow a drift:

    - `schedule`: their order, such as ["hot", "cold", "scene", "cold", "hot"]. A view's scans are shared evenly among
      its entries; or the view, or `path`, is a list with one file for each entry;
    - `dwell`: the time from the start of one entry to that of the next, such as "10 s".
    """
    references = dict(reference) if isinstance(reference, Mapping) else {names.SCENE: reference} if reference else {}
    own = references.pop(names.SCENE, None)
    how = reading(
        opd_step=opd_step,
        laser=laser,
        band=band,
        instrument=instrument,
        overrides=overrides,
        views=views,
        references=references,
        calibration=calibration,
        columns=columns,
        variable=variable,
        sheet=sheet,
        series=series,
        scans=scans,
        axes=axes,
        schedule=schedule,
        dwell=dwell,
    )
    first, *later = listed_paths(path)
    return how.with_scenes(later, has_reference=bool(own)).measurement(first, Path(own) if own else None)


def listed_paths(given: Paths) -> list[Path]:
    """One path or several, as a list that is not empty."""
    if not (files := [given] if isinstance(given, str | os.PathLike) else list(given)):
        raise InputError("a list of files is empty", "Name at least one.")
    return [Path(file) for file in files]


def reading(
    *,
    opd_step: object = None,
    laser: object = None,
    band: Sequence[object] | None = None,
    instrument: InstrumentLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    views: Mapping[str, Paths] | None = None,
    references: Files = None,
    calibration: Files = None,
    schedule: object = None,
    dwell: object = None,
    **layout: object,
) -> Reading:
    """What `read` is told, checked, for use on many files."""
    for key in overrides or ():
        if instrument is None or not key.startswith("instrument."):
            raise InputError(
                "this changes no instrument that was given",
                "Give --instrument FILE, and keys that start with `instrument.`.",
                keys=(key,),
            )
    with blame("laser"):
        wavenumber = None if laser is None else parse_position(laser)
        if wavenumber is not None and not 100 < wavenumber < 1e5:
            raise InputError(f"{wavenumber:g} cm^-1 is no laser's wavenumber", "Check the unit.")
    adoption = None if instrument is None else Adoption.load(instrument, overrides or {})
    listed = {name: listed_paths(files) for name, files in (views or {}).items()}
    firsts = {name: files[0] for name, files in listed.items()}
    paths = [{name: Path(file) for name, file in (files or {}).items()} for files in (firsts, references, calibration)]
    band_in_cm, choices = _Sampling.parse({"band": band}).band, Choices.parse(layout)
    how = Reading(opd_step, wavenumber, band_in_cm, adoption, paths[0], paths[1], paths[2], choices)
    further = {name: files[1:] for name, files in listed.items() if files[1:]}
    return replace(how, timing=Timing.parse({"schedule": schedule, "dwell": dwell}), further=further)


class _Sampling(Settings):
    """The arguments of `from_samples` that a user gives with units."""

    opd_step: Length | None = None
    zpd: Number | None = None
    band: Band | None = None


def from_arrays(
    signal: Any,
    opd: Any = None,
    *,
    opd_step: object = None,
    zpd: float | None = None,
    band: Sequence[object] | None = None,
    direction: Sequence[int] | None = None,
    dims: Sequence[str] | None = None,
    units: str = "1",
    views: Mapping[str, Any] | None = None,
    schedule: str | Sequence[str] | None = None,
    dwell: object = None,
) -> xr.DataTree:
    """A measurement from interferograms whose last axis runs along the path.

    Give either `opd`, each sample's path difference (in cm unless it carries a unit; it need not be even), or
    `opd_step`, such as "0.3164 um". `zpd` is the index of the nominal ZPD; by default that is where `opd` is
    zero, or else the centre burst. `band` defaults to zero to the Nyquist limit. `direction` is +1 or −1 for each
    scan; backward scans are given already reversed. `dims` names the leading axes: by default (scan), (y, x) or
    (scan, y, x); `time` keeps a series apart. `views` holds further signals on the same samples, such as
    {"background": ...}. A complex signal needs even steps, and its `band` if it was decimated. `schedule` and `dwell`
    give the order of the views in time, as in `read`.

    The arrays are taken as they are. Fill values, a mask, a dropped frame and several scans in one record get a
    warning, and so do scans that are not alike, unless `dims` is given.
    """
    sampling = _Sampling.parse({"opd_step": opd_step, "zpd": zpd, "band": band})
    if opd is not None and opd_step is not None:
        raise InputError("`opd` and `opd_step` exclude each other", "Give one of them.")
    with blame("units"):
        parse_unit(units)
    given = {**(views or {}), names.SCENE: signal}
    with blame("signal"):
        signal = checked_signal(signal, or_complex=True)
    signals = {names.SCENE: signal}
    for name, values in (views or {}).items():
        with blame("views", name):
            signals[names.check_view_name(name)] = view = checked_signal(values, or_complex=True)
            if view.shape[-1] != signal.shape[-1]:
                raise InputError(
                    f"it has {view.shape[-1]} samples, and the scene {signal.shape[-1]}", "Cut them alike."
                )
    built = {}
    for name, values in signals.items():
        leading = _leading(values, dims if values.ndim == signal.ndim else None)
        built[name], sampling = _view(
            values, leading, _in_cm(opd), sampling, units, direction if values.shape == signal.shape else None
        )
        warn_if_clipped(built[name], f"the {name}")
        warn_if_spoiled(given[name], values, f"the {name}")
        if opd is None and zpd is None:
            warn_if_stacked(values, f"the {name}")
        if dims is None:
            warn_if_unlike(built[name], f"the {name}")
    tree = measurement_tree(built.pop(names.SCENE), None, space_as_cold({f"views/{n}": v for n, v in built.items()}))
    return in_time(tree, Timing.parse({"schedule": schedule, "dwell": dwell}))


def _view(
    signal: Array,
    dims: Sequence[str],
    opd: Array | None,
    sampling: _Sampling,
    units: str,
    direction: Sequence[int] | None,
) -> tuple[xr.Dataset, _Sampling]:
    """A view, and the sampling with its ZPD, which the other views then share."""
    scans = dict(zip(dims, signal.shape, strict=False)).get("scan")
    if direction is not None and (len(direction) != scans or not set(np.ravel(direction)) <= {1, -1}):
        raise InputError("it does not fit the scans", "Give +1 or -1 for each scan.", keys=("direction",))
    signs = None if direction is None else np.asarray(direction, int)
    view = from_samples(signal, dims, opd=opd, units=units, direction=signs, **dict(sampling))
    if "time" in view.dims:
        view["time"].attrs["series"] = 1
    if opd is not None and (found := jumps(opd)).size:
        warn(
            f"The path jumps before sample {found[0]}, counted from 0. If samples are missing there, the spectrum is "
            "wrong. Far from the centre burst, the mean of the two neighbours will do for one."
        )
    return view, sampling.model_copy(update={"zpd": zpd_sample(view)})


def _leading(signal: Array, dims: Sequence[str] | None) -> Sequence[str]:
    dims = USUAL_DIMS.get(signal.ndim, ()) if dims is None else [dim for dim in dims if dim != "opd"]
    if len(dims) != signal.ndim - 1 or list(dims) != [dim for dim in names.RECORD_DIMS if dim in dims]:
        raise InputError(
            f"the signal has {signal.ndim - 1} leading axes",
            f"Name each, from {', '.join(names.RECORD_DIMS)}, in that order.",
            keys=("dims",),
        )
    return dims


def _in_cm(opd: Any) -> Array | None:
    if opd is None:
        return None
    unit = f"{opd.units:D}" if hasattr(opd, "magnitude") else getattr(opd, "attrs", {}).get("units", "cm")
    with blame("opd"):
        if (factor := conversion(unit, "cm")) is None:
            raise InputError(f"'{unit}' is not a length", "Give the optical path difference.")
        values = checked_signal(getattr(opd, "magnitude", opd)).astype(float)
    if values.ndim == 1 and not even_step(values):
        # A coarse grid with samples left out is no rounded one.
        even = unrounded(values)
        values = even if np.abs(even - values).max() < 0.2 * np.abs(np.diff(even)).mean() else values
    return np.asarray(values * factor)
