"""A write that fails at any point, in any command, leaves what was there."""

import errno
import io
import itertools
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import twin
from tests.io.writers.support import COMMANDS, contents, quick_reports  # noqa: F401
from tests.studies.small import saved, small
from tests.support import ROOT
from twin.core import writing
from twin.core.scratch import clear_stale, scratch_folder
from twin.io.result_file import write_tree
from twin.spectrometers.shs.steps.model_file import read_model, sealed, write_model

resource = pytest.importorskip("resource", reason="the limit on a file's size needs Unix")

EVERY = bool(os.environ.get("TWIN_EVERY_FAULT"))
"""Whether each operation is made to fail in turn, which takes some minutes."""


class Faults:
    """Makes one operation on the test's folder fail: an opening to write, a new folder, a flush or a rename."""

    def __init__(self, monkeypatch):
        self.seen, self.failing, self.home = [], None, str(Path.cwd())
        for module, name in ((io, "open"), (os, "replace"), (os, "rename"), (os, "mkdir"), (os, "fsync")):
            monkeypatch.setattr(module, name, self.wrapped(name, getattr(module, name)))

    def wrapped(self, name, function):
        def call(first, *rest, **options):
            mode = (rest[0] if rest else options.get("mode", "r")) if name == "open" else "w"
            is_ours = name == "fsync" or (
                not isinstance(first, int) and str(Path(first).absolute()).startswith(self.home)
            )
            if is_ours and set(mode) & set("wax+") and not (name == "mkdir" and Path(first).exists()):
                self.seen.append(f"{name} {first}")
                if len(self.seen) - 1 == self.failing:
                    raise OSError(errno.ENOSPC, "No space left on device")
            return function(first, *rest, **options)

        return call

    def points(self):
        """The indices of those seen: all, or else an even sample and the last renames."""
        last = [at for at, text in enumerate(self.seen) if text.startswith("replace")][-2:]
        return sorted({*range(0, len(self.seen), 1 if EVERY else len(self.seen) // 4 + 1), *last})


@contextmanager
def size_limit(size):
    """As `ulimit -f`."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_fault_at_any_write_or_rename_leaves_what_was_there(name, cli, monkeypatch, tmp_path):
    first, second = COMMANDS[name](cli, monkeypatch)
    assert not first or cli(*first)[0] == 0
    Path("out").mkdir(exist_ok=True)
    shutil.copytree("out", "before")
    before, faults = contents("out"), Faults(monkeypatch)
    assert cli(*second)[0] == 0
    assert contents("out") != before
    points, refused = faults.points(), 0
    shutil.rmtree("out")
    shutil.copytree("before", "out")
    for point in points:
        faults.seen, faults.failing = [], point
        status, _, error = cli(*second)
        faults.failing, where = None, faults.seen[point : point + 1]
        if status == 0:  # one can do without the name of the machine in the hidden folder
            assert not where or where[0].endswith("/host"), where
            shutil.rmtree("out")
            shutil.copytree("before", "out")
            continue
        refused += 1
        assert (status, "No space left" in error, "Traceback" in error) == (2, True, False), where
        assert contents("out") == before, where
    assert refused >= max(len(points) - 2, 3)
    print(f"{name}: {refused} faults")


def test_a_new_sweep_whose_write_fails_resumes_to_the_right_values(cli, monkeypatch):
    command = COMMANDS["sweep_anew"](cli, monkeypatch)[0]
    faults = Faults(monkeypatch)
    cli(*command)
    expected = twin.open_sweep("out").load()
    chunks = [at for at, text in enumerate(faults.seen) if text.startswith("replace out/sweep.zarr") and "/c/" in text]
    for point in (chunks[0], chunks[-1]):
        shutil.rmtree("out")
        faults.seen, faults.failing = [], point
        assert cli(*command)[0] == 2
        faults.failing = None
        assert cli(*command)[0] == 0
        xr.testing.assert_equal(twin.open_sweep("out"), expected)


def test_hdf5_survives_a_write_that_fails_anywhere_in_the_file():
    tree = twin.run(small(metrics=["spectral_error"])).tree
    write_tree(tree, Path("whole.nc"))
    size = Path("whole.nc").stat().st_size
    for limit in np.linspace(0, size - 1, 12).astype(int):
        with pytest.raises(OSError, match="too large"), size_limit(limit):
            write_tree(tree, Path("cut.nc"))
    with xr.open_datatree("whole.nc") as stored:
        assert stored["raw/signal"].equals(tree["raw/signal"])


def test_a_full_disk_does_not_stop_a_batch_or_crash_the_process(cli, monkeypatch):
    monkeypatch.setenv("TWIN_REPORT_MB", "0")  # with its script, even the short scan's report would not fit
    opd = np.arange(-40000, 40000)
    noise = 1e-4 * np.random.default_rng(0).normal(size=len(opd))  # which no compression makes fit
    for name, part in (("long", slice(None)), ("short", slice(39800, 40200))):
        np.savetxt(f"{name}.txt", (np.exp(-((opd / 6) ** 2)) * np.cos(opd) + noise)[part])
    command = [
        "process",
        "long.txt",
        "short.txt",
        "--opd-step",
        "1 um",
        "-o",
        "out",
        "--band",
        "2000 cm^-1",
        "2100 cm^-1",
    ]
    assert cli(*command)[0] == 0
    shutil.rmtree("out/short.txt")
    before = contents("out/long.txt")
    done = subprocess.run(
        ["bash", "-c", 'ulimit -f 400; exec "$@"', "-", sys.executable, "-m", "twin", *command, "--restart"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "File too large" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert contents("out/long.txt") == before
    assert list(twin.open_result("out/short.txt")) == ["default"]


def test_a_model_and_a_line_list_are_whole_or_as_they_were():
    models = [sealed(xr.Dataset({"weights": ("n", np.full(9000, value))})) for value in (1.0, 2.0)]
    write_model(models[0], Path("out/model.nc"))
    twin.line_list("CO", band=["2100 cm^-1", "2110 cm^-1"]).write("out/co.par")
    before, lines = contents("out"), twin.line_list("CO")
    for write in (lambda: write_model(models[1], Path("out/model.nc")), lambda: lines.write("out/co.par")):
        with pytest.raises(twin.InputError, match="too large"), size_limit(20000):
            write()
    assert contents("out") == before
    assert read_model(Path("out/model.nc"))["weights"][0] == 1


def test_a_first_write_that_fails_leaves_no_folder():
    result = twin.run(small(metrics=[]))
    with pytest.raises(twin.InputError, match="too large"), size_limit(3000):
        result.save("new/out")
    assert not Path("new").exists()


KILLED = """
import os, sys
from pathlib import Path
from twin.core.writing import staging
count, replace = iter(range(99)), os.replace
os.replace = lambda *paths: os._exit(9) if next(count) == int(sys.argv[1]) else replace(*paths)
with staging(Path("out")) as stage:
    stage.put("a", "new"), stage.put("b", "new")
    stage.commit(["a", "b"], ["c"])
"""


def killed_at(rename):
    Path("out").mkdir(exist_ok=True)
    for name in "abc":
        Path("out", name).write_text("old")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-c", KILLED, str(rename)], env=environment).returncode == 9


def test_a_kill_between_two_renames_leaves_no_mix_and_is_undone():
    for rename in itertools.takewhile(killed_at, itertools.count()):
        assert len({path.read_text() for path in Path("out").glob("[abc]")}) <= 1
        clear_stale(Path("out"))
        assert contents("out") == dict.fromkeys("abc", b"old"), rename
    assert (rename, contents("out")) == (5, dict.fromkeys("ab", b"new"))


def test_an_edit_after_such_a_kill_is_kept_too():
    assert killed_at(5)
    Path("out/a").write_text("edited")
    os.utime("out/a", (2e9, 4e9))
    with pytest.warns(twin.TwinWarning, match="earlier-1"):
        clear_stale(Path("out"))
    assert contents("out") == {"a": b"edited", "b": b"old", "c": b"old", "earlier-1": None, "earlier-1/a": b"old"}


def test_files_that_cannot_be_moved_back_return_with_the_next_command(cli, monkeypatch):
    saved(small(metrics=[]))
    cli("run", "s.yaml", "-o", "out")
    before, count, replace = contents("out"), itertools.count(), os.replace

    def failing(*paths):
        if next(count) >= 6:
            raise OSError(errno.EIO, "Input/output error")
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing)
        status, _, error = cli("run", "s.yaml", "-o", "out", "--set", "seed=3")
    assert (status, "They are safe in out/.twin-" in error) == (2, True)
    clear_stale(Path("out"))
    assert contents("out") == before


def test_stale_hidden_folders_go_and_those_of_live_runs_and_of_users_stay(cli):
    saved(small(metrics=[]))
    assert killed_at(0)
    for name, entry, age in (
        ("released", "result.nc", 4000),
        ("stillrun", "result.nc", 60),
        ("settings", "a.ini", 4000),
    ):
        (folder := Path(f"out/.twin-{name}")).mkdir()
        (folder / entry).touch()
        os.utime(folder, (folder.stat().st_mtime - age,) * 2)
    assert len(list(Path("out").glob(".twin-*"))) == 4
    with scratch_folder(Path("out")) as live:
        os.utime(live, (0, 0))
        assert cli("run", "s.yaml", "-o", "out")[0] == 0
        assert {path.name for path in Path("out").glob(".twin-*")} == {live.name, ".twin-stillrun", ".twin-settings"}


def test_two_writers_of_one_folder_take_turns():
    from concurrent.futures import ThreadPoolExecutor

    def write(text):
        for _ in range(10):
            with writing.staging(Path("out")) as stage:
                names = [stage.put(name, text).name for name in "abcdef"]
                with stage.turn():
                    assert len({path.read_text() for path in Path("out").glob("[a-f]")}) <= 1
                    stage.commit(names)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, "xyz"))
    assert len(set(contents("out").values())) == 1
