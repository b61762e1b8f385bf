"""The frames of a spatial heterodyne spectrometer, as a measurement holds them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, names
from twin.pipeline.lazy_frames import slabs

RNN_PAPER = (
    '"Research on Phase Correction of Spatial Heterodyne Interferogram Based on Recurrent Neural Network", '
    "Atmosphere 17, 186 (2026)"
)


def frames(signal: Array, opd: Array, rows: Array | None, units: str, **attrs: Any) -> xr.Dataset:
    """A view from (scans, rows, pixels). `rows` are the detector's; None where it has only one.

    Each row is an interferogram on `opd`. With a `cross_tilt` it is none yet, and that axis is called `x`.
    """
    along = "x" if attrs.get("cross_tilt") else "opd"
    coords = {
        "scan": ("scan", np.arange(len(signal)), names.attrs("1", "frame")),
        "direction": ("scan", np.ones(len(signal), int), names.attrs("1", "+1: nothing moves")),
        along: (along, opd, names.OPD_ATTRS),
    }
    if rows is not None:
        coords["y"] = ("y", rows, names.attrs("1", "row of the detector"))
    dims, values = (("scan", along), signal[:, 0]) if rows is None else (("scan", "y", along), signal)
    return xr.Dataset({"signal": (dims, values, names.attrs(units, "detector signal"))}, coords, attrs)


def stack(view: xr.Dataset, most: int | None = None) -> Array:
    """The signal as (scans, rows, pixels): all scans, or at `most` so many."""
    signal = view["signal"].isel(scan=slice(most), missing_dims="ignore")
    return np.asarray(signal.values, float).reshape(-1, signal.sizes.get("y", 1), signal.shape[-1])


def stacks(view: xr.Dataset) -> Iterator[Array]:
    """The same, some scans at a time where they stay on disk."""
    signal = view["signal"].variable
    shape = -1, signal.sizes.get("y", 1), signal.shape[-1]
    return (np.asarray(slab, float).reshape(shape) for slab in (slabs(signal) if "scan" in signal.dims else [signal]))


def rows_of(view: xr.Dataset) -> Array:
    return view["y"].values if "y" in view["signal"].dims else np.zeros(1, int)


def path_of(view: xr.Dataset) -> Array:
    return view[view["signal"].dims[-1]].values
