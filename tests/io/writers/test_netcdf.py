"""Our direct writer against xarray's, and through Unidata's library where that is installed."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.io.vendor_files import interferogram
from twin.io.result_file import write_tree
from twin.io.writers.netcdf import is_plain
from twin.measurement.tree import groups_of

SIZES = {"a": 1, "b": 3, "σ": 2}
TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=5)
ATTRIBUTES = st.dictionaries(
    st.sampled_from(["long_name", "größe", "band"]),
    TEXT | st.integers(-5, 2**40) | st.floats() | st.just(np.array([1.5, 2.5])),
)


@st.composite
def datasets(draw):
    variables = {}
    for name in draw(st.lists(st.sampled_from(["u", "v", "w", *SIZES]), unique=True, max_size=4)):
        dims = [name] if name in SIZES else draw(st.lists(st.sampled_from(list(SIZES)), unique=True))
        shape = [SIZES[dim] for dim in dims]
        values = np.arange(np.prod(shape)).astype(draw(st.sampled_from(["f8", "f4", "i8", "u1"])))
        if name not in SIZES and values.dtype.kind == "f":
            values[0] = np.nan
        variables[name] = (dims, values.reshape(shape[::-1]).T, draw(ATTRIBUTES))
    data = xr.Dataset(variables, attrs=draw(ATTRIBUTES))
    return data.set_coords("w") if "w" in data else data


def assert_as_xarray_writes(tree, engine):
    assert is_plain(groups_of(tree))
    write_tree(tree, Path("ours.nc"))
    tree.to_netcdf("theirs.nc", engine="h5netcdf")
    with xr.open_datatree("ours.nc", engine=engine) as ours, xr.open_datatree("theirs.nc", engine=engine) as theirs:
        xr.testing.assert_identical(ours, theirs)
        xr.testing.assert_equal(ours, tree)
        for node in ours.subtree:
            assert list(node.data_vars) == list(tree[node.path].data_vars)
            assert node.dataset.dtypes == tree[node.path].dataset.dtypes


@settings(max_examples=8)
@given(datasets(), datasets())
def test_any_plain_tree_reads_back(first, second):
    assert_as_xarray_writes(xr.DataTree.from_dict({"x": first, "y/z": second}), "h5netcdf")


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_unidatas_library_reads_a_result_and_adds_to_it():
    netcdf = pytest.importorskip("netCDF4", reason="Unidata's library is not installed")
    tree = twin.evaluate(twin.from_arrays([interferogram(size=512)] * 2, opd_step="0.633 um")).tree
    assert_as_xarray_writes(tree, "netcdf4")
    with netcdf.Dataset("ours.nc", "a") as file:
        file["raw"].createVariable("mine", "f8", ("opd",))[:] = 1


def test_a_group_takes_the_dimensions_of_its_parent():
    parent = xr.Dataset(coords={"x": [1.0, 2.0]})
    assert_as_xarray_writes(xr.DataTree.from_dict({"a": parent, "a/b": xr.Dataset({"v": ("x", [3, 4])})}), "h5netcdf")
    with h5py.File("ours.nc") as file:
        assert file["a/b/v"].dims[0][0].name == "/a/x"


@pytest.mark.parametrize("values", [["p", "q"], [True, False], np.array([0, 1], "datetime64[D]").astype("M8[ns]")])
def test_what_needs_encoding_is_left_to_xarray(values):
    tree = xr.DataTree(xr.Dataset({"v": ("x", values)}))
    write_tree(tree, Path("ours.nc"))
    with xr.open_datatree("ours.nc", engine="h5netcdf") as stored:
        xr.testing.assert_equal(stored, tree)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_unidatas_library_reads_compressed_arrays():
    pytest.importorskip("netCDF4", reason="Unidata's library is not installed")
    signal = np.random.default_rng(0).normal(size=(3, 100_001))
    data = xr.Dataset({"signal": (("scan", "opd"), signal)}, {"opd": np.arange(100_001.0)})
    assert_as_xarray_writes(xr.DataTree.from_dict({"raw": data}), "netcdf4")
    assert Path("ours.nc").stat().st_size < 0.8 * Path("theirs.nc").stat().st_size


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_dimension_may_be_empty(engine):
    pytest.importorskip({"netcdf4": "netCDF4"}.get(engine, engine), reason="Unidata's library is not installed")
    parent = xr.Dataset({"gain": (("direction", "line"), np.ones((2, 0))), "bare": ("other", [])}, {"line": []})
    tree = xr.DataTree.from_dict({"a": parent, "a/b": xr.Dataset({"v": ("line", [])})})
    assert_as_xarray_writes(tree, engine)
