"""The instrument line shape on its own, and applied to a spectrum from elsewhere."""

from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, Settings, names, require_memory
from twin.core.quantities import Angle, Length, Position
from twin.io.tables.curve import ascending
from twin.numerics.line_shape import through_line_shape
from twin.numerics.quadrature import NODES_PER_CYCLE, fourier_rule
from twin.numerics.windows import WindowName
from twin.physics.rays import Rays


class _Shape(Settings):
    max_opd: Length
    window: WindowName
    half_angle: Angle | None = None
    at: Position | None = None

    def apply(self, wavenumber: Array, flux: Array, grid: Array) -> Array:
        rays = Rays.single().widened(self.half_angle or 0.0, wavenumber.max() * self.max_opd)
        seen, share = np.outer(rays.cosine, wavenumber).ravel(), np.outer(rays.weight, flux).reshape(1, -1)
        return np.asarray(through_line_shape(seen, share, grid, self.max_opd, self.window)[0])


def line_shape(
    max_opd: object, window: object = "boxcar", *, offset: Any = None, half_angle: object = None, at: object = None
) -> xr.DataArray:
    """Compute the instrument line shape of an ideal spectrometer, with an area of 1.

    For an instrument with all its effects, see the curve `line_shape` of the metric `resolution`.

    Parameters
    ----------
    max_opd : str
        The largest optical path difference L, with its unit, such as "0.5 cm".
    window : str, optional
        The name of the apodization window.
    offset : array_like, optional
        The distances from the line at which to compute it, in cm⁻¹. The default is 2001 points within ±10/L.
    half_angle : str, optional
        The half angle of a circular field of view, such as "10 mrad". It needs `at`.
    at : str, optional
        The wavenumber or wavelength of the line, such as "2000 cm^-1".

    Returns
    -------
    xarray.DataArray
        The line shape in cm, along `offset`.

    Examples
    --------
    >>> shape = twin.line_shape("0.5 cm")
    >>> round(float(shape.max()), 6)  # the peak of the sinc function is 2L
    1.0
    """
    shape = _Shape.parse({"max_opd": max_opd, "window": window, "half_angle": half_angle, "at": at})
    if shape.half_angle and shape.at is None:
        raise InputError("a field of view's effect depends on the wavenumber", "Give `at`, such as '2000 cm^-1'.")
    offset = np.linspace(-10, 10, 2001) / shape.max_opd if offset is None else np.atleast_1d(np.asarray(offset, float))
    centre = shape.at or 0.0
    values = shape.apply(np.array([centre]), np.ones(1), centre + offset)
    axis = {"offset": ("offset", offset, names.attrs(names.WAVENUMBER, "offset from the line"))}
    return xr.DataArray(values, axis, "offset", "line_shape", names.attrs("cm", "instrument line shape"))


def apply_line_shape(
    wavenumber: Any,
    spectrum: Any,
    max_opd: object,
    window: object = "boxcar",
    *,
    grid: Any = None,
    half_angle: object = None,
) -> xr.DataArray:
    """Compute what an ideal spectrometer sees of a spectrum that has a higher resolution.

    The spectrum is taken as straight between its points. Beyond its ends, it is taken to follow the straight line
    through its first and its last point.

    Parameters
    ----------
    wavenumber : array_like
        The wavenumbers of the spectrum, in cm⁻¹. They need not be evenly spaced.
    spectrum : array_like
        One value for each wavenumber, in any unit.
    max_opd : str
        The largest optical path difference L, with its unit, such as "0.5 cm".
    window : str, optional
        The name of the apodization window.
    grid : array_like, optional
        The wavenumbers of the result, in cm⁻¹. The default is `wavenumber`, in ascending order.
    half_angle : str, optional
        The half angle of a circular field of view, such as "10 mrad".

    Returns
    -------
    xarray.DataArray
        The spectrum along `wavenumber`, in the same unit as before.

    Examples
    --------
    >>> wavenumber = np.arange(1990, 2010, 0.01)
    >>> line = 1 - 0.5 * np.exp(-(((wavenumber - 2000) / 0.1) ** 2))
    >>> round(float(twin.apply_line_shape(wavenumber, line, "0.5 cm").min()), 2)
    0.91
    """
    shape = _Shape.parse({"max_opd": max_opd, "window": window, "half_angle": half_angle})
    axis, values = np.asarray(wavenumber, float), np.asarray(spectrum, float)
    if axis.ndim != 1 or axis.shape != values.shape or len(axis) < 2 or not np.isfinite([axis, values]).all():
        raise InputError(
            "these are not two equally long lists of finite numbers", "Give one value for each wavenumber."
        )
    axis, values = ascending(axis, values)
    grid = axis if grid is None else np.atleast_1d(np.asarray(grid, float))
    size = 300 * (NODES_PER_CYCLE * shape.max_opd * np.ptp(axis) + 8 * len(axis))
    require_memory(size, "applying the line shape", "Apply it to a part of the spectrum.")
    slope = (values[-1] - values[0]) / (axis[-1] - axis[0])
    nodes, weights = fourier_rule(axis, shape.max_opd)
    rest = np.interp(nodes, axis, values) - values[0] - slope * (nodes - axis[0])
    # A straight line passes the line shape unchanged, and the field of view only stretches it.
    rays = Rays.single().widened(shape.half_angle or 0.0, axis[-1] * shape.max_opd + 1e3)
    stretch = [float((rays.weight / rays.cosine**power).sum()) for power in (1, 2)]
    straight = (values[0] - slope * axis[0]) * stretch[0] + slope * grid * stretch[1]
    attrs = dict(getattr(spectrum, "attrs", {}))
    coords = {"wavenumber": ("wavenumber", grid, names.WAVENUMBER_ATTRS)}
    return xr.DataArray(straight + shape.apply(nodes, rest * weights, grid), coords, "wavenumber", "spectrum", attrs)
