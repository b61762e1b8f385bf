"""Measuring the scan from the frames themselves."""

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, register, warn
from twin.pipeline import Views, finding
from twin.spectrometers.stepped_mirror.numerics.frame_series import SPOOL_BYTES
from twin.spectrometers.stepped_mirror.numerics.matching import Matcher
from twin.spectrometers.stepped_mirror.numerics.registration import Registration, change_of_scene, refine, scene_alone
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, FrameStep, Scan, shifts_of

FAINT = 1e-5  # of the signal: less is no feature
CHANGED = 0.03  # of the detail's power: about what a drift of a third of a pixel costs
ASTRAY = 0.25  # pixels rms, by which a scan must be off to be no steady one
MOST_SCALE = 0.3  # by which the scan may be longer or shorter than the nominal one
ROUGH = 0.06  # pixels of uncertainty
BYTES_PER_COLUMN = 100  # of each frame, for the fit


@register("register_frames")
class RegisterFrames(FrameStep):
    """Finds how far the scene has moved in each frame of a stepped mirror.

    Difference-of-Gaussian points are matched by their mutual information. Each frame is then fitted to the mosaic of
    the other frames. The results are stored as `frame_shift` and `shift_uncertainty`.

    A scene without features keeps the nominal scan, with a warning. Any other view without features takes the shifts of
    the scene, so that a calibration passes through the same pixels.
    """

    before = ("shifts", "stitched", *FrameStep.before)
    gives = ("shifts",)
    tiled = True

    steady_scan: bool = False
    """Whether the scan is known to have no errors. If so, the nominal scan is kept without a warning, unless the frames
    show that it is far off."""

    def bytes_beside_tile(self, raw: xr.Dataset) -> float:
        return BYTES_PER_COLUMN * raw.sizes["frame"] * raw.sizes["x"] + 4 * SPOOL_BYTES

    def convert(self, views: Views, calibration: Views) -> Views:
        detector, result = Detector.of(views[SCENE], calibration), dict(views)

        def registered(name: str, _: int, scan: Scan) -> Registration | None:
            return _registered(scan, detector.alive, Design.of(views[name]).shifts(len(scan)), name)

        registrations = detector.each_scan(views, registered)
        for name, view in views.items():
            shifts, nominal = shifts_of(view, view), Design.of(view).shifts(view.sizes["frame"])
            if name != SCENE and view.sizes["frame"] == views[SCENE].sizes["frame"]:
                shifts = np.resize(result[SCENE]["frame_shift"].values, shifts.shape)
            uncertainty = np.full(shifts.shape, np.nan)
            for scan, found in enumerate(registrations[name]):
                if found and not (self.steady_scan and _may_be_nominal(found, nominal)):
                    shifts[scan], uncertainty[scan] = found.shifts, found.uncertainty
                    if (typical := np.nanmedian(found.uncertainty)) > ROUGH:
                        warn(
                            f"register_frames: the {name} has so little detail that a frame's shift is uncertain by "
                            f"{typical:.1g} pixel."
                        )
                elif name == SCENE and not self.steady_scan:
                    warn("register_frames: the scene shows no features to follow, so the nominal scan is used.")
            result[name] = view.assign(
                frame_shift=finding(("sweep", "frame"), shifts, "pixel", "shift of the scene in each scan"),
                shift_uncertainty=finding(("sweep", "frame"), uncertainty, "pixel", "uncertainty of a measured shift"),
            )
        return result


def _may_be_nominal(found: Registration, nominal: Array) -> bool:
    return bool(np.std(found.shifts - nominal) < ASTRAY or np.nanmedian(found.uncertainty) > ROUGH)


def _registered(frames: Scan, alive: Array, nominal: Array, view: str) -> Registration | None:
    images, lit = scene_alone(frames, alive)
    if all(np.ptp(image, axis=1).max() < FAINT for image in images):
        return None
    matcher = Matcher(images, FAINT)
    forward = matcher.likeness(nominal)
    if forward < 0.3 and matcher.likeness(-nominal) > max(0.3, 3 * forward):
        raise InputError(
            "the scene moves to the right through these frames, towards the last step",
            "Reverse the order of the frames.",
        )
    found = refine(images, lit, matcher.shifts(nominal), nominal) if matcher.has_features(nominal) else None
    # A pattern that stands still and changes in strength, as a flicker beside a steady light, is no scene.
    if found and abs(np.polyfit(nominal, found.shifts, 1)[0] - 1) > MOST_SCALE:
        return None
    if found and change_of_scene(images, lit, found.shifts) > CHANGED:
        warn(
            f"register_frames: the {view} does not stay the same while it crosses the mirror, so the spectra are off "
            "where it has detail. Check that the scan runs along the rows, and that nothing in the scene moves."
        )
    return found
