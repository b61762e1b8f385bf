"""Leaving out dead pixels."""

import numpy as np

from twin.core import InputError, register, warn
from twin.numerics.misfit import SURE
from twin.pipeline import Block, Kernel, Layout, RecordStep

DEAD = 0.05  # of its dimmest neighbour's light


@register("mask_pixels")
class MaskPixels(RecordStep):
    """Marks the pixels listed in `calibration/dead_pixels` as missing (NaN), so that means and metrics ignore them.

    It warns of a pixel that looks dead but is not listed.
    """

    before = ()
    needs = ("spectrum",)

    def plan(self, layout: Layout) -> Layout:
        listed = layout.calibration.get("dead_pixels")
        if listed is None:
            return layout
        if layout.heterodyne:
            raise InputError("each spectrum of an SHS comes from a whole row", "Use `flat_field`, which fills them in.")
        if "dead" not in listed or any(layout.dims.get(str(d)) != n for d, n in listed.sizes.items()):
            raise InputError(
                "`calibration/dead_pixels` is no map of this image", "It needs `dead` on the same y and x."
            )
        return layout

    def kernel(self, layout: Layout) -> Kernel:
        listed = layout.calibration.get("dead_pixels")
        factor = None if listed is None else np.where(layout.per_record(listed["dead"]), np.nan, 1.0)

        def mask(block: Block) -> Block:
            if factor is not None:
                spectral = {name: array for name, array in block.items() if array.ndim == 2}
                block = block | {name: array * factor[block["record"], None] for name, array in spectral.items()}
            if _has_unlisted(block, layout):
                warn(
                    f"mask_pixels: the {layout.view} has pixels without fringes among bright neighbours, which are not "
                    "listed as dead. If the scene has no such spots, add them to the calibration data `dead_pixels`."
                )
            return block

        return mask


def _has_unlisted(block: Block, layout: Layout) -> bool:
    """Whether a pixel has next to none of the light that each of its neighbours has, of those in this block."""
    rows, columns = layout.dims.get("y", 1), layout.dims.get("x", 1)
    if rows * columns == 1:
        return False
    spectra, (y, x) = block["spectrum"].real, np.divmod(block["record"] % (rows * columns), columns)
    light, index = np.abs(spectra.mean(axis=1)), np.arange(len(spectra))
    noise = np.abs(np.diff(spectra[:, ::4], axis=1)).mean(axis=1) / np.sqrt(1 + spectra.shape[1] / 8)
    around = np.full((4, len(light)), np.nan)
    steps = ((-1, x > 0), (1, x < columns - 1), (-columns, y > 0), (columns, y < rows - 1))
    for row, (step, exists) in zip(around, steps, strict=True):
        exists = exists & (index + step >= 0) & (index + step < len(light))
        row[exists] = light[index[exists] + step]
    dimmest = np.fmin.reduce(around)
    has_bright_neighbours = (np.isfinite(around).sum(axis=0) >= 2) & (dimmest > 2 * SURE * noise)
    return bool(np.any(has_bright_neighbours & (light < DEAD * dimmest)))
