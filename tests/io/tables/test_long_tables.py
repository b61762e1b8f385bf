"""Long tables take other ways through the reader than short ones, and must get the same numbers and checks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from twin.core.arrays import median
from twin.io.scans.concatenated import bursts
from twin.io.scans.finding import lacks_fringes
from twin.io.tables import lines
from twin.io.tables.rounded_axis import unrounded
from twin.io.tables.table import parse_table
from twin.numerics.burst import find_burst

ROWS = np.random.default_rng(0).normal(size=(600, 2)) * 10.0 ** np.random.default_rng(1).integers(-30, 30, (600, 2))


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(lines, "PIECE", 4096)


def written(separator=","):
    return [separator.join(map(repr, row)) for row in ROWS.tolist()]


def scan(size, *centres):
    index = np.arange(size)
    fringes = sum(np.exp(-(((index - centre) / 30) ** 2)) * np.cos(0.4 * (index - centre)) for centre in centres)
    return 1 + fringes + np.random.default_rng(2).normal(0, 1e-3, size)


@given(st.text("a µ\n", max_size=30), st.slices(8))
def test_lines_are_those_of_split(text, part):
    found = lines.Lines(text.encode())
    assert (list(found), found[part]) == (text.split("\n"), text.split("\n")[part])


@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=20))
def test_the_median_is_numpys(values):
    assert median(np.array(values, np.int16)) == np.median(values)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", "."), ("   ", "."), (" , ", ".")])
def test_every_bit_and_line_survives(separator, mark):
    rows = [row.replace(".", mark) for row in written(separator)]
    rows.insert(300, "")
    table = parse_table("\n".join([f"a{separator}b", *rows]), "file")
    assert np.array_equal(table.values, ROWS)
    assert table.lines.tolist() == [*range(2, 302), *range(303, 603)]


@pytest.mark.parametrize("row", ["1.5", "1.5,", "1.5,2,3", "1.5,nan", "1.5,inf", "1.5,True", "1.5,1e", "1.5,1_0"])
def test_a_damaged_row_is_named_at_either_end_of_a_piece(row):
    rows = written()
    cut = list(lines.Lines("\n".join(rows).encode()).pieces(0, len(rows)))[2][0]
    for index in range(cut - 2, cut + 3):
        with pytest.raises(twin.InputError, match=f"file:{index + 1}"):
            parse_table("\n".join([*rows[:index], row, *rows[index + 1 :]]), "file")


def test_the_bursts_of_a_long_record_are_found_to_the_sample():
    assert bursts(scan(300_001, 50_003, 250_007)).tolist() == [50_003, 250_007]
    signal = scan(300_001, 100_003)
    assert find_burst(signal[None], 150_000, 4.0, subsample=False) == [100_003]
    signal[200_000] += 50  # a spike
    assert find_burst(signal[None], 150_000, 4.0, subsample=False) == [100_003]


def test_a_long_spectrum_is_told_from_a_scan():
    curve = np.sin(np.linspace(0, np.pi, 100_003))
    assert lacks_fringes(curve - 0.5 * (np.arange(len(curve)) % 9973 == 0))
    assert not lacks_fringes(0.5 * curve + scan(len(curve), 30_000))


def test_a_long_rounded_path_is_restored_unless_one_value_is_off():
    path = (np.arange(100_000) - 30_000) * 3.164571e-5
    rounded = np.array([float(f"{value:.7g}") for value in path])
    assert np.abs(unrounded(rounded) - path).max() < 0.01 * np.abs(rounded - path).max()
    rounded[-5] += 3e-6
    assert unrounded(rounded) is rounded
