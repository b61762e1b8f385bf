"""Errors in how a stepped mirror and the scene fall on the detector."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, blame, register, shown
from twin.core.quantities import Parsed, quantity
from twin.core.units import format_quantity, parse_either
from twin.io.tables.grid import Numbers
from twin.models import Samples
from twin.spectrometers.stepped_mirror.camera import MirrorEffect, MirrorSetup
from twin.spectrometers.stepped_mirror.numerics.staircase import Staircase


@dataclass(frozen=True)
class Extent:
    """In pixels, or in another unit whose size in pixels the instrument gives."""

    value: float = 0.0
    unit: str = "pixel"

    def pixels(self, per_unit: float) -> float:
        return self.value if self.unit == "pixel" else self.value * per_unit


def _extent(what: str, other: str) -> Parsed:
    def read(given: object) -> Extent:
        extent = given if isinstance(given, Extent) else Extent(*parse_either(given, ("pixel", other), what))
        if extent.value < 0:
            raise InputError(f"{shown(given)} is negative", "Give zero or more.")
        return extent

    return Parsed(what, read, lambda extent: format_quantity(extent.value, extent.unit), ("string", "number"))


OfStep = Annotated[Extent, _extent("pixels, or a share of a step's width", "1")]


@register("step_width_error")
class StepWidthError(MirrorEffect):
    """Gives the steps of a stepped mirror uneven widths.

    The errors add up across the mirror, and the total width stays as designed.
    """

    order = 10

    std: OfStep | None = None
    """The standard deviation of the widths. No width is off by more than three times this."""
    table: Numbers | None = None
    """The position of each edge, in pixels from the detector's left side, before any rotation. It replaces `std`. There
    is one more edge than there are steps."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.require_one("std", "table")
        return self

    def image(self, image: Staircase, setup: MirrorSetup) -> Staircase:
        if self.std is None:
            assert self.table is not None
            with blame("table"):
                if np.any(np.diff(edges := self.table.shaped((1, image.steps + 1))[0]) <= 0):
                    raise InputError(
                        "the edges are not in rising order", "Give the positions of the edges, not the widths."
                    )
            return replace(image, edges=edges)
        width = setup.design.step_width
        if (std := self.std.pixels(width)) > width / 4:
            raise InputError("some steps would vanish", f"Give at most 25 % or {width / 4:g} pixels.", keys=("std",))
        errors = std * np.clip(setup.manufacturing(self).standard_normal(setup.design.steps), -3, 3)
        return replace(image, edges=image.edges + np.append(0.0, np.cumsum(errors - errors.mean())))


@register("dark_edges")
class DarkEdges(MirrorEffect):
    """A strip along each edge of a step returns no light, since the edge is rounded and casts a shadow."""

    width: OfStep
    """The width of the strip, which is centred on the edge."""

    def image(self, image: Staircase, setup: MirrorSetup) -> Staircase:
        dark, narrowest = self.width.pixels(setup.design.step_width), np.diff(image.edges).min()
        if dark >= narrowest:
            raise InputError(
                f"a dark strip of {dark:.3g} pixels would cover a step of {narrowest:.3g} pixels",
                "Make the strip narrower.",
                keys=("width",),
            )
        return replace(image, dark=dark)


@register("mirror_rotation")
class MirrorRotation(MirrorEffect):
    """The stepped mirror is turned against the detector, about its middle. The scan still runs along the rows."""

    angle: Annotated[float, quantity("rad", "an angle", least=-0.1, most=0.1)]
    """The angle of the rotation. It is positive if the edges run to the right as the row number rises."""

    def image(self, image: Staircase, setup: MirrorSetup) -> Staircase:
        middle = setup.elements[1] / 2
        return replace(image, edges=middle + (image.edges - middle) / math.cos(self.angle), slope=math.tan(self.angle))


@register("optical_blur")
class OpticalBlur(MirrorEffect):
    """A Gaussian blur between the stepped mirror and the detector. It softens the scene, and mixes the fringes of
    neighbouring steps."""

    sigma: Annotated[float, quantity("pixel", "a width in pixels", least=0, most=8)]
    """The standard deviation of the blur. Diffraction alone gives about 0.42·λ·F divided by the pixel pitch, where F is
    the F-number."""

    def image(self, image: Staircase, setup: MirrorSetup) -> Staircase:
        return replace(image, blur=self.sigma)


@register("scan_angle_error")
class ScanAngleError(MirrorEffect):
    """The scanning mirror of a stepped-mirror instrument misses its angles, so that the scene is misplaced."""

    jitter: Annotated[Extent, _extent("pixels, or an angle of the scanning mirror", "rad")] = Extent()
    """The rms error of the scene's position in each frame. It counts as noise, so `noise: false` removes it."""
    scale: Annotated[float, quantity("1", "a relative error", least=-0.1, most=0.1)] = 0.0
    """The relative amount by which every move is too long. The error is zero in the middle of the scan."""

    def pointing(self, shift: Array, at: Samples) -> Array:
        setup = MirrorSetup.of(at.setup)
        shift = shift + self.scale * (shift - setup.design.shifts(setup.frames).mean())
        jitter = self.jitter.pixels(setup.design.scan_step / setup.scan_angle)
        return np.asarray(shift + jitter * at.normal(self, size=1)) if jitter else shift
