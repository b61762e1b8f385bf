"""Undoing a periodic error of the sampling."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.ndimage import uniform_filter1d

from twin.core import Array, register, warn
from twin.core.quantities import Band, Offset, quantity
from twin.measurement.tree import nyquist_zone
from twin.numerics.band_limited import derivative
from twin.numerics.fourier import unit_phasor
from twin.numerics.misfit import robust_std
from twin.pipeline import Block, Flow, Layout, ViewStep
from twin.steps.raw_signal.ghost_check import Leftover
from twin.steps.raw_signal.out_of_band import (
    LEAST_BINS,
    SIGNIFICANCE,
    Burst,
    DarkSolution,
    as_recorded,
    groups_of,
    require_even,
    require_unfiltered,
    shows,
    some_records,
)

UNSEEN = 0.01  # a ghost over its parent, that the estimate must be able to rule out


@register("remove_ghosts")
class RemoveGhosts(ViewStep):
    """Removes the ghosts that a periodic error of the sampling positions causes.

    Sample n is taken to be displaced by δ·cos(2πn/period + θ). For each view, channel and direction, the step fits the
    δ and θ that leave the least signal outside the band. If the ghosts lie within the band, it uses the phase of narrow
    lines instead. It warns if ghosts of 1 % cannot be ruled out, or if an error of another form leaves ghosts of 0.2 %.
    """

    before = ("phase", "window", "spectrum")
    tiled = True

    period: Annotated[float, quantity("1", "a number of samples", least=2)] = 2.0
    """Period of the sampling error, in samples."""
    error: Offset | None = None
    """Amplitude δ of the sampling error, with θ = 0 at the nominal ZPD, in place of the estimate."""
    dark: Annotated[tuple[Band, ...], Field(min_length=1)] | None = None
    """Wavenumber ranges without light, which the estimate uses. Default: everything outside the band."""

    def plan(self, layout: Layout) -> Layout:
        require_even(layout)
        require_unfiltered(layout)
        layout = layout.with_output("ghost_error", "cm", "amplitude of the sampling error that was removed")
        if self.error is not None:
            return layout
        return layout.with_output("ghost_error_uncertainty", "cm", "standard uncertainty of one estimate")

    def connect_view(self, flow: Flow) -> Flow:
        layout, step = flow.layout, require_even(flow.layout)
        zone, groups = nyquist_zone(as_recorded(layout).band, step), groups_of(layout, by_direction=True)
        angle = 2 * np.pi * (layout.opd / step + (0 if self.period > 2 else -layout.opd[0] / step % 1)) / self.period
        waves = np.array([np.cos(angle), np.sin(angle)][: 1 + (self.period > 2)])
        errors, doubts = np.zeros((groups.max() + 1, len(waves))), np.full(groups.max() + 1, np.nan)
        if self.error is not None:
            errors[:, 0] = self.error.cm(step) / step
        else:
            for group, signal in some_records(flow, groups).items():
                errors[group], doubts[group] = self._estimate(signal, layout, waves, zone)

        def correct(block: Block) -> Block:
            own = errors[groups[block["record"]]]
            signal = in_place(block["signal"], own @ waves, zone) if own.any() else block["signal"]
            found = {"ghost_error": step * np.linalg.norm(own, axis=1)}
            if self.error is None:
                found["ghost_error_uncertainty"] = step * doubts[groups[block["record"]]]
            return block | {"signal": signal} | found

        return flow.map(correct, self.plan(layout))

    def _estimate(self, signal: Array, layout: Layout, waves: Array, zone: int) -> tuple[Array, float]:
        burst = Burst.of(signal, layout)
        dark = burst.dark(self.dark)
        left = Leftover(signal[:8], burst, dark, self.dark is not None)
        found = _settled(partial(_from_dark, burst, dark), signal, waves, zone)
        if found is None or left.matters(SIGNIFICANCE * found[1]):
            inside = _settled(partial(_from_asymmetry, burst), signal, waves, zone)
            # So few frequencies give their own weights that either fit is surer than it should be.
            found, inside = (each and (each[0], 1.5 * each[1]) for each in (found, inside))
            found = min((each for each in (found, inside) if each), key=lambda each: each[1], default=None)
        if found is None:
            warn(f"remove_ghosts: any ghosts of the {layout.view} lie within its band, and stay. Give `error`.")
            return np.zeros(len(waves)), np.nan
        error, doubt = found[0] * (np.linalg.norm(found[0]) > SIGNIFICANCE * found[1]), found[1]
        if error.any():
            left = Leftover(in_place(signal[:8], (error @ waves)[None], zone), burst, dark, self.dark is not None)
        self._judge(left, waves, 2 * doubt + np.linalg.norm(found[0] - error), layout.view)
        return error, doubt

    def _judge(self, left: Leftover, waves: Array, unseen: float, view: str) -> None:
        """`unseen` is the largest error, in samples, that the estimate may have missed."""
        if period := left.other_period(self.period):
            warn(
                f"remove_ghosts: the {view} keeps ghosts of an error with a period of about {period:.2g} samples. "
                "Give that `period`, or add a further `remove_ghosts` with it."
            )
        elif left.changes_along_scan(waves):
            warn(
                f"remove_ghosts: the {view}'s sampling error changes along the scan, so narrow lines keep their "
                "ghosts. Check `period` to all its digits."
            )
        elif left.matters(unseen, UNSEEN):
            warn(
                f"remove_ghosts: ghosts of up to {left.ghost(unseen):.1%} may stay in the {view}: they would lie "
                "mostly within its band, or the scans differ. Measure the error with a filter in the beam, and give it "
                "as `error`."
            )


def _settled(
    fit: Callable[[Array, Array], DarkSolution | None], signal: Array, waves: Array, zone: int
) -> tuple[Array, float] | None:
    """The error in samples and its standard uncertainty, from three rounds of a linear fit."""
    error = np.zeros(len(waves))
    for _ in range(3):
        if (found := fit(in_place(signal, (error @ waves)[None], zone), waves)) is None:
            return None
        error = np.clip(error + found.values, -0.3, 0.3)
        doubt = float(np.hypot(found.uncertainty, found.values).max())
    return error, max(doubt, 1e-15)


def _from_dark(burst: Burst, dark: Array, signal: Array, waves: Array) -> DarkSolution | None:
    # Only the light's own derivative: that of the noise would be mistaken for its ghost.
    lit = np.interp(np.fft.rfftfreq(signal.shape[1]), burst.cycles, ~dark)
    slope = np.fft.irfft(np.fft.rfft(derivative(signal, burst.zone)) * lit, signal.shape[1])
    shapes = np.array([burst.spectra(wave * slope) for wave in waves])
    return DarkSolution.of([(burst.spectra(signal)[:, dark], shapes[:, :, dark])]) if shows(shapes, dark) else None


def _from_asymmetry(burst: Burst, signal: Array, waves: Array) -> DarkSolution | None:
    """Within the band the ghost of a line is out of phase with the continuum, whose own phase is smooth."""
    slope, lit = derivative(signal, burst.zone), burst.size > 0.05
    offset = np.arange(signal.shape[1]) - burst.centre
    reach = max(len(burst.cycles) / 12, 32)
    if len(burst.cycles) < 4 * reach or burst.part.start + burst.part.stop != 2 * burst.centre:
        return None
    narrow, lit[:8] = np.exp(-0.5 * (3 * offset / reach) ** 2), False

    def across(values: Array) -> Array:
        smooth = burst.spectra((values - values @ narrow[:, None] / narrow.sum()) * narrow)
        return np.asarray((burst.spectra(values) * unit_phasor(smooth).conj()).imag[:, lit])

    left = across(signal)
    shapes = np.array([(across(signal + 1e-4 * wave * slope) - left) / 1e-4 for wave in waves])
    # The ghost of the noise would pass for knowledge.
    noise = float(robust_std(left))
    power = uniform_filter1d((shapes**2).mean(axis=0), 9)
    shapes *= power > 5 * (np.pi * (burst.zone + 1) * noise) ** 2
    if np.count_nonzero(shapes) < LEAST_BINS:
        return None
    found = DarkSolution.of([(left, shapes)], 3)
    # All of the power lies along the shape, and so few frequencies cannot tell their own noise.
    least = 4.4 * noise**2 * np.linalg.pinv(np.einsum("irf,jrf->ij", shapes, shapes))
    return replace(found, covariance=2 * found.covariance + least)


def in_place(signal: Array, error: Array, zone: int) -> Array:
    """s from y(n) = s(n + error), with the error in samples, by iterating on Taylor's series."""
    restored = signal
    for _ in range(4 if error.any() else 0):
        restored = signal - error * derivative(restored, zone) - error**2 / 2 * derivative(restored, zone, 2)
    return restored
