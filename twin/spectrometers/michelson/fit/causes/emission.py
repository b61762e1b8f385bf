"""The instrument's own light E, from views of two known sources.

With the spectra H = R·(L_hot + E) and C = R·(L_cold + E), C·L_hot − H·L_cold = E·(H − C). E is complex.
"""

from dataclasses import dataclass

import numpy as np

from twin.core import Array, warn
from twin.io.reference_source import ReferenceSource
from twin.physics.planck import planck
from twin.spectrometers.michelson.fit.analysis import PRECISION, Analysis
from twin.spectrometers.michelson.fit.response import Table
from twin.spectrometers.michelson.fit.scans import Bursts, Scans, in_band
from twin.studies.fitting.findings import DETECTED, Estimate, Findings, exceeds, widened

USUAL = 296.0  # K
TEMPERATURES = np.geomspace(60, 1200, 240)
STATED = 2e-3  # the relative uncertainty of a stated radiance, as from 0.1 K
KNOTS = 25
MISFIT = 0.1  # of the emission: what its table may miss without a warning


@dataclass(frozen=True, eq=False)
class Emission:
    wavenumber: Array
    radiance: Array
    """E in W/(m² sr cm⁻¹), as the twin has it."""
    tables: dict[str, Table]


@dataclass(frozen=True, eq=False)
class _Equations:
    """`left` = E·`gain`, for each scan and wavenumber, over the noise of the scans' mean."""

    wavenumber: Array
    left: Array
    gain: Array
    cold: Array
    """The cold source's radiance."""

    def fitted(self, shapes: Array, *, prior: float = 0.0) -> tuple[Array, Array, float]:
        """The complex factors of the rows of `shapes` in E, the uncertainty of each part of them, and χ².

        `prior` is the weight that draws each factor to its neighbours, and so carries them across dark gaps.
        """
        design = (shapes * self.gain).T
        inverse = np.linalg.inv((design.conj().T @ design).real + prior * _roughness(len(shapes)))
        gains, mean = inverse @ design.conj().T, self.left.mean(axis=0)
        factors, variance, count = gains @ mean, np.diag(inverse), len(self.left)
        if count > 2:  # the bursts of the two views may not lie alike
            scatter = np.var(self.left @ gains.T, axis=0, ddof=1) / count
            variance = np.where(scatter > 6 * variance, scatter * widened(count - 1) ** 2, variance)
        stated = STATED * np.abs(gains @ (self.cold * self.gain))
        return factors, np.sqrt(variance + stated**2), float(np.sum(np.abs(mean - design @ factors) ** 2))


def _roughness(count: int) -> Array:
    steps = np.diff(np.eye(count), axis=0)
    return np.asarray(steps.T @ steps)


def _equations(radiances: list[Array], bursts: list[Bursts], analysis: Analysis) -> _Equations:
    wavenumber, scans = bursts[0].wavenumber, analysis.scans
    lit = (np.interp(wavenumber, analysis.bursts.wavenumber, analysis.lit) > 0.5) & in_band(wavenumber, analysis.band)
    hot, cold = ((each.spectra * analysis.correction(wavenumber))[:, lit] for each in bursts)
    warm, cool = (each[lit] for each in radiances)
    variance = analysis.noise.variance(wavenumber[lit]) / 2 * bursts[0].size / 2 / len(scans.signal)
    noise = np.sqrt(variance + (PRECISION * np.abs(hot).max()) ** 2)
    gain = (hot - cold).mean(axis=0)
    # A view's noise counts with the other's light, which holds the instrument's own.
    lights = np.hypot(*np.abs([hot.mean(axis=0), cold.mean(axis=0)])) * np.abs(warm - cool) / np.abs(gain)
    noise = noise * np.maximum(lights, np.abs(warm - cool) / 2)
    return _Equations(wavenumber[lit], (cold * warm - hot * cool) / noise, gain / noise, cool)


def _grey(equations: _Equations) -> tuple[float, float, float]:
    """The temperature of the grey body that fits best, its uncertainty, and χ²."""
    from scipy.optimize import minimize_scalar

    def cost(temperature: float) -> float:
        return equations.fitted(planck(equations.wavenumber, temperature)[None] + 1e-60)[2]

    index = int(np.clip(np.argmin([cost(each) for each in TEMPERATURES[::8]]), 1, len(TEMPERATURES) // 8 - 2))
    best = float(minimize_scalar(cost, bounds=TEMPERATURES[[8 * index - 8, 8 * index + 8]], method="bounded").x)
    bend = (cost(1.001 * best) + cost(0.999 * best) - 2 * cost(best)) / (0.001 * best) ** 2
    return best, float(np.sqrt(2 / bend)) if bend > 0 else np.inf, cost(best)


def fit_emission(
    views: list[Scans], sources: list[ReferenceSource], analysis: Analysis, findings: Findings
) -> Emission | None:
    """From the hot and the cold view, their `sources`, and the `analysis` of their difference. None if none shows."""
    count, centres = len(analysis.scans.signal), analysis.scans.centres
    bursts = [Bursts(each.only(slice(count)).but(given_centres=centres)) for each in views]
    equations = _equations([each.radiance(bursts[0].wavenumber) for each in sources], bursts, analysis)
    wavenumber, (temperature, doubt, cost) = equations.wavenumber, _grey(equations)
    if not doubt < 0.1 * temperature:
        temperature, doubt = USUAL, 0.0
    glow = planck(wavenumber, temperature) + 1e-60
    (factor,), (spread,), cost = equations.fitted(glow[None])
    knots = np.linspace(wavenumber[0], wavenumber[-1], int(np.clip(len(wavenumber) // 12, 2, KNOTS)))
    hats = np.array([np.interp(wavenumber, knots, row) for row in np.eye(len(knots))])
    factors, spreads, least = equations.fitted(hats * glow, prior=1 / (0.3 * abs(factor) + 3 * spread) ** 2)
    is_grey = not exceeds(cost - least, 2 * len(knots) - 3, 1e-4) or bool(np.all(np.abs(factors - factor) < spreads))
    if abs(factor) < (DETECTED + 1) * spread and (is_grey or np.all(np.abs(factors) < DETECTED * spreads)):
        (factor,), (spread,), _ = equations.fitted(planck(wavenumber, USUAL)[None] + 1e-60)
        meaning = f"of the instrument at {USUAL:g} K, in phase with the scene"
        findings.parameters["self_emission.emissivity"] = Estimate(factor.real, spread, "1", meaning, False)
        return None
    if is_grey and abs(factor) <= 1:
        _record_grey(equations, temperature, doubt, (factor, spread), findings)
        return Emission(wavenumber, factor * glow, {})
    radiance = factors @ hats * glow
    _judge(equations, radiance, least)
    return Emission(wavenumber, radiance, _tables(knots, factors, spreads, temperature, analysis.band, findings))


def _record_grey(
    equations: _Equations, temperature: float, doubt: float, fitted: tuple[complex, float], findings: Findings
) -> None:
    factor, spread = fitted
    doubt = float(np.hypot(doubt, temperature * spread / abs(factor) / 4)) if doubt else 0.0
    warmer = equations.fitted(planck(equations.wavenumber, temperature + doubt)[None] + 1e-60)[0][0]
    told = "of the grey body that has the same spectrum" if doubt else "assumed, as the data does not show it"
    size_doubt = np.hypot(spread, abs(warmer) - abs(factor))
    findings.parameters |= {
        "self_emission.temperature": Estimate(temperature, doubt, "K", told),
        "self_emission.emissivity": Estimate(abs(factor), size_doubt, "1", "referred to the entrance"),
        "self_emission.phase": Estimate(np.angle(factor), spread / abs(factor), "rad", "against the scene's light"),
    }


def _tables(
    knots: Array, factors: Array, spreads: Array, temperature: float, band: tuple[float, float], findings: Findings
) -> dict[str, Table]:
    """An emissivity cannot exceed 1, so the tables refer to a temperature that is high enough."""
    rows = np.linspace(*band, 8 * len(knots))
    glow, ends = planck(rows, temperature), np.clip(rows, knots[0], knots[-1])
    radiance, doubts = (np.interp(ends, knots, each) * glow for each in (factors, spreads))
    reference = float(np.ceil(temperature))
    while np.any(np.abs(radiance) > planck(rows, reference)):
        reference = float(np.ceil(1.02 * reference))
    meaning = "only the tables' reference, not a real temperature: the emission is not that of a grey body"
    findings.parameters["self_emission.temperature"] = Estimate(reference, 0, "K", meaning)
    glow = np.maximum(planck(rows, reference), 1e-300)
    phase_doubts = np.minimum(doubts / np.maximum(np.abs(radiance), 1e-300), np.pi)
    return {
        "self_emission.emissivity": Table(rows, np.abs(radiance) / glow, doubts / glow),
        "self_emission.phase": Table(rows, np.unwrap(np.angle(radiance)), phase_doubts),
    }


def _judge(equations: _Equations, radiance: Array, cost: float) -> None:
    excess = cost - 4 * len(radiance)  # twice what noise leaves
    if (missed := np.sqrt(max(excess, 0)) / np.linalg.norm(radiance * equations.gain)) > MISFIT:
        warn(
            f"The instrument's emission has finer structure than the twin's table, which misses {missed:.0%} of it. "
            "Look for gas in the instrument, or a burst that moved between the views `hot` and `cold`."
        )
