"""The brightness of each frame of a scan, apart from the mirror's pattern and the scene that moves across it."""

import numpy as np

from twin.core import Array

SIGNIFICANT = 4.0  # times the uncertainty of a frame's brightness
FAINTEST = 1e-4  # rms: less is no flicker
RIDGE = 1e-7  # settles the offsets and the slope, which the three kinds of term can trade


class _Fit:
    """Least squares of (frames, columns) as a term for the frame, one for the column, and a polygon over the ground.

    Each column has its `weight`. With the frames' terms eliminated, the ground's normal equations are banded, so a
    long scan takes a few values for each frame and column.
    """

    def __init__(self, shifts: Array, weight: Array) -> None:
        from scipy.linalg import cholesky_banded, toeplitz
        from scipy.linalg.lapack import dtbtrs

        self.weight, self._total, count = weight, weight.sum() + RIDGE, len(weight)
        self._starts = (shifts - shifts.min()).astype(int)
        right = shifts - shifts.min() - self._starts
        self._shares, places = np.column_stack([1 - right, right]), self._starts.max() + 2

        def at_places(first: Array, second: Array) -> Array:
            return np.asarray(np.bincount(self._starts, first, places) + np.bincount(self._starts + 1, second, places))

        alone, paired = at_places(*self._shares.T**2), at_places(self._shares.prod(axis=1), np.zeros(len(shifts)))
        padded, bands = np.pad(weight, (1, count + 2)), np.empty((count + 1, places + count - 1), order="F")
        own, before = padded[1 : count + 2], padded[: count + 1]
        for apart, band in enumerate(bands):
            beyond, short = padded[1 + apart : count + 2 + apart], padded[apart : count + 1 + apart]
            both = np.convolve(alone, own * beyond) + np.convolve(paired, own * short + before * beyond)
            band[:] = -both[:-1] / self._total
        bands[0] += np.convolve(alone, weight) + RIDGE
        bands[1] += np.convolve(paired, weight)
        self._factor = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
        seen = at_places(*self._shares.T)
        border = toeplitz(np.append(seen[0], np.zeros(count - 1)), np.pad(seen, (0, count - 1))).T
        border -= np.convolve(seen, weight)[:, None] / self._total
        border *= weight
        self._border = dtbtrs(self._factor, border, uplo="L", overwrite_b=True)[0]
        corner = np.diag(len(shifts) * weight + RIDGE) - len(shifts) * np.outer(weight, weight) / self._total
        self._corner = corner - self._border.T @ self._border

    def _on_frames(self, ground: Array) -> Array:
        """(frames, columns): the polygon where each sample sees it."""
        windows = np.lib.stride_tricks.sliding_window_view(ground, len(self.weight))
        return np.asarray(self._shares[:, :1] * windows[self._starts] + self._shares[:, 1:] * windows[self._starts + 1])

    def solve(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """The terms of the frames, of the columns and of the ground, and the residual."""
        from scipy.linalg.lapack import dtbtrs

        pulls = (values - (values @ self.weight / self._total)[:, None]) * self.weight
        pull = np.zeros(len(self._border))
        for start, shares, row in zip(self._starts, self._shares, pulls, strict=True):
            pull[start : start + len(row) + 1] += np.convolve(shares, row)
        pull = dtbtrs(self._factor, pull, uplo="L")[0]
        columns = np.linalg.solve(self._corner, pulls.sum(axis=0) - self._border.T @ pull)
        del pulls
        ground = dtbtrs(self._factor, pull - self._border @ columns, uplo="L", trans="T")[0]
        left = values - columns - self._on_frames(ground)
        frames = left @ self.weight / self._total
        return frames, columns, ground, left - frames[:, None]


def frame_gains(profiles: Array, shifts: Array) -> tuple[Array, float]:
    """The gain of each frame, about 1, and its rms uncertainty. All are 1 unless the frames show otherwise.

    `profiles` is (frames, columns): each frame summed over its rows. Its logarithm is fitted as the sum of a term for
    the frame, one for the column, and a polygon over the ground, which column u sees at u + shift.
    """
    (frames, columns), mean = profiles.shape, profiles.mean(axis=0)
    level = float(np.median(np.abs(mean))) * np.sign(mean.sum())
    lit = np.flatnonzero(mean * level > 0.3 * level**2)
    if len(lit) < 8 or frames < 4 or not np.ptp(profiles, axis=0).max() > FAINTEST * abs(level):
        return np.ones(frames), 0.0
    # From the first lit column to the last. Those between that are not lit have no weight.
    own, values, weight = lit - lit[0], np.zeros((frames, np.ptp(lit) + 1)), np.zeros(np.ptp(lit) + 1)
    values[:, own] = np.log(np.maximum(profiles[:, lit] / mean[lit], 0.05))
    weight[own] = np.minimum(mean[lit] / level, 1) ** 2
    # Near the burst, objects of different colour have different fringes: those columns count less.
    scatter = np.mean(_Fit(shifts, weight).solve(values)[3][:, own] ** 2, axis=0) + 1e-14
    weight[own] *= np.minimum(np.median(scatter) / scatter, 1)
    fit = _Fit(shifts, weight)
    of_frames, of_columns, of_ground, residual = fit.solve(values)
    # Turned over in stretches, the residual stands for the errors that the fit has absorbed.
    signs = np.where(np.random.default_rng(0).random((frames, len(lit) // 8 + 1)) < 0.5, -1, 1)
    residual[:, own] *= signs[:, np.arange(len(lit)) // 8]
    uncertainty = float(np.std(_level(fit.solve(residual)[0], shifts)[0]))

    gains, drift = _level(of_frames, shifts)
    pattern, ground = np.zeros(columns), np.pad(of_ground, (lit[0], 0))
    pattern[lit] = of_columns[own] - of_columns[own].mean()
    pattern = mean / level * np.exp(pattern)
    across = _slope(pattern, np.arange(columns)) / np.average(pattern, weights=np.hanning(columns + 2)[1:-1])
    along = _slope(ground, np.arange(len(ground)))
    # A steady drift looks like a slope of the pattern and an opposite one of the scene. The fewest slopes win.
    gains += (drift - np.median([drift, across, -along])) * (shifts - shifts.mean())
    if np.std(gains) < max(SIGNIFICANT * uncertainty, FAINTEST):
        return np.ones(frames), uncertainty
    return np.exp(gains - gains.mean()), uncertainty


def _slope(values: Array, positions: Array) -> float:
    """Under a window, so that fringes add nothing."""
    return float(np.polyfit(positions, values, 1, w=np.hanning(len(values) + 2)[1:-1])[0])


def _level(values: Array, shifts: Array) -> tuple[Array, float]:
    """Without their straight line, and its slope."""
    slope, offset = np.polyfit(shifts, values, 1)
    return values - offset - slope * shifts, float(slope)
