"""Noise by its cause, from its variance at several levels of light: V = detector + photon·l + source·l².

It serves the twins of all types, and gives the keys of the effect `measured_noise`.
"""

from dataclasses import dataclass

import numpy as np

from twin.core import Array, warn
from twin.studies.fitting.findings import DETECTED, Estimate, Findings, exceeds

APART = 1.15  # the ratio from which two levels count as two
VAGUE = 0.25  # the uncertainty of the photon noise's share, from which it is not determined
KNOWN = 0.1  # the relative uncertainty of a variance, up to which a twin predicts it without a warning
NEAR = 1.5  # the factor on the light within which even a twin of one level errs by less than about 20 %
FURTHEST = 6.0  # times the brightest level: beyond it, noise that grows with l² may take over unseen
MISFIT = 0.15  # of the variance, rms: what the model may miss without a warning
SUBJECT = "the noise at another brightness"
ONE_LEVEL = (
    "One level of light cannot separate detector noise from photon noise, so the twin keeps the measured noise. "
    "Add a measurement at a third of the light or less, or with the beam blocked, at the same gain and speed."
)


@dataclass(frozen=True, eq=False)
class LightNoise:
    """The variance as a polynomial in l, which is the light over the `reference` light."""

    reference: float
    terms: Array
    """The variances of the detector, the photons and the source at the reference light. Zero for what does not show."""
    covariance: Array
    """Covariance of the `terms`."""
    levels: Array
    """The values of l that were measured."""
    reason: str = ""
    """Why the causes cannot be told apart; empty if they can."""
    unseen: tuple[float, float] = (0.0, 0.0)
    """The photon noise's variance and its uncertainty, if it is too small to show."""

    def variance(self, light: Array | float) -> Array:
        """The variance at this `light`, which is in the unit of `reference`."""
        return np.asarray(np.polynomial.polynomial.polyval(np.asarray(light) / self.reference, self.terms))

    @property
    def shares(self) -> Array:
        """The `terms` over their sum."""
        return np.asarray(self.terms / self.terms.sum())

    @property
    def known_range(self) -> tuple[float, float]:
        """The lowest and the highest l for which the variance is known."""
        if self.reason:
            return 1 / NEAR, NEAR
        # Two levels that need the source's term would suit another mix of the three as well.
        furthest = NEAR if self.terms[2] and _distinct(self.levels) < 3 else FURTHEST
        trials = np.r_[0, np.geomspace(1e-3, furthest * self.levels.max(), 300)]
        powers = np.polynomial.polynomial.polyvander(trials, 2)
        doubts = np.sqrt(np.einsum("ij,jk,ik->i", powers, self.covariance, powers))
        known = np.r_[trials[doubts <= KNOWN * (powers @ self.terms)], 1 / NEAR, NEAR, self.levels]
        return float(f"{0.95 * known.min():.2g}"), float(f"{1.05 * known.max():.2g}")

    def record(self, findings: Findings, units: str) -> None:
        """Add the keys `light`, `photon` and `source` of `measured_noise` to the `findings`.

        `units` is the unit of the signal. The caller records `rms`, which is the root of the sum of the `terms`, and
        writes `known_range` as `light_range`.
        """
        meaning = "the unmodulated signal at which `rms` holds"
        findings.parameters["measured_noise.light"] = Estimate(float(f"{self.reference:.6g}"), 0, units, meaning)
        if self.reason:
            findings.undetermined[SUBJECT] = self.reason
            return
        total, shares = self.terms.sum(), self.shares
        slopes = (np.eye(3) - shares[:, None]) / total
        doubts = np.sqrt(np.maximum(np.diag(slopes @ self.covariance @ slopes.T), 0))
        meaning = "the share of the variance that grows in proportion to the light"
        photon = shares[1] or self.unseen[0] / total
        findings.parameters["measured_noise.photon"] = Estimate(photon, doubts[1], "1", meaning, bool(shares[1]))
        if shares[2]:
            meaning = "the share of the variance that grows with the square of the light"
            findings.parameters["measured_noise.source"] = Estimate(shares[2], doubts[2], "1", meaning)
        if _distinct(self.levels) < 3:
            taken = "has no detector noise" if shares[2] else "has no source noise"
            findings.undetermined["the source's own noise"] = (
                "Two levels of light can separate only two of the three causes of noise: detector, photons and "
                f"source. The twin {taken}. A third level, preferably a brighter one, would test that."
            )


def _distinct(levels: Array) -> int:
    ordered = np.sort(levels) + 0.02 * levels.max()
    count, last = 1, ordered[0]
    for level in ordered:
        count, last = (count + 1, level) if level > APART * last else (count, last)
    return count


def _solved(levels: Array, variance: Array, doubt: Array, free: list[int]) -> tuple[Array, Array, float]:
    """The terms, their covariance and χ², with only the `free` powers of l."""
    design = levels[:, None] ** np.array(free) / doubt[:, None]
    gains, terms, covariance = np.linalg.pinv(design), np.zeros(3), np.zeros((3, 3))
    terms[free], covariance[np.ix_(free, free)] = gains @ (variance / doubt), gains @ gains.T
    return terms, covariance, float(np.sum((design @ terms[free] - variance / doubt) ** 2))


def split_by_light(light: Array, variance: Array, doubt: Array, reference: float | None = None) -> LightNoise:
    """Separate the detector's noise from the photons' and the source's.

    Parameters
    ----------
    light
        The unmodulated signal of each measurement, or of each group of pixels, in the signal's unit.
    variance, doubt
        The variance of one sample at each of those levels, and its standard uncertainty, in the square of that unit.
    reference
        The level to which the result refers. Default: the first.

    Returns
    -------
    LightNoise
        If the causes cannot be told apart, it has a `reason`, and the variance nearest the reference as a constant.

    Examples
    --------
    >>> split_by_light(np.array([4.0, 1.0]), np.array([10.0, 4.0]), np.array([0.1, 0.04])).shares.round(2)
    array([0.2, 0.8, 0. ])
    """
    reference = float(light[0]) if reference is None else reference
    levels, nearest = np.asarray(light) / reference, int(np.abs(light - reference).argmin())

    def unknown(reason: str) -> LightNoise:
        constant = np.array([variance[nearest], 0, 0]), np.diag([doubt[nearest] ** 2, 0, 0])
        return LightNoise(reference, *constant, levels, reason)

    if (count := _distinct(levels)) < 2:
        return unknown(ONE_LEVEL)
    free = [0, 1]
    terms, covariance, chi_square = _solved(levels, variance, doubt, free)
    if covariance[1, 1] > (VAGUE * terms.sum()) ** 2:
        return unknown(
            "The levels of light lie too close for the precision of their noise, so the twin keeps the measured "
            "noise. Add more scans, or a measurement at a third of the light or less."
        )
    if terms[1] < -DETECTED * np.sqrt(covariance[1, 1]):
        return unknown(
            "The noise is larger where the light is weaker, which none of its causes explains, so the twin keeps the "
            "measured noise. The gain or the number of averaged scans may differ. Measure both levels alike."
        )
    richer = _solved(levels, variance, doubt, [0, 1, 2]) if count > 2 else None
    if richer and richer[0][2] > 3 * np.sqrt(richer[1][2, 2]):
        free, (terms, covariance, chi_square) = [0, 1, 2], richer
    elif terms[0] < -3 * np.sqrt(covariance[0, 0]):  # it grows faster than photon noise can
        free = [1, 2]
        terms, covariance, chi_square = _solved(levels, variance, doubt, free)
    # What is negative, or photon noise that does not show, is left out, but stays in the uncertainties.
    unseen = float(terms[1]), float(np.sqrt(covariance[1, 1]))
    kept = [power for power in free if terms[power] > (power == 1) * 2 * unseen[1]] or [0]
    terms = np.maximum(_solved(levels, variance, doubt, kept)[0], 0)
    if exceeds(chi_square, freedom := len(levels) - len(free)):
        covariance = covariance * chi_square / freedom
        missed = np.polynomial.polynomial.polyval(levels, terms) / variance - 1
        if (misfit := float(np.sqrt(np.mean(missed**2)))) > MISFIT:
            warn(
                f"The noise does not follow the light as detector, photon and source noise do: its variance is off by "
                f"an rms {misfit:.0%}, and the uncertainties are widened. Check that all measurements have one gain, "
                "one speed and one number of averaged scans, and that the detector does not saturate."
            )
    return LightNoise(reference, terms, covariance, levels, unseen=unseen)
