"""Interferograms and spectra in JCAMP-DX files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from twin.core import InputError, register
from twin.io.files import decode_head, read_text
from twin.io.readers.jcamp_file import JcampBlock, is_jcamp, parse_jcamp
from twin.io.readers.reader import Reader, Recording, StoredSpectrum
from twin.io.readers.x_values import require_one_way
from twin.io.scans.finding import Scans
from twin.io.scans.series import as_series, with_records
from twin.io.tables.columns import sort_columns
from twin.io.tables.table import MAX_BYTES, Table
from twin.measurement.tree import checked_signal, measurement_tree, with_times

_CM = {"cm": 1.0, "mm": 0.1, "um": 1e-4, "nm": 1e-7}


@register("jcamp")
class JcampReader(Reader):
    """A JCAMP-DX file with one or more interferograms.

    An axis in a unit of length is the path. Several blocks or NTUPLES pages are scans, and blocks are chosen by their
    titles. Pages that state a time or another quantity are a series.
    """

    selects = ("columns",)

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return any(map(is_jcamp, decode_head(head)))

    def states_path(self, path: Path) -> bool:
        return _scans(_interferograms(path)).cm is not None

    def recording(self, path: Path) -> Recording:
        blocks = _interferograms(path)
        recording = self._chosen(blocks, one_scene=False).evenly()
        return recording.chosen(self.selection) if blocks[0].symbol else recording

    def read(self, path: Path) -> xr.DataTree:
        blocks = _interferograms(path)
        view = self._chosen(blocks, one_scene=True).view(self.opd_step, self.selection.band)
        if not blocks[0].symbol:
            return measurement_tree(view, None)
        seconds = np.array([block.seconds for block in blocks if block.symbol == blocks[0].symbol], float)
        if view.sizes["scan"] == len(seconds) > 1 and (np.diff(seconds) > 0).all():
            view = as_series(with_times(view, seconds))
        elif view.sizes["scan"] > 1 and len({block.condition for block in blocks}) >= view.sizes["scan"]:
            view = as_series(view)
        return measurement_tree(with_records(view, self.selection), None)

    def _chosen(self, blocks: list[JcampBlock], *, one_scene: bool) -> Scans:
        """The blocks of a compound file that the user chose, or else all. Pages have no titles, and all are given."""
        scans = _scans(blocks)
        if blocks[0].symbol or (len(blocks) == 1 and not self.selection.columns):
            return scans
        table = Table(scans.recording.values.T, tuple(block.labels.get("TITLE", "") for block in blocks))
        found = sort_columns(table, self.selection, one_scene=one_scene)
        return replace(scans, recording=Recording(found.signals, titles=found.titles))

    def spectra(self, path: Path) -> list[StoredSpectrum]:
        blocks = [block for block in parse_jcamp(read_text(path, MAX_BYTES)) if not block.is_interferogram]
        if not blocks:
            raise InputError("the file holds interferograms, and no spectrum", "Run `twin process` on it first.")
        return [_spectrum(block) for block in blocks]

    def describe(self, path: Path) -> dict[str, str]:
        blocks = parse_jcamp(read_text(path, MAX_BYTES))
        summary = {"Format": f"JCAMP-DX {blocks[0].labels.get('JCAMPDX', '')}".strip()}
        for index, block in enumerate(blocks[:20], 1):
            (axis, _), (axis_unit, unit) = block.columns(), block.units
            summary[f"Block {index}"] = (
                f"{block.labels.get('TITLE', '')}: {block.labels.get('DATATYPE', block.kind).lower()} "
                f"({unit.lower()}), {len(axis)} points, {axis[0]:g} to {axis[-1]:g} {axis_unit}"
            )
        if not any(block.is_interferogram for block in blocks):
            summary["Note"] = "no interferogram: `twin process` cannot use this file, but a `table` layer can"
        return summary


def _spectrum(block: JcampBlock) -> StoredSpectrum:
    (axis, values), (axis_unit, said) = block.columns(), block.units
    if re.fullmatch("(arbitrary( units)?)?", said, re.IGNORECASE):
        said = block.labels.get("YNAME", said)
    quantity, units = said.lower() if said.isupper() else said, ""
    if re.search(r"\bsr\b", said) and "radiance" not in said.lower():
        quantity, units = "radiance", said
    elif re.search("%|percent", said, re.IGNORECASE) and re.search(r"transmi|\bT\b", said, re.IGNORECASE):
        quantity, units = "transmittance", "%"
    name = block.labels.get("PAGE" if block.symbol else "TITLE", "")
    return StoredSpectrum(axis, axis_unit, values, quantity, units, name)


def _interferograms(path: Path) -> list[JcampBlock]:
    blocks = [block for block in parse_jcamp(read_text(path, MAX_BYTES)) if block.is_interferogram]
    if not blocks:
        raise InputError(
            "the file holds no interferogram, only spectra",
            "Export the interferogram itself from the instrument's program. A spectrum can be a scenario's `table`.",
        )
    return blocks


def _scans(blocks: list[JcampBlock]) -> Scans:
    axes, columns = zip(*map(JcampBlock.columns, blocks), strict=True)
    for number, (block, axis, values) in enumerate(zip(blocks, axes, columns, strict=True), 1):
        if not np.array_equal(axis, axes[0]) or block.units[0] != blocks[0].units[0]:
            raise InputError(
                f"its interferogram {number} has another axis than the first", "Export each to a file of its own."
            )
        if np.isnan(values).any():
            raise InputError(
                f"its interferogram {number} has no value ('?') at X = {axis[np.isnan(values).argmax()]:.8g}",
                "Export it again with all its values. Leaving that point out would shift all later ones.",
            )
    require_one_way(checked_signal(axes[0]))
    signal, symbols = np.array(columns), np.array([block.symbol for block in blocks])
    if set(symbols) == {"R", "I"} and 2 * (symbols == "R").sum() == len(symbols):  # the format's real and imaginary
        signal = checked_signal(signal)[symbols == "R"] + 1j * signal[symbols == "I"]
    elif len(set(symbols)) > 1:
        raise InputError(
            f"its pages hold different variables ({', '.join(sorted(set(symbols)))}), which are no scans of one signal",
            "Export the detector's signal alone.",
        )
    return Scans(Recording(checked_signal(signal, or_complex=True)), axes[0], _CM.get(blocks[0].units[0]))
