"""Sharing the wavenumber scale out between the laser and the cone of rays: k = (1 + error)/(1 − shift).

The cone's shift shows only through the shape of the lines, and not wholly. A ring of light gives the same shape as a
full cone, further down. Misalignment widens lines as a cone does, and does not move them.
"""

import numpy as np

from twin.core import warn
from twin.spectrometers.michelson.fit.band_fit import TAPER, BandFit, Solution
from twin.studies.fitting.cone import fringe_factor, moments
from twin.studies.fitting.findings import DETECTED, Estimate, Findings

LIGHTING = 0.1  # of the shift: by so much vignetted and off-centre cones differ from the tapered one of their shape
RING = 2.0  # shifts: what a dark centre out to 0.7 of the radius adds
EXPLAINED = 0.4  # of an error that a ring or misalignment could mimic: its least uncertainty


def share_scale(
    fit: BandFit, kept: Solution, full: Solution, scale: Estimate, findings: Findings, *, holds: bool
) -> float:
    """`kept` is the twin's solution, and `full` that with all of the cone free. `holds` is false if neither fits.

    It gives the uncertainty of the modulation at max_opd that comes from a cone which may be misalignment.
    """
    known, factor, doubt = fit.known, 1 + 1e-6 * scale.value, 1e-6 * scale.uncertainty
    taper = kept.values.taper
    taper_doubt = float(np.hypot(full.doubts.taper or TAPER, (full.values.taper - taper) / 2))
    # For the twin's taper, and for one uncertainty on each side of it.
    means, widths = np.transpose([moments(taper + step * taper_doubt) for step in (0, -1, 1)])
    limits = np.zeros(2)  # of the spread 1 − cos α, three uncertainties away
    if known.half_angle is not None:
        spreads = np.full(3, 1 - np.cos(known.half_angle))
        limits += spreads[0]
    elif known.laser is not None:
        shift = 1 - (1 + known.laser) / factor
        if shift < -DETECTED * doubt:
            warn("The lines lie higher than the stated laser error allows, and a field of view only moves them down.")
        spreads = shift * (shift > DETECTED * doubt) / means
        limits = np.maximum(shift + np.array([-3, 3]) * doubt, 0) / means[0]
    else:
        field, width, lever = full.values.field, full.doubts.field, np.mean(fit.band) * fit.max_opd
        spreads = np.sqrt(max(kept.values.field, 0)) / lever / widths
        limits = np.sqrt(np.maximum([field - 3 * width, max(field, 0) + 3 * width], 0)) / lever / widths[0]
    spread, shifts = spreads[0], spreads * means
    error = factor * (1 - shifts[0]) - 1 if known.laser is None else known.laser
    shift_doubt = np.abs(limits - spread).max() * means[0] / 3 + np.abs(shifts - shifts[0]).max()
    unseen, loss = 0.0 if holds else shifts[0] / 2, 0.0
    if known.half_angle is None:
        unseen = max(unseen, LIGHTING * shifts[0])
    if known.half_angle is None and known.laser is None and not spread:  # a ring can hide as a narrow cone does
        unseen = EXPLAINED * np.clip(error, 0, (1 + RING) * limits[1] * means[0])
    elif known.half_angle is None and known.laser is None:
        unseen = max(unseen, EXPLAINED * abs(np.clip(error, -shifts[0], RING * shifts[0])))
        unmoved = np.clip(-error / shifts[0], 0, 1)
        lost = 1 - np.abs(fringe_factor(np.array(spread * np.mean(fit.band) * fit.max_opd), taper))
        loss = float(EXPLAINED * lost * unmoved * (2 - unmoved))
        findings.undetermined["the laser's error apart from the cone's lighting"] = (
            f"The cone moves the lines by {1e6 * shifts[0]:.3g} ppm, judging by their shape. A ring of light has the "
            "same shape and moves them more, and misalignment widens them with no shift. The uncertainties allow for "
            "that, and `wavenumber_scale` holds either way. State the cone's rim with --known "
            "field_of_view.half_angle=..., or the laser's error likewise."
        )
    if spread or known.half_angle is not None:
        angle, *others = 1e3 * np.arccos(1 - np.r_[spreads, limits])
        apart = np.abs(np.subtract(others, angle))
        lighting = 0.0 if known.half_angle is not None else angle * unseen / shifts[0] / 2
        angle_doubt = np.hypot(apart[:2].max() + apart[2:].max() / 3, lighting)
        findings.parameters["field_of_view.half_angle"] = Estimate(angle, angle_doubt, "mrad", "half angle of the cone")
    else:
        findings.undetermined["field_of_view.half_angle"] = (
            f"It is below {1e3 * np.arccos(1 - limits[1]):.2g} mrad, too small to widen these lines, and its shift of "
            "them counts as the laser's. State it with --known field_of_view.half_angle=..., or the laser's error "
            "likewise."
        )
    if taper:
        meaning = "the cone's brightness falls as exp(−taper·(θ/α)²)"
        findings.parameters["field_of_view.taper"] = Estimate(taper, taper_doubt, "1", meaning)
    error_doubt = 0.0 if known.laser is not None else max(doubt + shift_doubt, np.hypot(doubt, unseen))
    # The twin must have the scale that was measured, however it is shared out.
    needed = abs(error) > DETECTED * doubt or (known.laser is not None and error != 0)
    is_vague = needed and abs(error) < 3 * error_doubt
    meaning = (
        "the scale error that the field of view does not explain; the laser may not be its cause"
        if is_vague
        else "relative error of its wavenumber"
    )
    findings.parameters["laser_error.error"] = Estimate(1e6 * error, 1e6 * error_doubt, "ppm", meaning, bool(needed))
    return loss
