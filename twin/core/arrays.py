"""The array types that all kernels share, a test of an axis, and a quick median."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt

if TYPE_CHECKING:
    import xarray as xr

Array: TypeAlias = npt.NDArray[Any]
Variable: TypeAlias = "xr.Variable[Any]"  # type: ignore[type-arg, unused-ignore]  # generic only in newer xarrays


def is_monotonic(values: Array) -> Array:
    """Whether `values` only rise or only fall along their first axis: one answer for each column."""
    return np.asarray((values[1:] > values[:-1]).all(axis=0) | (values[1:] < values[:-1]).all(axis=0))


def median(values: Array) -> float:
    """`np.median` of finite numbers along one axis. NumPy takes a slower way, since it also looks for NaN."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return float(parted[middle]) if len(values) % 2 else (float(parted[:middle].max()) + float(parted[middle])) / 2
