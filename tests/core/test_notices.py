"""Warnings as a user of Python sees them."""

import pytest

import twin
from tests.support import scenario


def test_a_warning_points_at_the_users_line():
    with_a_phase = scenario(effects={"phase_error": {"polynomial": [1.0]}}, instrument={"max_opd": "0.02 cm"})
    with pytest.warns(twin.TwinWarning) as caught:
        twin.process(twin.simulate(with_a_phase), ["remove_baseline", "find_zpd", "apodize", "transform"])
    assert {warning.filename for warning in caught} == {__file__}
