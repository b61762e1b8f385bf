"""A stepped mirror's frame with the edges found, its scan, its heights and its image."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from twin.core import Array
from twin.io.result_file import pipeline_names
from twin.measurement.tree import children, group
from twin.report.canvas import GHOST, Picture, colour, in_report, legend, panels, picture
from twin.spectrometers.stepped_mirror.numerics.staircase import row_heights
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import mirror_of

STEPS_SHOWN = 14
ZOOM = 48  # columns of the image


def _first_with(tree: xr.DataTree, variable: str) -> xr.Dataset | None:
    """Pipelines mostly share these steps, so one of them stands for all."""
    return next((data for name in pipeline_names(tree) if variable in (data := group(tree, name))), None)


def _show(axes: Axes, image: Array, title: str, limits: Array, columns: tuple[float, float] | None = None) -> None:
    rows, width = image.shape
    aspect = "equal" if columns is None and 0.4 < rows / width < 1.2 else "auto"
    style = {"vmin": limits[0], "vmax": limits[1], "interpolation": "none", "aspect": aspect}
    axes.imshow(image, "gray", extent=(0, width, rows, 0), **style)
    axes.set_xlim(columns or (0, width))
    axes.set_title(title, loc="left")
    axes.grid(visible=False)


def _limits(image: Array) -> Array:
    return np.asarray(np.nanpercentile(image, [0.5, 99]))


@in_report(41, "stepped_mirror")
def frame_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if (found := _first_with(tree, "step_edge")) is None:
        return
    raw = group(tree, "raw")
    design, index = Design.of(raw), raw.sizes["frame"] // 2
    mirror, frame = mirror_of(found, design), raw["signal"][0, index].values
    first = max(min(design.zpd_step - STEPS_SHOWN // 2, design.steps - STEPS_SHOWN), 0)
    edges = mirror.edges[first : first + STEPS_SHOWN + 1]
    figure, axes = panels((3.2,), (1, 1))
    _show(axes[0, 0], frame, f"Frame {index}", _limits(frame))
    _show(axes[0, 1], frame, "Around the ZPD, with the edges found", _limits(frame), (edges[0] - 1, edges[-1] + 1))
    ends = mirror.slope * (row_heights(len(frame))[[0, -1]] + [-0.5, 0.5])
    axes[0, 1].plot(np.add.outer(ends, edges), [0, len(frame)], color=colour(1), linewidth=0.9)
    axes[0, 0].set(xlabel="Column", ylabel="Row")
    axes[0, 1].set(xlabel="Column", ylim=(len(frame), 0))
    caption = (
        f"The mirror is turned by {np.degrees(float(found['mirror_rotation'])):.3f}°. Its dark strips are "
        f"{mirror.dark:.2f} pixel wide, and the blur is {mirror.blur:.2f} pixel."
    )
    is_drawn = np.isnan(found["edge_uncertainty"].values).all()
    yield picture(figure, "A frame", "The frames agree with the mirror as designed." if is_drawn else caption)


@in_report(42, "stepped_mirror")
def geometry_figure(tree: xr.DataTree) -> Iterator[Picture]:
    raw = group(tree, "raw")
    design, camera = Design.of(raw), children(tree, "truth").get("camera")
    true = {"step_edge": camera["edge"], "frame_shift": camera["shift"]} if camera else {}
    true |= {"step_height": group(tree, "truth")["path"] / 2} if camera else {}
    kinds = (
        ("step_edge", design.edges, 1, "Edge", "Edges (pixel)"),
        ("frame_shift", design.shifts(raw.sizes["frame"]), 1, "Frame", "Shifts (pixel)"),
        ("step_height", design.heights, 1e4, "Step", "Heights (µm)"),
    )
    shown = [(data[kind[0]].values, kind) for kind in kinds if (data := _first_with(tree, kind[0])) is not None]
    if not any(np.any(found != kind[1]) for found, kind in shown):
        return
    figure, axes = panels((1.9,), (1,) * len(shown))
    for each, (found, (name, nominal, scale, along, title)) in zip(axes[0], shown, strict=True):
        if name in true:
            each.plot(scale * (np.atleast_2d(true[name])[0] - nominal), color=GHOST, linewidth=2.6, label="true")
        each.plot(scale * (np.atleast_2d(found)[0] - nominal), color=colour(0), linewidth=0.7, label="used")
        each.set_xlabel(along)
        each.set_title(title, loc="left")
    legend(axes[0, 0])
    yield picture(figure, "The mirror and its scan", "Each curve shows the difference from the design.")


@in_report(43, "stepped_mirror")
def image_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if (found := _first_with(tree, "image")) is None or not np.isfinite(found["image"].values).any():
        return
    images = {"Stitched": found["stitched"].values, "Fused": found["image"].values}
    rows, width = images["Fused"].shape
    figure, axes = panels((3.2, 1.7), (1, 1))
    top, left = max(rows // 2 - ZOOM // 5, 0), max(width - ZOOM, 0) * 2 // 3
    bottom, right = min(top + 2 * ZOOM // 5, rows), min(left + ZOOM, width)
    window = np.s_[top:bottom, left:right]
    for column, (title, image) in enumerate(images.items()):
        _show(axes[0, column], image, title, _limits(images["Fused"]))
        _show(axes[1, column], image, "", _limits(np.nan_to_num(images["Stitched"][window])), (left, right))
        axes[1, column].set(ylim=(bottom, top), xlabel="Column")
    for each in axes[:, 0]:
        each.set_ylabel("Row")
    caption = "The lower panels show an enlarged part. Missing pixels are blank."
    yield picture(figure, "The image before and after fusion", caption)
