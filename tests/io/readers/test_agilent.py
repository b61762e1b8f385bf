from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.io.vendor_files import agilent_tile, direct_spectrum, interferogram, write_agilent
from tests.support import value
from twin.io.readers.reader import reader_for
from twin.measurement.on_disk import is_on_disk

GRID = 30.0 * np.arange(50, 110)
AT_1800 = 10
EMPTY, FULL = interferogram(0, 401), interferogram(1, 401)


def cube(depths):
    """Each pixel of a tile of 2 × 2 has its own gain, which only that pixel of the background cancels."""
    gains = np.tile([[1.0, 0.7], [0.5, 1.3]], np.array(np.shape(depths)) // 2)
    return 1 + gains[..., None] * (EMPTY + np.asarray(depths)[..., None] * (FULL - EMPTY))


def spectra_of(scans):
    return direct_spectrum(scans, 200, GRID, lambda u: 0.54 + 0.46 * np.cos(np.pi * u))


def measured(depths, name="Sample 0.5 [a]", **keys):
    scans, empty = cube(depths), cube(np.zeros_like(depths))
    write_agilent("Empty", empty[:2, :2], 200, spectra_of(empty[:2, :2]), quantity="Response")
    absorbance = -np.log10(spectra_of(scans) / spectra_of(empty))
    return write_agilent(name, scans, 200, absorbance, **keys), absorbance


TILE, MOSAIC = np.array([[0.1, 0.2], [0.3, 0.4]]), np.arange(24).reshape(4, 6) / 40


@pytest.mark.parametrize(("depths", "side"), [(TILE, None), (MOSAIC, 2)])
def test_one_tiles_background_gives_each_pixel_its_absorbance(depths, side):
    path, absorbance = measured(depths, side=side)
    result = twin.evaluate(twin.read(path, views={"background": "Empty.seq"}), metrics=["vendor_agreement"])
    np.testing.assert_allclose(result["default"]["wavenumber"], GRID)
    np.testing.assert_allclose(result["default"]["absorbance"], absorbance, atol=2e-5)
    np.testing.assert_allclose(result["default"]["transmittance"][..., AT_1800], 1 - 0.87 * depths, atol=0.05)
    assert value(result, "vendor_agreement.absorbance_max") < 2e-5


def test_the_background_that_the_settings_name_is_found_and_is_an_input():
    Path("mosaic").mkdir()
    path, absorbance = measured(MOSAIC, "mosaic/m", side=2, Background_Filename=r"D:\data\empty.dat")
    measurement = twin.read(path)
    np.testing.assert_allclose(twin.process(measurement)["absorbance"], absorbance, atol=2e-5)
    assert all(name in measurement.attrs["input_hashes"] for name in ("Empty.seq", "empty.bsp", "m_0002_0001.drd"))


def test_a_background_that_was_measured_again_under_its_name_is_noticed():
    path, _ = measured(TILE, Background_Filename="empty.dat")
    write_agilent("Empty", 1.05 * cube(0 * TILE), 200, quantity="Response")
    with pytest.warns(twin.TwinWarning, match="the absorbance by 0.021"):
        twin.evaluate(twin.read(path), metrics=["vendor_agreement"])
    write_agilent("other", 1.05 * cube(0 * TILE), 200)
    twin.evaluate(twin.read(path, views={"background": "other.seq"}), metrics=["vendor_agreement"])  # meant to differ


def test_a_large_mosaic_stays_on_the_disk(monkeypatch):
    monkeypatch.setattr("twin.io.stacks.stored.HELD_BYTES", 0)
    path, absorbance = measured(MOSAIC, side=2)
    measurement = twin.read(path, views={"background": "Empty.seq"})
    assert all(is_on_disk(measurement[view]["signal"].variable) for view in ("raw", "views/background"))
    for spectra in (twin.process(measurement), twin.process_chunked(measurement, "out", metrics=[])["default"]):
        np.testing.assert_allclose(spectra["absorbance"], absorbance, atol=2e-5)


def test_a_mosaic_with_a_lost_column_is_refused_and_its_tiles_can_be_given_alone():
    path, absorbance = measured(MOSAIC, "m", side=2)
    for lost in Path().glob("m_0002_*"):
        lost.unlink()
    with pytest.raises(twin.InputError, match=r"3 × 2 tiles lacks m_0002_0000\.drd"):
        twin.read(path)
    tile = twin.process(twin.read("m_0001_0000.drd", views={"background": "Empty.seq"}))
    np.testing.assert_allclose(tile["absorbance"], absorbance[2:, 2:4], atol=2e-5)


@pytest.mark.parametrize(
    ("change", "given", "message"),
    [
        (lambda: None, "s.dat", r"(?s)only spectra.*Give s\.seq"),
        (lambda: Path("s.bsp").unlink(), "s.seq", r"its settings, s\.bsp, are not beside it"),
        (lambda: Path("s.seq").unlink(), "s.bsp", r"no interferograms \(s\.seq\)"),
        (lambda: Path("s.seq").write_bytes(Path("s.seq").read_bytes()[:-4]), "s.seq", "truncated"),
        (lambda: Path("s.seq").write_bytes(agilent_tile(np.ones((1, 1, 1604)))), "s.seq", "1604 points.*state 401"),
        (lambda: Path("s.seq").write_bytes(agilent_tile(cube(TILE * [1, np.nan]))), "s.seq", "y = 0, x = 1.*finite"),
    ],
)
def test_refusals_name_the_file_that_is_at_fault(change, given, message):
    measured(TILE, "s")
    change()
    with pytest.raises(twin.InputError, match=message):
        twin.read(given)


def test_a_background_of_another_aggregation_is_refused_though_it_has_the_mosaics_size():
    path, _ = measured(MOSAIC[:, :4], side=2)
    with pytest.raises(twin.InputError, match="4 pixels wide, and the scene's 2"):
        twin.read(path, views={"background": write_agilent("fine", cube(np.zeros((4, 4))), 200)})


@pytest.mark.parametrize(("key", "text"), [("Apodization_Type", "Trapezoidal"), ("Phase_Correction", "Magnitude")])
def test_a_setting_that_is_not_repeated_is_named(key, text):
    with pytest.warns(twin.TwinWarning, match=text):
        twin.read(measured(TILE, **{key: text})[0])


def test_the_stored_spectra_of_an_image_are_averaged_with_a_warning():
    path, absorbance = measured(MOSAIC, side=2)
    with pytest.warns(twin.TwinWarning, match="24 spectra"):
        (stored,) = reader_for(path).spectra(path)
    assert stored.quantity == "absorbance"
    np.testing.assert_allclose(stored.values, absorbance.mean(axis=(0, 1)), atol=1e-6)


def test_a_real_mosaic_is_laid_out_as_agilent_lays_it_out(cli):
    folder = Path(str(files("agilent_format") / "datasets"))
    status, output, _ = cli("process", folder / "5_mosaic_agg1024.dmt", "-o", "out")
    assert status == 0, output
    joined = np.fromfile(folder / "5_Mosaic_agg1024.dms", "<f4")[255:].reshape(9, 8, 4)  # the vendor's whole image
    ours = twin.open_result("out")["default"]["absorbance"].transpose("wavenumber", "y", "x")
    np.testing.assert_allclose(ours, joined, atol=2e-4)


def test_a_folder_gives_one_result_for_each_measurement(cli):
    Path("day").mkdir()
    measured(TILE, "day/tile")
    measured(MOSAIC, "day/mosaic", side=2)
    assert cli("process", "day", "-o", "out")[0] == 0
    assert sorted(path.name for path in Path("out").glob("*/")) == ["mosaic.dmt", "tile.seq"]
