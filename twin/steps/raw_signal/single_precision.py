"""Working in float32."""

import numpy as np

from twin.core import register
from twin.pipeline import Block, Layout, RecordStep


@register("single_precision")
class SinglePrecision(RecordStep):
    """Rounds the signal to float32, so that the steps of Mertz's method run faster and give results half as large.

    The spectra change by less than 2e-5 of their peak. Put this step after `remove_baseline`, so that the unmodulated
    signal uses up no digits.
    """

    def apply(self, block: Block, layout: Layout) -> Block:
        return block | {"signal": block["signal"].astype(np.float32)}
