"""Bands in chunks are held against the run in memory."""

import json
from pathlib import Path
from unittest.mock import patch

import pytest

import twin
from tests.studies.test_cubes import assert_same, cube, no_report  # noqa: F401
from twin.io.yaml import dump_yaml
from twin.studies.cubes.tile_sources import Simulated

pytestmark = pytest.mark.filterwarnings("ignore::twin.TwinWarning")

BANDS = {"lw": {}, "sw": {"band": ["1400 cm^-1", "1800 cm^-1"], "focal_plane": {"rows": 2}}}
TWO = cube(3, 2, instrument={"bands": BANDS}, requirements={"sw.spectral_error.rms": {"max": 1e-9}})
GROUPS = [f"{group}/{band}" for group in ("raw", "truth", "default") for band in BANDS]


@pytest.mark.usefixtures("no_report")
def test_one_store_holds_all_bands_after_a_stop_in_the_second(cli):
    def write(self, part, put, own=Simulated.write):
        if self.scenario.instrument.band_name == "sw":
            raise KeyboardInterrupt
        return own(self, part, put)

    with patch.object(Simulated, "write", write), pytest.raises(KeyboardInterrupt):
        twin.run_chunked(TWO, "out", tile_pixels=4)
    whole, chunked = twin.run(TWO), twin.run_chunked(TWO, "out", tile_pixels=4)
    assert chunked.tree.attrs["tiles_reused"] == 4  # the two tiles of `lw`, simulated and processed
    whole.save("whole")
    assert_same(twin.open_result("out"), whole, GROUPS)
    assert list(chunked) == ["default/lw", "default/sw"]
    assert [(each["pipeline"], each["passed"]) for each in chunked.requirements] == [("default/sw", False)]
    assert chunked.tree.attrs["scenario"] == whole.tree.attrs["scenario"]
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert {band: own["of"] for band, own in metrics["sample"].items()} == {"lw": 6, "sw": 4}
    for band in BANDS:
        ours, theirs = (
            each[f"default/{band}"]["spectral_error"]["rms"] for each in (metrics["pipelines"], whole.metrics)
        )
        assert ours["value"] == pytest.approx(theirs["value"], rel=1e-6)
        ours, theirs = (Path(folder, f"default.{band}.csv").read_text().splitlines() for folder in ("out", "whole"))
        assert [*map(float, ours[-9].split(","))] == pytest.approx([*map(float, theirs[-9].split(","))], rel=1e-5)
    Path("two.yaml").write_text(dump_yaml(TWO))
    assert "sw: Tiles" in cli("check", "two.yaml", "--chunked")[1]
    assert "Group default/sw" in cli("inspect", "out")[1]
    assert cli("process", "out", "-o", "again")[0] == 0
    assert_same(twin.open_result("again"), whole, GROUPS)
