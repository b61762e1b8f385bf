import csv
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.studies.small import NOISE, SNR, X, Y, logged, saved, small
from tests.support import MERTZ, PLAIN, value
from twin.studies.cluster.serialize import to_wire
from twin.studies.sweeps import points, running, space, table
from twin.studies.sweeps.job import sweep_job
from twin.studies.sweeps.outcomes import Field

WINDOW = "pipelines.mertz.apodize.window"


def test_each_point_is_the_run_with_those_overrides():
    grid = {WINDOW: ["hann", "boxcar"], "instrument.max_opd": ["0.02 cm", "0.3 mm"]}
    pipelines = {"plain": PLAIN, "mertz": MERTZ}
    document = small({"grid": grid, "repeats": 2}, NOISE, seed=7, pipelines=pipelines, metrics=["spectral_error"])
    sweep = twin.sweep(document, workers=0)
    assert sweep["spectral_error_rms"].dims == ("pipeline", *grid, "seed")
    assert sweep["instrument.max_opd"].attrs["units"] == "cm"
    for window, length, seed in itertools.product(grid[WINDOW], (0.02, 0.03), (7, 8)):
        result = twin.run(document, {WINDOW: window, "instrument.max_opd": f"{length} cm", "seed": seed})
        point = sweep.sel({WINDOW: window, "instrument.max_opd": length, "seed": seed})
        for pipeline in pipelines:
            assert point["spectral_error_rms"].sel(pipeline=pipeline) == value(result, "spectral_error.rms", pipeline)
    assert not list(Path().iterdir())
    sweep.to_netcdf("sweep.nc")
    xr.testing.assert_equal(xr.load_dataset("sweep.nc")["spectral_error_rms"], sweep["spectral_error_rms"])


def test_shared_work_is_done_once():
    log = str(Path("log").absolute())
    grid = {"pipelines.plain.apodize.window": ["hann", "boxcar"], "acquisition.scans": [1, 2, 3], X: [1, 2]}
    pipelines, metrics = {"plain": PLAIN, "mertz": MERTZ}, [{"formula": {"log": log}}]
    twin.sweep(small({"grid": grid}, {"gain_a": {"log": log}}, pipelines=pipelines, metrics=metrics), workers=0)
    assert len(logged("simulate")) == 3
    assert len(logged("score")) == 3 * (2 * 2 + 2)  # the window is not that of `mertz`


def test_another_instrument_file_leaves_nothing_of_the_first():
    geometry = small()["instrument"]
    saved(geometry | {"effects": {"gain_a": {"error": 0.1}}}, "a.yaml"), saved(geometry, "b.yaml")
    document = small({"grid": {"instrument.use": ["a.yaml", "b.yaml"]}}, metrics=["spectral_error"])
    sweep = twin.sweep(document | {"instrument": {"use": "a.yaml"}}, workers=0)
    np.testing.assert_allclose(sweep["spectral_error_max"][0], [0.1, 0], atol=2e-3)


@given(
    st.lists(
        st.tuples(st.integers(1, 40), st.sampled_from(["seed", "pipelines.a", "metrics.a"])), min_size=1, max_size=4
    )
)
def test_blocks_are_boxes_that_hold_every_point_once(axes):
    grid = space.Space(tuple(space.Dimension(f"d{n}", size, {key: ()}) for n, (size, key) in enumerate(axes)))
    numbers, start = np.arange(grid.size).reshape(grid.shape), 0
    for block in grid.blocks():
        assert block.size <= space.BLOCK_POINTS
        np.testing.assert_array_equal(numbers[tuple(block.region.values())].ravel(), start + np.arange(block.size))
        start += block.size
    assert start == grid.size


@pytest.fixture
def bowl(monkeypatch):
    """Over several chunks, with the axes written in another order than they are worked."""
    monkeypatch.setattr(space, "BLOCK_POINTS", 4)
    grid = {X: [3, 0.5, -1, 2, 1.5], "y": {"key": Y, "values": [0, -2, 1]}, "acquisition.scans": [1, 2]}
    return small({"grid": grid, "keep": ["formula.pair"], "minimize": "formula.value"})


def test_chunks_curves_and_the_optimum(bowl):
    sweep = twin.sweep(bowl, "out", workers=0)
    assert (sweep["formula_value"] == sweep[X] + sweep["y"] ** 2).all()
    assert (sweep["formula_pair"].sel(line=2000) == sweep["y"] + 2).all()
    best = twin.optimum(sweep, over=["x", "y"])
    assert (dict(best.settings), best.score) == ({X: "-1", "y": "1"}, 0)
    assert dict(twin.optimum(sweep, maximize="formula.value", over="y").settings) == {"y": "-2"}
    both = twin.optimum(sweep, {"formula.value": 2, "formula.pair": 0.5}, over=["x"])
    x, y = np.meshgrid(sweep[X], sweep["y"])
    direct = np.sqrt(np.mean(((x + y**2) / 2) ** 2 / 2 + ((x - 1) ** 2 + (y + 2) ** 2) / 0.5**2 / 4, axis=0))
    assert (both.index[X], both.score) == (direct.argmin(), pytest.approx(direct.min()))
    with Path("out/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len({(row[f"{X} (1)"], row["y (1)"], row["acquisition.scans (1)"]) for row in rows}) == len(rows) == 30
    for row in rows:
        assert float(row["formula_value (1)"]) == float(row[f"{X} (1)"]) + float(row["y (1)"]) ** 2
        assert float(row["formula_pair at line 1000.0 cm^-1 (1)"]) == float(row[f"{X} (1)"]) - 1


def test_a_large_csv_says_what_it_leaves_out(bowl, cli, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 10)
    assert "--full-csv" in cli("sweep", saved(bowl), "-o", "out", "--workers", 0)[1]
    assert Path("out/sweep.csv").read_text().count("\n") == 1 + 1 + 4 + 2 + 1
    cli("sweep", "s.yaml", "-o", "out", "--workers", 0, "--full-csv")
    assert Path("out/sweep.csv").read_text().count("\n") == 1 + 30


def test_the_optimum_respects_requirements_and_shuns_gaps():
    Path("raise-0").touch()
    block = {"grid": {X: [0, 1, 2, 3]}, "minimize": "formula.value"}
    document = small(block, metrics=[{"formula": {"log": "log"}}], requirements={"formula.square": {"min": 3}})
    with pytest.warns(twin.TwinWarning, match="1 of 4 points failed"):
        sweep = twin.sweep(document, workers=0)
    assert (twin.optimum(sweep).settings[X], twin.optimum(sweep).passed) == ("2", True)
    assert twin.optimum(sweep.drop_vars("passed")).settings[X] == "1"
    with pytest.raises(twin.InputError, match="no setting has a value at all its points"):
        twin.optimum(sweep, over=[])


def test_a_batch_scores_what_it_can_and_leaves_the_rest(monkeypatch):
    def score(job, simulation, places, outcomes):
        even = job.space.indices(outcomes.points[places])[X] % 2 == 0
        outcomes.add(0, places[even], {Field("formula.value", "1", ""): np.full(even.sum(), -1.0)})
        return places[~even]

    monkeypatch.setattr(running, "batch_for", lambda job: "mine")
    monkeypatch.setattr(points, "batch_named", lambda name: SimpleNamespace(score=score))
    sweep = twin.sweep(small({"grid": {X: [5, 6, 7]}, "repeats": 2}), workers=0)
    assert sweep["formula_value"].values.tolist() == [[[-1, -1], [6, 6], [-1, -1]]]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"grid": {"instrument.max_odp": ["1 mm"]}}, "Did you mean 'max_opd'"),
        ({"grid": {"pipelines.plain.apodise.window": ["hann"]}}, "Did you mean 'apodize'"),
        ({"grid": {"pipelines.plane.apodize.window": ["hann"]}}, "pipelines.plane"),
        ({"grid": {"instrument.max_opd": ["1 mm", "2 K"]}}, "'2 K' is not a"),
        ({"grid": {"instrument.max_opd": [1, 2]}}, "has no unit"),
        ({"grid": {"instrument.effects.nonlinearity.scale": [1, "2 kg"]}}, "not an amount of this instrument's signal"),
        ({"tolerances": {"instrument.max_opd": {"normal": {"sigma": "1 K"}}}}, "right dimension"),
        ({"tolerances": {"instrument.max_odp": {"normal": {"sigma": "1 um"}}}}, "no such value"),
        ({"repeats": 2, "minimize": "formula.valeu"}, "Did you mean 'value'"),
        ({"grid": {key: {"from": 1, "to": 1000, "step": 1} for key in (X, Y, SNR)}}, "1,000,000,000 points"),
        (None, "no `sweep:` block"),
    ],
)
def test_faults_are_refused_before_any_work(block, message, cli):
    document = small(block, NOISE | {"nonlinearity": {"quadratic": 0.01}})
    status, _, error = cli("sweep", saved(document), "-o", "out")
    assert status == 2
    assert "s.yaml" in error
    assert message in error
    assert not Path("out").exists()


def test_a_large_grid_states_its_size_and_time_first(cli, monkeypatch):
    grid = {key: {"from": 1, "to": 200, "step": 1} for key in (X, Y, SNR)}
    output = cli("sweep", saved(small({"grid": grid}, NOISE)), "--estimate", "--workers", 0)[1]
    assert "8,000,000 points (200 × 200 × 200) from 200 simulations.\nEstimated time: " in output
    assert not Path("twin-results").exists()
    monkeypatch.setattr(running, "LARGE", 20)
    output = cli("sweep", saved(small({"grid": {X: list(range(24))}})), "--workers", 0)[1]
    assert output.splitlines()[1].startswith("Estimated time: ")


def test_a_newer_format_is_refused():
    twin.sweep(small({"repeats": 1}), "out", workers=0)
    root = json.loads(Path("out/sweep.zarr/zarr.json").read_text())
    root["attributes"]["twin_sweep_format"] = 2
    Path("out/sweep.zarr/zarr.json").write_text(json.dumps(root))
    with pytest.raises(twin.InputError, match="Upgrade"):
        twin.open_sweep("out")


def test_a_measurement_from_another_worker_scores_alike():
    """Also by the metrics that measure again."""
    job = sweep_job(
        twin.load(small({"grid": {WINDOW: ["hann"]}}, NOISE, pipelines={"mertz": MERTZ}, metrics=None, scans=4))
    )
    own = points.Bench(job)
    sent = to_wire((own.simulations(0)[""].measurement, []))
    expected, found = own.work(np.array([0])).values, points.Bench(job).work(np.array([0]), sent).values
    assert {"snr.spectrum", "resolution.fwhm"} <= set(found)
    assert found == expected
