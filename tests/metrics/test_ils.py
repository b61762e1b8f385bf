import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import sici

import twin
from tests.oracles import skew_onset
from tests.support import GLOBAR, PLAIN, laser, scenario, value

L = 0.2
DENSE = np.linspace(-15, 15, 300001)


def run(effects=None, window="boxcar", metrics=("ils", "resolution"), source=(GLOBAR,), steps=None, **rest):
    steps = steps or ["remove_baseline", {"apodize": {"window": window}}, "transform", "coadd"]
    return twin.run(scenario(source, effects, pipelines={"p": steps}, metrics=list(metrics), **rest))


def sinc(offset):
    return np.sinc(2 * L * offset)


def separation(shape):
    def excess(d):
        pair = shape(DENSE - d / 2) + shape(DENSE + d / 2)
        return 0.8 - pair[len(pair) // 2] / pair.max()

    return brentq(excess, 2.5, 7)


@pytest.mark.parametrize(
    ("window", "shape", "fwhm", "lobe"),
    [("boxcar", sinc, 1.206709, 0.217234), ("triangle", lambda s: np.sinc(L * s) ** 2, 1.771786, 0.047190)],
)
def test_an_ideal_instrument_has_the_closed_forms(window, shape, fwhm, lobe):
    result = run(window=window)
    for field, expected in (
        ("ils.fwhm", fwhm / (2 * L)),
        ("ils.side_lobe", lobe),
        ("resolution.dip", separation(shape)),
    ):
        # The tail of the line's image at −σ has 1/(2πL·2σ) = 2e-4 of the peak.
        assert value(result, field) == pytest.approx(expected, rel=1e-4, abs=2e-4)
        assert value(result, f"{field}_theory") == pytest.approx(expected, rel=2e-5)
    assert value(result, "ils.shift") == pytest.approx(0, abs=2e-4 / (2 * L))
    assert value(result, "ils.asymmetry") == pytest.approx(0, abs=4e-4)


def test_a_field_of_view_shifts_the_line_by_half_of_its_spread():
    result = run({"field_of_view": {"half_angle": "40 mrad"}})
    assert value(result, "ils.relative_shift") == pytest.approx(-1e6 * (1 - np.cos(0.04)) / 2, rel=1e-4)
    half = 1900 * (1 - np.cos(0.04)) / 2
    shape = sici(2 * np.pi * L * (DENSE + half))[0] - sici(2 * np.pi * L * (DENSE - half))[0]
    assert value(result, "ils.fwhm") == pytest.approx(np.ptp(DENSE[shape > shape.max() / 2]), rel=2e-4)
    assert value(result, "ils.asymmetry") == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("phase", [0.1, -0.3])
def test_a_phase_error_skews_the_line(phase):
    opd = np.linspace(0, L, 2001)
    weights = np.r_[0.5, np.ones(1999), 0.5] * np.cos(2 * np.pi * 1900 * opd + phase * skew_onset(opd, L / 32))

    def shape(offset):
        """A direct sum, which also has the tails of the line's images."""
        return np.cos(2 * np.pi * np.multiply.outer(1900 + offset, opd)) @ weights

    top = minimize_scalar(lambda offset: -shape(offset), bounds=(-1, 1)).x
    distance = np.linspace(0, 6, 601)
    difference = (shape(top + distance) - shape(top - distance)) / shape(top)
    result = run({"ils": {"phase": phase}})
    assert value(result, "ils.shift") == pytest.approx(top, abs=2e-5)
    assert value(result, "ils.asymmetry") == pytest.approx(difference[np.abs(difference).argmax()], rel=2e-3)
    assert value(result, "ils.side_lobe") == pytest.approx(-shape(DENSE[::200]).min() / shape(top), rel=1e-3)


def test_records_that_see_the_line_at_different_places_are_no_wider(own_plugins):
    @twin.register("stretch_by_scan")
    class Stretch(twin.Effect):
        """Each scan has a scale of its own."""

        def path(self, opd, at):
            return opd * (1 + 5e-4 * at.scan)

    steps = ["remove_baseline", {"apodize": {"window": "boxcar"}}, "transform"]
    result = run({"stretch_by_scan": {}}, steps=steps, scans=3)
    assert value(result, "ils.fwhm") == pytest.approx(1.206709 / (2 * L), rel=1e-4)
    assert value(result, "ils.fwhm_max") == pytest.approx(1.206709 / (2 * L), rel=1e-4)
    assert value(result, "ils.relative_shift") == pytest.approx(500, rel=1e-3)
    assert value(result, "ils.shift_spread") == pytest.approx(1900e-3, rel=1e-3)


@pytest.mark.parametrize("source", [GLOBAR, laser(1500)])
def test_a_simulated_doublet_agrees_with_the_sum(source):
    effects = {"field_of_view": {"half_angle": "50 mrad"}, "ils": {"phase": 0.1}}
    summed, simulated = (
        value(run(effects, steps=PLAIN, source=[source], metrics=[{"resolution": {"doublet": how}}]), "resolution.dip")
        for how in ("sum", "simulated")
    )
    assert simulated == pytest.approx(summed, rel=1e-3)


def test_the_line_shape_is_the_same_where_the_background_is_left_out(monkeypatch):
    smaller = {"instrument.max_opd": "0.2 cm", "acquisition.scans": 2, "metrics": ["resolution"]}
    usual = twin.run(twin.load("co_cell", smaller))
    monkeypatch.setattr("twin.metrics.lab.KEPT_SAMPLES", 0)
    brief = twin.run(twin.load("co_cell", smaller))
    monkeypatch.setattr("twin.metrics.line_shape_probe._needs_views", lambda _: True)
    whole = twin.run(twin.load("co_cell", smaller))
    for result in (usual, brief):
        assert result["metrics/mertz/resolution"].identical(whole["metrics/mertz/resolution"])
