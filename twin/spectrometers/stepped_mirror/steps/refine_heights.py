"""Better heights of a stepped mirror than its profiler gives, from the light that is measured with it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from twin.core import SCENE, Array, register, warn
from twin.core.parallel import serial_blas
from twin.core.tiles import added, pooled
from twin.pipeline import Flow, Layout, Step
from twin.spectrometers.stepped_mirror.numerics.scene_heights import refine_paths
from twin.spectrometers.stepped_mirror.raw_data import height_profile
from twin.spectrometers.stepped_mirror.steps.correct_sampling import known_heights
from twin.steps.phase.shared_phase import pixel_totals

LEFT = 0.016  # of the spectrum's peak: true errors are up to twice those that the fit expects, so 3 %


@register("refine_heights")
class RefineHeights(Step):
    """Improves the step heights that a profiler measured, by using the fringes of the scene.

    The step fits one set of height errors to the mean interferograms of all views. It also estimates their rms size,
    and stores that as `profiler_error`, unless a larger size is stated. The heights are not changed if no errors are
    stated or seen, or if they come from a laser or from the design. `correct_sampling` and `invert_band` use the
    refined heights.
    """

    before = ("sampling", "zpd", "phase", "window", "spectrum")
    gives: ClassVar[tuple[str, ...]] = ("refined_heights",)
    tiled = True

    def plan(self, layout: Layout) -> Layout:
        known_heights(layout)
        return layout

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        layout = flows[SCENE].layout
        heights, step = known_heights(layout), layout.mean_step
        if heights is None or "laser_height" in layout.known or np.abs(2 * heights - layout.opd).max() < 1e-6 * step:
            return dict(flows)
        path, views = 2 * heights / step, [SCENE, *(name for name in flows if name != SCENE)]
        band, span = ((low * step, high * step) for low, high in (layout.band, layout.span))

        profile = layout.calibration.get("heights", layout.known)
        stated = 2 * float(profile["height"].attrs.get("uncertainty", 0.0)) / step if "height" in profile else 0.0

        def totals() -> Array:
            return np.array([pixel_totals(flows[name]).sum(axis=0) for name in views])

        with serial_blas:
            found = pooled(totals, lambda parts: refine_paths(list(added(parts)), path, band, span, stated))
        if found is None or np.any(np.diff(path + found.shifts) <= 0):
            return dict(flows)
        refined, error = heights + found.shifts * step / 2, found.error * step / 2
        if found.left > max(LEFT, 3 * found.noise):
            warn(
                f"{self.name}: the measured heights have errors of about {error * 1e7:.0f} nm, and the fringes show "
                f"only a part of them. The spectra may be off by {found.left:.0%} of their peak or more. Measure the "
                "heights more closely, for example with two lines in `calibration_laser`."
            )

        def with_heights(own: Layout) -> Layout:
            own = own.but(calibration={**own.calibration, "heights": height_profile(refined)})
            return own.with_finding("profiler_error", (), error, "cm", "rms error of the measured heights")

        return {name: replace(flow, layout=with_heights(flow.layout)) for name, flow in flows.items()}
