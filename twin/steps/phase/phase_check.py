"""The one check of all ZPD and phase steps: what they leave of the phase, and what that does to the spectrum.

The phase that is left, ε, is that of the corrected double-sided part, as far out as it goes. Turning the spectrum S by
it would change its real part by Im S·sin ε + Re S·(1 − cos ε). That is of first order in a single-sided scan, whose
lines have a large imaginary part, and of second order in a double-sided one. A phase that is known, but removed
by multiplication, leaves its group delay τ: the light is then weighted by the ramp r(x + τ), and not by r(x).
"""

import math

import numpy as np

from twin.core import Array, warn
from twin.core.notices import is_muted
from twin.measurement.tree import nyquist_zone
from twin.numerics.fourier import Grid, fourier_transform, linear_phasor
from twin.numerics.weights import integration_weights
from twin.pipeline import Block, Layout
from twin.steps.phase.forman_filter import taper

DOUBTFUL = 0.01  # of the spectrum's peak
SIGNIFICANT = 6.0  # standard deviations of the noise
LONGEST = 4096  # samples on each side of the ZPD
JUDGED = 4  # records at even intervals, which stand for the others: each costs as much as transforming four
_STRETCH = 24  # independent points of the spectrum, over which the noise is taken to be even
_FILTER = "use `phase_correlation` and `allpass`, or `forman: {fit: spline}`"
_OTHER = "Try another phase step"
_REMEDIES = {
    "find_zpd": "The ZPD is only the straight part of a phase: add a phase step, such as `mertz`",
    "phase_correlation": "The ZPD is only the straight part of a phase: add a phase step, such as `allpass`",
    "mertz": f"Put `find_zpd` first, and give a finer `resolution`; for lines or a chirped burst, {_FILTER}",
    "fit_phase": f"For a chirped burst, {_FILTER}",
    "forman": "Raise `points` and `pcf_points`, and set `fit: spline`",
    "allpass": "Raise `points`, or use `forman: {fit: spline}`",
    "shared_phase": "If the phase differs from pixel to pixel, use `find_zpd` and `mertz`",
}


def to_be_judged(layout: Layout, step: str) -> Layout:
    """The layout after a step that has estimated a ZPD or a phase. `transform` checks the last such step."""
    return layout.with_notes(phase_step=step)


class PhaseCheck:
    """For the records of `layout`, which `transform` takes to spectra on `grid`.

    `is_windowed` says whether the signal has been apodized already.
    """

    def __init__(self, layout: Layout, grid: Grid, *, is_windowed: bool) -> None:
        self.layout, self.grid, self.is_windowed = layout, grid, is_windowed
        self._stride = layout.records // JUDGED | 1  # odd, to meet both directions
        self._pixels = layout.pixels if "shared_phase" in layout.notes else 1
        self._is_done = "phase_step" not in layout.notes or layout.coherent or layout.rectified

    def __call__(self, block: Block, done: Block) -> None:
        """Warn of a phase that is left. `done` is what `transform` has made of `block`."""
        if self._is_done or is_muted() or np.any(block.get("doubted", False)):  # the step has named the cause itself
            return
        step, zpd = self.layout.notes["phase_step"], block.get("zpd", np.zeros(len(block["record"])))
        for group in _groups(block["record"], zpd / self.layout.mean_step, self._stride, self._pixels):
            if not (rows := group[np.isfinite(block["signal"][group, 0])]).size:
                continue
            signal, spectrum = block["signal"][rows].mean(axis=0), done["spectrum"][rows].mean(axis=0)
            phasor = done["phasor"][rows[0]] if self.layout.phase_grid else None
            # A few pixels of a patterned scene err by themselves, and `shared_phase` has judged the mean of all.
            if self.error(signal, spectrum, phasor, float(zpd[rows[0]])) > DOUBTFUL * (3 if self._pixels > 1 else 1):
                self._is_done = True
                warn(
                    f"{step}: a phase is left in the {self.layout.view}'s spectrum, well above the noise, and causes "
                    f"an error of {DOUBTFUL:.0%} of the peak or more. {_REMEDIES.get(step, _OTHER)}. If that does not "
                    "help, the interferogram is distorted, for example by sampling errors or a flickering source."
                )
                return
            if _has_ghosts(spectrum, phasor, self.grid, self.layout):
                self._is_done = True
                warn(
                    f"{step}: the {self.layout.view}'s spectrum holds a faint mirror image of itself, which the phase "
                    "correction has taken for light. Every second sample is off in its path. Narrow the band until it "
                    "leaves the image out, and put `remove_ghosts` first."
                )
                return

    def error(self, signal: Array, spectrum: Array, phasor: Array | None, zpd: float) -> float:
        """The largest error of one record's `spectrum` over its peak, from a phase that stands clear of the noise.

        `phasor` is what `transform` divided by. Without one, it only moved the origin to `zpd`, in cm.
        """
        layout, grid, opd = self.layout, self.grid, self.layout.opd
        reach = min(zpd - opd[0], opd[-1] - zpd, layout.max_opd, LONGEST * layout.mean_step)
        if not (reach > 3 * layout.mean_step and grid.size > 2 and (peak := float(np.abs(spectrum.real).max())) > 0):
            return 0.0
        if np.abs(spectrum.imag).max() < DOUBTFUL * peak and layout.is_double_sided:
            return 0.0
        every = max(min(int(1 / (3 * reach * grid.spacing)), grid.size // 8), 1)
        coarse = Grid(grid.start, every * grid.spacing, -(-grid.size // every))
        shift = linear_phasor(coarse, np.array([zpd]))[0]
        turn = shift if phasor is None else phasor[::every]
        part = slice(*np.searchsorted(opd, [zpd - reach, zpd + reach]))
        cells, fringes = np.gradient(opd[part]), signal - (0 if "baseline" in layout.notes else signal.mean())

        def transformed(weights: Array) -> Array:
            values = fringes[None, part].astype(float)
            return np.asarray(fourier_transform(values, 2 * weights, opd[part], layout.opd_step, coarse)[0] / turn)

        burst = transformed(weights := cells * taper(None, opd[part] - zpd, reach))
        width, (delayed, by_noise) = math.ceil(1 / (reach * coarse.spacing)), np.zeros((2, coarse.size))
        # Where the light is faint, the phase is that of the leakage of its neighbours.
        padded = np.pad(np.abs(burst), width // 2, "edge")
        size = np.lib.stride_tricks.sliding_window_view(padded, coarse.size).max(axis=0) + 1e-300
        if layout.short_side < min(0.9 * layout.max_opd, LONGEST * layout.mean_step):
            own = (burst * turn / shift) ** 2  # squared, since a negative spectrum is as real as a positive one
            delay = np.pad(np.angle(own[2:] * own[:-2].conj()), 1) / (8 * np.pi * coarse.spacing)
            # Another ramp is a choice, as of a vendor's recipe, and scales the continuum by a known amount.
            ramp = integration_weights(opd - zpd, layout.max_opd, "smooth")[part] / cells
            is_bright = np.abs(burst) > np.maximum(0.7 * size, 0.1 * size.max())
            slope = transformed(np.gradient(ramp)).real * is_bright
            weaker = np.pad(np.minimum(np.abs(burst[2:]), np.abs(burst[:-2])), 1, "edge") + 1e-9 * peak
            delayed, by_noise = np.abs(delay * slope), np.abs(slope) / (weaker * 4 * np.pi * coarse.spacing)
        is_light = coarse.values >= min(3 / reach, 0.25 * sum(layout.band) / 2)  # below lie drifts of the baseline
        burst, delayed = burst * is_light, delayed * is_light

        def error(noise: Array | float) -> float:
            sine = np.where(np.abs(burst.imag) > SIGNIFICANT * noise, burst.imag * np.sign(burst.real) / size, 0)
            chance = 6 * noise * math.sqrt(layout.max_opd / reach) * np.abs(sine)
            sine, chance = (np.interp(grid.values, coarse.values, each) for each in (sine, chance))
            turned = np.abs(spectrum.imag * sine - spectrum.real * (1 - np.sqrt(1 - sine**2))) - chance
            return float(max(turned.max(), (delayed - SIGNIFICANT * noise * by_noise).max())) / peak

        if (most := error(0.0)) < DOUBTFUL / 2:
            return most
        far = np.inf if self.is_windowed else 2 * _far_noise(fringes, zpd, layout) * float(np.linalg.norm(weights))
        return error(np.minimum(_noise(burst.imag, width, far), 1e3 * peak))


def _groups(records: Array, zpd: Array, stride: int, pixels: int) -> list[Array]:
    """The rows whose means are judged: single records, or runs of the pixels that share a phase."""
    chosen = np.arange(-records[0] % stride, len(records), stride)
    if pixels > 1:
        scans = np.unique(records[chosen] // pixels)
        return [run for scan in scans for run in np.array_split(np.flatnonzero(records // pixels == scan), 3)]
    if stride > 1 and zpd.max() - zpd.min() > 2:  # a ZPD that stands apart may be a false one
        chosen = np.append(chosen, np.abs(zpd - np.median(zpd)).argmax())
    return list(chosen[:, None])


def _has_ghosts(spectrum: Array, phasor: Array | None, grid: Grid, layout: Layout) -> bool:
    """Ghosts are in quadrature with the light. Where they stand alone, a phase from the data makes them real."""
    if layout.opd_step is None or layout.heterodyne:
        return False
    real, mirrored = spectrum.real, (nyquist_zone(layout.band, layout.opd_step) + 0.5) / layout.opd_step - grid.values
    image = np.interp(mirrored, grid.values, real, left=0, right=0)
    if (bright := image > max(0.2 * real.max(), 0)).sum() < 5:
        return False
    image = image[bright] * mirrored[bright] / mirrored[bright].mean()

    def is_image(own: Array) -> bool:
        share = own[bright] @ image / (image @ image)
        is_alike = np.std(own[bright] - share * image) < 0.3 * np.std(share * image)
        return bool(is_alike and np.std(image) > 0.2 * image.mean() and 0.003 < abs(share) < 0.1)

    if (stands_alone := is_image(real)) or phasor is None:
        return stands_alone
    # On the wing of the light they show as the part that a straight phase would leave imaginary.
    lit, index = np.flatnonzero(real > 0.5 * real.max()), np.arange(grid.size)
    line = np.polyfit(lit, np.unwrap(np.angle(phasor))[lit], 1) if len(lit) > 2 else np.zeros(2)
    turned = real * phasor * np.exp(-1j * np.polyval(line, index))
    return bool((real - turned.real)[bright].max() > DOUBTFUL / 2 * real.max()) and is_image(turned.imag)


def _noise(imaginary: Array, width: int, far: float) -> Array | float:
    """From the imaginary part's fast changes, which a smooth phase and a few lines leave alone, or else `far`."""
    count = len(imaginary) // (_STRETCH * width)
    if not count:
        return far
    bends = np.abs(imaginary[2 * width :] - 2 * imaginary[width:-width] + imaginary[: -2 * width])
    stretches = np.array_split(np.pad(bends, width, "edge"), count)
    return np.repeat([np.median(each) / (0.6745 * math.sqrt(6)) for each in stretches], list(map(len, stretches)))


def _far_noise(fringes: Array, zpd: float, layout: Layout) -> float:
    """The noise of the imaginary part for unit weights, from the typical bin of the outer half of the longer side."""
    centre = int(np.searchsorted(layout.opd, zpd))
    side = fringes[centre:] if 2 * centre < len(fringes) else fringes[centre::-1]
    outer = side[len(side) // 2 :][: 2 * LONGEST]
    weights = np.blackman(len(outer) + 2)[1:-1]
    bins = np.abs(np.fft.rfft((outer - outer.mean()) * weights))
    return float(np.median(bins) / (1.177 * np.linalg.norm(weights)))
