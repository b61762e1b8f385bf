"""A quick share of `python -m tests.campaign`, and proof that its net holds."""

from pathlib import Path

import pytest

import twin
from tests.campaign.effects import FLAWS, WITH_A_DETECTOR, WITH_A_KEY
from tests.campaign.judge import judge
from twin.io.yaml import read_yaml
from twin.steps.spectrum.transform import Transform

CAUGHT = read_yaml(Path(__file__).with_name("caught.yaml"))


@pytest.mark.parametrize("seed", range(32))
@pytest.mark.slow
def test_no_wrong_number_in_silence(seed):
    assert judge(seed).faults == []


@pytest.mark.parametrize("fault", CAUGHT)
@pytest.mark.slow
def test_a_fault_that_was_caught_stays_mended(fault):
    assert judge(CAUGHT[fault]["seed"], CAUGHT[fault]).faults == []


def test_every_effect_is_drawn():
    assert {*FLAWS, *WITH_A_DETECTOR, *WITH_A_KEY} == set(twin.plugins("effect"))


@pytest.mark.slow
def test_a_step_that_spoils_the_result_is_caught(monkeypatch):
    sound = Transform._applied

    def spoiled(self, flow, grid):
        factor = 1.05 if flow.layout.phase_grid else 1.0
        return sound(self, flow, grid).map(lambda block: block | {"spectrum": factor * block["spectrum"]})

    monkeypatch.setattr(Transform, "_applied", spoiled)
    assert any(judge(seed).faults for seed in range(0, 16, 4))
