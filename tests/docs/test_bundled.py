"""Every bundled scenario and instrument, as a user runs it."""

import json
from pathlib import Path

import pytest

import twin
from tests.docs.reduced import options
from tests.support import blackbody
from twin.scenario.bundled import bundled


@pytest.mark.filterwarnings("default::twin.TwinWarning")
@pytest.mark.parametrize("name", list(bundled("scenarios")))
@pytest.mark.slow
def test_a_scenario_runs_and_reports(name, cli):
    status, _, errors = cli("run", name, "-o", "out", *options(name))
    assert status == 0, errors
    pipelines = json.loads(Path("out/metrics.json").read_text("utf-8"))["pipelines"]
    assert all(pipelines.values())
    assert all(Path(f"out/{pipeline.replace('/', '.')}.csv").is_file() for pipeline in pipelines)
    assert Path("out/report.html").read_text("utf-8").count("<img") >= 2


@pytest.mark.filterwarnings("ignore::twin.TwinWarning")
@pytest.mark.parametrize("name", list(bundled("instruments")))
def test_an_instrument_and_a_source_are_enough(name):
    pipelines = twin.load({"instrument": {"use": name}, "source": [blackbody(300)]}).all_pipelines()
    assert {pipeline.partition("/")[0] for pipeline in pipelines} == {"default"}
