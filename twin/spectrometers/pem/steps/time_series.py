"""Spectra that follow each other in time."""

from collections.abc import Mapping

import numpy as np

from twin.core import InputError, names, register
from twin.core.quantities import Count
from twin.measurement.schedule import is_scheduled
from twin.pipeline import Block, Flow, Layout, Step
from twin.spectrometers.pem.steps.correct_dispersion import CorrectDispersion
from twin.spectrometers.pem.steps.cut_sweeps import SweepSource
from twin.spectrometers.pem.steps.sweep_phase import SweepPhase
from twin.steps.raw_signal.remove_baseline import RemoveBaseline
from twin.steps.spectrum.apodize import Apodize
from twin.steps.spectrum.calibrate import Calibrate
from twin.steps.spectrum.coadd import phases_apart
from twin.steps.spectrum.transform import Transform

_LINEAR = (Apodize, Calibrate, CorrectDispersion, RemoveBaseline, Transform)


@register("time_series")
class TimeSeries(Step):
    """Gives the scene's spectra the dimension `time`, in s since the stream began.

    Other views keep their scans. With `average`, scans that agree in their path and their light are averaged before the
    transform, which is faster.
    """

    needs = ("cut", "spectrum")
    before = ("series",)
    gives = ("series",)

    average: Count = 1
    """Number of successive scans (half-periods) that are averaged into each spectrum. The last spectrum takes the
    remaining scans."""

    def plan(self, layout: Layout) -> Layout:
        if layout.view != names.SCENE:
            return layout
        if "scan" not in layout.dims or "scans" in layout.notes:
            raise InputError("`coadd` has averaged the sweeps before it", "Keep one of the two steps.")
        if layout.coherent:
            raise InputError("`calibrate` needs the direction of each sweep", "Move this step after `calibrate`.")
        times, size = layout.known["time"], min(self.average, layout.dims["scan"])
        starts = np.arange(0, len(times), size)
        means = np.add.reduceat(times.values, starts) / np.diff(starts, append=len(times))
        coords = {"time": ("time", means, times.attrs)}
        if size == 1:
            coords["direction"] = ("time", layout.directions, layout.known["direction"].attrs)
        known = layout.known.drop_dims("scan").assign_coords(coords)
        return layout.but(dims={"time": len(starts)}, known=known).with_notes(scans=size)

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        scene = flows[names.SCENE]
        layout, backward = self.plan(scene.layout), scene.layout.directions < 0
        if isinstance(scene.source, SweepSource) and _is_linear(scene):
            scene = scene.source.for_runs(scene, layout.notes["scans"])
        if layout.notes["scans"] == 1:
            return {**flows, names.SCENE: scene.map(lambda block: block, layout)}

        def apart(block: Block) -> Block:
            kept = {name: array for name, array in block.items() if name != "team"}
            return phases_apart(kept, backward[block["record"], None])

        return {**flows, names.SCENE: scene.map(apart).mean_of_runs(layout.notes["scans"], layout)}


def _is_linear(flow: Flow) -> bool:
    """Whether its steps make of the mean of a team's sweeps what they make of each. A subclass of a step may not."""
    pooling = (type(step) in _LINEAR or (type(step) is SweepPhase and step.pool) for step in flow.passed)
    return bool(flow.passed) and all(pooling) and not is_scheduled(flow.layout.known)
