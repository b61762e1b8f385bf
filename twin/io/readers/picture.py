"""Pictures as arrays of grey values."""

import warnings
from pathlib import Path

import numpy as np

from twin.core import Array, InputError
from twin.io.files import read_bytes

MAX_PIXELS = 2**25


def read_picture(path: Path) -> tuple[Array, float]:
    """The (y, x) values of a picture or an `.npy` file, and the value of white."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            if read_bytes(path, 6, head=True) == b"\x93NUMPY":
                values = np.load(path, mmap_mode="r", allow_pickle=False)
                _require_size(values.size, path)
            else:
                with Image.open(path) as image:
                    _require_size(image.width * image.height, path)
                    values = np.asarray(image if image.mode[0] in "IF" else image.convert("L"))
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(
            f"it is not a picture: {error}", "Give a PNG, JPEG, TIFF or .npy file.", place=str(path)
        ) from None
    if values.ndim != 2 or not values.size or values.dtype.kind not in "buif" or not np.isfinite(values).all():
        raise InputError("it is not a two-dimensional array of finite numbers", "Save one picture.", place=str(path))
    return np.array(values, float), float(np.iinfo(values.dtype).max if values.dtype.kind == "u" else 1)


def _require_size(pixels: int, path: Path) -> None:
    if pixels > MAX_PIXELS:
        raise InputError(f"it has {pixels} pixels, and the limit is {MAX_PIXELS}", "Scale it down.", place=str(path))


def resized(values: Array, shape: tuple[int, int]) -> Array:
    """Each new pixel is the mean of the area that it covers."""
    for axis, size in enumerate(shape):
        old = np.moveaxis(values, axis, 0)
        edges = np.linspace(0, len(old), size + 1)
        below = np.minimum(edges.astype(int), len(old) - 1)
        area = (np.cumsum(old, axis=0) - old)[below] + (edges - below)[:, None] * old[below]
        values = np.moveaxis(np.diff(area, axis=0) * (size / len(old)), 0, axis)
    return values
