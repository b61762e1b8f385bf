"""Real processes, all on the loopback address."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import twin
from tests.studies.archives.day import measured, plugin, scored, table
from tests.studies.sweeps.test_workers import wait_for
from tests.support import ROOT
from twin.studies.archives import running


def test_a_killed_command_resumes_on_a_worker(day, cli, own_plugins):
    Path("empty.0").write_bytes(measured(0))
    command = ["process", "day", "--no-report", "--view", "background=empty.0", "--plugin", str(plugin())]
    Path("hold-s.1").touch()
    process = subprocess.Popen(
        [sys.executable, "-m", "twin", *command, "-o", "out"], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    try:
        wait_for(lambda: process.poll() is not None or (Path("log").exists() and "s.1" in Path("log").read_text()))
    finally:
        process.kill()
        process.wait()
    Path("hold-s.1").unlink(), scored()
    status, output, _ = cli(*command, "-o", "out", "--workers", 1)
    assert (status, "skipped 1 that was already done" in output) == (0, True)
    names, processes = zip(*sorted(scored()), strict=True)
    assert (names, str(os.getpid()) in processes) == (("s.1", "s.2"), False)
    assert cli(*command, "-o", "unbroken")[0] == 0
    assert table() == table("unbroken/metrics.csv")
    assert twin.open_result("out/s.2")["default"].equals(twin.open_result("unbroken/s.2")["default"])


@pytest.mark.parametrize(
    ("unseen", "cause"), [("day", "does not find this input"), ("out", "does not see this folder")]
)
def test_a_worker_with_other_storage_is_found_before_any_work(day, cli, own_plugins, monkeypatch, unseen, cause):
    """The worker is told of a place that it does not have, as one on another machine would be."""
    distributed, needs = pytest.importorskip("distributed"), running.Needs

    def elsewhere(plugins, proofs):
        moved = [
            replace(each, path=Path(str(each.path).replace(f"{os.sep}{unseen}{os.sep}", "/no/"))) for each in proofs
        ]
        return needs(plugins, proofs=moved)

    monkeypatch.setattr(running, "Needs", elsewhere)
    quiet = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "local_directory": "."}
    with distributed.LocalCluster(n_workers=1, processes=False, **quiet) as cluster:
        status, _, error = cli("process", "day", "-o", "out", "--scheduler", cluster.scheduler_address)
    assert (status, cause in error, list(Path("out").glob("s.*"))) == (2, True, [])
