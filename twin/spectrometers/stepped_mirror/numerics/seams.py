"""Stitching the image units of a stepped mirror, and removing the seams between them."""

import math

import numpy as np

from twin.core import Array
from twin.spectrometers.stepped_mirror.numerics.frame_series import Series

HARMONICS = 3
FITTED = 2**14  # pixels at a time


def stitched(frames: Series, shifts: Array, used: Array, width: int) -> Array:
    """(rows, width): the mean of the `used` pixels of all frames, each laid at its place. NaN where none fell."""
    margin = used.shape[1] + 1
    total, count = np.zeros((2, len(used), width + 2 * margin))
    for frame, shift in zip(frames, shifts, strict=True):
        if -margin <= (start := math.floor(shift)) < width:
            cut = frame * used
            for first, share in ((start + margin, 1 - shift + start), (start + margin + 1, shift - start)):
                total[:, first : first + margin - 1] += share * cut
                count[:, first : first + margin - 1] += share * used
    return np.asarray(total / np.where(count > 1e-9, count, np.nan))[:, margin:-margin]


def seam_waves(shape: tuple[int, int], period: float, slope: float) -> list[Array]:
    """exp(2πi·m·u/period) across the seams, for each harmonic m that sampling does not fold onto the scene's mean."""
    across = (np.arange(shape[1]) - slope * np.arange(shape[0])[:, None]) / period
    orders = [m for m in range(1, HARMONICS + 1) if abs((m / period + 0.5) % 1 - 0.5) > max(2 / shape[1], 0.02)]
    return [np.exp(2j * np.pi * m * across) for m in orders]


def _low_pass(values: Array, length: float) -> Array:
    """A Gaussian of this standard deviation in pixels, by FFT with enough padding that nothing wraps round."""
    from scipy import fft, ndimage

    sigma = [min(length, 2 * size) for size in values.shape]
    padded = [fft.next_fast_len(size + math.ceil(3 * each)) for size, each in zip(values.shape, sigma, strict=True)]
    whole = fft.ifft2(ndimage.fourier_gaussian(fft.fft2(values, padded), sigma))
    return np.asarray(whole[: values.shape[0], : values.shape[1]])


def without_seams(image: Array, period: float, slope: float, length: float) -> Array:
    """Gaussian notches, 1/(2π·length) wide, in the two-dimensional spectrum at the harmonics of the seams.

    Seams are a factor, so the notches act on the logarithm. The scene's own detail reaches into them too. So plain
    parts of the image count most, and a notch stays open unless it holds more than the frequencies beside it.
    """
    from scipy.ndimage import gaussian_filter1d, uniform_filter

    filled = np.nan_to_num(image)
    bright = filled > 0.02 * np.abs(filled).mean()
    if not bright.any():
        return image
    logarithm = np.log(np.where(bright, image, 1))
    trend, cover = (gaussian_filter1d(each, period, mode="constant") for each in (logarithm, bright.astype(float)))
    detail = (logarithm - trend / np.maximum(cover, 1e-9)) * bright
    apart = max(3 / min(length, 32), min(2 * np.pi / image.shape[1], 0.5))  # rad a pixel: a narrow image resolves less
    waves, aside = seam_waves(image.shape, period, slope), np.exp(1j * apart * np.arange(image.shape[1]))
    parts = np.zeros((len(waves), *image.shape))
    for turn in range(3):
        busy = np.abs(uniform_filter((detail - parts.sum(axis=0)) ** 2 * bright, (3, 11)))
        weight = bright / (turn * busy + np.quantile(busy[bright], 0.2) + 1e-12)  # at first, busy is the seams
        cover = _low_pass(weight, length).real
        cover = np.maximum(cover, 1e-3 * cover.max())
        for wave, part in zip(waves, parts, strict=True):
            rest = (detail - parts.sum(axis=0)) * weight * wave.conj()
            amplitude, *beside = (
                _low_pass(each, length) / cover
                for each in (rest + part * weight * wave.conj(), rest * aside, rest / aside)
            )
            is_seam = np.mean(np.abs(amplitude) ** 2) > 4 * np.mean(np.abs(beside) ** 2)
            # Near the Nyquist frequency a notch overlaps its own mirror image.
            overlap = _low_pass(weight * wave.conj() ** 2, length) / cover
            amplitude = (1.002 * amplitude - overlap * amplitude.conj()) / (1.004 - np.minimum(np.abs(overlap), 1) ** 2)
            part[:] = is_seam * 2 * (amplitude * wave).real
    factor = np.exp(-parts.sum(axis=0))
    return np.asarray(image * factor * np.mean(1 / factor[bright]))


def seam_amplitude(image: Array, scene: Array, period: float, slope: float) -> float:
    """The rms of the relative error that repeats with the seams, whose harmonics may drift in strength along x.

    A blur of the scene is fitted along with them: it is no seam, but at sharp edges it has all frequencies.
    """
    known = np.isfinite(image) & (scene > 0.02 * scene.mean())
    if not (waves := seam_waves(image.shape, period, slope)) or not known.any():
        return np.nan
    ramp, padded = np.linspace(-1, 1, image.shape[1]), np.pad(scene, ((1, 1), (3, 3)), mode="symmetric")
    seams = [(part, ramp**n) for wave in waves for part in (wave.real, wave.imag) for n in range(2)]
    blurs, (rows, columns) = np.lib.stride_tricks.sliding_window_view(padded, (3, 7)), np.nonzero(known)
    triangle = np.zeros((0, len(seams) + 3 * 7 + 1))  # of the QR decomposition, which stands for the pixels so far
    for first in range(0, len(rows), FITTED):
        y, x = rows[first : first + FITTED], columns[first : first + FITTED]
        relative = np.column_stack([blurs[y, x].reshape(len(y), -1), image[y, x]]) / scene[y, x, None]
        block = np.column_stack([*(part[y, x] * drift[x] for part, drift in seams), relative])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    fitted = np.linalg.lstsq(triangle[:, :-1], triangle[:, -1], rcond=1e-6)[0]
    found = sum(size * part * drift for size, (part, drift) in zip(fitted, seams, strict=False))
    return float(np.std(np.asarray(found)[known]))
