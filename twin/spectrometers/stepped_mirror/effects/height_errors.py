"""Errors in the heights of a stepped mirror."""

from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, model_validator

from twin.core import Array, InputError, Settings, blame, register, warn
from twin.core.quantities import Distance, Length
from twin.core.seeds import stream
from twin.io.tables.curve import TablePath
from twin.models import Effect, Samples, Session, Setup
from twin.spectrometers.stepped_mirror.camera import MirrorSetup
from twin.spectrometers.stepped_mirror.raw_data import height_profile, read_heights, require_near_nominal


class Profiler(Settings):
    """The stylus profiler that measures the heights, once for all scans and repeats."""

    enabled: bool = True
    """Whether the heights are measured. `profiler: false` is short for `profiler: {enabled: false}`."""
    error: Distance = 1e-6
    """The rms error of each height, independent from step to step. `noise: false` removes it."""


def _switched(given: Any) -> Any:
    return {"enabled": given} if isinstance(given, bool) else given


@register("step_height_error")
class StepHeightError(Effect):
    """Gives the steps of a stepped mirror heights that differ from the design.

    A sub-step is the rise from one step to the next. The errors of the sub-steps add up along the staircase, starting
    from the step at ZPD. A simulated profiler measures the heights, and stores them in `calibration/heights`.
    """

    order = 10
    setup_type = MirrorSetup

    mean: Length | None = None
    """The mean height of the sub-steps (not its error). Default: the instrument's `step_height`."""
    std: Distance | None = None
    """The standard deviation of the heights of the sub-steps, which are drawn from a Gaussian."""
    table: TablePath | None = None
    """A table whose last column holds the height of each step, or of each sub-step. It replaces `mean` and `std`."""
    profiler: Annotated[Profiler, BeforeValidator(_switched)] = Profiler()
    """The profiler that measures the heights. Give `false` for a mirror that was never measured."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.require_one("mean", "table", optional=True)
        self.require_one("std", "table", optional=True)
        return self

    def heights(self, setup: Setup) -> Array:
        """In cm, over the step at ZPD."""
        design = MirrorSetup.of(setup).design
        if self.table is not None:
            with blame("table"):
                return read_heights(self.table, design)
        mean = self.mean or design.step_height
        with blame("mean"):
            require_near_nominal(mean, design)
        if (self.std or 0) > mean / 5:
            raise InputError(
                "some sub-steps would not rise at all", f"Give at most {mean / 5 * 1e4:.3g} um.", keys=("std",)
            )
        rises = mean + (self.std or 0) * setup.manufacturing(self).standard_normal(design.steps - 1)
        heights = np.cumsum(np.append(0.0, rises))
        return np.asarray(heights - heights[design.zpd_step])

    def check(self, setup: Setup) -> None:
        nyquist = 1 / (4 * np.diff(self.heights(setup)).mean())
        if nyquist < setup.band[1]:
            warn(f"The mirror's real steps are too high for the band: light above {nyquist:.6g} cm^-1 is aliased.")

    def path(self, opd: Array, at: Samples) -> Array:
        return np.asarray(opd + 2 * (self.heights(at.setup) - MirrorSetup.of(at.setup).design.heights))

    def calibration(self, setup: Setup, session: Session) -> dict[str, xr.Dataset]:
        heights, error = self.heights(setup), self.profiler.error * session.noise
        heights = heights + error * stream(session.seed, "profiler").standard_normal(len(heights))
        return {"heights": height_profile(heights, error)} if self.profiler.enabled else {}
