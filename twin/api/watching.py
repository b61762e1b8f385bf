"""Watching an instrument: later measurements against its twin."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.api.fitting import MeasurementLike, as_measurement, prepared, spectra_in
from twin.api.measured import Files
from twin.core import InputError, blame, choices, collecting, muted, shown, track, warn
from twin.core.registry import part_of
from twin.core.units import conversion, split_quantity
from twin.io.file_description import read_description
from twin.io.folders import zarr_metadata
from twin.io.instrument_type import DEFAULT_TYPE, instrument_type
from twin.io.readers.reader import reader_for
from twin.io.result_file import measurement_file
from twin.io.result_store import find_store
from twin.measurement.attributes import INPUT_HASHES
from twin.studies.fitting.request import Request
from twin.studies.fitting.result import Fit, Fitter
from twin.studies.fitting.signature import Indicators, StoredTwin
from twin.studies.watching.comparison import Record, Tests
from twin.studies.watching.files import date_of, files_in, open_twin
from twin.studies.watching.result import Comparison


def _each(given: Sequence[Any]) -> Iterator[tuple[str, Any, bool]]:
    """Each measurement with its label, and whether it was only found in a folder."""
    for number, each in enumerate(given, 1):
        if not isinstance(each, str | Path):
            yield str(getattr(each, "attrs", {}).get("name", f"measurement {number}")), each, False
        elif measurement_file(path := Path(each)).is_dir() and not find_store(path) and not zarr_metadata(path):
            yield from ((file.name, file, True) for file in files_in(path))
        else:
            yield (path.resolve().parent if path.name == "result.nc" else path.resolve()).name, path, False


def _states_path(path: Path) -> bool:
    with suppress(InputError), muted():  # reading the file reports what is wrong with it
        return read_description(path) is not None or reader_for(path).states_path(path)
    return False


def _measurement(given: Any, twin: StoredTwin, fitter: Fitter, options: dict[str, Any]) -> xr.DataTree:
    how = fitter.reading(twin)
    if options.get("instrument") or (isinstance(given, Path) and _states_path(given)):
        how.pop("opd_step", None)
    how |= options
    is_file, calibration = isinstance(given, Path), how.pop("calibration", None)
    measurement = spectra_in(given, **how) if how.pop("spectra", False) and is_file else as_measurement(given, **how)
    stated = _own_type(measurement)
    if stated != fitter.name and ({"instrument", "scenario"} & set(measurement.attrs)):
        raise InputError(
            f"it comes from an instrument of the type `{stated}`, and the twin is of a `{fitter.name}`",
            "Give a measurement of the twin's own instrument.",
        )
    return prepared(measurement, None if is_file else how.get("instrument"), calibration)


def _own_type(measurement: xr.DataTree) -> str:
    """That of a simulation's own scenario, which reading it with the twin has left in place."""
    scenario = measurement.attrs.get("scenario")
    return instrument_type(xr.DataTree(xr.Dataset(attrs={"scenario": scenario})) if scenario else measurement)


def _tolerances(given: Mapping[str, object], indicators: Indicators) -> dict[str, tuple[float, str]]:
    found = {}
    for key, text in given.items():
        with blame("tolerance", key):
            aspect, (size, units) = key.replace("_", " "), split_quantity(text)
            own = {"%" if each.is_relative else each.units for each in indicators.values() if each.aspect == aspect}
            if not own:
                raise InputError(
                    "no such aspect is compared", choices(aspect, {each.aspect for each in indicators.values()})
                )
            if size < 0 or not units or not any(conversion(units, each) for each in own):
                raise InputError(
                    f"{shown(text)} is no size of such a change", f"Give one in {' or '.join(sorted(own))}."
                )
            found[aspect] = size, units
    return found


def compare(
    twin: str | Path | Fit,
    measurements: MeasurementLike | Sequence[MeasurementLike],
    *,
    tolerance: Mapping[str, object] | None = None,
    coadded: int | None = None,
    calibration: Files = None,
    **reading: Any,
) -> Comparison:
    """Find what has changed in an instrument since its twin was fitted, as `twin compare` does.

    Parameters
    ----------
    twin : str, Path or Fit
        The instrument file that `twin fit` wrote, with its folder beside it; or what `fit` returned.
    measurements : str, Path, xarray.DataTree or list
        One or more files, folders of files, or measurements, made in the same way as for the twin. Several are sorted
        by date, and give the trend of each parameter. So do the scans of a single measurement.
    tolerance : dict, optional
        For each aspect, the size up to which a change does not count: `{"response": "2 %", "scale": "1 ppm"}`.
    coadded : int, optional
        The number of scans that each record is the mean of. The default is what the fit was told, or else what the file
        states.
    calibration : dict, optional
        The files of calibration data by name, for an instrument type whose fit needs them.
    **reading
        Arguments of `read`, such as `columns` or `views`. By default the path step is the twin's.

    Returns
    -------
    Comparison
        `changed` lists the aspects that have changed by more than their uncertainties, and `sentences` says how.
        `trend` has the numbers, and `save` writes the report.

    Examples
    --------
    >>> fit = twin.fit(twin.simulate("tolerance_study"))
    >>> noisier = twin.simulate("tolerance_study", {"seed": 2, "instrument.effects.white_noise.snr": 10000})
    >>> twin.compare(fit, noisier).changed
    ['noise']
    """
    given = list(_each(list(measurements) if isinstance(measurements, list | tuple) else [measurements]))
    options = {key: value for key, value in (reading | {"calibration": calibration}).items() if value}
    records, parts, notes, inputs = list[Record](), list[Record](), list[str](), dict[str, str]()
    with collecting() as warnings:
        stored = twin.stored() if isinstance(twin, Fit) else open_twin(Path(twin))
        fitter = part_of(kind := stored.record.get("type", DEFAULT_TYPE), Fitter.kind)
        if fitter is None:
            raise InputError(f"the type `{kind}` is not known", "Load its plugin with --plugin.", place=stored.name)
        request = Request.parse(dict(stored.record.get("options", {})) | ({"coadded": coadded} if coadded else {}))
        for label, each, is_found in track(given, len(given), "Comparing"):
            try:
                with blame(place=str(each) if isinstance(each, Path) else label):
                    measurement = _measurement(each, stored, fitter, options)
                    seen = fitter.observe(stored, measurement, request, by_scan=len(given) == 1)
                    if not seen.twin.keys() & seen.whole.keys():
                        raise InputError("it shows none of the twin's parameters", "Measure as for the twin.")
            except InputError as error:
                if not is_found or len(given) == 1:
                    raise
                warn(f"{label} is left out: {error.cause}. {error.remedy}")
                continue
            taken = sum(record.label.partition(" #")[0] == label for record in records)
            records.append(
                Record(label + f" #{taken + 1}" * bool(taken), seen.twin, seen.whole, date_of(label, measurement))
            )
            parts = [Record(name, seen.twin, own) for name, own in seen.parts.items()]
            notes, inputs = notes + seen.notes, inputs | INPUT_HASHES.of(measurement)
        if not records:
            raise InputError("there is no measurement that can be compared", "Give files as `twin fit` took them.")
    if all(dated := [record.time is not None for record in records]):
        records = [records[index] for index in np.argsort(np.array([each.time for each in records]), kind="stable")]
    elif len(records) > 1:
        notes.append(f"{'Some' if any(dated) else 'The'} files have no date, so all are taken in the order given.")
    indicators = Tests(records, [], {}).indicators
    tests = Tests(records, parts or records, _tolerances(tolerance or {}, indicators))
    return Comparison(tests, stored.name, inputs, list(dict.fromkeys(notes)), warnings)
