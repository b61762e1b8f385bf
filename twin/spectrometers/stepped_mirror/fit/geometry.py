"""The twin's edges, rotation, dark strips and blur. What does not show is held at its design."""

import math
from dataclasses import dataclass, replace

import numpy as np

from twin.core import Array
from twin.numerics.misfit import robust_std
from twin.spectrometers.stepped_mirror.fit.frames import Frame
from twin.spectrometers.stepped_mirror.fit.image import ImageFit, ImageProblem
from twin.spectrometers.stepped_mirror.numerics.edge_fit import MeanFrame, fit_edges
from twin.spectrometers.stepped_mirror.numerics.staircase import Staircase
from twin.studies.fitting.draft import Draft, Table
from twin.studies.fitting.findings import DETECTED, Estimate

PRICE = 3.0  # by which each free parameter must lower twice the negative log likelihood


@dataclass(frozen=True, eq=False)
class Geometry:
    fit: ImageFit
    """With only what shows."""
    values: Array
    """The edges, the slope, the dark width and the log of the blur, from the fit in which all were free."""
    doubts: Array


def _rough_edges(frame: Frame, design: Staircase, alive: Array) -> Staircase:
    """As `find_edges` has them, with the pixels' gains counted as noise."""
    even = frame.image / frame.image.mean(axis=1, keepdims=True)
    gains = float(robust_std(np.diff(even, axis=0))) / np.sqrt(2) if len(even) > 1 else 0.0
    doubt = np.hypot(0.0 if frame.doubt is None else frame.doubt / 2, max(gains, 0.01) * frame.image.mean(axis=1))
    return fit_edges(MeanFrame(frame.image, doubt), design, alive).mirror


def fit_geometry(problem: ImageProblem, alive: Array) -> Geometry:
    design, edges = problem.design, slice(problem.steps + 1)
    plainest = min((each for each in problem.frames if not each.line), key=lambda each: each.contrast)
    starts = [
        _rough_edges(each, design, alive) for each in (plainest, *[each for each in problem.frames if each.line][:1])
    ]
    starts = [each for n, each in enumerate([*starts, design]) if not any(_alike(each, other) for other in starts[:n])]
    soft = (replace(each, dark=max(each.dark, 0.02), blur=max(each.blur, 0.15)) for each in starts)
    whole = min((problem.fit(problem.start(each), np.ones(4, bool)) for each in soft), key=lambda each: each.cost)
    values, doubts = whole.values[: problem.signals.start], np.sqrt(problem.covariance(whole).diagonal())
    doubts, drawn = doubts[: len(values)], problem.start(design)
    moved = np.abs(values - drawn[: len(values)]) / doubts
    is_uneven = moved[edges].max() > 5 or np.mean(moved[edges] ** 2) > 2.5
    shown = np.array([is_uneven, moved[-3] > DETECTED, values[-2] > DETECTED * doubts[-2], doubts[-1] < 1 / DETECTED])
    fits = [whole]
    for free in np.unique([shown, np.zeros(4, bool)], axis=0) if not shown.all() else ():
        held = np.r_[np.full(problem.steps, free[0]), free, np.ones(len(drawn) - len(values), bool)]
        fits.append(problem.fit(np.where(held, whole.values, drawn), free, whole.spread))
    return Geometry(min(fits, key=lambda each: each.cost + PRICE * each.free.sum()), values, doubts)


def _alike(one: Staircase, other: Staircase) -> bool:
    return bool(np.abs(one.edges - other.edges).max() < 0.25 and abs(one.slope - other.slope) < 2e-3)


def record_geometry(
    draft: Draft, problem: ImageProblem, geometry: Geometry, joint: tuple[Array, Array], form: float
) -> None:
    """`joint` holds the values and the covariance of all parameters of the `problem`, once the heights are known.

    `form` is the share of each pixel's light that this form of mirror misses. That of a step could be taken for
    a move of its edge, or for a change of the dark strips or of the blur.
    """
    (values, covariance), free = joint, geometry.fit.free[: problem.signals.start]
    found = np.where(free, values[: len(free)], geometry.values)
    doubts = np.where(free, np.sqrt(np.abs(covariance.diagonal()[: len(free)])), geometry.doubts) + 1e-7
    missed = form * problem.width
    (slope, dark, blur), middle = found[-3:], problem.data.shape[1] / 2
    angle, blur = math.atan(slope), math.exp(blur)
    edges = middle + (problem.mirror(found).edges - middle) * math.cos(angle * free[-3])  # before it is turned
    meaning = "edges of the steps: where each edge lies at the middle row"
    drawn = problem.design.edges
    table = Table(
        edges,
        np.hypot(doubts[:-3], missed),
        "pixel",
        "edge",
        meaning,
        ("edge",),
        reference=drawn,
        present=bool(free[0]),
    )
    draft.put("step_width_error.table", table)
    # Where the outer rows are fitted too, the blur may have drawn each inwards, by 0.4 of its standard deviation.
    rows = len(problem.rows)
    unsure = np.hypot(doubts[-3], angle * 0.4 * blur * 12 / (rows * (rows + 1)) * (problem.rows[0] == 0))
    rotation = Estimate(math.degrees(angle), math.degrees(unsure), "deg", "against the detector", free[-3])
    draft.put("mirror_rotation.angle", rotation)
    meaning = "width of the strip along each edge that returns no light"
    dark = min(dark, 0.95 * float(np.diff(edges).min()))
    draft.put("dark_edges.width", Estimate(dark, np.hypot(doubts[-2], missed), "pixel", meaning, free[-2] and dark > 0))
    meaning = "standard deviation of a Gaussian blur"
    draft.put(
        "optical_blur.sigma", Estimate(blur, np.hypot(blur * doubts[-1], missed) + 1e-4, "pixel", meaning, free[-1])
    )
    if (vague := int(np.sum(doubts[:-3] > 0.05 * problem.width))) > len(edges) / 10:
        draft.undetermined[f"{vague} of the {len(edges)} edges"] = (
            "An edge shows only where it is dark, or where the two steps differ in brightness. These follow their "
            "neighbours. The frames of two lasers would show them all."
        )
