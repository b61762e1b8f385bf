"""The stepped mirror's part in `twin fit`: the mirror's image, then the heights, then the pixels and the noise."""

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, InputError, blame, muted, register, require_memory, warn
from twin.spectrometers.stepped_mirror.camera import MirrorSetup
from twin.spectrometers.stepped_mirror.fit import staircase
from twin.spectrometers.stepped_mirror.fit.frames import Frame, View, of_view, stuck_pixels
from twin.spectrometers.stepped_mirror.fit.geometry import fit_geometry, record_geometry
from twin.spectrometers.stepped_mirror.fit.heights import HeightFit, HeightProblem, Survey
from twin.spectrometers.stepped_mirror.fit.image import ImageProblem
from twin.spectrometers.stepped_mirror.fit.pixels import SHADING, PixelMaps, Vignetting, pixel_maps
from twin.spectrometers.stepped_mirror.numerics.staircase import Staircase
from twin.spectrometers.stepped_mirror.raw_data import Design, require_size
from twin.spectrometers.stepped_mirror.steps.calibrate_heights import on_steps
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector
from twin.spectrometers.stepped_mirror.steps.register_frames import RegisterFrames
from twin.studies.fitting.design_fit import DesignFitter
from twin.studies.fitting.draft import Check, Draft, pixel_table
from twin.studies.fitting.evidence import Evidence
from twin.studies.fitting.findings import Estimate, exceeds, tested
from twin.studies.fitting.least_squares import inverse
from twin.studies.fitting.sample_noise import record_noise, without_noise

MOST_VIEWS, MOST_LASERS = 3, 3  # that are fitted together
EVEN = "Add a view of an even source: --view even=FILE."
NO_FIT = 0.25  # of the signal, rms


def _laser_frames(evidence: Evidence, dark: Array) -> tuple[Array, Array]:
    if (data := evidence.calibration.get("laser")) is None:
        return np.empty((0, *dark.shape)), np.empty(0)
    with blame("calibration", "laser"):
        require_size(data["signal"].values, evidence.setup.elements, (3, 3))
    order = np.argsort(data["laser"].values)
    return data["signal"].values[order] - dark, data["laser"].values[order]


@register("stepped_mirror")
class MirrorFitter(DesignFitter):
    def estimate(self, evidence: Evidence, draft: Draft) -> None:
        setup, scene = MirrorSetup.of(evidence.setup), evidence.views[SCENE]
        detector, stated = Detector.of(scene, evidence.calibration), setup.readout.dark if setup.readout else 0.0
        dark = np.full(setup.elements, stated) if detector.dark is None else detector.dark
        mean = scene["signal"].values.mean(axis=(0, 1))
        alive = detector.alive & ~stuck_pixels(mean - dark)
        views = [of_view(name, view, dark, alive) for name, view in evidence.views.items()]
        images, lines = _laser_frames(evidence, dark)
        chosen = np.unique(np.linspace(0, len(lines) - 1, MOST_LASERS + 2)[1:-1].round().astype(int))
        chosen = chosen if len(lines) > MOST_LASERS else np.arange(len(lines))
        others = sorted((each.frame for each in views[1:]), key=lambda each: each.contrast)[: MOST_VIEWS - 1]
        frames = [views[0].frame, *others, *(Frame.of_laser(images[index], float(lines[index])) for index in chosen)]
        require_memory(100.0 * ((len(frames) + 1) * setup.design.steps) ** 2, "the fit", "Give fewer views and lasers.")

        image = ImageProblem(frames, Staircase(setup.design.edges), alive)
        geometry = fit_geometry(image, alive)
        values, covariance, own = geometry.fit.values, image.covariance(geometry.fit), image.signals
        covariance[own, own] += np.diag(np.repeat([each.detail**2 for each in frames], image.steps))
        surveys = [staircase.profiled(evidence.calibration.get("heights"), setup.design)]
        if len(rest := np.delete(np.arange(len(lines)), chosen)):
            surveys.append(staircase.scanned(on_steps(images[rest], image.mirror(values), alive), lines[rest], setup))
        signals = values[own].reshape(len(frames), -1)
        heights, fit = _fit_heights(draft, evidence, frames, (signals, covariance[own, own]), [*filter(None, surveys)])
        checks = _checks(image, values, covariance, fit)
        if fit.misfit < 4:  # the steps' signals are now known better, and with them all else
            gains = covariance[:, own] @ inverse(covariance[own, own])
            values = values + gains @ (fit.signals.ravel() - values[own])
            better = fit.slopes @ fit.solution.covariance @ fit.slopes.T
            covariance = covariance - gains @ (covariance[own, own] - better) @ gains.T

        maps = pixel_maps(image, values, covariance, geometry.fit.spread, _vignetting(heights, fit), alive)
        draft.checks += [_image_check(frames[0], maps, alive), *checks]
        record_geometry(draft, image, geometry, (values, covariance), maps.form)
        _record_pixels(draft, maps, np.where(alive, dark, mean), alive, setup.units)
        _record_scan(draft, scene, evidence, frames[0])
        draft.level, draft.scans = frames[0].size * float(fit.solution.values[heights.own[0]][0]), scene.sizes["scan"]
        _record_noise(draft, views, setup)
        if all(each.contrast for each in frames):
            draft.undetermined["the pixels' gains, apart from the scene's detail"] = f"No view is uniform. {EVEN}"
        draft.basis += ["dark"] * (detector.dark is not None)
        if detector.dark is None and not stated:
            draft.undetermined["the camera's mean offset"] = (
                "The twin assumes no offset. A real offset would look like a loss of modulation. Give "
                "--calibration dark=FILE."
            )


def _fit_heights(
    draft: Draft, evidence: Evidence, frames: list[Frame], steps: tuple[Array, Array], surveys: list[Survey]
) -> tuple[HeightProblem, HeightFit]:
    """`steps` are the signals of the steps in these `frames`, and their covariance."""
    setup, lines = MirrorSetup.of(evidence.setup), np.array([each.line for each in frames if each.line])
    design, is_measured = setup.design, bool(surveys or len(lines))
    start = staircase.starting_heights(steps[0][len(frames) - len(lines) :], lines, surveys, design)
    problem = HeightProblem(frames, *steps, start, setup)
    fit = problem.fit(surveys if is_measured else [Survey(design.heights, np.zeros(design.steps))])
    if is_measured:
        draft.basis.append("laser or heights")
        staircase.record_heights(draft, problem, fit, bool(surveys))
    else:
        draft.undetermined["step_height_error"] = staircase.NO_HEIGHTS
        if "heights" not in evidence.calibration:
            warn(f"The twin keeps the designed heights. {staircase.NO_HEIGHTS}")
    efficiency = float(evidence.instrument.efficiency(np.linspace(*setup.band, 9), setup).mean())
    staircase.record_fringes(draft, problem, fit, efficiency, setup)
    return problem, fit


def _record_noise(draft: Draft, views: list[View], setup: MirrorSetup) -> None:
    plain = [each.scatter for each in views if not each.frame.contrast]
    if scatters := plain or [each.scatter for each in views if not each.is_bound]:
        record_noise(draft, scatters, setup.units)
        if not plain:
            draft.notes.append(f"No view is uniform, so detail as fine as a pixel may have counted as noise. {EVEN}")
        return
    bound = f"The scene's detail hides the noise, which is at most {np.sqrt(views[0].scatter.variance[0]):.2g}"
    without_noise(draft, f"{bound} {setup.units}. {EVEN}")


def _vignetting(problem: HeightProblem, fit: HeightFit) -> Vignetting:
    terms, covariance = fit.solution.values[problem.light], fit.solution.covariance[problem.light, problem.light]
    doubt = np.sqrt(np.sum(problem.slow @ covariance * problem.slow, axis=1))
    return Vignetting(1 + problem.slow @ terms, doubt, exceeds(terms @ inverse(covariance) @ terms, len(terms), 1e-4))


def _checks(image: ImageProblem, values: Array, covariance: Array, fit: HeightFit) -> list[Check]:
    """Each step's signal against the fringes that its height gives."""
    signals = values[image.signals].reshape(fit.signals.shape)
    variances, checks = covariance.diagonal()[image.signals].reshape(signals.shape), []
    for frame, measured, model, variance in zip(image.frames, signals, fit.signals, variances, strict=True):
        size = np.abs(model - np.median(model)).max() * frame.size if not frame.line else model.std() * frame.size
        left, noise = (frame.size * np.sqrt(np.mean(each)) / size for each in ((measured - model) ** 2, variance))
        checks.append(
            Check(
                f"fringes of the {frame.name}",
                "The signal of each step, from all rows.",
                "Step",
                np.arange(len(model)),
                frame.size * measured,
                frame.size * model,
                left,
                noise,
                "Check `step_height`, `zpd_step`, the heights and the lasers' lines. Steps that reflect unequally, or "
                "light from beyond the band, can also cause this.",
            )
        )
    return checks


def _image_check(frame: Frame, maps: PixelMaps, alive: Array) -> Check:
    if maps.left > NO_FIT:
        raise InputError(
            f"no mirror of this design explains the frames: {maps.left:.0%} of the signal is left",
            "Check `steps`, `step_width` and `first_edge`, and that the steps run along the columns.",
        )
    both = (np.where(alive, frame.size * each, np.nan)[len(alive) // 2] for each in (frame.image, maps.model[..., 0]))
    return Check(
        "image of the steps",
        "The middle row of the scene's mean frame.",
        "Column",
        np.arange(alive.shape[1]),
        next(both),
        next(both),
        maps.columns,
        np.sqrt(max(maps.columns**2 - maps.form**2, 0)),
        "The edges or the blur have another form than the twin's, or the camera's columns differ. The fitted gains "
        "absorb a part of this. The detail of a narrow scene can also cause it: add a view of an even source.",
    )


def _record_pixels(draft: Draft, maps: PixelMaps, dark: Array, alive: Array, units: str) -> None:
    meaning = "gains: each pixel's response with the vignetting, over the mean"
    draft.put("pixel_response.table", pixel_table(*maps.gain, 1.0, "1", "gain", meaning))
    meaning = "dark frame: each pixel's signal without light"
    offset, doubt = maps.offset
    draft.put("dark_frame.table", pixel_table(dark + offset, doubt, 0.0, units, "dark signal", meaning))
    for name, (term, unsure) in maps.shading.items():
        draft.parameters[f"vignetting.{name}"] = tested(term, unsure, "1", SHADING[name])
    draft.parameters["bad_pixels"] = Estimate((~alive).sum(), 0, "1", "pixels that do not respond; their gain is 0")


def _record_scan(draft: Draft, scene: xr.Dataset, evidence: Evidence, frame: Frame) -> None:
    first, nominal = scene.isel(scan=[0]), Design.of(scene).shifts(scene.sizes["frame"])
    with muted():
        found = RegisterFrames().convert({SCENE: first}, evidence.calibration)[SCENE] if frame.contrast else None
    if found is None or (seen := np.isfinite(found["shift_uncertainty"].values[0])).sum() < 8:
        draft.undetermined["scan_angle_error"] = "It needs a scene with detail that can be followed through the frames."
        return
    errors, doubt = (
        (found["frame_shift"].values[0] - nominal)[seen],
        np.median(found["shift_uncertainty"].values[0, seen]),
    )
    terms, covariance = np.polyfit(nominal[seen], errors, 1, cov=True)
    scatter = float(np.std(errors - np.polyval(terms, nominal[seen]), ddof=2))
    # The errors of the registration add up along the scan, and it leans towards the nominal one.
    slope = np.hypot(np.sqrt(covariance[0, 0]), 4 * doubt / np.ptp(nominal[seen]) + 0.2 * abs(terms[0])) + 1e-9
    draft.put("scan_angle_error.scale", tested(terms[0], slope, "1", "relative error of each move"))
    jitter = np.sqrt(max(scatter**2 - doubt**2, 0))
    unsure = np.hypot(scatter / np.sqrt(2 * seen.sum()), doubt**2 / max(scatter, doubt, 1e-9)) + 1e-9
    draft.put("scan_angle_error.jitter", tested(jitter, unsure, "pixel", "rms error of a frame's place"))
