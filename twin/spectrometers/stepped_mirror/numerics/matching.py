"""How far a scene has moved between frames, from difference-of-Gaussian points matched by mutual information."""

import math
from functools import cache

import numpy as np

from twin.core import Array
from twin.spectrometers.stepped_mirror.numerics.frame_series import Spool

POINTS = 16
LEVELS = 8  # of grey, in the histograms
HALF = 7  # of a patch's side
SEARCH = 3  # pixels on each side of the expected place
LAGS = (1, 6, 36)  # frames between the two of a pair: the long ones keep errors from adding up


def dog_points(image: Array, floor: float) -> Array:
    """(row, column) of the strongest extrema of G(2σ)∗I − G(σ)∗I, for σ = 1, 2 and 4 pixels."""
    from scipy.ndimage import gaussian_filter, maximum_filter

    smooth = [image - image.mean(axis=1, keepdims=True)]
    for sigma in (1, 2, 4):
        smooth.append(gaussian_filter(smooth[-1], math.sqrt(3) * sigma, mode="nearest", truncate=2.5))
    response = np.abs(np.diff(smooth, axis=0)).max(axis=0)
    points = np.argwhere((response == maximum_filter(response, HALF)) & (response > floor))
    return points[np.argsort(-response[tuple(points.T)], kind="stable")[: 2 * POINTS]]


def mutual_information(first: Array, second: Array) -> Array:
    """H(A) + H(B) − H(A, B) along the last axis, of grey levels that are whole numbers below LEVELS."""
    pairs = first * LEVELS + second
    cells = pairs + LEVELS**2 * np.arange(math.prod(pairs.shape[:-1])).reshape(*pairs.shape[:-1], 1)
    joint = np.bincount(cells.ravel(), minlength=LEVELS**2 * math.prod(pairs.shape[:-1])) / pairs.shape[-1]
    joint = joint.reshape(*pairs.shape[:-1], LEVELS, LEVELS)

    def entropy(shares: Array) -> Array:
        return np.asarray(-(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=-1))

    whole = joint.reshape(*pairs.shape[:-1], -1)
    return np.asarray(entropy(joint.sum(axis=-1)) + entropy(joint.sum(axis=-2)) - entropy(whole))


def _grey(patches: Array) -> Array:
    low, high = (each(patches, axis=(1, 2), keepdims=True) for each in (np.min, np.max))
    return np.asarray(np.minimum((patches - low) / np.maximum(high - low, 1e-30) * LEVELS, LEVELS - 1), np.intp)


def match(first: Array, second: Array, points: Array, expected: float) -> tuple[float, float]:
    """How far the points of `first` lie further left in `second`, near the `expected` distance, and the correlation
    of their surroundings there. That is zero where noise could have given it. The distance is NaN then, and also
    where the surroundings are too smooth to tell."""
    (rows, columns), moves = first.shape, round(expected) + np.arange(-SEARCH, SEARCH + 1)
    low, high = HALF + max(moves[-1], 0), columns - HALF + min(moves[0], 0)
    points = points[(points[:, 1] >= low) & (points[:, 1] < high)][:POINTS]
    if not len(points):
        return np.nan, 0.0
    height = min(2 * HALF + 1, rows)
    y = (np.clip(points[:, :1] - HALF, 0, rows - height) + np.arange(height))[:, None, :, None]
    x = (points[:, 1:] + np.arange(-HALF, HALF + 1))[:, None, None, :]
    patches = first[y, x], second[y, x - moves[:, None, None]]
    information = mutual_information(*(_grey(each.reshape(*each.shape[:2], -1)) for each in patches))
    own, others = (each - each.mean(axis=-1, keepdims=True) for each in patches)
    total = own.std(axis=(1, 2, 3)) @ information
    best = int(total.argmax())
    own, others = own.ravel().astype(float), others.swapaxes(0, 1).reshape(len(moves), -1).astype(float)
    alike = others @ own / np.maximum(np.linalg.norm(own) * np.linalg.norm(others, axis=1), 1e-300)
    if (correlation := float(alike[best])) < min(12 / math.sqrt(own.size), 0.9):
        return np.nan, 0.0
    if best in (0, len(moves) - 1) or 1 - correlation > 0.7 * (1 - alike[[0, -1]].min()):
        return np.nan, correlation
    before, top, after = total[best - 1 : best + 2]
    return float(moves[best] + (after - before) / max(2 * (2 * top - before - after), 1e-300)), correlation


class Matcher:
    """For (frames, rows, columns) that hold the scene alone. Weaker points than `floor` are rounding errors."""

    def __init__(self, images: Spool, floor: float) -> None:
        self.images, self._points = images, cache(lambda index: dog_points(images[index], floor))

    def _pairs(self, shifts: Array, lag: int, stride: int = 1) -> Array:
        found = [
            match(self.images[n], self.images[n + lag], self._points(n), shifts[n + lag] - shifts[n])
            for n in range(0, len(shifts) - lag, stride)
        ]
        return np.array(found).reshape(-1, 2)

    def _some_pairs(self, shifts: Array, lag: int) -> Array:
        return self._pairs(shifts, lag, max(len(shifts) // 20, 1))

    def has_features(self, nominal: Array) -> bool:
        return bool(np.count_nonzero(self._some_pairs(nominal, 1)[:, 1]) >= 2)

    def likeness(self, shifts: Array) -> float:
        """The mean correlation of frames a few apart that match near these shifts."""
        lag = int(np.clip(math.ceil(2 * SEARCH / abs(shifts[1] - shifts[0])), 1, len(shifts) - 1))
        found = self._some_pairs(shifts, lag)
        return float(np.where(np.isnan(found[:, 0]), 0, found[:, 1]).mean())

    def shifts(self, nominal: Array) -> Array:
        """Those that agree best with all pairs."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        count, shifts = len(nominal), nominal
        difference = sparse.diags_array([-1.0, 1.0], offsets=(0, 1), shape=(count - 1, count))
        normal, pull = 0.05 * difference.T @ difference + 1e-9 * sparse.eye_array(count), np.zeros(count)
        for lag in (lag for lag in LAGS if lag < count):
            moves = self._pairs(shifts, lag)[:, 0]
            matched = np.flatnonzero(np.isfinite(moves))
            pairs = sparse.diags_array([-1.0, 1.0], offsets=(0, lag), shape=(count - lag, count)).tocsr()[matched]
            normal, pull = normal + pairs.T @ pairs, pull + pairs.T @ (moves[matched] - pairs @ nominal)
            shifts = nominal + spsolve(normal.tocsc(), pull)
        return shifts
