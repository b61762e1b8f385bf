"""Estimating a distortion from the signal that it puts where there is no light."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
import xarray as xr

from twin.core import Array, InputError
from twin.core.tiles import current_tile, pooled
from twin.measurement.tree import burst_index, nyquist_zone
from twin.numerics.band_limited import folded
from twin.pipeline import Flow, Layout
from twin.steps.raw_signal.jumps import JumpFinder

RECORDS = 64  # of each group, that an estimate rests on
REACH = 2048  # samples on each side of the burst
SIGNIFICANCE = 4.0  # standard uncertainties, below which nothing is corrected
OPEN_BAND_CUTOFF = 300.0  # cm⁻¹
_MAIN_LOBE = 5  # bins, of the window
LEAST_BINS = 2 * _MAIN_LOBE
_PIECES = 8  # of the dark range, whose answers are compared
_DISAGREEMENT = 10.0  # their variance over that of noise, from which the model does not hold


def require_even(layout: Layout) -> float:
    if layout.opd_step is None:
        raise InputError("it needs evenly spaced samples", "Put it after a step that resamples them, or leave it out.")
    return layout.opd_step


def require_unfiltered(layout: Layout, remedy: str = "Leave the step out, or the `decimation`.") -> None:
    """Raise if a band-pass filter has taken away the signal outside the band."""
    if "decimation" in layout.known.attrs:
        raise InputError("it needs the signal outside the band, which the filter of `decimation` has removed", remedy)


def cosine_range(rays: xr.Dataset) -> tuple[float, float]:
    """The least and the largest of the pixels' mean cosines."""
    means = rays.attrs["cosines"] if "cosines" in rays.attrs else (rays["cosine"] * rays["weight"]).sum("ray").values
    return float(np.min(means)), float(np.max(means))


def as_recorded(layout: Layout) -> Layout:
    """With the band where the fringes are: light at an angle θ has those of σ·cos θ until `correct_off_axis`."""
    if "rays" not in layout.calibration:
        return layout
    least, most = cosine_range(layout.calibration["rays"])
    known = layout.known
    if "span" in known.attrs:
        known = known.assign_attrs(span=known.attrs["span"] * np.array([least, most]))
    calibration = {name: data for name, data in layout.calibration.items() if name != "rays"}
    return layout.but(band=(layout.band[0] * least, layout.band[1] * most), known=known, calibration=calibration)


def fringe_range(layout: Layout) -> tuple[float, float]:
    """The frequencies between which the recorded fringes appear, in cycles per sample."""
    low, high = as_recorded(layout).span
    return folded((low * layout.mean_step, high * layout.mean_step))


def quiet_below(layout: Layout) -> float:
    """The frequency below which there are no fringes, in cycles per sample. Light may go on below a stated band."""
    lowest = fringe_range(layout)[0]
    return lowest if "span" in layout.known.attrs else min(lowest or 1, OPEN_BAND_CUTOFF * layout.mean_step)


def jump_finder(layout: Layout, cutoff: float) -> JumpFinder:
    """For records that have no fringes below `cutoff`, in cycles per sample."""
    return JumpFinder(len(layout.opd), cutoff, fringe_range(layout), int(np.abs(layout.opd).argmin()))


def groups_of(layout: Layout, *, by_direction: bool) -> Array:
    """A number for each record: alike within one channel, and one direction."""
    channel = xr.DataArray(np.arange(layout.dims["channel"]), dims="channel") if "channel" in layout.dims else 0
    backward = xr.DataArray(layout.directions < 0, dims="scan") if by_direction and "scan" in layout.dims else 0
    return layout.per_record(xr.DataArray((1 + by_direction) * channel + backward)).astype(int)


def some_records(flow: Flow, groups: Array) -> dict[int, Array]:
    """The signals of some records of each group, spread evenly through it."""
    return pooled(lambda: _picked(flow, groups), _by_group)


def _picked(flow: Flow, groups: Array) -> tuple[Array, Array, Array]:
    """Those that this flow holds: their numbers in the whole view, groups and signals. An image is in one group."""
    tile = current_tile()
    own, pixels = (tile.size, math.prod(tile.image)) if tile else (1, 1)
    numbers = tile.records(len(groups) // own) if tile else np.arange(len(groups))
    chosen = np.zeros(len(groups), bool)
    for group in np.unique(groups):
        images = np.flatnonzero(groups[::own] == group)
        image, pixel = np.divmod(np.linspace(0, len(images) * pixels - 1, RECORDS).astype(int), pixels)
        chosen |= np.isin(numbers, images[image] * pixels + pixel)
    picked = flow.map(lambda block: {"signal": block["signal"][chosen[block["record"]]]})
    signals = [block["signal"] for block in picked.blocks()] if chosen.any() else [np.empty((0, len(flow.layout.opd)))]
    return numbers[chosen], groups[chosen], np.concatenate(signals)


def _by_group(parts: Iterator[tuple[Array, Array, Array]]) -> dict[int, Array]:
    numbers, groups, signal = map(np.concatenate, zip(*parts, strict=True))
    groups, signal = groups[np.argsort(numbers)], signal[np.argsort(numbers)]
    present = np.isfinite(signal).all(axis=1)
    return {int(group): signal[present & (groups == group)] for group in np.unique(groups[present])}


def _smoothed(values: Array, width: int = 21) -> Array:
    from scipy.ndimage import convolve1d

    return np.asarray(convolve1d(values, np.ones(width) / width, mode="reflect"))


@dataclass(frozen=True, eq=False)
class Burst:
    """The stretch around the centre burst of some records, and its frequencies in cycles per sample."""

    layout: Layout
    centre: int
    part: slice
    cycles: Array
    size: Array
    """The typical spectrum's modulus, over its peak."""

    @classmethod
    def of(cls, signal: Array, layout: Layout, most: int = REACH) -> "Burst":
        layout = as_recorded(layout)
        count, nominal = signal.shape[1], float(np.abs(layout.opd).argmin())
        found = burst_index(signal[:8], layout.band, layout.mean_step, nominal)
        centre = int(nominal if np.isnan(found).all() else np.nanmedian(found))
        reach = min(max(min(centre, count - centre, most), 64), count // 2)
        middle = int(np.clip(centre, reach, count - reach))
        burst = cls(layout, centre, slice(middle - reach, middle + reach), np.fft.rfftfreq(2 * reach), np.empty(0))
        size = _smoothed(np.median(np.abs(burst.spectra(signal)), axis=0), 5)
        return replace(burst, size=size / (size[_MAIN_LOBE:].max(initial=0) or 1))

    @property
    def zone(self) -> int:
        return nyquist_zone(self.layout.band, self.layout.mean_step)

    def spectra(self, values: Array) -> Array:
        values = values[:, self.part]
        window = np.kaiser(values.shape[1], 14)
        return np.asarray(scipy.fft.rfft((values - values @ window[:, None] / window.sum()) * window))

    def lit(self, faint: float) -> tuple[float, float]:
        """The instrument's own limits if it states them; else where the spectrum exceeds `faint` of its peak."""
        bright = self.cycles[_MAIN_LOBE:][self.size[_MAIN_LOBE:] > faint]
        if "span" in self.layout.known.attrs or not bright.size:
            return fringe_range(self.layout)
        return float(bright[0]), float(bright[-1])

    def dark(self, given: Sequence[tuple[float, float]] | None) -> Array:
        """Which frequencies can hold no light, or little: the fit weighs down those that do."""
        margin = _MAIN_LOBE * self.cycles[1]
        if given is not None:
            ranges = [folded((low * self.layout.mean_step, high * self.layout.mean_step)) for low, high in given]
            dark = np.any([(self.cycles >= low) & (self.cycles <= high) for low, high in ranges], axis=0)
        else:
            low, high = self.lit(0.15)
            dark = (self.cycles < low - margin) | (self.cycles > high + margin)
            if dark.sum() < 4 * _MAIN_LOBE:  # the light may not fill the band
                dark = self.size < 0.03
        dark = dark & (self.cycles > margin)
        if dark.sum() < LEAST_BINS:
            raise InputError(
                f"the {self.layout.view} has light at almost all frequencies, so the light hides the error",
                "Give the size of the error, or name ranges without light in `dark`, or sample more finely.",
            )
        return np.asarray(dark)


def shows(shapes: Array, dark: Array) -> bool:
    """Whether a distortion of this shape would reach the dark frequencies at all."""
    return bool(np.sum(np.abs(shapes[..., dark]) ** 2) > 1e-8 * np.sum(np.abs(shapes) ** 2))


def strongest(shape: Array, among: Array, share: float) -> Array:
    """The frequencies `among` at which a distortion has `share` of its largest size there.

    Where it is far weaker, its shape is all error of the model. Without noise that would outweigh the rest.
    """
    size = _smoothed(np.median(np.abs(shape), axis=0) * among)
    return np.asarray(among & (size >= share * size.max()))


def weights_of(left: Array) -> Array:
    """For a fit's residual as (records, frequencies): the inverse of its power around each frequency.

    That discounts stray light and drift, and a record that stands out, as with a spike.
    """
    left = np.abs(left) ** 2
    typical = _smoothed(np.median(left, axis=0))
    own = np.mean(left / (typical + 1e-12 * typical.max() + 1e-200), axis=1, keepdims=True) + 1e-200
    excess = np.maximum(own / (4 * np.median(own)), 1)
    power = _smoothed(np.mean(left / excess, axis=0))
    return np.asarray(1 / (excess * (power + 1e-12 * power.max() + 1e-200)))


def fit_dark(observed: Array, shapes: Array, dark: Array) -> tuple[Array, Array]:
    """Real c with observed ≈ Σ cₖ·shapesₖ at the dark frequencies, and its standard uncertainty from noise."""
    fit = DarkSolution.of([(observed[:, dark], shapes[:, :, dark])])
    return fit.values, np.sqrt(np.diag(fit.of_noise))


@dataclass(frozen=True, eq=False)
class DarkSolution:
    """A weighted least-squares fit at dark frequencies, which judges itself."""

    values: Array
    of_noise: Array
    """The covariance of the values, if all that the fit leaves is noise."""
    covariance: Array
    """That covariance, widened by as much as parts of the dark range, or the records, disagree beyond their noise."""
    left: float
    """The geometric mean of the power that the fit leaves."""

    @classmethod
    def of(cls, parts: Sequence[tuple[Array, Array]], rounds: int = 12) -> "DarkSolution":
        """Each part is what is observed, as (records, frequencies), and the shapes, as (unknowns, records, ...)."""

        def refined(weights: list[Array]) -> tuple[Array, Array, list[Array]]:
            for _ in range(rounds):
                normal, scores = 0.0, 0.0
                for (observed, shapes), own in zip(parts, weights, strict=True):
                    flat, weighted = shapes.reshape(len(shapes), -1), (shapes.conj() * own).reshape(len(shapes), -1)
                    normal, scores = normal + (weighted @ flat.T).real, scores + (weighted @ observed.ravel()).real
                sizes = np.outer(*[np.sqrt(np.diag(normal)) + 1e-150] * 2)
                inverse = np.linalg.inv(normal / sizes + 1e-13 * np.eye(len(sizes))) / sizes
                found = inverse @ scores
                weights = [weights_of(observed - np.tensordot(found, shapes, 1)) for observed, shapes in parts]
            return found, inverse, weights

        # Stray light can mislead a start from equal weights, and a strong distortion one from c = 0: keep the likelier.
        from_equal = refined([np.ones(observed.shape) for observed, _ in parts])
        from_zero = refined([weights_of(observed) for observed, _ in parts])
        found, inverse, weights = max(from_equal, from_zero, key=lambda fit: sum(np.log(own).sum() for own in fit[2]))
        # Half of the power lies along the shape. Under the window, 2.2 bins are one independent value, and a burst
        # at its middle sees 2 times the mean noise.
        of_noise = covariance = 2.2 * inverse
        scores = [s.conj() * w * (o - np.tensordot(found, s, 1)) for (o, s), w in zip(parts, weights, strict=True)]
        by_piece = [piece.sum(axis=(1, 2))[:, None] for each in scores for piece in np.array_split(each, _PIECES, 2)]
        for pulls in (inverse @ np.hstack(each) for each in (by_piece, [each.sum(axis=2) for each in scores])):
            scatter = (pulls @ pulls.conj().T).real  # noise alone gives twice its covariance
            if np.any(np.diag(scatter) > _DISAGREEMENT * np.diag(of_noise)):
                covariance = covariance + scatter
        return cls(found, of_noise, covariance, float(np.exp(-np.mean([np.log(own).mean() for own in weights]))))

    @property
    def uncertainty(self) -> Array:
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    @property
    def holds(self) -> bool:
        """Whether what is left is noise, as far as it bears on the values."""
        return self.covariance is self.of_noise
