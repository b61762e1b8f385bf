"""A `table` layer takes measured spectra as they are, and nothing that only looks like one."""

import numpy as np
import openpyxl
import pytest

import twin

GRID = np.arange(1000.0, 3001, 10)
PASSED = 1 - 0.8 * np.exp(-(((GRID - 1700) / 100) ** 2))
ABSORBED = -np.log10(PASSED)


def saved(title, values, axis=GRID, axis_title="wavenumber (cm-1)"):
    np.savetxt("t.csv", np.c_[axis, values], "%.12g", ",", header=f"{axis_title},{title}", comments="", encoding="utf8")
    return "t.csv"


def transmitted(path, band=(1300, 2700), **keys):
    """As the layer of a scenario that was loaded, and so checked."""
    instrument = {"type": "michelson", "band": [f"{end} cm^-1" for end in band], "max_opd": "0.02 cm"}
    instrument |= {"opd_step": "1 um", "roll_off": "50 cm^-1"}
    source = [{"blackbody": {"temperature": "900 K"}}, {"table": {"path": path, **keys}}]
    return twin.load({"instrument": instrument, "source": source}).source[1].transmitted(GRID)


@pytest.mark.parametrize(
    ("title", "style", "factor"),
    [
        ("Transmittance (%)", "0.0%", 1),
        ("%T", "0%", 1),
        ("Transmittance", "0.00%", 1),
        ("Transmittance (%)", '0.0"%"', 100),
        ("Transmittance (%)", r"0.0\%", 100),
        ("Transmittance (%)", "General", 100),
    ],
)
def test_a_cell_in_a_percent_format_is_what_it_shows(title, style, factor):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1"].number_format = 0.5, "0%"
    sheet = book.create_sheet("film")
    sheet["B2"], sheet["C2"] = "wavenumber (cm-1)", title
    for row, (position, value) in enumerate(zip(GRID, PASSED, strict=True), 3):
        sheet.cell(row, 2, position)
        sheet.cell(row, 3, factor * value).number_format = style
    sheet["C900"].number_format = "0%"
    book.save("t.xlsx")
    np.testing.assert_allclose(transmitted("t.xlsx", sheet="film"), PASSED)


@pytest.mark.parametrize(
    ("titles", "words"),
    [
        (
            ("1-T (%)", "1-T", "100 - %T", "1 − transmittance", "Transmission loss (%)", "Transmission (dB)"),
            "not a plain",
        ),
        (
            ("napierian absorbance", "log transmittance", "ln(1/transmittance)", "ΔAbs", "1/transmittance"),
            "not a plain",
        ),
        (("Absorbance x1000", "Absorbance × 10^3", "1000*absorbance", "absorbance/100"), "are scaled"),
        (("transmittance error", "std_absorbance", "Absorbance 2nd derivative"), "in doubt"),
    ],
)
def test_what_is_only_made_from_a_quantity_is_not_taken_for_it(titles, words):
    for title in titles:
        with pytest.raises(twin.InputError, match=words):
            transmitted(saved(title, PASSED))


def test_the_remedies_work_and_names_of_samples_do_no_harm():
    scaled = transmitted(saved("Absorbance x1000", 1e3 * ABSORBED), units=["cm^-1", "mAU"])
    np.testing.assert_allclose(scaled, PASSED)
    np.testing.assert_allclose(transmitted(saved("low loss transmittance", PASSED), quantity="transmittance"), PASSED)
    np.testing.assert_allclose(transmitted(saved("-log10 T", ABSORBED), quantity="absorbance"), PASSED)
    for title in ("Transmittance (a.u.)", "Sample 1 - Transmittance", "analog transmission", "BX100 transmittance"):
        np.testing.assert_allclose(transmitted(saved(title, PASSED)), PASSED)


def test_an_absorbance_may_dip_below_zero():
    np.testing.assert_allclose(transmitted(saved("Abs", ABSORBED - 0.03)), PASSED * 10**0.03)
    with pytest.warns(twin.TwinWarning, match="is -0.1 at .* adds 26%"):
        np.testing.assert_allclose(transmitted(saved("Abs", ABSORBED - 0.1)), PASSED * 10**0.1)
    with pytest.raises(twin.InputError, match="would add light"):
        transmitted(saved("Abs", -ABSORBED))


@pytest.mark.parametrize(("title", "values"), [("transmittance", PASSED), ("absorbance", ABSORBED)])
def test_a_blanked_region_is_named_if_it_lies_in_the_band(title, values):
    kept = np.abs(GRID - 1700) >= 200
    for axis, name in ((GRID, "wavenumber (cm-1)"), (1e7 / GRID, "wavelength (nm)")):
        with pytest.warns(twin.TwinWarning, match="no values between 1500 and 1900"):
            transmitted(saved(title, values[kept], axis[kept], name))
    transmitted("t.csv", band=(2300, 2700))


def test_uneven_grids_have_no_holes():
    rng = np.random.default_rng(0)
    for inner in (np.arange(1600, 1800), np.r_[1100:1500:20, 1500:1900:2], *rng.uniform(1001, 2999, (5, 500))):
        axis = np.r_[1000, np.sort(inner), 3000]
        assert transmitted(saved("transmittance", np.full(len(axis), 0.5), axis)) == pytest.approx(0.5)


def test_a_column_takes_its_own_axis():
    header = "Wavelength (nm),%T,Wavelength (nm),%T"
    columns = np.c_[1e7 / (GRID + 50), np.full(len(GRID), 100), 1e7 / GRID, 100 * PASSED]
    np.savetxt("t.csv", columns, delimiter=",", header=header, comments="")
    np.testing.assert_allclose(transmitted("t.csv", column=4), PASSED)
