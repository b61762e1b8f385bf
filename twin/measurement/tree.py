"""What a measurement is: a tree of `raw`, `views/NAME` and `calibration/NAME`, simulated or read alike."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names, warn
from twin.core.arrays import is_monotonic
from twin.core.version import RESULT_FORMAT, __version__
from twin.measurement.attributes import PIPELINE
from twin.measurement.complex_signal import as_real
from twin.measurement.on_disk import records_at
from twin.measurement.stack import Stack, first_index
from twin.numerics.burst import find_burst
from twin.numerics.clipping import clipped_samples
from twin.numerics.fourier import even_step

MIN_SAMPLES = 8
LARGEST = 1e100  # of a sample, so that its square is a number too

DIRECTION_ATTRS = names.attrs("1", "+1 forward, -1 backward")
USUAL_DIMS = {1: (), 2: ("scan",), 3: ("y", "x"), 4: ("scan", "y", "x")}
"""The axes besides the path, by an array's number of dimensions."""


def interferograms(
    signal: Array,
    dims: Sequence[str],
    opd: Array,
    *,
    units: str,
    band: tuple[float, float],
    max_opd: float,
    direction: Array | None = None,
) -> xr.Dataset:
    """Build the dataset of one view, in a reader or in an instrument type's `package`.

    For your own arrays, `from_arrays` is simpler, and it checks them.

    Parameters
    ----------
    signal : numpy.ndarray
        The samples, in `units`. The last axis runs along `opd`.
    dims : list of str
        The names of the other axes: some of `channel`, `scan`, `time`, `y` and `x`, in that order.
    opd : numpy.ndarray
        The optical path difference of each sample in cm, with zero at the nominal ZPD. If it falls, it is reversed
        together with the signal.
    units : str
        The unit of the signal.
    band : tuple of float
        The lowest and the highest wavenumber, in cm⁻¹.
    max_opd : float
        The largest optical path difference, in cm.
    direction : numpy.ndarray, optional
        +1 (forward) or −1 (backward) for each scan. By default all scans run forward.

    Returns
    -------
    xarray.Dataset
        It holds the variable `signal`, and the attributes `band` and `max_opd`.

    Examples
    --------
    >>> opd = np.linspace(-0.01, 0.01, 201)
    >>> view = twin.interferograms(np.ones((2, 201)), ["scan"], opd, units="V", band=(600, 4000), max_opd=0.01)
    >>> view["signal"].dims
    ('scan', 'opd')
    """
    if len(opd) and opd[0] > opd[-1]:
        opd, signal = opd[::-1], signal[..., ::-1]
    sizes = dict(zip(dims, signal.shape, strict=False))
    coords: dict[str, Any] = {dim: (dim, np.arange(size), names.attrs("1", dim)) for dim, size in sizes.items()}
    coords["opd"] = ("opd", opd, names.OPD_ATTRS)
    if "scan" in sizes:
        coords["direction"] = ("scan", np.ones(sizes["scan"], int) if direction is None else direction, DIRECTION_ATTRS)
    return xr.Dataset(
        {"signal": ((*dims, "opd"), signal, names.attrs(units, "detector signal"))},
        coords,
        {"band": np.array(band, float), "max_opd": float(max_opd)},
    )


def measurement_tree(
    raw: xr.Dataset, pipeline: Sequence[Any] | None, groups: Mapping[str, xr.Dataset] | None = None, **attrs: Any
) -> xr.DataTree:
    """Build a measurement from the datasets of its views, as a reader returns it.

    Parameters
    ----------
    raw : xarray.Dataset
        The view of the scene, as `interferograms` builds it.
    pipeline : list or None
        The recommended steps, as a scenario writes them. None leaves the choice to `standard_pipeline`.
    groups : dict of xarray.Dataset, optional
        Further groups by their path, such as "views/background" or "calibration/dark".
    **attrs
        Attributes of the whole measurement, such as its `name`.

    Returns
    -------
    xarray.DataTree
        The measurement, which `process` and `evaluate` take.

    Examples
    --------
    >>> opd = np.linspace(-0.01, 0.01, 201)
    >>> view = twin.interferograms(np.ones(201), [], opd, units="V", band=(600, 4000), max_opd=0.01)
    >>> list(twin.measurement_tree(view, None, {"views/background": view}).children)
    ['raw', 'views']
    """
    root = xr.Dataset(attrs={"twin_format": RESULT_FORMAT, "twin_version": __version__, **attrs})
    if pipeline is not None:
        raw = raw.assign_attrs(**PIPELINE.holding(list(pipeline)))
    return xr.DataTree.from_dict({"/": root, "raw": raw, **(groups or {})})


@contextmanager
def used_once(tree: xr.DataTree) -> Iterator[xr.DataTree]:
    """Takes the `tree` apart afterwards. Its nodes refer to each other, so Python would keep their arrays for long."""
    try:
        yield tree
    finally:
        for node in list(tree.subtree):
            node.children = {}


def group(tree: xr.DataTree, path: str) -> xr.Dataset:
    node = tree[path]
    assert isinstance(node, xr.DataTree)
    return node.to_dataset()


def groups_of(tree: xr.DataTree, *, truth: bool = True) -> dict[str, xr.Dataset]:
    """Each group of `tree` by its path, as `DataTree.from_dict` takes them. `truth=False` leaves `/truth` out."""
    nodes = (node for node in tree.subtree if truth or not node.path.startswith("/truth"))
    return {node.path: node.to_dataset(inherit=False) for node in nodes}


def with_raw(measurement: xr.DataTree, raw: xr.Dataset) -> xr.DataTree:
    """With other records of the scene. The truth of a simulation holds only for those that it made."""
    return xr.DataTree.from_dict(groups_of(measurement, truth=False) | {"/raw": raw})


def children(measurement: xr.DataTree, parent: str) -> dict[str, xr.Dataset]:
    """The datasets under `views` or `calibration`."""
    if parent not in measurement.children:
        return {}
    return {name: node.to_dataset() for name, node in measurement.children[parent].children.items()}


def with_coadded(view: xr.Dataset, scans: object) -> xr.Dataset:
    """With the number of scans that the instrument averaged into each record, if a file states a sensible one."""
    is_count = str(scans).isascii() and str(scans).isdecimal() and len(str(scans)) < 8 and int(str(scans)) > 0
    return view.assign_attrs(coadded=int(str(scans))) if is_count else view


def with_times(view: xr.Dataset, seconds: Array) -> xr.Dataset:
    """With the time of each record of a series, or else of each scan, which a later `series` takes over."""
    dim = "time" if "time" in view.dims else "scan"
    described = names.attrs("s", "time that the file states") | {"series": 1}
    return view.assign_coords(time=(dim, np.asarray(seconds, float), described))


def is_series(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether these are measured records that were kept apart along `time`, so that no output may average them."""
    return "time" in data.dims and bool(data["time"].attrs.get("series"))


def with_band(measurement: xr.DataTree, band: tuple[float, float]) -> xr.DataTree:
    """The measurement with another band, which also says in which Nyquist zone the light lies."""
    nodes = {path: data.copy() for path, data in groups_of(measurement, truth=False).items()}
    for path, view in nodes.items():
        if path != "/raw" and not path.startswith("/views/"):
            continue
        if "span" in view.attrs and not view.attrs["span"][0] <= band[0] < band[1] <= view.attrs["span"][1]:
            low, high = view.attrs["span"]
            raise InputError(
                "it reaches beyond the band of the instrument", f"Give a part of that band, {low:g}–{high:g} cm^-1."
            )
        if "opd" in view.coords and "heterodyne" not in view.attrs and (step := even_step(view["opd"].values)):
            require_one_zone(band, step, undersampled=True)
        view.attrs["band"] = np.array(band, float)
    if steps := PIPELINE.of(nodes["/raw"]):
        for step in steps:  # the vendor's grid gives way
            if isinstance(step, dict) and (step.get("transform") or {}).pop("grid", None):
                step["transform"]["zero_fill"] = 2
        nodes["/raw"].attrs.update(PIPELINE.holding(steps))
    return xr.DataTree.from_dict(nodes)


def dead_pixels(marks: Array, shape: tuple[int, int]) -> xr.Dataset:
    """From a frame that is zero where the detector works."""
    if marks.shape != shape:
        raise InputError(
            f"it has the shape {marks.shape}, and the detector {shape}", "Give one frame: 1 where dead, and else 0."
        )
    described = names.attrs("1", "1 for an element that does not respond")
    return xr.Dataset({"dead": (("y", "x"), (marks != 0).astype(np.int8), described)})


def standard_pipeline(views: Sequence[str]) -> list[Any]:
    """Return the usual processing of scanned interferograms.

    Parameters
    ----------
    views : list of str
        The names of the views beside the scene. With `hot` and `cold`, the pipeline calibrates instead of using Mertz's
        phase correction. With `background`, it ends in `ratio`.

    Returns
    -------
    list
        The steps, as a scenario writes them.

    Examples
    --------
    >>> twin.standard_pipeline(["background"])
    ['remove_baseline', 'find_zpd', 'mertz', 'apodize', {'transform': {'zero_fill': 4}}, 'coadd', 'ratio']
    """
    if {"hot", "cold"} <= set(views):
        calibrated = ["remove_baseline", "apodize", {"transform": {"zero_fill": 4}}, "coadd", "calibrate"]
        return [*calibrated, "ratio"] if "background" in views else calibrated
    steps: list[Any] = ["remove_baseline", "find_zpd", "mertz", "apodize", {"transform": {"zero_fill": 4}}, "coadd"]
    return [*steps, "ratio"] if "background" in views else steps


def checked_signal(given: Any, least: int = MIN_SAMPLES, *, or_complex: bool = False) -> Array:
    try:
        signal: Any = given if isinstance(given, Stack) else np.asarray(given)
    except ValueError:
        raise InputError("the scans differ in length", "Cut them to one length.") from None
    if signal.dtype.kind == "c" and or_complex:
        real, imaginary = checked_signal(signal.real, least), checked_signal(signal.imag, least)
        return cast(Array, signal) if imaginary.any() else real
    if signal.dtype.kind == "c":
        raise InputError(
            f"the numbers are complex ({signal.dtype}), and only a scan with even steps of the path may be",
            "Give it with --opd-step, and without an instrument or a reference laser.",
        )
    if signal.dtype.kind not in "fiu" or signal.ndim == 0:
        raise InputError(f"this is not an array of real numbers, but of {signal.dtype}", "Give the detector's signal.")
    if signal.shape[-1] < least or signal.size == 0:
        raise InputError(
            f"an array of shape {signal.shape} holds no interferogram",
            f"The last axis must run along the path, and have at least {MIN_SAMPLES} samples.",
        )
    if signal.dtype.kind == "f" and not -LARGEST < float(signal.min()) <= float(signal.max()) < LARGEST:
        index = first_index(signal, lambda values: ~(np.abs(values) < np.float64(LARGEST)))
        cause = "far too large" if np.isfinite(signal[index]) else "not finite"
        raise InputError(
            f"the sample at {index}, counted from 0, is {cause}",
            "Put in the right number, or remove the whole scan. Far from the centre burst, the mean of the two "
            "neighbours will do. Do not remove the sample alone: the later ones would shift.",
        )
    return cast(Array, signal)


def warn_if_clipped(view: xr.Dataset, name: str) -> None:
    """Warn if a measured view is saturated. Some records, spread through it, are examined."""
    signal = view["signal"]
    if signal.dims[-1] != "opd":
        return
    places = np.unique(np.linspace(0, signal.size // signal.shape[-1] - 1, 16).astype(int))
    if count := max(map(clipped_samples, records_at(signal.variable, places))):
        warn(
            f"The centre burst of {name} has a flat top of {count} samples: the detector or the digitiser was "
            "saturated, so the spectrum is distorted. Measure with less light or gain."
        )


def nyquist_zone(band: tuple[float, float], opd_step: float) -> int:
    """How many times the middle of the band is folded by the sampling."""
    return int((band[0] + band[1]) * opd_step)


def require_one_zone(band: tuple[float, float], opd_step: float, *, undersampled: bool) -> None:
    """Raise if two wavenumbers of the band would give the same samples."""
    nyquist = 1 / (2 * opd_step)
    zone = nyquist_zone(band, opd_step)
    inside = zone * nyquist <= band[0] * (1 + 1e-9) and band[1] <= (zone + 1) * nyquist * (1 + 1e-9)
    if inside and (zone == 0 or undersampled):
        return
    raise InputError(
        f"the band {band[0]:g}–{band[1]:g} cm^-1 is aliased: a step of {opd_step * 1e4:g} um has its "
        f"Nyquist limit at {nyquist:g} cm^-1",
        f"Narrow the band, or measure with a step of at most {1e4 / (2 * band[1]):.4g} um."
        + (" If it is meant to lie in a higher Nyquist zone, set `undersampled: true`." if inside else ""),
    )


def burst_index(signal: Array, band: tuple[float, float], opd_step: float, nominal: float) -> Array:
    """Each row's centre burst to the nearest sample, or NaN."""
    return find_burst(signal.astype(float, copy=False), nominal, 2 / ((band[0] + band[1]) * opd_step), subsample=False)


def from_samples(
    signal: Array,
    dims: Sequence[str],
    *,
    opd: Array | None = None,
    opd_step: float | None = None,
    zpd: float | None = None,
    band: tuple[float, float] | None = None,
    units: str = "1",
    direction: Array | None = None,
) -> xr.Dataset:
    """A view from samples and their path: given for each, or by a step and the index of the ZPD (default: found)."""
    size = signal.shape[-1]
    if opd is not None:
        if opd.shape != (size,) or not is_monotonic(opd):
            raise InputError(
                f"the path is not {size} values that only rise or only fall",
                "Give one for each sample of one scan.",
                keys=("opd",),
            )
        opd_step = abs(float(opd[-1]) - float(opd[0])) / (size - 1)
    elif opd_step is None:
        raise InputError(
            "the path step between samples is not known",
            "Give it with --opd-step (in Python, `opd_step`), such as '0.3164 um': the change of the optical path "
            "difference, which is twice the mirror's travel. Or give --reference and --laser, or --instrument.",
        )
    if signal.dtype.kind == "c":
        return _from_complex(signal, dims, opd, opd_step, zpd, band, units=units, direction=direction)
    band = band or (0.0, 1 / (2 * opd_step))
    if opd is None or even_step(opd):
        require_one_zone(band, opd_step, undersampled=True)
    if zpd is not None and not 0 <= zpd <= size - 1:
        raise InputError(f"{zpd:g} is not within the record", f"Give an index from 0 to {size - 1}.", keys=("zpd",))
    if opd is None or opd[0] * opd[-1] >= 0 or zpd is not None:
        opd = opd_step * np.arange(size) if opd is None else opd
        if zpd is None:
            found = burst_index(signal.reshape(-1, size)[:16], band, opd_step, size // 2)
            zpd = size // 2 if np.isnan(found).all() else round(float(np.nanmedian(found)))
        opd = opd - np.interp(zpd, np.arange(size), opd)
    if opd[0] > opd[-1]:
        opd, signal = opd[::-1], signal[..., ::-1]
    if is_turned := opd[-1] < -0.8 * opd[0] and direction is None:  # the long side came first
        opd, signal = -opd[::-1], signal[..., ::-1]
    max_opd = max(-opd[0], opd[-1])
    view = interferograms(signal, dims, opd, units=units, band=band, max_opd=max_opd, direction=direction)
    return view if zpd is None else view.assign_attrs(zpd_index=zpd, turned=int(is_turned))


def zpd_sample(view: xr.Dataset) -> float | None:
    """The ZPD of a `view` from `from_samples`, as an index of the samples that were given. None if `opd` placed it."""
    return view.attrs["zpd_index"] / view.attrs.get("oversampled", 1) if "zpd_index" in view.attrs else None


def _from_complex(
    signal: Array,
    dims: Sequence[str],
    opd: Array | None,
    step: float,
    zpd: float | None,
    band: tuple[float, float] | None,
    **rest: Any,
) -> xr.Dataset:
    if opd is not None and opd[0] > opd[-1]:
        opd, signal, zpd = opd[::-1], signal[..., ::-1], None if zpd is None else len(opd) - 1 - zpd
    if opd is not None and not even_step(opd):
        raise InputError("a complex signal needs even steps of the path", "Resample it, or give its real part.")
    real, factor, span = as_real(signal, step, band)
    finer = None if opd is None else np.linspace(opd[0], opd[-1], real.shape[-1])
    zpd = None if zpd is None else factor * zpd
    view = from_samples(real, dims, opd=finer, opd_step=step / factor, zpd=zpd, band=band or span, **rest)
    return view.assign_attrs(span=np.array([span[0] * (1 - 1e-9), span[1] * (1 + 1e-9)]), oversampled=factor)
