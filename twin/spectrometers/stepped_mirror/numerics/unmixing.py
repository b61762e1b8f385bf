"""From the frames of a stepped mirror to the signal of each ground pixel on each step.

A detector pixel at an edge sees two steps, and part of it may be dark. For one ground pixel, all the detector pixels
that it passed give one banded least-squares problem, Σ ω (value − Σₖ shareₖ·signalₖ)², where ω is a tent about the
ground pixel. The scene's brightness is first fitted and taken out, or its gradients would pass for fringes.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.core import Array
from twin.spectrometers.stepped_mirror.numerics.staircase import Footprint, Staircase, row_heights

UNSEEN = 2e-3  # of a step's usual weight, below which a ground pixel did not cross it
STRETCH = 2048  # ground columns at a time, for estimates from some rows of a long scan
FELT = 20  # times that root, in pixels: at worst 1e-8 of a change at the end is left


def default_reach(mirror: Staircase, shape: tuple[int, int]) -> float:
    """The tent's half width: one pixel, and more as far as pixels mix steps, since their neighbours tell them apart."""
    share = Footprint(mirror, row_heights(shape[0])[:: max(shape[0] // 16, 1)], shape[1]).share
    mixed = float((share.sum(axis=-1) - share.max(axis=-1)).max())
    return 1.0 if mixed < 1e-6 else 1 + min(mixed, 0.4)


def crossed(mirror: Staircase, shifts: Array, shape: tuple[int, int], width: int) -> Array:
    """(rows, width): whether a ground pixel came from the last step, and reached the first, on the detector."""
    heights, centres = row_heights(shape[0]), np.arange(width) + 0.5
    entered, left = (mirror.along(heights, centres - shift) for shift in (shifts.min(), shifts.max()))
    first, last = mirror.along(heights, np.array([0.0, shape[1]])).T[..., None]
    in_view = (mirror.edges[1] - first >= 0.5) & (last - mirror.edges[-2] >= 0.5)
    return np.asarray((entered > mirror.edges[-2] - 1e-9) & (left < mirror.edges[1] + 1e-9) & in_view)


def stretch_for(ground: range, shifts: Array, columns: int, width: int, reach: float) -> tuple[range, slice]:
    """The ground and the frames that, as a scan of their own, give these `ground` columns their values in the whole.

    The fit of the brightness feels its ends over a distance that grows as the root of a ground pixel's samples.
    """
    if len(ground) == width:
        return ground, slice(None)
    margin = math.ceil(FELT * math.sqrt(columns * len(shifts) / np.ptp(shifts)))
    wider = range(max(ground.start - margin, 0), min(ground.stop + margin, width))
    spare = reach + 3 + np.abs(np.diff(shifts)).max()
    seeing = np.flatnonzero((shifts > wider.start - columns - spare) & (shifts < wider.stop + spare))
    return wider, slice(seeing[0], seeing[-1] + 1) if seeing.size else slice(-1, None)


class Unmixer:
    """For one scan. `alive` is (rows, columns); `width` is that of the scene, and `reach` half that of the tent."""

    def __init__(self, mirror: Staircase, shifts: Array, alive: Array, width: int, reach: float) -> None:
        from scipy.sparse import csr_array

        self.mirror, self.alive, self.width = mirror, alive, width
        self.covered = crossed(mirror, shifts, alive.shape, width)
        columns = alive.shape[1]
        # What a dead pixel missed comes from further away, with a weight that counts nowhere else.
        furthest = reach if alive.all() else reach + 2
        places = np.add.outer(shifts, np.arange(columns))
        self._frame, self._column = np.nonzero((places > -furthest) & (places < width - 1 + furthest))
        self._place = places[self._frame, self._column]
        ground = np.floor(self._place - furthest).astype(int)[:, None] + 1 + np.arange(int(np.ceil(2 * furthest)))
        distance = np.abs(ground - self._place[:, None])
        weight = np.maximum(1 - distance / reach, 0) + 1e-4 * (furthest > reach) * np.maximum(
            1 - distance / furthest, 0
        )
        sample, tap = np.nonzero((weight > 1e-9) & (ground >= 0) & (ground < width))
        cell = self._column[sample] * width + ground[sample, tap]
        self._tent = csr_array((weight[sample, tap], (cell, sample)), (columns * width, len(self._place)))
        self._weight = self._tent.sum(axis=1).reshape(columns, width)

    def _row(self, row: int) -> tuple[Footprint, Any, Array, Array]:
        """The footprint, its matrix, the Cholesky factor of all ground pixels' problems, and which of them hold."""
        from scipy.linalg import cholesky_banded

        footprint = Footprint(self.mirror, row_heights(len(self.alive))[[row]], self.alive.shape[1])
        matrix, steps = footprint.matrix(self.alive[row]), self.mirror.steps
        bands = np.zeros((min(footprint.step.shape[-1], steps), self.width, steps))
        for apart, band in enumerate(bands):
            band[:, : steps - apart] = (matrix[:, : steps - apart].multiply(matrix[:, apart:]).T @ self._weight).T
        usual = np.median(bands[0].max(axis=1)) or 1.0
        seen = bands[0].min(axis=1) > usual * (UNSEEN if self.alive[row].all() else 1e-8)
        bands[0] += usual * 1e-13
        bands[0, ~seen] += usual
        factor = cholesky_banded(bands.reshape(len(bands), -1), lower=True, check_finite=False)
        return footprint, matrix, factor, seen & self.covered[row]

    def _brightness(self, values: Array, gain: Array, places: Array) -> tuple[Array, Array]:
        """The polygon over the ground that fits the values best: at each of them, and at each ground pixel."""
        from scipy.linalg import solveh_banded

        margin = 1 - int(np.floor(places.min(initial=0)))
        below, size = (places + margin).astype(int), max(int(places.max(initial=0)), self.width) + margin + 2
        right = gain * (places + margin - below)
        left = gain - right

        def spread(first: Array, second: Array) -> Array:
            return np.asarray(np.bincount(below, first, size) + np.bincount(below + 1, second, size))

        stiffness = 0.05
        bands = [spread(left**2, right**2) + 2.000001 * stiffness, np.bincount(below, left * right, size) - stiffness]
        level = solveh_banded(np.array(bands), spread(left * values, right * values), lower=True, check_finite=False)
        return left * level[below] + right * level[below + 1], level[margin : margin + self.width]

    def signals(self, frames: Array, row: int, mean: Array | None = None) -> Array:
        """(width, steps) from one row of all frames, (frames, columns). NaN where a step was missed.

        For a stretch of a longer scan, `mean` is that of the row over the whole scan.
        """
        from scipy.linalg import cho_solve_banded

        footprint, matrix, factor, holds = self._row(row)
        values, column = frames[self._frame, self._column].astype(float), self._column
        gain = footprint.share[0].sum(axis=-1) * self.alive[row]
        mean = frames.mean(axis=0, dtype=float) if mean is None else mean
        fitted, level = self._brightness(
            values - mean[column], gain[column], self._place + footprint.centroid()[0, column]
        )
        pull = matrix.T @ (self._tent @ (values - fitted)).reshape(-1, self.width)
        signals = cho_solve_banded((factor, True), pull.T.ravel(), check_finite=False).reshape(self.width, -1)
        return np.where(holds[:, None], signals + level[:, None], np.nan)

    def responses(self, row: int, outputs: Array, shares: Array) -> Iterator[tuple[Array, Any]]:
        """How linear `outputs` (steps, n) of a weighted sum of ground pixels depend on the detector's values.

        For each row of `shares` (sums, width) whose pixels hold: the columns of the values, and (values, n).
        """
        from scipy.linalg import cho_solve_banded

        _, matrix, factor, holds = self._row(row)
        steps, columns = self.mirror.steps, np.arange(self.alive.shape[1])
        for weights in shares:
            if not (pixels := np.flatnonzero(weights * holds)).size:
                continue
            tents = [self._tent[columns * self.width + pixel] for pixel in pixels]
            used = np.unique(np.concatenate([tent.indices for tent in tents]))
            total = np.zeros((len(used), outputs.shape[1]))
            for pixel, tent in zip(pixels, tents, strict=True):
                own = factor[:, pixel * steps : (pixel + 1) * steps]
                through = matrix @ cho_solve_banded((own, True), outputs, check_finite=False)
                samples = np.searchsorted(used, tent.indices)
                total[samples] += weights[pixel] * tent.data[:, None] * through[self._column[tent.indices]]
            yield self._column[used], total
