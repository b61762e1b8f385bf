"""A twin of a real instrument, fitted to its measurements."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from twin.api.measured import Files, read, reading
from twin.core import SCENE, InputError, blame, collecting
from twin.core.names import check_view_name
from twin.core.quantities import read_band
from twin.io.selection import Choices
from twin.io.spectrum_file import NoSpectrumError, read_spectrum, spectrum_view
from twin.measurement.attributes import INPUT_HASHES
from twin.measurement.tree import children, group, groups_of, measurement_tree
from twin.scenario.import_raw import Adoption, InstrumentLike
from twin.studies.fitting.evidence import nominal, stored_instrument
from twin.studies.fitting.request import Request
from twin.studies.fitting.result import Fit, fitter_for

MeasurementLike = str | Path | xr.DataTree | xr.DataArray


def spectra_in(path: str | Path, **options: Any) -> xr.DataTree:
    """The spectra in the file `path` as a measurement. Of the `options` of `read`, it follows those that apply."""
    choices = Choices.parse({key: options.get(key) for key in ("columns", "variable")})
    measurement = read_spectrum(Path(path), choices.of(SCENE))
    for name, file in (options.get("views") or {}).items():
        view = read_spectrum(Path(file), choices.of(name))
        measurement[f"views/{check_view_name(name)}"] = group(view, "raw")
        measurement.attrs |= INPUT_HASHES.holding(INPUT_HASHES.of(measurement) | INPUT_HASHES.of(view))
    if options.get("band"):
        with blame("band"):
            for node in measurement.leaves:
                node.attrs["band"] = read_band(options["band"])
    return measurement


def read_any(path: str | Path, **options: Any) -> xr.DataTree:
    """The interferograms in the file `path`, or else its spectra. `options` are those of `read`."""
    try:
        return read(path, **options)
    except InputError as error:
        try:
            return spectra_in(path, **options)
        except NoSpectrumError as other:
            raise (other if re.search("only (a )?spectr|is a spectrum", error.cause) else error) from None


def as_measurement(given: object, **options: Any) -> xr.DataTree:
    """The measurement that is `given` as a file, a tree or a spectrum. `options` say how a file is read."""
    if isinstance(given, str | Path):
        return read_any(given, **options)
    if isinstance(given, xr.DataArray) and given.dims[-1:] == ("wavenumber",) and given.ndim <= 2:
        return measurement_tree(spectrum_view(given["wavenumber"].values, given.values.real), None)
    if isinstance(given, xr.DataTree) and "raw" in given.children:
        return given
    raise InputError(
        "this is not a measurement",
        "Give a file, a spectrum as a DataArray along `wavenumber`, or use twin.read or twin.from_arrays.",
    )


def _stated(measurement: xr.DataTree, instrument: InstrumentLike) -> xr.DataTree:
    return Adoption.load(instrument, {}).completed(measurement, list(children(measurement, "views")))


def _calibrated(measurement: xr.DataTree, files: Files) -> xr.DataTree:
    if not {"instrument", "scenario"} & set(measurement.attrs):
        raise InputError("it needs the instrument that recorded it", "Add --instrument FILE.", keys=("calibration",))
    unused: dict[str, Any] = dict.fromkeys(("opd_step", "laser", "band", "overrides", "views", "references"))
    groups, hashes, _ = reading(instrument=nominal(stored_instrument(measurement)), calibration=files, **unused).shared
    whole = xr.DataTree.from_dict(groups_of(measurement) | {f"/{path}": data for path, data in groups.items()})
    whole.attrs |= INPUT_HASHES.holding(INPUT_HASHES.of(measurement) | hashes)
    return whole


def prepared(measurement: xr.DataTree, instrument: InstrumentLike | None, calibration: Files) -> xr.DataTree:
    """The `measurement` with this nominal `instrument` and these files of `calibration` data, where they are given."""
    measurement = measurement if instrument is None else _stated(measurement, instrument)
    return _calibrated(measurement, calibration) if calibration else measurement


def fit(
    measurements: MeasurementLike | Sequence[MeasurementLike],
    *,
    instrument: InstrumentLike | None = None,
    calibration: Files = None,
    source: object = None,
    view: str | None = None,
    direction: str = "both",
    channel: int = 0,
    coadded: int | None = None,
    gas: Mapping[str, Any] | None = None,
    known: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a digital twin of a real instrument to its measurements, as `twin fit` does.

    Of a simulated measurement, only the signals are used, and never the truth.

    Parameters
    ----------
    measurements : str, Path, xarray.DataTree, xarray.DataArray or list
        One or more files or measurements of the same instrument. A file without an interferogram gives a twin from its
        spectrum, and so does a DataArray along `wavenumber` in cm⁻¹. Further measurements at other levels of light, or
        at another speed, show how the noise depends on those.
    instrument : str, Path or dict, optional
        The nominal instrument that recorded them: a bundled name, a YAML file or a dictionary. Its effects are ignored.
        The default is the instrument of an earlier result, or else a Michelson as the file describes it.
    calibration : dict, optional
        The files of calibration data by name, as in `read`. They are added to those of an earlier result.
    source : str or dict, optional
        The blackbody that lit the instrument, as "1200 K" or `{"temperature": ..., "emissivity": ...}`. The default is
        what is stated with the views. Without either, the fitted response is source × response.
    view : str, optional
        The name of the view that gives the response, such as "background".
    direction : {"both", "forward", "backward"}, optional
        The scans to fit.
    channel : int, optional
        The detector to fit, counted from 0.
    coadded : int, optional
        The number of scans that each record is the mean of. The default is what the file states, or 1.
    gas : dict, optional
        The gas whose lines give the line shape and the wavenumber scale. Its keys are `molecule`, `lines`, `pressure`,
        `temperature`, `fraction` and `band`. `"sun": True` stands for sunlight through the whole atmosphere.
    known : dict, optional
        Values that you know, each as text with its unit. The keys may be `zpd_drift.offset`,
        `field_of_view.half_angle`, `laser_error.error`, `laser_ghosts.period`, `aperture`, and `speed` (one value, or
        one for each measurement). For a spectrum, they may be its `window` and `max_opd`. For a photo-elastic
        modulator, `lines` gives the true positions of lines in the scene.

    Returns
    -------
    Fit
        The fitted `parameters` with their uncertainties. `Fit.save` writes the instrument file.

    Examples
    --------
    >>> fit = twin.fit(twin.simulate("tolerance_study"), source="1200 K")
    >>> sorted(fit.agreement)
    ['burst', 'noise', 'spectrum']
    """
    options = {"source": source, "view": view, "direction": direction, "channel": channel, "coadded": coadded}
    request = Request.parse(options | {"gas": gas, "known": known or {}})
    given: list[Any] = list(measurements) if isinstance(measurements, list | tuple) else [measurements]
    with collecting() as warnings:
        trees = [as_measurement(each, instrument=instrument) for each in given or [None]]
        for index, (each, own) in enumerate(zip(trees, given, strict=True)):
            trees[index] = prepared(each, instrument if each is own else None, None if index else calibration)
        found = (fitter := fitter_for(trees[0])).fit(trees, request)
    lasting = request.model_dump(mode="json", by_alias=True, include={"direction", "channel", "coadded"})
    lasting["known"] = request.known.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    found.warnings, found.told = warnings, {"type": fitter.name, "options": lasting}
    return found
