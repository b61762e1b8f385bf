"""Each frame's shift to a hundredth of a pixel, by least squares against the mosaic of all other frames."""

import math
from dataclasses import dataclass

import numpy as np

from twin.core import Array
from twin.spectrometers.stepped_mirror.numerics.frame_series import Series, Spool, mean_of

MAX_ROWS = 64  # to which a frame is binned: the scene moves along the rows
SCALES = (8.0, 4.0, 2.0, 1.0)  # of the detail that is compared, in pixels
COUPLED = 256  # frames whose coupling is worked out at a time
USABLE = 0.25  # pixels of uncertainty
NEGLIGIBLE = 0.02  # pixels rms: the undersampled edges of objects can feign as much


def scene_alone(frames: Series, alive: Array) -> tuple[Spool, Array]:
    """The frames without what stands still on the detector, smoothed by a pixel; and how well each column is lit."""
    from scipy.ndimage import gaussian_filter1d

    mean = mean_of(frames)
    level = mean.mean(axis=1, keepdims=True)
    scale = float(np.abs(level).max()) or 1.0
    pattern = alive * ((mean / scale) * (level / scale) + 1e-4) / ((level / scale) ** 2 + 1e-4)
    starts = np.arange(0, len(mean), math.ceil(len(mean) / MAX_ROWS))

    def smooth(image: Array) -> Array:
        return np.asarray(gaussian_filter1d(np.add.reduceat(image, starts), 1.0, mode="nearest"))

    weight = np.maximum(smooth(pattern), 0)
    factor = 1 / (scale * (weight + 1e-2 * weight.mean()))
    # A frame that is brighter as a whole would show the mirror's pattern as a feature that stands still.
    lit = mean * alive
    power = max(float(np.vdot(lit, lit)), 1e-300)
    changes = ((frame - np.vdot(frame, lit) / power * mean) * alive for frame in frames)
    images = Spool((smooth(change) * factor).astype(np.float32) for change in changes)
    return images, weight.mean(axis=0) / weight.mean()


def _moved(image: Array, fraction: float) -> Array:
    """At the columns 1 + fraction, 2 + fraction, ..., by cubic convolution."""
    t = fraction
    taps = (
        t * (-0.5 + t - t * t / 2),
        1 + t * t * (1.5 * t - 2.5),
        t * (0.5 + 2 * t - 1.5 * t * t),
        t * t * (t - 1) / 2,
    )
    return np.asarray(sum(tap * image[..., index : image.shape[-1] - 3 + index] for index, tap in enumerate(taps)))


def _improved(detail: Spool, shifts: Array, weight: Array, scale: float) -> tuple[Array, Array, Array]:
    """One Gauss–Newton step for all frames together: the shifts, their uncertainties, and each column's misfit."""
    from scipy.ndimage import uniform_filter1d

    size = detail.shape[2] - 3
    starts = np.ceil(shifts).astype(int)
    aligned = Spool(map(_moved, detail, (starts - shifts).tolist()))
    weights = [np.maximum(_moved(weight, start - shift), 0) for start, shift in zip(starts, shifts, strict=True)]
    places = [slice(start, start + size) for start in starts - starts.min()]
    count = np.zeros(np.ptp(starts) + size)
    total, squares = np.zeros((2, detail.shape[1], len(count)))
    for image, own, place in zip(aligned, weights, places, strict=True):
        total[:, place] += own * image
        squares[:, place] += own * image**2
        count[place] += own
    # Sharp edges are undersampled, and look different from frame to frame: they must not outvote the texture.
    scatter = uniform_filter1d(squares - total**2 / np.maximum(count, 1e-9), 5) / np.maximum(count, 1e-9)
    trust = 1 / (1 + np.maximum(scatter, 0) / max(float(np.median(scatter)), 1e-3 * scatter.mean(), 1e-300))
    moves, uncertainty, misfit = np.zeros(len(shifts)), np.full(len(shifts), np.inf), np.zeros(size)
    leaning, giving = np.zeros((2, len(shifts), size))
    for index, (image, own, place) in enumerate(zip(aligned, weights, places, strict=True)):
        rest = count[place] - own
        others = (total[:, place] - own * image) / np.maximum(rest, 1e-9)
        used = own * np.clip(rest / max(weight.mean(), 1e-300) / 2 - 0.5, 0, 1)
        slope, residual = used * trust[:, place] * np.gradient(others, axis=1), image - others
        # The noise of the two is independent, so only the scene adds to this product.
        products = slope * np.gradient(image, axis=1)
        information = products.sum()
        misfit += np.mean(trust[:, place] * residual**2, axis=0) * (used > 0)
        if information > 3 * math.sqrt(scale * np.sum(np.minimum(products, 0) ** 2) * 4) and information > 0:
            moves[index] = np.clip(np.vdot(slope, residual) / information, -scale, scale)
            uncertainty[index] = math.sqrt(2 * scale * np.sum((slope * residual) ** 2)) / information
            weighs = np.sum(slope * np.gradient(others, axis=1), axis=0)
            leaning[index], giving[index] = weighs / weighs.sum() / np.maximum(rest, 1e-9), own
    # The mosaic moves with the frames that make it. Frame by frame, a stretch of the whole scan would hardly heal.
    joint = _jointly(moves, leaning, giving, starts)
    return (
        shifts + np.clip(joint - joint.mean(), -2 * scale, 2 * scale),
        uncertainty,
        np.pad(misfit, (1, 2), mode="edge"),
    )


def _jointly(moves: Array, leaning: Array, giving: Array, starts: Array) -> Array:
    """Solves (1.002 − C)·x = `moves`. C[i, j] is the product of `leaning[i]` and `giving[j]`, each laid on the ground
    from its start, for two different frames. Only frames that overlap are coupled, so C is banded."""
    from scipy.linalg import solve_banded

    (count, size), numbers = leaning.shape, np.arange(len(moves))
    furthest = np.searchsorted(np.minimum.accumulate(starts[::-1])[::-1], np.maximum.accumulate(starts) + size)
    reach = int((furthest - 1 - numbers).max())

    def laid(rows: Array, some: Array, near: Array) -> Array:
        ground = np.zeros((len(some), np.ptp(starts[near]) + size))
        np.put_along_axis(ground, (starts[some] - starts[near].min())[:, None] + np.arange(size), rows[some], axis=1)
        return ground

    bands = np.zeros((2 * reach + 1, count))
    for some in np.array_split(numbers, math.ceil(count / COUPLED)):
        near = numbers[max(some[0] - reach, 0) : some[-1] + reach + 1]
        coupling = laid(leaning, some, near) @ laid(giving, near, near).T
        i, j = np.nonzero(np.abs(np.subtract.outer(some, near)) <= reach)
        bands[reach + some[i] - near[j], near[j]] = -coupling[i, j]
    bands[reach] = 1.002
    return np.asarray(solve_banded((reach, reach), bands, moves, overwrite_ab=True, check_finite=False))


@dataclass(frozen=True, eq=False)
class Registration:
    shifts: Array
    uncertainty: Array
    """NaN for a frame that shows too little: it is placed on the straight line through the others."""


def refine(images: Spool, lit: Array, rough: Array, nominal: Array) -> Registration | None:
    """From coarse detail to fine, keeping the scale that places the frames best. None if none does."""
    from scipy.ndimage import gaussian_filter1d, minimum_filter1d, uniform_filter1d

    # Strong fringes pull a sharp edge towards the brighter step.
    contrast = gaussian_filter1d((lit / np.maximum(gaussian_filter1d(lit, 6), 0.1) - 1) ** 2, 6)
    calm = 1 / (1 + contrast / 0.04**2) ** 1.5
    best, shifts, found, steady = 0.0, rough, None, calm / calm.max()
    for scale in (scale for scale in SCALES if 12 * scale <= images.shape[2] or scale == 1):
        detail = Spool(gaussian_filter1d(image, 0.8 * scale, order=1, mode="nearest") for image in images)
        inside = minimum_filter1d(uniform_filter1d(lit, 9) > 0.1, 2 * round(2 * scale + 2) + 1, mode="constant")
        for _ in range(3 if scale == 1 else 2):
            shifts, uncertainty, misfit = _improved(detail, shifts, inside * steady, scale)
            # Near the burst, objects of different colour have different fringes, which are no movement.
            typical = max(float(np.median(misfit)), 1e-3 * misfit.mean(), 1e-300)
            steady = calm / calm.max() / (1 + uniform_filter1d(misfit, 9, mode="nearest") / typical)
        if (merit := np.sum(1 / (uncertainty**2 + NEGLIGIBLE**2))) > best:
            best, found = merit, (shifts, uncertainty)
        elif merit < best / 2:
            break
    return None if found is None else _settled(*found, nominal)


def _settled(shifts: Array, uncertainty: Array, nominal: Array) -> Registration | None:
    """A frame leaves the straight scan only as far as its own evidence goes. No frame tells where the scene
    begins, so the middle of the scan keeps its nominal place."""
    usable = uncertainty < USABLE
    if usable.sum() < max(len(shifts) // 10, 3):
        return None
    centred, error, variance = nominal - nominal.mean(), shifts - nominal, uncertainty[usable] ** 2 + 1e-12
    slope, offset = np.polyfit(centred[usable], error[usable], 1, w=1 / np.sqrt(variance + 0.05**2))
    scatter = (error - offset - slope * centred)[usable]
    jitter = max(float(np.average(scatter**2 - variance, weights=1 / (variance + 0.05**2) ** 2)), 0.0)
    error = slope * centred
    error[usable] += scatter * jitter / (jitter + variance)
    error -= error.mean()
    # Errors of neighbouring frames are alike, so it takes more than their number suggests to leave the nominal scan.
    if error.std() < NEGLIGIBLE or np.mean((shifts - nominal - offset)[usable] ** 2 / variance) < 3:
        error[:] = 0
    return Registration(nominal + error, np.where(usable, uncertainty, np.nan))


def change_of_scene(images: Spool, lit: Array, shifts: Array) -> float:
    """The share of the scene's detail that is lost over half of the mirror, once the frames are laid on each other.

    Neighbouring frames differ by noise and by how their pixels fall, so only a loss well above theirs counts.
    """
    from scipy.ndimage import minimum_filter1d, uniform_filter1d

    inside = minimum_filter1d(uniform_filter1d(lit, 9) > 0.5, 9, mode="constant")

    def loss(lag: int) -> float:
        left = whole = 0.0
        for frame in np.unique(np.linspace(0, len(shifts) - 1 - lag, 12).astype(int)):
            start, fraction = divmod(shifts[frame + lag] - shifts[frame], 1)
            if not 0 <= (start := int(start) + 1) < len(lit) - 8:
                continue
            first = _moved(np.gradient(images[frame], axis=1), fraction)[:, start - 1 :]
            second = np.gradient(images[frame + lag], axis=1)[:, 1 : first.shape[1] + 1]
            used = inside[start : start + first.shape[1]] & inside[1 : first.shape[1] + 1]
            left += np.sum((first - second)[:, used] ** 2)
            whole += np.sum((first**2 + second**2)[:, used])
        return float(left / max(whole, 1e-300))

    half = int(np.clip(len(lit) / 2 / np.mean(np.diff(shifts)), 1, len(shifts) - 1))
    near, far = max(loss(min(lag, half)) for lag in (1, 2)), loss(half)
    return far - near if far > 3 * near else 0.0
