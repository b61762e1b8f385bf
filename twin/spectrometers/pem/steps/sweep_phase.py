"""The phase of a modulator's sweeps (half-periods), each of which has little light."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy.fft

from twin.core import Array, InputError, register, warn
from twin.core.quantities import Interval
from twin.numerics.fourier import Grid, unit_phasor
from twin.numerics.groups import GroupSums
from twin.numerics.weights import CentredWeights
from twin.numerics.windows import plateau, window
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.spectrometers.pem.numerics.uneven_fourier import UnevenTransform
from twin.spectrometers.pem.steps.half_periods import Pools, level_of
from twin.spectrometers.pem.steps.uneven_transform import PERIOD, BurstTransform, burst_part

MISFIT = 4.0  # over the variance of the noise: from here on a sweep's phase differs from that of its neighbours
LIT = 4.5  # times the noise: from here on a point shows its own phase
LEAN = 3.0  # times the noise: the weight of the nearest light's phase at the other points
RESAMPLING = 2e-4  # of the peak: the ghosts of undoing harmonics, whose phase must not pass for that of light
NEGLIGIBLE = 3e-3  # rad
IMAGINARY = 0.08  # of the peak: so much goes with an error of about 1 % in the real part
NEARBY = 25  # teams, among which that peak is sought


class _Teams:
    """The teams of a block, counted from its first pool. Each row is the mean of so many `counts` of sweeps."""

    def __init__(self, numbers: Array, counts: Array) -> None:
        self.numbers, self.counts = numbers - numbers[0] // 4 * 4, counts
        self.members = np.bincount(self.numbers, counts, 4 * (self.numbers.max() // 4 + 1))
        self.mean = GroupSums(self.numbers, len(self.members), counts / self.members[self.numbers])
        self.firsts = np.searchsorted(self.numbers // 4, np.arange(len(self.members) // 4))
        """The first row of each pool."""


@register("sweep_phase")
class SweepPhase(RecordStep):
    """Removes the mean level of each scan (half-period) of a modulator, and finds its phase near the ZPD.

    `transform` then removes this smoothed phase. A scan takes the phase of up to 32 neighbours of the same direction,
    unless its own phase differs by more than the noise explains. The shared phase is less noisy. It does not depend on
    the scan's own noise, so that noise is not rectified. The step warns if a large imaginary part remains, clearly
    above the noise.
    """

    cites = ('Mertz, "Auxiliary computation for Fourier spectrometry" (1967)',)
    needs = ("cut",)
    before = ("phase", "window", "spectrum")
    gives = ("baseline", "phase")

    resolution: Interval | None = None
    """The resolution of the phase, which is taken from the paths within ±1/resolution. Default: half of the scan is
    used, or more for a narrow band."""
    pool: bool = True
    """Whether neighbouring scans share their phase. `false` gives each scan its own phase, as `mertz` does."""

    def _reach(self, layout: Layout) -> float:
        if self.resolution is None:
            return float(np.clip(16 / (layout.band[1] - layout.band[0]) / layout.max_opd, 0.5, 0.65) * layout.max_opd)
        if not 8 * layout.mean_step <= 1 / self.resolution <= 1.001 * layout.max_opd:
            raise InputError(
                f"the phase would come from ±{1 / self.resolution:.3g} cm, of a sweep of ±{layout.max_opd:.3g} cm",
                f"Give between {1 / layout.max_opd:.4g} and {1 / (8 * layout.mean_step):.4g} cm^-1.",
                keys=("resolution",),
            )
        return 1 / self.resolution

    def plan(self, layout: Layout) -> Layout:
        reach, (low, high), (first, last) = self._reach(layout), layout.band, layout.span
        span = min(first, low - 8 / reach), max(last, high + 8 / reach)
        grid = Grid.over(span, 1 / (PERIOD * reach), None, beyond=True)
        return layout.but(phase_grid=grid).with_notes(baseline="removed", phase_reach=reach)

    def kernel(self, layout: Layout) -> Kernel:
        reach, planned, opd = self._reach(layout), self.plan(layout), layout.opd
        grid, part = planned.phase_grid, burst_part(planned)
        assert grid is not None
        cells, transform = np.gradient(opd), BurstTransform(planned)
        level = level_of(opd)
        weights = CentredWeights(opd, lambda x: (2 * cells * _taper(x / reach)).astype(np.float32))
        # Of the real or the imaginary part of a spectrum.
        noise = float(np.linalg.norm(weights(None).astype(float))) * layout.known.attrs.get("noise", 0.0)
        noise = float(noise / np.sqrt(2 * layout.notes.get("scans", 1)))
        band = slice(*np.searchsorted(grid.values, layout.band) + np.array([-1, 1]))
        usual = Pools.of(layout.records, len(opd))
        floor = RESAMPLING * ("harmonic_terms" in layout.known)
        is_lopsided = _symmetry_test(layout, lambda x: _taper(x / reach))

        def estimate(block: Block) -> Block:
            signal, records = block["signal"].astype(np.float32, copy=False), block["record"]
            signal = signal - (signal @ level)[:, None]
            zpd, counts = block.get("zpd"), block.get("count", np.ones(len(records)))
            teams = _Teams(block["team"] if "team" in block else usual.teams(records), counts)
            pools = teams.numbers // 4
            if is_lopsided(signal, teams, zpd):
                warn(
                    f"sweep_phase: without their phase, sweeps of the {layout.view} keep an imaginary part of over "
                    f"{IMAGINARY:.0%} of the peak, so their lines are distorted. The phase changes within "
                    f"{1 / reach:.3g} cm^-1 (give a finer `resolution`, or use `calibrate`), the electronics filter "
                    "the fringes (use `equalize`), or the path is not a sine (use a reference `laser` and `track_opd`)."
                )
            burst = signal[:, part] * weights(zpd, part)
            # About a point near the ZPD the phase turns slowly enough to interpolate.
            origins = np.bincount(pools, counts * (0 if zpd is None else zpd)) / np.bincount(pools, counts)
            origins = np.rint(32 * origins / reach) * reach / 32
            phases = _SharedPhases(burst, teams, origins, transform, noise, floor)
            phasor, shared = phases.of_sweeps(pool=self.pool)
            centres = origins - (0 if zpd is None else zpd[teams.firsts])
            firsts = phasor[teams.firsts, band]
            spread = _spread(firsts, phases.first_spectra[:, band] * firsts.conj(), centres, grid.spacing)
            found = {"phasor": phasor, "origin": origins[pools], "same_phase": shared, "spread": spread[pools]}
            return block | found | {"signal": signal, "burst": burst}

        return estimate


def _symmetry_test(layout: Layout, taper: Callable[[Array], Array]) -> Callable[[Array, _Teams, Array | None], bool]:
    """It takes sweeps, their teams and their ZPDs, and judges the mean of each direction in each pool."""
    from scipy.ndimage import maximum_filter1d

    opd, known = layout.opd, layout.known
    grid = Grid.over(layout.band, 1 / (3 * opd[-1]), None, beyond=True)
    transform, cells = UnevenTransform(opd, grid), np.gradient(opd)
    reach = float(known["sweep_max_opd"].min() if "sweep_max_opd" in known else opd[-1])
    reach -= float(np.abs(known["sweep_zpd"]).max()) if "sweep_zpd" in known else 0.0
    whole, middle = (
        CentredWeights(opd, lambda x, shape=shape: (cells * shape(x)).astype(np.float32))  # type: ignore[misc]
        for shape in (lambda x: plateau(x / reach, (-0.6, 0.6), (-1, 1)), taper)
    )
    noise = float(np.linalg.norm(whole(None))) * known.attrs.get("noise", 0.0) / np.sqrt(layout.notes.get("scans", 1))

    def is_lopsided(signal: Array, teams: _Teams, zpd: Array | None) -> bool:
        members, means, centres = teams.members, teams.mean(signal), None if zpd is None else teams.mean(zpd)
        spectra, coarse = np.split(transform(np.vstack([means * whole(centres), means * middle(centres)])), 2)
        partners = np.arange(len(means)) ^ 2
        partners = np.where(members[partners] > 0, partners, np.arange(len(means)))
        imaginary = (spectra * unit_phasor(coarse).conj()).imag
        # Two teams differ by noise of any colour, and by changes of the light.
        shared = np.abs(imaginary + imaginary[partners]).max(axis=1) / 2
        apart = np.abs(imaginary - imaginary[partners]).max(axis=1) / 2
        doubt = np.maximum(3 * apart, 5 * noise / np.sqrt(np.maximum(members, 1)))
        peaks = maximum_filter1d(np.abs(spectra).max(axis=1), NEARBY)
        return bool(np.any(shared > IMAGINARY * peaks + doubt))

    return is_lopsided


def _spread(phasor: Array, turned: Array, origins: Array, spacing: float) -> Array:
    """The largest distance of a wavenumber's own ZPD from the burst's centre, times the root of its brightness."""
    apart = origins[:, None] - np.angle(phasor[:, 1:] * phasor[:, :-1].conj()) / (2 * np.pi * spacing)
    light = np.maximum(np.minimum(turned.real[:, 1:], turned.real[:, :-1]), 0).astype(float)
    return np.asarray(np.sqrt((light * apart**2).max(axis=1) / np.maximum(light.max(axis=1), 1e-300)))


def _taper(u: Array) -> Array:
    """Its line shape is positive everywhere, since those of its two terms have their zeros at different places."""
    return np.asarray(0.98 * window("bohman", u) + 0.02 * window("triangle", u))


class _SharedPhases:
    """The phases of the teams whose rows have these `bursts`. Each pool's count from its entry in `origins`, in cm.

    A pool has four teams, and each takes its phase from the other one of its direction. Light below the share
    `floor` of the peak counts as noise. `noise` is that of one sweep.
    """

    def __init__(
        self, bursts: Array, teams: _Teams, origins: Array, transform: BurstTransform, noise: float, floor: float
    ) -> None:
        self._bursts, self._teams, self._origins, self._transform = bursts, teams, origins, transform
        self._noise, self._floor, members = noise, floor, teams.members[:, None]
        self._means = teams.mean(bursts)
        spectra = transform(np.vstack([self._means, bursts[teams.firsts]]), np.append(origins.repeat(4), origins))
        self._spectra, self.first_spectra = spectra[: len(members)], spectra[len(members) :]
        sums = self._spectra * members.astype(np.float32)
        peaks = np.abs(sums).max(axis=1, keepdims=True)
        self._unit = np.float32(1 / max(float(peaks.max()), 1e-30))  # squares in single precision hold a narrow range
        self._phasors = _phasors(sums, np.maximum(noise * np.sqrt(members), floor * peaks))

    def of_sweeps(self, *, pool: bool) -> tuple[Array, Array]:
        """Each row's phasor, and a number that rows of one phasor share. Without `pool`, each gets its own."""
        teams, partners = self._teams, self._teams.numbers ^ 2
        phasor, alone = self._phasors[partners], (teams.members[partners] == 0) | (not pool)
        allowed = (MISFIT - 1 + 1 / teams.counts) * phasor.shape[1] * (self._noise * float(self._unit)) ** 2
        if not (rows := np.flatnonzero(alone | ~self._surely_fit(allowed))).size:
            return phasor, partners
        spectra = self._transform(self._bursts[rows], self._origins[partners[rows] // 4])
        misfit, light = self._misfits(spectra, phasor[rows])
        own = alone[rows] | (misfit**2 > allowed[rows] + (NEGLIGIBLE * light) ** 2)
        if (rows := rows[own]).size:
            least = self._floor * np.abs(spectra[own]).max(axis=1, keepdims=True)
            phasor[rows] = _phasors(spectra[own], np.maximum(self._noise / np.sqrt(teams.counts[rows, None]), least))
            partners[rows] = len(teams.members) + rows
        return phasor, partners

    def _surely_fit(self, allowed: Array) -> Array:
        """Whether each burst is so near its team's mean that its misfit must be `allowed`. Then it needs no transform.

        A misfit is a distance, so it differs from that of the mean by no more than the two spectra do.
        """
        numbers = self._teams.numbers
        misfit, light = self._misfits(self._spectra, self._phasors[np.arange(len(self._phasors)) ^ 2])
        apart = self._means[numbers]
        apart -= self._bursts
        apart *= self._unit
        most = self._transform.largest_gain * np.sqrt(np.vecdot(apart, apart))
        least_light = np.maximum(light[numbers] - most, 0)
        return np.asarray((misfit[numbers] + most) ** 2 <= allowed + (NEGLIGIBLE * least_light) ** 2)

    def _misfits(self, spectra: Array, phasors: Array) -> tuple[Array, Array]:
        """Without these phases: how far each spectrum is from a real and positive one, and its real part's norm."""
        turned = spectra * phasors.conj()
        real, imaginary = turned.real * self._unit, turned.imag * self._unit
        light = np.sqrt(np.vecdot(real, real))
        negative = np.minimum(real, 0, out=real)
        return np.sqrt(np.vecdot(imaginary, imaginary) + np.vecdot(negative, negative)), light


@lru_cache(4)
def _nearness(size: int) -> Array:
    """The FFT of the weights with which light counts at each distance."""
    return np.asarray(scipy.fft.fft(1 / (1 + np.fft.fftfreq(size, 1 / size) ** 2) ** 2))


def _phasors(spectra: Array, noise: Array | float) -> Array:
    """Where the noise hides the light, as beside an emission line, they lean towards those of the nearest light."""
    size = scipy.fft.next_fast_len(2 * spectra.shape[1], real=True)
    light = np.where(np.abs(spectra) > LIT * noise, spectra, 0).astype(complex)
    nearby = scipy.fft.ifft(scipy.fft.fft(light, size) * _nearness(size))[:, : spectra.shape[1]]
    lean = LEAN * noise * light.any(axis=1, keepdims=True) * (light == 0)
    return unit_phasor(spectra + lean * unit_phasor(nearby)).astype(np.complex64)
