"""The twin's noise as a whole: the keys and the tables of `measured_noise`."""

from dataclasses import dataclass

import numpy as np

from twin.core import warn
from twin.spectrometers.michelson.fit.analysis import Analysis
from twin.spectrometers.michelson.fit.causes.levels import Level
from twin.spectrometers.michelson.fit.causes.light import SplitNoise, split_noise
from twin.spectrometers.michelson.fit.causes.speed import fit_lag, fit_speed
from twin.spectrometers.michelson.fit.residuals import warn_of_noise
from twin.spectrometers.michelson.fit.response import Table
from twin.studies.fitting.findings import Estimate, Findings

STAND_IN = 1.0  # cm/s, for a speed that is not known


@dataclass(frozen=True, eq=False)
class NoiseModel:
    levels: list[Level]
    noise: SplitNoise
    speed_range: tuple[float, float]
    tables: dict[str, Table]


def has_noise(analysis: Analysis, findings: Findings) -> bool:
    """Whether the scans show any noise. If not, the `findings` say why."""
    if not analysis.noise.origin:
        reason = "One scan with so short a double-sided part does not show it. Give two or more of one scene."
        findings.undetermined["measured_noise"] = reason
        warn(f"The twin has no noise. {reason}")
        return False
    if analysis.noise.rms(analysis.band)[0] < 1e-7 * np.abs(analysis.scans.fringes).max():
        findings.notes.append("The scans hold no noise, so neither does the twin.")
        return False
    return True


def fit_noise(main: Level, analysis: Analysis, levels: list[Level], findings: Findings) -> NoiseModel:
    """`main` and `analysis` are of the scans that gave the response. `levels` are all views, with theirs first."""
    scans, band = analysis.scans, analysis.band
    warn_of_noise(main.noise, from_spectrum=scans.from_spectrum)
    same = [level for level in levels if level.speed == 1]
    speed, faster = scans.setting.speed or STAND_IN, [level for level in levels if level.speed != 1]
    lag, faster = fit_lag(same[0], faster, speed, findings) if same else (None, [])
    noise = split_noise(main, same, analysis, speed * (lag or 0.0))
    rms, meaning = np.sqrt(noise.variance), f"in one sample of one scan, from {main.noise.origin}"
    findings.parameters["measured_noise.rms"] = Estimate(rms, noise.doubt / (2 * rms), scans.units, meaning)
    noise.split.record(findings, scans.units)
    meaning = "at which `rms` holds" if scans.setting.speed else "a placeholder for the speed at which `rms` holds"
    findings.parameters["measured_noise.speed"] = Estimate(float(f"{speed:.6g}"), 0, "cm/s", meaning)
    if not scans.setting.speed:
        findings.undetermined["speed"] = (
            f"The files do not state it. The twin's {STAND_IN:g} cm/s stands for it, so twice that is twice as fast, "
            "and frequencies in Hz are off by the same factor. State it with --known speed=..., one for each file."
        )
    alike = same if same and not noise.split.reason else [main]  # else the other levels may be what disagrees
    speeds = fit_speed(alike + faster, noise, band, speed, lag, findings)
    if scans.coadded > 1:
        findings.notes.append(
            f"Each record is the mean of {scans.coadded:g} scans. The twin's noise is that of one, "
            f"√{scans.coadded:g} times as large, so `acquisition.scans` counts the mirror's scans."
        )
    tables = {"measured_noise.light_colour": noise.light_colour} if noise.light_colour else {}
    if noise.colour is not None:
        colour = np.sqrt(noise.colour)
        tables["measured_noise"] = Table(noise.wavenumber, colour, colour / np.sqrt(2 * main.noise.count))
    return NoiseModel((same or [main]) + faster, noise, speeds, tables)
