"""The weekly check with a polystyrene film."""

import numpy as np
import pytest

import twin
from tests.support import value

QUIET = {"acquisition": {"scans": 1, "noise": False}, "metrics": ["polystyrene"], "requirements": None}


def test_a_scale_error_moves_each_band_in_proportion():
    result = twin.run("polystyrene_film", QUIET | {"instrument.effects.laser_error.error": "500 ppm"})
    for band in (3060, 1601, 1028):
        moved = value(result, f"polystyrene.error_{band}") - value(result, f"polystyrene.error_{band}_theory")
        assert moved == pytest.approx(-500e-6 * band, abs=0.02)
    assert value(result, "polystyrene.shift") == pytest.approx(1.53, abs=0.02)
    assert abs(value(result, "polystyrene.error_1601_theory")) < 0.5


def test_a_coarse_resolution_fails_the_trough():
    result = twin.run("polystyrene_film", QUIET | {"instrument.max_opd": "0.11 cm"})
    assert value(result, "polystyrene.trough_1583") < 0.12


def test_a_measurement_without_a_truth_is_judged():
    """Two Gaussian bands, whose interferogram is a closed form."""
    opd = 1e-4 * np.arange(-4096, 4097)

    def burst(centre, width):
        return width * np.exp(-((np.pi * width * opd) ** 2)) * np.cos(2 * np.pi * centre * opd)

    lamp = burst(1600, 400)
    film = lamp - 0.8 * burst(1601.9, 4) - 0.4 * burst(1583.0, 3)
    measurement = twin.from_arrays(film, opd, band=["1200 cm^-1", "2000 cm^-1"], views={"background": lamp})
    steps = [{"apodize": {"window": "boxcar"}}, "transform", "ratio"]
    metric = {"polystyrene": {"positions": ["1601.2 cm^-1", "1583 cm^-1"]}}
    result = twin.evaluate(measurement, {"p": steps}, [metric])
    assert value(result, "polystyrene.error_1601") == pytest.approx(0.7, abs=0.01)
    assert value(result, "polystyrene.trough_1583") == pytest.approx(0.4, abs=0.005)


def test_a_perfect_instrument_misses_three_limits():
    """The manual warns of this: the built-in optical constants are not those of a standard film."""
    result = twin.run("polystyrene_film", QUIET)

    def perfect(*fields):
        return [value(result, f"polystyrene.{field}_theory") for field in fields]

    assert perfect("error_2850", "error_1028") == pytest.approx([1.1, 1.0], abs=0.05)
    assert min(perfect("error_2850", "error_1028")) > 1
    assert np.abs(perfect("error_3060", "error_1943", "error_1601", "error_1583", "error_1154")).max() < 0.4
    assert perfect("trough_2850", "trough_1583") == pytest.approx([0.12, 0.18], abs=0.005)
