"""A smooth curve through noisy points, as stiff as they allow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.core import Array

_POINTS_PER_PIECE = 3


@dataclass(frozen=True, eq=False)
class Trend:
    """Beyond its first and last point it goes on in a straight line; a parabola does so a tenth further out."""

    spline: Any
    ends: tuple[float, float]
    error: float
    """Its typical standard error, judging by the residuals."""

    def __call__(self, x: Array) -> Array:
        spare = 0.1 * (self.ends[1] - self.ends[0]) * (self.spline.k == 2)
        ends = self.ends[0] - spare, self.ends[1] + spare
        inside = np.clip(x, *ends)
        slopes = self.spline(ends, nu=1) if self.spline.k else (0.0, 0.0)
        return np.asarray(self.spline(inside) + (x - inside) * np.where(x < inside, *slopes))


def fit_trend(x: Array, y: Array, weights: Array, tolerance: float) -> Trend:
    """The constant, line, parabola or cubic spline that has the best Bayesian information criterion.

    `x` ascends, and `weights` are relative inverse variances. Residuals below `tolerance` do not count, and points
    that stand far from their neighbours are left out.
    """
    from scipy.interpolate import BSpline, make_lsq_spline

    kept = ~_outliers(x, y, tolerance)
    x, y, weights = x[kept], y[kept], weights[kept] / weights[kept].mean()
    ends, count = (float(x[0]), float(x[-1])), len(x)
    shapes = [(degree, 1) for degree in (0, 1, 2) if degree < 2 or count > 4][:count]
    shapes += [(3, 2**n) for n in range(40) if 3 + 2**n * _POINTS_PER_PIECE <= count and count > 7]
    tried = []
    for degree, pieces in shapes:
        if degree:
            knots = np.pad(np.interp(np.linspace(0, count - 1, pieces + 1), np.arange(count), x), degree, mode="edge")
            spline = make_lsq_spline(x, y, knots, degree, np.sqrt(weights), method="norm-eq")  # QR is far slower
        else:
            spline = BSpline([ends[0], ends[1] + 1], [np.average(y, weights=weights)], 0)
        variance, free = float(np.mean(weights * (y - spline(x)) ** 2)), degree + pieces
        score = count * np.log(max(variance, tolerance**2)) + free * max(np.log(count), 2)
        tried.append((score, Trend(spline, ends, float(np.sqrt(variance * free / max(count - free, 1))))))
        if variance <= tolerance**2:
            break
    return min(tried, key=lambda each: each[0])[1]


def _outliers(x: Array, y: Array, tolerance: float) -> Array:
    """Points far from the median of what their neighbours predict along the local slope."""
    from scipy.ndimage import median_filter

    if len(x) < 9:
        return np.zeros(len(x), bool)
    slopes = np.diff(y) / np.diff(x)
    slopes = median_filter(np.append(slopes, slopes[-2]), 9, mode="mirror")
    padded = (np.pad(each, 4, mode="reflect") for each in (x, y))
    xs, ys = (np.lib.stride_tricks.sliding_window_view(each, len(x))[[0, 1, 2, 3, 5, 6, 7, 8]] for each in padded)
    predicted = np.sort((ys + slopes * (x - xs)).T, axis=1)
    distance = np.abs(y - (predicted[:, 3] + predicted[:, 4]) / 2)
    # Where the curve bends, neighbours disagree too.
    typical = np.maximum(median_filter(distance, 15, mode="mirror"), np.median(distance))
    return np.asarray(distance > 8 * typical + 10 * tolerance)
