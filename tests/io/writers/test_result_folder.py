import json

import h5netcdf
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

import twin
from tests.support import GLOBAR, MERTZ, PLAIN, scenario
from twin.io.writers import result_folder as output


@pytest.fixture(scope="module")
def result():
    keys = {"views": {"background": [GLOBAR]}, "pipelines": {"plain": PLAIN, "mertz": [*MERTZ, "ratio"]}}
    return twin.run(scenario(effects={"white_noise": {"snr": 1000}}, scans=2, **keys), keep_steps=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_four_files(result, tmp_path):
    folder = result.save(tmp_path / "out")
    assert set(contents(folder)) == {"result.nc", "metrics.json", "report.html", "plain.csv", "mertz.csv"}
    assert json.loads((folder / "metrics.json").read_text()) == {"format": 1, "pipelines": result.metrics}
    table = np.genfromtxt(folder / "mertz.csv", delimiter=",", skip_header=1)
    assert np.array_equal(table[:, 1], result["mertz"]["spectrum"])
    with xr.open_datatree(folder / "result.nc") as tree:
        assert {"raw", "views", "truth", "plain", "mertz"} <= set(tree.children)
        assert tree.attrs["twin_format"] == 1
        for node in tree.subtree:
            data = node.to_dataset()
            assert data.identical(result[node.path]) or node.is_root
            assert all("units" in v.attrs and v.dtype.kind != "c" for v in data.variables.values())
            data.pint.quantify()


def test_the_stored_scenario_gives_the_same_data(result, tmp_path):
    (tmp_path / "again.yaml").write_text(result.tree.attrs["scenario"])
    assert twin.simulate("again.yaml")["raw/signal"].equals(result["raw"]["signal"])


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_result_whole(result, tmp_path, monkeypatch, fault):
    before = contents(folder := result.save(tmp_path / "out"))

    def fail(tree, path, attributes):
        path.write_bytes(b"half")
        raise fault

    monkeypatch.setattr(output, "write_tree", fail)
    with pytest.raises((KeyboardInterrupt, twin.InputError)):
        twin.run(scenario()).save(folder)
    assert contents(folder) == before


def test_only_our_own_leftovers_are_deleted(result, tmp_path):
    folder = result.save(tmp_path / "out")
    (folder / "notes.csv").write_text("mine")
    (folder / "plain.csv").write_text("edited")
    twin.run(scenario()).save(folder)
    assert {name for name in contents(folder) if name.endswith("csv")} == {"default.csv", "notes.csv", "plain.csv"}


@pytest.mark.parametrize("name", ["result.nc", "report.html", "metrics.json", "mertz.csv"])
def test_someone_elses_file_is_not_overwritten(result, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(twin.InputError, match="did not write"):
        result.save(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_newer_or_cut_result_is_refused(result, tmp_path):
    path = result.save(tmp_path) / "result.nc"
    with h5netcdf.File(path, "a") as file:
        file.attrs["twin_format"] = 99
    with pytest.raises(twin.InputError, match="format 99"):
        twin.open_result(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(twin.InputError, match="truncated"):
        twin.read(path)


def test_labels_stay_text():
    spectra = xr.Dataset({"=cmd()": ("wavenumber", [1.0], {"units": "1"})}, {"wavenumber": [1.0]})
    assert ",'=cmd()" in output.spectrum_csv(spectra)


def test_the_brightness_temperature_is_that_of_the_mean_radiance():
    """Noise takes one of the two scans below zero, where it has no temperature. Their mean is Planck's law at 200 K."""
    true = 1.191042972e-8 * 2500.0**3 / np.expm1(1.438776877 * 2500 / 200)
    dims = ("scan", "wavenumber")
    variables = {
        "spectrum": (dims, [[3 * true, true], [-true, -2 * true]], {"units": "W/(m^2 sr cm^-1)"}),
        "brightness_temperature": (dims, [[213.0, 200.1], [np.nan, np.nan]], {"units": "K"}),
    }
    _, first, second = output.spectrum_csv(xr.Dataset(variables, {"wavenumber": [2500.0, 2501.0]})).splitlines()
    assert float(first.split(",")[2]) == pytest.approx(200, abs=1e-5)
    assert second.endswith(",")
