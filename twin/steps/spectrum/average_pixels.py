"""One spectrum for a target."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from twin.core import Array, InputError, register
from twin.core.quantities import integer
from twin.core.tiles import Tile, current_tile, leave_tile, pooled
from twin.pipeline import Block, Flow, Layout, ViewStep

Index = Annotated[int, integer(0)]


@register("average_pixels")
class AveragePixels(ViewStep):
    """Averages the pixels of a rectangle, leaving out missing ones. Their weights go into the result as `target`."""

    tiled = True

    x: tuple[Index, Index] | None = None
    """First and last column of the rectangle, from 0. Default: all."""
    y: tuple[Index, Index] | None = None
    """First and last row of the rectangle, from 0. Default: all."""

    def _chosen(self, layout: Layout) -> Array:
        if not {"y", "x"} <= set(layout.dims):
            raise InputError(f"the {layout.view} is no image", "Remove the step.")
        image = layout.dims["y"], layout.dims["x"]
        tile, along = current_tile() or Tile(image, *map(range, image)), []
        for (dim, size), ends, own in zip(tile.whole.items(), (self.y, self.x), (tile.y, tile.x), strict=True):
            first, last = ends or (0, size - 1)
            if not first <= last < size:
                raise InputError(f"the image has the pixels 0 to {size - 1}", "Give two, in order.", keys=(dim,))
            along.append((np.array(own) >= first) & (np.array(own) <= last))
        return np.outer(*along)

    def plan(self, layout: Layout) -> Layout:
        self._chosen(layout)
        own = "ZPD" if "zpd" in layout.outputs else "phase" if layout.phase_grid else None
        if own and layout.grid is None and "shared_phase" not in layout.notes:
            raise InputError(f"each pixel has its own {own} by now", "Move this step first, or after `transform`.")
        return layout.but(dims=layout.dims_without("y", "x"))

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        averaged = super().connect(flows)
        leave_tile()
        return averaged

    def connect_view(self, flow: Flow) -> Flow:
        chosen, planned = self._chosen(flow.layout), self.plan(flow.layout)
        arrays = {name: each.reshape(-1, *chosen.shape, *each.shape[1:]) for name, each in flow.gather().items()}
        chosen &= np.isfinite(arrays["signal" if planned.grid is None else "spectrum"]).any(axis=-1).all(axis=0)
        sums, count = pooled(
            lambda: ({name: each[:, chosen].sum(axis=1) for name, each in arrays.items()}, int(chosen.sum())), _added
        )
        if not count:
            raise InputError(f"all of these pixels of the {planned.view} are missing", "Choose others.")
        planned = planned.with_finding("target", ("y", "x"), chosen / count, "1", "weight in the spectrum")
        return flow.holding(planned, {name: total / count for name, total in sums.items()})


def _added(parts: Iterator[tuple[Block, int]]) -> tuple[Block, int]:
    sums, count = next(parts)
    for more, pixels in parts:
        sums, count = {name: total + more[name] for name, total in sums.items()}, count + pixels
    return sums, count
