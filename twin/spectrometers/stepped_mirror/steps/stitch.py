"""The image route of a stepped mirror."""

from functools import partial
from itertools import starmap
from typing import Annotated

import numpy as np

from twin.core import SCENE, Array, InputError, register
from twin.core.quantities import integer, quantity
from twin.core.tiles import added, once
from twin.pipeline import Views, finding
from twin.spectrometers.stepped_mirror.numerics.seams import stitched, without_seams
from twin.spectrometers.stepped_mirror.numerics.staircase import row_heights
from twin.spectrometers.stepped_mirror.numerics.unmixing import crossed
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import GROUND, Detector, FrameStep, mirror_of, shifts_of


@register("stitch")
class Stitch(FrameStep):
    """Builds an image of the scene, `stitched`, from the frames of a stepped mirror.

    The frames are cut into strips at the edges of the steps. The strips of each step are laid side by side as the scene
    moved. The mean of these images is the unmodulated signal, with a seam wherever an edge fell.
    """

    before = ("stitched", *FrameStep.before)
    gives = ("stitched",)
    tiled = True

    step: Annotated[int, integer(0)] | None = None
    """The number of the only mirror step to use. The image then keeps that step's fringe and noise. Default: the mean
    of all steps."""

    def outline(self, views: Views, calibration: Views) -> Views:
        steps = Design.of(super().outline(views, calibration)[SCENE]).steps
        if (self.step or 0) >= steps:
            raise InputError(f"there is no step {self.step}", f"Give 0 to {steps - 1}.", keys=("step",))
        return views

    def convert(self, views: Views, calibration: Views) -> Views:
        view = views[SCENE]
        design, detector = Design.of(view), Detector.of(view, calibration)
        mirror, shape, width = mirror_of(view, design), detector.alive.shape, design.scene_columns
        unit = mirror.units(row_heights(shape[0]), shape[1])
        used = detector.alive & ((unit >= 0) & (unit < design.steps) if self.step is None else unit == self.step)

        def of_scan(number: int, shifts: Array) -> Array:
            image = stitched(detector.scan(view, number), shifts, used, width)
            return np.where(crossed(mirror, shifts, shape, width), image, np.nan)

        total = once(lambda: added(starmap(of_scan, enumerate(shifts_of(view, view)))))
        image = total / view.sizes["scan"] / (1 - mirror.dark / np.diff(mirror.edges).mean())
        units = view["signal"].attrs["units"]
        return {**views, SCENE: view.assign(stitched=finding(GROUND, image, units, "stitched image of the scene"))}


@register("remove_seams")
class RemoveSeams(FrameStep):
    """Removes the seams from the stitched image, and stores the result as `image`.

    Notch filters remove the harmonics of the seams from the Fourier transform of the image's logarithm. A mirror
    without dark edges leaves no seams, and its image is not changed.
    """

    needs = ("stitched",)
    tiled = True

    length: Annotated[float, quantity("pixel", "a length in pixels", least=4)] = 64.0
    """The distance over which the seams are assumed to stay alike. A shorter distance widens the notches."""

    def convert(self, views: Views, calibration: Views) -> Views:
        view = views[SCENE]
        mirror, shifts, image = mirror_of(view, Design.of(view)), shifts_of(view, view), view["stitched"].values
        if mirror.dark > 1e-3:
            period = np.polyfit(np.arange(shifts.shape[1]), shifts.mean(axis=0), 1)[0]
            image = once(partial(without_seams, image, period, mirror.slope, self.length))
        units = view["stitched"].attrs["units"]
        return {**views, SCENE: view.assign(image=finding(GROUND, image, units, "fused image of the scene"))}
