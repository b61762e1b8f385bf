"""Measured files. Readers are plugins, and are chosen by a file's content, never by its name."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import PrivateAttr

from twin.core import Array, InputError, blame, warn
from twin.core.errors import readable
from twin.core.quantities import Length
from twin.core.registry import Plugin, plugins
from twin.io.files import read_bytes
from twin.io.folders import hashing, zarr_metadata
from twin.io.readers.unsupported_formats import refusal
from twin.io.scans.concatenated import unstacked
from twin.io.scans.series import with_records
from twin.io.selection import Selection, chosen_columns
from twin.io.tables.table import Table
from twin.measurement.attributes import INPUT_HASHES
from twin.measurement.tree import group, with_raw

HEAD_BYTES = 4096


class UnknownFormatError(InputError):
    """No reader recognises the file."""


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of a file as they are stored, without their path differences. `Reader.recording` returns it."""

    values: Array
    """Scans and streams run along the last axis; a stack of frames is (frame, y, x). A large one is a `Stack`."""
    units: str = "1"
    """The unit of the values."""
    titles: tuple[str, ...] = ()
    """The titles of the scans, where they are the columns of a table."""

    def chosen(self, selection: Selection) -> "Recording":
        """With the scans that the `selection` names by their numbers, or with all if it names none."""
        scans = chosen_columns(selection, [""] * len(self.values)) if selection.columns else []
        return Recording(self.values[scans], self.units) if scans else self


@dataclass(frozen=True, eq=False)
class StoredSpectrum:
    """A spectrum as a file holds it, for use as a `table`."""

    axis: Array
    """The position of each value, in any order."""
    axis_unit: str
    """Such as `cm^-1`, `um` or `nm`; empty if the file does not say."""
    values: Array
    quantity: str
    """`absorbance` (decadic), `transmittance`, `radiance`, or the file's own word; empty if it does not say."""
    units: str = ""
    """The unit of the values, such as `%`; empty for a pure number."""
    name: str = ""
    """By which `column` chooses it among the file's spectra. Default: its quantity."""


class Reader(Plugin):
    """The base of readers. A reader turns one format of file into a measurement.

    It must have `recognises`, `read` and `describe`. The reader of a file is chosen by the file's content, and never by
    its name.

    Examples
    --------
    >>> @twin.register("acme")
    ... class Acme(twin.Reader):
    ...     @classmethod
    ...     def recognises(cls, head):
    ...         return head.startswith(b"ACME")
    ...
    ...     def read(self, path):
    ...         return twin.from_arrays(np.fromfile(path, offset=4), opd_step="1 um")
    ...
    ...     def describe(self, path):
    ...         return {"Format": "ACME"}
    >>> opd = np.arange(-200, 201) * 1e-4
    >>> signal = np.exp(-((opd / 0.001) ** 2)) * np.cos(2 * np.pi * 2000 * opd)
    >>> with open("scan.acme", "wb") as file:
    ...     _ = file.write(b"ACME" + signal.tobytes())
    >>> twin.read("scan.acme")["raw/signal"].shape
    (401,)
    """

    kind = "reader"
    last_resort: ClassVar[bool] = False
    """True for a reader whose test would also pass files of a more specific format."""
    selects: ClassVar[tuple[str, ...]] = ()
    """Which of `columns`, `variable` and `axes` it follows itself, from its `selection`."""

    opd_step: Length | None = None
    """The path step, for a file that does not state it."""

    _selection: Selection = PrivateAttr(Selection())

    @property
    def selection(self) -> Selection:
        """What the user chose of the file."""
        return self._selection

    @classmethod
    @abstractmethod
    def recognises(cls, head: bytes) -> bool:
        """Return whether a file has this format, from `head`, which holds up to its first 4096 bytes."""

    @classmethod
    def confirms(cls, path: Path) -> bool:
        """Look more closely at the file `path`, where several formats start alike. Return whether it has this format.

        A reader that overrides this is asked before the others.
        """
        return True

    @classmethod
    def main_file(cls, path: Path) -> Path:
        """Return the main file of the measurement to which `path` belongs, so that a batch takes it only once."""
        return path

    @abstractmethod
    def read(self, path: Path) -> xr.DataTree:
        """Read a file.

        Parameters
        ----------
        path : Path
            The file.

        Returns
        -------
        xarray.DataTree
            The measurement. `interferograms` and `measurement_tree` build one.
        """

    @abstractmethod
    def describe(self, path: Path) -> dict[str, str]:
        """Return the lines of `twin inspect` for the file `path`, by label, even if the file cannot be processed."""

    def step(self, stated: float | None, path: Path) -> float | None:
        """Return the path step in cm: the one that is `stated` in the file `path`, or else the user's `opd_step`.

        There is a warning if both are given and they differ.
        """
        if stated is not None and self.opd_step is not None and abs(self.opd_step / stated - 1) > 1e-6:
            warn(f"{path.name} states its own path step, {stated * 1e4:.7g} um, so the one given is not used.")
        return self.opd_step if stated is None else stated

    def states_path(self, path: Path) -> bool:
        """Return whether the file `path` states the path differences of its samples."""
        return True

    def recording(self, path: Path) -> Recording:
        """Return only the samples of the file `path`. A reference laser or an instrument file gives their path."""
        signal = group(self.read(path), "raw")["signal"]
        return Recording(signal.values, signal.attrs.get("units", "1"))

    def spectra(self, path: Path) -> list[StoredSpectrum]:
        """Return the spectra in the file `path`. A `table` takes the spectrum with the quantity that it needs."""
        return []

    def acquisition(self, path: Path, *, background: bool = False) -> dict[str, Any]:
        """What the file `path` states of how its spectra, or those of its `background`, were measured.

        Any of `max_opd` and `opd_step` in cm, the name of the `window`, and the number of scans that were `coadded`.
        """
        return {}

    def table(self, path: Path) -> Table | None:
        """Return the columns of numbers in the file `path`, for a format that does not say what they are, or None."""
        return None


def reader_for(path: Path, opd_step: object = None, selection: Selection | None = None) -> Reader:
    """The reader of a file, told the user's path step and selection."""
    head = read_bytes(zarr_metadata(path) or path, HEAD_BYTES, head=True)
    readers = plugins("reader")
    for reader in sorted(readers.values(), key=lambda reader: (reader.last_resort, "confirms" not in vars(reader))):
        if head and reader.recognises(head) and reader.confirms(path):
            if reader.last_resort and refusal(head):
                break
            chosen: Reader = reader.parse({"opd_step": opd_step})
            with blame(place=str(path)):
                chosen._selection = _checked_selection(chosen, selection or Selection())
            return chosen
    if known := refusal(head + _tail(zarr_metadata(path) or path)):
        raise UnknownFormatError(known.cause, known.remedy, place=str(path))
    cause = "this is in no format that can be read" if head else "the file is empty"
    remedy = f"Export the data as a text table, or add a reader as a plugin. Readers: {', '.join(readers)}."
    raise UnknownFormatError(cause, remedy, place=str(path))


def companions(paths: list[Path]) -> list[Path]:
    """Those files that belong to the measurement of another one in the list."""
    given, found = set(paths), []
    for path in paths:
        with suppress(InputError):  # the file's own turn reports it
            if path.is_file() and (main := reader_for(path).main_file(path)) != path and main in given:
                found.append(path)
    return found


def _tail(path: Path) -> bytes:
    """Archives list their contents at the end."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16 * HEAD_BYTES, 0))
        return file.read()


def _checked_selection(reader: Reader, selection: Selection) -> Selection:
    for key, what in (("variable", "sheets or variables"), ("axes", "axes to put in order")):
        if getattr(selection, key) and key not in reader.selects and not selection.is_inherited:
            raise InputError(f"a file of the format `{reader.name}` has no {what}", "Leave it out.", keys=(key,))
    return selection


def read_measurement(path: Path, opd_step: object = None, selection: Selection | None = None) -> xr.DataTree:
    """The measurement in a file, with the chosen records, and with one scan in each."""
    reader = reader_for(path, opd_step, selection)
    with blame(place=str(path)), hashing(path) as digest:
        measurement = reader.read(path)
        raw = own = group(measurement, "raw")
        if "columns" not in reader.selects:
            raw = with_records(raw, reader.selection)
        if "opd" in raw.coords and "signal" in raw and (reader.name != "result" or reader.selection.scans):
            raw = unstacked(raw, reader.selection.scans, path.name)
    measurement = measurement if raw is own else with_raw(measurement, raw)
    inputs = INPUT_HASHES.of(measurement) | {str(path.resolve()): digest()}
    measurement.attrs = {"name": readable(path.name), **measurement.attrs, **INPUT_HASHES.holding(inputs)}
    return measurement


def read_recording(path: Path, selection: Selection | None = None) -> Recording:
    """The samples alone."""
    reader = reader_for(path, None, selection)
    with blame(place=str(path)):
        recording = reader.recording(path)
        return recording if "columns" in reader.selects else recording.chosen(reader.selection)


def read_array(path: Path) -> Array:
    """The plain array of a file of any format. A single scan or frame has no axis of its own."""
    values = np.asarray(read_recording(path).values)
    return values[0] if values.ndim == 2 and len(values) == 1 else values
