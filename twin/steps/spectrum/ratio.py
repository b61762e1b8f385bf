"""Transmittance and absorbance."""

from collections.abc import Mapping

import numpy as np

from twin.core import register
from twin.pipeline import Block, Flow, JoinStep, Layout


@register("ratio")
class Ratio(JoinStep):
    """Divides the scene by the mean of the view `background`, and adds `transmittance` and `absorbance` to the result.

    The absorbance is −log₁₀ of the transmittance. Values are missing (NaN) where the background is zero. The absorbance
    is also missing where the transmittance is zero or negative.
    """

    joins = ("background",)
    tiled = True

    def plan(self, layout: Layout) -> Layout:
        return (
            layout.with_output("transmittance", "1", "transmittance")
            .with_output("absorbance", "1", "decadic absorbance")
            .with_output("background", layout.units, "spectrum of the background")
        )

    def join(self, flow: Flow, views: Mapping[str, Flow]) -> Flow:
        mean = views["background"].mean_of_scans(by_direction=False)
        spectra = mean.gather()["spectrum"].real
        partner = flow.layout.flat_index(mean.layout.dims)

        def divide(block: Block) -> Block:
            background = spectra[partner[block["record"]]]
            missing = np.full(background.shape, np.nan)
            transmittance = np.divide(block["spectrum"].real, background, out=missing.copy(), where=background != 0)
            absorbance = -np.log10(transmittance, out=missing, where=transmittance > 0)
            return block | {"transmittance": transmittance, "absorbance": absorbance, "background": background}

        return flow.map(divide, self.plan(flow.layout))
