"""How well a stepped mirror's geometry was found, and its image put together."""

import math

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, register
from twin.metrics.metric import Metric, Score
from twin.metrics.trial import NotApplicable, Trial, rms
from twin.models.truth import Truth
from twin.spectrometers.stepped_mirror.numerics.seams import seam_amplitude
from twin.spectrometers.stepped_mirror.numerics.staircase import row_heights
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import mirror_of, shifts_of

NANOMETRE = 1e-7  # cm


def _camera(trial: Trial) -> xr.Dataset:
    if trial.truth.camera is None or "edge" not in trial.truth.camera:
        raise NotApplicable("the instrument is not a stepped mirror")
    return trial.truth.camera


@register("mirror_geometry")
class MirrorGeometry(Metric):
    """Gives the errors of the step edges, frame shifts and step heights that the pipeline used.

    The frames do not show where the scene begins. So the shift error that all frames of a scan share is reported
    separately, as `shift_offset`.
    """

    automatic = True
    rank = 40
    of_maps = True
    fields = {
        **dict.fromkeys(("edge_max", "edge_rms", "shift_max", "shift_rms", "shift_offset"), "pixel"),
        "rotation": "deg",
        "height_rms": "nm",
    }

    def suits(self, trial: Trial) -> bool:
        return "step_edge" in trial.spectra

    def score(self, trial: Trial) -> Score:
        camera, raw, score = _camera(trial), trial.raw, Score()
        mirror, rotation = mirror_of(trial.spectra, Design.of(raw)), float(camera["rotation"])
        tilt = (mirror.slope - math.tan(rotation)) * row_heights(raw.sizes["y"])
        edges = np.add.outer(tilt, mirror.edges - camera["edge"].values)
        score.add("edge_max", np.abs(edges).max(), "pixel", "largest error of an edge, in any row")
        score.add("edge_rms", rms(edges), "pixel", "rms error of the edges")
        score.add("rotation", math.degrees(math.atan(mirror.slope)), "deg", "rotation of the mirror, as found")
        score.add("rotation_theory", math.degrees(rotation), "deg", "true")
        if trial.truth.views[SCENE].mixing is not None:
            shifts = shifts_of(trial.spectra, raw) - camera["shift"].values
            offset = shifts.mean(axis=1, keepdims=True)
            score.add("shift_max", np.abs(shifts - offset).max(), "pixel", "largest error of a frame's shift")
            score.add("shift_rms", rms(shifts - offset), "pixel", "rms error of the frames' shifts")
            score.add("shift_offset", np.abs(offset).max(), "pixel", "error that all frames of a scan share")
        if "step_height" in trial.spectra:
            heights = trial.spectra["step_height"].values - trial.truth.views[SCENE].path / 2
            score.add("height_rms", heights.std() / NANOMETRE, "nm", "rms error of the heights, about their mean")
        return score


def true_image(truth: Truth, shape: tuple[int, ...]) -> Array:
    """The scene's radiance through the instrument's response, scaled to the mean of the unmodulated signal."""
    scene = truth.views[SCENE]
    if scene.mixing is None:
        return np.full(shape, scene.level)
    image = np.tensordot(scene.radiance @ (truth.nodes.weight * np.abs(truth.actual[0])), scene.mixing, 1)
    return np.asarray(image * scene.level / (image.mean() or 1))


@register("image")
class Image(Metric):
    """Compares a stepped mirror's image with the true scene, before and after `remove_seams`.

    Each error is an rms value, divided by the mean of the scene. The strength of the seams is the rms of the part of
    the relative error that repeats with the seams.
    """

    automatic = True
    rank = 41
    of_maps = True
    fields = {**dict.fromkeys(("error", "error_stitched", "seams", "seams_stitched"), "1"), "seam_reduction": "dB"}

    def suits(self, trial: Trial) -> bool:
        return "stitched" in trial.spectra and trial.known_truth is not None

    def score(self, trial: Trial) -> Score:
        camera, score, seams = _camera(trial), Score(), {}
        if "stitched" not in trial.spectra:
            raise NotApplicable("the pipeline has no `stitch`")
        true = true_image(trial.truth, trial.spectra["stitched"].shape)
        if not true.mean() > 0:
            raise NotApplicable("the scene is dark")
        shifts = camera["shift"].values.mean(axis=0)
        period, slope = np.polyfit(np.arange(len(shifts)), shifts, 1)[0], math.tan(float(camera["rotation"]))
        for name, suffix, when in (("stitched", "_stitched", "before fusion"), ("image", "", "after fusion")):
            if name in trial.spectra:
                image = trial.spectra[name].values
                seams[name] = seam_amplitude(image, true, period, slope)
                score.add(f"error{suffix}", rms(image - true) / true.mean(), "1", f"rms error of the image, {when}")
                score.add(f"seams{suffix}", seams[name], "1", f"rms strength of the seams, {when}")
        if seams.get("image", 0) > 0 and seams["stitched"] > 1e-6:
            reduction = 20 * math.log10(seams["stitched"] / seams["image"])
            score.add("seam_reduction", reduction, "dB", "reduction of the seams' power by fusion")
        return score
