import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import twin
from tests.support import scenario
from twin.scenario.axes import numbers_of
from twin.scenario.sweep import Sweep


def values(axis):
    return list(Sweep.parse({"grid": {"a.b": axis}}).grid[0].values)


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        ({"from": "1 cm", "to": "20 mm", "points": 3}, ["1 cm", "1.5 cm", "2 cm"]),
        ({"from": 0, "to": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"from": 0.3, "to": -0.15, "step": 0.1}, [0.3, 0.2, 0.1, 0, -0.1]),
        ({"from": 1, "to": 100, "points": 3, "spacing": "log"}, [1, 10, 100]),
        ({"from": "290 K", "to": "300 K", "step": "5 °C"}, ["290 K", "295 K", "300 K"]),
        ({"from": "20 °C", "to": "303.15 K", "step": "5 K"}, ["20 °C", "25 °C", "30 °C"]),
        ({"from": "32 °F", "to": "10 °C", "step": "5 K"}, ["32 °F", "41 °F", "50 °F"]),
    ],
)
def test_ranges(axis, expected):
    assert values(axis) == expected


@given(st.integers(-1000, 1000), st.integers(1, 1000), st.integers(1, 40), st.integers(-9, 3))
def test_a_range_by_steps_reaches_its_end(first, step, count, exponent):
    ends = [f"{number}e{exponent} cm" for number in (first, first + count * step, step)]
    numbers, unit = numbers_of(values(dict(zip(("from", "to", "step"), ends, strict=True))))
    assert unit == "cm"
    np.testing.assert_allclose(numbers, (first + step * np.arange(count + 1)) * 10.0**exponent, rtol=1e-11)


@pytest.mark.parametrize(
    ("entry", "oracle"),
    [
        ({"normal": {"sigma": "2 °C"}}, stats.norm(300, 2)),
        ({"normal": {"mean": "280 K", "relative": "1 %"}}, stats.norm(280, 2.8)),
        ({"normal": {"sigma": "2 K", "min": "300 K"}}, stats.halfnorm(300, 2)),
        ({"uniform": {"within": "500 mK"}}, stats.uniform(299.5, 1)),
        ({"triangular": ["290 K", "310 K"]}, stats.triang(0.5, 290, 20)),
        ({"log_uniform": ["10 K", "1000 K"]}, stats.loguniform(10, 1000)),
    ],
)
def test_distributions(entry, oracle):
    uniform = np.linspace(0.01, 0.99, 15)
    drawn, unit = Sweep.parse({"tolerances": {"a.b": entry}}).tolerances[0].quantiles(uniform, lambda: "300 K")
    assert unit == "K"
    np.testing.assert_allclose(drawn, oracle.ppf(uniform), rtol=1e-9)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({}, "varies nothing"),
        ({"grid": {"a.b": []}}, "not a list of 1 to"),
        ({"grid": {"a.b": ["1 cm", "10 mm"]}}, "listed twice"),
        ({"grid": {"a.b": {"from": 1, "to": 2}}}, "one of `points` and `step`"),
        ({"grid": {"a.b": {"from": 0, "to": 1, "step": 1e-30}}}, "more than 100000 values"),
        ({"grid": {"a.b": {"from": "1 cm", "to": "2 K", "points": 2}}}, "right dimension"),
        ({"grid": {"a.b": {"from": 0, "to": 1, "points": 3, "spacing": "log"}}}, "ends of one sign"),
        ({"grid": {"pipeline": {"key": "a.b", "values": [1]}}}, "another name"),
        ({"grid": {"name": ["a"]}}, "cannot be swept"),
        ({"grid": {"seed": [1]}, "repeats": 2}, "swept already"),
        ({"grid": {"a.b": [1]}, "tolerances": {"a.b": {"uniform": [0, 1]}}}, "varied twice"),
        ({"tolerances": {"a.b": {"gauss": {"sigma": 1}}}}, "not one of the distributions"),
        ({"grid": {"a.b": [1]}, "over": ["a.c"]}, "no axis 'a.c'"),
    ],
)
def test_faults(block, message):
    with pytest.raises(twin.InputError, match=message):
        Sweep.parse(block)


def test_the_block_survives_resolving_and_overrides():
    block = {
        "grid": {"acquisition": {"scans": [1, 2]}, "depth": {"key": "instrument.max_opd", "values": ["1 mm"]}},
        "tolerances": {"source.blackbody.temperature": {"normal": {"sigma": "2 K"}}},
    }
    loaded = twin.load(scenario(sweep=block))
    assert twin.load(loaded.resolved()).sweep == loaded.sweep
    assert twin.load(scenario(sweep=block), {"sweep.grid.depth": None, "sweep.samples": 4}).sweep.grid[0].values == (
        1,
        2,
    )
