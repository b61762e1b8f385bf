"""Weights along the path: the ramp of a single-sided scan, and any weights centred on each record's ZPD."""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np

from twin.core import Array
from twin.numerics.quadrature import cell_edges
from twin.numerics.windows import smooth_step

Ramp = Literal["smooth", "linear", "quintic", "none"]

_PER_SAMPLE = 64
_CACHED_VALUES = 2**21


def integration_weights(opd: Array, max_opd: float, ramp: Ramp, reach: float | None = None) -> Array:
    """The length of path that each sample stands for in an integral over ±L. `opd` is zero at the ZPD.

    Where one side is shorter, the ramp r, with r(x) + r(−x) = 2, lets the other side stand in for it, so that
    the double-sided part does not count twice. `linear` is Mertz's. `smooth` is 1 around the centre burst, so an
    error of the ZPD or a group delay does not scale the continuum, and it costs a double-sided scan no noise.
    `quintic` is that of Bruker's OPUS: 1 + 2.5u³ − 1.5u⁵. It rises over ±`reach` in cm, or else over the short side.
    """
    edges = cell_edges(opd)
    weights = np.diff(np.clip(edges, -max_opd, max_opd))
    side = 1 if edges[-1] >= -edges[0] else -1
    short, long = min(-edges[0], edges[-1]), min(max(-edges[0], edges[-1]), max_opd)
    if ramp == "none" or short >= long:
        return weights
    step = (edges[-1] - edges[0]) / len(opd)
    short = min(short, reach + step / 2) if reach else short
    if ramp in ("linear", "quintic"):
        u = np.clip(side * opd / max(short - step / 2, step / 2), -1, 1)
        return np.asarray(weights * (1 + (u if ramp == "linear" else u**3 * (2.5 - 1.5 * u**2))))
    width = max(min(0.75 * short, 4 * (long - short + step)), 1e-3 * step)
    first, last = np.searchsorted(opd, [-abs(short), abs(short)])  # beyond them the ramp is 0 or 2
    near = opd[first:last]
    weights[:first] *= 1 - side
    weights[first:last] *= 1 + side * np.sign(near) * smooth_step((np.abs(near) - short) / width + 1)
    weights[last:] *= 1 + side
    return np.asarray(weights)


class CentredWeights:
    """`shape(opd − zpd)` for each record. The ZPD is rounded to 1/64 sample, so that records share the work."""

    def __init__(self, opd: Array, shape: Callable[[Array], Array]) -> None:
        quantum = self._quantum = float(opd[-1] - opd[0]) / (len(opd) - 1) / _PER_SAMPLE
        self._at = lru_cache(max(_CACHED_VALUES // len(opd), 2))(lambda steps: shape(opd - steps * quantum))

    def __call__(self, zpd: Array | None, part: slice = slice(None)) -> Array:
        """(records, samples), or a single row where all records are alike."""
        steps = np.zeros(1, int) if zpd is None else np.rint(zpd / self._quantum).astype(int)
        if steps.min() == steps.max():
            return np.asarray(self._at(int(steps[0]))[None, part])
        distinct, which = np.unique(steps, return_inverse=True)
        return np.asarray(np.stack([self._at(step)[part] for step in distinct.tolist()])[which])
