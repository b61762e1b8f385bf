"""From interferograms to spectra."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import SCENE, Array, InputError, Settings, register, require_memory
from twin.core.names import per_wavenumber
from twin.core.quantities import Band, Length, integer, quantity
from twin.measurement.tree import nyquist_zone
from twin.numerics.fourier import Grid, fourier_transform, linear_interpolation, linear_phasor, unit_phasor
from twin.numerics.weights import CentredWeights, Ramp, integration_weights
from twin.pipeline import Block, Flow, Kernel, Layout, Step
from twin.steps.phase.phase_check import PhaseCheck
from twin.steps.raw_signal.baseline_check import BaselineCheck, check_level

DEFAULT_ZERO_FILL = 2.0
_USED_UP = ("signal", "phasor", "origin", "removed")


class GivenGrid(Settings):
    """Evenly spaced wavenumbers."""

    range: Band
    """The first and the last wavenumber."""
    points: Annotated[int, integer(2)]
    """Number of wavenumbers."""


@register("transform")
class Transform(Step):
    """Computes the spectrum by Fourier transform, and removes the phase that earlier steps have found.

    The spectrum is S(σ) = 2 exp(−iφ) ∫ I(x) r(x) exp(−2πiσx) dx, a one-sided density per cm⁻¹. I is the interferogram,
    x the path difference up to ±L, r the ramp and φ the phase. Uneven samples go through a non-uniform FFT.
    """

    before = ("spectrum",)
    gives = ("spectrum",)
    tiled = True
    apart = True

    zero_fill: Annotated[float, quantity("1", "a zero-filling factor", least=1, most=1e6)] | None = None
    """The zero-filling factor. The spacing of the wavenumbers is at most 1/(2·zero_fill·L). Default: 2."""
    grid: GivenGrid | None = None
    """The wavenumbers to give, in place of `zero_fill`."""
    ramp: Ramp = "smooth"
    """Shape of the ramp, which keeps the double-sided part of a single-sided scan from counting twice. `linear` is
    Mertz's ramp, `smooth` is flat around the centre burst, and `quintic` is the ramp of Bruker's OPUS."""
    ramp_reach: Length | None = None
    """The path difference that the ramp covers on each side. The rest of the short side is not used. Default: the whole
    short side."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        self.require_one("zero_fill", "grid", optional=True)
        return self

    def refined(self, zero_fill: float) -> Step:
        return self.model_copy(update={"zero_fill": max(self.zero_fill or 0, zero_fill), "grid": None})

    def _grid(self, layout: Layout) -> Grid:
        remedy = "Lower zero_fill, or the number of points."
        if self.grid is None:
            spacing = 1 / (2 * (self.zero_fill or DEFAULT_ZERO_FILL) * layout.max_opd)
            require_memory(100 / (spacing * layout.mean_step), "the transform", remedy)
            band, step = layout.band, layout.mean_step
            if layout.whole_zone:
                first = nyquist_zone(band, step) / (2 * step)
                band = first, first + 1 / (2 * step)
            grid = Grid.over(band, spacing, layout.opd_step, beyond=False)
            if grid.size < 2:
                raise InputError("the band is narrower than the grid's spacing", "Raise zero_fill, or widen the band.")
            return grid
        low, high = sorted(layout.side * (edge - layout.heterodyne) for edge in self.grid.range)
        points = self.grid.points
        require_memory(200 * points, "the transform", remedy)
        nyquist, zone = 1 / (2 * layout.mean_step), nyquist_zone(layout.band, layout.mean_step)
        if layout.opd_step and not (zone - 1e-3) * nyquist <= low <= high <= (zone + 1.001) * nyquist:
            raise InputError(
                f"it leaves the Nyquist zone {zone * nyquist:g}–{(zone + 1) * nyquist:g} cm^-1, and would show aliases",
                "Keep it within that zone.",
                keys=("grid", "range"),
            )
        return Grid(low, (high - low) / (points - 1), points)

    def plan(self, layout: Layout, grid: Grid | None = None) -> Layout:
        grid, origin, side = grid or self._grid(layout), layout.heterodyne, layout.side
        grid = Grid(origin + (grid.start if side > 0 else -grid.values[-1]), grid.spacing, grid.size)
        low, high = sorted(origin + side * edge for edge in layout.band)
        layout = layout.but(grid=grid, band=(low, high), units=per_wavenumber(layout.units)).with_notes(ramp=self.ramp)
        return layout.with_notes(ramp_reach=self.ramp_reach) if self.ramp_reach else layout

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        grid = self._grid(flows[SCENE].layout)
        return {name: self._applied(flow, grid) for name, flow in flows.items()}

    def _applied(self, flow: Flow, grid: Grid) -> Flow:
        layout, window = flow.layout, flow.last_weights
        if layout.own_transform:
            if self.ramp_reach:
                raise InputError("it does not apply after this gridding", "Remove it.", keys=("ramp_reach",))
            return flow.map(layout.own_transform(layout, grid, self.ramp), self.plan(layout, grid))
        if window:  # one pass over the samples then serves both
            flow = replace(flow, kernels=flow.kernels[:-1])
        if layout.opd_step:  # a NUFFT's plan pays off over a large block
            flow = flow.in_pieces()
        return flow.map(self._kernel(layout, grid, window or np.ones_like), self.plan(layout, grid))

    def _kernel(self, layout: Layout, grid: Grid, window: Callable[[Array], Array]) -> Kernel:
        def shape(x: Array) -> Array:
            return np.asarray(2 * window(x) * integration_weights(x, layout.max_opd, self.ramp, self.ramp_reach))

        weights = CentredWeights(layout.opd, shape)
        is_windowed = layout.window != "boxcar" and window is np.ones_like
        checks = (
            PhaseCheck(layout, grid, is_windowed=is_windowed),
            BaselineCheck(layout, shape, is_windowed=is_windowed),
        )
        step, coarse = layout.opd_step, layout.phase_grid or layout.removed_grid
        if coarse is not None:
            interpolated = linear_interpolation(coarse, grid.values)

        def refined(phasor: Array) -> Array:
            fine = interpolated(phasor)
            size = np.abs(fine)
            size += 1e-30  # midway between opposite phasors
            return np.asarray(np.multiply(fine, np.reciprocal(size, out=size), out=fine))

        def transform(block: Block) -> Block:
            signal, zpd = block["signal"], block.get("zpd")
            check_level(signal, layout)
            spectrum = fourier_transform(signal, weights(zpd), layout.opd, step, grid)
            rest = {name: array for name, array in block.items() if name not in _USED_UP}
            if layout.rectified:
                return rest | {"spectrum": np.abs(spectrum).astype(complex), "phasor": unit_phasor(spectrum)}
            if layout.removed_grid is not None:
                shift = linear_phasor(grid, np.zeros(1) if zpd is None else zpd)
                return rest | {"spectrum": spectrum * shift.conj(), "phasor": refined(block["removed"]) * shift}
            if coarse is not None:
                phasor = refined(block["phasor"])
                if "origin" in block and block["origin"].any():
                    phasor *= linear_phasor(grid, block["origin"])
            elif zpd is not None and not layout.coherent:
                phasor = linear_phasor(grid, zpd)
            else:
                return rest | {"spectrum": spectrum}
            phasor = phasor.astype(spectrum.dtype, copy=False)
            undone = phasor.conj()
            return rest | {"spectrum": np.multiply(undone, spectrum, out=undone), "phasor": phasor}

        def judged(block: Block) -> Block:
            done = transform(block)
            for check in checks:
                check(block, done)
            return done

        def mirrored(block: Block) -> Block:
            """Below σ₀ the wavenumber falls as the fringe frequency rises."""
            block = judged(block)
            return block | {name: block[name][:, ::-1].conj() for name in ("spectrum", "phasor") if name in block}

        return judged if layout.side > 0 else mirrored
