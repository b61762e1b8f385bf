"""The frames of a large TIFF file, found once, so that a read need not walk through all its directories."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array, InputError
from twin.io.stacks.stored import RawFile, Stored
from twin.measurement.stack import Box, Shape, Stack, concatenated


class TiffPages(Stored):
    """Pages that are decoded one by one. `directories` holds the place of each, in the shape of the leading axes."""

    def __init__(self, path: Path, directories: Array, page: Shape, dtype: Any) -> None:
        super().__init__(path, "TIFF", directories.shape + page, dtype, (1,) * directories.ndim + page)
        self.directories = directories

    def address(self) -> str:
        return str(self.directories.flat[0])

    def decode(self, box: Box) -> Array:
        import tifffile

        split = self.directories.ndim
        directories, inner = np.asarray(self.directories[box[:split]]), box[split:]
        values = np.empty([len(range(own.start, own.stop, own.step)) for own in box], self.dtype)
        # Without these, opening a file of ScanImage or LSM would list all its pages.
        with quietly(), tifffile.TiffFile(self.path, is_scanimage=False, is_lsm=False, is_ndpi=False) as file:
            for index, place in np.ndenumerate(directories):
                file.filehandle.seek(int(place))
                page = tifffile.TiffPage(file, 0).asarray(maxworkers=1)
                values[index] = page.reshape(self.shape[split:])[inner]
        return values


def is_addressable(series: Any) -> bool:
    """Whether each page of tifffile's `series` can be found again in the one file. OME-TIFF may span several."""
    if series.is_multifile or series.keyframe.parent is not series.parent:
        return False
    return series.dataoffset is not None or all(page.offset for page in series.pages) or bool(_stride(series.pages))


def _stride(pages: Sequence[Any]) -> int | None:
    """The bytes from each page's values to those of the next, if that is one number and none needs decoding."""
    strides = set(np.diff([page.dataoffsets[0] for page in pages]).tolist())
    return strides.pop() if len(strides) == 1 and min(strides) > 0 and all(page.is_final for page in pages) else None


def tiff_stack(path: Path, series: Sequence[Any], byte_order: str) -> Any:
    """The `series` of tifffile, which are alike, as one `Stack`. Several lie along a further first axis."""
    first, dtype = series[0], series[0].dtype.newbyteorder(byte_order)
    shape = (len(series),) * (len(series) > 1) + tuple(first.shape)
    if len(series) == 1 and first.dataoffset is not None:
        return Stack.of(RawFile(path, "TIFF", shape, dtype, first.dataoffset))
    if first.ndim > 2 and len(series) > 1:
        return concatenated([tiff_stack(path, [part], byte_order)[None] for part in series], 0)
    pages = [page for part in series for page in part.pages]
    split = next((at for at in range(len(shape)) if math.prod(shape[:at]) == len(pages)), None)
    if split is None:
        raise ValueError(f"its {len(pages)} pages do not make up the shape {shape}")
    if stride := _stride(pages):
        steps = [stride * math.prod(shape[axis + 1 : split]) for axis in range(split)]
        return Stack.of(RawFile(path, "TIFF", shape, dtype, pages[0].dataoffsets[0], steps))
    directories = np.reshape([page.offset for page in pages], shape[:split])
    return Stack.of(TiffPages(path, directories, shape[split:], first.dtype))


@contextmanager
def quietly() -> Iterator[None]:
    """Without the log of tifffile, and with a remedy for a codec that is not installed."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(drop)
    try:
        yield
    except Exception as error:
        if "imagecodecs" in str(error):
            raise InputError(
                "its compression needs a further package", "Run `pip install imagecodecs`, or save it uncompressed."
            ) from None
        raise
    finally:
        logger.removeFilter(drop)
