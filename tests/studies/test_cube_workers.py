"""Real processes, all on the loopback address. However they are killed, the values are those of an unbroken run."""

import json
import os
import signal
from pathlib import Path

import psutil
import pytest

import twin
from tests.studies.sweeps.test_workers import is_gone, start, wait_for  # noqa: F401
from tests.studies.test_cube_resuming import POOLED, QUICK, assert_identical, reused
from tests.studies.test_cubes import cube
from twin.io.yaml import dump_yaml
from twin.studies.cluster.storage import Stamp, Token

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::twin.TwinWarning"),
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
]

GATE = '''
import os, time
from pathlib import Path
import twin
from twin.core.tiles import current_tile

HOME = Path(__file__).parent

@twin.register("gate")
class Gate(twin.RecordStep):
    """In a row for which there is a file `hold-ROW`, it writes its process into that, and waits until it is gone."""

    def apply(self, block, layout):
        row = current_tile().y[0] if current_tile() else None
        if (hold := HOME / f"hold-{row}").exists() and not hold.read_text():
            hold.write_text(str(os.getpid()))
            while hold.exists():
                time.sleep(0.05)
        if (HOME / f"fail-{row}").exists():
            raise twin.InputError("it broke", "Mend it.")
        if row == 3:
            twin.warn("Row 3 is odd.")
        return block
'''
COMMAND = "import twin; twin.load_plugin('gate.py'); twin.run_chunked('s.yaml', 'out', **{})"


@pytest.fixture
def unbroken(own_plugins):
    """Saves a scenario of 4 tiles in 3 passes, and runs it in this process."""
    Path("gate.py").write_text(GATE)
    twin.load_plugin("gate.py")
    Path("s.yaml").write_text(dump_yaml(cube(4, 4, pipelines={"a": [*POOLED[:2], "gate", *POOLED[2:]]})))
    assert "Row 3 is odd." in twin.run_chunked("s.yaml", "unbroken", **QUICK).warnings


def command(start, **options):  # noqa: F811
    """One that stops in rows 1 and 3."""
    Path("hold-1").touch(), Path("hold-3").touch()
    Path("command.py").write_text(COMMAND.format(QUICK | options))
    return start("command")


def held(row, process):
    """The process that has come to this row."""
    wait_for(lambda: Path(f"hold-{row}").read_text() or process.poll() is not None)
    assert process.poll() is None, Path("output").read_text()
    return psutil.Process(int(Path(f"hold-{row}").read_text()))


def test_kills_on_a_running_cluster(unbroken, start, monkeypatch):  # noqa: F811
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file"]
    quiet.append(str(file := Path("s.json").absolute()))
    start("dask", "scheduler", "--port", "0", *quiet)
    Path("elsewhere").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("elsewhere")
        workers = [start("dask", "worker", "--nthreads", "1", "--no-nanny", *quiet).pid for _ in range(2)]
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]

    process = command(start, scheduler=address)
    worker = held(1, process)
    assert worker.pid in workers
    worker.kill()
    held(3, process)
    process.kill(), process.wait()
    with pytest.raises(twin.InputError, match="not finished"):
        twin.open_result("out")
    Path("hold-3").unlink()  # the other worker goes on with the tile of the dead command
    assert 8 <= reused(twin.run_chunked("s.yaml", "out", scheduler=address, **QUICK)) <= 11
    assert_identical("out", "unbroken")

    Path("fail-2").touch()
    with pytest.raises(twin.InputError, match=r"s\.yaml:\d+: pipelines\.a\[2\]\.gate: it broke\n  Mend it"):
        twin.run_chunked("s.yaml", "failed", scheduler=address, **QUICK)
    assert not list(Path("failed").rglob("plan.json"))

    # As on a machine that has a folder of the same name, which is not the command's.
    monkeypatch.setattr(
        "twin.studies.cluster.storage.Token", lambda path: Token(Path("elsewhere").resolve() / path.name)
    )
    monkeypatch.setattr("twin.studies.cubes.running.CubeJob.fill", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(twin.InputError, match="a worker does not see this folder"):
        twin.run_chunked("s.yaml", "apart", scheduler=address, **QUICK)


def test_kills_of_local_workers_and_of_their_command(unbroken, start):  # noqa: F811
    process = command(start, workers=1)
    held(1, process).kill()
    successor = held(3, process)
    process.send_signal(signal.SIGKILL), process.wait()
    wait_for(lambda: is_gone(successor))
    assert 9 <= reused(twin.run_chunked("s.yaml", "out", **QUICK)) <= 11
    assert_identical("out", "unbroken")


def test_an_input_of_the_same_name_is_told_apart():
    Path("a.npy").write_bytes(b"a" * 100)
    (stamp := Stamp.of(Path("a.npy"))).check()
    times = Path("a.npy").stat()
    Path("a.npy").write_bytes(b"b" * 100)
    os.utime("a.npy", ns=(times.st_atime_ns, times.st_mtime_ns))
    with pytest.raises(twin.InputError, match="finds another of its name"):
        stamp.check()
