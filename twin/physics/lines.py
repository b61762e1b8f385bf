"""Line lists, and writing them as HITRAN's records of 160 characters."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from twin.core import Array
from twin.core.writing import write_file, writing

REFERENCE_TEMPERATURE = 296.0  # K

ISOTOPOLOGUES = b"1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_UNKNOWN = f"{'':60}{'000000':<19}{0:7.1f}{0:7.1f}"  # the quantum numbers and the rest of a record


@dataclass(frozen=True, eq=False)
class LineList:
    """One entry per line, at 296 K and 1 atm, in HITRAN's units and numbering."""

    molecule: Array
    """HITRAN's number of the molecule."""
    isotopologue: Array
    """HITRAN's number of the isotopologue."""
    wavenumber: Array
    """The vacuum wavenumber of the line, in cm⁻¹."""
    intensity: Array
    """The intensity in cm⁻¹/(molecule cm⁻²), with the isotopologue's natural abundance."""
    air_width: Array
    """The Lorentz half width in air, in cm⁻¹/atm."""
    self_width: Array
    """The Lorentz half width in the pure gas, in cm⁻¹/atm."""
    lower_energy: Array
    """The energy of the lower state, in cm⁻¹."""
    width_exponent: Array
    """The temperature exponent of `air_width`."""
    air_shift: Array
    """The pressure shift in air, in cm⁻¹/atm."""

    def __len__(self) -> int:
        return len(self.wavenumber)

    def __getitem__(self, chosen: Array) -> "LineList":
        return LineList(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def between(self, low: float, high: float) -> "LineList":
        """Return the lines from the wavenumber `low` to the wavenumber `high`, in cm⁻¹."""
        return self[(self.wavenumber >= low) & (self.wavenumber <= high)]

    @classmethod
    def joined(cls, lists: Sequence["LineList"]) -> "LineList":
        """Return all lines of several `lists` as one list, in the order of their wavenumbers."""
        columns = (np.concatenate([getattr(lines, field.name) for lines in lists]) for field in fields(cls))
        whole = cls(*columns)
        return whole[np.argsort(whole.wavenumber, kind="stable")]

    def write(self, path: str | Path) -> None:
        """Save as the `.par` file `path`, for HAPI or any other line-by-line program.

        The records have no quantum numbers. A file at `path` with other content is kept under another name: the format
        has no place for a hash, by which an edit could be told.
        """
        path = Path(path)
        with writing(path, "line list"):
            if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
                path.write_text("".join(self._records()), "ascii")
                return
            earlier = path.read_bytes() if path.is_file() else b""
        content = "".join(self._records()).encode("ascii")
        write_file(path, content, "line list", keep=earlier not in (b"", content))

    def _records(self) -> Iterator[str]:
        for molecule, iso, nu, strength, air, own, energy, exponent, shift in zip(
            *(getattr(self, field.name) for field in fields(self)), strict=True
        ):
            yield (
                f"{molecule:2d}{chr(ISOTOPOLOGUES[iso - 1])}{_fixed(nu, 12, 6)}{strength:10.3E}{0:10.3E}"
                f"{_fixed(air, 5, 4)}{_fixed(own, 5, 3)}{_fixed(energy, 10, 4)}{_fixed(exponent, 4, 2)}"
                f"{_fixed(shift, 8, 6)}{_UNKNOWN}\n"
            )


def _fixed(value: float, width: int, decimals: int) -> str:
    text = f"{value:{width}.{decimals}f}"
    text = text if len(text) <= width else re.sub(r"^(-?)0\.", r"\1.", text)
    return text if len(text) <= width else _fixed(value, width, decimals - 1)
