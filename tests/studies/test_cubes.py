"""A run in chunks is held against the run in memory, which the other tests hold against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.support import absorption_line, blackbody, value
from twin.api.result import Result
from twin.core.tiles import Tile
from twin.io.yaml import dump_yaml
from twin.studies.cubes import tiling

pytestmark = pytest.mark.filterwarnings("ignore::twin.TwinWarning")

PLUME = {"plume": {"center": [0.7, 0.4], "radius": 0.3}, "layers": [absorption_line(1000, 60, 0.4)]}
TAIL = ["apodize", "transform"]


def cube(rows=4, columns=5, effects=None, instrument=None, **rest):
    own = {
        "type": "michelson",
        "band": ["800 cm^-1", "1200 cm^-1"],
        "max_opd": "0.03 cm",
        "opd_step": "1.5 um",
        "focal_plane": {"rows": rows, "columns": columns, "pixel_angle": "20 mrad"},
        "effects": {"white_noise": {"snr": 3000}, "pixel_response": {"gain": "5 %"}, **(effects or {})},
    }
    source = [blackbody(300), {"scene": {"regions": [PLUME]}}]
    return {"instrument": own | (instrument or {}), "source": source, "metrics": ["spectral_error"], **rest}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(Result, "report", lambda _: '<!doctype html>\n<html lang="en" data-generator="fts-twin">')


@pytest.fixture
def small_sample(monkeypatch):
    monkeypatch.setattr(tiling, "SAMPLE_PIXELS", (6, 6))


def assert_same(chunked, whole, groups):
    for path in groups:
        ours, theirs = (
            each[path].drop_vars("band_mean", errors="ignore").drop_dims("fringes", errors="ignore").compute()
            for each in (chunked, whole)
        )
        assert list(ours.data_vars) == list(theirs.data_vars)
        assert set(ours.coords) == set(theirs.coords)
        np.testing.assert_equal(ours.attrs, theirs.attrs)
        for name, expected in theirs.variables.items():
            assert (ours[name].dims, ours[name].attrs) == (expected.dims, expected.attrs)
            scale = np.nanmax(np.abs(expected.values), initial=0)
            np.testing.assert_allclose(ours[name].values, expected.values, rtol=0, atol=1e-7 * scale, err_msg=name)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 200))
def test_tiles_cover_each_pixel_once(rows, columns, most):
    tiles = Tile.covering((rows, columns), most)
    assert sorted(np.concatenate([tile.records(2) for tile in tiles])) == list(range(2 * rows * columns))
    assert max(tile.size for tile in tiles) == tiles[0].size <= most
    assert 0 < Tile.lattice((rows, columns), most).size <= most


def test_a_calibrated_cube_equals_the_one_in_memory(small_sample, no_report):
    views = {"hot": [blackbody(330)], "cold": [blackbody(270)], "background": [blackbody(300)]}
    effects = {"pixel_response": {"gain": "5 %", "dead": "30 %"}, "zpd_drift": {"offset": "0.2 samples"}}
    scenario = cube(3, 4, effects, {"direction": "both"}, views=views, acquisition={"scans": 2})
    scenario["requirements"] = {"spectral_error.max": {"max": 1e-9}}
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=1)
    assert np.isnan(whole["default"]["spectrum"]).all("wavenumber").sum() == 4  # each is a tile with no live pixel
    assert_same(chunked, whole, ["raw", "views/hot", "calibration/rays", "truth", "truth/views/cold", "default"])
    for field in ("max", "rms", "spectrum_max", "spectrum_rms"):
        assert value(chunked, f"spectral_error.{field}") == pytest.approx(value(whole, f"spectral_error.{field}"), 1e-6)
    assert chunked.requirements[0]["value"] == value(chunked, "spectral_error.max")
    assert not chunked.passed
    assert "fringe_noise_gain" not in chunked["default"]  # each tile has its own
    whole.save("whole")
    ours, theirs = (np.genfromtxt(f"{name}/default.csv", delimiter=",", skip_header=1) for name in ("out", "whole"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-10)
    assert json.loads(Path("out/metrics.json").read_text())["sample"]["pixels"] == 4
    assert "lattice of 4 pixels" in repr(chunked)


@pytest.mark.slow
def test_estimates_are_of_the_whole_image(small_sample, no_report):
    effects = {"nonlinearity": {"quadratic": -0.03}, "spikes": {"rate": 0.3}, "zpd_drift": {"per_scan": "0.1 samples"}}
    pipelines = {
        "pooled": ["despike", "linearize", "remove_baseline", "remove_ghosts", "shared_phase", *TAIL],
        "apart": ["remove_baseline", "find_zpd", "forman", *TAIL, "coadd"],
    }
    scenario = cube(6, 7, effects, pipelines=pipelines, acquisition={"scans": 2})
    whole, chunked = twin.run(scenario), twin.run_chunked(scenario, "out", tile_pixels=28)
    assert whole["pooled"]["nonlinearity"] > 4 * whole["pooled"]["nonlinearity_uncertainty"]
    assert_same(chunked, whole, pipelines)


def test_a_cube_sampled_in_time(no_report):
    clocked = {"time_sampling": {"sample_rate": "60 kHz", "laser": "1 um", "laser_snr": 100}}
    scenario = cube(2, 2, instrument=clocked)
    assert_same(twin.run_chunked(scenario, "out", tile_pixels=2), twin.run(scenario), ["raw", "default"])


def test_the_commands(cli, small_sample, monkeypatch):
    Path("s.yaml").write_text(dump_yaml(cube(8, 10, metrics=["spectral_error", "resolution", {"snr": {"repeats": 2}}])))
    assert "Tiles" in cli("check", "s.yaml", "--chunked")[1]
    assert cli("run", "s.yaml", "--chunked", "-o", "out")[0] == 0
    assert "The whole image" in Path("out/report.html").read_text("utf-8")
    first = twin.open_result("out")
    assert value(first, "snr.interferogram") == pytest.approx(3000, rel=0.1)
    assert value(first, "resolution.fwhm") == pytest.approx(value(first, "resolution.theory"), rel=0.02)
    assert xr.open_datatree("out/result.zarr", chunks={})["default/spectrum"].shape[:2] == (8, 10)
    assert "spectral_error.rms" in cli("inspect", "out")[1]
    monkeypatch.setattr(Result, "report", lambda _: "")
    assert cli("process", "out", "-o", "again")[0] == 0
    again = twin.open_result("again/result.zarr")
    assert_same(again, first, ["raw", "truth", "default"])
    assert repr(again).count("worked in tiles") == 1
    assert_same(twin.open_result(again.save("netcdf")), first, ["default"])


def test_a_stack_of_frames_stays_on_disk(cli, no_report, monkeypatch):
    monkeypatch.setattr("twin.io.stacks.stored.HELD_BYTES", 0)
    signal = twin.simulate(cube())["raw/signal"].values[0]
    np.save("frames.npy", np.moveaxis(1000 * signal, -1, 0).astype(np.uint16))
    measurement = twin.read("frames.npy", opd_step="1.5 um")
    assert "preferred_chunks" in measurement["raw/signal"].encoding
    assert cli("process", "frames.npy", "--opd-step", "1.5 um", "--chunked", "-o", "out")[0] == 0
    assert_same(twin.open_result("out"), twin.evaluate(measurement), ["raw", "default"])


def test_what_cannot_work_is_refused_at_once(cli, monkeypatch):
    with pytest.raises(twin.InputError, match="`allpass` needs the whole image"):
        twin.run_chunked(cube(pipelines={"p": ["remove_baseline", "find_zpd", "allpass", *TAIL]}), "out")
    with pytest.raises(twin.InputError, match="focal_plane"):
        twin.run_chunked(cube(instrument={"focal_plane": None}), "out")
    with pytest.raises(twin.InputError, match="even in chunks"):
        twin.run_chunked(cube(acquisition={"scans": 10**6}, instrument={"max_opd": "10 cm"}), "out")
    monkeypatch.setenv("TWIN_MEMORY_LIMIT", "1 GB")
    with pytest.raises(twin.InputError, match="--chunked"):
        twin.load(cube(512, 512))
    assert not Path("out").exists()


def test_an_earlier_result_is_replaced_whole_or_not_at_all(no_report, own_plugins):
    @twin.register("fails_in_the_last_row")
    class Failing(twin.RecordStep):
        """Fails."""

        def apply(self, block, layout):
            if list(layout.known["y"]) == [1]:
                raise twin.InputError("it broke", "Mend it.")
            return block

    twin.run(cube(2, 2)).save("out")
    twin.run_chunked(cube(2, 2), "out")
    names = ["default.csv", "metrics.json", "report.html", "result.zarr"]
    with pytest.raises(twin.InputError, match="it broke"):
        twin.run_chunked(cube(2, 3, pipelines={"p": ["fails_in_the_last_row", *TAIL]}), "out", tile_pixels=3)
    assert sorted(path.name for path in Path("out").iterdir()) == names
    assert twin.open_result("out")["default"].sizes["x"] == 2
    Path("out/result.zarr/raw/notes.txt").write_text("mine")
    with pytest.raises(twin.InputError, match=r"notes\.txt"):
        twin.run_chunked(cube(2, 2), "out")
    Path("out/result.zarr/default/spectrum/c/0/0/0").unlink()
    with pytest.raises(twin.InputError, match="chunks of default/spectrum are missing"):
        twin.open_result("out")
