"""Field of view, loss of modulation and wavenumber scale, from the lines of a gas."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from twin.core import Array, InputError, warn
from twin.physics.absorption import number_density
from twin.physics.band_model import strongest_bands
from twin.physics.lines import LineList
from twin.physics.voigt import WING
from twin.spectrometers.michelson.fit.absorber import Absorber, gas_lines
from twin.spectrometers.michelson.fit.analysis import Analysis
from twin.spectrometers.michelson.fit.band_fit import BENDS, BandFit, Solution, Unknowns
from twin.spectrometers.michelson.fit.geometry import share_scale
from twin.studies.fitting.findings import DETECTED, Estimate, Findings, exceeds, tested
from twin.studies.fitting.request import GasSample, Known

FAINT_END = 0.005  # of a band's strength
LEAST_POINTS = 48
CLOSE_POINTS = 2000
UNSURE = 0.1  # the relative uncertainty of a fitted pressure, from which it may only be a loss of modulation
TRACE = 1.0  # cm of the pure gas: more is no trace in a cell of 1 m
VAGUE = 0.2  # the uncertainty of the modulation, or in rad of its phase, from which it is not determined
LEAST_PPM = 0.005  # the method's own error
MATTERS = 3e-3  # of the continuum: a misfit that is warned of
SUBJECTS = ("field_of_view", "ils", "laser_error")


@dataclass(frozen=True, eq=False)
class FittedBand:
    title: str
    wavenumber: Array
    measured: Array
    model: Array
    analysis: Analysis


def fit_lines(scenes: Iterable[Analysis], gas: GasSample, known: Known, findings: Findings) -> FittedBand | None:
    """From the first scene, and in it the strongest band, that shows the gas."""
    molecule, tried = gas.molecule, False
    for analysis in scenes:
        lit = analysis.bursts.wavenumber[analysis.lit]
        within = max(analysis.band[0], lit[0]), min(analysis.band[1], lit[-1])
        molecule, lines = gas_lines(gas, within)
        if gas.band and not (within[0] < np.mean(gas.band) < within[1] and lines.between(*gas.band).intensity.any()):
            raise InputError(
                f"it holds no line of {molecule} within the light, {within[0]:.0f}–{within[1]:.0f} cm^-1",
                "Choose another, or leave it out.",
                keys=("gas", "band"),
            )
        length = analysis.scans.max_opd
        for low, high in [gas.band] if gas.band else _bands(lines, within, length):
            band = max(low, within[0]), min(high, within[1])
            if 2 * length * (band[1] - band[0]) < LEAST_POINTS:
                continue
            fit = BandFit(analysis, Absorber(gas, lines.between(band[0] - WING, band[1] + WING)), band, known)
            tried = True
            if (start := fit.search() or _search_closely(fit, analysis)) is not None:
                title = f"{molecule} in {analysis.scans.name}, {band[0]:.0f}–{band[1]:.0f} cm^-1"
                model = _recorded(fit, start, title, findings).model
                return FittedBand(title, fit.wavenumber, fit.measured, model, analysis)
    reason = (
        f"The lines of {molecule} are not found. Check the gas, its pressure and its band."
        if tried
        else f"{molecule} has no band within the light that spans {LEAST_POINTS} resolution elements."
    )
    warn(f"{reason} The twin has no line shape of its own.")
    findings.undetermined[", ".join(SUBJECTS)] = reason
    return None


def _search_closely(fit: BandFit, analysis: Analysis) -> Unknowns | None:
    """In a band of very many points the search takes steps wider than the lines. About one line it need not."""
    if len(fit.wavenumber) < 2 * CLOSE_POINTS:
        return None
    lines, half = fit.absorber.lines.between(*fit.band), CLOSE_POINTS * np.diff(fit.wavenumber[:2])[0] / 2
    middle = float(np.clip(lines.wavenumber[lines.intensity.argmax()], fit.band[0] + half, fit.band[1] - half))
    return BandFit(analysis, fit.absorber, (middle - half, middle + half), fit.known).search()


def _bands(lines: LineList, within: tuple[float, float], max_opd: float) -> Iterator[tuple[float, float]]:
    """The strongest first, without their faint ends, which hold more of other gases' lines than of their own."""
    for band in strongest_bands(lines, within, max_opd):
        own = lines.between(*band)
        low, high = np.interp(
            (FAINT_END, 1 - FAINT_END), np.cumsum(own.intensity) / own.intensity.sum(), own.wavenumber
        )
        margin = max(2, 8 / max_opd)
        yield max(low - margin, band[0]), min(high + margin, band[1])


def _solved(fit: BandFit, start: Unknowns) -> tuple[Solution, Solution]:
    """The solution with as much of the cone as shows, and that with all of it free."""
    free = ("field",) * (fit.known.half_angle is None and fit.known.laser is None)
    even = fit.solve(start, free)
    shows = not free or even.values.field >= DETECTED * even.doubts.field
    full = fit.solve(even.values, (*free, "taper")) if shows else even
    if _misfit(fit, full) > max(3 * fit.noise, 1e-4 * full.model.max()) and not fit.absorber.gas.sun:
        # A wide cone that is lit unevenly is so unlike an even one that the search has to start from it.
        field = max(even.values.field, 0.5) * bool(free)
        other = fit.solve(even.values._replace(field=field, taper=2.0, modulation=1.0, phase=0.0), (*free, "taper"))
        if _misfit(fit, other) < 0.7 * _misfit(fit, full) and other.values.field >= DETECTED * other.doubts.field:
            full, shows = other, True
    if not shows:
        return fit.solve(even.values._replace(field=0.0)), even
    return full if abs(full.values.taper) > DETECTED * full.doubts.taper else even, full


def _misfit(fit: BandFit, solution: Solution) -> float:
    return float(np.std(solution.model - fit.measured))


def _widths(gas: GasSample, kept: Solution, doubts: Unknowns, findings: Findings) -> None:
    """Record the loss of modulation and the pressure, as far as the lines tell them apart. Both widen the lines."""
    values, pressure = kept.values, float(np.exp(kept.values.pressure))
    shared = kept.covariance[Unknowns._fields.index("pressure"), Unknowns._fields.index("modulation")]
    pure = float(np.exp(values.column) / number_density(values.temperature, pressure))
    if (
        gas.pressure is None
        and doubts.pressure > UNSURE
        and shared > 0.9 * kept.doubts.pressure * kept.doubts.modulation
    ):
        findings.undetermined["ils.modulation, gas.pressure"] = (
            "A loss of modulation widens these lines as pressure does, and the data tells only their joint effect. "
            "The twin has no loss. State the cell's --pressure and --fraction to get it."
        )
        return
    if gas.pressure is None:
        findings.parameters["gas.pressure"] = Estimate(pressure, pressure * doubts.pressure, "atm", "from the widths")
    if gas.pressure and not gas.fraction and not gas.sun and pure > TRACE:
        reason = f"The gas was taken as a trace in air, but its column is that of {pure:.2g} cm of the pure gas."
        warn(f"{reason} Its lines may be wider than assumed, so no loss of modulation is fitted. State --fraction.")
        findings.undetermined["ils.modulation"] = f"{reason} State its --fraction."
    elif doubts.modulation < VAGUE:
        lost = abs(values.modulation - 1) > DETECTED * kept.doubts.modulation
        meaning = "the modulation at max_opd, falling in a straight line from 1"
        findings.parameters["ils.modulation"] = Estimate(values.modulation, doubts.modulation, "1", meaning, bool(lost))
        if gas.pressure and lost:
            findings.notes.append(
                "The loss of modulation rests on the stated pressure and the list's widths, and cannot check them. If "
                f"the lines are 10 % wider, as from air in the cell, the modulation is "
                f"{0.1 * shared / kept.doubts.pressure**2:.2g} higher."
            )
    else:
        findings.undetermined["ils.modulation"] = (
            "It cannot be told from the width of the lines. Use a lower pressure, state it, or scan further."
        )


def _recorded(fit: BandFit, start: Unknowns, title: str, findings: Findings) -> Solution:
    kept, full = _solved(fit, start)
    # What does not show of the cone is left out of the twin, but stays in the uncertainties.
    values, spread = kept.values, np.hypot(full.doubts, np.subtract(kept.values, full.values) / 2)
    # An error that all lines share does not average out. It shows if a freer line shape fits better.
    freer, top = fit.solve(values, BENDS), kept.model.max()
    gain = (_misfit(fit, full) ** 2 - _misfit(fit, freer) ** 2) / max(_misfit(fit, freer), 1e-5 * top) ** 2
    if is_bent := exceeds(0.7 * gain * len(fit.measured), len(BENDS), 1e-5):
        spread = np.hypot(np.maximum(spread, freer.doubts), np.subtract(values, freer.values))
    apart = float(np.abs(freer.model - kept.model).max() / top) * is_bent
    doubts = Unknowns(*spread)
    scale = Estimate(values.ppm, np.hypot(doubts.ppm, LEAST_PPM), "ppm", "true over apparent wavenumber, minus 1")
    findings.parameters["wavenumber_scale"] = scale
    loss = share_scale(fit, kept, full, scale, findings, holds=apart < MATTERS / 3)
    doubts = doubts._replace(modulation=np.hypot(doubts.modulation, loss))
    _widths(fit.absorber.gas, kept, doubts, findings)
    if doubts.phase < VAGUE:
        findings.parameters["ils.phase"] = tested(values.phase, doubts.phase, "rad", "which skews the lines")
        if findings.applied("ils.phase"):
            findings.notes.append(
                "The lines are skewed. If the skew starts as a step at the ZPD, it also moves the phase curve by about "
                "as much, and with it the offset, and can mimic ghosts. Their uncertainties do not allow for that."
            )
    else:
        findings.undetermined["ils.phase"] = "The lines are not resolved well enough."
    column = np.exp(values.column)
    findings.parameters["gas.column"] = Estimate(column, column * doubts.column, "cm^-2", "molecules along the path")
    left = _misfit(fit, kept)
    note = f"The line shape comes from {title}. Its fit leaves an rms {100 * left / top:.2g} % of the continuum"
    if left > 2 * fit.noise and left > 1e-4 * top:
        note += f", {left / fit.noise:.0f} times the noise. The uncertainties allow for that"
    is_line = kept.model < fit.continuum - 5 * fit.noise
    if left > 1.5 * fit.noise and is_line.sum() > 20:
        own = np.sqrt(np.mean((kept.model - fit.measured)[is_line] ** 2)) / fit.noise
        note += (
            f". At the list's own lines it leaves {own:.2g} times the noise; lines that the list lacks count for less"
        )
    findings.notes.append(f"{note}.")
    if fit.absorber.gas.sun:  # its own lines and water's always leave more than noise
        findings.notes.append("The sun's own lines and those of other gases are not modelled.")
    elif apart > MATTERS:
        warn(
            f"The lines have another shape than a cone and a straight loss of modulation give, by {100 * apart:.2g} % "
            "of the continuum. The twin's lines are off by as much, and the uncertainties are widened. Check the gas's "
            "pressure and anything given as known; otherwise the beam is lit unevenly, or the mirror wobbles."
        )
    elif left > 3 * fit.noise and left > MATTERS * top:
        warn(
            f"The fit of {title} leaves {left / fit.noise:.0f} times the noise, {100 * left / top:.2g} % of the "
            "continuum, and the uncertainties are widened. Look for another gas or channel fringes in that band, and "
            "check the line list and the temperature."
        )
    if fit.absorber.gas.lines == "builtin":
        findings.notes.append("The builtin lines are approximate. For a real instrument, give HITRAN's with --lines.")
    return kept
