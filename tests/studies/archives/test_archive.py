"""What counts as done, and what the table says."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.io.vendor_files import STEP, interferogram
from tests.studies.archives.day import measured, plugin, scored, table
from twin.studies.archives.journal import JOURNAL, Record, journal_in
from twin.studies.archives.listing import named

LEAN = ("-o", "out", "--no-report")


def processed(cli, *arguments):
    """The names of the files that the command worked on."""
    status, output, error = cli("process", *arguments, *LEAN)
    assert status == 0, error
    return [Path(line.split(" ", 1)[1]).name for line in output.splitlines() if line.startswith("[")]


def test_the_table_holds_done_reused_and_failed_files(day, cli, own_plugins):
    assert processed(cli, "day", "--plugin", plugin()) == ["s.0", "s.1", "s.2"]
    scored()
    Path("=1+1,a").write_bytes(measured(0.1))
    (day / "s.1").write_bytes(measured(0.4)[:900])
    status, output, error = cli("process", "day", "=1+1,a", *LEAN)
    assert "s.1 still holds what an earlier command wrote" in error
    assert (status, [name for name, _ in scored()]) == (2, ["=1+1,a"])
    assert "Processed 1 of 4 files; skipped 2 that were already done; 1 failed." in output
    rows = table()
    assert [row["status"] for row in rows] == ["done", "failed", "done", "done"]
    assert [float(row["dip.depth (1)"] or "nan") for row in rows] == pytest.approx(
        [0.2, np.nan, 0.6, 0.1], abs=0.01, nan_ok=True
    )
    assert "truncated" in rows[1]["reason"]
    assert rows[3]["file"] == rows[3]["folder"] == "'=1+1,a"
    stored = json.loads(Path("out/s.2/metrics.json").read_text())["pipelines"]["default"]["dip"]["depth"]
    assert float(rows[2]["dip.depth (1)"]) == stored["value"]


def test_whatever_decides_a_result_makes_it_anew(day, cli, own_plugins, monkeypatch):
    Path("empty.0").write_bytes(measured(0))
    Path("p.yaml").write_text("[remove_baseline, magnitude, apodize, transform, coadd, ratio]")
    command = ["day/s.0", "day/s.1", "--view", "background=empty.0", "--pipeline", "p.yaml", "--plugin", plugin()]
    both = ["s.0", "s.1"]
    assert (processed(cli, *command), processed(cli, *command)) == (both, [])
    (day / "s.0").touch()
    (day / "s.1").write_bytes(measured(0.1))
    assert processed(cli, *command) == ["s.1"]
    for change in (
        lambda: Path("empty.0").write_bytes(measured(0.1)),
        lambda: Path("p.yaml").write_text(Path("p.yaml").read_text().replace("apodize, ", "")),
        lambda: Path("dip.py").write_text(Path("dip.py").read_text().replace("1800", "1810")),
        lambda: monkeypatch.setattr("twin.studies.cubes.identity._software", lambda: ["9"]),
        lambda: command.extend(["--set", "transform.zero_fill=2"]),
        lambda: command.append("--jcamp"),
    ):
        change()
        assert processed(cli, *command) == both
    assert (processed(cli, *command), processed(cli, *command, "--restart")) == ([], both)


def test_a_file_behind_a_description_counts(cli):
    for name in "ab":
        np.save(f"{name}.npy", interferogram(size=512))
        Path(f"{name}.yaml").write_text(f"file: {name}.npy\nopd_step: {STEP} cm\n")
    processed(cli, "a.yaml", "b.yaml")
    np.save("b.npy", interferogram(0.5, size=512))
    assert processed(cli, "a.yaml", "b.yaml") == ["b.yaml"]


def test_outputs_that_are_not_whole_are_made_anew(day, cli):
    processed(cli, "day")
    whole = Path("out/s.0/result.nc").read_bytes()
    Path("out/s.0/result.nc").write_bytes(whole[:5000])
    Path("out/s.1/default.csv").unlink()
    assert processed(cli, "day") == ["s.0", "s.1"]
    assert "spectrum" in twin.open_result("out/s.0")["default"]
    assert Path("out/s.0/earlier-1/result.nc").read_bytes() == whole[:5000]
    Path("out/s.2/default.csv").write_text(edited := Path("out/s.2/default.csv").read_text() + "my note")
    assert cli("process", "day", *LEAN)[0] == 2
    assert "was changed" in table()[2]["reason"]
    assert Path("out/s.2/default.csv").read_text() == edited


def test_no_table_or_result_is_lost(day, cli):
    shutil.copytree(day, "night")
    Path("night/s.0").write_bytes(measured(0.1))
    processed(cli, "day/s.0", "night/s.0")
    assert [row["folder"] for row in table()] == ["s.0", "s.0_2"]
    processed(cli, "day")
    assert [row["folder"] for row in table("out/metrics_earlier-1.csv")] == ["s.0", "s.0_2"]
    Path("out/metrics.csv").write_text(edited := Path("out/metrics.csv").read_text() + "my note")
    processed(cli, "day")
    assert Path("out/metrics_earlier-2.csv").read_text() == edited
    Path("out/metrics.csv").write_text("mine")
    processed(cli, "day")
    assert (Path("out/metrics.csv").read_text(), len(table("out/metrics-2.csv"))) == ("mine", 3)
    status, output, _ = cli("process", "out/metrics-2.csv", "out/s.1", "out/s.2", "-o", "again", "--no-report")
    assert (status, "Skipped: metrics-2.csv" in output) == (0, True)


def test_the_python_function_and_the_leanest_outputs(day, own_plugins):
    twin.load_plugin(plugin())
    (day / "s.3").write_bytes(b"")
    for reused in (0, 3):
        with pytest.warns(twin.TwinWarning, match="1 of 4 files failed"):
            found = twin.process_files("day", "out", metrics=["dip"], report=False, csv=False)
        assert found.attrs == {"files_reused": reused, "files_failed": 1}
        depths = found["dip.depth"].sel(pipeline="default").values
        assert depths == pytest.approx([0.2, 0.4, 0.6, np.nan], abs=0.01, nan_ok=True)
    assert sorted(path.name for path in Path("out/s.0").iterdir()) == ["metrics.json", "result.nc"]
    assert twin.open_result("out/s.0")["default"].equals(twin.process(twin.read("day/s.0")))


def test_a_journal_that_is_cut_or_changed_gives_no_wrong_record():
    records = [Record(name, "key", metrics={"default": {"a.b": [1.25, "K"]}}) for name in ("a", "b\n", "c")]
    with journal_in(Path("out")) as journal:
        for record in 3 * records:
            journal.add(record)
    whole = (path := Path("out", JOURNAL)).read_bytes()
    assert whole.count(b"\n") == 3
    for content, count in ((whole[:-9], 2), (whole.replace(b"1.25", b"1.26", 1), 2), (b"\0" * 9 + whole, 2), (b"", 0)):
        path.write_bytes(content)
        with journal_in(Path("out")) as journal:
            assert sum(journal.get(record.name) == record for record in records) == count
            assert sum(journal.get(record.name) is None for record in records) == 3 - count
            journal.add(Record("d", "key"))
        with journal_in(Path("out")) as journal:
            assert journal.get("d") == Record("d", "key")
    path.write_bytes(whole.replace(b'"format": 1', b'"format": 2'))
    with pytest.raises(twin.InputError, match="has format 2"), journal_in(Path("out")):
        pass


@given(st.lists(st.sampled_from(["s", "S", "s_2", "s_3", "s_2_2", "a/s", "s/result.nc"]), max_size=9))
def test_no_two_files_share_a_folder(files):
    assert len({item.name.lower() for item in named([*map(Path, files)], [])}) == len(files)
