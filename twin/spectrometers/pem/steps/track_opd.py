"""Measuring the largest path difference of each sweep (half-period of the modulator)."""

from typing import Annotated

import numpy as np
import xarray as xr

from twin.core import Array, InputError, register, warn
from twin.core.quantities import Count, Position, quantity
from twin.numerics.fourier import Grid
from twin.numerics.peaks import vertex
from twin.numerics.windows import smooth_step, window
from twin.pipeline import finding
from twin.spectrometers.pem.numerics.stream_channel import map_batches
from twin.spectrometers.pem.numerics.trend import fit_trend
from twin.spectrometers.pem.numerics.uneven_fourier import UnevenTransform
from twin.spectrometers.pem.raw_data import Sweeping
from twin.spectrometers.pem.steps.half_periods import (
    StreamPreparation,
    Sweeps,
    channel_of,
    path_of,
    require_laser,
    stride,
)
from twin.spectrometers.pem.steps.laser_path import on_laser_path

POINTS = 8  # of the search, in a resolution element of 1/(2L)
TOLERANCE = 5e-7  # of X/L
STRAY = 2e-5  # of X/L, from the curve, that is no reason to measure more sweeps
SIGMAS = 4.0
VAGUE = 0.1  # rad of the fastest fringe at the end of a sweep: an uncertainty of X that is warned of
RIVAL = 0.7  # of the line's height: another peak that could be taken for it
SPOT_CHECKS = 24  # of the noise


@register("track_opd")
class TrackOpd(StreamPreparation):
    """Measures a modulator's true amplitude X from a known line, and so calibrates the wavenumber scale.

    On the nominal scale, a line at σ appears at σ·X/L. The line is the reference laser, or an emission or absorption
    line of the scene. A smooth curve through the measured values serves all scans (half-periods), and `cut_sweeps` puts
    each scan on the true scale. Every scan is checked against the laser. If the path is not a sine, the step fits
    harmonics, and times the scans again.
    """

    needs = ("sweeps",)
    before = (*StreamPreparation.before, "amplitude")
    gives = ("amplitude",)

    line: Position | None = None
    """The position of a line that every view shows. It must be the strongest within `search`, and be narrow or lie on a
    level continuum. Default: the reference laser is used."""
    search: Annotated[float, quantity("1", "a share of max_opd", least=1e-3, most=0.6)] | None = None
    """The largest relative difference between X and L that is searched. Default: 50 % for the laser, and 5 % for a
    line."""
    every: Count | None = None
    """The spacing of the scans that are measured: 10 measures every tenth. Default: the step measures as many as it
    needs to follow X."""
    average: Count = 1
    """Number of successive scans that are averaged for each measurement. Raise it for a faint line."""

    def check(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> None:
        low, high = view.attrs["band"]
        if self.line is None:
            if "laser_wavenumber" not in view.attrs:
                require_laser(name, view, "name a `line` of the scene here")
        elif not low <= self.line <= high:
            raise InputError(
                f"{self.line:g} cm^-1 lies outside the band", f"Give one within {low:g}–{high:g} cm^-1.", keys=("line",)
            )

    def prepare(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> xr.Dataset:
        if self.line is None and "laser" not in view:
            warn(
                f"track_opd: the instrument has a reference laser, and the {name} came without its channel. The "
                "wavenumbers rest on the nominal max_opd: give the laser's samples, or name a known `line`."
            )
            return view
        sweeps, line = Sweeps.of(view), self.line or float(view.attrs["laser_wavenumber"])
        size, every = min(self.average, len(sweeps)), self.every or stride(len(sweeps))
        while True:
            places, scales, weights, noise = self._measure(name, view, sweeping, line, size, every)
            trend = fit_trend(places, scales, weights, TOLERANCE)
            # Measurements that stray from the curve further than from their neighbours missed a fast change.
            strays = np.abs(scales - trend(places)) > max(10 * noise, STRAY)
            if self.every or every <= size or not strays.any():
                break
            every = every // 4 | 1
        # Where the line is not seen, no drift is assumed.
        scale = trend(np.clip(np.arange(len(sweeps)), places[0] - size, places[-1] + size))
        # No smooth curve follows a sudden turn. A single measurement that strays is taken for a spike.
        strays &= np.convolve(strays, np.ones(5))[2:-2] > 1
        scale = scale + np.interp(np.arange(len(sweeps)), places, (scales - trend(places)) * strays)
        if "sweep_zpd" in view:
            view = view.assign(sweep_zpd=view["sweep_zpd"].copy(data=view["sweep_zpd"].values * scale))
        view = view.assign(sweep_max_opd=finding(("sweep",), scale * sweeping.max_opd, "cm", "largest path difference"))
        view = view.assign_attrs(opd_reference=line)
        if self.line is None:
            return on_laser_path(name, view, sweeping, densify=not self.every)
        if 2 * np.pi * view.attrs["band"][1] * sweeping.max_opd * trend.error > VAGUE:
            warn(
                f"track_opd: the line's position scatters so much in the {name} that X is known to only "
                f"{trend.error:.2%}, and so are the wavenumbers. Raise `average`, or take a stronger or narrower line."
            )
        return view

    def _measure(
        self, name: str, view: xr.Dataset, sweeping: Sweeping, line: float, size: int, every: int
    ) -> tuple[Array, Array, Array, float]:
        """The sweeps at which the line shows, X/L and a weight for each, and the typical size of their noise."""
        spare, search = view.sizes["sweep"] - size, self.search or (0.05 if self.line else 0.5)
        firsts = np.rint(np.linspace(0, spare, -(-spare // max(every, size)) + 1)).astype(int)
        checked = firsts[(firsts >= size) & (firsts <= spare - size)][:: 1 + len(firsts) // SPOT_CHECKS]
        triples = checked + size * np.arange(-1, 2)[:, None]
        measured = np.union1d(firsts, triples)
        apparent, weights, rivals = self._positions(view, sweeping, measured[:, None] + np.arange(size), line, search)
        rivalled = self.line and (weights > 0).any() and np.mean(rivals[weights > 0]) > 0.5
        bends = np.diff(apparent[np.searchsorted(measured, triples)], 2, axis=0) / line / np.sqrt(6)
        apparent, weights = (each[np.searchsorted(measured, firsts)] for each in (apparent, weights))
        if not (seen := weights > 0).any() or (not self.line and seen.mean() < 0.5):
            raise InputError(
                f"the {name} shows no {'line' if self.line else 'laser'} within {search:.1%} of {line:g} cm^-1",
                "Check its position, widen `search`, or raise `average` for a faint one.",
            )
        if seen.mean() < 0.5:
            warn(f"track_opd: the line shows in under half of the {name}. X is a guess in the rest.")
        if rivalled:
            warn(
                f"track_opd: the {name} has another line of like height within {search:.1%} of {line:g} cm^-1. If that "
                "one was taken, all wavenumbers are off. Narrow `search`, or name a line that stands alone."
            )
        noise = float(np.median(np.abs(bends))) if bends.size else 0.0
        return firsts[seen] + (size - 1) / 2, apparent[seen] / line, weights[seen], noise

    def _positions(self, view: xr.Dataset, sweeping: Sweeping, groups: Array, line: float, search: float) -> Array:
        """For each group of sweeps: where the line appears; a weight, zero unless it stands out; if it has a rival."""
        sweeps, channel = Sweeps.of(view), channel_of(view, sweeping, "signal" if self.line else "laser")
        delay = 0.0 if self.line else float(view.get("signal_delay", 0.0)) * sweeping.sample_rate
        length = sweeps.usual_length
        path, spacing = path_of(length), 1 / (2 * POINTS * sweeping.max_opd)
        weights = np.gradient(path) * window("hann", path)
        if self.line:  # without the centre burst there is no continuum
            burst = float(np.median(view["sweep_zpd"])) / sweeping.max_opd if "sweep_zpd" in view else 0.0
            weights = weights * smooth_step(np.abs(path - burst) / 0.25 - 0.1)
        first, last = (line * (1 - search) - 2 * spacing, line * (1 + search) + 2 * spacing)
        searched = Grid.over((first, min(last, 1.1 / (2 * sweeping.step))), spacing, None, beyond=True)
        grid, transform = searched.values, UnevenTransform(sweeping.max_opd * path, searched)
        weights = (weights / np.sqrt(np.sum(weights**2))).astype(np.float32)
        directions, ends = sweeps.directions, slice(max(len(path) // 16, 4))

        def measure(part: slice) -> Array:
            some = groups[part].ravel()
            rows = channel.around(sweeps.middles[some] - delay, directions[some], len(path) // 2)
            rows = rows.reshape(-1, groups.shape[1], len(path)).mean(axis=1)
            rows -= rows.mean(axis=1, keepdims=True)
            # Near a turning point the fringes are slow, so what changes fast there is noise.
            noise = np.diff(rows[:, ends], 3).astype(float).std(axis=1) / np.sqrt(20)
            size = np.abs(transform(rows * weights)).astype(float) + 1e-300
            top = size.argmax(axis=1)
            inner = np.clip(top, 1, len(grid) - 2)
            shift, _ = vertex(*np.log(np.take_along_axis(size, inner[:, None] + [-1, 0, 1], axis=1)).T)
            # A sweep that is longer than the one assumed has slower fringes.
            stretch = (sweeps.lengths[groups[part]].mean(axis=1) / length) ** _stretch_power(path, weights)
            floor = np.maximum(noise, 1e-3 * np.abs(rows).max(axis=1))
            strength = np.where(top == inner, size.max(axis=1) / np.maximum(floor, 1e-290), 0)
            tall = size[:, 1:-1] > np.maximum(RIVAL * size.max(axis=1), 2 * SIGMAS * floor)[:, None]
            peaks = (tall & (size[:, 1:-1] > size[:, :-2]) & (size[:, 1:-1] >= size[:, 2:])).sum(axis=1)
            return np.array([(grid[inner] + spacing * shift) * stretch, strength**2 * (strength > SIGMAS), peaks > 1])

        return map_batches(measure, len(groups), len(path) * groups.shape[1])


def _stretch_power(path: Array, weights: Array) -> float:
    """The least-squares slope of θ·cos θ against sin θ: how a change of the period scales the apparent position."""
    angle = np.arcsin(path)
    return float(np.sum(weights * path * angle * np.cos(angle)) / np.sum(weights * path**2))
