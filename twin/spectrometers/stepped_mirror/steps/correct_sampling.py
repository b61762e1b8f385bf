"""Correcting the uneven heights of a stepped mirror."""

from abc import abstractmethod
from typing import Annotated

import numpy as np

from twin.core import Array, InputError, blame, register, warn
from twin.core.quantities import integer, quantity
from twin.numerics.regridding import least_squares_regridding, regularised_regridding, spanning
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.spectrometers.stepped_mirror.raw_data import Design, checked_heights
from twin.steps.spectrum.emd_enhance import ZHAO_2020

_MATTERS = 3e-3  # of the fringes' rms


def known_heights(layout: Layout) -> Array | None:
    """From a laser, or else from the profiler, or else from the instrument's own table."""
    design = Design.of(layout.known)
    if len(layout.opd) != design.steps:
        raise InputError(
            "the record no longer has one sample for each step", "Move this step before the step that cuts the record."
        )
    if "laser_height" in layout.known:
        return layout.known["laser_height"].values
    profile = layout.calibration.get("heights", layout.known)
    if "height" not in profile:
        return None
    heights = profile["height"].values
    with blame(place="calibration/heights"):
        over_zpd = checked_heights(heights, design)
    # Heights over the plane mirror keep their zero, which is better known than any one of them.
    is_absolute = len(heights) == design.steps and np.abs(heights - over_zpd).max() < design.step_height / 4
    return heights if is_absolute else over_zpd


def _beyond_band(opd: Array, layout: Layout) -> Array:
    """Orthonormal rows that no light within the band, sampled at these paths, has a part of; nor a smooth baseline."""
    angles = 2 * np.pi * np.outer(spanning(layout.span, np.ptp(opd)), opd)
    baseline = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(opd)), 3).T
    sizes, rows = np.linalg.svd(np.vstack([np.cos(angles), np.sin(angles), baseline]))[1:]
    return np.asarray(rows[np.count_nonzero(sizes > 1e-4 * sizes[0]) :])


class _Regridding(RecordStep):
    before = ("sampling", "zpd", "phase", "window", "spectrum")

    @abstractmethod
    def matrix(self, actual: Array, layout: Layout) -> Array: ...

    def plan(self, layout: Layout) -> Layout:
        heights = known_heights(layout)
        heights = layout.opd / 2 if heights is None else heights
        matrix = self.matrix(2 * heights, layout)
        layout = layout.with_finding("step_height", ("step",), heights, "cm", "height that a step was taken to have")
        return layout.with_finding(
            "regridding", ("ideal_step", "step"), matrix, "1", "matrix from the steps to even paths"
        )

    def kernel(self, layout: Layout) -> Kernel:
        if (heights := known_heights(layout)) is None:
            warn(
                f"{self.name}: the heights of the steps were not measured, so their errors stay in the wavenumbers. "
                "Give --calibration heights=FILE, or a `calibration_laser`."
            )
        matrix = self.plan(layout).findings["regridding"].values.T
        measured, ideal = (
            _beyond_band(opd, layout) for opd in (layout.opd if heights is None else 2 * heights, layout.opd)
        )

        def regrid(block: Block) -> Block:
            signal = np.nan_to_num(block["signal"])
            if min(len(measured), len(ideal)) >= 8:
                with_heights, without = (np.mean((signal @ each.T) ** 2) for each in (measured, ideal))
                chance = 2 + 8 / np.sqrt(len(measured))
                if with_heights > max(chance * without, (_MATTERS * signal.std(axis=1).mean()) ** 2):
                    warn(
                        f"{self.name}: the {layout.view}'s fringes fit the design better than the measured heights, "
                        "so the heights add errors. Check their order, sign and unit, and that they are this mirror's."
                    )
            return block | {"signal": block["signal"] @ matrix}

        return regrid


@register("correct_sampling")
class CorrectSampling(_Regridding):
    """Resamples a stepped mirror's interferograms from the measured path differences to evenly spaced ones.

    This is the least-squares fit of Zhao et al. (2020), eqs. 10–12. The paper does not name the fitted function; here
    it is a sum of waves within the band. The residual of the fit lies outside the band. It stays in the samples,
    because the phase step estimates the noise from it.
    """

    cites = (ZHAO_2020,)
    gives = ("sampling",)

    cutoff: Annotated[float, quantity("1", "a relative singular value", above=0, most=0.5)] = 3e-3
    """The smallest relative singular value that the fit uses. Combinations of waves below it are left out."""

    def matrix(self, actual: Array, layout: Layout) -> Array:
        return least_squares_regridding(actual, layout.opd, layout.span, self.cutoff)


@register("invert_band")
class InvertBand(_Regridding):
    """Removes the baseline and corrects a stepped mirror's uneven path differences, in one regularised inversion.

    The step solves for the spectrum within the band, and returns its interferogram at evenly spaced paths. So the
    window still sets the line shape. It replaces both `remove_baseline` and `correct_sampling`, and does not change the
    fringes of a perfect mirror. The heights that it used are stored as `step_height`.
    """

    gives = ("sampling", "baseline")

    regularization: Annotated[float, quantity("1", "a ratio of variances", least=1e-10, most=1)] = 1e-4
    """The variance of the samples' errors, divided by the variance of the fringes. A larger value gives less noise and
    corrects less."""
    order: Annotated[int, integer(0, 6)] = 0
    """The order of the baseline's polynomial."""

    def plan(self, layout: Layout) -> Layout:
        if 4 * self.order >= len(layout.opd):
            raise InputError(
                f"a baseline of this order would fit the fringes of {len(layout.opd)} steps",
                "Lower it.",
                keys=("order",),
            )
        return super().plan(layout).with_notes(baseline="removed")

    def matrix(self, actual: Array, layout: Layout) -> Array:
        return regularised_regridding(actual, layout.opd, layout.band, layout.span, self.regularization, self.order)
