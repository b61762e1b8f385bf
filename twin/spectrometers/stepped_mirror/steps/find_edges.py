"""Cutting the frames of a stepped mirror into image units."""

import numpy as np
import xarray as xr

from twin.core import SCENE, register, warn
from twin.core.tiles import once
from twin.pipeline import Views, finding
from twin.spectrometers.stepped_mirror.numerics.edge_fit import EdgeFit, MeanFrame, as_drawn, fit_edges
from twin.spectrometers.stepped_mirror.raw_data import Design
from twin.spectrometers.stepped_mirror.steps.frame_step import Detector, FrameStep, mirror_of, stored_mirror

POOR = 0.02  # of the signal: a mean frame that is this uncertain, or half as far from the fit


@register("find_edges")
class FindEdges(FrameStep):
    """Finds the edges of a stepped mirror's steps in the frames.

    A Hough transform finds the edges that show, and the others are interpolated. Least squares then fits all edges, the
    mirror's rotation, the width of the dark strips and the blur. The results are stored as `step_edge`,
    `edge_uncertainty`, `mirror_rotation`, `dark_width` and `blur`.

    The step uses the view with the cleanest mean frame. It does not fit the mirror of a fitted twin again. Without this
    step, the mirror is taken to be as designed.
    """

    before = ("edges", "heights", "stitched", *FrameStep.before)
    gives = ("edges",)
    tiled = True

    as_drawn: bool = False
    """Whether the mirror is known to be as designed. If so, it is fitted only if noise and the scene cannot explain the
    frames."""

    def convert(self, views: Views, calibration: Views) -> Views:
        fit = once(lambda: self._fit(views, calibration))
        found = stored_mirror(fit.mirror)
        meaning = "uncertainty of an edge; missing where the design was kept"
        found["edge_uncertainty"] = finding(("edge",), fit.uncertainty, "pixel", meaning)
        return {name: view.assign(found) for name, view in views.items()}

    def _fit(self, views: Views, calibration: Views) -> EdgeFit:
        detector, design = Detector.of(views[SCENE], calibration), Design.of(views[SCENE])
        mean = max(map(detector.mean_frame, views.values()), key=lambda each: np.median(each.quality[each.rows]))
        fit = as_drawn(mean, mirror_of(calibration.get("edges", xr.Dataset()), design), detector.alive)
        if "edges" in calibration:
            if (misfit := mean.relative(fit.misfit)) > POOR / 2 and not mean.may_feign(fit.misfit):
                warn(
                    f"find_edges: the frames differ from the twin's mirror by {misfit:.1%}. If the mirror has moved, "
                    "run `twin fit` again."
                )
        elif not (self.as_drawn and mean.may_feign(fit.misfit / 5)):
            fit = fit_edges(mean, fit.mirror, detector.alive)
            _judge(mean, fit)
        return fit


def _judge(mean: MeanFrame, fit: EdgeFit) -> None:
    quality, misfit = mean.quality[mean.rows].max(), mean.relative(fit.misfit)
    if 0 < quality < 1 / POOR:
        warn(
            f"find_edges: noise or small objects leave the mean frame uncertain by {1 / quality:.0%}, so the "
            "edges are uncertain too. Add a view of a bright, uniform source."
        )
    elif misfit > POOR / 2 and mean.may_feign(fit.misfit):
        warn(
            f"find_edges: the scene is so narrow that its own detail leaves a pattern of {misfit:.1%} on the steps, "
            "which cannot be told from the mirror's. Add a view of a uniform source, or scan a wider scene."
        )
    elif misfit > POOR / 2:
        warn(
            f"find_edges: the frames differ from the fitted mirror by {misfit:.1%}, which the spectra will show "
            "as false structure. Check `steps`, `step_width` and `first_edge`, and the pixels' gain and offset."
        )
