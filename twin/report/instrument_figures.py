"""The interferogram, the phase, the line shape and the noise."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import Array
from twin.core.names import WAVENUMBER
from twin.measurement.display import Display
from twin.measurement.tree import group
from twin.metrics.trial import binned
from twin.report.canvas import DOTS, GHOST, INK, WAVENUMBER_LABEL, colour, draw, label, legend, panels, picture
from twin.report.figures import Picture, in_report
from twin.report.quantities import position_text
from twin.report.spectrum_figures import first_channel
from twin.report.summary import pipeline_spectra, scores_with

BURST_FRINGES = 8


@in_report(40)
def interferogram_figure(tree: xr.DataTree) -> Iterator[Picture]:
    signal = group(tree, "raw")["signal"]
    if "opd" not in signal.dims:
        return
    opd, kept = signal["opd"].values, "as recorded"
    if signal.dtype.kind == "c":
        signal, kept = signal.real.assign_attrs(signal.attrs), "after filtering and decimation: its real part"
    signal = signal.isel(
        {dim: size // 2 if dim in ("y", "x") else 0 for dim, size in signal.sizes.items() if dim not in ("scan", "opd")}
    )
    directions = signal["direction"].values if "direction" in signal.coords else np.ones(1)
    scans = {
        name: int(np.argmax(directions == sign))
        for name, sign in (("forward", 1), ("backward", -1))
        if sign in directions
    }
    curves = {name: np.atleast_2d(signal.values)[scan] for name, scan in scans.items()}
    first = next(iter(curves.values()))
    excursion = np.abs(first - first.mean())
    lasting = np.convolve(np.minimum(excursion[:-1], excursion[1:]), np.ones(9), "same")  # unlike a bad pixel's
    centre = opd[lasting.argmax()] if excursion.max() > 4 * first.std() else 0.0
    centre, part = (centre, "the centre burst") if opd[0] <= 0 <= opd[-1] else (opd.mean(), "the middle, enlarged")
    reach = max(BURST_FRINGES / np.mean(group(tree, "raw").attrs["band"]), 20 * (opd[1] - opd[0]))
    figure, axes = panels((2.3,), (1.25, 1), sharey=True)
    draw(axes[0, 0], opd, first, color=colour(0), linewidth=0.7)
    for index, (name, values) in enumerate(curves.items()):
        draw(axes[0, 1], 1e4 * opd, values, color=colour(index), marker=".", markersize=3, label=name)
    axes[0, 0].set(xlabel="Optical path difference (cm)", ylabel=label("Signal", signal.attrs["units"]))
    ends = 1e4 * np.clip([centre - reach, centre + reach], opd.min(), opd.max())
    axes[0, 1].set(xlabel="Optical path difference (µm)", title=part, xlim=np.sort(ends))
    if len(curves) > 1:
        legend(axes[0, 1])
    yield picture(figure, "Interferogram", f"The first scan of the scene, {kept}.")


def _unwrapped(phase: Array, weight: Array) -> Array:
    """The unwrapped phase, only where there is light; within ±π where it is brightest."""
    lit = np.flatnonzero(weight > 0.02 * np.nanmax(weight, initial=0))
    result = np.full(len(phase), np.nan)
    if lit.size:
        result[lit] = np.unwrap(phase[lit])
        result -= 2 * np.pi * np.round(result[np.nanargmax(weight)] / (2 * np.pi))
    return result


def _true_phase(tree: xr.DataTree, wavenumber: Array) -> Array:
    """The true phase of the scans in the first one's direction, with their ZPD shifts."""
    truth, raw = group(tree, "truth"), group(tree, "raw")
    directions = raw["direction"].values if "direction" in raw.coords else np.ones(truth.sizes["scan"], int)
    shifts = truth["zpd"].values[directions == directions[0]]
    shifts = shifts[:: 1 + len(shifts) // 256, None]
    phase = np.interp(wavenumber, truth["wavenumber"], truth["phase"].sel(direction=directions[0]))
    return np.asarray(phase + np.angle(np.exp(-2j * np.pi * shifts * wavenumber).mean(axis=0)))


@in_report(50)
def phase_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if group(tree, "raw").attrs.get("heterodyne"):  # its phase is a surface, which has its own figure
        return
    figure, ((axes,),) = panels((2.1,))
    for index, (name, spectra) in enumerate(pipeline_spectra(tree).items()):
        wavenumber = spectra["wavenumber"].values
        weight = np.hypot(first_channel(spectra["spectrum"]), first_channel(spectra["imaginary"]))
        if index == 0 and "truth" in tree.children:
            truth = _unwrapped(_true_phase(tree, wavenumber), weight)
            draw(axes, wavenumber, truth, color=GHOST, linewidth=3, label="truth")
        for variable, suffix, dashes in (("phase", "", "-"), ("phase_backward", ", backward", "--")):
            if variable in spectra:
                phase = _unwrapped(first_channel(spectra[variable]), weight)
                draw(axes, wavenumber, phase, color=colour(index), linewidth=0.8, linestyle=dashes, label=name + suffix)
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    axes.set(xlabel=WAVENUMBER_LABEL, ylabel="Phase (rad)", ylim=(min(low, middle - 1e-3), max(high, middle + 1e-3)))
    legend(axes)
    caption = (
        "The phase about the nominal zero path difference, averaged over the scans of one direction. It is shown where "
        "the spectrum exceeds 2 % of its peak."
    )
    yield picture(figure, "Phase", caption)


@in_report(60)
def line_shape_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if not (scores := scores_with(tree, "resolution", "line_shape")):
        return
    figure, ((linear, logarithmic),) = panels((2.3,), (1, 1))
    display = Display.of(tree)

    def show(score: xr.Dataset, variable: str, **style: object) -> None:
        offset, values, peak = score["offset"].values, score[variable].values, float(score["ideal"].max())
        near, line = np.abs(offset - offset.mean()) <= 3.5 * float(score["fwhm"]), float(score["wavenumber"])
        x = offset if display.axis == WAVENUMBER else display.x(line + offset) - display.x(line)
        draw(linear, x[near], values[near] / display.spectral_axis.stretch(line), **style)
        draw(logarithmic, x, 10 * np.log10(np.maximum(np.abs(values) / peak, 1e-6)), **style)

    ideal_widths: set[float] = set()
    for index, name, score in scores:
        if (width := float(score["theory"])) not in ideal_widths:
            show(score, "ideal", color=GHOST, linewidth=3, zorder=1.5, label=None if ideal_widths else "ideal")
            ideal_widths.add(width)
        show(score, "line_shape", color=colour(index), label=name)
    unit = display.spectral_axis.unit
    linear.set(xlabel=label("Offset from the line", unit))
    linear.set(ylabel=label("Line shape", "cm" if unit == WAVENUMBER else f"1/{unit}"))
    logarithmic.set(xlabel=label("Offset from the line", unit), ylabel="Size over the ideal peak (dB)")
    legend(linear)
    place = position_text(display, float(score["wavenumber"]))
    caption = f"The response of the instrument and the pipeline to a faint line of zero width at {place}."
    yield picture(figure, "Line shape", caption)


@in_report(70)
def noise_figure(tree: xr.DataTree) -> Iterator[Picture]:
    scores, display = scores_with(tree, "snr", "noise"), Display.of(tree)
    for unit in dict.fromkeys(score["noise"].attrs["units"] for _, _, score in scores):
        figure, ((axes,),) = panels((2.0,))
        theory_label: str | None = "predicted"
        for index, name, score in scores:
            if score["noise"].attrs["units"] == unit:
                wavenumber, both = score["wavenumber"].values, score[["noise", "noise_theory"]].to_dataarray().values
                (noise, theory), shown = display.y(wavenumber, both, unit, difference=True)
                draw(axes, *binned(wavenumber, noise), color=colour(index), label=name, **DOTS)
                draw(axes, wavenumber, theory, color=INK, linewidth=0.8, label=theory_label)
                theory_label = None
        axes.set(xlabel=WAVENUMBER_LABEL, ylabel=label("Noise", shown), ylim=(0, 1.25 * axes.get_ylim()[1]))
        legend(axes)
        caption = "The scatter of the spectrum between repeated measurements, as rms over 60 bins."
        yield picture(figure, "Noise", caption)
