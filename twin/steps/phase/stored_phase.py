"""Correction by a phase that was measured before, or on another view."""

import numpy as np

from twin.core import Array, blame, register, warn
from twin.core.quantities import File
from twin.io.stored_phase import StoredPhases, read_phases
from twin.io.tables.curve import Curve, ascending
from twin.numerics.fourier import Grid
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.delay import shift_against
from twin.steps.phase.double_sided import DoubleSided, Sampling

DOUBTFUL = np.radians(15)


@register("stored_phase")
class StoredPhase(RecordStep, DoubleSided):
    """Corrects the phase with a phase that was measured earlier, for example on a bright source.

    The constant and nonlinear terms are stable, so only the zero path difference (ZPD) is fitted to each interferogram.
    `transform` then removes the phase. This suits a faint scene, or a scene whose spectrum is negative.
    """

    cites = ('Spencer and Naylor, "Optimization of FTS Phase Correction Parameters" (2005)',)
    before = ("phase", "window", "spectrum")
    gives = ("phase",)

    path: File
    """The file that holds the phase: an earlier `result.nc`, a pipeline's CSV file, or a table of position and phase.
    The phase is measured about the nominal ZPD."""
    pipeline: str | None = None
    """The pipeline whose phase to take, where the result has several."""
    units: tuple[str, str] | None = None
    """Units of a table's two columns. Default: those in its titles."""
    refit: bool = True
    """Whether to fit the ZPD of each interferogram. Switch it off if the ZPD is stable. The scan then needs no
    double-sided part. A narrow band also keeps its sign, which a shift of half a fringe could flip."""

    def _phases(self, layout: Layout) -> StoredPhases:
        with blame("path"):
            phases = read_phases(self.path, self.pipeline, self.units)
            # A result's grid ends up to one spacing inside its band.
            slack = float(np.diff(phases.forward.wavenumber).max(initial=0))
            low, high = sorted(layout.heterodyne + layout.side * edge for edge in layout.band)
            slack = min(slack, 0.02 * (high - low))
            phases.forward.require_cover((low + slack, high - slack))
        return phases

    def _grid(self, layout: Layout) -> Grid:
        low, high = layout.band
        return Grid.over(layout.band, max(1 / (4 * layout.max_opd), (high - low) / 4096), layout.opd_step, beyond=True)

    def plan(self, layout: Layout) -> Layout:
        if self._phases(layout).backward is None and len(set(layout.directions)) > 1:
            warn("stored_phase: there is one phase for both directions of the scan. A result.nc can hold one for each.")
        if self.refit:
            self.reach_in_samples(layout)
        return layout.but(phase_grid=self._grid(layout)).with_zpd()

    def kernel(self, layout: Layout) -> Kernel:
        phases, grid = self._phases(layout), self._grid(layout)
        sides = [_Centred(curve, layout) for curve in (phases.forward, phases.backward or phases.forward)]
        is_backward = np.zeros(layout.records, int)
        if "direction" in layout.known:
            is_backward = (layout.per_record(layout.known["direction"]) < 0).astype(int)
        phasors = np.exp(1j * np.array([side(grid.values) for side in sides]))
        bursts = np.array([side.burst for side in sides])

        def attach(block: Block) -> Block:
            which = is_backward[block["record"]]
            zpd = bursts[which]
            if self.refit:
                zpd = self._refitted(block if "zpd" in block else block | {"zpd": zpd}, sides, which, layout)
            return block | {"phasor": phasors[which], "origin": zpd, "zpd": zpd}

        return attach

    def _refitted(self, block: Block, sides: list["_Centred"], which: Array, layout: Layout) -> Array:
        sampling, reach = Sampling.of(layout), self.reach_in_samples(layout)
        used, sign = sampling.used_bins(reach), -1 if sampling.zone % 2 else 1
        wavenumber = sampling.wavenumber(2 * (len(used) - 1))
        known = np.exp(1j * sign * np.array([side(wavenumber) for side in sides]))[which]
        centres = sampling.centres(block, reach, self.name)
        found, misfit = shift_against(sampling.fringes(block), centres, reach, known, used, sampling.zone)
        if np.any(misfit > DOUBTFUL):
            warn(
                f"stored_phase: it leaves more than {np.degrees(DOUBTFUL):.0f}° of the {layout.view}'s phase. Check "
                "that it is this instrument's, and put `find_zpd` first; for a very faint scene, set `refit: false`."
            )
        return np.asarray(layout.opd[0] + found * sampling.step)


class _Centred:
    """A stored phase over the fringe frequency, about the path `burst` at which its own light has its burst."""

    def __init__(self, curve: Curve, layout: Layout) -> None:
        frequency = np.linspace(*layout.band, 257)
        phase = layout.side * curve(layout.heterodyne + layout.side * frequency)
        # The median passes over the dark parts of the band, where a measured phase is noise.
        self.burst = float(-np.median(np.diff(phase) / np.diff(frequency)) / (2 * np.pi))
        rows = layout.side * (curve.wavenumber - layout.heterodyne)
        self._frequency, self._phase = ascending(rows, layout.side * curve.values + 2 * np.pi * rows * self.burst)

    def __call__(self, frequency: Array) -> Array:
        return np.asarray(np.interp(frequency, self._frequency, self._phase))
