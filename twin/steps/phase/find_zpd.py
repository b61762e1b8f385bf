"""Locating the zero path difference."""

from typing import Literal

import numpy as np

from twin.core import Array, InputError, register, warn
from twin.core.quantities import Offset
from twin.measurement.tree import nyquist_zone
from twin.numerics.band_limited import bin_frequencies
from twin.numerics.burst import find_burst
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.phase_check import to_be_judged


@register("find_zpd")
class FindZpd(RecordStep):
    """Finds the zero path difference (ZPD) of each interferogram, as the largest fringe of its centre burst.

    The fringe may have either sign, and spikes are ignored. An interferogram without a burst keeps the nominal ZPD.
    That gives a warning, unless its spectrum shows lines, as a laser's does.
    """

    before = ("zpd", "phase", "window", "spectrum")
    gives = ("zpd",)

    method: Literal["peak", "stored"] = "peak"
    """How the ZPD is found. `peak` searches for it. `stored` takes the ZPD that the file states, or else the nominal
    one."""
    subsample: bool = True
    """Whether to locate the peak between the samples, by band-limited interpolation."""
    at: Offset | None = None
    """A fixed ZPD for all interferograms, measured from the nominal one. It replaces the search."""
    warn_of_phase: bool = True
    """Whether to warn of a phase that no later step removes. Switch it off if you leave the phase on purpose."""

    def plan(self, layout: Layout) -> Layout:
        if self.at is not None and not layout.opd[0] <= self.at.cm(layout.mean_step) <= layout.opd[-1]:
            raise InputError(f"{self.at} lies outside the record", "Count it from the nominal ZPD.", keys=("at",))
        is_judged = self.warn_of_phase and self.at is None and self.method != "stored"
        return to_be_judged(layout.with_zpd(), self.name) if is_judged else layout.with_zpd()

    def _fixed(self, layout: Layout) -> Array:
        if self.at is None and "stored_zpd" in layout.known:
            return layout.per_record(layout.known["stored_zpd"])
        return np.full(layout.records, self.at.cm(layout.mean_step) if self.at else 0.0)

    def kernel(self, layout: Layout) -> Kernel:
        fixed = self._fixed(layout)
        if self.at is not None or self.method == "stored":
            return lambda block: block | {"zpd": fixed[block["record"]]}
        indices = np.arange(len(layout.opd))
        nominal = float(np.interp(0, layout.opd, indices))
        period = 2 / (sum(layout.band) * layout.mean_step)
        zone = nyquist_zone(layout.band, layout.mean_step)

        def search(block: Block) -> Block:
            found = find_burst(block["signal"], nominal, period, zone, subsample=self.subsample)
            lost = np.isnan(found)
            if lost.any() and not _are_lines(block["signal"][lost], layout):
                warn(f"find_zpd: the {layout.view} has records with no centre burst. They keep the nominal ZPD.")
            below = np.clip(np.nan_to_num(found).astype(int), 0, len(indices) - 2)
            zpd = layout.opd[below] + (found - below) * (layout.opd[below + 1] - layout.opd[below])
            return block | {"zpd": np.where(lost, fixed[block["record"]], zpd)}

        return search


def _are_lines(signal: Array, layout: Layout) -> bool:
    """Whether each record that is not missing holds mostly narrow lines of the band. Those need no ZPD."""
    rows, size = signal[np.isfinite(signal[:, 0])], signal.shape[1]
    power = np.abs(np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * np.hanning(size))) ** 2
    wavenumber = np.abs(bin_frequencies(size, nyquist_zone(layout.band, layout.mean_step))) / layout.mean_step
    inside = (wavenumber >= max(layout.band[0], 16 / np.ptp(layout.opd))) & (wavenumber <= layout.band[1])
    lines = power * inside * (power > 100 * np.median(power, axis=1, keepdims=True))
    return bool(np.all(lines.sum(axis=1) > 0.5 * power.sum(axis=1)))
