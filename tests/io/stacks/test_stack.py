"""A stack on disk is held against the NumPy array that was written."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

from twin.io.stacks.stored import RawFile
from twin.measurement.on_disk import as_variable, records_at
from twin.measurement.stack import Stack, concatenated
from twin.studies.cubes import slabs

VALUES = np.random.default_rng(0).permutation(3 * 7 * 5 * 6).reshape(3, 7, 5, 6).astype(np.int16)
ORDERS = st.permutations(range(4))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("twin.measurement.stack.BLOCK_BYTES", 100)
    monkeypatch.setattr("twin.io.stacks.stored._LEAST_READ", 24)
    Path("values").write_bytes(b"head" + VALUES.astype(">i2").tobytes())


def stored():
    return Stack.of(RawFile(Path("values"), "raw", VALUES.shape, ">i2", 4))


@settings(max_examples=30)
@given(ORDERS, st.data())
def test_slices_of_slices_are_numpys(order, data):
    stack, expected = stored().transpose(order), VALUES.transpose(order)
    for _ in range(2):
        key = data.draw(basic_indices(expected.shape, allow_newaxis=True))
        stack, expected = stack[key], expected[key]
        np.testing.assert_array_equal(np.asarray(stack), expected, strict=True)


@settings(max_examples=30)
@given(ORDERS, st.sampled_from([1, -1]), st.integers(1, 6))
def test_reductions_of_joined_parts_are_numpys(order, way, cut):
    stack = concatenated([stored()[:, :cut], stored()[:, cut:]], 1).transpose(order)[..., ::way]
    expected = VALUES.transpose(order)[..., ::way]
    np.testing.assert_array_equal(np.asarray(stack[::2, 1::3, ::-2]), expected[::2, 1::3, ::-2])
    np.testing.assert_allclose(stack.mean(axis=(1, 2)), expected.mean(axis=(1, 2)), rtol=1e-14)
    assert (stack.min(), stack[1:].max()) == (expected.min(), expected[1:].max())
    assert np.argmax(stack) == np.argmax(expected)
    assert stack.first(lambda block: block % 50 == 7) == tuple(np.argwhere(expected % 50 == 7)[0])


def test_a_variable_is_indexed_and_rearranged_as_one_in_memory(monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_BYTES", 120)
    dims = ("scan", "y", "x", "opd")
    lazy, held = (as_variable(dims, np.moveaxis(each, 1, -1)[..., ::-1], {}) for each in (stored(), VALUES))
    tree, copies = slabs.rearranged(xr.DataTree(xr.Dataset({"signal": lazy})), {"y": 1, "x": 2}, Path("slabs"))
    assert len(copies) > 10
    for copy in copies:
        pickle.loads(pickle.dumps(copy)).write()  # noqa: S301
    for variable in (lazy, tree["signal"].variable):
        for key in ({}, {"y": [4, 0, 0], "opd": slice(None, None, -2)}, {"scan": 1, "x": [1, 5], "y": slice(1, 4)}):
            xr.testing.assert_identical(variable.isel(key).compute(), held.isel(key))
        np.testing.assert_array_equal(records_at(variable, [0, 17, 89]), held.values.reshape(-1, 7)[[0, 17, 89]])
