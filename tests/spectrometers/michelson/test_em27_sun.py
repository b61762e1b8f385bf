"""The bundled EM27/SUN, against a real one's file and against a calculation apart from the package."""

import numpy as np
import pytest

import twin
from tests.independent.solar import column_error
from tests.support import blackbody, value

FILE = "measured/opus/em27_sun.0975"
SUN = {"instrument": {"use": "em27_sun"}, "source": [blackbody(5772)], "acquisition": {"scans": 2}}


def test_it_has_the_sampling_the_scan_and_the_channels_of_the_file(data):
    real, bands = twin.read(data / FILE)["raw"], twin.by_band(twin.simulate(SUN))
    assert len(bands) == real.sizes["channel"] == 2
    spectra = twin.process(twin.read(data / FILE))["spectrum"].sel(wavenumber=slice(2000, None))
    for channel, measurement in enumerate(bands.values()):
        ours = measurement["raw"]
        assert np.diff(ours["opd"]).mean() == pytest.approx(np.diff(real["opd"]).mean(), rel=1e-9)
        assert ours.attrs["max_opd"] == real.attrs["max_opd"]
        assert ours["opd"].values[[0, -1]] == pytest.approx(real["opd"].values[[0, -1]], rel=0.005)  # it runs out
        assert list(ours["direction"].values) == list(real["direction"].values)
        light = spectra.isel(channel=channel)
        assert light.sel(wavenumber=slice(*ours.attrs["band"])).sum() > 0.98 * light.sum()


@pytest.mark.slow
def test_a_fit_of_the_file_agrees_with_its_line_shape(data):
    found = twin.fit(data / FILE, gas={"molecule": "O2", "sun": True}).parameters
    stated = twin.load(SUN).instrument.resolved()["effects"]["ils"]
    for key in ("modulation", "phase"):
        assert abs(found[f"ils.{key}"].value - stated[key][0]) < found[f"ils.{key}"].uncertainty


def test_its_channels_are_processed_as_its_bands(data):
    result = twin.evaluate(twin.read(data / FILE, instrument="em27_sun"), metrics=[])
    whole = twin.process(twin.read(data / FILE))["spectrum"]
    for channel, (name, window) in enumerate({"main": slice(6173, 6390), "co": slice(4209, 4319)}.items()):
        ours, theirs = (each.sel(wavenumber=window) for each in (result[f"default/{name}"]["spectrum"], whole[channel]))
        assert float(ours.mean()) == pytest.approx(float(theirs.mean()), rel=2e-3)


@pytest.mark.filterwarnings("ignore::twin.TwinWarning")  # of the gases that have no builtin lines
def test_one_percent_of_modulation_moves_xco2_as_a_calculation_apart_says(data):
    changes = {"instrument.band_name": "main", "instrument.bands.main.band": ["6000 cm^-1", "8200 cm^-1"]}
    result = twin.run("em27_sun", changes | {"acquisition.noise": False})
    keys = {"true": 0.975, "assumed": 0.985, "air_mass": 2, "degree": 19}
    co2 = column_error(data / "atmosphere/sfit4/CO2.par", (6173, 6390), 421e-6, 44, **keys)
    o2 = column_error(data / "lines/O2.par", (7765, 8005), 0.2095, 32, **keys)
    fields = ("column_relative_bias", "O2_relative_bias", "relative_bias")
    found = [value(result, f"gas_retrieval.{field}") for field in fields]
    assert found[:2] == pytest.approx([co2, o2], rel=0.02)
    assert found[2] == pytest.approx(co2 - o2, rel=0.05)
