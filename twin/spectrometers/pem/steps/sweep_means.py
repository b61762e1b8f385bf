"""Averaging like sweeps (half-periods of the modulator) before the transform, where only their mean is wanted.

A phase that sweeps share is removed from their mean just as from each. So sweeps form a group if they lie in one run
and in one team, which has one direction and one phase. Two checks keep apart those for which that would not be exact.
"""

import numpy as np
import scipy.fft

from twin.core import Array
from twin.numerics.groups import GroupSums
from twin.pipeline import Block, Layout
from twin.spectrometers.pem.numerics.stream_channel import LIKE_SHIFT
from twin.spectrometers.pem.steps.half_periods import Pools
from twin.spectrometers.pem.steps.resampler import SweepResampler
from twin.spectrometers.pem.steps.uneven_transform import burst_part

LIKE_PATH = (
    4e-3  # rad of the fastest fringe, from the group's mean. The first order cancels, and half the square is left.
)
LIKE_ZPD = 1 / 64  # of a sample, likewise. Windows are centred no more finely than that.
LIKE_LIGHT = 2e-3  # of the fringes' rms: by so much beyond the noise a sweep may differ from the mean of its group
NOISE_DOUBT = 1.25  # over the variance of the noise, which is known to about 5 %
SIGMAS = 5.0
SPANS = (64, 32, 16, 8)  # of successive sweeps in a group, which are tried in turn where the path drifts


class _Groups:
    """Of rows that are alike in all the `keys`. They are numbered in the order in which they first appear."""

    def __init__(self, *keys: Array) -> None:
        keys = tuple(key - key.min() for key in keys)
        joined = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
        _, firsts, labels = np.unique(joined, return_index=True, return_inverse=True)
        self.firsts, self.labels = np.sort(firsts), np.argsort(np.argsort(firsts))[labels]
        self.counts = np.bincount(self.labels)
        self.mean = GroupSums(self.labels, len(firsts), 1 / self.counts[self.labels])


class SweepMeans:
    """Gives the mean of each group among some sweeps, as a block. Its `record` is the group's first sweep.

    The sweeps come from `resampler`, have their bursts at `zpd` in cm, and are wanted in runs of `size`. `layout` is
    that of their spectra. If a phase is taken from the bursts, they must agree within the noise.
    """

    def __init__(self, resampler: SweepResampler, zpd: Array | None, pools: Pools, size: int, layout: Layout) -> None:
        self._resampler, self._zpd, self._pools, self._size = resampler, zpd, pools, size
        self._noise = float(layout.known.attrs.get("noise", 0.0))
        self._burst = burst_part(layout) if layout.phase_grid else None
        # The ZPD gives the phase where no step does. Otherwise it only centres the windows.
        has_phase = layout.phase_grid or "calibrated" in layout.notes
        self._lever = LIKE_PATH / (LIKE_ZPD * layout.mean_step) if has_phase else 2 * np.pi * layout.wavenumber[-1]

    def __call__(self, sweeps: Array) -> Block:
        teams = self._pools.teams(sweeps)
        groups = self._like_paths(sweeps, teams)
        if len(groups.firsts) == len(sweeps):
            return self._block(sweeps, teams, groups, self._resampler(sweeps))
        signal, agrees = self._means(sweeps, groups, teams // 4 - teams[0] // 4)
        block = self._block(sweeps, teams, groups, signal)
        if agrees.all():
            return block
        apart, kept = sweeps[~agrees], agrees[groups.firsts]
        single = self._block(apart, teams[~agrees], _Groups(apart), self._resampler(apart))
        order = np.argsort(np.append(block["record"][kept], apart))
        return {name: np.concatenate([block[name][kept], single[name]])[order] for name in block}

    def _block(self, sweeps: Array, teams: Array, groups: _Groups, signal: Array) -> Block:
        block = {
            "record": sweeps[groups.firsts],
            "team": teams[groups.firsts],
            "count": groups.counts,
            "signal": signal,
        }
        return block if self._zpd is None else block | {"zpd": groups.mean(self._zpd[sweeps])}

    def _like_paths(self, sweeps: Array, teams: Array) -> _Groups:
        """Groups in which no sweep's path is further than `LIKE_PATH` from the mean."""
        runs, within = np.divmod(sweeps, self._size)
        angles = list(self._resampler.angles(sweeps).T)
        angles += [] if self._zpd is None else [self._lever * self._zpd[sweeps]]
        for span in (self._size, *(span for span in SPANS if span < self._size)):
            groups = _Groups(runs, within // span, teams)
            errors = sum(np.abs(each - groups.mean(each)[groups.labels]) for each in angles)
            strays = (errors > LIKE_PATH) | self._resampler.unlike(sweeps, groups.firsts[groups.labels])
            if not strays.any():
                return groups
        return _Groups(groups.labels, np.where(groups.mean(strays)[groups.labels] > 0, sweeps, -1))

    def _means(self, sweeps: Array, groups: _Groups, pools: Array) -> tuple[Array, Array]:
        """The mean of each group on the common path, and for each sweep whether those of its pool agree."""
        resampler, channel = self._resampler, self._resampler.channel
        rows, shifts = channel.about(resampler.cuts[sweeps], resampler.reach)
        size, shift = rows.shape[1], groups.mean(shifts)
        if 2 * np.pi * resampler.fastest * np.abs(shifts - shift[groups.labels]).max() <= LIKE_SHIFT:
            means = groups.mean(rows)
            agrees = self._bursts_agree(rows, means, groups, pools)
        else:
            each, shift = channel.shifted(rows, shifts), np.zeros(len(shift))
            bins, agrees = groups.mean(each), np.ones(len(sweeps), bool)
            means = scipy.fft.irfft(bins)
            if self._burst is not None:  # where whole pieces agree, their bursts need not be transformed back
                own, lit = (array[:, 1 : int(resampler.fastest * size)].view(np.float32) for array in (each, bins))
                if not _agree(own, lit, lit, groups, pools, self._noise * np.sqrt(size / 2)).all():
                    agrees = self._bursts_agree(scipy.fft.irfft(each), means, groups, pools)
        courses = np.column_stack([groups.mean(each) for each in resampler.courses[sweeps].T])
        return resampler.on_path(means, shift, sweeps[groups.firsts], courses), agrees

    def _bursts_agree(self, pieces: Array, means: Array, groups: _Groups, pools: Array) -> Array:
        if self._burst is None:
            return np.ones(len(pieces), bool)
        reach, middle = len(self._resampler.path) // 2, pieces.shape[1] // 2
        half = max(reach - self._burst.start, self._burst.stop - reach)
        part = slice(middle - half, middle + half)
        fringes = means[:, part] - means[:, part].mean(axis=1, keepdims=True)
        return _agree(pieces[:, part], means[:, part], fringes, groups, pools, self._noise)


def _agree(rows: Array, means: Array, fringes: Array, groups: _Groups, pools: Array, noise: float) -> Array:
    """For each row, whether those of its pool differ from their `means` by no more than noise, singly and together.

    `fringes` are the means without their level, and `noise` is the rms of one value.
    """
    labels = groups.labels
    apart = means[labels]
    apart -= rows
    # Squares in single precision hold only a narrow range.
    unit = np.float32(1 / max(float(np.abs(fringes[:: 1 + len(fringes) // 8]).max()), noise, 1e-30))
    apart *= unit
    fringes = fringes * unit
    scatter, light = np.vecdot(apart, apart), np.vecdot(fringes, fringes)[labels]
    excess = np.maximum(scatter - LIKE_LIGHT**2 * light, 0)
    share, variance, values = 1 - 1 / groups.counts[labels], NOISE_DOUBT * (noise * unit) ** 2, rows.shape[1]
    alone = ~(excess <= variance * share * (values + SIGMAS * np.sqrt(2 * values)))
    freedom = values * np.bincount(pools, share)
    together = np.bincount(pools, excess) <= variance * (freedom + SIGMAS * np.sqrt(2 * freedom))
    return np.asarray((together & (np.bincount(pools, alone) == 0))[pools])
