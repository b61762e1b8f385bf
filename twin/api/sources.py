"""The spectrum of a list of layers, without an instrument."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from twin.api.gases import check_step, read_wavenumbers
from twin.core import Array, InputError, Settings, blame, names, warn
from twin.physics.voigt import Profiles
from twin.sources.atmosphere import Atmosphere
from twin.sources.gas import Gas
from twin.sources.layer import Coverage, Layer, Layers, Light, check_layers, propagate

_PROBE = 2.0**500  # a radiance beside which a layer's own is lost in rounding


class _Source(Settings):
    layers: Layers


def source_spectrum(wavenumber: Any, layers: Mapping[str, Any] | Sequence[Mapping[str, Any] | Layer]) -> xr.Dataset:
    """Compute the light that leaves a list of source layers, without an instrument.

    The values are samples at full resolution. `apply_line_shape` gives what an instrument sees of them.

    Parameters
    ----------
    wavenumber : array_like
        Vacuum wavenumbers in cm⁻¹, in any order and with any spacing.
    layers : list or dict
        The layers as under `source` in a scenario, with the farthest first. One layer needs no list.

    Returns
    -------
    xarray.Dataset
        `radiance` in W/(m² sr cm⁻¹), and `transmittance`, which is the product over all layers. For an atmosphere, it
        is that of the path between the observer and the ground or space. The attribute `comment` says what is
        approximate.

    Examples
    --------
    >>> light = twin.source_spectrum([1000], [{"blackbody": {"temperature": "300 K"}}])
    >>> light["radiance"].values.round(4)
    array([0.0992])
    """
    given = read_wavenumbers(wavenumber)
    order = np.argsort(given, kind="stable")
    grid = given[order]
    stack = _Source.parse({"layers": [layers] if isinstance(layers, Mapping | Layer) else layers}).layers
    ends = (float(grid[0]), float(grid[-1]))
    coverage = Coverage(ends, ends, math.inf)
    dark = Light(grid, np.zeros(len(grid), bool), np.zeros((1, len(grid))))
    radiance, transmittance = np.empty(len(grid)), np.ones(len(grid))
    with blame("layers"):
        check_layers(stack, replace(coverage, band=(ends[0], max(ends[1], ends[0] * (1 + 1e-9)))))
        light = propagate(stack, dark, coverage)
        if light.course:
            raise InputError("light that changes in time has no single spectrum", "Give the layers of one moment.")
        radiance[order] = light.radiance[0]
        for layer in stack:
            transmittance[order] *= _transmittance(layer, dark, coverage)
    if any(len(layer.line_positions()) for layer in stack):
        warn("A line of zero width, such as a `laser`, has no spectral radiance and is left out. Use a `gaussian`.")
    check_step(_visible_lines(stack, coverage), grid)
    variables = {
        "radiance": ("wavenumber", radiance, names.attrs(names.SPECTRAL_RADIANCE, "radiance")),
        "transmittance": ("wavenumber", transmittance, names.attrs("1", "transmittance")),
    }
    caveats = dict.fromkeys(text for layer in stack for text in layer.caveats())
    attrs = {"comment": " ".join(caveats)} if caveats else {}
    return xr.Dataset(variables, {"wavenumber": ("wavenumber", given, names.WAVENUMBER_ATTRS)}, attrs)


def _transmittance(layer: Layer, dark: Light, coverage: Coverage) -> Array:
    if isinstance(layer, Atmosphere):  # whose ground lets nothing through
        return layer.passage(dark, coverage).transmittance
    lit, unlit = (layer.propagate(dark.passed(0.0, level), coverage).radiance[0] for level in (_PROBE, 0.0))
    return np.asarray((lit - unlit) / _PROBE)


def _visible_lines(layers: Sequence[Layer], coverage: Coverage) -> Iterator[tuple[str, Profiles]]:
    for layer in layers:
        if isinstance(layer, Gas):
            yield layer.molecule, layer.profiles(coverage)
        elif isinstance(layer, Atmosphere) and (air := layer.stack()).layers:
            # The lines that count are those halfway through the air.
            amounts = np.cumsum([each.air.sum() for each in air.layers])
            middle = air.layers[np.searchsorted(amounts, amounts[-1] / 2)]
            for gas, lines in air.line_shapes(layer.line_lists(coverage), middle, 0).items():
                yield gas, lines[lines.area > 1e-4 * lines.half_width]
