"""Removing the unmodulated signal."""

from typing import Annotated

import numpy as np

from twin.core import InputError, register
from twin.core.quantities import integer
from twin.numerics.quadrature import unit_position
from twin.pipeline import Block, Kernel, Layout, RecordStep


@register("remove_baseline")
class RemoveBaseline(RecordStep):
    """Subtracts the mean from each interferogram, or a least-squares polynomial in the path difference."""

    before = ("window", "spectrum")
    gives = ("baseline",)

    order: Annotated[int, integer(0, 20)] = 0
    """Degree of the polynomial. 0 subtracts the mean."""

    def plan(self, layout: Layout) -> Layout:
        if 4 * self.order >= len(layout.opd):
            raise InputError(f"it would fit the fringes of {len(layout.opd)} samples", "Lower it.", keys=("order",))
        return layout.with_notes(baseline="removed")

    def kernel(self, layout: Layout) -> Kernel:
        basis = None
        if self.order:
            position = unit_position(layout.opd, (layout.opd[0], layout.opd[-1]))
            basis = np.linalg.qr(np.polynomial.legendre.legvander(position, self.order))[0]

        def subtract(block: Block) -> Block:
            signal = block["signal"]
            mean = signal.mean(axis=1)  # kept as `level`, for later steps that must know how much light there was
            baseline = mean[:, None] if basis is None else signal @ basis @ basis.T
            return block | {"signal": signal - baseline, "level": block.get("level", 0) + mean}

        return subtract
