"""From the frames of a stepped mirror to an interferogram for each ground pixel."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, register, require_memory, track, warn
from twin.core.parallel import ordered_map
from twin.core.quantities import quantity
from twin.core.tiles import Tile, current_tile, once, pooled
from twin.measurement.tree import interferograms
from twin.pipeline import Views, finding
from twin.spectrometers.stepped_mirror.numerics.edge_fit import as_drawn
from twin.spectrometers.stepped_mirror.numerics.frame_series import mean_of
from twin.spectrometers.stepped_mirror.numerics.staircase import Staircase
from twin.spectrometers.stepped_mirror.numerics.unmixing import STRETCH, Unmixer, default_reach, stretch_for
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, FrameStep, Scan, mirror_of, shifts_of

SHARP = 0.05  # of the neighbours' usual weight: they then count only where a pixel cannot tell two steps apart
BLURRED = 1e-3  # of the fringes: less is not worth any noise
UNEVEN = 0.1  # of the light, from end to end: it then distorts a single-sided spectrum by 1 %


@register("assemble")
class Assemble(FrameStep):
    """Builds an interferogram for each ground pixel from the frames of a stepped mirror.

    The step follows the ground pixel across the mirror, and finds one value for each mirror step by least squares. The
    fit separates steps that share a detector pixel, and corrects for the dark strips. Ground pixels that did not cross
    every step are missing (NaN). The width that was used is stored as `reach`.
    """

    gives = ("interferograms",)
    tiled = True

    reach: Annotated[float, quantity("pixel", "a distance in pixels", least=1, most=16)] | None = None
    """The distance along x within which detector pixels contribute to a ground pixel. A larger value gives less noise
    and a more blurred cube. Default: one pixel, or up to 1.4 if pixels straddle the steps and the lower noise outweighs
    the blur."""

    def outline(self, views: Views, calibration: Views) -> Views:
        tile = _wanted(super().outline(views, calibration)[SCENE])
        return {name: _cube(view, np.broadcast_to(0.0, _shape(view, tile)), tile) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        design, detector = Design.of(views[SCENE]), Detector.of(views[SCENE], calibration)
        mirror, tile, cubes = mirror_of(views[SCENE], design), _wanted(views[SCENE]), {}
        reach = once(lambda: self._reach(views[SCENE], mirror, detector))
        is_stretch = len(tile.x) < design.scene_columns
        means = detector.each_scan(views, lambda _name, _number, scan: mean_of(scan)) if is_stretch else {}
        for name, view in views.items():
            require_memory(8.0 * np.prod(_shape(view, tile)), "the interferograms", "Process fewer scans at a time.")
            signal = np.empty(_shape(view, tile))
            for number, shifts in enumerate(shifts_of(view, view)):
                mean = means[name][number] if means else None
                rows = _assembled(detector.scan(view, number), shifts, mirror, reach, tile, mean)
                for row, values in enumerate(track(rows, len(tile.y), f"Assembling {name}")):
                    signal[number, row] = values
            found = finding((), reach, "pixel", "half width of a ground pixel")
            cubes[name] = _cube(view, signal, tile).assign(reach=found)
        missing, total = pooled(
            lambda: _totals(cubes), lambda parts: [np.sum(each, 0) for each in zip(*parts, strict=True)]
        )
        for name, count in zip(views, missing, strict=True):
            _report_missing(name, int(count), math.prod(tile.image))
        if len(views) == 1:  # other views take the same light, and cancel most of its effect
            _report_uneven_light(total[1:] / total[0], design, views[SCENE].attrs)
        return cubes

    def _reach(self, view: xr.Dataset, mirror: Staircase, detector: Detector) -> float:
        if "step_edge" not in view:
            mean = detector.mean_frame(view)
            squares = as_drawn(mean, mirror, detector.alive).misfit
            if (misfit := mean.relative(squares)) > 0.005 and not mean.may_feign(squares):
                warn(
                    f"assemble: the frames differ from the mirror as designed by {misfit:.1%}. Put `find_edges` first."
                )
        return self.reach or _best_reach(view, mirror, detector)


def _wanted(view: xr.Dataset) -> Tile:
    """The ground pixels to be made: all, or those of a chunked run's tile."""
    image = view.sizes["y"], Design.of(view).scene_columns
    return current_tile() or Tile(image, *map(range, image))


def _assembled(
    scan: Scan, shifts: Array, mirror: Staircase, reach: float, tile: Tile, mean: Array | None
) -> Iterator[Array]:
    """The (columns, steps) of each row of the tile. Unless these are whole rows, it needs the scan's `mean` frame."""
    alive = scan.detector.alive
    ground, seeing = stretch_for(tile.x, shifts, alive.shape[1], tile.image[1], reach)
    unmixer = Unmixer(mirror, shifts[seeing] - ground.start, alive, len(ground), reach)
    frames, first = scan.part(seeing, tile.region["y"]), tile.x.start - ground.start

    def of_row(index: int) -> Array:
        row = tile.y[index]
        return unmixer.signals(frames[:, index], row, None if mean is None else mean[row])[first : first + len(tile.x)]

    return ordered_map(of_row, range(len(tile.y)))


def _totals(cubes: Views) -> tuple[Array, Array]:
    """Each view's number of missing pixels. For the scene's first scan, the number of the others and then their sum."""
    missing = [np.isnan(cube["signal"].values[..., 0]).any(axis=0).sum() for cube in cubes.values()]
    first = cubes[SCENE]["signal"].values[0]
    return np.array(missing), np.append(np.isfinite(first[..., 0]).sum(), np.nansum(first, axis=(0, 1)))


def _best_reach(view: xr.Dataset, mirror: Staircase, detector: Detector) -> float:
    """From some rows. What the wider reach changes with a pixel's fringes, or only at the burst, is blur."""
    if (wide := default_reach(mirror, detector.alive.shape)) == 1:
        return wide
    narrow, width = 1 + SHARP * (wide - 1), Design.of(view).scene_columns
    scan, shifts, image = detector.scan(view, 0), shifts_of(view, view)[0], (view.sizes["y"], width)
    rows = np.unique(np.linspace(0, image[0] - 1, 4).round().astype(int))
    mean = mean_of(scan) if width > STRETCH else None
    tiles = [
        Tile(image, range(y, y + 1), range(width)[x : x + STRETCH]) for y in rows for x in range(0, width, STRETCH)
    ]
    sharp, soft = (
        np.vstack([next(_assembled(scan, shifts, mirror, reach, tile, mean)) for tile in tiles])
        for reach in (narrow, wide)
    )
    if not np.array_equal(seen := np.isfinite(soft[:, 0]), np.isfinite(sharp[:, 0])) or not seen.any():
        return wide
    fringes, change = (each - each.mean(axis=1, keepdims=True) for each in (soft[seen], (sharp - soft)[seen]))
    power = np.sum(fringes**2, axis=1) + 1e-300
    blur = float(np.sum(np.sum(change * fringes, axis=1) ** 2 / power))
    blur = max(blur, np.sum(change**2) - change.shape[1] * np.median(np.sum(change**2, axis=0)))
    # No blur changes a pixel by more than it differs from its neighbours.
    detail = np.diff(np.pad(soft.reshape(len(rows), width, -1), ((0, 0), (1, 1), (0, 0)), "edge"), 2, axis=1)
    if np.sum(change**2) > np.nansum(np.var(detail, axis=2)) * change.shape[1]:
        return wide
    return narrow if blur > max(np.sum(change**2) - blur, BLURRED**2 * power.sum()) else wide


def _shape(view: xr.Dataset, tile: Tile) -> tuple[int, ...]:
    return view.sizes["scan"], *tile.shape, Design.of(view).steps


def _cube(view: xr.Dataset, signal: Array, tile: Tile) -> xr.Dataset:
    opd, described = 2 * Design.of(view).heights, view.attrs
    units, band = view["signal"].attrs["units"], described["band"]
    cube = interferograms(signal, ("scan", "y", "x"), opd, units=units, band=band, max_opd=described["max_opd"])
    rest = view.drop_vars(["signal", "scan", "frame", "y", "x"])
    rest = rest.rename_dims(ground="x") if "ground" in rest.dims else rest
    return cube.assign(rest.isel(tile.region, missing_dims="ignore").variables).assign_attrs(described)


def _report_missing(view: str, missing: int, pixels: int) -> None:
    if missing == pixels:
        raise InputError(
            f"the scan of the {view} is too short for any pixel to cross every step, or the mirror's ends miss the "
            "detector",
            "Record more frames, and check `step_width` and `first_edge`.",
        )
    if missing:
        warn(f"assemble: {missing} pixels of the {view} did not cross every step, and are masked.")


def _report_uneven_light(mean: Array, design: Design, stated: Mapping[Any, Any]) -> None:
    """A ground pixel should be as bright on every step. `mean` is the interferogram of all."""
    position, level = np.linspace(-1, 1, len(mean)), np.median(mean)
    weight = np.cos(1.4 * position) ** 2 * (1 - np.exp(-(((np.arange(len(mean)) - design.zpd_step) / 10) ** 4)))
    change = np.ptp(np.polyval(np.polyfit(position, mean, 2, w=weight), position))
    feigned = 8 * np.median(np.abs(np.diff(mean))) / np.sqrt(len(mean))  # by a line's fringes on uneven heights
    # Light with fewer than three fringes over the mirror looks the same.
    step, band = 2 * design.step_height, stated["band"]
    slowest, middle = step * stated.get("span", band)[0], step * np.mean(band)
    feigned += 1.2 * np.ptp(mean) * max(3 / len(mean) - slowest, 0) / middle
    if len(mean) >= 32 and np.ptp(mean) < 2.5 * abs(level) and change > UNEVEN * abs(level) + feigned:
        warn(
            f"assemble: the light changes by {change / abs(level):.0%} across the mirror, which weights the fringes "
            "and puts the spectra off by a per cent or more. Divide the frames by a flat field first; or, if the "
            "source drifts, put `correct_flicker` first."
        )
