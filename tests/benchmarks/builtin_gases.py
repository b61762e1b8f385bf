"""How far each builtin gas is from HITRAN's lists: the table of docs/explanations/gases.md."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import twin
from tests.support import reference_data
from twin.physics.absorption import absorption_coefficient

STEP = 0.02
# The gas, the band, and the list to compare with.
CASES = [
    ("CO", 3, 150, "CO.par"),
    ("CO", 1950, 2300, "CO.par"),
    ("CO", 4050, 4400, "CO.par"),
    ("CO", 6200, 6450, "CO.par"),
    ("CO2", 662, 700, "CO2_661-765.par"),
    ("CO2", 700, 760, "CO2_661-765.par"),
    ("CO2", 2220, 2299, "CO2_2100-2300.data"),
    ("CO2", 2381, 2400, "CO2_2380-2400.par"),
    ("CO2", 6180, 6260, "../atmosphere/sfit4/CO2.par"),
    ("CO2", 6297, 6380, "../atmosphere/sfit4/CO2.par"),
    ("N2O", 2140, 2270, "N2O_2000-2500.data"),
    ("N2O", 2410, 2499, "N2O_2000-2500.data"),
    ("C2H2", 620, 850, "C2H2.par"),
    ("C2H2", 1140, 1220, "C2H2.par"),
    ("C2H2", 1250, 1420, "C2H2.par"),
    ("C2H2", 3170, 3390, "C2H2.par"),
    ("C2H2", 6450, 6630, "C2H2.par"),
    ("O2", 7750, 8020, "O2.par"),
    ("O2", 12950, 13180, "O2.par"),
    ("O2", 14350, 14570, "O2.par"),
    ("O2", 15750, 15940, "O2.par"),
    ("H2O", 1200, 2000, "H2O_1000-2000.data"),
    ("H2O", 2900, 3333, "H2O_2000-3333.data"),
    ("H2O", 3400, 4100, "H2O_3400-4100.data"),
    ("CH4", 2850, 3200, "CH4_2833-3246.data"),
]


def pair(molecule, low, high, path):
    ours, theirs = (twin.line_list(molecule, lines).between(low, high) for lines in ("builtin", path))
    if molecule == "CO2":  # most of its lists hold the main isotopologue alone
        ours = ours[np.isin(ours.isotopologue, theirs.isotopologue)]
    return ours, theirs


def distances(molecule, low, high, path):
    """The errors of the band's strength (%), of position (cm⁻¹), of k (%), and of the absorptance as seen (%)."""
    ours, theirs = pair(molecule, low, high, path)
    strong = theirs[theirs.intensity > 0.1 * theirs.intensity.max()]
    apart = np.abs(ours.wavenumber - strong.wavenumber[:, None])
    same = (apart + np.abs(ours.lower_energy - strong.lower_energy[:, None])).argmin(axis=1)
    grid = np.arange(low, high, STEP)
    k = [absorption_coefficient(lines, grid, 296, 1, 1e-3) for lines in (ours, theirs)]
    fwhm = 6 if molecule in ("H2O", "CH4") else 1
    seen = [gaussian_filter1d(-np.expm1(-10 * each / k[1].max()), fwhm / 2.355 / STEP) for each in k]
    return (
        100 * abs(ours.intensity.sum() / theirs.intensity.sum() - 1),
        np.abs(ours.wavenumber[same] - strong.wavenumber).max(),
        *(100 * np.abs(mine - true).max() / true.max() for mine, true in (k, seen)),
    )


def _rounded_up(value):
    unit = 10 ** (np.floor(np.log10(max(value, 1e-3))) - (value >= 1))
    return f"{np.ceil(value / unit) * unit:g}"


def main():
    folder = reference_data() / "lines"
    if not folder.is_dir():
        print(f"Builtin gases: skipped, since there is no {folder}")
        return
    for molecule, low, high, name in CASES:
        cells = map(_rounded_up, distances(molecule, low, high, folder / name))
        print(f"| {molecule} | {low}–{high} | {' | '.join(cells)} |")
