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
    """Read a measured file, or the measurement in an earlier result.

    A file that does not state its path differences needs one of `opd_step`, `laser` and `instrument`.

    Parameters
    ----------
    path : str, Path or list
        The file. With a `schedule`, it may be a list with one file for each of the scene's entries. It may also be a
        YAML file that names the `file`, and gives its `opd_step` and the arguments from `columns` to `axes`.
    opd_step : str, optional
        The optical path difference between samples, with its unit, such as "0.3164 um".
    reference : str, Path or dict, optional
        For a scan that is sampled in time: the file with the reference laser's fringes. A dictionary gives one file for
        "scene" and one for each view. By default the fringes are the file's second channel.
    laser : str, optional
        For a scan that is sampled in time: the reference laser's vacuum wavenumber or wavelength, such as "15798
        cm^-1".
    band : pair of str, optional
        The spectral range of the result, such as `["600 cm^-1", "4000 cm^-1"]`. The default is the file's own range, or
        else zero to the Nyquist limit.
    instrument : str, Path or dict, optional
        The instrument that recorded the file: a bundled name, a YAML file or a dictionary.
    overrides : dict, optional
        Changes to that instrument, by dotted key, such as `{"instrument.rows": 64}`.
    views : dict, optional
        The files of further views by name, such as `{"background": "empty.0"}`. With a `schedule`, a view may have a
        list with one file for each of its entries.
    calibration : dict, optional
        The files of calibration data, by name.
    columns : str, int, list or dict, optional
        The columns or subfiles to read, by title or by number from 1, such as "signal", `[2, 3]` or "2-9". A dictionary
        assigns them to views: `{"scene": "sample", "background": "empty"}`. Its key "laser" names the reference laser's
        column.
    variable : str or dict, optional
        The array to read from a MATLAB, .npz or HDF5 file. A dictionary gives one for each view.
    sheet : str, int or dict, optional
        The sheet to read from a workbook. A dictionary gives one for each view.
    series : bool, optional
        True keeps the scans apart along `time`, and False averages them. By default, scans that are not alike are kept
        apart, with a warning.
    scans : int, optional
        The number of scans that follow each other in each column. By default it is found from the centre bursts.
    axes : str or list of str, optional
        The order of an array's axes, such as "y,x,path". By default it is found from the fringes.
    schedule : str or list of str, optional
        The order in which the views were measured, such as `["hot", "cold", "scene", "cold", "hot"]`. The step
        `calibrate` can then follow a drift. The scans of a view's file are shared evenly among its entries.
    dwell : str, optional
        The time from the start of one entry of the schedule to the start of the next, such as "10 s".

    Returns
    -------
    xarray.DataTree
        The measurement, for `process`, `evaluate`, `fit` and `compare`.

    Examples
    --------
    >>> opd = np.arange(-500, 501) * 1e-4  # cm
    >>> np.savetxt("scan.txt", np.exp(-((opd / 0.001) ** 2)) * np.cos(2 * np.pi * 2000 * opd))
    >>> measurement = twin.read("scan.txt", opd_step="1 um")
    >>> measurement["raw"].attrs["max_opd"]  # in cm
    0.05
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
    """Make a measurement from interferograms that you have as arrays.

    Give either `opd` or `opd_step`. The arrays are taken as they are. There is a warning for fill values, a mask, a
    dropped frame, and several scans in one record.

    Parameters
    ----------
    signal : array_like
        The interferograms, in `units`. The last axis runs along the path. A complex signal needs even steps, and it
        needs `band` if it was decimated.
    opd : array_like, optional
        The optical path difference of each sample, in cm unless the array carries a unit. It need not be even.
    opd_step : str, optional
        The optical path difference between samples, with its unit, such as "0.3164 um".
    zpd : float, optional
        The index of the sample at the nominal zero path difference, counted from 0. By default that is where `opd` is
        zero, or else at the centre burst.
    band : pair of str, optional
        The spectral range, such as `["600 cm^-1", "4000 cm^-1"]`. The default is zero to the Nyquist limit.
    direction : list of int, optional
        +1 (forward) or −1 (backward) for each scan. Give backward scans already reversed.
    dims : list of str, optional
        The names of the leading axes. The default is (scan), (y, x) or (scan, y, x). The name `time` keeps a series
        apart. Without `dims`, scans that are not alike get a warning.
    units : str, optional
        The unit of the signal, such as "V". By default it has none.
    views : dict of array_like, optional
        Further signals on the same samples, by name, such as `{"background": ...}`.
    schedule : str or list of str, optional
        The order in which the views were measured, as in `read`.
    dwell : str, optional
        The time from the start of one entry of the schedule to the start of the next, such as "10 s".

    Returns
    -------
    xarray.DataTree
        The measurement, for `process`, `evaluate`, `fit` and `compare`.

    Examples
    --------
    >>> opd = np.arange(-500, 501) * 1e-4  # cm
    >>> signal = np.exp(-((opd / 0.001) ** 2)) * np.cos(2 * np.pi * 2000 * opd)
    >>> spectrum = twin.process(twin.from_arrays(signal, opd, units="V"))["spectrum"]
    >>> round(float(spectrum.idxmax()), -1)  # in cm⁻¹
    2000.0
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
