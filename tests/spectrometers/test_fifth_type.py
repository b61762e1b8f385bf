"""A third party's type, installed as a package, can do all that ours can."""

import ast
import os
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.support import blackbody, laser, value
from twin.io.yaml import dump_yaml

PACKAGE = Path(__file__).with_name("wedge_package")
SOURCE = PACKAGE / "twin_wedge/__init__.py"
WEDGE = {"type": "wedge", "band": ["1000 cm^-1", "3000 cm^-1"], "opd_step": "1.2 um"}
PLAIN = ["remove_baseline", "apodize", {"transform": {"zero_fill": 4}}]


def scenario(effects=None, source=None, **rest):
    return {"instrument": WEDGE | {"effects": effects or {}}, "source": [source or blackbody(900)], **rest}


@pytest.fixture
def wedge(own_plugins):
    runpy.run_path(str(SOURCE), run_name="twin_wedge")


def test_it_imports_nothing_but_twin():
    imports = [node for node in ast.walk(ast.parse(SOURCE.read_text("utf-8"))) if "Import" in type(node).__name__]
    assert sorted(map(ast.unparse, imports)) == ["import numpy as np", "import twin"]


@pytest.mark.slow
def test_its_entry_point_brings_it_to_a_run_and_to_the_workers_of_a_sweep(tmp_path):
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--target", tmp_path / "site")
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *offline, PACKAGE], check=True)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path])}
    study = {"pipelines": ["smooth_row", *PLAIN], "metrics": ["snr"]}
    study["sweep"] = {"grid": {"instrument.effects.white_noise.snr": [1000, 4000]}}
    Path("s.yaml").write_text(dump_yaml(scenario({"white_noise": {"snr": 1000}}, **study)))
    for command in (["run", "-o", "run"], ["sweep", "-o", "sweep", "--workers", "1"]):
        subprocess.run([sys.executable, "-m", "twin", *command, "s.yaml"], env=environment, check=True)
    assert "<h2>The row of pixels</h2>" in Path("run/report.html").read_text("utf-8")
    swept = twin.open_sweep("sweep").squeeze()
    assert swept["snr_spectrum"].values == pytest.approx(swept["snr_spectrum_theory"].values, rel=0.05)
    assert float(swept["snr_spectrum_theory"][1] / swept["snr_spectrum_theory"][0]) == pytest.approx(4, rel=0.01)


def test_its_figure_is_in_no_other_types_report(wedge):
    other = scenario(metrics=[]) | {"instrument": WEDGE | {"type": "michelson", "max_opd": "0.03 cm"}}
    assert "The row of pixels" not in twin.run(other).report()


@pytest.mark.parametrize("steps", [[], ["smooth_row"]])
def test_it_predicts_its_noise(wedge, steps):
    result = twin.run(scenario({"white_noise": {"snr": 2000}}, pipelines=steps + PLAIN, metrics=["snr"]))
    assert value(result, "snr.spectrum") == pytest.approx(value(result, "snr.spectrum_theory"), rel=0.03)


def test_the_effects_of_a_pixel_array_are_their_closed_forms(wedge):
    effects = {"flat_field": {"vignetting": 0.3}, "visibility": {"at_edge": 0.6}, "pixel_integration": {"fill": 0.8}}
    raw = twin.simulate(scenario(effects, laser(2100)))["raw"]
    opd, place = raw["opd"].values, (2 * np.arange(512) + 1) / 512 - 1
    contrast = np.sinc(0.8 * 2100 * 1.2e-4) * 0.6 ** ((opd / (256 * 1.2e-4)) ** 2)
    shade = 1 - 0.3 * place**2
    expected = shade / shade.mean() * (1 + contrast * np.cos(2 * np.pi * 2100 * opd))
    assert raw["signal"].values[0] == pytest.approx(expected, abs=1e-8)
    stuck = twin.simulate(scenario({"bad_pixels": {"dead": "12.5 %"}}))["raw/signal"].values
    assert np.count_nonzero(stuck == 0) == 64


def fringes(step):
    opd = step * (np.arange(512) - 256)
    return opd, 1 + np.cos(2 * np.pi * 2100e-4 * opd) * np.exp(-((opd / 60) ** 2))


@pytest.mark.parametrize("file", ["own.npy", "own.csv"])
def test_it_reads_a_users_array(wedge, file):
    np.save("own.npy", fringes(1.2)[1])
    np.savetxt("own.csv", np.transpose(fringes(1.2)), delimiter=",", header="opd (um),signal", comments="")
    spectrum = twin.process(twin.read(file, instrument=WEDGE))["spectrum"]
    assert float(spectrum.idxmax()) == pytest.approx(2100, abs=3)


def test_a_file_with_another_step_is_refused(wedge):
    np.savetxt("own.csv", np.transpose(fringes(1.0)), delimiter=",", header="opd (um),signal", comments="")
    with pytest.raises(twin.InputError, match=r"own.csv.*its path step is 1 um, and the instrument's 1.2 um"):
        twin.read("own.csv", instrument=WEDGE)


def test_a_file_with_another_spacing_is_refused(wedge):
    opd, signal = fringes(1.2)
    uneven = opd + 3 * np.sin(np.linspace(0, 2 * np.pi, 512))
    np.savetxt("own.csv", np.transpose([uneven, signal]), delimiter=",", header="opd (um),signal", comments="")
    with pytest.raises(twin.InputError, match=r"departs from the instrument's by 2.5 steps"):
        twin.read("own.csv", instrument=WEDGE)


@pytest.fixture
def imager(wedge):
    """It steps its mirror between the frames of 2 × 3 pixels."""

    @twin.register("imager")
    class Imager(twin.plugins("instrument")["wedge"]):
        def setup(self):
            return replace(super().setup(), image_shape=(2, 3), detector_shape=None)

        def package(self, signal, setup):
            facts = {"units": setup.units, "band": self.band, "max_opd": setup.max_opd}
            return twin.interferograms(signal.reshape(-1, 2, 3, 512), ["scan", "y", "x"], self.opd(), **facts)

    return WEDGE | {"type": "imager"}


def test_an_imager_takes_only_its_own_cubes_and_masks_dead_pixels(imager):
    np.save("turned.npy", np.tile(fringes(1.2)[1], (3, 2, 1)))
    with pytest.raises(twin.InputError, match=r"in each of \(2, 3\) pixels"):
        twin.read("turned.npy", instrument=imager)
    np.save("cube.npy", np.tile(fringes(1.2)[1], (2, 3, 1)))
    np.save("dead.npy", dead := 1.0 * (np.arange(6).reshape(2, 3) == 4))
    spectra = twin.process(twin.read("cube.npy", instrument=imager, calibration={"dead_pixels": "dead.npy"}))
    assert np.array_equal(spectra["spectrum"].isnull().all("wavenumber"), dead)


def test_pixel_integration_needs_fringes_of_a_known_width_on_the_pixels(imager, monkeypatch):
    with pytest.raises(twin.InputError, match="no fringes lie across the pixels"):
        twin.load(scenario() | {"instrument": imager | {"effects": {"pixel_integration": {}}}})
    monkeypatch.setattr(twin.plugins("instrument")["wedge"], "opd", lambda _: 0.03 * np.sin(np.linspace(-1, 1, 512)))
    with pytest.raises(twin.InputError, match="its own `fringes_per_pixel`"):
        twin.simulate(scenario({"pixel_integration": {}}))
