"""The group `vendor` of a measurement: the spectra that the instrument's own software stored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, names
from twin.core.units import format_quantity

SINGLE_BEAM = "single beam"
RATIOS = {"absorbance": True, "transmittance": False, "log_reflectance": True, "reflectance": False}
"""The names of the sample over the background, and whether each is its −log₁₀."""

NOT_REPEATED = "not_repeated"
"""An attribute of the group: the stored spectra, by name, that came from other data than the measurement now has."""


def vendor_spectrum(name: str, wavenumber: Array, values: Any, software: str, dims: Sequence[str] = ()) -> xr.Dataset:
    """One stored spectrum on an ascending grid of its own, in cm⁻¹. `dims` names the leading axes of `values`."""
    return xr.Dataset(vendor_variables(name, wavenumber, values, software, dims))


def vendor_variables(name: str, wavenumber: Array, values: Any, software: str, dims: Sequence[str]) -> dict[str, Any]:
    """The spectrum and the grid of a `vendor_spectrum`, so that one dataset can be made of several."""
    axis, order = (
        "wavenumber" if name == "spectrum" else f"{name}_wavenumber",
        1 if wavenumber[0] < wavenumber[-1] else -1,
    )
    title = {"spectrum": "single-beam spectrum", "background": "single-beam background"}.get(name, name)
    return {
        name: ((*dims, axis), values[..., ::order], names.attrs("1", f"{title} stored by {software}")),
        axis: (axis, wavenumber[::order], names.WAVENUMBER_ATTRS),
    }


def stored_ratio(vendor: xr.Dataset) -> xr.DataArray | None:
    """The stored sample over the background as a fraction, whichever form the file has it in."""
    for name, is_logarithm in RATIOS.items():
        if name in vendor:
            return 10.0 ** -vendor[name].astype(float).clip(-9, 9) if is_logarithm else vendor[name]
    return None


def grid_setting(wavenumber: Array) -> dict[str, Any]:
    """An even grid in cm⁻¹, as the `grid` of `transform`."""
    edges = [format_quantity(float(edge), names.WAVENUMBER) for edge in np.asarray(wavenumber)[[0, -1]]]
    return {"range": edges, "points": len(wavenumber)}
