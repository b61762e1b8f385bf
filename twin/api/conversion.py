"""Spectra on another axis, or in another unit."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from twin.core import InputError, blame, names, shown
from twin.core.spectral import AXIS_NAMES, SpectralAxis, parse_axis, parse_position
from twin.core.units import OFFSET_SCALES, conversion, parse_unit
from twin.measurement.display import Display, converted, is_difference
from twin.physics.radiance import KELVIN, DensityUnit

Spectra = TypeVar("Spectra", xr.DataArray, xr.Dataset)


def convert(
    spectrum: Spectra,
    axis: str | None = None,
    units: str | None = None,
    *,
    laser: object = None,
    temperature: object = None,
) -> Spectra:
    """Convert a spectrum to another axis or to another unit. Nothing is interpolated: each point stays a point.

    A spectral density is scaled so that its integral stays the same. A transmittance, an absorbance and a phase keep
    their values.

    Parameters
    ----------
    spectrum : xarray.DataArray or xarray.Dataset
        A spectrum with the attribute `units`, and with a coordinate `wavenumber`, `wavelength`, `frequency` or
        `raman_shift` that has `units` too. It may be a cube, or complex. In a dataset, each density is converted.
    axis : str, optional
        The unit of the new axis, such as "cm^-1", "nm", "um" or "GHz"; or "raman". Wavelengths are in vacuum, unless
        the text ends in "air", as "nm air" does. By default the axis stays.
    units : str, optional
        The new unit, such as "W/(m^2 sr nm)", "photon/(s m^2 sr nm)", "MJy/sr" or "R/nm". "K" gives the brightness
        temperature, which is NaN where the radiance is not positive. By default a density per unit of the old axis
        becomes a density per unit of the new axis. On an axis in air, a density per wavelength is per wavelength in
        air.
    laser : str, optional
        For the axis "raman": the laser's wavenumber or wavelength, such as "1064 nm".
    temperature : str, optional
        For a noise or a difference that is converted to or from kelvin: the scene's temperature, such as "280 K". The
        conversion then uses dB/dT, the slope of Planck's function at that temperature.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The same kind of object, on an ascending coordinate that is named after the new axis. A point that has no place
        on that axis is left out: 0 cm⁻¹ has no wavelength.

    Examples
    --------
    >>> radiance = twin.source_spectrum([1000, 1250], {"blackbody": {"temperature": "300 K"}})["radiance"]
    >>> kelvin = twin.convert(radiance, axis="um", units="K")
    >>> kelvin["wavelength"].values.round(6), kelvin.values.round(6)
    (array([ 8., 10.]), array([300., 300.]))
    """
    if not isinstance(spectrum, xr.DataArray | xr.Dataset):
        raise InputError(
            f"a {type(spectrum).__name__} has no axis and no units",
            "Give a DataArray, such as result['default']['spectrum'].",
        )
    name, old = _axis_of(spectrum, laser)
    if axis is None and laser is not None and old.laser is None:
        raise InputError("only the axis `raman` has a laser", 'Add axis="raman", or remove it.', keys=("laser",))
    is_own_laser = old.laser is not None and "laser" not in spectrum[name].attrs and "raman" not in str(axis).lower()
    wanted = Display.parse({"axis": axis, "laser": None if is_own_laser else laser}) if axis is not None else None
    new = wanted.spectral_axis if wanted else old
    reference = Display.parse({"temperature": temperature}).temperature
    with blame("units"):
        if units is not None and (not isinstance(units, str) or units in OFFSET_SCALES):
            raise InputError(f"{shown(units)} cannot be used here", "Give the unit as text, and temperatures in K.")
        parse_unit(units or "")
    wavenumber = xr.Variable(spectrum[name].dims, old.to_wavenumber(spectrum[name].values.astype(float)))

    def one(variable: xr.DataArray, target: str | None) -> xr.DataArray:
        return _in_units(variable, target, wavenumber, (old, new), reference)

    if isinstance(spectrum, xr.DataArray):
        return _on_axis(one(spectrum, units), name, new, wavenumber, moved=new != old)
    spectral = {key: each for key, each in spectrum.data_vars.items() if set(wavenumber.dims) <= set(each.dims)}
    chosen = [key for key, each in spectral.items() if _takes(each, units, reference)]
    if units is not None and not chosen:
        raise InputError(f"no variable can be turned into {shown(units)}", "Convert one of them, to see why.")
    changed = {key: one(each, units if key in chosen else None) for key, each in spectral.items()}
    return _on_axis(spectrum.assign(changed), name, new, wavenumber, moved=new != old)


def _axis_of(spectrum: xr.DataArray | xr.Dataset, laser: object) -> tuple[str, SpectralAxis]:
    """The name of the spectral coordinate, and what it holds."""
    found = [name for name in AXIS_NAMES if name in spectrum.coords]
    name = next((name for name in found if name in spectrum.dims), next(iter(found), None))
    if name is None:
        raise InputError("it has no spectral coordinate", f"Name that one of: {', '.join(AXIS_NAMES)}.")
    stated = spectrum[name].attrs
    unit = stated.get("units", names.WAVENUMBER if name in ("wavenumber", "raman_shift") else None)
    if unit is None:
        raise InputError(f"its {name} has no unit", f"Set spectrum['{name}'].attrs['units'].")
    with blame(name):
        axis = parse_axis(f"{unit} air" if stated.get("medium") == "air" else unit)
    if name == "raman_shift" and axis.laser is None:
        if (source := stated.get("laser", laser)) is None:
            raise InputError("its Raman shift does not say from which laser it counts", "Give `laser`: '1064 nm'.")
        axis = replace(axis, laser=parse_position(source))
    if axis.name != name:
        raise InputError(f"its {name} is in {shown(unit)}", "Correct the coordinate's name or its `units`.")
    return name, axis


def _is_difference(variable: xr.DataArray) -> bool:
    return is_difference(variable.name, variable.attrs.get("long_name"))


def _takes(variable: xr.DataArray, units: str | None, temperature: float | None) -> bool:
    """Whether `units` is meant for this variable of a dataset."""
    own = variable.attrs.get("units", "1")
    if units is None or not DensityUnit.of(own):
        return False
    if conversion(units, KELVIN) and temperature is None and _is_difference(variable):
        return False
    return converted(np.ones(1), (own, units), np.full(1, 1e3)) is not None


def _in_units(
    variable: xr.DataArray,
    target: str | None,
    wavenumber: xr.Variable,
    axes: tuple[SpectralAxis, SpectralAxis],
    temperature: float | None,
) -> xr.DataArray:
    if (source := variable.attrs.get("units")) is None:
        raise InputError(
            f"{variable.name or 'the spectrum'} has no attribute `units`, so it may or may not be a density",
            "Set .attrs['units']: '1' for a transmittance. Note that xarray may drop attributes in arithmetic.",
        )
    density, air = DensityUnit.of(source), (axes[0].air, axes[1].air)
    target = target or (density.following(*axes) if density else source)
    if target == source and (density is None or air[0] == air[1]):
        return variable
    probe = converted(np.ones(1, variable.dtype), (source, target), np.full(1, 1e3)) if variable.size else None
    if probe is None:
        remedy = (
            "Give a radiance per solid angle and per spectral interval, such as 'W/(m^2 sr nm)', 'MJy/sr' or 'R/nm'."
            if density and density.is_radiance
            else "Only a radiance has a brightness temperature or another unit of radiance: calibrate a detector's "
            "signal first."
        )
        raise InputError(
            f"{variable.name or 'a spectrum'} in {shown(source)} cannot be turned into {shown(target)}",
            f"{remedy} To change the axis alone, leave `units` out.",
            keys=("units",),
        )
    attributes = {**variable.attrs, "units": target}
    if (to_kelvin := conversion(target, KELVIN) is not None) != (conversion(source, KELVIN) is not None):
        if temperature is None and (variable.dtype.kind == "c" or _is_difference(variable)):
            raise InputError(
                f"{variable.name or 'the spectrum'} is complex, a noise or a difference, which has no brightness "
                "temperature",
                "Give the scene's `temperature`, such as '280 K', for the equivalent difference of temperature. Of a "
                "complex radiance, convert the real part.",
            )
        if temperature is None:
            attributes["long_name"] = "brightness temperature" if to_kelvin else "spectral radiance"
    values = xr.apply_ufunc(
        lambda values, place: converted(values, (source, target), place, air, temperature),
        variable,
        wavenumber,
        dask="parallelized",
        output_dtypes=[probe.dtype],
    )
    return variable.copy(data=values.transpose(*variable.dims).data).drop_attrs(deep=False).assign_attrs(attributes)


def _on_axis(spectra: Spectra, name: Hashable, axis: SpectralAxis, wavenumber: xr.Variable, *, moved: bool) -> Spectra:
    if not moved:
        return spectra.copy(deep=False)
    places = axis.from_wavenumber(wavenumber.values)
    described: dict[str, Any] = axis.attributes
    if wavenumber.dims != (name,):
        return spectra.drop_vars([name]).assign_coords({axis.name: (wavenumber.dims, places, described)})
    order = np.argsort(places)[: np.isfinite(places).sum()]
    kept = spectra.isel({name: order}).drop_vars([name, axis.name], errors="ignore")
    kept = kept.rename({name: axis.name}) if name != axis.name else kept
    return kept.assign_coords({axis.name: (axis.name, places[order], described)})
