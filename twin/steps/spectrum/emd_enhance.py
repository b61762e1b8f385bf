"""Sharpening a spectrum by empirical mode decomposition."""

from typing import ClassVar

import numpy as np

from twin.core import Array, register, warn
from twin.numerics.fourier import Grid
from twin.pipeline import Block, Kernel, Layout, RecordStep

ZHAO_2020 = (
    'Zhao et al., "Data processing and performance evaluation of a tempo-spatially mixed modulation imaging Fourier '
    'transform spectrometer based on stepped micro-mirror" (2020)'
)
SLOW = 5e6  # spectral points in all, which take minutes


def mode_weights(maxima: Array) -> Array:
    """Eqs. 15–16: ωᵢ = Mᵢ/ΣM, divided by eⁱ from the second mode on. The first gets all that the others lose."""
    weights = maxima / maxima.sum() / np.exp(np.arange(1, len(maxima) + 1))
    return np.append(1 - weights[1:].sum(), weights[1:])


def enhanced(spectrum: Array) -> Array:
    """Eq. 14 with those weights. The residue keeps its own."""
    from PyEMD import EMD

    size = np.abs(spectrum).max(initial=0)
    if not size > 0:
        return spectrum
    sifter = EMD()
    with np.errstate(divide="ignore", invalid="ignore"):
        sifter.emd(spectrum / size)  # its thresholds are absolute
    modes, residue = sifter.get_imfs_and_residue()
    return np.asarray(size * (mode_weights(modes.max(axis=1)) @ modes + residue)) if len(modes) else spectrum


@register("emd_enhance")
class EmdEnhance(RecordStep):
    """Narrows the lines of a spectrum by empirical mode decomposition (EMD), which also distorts them.

    Each real spectrum is split into intrinsic modes, which are added with nearly all the weight on the fastest. No
    information is gained: heights and areas are no longer radiances, and deep negative lobes appear. The metric
    `enhancement` measures these effects. The step decomposes the whole Nyquist zone, and then keeps the band.
    """

    cites = (ZHAO_2020, 'Huang et al., "The empirical mode decomposition and the Hilbert spectrum" (1998)')
    needs = ("spectrum",)
    before = ("enhanced",)
    gives = ("enhanced",)
    whole_zone: ClassVar[bool] = True

    @staticmethod
    def _band(layout: Layout) -> slice:
        low, high = layout.band
        inside = np.flatnonzero((layout.wavenumber > low * (1 - 1e-9)) & (layout.wavenumber < high * (1 + 1e-9)))
        return slice(inside[0], inside[-1] + 1) if len(inside) > 1 else slice(0, len(layout.wavenumber))

    def plan(self, layout: Layout) -> Layout:
        assert layout.grid is not None
        if layout.records * layout.grid.size > SLOW:
            warn(
                f"emd_enhance: {layout.records} spectra of {layout.grid.size} points will take minutes or more. "
                "`coadd` or `average_pixels` before it leaves fewer."
            )
        kept = layout.wavenumber[self._band(layout)]
        return layout.but(grid=Grid(float(kept[0]), layout.grid.spacing, len(kept))).with_notes(enhanced=1)

    def kernel(self, layout: Layout) -> Kernel:
        band, size = self._band(layout), len(layout.wavenumber)

        def enhance(block: Block) -> Block:
            spectra = np.array(block["spectrum"])
            for row in spectra:
                known = np.isfinite(row)
                row.real[known] = enhanced(row.real[known])
            block = block | {"spectrum": spectra}
            return {name: each[:, band] if each.shape[1:] == (size,) else each for name, each in block.items()}

        return enhance
