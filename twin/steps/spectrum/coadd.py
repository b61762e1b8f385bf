"""Averaging scans."""

from collections.abc import Mapping

import numpy as np

from twin.core import SCENE, Array, InputError, register, warn
from twin.measurement.schedule import Scans, is_scheduled, with_schedule, without_schedule
from twin.measurement.tree import nyquist_zone
from twin.numerics.fourier import resample
from twin.pipeline import Block, Flow, Layout, Step
from twin.steps.phase.double_sided import Sampling
from twin.steps.phase.forman_filter import burst_spectrum
from twin.steps.phase.phase_check import DOUBTFUL

BURST = 64  # samples on each side, by which the scans are compared


@register("coadd")
class Coadd(Step):
    """Averages the scans.

    After `transform`, it averages the phase-corrected spectra into one. Before a phase step, it averages the
    interferograms, and keeps the two scan directions apart. Each is first aligned on its zero path difference, if that
    was found. With a schedule and a later `calibrate`, each scan is calibrated for its own time before the average is
    taken.
    """

    before = ("series",)
    tiled = True
    apart = True

    series: bool = False
    """Whether to give one spectrum for each of the scene's entries in the schedule, in place of their mean. They lie
    along the dimension `time`."""

    def plan(self, layout: Layout) -> Layout:
        if layout.grid is None and (layout.phase_grid is not None or (layout.rectified and layout.holds_zpd)):
            raise InputError(
                "`coadd` cannot stand between a phase step and `transform`",
                "Move it after `transform`, so that each scan is corrected before they are averaged.",
            )
        if self._aligns(layout) and layout.opd_step is None:
            raise InputError("unevenly sampled scans cannot be moved onto their ZPD", "Move `coadd` after `transform`.")
        if self._is_series(layout) and not is_scheduled(layout.known):
            raise InputError(
                "the scans have no entries to keep apart",
                "Give `acquisition.schedule`, or --schedule for measured files. Or remove this key.",
                keys=("series",),
            )
        if self._waits(layout):
            return layout.with_notes(scans=1, **{"series": 1} if self._is_series(layout) else {})
        return self._averaged(layout).with_notes(scans=1)

    def _is_series(self, layout: Layout) -> bool:
        return self.series and layout.view == SCENE and "time" not in layout.dims

    @staticmethod
    def _waits(layout: Layout) -> bool:
        return layout.timed and is_scheduled(layout.known)

    def _averaged(self, layout: Layout) -> Layout:
        if not self._is_series(layout):
            known = without_schedule(layout.known)
            return layout.but(known=known).averaged(by_direction=self._keeps_directions(layout))
        if self._keeps_directions(layout):
            raise InputError("the two directions cannot be averaged yet", "Move `coadd` to the end of the pipeline.")
        scans = Scans.of(layout.known)
        entries, group, counts = np.unique(scans.entry, return_inverse=True, return_counts=True)
        known = layout.known.drop_dims("scan").assign_coords(time=np.zeros(len(entries)))
        if len(set(scans.direction)) == 1:
            known = known.assign_attrs(direction=int(scans.direction[0]))
        dims = dict(("time", len(entries)) if dim == "scan" else (dim, size) for dim, size in layout.dims.items())
        return layout.but(dims=dims, known=with_schedule(known, np.bincount(group, scans.time) / counts, entries))

    @staticmethod
    def _keeps_directions(layout: Layout) -> bool:
        return (layout.grid is None or layout.coherent) and len(set(layout.directions)) > 1

    @staticmethod
    def _aligns(layout: Layout) -> bool:
        return layout.grid is None and "zpd" in layout.outputs and not layout.coherent

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        return {name: self.mean(flow) for name, flow in flows.items()}

    def mean(self, flow: Flow) -> Flow:
        layout = flow.layout
        if self._waits(layout):
            return flow.map(lambda block: block, self.plan(layout))
        if self._aligns(layout):
            flow = flow.map(lambda block: _with_burst(_aligned(block, layout), layout))
        if layout.grid is not None and len(set(layout.directions)) > 1 and not layout.coherent:
            backward = layout.per_record(layout.known["direction"]) < 0
            flow = flow.map(lambda block: phases_apart(block, backward[block["record"], None]))
        mean = flow
        if self._is_series(layout):
            mean = flow.mean_of_groups(layout.known["entry"].values, self._averaged(layout))
        elif "scan" in layout.dims:
            mean = flow.mean_of_groups(-layout.directions * self._keeps_directions(layout), self._averaged(layout))
        scans = layout.notes.get("scans", 1) * layout.records / mean.layout.records
        return mean.map(lambda block: _judged(block, layout), mean.layout.with_notes(scans=scans))


def phases_apart(block: Block, is_backward: Array) -> Block:
    """The two directions' phases can differ by as much as π, so their mean would mean nothing."""
    if "phasor" not in block:
        return block
    return block | {"phasor": block["phasor"] * ~is_backward, "backward_phasor": block["phasor"] * is_backward}


def _aligned(block: Block, layout: Layout) -> Block:
    positions = np.arange(len(layout.opd)) + block["zpd"][:, None] / layout.mean_step
    signal = resample(block["signal"], positions, nyquist_zone(layout.band, layout.mean_step))
    return block | {"signal": signal, "zpd": np.zeros_like(block["zpd"])}


def _with_burst(block: Block, layout: Layout) -> Block:
    """With the band of its spectrum at a low resolution, whose means show whether the scans agree in phase."""
    sampling = Sampling.of(layout)
    wavenumber, (low, high), margin = sampling.wavenumber(4 * BURST), layout.band, 1 / (BURST * sampling.step)
    spectrum = burst_spectrum(sampling.fringes(block), -layout.opd[0] / sampling.step, BURST, "bohman", 4 * BURST)
    burst = spectrum[:, (wavenumber > max(low - margin, min(2 * margin, low))) & (wavenumber < high + margin)]
    return block | {"burst": burst, "burst_size": np.abs(burst), "burst_power": np.abs(burst) ** 2}


def _judged(mean: Block, layout: Layout) -> Block:
    """Noise scatters the size of the scans' spectra as much as their phase. A misalignment scatters the phase alone."""
    if "burst" not in mean:
        return mean
    size, kept = mean["burst_size"], np.abs(mean["burst"])
    noise = np.median(mean["burst_power"] - size**2, axis=1, keepdims=True)
    lost = (size - kept) * (size**2 - kept**2 > 100 * noise)
    if np.any(lost.max(axis=1) > DOUBTFUL * size.max(axis=1)):
        warn(
            f"coadd: the {layout.view}'s scans differ in phase after they are moved onto their ZPD, so their mean has "
            f"lost more than {DOUBTFUL:.0%}. Move `coadd` after `transform`, with a phase step such as `mertz`."
        )
    return {name: array for name, array in mean.items() if not name.startswith("burst")}
