"""The atmosphere against LBLRTM and SFIT4, and the builtin continuum against MT_CKD."""

import re
import tempfile
from pathlib import Path

import numpy as np

import twin
from tests.support import reference_data, rms
from twin.core import muted
from twin.physics.continuum import continuum_of

# The range that is computed, its line lists, and the ranges that are compared, each with its limit in mW/(m² sr cm⁻¹).
# A limit is 1.3 times the difference that an independent script with the same lines reached, plus 0.03.
LBLRTM = [
    (
        (661, 765),
        ["CO2_661-765.par", "H2O_661-765.par"],
        {(675, 700): 0.082, (700, 720): 1.083, (720, 745): 4.19, (745, 760): 0.576},
    ),
    ((862, 926), ["H2O_862-926.data"], {(870, 920): 0.186}),
    ((1380, 1600), ["H2O_1000-2000.data"], {(1400, 1595): 0.069}),
]


def mt_ckd(data):
    return data / "atmosphere" / "mt_ckd" / "absco-ref_wv-mt-ckd.nc"


def lblrtm_sonde(data, path):
    """The levels that LBLRTM was given, as a user would write them."""
    tape = (data / "atmosphere" / "lblrtm" / "TAPE5").read_text()
    levels = re.findall(r"0\.000 +(\S+) +(\S+) +AA.*\n *(\S+)", tape)
    path.write_text("\n".join(["pressure (hPa),temperature (K),RH (%)", *map(",".join, levels)]))
    return path


def against_lblrtm(data, sonde, span, lists, ranges, continuum):
    """For each range, LBLRTM's mean and the rms difference in mW/(m² sr cm⁻¹), through a sinc of L = 1.037 cm."""
    theirs = np.loadtxt(data / "atmosphere" / "lblrtm" / "radiance.csv", delimiter=",", skiprows=1)
    theirs = theirs[(theirs[:, 0] >= span[0]) & (theirs[:, 0] <= span[1])].T
    grid = np.linspace(*span, 250 * (span[1] - span[0]) + 1)
    sky = {"profile": sonde, "lines": [data / "lines" / name for name in lists] or "builtin", "continuum": continuum}
    with muted():
        ours = grid, twin.source_spectrum(grid, {"atmosphere": sky})["radiance"]
    points = np.arange(*span, 0.1)
    mine, true = (1e3 * twin.apply_line_shape(*each, "1.037 cm", grid=points).values for each in (ours, theirs))
    inside = {ends: (points >= ends[0]) & (points <= ends[1]) for ends in ranges}
    return {ends: (true[chosen].mean(), rms((mine - true)[chosen])) for ends, chosen in inside.items()}


def sfit4_sonde(data, path):
    """SFIT4's layers as levels at their middles, and one at the ground. Its air columns are not used."""
    rows = np.loadtxt(data / "atmosphere" / "sfit4" / "rprfs.table", skiprows=4)[:0:-1]
    bottom, kelvin, hpa, co2 = rows[:, [0, 2, 3, 6]].T
    thickness = np.diff(np.r_[bottom, 70])
    # A layer's pressure is the mean over its air, so it is the mean of those at its faces.
    scale_height = 0.029271 * kelvin
    faces = np.r_[2 * hpa / (1 + np.exp(-thickness / scale_height)), 2 * hpa[-1] / (1 + np.exp(1 / scale_height[-1]))]
    altitude, middles = np.r_[bottom, 70], bottom + thickness / 2
    at_faces = [np.r_[1.5 * x[0] - 0.5 * x[1], np.interp(altitude[1:], middles, x)] for x in (kelvin, 1e6 * co2)]
    header = "altitude (km),pressure (hPa),temperature (K),CO2 (ppmv)"
    np.savetxt(path, np.transpose([altitude, faces, *at_faces]), delimiter=",", header=header, comments="")
    return path


def against_sfit4(data, sonde, **keys):
    """The rms difference of CO2's transmittance at 6180–6260 cm⁻¹, with nothing fitted."""
    folder = data / "atmosphere" / "sfit4"
    rows = (folder / "spc.CO2.01.01.final").read_text().splitlines()
    first, _, step, count = map(float, rows[1].split())
    sky = {"profile": sonde, "zenith": "70.455 deg", "gases": "CO2", "lines": folder / "CO2.par"} | keys
    grid = np.arange(6175, 6265, 0.002)
    with muted():
        ours = twin.source_spectrum(grid, {"atmosphere": sky})["transmittance"]
    # SFIT4 takes the field of view as a box about each line, without the shift that a real one brings.
    points = (first + step * np.arange(count)) * (1 - 1.19615e-3**2 / 4)
    seen = twin.apply_line_shape(grid, ours, "64.29 cm", grid=points, half_angle="1.19615 mrad")
    return rms(seen.values - np.array(rows[2:], float))


def continuum_ratio(data, wavenumber, kelvin, atm, fraction):
    """The builtin continuum over MT_CKD."""
    state = (np.asarray(wavenumber, float), kelvin, atm, fraction)
    return continuum_of("builtin").cross_section(*state) / continuum_of(mt_ckd(data)).cross_section(*state)


def main():
    if not (data := reference_data()).is_dir():
        print(f"The atmosphere against other programs: skipped, since there is no {data}")
        return
    with tempfile.TemporaryDirectory() as folder:
        sonde = lblrtm_sonde(data, Path(folder) / "lblrtm.csv")
        print(
            "| cm⁻¹ | LBLRTM's mean | rms difference, MT_CKD | limit | with the builtin continuum | and builtin lines |"
        )
        for span, lists, limits in LBLRTM:
            best, builtin = (against_lblrtm(data, sonde, span, lists, limits, c) for c in (mt_ckd(data), "builtin"))
            offline = against_lblrtm(data, sonde, span, [], limits, "builtin")
            for ends, (mean, error) in best.items():
                rough = f"{builtin[ends][1]:.3f} | {offline[ends][1]:.3f}"
                print(f"| {ends[0]}–{ends[1]} | {mean:.1f} | {error:.3f} | {limits[ends]} | {rough} |")
        print(f"SFIT4: {against_sfit4(data, sfit4_sonde(data, Path(folder) / 'sfit4.csv')):.1e} rms")
    wavenumbers = [400, 500, 600, 700, 800, 900, 1000, 1100, 1200, 1250]
    print("The builtin continuum over MT_CKD, at", wavenumbers)
    for state in ((300, 1, 0.03), (288, 1, 0.008), (260, 0.7, 0.001)):
        print(f"| {state} |", " | ".join(f"{x:.2f}" for x in continuum_ratio(data, wavenumbers, *state)), "|")
