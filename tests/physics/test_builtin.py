import re
import warnings

import numpy as np
import pytest

import twin
from tests.benchmarks.builtin_gases import CASES, distances, pair
from tests.support import GLOBAR, ROOT, scenario
from twin.physics.absorption import profiles
from twin.physics.builtin.coverage import BANDS


@pytest.mark.parametrize(("molecule", "low", "high", "name"), CASES)
def test_each_band_is_as_near_to_hitran_as_the_manual_says(molecule, low, high, name, data):
    page = (ROOT / "docs/explanations/gases.md").read_text("utf-8")
    row = re.search(rf"\| {molecule} \| {low}–{high} \|(.*)", page)
    stated = [float(cell) for cell in row[1].split("|")[:4]]
    assert np.all(np.array(distances(molecule, low, high, data / "lines" / name)) <= stated)


@pytest.mark.parametrize(("molecule", "low", "high", "name"), CASES)
def test_four_fifths_of_a_band_are_left_at_its_hottest(molecule, low, high, name, data):
    band = next(band for band in BANDS[molecule] if band.low <= low and band.high >= high)
    lists = pair(molecule, low, high, data / "lines" / name)
    ours, theirs = (profiles(lines, band.hottest, 1, 1).area.sum() for lines in lists)
    assert ours / theirs > 0.8


@pytest.mark.parametrize("molecule", BANDS)
def test_the_table_of_coverage_tells_what_the_list_holds(molecule):
    lines = twin.line_list(molecule)
    for band in BANDS[molecule]:
        share = lines.between(band.low, band.high).intensity.sum() / band.strength
        assert 0.7 < share < 1.4 if band.hottest else share < 0.6, band


@pytest.mark.parametrize("molecule", ["CO", "O2", "C2H2"])
def test_no_band_of_hitrans_is_left_out_of_that_table(molecule, data):
    real = twin.line_list(molecule, data / "lines" / f"{molecule}.par")
    named = sum(real.between(band.low, band.high).intensity.sum() for band in BANDS[molecule])
    assert named > 0.999 * real.intensity.sum()


@pytest.mark.parametrize(
    ("molecule", "position", "within"),
    [
        ("H2O", 18.5774, 0.002),  # 557 GHz
        ("H2O", 6.1146, 0.01),  # 183 GHz
        ("CO2", 944.194, 0.002),  # the laser's 10P(20)
        ("CO2", 1046.854, 0.002),  # and 9P(20)
        ("CO", 3.84503, 1e-4),  # 115 GHz
    ],
)
def test_well_known_lines_are_in_place(molecule, position, within):
    lines = twin.line_list(molecule).between(position - within, position + within)
    assert 1 in lines.isotopologue


def warnings_of(molecule, band, max_opd="0.1 cm", **keys):
    layer = {"gas": {"molecule": molecule, "fraction": "100 ppm", "length": "10 cm", **keys}}
    instrument = {"band": [f"{edge} cm^-1" for edge in band], "max_opd": max_opd, "opd_step": "0.3 um"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        twin.load(scenario([GLOBAR, layer], instrument=instrument))
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("molecule", ["CO", "CO2", "N2O", "C2H2", "H2O", "CH4"])
def test_a_cell_in_the_mid_infrared_raises_no_warning(molecule):
    assert not warnings_of(molecule, (600, 4000))


def test_what_the_lists_cannot_give_is_warned_of():
    assert "band contours only" in warnings_of("H2O", (1300, 1900), max_opd="1 cm")
    assert "H2O absorbs at 5050–5600 cm^-1" in warnings_of("H2O", (4000, 6000))
    assert "CO2 absorbs at 1880–2150" in warnings_of("CO2", (2000, 2400), fraction="100 %", length="1 m")
    assert "Above 600 K" in warnings_of("CH4", (2800, 3200), temperature="900 K")
    with pytest.raises(twin.InputError, match=r"(?s)no builtin lines for NH3.*Built in: CO, CO2"):
        warnings_of("NH3", (800, 1200))
