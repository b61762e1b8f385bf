"""Chunked runs of instruments that take frames are held against the run in memory."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.studies.test_cubes import TAIL, assert_same, cube, no_report  # noqa: F401
from tests.support import blackbody, value
from twin.core.tiles import Frames
from twin.measurement.attributes import CAVEATS, WARNINGS
from twin.pipeline import lazy_frames
from twin.spectrometers.stepped_mirror.numerics import frame_series
from twin.studies.cubes import tiling

pytestmark = [pytest.mark.filterwarnings("ignore::twin.TwinWarning"), pytest.mark.usefixtures("no_report")]

TEXTURE = {"scene": {"regions": [{"texture": {"grain": 0.03}, "temperatures": ["290 K", "330 K"]}]}}


def mirror(effects=None, instrument=None, **rest):
    own = {
        "type": "stepped_mirror",
        "band": ["3.7 um", "4.8 um"],
        "steps": 16,
        "step_height": "0.625 um",
        "columns": 40,
        "rows": 4,
        "scene_columns": 60,
        "effects": {
            "white_noise": {"snr": 3000},
            "step_height_error": {"std": "0.02 um"},
            "dark_edges": {"width": "10 %"},
            "scan_angle_error": {"jitter": "0.2 pixel"},
            **(effects or {}),
        },
    }
    metrics = ["spectral_error", "mirror_geometry", "image"]
    return {"instrument": own | (instrument or {}), "source": [TEXTURE], "metrics": metrics, **rest}


def shs(instrument=None, **rest):
    own = {
        "type": "shs",
        "band": ["758 nm", "772 nm"],
        "roll_off": "20 cm^-1",
        "littrow": "780 nm",
        "max_opd": "0.05 cm",
        "pixels": 128,
        "rows": 5,
        "imaging": True,
        "calibration_data": {"flats": {"frames": 2}, "laser_scan": {"lines": 16, "rows": 2, "frames": 1}},
        "effects": {
            "phase_surface": {"amplitude": "1 rad"},
            "flat_field": {"rms": "2 %"},
            "bad_pixels": {"dead": "1 %"},
            "white_noise": {"snr": 1000},
        },
    }
    warm = {"rectangle": {"y": [0.5, 1]}, "layers": [blackbody(3500)]}
    source = [blackbody(3000), *[{"scene": {"regions": [warm]}}] * (own | (instrument or {}))["imaging"]]
    scenario = {"instrument": own | (instrument or {}), "source": source, "acquisition": {"scans": 5}}
    return scenario | {"metrics": ["spectral_error"], **rest}


@pytest.fixture
def as_if_large(monkeypatch):
    """Small data take the ways of large ones: several parts and slabs, a file for the spool, and late scores."""
    monkeypatch.setattr(tiling, "SAMPLE_BYTES", 1)
    monkeypatch.setattr(tiling, "TILE_BYTES", 48 * 2500)
    monkeypatch.setattr(lazy_frames, "SLAB_VALUES", 2000)
    monkeypatch.setattr(frame_series, "SPOOL_BYTES", 1000)


def assert_scores(chunked, whole, fields):
    for field in fields:
        assert value(chunked, field) == pytest.approx(value(whole, field), rel=1e-6), field


@given(st.integers(1, 3), st.integers(1, 9), st.integers(1, 4), st.integers(1, 200))
def test_frames_cover_each_record_once(scans, frames, rows, most):
    parts = Frames.covering("/raw", {"scan": scans, "frame": frames, "y": rows, "x": 5}, most, 2)
    assert list(np.concatenate([part.records(5) for part in parts])) == list(range(scans * frames * rows))
    assert max(part.records(1).size for part in parts) <= max(most, 5 * rows)


def test_a_stepped_mirror_equals_the_one_in_memory(as_if_large):
    scenario = mirror({"brightness_fluctuation": {"amplitude": "2 %", "frequency": "13 Hz"}}, {"scene_columns": 260})
    whole = twin.run(scenario)
    assert np.ptp(whole["default"]["frame_brightness"].values) > 0.01
    assert np.isfinite(whole["default"]["shift_uncertainty"]).any()
    exact = ["spectral_error.max", "spectral_error.rms", "mirror_geometry.shift_rms", "image.error", "image.seams"]
    chunked = twin.run_chunked(scenario, "out", tile_pixels=130)  # half rows, which take a stretch of the scan
    assert_same(chunked, whole, ["raw", "calibration/heights", "truth", "truth/camera", "default"])
    assert_scores(chunked, whole, exact)
    assert WARNINGS.of(chunked.tree) == WARNINGS.of(whole.tree)
    assert any("No further runs" in text for text in CAVEATS.of(chunked.tree))
    again = twin.process_chunked(twin.read("out"), "again", tile_pixels=780)
    assert_same(again, whole, ["default"])
    assert_scores(again, whole, exact)


def test_a_calibrated_target_of_a_stepped_mirror():
    steps = [
        "assemble",
        "remove_baseline",
        {"average_pixels": {"x": [5, 40], "y": [1, 2]}},
        *TAIL,
        "coadd",
        "calibrate",
    ]
    views = {"hot": [blackbody(340)], "cold": {"source": [blackbody(270)], "scans": 1}}
    effects = {"pixel_response": {"gain": "1 %", "dead": "2 %"}}
    scenario = mirror(effects, views=views, pipelines=steps, acquisition={"scans": 2}, metrics=["spectral_error"])
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=120)
    assert_same(chunked, whole, ["raw", "views/cold", "calibration/dead_pixels", "truth/views/hot"])
    for name in ("spectrum", "target"):
        np.testing.assert_allclose(chunked["default"][name], whole["default"][name], rtol=1e-9)
    assert_scores(chunked, whole, ["spectral_error.rms", "spectral_error.systematic_rms"])  # it fits in memory


@pytest.mark.parametrize(("instrument", "tile_pixels"), [({}, 1), ({}, 3), ({"imaging": False}, None)])
def test_an_shs_equals_the_one_in_memory(as_if_large, instrument, tile_pixels):
    scenario = shs(instrument)
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=tile_pixels)
    assert_same(chunked, whole, ["raw", "calibration/flats", "calibration/laser_scan", "truth"])
    for name, expected in whole["default"].drop_vars(["imaginary", "phase"]).items():  # `inverse` leaves them rounding
        np.testing.assert_allclose(chunked["default"][name], expected, atol=1e-7 * abs(expected).max().item(), rtol=0)
    assert chunked["default"].attrs["noise_gain"] == pytest.approx(whole["default"].attrs["noise_gain"])
    assert_scores(chunked, whole, ["spectral_error.max", "spectral_error.rms"])


def test_winds_are_those_of_the_whole_slit():
    instrument = {"use": "mighti", "band_name": "green", "rows": 6, "pixels": 128}
    overrides = {"instrument": instrument, "acquisition.scans": 3, "metrics": ["spectral_error"]}
    whole = twin.run("mighti", overrides)
    chunked = twin.run_chunked("mighti", "out", overrides, tile_pixels=4)
    assert np.ptp(whole["default"]["wind"].values) > 100
    assert_same(chunked, whole, ["raw", "views/zero_wind", "default"])


def test_a_target_of_a_large_michelson_cube(as_if_large):
    scenario = cube(5, 5, pipelines=["remove_baseline", {"average_pixels": {"x": [1, 4]}}, "shared_phase", *TAIL])
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=10)
    np.testing.assert_allclose(chunked["default"]["spectrum"], whole["default"]["spectrum"], rtol=1e-7)
    assert_scores(chunked, whole, ["spectral_error.max"])


def test_frames_that_cannot_work_in_parts_are_refused_at_once():
    with pytest.raises(twin.InputError, match="makes no image"):
        twin.run_chunked(shs({"rows": 1, "imaging": False}), "out")
    pipelines = {"rows": TAIL, "mean": ["average_rows", *TAIL]}
    with pytest.raises(twin.InputError, match="one by one"):
        twin.run_chunked(shs({"imaging": False}, pipelines=pipelines), "out")
    assert not Path("out").exists()
