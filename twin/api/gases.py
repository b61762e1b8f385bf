"""Line lists and the spectra of gases, for use outside a scenario."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, names, require_memory, warn
from twin.core.quantities import read_band
from twin.physics.hitran import molecule_name
from twin.physics.line_sources import load_lines, read_origin
from twin.physics.lines import LineList
from twin.physics.voigt import Profiles
from twin.sources.gas import Gas
from twin.sources.layer import Coverage

_GRID = 50  # points, from which wavenumbers are taken as a spectrum's grid, and not as chosen probes


def line_list(molecule: str, lines: object = "builtin", band: Sequence[object] | None = None) -> LineList:
    """Return the spectral lines that a `gas` layer would use.

    Parameters
    ----------
    molecule : str
        The formula of the molecule, such as "CO".
    lines : str, Path or list, optional
        "builtin" for the approximate built-in lines, "hitran" to download them once, or one or more HITRAN files.
    band : pair of str, optional
        The spectral range, such as `["2000 cm^-1", "2300 cm^-1"]`. The default is all lines.

    Returns
    -------
    LineList
        An array for each line parameter, in HITRAN's units. `write(path)` saves them as a HITRAN `.par` file.

    Examples
    --------
    >>> lines = twin.line_list("CO", band=["2000 cm^-1", "2300 cm^-1"])
    >>> round(float(lines.wavenumber[lines.intensity.argmax()]))  # the strongest line, in cm⁻¹
    2173
    """
    low, high = read_band(band) if band is not None else (0.0, 1e5 if lines == "hitran" else math.inf)
    return load_lines(molecule_name(molecule), read_origin(lines), low, high, margin=0)


def absorption_coefficient(
    wavenumber: Any,
    molecule: str,
    fraction: object,
    *,
    temperature: object = "296 K",
    pressure: object = "1 atm",
    lines: object = "builtin",
) -> xr.DataArray:
    """Compute the absorption coefficient k of a gas in air. Over a length d in cm, the transmittance is exp(−k·d).

    Parameters
    ----------
    wavenumber : array_like
        Vacuum wavenumbers in cm⁻¹, in any order and with any spacing.
    molecule : str
        The formula of the molecule, such as "CO".
    fraction : str or float
        The gas's fraction by volume, such as "500 ppm" or 0.01.
    temperature : str, optional
        The temperature, with its unit.
    pressure : str, optional
        The total pressure, with its unit.
    lines : str, Path or list, optional
        "builtin" for the approximate built-in lines, "hitran" to download them once, or one or more HITRAN files.

    Returns
    -------
    xarray.DataArray
        k in cm⁻¹ at each wavenumber.

    Examples
    --------
    >>> k = twin.absorption_coefficient(np.arange(2172, 2174, 0.01), "CO", "500 ppm")
    >>> round(float(k.idxmax()), 1), k.attrs["units"]
    (2172.8, 'cm^-1')
    """
    keys = {"fraction": fraction, "temperature": temperature, "pressure": pressure, "lines": lines}
    spectrum = gas_spectrum(wavenumber, {"molecule": molecule, "length": "1 cm", "emission": False, **keys})
    attrs = spectrum.attrs | names.attrs(names.WAVENUMBER, "absorption coefficient")
    return spectrum["optical_depth"].rename("absorption_coefficient").assign_attrs(attrs)


def gas_spectrum(wavenumber: Any, layers: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """Compute the transmittance and the emission of gas layers, without an instrument.

    The values are samples at full resolution. `apply_line_shape` gives what an instrument sees of them.

    Parameters
    ----------
    wavenumber : array_like
        Vacuum wavenumbers in cm⁻¹, in any order and with any spacing.
    layers : dict or list of dict
        The keys of one `gas` layer. For several layers, give a list with the farthest layer first.

    Returns
    -------
    xarray.Dataset
        `optical_depth`, `transmittance`, and the emitted `radiance` in W/(m² sr cm⁻¹). The attribute `comment` says
        what is approximate.

    Examples
    --------
    >>> cell = {"molecule": "CO", "fraction": "500 ppm", "length": "10 cm"}
    >>> list(twin.gas_spectrum(np.arange(2172, 2174, 0.01), cell))
    ['optical_depth', 'transmittance', 'radiance']
    """
    given = read_wavenumbers(wavenumber)
    order = np.argsort(given, kind="stable")
    grid = given[order]
    coverage = Coverage((grid[0], grid[-1]), (grid[0], grid[-1]), math.inf)
    several = isinstance(layers, list | tuple)
    total, radiance, caveats = np.zeros(len(grid)), np.zeros(len(grid)), []
    earlier: list[Gas] = []
    for index, keys in enumerate(layers if several else [layers]):
        with blame(*[index] * several):
            gas = Gas.parse(keys)
            _check(gas, grid, coverage)
            gas.check_after(earlier, coverage)
            earlier.append(gas)
            depth = gas.optical_depth(grid, coverage)
        total[order] += depth
        radiance[order] = radiance[order] * np.exp(-depth) + gas.glow(grid, depth)
        caveats += gas.caveats()
    variables = {
        "optical_depth": ("wavenumber", total, names.attrs("1", "optical depth")),
        "transmittance": ("wavenumber", np.exp(-total), names.attrs("1", "transmittance")),
        "radiance": ("wavenumber", radiance, names.attrs(names.SPECTRAL_RADIANCE, "emitted radiance")),
    }
    attrs = {"comment": " ".join(dict.fromkeys(caveats))} if caveats else {}
    return xr.Dataset(variables, {"wavenumber": ("wavenumber", given, names.WAVENUMBER_ATTRS)}, attrs)


def read_wavenumbers(given: Any) -> Array:
    """A user's wavenumbers in cm⁻¹, as an array."""
    remedy = "Give a list of positive numbers: vacuum wavenumbers in cm^-1."
    units = getattr(given, "units", None) or getattr(given, "unit", None)
    if units is not None and str(units).replace(" ", "") not in ("cm^-1", "cm-1", "cm⁻¹", "1/cm", "1/centimeter"):
        raise InputError(f"the wavenumbers are in {units}", remedy)
    try:
        values = np.atleast_1d(np.asarray(getattr(given, "magnitude", given), float))
    except (TypeError, ValueError):
        raise InputError("the wavenumbers are not plain numbers", remedy) from None
    if values.ndim != 1 or not len(values) or not np.all((values >= 0) & (values < 1e7)):
        raise InputError("the wavenumbers are not one list of finite, positive numbers", remedy)
    require_memory(80 * len(values), "the spectrum", "Compute it in parts.")
    return values


def _check(gas: Gas, grid: Array, coverage: Coverage) -> None:
    """What a scenario checks, over at least the wings that reach these points; and that the grid shows the lines."""
    wide = len(grid) >= _GRID
    gas.check(coverage if wide else Coverage((grid[0] - 5, grid[-1] + 5), coverage.span, coverage.max_opd))
    check_step([(gas.molecule, gas.profiles(coverage))], grid)


def check_step(gases: Iterable[tuple[str, Profiles]], grid: Array) -> None:
    """Warn once if the ascending `grid` in cm⁻¹ is too coarse for the strongest line of any of the named `gases`."""
    coarse = []
    for molecule, all_lines in gases:
        lines = all_lines[(all_lines.centre > grid[0]) & (all_lines.centre < grid[-1]) & (all_lines.area > 0)]
        if len(grid) >= _GRID and len(lines):
            strongest = lines.area.argmax()
            after = np.searchsorted(grid, lines.centre[strongest])
            step, width = grid[after] - grid[after - 1], lines.half_width[strongest]
            if step > 1.5 * width:
                coarse.append((molecule, step, width))
    if coarse:
        _, step, width = min(coarse, key=lambda each: each[2])
        warn(
            f"A step of {step:.2g} cm^-1 is too coarse for the lines of "
            f"{', '.join(dict.fromkeys(each[0] for each in coarse))}, whose half width is "
            f"{'as small as ' * (len(coarse) > 1)}{width:.2g} cm^-1: the samples are right, but their sum is not the "
            "lines' area. Use a finer grid."
        )
