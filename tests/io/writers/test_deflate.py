"""The compression of result.nc loses nothing, for HDF5's own filters and for zlib."""

import zlib

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis.extra import numpy as arrays

from twin.io.result_file import write_tree
from twin.io.writers.deflate import deflated
from twin.io.writers.result_folder import spectrum_csv


@given(arrays.arrays(arrays.floating_dtypes() | arrays.integer_dtypes(), arrays.array_shapes()))
def test_zlib_reads_the_planes_of_bytes(values):
    plain = values.tobytes()
    assert zlib.decompress(deflated(values)) == b"".join(plain[n :: values.itemsize] for n in range(values.itemsize))


@pytest.mark.parametrize("label", [1, "text"])
def test_arrays_of_several_chunks_come_back_bit_for_bit(tmp_path, label):
    noise = np.random.default_rng(0).normal(size=(3, 150_001))
    noise[1, 7] = np.nan
    variables = {"noise": (("a", "b"), noise), "turned": (("b", "a"), noise.T.astype("f4")), "label": label}
    data = xr.Dataset(variables, {"b": np.arange(150_001)})
    write_tree(xr.DataTree.from_dict({"/": data, "inner/most": data}), tmp_path / "a.nc")
    with xr.open_datatree(tmp_path / "a.nc") as stored:
        assert stored.to_dataset().identical(data)
        assert stored["inner/most"].to_dataset().identical(data)
    with h5py.File(tmp_path / "a.nc") as file:
        assert file["b"].id.get_storage_size() < 0.05 * data["b"].nbytes


@given(arrays.arrays(float, 5))
def test_a_csv_holds_each_number_exactly(values):
    spectra = xr.Dataset({"spectrum": ("wavenumber", values, {"units": "1"})}, {"wavenumber": np.arange(1.0, 6)})
    cells = [line.split(",")[1] for line in spectrum_csv(spectra).splitlines()[1:]]
    assert np.array_equal([float(cell or "nan") for cell in cells], values, equal_nan=True)
    assert [not cell for cell in cells] == np.isnan(values).tolist()
