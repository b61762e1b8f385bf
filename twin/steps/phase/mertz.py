"""Multiplicative phase correction."""

import numpy as np

from twin.core import Array, register
from twin.numerics.fourier import Grid, fourier_transform, linear_phasor, unit_phasor
from twin.numerics.weights import CentredWeights
from twin.numerics.windows import WindowName, window
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.double_sided import DoubleSided, require_room
from twin.steps.phase.phase_check import to_be_judged


@register("mertz")
class Mertz(RecordStep, DoubleSided):
    """Corrects the phase by Mertz's method, from a short double-sided part of each interferogram.

    The step measures the phase around the zero path difference, and `transform` then removes it.
    """

    cites = ('Mertz, "Auxiliary computation for Fourier spectrometry" (1967)',)
    before = ("phase", "window", "spectrum")
    gives = ("phase",)

    window: WindowName = "bohman"
    """Window over the double-sided part. A window with negative side lobes flips the phase beside emission lines."""
    signed: bool = False
    """Whether the spectrum may change sign. A sudden jump of the phase by π is then taken as a change of sign."""

    def plan(self, layout: Layout) -> Layout:
        grid = Grid.over(layout.band, 1 / (4 * self.reach(layout)), layout.opd_step, beyond=True)
        return to_be_judged(layout.but(phase_grid=grid), self.name)

    def kernel(self, layout: Layout) -> Kernel:
        reach, grid, opd, step = (self.reach(layout), self.plan(layout).phase_grid, layout.opd, layout.opd_step)
        assert grid is not None
        cells = np.gradient(opd)

        def shape(x: Array) -> Array:
            near, values = slice(np.searchsorted(x, -reach), np.searchsorted(x, reach, "right")), np.zeros(len(x))
            values[near] = cells[near] * window(self.window, x[near] / reach)
            return values

        weights = CentredWeights(opd, shape)
        has_level = "baseline" not in layout.notes

        def estimate(block: Block) -> Block:
            zpd = block.get("zpd", np.zeros(1))
            require_room(zpd, reach, layout)
            first, last = np.searchsorted(opd, [zpd.min() - reach, zpd.max() + reach])
            part = slice(max(first - 1, 0), last + 1)
            signal = block["signal"][:, part]
            if has_level:
                signal = signal - block["signal"].mean(axis=1, keepdims=True)
            phasor = fourier_transform(signal, weights(zpd, part), opd[part], step, grid)
            # About a point near the ZPD the phase turns slowly enough to interpolate. Mostly that point is zero.
            origin = np.broadcast_to(np.rint(32 * zpd / reach) * reach / 32, len(signal))
            if origin.any():
                phasor = phasor * linear_phasor(grid, -origin)
            if self.signed:
                turns = np.where((phasor[:, 1:] * phasor[:, :-1].conj()).real < 0, -1, 1)
                signs = np.cumprod(np.column_stack([np.ones(len(turns)), turns]), axis=1)
                phasor *= signs * np.where((signs * np.abs(phasor)).sum(axis=1, keepdims=True) < 0, -1, 1)
            return block | {"phasor": unit_phasor(phasor), "origin": origin}

        return estimate
