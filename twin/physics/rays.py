"""Bundles of rays through an interferometer. A ray at θ to the axis sees the path difference x cos θ."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from twin.core import Array, InputError
from twin.core.names import attrs
from twin.numerics.quadrature import gauss_legendre, gauss_rule

MAX_RAYS = 200


@dataclass(frozen=True)
class Rays:
    """The directions in which each pixel's light crosses the interferometer.

    A ray at the angle θ to the axis sees the path difference x·cos θ. The rays are the nodes of a Gauss rule for the
    true, continuous bundle.

    Examples
    --------
    >>> cone = twin.Rays.single().widened(half_angle=0.02, fringes=1000)
    >>> round(float((cone.cosine * cone.weight).sum()), 6)  # the mean of cos θ
    0.9999
    """

    cosine: Array
    """cos θ of each ray, as (pixels, rays). One row stands for all pixels."""
    weight: Array
    """Each ray's share of its pixel's light, as (pixels, rays)."""
    angles: tuple[float, float] | None = None
    """The least and the largest θ of the continuous bundle, in rad, where they are known."""

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the largest cos θ."""
        least, most = float(self.cosine.min()), float(self.cosine.max())
        if self.angles and math.cos(self.angles[1]) - 1e-12 <= least <= most <= math.cos(self.angles[0]) + 1e-12:
            return math.cos(self.angles[1]), math.cos(self.angles[0])
        return least, most  # also where an effect has replaced the cosines alone

    @classmethod
    def single(cls, angle: float = 0.0) -> "Rays":
        """Return one ray for all pixels, at this `angle` in rad to the axis."""
        return cls(np.full((1, 1), math.cos(angle)), np.ones((1, 1)))

    def stored(self, image_shape: tuple[int, int] | None) -> xr.Dataset:
        """Return the rays as the dataset `calibration/rays`. `image_shape` is (rows, columns), or None."""
        dims, shape = (("y", "x", "ray"), (*image_shape, -1)) if image_shape else (("ray",), (-1,))
        cosine, weight = (values.reshape(shape) for values in np.broadcast_arrays(self.cosine, self.weight))
        means = (cosine * weight).sum(axis=-1)
        return xr.Dataset(
            {
                "cosine": (dims, cosine, attrs("1", "cosine of the angle to the interferometer's axis")),
                "weight": (dims, weight, attrs("1", "share of the light")),
            },
            attrs={"cosines": np.array([means.min(), means.max()])},  # of all pixels, also in a tile of them
        )

    def widened(self, half_angle: float, fringes: float, taper: float = 0.0) -> "Rays":
        """Spread each ray over a cone.

        Parameters
        ----------
        half_angle : float
            The half angle of the cone, in rad.
        fringes : float
            The largest product of wavenumber and path at which the rays are used, such as `setup.fringes`.
        taper : float, optional
            From the cone's middle to its rim, the brightness falls by exp(−taper), as a Gaussian in the angle.

        Returns
        -------
        Rays
            The wider bundle.
        """
        if half_angle == 0:
            return self
        sine = np.sqrt(1 - self.cosine**2)[:, :, None, None]
        depth = 2 * math.sin(half_angle / 2) ** 2
        count = ray_count(fringes * (depth + 2 * sine.max() * math.sin(half_angle)) + abs(taper) / 4)
        nodes, weights = gauss_legendre(count)
        weights = weights * np.exp(-taper * nodes / 2)
        cone = (1 - depth * (1 + nodes) / 2)[:, None]
        turns = 2 * count if sine.any() else 1
        azimuth = np.cos(np.pi * (np.arange(turns) + 0.5) / turns)
        cosine = self.cosine[:, :, None, None] * cone + sine * np.sqrt(1 - cone**2) * azimuth
        weight = np.broadcast_to(self.weight[:, :, None, None] * weights[:, None], cosine.shape)
        rays = condensed(cosine.reshape(len(cosine), -1), weight.reshape(len(cosine), -1), fringes)
        outer, inner = (math.acos(min(each, 1.0)) for each in self.limits)
        return replace(rays, angles=(max(inner - half_angle, 0.0), outer + half_angle))


def ray_count(cycles: float) -> int:
    """Gauss nodes that average exp(iφ) to 1e-10, where φ spans `cycles` turns across the bundle."""
    half = math.pi * cycles
    for count in range(1, MAX_RAYS):
        if half == 0 or 2 * count * math.log(half / 2) + math.log(2) - math.lgamma(2 * count + 1) < -23:
            return count
    raise InputError(
        f"the field of view spans {cycles:.0f} fringes at the end of the scan, where nothing would be left of them",
        "Narrow the field of view, or shorten the scan.",
    )


def condensed(cosine: Array, weight: Array, fringes: float) -> Rays:
    """The fewest rays that act like the given ones."""
    return Rays(*gauss_rule(cosine, weight, ray_count(fringes * float(np.ptp(cosine, axis=1).max()))))
