"""What was written against a release keeps working, and what a release stored keeps opening."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import twin
from tests.promises.interface import offered, released
from tests.spectrometers.shs.support import TAIL
from twin.core.old_names import moved_modules

ARCHIVES = sorted(Path(__file__).parent.glob("stored-*.zip"))


def test_no_released_name_is_gone():
    now, before = offered(), released()
    assert "function run" in before
    assert [owner for owner, names in before.items() if owner not in now or names - now[owner]] == []


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def stored(request):
    shutil.unpack_archive(request.param)


@pytest.fixture(params=ARCHIVES[1:], ids=lambda path: path.stem)
def stored_since_0_2(request):
    shutil.unpack_archive(request.param)


def test_a_result_opens_whole_and_runs_again(stored):
    result = twin.open_result("run")
    assert result.metrics == json.loads(Path("run/metrics.json").read_text("utf-8"))["pipelines"]
    with xr.open_datatree("run/result.nc") as tree:
        assert set(result.tree.groups) == set(tree.groups)
    assert "<img" in result.report()
    again = twin.process(result.measurement)
    np.testing.assert_allclose(again["transmittance"], result["default"]["transmittance"], atol=1e-6)
    Path("s.yaml").write_text(result.tree.attrs["scenario"], "utf-8")
    np.testing.assert_allclose(twin.simulate("s.yaml")["raw/signal"], result["raw"]["signal"], rtol=1e-7)


def test_a_sweep_opens(stored):
    noisy, quiet = twin.open_sweep("sweep")["spectral_error_rms"].values.ravel()
    assert noisy > 10 * quiet > 0


def test_a_cube_opens(stored):
    result = twin.open_result("cube")
    np.testing.assert_allclose(twin.process(result.measurement)["spectrum"], result["default"]["spectrum"], rtol=1e-5)


def test_a_result_with_bands_opens_whole(stored_since_0_2):
    result = twin.open_result("bands")
    assert result.metrics == json.loads(Path("bands/metrics.json").read_text("utf-8"))["pipelines"]
    assert set(result.metrics) == {"default/low", "default/high"}


def test_a_twin_simulates_and_knows_its_own_measurement(stored_since_0_2):
    measured = twin.open_result("fitted")["raw"]["signal"].mean("scan")
    simulated = twin.simulate("twin_fit/scenario.yaml")["raw/signal"].mean("scan")
    assert np.abs(simulated.values - measured.values).max() < 0.01 * np.ptp(measured.values)
    assert not twin.compare("twin.yaml", "fitted/result.nc").changed


def test_a_design_still_meets_its_requirements(stored_since_0_2):
    assert twin.run("design/best.yaml").passed


@pytest.mark.filterwarnings("ignore::twin.TwinWarning")
@pytest.mark.parametrize("method", ["ridge", "rnn"])
def test_a_model_gives_what_it_gave(stored, method):
    result = twin.open_result("learned")
    found, before = twin.process(result.measurement, [{method: {"model": f"{method}.nc"}}, *TAIL]), result[method]
    assert np.abs(found["spectrum"] - before["spectrum"]).max() < 1e-5 * before["spectrum"].max()


def test_every_released_module_can_be_imported_without_a_warning():
    names = Path(__file__).with_name("released_modules.txt").read_text("utf-8").split()
    script = "import importlib, sys; [importlib.import_module(name) for name in sys.argv[1:]]"
    subprocess.run([sys.executable, "-W", "error:::twin", "-c", script, *names], check=True)
    assert set(moved_modules()) < set(names)


def test_the_modules_that_the_manual_offered_are_the_same_objects():
    from twin.io.measurement import interferograms
    from twin.studies.shs import surface_study

    from twin.models.camera import Camera
    from twin.models.setup import Samples, Setup
    from twin.physics.builtin.coverage import BANDS
    from twin.steps import layout

    assert (interferograms, Camera, Samples, Setup) == (twin.interferograms, twin.Camera, twin.Samples, twin.Setup)
    assert layout.finding is twin.finding and layout.__name__ == layout.__spec__.name == "twin.pipeline.layout"
    assert "CO" in BANDS and callable(surface_study)


def test_those_modules_are_attributes_too():
    script = "import twin; twin.run; twin.io.measurement.interferograms; twin.steps.layout.finding"
    subprocess.run([sys.executable, "-c", script], check=True)
