"""The frames of a large TIFF file, found once, so that a read need not walk through all its directories."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array
from twin.io.stacks.stored import RawFile, Stored
from twin.measurement.stack import Box, Shape, Stack, concatenated


class TiffPages(Stored):
    """Pages that are decoded one by one. `directories` holds the place of each, in the shape of the leading axes."""

    def __init__(self, path: Path, directories: Array, page: Shape, dtype: Any) -> None:
        super().__init__(path, "TIFF", directories.shape + page, dtype, (1,) * directories.ndim + page)
        self.directories = directories

    def decode(self, box: Box) -> Array:
        import tifffile

        split = self.directories.ndim
        directories, inner = np.asarray(self.directories[box[:split]]), box[split:]
        values = np.empty([len(range(own.start, own.stop, own.step)) for own in box], self.dtype)
        # Without these, opening a file of ScanImage or LSM would list all its pages.
        with tifffile.TiffFile(self.path, is_scanimage=False, is_lsm=False, is_ndpi=False) as file:
            for index, place in np.ndenumerate(directories):
                file.filehandle.seek(int(place))
                page = tifffile.TiffPage(file, 0).asarray(maxworkers=1)
                values[index] = page.reshape(self.shape[split:])[inner]
        return values


def tiff_stack(path: Path, series: Sequence[Any], byte_order: str) -> Any:
    """The `series` of tifffile, which are alike, as one `Stack`. Several lie along a further first axis."""
    first, dtype = series[0], series[0].dtype.newbyteorder(byte_order)
    shape = (len(series),) * (len(series) > 1) + tuple(first.shape)
    if len(series) == 1 and first.dataoffset is not None:
        return Stack.of(RawFile(path, "TIFF", shape, dtype, first.dataoffset))
    if first.ndim > 2 and len(series) > 1:
        return concatenated([tiff_stack(path, [part], byte_order)[None] for part in series], 0)
    pages = [page for part in series for page in part.pages]
    if len(pages) == shape[0] > 1 and all(page.is_final for page in pages):
        strides = np.diff([page.dataoffsets[0] for page in pages])
        if strides.min() == strides.max() > 0:
            return Stack.of(RawFile(path, "TIFF", shape, dtype, pages[0].dataoffsets[0], int(strides[0])))
    split = next((at for at in range(len(shape)) if math.prod(shape[:at]) == len(pages)), None)
    if split is None:
        raise ValueError(f"its {len(pages)} pages do not make up the shape {shape}")
    directories = np.reshape([page.offset for page in pages], shape[:split])
    return Stack.of(TiffPages(path, directories, shape[split:], first.dtype))
