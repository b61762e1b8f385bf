"""The phase error φ(σ, x) of a spatial heterodyne spectrometer, and its change after calibration."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from twin.core import Array, InputError, register
from twin.core.quantities import Phase, Position
from twin.core.seeds import stream
from twin.io.tables.grid import Grid, grid
from twin.models import Samples, Setup
from twin.spectrometers.shs.raw_data import RNN_PAPER
from twin.spectrometers.shs.setup import LABORATORY, ShsEffect, ShsSetup, is_zpd_probe

CURVES = 4
PEAKS = 3
MOST_ROWS = 16  # of a table
PEAK_WIDTHS = (0.25, 0.5)  # standard deviations, over max_opd

_Curve = Annotated[tuple[Phase, ...], Field(min_length=1, max_length=8192)]


def lagrange_basis(nodes: Array, points: Array) -> Array:
    """(points, nodes)"""
    others = [np.delete(nodes, index) for index in range(len(nodes))]
    columns = [np.prod((points[:, None] - rest) / (node - rest), 1) for node, rest in zip(nodes, others, strict=True)]
    return np.column_stack(columns)


def _checked(table: Grid) -> Grid:
    nodes = table.values[:, 0]
    if table.values.shape[1] < 3 or len(nodes) > MOST_ROWS or nodes[0] <= 0 or np.any(np.diff(nodes) <= 0):
        raise InputError(
            "this table does not describe a surface",
            f"Give up to {MOST_ROWS} rows: a wavenumber in cm^-1, in rising order, and then two or more values.",
        )
    return table


SurfaceTable = Annotated[Grid, grid("numbers"), AfterValidator(_checked)]


def surface_at(table: Grid, wavenumber: Array, at: Samples) -> Array:
    """A table's values at the pixels of the samples `at`. Beyond its first and last wavenumber they stay as there."""
    from scipy.interpolate import CubicSpline

    nodes, curves, pixels = table.values[:, 0], table.values[:, 1:], at.setup.samples
    if is_zpd_probe(at) or curves.shape[1] != pixels:
        places = np.full(1, 0.5) if is_zpd_probe(at) else np.linspace(0, 1, pixels)
        curves = CubicSpline(np.linspace(0, 1, curves.shape[1]), curves, axis=1)(places)
    if len(nodes) > 1:
        curves = lagrange_basis(nodes, np.clip(wavenumber.ravel(), nodes[0], nodes[-1])) @ curves
    return np.asarray(curves[:, None])


def _peaks(shapes: Array, position: Array) -> Array:
    height, centre, width = shapes.reshape(3, -1, PEAKS, *[1] * position.ndim)
    return np.asarray((height * np.exp(-0.5 * ((position - centre) / width) ** 2)).sum(axis=1))


@lru_cache(maxsize=16)
def _random_shapes(seed: int, name: str, nodes: tuple[float, ...], band: tuple[float, float]) -> Array:
    """Height, centre and width of each curve's peaks, such that the surface reaches 1 rad within the band."""
    limits = np.array([(-1, 1), (-1, 1), PEAK_WIDTHS]).T[:, :, None, None]
    shapes: Array = stream(seed, "manufacturing", name).uniform(limits[0], limits[1], (3, len(nodes), PEAKS))
    surface = lagrange_basis(np.array(nodes), np.linspace(*band, 257)) @ _peaks(shapes, np.linspace(-1, 1, 1025))
    shapes[0] /= np.abs(surface).max()
    return shapes


@register("phase_surface")
class PhaseSurface(ShsEffect):
    """Gives an SHS a phase error φ(σ, x) that depends on both the wavenumber and the pixel.

    The surface is the Lagrange polynomial in σ through a few curves, each of which is φ along a row at one wavenumber.
    The curves are random or given. A random curve is the sum of three Gaussian peaks, anywhere in the frame, with
    standard deviations of L/4 to L/2. All rows have the same surface.
    """

    cites = (RNN_PAPER,)

    amplitude: Annotated[Phase, Field(ge=0, le=150)] | None = None
    """The largest |φ| within the band, for a random surface. The surface is drawn with `instrument.seed`."""
    pixel_only: bool = False
    """Whether one random curve holds for all wavenumbers. Otherwise four curves are drawn."""
    curves: Annotated[tuple[_Curve, ...], Field(min_length=1, max_length=8)] | None = None
    """Given curves, which replace `amplitude`. Each lists φ at even steps from the first pixel to the last, and a cubic
    spline joins the values. A single curve holds at all wavenumbers."""
    table: SurfaceTable | None = None
    """The surface as `twin fit` writes it, which replaces `amplitude` and `curves`. Each row holds a wavenumber in
    cm⁻¹, and then a curve in rad. Beyond the first and the last row, φ does not change with the wavenumber."""
    at: tuple[Position, ...] | None = None
    """The wavenumber or wavelength of each curve. Default: even steps of rising wavenumber, from one end of the
    roll-off to the other."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_one("amplitude", "curves", "table")
        self.require_one("table", "at", optional=True)
        if self.pixel_only and self._count > 1:
            raise InputError("these curves differ with the wavenumber", "Give only one curve.", keys=("pixel_only",))
        if self.at is not None and not len(set(self.at)) == len(self.at) == self._count:
            raise InputError(f"there are {self._count} curves", "Give each its own wavenumber.", keys=("at",))
        return self

    @property
    def _count(self) -> int:
        return len(self.curves) if self.curves else 1 if self.pixel_only else CURVES

    @cached_property
    def _splines(self) -> list[Callable[[Array], Array]]:
        from scipy.interpolate import CubicSpline

        curves = [curve * 2 if len(curve) == 1 else curve for curve in self.curves or ()]
        return [CubicSpline(np.linspace(-1, 1, len(curve)), curve) for curve in curves]

    def values(self, wavenumber: Array, opd: Array, setup: Setup) -> Array:
        """(wavenumbers, *opd.shape), with one row only where it does not depend on the wavenumber."""
        nodes = np.array(self.at or np.linspace(*ShsSetup.of(setup).passband, self._count))
        position = opd / (setup.max_opd - setup.opd_step / 2)
        if self.amplitude is None:
            curves = np.array([spline(position) for spline in self._splines])
        else:
            curves = self.amplitude * _peaks(_random_shapes(setup.seed, self.name, tuple(nodes), setup.band), position)
        return curves if len(curves) == 1 else np.tensordot(lagrange_basis(nodes, wavenumber.ravel()), curves, 1)

    def phase(self, wavenumber: Array, at: Samples) -> Array | float:
        return (
            surface_at(self.table, wavenumber, at)
            if self.table
            else self.values(wavenumber, at.opd - at.setup.opd_offset, at.setup)
        )


@register("phase_drift")
class PhaseDrift(PhaseSurface):
    """Adds a phase surface that appears after the calibration data was taken. It has the keys of `phase_surface`."""

    def phase(self, wavenumber: Array, at: Samples) -> Array | float:
        return 0.0 if at.view.startswith(LABORATORY) else super().phase(wavenumber, at)
