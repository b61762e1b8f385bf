"""Refining a profiler's heights from the scene's own fringes."""

import numpy as np
import pytest

import twin
from tests.spectrometers.stepped_mirror.support import FILTER, HEIGHTS, SPECTRUM, mirror
from tests.support import blackbody, value
from twin.core.notices import TwinWarning
from twin.spectrometers.stepped_mirror.numerics.scene_heights import refine_paths

NEAR_INFRARED = {"band": ["5000 cm^-1", "11000 cm^-1"], "steps": 72, "step_height": "0.19 um", "zpd_step": 16}
LINE = [{"gaussian": {"center": "8500 cm^-1", "fwhm": "1300 cm^-1"}}]
PLAIN = ["assemble", "invert_band", "shared_phase", *SPECTRUM]
BOTH = {"plain": PLAIN, "refined": ["assemble", "refine_heights", *PLAIN[1:]]}
BAND, SPAN = (0.2, 0.4), (0.12, 0.48)


def profiled(error, seed=0, effects=None, **rest):
    heights = {"step_height_error": {"std": "20 nm", "profiler": {"error": error}}}
    return mirror(LINE, heights | (effects or {}), rest={"seed": seed, **rest}, rows=1, **NEAR_INFRARED)


def fringes(path, centre=0.3, phase=0.0):
    """Of a line shaped as sech, with two narrow ones of a twentieth of its area beside it."""
    beside = 0.05 * (np.cos(2 * np.pi * 0.23 * path + phase) + np.cos(2 * np.pi * 0.37 * path + phase))
    return 3 + beside + np.cos(2 * np.pi * centre * path + phase) / np.cosh(path / 9)


def test_the_error_falls_by_half():
    with pytest.warns(TwinWarning, match="shared_phase: "):  # of the plain pipeline
        runs = [twin.run(profiled("10 nm", seed, pipelines=BOTH)) for seed in range(4)]
    plain, refined = (np.mean([value(run, "spectral_error.max", name) for run in runs]) for name in BOTH)
    assert refined < min(0.5 * plain, 0.02)
    assert np.mean([run["refined"]["profiler_error"] for run in runs]) == pytest.approx(1e-6, rel=0.25)


@pytest.mark.filterwarnings("ignore:shared_phase")
def test_the_profilers_error_is_systematic_with_and_without_noise():
    quiet, noisy = (
        twin.run(profiled("10 nm", effects=effects, pipelines=PLAIN, metrics=["spectral_error"]))
        for effects in ({}, {"white_noise": {"snr": 1e5}})
    )
    lasting = value(quiet, "spectral_error.rms")
    assert value(noisy, "spectral_error.systematic_rms") == pytest.approx(lasting, rel=1e-6)
    assert value(noisy, "spectral_error.noise_rms") < 0.05 * lasting


@pytest.mark.filterwarnings("ignore:shared_phase")
def test_a_large_error_that_is_left_is_reported():
    with pytest.warns(TwinWarning, match="refine_heights: the measured heights have errors of about [23]. nm"):
        run = twin.run(profiled("28 nm"))
    assert value(run, "spectral_error.max") > 0.02


@pytest.mark.parametrize("effects", [{}, {"white_noise": {"snr": 200}}, {"phase_error": {"constant": "0.5 rad"}}])
def test_exact_heights_stay(effects):
    run = twin.run(profiled("0 nm", effects=effects, pipelines=BOTH))
    assert np.array_equal(run["refined"]["spectrum"], run["plain"]["spectrum"])


def test_what_is_left_is_not_taken_for_a_zpd():
    """Eight steps before the ZPD hardly place a narrow line's, so the slow errors that stay could move it far."""
    run = twin.run(mirror(FILTER, HEIGHTS, rest={"seed": 3, "pipelines": BOTH}, zpd_step=8, rows=1, scene_columns=1))
    assert np.abs(run["refined"]["zpd"]).max() < 0.1e-4
    assert value(run, "spectral_error.max", "refined") < value(run, "spectral_error.max", "plain")


def test_calibrated_views_share_the_heights():
    views = {"hot": [blackbody(700)], "cold": [blackbody(300)]}
    run = twin.run(mirror([blackbody(500), FILTER[1]], HEIGHTS, rest={"views": views}, steps=64, rows=1))
    assert "profiler_error" in run["default"]
    assert value(run, "spectral_error.max") < 0.007


def test_further_records_tell_more_of_the_paths():
    left = []
    for seed in range(2):
        rng = np.random.default_rng(seed)
        true = np.arange(-24.0, 40) + rng.normal(0, 0.05, 64)
        measured, signals = true + rng.normal(0, 0.04, 64), [fringes(true), fringes(true, 0.26, 1.0)]
        paths = [measured, *(measured + refine_paths(signals[:n], measured, BAND, SPAN).shifts for n in (1, 2))]
        left.append([np.std((path - true)[12:37]) for path in paths])
    before, one, two = np.mean(left, axis=0)
    assert two < one < 0.8 * before


def test_darkness_and_noise_refine_nothing():
    path = np.arange(-24.0, 40)
    assert refine_paths([np.ones(64)], path, BAND, SPAN) is None
    assert refine_paths([np.random.default_rng(0).normal(size=64)], path, BAND, SPAN) is None


@pytest.mark.filterwarnings("ignore:shared_phase. no ZPD")
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_cool_scene_hides_the_profilers_errors_and_says_so(seed):
    """Its light is at the band's edge, and the errors mix that into the band, where they look like a spectrum."""
    with pytest.warns(TwinWarning, match="refine_heights: the measured heights have errors of about 1. nm"):
        run = twin.run(mirror([blackbody(300)], HEIGHTS, rest={"seed": seed}, steps=64, zpd_step=8, rows=1))
    assert value(run, "spectral_error.max") > 0.02
