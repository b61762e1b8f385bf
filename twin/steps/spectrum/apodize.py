"""Apodization."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, register
from twin.core.quantities import Interval, Length
from twin.numerics.weights import CentredWeights
from twin.numerics.windows import NARROWEST_GAUSSIAN, WindowName, gaussian_deviation, window
from twin.pipeline import Block, Flow, Kernel, Layout, RecordStep


@register("apodize")
class Apodize(RecordStep):
    """Multiplies each interferogram by a window, which is centred on its zero path difference."""

    before = ("window", "spectrum")
    gives = ("window",)
    apart = True

    window: WindowName = "norton_beer_medium"
    """The window: `boxcar`, `triangle`, `happ_genzel` or `hamming`, `hann`, `bohman`, `blackman_harris_3` or `_4`,
    `norton_beer_weak`, `_medium` or `_strong`, or `norton_beer_1.0` to `norton_beer_2.0`, named by their width over
    the boxcar's. `gaussian_0.3` has a standard deviation of 0.3 L, and `kaiser_8` has β = 8; without a number, they are
    `gaussian_0.4` and `kaiser_6`."""
    fwhm: Interval | None = None
    """Full width at half maximum of the line shape, for `window: gaussian`. It is the width before the end of the scan
    cuts the window off."""
    max_opd: Length | None = None
    """The largest path difference to use. A smaller value cuts the scan and lowers the resolution. Default: the
    instrument's `max_opd`."""

    @model_validator(mode="after")
    def _width_of_a_gaussian(self) -> Self:
        if self.fwhm is not None and self.window != "gaussian":
            raise InputError("it sets the width of a Gaussian alone", "Set `window: gaussian`.", keys=("fwhm",))
        return self

    def plan(self, layout: Layout) -> Layout:
        longest = max(_reach(layout), layout.known.attrs.get("max_opd", 0.0) + layout.mean_step)
        if self.max_opd is not None and not 4 * layout.mean_step <= self.max_opd <= longest:
            raise InputError(
                f"{self.max_opd:g} cm does not fit the {layout.view}'s scan",
                f"Give between {4 * layout.mean_step:.3g} and {longest - layout.mean_step:.6g} cm.",
                keys=("max_opd",),
            )
        return layout.but(window=self._name(layout), max_opd=self._length(layout))

    def _name(self, layout: Layout) -> str:
        """The window's, with the number that `fwhm` asks for."""
        if self.fwhm is None:
            return self.window
        deviation = gaussian_deviation(self.fwhm, length := self._length(layout))
        if deviation < NARROWEST_GAUSSIAN:
            raise InputError(
                f"such a wide line uses only the middle of a record with L = {length:g} cm",
                f"Add `max_opd: {5 * deviation * length:.3g} cm`, which cuts off only what the window removes anyway.",
                keys=("fwhm",),
            )
        if deviation > 0.5:
            raise InputError(
                f"a record with L = {length:g} cm is too short for a Gaussian line shape of {self.fwhm:g} cm^-1",
                f"Give at least {2.01 * deviation * self.fwhm:.3g} cm^-1, or a longer scan.",
                keys=("fwhm",),
            )
        return f"gaussian_{deviation:.9f}"

    def _length(self, layout: Layout) -> float:
        """After `correct_off_axis` the records are shorter than the scan, and the window ends with them."""
        return self.max_opd if self.max_opd and self.max_opd <= _reach(layout) else layout.max_opd

    def _shape(self, layout: Layout) -> Callable[[Array], Array]:
        length, name = self._length(layout), self._name(layout)
        # The sample whose cell holds L stays; `transform` gives it its share.
        end = length + np.gradient(layout.opd)
        return lambda x: window(name, x / length) * (np.abs(x) < end)

    def kernel(self, layout: Layout) -> Kernel:
        weights = CentredWeights(layout.opd, self._shape(layout))

        def apodize(block: Block) -> Block:
            signal = block["signal"]
            own = weights(block.get("zpd")).astype(signal.dtype, copy=False)
            return block | {"signal": np.multiply(signal, own, out=own if len(own) > 1 else None)}

        return apodize

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        windowed = super().connect(flows)
        return {name: replace(flow, last_weights=self._shape(flows[name].layout)) for name, flow in windowed.items()}


def _reach(layout: Layout) -> float:
    return float(max(-layout.opd[0], layout.opd[-1], layout.max_opd) + layout.mean_step)
