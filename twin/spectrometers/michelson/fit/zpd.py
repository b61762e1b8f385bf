"""Sharing the measured phase out between the ZPD's offset and the phase curve.

A shift ε of the burst adds −2πσε, and so does a straight term of the curve: no data tells them apart. Unless ε is
given, it takes the whole slope: that in the middle of the band for a polynomial, and the light's mean for a table.
"""

import numpy as np
from numpy.polynomial import legendre

from twin.core import Array
from twin.spectrometers.michelson.fit.analysis import Analysis
from twin.spectrometers.michelson.fit.phase import Phase
from twin.spectrometers.michelson.fit.residuals import missed_phase
from twin.spectrometers.michelson.fit.response import Table
from twin.studies.fitting.findings import Estimate, Findings

ROWS = 600


def _powers(phase: Phase) -> Array:
    """The matrix from Legendre's coefficients to those of the powers of u."""
    unit = np.eye(len(phase.coefficients))
    return np.array([np.pad(terms := legendre.leg2poly(row), (0, len(row) - len(terms))) for row in unit]).T


def _delay(analysis: Analysis, phase: Phase, scale: float) -> tuple[float, Array]:
    """In cm along the true path, and its gradient by the coefficients."""
    if phase.degree is not None:
        gradient = -_powers(phase)[1] / (np.pi * np.ptp(analysis.band))
    else:
        wavenumber, weights = analysis.bursts.wavenumber[analysis.lit], analysis.bursts.modulus[analysis.lit] ** 2
        slopes = (phase.shapes(wavenumber + 1e-3) - phase.shapes(wavenumber - 1e-3)) / 2e-3
        gradient = -np.average(slopes, axis=0, weights=weights) / (2 * np.pi * scale)
    return float(phase.delay / scale + gradient @ phase.coefficients), gradient


def share_out(
    analysis: Analysis, span: tuple[float, float], scale: float, given: float | None, findings: Findings
) -> dict[str, Table]:
    """Records the offset and any polynomials; gives the curves that need a table, by their keys."""
    missed = missed_phase(analysis)
    scans, (low, high), origin = analysis.scans, analysis.band, analysis.drift.origin_doubt
    main = analysis.phases[scans.directions[0]]
    offset, gradient = _delay(analysis, main, scale)
    doubt = float(np.hypot(np.sqrt(gradient @ main.covariance @ gradient), missed / (np.pi * (high - low))))
    if given is None:
        meaning = "position of the first burst, including the slope of the phase"
        findings.parameters["zpd_drift.offset"] = Estimate(
            offset / scans.step, np.hypot(doubt, origin) / scans.step, "samples", meaning
        )
        findings.undetermined["zpd_drift.offset apart from the phase's slope"] = (
            "Both add −2πσε to the phase, so only their sum is measured, and the offset takes all of it. The twin "
            "is the same either way. If you know the offset, state it with --known zpd_drift.offset=..."
        )
    else:
        offset, doubt = given, origin
        findings.parameters["zpd_drift.offset"] = Estimate(given / scans.step, 0, "samples", "the first burst's place")
    tables = {}
    for phase, key in zip(analysis.phases.values(), ("phase_error", "phase_error.backward"), strict=False):
        if phase.degree is None:
            points = np.linspace(*span, ROWS)
            basis = phase.shapes(np.clip(points / scale, *phase.reach))
            values, turn = phase(points / scale) + 2 * np.pi * points * offset, 2 * np.pi * points
            values -= 2 * np.pi * np.round(np.interp((low + high) / 2, points, values) / (2 * np.pi))
        else:
            basis = _powers(phase)[: phase.degree + 1]
            turn = np.pi * np.r_[high + low, high - low, np.zeros(phase.degree - 1)]
            values = basis @ phase.coefficients + turn * (offset - phase.delay / scale)
            values[0] -= 2 * np.pi * np.round(values[0] / (2 * np.pi))
        shared = phase is main and given is None  # its own errors then move the offset too
        basis = basis + np.outer(turn, gradient) if shared else basis
        variance = np.einsum("ij,jk,ik->i", basis, phase.covariance, basis) + (not shared) * (turn * doubt) ** 2
        variance = variance + missed**2
        if phase is not main:  # the line through the scans' places is all that joins the two directions
            variance = variance + (turn * np.hypot(analysis.drift.jitter, analysis.drift.slope_doubt)) ** 2
        if phase.degree is None:
            lit = np.interp(points / scale, analysis.bursts.wavenumber, analysis.lit) > 0.5
            tables[key] = Table(points, values, np.where(lit, np.sqrt(variance), np.nan))
            continue
        for power, (value, spread) in enumerate(zip(values, np.sqrt(np.maximum(variance, 0)), strict=True)):
            if not (shared and power == 1):
                findings.parameters[f"{key}.polynomial[{power}]"] = Estimate(value, spread, "rad", f"of u^{power}")
    return tables
