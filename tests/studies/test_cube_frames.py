"""Chunked runs of instruments that take frames are held against the run in memory."""

import gc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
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

pytestmark = [
    pytest.mark.filterwarnings("ignore::twin.TwinWarning"),
    pytest.mark.usefixtures("no_report", "no_collecting"),
]

TILTED = {
    "imaging": False,
    "rows": 6,
    "cross_tilt": 2,
    "calibration_data": {"flats": {"frames": 2}, "laser_scan": False},
}
PATH = 2e-4 * np.arange(-128, 128)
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
def no_collecting(monkeypatch):
    """Each of the many passes would search all of pytest's objects."""
    monkeypatch.setattr(gc, "collect", int)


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
    scenario = mirror(
        {"brightness_fluctuation": {"amplitude": "2 %", "frequency": "13 Hz"}}, {"scene_columns": 260, "rows": 2}
    )
    whole = twin.run(scenario)
    assert np.ptp(whole["default"]["frame_brightness"].values) > 0.01
    assert np.isfinite(whole["default"]["shift_uncertainty"]).any()
    exact = ["spectral_error.max", "spectral_error.rms", "mirror_geometry.shift_rms", "image.error", "image.seams"]
    chunked = twin.run_chunked(scenario, "out", tile_pixels=130)  # half rows, which take a stretch of the scan
    assert_same(chunked, whole, ["raw", "calibration/heights", "truth", "truth/camera", "default"])
    assert_scores(chunked, whole, exact)
    parts = [value(chunked, f"spectral_error.{part}_rms") for part in ("systematic", "noise")]
    assert np.hypot(*parts) == pytest.approx(value(whole, "spectral_error.rms"))
    assert WARNINGS.of(chunked.tree) == WARNINGS.of(whole.tree)
    assert any("No further runs" in text for text in CAVEATS.of(chunked.tree))
    np.save("frames.npy", whole["raw"]["signal"].values[0])
    own = twin.read("frames.npy", instrument=scenario["instrument"])
    steps = ["assemble", "remove_baseline", *TAIL]
    again = twin.process_chunked(own, "again", steps, [], tile_pixels=260)
    np.testing.assert_allclose(again["default"]["spectrum"], twin.process(own, steps)["spectrum"], rtol=1e-9)


def test_a_calibrated_target_of_a_stepped_mirror():
    steps = [
        "assemble",
        "remove_baseline",
        {"average_pixels": {"x": [5, 40], "y": [0, 1]}},
        *TAIL,
        "coadd",
        "calibrate",
    ]
    views = {"hot": [blackbody(340)], "cold": {"source": [blackbody(270)], "scans": 1}}
    effects = {"pixel_response": {"gain": "1 %", "dead": "2 %"}}
    scenario = mirror(
        effects, {"rows": 2}, views=views, pipelines=steps, acquisition={"scans": 2}, metrics=["spectral_error"]
    )
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=60)
    assert_same(chunked, whole, ["raw", "views/cold", "calibration/dead_pixels", "truth/views/hot"])
    for name in ("spectrum", "target"):
        np.testing.assert_allclose(chunked["default"][name], whole["default"][name], rtol=1e-9)
    assert_scores(chunked, whole, ["spectral_error.rms", "spectral_error.systematic_rms"])  # it fits in memory


@pytest.mark.parametrize(("instrument", "tile_pixels"), [({}, 3), ({"imaging": False}, None), (TILTED, None)])
def test_an_shs_equals_the_one_in_memory(as_if_large, instrument, tile_pixels):
    scenario = shs(instrument)
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=tile_pixels)
    assert_same(chunked, whole, ["raw", "calibration/flats", "truth"])
    for name, expected in whole["default"].drop_vars(["imaginary", "phase"]).items():  # `inverse` leaves them rounding
        np.testing.assert_allclose(chunked["default"][name], expected, atol=1e-7 * abs(expected).max().item(), rtol=0)
    assert chunked["default"].attrs["noise_gain"] == pytest.approx(whole["default"].attrs["noise_gain"])
    assert_scores(chunked, whole, ["spectral_error.max", "spectral_error.rms"])
    if tile_pixels:
        again = twin.process_chunked(twin.read("out"), "again", metrics=[], tile_pixels=4)
        np.testing.assert_allclose(again["default"]["spectrum"], chunked["default"]["spectrum"], rtol=1e-7)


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


def test_round_fields_with_decimation_and_a_schedule():
    plane = {"rows": 2, "columns": 2, "pixel_angle": "19 mrad", "axis": [0, 0], "field_radius": "8 mrad"}
    instrument = {"focal_plane": plane, "decimation": 4, "speed": "1 cm/s", "max_opd": "0.06 cm"}
    views = {"hot": [blackbody(330)], "cold": [blackbody(270)]}
    schedule = {"schedule": ["hot", "cold", "scene", "scene", "hot", "cold"]}
    scenario = cube(instrument=instrument, views=views, acquisition=schedule, metrics=[])
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=2)
    assert_same(chunked, whole, ["raw", "views/hot", "default"])


def test_a_plugin_whose_raw_step_makes_the_image(as_if_large, own_plugins):
    @twin.register("pushbroom")
    class Pushbroom(twin.Instrument):
        """Each of 6 frames sees one column of the ground. Its 3 rows are interferograms."""

        tiled = True
        scale: float = 1.0

        def setup(self):
            sizes = {"samples": 256, "image_shape": (3, 6), "detector_shape": (3, 256), "frame_time": 0.01}
            return twin.Setup(band=self.band, span=self.span(0.0256, (0, 2500)), max_opd=0.0256, opd_step=2e-4, **sizes)

        def directions(self, scans):
            return np.ones(18 * scans, int)

        def samples(self, records, setup, session, view):
            (scan, frame, row), opd = np.unravel_index(records[:, None], (99, 6, 3)), PATH[None]
            place = {"scan": scan, "pixel": 6 * row + frame, "nominal_opd": opd, "opd": opd, "time": 0.01 * frame}
            return twin.Samples(setup=setup, session=session, view=view, direction=1, speed=np.zeros((1, 1)), **place)

        def package(self, signal, setup):
            frames = (("scan", "frame", "y", "opd"), self.scale * signal.reshape(-1, 6, 3, 256), {"units": setup.units})
            return xr.Dataset({"signal": frames}, {"opd": PATH}, {"band": np.array(self.band), "max_opd": 0.0256})

    @twin.register("lay_frames")
    class LayFrames(twin.RawStep):
        tiled = True

        def outline(self, views, calibration):
            tile = twin.current_tile()
            own = {"y": tile.region["y"], "frame": tile.region["x"]} if tile else {}
            cubes = {name: view.isel(own).rename(frame="x") for name, view in views.items()}
            return {name: each.transpose("scan", "y", "x", "opd") for name, each in cubes.items()}

        def convert(self, views, calibration):
            level = twin.once(lambda: float(views["scene"]["signal"][0, 0].mean()))
            return {name: each.assign(signal=each["signal"] - level) for name, each in self.outline(views, {}).items()}

    instrument = {"type": "pushbroom", "band": ["800 cm^-1", "1200 cm^-1"], "effects": {"white_noise": {"snr": 300}}}
    scenario = cube(pipelines=["lay_frames", *TAIL], metrics=[]) | {"instrument": instrument}
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=3)
    for path in ("raw/signal", "default/spectrum"):
        np.testing.assert_allclose(chunked.tree[path], whole.tree[path], rtol=1e-7)
    with pytest.raises(twin.InputError, match="changes its frames"):
        twin.run_chunked(scenario, "scaled", {"instrument.scale": 2})


def test_frames_that_cannot_work_in_parts_are_refused_at_once():
    with pytest.raises(twin.InputError, match="makes no image"):
        twin.run_chunked(shs({"rows": 1, "imaging": False}), "out")
    pipelines = {"rows": TAIL, "mean": ["average_rows", *TAIL]}
    with pytest.raises(twin.InputError, match="one by one"):
        twin.run_chunked(shs({"imaging": False}, pipelines=pipelines), "out")
    assert not Path("out").exists()
