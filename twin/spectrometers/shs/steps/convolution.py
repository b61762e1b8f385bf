"""Englert's correction of a measured phase error."""

from typing import Literal

import numpy as np

from twin.core import Array, register, require_memory, warn
from twin.numerics.misfit import SURE, noise_floor, periodogram, taper
from twin.pipeline import Block, Kernel, Layout
from twin.spectrometers.shs.steps.laser_scan import bins_of, over_band, scan_fit, wavenumbers
from twin.spectrometers.shs.steps.surface import SurfaceStep

MISFIT = 0.02  # of the spectrum's peak


@register("convolution")
class Convolution(SurfaceStep):
    """Corrects the phase error of an SHS by a convolution of the spectrum, from the laser scan.

    The single-sided spectrum is convolved with the transform of exp(−iφ(x))/m(x). That is exact if the error depends
    only on the pixel, and the guard bands are wider than max|∂φ/∂x|/2π. If φ also depends on the wavenumber, it is an
    approximation. The step warns if its spectrum, sent through the phase surface again, does not reproduce the measured
    interferogram.
    """

    cites = (
        'Englert, Harlander, Cardon and Roesler, "Correction of phase distortion in spatial heterodyne '
        'spectroscopy" (2004)',
    )
    gives = ("surface", "baseline")

    kernel: Literal["local", "central"] = "local"
    """The correction function to use. `local` gives each wavenumber its own function. `central` uses the function of
    the band's middle for all wavenumbers."""

    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        surface, bins = scan_fit(layout).surface, bins_of(layout)
        require_memory(48 * bins.samples**2, "the correction functions", "Use fewer pixels.")
        grid, band = wavenumbers(layout, bins.frequency), wavenumbers(layout, layout.band)

        def fringes(taken: Array) -> Array:
            turned = np.exp(1j * layout.side * (surface.carrier(grid) + surface.phase(taken)))
            return np.asarray(surface.visibility(taken) * turned)

        local = fringes(np.clip(grid, *surface.ends))
        matrix = bins.step / (local if self.kernel == "local" else fringes(np.array([band.mean()]))).T
        inside = over_band(layout)
        cycles = layout.side * np.diff(surface.carrier(inside) + surface.phase(inside)) / (2 * np.pi)
        if np.quantile(np.abs(cycles - 0.25), 0.995) > 0.25:
            warn("convolution: the phase error folds light at Littrow or the Nyquist limit. `inverse` can undo that.")
        window, in_band = taper(bins.samples), (grid >= band.min()) & (grid <= band.max())
        gain = np.sqrt(4 * window**2 @ np.abs(matrix[:, in_band]) ** 2)

        def spectra(records: Array, weights: Array | float = 1.0) -> Array:
            analytic = bins.analytic(bins.spectrum(records - records.mean(axis=1, keepdims=True)))
            return np.asarray(analytic * weights @ matrix)

        def misfit(record: Array) -> float:
            found = spectra(record[None])  # before `calibrate` it may be complex
            again = ((found if layout.coherent else found.real) * bins.width @ local).real[0]
            own, left = np.abs(spectra(np.array([record, record - again]), window)[:, in_band])
            beyond = left - SURE * gain * np.sqrt(noise_floor(periodogram(record)))
            return float(beyond.max(initial=0) / (own.max(initial=0) + 1e-300))

        def correct(block: Block) -> Block:
            signal = block["signal"]
            if max(misfit(each) for each in (signal.mean(axis=0), signal[0], signal[-1])) > MISFIT:
                warn(
                    f"convolution: its spectrum misses the {layout.view} by over {MISFIT:.0%} of the peak, beyond the "
                    "noise. The phase error depends too much on the wavenumber, or has changed since the laser scan. "
                    "Use `inverse`."
                )
            return block | {"signal": bins.record(spectra(signal))}

        return correct, layout.with_notes(baseline="removed")
