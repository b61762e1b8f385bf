"""How the centre burst moves from scan to scan."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from twin.core import Array, warn
from twin.spectrometers.michelson.fit.scans import Bursts
from twin.studies.fitting.findings import Estimate, Findings, exceeds, tested, widened

LEAST = 1e-6  # of a step: the least uncertainty that is claimed
HARMLESS = 0.01  # of a step: a wander that is not warned of


@dataclass(frozen=True, eq=False)
class Drift:
    """All lengths are in cm."""

    shifts: Array
    """The shift of each scan from where one of its direction would lie had it been the first."""
    slope: float
    """Per scan."""
    slope_doubt: float
    origin_doubt: float
    """The uncertainty of where the first scan would lie, beyond that of the mean burst's place."""
    jitter: float
    """0 unless the scatter about the line exceeds the noise."""
    precision: float
    """The uncertainty of one scan's place."""
    freedom: int
    """The scatter's degrees of freedom; negative without a slope."""
    wander: float = 0.0
    """The rms of that part of the scatter which is clearly no jitter: a curve, a step, or one scan's slip."""

    def record(self, step: float, findings: Findings) -> None:
        if self.freedom < 0:
            findings.undetermined["zpd_drift.per_scan"] = "It takes two or more scans of one direction, not averaged."
            return
        meaning = "the burst's drift from one scan to the next"
        findings.parameters["zpd_drift.per_scan"] = tested(
            self.slope / step, self.slope_doubt / step, "samples", meaning
        )
        if self.freedom == 0:
            findings.undetermined["zpd_drift.jitter"] = (
                "Two scans cannot tell it from a drift, so their distance is taken as drift. Record more."
            )
            return
        scatter = np.hypot(self.jitter, self.precision)
        doubt = scatter**2 / max(self.jitter, self.precision) / np.sqrt(2 * self.freedom)
        doubt /= max(1 - 3 / np.sqrt(2 * self.freedom), 0.2) if self.jitter else 1  # a scatter errs mostly downwards
        doubt = np.hypot(doubt, self.wander / 2)
        if self.wander > HARMLESS * step:
            warn(
                f"The burst departs from a steady drift by {self.wander / step:.2g} samples rms, in a curve or a jump. "
                "The twin has that as jitter, and the uncertainties of `zpd_drift` are widened. Let the instrument "
                "settle, or fit the scans before and after a jump apart."
            )
        meaning = "the rms of its random shifts"
        findings.parameters["zpd_drift.jitter"] = Estimate(
            self.jitter / step, doubt / step, "samples", meaning, self.jitter > 0
        )


def relative_shifts(spectra: Array, wavenumber: Array, weights: Array) -> Array:
    """The highest peak of each row's correlation with the first, then refined against the mean of all."""
    spacing = wavenumber[1] - wavenumber[0]
    first = round(wavenumber[0] / spacing)
    size = int(scipy.fft.next_fast_len(32 * (first + len(wavenumber))))
    lags, shifts = scipy.fft.fftfreq(size, spacing), np.zeros(len(spectra))
    for index in range(1, len(spectra)):
        cross = np.concatenate([np.zeros(first), spectra[index] * spectra[0].conj() * (weights > 0)])
        shifts[index] = lags[scipy.fft.irfft(cross, size).argmax()]
    turn = 2 * np.pi * wavenumber
    for _ in range(4):
        aligned = spectra * np.exp(1j * np.outer(shifts, turn))
        cross = aligned * aligned.mean(axis=0).conj() * weights
        shifts -= (cross.imag @ turn) / (cross.real @ turn**2)
    return shifts


def fit_drift(bursts: Bursts, lit: Array, variance: Array) -> Drift:
    """A straight line through the scans' places, with one slope for both directions. `variance` is of a sample."""
    scans, turn = bursts.scans, 2 * np.pi * bursts.wavenumber
    weights = lit / variance
    places, middle = np.zeros(len(scans.signal)), np.zeros(len(scans.signal))
    for sign in scans.directions:
        rows = scans.direction == sign
        found = relative_shifts(bursts.spectra[rows], bursts.wavenumber, weights)
        places[rows], middle[rows] = found - found.mean(), scans.number[rows].mean()
    centred = scans.number - middle
    precision = float(np.sqrt(bursts.size / 2 / (weights * (turn * bursts.modulus) ** 2).sum()))
    precision = max(precision, LEAST * scans.step)
    freedom = len(places) - len(scans.directions) - 1
    if freedom < 0:
        return Drift(places, 0.0, 0.0, 0.0, 0.0, precision, freedom)
    slope = float(centred @ places / (centred @ centred))
    squares = float(np.sum((places - slope * centred) ** 2))
    jitter, scatter = 0.0, max(precision, np.sqrt(squares / max(freedom, 1)))
    if exceeds(squares / precision**2, freedom, 0.002):
        jitter, scatter = np.sqrt(squares / freedom - precision**2), np.sqrt(squares / freedom) * widened(freedom)
    wander = _wander(places - slope * centred, scans.number, freedom) if jitter else np.zeros(1)
    # A wander does not average out: it has slopes of its own, and may be largest in the first scan.
    doubt = float(np.hypot(scatter / np.linalg.norm(centred), wander.std() / centred.std()))
    slope_used = slope if tested(slope, doubt, "cm", "").present else 0.0
    own = np.sum(scans.direction == scans.directions[0])
    origin = np.sqrt((doubt**2 + (slope - slope_used) ** 2) * middle.max() ** 2 + bool(jitter) * scatter**2 / own)
    origin = float(np.hypot(origin, wander[0] / 2))
    shifts = places + slope_used * middle
    return Drift(shifts, slope, doubt, origin, float(jitter), precision, freedom, float(wander.std()))


def _wander(left: Array, number: Array, freedom: int) -> Array:
    """The part of what a line has `left` that a curve, a step or one slip explains better than chance; or zeros."""
    from scipy.stats import f

    count, place = len(left), np.interp(number, (number.min(), number.max()), (-1, 1))
    if freedom < 2:
        return np.zeros(count)
    line = np.polynomial.legendre.legvander(place, 1)
    trials = [np.polynomial.legendre.legvander(place, n) for n in (2, 3, 5, 9) if n - 1 <= max(freedom // 2, 1)]
    sums = np.abs(np.cumsum(left))[:-1] / np.sqrt(np.arange(1, count) * np.arange(count - 1, 0, -1))
    sudden = [np.arange(count) > np.abs(np.diff(left)).argmax(), np.arange(count) > sums.argmax()]
    trials += [np.c_[line, shape] for shape in (*sudden, np.arange(count) == np.abs(left).argmax())]
    best, found = 1e-3, np.zeros(count)
    for index, design in enumerate(trials):
        part, more = design @ np.linalg.lstsq(design, left, rcond=None)[0], design.shape[1] - 2
        ratio = part @ part / more / max((left - part) @ (left - part) / (freedom - more), 1e-300)
        # The place of a step or a slip was chosen among all scans.
        chance = f.sf(ratio, more, freedom - more) * (count if index >= len(trials) - 3 else 1)
        if chance < best:
            best, found = chance, part
    return found
