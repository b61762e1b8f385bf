"""The twin's heights, phase and loss of modulation, and which measurements they start from."""

from dataclasses import replace

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, warn
from twin.spectrometers.stepped_mirror.camera import MirrorSetup
from twin.spectrometers.stepped_mirror.fit.heights import HeightFit, HeightProblem, Survey
from twin.spectrometers.stepped_mirror.fit.paths import FEWEST_LINES, paths_from_scan
from twin.spectrometers.stepped_mirror.numerics.laser_heights import heights_from_fringes
from twin.spectrometers.stepped_mirror.raw_data import Design, checked_heights
from twin.studies.fitting.draft import Draft, Table
from twin.studies.fitting.findings import DETECTED, Estimate, tested
from twin.studies.fitting.phase_curve import POINTS, note_dark_band, record_phase

NO_HEIGHTS = (
    "Give the frames of two lasers with --calibration laser=FILE and `calibration_laser`, or a profiler's table with "
    "--calibration heights=FILE."
)


def profiled(profile: xr.Dataset | None, design: Design) -> Survey | None:
    """A profiler's heights. None if there are none, or if they only repeat the design."""
    if profile is None:
        return None
    with blame("calibration", "heights"):
        heights = checked_heights(profile["height"].values, design)
    if np.abs(heights - design.heights).max() < 1e-6 * design.step_height:
        return None
    error = profile["height"].attrs.get("uncertainty")
    return Survey(heights, np.full(design.steps, error) if error else None)


def scanned(signals: Array, lines: Array, setup: MirrorSetup) -> Survey | None:
    """The heights from many laser lines, whose `signals` are (lines, steps). None if there are too few."""
    if len(lines) < FEWEST_LINES:
        return None
    drawn = setup.design.heights
    paths, doubts = paths_from_scan(signals.T, lines, 2 * np.abs(drawn), 0.1 * setup.max_opd + 4 * setup.opd_step)
    return Survey(np.sign(drawn) * paths / 2, doubts / 2) if np.isfinite(doubts).sum() > 2 else None


def starting_heights(signals: Array, lines: Array, surveys: list[Survey], design: Design) -> Array:
    """In cm. `signals` is (lines, steps)."""
    if len(lines) and np.any(signals.std(axis=1) <= 0.02 * np.abs(signals.mean(axis=1))):
        raise InputError("a laser's frame shows no fringes", "Check that it is the laser's.", keys=("calibration",))
    close = [each for each in surveys if each.uncertainty is None or each.uncertainty.max() < design.step_height / 5]
    if close or not len(lines):
        heights = close[0].heights if close else surveys[0].heights if surveys else design.heights
    else:
        heights = heights_from_fringes(signals, lines, design.step_height, design.zpd_step)[0]
    return np.asarray(heights - heights[design.zpd_step])


def record_heights(draft: Draft, problem: HeightProblem, fit: HeightFit, has_survey: bool) -> None:
    design, (values, covariance) = problem.design, (fit.solution.values, fit.solution.covariance)
    rise, lines = 1e4 * design.step_height, {frame.line for frame in problem.frames if frame.line}
    heights, own = values[problem.heights], covariance[problem.heights, problem.heights]
    # An error of the one step at ZPD moves all heights, and the phase makes up for it. So they count from their mean.
    apart = np.eye(design.steps) - 1 / design.steps
    doubts = np.sqrt(np.sum(apart @ own * apart, axis=1))
    if len(lines) == 1 and not has_survey:
        # Near a bright or a dark fringe, the height on its other side is as likely.
        line = np.array(list(lines))
        turn = 4 * np.pi * design.step_height * line
        angle = turn * heights + problem.basis(line) @ values[problem.phase]
        apart = 2 * np.abs((angle + np.pi / 2) % np.pi - np.pi / 2) / turn
        doubts = np.hypot(doubts, apart / 2 * (apart < 3 * fit.rise_spread))
        draft.undetermined["the heights near a bright or dark fringe"] = (
            "With one laser, two heights fit there, and the uncertainty covers both. Add a second laser."
        )
    if not lines:
        draft.undetermined["the heights beyond the profiler's precision"] = (
            "Broad light shows a step's height only near the ZPD. The frames of two lasers would show them all, which "
            "matters most for narrow lines."
        )
    heights = heights - np.mean(heights - design.heights / design.step_height)
    meaning = "heights of the steps: each step's height, with the mean of all as designed"
    drawn = 1e4 * design.heights
    draft.put(
        "step_height_error.table", Table(rise * heights, rise * doubts, "um", "height", meaning, ("step",), None, drawn)
    )
    draft.put("step_height_error.profiler", f"{{error: {1e3 * rise * np.median(doubts):.2g} nm}}")
    ends = np.r_[-1, np.zeros(design.steps - 2), 1] / (design.steps - 1)
    mean, rises = float(ends @ heights), np.diff(heights)
    draft.parameters["mean_step_height"] = Estimate(
        rise * mean, rise * np.sqrt(ends @ own @ ends), "um", "of the sub-steps"
    )
    if np.any(rises <= 0):
        warn(
            f"Step {np.argmin(rises > 0) + 1} comes out no higher than the one before it, and a run refuses such a "
            "mirror. Check the lasers' lines, `step_height` and `zpd_step`."
        )


def _modulation(problem: HeightProblem, fit: HeightFit) -> tuple[float, float, float]:
    """The fringes at ZPD over the level, the uncertainty of that, and the wavenumber at which it holds."""
    values, found = fit.solution.values, []
    for frame, own in zip(problem.frames, problem.own, strict=True):
        wavenumber = np.array([frame.line]) if frame.line else problem.wavenumber
        level, spectrum = values[own][0], values[own][-len(wavenumber) :]
        slope = np.zeros(len(values))
        slope[own][0], slope[own][-len(wavenumber) :] = -spectrum.sum() / level**2, 1 / level
        middle = np.clip(wavenumber @ spectrum / spectrum.sum(), *problem.basis.lit)
        found.append((spectrum.sum() / level, np.sqrt(slope @ fit.solution.covariance @ slope), frame.line or middle))
    lasers = [each for each, frame in zip(found, problem.frames, strict=True) if frame.line]
    sizes, doubts, lines = np.array(lasers or found[:1]).T
    return float(sizes.mean()), float(np.sqrt(np.mean(doubts**2) + sizes.var()) + 1e-7), float(lines.mean())


def record_fringes(draft: Draft, problem: HeightProblem, fit: HeightFit, efficiency: float, setup: MirrorSetup) -> None:
    """The phase and the visibility. `efficiency` is the nominal modulation efficiency."""
    values, covariance = fit.solution.values, fit.solution.covariance
    wavenumber = np.linspace(*setup.span, POINTS)
    slopes, own = problem.basis(wavenumber), covariance[problem.phase, problem.phase]
    record_phase(draft, problem.basis, slopes @ values[problem.phase], slopes, own, (wavenumber, wavenumber))
    if "step_height_error.table" in draft.keys:  # it makes up for an error of the step at ZPD
        draft.put("phase_error.table", replace(draft.tables["phase_error.table"], present=True))
    note_dark_band(draft, problem.basis, setup.band)
    size, doubt, line = _modulation(problem, fit)
    size, doubt = size / efficiency, doubt / efficiency
    draft.parameters["modulation"] = Estimate(size, doubt, "1", "visibility at ZPD, relative to the nominal value")
    if 0 < size < 1 - DETECTED * doubt:
        rms = 1e7 * np.sqrt(-2 * np.log(size)) / (4 * np.pi * line)
        meaning = "roughness that would cause the loss of modulation"
        draft.put("surface_roughness.rms", Estimate(rms, rms * doubt / (-2 * size * np.log(size)), "nm", meaning))
        draft.undetermined["the cause of the loss of modulation"] = (
            "Roughness, a tilt and an unbalanced beamsplitter look alike. The twin takes it all as roughness."
        )
    if any(frame.line for frame in problem.frames):
        fade = tested(values[problem.fade][0], np.sqrt(covariance[problem.fade, problem.fade].item()) + 1e-7, "1", "")
        left, meaning = np.exp(-fade.value), "the visibility that is left at the longest path"
        draft.put(
            "visibility.at_edge", Estimate(left, left * fade.uncertainty, "1", meaning, fade.present and left < 1)
        )
    else:
        draft.undetermined["the fading of the fringes along the path"] = "It needs the frame of a laser."
