import numpy as np
import pytest

import twin

PITCH, RADIUS, LINE = 19.2e-3, 8.403e-3, 1000.0
ON_A_PITCH = {"rows": 3, "columns": 3, "pixel_angle": "19.2 mrad", "field_radius": "8.403 mrad"}


def sounder(focal_plane, **keys):
    instrument = {"type": "michelson", "band": ["650 cm^-1", "1095 cm^-1"], "max_opd": "0.8 cm", "opd_step": "3.1 um"}
    source = [{"laser": {"center": f"{LINE} cm^-1"}}]
    return {"instrument": instrument | {"focal_plane": focal_plane, **keys}, "source": source}


def shifts(measurement, first):
    """In ppm, by pixel: the top of a parabola through the line's peak."""
    grid = {"range": [f"{LINE - 1} cm^-1", f"{LINE + 1} cm^-1"], "points": 2001}
    spectra = twin.process(measurement, ["remove_baseline", *first, "apodize", {"transform": {"grid": grid}}, "coadd"])
    values = spectra["spectrum"].values
    top = values.argmax(axis=-1)[..., None]
    left, middle, right = (np.take_along_axis(values, top + step, -1)[..., 0] for step in (-1, 0, 1))
    peak = spectra["wavenumber"].values[top[..., 0]] + 1e-3 * (left - right) / (2 * (left - 2 * middle + right))
    return 1e6 * (peak / LINE - 1)


@pytest.mark.parametrize("decimation", [None, 6])
def test_a_corner_field_moves_lines_by_386_ppm_and_the_correction_undoes_it(decimation):
    measurement = twin.simulate(sounder(ON_A_PITCH, decimation=decimation))
    moved = shifts(measurement, [])
    assert moved[::2, ::2] == pytest.approx(np.full((2, 2), -386), abs=3)
    assert moved[1, 1] == pytest.approx(-1e6 * RADIUS**2 / 4, abs=0.2)
    assert moved[0, 1] == pytest.approx(-1e6 * (PITCH**2 / 2 + RADIUS**2 / 4), abs=1)
    assert np.abs(shifts(measurement, ["correct_off_axis"])).max() < 1


def test_listed_fields_give_the_direct_sum_over_each_disc():
    angles = np.array([0.0, 0.004, 0.027])
    focal_plane = {"angles": [f"{each} rad" for each in angles], "field_radius": f"{RADIUS} rad"}
    raw = twin.simulate(sounder(focal_plane))["raw"].to_dataset().isel(scan=0, y=0, opd=slice(None, None, 97))
    radius, turn = RADIUS * np.sqrt((np.arange(300) + 0.5) / 300)[:, None], np.pi * (np.arange(60) + 0.5) / 60
    for angle, signal in zip(angles, raw["signal"].values, strict=True):
        cosine = (np.cos(angle) * np.cos(radius) + np.sin(angle) * np.sin(radius) * np.cos(turn)).ravel()
        expected = 1 + np.cos(2 * np.pi * LINE * np.outer(raw["opd"], cosine)).mean(axis=1)
        assert np.abs(signal - expected).max() < 1e-5


@pytest.mark.parametrize(
    ("focal_plane", "message"),
    [
        (ON_A_PITCH | {"field_radius": "16.8 mrad"}, "overlap"),
        (ON_A_PITCH | {"angles": ["1 mrad"] * 9}, "cannot be combined with a pitch"),
        ({"rows": 2, "angles": ["1 mrad"] * 5, "field_radius": "1 mrad"}, "5 angles for 2 × 2"),
        ({"angles": ["1 mrad"]}, "Add `field_radius`"),
    ],
)
def test_bad_fields_are_refused(focal_plane, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(sounder(focal_plane))
