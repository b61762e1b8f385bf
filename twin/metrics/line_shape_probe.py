"""The line shape of the whole chain, from the change that a faint added line makes to the result.

The scene stays in place, so the steps find the same ZPD, phase and calibration as in the run itself.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from twin.core import SCENE, Array
from twin.measurement.tree import groups_of, used_once
from twin.metrics.lab import Lab
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.numerics.line_shape import ideal_line_shape
from twin.numerics.lobes import dip_of, resolving_separation
from twin.numerics.peaks import NoPeakError, Peak, measure_peak, rough_peaks
from twin.pipeline import Step
from twin.pipeline.runner import run_pipeline
from twin.sources.laser import Laser

STRENGTH = 1e-3  # of the scene's peak
ELEMENTS = 24  # of 1/(2L), on each side, that are kept at least
RECORDS = 64  # of a cube, in which a doublet's dip is measured


@dataclass(frozen=True, eq=False)
class LineShape:
    wavenumber: float
    offset: Array
    values: Array
    """In cm: the area is 1 if no light is lost."""
    peak: Peak
    spread: float = np.nan
    """The range of the line's position among the scans and pixels, where there are several."""
    widest: float = np.nan
    """The largest FWHM among them."""


def default_position(trial: Trial) -> float:
    """The strongest laser; else the middle of the band if the scene is bright there; else where it is brightest."""
    nodes, grid = trial.truth.nodes, trial.wavenumber
    inside = (nodes.wavenumber > grid[0]) & (nodes.wavenumber < grid[-1])
    lasers = trial.truth.views[SCENE].radiance.max(axis=0) * nodes.is_line * inside
    if lasers.any():
        return float(nodes.wavenumber[lasers.argmax()])
    reference = mean_spectrum(trial.reference())
    middle = float(np.mean(trial.raw.attrs["band"]))
    if grid[0] < middle < grid[-1] and np.interp(middle, grid, reference) >= 0.2 * reference.max():
        return middle
    margin = min(ELEMENTS / (2 * trial.max_opd), (grid[-1] - grid[0]) / 4)
    return float(np.clip(grid[reference.argmax()], grid[0] + margin, grid[-1] - margin))


def finely(trial: Trial) -> list[Step]:
    """The pipeline on a grid that is fine enough to interpolate; finer still where that is cheap."""
    least = 16 if trial.raw["signal"].size < 2**18 else 4
    return [step.refined(least) for step in trial.steps]


def _needs_views(trial: Trial) -> bool:
    """Whether the scene's spectrum depends on other views. A final `ratio` only adds to it."""
    *steps, last = trial.steps
    return last.name != "ratio" or not all(step.apart for step in steps) or "conversion" in trial.raw.attrs


def fine_spectrum(trial: Trial, measurement: xr.DataTree) -> xr.DataArray:
    """The scene's spectrum in a `measurement`, on that grid."""
    if _needs_views(trial):
        return run_pipeline(measurement, finely(trial))["spectrum"]
    groups = {path: data for path, data in groups_of(measurement).items() if not path.startswith("/views")}
    with used_once(xr.DataTree.from_dict(groups)) as scene:
        return run_pipeline(scene, finely(trial)[:-1])["spectrum"]


def _clean_spectrum(trial: Trial, lab: Lab) -> xr.DataArray:
    with lab.briefly_clean(views=_needs_views(trial)) as measurement:
        return fine_spectrum(trial, measurement)


def require_inside(wavenumber: Array, at: float) -> None:
    if not wavenumber[0] < at < wavenumber[-1]:
        raise NotApplicable(f"{at:g} cm^-1 lies outside the result")


def peak_of(wavenumber: Array, values: Array, at: float | None = None) -> Peak:
    try:
        return measure_peak(wavenumber, np.nan_to_num(values), at)
    except NoPeakError:
        raise NotApplicable("the line does not fall to half of its height on both sides within the band") from None


def _faint(trial: Trial) -> float:
    """A probe's radiance: one figure for all pipelines, so that they can share the simulation."""
    nodes, scene = trial.truth.nodes, trial.truth.views[SCENE].radiance.max(axis=0)
    whole = float(trial.raw.attrs["max_opd"])
    radiance = STRENGTH * max((scene * np.where(nodes.is_line, 1, 1 / whole)).max(), 1e-30)
    return float(min(radiance, STRENGTH * float(scene @ nodes.weight)) or 1.0)


def _aligned(offset: Array, change: Array, reach: float) -> tuple[Array, Array, float, float]:
    """The offsets near the line, the mean of the records' line shapes, and `spread` and `widest` of a LineShape.

    Each record is first moved to the mean position: pixels that see the line at different places are no less sharp.
    """
    mean = mean_spectrum(change)
    peak = peak_of(offset, mean)
    near = np.abs(offset - peak.position) <= max(reach, 4 * peak.fwhm)
    rows = change[..., near].reshape(-1, near.sum())
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[rows.max(axis=1) > 0.1 * peak.height]  # the others are dead
    if len(rows) < 2:
        return offset[near], mean[near], np.nan, np.nan
    from scipy import ndimage

    positions, widths = rough_peaks(rows)
    moves = positions.mean() - positions
    moved = [ndimage.shift(row, move, order=5, mode="nearest") for row, move in zip(rows, moves, strict=True)]
    first, last, widest = (peak_of(offset[near], rows[n]) for n in (moves.argmax(), moves.argmin(), widths.argmax()))
    return offset[near], np.mean(moved, axis=0), abs(last.position - first.position), widest.fwhm


def line_shape(trial: Trial, at: float | None) -> LineShape:
    lab, truth = trial.lab, trial.truth
    at = default_position(trial) if at is None else at
    require_inside(trial.wavenumber, at)
    response = float(np.interp(at, truth.nodes.wavenumber, trial.response(truth)))
    if response <= 0:
        raise NotApplicable(f"the instrument does not respond at {at:g} cm^-1")
    radiance = _faint(trial)
    probed = lab.with_scene([*lab.scene, Laser.model_construct(center=at, radiance=radiance)])
    with_line, without = (_clean_spectrum(trial, each) for each in (probed, lab))
    change = (with_line.values - without.values) / (radiance * response)
    offset, values, *others = _aligned(with_line["wavenumber"].values - at, change, ELEMENTS / (2 * trial.max_opd))
    return LineShape(at, offset, values, peak_of(offset, values), *others)


def ideal_shape(trial: Trial) -> LineShape:
    """The line shape of a perfect instrument with the pipeline's window and L."""
    offset = np.linspace(-ELEMENTS, ELEMENTS, 32 * ELEMENTS + 1) / (2 * trial.max_opd)
    values = ideal_line_shape(offset, trial.max_opd, trial.window)
    return LineShape(0.0, offset, values, measure_peak(offset, values))


def simulated_separation(trial: Trial, shape: LineShape, guess: float) -> float:
    """The distance at which two equal lines show a dip of 20 %, from a run of the whole chain for each one tried.

    They take the place of the scene's lasers, at full strength. In a scene without one they are faint.
    """
    lab, at = trial.lab, shape.wavenumber
    rest = [layer for layer in lab.scene if not isinstance(layer, Laser)]
    radiance = max((layer.strength for layer in lab.scene if isinstance(layer, Laser)), default=_faint(trial))
    without = _clean_spectrum(trial, lab.with_scene(rest)).values if rest else 0.0

    def dip(separation: float) -> float:
        pair = [Laser.model_construct(center=at + side * separation / 2, radiance=radiance) for side in (-1, 1)]
        spectrum = _clean_spectrum(trial, lab.with_scene([*rest, *pair]))
        offset = spectrum["wavenumber"].values - at
        near = (offset >= shape.offset[0]) & (offset <= shape.offset[-1])
        rows = (spectrum.values - without)[..., near].reshape(-1, near.sum())
        rows = rows[np.isfinite(rows).all(axis=1) & (rows.max(axis=1) > 0.1 * np.nanmax(rows))]
        some = rows[:: max(len(rows) // RECORDS, 1)]
        return float(np.mean([dip_of(offset[near], row, shape.peak.fwhm, separation) for row in some]))

    return resolving_separation(dip, guess, 1.05, 1e-4)
