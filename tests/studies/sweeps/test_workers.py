"""Real processes, all on the loopback address. Each way of running must give the values of the plainest."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr
import zarr

import twin
from tests.studies.small import NOISE, PROBES, X, logged, saved, small
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def study():
    """Saves a noisy scenario of 2 simulations and 12 points, and gives its values."""
    log = str(Path("log").absolute())
    effects, metrics = NOISE | {"gain_a": {"log": log}}, ["spectral_error", {"formula": {"log": log}}]
    expected = twin.sweep(
        saved(small({"grid": {X: list(range(6))}, "repeats": 2}, effects, metrics=metrics)), workers=0
    )
    Path(log).unlink()
    return expected


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(Path.cwd()))
    started = []
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child would inherit its being ignored

    def start(*arguments):
        with Path("output").open("a") as output:
            started.append(subprocess.Popen([sys.executable, "-m", *arguments], stdout=output, stderr=output))
        return started[-1]

    yield start
    signal.signal(signal.SIGINT, earlier)
    for process in started:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def stored_points():
    with suppress(OSError, ValueError):
        return int((zarr.open_array("out/sweep.zarr/status", mode="r")[:] == 1).sum())
    return 0


def listening(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    return {each.laddr.ip for member in family for each in member.net_connections() if each.status == "LISTEN"}


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_two_workers_share_the_simulations(study):
    xr.testing.assert_equal(twin.sweep("s.yaml", workers=2), study)
    assert (len(logged("simulate")), len(logged("score"))) == (2, 12)
    assert str(os.getpid()) not in {pid for _, _, pid in logged("score")}


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
def test_a_stopped_sweep_resumes(blow, study, start, cli):
    Path("hold-5").touch()
    process = start("twin", "sweep", "s.yaml", "-o", "out", "--workers", "1", "--plugin", str(PROBES))
    wait_for(lambda: process.poll() is not None or stored_points())
    workers = psutil.Process(process.pid).children()
    assert listening(process) == {"127.0.0.1"}
    process.send_signal(getattr(signal, blow))
    process.wait(120)
    output = Path("output").read_text()
    wait_for(lambda: all(map(is_gone, workers)))
    assert ("The same command resumes" in output, "Traceback" in output) == (blow == "SIGINT", False)
    with pytest.warns(twin.TwinWarning, match="not finished"):
        done = int(twin.open_sweep("out")["formula_value"].count())
    kept = stored_points()
    assert 0 < kept <= done < 12
    Path("hold-5").unlink(), Path("log").unlink()
    assert cli("sweep", "s.yaml", "-o", "out", "--workers", 0)[0] == 0
    assert (twin.open_sweep("out").attrs["points_reused"], len(logged("score"))) == (kept, 12 - kept)
    xr.testing.assert_equal(twin.open_sweep("out"), study)


def test_a_killed_worker_is_replaced(study):
    Path("once-3").touch()
    xr.testing.assert_equal(twin.sweep("s.yaml", workers=1), study)
    assert len({pid for _, _, pid in logged("score")}) == 2


def test_a_point_that_kills_its_worker_fails_alone():
    Path("die-1").touch()
    document = small({"grid": {X: [0, 1, 2]}}, metrics=[{"formula": {"log": str(Path("log").absolute())}}])
    with pytest.warns(twin.TwinWarning, match="1 of 3 points failed"):
        sweep = twin.sweep(document, workers=1)
    assert sweep["status"].values.tolist() == [[1, 2, 1]]
    assert "the worker died" in sweep["reason"].values[0, 1]


def test_an_external_cluster_gets_the_plugins(study, start, cli):
    quiet = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    )
    scheduler = start("dask", "scheduler", "--port", "0", *quiet)
    worker = start("dask", "worker", "--nthreads", "2", "--no-nanny", *quiet)
    wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
    address = json.loads(Path("s.json").read_text())["address"]
    assert cli("sweep", "s.yaml", "-o", "out", "--scheduler", address, "--plugin", PROBES)[0] == 0
    xr.testing.assert_equal(twin.open_sweep("out"), study)
    assert ({pid for _, _, pid in logged("score")}, len(logged("simulate"))) == ({str(worker.pid)}, 2)
    assert listening(scheduler) == listening(worker) == {"127.0.0.1"}

    @twin.register("local")
    class Local(twin.Metric):
        """As a notebook would define it."""

        length: twin.quantities.Length = 1.0

        def score(self, trial):
            return twin.Score().add("pid", os.getpid(), "1", "of the worker")

    assert twin.sweep(small({"repeats": 1}, metrics=["local"]), scheduler=address)["local_pid"].item() == worker.pid
    Path("hold-5").touch(), Path("log").unlink()
    threading.Thread(target=lambda: (wait_for(lambda: logged("score 5")), scheduler.kill()), daemon=True).start()
    status, _, error = cli("sweep", "s.yaml", "-o", "lost", "--scheduler", address)
    assert (status, "was lost" in error, "same command again" in error) == (2, True, True)


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr("twin.studies.cluster.connection.PATIENCE", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, _, error = cli("sweep", saved(small({"repeats": 2})), "--scheduler", address)
        assert (status, "no Dask scheduler answers" in error) == (2, True)
        assert "exclude each other" in cli("sweep", "s.yaml", "--scheduler", address, "--workers", 1)[2]
