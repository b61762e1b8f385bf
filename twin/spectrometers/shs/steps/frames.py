"""From the frames of a spatial heterodyne spectrometer to interferograms: flat-fielding, and joining the rows."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names, register, warn
from twin.core.tiles import current_tile, gathered
from twin.numerics.misfit import level_of, taper
from twin.pipeline import RawStep, Views, finding
from twin.pipeline.lazy_frames import changed
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.numerics.gap_filling import band_precision, filled
from twin.spectrometers.shs.raw_data import frames, path_of, rows_of, stack, stacks
from twin.spectrometers.shs.steps.frame_checks import (
    check_dark,
    check_flat,
    check_rows,
    check_unfolding,
    cycles,
    moments,
)

FAINTEST = 0.05  # of the median response, below which a pixel is bad


def require_shs(attrs: Mapping[str, object]) -> None:
    if not attrs.get("heterodyne"):
        raise InputError("it works only on the data of a spatial heterodyne spectrometer", "Remove this step.")


def required(calibration: Views, name: str) -> xr.Dataset:
    if name not in calibration:
        raise InputError(
            f"it needs the calibration data `{name}`",
            f"Set `instrument.calibration_data.{name}: true`; for measured frames, give --calibration {name}=FILE.",
        )
    return calibration[name]


def _flats_noise(flats: xr.Dataset, share: Array, variance: Array) -> float:
    """Noise a, b and d of the three frames moves a sample by q·(a + b) + (1 − 2q)·d, where q is its level over the sum
    of the arms. `share` is each row's mean of q, and `variance` that over the scans. Zero where no noise is stated."""
    arm_a, arm_b, dark = (flats[name].attrs.get("noise", 0.0) ** 2 for name in ("arm_a", "arm_b", "dark"))
    squares = (share**2 + variance) * (arm_a + arm_b) + ((1 - 2 * share) ** 2 + 4 * variance) * dark
    return float(np.sqrt(squares.mean()))


def arms_of(flats: xr.Dataset) -> tuple[Array, Array, Array, Array]:
    """The light through each arm, the dark frame, and the bad pixels, at which both arms are taken as 1."""
    arm_a, arm_b, dark = (np.atleast_2d(flats[name].values) for name in ("arm_a", "arm_b", "dark"))
    arm_a, arm_b = arm_a - dark, arm_b - dark
    bad = ~(np.minimum(arm_a, arm_b) > max(FAINTEST * np.median(np.minimum(arm_a, arm_b)), 0))
    if bad.mean() >= 0.5:
        raise InputError("half of the pixels or more have no light in the flats", "Check their order: arm, arm, dark.")
    return np.where(bad, 1.0, arm_a), np.where(bad, 1.0, arm_b), dark, bad


class _Flat:
    """What the flats say of each pixel of the detector."""

    def __init__(self, flats: xr.Dataset) -> None:
        arm_a, arm_b, self.dark, self.bad = arms_of(flats)
        self.both = arm_a + arm_b
        self.gain, self.visibility = self.both / self.both[~self.bad].mean(), 2 * np.sqrt(arm_a * arm_b) / self.both

    def levelled(self, signal: Array, rows: Array) -> tuple[Array, Array]:
        """The (scans, rows, pixels) of these `rows` of the detector at an even gain, and the level of each row."""
        signal = (signal - self.dark[rows]) / self.gain[rows]
        window = taper(signal.shape[-1]) * ~self.bad[rows] + 1e-300
        return signal, (signal * window).sum(axis=-1, keepdims=True) / window.sum(axis=-1, keepdims=True)

    def applied(self, view: xr.Dataset) -> xr.Dataset:
        dims, shape, own = view["signal"].dims, view["signal"].shape, rows_of(view)
        precision = band_precision(shape[-1], *cycles(view)) if self.bad[own].any() else np.empty(0)

        def corrected(values: Array, region: tuple[slice, ...]) -> Array:
            rows = own[region[-2]] if "y" in dims else own
            signal, level = self.levelled(np.asarray(values, float).reshape(-1, len(rows), shape[-1]), rows)
            signal = level + (signal - level) / self.visibility[rows]
            if self.bad[rows].any():
                missing = np.broadcast_to(self.bad[rows], signal.shape).reshape(-1, shape[-1])
                signal = filled(signal.reshape(missing.shape), missing, precision)
            return signal.reshape(values.shape)

        bad = self.bad[own].reshape(shape[1:]).astype(np.int8)
        return view.assign(
            signal=changed(view["signal"].variable, corrected),
            bad=(dims[1:], bad, names.attrs("1", "1 for a pixel that was filled in")),
        ).assign_attrs(flat_fielded=1)

    def with_figures(self, view: xr.Dataset, rows: Array) -> xr.Dataset:
        """With what the correction does to these `rows`, whatever their light."""
        bad, visibility = self.bad[rows], self.visibility[rows]
        raised = np.ma.masked_array((self.gain[rows] * visibility) ** -2.0, bad)
        columns = (raised.mean(axis=0) / raised.mean()).filled(1.0)
        return view.assign(
            bad_pixels=finding((), bad.sum(), "1", "pixels that were filled in"),
            noise_weight=finding(("column",), columns, "1", "factor on the noise's variance, over its mean"),
            flats_visibility=finding((), np.median(visibility[~bad]), "1", "visibility due to unequal arms"),
        ).assign_attrs(noise_gain=view.attrs.get("noise_gain", 1.0) * raised.mean())


def flat_fielded(frames: xr.Dataset, flats: xr.Dataset) -> xr.Dataset:
    """For frames with all their rows at hand."""
    flat = _Flat(flats)
    return flat.with_figures(flat.applied(frames), rows_of(frames))


def _by_row(flat: _Flat, view: xr.Dataset, done: xr.Dataset) -> dict[str, Array]:
    """For each row of a `view`: the mean and the variance of its level, and the moments of what was `done` of it."""
    rows = rows_of(view)
    levels = np.concatenate([flat.levelled(some, rows)[1][..., 0] for some in stacks(view)])
    return {"row": rows, "level": levels.mean(axis=0), "level_variance": levels.var(axis=0), **moments(done)}


def _joined(view: xr.Dataset, signal: Array, opd: Array, noise_gain: float, **attrs: float) -> xr.Dataset:
    """The view with one interferogram for each frame."""
    attrs = view.attrs | attrs | {"noise_gain": noise_gain * view.attrs.get("noise_gain", 1.0)}
    rest = view.drop_dims(view["signal"].dims[1:])
    return frames(signal[:, None], opd, None, view["signal"].attrs["units"], **attrs).assign(rest.data_vars)


def rows_averaged(view: xr.Dataset, *, outline: bool = False) -> xr.Dataset:
    if "y" not in view["signal"].dims:
        return view
    scans, rows, pixels = view["signal"].shape
    if outline:
        return _joined(view, np.broadcast_to(0.0, (scans, pixels)), path_of(view), 1 / rows)
    bad = view["bad"].values.astype(bool) if "bad" in view else np.zeros((rows, pixels), bool)
    weight = ~bad | bad.all(axis=0)

    def mean(signal: Array) -> Array:
        """About each row's own level, so that a missing pixel of a brighter row leaves no dent."""
        level = signal.mean(axis=2, keepdims=True)
        return np.asarray(level.mean(axis=1) + ((signal - level) * weight).sum(axis=1) / weight.sum(axis=0))

    joined = _joined(view, np.concatenate(list(map(mean, stacks(view)))), path_of(view), 1 / rows)
    return joined.assign(bad=("opd", bad.all(axis=0).astype(np.int8), view["bad"].attrs)) if "bad" in view else joined


def unfolded(view: xr.Dataset, *, outline: bool = False, judged_as: str | None = None) -> xr.Dataset:
    """With `judged_as`, the view's name, it warns if the two sides do not explain the rows."""
    (scans, rows, pixels), opd, littrow = view["signal"].shape, path_of(view), float(view.attrs["heterodyne"])
    step = float(np.diff(opd).mean())
    fine, nyquist = step / 2 * (np.arange(2 * pixels) - pixels + 0.5), 1 / (2 * step)
    signal = np.broadcast_to(0.0, (scans, 2 * pixels))
    if not outline:
        bins = Bins(2 * pixels, step / 2)
        frequency = bins.frequency - nyquist
        extra = view.attrs["cross_tilt"] / littrow * ((np.arange(rows) + 0.5) / rows - 0.5)
        sides = [np.exp(2j * np.pi * np.outer(frequency + sign * littrow, extra)) for sign in (1, -1)]
        model = np.stack([*sides, np.ones_like(sides[0])], axis=-1)
        fits = np.linalg.pinv(model)
        first = np.exp(-2j * np.pi * frequency[0] * (opd - opd[0]))
        if judged_as:
            some = stack(view, 16)
            some = np.fft.fft((some - level_of(some)[..., None]) * first * taper(pixels)).transpose(0, 2, 1)[..., None]
            fitted = model @ (fits @ some)
            check_unfolding(judged_as, view, frequency * step, (some - fitted)[..., 0], fitted[..., 0])

        def separated(values: Array) -> Array:
            # Not the frame's mean, which holds some of the fringes of light close to Littrow.
            level = (values.mean(axis=2) @ fits[pixels // 2, 2].real)[:, None, None]
            spectra = np.fft.fft((values - level) * first) * (2 * step * np.exp(-2j * np.pi * frequency * opd[0]))
            fringes = bins.record(np.einsum("syk,ky->sk", spectra, fits[:, 0]))
            # What leaks to the Nyquist limit is no level.
            return np.asarray(level[:, 0] + fringes - level_of(fringes)[:, None])

        signal = np.concatenate(list(map(separated, stacks(view))))
    return _joined(view, signal, fine, 2 / rows, heterodyne=littrow - nyquist, cross_tilt=0.0, littrow=littrow)


def as_interferograms(data: xr.Dataset, flats: xr.Dataset | None) -> xr.Dataset:
    """One interferogram for each calibration frame, corrected by the `flats` if there are any."""
    data = data if flats is None else flat_fielded(data, flats)
    return unfolded(data) if data.attrs["cross_tilt"] else rows_averaged(data)


def like_the_scene(data: xr.Dataset, scene: xr.Dataset, calibration: Views) -> xr.Dataset:
    """Calibration frames as interferograms, flat-fielded if the scene was."""
    data = as_interferograms(data, calibration["flats"] if scene.attrs.get("flat_fielded") else None)
    same_littrow = np.isclose(data.attrs["heterodyne"], scene.attrs["heterodyne"], rtol=1e-9)
    if data.sizes["opd"] != scene.sizes["opd"] or not same_littrow:
        raise InputError("the calibration data is of another geometry than the scene", "Take both with one instrument.")
    return data


@register("flat_field")
class FlatField(RawStep):
    """Corrects the frames of an SHS for the dark signal, the pixels' gains, unequal arms and bad pixels.

    The step subtracts the dark frame, and divides by the sum of the two arms' flats, A + B. It divides the fringes by
    2√(AB)/(A + B). A pixel that does not respond in the flats is filled in by band-limited interpolation along its row.
    """

    cites = ('Englert and Harlander, "Flatfielding in spatial heterodyne spectroscopy" (2006)',)
    before = (*RawStep.before, "flat", "rows")
    gives = ("flat",)
    tiled = True

    def outline(self, views: Views, calibration: Views) -> Views:
        for name, view in views.items():
            require_shs(view.attrs)
            shape, own = required(calibration, "flats")["dark"].shape, view["signal"].shape[1:]
            if (tile := current_tile()) and tile.image[0] > 1:
                own = (tile.image[0], *own[1:])
            elif len(rows := rows_of(view)) <= rows[-1] < shape[0]:  # the rows on which a chunked run is scored
                own = (shape[0], *own[1:])
            if shape != own:
                raise InputError(
                    f"the flats have the shape {shape}, and the {name}'s frames {own}", "Take both with one instrument."
                )
        return {name: view.assign_attrs(flat_fielded=1) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        flats, done = calibration["flats"], {}
        flat = _Flat(flats)
        arm_a, arm_b, dark = (np.atleast_2d(flats[each].values) for each in ("arm_a", "arm_b", "dark"))
        lamp = arm_a + arm_b - 2 * dark
        for name, view in views.items():
            own = flat.applied(view)
            whole = gathered(rows_of(view), partial(_by_row, flat, view, own))
            rows = whole["row"]
            both = flat.both[rows][~flat.bad[rows]].mean()
            noise = _flats_noise(flats, whole["level"] / both, whole["level_variance"] / both**2)
            found = finding((), noise, view["signal"].attrs["units"], "the flats' noise, as that of a sample")
            done[name] = flat.with_figures(own, rows).assign(flats_noise=found)
            if (tile := current_tile()) and tile.y.start:  # the first tile has judged the whole frame
                continue
            if name == names.SCENE:
                if (share := float(flat.bad[rows].mean())) > 0.05:
                    warn(f"flat_field: {share:.0%} of the pixels are bad, and their interpolated values are uncertain.")
                check_dark(own, dark, float(np.median(lamp)))
            patterns = np.array([lamp, dark])[:, rows]
            usual = np.median(patterns, axis=(1, 2), keepdims=True)
            check_flat(name, own, whole, np.where(flat.bad[rows], usual, patterns))
        return done


@register("average_rows")
class AverageRows(RawStep):
    """Averages the rows of each frame into one interferogram, leaving out bad pixels."""

    before = (*RawStep.before, "rows")
    gives = ("rows",)
    tiled = True

    def outline(self, views: Views, calibration: Views) -> Views:
        attrs = views[names.SCENE].attrs
        require_shs(attrs)
        if attrs.get("cross_tilt"):
            raise InputError("the fringes are tilted, and would average away", "Use `unfold` in its place.")
        if attrs.get("imaging"):
            raise InputError("each row sees its own part of the scene", "Remove this step, or set `imaging: false`.")
        return {name: rows_averaged(view, outline=True) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        for name, view in views.items():
            check_rows(name, view)
        return {name: rows_averaged(view) for name, view in views.items()}


@register("unfold")
class Unfold(RawStep):
    """Separates the two sides of Littrow in frames with a cross-tilt, by the sense in which their fringes turn.

    At each fringe frequency it fits both to the rows. The result is one interferogram for each frame, of twice as
    many samples, whose zero frequency lies a Nyquist width below Littrow.
    """

    before = (*RawStep.before, "rows")
    gives = ("rows",)
    tiled = True

    def outline(self, views: Views, calibration: Views) -> Views:
        require_shs(views[names.SCENE].attrs)
        if not views[names.SCENE].attrs.get("cross_tilt"):
            raise InputError("the fringes are not tilted", "Give the instrument a `cross_tilt`, or use `average_rows`.")
        return {name: unfolded(view, outline=True) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        return {name: unfolded(view, judged_as=name) for name, view in views.items()}
