"""Tables with a number for each pixel, and the effects that take them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import twin
from tests.support import laser
from twin.io.tables.grid import read_grid
from twin.studies.fitting.draft import Draft, pixel_table
from twin.studies.fitting.twin_file import table_files

SHS = {"type": "shs", "band": ["15100 cm^-1", "15300 cm^-1"], "littrow": "15000 cm^-1", "max_opd": "0.01 cm"}
SHS |= {"pixels": 16, "rows": 2, "calibration_data": {"laser_scan": False, "flats": False}}


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2).filter((1, 1).__ne__),
        elements=st.floats(-1e6, 1e6, allow_subnormal=False),
    )
)
def test_a_written_frame_is_read_back(tmp_path, frame):
    draft = Draft()
    draft.put("dark_frame.table", pixel_table(frame, 0.0, 0.0, "count", "dark signal", ""))
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
    path.write_text(table_files(draft)["dark_frame.csv"])
    assert read_grid(path).shaped(frame.shape) == pytest.approx(frame, rel=1e-7, abs=1e-300)


@given(st.recursive(st.none() | st.floats() | st.integers() | st.booleans(), st.lists, max_leaves=6))
def test_anything_is_a_table_of_finite_numbers_or_is_refused(content):
    try:
        values = read_grid(content).values
    except twin.InputError as error:
        assert error.remedy
    else:
        assert values.ndim == 2 and np.isfinite(values).all()


def test_tables_give_the_frame_of_a_direct_formula():
    gain, dark, ratio, phase, contrast = np.random.default_rng(0).uniform(0.5, 1.5, (5, 2, 16))
    ends = [[15000], [15400]]
    tables = {"pixel_response": gain, "dark_frame": dark, "arm_imbalance": ratio}
    tables |= {"phase_surface": np.hstack([ends, phase]), "visibility_surface": np.hstack([ends, contrast])}
    instrument = SHS | {"effects": {name: {"table": table.tolist()} for name, table in tables.items()}}
    raw = twin.simulate({"instrument": instrument, "source": [laser(15200)]})["raw"]
    fringes = contrast.mean(axis=0) * np.cos(2 * np.pi * 200 * raw["opd"].values + phase.mean(axis=0))
    assert raw["signal"].values[0] == pytest.approx(dark + gain * (1 + 2 * np.sqrt(ratio) / (1 + ratio) * fringes))


@pytest.mark.parametrize(
    ("effects", "cause"),
    [
        ({"pixel_response": {"table": [[1, 1]]}}, "1 × 2 numbers, and the instrument needs 2 × 16"),
        ({"pixel_response": {"table": np.ones((2, 16)).tolist(), "gain": 0.1}}, "cannot be combined"),
        ({"pixel_response": {"table": [[-1]]}}, "out of range"),
        ({"phase_surface": {"table": [[15400, 0, 0], [15000, 0, 0]]}}, "not describe a surface"),
    ],
)
def test_a_table_that_does_not_suit_is_refused(effects, cause):
    with pytest.raises(twin.InputError, match=cause):
        twin.load({"instrument": SHS | {"effects": effects}, "source": [laser(15200)]})
