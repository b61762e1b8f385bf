"""Whether the frames of an SHS are as `flat_field`, `average_rows` and `unfold` take them."""

from collections.abc import Mapping

import numpy as np
import scipy.fft
import xarray as xr
from numpy.polynomial.legendre import legvander

from twin.core import Array, warn
from twin.numerics.misfit import SURE, level_of, periodogram, taper, tapered_spectra
from twin.spectrometers.shs.raw_data import path_of, stack, stacks

MATTERS = 0.01  # of the fringes
FALSE_LINES = 0.005  # rms, of the spectrum's peak. The largest are three times that
UNEVEN = 0.02  # rms, of the level along a row
GUARD = 4  # bins beside the filter's ends, into which the window spreads light
_STRETCH = 24  # bins without light that are judged together


def cycles(view: xr.Dataset) -> tuple[float, float]:
    """The lowest and the highest fringe frequency, per pixel."""
    low, high = (view.attrs["span"] - view.attrs["heterodyne"]) * np.diff(path_of(view)).mean()
    return float(max(low, -high, 0)), float(min(max(high, -low), 0.5))


def _lit(view: xr.Dataset, guard: int = 0) -> Array:
    """The bins of a row's real FFT that light can reach."""
    (low, high), pixels = cycles(view), view["signal"].shape[-1]
    from_middle = np.abs(np.arange(pixels // 2 + 1) - pixels * (low + high) / 2)
    return np.asarray(from_middle <= pixels * (high - low) / 2 + guard)


def _pools_rows(view: xr.Dataset) -> bool:
    return not view.attrs.get("imaging") and not view.attrs.get("cross_tilt")


def moments(view: xr.Dataset) -> dict[str, Array]:
    """For each row, the `mean` over the scans, and the `scatter`: the variance of that mean's spectrum, or NaN for a
    single scan. Rows that are to be averaged all get those of their average."""
    count, first = 0, None
    total, change, squares = np.zeros((3, 1))
    for frames in stacks(view):
        frames = frames.mean(axis=1, keepdims=True) if _pools_rows(view) else frames
        spectra = tapered_spectra(frames)
        first = spectra[0] if first is None else first
        count, total = count + len(frames), total + frames.sum(axis=0)
        change, squares = change + (spectra - first).sum(axis=0), squares + (np.abs(spectra - first) ** 2).sum(axis=0)
    scatter = (squares - np.abs(change) ** 2 / count) / ((count - 1) * count or np.nan)
    found, rows = {"mean": total / count, "scatter": scatter}, view["signal"].sizes.get("y", 1)
    return {name: np.broadcast_to(each, (rows, each.shape[1])) for name, each in found.items()}


def _fixed_power(frame: Array, scatter: Array, patterns: Array, dark: Array) -> float:
    """The power of a pattern that stays in the mean `frame`, from the `dark` bins; zero unless above their noise.

    Several frames show their noise. In one, a pattern shows only as far as it is like one of the flats' `patterns`.
    """
    spectra, known = tapered_spectra(frame), tapered_spectra(patterns)
    fixed = []
    # A phase error can move light into some of these bins, and a pattern is in all.
    for part in np.array_split(np.flatnonzero(dark), max(min(dark.sum() // _STRETCH, 4), 1)):
        mean = spectra[:, part].ravel()
        total, chance = np.mean(np.abs(mean) ** 2), SURE * np.sqrt(2 / mean.size)
        if np.isnan(noise := scatter[:, part].mean()):
            basis = known[..., part].reshape(len(known), -1).T
            noise = np.mean(np.abs(mean - basis @ np.linalg.lstsq(basis, mean)[0]) ** 2)
        fixed.append(total - noise if total > (1 + max(chance, 1)) * noise else 0.0)
    return float(min(fixed))


def check_flat(name: str, view: xr.Dataset, found: Mapping[str, Array], patterns: Array) -> None:
    """Beyond the filter, a flat-fielded frame holds only noise.

    `found` holds the `moments` of all its rows, and `patterns` are those that were taken out of it.
    """
    mean, scatter, dark, rows = found["mean"], found["scatter"], ~_lit(view, GUARD), 1
    dark[:2] = False
    if _pools_rows(view):
        mean, scatter, patterns = mean[:1], scatter[:1], patterns.mean(axis=1, keepdims=True)
    elif view.attrs.get("cross_tilt"):
        rows = len(mean)
    peak = (periodogram(mean).mean(axis=0) * _lit(view)).max()
    fixed = _fixed_power(mean, scatter, patterns, dark) / rows if dark.sum() >= _STRETCH // 2 else 0.0
    if fixed / 2 > FALSE_LINES**2 * peak > 0:
        warn(
            f"flat_field: the {name}'s frames keep a fixed pattern, which makes false lines of about "
            f"{np.sqrt(fixed / 2 / peak):.1%} of the spectrum's peak. The flats or the dark frame do not fit them, or "
            "are too noisy: take fresh ones of more frames, with the same exposure."
        )
    if cycles(view)[0] * mean.shape[-1] >= 2 * GUARD and (level := level_of(mean).mean()) > 0:
        row, root = mean.mean(axis=0), np.sqrt(taper(mean.shape[-1]))
        basis = legvander(np.linspace(-1, 1, len(row)), 2)
        smooth = basis @ np.linalg.lstsq(basis * root[:, None], row * root)[0]
        # Light that a phase error has folded at Littrow is not so smooth, and counts as noise here.
        noise = np.sqrt(periodogram(row - smooth)[2 : 2 * GUARD].mean() * 8 / len(row))
        if smooth.std() > max(UNEVEN * level, SURE * noise) and level > row.std():
            warn(
                f"flat_field: the {name}'s level still varies by {smooth.std() / level:.1%} rms along the rows, which "
                "changes the lines' shape and height. The lamp did not fill the field as the scene does, or the dark "
                "frame does not fit."
            )


def check_dark(view: xr.Dataset, dark: Array, lamp: float) -> None:
    """A blocked arm makes no fringes, so any in the `dark` frame spoil the flats, whose two arms add up to `lamp`."""
    spectra, lit = scipy.fft.rfft(dark - level_of(dark)[:, None]), _lit(view)
    power = np.abs(spectra) ** 2
    if not lit.any() or lit.all() or not power[:, lit].mean() > SURE * power[:, ~lit].mean():
        return
    if (share := 2 * np.abs(scipy.fft.irfft(spectra * lit)).max(axis=1).mean() / lamp) > MATTERS:
        warn(
            f"flat_field: the dark frame has fringes, as from the instrument's own light. They put an error of "
            f"{share:.1%} into the flats, and so into the spectrum. Use a brighter lamp, or take a dark frame with the "
            "camera covered and remove that light with the views `hot` and `cold`."
        )


def check_rows(name: str, view: xr.Dataset) -> None:
    """The mean of the rows keeps their fringes only if all are in step. Neighbours share the signal and no noise."""
    frames = stack(view, 16)
    if (rows := frames.shape[1]) < 3:
        return
    spectra = tapered_spectra(frames)[..., _lit(view)]
    own = spectra / np.sqrt(np.mean(np.abs(spectra) ** 2, axis=(0, 2), keepdims=True) + 1e-300)
    near = own[:, 1:] * own[:, :-1].conj()
    close = np.abs(near.sum(axis=(0, 2))).mean() / (len(own) * own.shape[-1])
    anywhere = (np.mean(np.abs(own.sum(axis=1)) ** 2) - np.mean(np.abs(own) ** 2) * rows) / (rows * (rows - 1))
    chance = SURE * np.sqrt(2 * max(1 - close, 0) / (len(own) * own.shape[-1]))
    if close - anywhere > max(2 * MATTERS * close, chance * np.sqrt(max(1 - close, 0) + 2 * close / rows)):
        warn(
            f"average_rows: the {name}'s fringes are not in step from row to row, and their mean loses about "
            f"{1 - np.sqrt(max(anywhere, 0) / close):.0%} of them. Align the gratings, use fewer rows, or state the "
            "`cross_tilt` and `unfold`."
        )


def check_unfolding(name: str, view: xr.Dataset, frequency: Array, left: Array, fitted: Array) -> None:
    """What the two sides of Littrow leave of the rows' spectra, and what they explain, as (frames, `frequency` in
    cycles per pixel, rows)."""
    from scipy.special import gammaincinv

    if (spare := left.shape[-1] - 3) < 1:
        return
    lit = np.abs(frequency) <= cycles(view)[1]
    power, signal = (np.mean(np.abs(each[:, lit]) ** 2, axis=(0, 2)) for each in (left, fitted))
    # Noise is alike at all frequencies, and a misfit follows the light.
    noise = np.quantile(np.mean(np.abs(left) ** 2, axis=(0, 2)), 0.1) / gammaincinv(spare * len(left), 0.1)
    noise *= spare * len(left)
    excess = power.mean() - noise * (1 + 3 * SURE / np.sqrt(spare * len(left) * lit.sum()))
    if excess > 2 * MATTERS * signal.mean():
        warn(
            f"unfold: the {name}'s fringes do not turn from row to row as `cross_tilt` says, and "
            f"{excess / (excess + signal.mean()):.0%} of their power is left over. Check that key, and put "
            "`flat_field` first."
        )
