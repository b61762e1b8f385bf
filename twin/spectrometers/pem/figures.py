"""A modulator's stream, the drift that was found in its sweeps (half-periods), and spectra over time."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import Array
from twin.io.result_file import pipeline_names
from twin.measurement.display import Display
from twin.measurement.tree import group, is_series
from twin.metrics.noise.prediction import lit
from twin.metrics.trial import NotApplicable, Trial
from twin.models.truth import Truth
from twin.report.canvas import (
    GHOST,
    INK,
    WAVENUMBER_LABEL,
    Picture,
    colour,
    draw,
    label,
    legend,
    panels,
    picture,
    pretty,
)
from twin.report.figures import in_report
from twin.report.quantities import position_text
from twin.report.spectrum_figures import quantity_label

SWEEPS = 3.6  # of the stream that are drawn
ROWS = 500  # of the waterfall
MOST_VALUES = 2e7  # of a reference that is worked out for the figure

_DRIFTS = (
    ("sweep_max_opd", "Largest path difference (µm)", 1e4),
    ("drive_frequency", "Drive frequency (kHz)", 1e-3),
    ("sweep_zpd", "Centre burst (µm)", 1e4),
)


def _clock(times: Array) -> tuple[float, str]:
    """The factor from seconds to a unit that suits the times, and the axis label."""
    factor, unit = (1.0, "s") if times[-1] >= 1 else (1e3, "ms") if times[-1] >= 1e-3 else (1e6, "µs")
    return factor, f"Time ({unit})"


def _timed(tree: xr.DataTree) -> xr.Dataset | None:
    """The pipeline that found out most about the sweeps."""
    timed = [spectra for name in pipeline_names(tree) if "sweep_time" in (spectra := group(tree, name))]
    return max(timed, key=lambda spectra: sum(name in spectra for name, _, _ in _DRIFTS), default=None)


@in_report(40, "pem")
def stream_figure(tree: xr.DataTree) -> Iterator[Picture]:
    raw, spectra = group(tree, "raw"), _timed(tree)
    if spectra is None:
        return
    rate, cuts = raw.attrs["sample_rate"], spectra["sweep_time"].values
    signal = raw["signal"][: int(SWEEPS * rate / (2 * raw.attrs["frequency"]))].values
    time = np.arange(len(signal)) / rate
    figure, ((whole, burst),) = panels((2.3,), (1.5, 1), sharey=True)
    draw(whole, 1e6 * time, signal, color=INK, linewidth=0.6)
    reach = max(4 / (np.mean(raw.attrs["band"]) * 2 * np.pi * raw.attrs["frequency"] * raw.attrs["max_opd"]), 20 / rate)
    for index, cut in enumerate(cuts[cuts < time[-1]]):
        whole.axvline(1e6 * cut, color=colour(index % 2), alpha=0.35, linewidth=3, zorder=1)
        if index < 2:
            near, name = np.abs(time - cut) <= reach, ("forward", "backward")[index]
            nanoseconds = 1e9 * (time[near] - cut)
            draw(burst, nanoseconds, signal[near], color=colour(index), marker=".", markersize=3, label=name)
    whole.set(xlabel="Time (µs)", ylabel=label("Signal", raw["signal"].attrs["units"]))
    burst.set(xlabel="Time from the middle of the sweep (ns)", title="the centre bursts")
    legend(burst)
    caption = "The start of the stream, with the middle of each scan marked. A backward scan mirrors a forward one."
    yield picture(figure, "Stream", caption)


@in_report(45, "pem")
def drift_figure(tree: xr.DataTree) -> Iterator[Picture]:
    spectra = _timed(tree)
    if spectra is None or spectra.sizes["sweep"] < 8:
        return
    times, shown = spectra["sweep_time"].values, [drift for drift in _DRIFTS if drift[0] in spectra]
    factor, time_label = _clock(times)
    figure, (row,) = panels((1.9,), (1,) * len(shown))
    row[0].get_gridspec().update(wspace=0.3)
    figure.subplots_adjust()
    for axes, (name, title, scale) in zip(row, shown, strict=True):
        values = scale * spectra[name].values
        draw(axes, factor * times, values, color=colour(0))
        spare = max(0.1 * np.ptp(values), 0.05 if name == "sweep_zpd" else 2e-4 * values.mean())
        axes.set(xlabel=time_label, title=title, ylim=(values.min() - spare, values.max() + spare))
    yield picture(figure, "The modulator", "The motion in each scan, as measured from the stream.")


def _binned(values: Array) -> Array:
    """At most ROWS means of successive rows."""
    starts = np.arange(0, len(values), -(-len(values) // ROWS))
    return np.asarray((np.add.reduceat(values, starts, dtype=float).T / np.diff(starts, append=len(values))).T)


def _reference(tree: xr.DataTree, spectra: xr.Dataset, variable: str) -> Array | None:
    """As (time, wavenumber), for a simulation."""
    if spectra[variable].size > MOST_VALUES:
        return None
    trial = Trial(tree, (), spectra, Truth.of(tree))
    try:
        reference = trial.reference()
        if variable == "transmittance":
            background = trial.reference("background")
            reference = reference / np.where(lit(background), background, np.nan)
    except NotApplicable:
        return None
    return np.broadcast_to(reference, spectra[variable].shape)


def waterfall(tree: xr.DataTree, name: str) -> Picture:
    spectra = group(tree, name)
    variable = "transmittance" if "transmittance" in spectra else "spectrum"
    wavenumber, times, image = spectra["wavenumber"].values, spectra["time"].values, _binned(spectra[variable].values)
    weight = np.ones(len(wavenumber))
    if variable == "transmittance":
        weight = spectra["background"][0].values
        image = np.where(weight > 1e-2 * np.nanmax(weight), image, np.nan)
    column = int(np.argmax(np.nan_to_num(weight * image.std(axis=0))))
    display, own = Display.of(tree), spectra[variable].attrs["units"]
    image, units = display.y(wavenumber, image, own)
    (factor, time_label), quantity = _clock(times), quantity_label(variable, units, display)
    figure, ((left, right),) = panels((3.4,), (2.6, 1), sharey=True)
    half = (times[1] - times[0]) / 2
    extent = (wavenumber[0], wavenumber[-1], factor * (times[0] - half), factor * (times[-1] + half))
    shown = left.imshow(image, aspect="auto", origin="lower", extent=extent, interpolation="none", cmap="viridis")
    figure.colorbar(shown, ax=left, pad=0.015, fraction=0.04, label=quantity)
    left.plot(
        wavenumber[column], 1.02, marker="v", color=colour(1), transform=left.get_xaxis_transform(), clip_on=False
    )
    left.set(xlabel=WAVENUMBER_LABEL, ylabel=time_label, xlim=extent[:2], ylim=extent[2:])
    left.grid(visible=False)
    if (reference := _reference(tree, spectra, variable)) is not None:
        course = display.y(wavenumber[[column]], _binned(reference[:, column]), own)[0]
        right.plot(course, factor * _binned(times), color=GHOST, linewidth=3, label="reference")
    right.plot(image[:, column], factor * _binned(times), color=colour(1), linewidth=0.8, label=name)
    right.set(xlabel=quantity, title=pretty(f"at {position_text(display, wavenumber[column])}"))
    low, high = right.get_xlim()
    spare = max(0.06 * (high - low), 0.01 * np.nanmax(np.abs(image), initial=1e-300))
    right.set_xlim(low - spare, high + spare)
    right.locator_params(axis="x", nbins=4)
    legend(right)
    rows = "" if len(image) == len(times) else f" Each row is the mean of {-(-len(times) // ROWS)} spectra."
    caption = f"There are {len(times)} spectra. The trace follows the marked wavenumber, where they change most.{rows}"
    return picture(figure, f"Waterfall: {name}", caption)


@in_report(15, "pem")
def waterfall_figures(tree: xr.DataTree) -> Iterator[Picture]:
    spectra = {name: group(tree, name)["spectrum"] for name in pipeline_names(tree)}
    series = [name for name, each in spectra.items() if each.dims == ("time", "wavenumber") and len(each) > 1]
    series = [name for name in series if not is_series(spectra[name])]  # a measured one has a figure of its own
    is_steady = "truth" in tree.children and "course" not in group(tree, "truth")
    yield from (waterfall(tree, name) for name in (series[-1:] if is_steady else series))
