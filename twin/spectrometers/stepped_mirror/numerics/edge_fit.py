"""A least-squares fit of a stepped mirror's edges, rotation, dark strips and blur to the mean of a scan's frames.

Every column has looked at nearly the same ground, so the scene is gone from that mean. Each step's brightness in each
row is fitted too, so nothing is assumed of the fringes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from twin.core import Array
from twin.spectrometers.stepped_mirror.numerics.frame_series import Series, mean_of
from twin.spectrometers.stepped_mirror.numerics.hough import MAX_SLOPE, completed, hough_edges
from twin.spectrometers.stepped_mirror.numerics.staircase import Footprint, Staircase, per_pixel, row_heights

MAX_ROWS = 32
WIDTH_PRIOR = 0.15  # of a step's width: it interpolates the edges that do not show
GOOD = 1.5  # χ² for each degree of freedom
_ITERATIONS = 20


@dataclass(frozen=True, eq=False)
class MeanFrame:
    image: Array
    uncertainty: Array
    """That of a pixel in each row: from noise, and from detail of the scene that does not average out."""
    repeats: float = 1.0
    """The frames for each that shows new ground. Detail of the scene averages out over those alone."""

    @classmethod
    def of(cls, frames: Series, looks: float = np.inf) -> "MeanFrame":
        """From (frames, rows, columns). `looks` is the width of the scene over its move from frame to frame."""
        mean = mean_of(frames)
        size = np.maximum(np.hypot(mean[:, 1:], mean[:, :-1]), 1e-300)
        left, right = mean[:, :-1] / size, mean[:, 1:] / size
        squares = sum(np.mean((frame[:, 1:] * left - frame[:, :-1] * right) ** 2, axis=1) for frame in frames)
        return cls(
            mean, np.sqrt(squares) / len(frames) + 5e-5 * np.abs(mean).mean() + 1e-300, max(len(frames) / looks, 1)
        )

    def may_feign(self, misfit: float) -> bool:
        """Whether the scene can give this χ². A scan of one step shows each column of a step other ground, so detail
        of the scene leaves the same pattern on all steps, as dark strips do."""
        return misfit < 6 * self.repeats

    @property
    def quality(self) -> Array:
        return np.asarray(np.abs(self.image.mean(axis=1)) / self.uncertainty)

    @property
    def rows(self) -> Array:
        """The best row of each of a few bands."""
        bands = np.array_split(np.arange(len(self.image)), min(MAX_ROWS, len(self.image)))
        return np.array([band[self.quality[band].argmax()] for band in bands])

    def relative(self, misfit: float) -> float:
        """How far a fit with this χ² is off beyond the uncertainty, as a share of the signal."""
        quality = np.sqrt(np.mean(self.quality[self.rows] ** 2))
        return float(np.sqrt(max(misfit - GOOD, 0)) / quality) if quality else 0.0


@dataclass(frozen=True, eq=False)
class EdgeFit:
    mirror: Staircase
    misfit: float
    """χ² for each degree of freedom."""
    uncertainty: Array
    """The standard uncertainty of each edge; NaN where the design was kept."""


class _Problem:
    """The parameters are the edges, and then the slope, the dark width and the blur."""

    def __init__(self, mean: MeanFrame, design: Staircase, alive: Array) -> None:
        from scipy import sparse

        rows, count = mean.rows, len(design.edges)
        self.design, self.heights, self.alive = design, row_heights(len(mean.image))[rows], alive[rows]
        self.data = mean.image[rows] / mean.uncertainty[rows, None] * self.alive
        self.freedom = max(self.alive.sum() - len(rows) * design.steps, 1)
        self.width = width = float(design.edges[1] - design.edges[0])
        widths = sparse.diags_array([-1.0, 1.0], offsets=(0, 1), shape=(count - 1, count + 3)) / (WIDTH_PRIOR * width)
        spreads = [width / 2, *[30 * width] * (count - 2), width / 2, 0.03, width / 4, 0.5]
        prior = sparse.vstack([widths, sparse.diags_array(1 / np.array(spreads))])
        self.prior, self.expected = (prior.T @ prior).tocsr(), self.vector(design)

    @staticmethod
    def vector(mirror: Staircase) -> Array:
        return np.append(mirror.edges, [mirror.slope, mirror.dark, mirror.blur])

    def mirror(self, vector: Array) -> Staircase:
        least = 0.1 * self.width * np.arange(len(vector) - 3)
        edges = np.maximum.accumulate(vector[:-3] - least) + least
        slope, dark, blur = np.clip(vector[-3:], [-2 * MAX_SLOPE, 0, 0], [2 * MAX_SLOPE, 0.9 * self.width, 10])
        return Staircase(edges, float(slope), float(dark), float(blur))

    def starts(self) -> Iterator[Staircase]:
        """The most promising first. The others count the steps differently where the lines are faint."""
        filled = np.where(self.alive, self.data, np.median(self.data, axis=1, keepdims=True))
        lines = partial(hough_edges, filled, self.heights, self.design.edges)
        yield _smoothed(found := lines(), self.design)
        yield _smoothed(lines(found.slope, stiffness=1.0), self.design)
        yield _smoothed(lines(found.slope, stiffness=20.0), self.design)
        yield found
        yield _smoothed(lines(-found.slope), self.design)  # at two pixels a step, a slope looks like its opposite

    def solve(self, mirror: Staircase) -> tuple[Footprint, Any, Array, Array]:
        """The footprint and its matrix, the best brightness of each step in each row, and the residual."""
        footprint = Footprint(mirror, self.heights, self.data.shape[1])
        matrix = footprint.matrix(self.alive)
        brightness = _solved(matrix.T @ matrix, matrix.T @ self.data.ravel())
        return footprint, matrix, brightness, self.data.ravel() - matrix @ brightness

    def jacobian(self, footprint: Footprint, brightness: Array) -> Any:
        count = len(self.design.edges)
        light = brightness.reshape(len(self.heights), -1)[np.arange(len(self.heights))[:, None, None], footprint.step]
        left, right, blur = (each * light * self.alive[..., None] for each in footprint.gradients())
        shared = [(left + right) * self.heights[:, None, None], (left - right) / 2, blur]
        values = np.concatenate([left, right, *(each.sum(axis=-1, keepdims=True) for each in shared)], axis=-1)
        last = np.broadcast_to(count + np.arange(3), (*left.shape[:2], 3))
        return per_pixel(values, np.concatenate([footprint.step, footprint.step + 1, last], axis=-1), count + 3)

    def curvature(self, footprint: Footprint, matrix: Any, brightness: Array, residual: Array) -> tuple[Array, Array]:
        """Gauss–Newton's matrix and right side, with the brightnesses eliminated row by row."""
        jacobian, steps = self.jacobian(footprint, brightness), self.design.steps
        normal, coupling = (matrix.T @ matrix).tocsc(), (matrix.T @ jacobian).tocsr()
        reduced, group = (jacobian.T @ jacobian).toarray(), steps * max(2**20 // steps**2, 1)
        for start in range(0, normal.shape[0], group):
            part = slice(start, start + group)
            reduced -= coupling[part].T @ _solved(normal[part, part], coupling[part].toarray())
        return reduced, jacobian.T @ residual

    def fit(self, mirror: Staircase) -> EdgeFit:
        """Levenberg–Marquardt. The data count by their actual misfit, so that a poor start stays smooth."""
        state, damping, prior = self.solve(mirror), 1e-3, self.prior.toarray()

        def cost(mirror: Staircase, residual: Array, scale: float) -> float:
            away = self.vector(mirror) - self.expected
            return float(residual @ residual / scale + away @ prior @ away)

        for _ in range(_ITERATIONS):
            scale, start = max(state[3] @ state[3] / self.freedom, 1e-6), self.vector(mirror)
            curvature, pull = self.curvature(*state)
            curvature, pull = curvature / scale + prior, pull / scale - prior @ (start - self.expected)
            free = np.append(np.ones(len(start) - 2, bool), (start[-2:] > 0) | (pull[-2:] > 0))
            before, kept = cost(mirror, state[3], scale), curvature[np.ix_(free, free)]
            while damping < 1e4:
                move = np.zeros(len(start))
                move[free] = np.linalg.solve(kept + damping * np.diag(np.diag(kept)), pull[free])
                move[-1] = max(move[-1], -0.7 * start[-1])  # at zero the blur has no gradient to return by
                trial = self.mirror(start + move)
                if (after := cost(trial, (tried := self.solve(trial))[3], scale)) < before:
                    mirror, state, damping = trial, tried, damping / 10
                    break
                damping = max(10 * damping, 1e-3)
            if damping >= 1e4 or before - after < 0.1:
                break
        uncertainty = np.sqrt(np.abs(np.diag(np.linalg.inv(curvature))[:-3]))
        return EdgeFit(mirror, float(state[3] @ state[3] / self.freedom), uncertainty)

    def near_edges(self, mirror: Staircase) -> Array:
        """The squared residual within two steps of each edge."""
        unit = np.clip(mirror.units(self.heights, self.data.shape[1]), 0, mirror.steps - 1)
        return np.convolve(np.bincount(unit.ravel(), self.solve(mirror)[3] ** 2, mirror.steps), np.ones(4))[1:-1]

    def freed(self, fit: EdgeFit) -> EdgeFit:
        """Strong fringes can trap an edge in the wrong pixel. Those that fit badly are filled in anew."""
        for nudge in (0, 0.1, -0.1, 0.2, -0.2):
            local, edges = self.near_edges(fit.mirror), fit.mirror.edges
            stuck = local > 3 * max(np.quantile(local, 0.25), 4 * self.freedom / self.design.steps)
            if not 0 < stuck.mean() < 0.6:
                break
            again = completed(edges[~stuck], self.design.edges)
            new = self.fit(replace(fit.mirror, edges=again + nudge * self.width * stuck))
            mixed = np.where(self.near_edges(new.mirror) < local, new.mirror.edges, edges)
            if new.misfit > GOOD:
                new = min(new, self.fit(replace(new.mirror, edges=mixed)), key=lambda each: each.misfit)
            if new.misfit > 0.9 * fit.misfit and nudge < 0:
                break
            fit = min(fit, new, key=lambda each: each.misfit)
        return fit


def _solved(normal: Any, right: Array) -> Array:
    """The normal equations of the brightnesses. A pixel sees only neighbouring steps, so their matrix is banded."""
    from scipy.linalg import solveh_banded

    entries = normal.tocoo()
    width = max(int(np.max(entries.row - entries.col, initial=0)), 1)
    bands = np.array([np.pad(normal.diagonal(-below), (0, below)) for below in range(width + 1)])
    bands[0] += 1e-12
    return np.asarray(solveh_banded(bands, right, lower=True, check_finite=False))


def _smoothed(mirror: Staircase, design: Staircase) -> Staircase:
    """The errors of the widths add up slowly, while those of the Hough transform differ from edge to edge."""
    from scipy.ndimage import gaussian_filter1d

    return replace(mirror, edges=design.edges + gaussian_filter1d(mirror.edges - design.edges, 2, mode="nearest"))


def as_drawn(mean: MeanFrame, design: Staircase, alive: Array) -> EdgeFit:
    problem = _Problem(mean, design, alive)
    residual = problem.solve(design)[3]
    return EdgeFit(design, float(residual @ residual / problem.freedom), np.full(len(design.edges), np.nan))


_last: dict[bytes, EdgeFit] = {}


def fit_edges(mean: MeanFrame, design: Staircase, alive: Array) -> EdgeFit:
    """The design is kept unless the frames show that it is wrong. `alive` is False at dead pixels.

    The last fit is remembered, since each pipeline of a scenario asks for it.
    """
    key = b"".join(each.tobytes() for each in (mean.image, mean.uncertainty, _Problem.vector(design), alive))
    if (fit := _last.get(key)) is None:
        _last.clear()
        fit = _last[key] = _best_fit(mean, design, alive)
    return fit


def _best_fit(mean: MeanFrame, design: Staircase, alive: Array) -> EdgeFit:
    problem = _Problem(mean, design, alive)
    drawn = as_drawn(mean, design, alive)
    # Edges in the scene that repeat at the spacing of the steps add up to a faint pattern, which is not the mirror's.
    if drawn.misfit < GOOD or (drawn.misfit < 25 and mean.relative(drawn.misfit) < 0.005):
        return drawn
    fits = []
    for start in problem.starts():
        fits.append(problem.freed(problem.fit(replace(start, dark=0.05 * problem.width, blur=0.3))))
        if fits[-1].misfit < GOOD:
            break
    best = min(fits, key=lambda fit: fit.misfit)
    if mean.may_feign(drawn.misfit) and best.misfit > max(GOOD, drawn.misfit / 4):
        return drawn
    return best if (drawn.misfit - best.misfit) * problem.freedom > 4 * len(design.edges) * best.misfit else drawn
