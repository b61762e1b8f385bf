"""Where things are in a scene. x runs from 0 at the left to 1 at the right, and y from 0 at the top to 1."""

from typing import Annotated, Self

import numpy as np
import scipy.fft
from pydantic import BeforeValidator, model_validator

from twin.core import Array, InputError, Settings, blame
from twin.core.quantities import File, Number, Positive, Seed
from twin.core.seeds import stream
from twin.core.settings import paired
from twin.io.readers.picture import read_picture, resized

Shape = tuple[int, int]
_FINE = 4  # points along a pixel's side, so that an edge can lie within it


class Rectangle(Settings):
    x: tuple[Number, Number] = (0.0, 1.0)
    """The left and the right edge, from 0 to 1."""
    y: tuple[Number, Number] = (0.0, 1.0)
    """The top and the bottom edge, from 0 to 1."""

    def share(self, shape: Shape) -> Array:
        along = [
            np.diff(np.clip(np.arange(n + 1), *sorted(n * np.array(e))))
            for n, e in zip(shape, (self.y, self.x), strict=True)
        ]
        return np.outer(along[0], along[1])


class Ellipse(Settings):
    center: tuple[Number, Number] = (0.5, 0.5)
    """x and y of the centre."""
    radius: Annotated[tuple[Positive, Positive], BeforeValidator(paired)]
    """The radius along x and along y, or one for both."""

    def distance(self, shape: Shape) -> Array:
        """Squared, in radii, on a grid finer than the pixels."""
        y, x = ((np.arange(_FINE * size) + 0.5) / (_FINE * size) for size in shape)
        return np.add.outer(((y - self.center[1]) / self.radius[1]) ** 2, ((x - self.center[0]) / self.radius[0]) ** 2)


class Texture(Settings):
    grain: Positive = 0.02
    """The size of its finest features, as a share of the height. Larger ones are stronger, as in a landscape."""
    seed: Seed = 0
    """Seed of the random texture."""

    def share(self, shape: Shape) -> Array:
        squared = np.add.outer(np.fft.fftfreq(shape[0]) ** 2, np.fft.rfftfreq(shape[1]) ** 2) * shape[0] ** 2
        amplitude = np.exp(-squared * min(self.grain, 1) ** 2) / np.sqrt(squared + 4)
        white = stream(self.seed, "texture").standard_normal(shape)
        field = scipy.fft.irfft2(scipy.fft.rfft2(white) * amplitude, shape)
        return np.asarray((field - field.min()) / (np.ptp(field) or 1))


class Pattern(Settings):
    """The share of each pixel that something covers. Default: all of it."""

    rectangle: Rectangle | None = None
    """A rectangle with sharp edges."""
    ellipse: Ellipse | None = None
    """An ellipse with a sharp edge."""
    plume: Ellipse | None = None
    """A Gaussian, which falls to half at the radius."""
    texture: Texture | None = None
    """A smooth random field from 0 to 1."""
    picture: File | None = None
    """A picture or an `.npy` file, stretched over the field: from 0 at black to 1 at white."""
    grey: Number | None = None
    """Take the picture as a map of labels, and cover the pixels that have this value."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self.require_one("rectangle", "ellipse", "plume", "texture", "picture", optional=True)
        if self.grey is not None and self.picture is None:
            raise InputError("it selects a grey level, but there is no picture", "Add `picture`.", keys=("grey",))
        return self

    def share(self, shape: Shape) -> Array:
        if self.picture is not None:
            with blame("picture"):
                return np.clip(resized(self._picture(), shape), 0, 1)
        if self.ellipse is not None:
            return resized((self.ellipse.distance(shape) <= 1).astype(float), shape)
        if self.plume is not None:
            share = resized(0.5 ** np.minimum(self.plume.distance(shape), 100), shape)
            return np.where(share > 1e-6, share, 0.0)
        return (self.texture or self.rectangle or Rectangle()).share(shape)

    def _picture(self) -> Array:
        assert self.picture is not None
        values, white = read_picture(self.picture)
        if self.grey is not None:
            if not np.any(values == self.grey):
                raise InputError(f"no pixel has the value {self.grey:g}", f"It has {np.unique(values)[:12].tolist()}.")
            return np.asarray(values == self.grey, float)
        if not 0 <= values.min() <= values.max() <= white:
            raise InputError(f"its values run from {values.min():g} to {values.max():g}", "Scale them to 0–1.")
        return values / white
