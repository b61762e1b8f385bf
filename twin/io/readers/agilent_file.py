"""The files of an Agilent imaging measurement, which agilent-format reads, after checking what it takes on trust.

A single tile is NAME.seq (interferograms), NAME.dat (spectra) and NAME.bsp (settings). A mosaic is NAME.dmt (settings),
with NAME_XXXX_YYYY.drd (interferograms) and .dmd (spectra) for each tile. The layout is inferred from files.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array, InputError, require_memory
from twin.io.files import damaged, embedded_text, read_bytes
from twin.io.stacks.stored import RawFile, stays_on_disk
from twin.measurement.stack import Stack, concatenated

MAGIC = b"\0rG\0"
HEADER_BYTES = 1020
MAX_SETTINGS_BYTES = 2**26

_OLE = b"\xd0\xcf\x11\xe0"
_TILE = re.compile(r"(.*)_(\d{4})_(\d{4})", re.ASCII)
_MOSAIC = (".dmt", ".drd", ".dmd", ".dms")


def is_settings(head: bytes) -> bool:
    return head.startswith(_OLE) and all(name.encode("utf-16-le") in head for name in ("Spectra", "IndexTable"))


@dataclass(frozen=True, eq=False)
class Tiles:
    """The interferograms, or the spectra, of a whole image."""

    files: list[list[Path]]
    """By row and column of the image. As in a tile, row 0 is the bottom; the files are numbered from the top."""
    points: int
    side: int
    """The width of a tile, in pixels."""

    @classmethod
    def of(cls, files: list[list[Path]], points: int) -> "Tiles":
        sides = {_side(file, points) for row in files for file in row}
        if len(sides) > 1:
            raise InputError("the tiles differ in size", "Keep the files of each mosaic in a folder of their own.")
        return cls(files, points, sides.pop())

    @property
    def paths(self) -> list[Path]:
        return [file for row in self.files for file in row]

    def tile(self, file: Path) -> Any:
        """(y, x, point), as a `Stack`. After its header a file holds one frame for each point."""
        stored = RawFile(file, "Agilent", (self.points, self.side, self.side), "<f4", HEADER_BYTES)
        return Stack.of(stored).transpose((1, 2, 0))

    def cube(self) -> Any:
        """(y, x, point), as a `Stack` if it is large."""
        whole = concatenated([concatenated(list(map(self.tile, row)), 1) for row in self.files], 0)
        return whole if stays_on_disk(whole.shape, whole.dtype) else np.asarray(whole)


def _side(file: Path, points: int) -> int:
    head, size = read_bytes(file, HEADER_BYTES, head=True), file.stat().st_size
    if len(head) < HEADER_BYTES or not head.startswith(MAGIC):
        raise damaged("Agilent", f"{file.name} has no header")
    own, columns, rows = struct.unpack_from("<I11x2H", head, 9)
    if size != (needed := HEADER_BYTES + 4 * own * rows * columns) or not (rows == columns > 0):
        raise damaged("Agilent", f"{file.name} has {size} bytes, and {rows} × {columns} × {own} values need {needed}")
    if own != points:
        raise InputError(
            f"{file.name} has {own} points for each pixel, and the settings beside it state {points}",
            "Keep the files of one measurement together, under their own names.",
        )
    return int(rows)


@dataclass(frozen=True, eq=False)
class Image:
    """One measurement, found from any of its files."""

    settings_file: Path
    settings: bytes
    siblings: dict[str, Path]
    """The folder's files by their names in lower case, since Agilent's program is careless of the case."""
    only: tuple[int, int] | None
    """The column and the row of the one tile of a mosaic that was asked for."""

    @classmethod
    def open(cls, path: Path) -> "Image":
        siblings = {file.name.lower(): file for file in sorted(path.parent.iterdir())} | {path.name.lower(): path}
        suffix, stem, only = path.suffix.lower(), path.stem.lower(), None
        if suffix in (".drd", ".dmd") and (tile := _TILE.fullmatch(stem)):
            stem, only = tile[1], (int(tile[2]), int(tile[3]))
        # A mosaic has a .dat file too.
        kinds = [".dmt"] if suffix in _MOSAIC else [".bsp"] if suffix in (".seq", ".bsp") else [".bsp", ".dmt"]
        for kind in kinds:
            if file := siblings.get(stem + kind):
                return cls(file, read_bytes(file, MAX_SETTINGS_BYTES), siblings, only)
        raise InputError(
            f"this is a part of an Agilent measurement, and its settings, {stem}{kinds[0]}, are not beside it",
            "Keep all files of the measurement in one folder, under their own names.",
        )

    @property
    def is_mosaic(self) -> bool:
        return self.settings_file.suffix.lower() == ".dmt"

    @property
    def name(self) -> str:
        return self.settings_file.stem.lower()

    def setting(self, label: str) -> str:
        """A text that agilent-format does not give. Each text has its length before it."""
        size = struct.pack("<I", len(label))
        entry = re.escape(2 * size + label.encode()) + rb"\x04\0\0\0.{32}(.\0\0\0)\1"
        found = re.search(entry, self.settings, re.DOTALL)
        return embedded_text(self.settings[found.end() :][: found[1][0]]) if found else ""

    def quantity(self) -> str:
        """The title of the stored spectra's values, in lower case."""
        found = re.search(rb"\n\0\0\0Wavenumber\x04\0\0\0([\1-\x40]\0\0\0)\1", self.settings)
        return embedded_text(self.settings[found.end() :][: found[1][0]]).lower() if found else ""

    def interferograms(self) -> tuple[Tiles, dict[str, Any]]:
        """With the settings that agilent-format gives: `PtSep` is the path step in cm, and −`StartPt` the ZPD."""
        if not (files := self._files(".seq", ".drd")):
            raise InputError(
                f"there are no interferograms ({self.name}{'_0000_0000.drd' if self.is_mosaic else '.seq'}) beside it",
                "Copy them into this folder. Of an instrument that takes no images, export the interferogram as SPC.",
            )
        info = self._info("agilentMosaicIFGTiles" if self.is_mosaic else "agilentImageIFG", files)
        if not (1e-6 < info["PtSep"] < 1 and 0 <= -info["StartPt"] < info["Npts"]):
            raise self._unreadable("they give no path")
        return Tiles.of(files, info["Npts"]), info

    def spectra(self) -> tuple[Tiles, Array] | None:
        """With their wavenumbers in cm⁻¹."""
        if not (files := self._files(".dat", ".dmd")):
            return None
        info = self._info("agilentMosaicTiles" if self.is_mosaic else "agilentImage", files)
        wavenumber = np.array(info["wavenumbers"])
        if len(wavenumber) < 2 or not 0 <= wavenumber[0] < wavenumber[-1] < 1e6:
            raise self._unreadable("they give no wavenumbers")
        return Tiles.of(files, len(wavenumber)), wavenumber

    def _files(self, single: str, tiled: str) -> list[list[Path]]:
        if not self.is_mosaic:
            return [[file]] if (file := self.siblings.get(self.name + single)) else []
        matches = ((_TILE.fullmatch(name.removesuffix(tiled)), file) for name, file in self.siblings.items())
        found = {(int(m[2]), int(m[3])): f for m, f in matches if m and m[1] == self.name and f.suffix.lower() == tiled}
        if self.only or not found:
            return [[found[self.only]]] if self.only in found else []
        stated = (self.setting(f"Mosaic Tiles {axis}") for axis in "XY")
        columns, rows = (
            max(max(places) + 1, int(count) if re.fullmatch("[0-9]{1,3}", count) else 0)
            for places, count in zip(zip(*found, strict=True), stated, strict=True)
        )
        if lost := next(((x, y) for x in range(columns) for y in range(rows) if (x, y) not in found), None):
            raise InputError(
                f"the mosaic of {columns} × {rows} tiles lacks {self.name}_{lost[0]:04d}_{lost[1]:04d}{tiled}",
                f"Copy it into this folder. If the measurement was stopped early, give the {tiled} files one by one.",
            )
        return [[found[x, y] for x in range(columns)] for y in reversed(range(rows))]

    def _info(self, reader: str, files: list[list[Path]]) -> dict[str, Any]:
        import agilent_format

        first = files[0][0]
        # It makes a list of as many wavenumbers as this field states.
        if int.from_bytes(self.settings[2236:2240], "little") > 1e6:
            raise self._unreadable("they state too many points")
        _side(first, int.from_bytes(read_bytes(first, 13, head=True)[9:], "little"))
        require_memory(2 * first.stat().st_size, f"reading {first.name}", "Free some memory.")
        # With this suffix it keeps a dot that is within a mosaic's name.
        base = first.with_name(f"{first.stem[:-10]}.dms") if self.is_mosaic else first
        try:
            return dict(getattr(agilent_format, reader)(str(base)).info)
        except Exception as error:  # it reports a layout that it does not know as whatever happens to break
            raise self._unreadable(f"{type(error).__name__}: {error}") from None

    def _unreadable(self, cause: str) -> InputError:
        return InputError(
            f"agilent-format cannot read the settings in {self.settings_file.name} for these files ({cause})",
            "Copy all files of the measurement again, under their own names. If that does not help, save the "
            "interferograms as a .npy stack of frames, and give --opd-step.",
        )
