"""The exact correction of a measured phase surface."""

from typing import Annotated

import numpy as np

from twin.core import Array, register, warn
from twin.core.quantities import quantity
from twin.pipeline import Block, Kernel, Layout
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.numerics.gap_filling import filled
from twin.spectrometers.shs.steps.laser_scan import bins_of, scan_fit
from twin.spectrometers.shs.steps.surface import SurfaceStep
from twin.spectrometers.shs.steps.surface_inversion import LOST, inversion_of

MISFIT = 0.02


def _made_positive(records: Array, bins: Bins) -> Array:
    """A turn by half a fringe fits as well as none. Light is positive."""
    spectra = bins.spectrum(records * np.hanning(bins.samples)).real
    is_negative = (spectra * np.abs(spectra)).sum(axis=1) < -0.5 * (spectra**2).sum(axis=1)
    return np.where(is_negative[:, None], -records, records)


@register("inverse")
class Inverse(SurfaceStep):
    """Corrects the phase error of an SHS by inverting the instrument model that the laser scan gives.

    The step solves I(x) = ∫ B(σ)·m·cos(2π(σ − σ_L)x + φ) dσ for the spectrum B, with the visibility m(σ, x) and the
    phase φ(σ, x). It assumes only that the filter limits the spectrum. It also undoes a fold that the phase error
    causes. It warns if the surface has destroyed a part of the spectrum, or no longer fits the scene.
    """

    gives = ("surface", "baseline")

    regularisation: Annotated[float, quantity("1", "a singular value", least=1e-6, most=1)] | None = None
    """The singular value below which modes are left out; a perfect instrument's are 1. Default: for each record,
    where the signal falls to the noise."""
    realign: bool = True
    """Whether each interferogram is first moved, by up to 16 pixels, to follow a drift of the ZPD and of the overall
    phase. In a pipeline with `calibrate`, nothing is moved, because the views must keep their phases."""

    def plan(self, layout: Layout) -> Layout:
        return (
            super()
            .plan(layout)
            .with_output("misfit", "1", "rms share of the fringes that neither a spectrum nor noise explains")
            .with_output("lost", "1", "rms share of a spectrum's fine structure that cannot be recovered")
            .with_output("shift", "cm", "shift of the ZPD since the laser scan")
            .with_notes(baseline="removed")
        )

    def linear(self, layout: Layout, record: Array) -> Kernel:
        inversion = inversion_of(layout, scan_fit(layout).surface)[0]
        cut_off = np.array([self.regularisation]) if self.regularisation else inversion.cut_off(record[None])
        return lambda block: block | {"signal": inversion.solve(block["signal"], cut_off)}

    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        bins, (inversion, condition) = bins_of(layout), inversion_of(layout, scan_fit(layout).surface)
        bad = layout.known["bad"].values.reshape(-1, bins.samples) != 0 if "bad" in layout.known else np.zeros(1, bool)

        realigns = self.realign and not layout.coherent

        def solve(block: Block) -> Block:
            signal, shift = block["signal"], np.zeros(len(block["signal"]))
            if bad.any():
                signal = filled(signal, bad[block["record"] % len(bad)], inversion.precision)
            if realigns:
                signal, shift = inversion.realigned(signal)
            cut_off = np.full(len(signal), self.regularisation) if self.regularisation else inversion.cut_off(signal)
            misfit, lost = inversion.misfit(signal), inversion.lost(cut_off)
            # What the noise of each record hides can stand out in their mean.
            if max(misfit.max(), inversion.misfit(signal.mean(axis=0, keepdims=True))[0]) > MISFIT:
                warn(
                    f"inverse: the measured surface does not explain the {layout.view} (see `misfit`). The instrument "
                    "has changed since the laser scan, or light from outside the band folds in."
                )
            if np.median(lost) > LOST:
                warn(
                    f"inverse: the surface has the condition number {condition:.2g}, and at this noise part of the "
                    "spectrum cannot be recovered (see `lost`)."
                )
            solved = inversion.solve(signal, cut_off)
            if realigns:
                solved = _made_positive(solved, bins)
            return block | {"signal": solved, "misfit": misfit, "shift": shift, "lost": lost}

        title = "condition number over the band; a perfect instrument's is 1"
        return solve, layout.with_finding("condition", (), condition, "1", title)
