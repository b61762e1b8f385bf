"""A cube that was stopped and resumed is held against one that was not, bit for bit."""

import itertools
import json
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import twin
from tests.studies.test_cubes import TAIL, cube
from twin.studies.cluster.storage import locked
from twin.studies.cubes import identity, receipts, tasks

pytestmark = pytest.mark.filterwarnings("ignore::twin.TwinWarning")

POOLED = ["remove_baseline", "shared_phase", *TAIL]
QUICK = {"tile_pixels": 4, "report": False}


def assert_identical(folder, other):
    ours, theirs = (twin.open_result(each).tree.compute() for each in (folder, other))
    for tree in (ours, theirs):
        del tree.attrs["tiles_reused"], tree.attrs["run"]
    xr.testing.assert_identical(ours, theirs)  # with the hashes of the metrics and the CSV files
    assert {path.name for path in Path(folder).iterdir()} == {path.name for path in Path(other).iterdir()}


def reused(result):
    return result.tree.attrs["tiles_reused"]


@pytest.fixture
def stop(monkeypatch):
    """Does `work` until Ctrl-C comes after so many tiles, when the next has written its chunks."""
    monkeypatch.setenv("TWIN_THREADS", "1")

    def stop(count, work):
        calls = itertools.count()

        def keep(*given):
            if next(calls) >= count:
                raise KeyboardInterrupt
            return receipts.keep(*given)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(tasks, "keep", keep)
            work()

    return stop


def test_a_stop_in_any_phase_loses_no_tile(stop, cli):
    def run(folder="out", **options):
        return twin.run_chunked(cube(3, 2, pipelines={"a": POOLED, "b": TAIL}), folder, **QUICK, **options)

    assert reused(run("unbroken")) == 0
    for done in (1, 3, 5, 7):  # in the simulation, the estimate, and each pipeline
        stop(min(done, 2), run)
        assert len(list(Path("out").rglob("*.npz"))) == done
    for path in ("out", "out/result.zarr", "out/result.unfinished"):
        with pytest.raises(twin.InputError, match=r"not finished(.|\n)*same command"):
            twin.open_result(path)
    assert "same command" in cli("inspect", "out")[2]
    cut, changed = (next(Path("out").rglob(name)) for name in ("raw/signal/c/0/1/0/0", "a/spectrum/c/0/0/0/0"))
    cut.write_bytes(cut.read_bytes()[:100])
    changed.write_bytes(bytes(changed.stat().st_size))
    cut.with_name("0.1f.partial").touch()
    assert reused(run()) == 5
    assert_identical("out", "unbroken")
    assert reused(run()) == 8
    assert_identical("out", "unbroken")
    Path("out/result.zarr/b/spectrum/c/0/0/0/0").write_bytes(b"")
    assert reused(run()) == 0
    assert_identical("out", "unbroken")


def test_another_run_takes_no_tile_and_the_earlier_result_stays(stop, own_plugins, monkeypatch):
    def run(seed=0, factor=1.0, slope=1, **options):
        Path("t.csv").write_text(f"wavenumber (cm^-1),transmittance\n100,0.5\n5000,0.{slope}\n")
        Path("p.py").write_text(PLUGIN.replace("FACTOR", str(factor)))
        twin.load_plugin("p.py")
        scenario = cube(3, 2, pipelines={"a": ["scaled", *TAIL]}, seed=seed, metrics=[])
        scenario["source"].append({"table": {"path": "t.csv"}})
        return twin.run_chunked(scenario, "out", **QUICK, **options)

    first = run(seed=5)["a"]["spectrum"].values
    for change in ({"seed": 1}, {"factor": 2.25}, {"slope": 2}, {"restart": True}):
        stop(1, run)
        np.testing.assert_array_equal(twin.open_result("out")["a"]["spectrum"], first)
        first = (result := run(**change))["a"]["spectrum"].values
        assert (reused(result), Path("out/result.unfinished").exists()) == (0, False)
    monkeypatch.setattr(identity, "_software", lambda: ["9.0"])
    assert reused(run()) == 0


PLUGIN = '''
import twin

@twin.register("scaled")
class Scaled(twin.RecordStep):
    """Scales."""

    def apply(self, block, layout):
        return block | {"signal": FACTOR * block["signal"]}
'''


@pytest.mark.parametrize("is_stored", [False, True])
def test_one_changed_sample_of_a_measurement_counts(is_stored, stop):
    measurement = twin.simulate(cube(3, 2))
    if is_stored:
        twin.run_chunked(cube(3, 2), "cube", **QUICK)

    def process():
        return twin.process_chunked(twin.read("cube") if is_stored else measurement, "out", TAIL, [], **QUICK)

    stop(3, process)
    assert reused(process()) == 3
    if is_stored:
        chunk = Path("cube/result.zarr/raw/signal/c/0/0/0/0")
        chunk.write_bytes(np.float64(7).tobytes() + chunk.read_bytes()[8:])
    else:
        measurement["raw/signal"].values[0, 0, 0, 0] = 7
    assert (reused(result := process()), result["raw"]["signal"][0, 0, 0, 0].values) == (0, 7)


def test_one_command_at_a_time(cli):
    with locked(Path("out"), ".cube.lock", ""), pytest.raises(twin.InputError, match="another cube is being made"):
        twin.run_chunked(cube(2, 2), "out")
    assert "Add --chunked" in cli("run", "imaging_ftir", "--workers", 2)[2]
    assert "exclude each other" in cli("run", "imaging_ftir", "--chunked", "--workers", 2, "--scheduler", "a")[2]


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.complex_numbers()
ARRAYS = arrays.arrays(arrays.floating_dtypes() | arrays.complex_number_dtypes(), arrays.array_shapes(min_dims=0))
VALUES = st.recursive(
    LEAVES | ARRAYS | st.floats().map(np.float64),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.integers() | st.text(), inner),
    max_leaves=6,
)


@settings(max_examples=25)
@given(VALUES, st.integers(0, 10**6))
def test_a_receipt_is_read_as_it_was_written_or_not_at_all(value, place):
    receipts.keep(path := Path("r.npz"), receipts.Receipt(value, ["said"], {"raw/signal": 1}))
    assert repr(receipts.kept(path)) == repr(receipts.Receipt(value, ["said"], {"raw/signal": 1}))
    np.testing.assert_equal(receipts.kept(path).value, value)
    path.write_bytes((content := path.read_bytes())[: place % len(content)])
    assert receipts.kept(path) is None


def test_a_receipt_holds_no_foreign_object():
    assert receipts.keep(Path("r.npz"), receipts.Receipt(json, [], {})).value is json
    assert not list(Path().glob("r.*"))


@pytest.fixture
def stacks(monkeypatch):
    """Reads `raw` or `mended` from one file. They stay on disk, and differ in one pixel of a corner."""
    monkeypatch.setattr("twin.io.stacks.stored.HELD_BYTES", 0)
    opd = 1e-4 * np.arange(-64, 64)
    mended = np.ones((5, 5, 1)) * np.exp(-((600 * opd) ** 2)) * np.cos(2 * np.pi * 2000 * opd)
    raw = mended.copy()
    raw[0, 0] *= 3
    with h5py.File("stacks.h5", "w") as file:
        file.update(raw=raw, mended=mended)
    return partial(twin.read, "stacks.h5", opd_step="1 um")


def test_another_array_of_the_same_file_is_not_taken_for_done(stacks):
    def corner(name):
        result = twin.process_chunked(stacks(variable=name), "out", ["transform"], [], report=False)
        peaks = result["default"]["spectrum"].max("wavenumber").values
        return peaks[0, 0] / peaks[2, 2], reused(result)

    assert corner("raw") == (pytest.approx(3), 0)
    assert corner("mended") == (pytest.approx(1), 0)
    assert corner("mended") == (pytest.approx(1), 2)


def test_workers_must_see_a_stack_that_is_read_beside_a_store(stacks):
    measured = stacks(variable="raw")
    twin.process_chunked(measured, "out", ["transform"], [], report=False)
    np.save("empty.npy", 2 * measured["raw"]["signal"].values.squeeze())
    both = twin.read("out", opd_step="1 um", views={"background": "empty.npy"})
    assert [file.name for file in identity.files_read(both)] == ["result.zarr", "empty.npy"]
