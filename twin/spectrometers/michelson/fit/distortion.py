"""Nonlinearity and ghosts: found, stated as the effects take them, and undone."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from twin.core import Array, InputError, warn
from twin.spectrometers.michelson.fit.dark_fit import DarkFit, inverted, waves
from twin.spectrometers.michelson.fit.scans import Bursts, Scans
from twin.steps.raw_signal.remove_ghosts import in_place
from twin.studies.fitting.findings import DETECTED, Estimate, Findings, tested

HARMLESS = 3e-3  # of the peak: a distortion that the twin may lack without a warning
OTHER_PERIODS = (3.0, 4.0)  # in samples, of ghosts that are looked for beside the named and the likeliest ones
_LINEAR = np.array([0.0, 1.0, 0.0, 0.0])
_EDGES = "In a noisy file, faint light at the edges of the spectrum can look the same."
_HIDDEN = (
    "cannot be told from the light, and any that there are pass for response and phase. "
    "Filter the light, or sample more finely, so that more frequencies are dark."
)


def fringe_amplitude(scans: Scans) -> float:
    """∫|S| dσ: how high the burst would be without a phase."""
    bursts = Bursts(scans.only(slice(4)))
    return float(2 * bursts.modulus[bursts.modulus > 3e-3 * bursts.modulus[8:].max()].sum() / bursts.size)


@dataclass(frozen=True, eq=False)
class Distortion:
    response: Array
    """The signal as a polynomial in the light s. Where the unmodulated part is not recorded, it starts below zero."""
    gain: float
    """Its slope at the unmodulated light."""
    period: float
    errors: dict[int, Array]
    """For each direction, δ·cos θ and −δ·sin θ in samples."""
    assumed_level: float | None = None
    """The unmodulated light that `response` rests on, where that is not recorded."""

    def noise_gain(self, linear: list[Scans]) -> float:
        """The recorded noise over that which is left, as an rms, in views that were undone."""
        slope = Polynomial(self.response).deriv()
        return float(np.mean([(slope(each.level) if each.has_level else self.gain) ** -2 for each in linear]) ** -0.5)

    def undone(self, scans: Scans) -> Scans:
        if scans.from_spectrum:
            return scans
        signal = inverted(scans.signal if scans.has_level else scans.fringes, self.response)
        for sign, error in self.errors.items():
            if error.any() and (rows := scans.direction == sign).any():
                signal[rows] = in_place(signal[rows], (error @ waves(scans, self.period))[None], scans.zone)
        return scans.but(signal=signal if scans.has_level else signal - signal.mean())


LINEAR = Distortion(_LINEAR, 1.0, 2.0, {})


def fit_distortion(scans: Scans, scene: Scans, period: float, findings: Findings) -> Distortion:
    """From the view `scans`. The nonlinearity is stated at ZPD of that or of the `scene`, whichever is brighter."""
    _ = scans.centres  # whose error is not that of too few dark frequencies
    try:
        fit = DarkFit(scans, period)
    except InputError:
        findings.undetermined |= {"nonlinearity": f"Its harmonics {_HIDDEN}", "laser_ghosts": f"They {_HIDDEN}"}
        return Distortion(_LINEAR, 1.0, period, {})
    values, doubts, cubic = _solved(fit)
    doubts = _judged(fit, values, doubts, period)
    errors = _ghosts(fit.errors(values), fit.errors(doubts), period, findings)
    if np.isinf(doubts[0]):
        findings.undetermined["nonlinearity"] = f"Its harmonics {_HIDDEN}"
        return Distortion(_LINEAR, 1.0, period, errors)
    straightened = fit.peak * inverted(scans.fringes[:4] / fit.peak, np.r_[0, 1, values[:2]])
    level = scans.level if scans.has_level else None
    amplitude = fringe_amplitude(scans.only(slice(4)).but(signal=straightened))

    def whole(local: Array) -> tuple[Array, float]:
        return _about_darkness(local / fit.peak ** np.array([1, 2]), level, amplitude)

    local, present = values[:2], bool(np.any(np.abs(values[:2]) > DETECTED * doubts[:2]))
    response, gain = whole(local * present)
    distortion = Distortion(response, gain, period, errors, amplitude / gain if present else None)
    scale, whose = _at_zpd(distortion.undone(scans.only(slice(4)))), scans.name
    with suppress(InputError):  # the scene may have no burst
        if (own := _at_zpd(distortion.undone(scene.only(slice(4))))) >= scale:
            scale, whose = own, "the scene"
    found, *moved = (whole(local + step)[0][2:] * scale ** np.array([1, 2]) for step in 1e-6 * np.eye(3, 2, -1))
    slopes = (np.array(moved) - found).T * 1e6
    # The errors of the two terms go together, so they add as they are.
    doubt = np.abs(slopes) @ np.where(np.isfinite(doubts[:2]), doubts[:2], 0)
    if not local[1] and np.isinf(cubic[1]):  # its likely size, though it is left out
        doubt[0] = np.hypot(doubt[0], slopes[0, 1] * cubic[0])
    parameters = {"quadratic": Estimate(found[0], doubt[0], "1", "a in y = s·(1 + a·s/S + b·(s/S)²)", present)}
    if local[1]:
        parameters["cubic"] = Estimate(found[1], doubt[1], "1", "b")
    elif np.isfinite(cubic[1]):
        parameters["cubic"] = Estimate(
            slopes[1, 1] * cubic[0], slopes[1, 1] * cubic[1], "1", "b; a is fitted without it", False
        )
    elif present:
        findings.undetermined["nonlinearity.cubic"] = (
            "It shows above the band, where the electronics may damp it. The quadratic term is fitted without it."
        )
    if present:
        parameters["scale"] = Estimate(float(f"{scale:.6g}"), 0, scans.units, f"S, the signal of {whose} at ZPD")
    findings.parameters |= {f"nonlinearity.{key}": value for key, value in parameters.items()}
    if present and not scans.has_level:
        meaning = "c in y + c·y², which undoes the nonlinearity of the recorded fringes"
        findings.parameters["linearization"] = Estimate(
            -local[0] / fit.peak, doubts[0] / fit.peak, f"1/{scans.units}", meaning
        )
        findings.undetermined["nonlinearity at another brightness"] = (
            "The unmodulated signal is not recorded, so neither it nor the signal's polarity is known. The twin has "
            "the right curvature at this brightness, and takes the light as fully modulated."
        )
    return distortion


def _at_zpd(linear: Scans) -> float:
    amplitude = fringe_amplitude(linear)
    return (linear.level if linear.has_level else amplitude) + amplitude


def _solved(fit: DarkFit) -> tuple[Array, Array, tuple[float, float]]:
    """Values and uncertainties; and those of the cubic term, where that is not among them."""
    index, cubic = np.arange(fit.count), (0.0, np.inf)
    if fit.scans.span is not None:
        values, doubts = fit.solve(index >= 0, fit.dark)
        cubic = values[1], doubts[1]
        if abs(values[1]) <= DETECTED * doubts[1]:
            values, doubts = fit.solve(index != 1, fit.dark)
        return values, doubts, cubic
    # Of a real instrument, electronics pass the frequencies below the band as they are and damp those above it.
    low, low_doubts = fit.solve(index == 0, fit.below)
    if np.isinf(low_doubts[0]):
        return (*fit.solve(index != 1, fit.dark), cubic)
    values, doubts = fit.solve(index > 1, fit.dark, low)
    values, low_doubts = fit.solve(index == 0, fit.below, values)  # ghosts can lie below the band too
    # A cubic term shows mostly above the band. It is taken where it stands out, and the whole dark range agrees.
    every, every_doubts = fit.solve(index >= 0, fit.dark, values)
    if abs(every[1]) > max(2 * DETECTED * every_doubts[1], 5e-4):
        return every, every_doubts, (every[1], every_doubts[1])
    # The curve about darkness rests on the cubic term, so with a recorded level even one that may be there counts.
    is_likely = abs(every[1]) > DETECTED * every_doubts[1] or (fit.scans.has_level and np.isfinite(every_doubts[1]))
    return values, np.minimum(doubts, low_doubts), (np.hypot(every[1], every_doubts[1]), np.inf) if is_likely else cubic


def _judged(fit: DarkFit, values: Array, doubts: Array, period: float) -> Array:
    """The uncertainties, widened by what terms that the twin lacks would change."""
    free = np.isfinite(doubts) | (np.arange(fit.count) == 1)
    others = [other for other in (*OTHER_PERIODS, fit.likeliest_period()) if abs(1 / other - 1 / period) > 2e-3]
    tests = {other: fit.beyond(values, free, other) for other in (None, *others)}
    other, (moves, share) = max(tests.items(), key=lambda test: test[1][1])
    if share > HARMLESS and other is None:
        warn(
            f"The detector's curve is no cubic: higher powers change the spectrum by {100 * share:.2g} % of its peak. "
            "The twin lacks them, and the uncertainties of `nonlinearity` are widened. The detector or the amplifier "
            f"may saturate at the burst: measure with less light or gain. {_EDGES}"
        )
    elif share > HARMLESS:
        warn(
            f"The spectrum has ghosts of {100 * share:.2g} % of its peak, as from a sampling error that repeats about "
            f"every {other:.3g} samples. The twin lacks them. {_EDGES} For real ghosts, name their period with "
            "--known laser_ghosts.period=..."
        )
    return np.asarray(np.hypot(doubts, moves))


def _about_darkness(local: Array, level: float | None, amplitude: float) -> tuple[Array, float]:
    """The polynomial in s, of slope 1 in darkness, that is F + k₂F² + k₃F³ about the light's level; its slope there.

    Where the `level` is not recorded, the light is taken as fully modulated.
    """
    curve = Polynomial([0, 1, *local])
    darkness = -amplitude if level is None else float(inverted(np.array([-level]), curve.coef)[0])
    gain = 1 / curve.deriv()(darkness)
    terms = (curve(Polynomial([darkness, gain])) + (level or 0.0)).coef
    return np.pad(terms, (0, 4 - len(terms))), float(gain)


def _ghosts(errors: dict[int, Array], doubts: dict[int, Array], period: float, findings: Findings) -> dict[int, Array]:
    """Records the first direction's, and gives those to undo."""

    def estimate(sign: int) -> Estimate:
        size = errors[sign][0] if period == 2 else np.linalg.norm(errors[sign])
        return tested(
            float(size), doubts[sign].max(), "samples", f"the sampling error, of a period of {period:g} samples"
        )

    first, *others = errors
    if np.isinf((found := estimate(first)).uncertainty):
        findings.undetermined["laser_ghosts"] = f"They {_HIDDEN}"
        return {}
    findings.parameters["laser_ghosts.error"] = found
    if period > 2 and found.present:
        angle = float(np.arctan2(-errors[first][1], errors[first][0]))
        findings.parameters |= {
            "laser_ghosts.period": Estimate(period, 0, "1", "in samples"),
            "laser_ghosts.start_phase": Estimate(angle, found.uncertainty / found.value, "rad", "at the nominal ZPD"),
        }
    for sign in others:
        if np.linalg.norm(errors[sign] - errors[first]) > DETECTED * np.hypot(found.uncertainty, doubts[sign].max()):
            findings.notes.append(f"Backward scans have a sampling error of {estimate(sign)}, which the twin lacks.")
    # Also one that is only likely is undone, or it would bias the phase.
    return {sign: error * (abs(estimate(sign).value) > 2 * doubts[sign].max()) for sign, error in errors.items()}
