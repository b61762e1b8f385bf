"""The metric `gas_retrieval`, against fits and bounds that are made from HAPI's absorption."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests import oracles
from tests.metrics.test_gas_retrieval import BAND, BOXCAR, FRACTION, LENGTH, L, run
from tests.support import reference_data, value
from tests.validation.rows import scalar
from tests.validation.section import Section
from twin import TwinWarning

FINE = np.arange(2000, 2300, 0.01)
section = Section(
    "Gas retrieval",
    """
    The metric [`gas_retrieval`](how-to/processing/gas-retrieval.md) measures 0.2 % of CO in a cell of 10 cm, at
    L = 1 cm. The reference uses HAPI's absorption and, as we do, a free quadratic baseline. The Cramér–Rao bound is the
    smallest scatter that an unbiased fit can have, and n is the number of fits.
    """,
)


@section.check("lines/CO.par")
def carbon_monoxide():
    lines = reference_data() / "lines/CO.par"
    depth = LENGTH * oracles.hapi_absorption(lines, FINE, 296, 1, FRACTION) / FRACTION

    def model(fraction, grid, window):
        absorbed = oracles.planck(FINE, 1200) * -np.expm1(-fraction * depth)
        return oracles.planck(grid, 1200) - np.interp(grid, FINE, oracles.convolved(FINE, absorbed, L, window))

    yield _bias(model, lines)
    yield from _bounds(model, lines)


def _bias(model, lines):
    with pytest.warns(TwinWarning, match="does not fit the spectrum"):
        result = run({"field_of_view": {"half_angle": "15 mrad"}}, lines=lines)
    spectrum = result["p"]["spectrum"].sel(wavenumber=slice(*BAND))
    grid = spectrum["wavenumber"].values

    def misfit(p):
        gain = np.polyval(p[1:], (grid - 2150) / 50)
        return gain * model(p[0] * FRACTION, grid, oracles.norton_beer_medium) - spectrum.values

    bias = least_squares(misfit, [1, 0, 0, 1]).x[0] - 1
    assert bias < -0.02
    ours = value(result, "gas_retrieval.relative_bias")
    return scalar("The relative bias from a field of view of 15 mrad", ours, bias, within=1e-3, by="a plain SciPy fit")


def _bounds(model, lines):
    """Without a window, points 1/(2L) apart have independent noise of s·√(4LΔx); the grid has four for each."""
    result = run({"white_noise": {"snr": 3000}}, BOXCAR, lines=lines, scans=390, metric={"repeats": 11})
    noise = float(result.tree["truth"]["fringe_amplitude"]) / 3000 * np.sqrt(4 * L * 2e-4)
    grid = np.arange(*BAND, 1 / (8 * L))

    def bound(fraction):
        spectrum, more = (model(each, grid, np.ones_like) for each in (fraction, fraction + 1e-7))
        design = np.column_stack([(more - spectrum) / 1e-7, spectrum[:, None] * np.vander((grid - 2150) / 50, 3)])
        return 1e6 * noise * np.sqrt(4 * np.linalg.inv(design.T @ design)[0, 0])

    for field, expected in (("precision", bound(FRACTION)), ("detection_limit", 3 * bound(0))):
        for suffix, what, theirs, by, rel in (
            ("_theory", "predicted", expected, "Cramér–Rao", 0.01),
            ("", "simulated", expected, "Cramér–Rao", 0.03),
            ("_uncertainty", "uncertainty of the simulated value", expected / np.sqrt(7800), "the bound/√(2n)", 0.03),
        ):
            ours = value(result, f"gas_retrieval.{field}{suffix}")
            yield scalar(f"`{field}`, {what}", ours, theirs, rel=rel, by=by, unit="ppm")
