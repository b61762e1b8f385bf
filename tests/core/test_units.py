import contextlib
import math

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.support import scenario
from twin import InputError
from twin.core import units
from twin.core.spectral import Width, parse_position
from twin.core.units import format_quantity, parse_quantity
from twin.numerics.windows import window


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        *((f"600 {unit}", "m^-1", 6e4) for unit in ("cm-1", "cm⁻¹", "1/cm", "cm^-1", "cm**-1", "/cm")),
        *((f"2 {unit}", "cm", 2e-4) for unit in ("µm", "μm", "um")),
        ("25 °C", "K", 298.15),
        ("25 degC", "K", 298.15),
        ("760 Torr", "atm", 1),
        ("5 ppb", "1", 5e-9),
        ("10 %", "1", 0.1),
        ("1e-3", "1", 1e-3),
        ("1e10 Jones", "m Hz^0.5/W", 1e8),
        ("100 MS/s", "Hz", 1e8),
        ("3 pW/√Hz", "W/Hz^0.5", 3e-12),
        ("180 deg", "rad", math.pi),
        ("1 mW/m^2 sr cm^-1", "W/(m^2 sr cm^-1)", 1e-3),
        (pint.Quantity(5, "mm"), "cm", 0.5),
    ],
)
def test_spellings(text, unit, expected):
    assert parse_quantity(text, unit, "it") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,5 cm", "cm", "comma"),
        ("1 000 cm", "cm", "in pieces"),
        (2, "cm", "no unit"),
        ("2 kg", "cm", "is not it"),
        ("1 rad/s", "Hz", "is not it"),
        ("2*3 cm", "cm", "cannot read"),
        ("nan cm", "cm", "finite"),
        ("2 furlongz", "cm", "unknown unit"),
        (True, "1", "not a quantity"),
    ],
)
def test_refusals(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, unit, "it")


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["cm", "cm^-1", "K", "1"]))
def test_what_is_written_is_read_back(number, unit):
    assert parse_quantity(format_quantity(number, unit), unit, "it") == number


@given(st.text("0123456789.,e-+^*/() cmµKsHz%√°⁻¹", max_size=20))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse_quantity(text, "cm", "a length"))


def test_wavelengths_are_in_vacuum_unless_in_air():
    assert parse_position("5 um") == pytest.approx(2000, rel=1e-14)
    assert parse_position("29.9792458 THz") == pytest.approx(1000)
    # The HeNe line is at 632.8165 nm in standard air, and 632.9914 nm in vacuum.
    assert 1e7 / parse_position("632.8165 nm air") == pytest.approx(632.9914, abs=2e-4)


def test_a_width_in_wavelength_gets_the_jacobian():
    assert Width.parse("1 nm").at(1e7 / 1000) == pytest.approx(1e7 / 999.5 - 1e7 / 1000.5, rel=1e-6)


def test_a_spectral_interval_may_be_a_frequency_of_the_light():
    assert twin.load(scenario(instrument={"roll_off": "3 THz"})).instrument.roll_off == pytest.approx(100.0692)
    with pytest.raises(twin.InputError, match="frequency of the signal"):
        twin.load(scenario(instrument={"roll_off": "200 Hz"}))


def test_the_hamming_window_is_known_by_that_name():
    assert window("hamming", np.linspace(-1, 1, 51)) == pytest.approx(np.hamming(51))


def test_the_usual_symbols_are_those_of_pint():
    for name, unit in units._USUAL.items():
        theirs = units._from_pint(name)
        assert (unit.size, unit.powers) == (pytest.approx(theirs.size, rel=3e-16, abs=0), theirs.powers), name
