"""Harmonics in the motion of a photo-elastic modulator."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core import Array, InputError, register
from twin.core.quantities import Phase, quantity
from twin.models import Setup
from twin.spectrometers.pem.drive import DriveEffect

MOST_BEND = 0.8  # Σ k²·|eₖ|. Below 1 the path is sure to turn only twice in a period.

_Share = Annotated[float, quantity("1", "a share of the fundamental (write it in %)", least=-0.2, most=0.2)]


@register("path_harmonics")
class PathHarmonics(DriveEffect):
    """Adds harmonics to a modulator's motion, as a distorted drive or a nonlinear crystal does.

    The path is x = X·[sin θ + Σ eₖ·sin(kθ + φₖ)], for k from 2 on. θ is the drive's phase, which is 0 in the middle of
    a forward scan (half-period). Lines are distorted and moved, and the two directions may differ. With a reference
    laser, `track_opd` undoes it.
    """

    amplitudes: Annotated[tuple[_Share, ...], Field(min_length=1, max_length=15)]
    """Amplitudes e₂, e₃, ... of the harmonics, relative to the fundamental. `[0, 0.5 %]` is a third harmonic alone."""
    phases: tuple[Phase, ...] = ()
    """Phases φ₂, φ₃, ... of the harmonics. Those that are left out are 0."""

    @model_validator(mode="after")
    def _is_a_sweep(self) -> Self:
        if len(self.phases) > len(self.amplitudes):
            raise InputError(
                f"there are {len(self.phases)} phases for {len(self.amplitudes)} amplitudes",
                "Both lists start at the second harmonic. Give each phase an amplitude.",
                keys=("phases",),
            )
        if (bend := self._sum(2)) > MOST_BEND:
            raise InputError(
                f"the sum of k²·|eₖ| is {bend:.2g}, so the path may turn within a sweep",
                f"Keep it within {MOST_BEND:g}. The amplitudes are shares of the fundamental, such as `0.5 %`.",
                keys=("amplitudes",),
            )
        return self

    def _sum(self, power: int) -> float:
        return float(sum(order**power * abs(size) for order, size in enumerate(self.amplitudes, 2)))

    def overtones(self, angle: Array) -> tuple[Array, Array]:
        shape, slope = np.zeros((2, *angle.shape))
        for index in np.flatnonzero(self.amplitudes):
            order, size = index + 2, self.amplitudes[index]
            turned = order * angle + (self.phases[index] if index < len(self.phases) else 0.0)
            shape, slope = shape + size * np.sin(turned), slope + order * size * np.cos(turned)
        return shape, slope

    def steepness(self) -> float:
        return self._sum(1)

    def excursion(self, setup: Setup) -> float:
        return self._sum(0) * setup.max_opd
