"""An array of detectors behind the interferometer. Each pixel looks through it at its own angle."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core import Array, InputError, Settings
from twin.core.quantities import Angle, Number, integer
from twin.numerics.quadrature import gauss_legendre
from twin.physics.rays import Rays, condensed, ray_count


class FocalPlane(Settings):
    """Square pixels in a flat array; or round fields, on a pitch or at listed angles."""

    rows: Annotated[int, integer(1, 2**14)]
    """Number of rows of pixels, along y. With `angles` it is 1 by default."""
    columns: Annotated[int, integer(1, 2**14)]
    """Number of columns of pixels, along x. With `angles` it follows from their number by default."""
    pixel_angle: Angle = 0.0
    """The side of a pixel, or the pitch of round fields, as an angle inside the interferometer. Default: every pixel
    is on the axis."""
    axis: tuple[Number, Number] | None = None
    """The column and row, from 0, on which the interferometer's axis falls. Default: the middle."""
    field_radius: Angle | None = None
    """Makes each pixel a round, evenly lit field with this half angle inside the interferometer."""
    angles: Annotated[tuple[Angle, ...], Field(min_length=1)] | None = None
    """The angle between the axis and the middle of each round field, row by row, in place of `pixel_angle`."""

    @model_validator(mode="before")
    @classmethod
    def _shape_of_a_list(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(angles := given.get("angles"), list | tuple):
            return given
        rows, columns = (given.get(key) for key in ("rows", "columns"))
        if rows is None:
            rows = max(len(angles) // columns, 1) if isinstance(columns, int) and columns else 1
        if columns is None and isinstance(rows, int) and rows:
            columns = max(len(angles) // rows, 1)
        return {**given, "rows": rows, "columns": columns}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.angles is None:
            if self.field_radius and 0 < self.pixel_angle < 2 * self.field_radius * (1 - 1e-9):
                raise InputError(
                    f"fields with a radius of {self.field_radius * 1e3:.4g} mrad overlap on a pitch of "
                    f"{self.pixel_angle * 1e3:.4g} mrad",
                    "Give the radius, not the diameter.",
                    keys=("field_radius",),
                )
            return self
        if self.pixel_angle or self.axis:
            remedy = "Remove `pixel_angle` and `axis`, or set them to 0 rad and null."
            raise InputError("listed angles cannot be combined with a pitch or an axis", remedy, keys=("angles",))
        if len(self.angles) != self.rows * self.columns:
            cause = f"there are {len(self.angles)} angles for {self.rows} × {self.columns} fields"
            raise InputError(cause, "Give one for each, row by row.", keys=("angles",))
        if self.field_radius is None:
            raise InputError("the size of the listed fields is not known", "Add `field_radius`. It may be 0 rad.")
        return self

    @property
    def _offsets(self) -> tuple[Array, Array]:
        """From the axis to the middle of each row and each column, in pixels."""
        column, row = self.axis or ((self.columns - 1) / 2, (self.rows - 1) / 2)
        return np.arange(self.rows) - row, np.arange(self.columns) - column

    @property
    def furthest(self) -> float:
        """From the axis to the middle of the furthest pixel, in pixels."""
        return math.hypot(*(np.abs(each).max() for each in self._offsets))

    def rays(self, fringes: float) -> Rays:
        """`fringes` is the largest σ·x."""
        if self.field_radius is not None:
            return self._round_fields(self.field_radius, fringes)
        if not self.pixel_angle:
            return Rays.single()
        (y, x), furthest = self._offsets, self.pixel_angle * (self.furthest + 1)
        _require_narrow(furthest)
        nodes, weights = gauss_legendre(ray_count(fringes * furthest * self.pixel_angle) + 1)
        across, along = ((self.pixel_angle * (centres[:, None] + nodes / 2)) ** 2 for centres in (y, x))
        cosine = 1 / np.sqrt(1 + across[:, None, :, None] + along[None, :, None, :])
        rays = condensed(cosine.reshape(self.rows * self.columns, -1), np.outer(weights, weights).ravel(), fringes)
        inner = math.hypot(*(max(np.abs(each).min() - 0.5, 0) for each in (y, x)))
        outer = math.hypot(*(np.abs(each).max() + 0.5 for each in (y, x)))
        return replace(rays, angles=(math.atan(self.pixel_angle * inner), math.atan(self.pixel_angle * outer)))

    def _round_fields(self, radius: float, fringes: float) -> Rays:
        y, x = self._offsets
        middles = np.array(self.angles or np.arctan(self.pixel_angle * np.hypot(y[:, None], x))).reshape(-1, 1)
        _require_narrow(float(middles.max()) + radius)
        return Rays(np.cos(middles), np.ones_like(middles)).widened(radius, fringes)


def _require_narrow(angle: float) -> None:
    if angle > 1:
        raise InputError(f"the array reaches {angle:.3g} rad off the axis", "Check its angles and `axis`.")
