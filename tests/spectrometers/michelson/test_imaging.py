import numpy as np
import pytest
from PIL import Image

import twin
from tests.oracles import planck
from tests.support import PLAIN, absorption_line, blackbody, laser, scenario, value

SMALL = {"band": ["800 cm^-1", "1250 cm^-1"], "max_opd": "0.2 cm", "opd_step": "3 um"}
VIEWS = {"hot": [blackbody(330)], "cold": [blackbody(260)]}


def imager(source, effects=None, plane=None, **keys):
    return scenario(
        source, effects, instrument=SMALL | {"focal_plane": {"rows": 4, "columns": 6} | (plane or {})}, **keys
    )


def scene(*regions):
    return [blackbody(280), {"scene": {"regions": list(regions)}}]


def cube_at(source, wavenumber=1000):
    spectrum = twin.process(twin.simulate(imager(source)), PLAIN)["spectrum"]
    assert spectrum.dims == ("y", "x", "wavenumber")
    found = spectrum.sel(wavenumber=wavenumber, method="nearest")
    return found.values, float(found["wavenumber"])


def test_regions_hide_or_filter_what_is_behind():
    wall = {"rectangle": {"x": [0, 0.25]}, "layers": [blackbody(320)]}
    veil = {"rectangle": {"y": [0.5, 1]}, "layers": [absorption_line(1000, 400, 0.5)]}
    found, at = cube_at(scene(wall, veil))
    row = planck(at, 280) + np.array([1, 0.5, 0, 0, 0, 0]) * (planck(at, 320) - planck(at, 280))
    assert np.allclose(found, np.outer([1, 1, 0.5, 0.5], row), rtol=2e-4)


def test_pictures_as_temperatures_and_as_labels(tmp_path):
    grey = np.arange(24, dtype=np.uint8).reshape(4, 6) * 11
    Image.fromarray(np.kron(grey, np.ones((3, 3), np.uint8))).save(tmp_path / "p.png")
    label = {"picture": "p.png", "grey": 22, "layers": [blackbody(500)]}
    found, at = cube_at(scene({"picture": "p.png", "temperatures": ["250 K", "400 K"]}, label))
    assert np.allclose(found, planck(at, np.where(grey == 22, 500, 250 + 150 * (grey / 255))), rtol=1e-4)


def test_an_instrument_without_an_image_sees_the_mean():
    given = scenario(scene({"ellipse": {"radius": 0.3}, "layers": [blackbody(400)]}), instrument=SMALL)
    spectra, share = twin.process(twin.simulate(given)), np.pi * 0.09
    expected = share * planck(spectra["wavenumber"], 400) + (1 - share) * planck(spectra["wavenumber"], 280)
    assert np.allclose(spectra["spectrum"], expected, rtol=1e-3)


def pixel_responses():
    """The measurement, and each pixel's gain and offset."""
    effects = {"pixel_response": {"gain": "5 %", "offset": "0.1 W/(m^2 sr)", "dead": "2 %"}}
    given = imager([laser(1000)], effects, {"rows": 40, "columns": 50})
    measurement = twin.simulate(given, {"instrument.max_opd": "0.015 cm", "instrument.roll_off": "300 cm^-1"})
    fringe = 1 + np.cos(2000 * np.pi * measurement["raw/opd"].values)
    return measurement, *np.polyfit(fringe, measurement["raw/signal"].values.reshape(2000, -1).T, 1)


def test_dead_pixels_are_listed():
    measurement, gain, _ = pixel_responses()
    dead = np.abs(gain) < 1e-9
    assert dead.sum() == 40
    assert np.array_equal(dead, measurement["calibration/dead_pixels/dead"].values.ravel())


@pytest.mark.parametrize("listed", [True, False])
def test_the_recommended_pipeline_gives_the_true_cube(listed):
    effects = {
        "pixel_response": {"gain": "10 %", "offset": "10 %", "dead": 0.1},
        "self_emission": {"temperature": "295 K", "phase": 2},
    }
    source = scene({"plume": {"radius": 0.3}, "layers": [absorption_line(1100, 3, 0.7)]})
    measurement = twin.simulate(imager(source, effects, {"pixel_angle": "15 mrad"}, views=VIEWS))
    dead = measurement["calibration/dead_pixels/dead"].values == 1
    if not listed:
        del measurement["calibration"]["dead_pixels"]
    result = twin.evaluate(measurement)
    assert np.array_equal(np.isnan(result["default"]["spectrum"]).all("wavenumber"), dead)
    assert value(result, "spectral_error.max") < 3e-4
    assert 'alt="Maps: default"' in result.report()
    plain = twin.evaluate(measurement, [*PLAIN, "calibrate"])
    assert value(plain, "spectral_error.max") > 10 * value(result, "spectral_error.max")


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ({"rectangle": {"x": [2, 3]}, "layers": [blackbody(300)]}, "covers nothing"),
        ({"rectangle": {}}, "holds nothing"),
        ({"layers": [{"blackbody": {"temperature": 300}}]}, r"regions\[0\].layers\[0\].blackbody.temperature"),
        ({"picture": __file__, "layers": [blackbody(300)]}, "not a picture"),
    ],
)
def test_bad_scenes(region, cause):
    with pytest.raises(twin.InputError, match=cause):
        twin.load(imager(scene(region)))
