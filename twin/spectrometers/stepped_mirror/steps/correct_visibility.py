"""Undoing the fading of a stepped mirror's fringes along the path."""

from typing import Annotated

import numpy as np

from twin.core import InputError, register
from twin.core.quantities import quantity
from twin.numerics.misfit import level_of
from twin.pipeline import Block, Kernel, Layout, RecordStep


@register("correct_visibility")
class CorrectVisibility(RecordStep):
    """Corrects a stepped mirror's loss of fringe visibility at long paths, which the effect `visibility` models.

    It divides the fringes by at_edge^((x/L)²). The noise grows by the same factor.
    """

    before = ("sampling", "baseline", "zpd", "phase", "window", "spectrum")

    at_edge: Annotated[float, quantity("1", "a visibility", least=0.05, most=1)]
    """The visibility that is left at the longest path, as `twin fit` finds it."""

    def plan(self, layout: Layout) -> Layout:
        if "steps" not in layout.known.attrs:
            raise InputError("it works on the data of a stepped mirror", "For other instruments, remove the step.")
        gains = self.at_edge ** -((layout.opd / layout.max_opd) ** 2)
        return layout.with_finding("visibility_gain", ("step",), gains, "1", "factor on each step's fringes")

    def kernel(self, layout: Layout) -> Kernel:
        gains = self.plan(layout).findings["visibility_gain"].values

        def restore(block: Block) -> Block:
            level = level_of(block["signal"])[:, None]
            return block | {"signal": np.asarray(level + (block["signal"] - level) * gains)}

        return restore
