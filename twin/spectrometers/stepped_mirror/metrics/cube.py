"""How long a stepped mirror takes for a cube, and what that covers."""

import math
from collections.abc import Iterable

import xarray as xr

from twin.core import register
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.trial import NotApplicable, Trial
from twin.spectrometers.stepped_mirror.camera import MirrorSetup
from twin.spectrometers.stepped_mirror.ground import covered, ground_of
from twin.spectrometers.stepped_mirror.model import SteppedMirror


@register("cube")
class Cube(Metric):
    """Gives the time that a stepped mirror needs for one cube, and the size of the cube on the ground.

    The sizes need the instrument's `focal_length` and `range`. The resolution is the FWHM of a pixel's response,
    including the blur. The blur is `optical_blur`, or diffraction at the band's longest wavelength if that is larger
    and the optics state their F-number. The time leaves out the return of the scanning mirror.
    """

    automatic = True
    rank = 41
    of_maps = True
    fields = {
        "time": "s",
        **dict.fromkeys(("ground_sample", "ground_resolution", "swath", "length"), "m"),
        "pixel_angle": "mrad",
        "scan_range": "deg",
    }

    def suits(self, trial: Trial) -> bool:
        mirror = trial.known_lab and trial.known_lab.simulator.hardware.instrument
        return isinstance(mirror, SteppedMirror) and bool(mirror.focal_length or mirror.range)

    def score(self, trial: Trial) -> Score:
        hardware = trial.lab.simulator.hardware
        if not isinstance(mirror := hardware.instrument, SteppedMirror):
            raise NotApplicable("the instrument is not a stepped mirror")
        setup, score = MirrorSetup.of(hardware.setup), Score()
        time = trial.raw.sizes["scan"] * mirror.scan_time(setup)
        score.add("time", time, "s", "time for the cube: all frames of all scans, without the mirror's return")
        if ground := ground_of(mirror, setup):
            score.add("ground_sample", ground.sample, "m", "distance between pixels on the ground")
            score.add("ground_resolution", ground.resolution, "m", "FWHM of a pixel's response on the ground")
            score.add("swath", ground.swath(mirror.rows), "m", "width of the cube across the scan")
            score.add("length", ground.length(covered(setup)), "m", "length of the cube along the scan")
            score.add("pixel_angle", 1e3 * ground.pixel_angle, "mrad", "angle that a pixel covers")
            turn = math.degrees(setup.scan_angle * (setup.frames - 1))
            score.add("scan_range", turn, "deg", "whole turn of the scanning mirror")
        return score

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterable[Headline]:
        yield Headline("Time for a cube", "time", "A cube takes {time}.")
        yield Headline(
            "Ground resolution (FWHM)", "ground_resolution", "It resolves {ground_resolution} on the ground."
        )
