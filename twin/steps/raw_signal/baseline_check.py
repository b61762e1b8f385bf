"""The check of the steps that remove a baseline: whether a slow part that they have left rings into the band."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from twin.core import Array, warn
from twin.core.notices import is_muted
from twin.numerics.quadrature import unit_position
from twin.pipeline import Block, Layout
from twin.steps.phase.phase_check import DOUBTFUL, SIGNIFICANT

DEGREE = 3
LONGEST = 2048  # samples: the band of a longer record lies too many cycles from zero for its baseline to matter
LEAST_CYCLES = 8  # of the slowest fringes in a record, for a baseline to be told from them
RECORDS = 32  # at even intervals, which stand for the others


def check_level(signal: Array, layout: Layout) -> None:
    """Warn if no step has removed the unmodulated part of these records of `layout`."""
    if "baseline" not in layout.notes and np.any(np.abs(signal.mean(axis=1)) > 0.5 * signal.std(axis=1)):
        warn("transform: the signal still has its unmodulated part, which rings. Put `remove_baseline` first.")


class BaselineCheck:
    """For the records of `layout`, which `transform` weights by `shape`, a function of the path in cm."""

    def __init__(self, layout: Layout, shape: Callable[[Array], Array], *, is_windowed: bool) -> None:
        self.layout, self.shape, self._stride = layout, shape, math.ceil(layout.records / RECORDS)
        is_apart = layout.band[0] * np.ptp(layout.opd) >= LEAST_CYCLES and len(layout.opd) <= LONGEST
        self._is_done = "baseline" not in layout.notes or layout.coherent or is_windowed or not is_apart

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        """From the samples to the terms of a polynomial, and from those to the spectrum at the band's lower edge."""
        opd = self.layout.opd
        position = unit_position(opd, (opd[0], opd[-1]))
        basis, weight = np.polynomial.legendre.legvander(position, DEGREE), np.cos(np.pi / 2 * position) ** 2
        # The burst of a single-sided record would pull the polynomial's end.
        weight *= 1 - np.exp(-((opd * self.layout.band[0] / 4) ** 4))
        wavenumber = self.layout.band[0] + np.arange(8) / (4 * np.ptp(opd))
        ringing = np.cos(2 * np.pi * np.outer(wavenumber, opd)) * self.shape(opd) @ basis
        return np.linalg.pinv(basis * weight[:, None]) * weight, ringing

    def __call__(self, block: Block, done: Block) -> None:
        """Warn of a baseline that is left. `done` is what `transform` has made of `block`."""
        if self._is_done or is_muted():
            return
        rows = np.flatnonzero(block["record"] % self._stride == 0)
        if not (rows := rows[np.isfinite(block["signal"][rows, 0])]).size:
            return
        signal, (fit, ringing) = block["signal"][rows].mean(axis=0), self._matrices
        error, peak = np.abs(ringing @ (fit @ signal)), np.abs(done["spectrum"][rows].real).max()
        if error.max() > DOUBTFUL * peak:
            # Whatever else the record holds, noise and fringes alike, can feign this much.
            rest = np.median(np.abs(np.diff(signal))) * np.linalg.norm(ringing @ fit, axis=1)
            if np.any(error > np.maximum(DOUBTFUL * peak, SIGNIFICANT * rest)):
                self._is_done = True
                warn(
                    f"transform: the {self.layout.view}'s baseline is not flat, and rings into the band by more than "
                    f"{DOUBTFUL:.0%} of the peak. Raise the `order` of `remove_baseline` or `invert_band`, or correct "
                    "the uneven light or the drift that bends it."
                )
