"""The calibration data of a spatial heterodyne spectrometer, from its owner's files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, choices
from twin.core.names import SPECTRAL_RADIANCE
from twin.core.spectral import to_wavenumber
from twin.io.readers.reader import read_array
from twin.io.tables.curve import TableFile, ascending, in_unit
from twin.measurement.tree import checked_signal
from twin.models.instrument import Instrument
from twin.numerics.quadrature import cell_edges
from twin.spectrometers.shs.calibration import FLAT_FRAMES, Calibration, known_spectra, with_lasers
from twin.spectrometers.shs.setup import ShsSetup

NAMES = ("flats", "laser_scan", "reference_line", "pairs", "known_spectra")


def read_calibration(instrument: Instrument, data: Calibration, name: str, path: Path, setup: ShsSetup) -> xr.Dataset:
    if name not in NAMES:
        raise InputError(f"an SHS has no calibration data named '{name}'", choices(name, NAMES))
    with blame(place=str(path)):
        if name == "known_spectra":
            return _known(instrument, path, setup)
        signal = checked_signal(read_array(path))
        if name == "flats":
            return _flats(instrument.adopt(signal, setup))
        frames = _middle_rows(instrument, signal, setup, is_single=name == "reference_line")
        if name == "pairs":
            return frames
        return with_lasers(frames, _lasers(data, name, frames.sizes["scan"]), instrument, setup)


def _middle_rows(instrument: Instrument, signal: Array, setup: ShsSetup, *, is_single: bool) -> xr.Dataset:
    """Frames may be cut to rows in the middle of the detector."""
    rows = signal.shape[-2] if signal.ndim == 3 or (is_single and signal.ndim == 2) else 1
    if setup.cross_tilt or rows >= setup.elements[0]:
        return instrument.adopt(signal, setup)
    window = replace(setup, first_row=(setup.elements[0] - rows) // 2, image_shape=None)
    return instrument.model_copy(update={"rows": rows, "imaging": False}).adopt(signal, window)


def _flats(frames: xr.Dataset) -> xr.Dataset:
    if frames.sizes["scan"] != len(FLAT_FRAMES):
        raise InputError(
            f"it holds {frames.sizes['scan']} frames",
            "Give three frames: the lamp through one arm, the lamp through the other arm, and a dark frame.",
        )
    each = {name: frames["signal"].isel(scan=index, drop=True) for index, name in enumerate(FLAT_FRAMES)}
    return frames.drop_dims("scan").assign(each)


def _lasers(data: Calibration, name: str, count: int) -> Array:
    if name == "reference_line":
        if isinstance(data.reference_line, bool):
            raise InputError(
                "the line's wavenumber is not known",
                "State it in the instrument file: `calibration_data: {reference_line: 765 nm}`.",
            )
        return np.full(count, data.reference_line)
    stated = (data.laser_scan and data.laser_scan.at) or ()
    if len(stated) != count:
        raise InputError(
            f"it holds {count} frames, and the instrument file states {len(stated)} wavenumbers of the laser",
            "List one for each frame, in their order: `calibration_data: {laser_scan: {at: [760 nm, ...]}}`.",
        )
    return np.array(stated)


def _known(instrument: Instrument, path: Path, setup: ShsSetup) -> xr.Dataset:
    """A table: the wavenumber or wavelength, and the radiance in each frame of `pairs`."""
    file = TableFile.parse({"path": path})
    (axis, unit), *columns = file.columns(len(file.table().titles))
    radiances = [in_unit(*column, (SPECTRAL_RADIANCE,), "a spectral radiance")[0] for column in columns]
    wavenumber, *radiances = ascending(to_wavenumber(axis, str(unit)), *radiances)
    low, high = setup.passband
    if wavenumber[0] > low or wavenumber[-1] < high or np.diff(wavenumber).max() > 0.501 / setup.max_opd:
        raise InputError(
            "the spectra do not cover or do not resolve all that the instrument sees",
            f"Give {low:.7g}–{high:.7g} cm^-1, in steps of at most {0.5 / setup.max_opd:.3g} cm^-1.",
        )
    inside = (wavenumber >= low) & (wavenumber <= high)
    response = instrument.gain(wavenumber, setup) * instrument.efficiency(wavenumber, setup) * inside
    return known_spectra(wavenumber, np.diff(cell_edges(wavenumber)), np.array(radiances) * response, setup.units)
