"""The heights of a stepped mirror without a profiler."""

import numpy as np

from twin.core import SCENE, Array, InputError, register, warn
from twin.core.quantities import Position
from twin.core.tiles import once
from twin.pipeline import Views, finding
from twin.pipeline.lazy_frames import slabs
from twin.spectrometers.stepped_mirror.numerics.laser_heights import RISE_SPREAD, heights_from_fringes
from twin.spectrometers.stepped_mirror.numerics.staircase import Footprint, Staircase, per_pixel, row_heights
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, FrameStep, mirror_of

VIEW = "laser"
POOR = 0.04  # of the fringes: about as many radians in each step's phase


@register("calibrate_heights")
class CalibrateHeights(FrameStep):
    """Finds the height of each step from the fringes of one or more lasers that light the field evenly.

    It reads `calibration/laser`, or else the view `laser`, which it then removes. `correct_sampling` and `invert_band`
    use these heights in place of the profiler's. The heights are stored as `laser_height`.
    """

    cites = ()
    tiled = True
    gives = ("heights",)

    line: Position | None = None
    """The wavenumber or wavelength of the laser in the view `laser`."""

    def outline(self, views: Views, calibration: Views) -> Views:
        super().outline(views, calibration)
        if VIEW in calibration:
            return views
        if VIEW not in views:
            raise InputError(
                "no laser was measured",
                "Give the instrument a `calibration_laser` (for your own frames, with --calibration laser=FILE), or "
                "add a view named `laser`.",
            )
        low, high = views[SCENE].attrs["band"]
        if not low <= (self.line or 0) <= high:
            raise InputError("the laser's line must be stated, and lie in the band", "Give `line`.", keys=("line",))
        return {name: view for name, view in views.items() if name != VIEW}

    def convert(self, views: Views, calibration: Views) -> Views:
        heights = once(lambda: self._heights(views, calibration))
        found = finding(("step",), heights, "cm", "height of a step, from the laser")
        return {name: view.assign(laser_height=found) for name, view in self.outline(views, calibration).items()}

    def _heights(self, views: Views, calibration: Views) -> Array:
        design, detector = Design.of(views[SCENE]), Detector.of(views[SCENE], calibration)
        if VIEW in calibration:
            frames, lines = calibration[VIEW]["signal"].values, calibration[VIEW]["laser"].values
        else:
            signal = views[VIEW]["signal"].variable
            total = sum(slab.sum(axis=0, dtype=float) for scan in signal for slab in slabs(scan))
            frames, lines = np.array([total]) / (signal.shape[0] * signal.shape[1]), np.array([self.line])
        signals = on_steps(detector.corrected(frames), mirror_of(views[SCENE], design), detector.alive)
        if np.any(signals.std(axis=1) <= 0.02 * np.abs(signals.mean(axis=1))):
            raise InputError("the laser's frame shows no fringes", "Check that it is the laser's.")
        heights, misfit = heights_from_fringes(signals, lines, design.step_height, design.zpd_step)
        rises = np.diff(heights) / design.step_height
        if (spread := np.sqrt(np.mean((rises - 1) ** 2))) > 1.5 * RISE_SPREAD:
            warn(
                f"calibrate_heights: the sub-steps come out {spread:.0%} off the design, too far to be sure of them. "
                "Check the laser's line and that it lights the field evenly, or add a second laser."
            )
        elif misfit > POOR:
            warn(
                f"calibrate_heights: the laser's fringes miss their model by {misfit:.0%}, so the heights are "
                "uncertain, and the spectra may be off by a few per cent. Light the field evenly, correct the "
                "pixels' gains, average more frames, or add a second laser."
            )
        return heights


def on_steps(frames: Array, mirror: Staircase, alive: Array) -> Array:
    """(frames, steps): the least-squares brightness of each step, from all rows."""
    footprint = Footprint(mirror, row_heights(len(alive)), alive.shape[1])
    matrix = per_pixel(footprint.share * alive[..., None], footprint.step, mirror.steps)
    pull = matrix.T @ frames.reshape(len(frames), -1).T
    return np.asarray(np.linalg.lstsq((matrix.T @ matrix).toarray(), pull, rcond=None)[0].T)
