"""TIFF stacks.

tifffile only logs most damage, and goes on with fewer frames or with zeros. A program may have silenced that log, so
the file's structure is checked here.
"""

import math
import struct
from pathlib import Path
from typing import Any, cast

import numpy as np

from twin.core import Array, InputError, register, require_memory
from twin.io.files import as_damage, damaged
from twin.io.readers.arrays import ArrayReader
from twin.io.stacks.stored import stays_on_disk
from twin.io.stacks.tiff_pages import is_addressable, quietly, tiff_stack

_LAYOUT_TAGS = {256, 257, 258, 259, 270, 273, 277, 278, 279, 284, 317, 322, 323, 324, 325, 339}
"""Those that say how the pixels are stored. Any other may be of a type that is not known."""


@register("tiff")
class TiffReader(ArrayReader):
    """A TIFF file of grey frames: one, or a stack."""

    format = "TIFF"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

    def load(self, path: Path) -> Array:
        import tifffile

        with as_damage("TIFF"), quietly(), tifffile.TiffFile(path) as file:
            series, size = file.series, path.stat().st_size
            _require_last_page(file)
            if len({(part.shape, part.dtype) for part in series}) != 1:
                raise InputError("its frames differ in size or type", "Keep only the frames of the measurement.")
            for part in series:
                _require_whole(part.keyframe, math.prod(part.shape) * part.dtype.itemsize * len(series), size)
            _require_all_frames(file, size)
            shape = (len(series), *series[0].shape)
            if stays_on_disk(shape, series[0].dtype) and all(map(is_addressable, series)):
                if not (page := series[0].keyframe).is_final:
                    require_memory(3 * page.nbytes, "reading one page", "Save each frame as a page of its own.")
                    page.asarray()  # a codec that is missing shows here
                return cast(Array, tiff_stack(path, series, file.byteorder))
            require_memory(
                2 * math.prod(shape) * series[0].dtype.itemsize, "reading these frames", "Save them as .npy."
            )
            return series[0].asarray() if len(series) == 1 else np.stack([part.asarray() for part in series])


def _require_whole(page: Any, total: int, file_size: int) -> None:
    # tifffile itself saves a stack of three or four frames as the planes of a colour picture.
    if page.samplesperpixel > 1 and page.planarconfig == 1:
        raise InputError("this is a colour picture", "Save the camera's raw frames, with one value for each pixel.")
    if page.compression == 1 and total * page.bitspersample / (8 * page.dtype.itemsize) > file_size:
        raise damaged("TIFF", f"it has {file_size} bytes, and its frames need {total}")
    if total > 10_000 * file_size:
        raise damaged("TIFF", f"no compression fits the {total} bytes of its frames into {file_size}")


def _number(file: Any, offset: int, form: str) -> int:
    file.filehandle.seek(offset)
    return int(struct.unpack(form, file.filehandle.read(struct.calcsize(form)))[0])


def _require_last_page(file: Any) -> None:
    """Each frame's directory points to the next, and that of the last one to 0."""
    count = len(file.pages)
    if not count or _number(file, file.pages.next_page_offset, file.tiff.offsetformat):
        raise damaged("TIFF", f"it ends after {count} frames, and points to a further one")


def _require_all_frames(file: Any, size: int) -> None:
    first, form = file.pages.first, file.tiff
    tags = range(_number(file, first.offset, form.tagnoformat))
    codes = {_number(file, first.offset + form.tagnosize + n * form.tagsize, f"{form.byteorder}H") for n in tags}
    if lost := sorted(code for code in codes & _LAYOUT_TAGS if code not in first.tags):
        raise damaged("TIFF", f"its tag {lost[0]} cannot be read")
    frames = sum(math.prod(part.shape) for part in file.series) // max(first.size, 1)
    shapes = [each["shape"] for each in file.shaped_metadata or () if "shape" in each]
    stated = max(sum(map(math.prod, shapes)) // max(first.size, 1), int((file.imagej_metadata or {}).get("images", 0)))
    if frames < stated:
        raise damaged("TIFF", f"it holds {frames} of its {stated} frames")
    for part in file.series:
        for number, page in enumerate(part.pages if part.dataoffset is None else (), 1):
            ends = [] if page is None else list(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
            if not ends or max(ends) > size or not all(page.databytecounts) or not all(page.dataoffsets):
                raise damaged("TIFF", f"frame {number} is missing or cut")
