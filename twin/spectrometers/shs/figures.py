"""A spatial heterodyne spectrometer's frames and phase surface, the residuals of test spectra, and the training."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from twin.core import Array, InputError, muted
from twin.core.registry import build_list
from twin.io.result_file import pipeline_names
from twin.measurement.attributes import PIPELINE
from twin.measurement.tree import children, group
from twin.pipeline import RawStep
from twin.pipeline.runner import run_pipeline
from twin.report.canvas import WAVENUMBER_LABEL, Picture, colour, draw, in_report, legend, panels, picture
from twin.report.summary import metric_data, number
from twin.spectrometers.shs.raw_data import stack

ZOOM = 48  # pixels on each side of the middle
PATH_LABEL = "Optical path difference (cm)"


def _image(axes: Axes, values: Array, extent: Any, colours: str, **options: Any) -> None:
    image = axes.imshow(values, colours, aspect="auto", origin="lower", extent=extent, **options)
    axes.grid(visible=False)
    axes.figure.colorbar(image, ax=axes, pad=0.02).outline.set_linewidth(0)


def log_scale(axes: Axes, title: str) -> None:
    axes.set(yscale="log", ylabel=title)
    axes.yaxis.set_major_formatter(lambda value, _: number(value, 1))
    axes.yaxis.set_minor_formatter(NullFormatter())


@in_report(41, "shs")
def frames_figure(tree: xr.DataTree) -> Iterator[Picture]:
    raw, scan = group(tree, "raw"), children(tree, "calibration").get("laser_scan")
    shown = {}
    if raw.sizes.get("y", 1) > 1:
        along = "Row" if raw["y"][-1] < raw.sizes["y"] else "Row of the lattice"
        shown["The scene's first frame", along] = stack(raw.isel(scan=[0]))[0]
    if scan is not None:
        rows = stack(scan)[np.argsort(scan["laser"].values)]
        shown["One row of each frame of the laser scan", "Line, by wavenumber"] = rows[:, rows.shape[1] // 2]
    if not shown:
        return
    figure, axes = panels((1.7,) * len(shown), (1.6, 1), sharex="col", sharey="row")
    for (left, right), ((title, along), values) in zip(axes, shown.items(), strict=True):
        rows, pixels = values.shape
        level = np.abs(values.mean(axis=1, keepdims=True))
        values = values / np.where(level > 0, level, 1)
        first, end = max(pixels // 2 - ZOOM, 0), min(pixels // 2 + ZOOM, pixels)
        low, high = np.percentile(values, [0.5, 99.5])
        _image(left, values, (0, pixels, 0, rows), "gray", vmin=low, vmax=high)
        _image(right, values[:, first:end], (first, end, 0, rows), "gray", interpolation="none")
        left.set_title(title, loc="left")
        left.set_ylabel(along)
    axes[0, 1].set_title("the middle, enlarged")
    for last in axes[-1]:
        last.set_xlabel("Pixel")
    yield picture(figure, "Frames", "The signal as recorded. Each row is divided by its own mean.")


def _measured_surface(tree: xr.DataTree) -> xr.Dataset | None:
    """From a pipeline that measured it, or else from the laser scan."""
    results = [group(tree, name) for name in pipeline_names(tree)]
    for spectra in results:
        if "surface_phase" in spectra:
            return spectra
    with suppress(InputError), muted():
        steps = build_list("step", PIPELINE.of(results[0]))
        first = [step for step in steps if isinstance(step, RawStep)]
        return run_pipeline(tree, [*first, *build_list("step", ["measure_phase", "transform"])])
    return None


@in_report(42, "shs")
def surface_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if (found := _measured_surface(tree)) is None:
        return
    wavenumber, opd = found["surface_wavenumber"].values, found["surface_opd"].values
    phase, visibility = found["surface_phase"].values, found["surface_visibility"].values
    figure, axes = panels((2.5,), (1.45, 1, 1))
    axes[0, 0].get_gridspec().update(wspace=0.26)
    reach = max(np.abs(phase).max(), 0.01)
    _image(axes[0, 0], phase, (*opd[[0, -1]], *wavenumber[[0, -1]]), "RdBu_r", vmin=-reach, vmax=reach)
    for index, row in enumerate(np.linspace(0, len(wavenumber) - 1, 4).round().astype(int)):
        draw(axes[0, 1], opd, phase[row], color=colour(index))
        draw(axes[0, 2], opd, visibility[row], color=colour(index), label=f"{wavenumber[row]:.6g} cm⁻¹")
    axes[0, 0].set_ylabel(WAVENUMBER_LABEL)
    axes[0, 1].set_ylim(-1.05 * reach, 1.05 * reach)
    axes[0, 2].set_ylim(0, 1.1 * max(visibility.max(), 1))
    for each, title in zip(axes[0], ("Phase error (rad)", "Four of its curves (rad)", "Visibility"), strict=True):
        each.set_title(title, loc="left")
        each.set_xlabel(PATH_LABEL)
    legend(axes[0, 2])
    misfit = number(float(found["surface_residual"]), 2)
    caption = f"The surface is fitted to the laser scan. The rms residual is {misfit} of the fringes, with noise."
    yield picture(figure, "Phase surface", f"{caption} The phase is known only up to a constant multiple of 2π.")


@in_report(22, "shs")
def residuals_figure(tree: xr.DataTree) -> Iterator[Picture]:
    scores = {name: metric_data(tree, name).get("residuals") for name in pipeline_names(tree)}
    if all(score is None for score in scores.values()):
        return
    figure, axes = panels((2.6, *[0.62] * sum(score is not None for score in scores.values())), sharex=True)
    below = iter(axes[1:, 0])
    for index, (name, score) in enumerate(scores.items()):
        if score is not None:
            wavenumber, own = score["wavenumber"].values, next(below)
            draw(axes[0, 0], wavenumber, score["rms_error"].values, color=colour(index), linewidth=0.7, label=name)
            draw(own, wavenumber, score["first_error"].values, color=colour(index), linewidth=0.7)
            own.set_title(name, pad=2)
    log_scale(axes[0, 0], "rms residual / peak")
    axes[-1, 0].set_xlabel(WAVENUMBER_LABEL)
    legend(axes[0, 0])
    caption = (
        "The upper panel shows the rms residual of all spectra, each normalised to 1. The lower panels show the "
        "residual of the first spectrum, each on its own scale."
    )
    yield picture(figure, "Residuals", caption)


@in_report(43, "shs")
def training_figure(tree: xr.DataTree) -> Iterator[Picture]:
    for name in pipeline_names(tree):
        if "validation_loss" not in (spectra := group(tree, name)):
            continue
        figure, axes = panels((2.2,))
        epochs, held_out = np.arange(spectra.sizes["epoch"]) + 1, spectra["validation_loss"].values
        draw(axes[0, 0], epochs, spectra["training_loss"].values, color=colour(0), label="trained pairs")
        draw(axes[0, 0], epochs, held_out, color=colour(1), label="held-out pairs")
        log_scale(axes[0, 0], "Mean squared error / variance")
        axes[0, 0].set_xlabel("Epoch")
        legend(axes[0, 0])
        best = np.nan_to_num(held_out, nan=np.inf).argmin() + 1
        yield picture(figure, f"Training: {name}", f"The model has the weights of epoch {best}.")
