"""Phase correction by convolution."""

from typing import Annotated, Literal

import numpy as np

from twin.core import Array, InputError, register, warn
from twin.core.quantities import integer
from twin.numerics.fourier import unit_phasor
from twin.numerics.windows import WindowName
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.double_sided import MIN_SAMPLES, DoubleSided, Sampling, shortened
from twin.steps.phase.fit_phase import PhaseFitting
from twin.steps.phase.forman_filter import burst_spectrum, convolve, correction_function, phase_size, response
from twin.steps.phase.phase_check import to_be_judged
from twin.steps.phase.phase_fit import Burst, Model

DOUBTFUL = 0.02  # of the peak: the error from a PCF whose response departs from exp(−iφ)
WIDEST_DELAY = 0.1  # rms, of half the double-sided part
LEAST_REACH = 32  # samples, to which a short PCF can shorten the default double-sided part


@register("forman")
class Forman(RecordStep, PhaseFitting):
    """Corrects the phase by Forman's method: a convolution that makes each interferogram symmetric.

    The kernel is the phase correction function (PCF), FT⁻¹ exp(−iφ). Each pass removes half the length of the PCF from
    both ends of the interferogram. The result's `resolution_cost` is the fraction by which the lines widen. Without
    `fit`, the default double-sided part is no longer than the PCF. A longer part would spread the meaningless phase of
    an opaque gap into the light beside it.
    """

    cites = (
        'Forman, Steel and Vanasse, "Correction of asymmetric interferograms obtained in Fourier spectroscopy" (1966)',
        'Spencer and Naylor, "Optimization of FTS Phase Correction Parameters" (2005)',
    )
    before = ("phase", "window", "spectrum")
    gives = ("phase",)

    window: WindowName = "bohman"
    """Window over the double-sided part. A window with negative side lobes flips the phase beside emission lines."""
    pcf_points: Annotated[int, integer(2)] | None = None
    """Length of the phase correction function (PCF) in samples, from −pcf_points/2 to pcf_points/2. The default is the
    length of the double-sided part. It is shortened until all passes together take at most half the short side, and a
    sixteenth of the scan length L."""
    pcf_window: WindowName | None = None
    """Window over the PCF. The default is flat over the inner half, because a rounded top weakens light that has a
    group delay."""
    iterations: Annotated[int, integer(1, 20)] = 1
    """Number of passes. Each pass removes the phase that the previous pass has left."""
    fit: Model | Literal["none"] = "none"
    """A smooth model that replaces the low-resolution phase, as in `fit_phase`. `window` is then unused."""

    def default_reach(self, layout: Layout) -> float:
        if self.fit != "none":
            return super().default_reach(layout)
        half = self.pcf_points // 2 if self.pcf_points else self._affordable(layout)
        return min(DoubleSided.default_reach(self, layout), max(half, LEAST_REACH) * layout.mean_step)

    def _affordable(self, layout: Layout) -> int:
        """Samples that one pass may take by default. What the record has beyond L is free."""
        spare = max(-layout.opd[0], layout.opd[-1], layout.max_opd) - layout.max_opd
        room = min(layout.short_side / 2, layout.max_opd / 16 + spare)
        return max(int(room / layout.mean_step + 1e-6) // self.iterations, 1)

    def pcf_reach(self, layout: Layout) -> int:
        """Half the PCF's length in samples. Raises if the scan does not hold it."""
        reach, short = self.reach_in_samples(layout), int(layout.short_side / layout.mean_step + 1e-6)
        half = self.pcf_points // 2 if self.pcf_points else min(reach, self._affordable(layout))
        # The last pass may use up the short side; an earlier one must leave a double-sided part for the next.
        longest = min(short // self.iterations, (len(layout.opd) - 8) // (2 * self.iterations))
        if self.iterations > 1:
            longest = min(longest, (short - MIN_SAMPLES) // (self.iterations - 1))
        if half > longest:
            passes = f"{self.iterations} passes of " if self.iterations > 1 else ""
            raise InputError(
                f"{passes}a PCF of {2 * half} points would take {half * self.iterations} samples off each end of the "
                f"record, and the {layout.view} has {len(layout.opd)}, with {short} on the short side",
                f"Use a PCF of at most {2 * longest} points." if longest else "Use fewer iterations.",
                keys=("pcf_points",) if self.pcf_points else ("iterations",),
            )
        return half

    def plan(self, layout: Layout) -> Layout:
        lost = self.pcf_reach(layout) * self.iterations
        grid = Sampling.of(layout).phase_grid(self.reach_in_samples(layout))
        return to_be_judged(shortened(layout, lost, lost).but(removed_grid=grid), self.name)

    def kernel(self, layout: Layout) -> Kernel:
        sampling, reach, half = Sampling.of(layout), self.reach_in_samples(layout), self.pcf_reach(layout)
        size, short = phase_size(reach, half), int(layout.short_side / layout.mean_step + 1e-6)
        band, wavenumber = sampling.in_band(size), sampling.phase_grid(reach).values
        # A filter treats an alias as it does the light itself.
        bins = (wavenumber * sampling.step + 0.5) % 1 - 0.5
        below = np.minimum((np.abs(bins) * size).astype(int), size // 2 - 1)
        fraction = np.abs(bins) * size - below

        fit = None if self.fit == "none" else self.fitter(self.fit, self.name, layout)

        def phase_of(burst: Burst | None) -> Array:
            return fit(burst).on_bins(size, sampling.zone) if burst and fit else np.zeros(size // 2 + 1)

        def correct(block: Block) -> Block:
            signal, centres = sampling.fringes(block), sampling.centres(block, reach, self.name)
            if min(centres.min(), len(layout.opd) - 1 - centres.max()) < half * self.iterations - 0.5:
                raise InputError(f"the convolution would cut off a ZPD of the {layout.view}", "Use a shorter PCF.")
            total = np.ones(1)
            for done in range(0, half * self.iterations, half):
                left = min(reach, short + 1 - done)
                spectrum = burst_spectrum(signal, centres - done, left, self.window, size, sampling.zone)
                if self.fit == "none":
                    phasor = unit_phasor(spectrum)
                else:
                    phasor = np.exp(1j * np.array([*map(phase_of, sampling.bursts(signal, centres - done, left))]))
                pcf = correction_function(phasor, half, self.pcf_window)
                signal, gain = convolve(signal, pcf), response(pcf, size)
                kept, total = phasor * gain * np.abs(total), total * gain
            if (doubted := is_doubtful(spectrum[:, band], kept[:, band])).any():
                warn(too_short(layout))
            if self.fit == "none" and (biased := is_biased(spectrum[:, band], size, left)).any():
                warn(too_narrow(layout))
                doubted |= biased
            applied = total[:, below] * (1 - fraction) + total[:, below + 1] * fraction
            removed = unit_phasor(np.where(bins < 0, applied, applied.conj()))
            return block | {"signal": signal + sampling.level(block), "removed": removed, "doubted": doubted}

        return correct


def is_doubtful(spectrum: Array, left: Array) -> Array:
    """For each row. `left` is exp(iφ) times the response of the PCFs, which should be 1 wherever there is light."""
    size = np.abs(spectrum)
    return np.asarray((size * np.abs(left - 1)).max(axis=-1) > DOUBTFUL * size.max(axis=-1))


def too_short(layout: Layout) -> str:
    return (
        f"forman: the PCF is too short for the {layout.view}'s phase, and leaves an error of more than "
        f"{DOUBTFUL:.0%}. Raise pcf_points, lighten pcf_window, set `fit: spline`, or put `find_zpd` first."
    )


def is_biased(spectrum: Array, size: int, reach: int) -> Array:
    """For each row: whether its light lies so far from the ZPD that the window dims it, and biases its phase."""
    turns = spectrum[..., 1:] * spectrum[..., :-1].conj()
    power, delays = np.abs(turns), np.angle(turns) * size / (2 * np.pi)
    return np.asarray((power * delays**2).sum(axis=-1) > (WIDEST_DELAY * reach) ** 2 * power.sum(axis=-1))


def too_narrow(layout: Layout) -> str:
    return (
        f"forman: the double-sided part is too short for the {layout.view}'s burst, which biases the phase. "
        "Raise `points`, put `find_zpd` first, or set `fit: spline`."
    )
