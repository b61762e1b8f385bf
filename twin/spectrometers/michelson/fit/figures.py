"""The figures of a twin against its measurement."""

from collections.abc import Iterator

import numpy as np

from twin.core.names import SPECTRAL_RADIANCE, per_wavenumber
from twin.report.canvas import DOTS, GHOST, INK, WAVENUMBER_LABEL, colour, draw, label, legend, panels, picture
from twin.report.figures import Picture
from twin.spectrometers.michelson.fit.causes.emission import Emission
from twin.spectrometers.michelson.fit.causes.noise_model import NoiseModel
from twin.spectrometers.michelson.fit.comparison import SMOOTH, Comparison, Pair
from twin.spectrometers.michelson.fit.procedure import Twin
from twin.spectrometers.michelson.fit.scans import WAYS, in_band


def _overlay(pair: Pair, axis: str, values: str, title: str, caption: str, model: str = "twin") -> Picture:
    figure, axes = panels((2.4, 0.9), sharex=True)
    draw(axes[0, 0], pair.axis, pair.measured, color=GHOST, linewidth=2.2, label="measured")
    draw(axes[0, 0], pair.axis, pair.twin, color=colour(0), linewidth=0.7, label=model)
    draw(axes[1, 0], pair.axis, 100 * pair.error, color=INK, linewidth=0.6)
    axes[0, 0].set(ylabel=values)
    axes[1, 0].set(xlabel=axis, ylabel="Error (%)")
    legend(axes[0, 0])
    return picture(figure, title, f"{caption} Below: the {model} minus the measurement, relative to the peak.")


def _bursts(twin: Twin, comparison: Comparison) -> Picture:
    figure, axes = panels((2.2, 0.9), (1,) * len(comparison.bursts), sharex="col", sharey="row")
    for (top, bottom), (sign, pair) in zip(axes.T, comparison.bursts.items(), strict=True):
        size = np.abs(pair.measured)
        reach = max(2 * np.abs(np.flatnonzero(size > 0.1 * size.max()) - size.argmax()).max(), 40)
        near = slice(max(size.argmax() - reach, 0), size.argmax() + reach + 1)
        opd, style = 1e4 * pair.axis[near], {"color": INK, "linestyle": "", "marker": ".", "markersize": 3.5}
        draw(top, opd, pair.twin[near], color=colour(0), label="twin")
        draw(top, opd, pair.measured[near], label="measured", **style)
        draw(bottom, opd, 100 * pair.error[near], color=INK, linewidth=0.7)
        top.set(title=WAYS[sign])
        bottom.set(xlabel="Optical path difference (µm)")
    axes[0, 0].set(ylabel=label("Signal", twin.analysis.scans.units))
    axes[1, 0].set(ylabel="Error (%)")
    legend(axes[0, 0])
    caption = "The fringes of the first scan. Below: the twin minus the measurement, relative to the peak."
    return picture(figure, "Centre burst", caption)


def _noise(pair: Pair, units: str, held_out: bool) -> Picture:
    figure, axes = panels((2.2,))
    draw(axes[0, 0], pair.axis, pair.twin, color=colour(0), label="twin")
    draw(axes[0, 0], pair.axis, pair.measured, color=INK, linestyle="", marker="o", markersize=4, label="measured")
    axes[0, 0].set(xlabel=WAVENUMBER_LABEL, ylabel=label("Noise", units), xmargin=0.02)
    axes[0, 0].set_ylim(0, 1.15 * max(pair.twin.max(), pair.measured.max()))
    legend(axes[0, 0])
    seen = "The fit saw one direction only, so this is a prediction." if held_out else "The fit saw these scans."
    caption = f"In one record's spectrum: the differences between scans, less what is slower than {SMOOTH} "
    return picture(figure, "Noise", f"{caption}resolution elements. {seen}")


def _phase(twin: Twin) -> Picture:
    analysis, (figure, axes) = twin.analysis, panels((2.0, 0.9), sharex=True)
    bursts, scans = analysis.bursts, analysis.scans
    wavenumber = bursts.wavenumber
    shown = analysis.lit & in_band(wavenumber, analysis.band)
    bright = bursts.modulus > 0.02 * bursts.modulus[shown].max()
    offset = scans.step * twin.findings.applied("zpd_drift.offset")
    for index, (sign, phase) in enumerate(analysis.phases.items()):
        corrected = analysis.corrected_bursts(scans.direction == sign).mean(axis=0)
        left = np.angle(bursts.smoothed(corrected) ** 2) / 2  # a negative spectrum counts as real
        curve = phase(wavenumber) + 2 * np.pi * wavenumber * offset
        curve -= 2 * np.pi * np.round(np.median(curve[shown]) / (2 * np.pi))
        draw(axes[0, 0], wavenumber, np.where(shown, curve, np.nan), color=colour(index), label=WAYS[sign])
        draw(axes[1, 0], wavenumber, np.where(shown & bright, 1e3 * left, np.nan), color=colour(index), linewidth=0.6)
    axes[0, 0].set(ylabel="Phase (rad)")
    axes[1, 0].set(xlabel=WAVENUMBER_LABEL, ylabel="Left (mrad)", xlim=analysis.band)
    legend(axes[0, 0])
    return picture(
        figure, "Phase", "The fitted curve, without the ZPD's offset. Below: the residual where the light is bright."
    )


def _drift(twin: Twin) -> Picture:
    scans, (figure, axes) = twin.analysis.scans, panels((1.8,))
    line = scans.number * twin.findings.applied("zpd_drift.per_scan")
    draw(axes[0, 0], scans.number, line, color=colour(0), label="twin")
    places = twin.analysis.drift.shifts / scans.step
    draw(axes[0, 0], scans.number, places, color=INK, label="measured", **DOTS)
    axes[0, 0].set(xlabel="Scan", ylabel="Shift (samples)", xmargin=0.02)
    axes[0, 0].locator_params("x", integer=True)
    legend(axes[0, 0])
    return picture(figure, "ZPD", "The position of each scan's centre burst, relative to the fitted offset.")


def _response(twin: Twin) -> Picture:
    table, (figure, axes) = twin.tables["response"], panels((2.0,))
    inside = in_band(table.wavenumber, twin.analysis.band)
    draw(axes[0, 0], table.wavenumber[inside], table.values[inside], color=colour(0))
    axes[0, 0].set(xlabel=WAVENUMBER_LABEL, ylabel="Response")
    axes[0, 0].set_ylim(bottom=min(0, table.values[inside].min()), top=1.1 * table.values[inside].max())
    return picture(figure, "Response", f"The signal in {twin.analysis.scans.units} per W/(m² sr) of the stated source.")


def _causes(model: NoiseModel, band: tuple[float, float], units: str) -> Picture:
    split = model.noise.split
    figure, axes = panels((2.3,), (1,) if split.reason else (1.3, 1))
    for index, level in enumerate(model.levels[:7]):
        inside, name = level.noise.bins_in(band), level.name + f", {level.speed:.3g} × the speed" * (level.speed != 1)
        rms = np.sqrt(level.noise.power[inside])
        draw(axes[0, 0], level.noise.wavenumber[inside], rms, color=colour(index), marker=".", label=name)
    axes[0, 0].set(xlabel=WAVENUMBER_LABEL, ylabel=label("Noise", units), xlim=band)
    axes[0, 0].set_ylim(0, 1.3 * axes[0, 0].get_ylim()[1])
    legend(axes[0, 0], ncols=2, loc="upper center")
    caption = "The rms that white noise would need in one sample of one scan, to give what is found at each wavenumber."
    if split.reason:
        return picture(figure, "Noise in a sample", caption)
    ratios = np.linspace(0, 1.5 * split.levels.max(), 100)
    draw(axes[0, 1], ratios, np.sqrt(split.variance(ratios * split.reference)), color=INK, label="twin")
    for power, name, style in zip(range(3), ("detector", "photons", "source"), (":", "--", "-."), strict=True):
        if split.terms[power] and split.terms[1:].any():
            draw(
                axes[0, 1], ratios, np.sqrt(split.terms[power] * ratios**power), color=INK, linestyle=style, label=name
            )
    for index, level in enumerate(model.levels):
        if level.speed == 1:
            variance, doubt = level.variance(band)
            place, rms = level.light / split.reference, np.sqrt(variance)
            axes[0, 1].errorbar(place, rms, doubt / rms, color=colour(index), clip_on=False, **DOTS)
    axes[0, 1].set(xlabel="Light relative to the first view", ylim=(0, 1.15 * axes[0, 1].get_ylim()[1]))
    axes[0, 1].legend(loc="upper left")
    return picture(
        figure,
        "Noise by cause",
        f"Left: {caption[0].lower()}{caption[1:]} Right: its mean, with bars of two uncertainties.",
    )


def _emission(emission: Emission) -> Picture:
    figure, axes = panels((2.0,))
    draw(axes[0, 0], emission.wavenumber, emission.radiance.real, color=colour(0), label="in phase with the scene")
    draw(axes[0, 0], emission.wavenumber, emission.radiance.imag, color=colour(1), label="a quarter turn ahead")
    axes[0, 0].set(xlabel=WAVENUMBER_LABEL, ylabel=label("Radiance", SPECTRAL_RADIANCE))
    legend(axes[0, 0])
    return picture(figure, "The instrument's own emission", "It is shown as an equivalent radiance at the entrance.")


def figures(twin: Twin, comparison: Comparison) -> Iterator[Picture]:
    units = per_wavenumber(twin.analysis.scans.units)
    if comparison.bursts:
        yield _bursts(twin, comparison)
    caption = "The measurement and the twin without noise, through the pipeline of scenario.yaml."
    yield _overlay(comparison.spectrum, WAVENUMBER_LABEL, label("Spectrum", units), "Spectrum", caption)
    if comparison.noise is not None:
        yield _noise(comparison.noise, units, comparison.held_out)
    if not twin.includes_source:
        yield _response(twin)
    if twin.noise and (len(twin.noise.levels) > 1 or comparison.noise is None):
        yield _causes(twin.noise, twin.analysis.band, twin.analysis.scans.units)
    if twin.emission:
        yield _emission(twin.emission)
    if comparison.bursts:
        yield _phase(twin)
    if twin.analysis.drift.freedom > 0:
        yield _drift(twin)
    if band := twin.band:
        pair, caption = Pair(band.wavenumber, band.measured, band.model), f"{band.title.replace('^-1', '⁻¹')}."
        yield _overlay(pair, WAVENUMBER_LABEL, label("Spectrum", units), "Lines", caption, "fit")
