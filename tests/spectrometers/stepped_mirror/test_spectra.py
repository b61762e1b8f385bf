"""From frames to spectra: heights, phase, noise and EMD."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.benchmarks.mirror_phases import CASES, errors
from tests.spectrometers.stepped_mirror.support import (
    FEATURELESS,
    FILTER,
    GLOW,
    HEIGHTS,
    MINIMAL,
    SPECTRUM,
    UNEVEN,
    line,
    mirror,
)
from tests.support import absorption_line, blackbody, laser, value
from twin.numerics.peaks import gaussian, measure_peak
from twin.numerics.regridding import least_squares_regridding, regularised_regridding
from twin.spectrometers.stepped_mirror.metrics.zhao_snr import spectrum_snr
from twin.steps.spectrum.emd_enhance import mode_weights

pytestmark = pytest.mark.filterwarnings(FEATURELESS)

PAPER = {"zpd_step": 8, "roll_off": "60 cm^-1", "rows": 1, "scene_columns": 2}
CORRECTED = ["assemble", "remove_baseline", "correct_sampling", "shared_phase", "average_pixels", *SPECTRUM]
# Without `refine_heights`, the profiler's errors leave 0.4 to 1.3 % of the peak.
UNREFINED = pytest.mark.filterwarnings("ignore:shared_phase. a phase is left")
NOISE = {"white_noise": {"snr": 200}}


@pytest.mark.parametrize("source", [[GLOW], FILTER, [laser(2400)]])
def test_the_required_keys_are_enough(source):
    run = twin.run({"instrument": MINIMAL, "source": source, "metrics": ["spectral_error"]})
    assert value(run, "spectral_error.max") < 1e-3


@pytest.mark.parametrize(
    ("effects", "keys", "limit"),
    [
        (UNEVEN, {"rows": 8, "step_width": "2.3 pixels"}, 1e-3),
        ({"zpd_drift": {"offset": "0.3 samples", "per_scan": "0.2 samples"}}, {"zpd_step": 8}, 5e-3),
        ({"phase_error": {"polynomial": [0.2, 0.5, -0.4]}}, {}, 1e-2),
        ({"pixel_response": {"dead": "1 %"}}, {"rows": 4}, 1e-3),
        ({}, {"scan_step": "1.3 pixels", "zpd_step": 0}, 1e-3),
    ],
)
def test_the_recommended_pipeline_undoes(effects, keys, limit):
    run = twin.run(mirror(effects=effects, rest={"acquisition": {"scans": 2}}, **keys))
    assert value(run, "spectral_error.max") < limit


@pytest.mark.parametrize("zpd_step", [None, 8])
@pytest.mark.parametrize("case", CASES)
def test_random_phases_leave_less_than_a_per_cent(case, zpd_step):
    error, warned = errors(case, zpd_step, 2, seed=len(case))
    assert error.max() < 0.01
    assert not warned.any()


def test_a_burst_that_falls_off_the_short_side_is_reported():
    with pytest.warns(twin.TwinWarning, match="Sample further past the ZPD"):
        twin.run(mirror(effects={"phase_error": {"polynomial": [0.4, 0.2, -0.6, 0.6]}}, steps=64, zpd_step=8))


def test_the_zpd_is_reported_though_the_records_are_moved():
    effects = {"zpd_drift": {"offset": "0.7 samples"}, "phase_error": {"constant": "0.5 rad"}}
    spectra = twin.run(mirror(effects=effects, steps=64, zpd_step=8))["default"]
    assert spectra["zpd"].values == pytest.approx(0.7 * 1.25e-4, rel=1e-3)
    turn = 0.5 - 2 * np.pi * spectra["wavenumber"] * 0.7 * 1.25e-4
    assert np.abs(np.exp(1j * spectra["phase"]) - np.exp(1j * turn)).max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_profilers_errors_move_no_zpd_and_lasers_remove_them(seed):
    keys = {"band": ["4500 cm^-1", "10600 cm^-1"], "steps": 80, "step_height": "0.19 um", "zpd_step": 14, "rows": 1}
    source, effects = (
        [{"gaussian": {"center": "8700 cm^-1", "fwhm": "1100 cm^-1"}}],
        {"step_height_error": {"std": "20 nm"}},
    )
    run = twin.run(mirror(source, effects, rest={"seed": seed}, **keys))
    assert value(run, "spectral_error.max") < 0.03
    assert np.abs(run["default"]["zpd"]).max() < 0.1 * 0.38e-4
    lit = mirror(source, effects, rest={"seed": seed}, calibration_laser=["1.064 um", "1.55 um"], **keys)
    assert value(twin.run(lit), "spectral_error.max") < 0.01


def test_a_loss_of_modulation_widens_the_line_as_on_a_michelson():
    case = mirror([laser(2400)], {"ils": {"modulation": 0.4}}, metrics=["resolution"])
    x, offset = np.linspace(0, 0.008, 2001), np.linspace(0, 150, 1501)
    weight = (1 - 0.6 * x / 0.008) * (0.54 + 0.46 * np.cos(np.pi * x / 0.008))
    shape = np.trapezoid(weight * np.cos(2 * np.pi * np.outer(offset, x)), x)
    assert value(twin.run(case), "resolution.fwhm") == pytest.approx(2 * offset[shape > shape[0] / 2][-1], rel=3e-3)


def test_references_calibrate_the_cube_to_radiance():
    views = {"views": {"hot": [blackbody(330)], "cold": [blackbody(280)]}}
    effects = HEIGHTS | {"pixel_response": {"gain": "0.1 %"}, "zpd_drift": {"offset": "0.4 samples"}}
    source = [blackbody(300), absorption_line(2250, 60, 0.5)]
    assert value(twin.run(mirror(source, effects, rest=views, **PAPER)), "spectral_error.max") < 0.02


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(2100, 2700), st.floats(0, 6.3), st.integers(0, 99))
def test_any_wave_in_the_band_is_moved_to_the_even_paths(wavenumber, phase, seed):
    even = 1.25e-4 * np.arange(64)
    actual = even + np.cumsum(np.random.default_rng(seed).normal(0, 7e-6, 64))
    before, after = (np.cos(2 * np.pi * wavenumber * x + phase) for x in (actual, even))
    span = (2000.0, 2800.0)
    for matrix, level in (
        (least_squares_regridding(actual, even, span, 3e-3), 0),
        (regularised_regridding(actual, even, (2100, 2700), span, 1e-4, 0), 5),
    ):
        assert (matrix @ (before + level))[:-3] == pytest.approx(after[:-3], abs=0.01)


@pytest.fixture(scope="module")
def mirrors():
    effects = HEIGHTS | {"white_noise": {"snr": 600}}
    return [twin.simulate(mirror(FILTER, effects, rest={"seed": seed}, **PAPER)) for seed in range(100, 120)]


@UNREFINED
@pytest.mark.slow
def test_the_peak_of_20_mirrors_is_within_a_wavenumber_of_a_perfect_ones(mirrors):
    perfect = line(twin.process(twin.simulate(mirror(FILTER, **PAPER)))).position
    pipelines = [["assemble", "remove_baseline", *SPECTRUM], CORRECTED, None]
    shifts = np.abs([[line(twin.process(each, steps)).position - perfect for steps in pipelines] for each in mirrors])
    assert np.median(shifts[:, 0]) > 10
    assert shifts[:, 1:].max() < 1


@UNREFINED
@pytest.mark.slow
def test_emd_narrows_the_line_of_20_mirrors(mirrors):
    widths = [[line(twin.process(each, CORRECTED + more)).fwhm for more in ([], ["emd_enhance"])] for each in mirrors]
    assert np.median([after / before for before, after in widths]) < 0.85


def test_a_line_is_measured_where_it_is_though_a_lobe_is_higher():
    x = np.linspace(2000, 2700, 141)
    y = gaussian((x - 2347) / 55) + 1.2 * gaussian((x - 2010) / 100)
    for start in (2320, 2380):
        found = measure_peak(x, y, start)
        assert (found.position, found.fwhm) == pytest.approx((2347, 55), abs=0.01)


def test_the_weights_of_the_modes_are_those_of_eq_16():
    second, third = 0.3 / np.e**2, 0.2 / np.e**3
    assert mode_weights(np.array([5.0, 3, 2])) == pytest.approx([0.5 + 0.3 - second + 0.2 - third, second, third])


@pytest.mark.slow
def test_the_papers_scenario_reports_the_widths_and_the_side_effects():
    run = twin.run("papers/zhao2020", {"instrument.rows": 8, "metrics.enhancement.repeats": 2})
    corrected, enhanced = (value(run, "resolution.fwhm", name) for name in ("corrected", "enhanced"))
    assert corrected == pytest.approx(value(run, "resolution.theory", "uncorrected"), rel=0.02)
    assert value(run, "enhancement.narrowing", "enhanced") == pytest.approx(1 - enhanced / corrected, abs=0.05)
    assert value(run, "enhancement.side_lobe", "enhanced") > 10 * value(run, "enhancement.side_lobe_before", "enhanced")
    assert ["rms_theory" in run.metrics[name]["spectral_error"] for name in ("corrected", "enhanced")] == [True, False]
    assert np.array_equal(run["enhanced"]["wavenumber"], run["corrected"]["wavenumber"])


@pytest.mark.parametrize(("lines", "limit"), [("4.26 um", 15), (["4.26 um", "3.9 um"], 4)])
def test_lasers_give_the_heights_without_a_profiler(lines, limit):
    effects = {"step_height_error": HEIGHTS["step_height_error"] | {"profiler": False}, "white_noise": {"snr": 1000}}
    run = twin.run(mirror(FILTER, effects, calibration_laser=lines, metrics=["mirror_geometry"], zpd_step=8))
    assert "heights" not in run.tree["calibration"].children
    assert value(run, "mirror_geometry.height_rms") < limit
    assert line(run["default"]).position == pytest.approx(2346.8, abs=1)


def test_a_view_can_be_the_laser():
    steps = [{"calibrate_heights": {"line": "2400 cm^-1"}}, "assemble", "invert_band", *SPECTRUM]
    effects = {"step_height_error": HEIGHTS["step_height_error"] | {"profiler": False}}
    found = twin.simulate(mirror(FILTER, effects, rest={"views": {"laser": [laser(2400)]}}))
    assert line(twin.process(found, steps)).position == pytest.approx(2346.8, abs=1)
    with pytest.warns(twin.TwinWarning, match="heights of the steps were not measured"):
        twin.process(found, steps[1:])


def test_the_noise_of_a_perfect_mirror_is_the_closed_form():
    run = twin.run(mirror(effects=NOISE, rows=4, scene_columns=64, metrics=[{"snr": {"repeats": 8}}]))
    weights = 2 * 1.25e-4 * (0.54 + 0.46 * np.cos(np.pi * np.arange(-64, 64) / 64))
    expected = float(run["truth"]["fringe_amplitude"]) / 200 * np.sqrt(np.sum(weights**2) / 2)
    noise = run["metrics/default/snr"]
    assert noise["noise_theory"].values == pytest.approx(expected, rel=0.01)
    assert np.sqrt(np.mean(noise["noise"].values ** 2)) == pytest.approx(expected, rel=0.03)


def test_the_snr_at_700_k_meets_its_exact_prediction():
    run = twin.run("papers/zhao2020_snr", {"instrument.rows": 16, "metrics": [{"zhao_snr": {"repeats": 4}}]})
    for field in ("zhao_snr.interferogram", "zhao_snr.spectrum"):
        assert value(run, field) == pytest.approx(value(run, f"{field}_theory"), rel=0.03)
    wavelength = np.linspace(3.7e-6, 4.8e-6, 2001)  # eq. 22 with the paper's constants, in SI units
    radiance = np.trapezoid(
        3.7415e-16 / (np.pi * wavelength**5 * np.expm1(1.43879e-2 / (wavelength * 700))), wavelength
    )
    expected = np.pi * 30e-6 / (4 * 4**2 * np.sqrt(1 / 2e-5)) * radiance * 0.5 * 3e9
    assert value(run, "zhao_snr.eq22") == pytest.approx(expected, rel=1e-3)
    assert spectrum_snr(204.4829, 128) == pytest.approx(25.5604, abs=1e-4)
