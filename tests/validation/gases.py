"""The gas engine against HAPI."""

import tempfile
from pathlib import Path

import numpy as np

import twin
from tests.oracles import convolved, hapi_absorption, norton_beer_medium, planck
from tests.support import reference_data
from tests.validation.rows import curve
from tests.validation.section import Section
from twin.physics.absorption import absorption_coefficient

LISTS = [
    *("C2H2.par", "C2H4_1000-1510.data", "CH4_2833-3246.data", "CO.par", "CO2_2100-2300.data", "CO2_2380-2400.par"),
    *("H2O_1000-2000.data", "H2O_2000-3333.data", "H2O_3400-4100.data", "N2O_2000-2500.data", "NH3_1000-2000.data"),
    *("O2.par", "O2_extra_columns.data"),
]
STATES = [(200, 2, 0.1), (200, 0.01, 1), (296, 1, 0.1), (1000, 0.01, 1e-4), (1000, 2, 0.5)]  # K, atm, fraction
section = Section(
    "Gases",
    """
    The reference is HAPI: Kochanov et al., "HITRAN Application Programming Interface (HAPI): A comprehensive approach
    to working with spectroscopic data" (2016). Both sides use the same lines, the same partition sums and line wings of
    25 cm⁻¹. So these rows test the calculation, and not the line data. [Gases](explanations/gases.md) says how
    accurate the builtin lines are.

    The absorption coefficient k is computed for the 150 strongest lines near the strongest line of each HITRAN list.
    The row shows the worst of five gas states, from 200 to 1000 K and from 0.01 to 2 atm.
    """,
)


def _co_cell(name, lines):
    loaded = twin.load("co_cell", {"source.gas.lines": lines, "acquisition": {"scans": 2, "noise": False}})
    ours = twin.process(twin.simulate(loaded), loaded.pipelines["mertz"])["transmittance"]
    grid = np.arange(1500, 2800, 0.005)
    source = planck(grid, 1200) * np.sin(np.pi * (grid - 1500) / 1300) ** 2
    with tempfile.TemporaryDirectory() as folder:
        twin.line_list("CO", lines, ["1900 cm^-1", "2400 cm^-1"]).write(par := Path(folder) / "co.par")
        passed = source * np.exp(-10 * hapi_absorption(par, grid, 296, 1, 5e-4))
    sample, background = (convolved(grid, each, 2, norton_beer_medium) for each in (passed, source))
    inside = (grid > 1900) & (grid < 2400)
    expected = np.interp(ours["wavenumber"], grid[inside], sample[inside] / background[inside])
    assert expected.min() < 0.95
    return curve(
        f"The transmittance of `co_cell`, from {name}", ours, expected, by="HAPI, convolved by FFT", within=1e-3
    )


@section.check()
def a_cell_with_builtin_lines():
    yield _co_cell("the builtin lines", "builtin")


@section.check("lines/CO.par")
def a_cell_with_hitrans_lines():
    yield _co_cell("HITRAN's lines", str(reference_data() / "lines/CO.par"))


@section.check(*(f"lines/{name}" for name in LISTS))
def absorption_coefficients():
    for name in LISTS:
        records = [
            row[:160] for row in (reference_data() / "lines" / name).read_bytes().splitlines() if len(row) >= 160
        ]
        records.sort(key=lambda row: -float(row[15:25]))
        middle = float(records[0][3:15])
        near = [row for row in records if abs(float(row[3:15]) - middle) < 40][:150]
        grid = middle + np.sinh(np.linspace(-8, 8, 1500)) / 50
        with tempfile.TemporaryDirectory() as folder:
            (par := Path(folder) / "near.par").write_bytes(b"\n".join(near) + b"\n")  # HAPI reads them as they stand
            lines = twin.line_list(name.split("_")[0].split(".")[0], par)
            expected = np.array([hapi_absorption(par, grid, *state) for state in STATES])
        ours, peaks = [absorption_coefficient(lines, grid, *state) for state in STATES], expected.max(1, keepdims=True)
        yield curve(
            f"k of `{name}`, near {middle:.0f} cm⁻¹",
            ours,
            expected,
            by="HAPI",
            within=1e-4,
            scale=peaks,
            of="of the peak",
        )
