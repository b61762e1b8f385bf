"""Whether scans show the same light, so that their mean is a better measurement of it."""

import numpy as np
import scipy
import scipy.fft

from twin.core import Array

LIMIT = 0.1
"""The relative difference, beyond the noise, from which scans are unlike."""
SHAPE_LIMIT = 0.015
"""The same limit for their shapes alone. It serves scans that are in doubt already."""

_BANDS = 128
_LEAST_BINS = 16  # of a band
_BLOCK = 2**21  # samples at a time
_AROUND = np.array([[1] * 6 + [0] + [1] * 6], bool)


def most_unlike(scans: Array, *, in_shape: bool = False) -> tuple[int, int, float] | None:
    """Two scans that differ, and by how much; None if all are alike. `in_shape` overlooks their sizes.

    The magnitudes of their spectra are compared in coarse bands, so a shifted ZPD, another phase, a baseline, a
    spike or more noise make no difference. Six standard deviations of the noise are taken off the difference in
    each band. What is left is measured against the whole spectrum, and against its peak. Each is compared with the
    typical scan, and then with the one that differs most from that.
    """
    rows = max(_BLOCK // scans.shape[1], 1)
    starts = range(0, len(scans), rows)
    sizes = np.concatenate([np.linalg.norm(_magnitudes(scans[at : at + rows]), axis=1) for at in starts])
    typical = int(np.argsort(sizes, kind="stable")[len(sizes) // 2])
    limit = SHAPE_LIMIT if in_shape else LIMIT
    for _ in range(2):
        reference = _magnitudes(scans[typical : typical + 1])
        blocks = (_magnitudes(scans[at : at + rows]) for at in starts)
        differences = np.concatenate([_differences(block, reference, in_shape=in_shape) for block in blocks])
        worst = int(differences.argmax())
        if differences[worst] > limit:
            return worst, typical, float(differences[worst])
        if differences[worst] < limit / 3 or len(scans) < 3:
            break
        typical = worst
    return None


def _magnitudes(scans: Array) -> Array:
    """Without spikes, and without the lowest frequencies, which hold the baseline's drift."""
    size = scans.shape[1]
    signal = scans - np.median(scans, axis=1, keepdims=True).astype(float)
    sizes = np.abs(signal)
    signal[sizes > 6 * scipy.ndimage.maximum_filter(sizes, footprint=_AROUND, mode="mirror")] = 0
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 4 if size >= 256 else 1))[0]
    signal -= (signal @ trends) @ trends.T
    return np.asarray(np.abs(scipy.fft.rfft(signal)[:, max(min(8, size // 32), size // 2000, 1) :]))


def _differences(spectra: Array, reference: Array, *, in_shape: bool) -> Array:
    count = int(np.clip(spectra.shape[1] // _LEAST_BINS, 1, _BANDS))
    bins = spectra.shape[1] // count
    bands, own = (each[:, : count * bins].reshape(len(each), count, bins) for each in (spectra, reference))
    levels, level = (np.sqrt(np.mean(each**2, axis=2)) for each in (bands, own))
    # What one factor does not explain within a band, and changes from bin to bin, is noise.
    rest = bands - own * (levels / np.maximum(level, 1e-150))[..., None]
    noise = 0.61 * np.median(np.abs(np.diff(rest, 2)), axis=2) / np.sqrt(bins)
    noise = np.maximum(noise, scipy.ndimage.median_filter(noise, (1, 7), mode="nearest"))
    gains = (levels @ level.T) / max(float(np.sum(level**2)), 1e-300) if in_shape else 1.0
    change = np.abs(levels - gains * level)
    # Noise adds to the magnitudes, so the quieter of two scans is also tried with as much as the other has.
    most = 3 * np.sqrt(bins) * np.median(noise * np.clip(level / np.maximum(levels, 1e-150), 1, 100), axis=1)[:, None]
    floors, floor = (
        np.minimum(np.quantile(each, 0.2, axis=1, keepdims=True), most) for each in (levels, gains * level)
    )
    more = floors**2 - floor**2
    raised = np.sqrt(levels**2 + np.maximum(-more, 0)) - np.sqrt((gains * level) ** 2 + np.maximum(more, 0))
    change = np.minimum(change, np.abs(raised))
    noise = np.maximum(noise, 0.5 * np.maximum(floors, floor) / np.sqrt(bins))
    excess = np.maximum(change - 6 * noise, 0)
    whole, peak = max(float(np.linalg.norm(level)), 1e-150), max(float(level.max()), 1e-150)
    return np.asarray(np.maximum(np.linalg.norm(excess, axis=1) / whole, excess.max(axis=1) / peak))
