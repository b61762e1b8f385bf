"""A table from a file of any format: its columns as they stand, or one of the spectra that a reader finds."""

import re
from pathlib import Path

import numpy as np

from twin.core import InputError, blame, choices, shown, warn
from twin.core.names import SPECTRAL_RADIANCE, WAVENUMBER
from twin.io.readers.reader import StoredSpectrum, reader_for
from twin.io.result_file import ResultReader, pipeline_names, read_tree
from twin.io.selection import Selection
from twin.io.tables.table import Table
from twin.io.writers.result_folder import field_mean
from twin.measurement.tree import group, is_series


def open_table(path: Path, variable: str | None, column: str | int | None, wanted: str) -> tuple[Table, bool]:
    """The table in a file, or in its sheet or `variable`, and whether `column` has been used up to choose it.

    Of several stored spectra it is the one that `column` names, or else the one whose quantity matches the pattern
    `wanted`.
    """
    reader = reader_for(path, selection=Selection(variable))
    with blame(place=str(path)):
        if (table := reader.table(path)) is not None:
            if np.iscomplexobj(table.values) or not np.isfinite(table.values).all():
                row = np.argmax((~np.isfinite(table.values) | (table.values.imag != 0)).any(axis=1)) + 1
                raise InputError(
                    f"row {row} holds a value that is not a finite, real number", "Correct it, or remove the row."
                )
            return table, False
        spectra = _of_result(path) if isinstance(reader, ResultReader) else reader.spectra(path)
        if spectra:
            if reader.name == "jcamp" and column is None and len(spectra) > 1:  # as release 0.1.0 did
                warn(f"{path.name} holds {len(spectra)} spectra, and the first is taken. Choose one with `column`.")
                spectra = spectra[:1]
            return _as_table(_chosen(spectra, column, wanted), path), True
        raise InputError(
            "the file holds no spectrum", "Make one with `twin process`, and give the result.nc or CSV that it writes."
        )


def _of_result(path: Path) -> list[StoredSpectrum]:
    """Each pipeline's, averaged over scans and pixels, but apart for each channel and for each time of a series."""
    tree, found = read_tree(path), []
    for pipeline in pipeline_names(tree):
        spectra = group(tree, pipeline)
        for name in (name for name in ("transmittance", "absorbance", "spectrum") if name in spectra):
            mean = field_mean(spectra[name], keep=("channel", "time") if is_series(spectra) else ("channel",))
            units = mean.attrs["units"] if name == "spectrum" else "1"
            quantity = "radiance" if units == SPECTRAL_RADIANCE else name
            records = mean.values.reshape(-1, mean.shape[-1])
            for index, values in enumerate(records):
                label = f"{pipeline}/" * (len(pipeline_names(tree)) > 1) + name + f" {index}" * (len(records) > 1)
                found.append(StoredSpectrum(spectra["wavenumber"].values, WAVENUMBER, values, quantity, units, label))
    return found


def _chosen(spectra: list[StoredSpectrum], column: str | int | None, wanted: str) -> StoredSpectrum:
    names = [each.name or each.quantity or str(number) for number, each in enumerate(spectra, 1)]
    if column is not None:
        for number, (name, each) in enumerate(zip(names, spectra, strict=True), 1):
            if str(column).lower() in (name.lower(), str(number)):
                return each
        raise InputError(f"there is no spectrum {shown(column)}", choices(column, names), keys=("column",))
    fits = [each for each in spectra if re.search(wanted, each.quantity, re.IGNORECASE)] or spectra
    if sorted(each.quantity for each in fits) == ["absorbance", "transmittance"]:
        return fits[0]
    if len(fits) > 1:
        raise InputError(
            f"the file holds {len(spectra)} spectra: {shown(', '.join(names), 200)}",
            "Choose one by its name or number, with {path: ..., column: NAME}.",
        )
    return fits[0]


def _as_table(spectrum: StoredSpectrum, path: Path) -> Table:
    values = np.column_stack([spectrum.axis, spectrum.values]).astype(float)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < 2:
        raise InputError("its spectrum has no values", "Check the file.")
    axis, units = f"x ({spectrum.axis_unit})" if spectrum.axis_unit else "x", spectrum.units
    if spectrum.quantity == "transmittance" and not units and np.median(values[:, 1]) > 2:
        units = "%"
        warn(f"{path.name} gives its transmittance no unit, and most values are above 2, so they are taken as percent.")
    return Table(values, (axis, f"{spectrum.quantity} ({units})" if units not in ("", "1") else spectrum.quantity))
