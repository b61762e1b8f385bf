"""Undoing changes of brightness from frame to frame of a stepped mirror."""

from functools import partial

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, register
from twin.pipeline import Views, finding
from twin.pipeline.lazy_frames import changed
from twin.spectrometers.stepped_mirror.numerics.flicker import frame_gains
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, FrameStep, Scan, shifts_of
from twin.steps.raw_signal.flicker import Steady

FIT_BYTES = 60, 20  # for each column of the detector: in each frame, and at each column of the ground


@register("correct_flicker")
class CorrectFlicker(FrameStep):
    """Divides each frame by its brightness, which it finds by comparing the frames that see the same ground.

    A ground pixel meets each step in a different frame, so a flicker of the source would look like fringes. The mean
    brightness of the scan is kept. Frames without a significant flicker are not changed. The brightness is stored as
    `frame_brightness`.
    """

    cites = ()
    tiled = True
    before = ("steady", "stitched", *FrameStep.before)
    gives = ("steady",)

    def bytes_beside_tile(self, raw: xr.Dataset) -> float:
        frames, columns = raw.sizes["frame"], raw.sizes["x"]
        return columns * (FIT_BYTES[0] * frames + FIT_BYTES[1] * (frames * Design.of(raw).scan_step + columns))

    def convert(self, views: Views, calibration: Views) -> Views:
        detector, result = Detector.of(views[SCENE], calibration), {}

        def gains_of(name: str, number: int, scan: Scan) -> Array:
            profiles = np.array([np.einsum("yx,yx->x", frame, detector.alive, dtype=float) for frame in scan])
            return frame_gains(profiles, shifts_of(views[name], views[name])[number])[0]

        for name, of_scans in detector.each_scan(views, gains_of).items():
            view, gains = views[name], np.array(of_scans)
            if np.any(gains != 1):
                gains /= Steady(gains.shape[1])(gains)
                view = view.assign(signal=changed(view["signal"].variable, partial(_steadied, detector, gains)))
            found = finding(("sweep", "frame"), gains, "1", "brightness of a frame, over the mean of its scan")
            result[name] = view.assign(frame_brightness=found)
        return result


def _steadied(detector: Detector, gains: Array, frames: Array, region: tuple[slice, ...]) -> Array:
    steady = detector.corrected(frames, region[2]) / gains[region[:2]][..., None, None]
    return detector.as_recorded(steady, region[2])
