"""The non-uniform FFT and the phase correction of Zhang et al. (2017), as published."""

import math
from typing import Annotated, Literal

import numpy as np
import scipy.fft

from twin.core import InputError, register
from twin.core.names import per_wavenumber
from twin.core.quantities import integer
from twin.numerics.fourier import Grid, unit_phasor
from twin.numerics.windows import WindowName, window
from twin.pipeline import Block, Kernel, Layout, RecordStep, Step
from twin.spectrometers.pem.raw_data import ZHANG

SPREAD = 12  # grid points on each side that a sample reaches
OVERSAMPLING = 2


@register("gaussian_gridding")
class GaussianGridding(RecordStep):
    """Transforms a modulator's scans by the method of Zhang et al. (2017), eqs. 7–14.

    The step spreads each scan (half-period) onto an even grid with a Gaussian, and applies the window and an FFT. It
    then divides by the Gaussian's transform, and removes the phase of the whole scan. It replaces a phase step,
    `apodize` and `transform`.

    Removing that phase leaves the magnitude, which rectifies noise and side lobes. All samples have the same weight, so
    the slow ends of the scan count too much. The scale is that of the samples at ZPD.
    """

    cites = (ZHANG, 'Greengard and Lee, "Accelerating the nonuniform fast Fourier transform" (2004)')
    needs = ("baseline",)
    before = ("dispersion", "phase", "window", "spectrum")
    gives = ("phase", "window", "spectrum")
    tiled = False

    points: Annotated[int, integer(64, 2**22)] = 2048
    """Number of points of the even grid over ±L."""
    window: WindowName = "triangle"
    """The window, by one of the names that `apodize` takes."""
    phase: Literal["whole_record", "none"] = "whole_record"
    """The phase that is removed. `none` keeps the real part, about the sample at which the scan was cut."""
    weights: bool = False
    """Whether each sample is weighted by the length of path that it stands for. The paper does not do this."""
    zero_fill: Annotated[int, integer(1, 1024)] = 1
    """The zero-filling factor. The spectrum's points are 1/(2·zero_fill·L) apart."""

    def refined(self, zero_fill: float) -> Step:
        return self.model_copy(update={"zero_fill": max(self.zero_fill, math.ceil(zero_fill))})

    def plan(self, layout: Layout) -> Layout:
        if layout.heterodyne or layout.short_side < 0.8 * layout.max_opd:
            raise InputError("it takes double-sided records, with no heterodyne", "Use `transform`.")
        if (least := 4 * OVERSAMPLING * layout.band[1] * layout.max_opd) > self.points:
            raise InputError(
                f"{self.points} points are too few for fringes of up to {layout.band[1]:g} cm^-1",
                f"Give at least {2 ** math.ceil(math.log2(least))}.",
                keys=("points",),
            )
        grid = Grid.over(layout.band, 1 / (2 * self.zero_fill * layout.max_opd), None, beyond=False)
        if grid.size < 2:
            raise InputError("the band is narrower than the grid's spacing", "Raise zero_fill, or widen the band.")
        rectified = self.phase == "whole_record"
        return layout.but(grid=grid, units=per_wavenumber(layout.units), window=self.window, rectified=rectified)

    def kernel(self, layout: Layout) -> Kernel:
        from scipy.sparse import csr_array

        opd, points, wavenumber = layout.opd, self.points, self.plan(layout).wavenumber
        step, cells = 2 * layout.max_opd / points, np.gradient(opd)
        # Greengard and Lee's τ = π·SPREAD/(M²·R·(R − ½)) for M = points/R modes, here in squared grid steps.
        tau = SPREAD * OVERSAMPLING / (4 * np.pi * (OVERSAMPLING - 0.5))
        nearby = np.floor(opd / step).astype(int)[:, None] + np.arange(1 - SPREAD, SPREAD + 1)
        share = np.exp(-((nearby - opd[:, None] / step) ** 2) / (4 * tau))
        share *= (cells[:, None] if self.weights else cells.max()) * (np.abs(opd[:, None]) <= layout.max_opd)
        share *= window(self.window, nearby * step / layout.max_opd)
        size, samples = points * self.zero_fill, np.repeat(np.arange(len(opd)), 2 * SPREAD)
        spreading = csr_array((share.ravel(), (nearby.ravel() % size, samples)), shape=(size, len(opd)))
        bins = np.rint(wavenumber * size * step).astype(int)
        deconvolution = np.exp(tau * (2 * np.pi * wavenumber * step) ** 2) / np.sqrt(np.pi * tau)

        def transform(block: Block) -> Block:
            gridded = (spreading @ block["signal"].T).T
            spectrum = scipy.fft.rfft(gridded)[:, bins] * deconvolution
            rest = {name: array for name, array in block.items() if name != "signal"}
            if self.phase == "none":
                return rest | {"spectrum": spectrum}
            phasor = unit_phasor(spectrum)
            return rest | {"spectrum": spectrum * phasor.conj(), "phasor": phasor}

        return transform
