"""Where a stepped mirror looks: the angles of its pixels and of its scan, and what they cover on the ground."""

import math
from dataclasses import dataclass
from typing import Protocol

from scipy.special import ndtr

from twin.core import InputError
from twin.models import Setup
from twin.models.detector import Detector
from twin.models.optics import Optics
from twin.spectrometers.stepped_mirror.camera import MirrorCamera, MirrorSetup

USUAL_ANGLE = math.radians(0.024)
AGREEMENT = 0.01  # between keys that say the same thing
DIFFRACTION = 0.42  # times λ·F: the standard deviation of the Gaussian that best follows Airy's pattern


def pixel_width(blur: float) -> float:
    """The FWHM of a pixel's response behind a Gaussian of the standard deviation `blur`. Both are in pixels."""
    from scipy.optimize import brentq

    def response(offset: float) -> float:
        return float(ndtr((offset + 0.5) / max(blur, 1e-9)) - ndtr((offset - 0.5) / max(blur, 1e-9)))

    return 2 * float(brentq(lambda offset: response(offset) - response(0) / 2, 0, 1 + 3 * blur))


@dataclass(frozen=True)
class Ground:
    """The view of a flat scene that faces the instrument. Angles are in rad, and lengths in m."""

    pixel_angle: float
    distance: float
    """NaN if the range is not stated."""
    blur: float
    """The standard deviation of the optics' blur, in pixels."""

    @property
    def sample(self) -> float:
        """The distance between the middles of two pixels, on the axis."""
        return self.pixel_angle * self.distance

    @property
    def resolution(self) -> float:
        return pixel_width(self.blur) * self.sample

    def swath(self, rows: int) -> float:
        """Across the scan, where the detector's rows lie in a plane."""
        return rows * self.sample

    def length(self, columns: int) -> float:
        """Along the scan, which turns the line of sight evenly. NaN if it reaches the horizon."""
        half = columns * self.pixel_angle / 2
        return 2 * self.distance * math.tan(half) if half < math.pi / 2 else math.nan


class Pointed(Protocol):
    """The keys of a stepped mirror that say where it looks."""

    scan_step: float | None
    scan_angle: float | None
    focal_length: float | None
    pixel_pitch: float | None
    range: float | None
    optics: Optics | None
    detector: Detector | None

    def camera(self, setup: Setup) -> MirrorCamera: ...


def _pixel_angle(mirror: Pointed) -> float | None:
    """In rad. None for an instrument that states no physical geometry."""
    if not (mirror.focal_length or mirror.range):
        return None
    of_optics, of_detector = mirror.optics and mirror.optics.focal_length, mirror.detector and mirror.detector.pitch
    found = []
    for key, own, other, whose in (
        ("pixel_pitch", mirror.pixel_pitch, of_detector, "detector.pitch"),
        ("focal_length", mirror.focal_length, of_optics, "optics.focal_length"),
    ):
        if not (value := own or other):
            raise InputError("the angle of a pixel is not known", f"Add `{key}`, or `{whose}`.")
        if other and abs(value / other - 1) > AGREEMENT:
            raise InputError(f"it differs from `{whose}`, {10 * other:.4g} mm", "Give only one.", keys=(key,))
        found.append(value)
    if mirror.range and mirror.range < 10 * found[1]:
        raise InputError(
            "the scene is too near to count as distant", "Give ten focal lengths or more.", keys=("range",)
        )
    return found[0] / found[1]


def stride_of(mirror: Pointed, width: float) -> tuple[float, float]:
    """The pixels that the scene moves from frame to frame, and the turn of the scanning mirror in rad."""
    pixel, stride = _pixel_angle(mirror), mirror.scan_step or width
    if pixel is None or mirror.scan_angle is None:
        return stride, stride * pixel / 2 if pixel else mirror.scan_angle or USUAL_ANGLE
    moved = 2 * mirror.scan_angle / pixel
    if abs(moved / stride - 1) <= AGREEMENT:  # a rounded angle
        return stride, mirror.scan_angle
    if mirror.scan_step or moved > width:
        whose = f"`scan_step` is {stride:g}" if mirror.scan_step else f"a step is only {width:g} wide"
        raise InputError(
            f"it moves the scene by {moved:.4g} pixels, and {whose}",
            f"Remove this key, or give {math.degrees(stride * pixel / 2):.4g} deg.",
            keys=("scan_angle",),
        )
    return moved, mirror.scan_angle


def ground_of(mirror: Pointed, setup: MirrorSetup) -> Ground | None:
    """What the pixels of this `setup` cover. None without `focal_length` or `range`."""
    if (pixel := _pixel_angle(mirror)) is None:
        return None
    pitch, ratio = (
        mirror.pixel_pitch or (mirror.detector and mirror.detector.pitch),
        mirror.optics and mirror.optics.cone,
    )
    diffraction = DIFFRACTION * ratio / (setup.band[0] * pitch) if ratio and pitch else 0.0
    return Ground(pixel, (mirror.range or math.nan) / 100, max(mirror.camera(setup).image.blur, diffraction))


def covered(setup: MirrorSetup) -> int:
    """How many of the scene's columns cross every step, in a scan of this `setup`."""
    design = setup.design
    return min(int(design.shifts(setup.frames)[-1] + design.edges[1] + 0.5), design.scene_columns)


def describe_ground(mirror: Pointed, setup: MirrorSetup) -> dict[str, str]:
    """Lines for `twin check`."""
    if (ground := ground_of(mirror, setup)) is None:
        return {}
    turn = math.degrees(setup.scan_angle)
    lines = {
        "Angles": f"{1e3 * ground.pixel_angle:.4g} mrad a pixel; the scanning mirror turns {turn:.4g}° a frame, and "
        f"{turn * (setup.frames - 1):.4g}° in all"
    }
    if mirror.range:
        lines["Ground"] = (
            f"{ground.sample:.3g} m between pixels, and a resolution of {ground.resolution:.3g} m (FWHM); the "
            f"cube is {ground.length(covered(setup)):.4g} m long and {ground.swath(setup.elements[0]):.4g} m wide"
        )
    return lines
