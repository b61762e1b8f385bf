import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import twin
from tests import oracles
from tests.io.vendor_files import STEP, interferogram, spa, spc
from tests.support import GLOBAR, absorption_line, blackbody, scenario

LINE = [GLOBAR, absorption_line(2000, 80, 0.3)]
PHASE = {"phase_error": {"polynomial": [0.4, 0.5]}}


def at(spectra, name, wavenumber):
    return spectra[name].interp(wavenumber=wavenumber).values


def test_a_folder_with_bad_files(cli, own_plugins):
    folder = Path("day")
    (folder / "older").mkdir(parents=True)
    good = spa(interferogram(0.4))
    contents = {
        "s10.spa": good,
        "s2.spa": good[:900],
        "s3.spc": spc(interferogram(0.4)),
        "empty.spa": spa(interferogram()),
    }
    for name, content in (contents | {"README.md": b"notes", ".DS_Store": b"\1", "s4.bin": b"BOOM"}).items():
        (folder / name).write_bytes(content)

    @twin.register("faulty")
    class Faulty(twin.Reader):
        recognises = classmethod(lambda cls, head: head == b"BOOM")
        read = describe = lambda self, path: 1 / 0

    status, output, error = cli("process", "day", "-o", "day/out", "--view", "background=day/empty.spa")
    summary = output.split("\n\n", 1)[1]
    assert [line.split()[:2] for line in summary.splitlines() if line.startswith("s")] == [
        ["s2.spa", "FAILED"],
        ["s3.spc", "ok"],
        ["s4.bin", "FAILED"],
        ["s10.spa", "ok"],
    ]
    assert "Skipped: older, README.md." in summary
    assert "2 of 4" in summary
    assert status == 3
    assert "s2.spa: the OMNIC file is truncated" in error
    for name in ("s3.spc", "s10.spa"):
        assert at(twin.open_result(f"day/out/{name}")["default"], "transmittance", 1800) == pytest.approx(0.6, abs=1e-3)
    assert "no file to process" in cli("process", "day/older")[2]


def test_a_background_in_another_unit_and_of_another_length():
    np.savetxt("s.txt", interferogram(0.4), header="signal (V)")
    np.savetxt("b.txt", 1000 * interferogram(size=1200), header="signal (mV)")
    with pytest.warns(twin.TwinWarning, match="cut to the shorter"):
        spectra = twin.process(twin.read("s.txt", opd_step=f"{STEP} cm", views={"background": "b.txt"}))
    assert spectra.attrs["max_opd"] == pytest.approx(999 * STEP)
    assert at(spectra, "transmittance", [1800, 2600]) == pytest.approx([0.6, 1], abs=5e-3)


def test_a_background_that_is_sampled_too_coarsely_is_refused():
    Path("s").write_bytes(spc(interferogram()))
    Path("b").write_bytes(spc(interferogram(step=2 * STEP), last=1 / (4 * STEP)))
    with pytest.raises(twin.InputError, match=r"views\.background: .*aliased"):
        twin.read("s", views={"background": "b"})


@pytest.mark.parametrize("kelvin", [250, 300, 340])
@pytest.mark.parametrize("form", ["text", "omnic", "instrument"])
def test_hot_and_cold_files_give_radiance(kelvin, form):
    """The instrument's own light, at 300 K, cancels or inverts a burst."""
    geometry = {"opd_step": f"{STEP} cm", "short_side": "0.08 cm"}
    effects = PHASE | {"self_emission": {"temperature": "300 K", "emissivity": 1, "phase": "180 deg"}}
    given = scenario(
        [blackbody(kelvin)], effects, instrument=geometry, views={"hot": [blackbody(360)], "cold": [blackbody(200)]}
    )
    simulated = twin.simulate(given)
    for name, group in (("scene", "raw"), ("hot", "views/hot"), ("cold", "views/cold")):
        signal = simulated[group]["signal"].values[0]
        Path(name).write_bytes(spa(signal)) if form == "omnic" else np.savetxt(name, signal)
    options = {"instrument": given["instrument"]} if form == "instrument" else {"opd_step": geometry["opd_step"]}
    measurement = twin.read("scene", views={"hot": "hot", "cold": "cold"}, **options)
    with pytest.raises(twin.InputError, match="temperature of the view 'hot'"):
        twin.process(measurement)
    spectra = twin.process(measurement, overrides={"calibrate.hot": "360 K", "calibrate.cold": "200 K"})
    assert at(spectra, "spectrum", 1200) == pytest.approx(oracles.planck(1200, kelvin), rel=1e-3)


@pytest.mark.parametrize("change", [lambda s: s, lambda s: s.T, lambda s: s[:, ::-1], lambda s: s[:, :-1]])
def test_scans_go_through_an_instrument_file(cli, change):
    given = scenario(LINE, PHASE, instrument={"short_side": "0.05 cm"}, scans=2)
    Path("mine.yaml").write_text(json.dumps(given["instrument"]))
    simulated = twin.simulate(given)
    np.save("scans.npy", change(simulated["raw"]["signal"].values))
    measurement = twin.read("scans.npy", instrument="mine.yaml")
    spectrum, expected = twin.process(measurement)["spectrum"], twin.process(simulated)["spectrum"]
    assert np.allclose(spectrum.interp_like(expected)[1:-1], expected[1:-1], rtol=1e-3)
    assert spectrum.attrs["units"] == "1/cm^-1"  # a user's numbers are no radiance
    assert str(Path("mine.yaml").resolve()) in measurement.attrs["input_hashes"]


def test_frames_of_an_imaging_instrument_with_dead_pixels(cli):
    plane = {"rows": 4, "columns": 5, "pixel_angle": "10 mrad"}
    given = scenario(LINE, instrument={"focal_plane": plane})
    Path("mine.yaml").write_text(json.dumps(given["instrument"]))
    simulated = twin.simulate(given)
    tifffile.imwrite("frames.tif", np.moveaxis(simulated["raw"]["signal"].values[0], -1, 0))
    np.savetxt("dead.txt", np.arange(20).reshape(4, 5) == 7, "%d")
    command = ["process", "frames.tif", "--instrument", "mine.yaml", "-o", "out"]
    assert "focal plane of (3, 5)" in cli(*command, "--set", "instrument.focal_plane.rows=3")[2]
    assert cli(*command, "--calibration", "dead_pixels=dead.txt")[::2] == (0, "")
    spectra, expected = (
        twin.open_result("out")["default"]["spectrum"].values,
        twin.process(simulated)["spectrum"].values,
    )
    expected[1, 2] = np.nan
    assert np.allclose(spectra, expected, equal_nan=True)


def test_a_vendors_file_must_fit_the_instrument(cli):
    Path("a.spa").write_bytes(spa(interferogram(0.4)))
    spectra = twin.process(twin.read("a.spa", instrument="lab_ftir"))
    assert spectra["wavenumber"].values[[0, -1]] == pytest.approx([600, 4000], abs=2)
    assert at(spectra, "spectrum", 2600) == pytest.approx(np.exp(-0.5) / 1000, rel=2e-3)
    np.save("short.npy", interferogram())
    for arguments, cause in (
        (["a.spa", "--instrument", "lab_ftir", "--set", "instrument.opd_step=0.5 um"], "its path step is 0.63"),
        (["short.npy", "--instrument", "lab_ftir"], "this instrument takes"),
        (["a.spa", "--instrument", "lab_ftr"], "Did you mean 'lab_ftir'"),
        (["a.spa", "--instrument", "lab_ftir", "--opd-step", "1 um"], "says this itself"),
        (["a.spa", "--instrument", "lab_ftir", "--reference", "a.spa"], "no reference laser"),
        (["a.spa", "--set", "instrument.max_opd=1 cm"], "--instrument"),
        (["a.spa", "a.spa", "--reference", "a.spa", "--laser", "633 nm"], "one for each file"),
    ):
        status, _, error = cli("process", *arguments)
        assert (status, cause in error) == (2, True), error
