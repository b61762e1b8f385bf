"""Stacks that stay on disk give the array that the test wrote, and the notices of a reading in memory."""

import pickle
import shutil
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr

import twin
from tests.spectrometers.shs.support import shs
from tests.spectrometers.stepped_mirror.support import mirror
from twin.io.stacks import stored
from twin.measurement.on_disk import is_on_disk

STEP = {"opd_step": "1.5 um"}
MICHELSON = {"type": "michelson", "band": ["800 cm^-1", "1200 cm^-1"], "opd_step": "1.5 um", "max_opd": "0.015 cm"}


def cube(before=100, after=100, seed=0, size=1.0):
    """(y, x, sample), in counts."""
    path, random = 1.5e-4 * np.arange(-before, after + 1), np.random.default_rng(seed)
    burst = size * np.exp(-((path / 1.2e-3) ** 2)) * np.cos(2000 * np.pi * path)
    return np.rint(20000 + random.uniform(5e3, 1e4, (18, 20, 1)) * burst + random.normal(0, 9, (18, 20, len(path))))


CUBE = cube().astype(np.uint16)
FRAMES = np.ascontiguousarray(np.moveaxis(CUBE, -1, 0))


def npy(values):
    with Path("stack").open("wb") as file:
        np.save(file, values)


def tiff(values, **options):
    tifffile.imwrite("stack", values, photometric="minisblack", **options)


def appended(values, **options):
    with tifffile.TiffWriter("stack") as file:
        for frame in values:
            file.write(frame, **options)


def hdf5(values, attrs=None, **options):
    with h5py.File("stack", "w") as file:
        file.create_dataset("scan/frames", data=values, **options).attrs.update(attrs or {})


def zarr_array(values, name=None, **options):
    zarr.create_array("stack", name=name, data=values, **({"chunks": (64, 9, 20)} | options))


WRITERS = {
    "npy": npy,
    "fortran": lambda values: npy(np.asfortranarray(values).astype(">u2")),
    "tiff": partial(tiff, byteorder=">"),
    "imagej": partial(tiff, imagej=True, truncate=True),
    "bigtiff": partial(tiff, bigtiff=True, compression="zlib", predictor=True, tile=(16, 16)),
    "pages": partial(appended, metadata=None),
    "series": partial(appended, compression="zlib"),
    "hdf5": hdf5,
    "gzip": partial(hdf5, chunks=(4, 7, 20), compression="gzip"),
    "zarr2": partial(zarr_array, zarr_format=2),
    "zarr3": partial(zarr_array, name="scan/frames", shards=(128, 18, 20)),
}


@pytest.fixture(autouse=True)
def on_disk(monkeypatch):
    monkeypatch.setattr(stored, "HELD_BYTES", 0)
    monkeypatch.setattr("twin.measurement.stack.BLOCK_BYTES", 50_000)


def outcome(path, **keys):
    with warnings.catch_warnings(action="ignore"):
        try:
            return twin.read(path, **keys)
        except twin.InputError as error:
            return str(error)


def as_in_memory(path="stack", **keys):
    """What reading on disk gives, which must be what reading in memory does: a measurement, or an error."""
    lazy = outcome(path, **keys)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "HELD_BYTES", 2**30)
        held = outcome(path, **keys)
    if isinstance(held, str):
        assert lazy == held
        return lazy
    assert not isinstance(lazy, str), lazy
    for node in lazy.subtree:
        if node.path.startswith(("/raw", "/views/")):
            assert is_on_disk(node["signal"].variable)
            assert node["signal"].dtype == held[node.path]["signal"].dtype
            assert len(pickle.dumps(node["signal"].variable)) < 0.1 * node["signal"].nbytes
    sent = pickle.loads(pickle.dumps(lazy)).compute()  # noqa: S301
    xr.testing.assert_identical(sent, held)
    return sent


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_what_was_written(name):
    WRITERS[name](CUBE if name in ("fortran", "imagej", "hdf5") else FRAMES)
    np.testing.assert_array_equal(as_in_memory(**STEP)["raw/signal"], CUBE, strict=True)


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_group_of_xarray_states_its_path_and_packing(version):
    path = ("opd", -1.5 * np.arange(-100, 101), {"units": "um"})
    data = xr.Dataset({"signal": (("x", "opd", "y"), CUBE.transpose(1, 2, 0) / 4)}, {"opd": path})
    packing = {"dtype": "u2", "scale_factor": 0.25, "_FillValue": 65535}
    data.to_zarr("stack", zarr_format=version, consolidated=False, encoding={"signal": packing})
    raw = as_in_memory()["raw"]
    np.testing.assert_array_equal(raw["signal"], CUBE[..., ::-1] / 4)
    np.testing.assert_allclose(raw["opd"], 1.5e-4 * np.arange(-100, 101), atol=1e-15)
    data["signal"][3, 50, 2] = np.nan
    data.to_zarr("stack", mode="w", zarr_format=version, consolidated=False, encoding={"signal": {"_FillValue": -5.0}})
    assert "sample at (2, 3, 50), counted from 0, is not finite" in as_in_memory()


@pytest.mark.parametrize(
    ("place", "number", "said"),
    [
        ((150, 4, 5), -9999, "-9999 at (150, 4, 5)"),
        (160, 0, "Frame 160, counted from 0, is 0 all over"),
        ((slice(120, 122), 17, slice(2, 4)), np.inf, "sample at (17, 2, 120), counted from 0, is not finite"),
    ],
)
def test_faults_are_found_as_in_memory(place, number, said):
    frames = FRAMES.astype(np.float32)
    frames[place] = number
    hdf5(frames, chunks=(1, 18, 20))
    found = as_in_memory(**STEP)
    assert said in (found if isinstance(found, str) else found.attrs["warnings"])


def test_single_sided_scans_of_both_directions_and_their_views():
    scene, hot, cold = (np.array([cube(20, 100, n, size)] * 2, np.int16) for n, size in enumerate((0.5, 1, 0.2)))
    for name, scans in {"hot": hot, "cold": cold, "stack": scene}.items():
        tifffile.imwrite(name, np.moveaxis([scans[0], scans[1, ..., ::-1]], -1, 1), photometric="minisblack")
    own = MICHELSON | {"short_side": "0.003 cm", "direction": "both", "focal_plane": {"rows": 18, "columns": 20}}
    keys = {"instrument": own, "schedule": ["hot", "cold", "scene", "cold"], "dwell": "9 s"}
    found = as_in_memory(views={"hot": "hot", "cold": ["cold", "cold"]}, **keys)
    np.testing.assert_array_equal(found["raw/signal"], scene)
    np.testing.assert_array_equal(found["views/cold/signal"], [*cold, *cold])
    assert as_in_memory(instrument=own, series=True)["raw/signal"].dims[:2] == ("scan", "time")


def test_a_file_that_changes_or_lacks_a_chunk_is_noticed():
    zarr_array(FRAMES)
    shutil.rmtree("stack/c/3")
    assert "stack lacks 2 of the 8 chunks" in outcome("stack", **STEP).attrs["warnings"]
    shutil.rmtree("stack")
    npy(FRAMES)
    measurement = twin.read("stack", **STEP)
    npy(FRAMES[1:])
    with pytest.raises(twin.InputError, match="has changed since it was opened"):
        twin.process(measurement)


def test_no_frame_is_decoded_once_for_each_tile(monkeypatch):
    tiff(FRAMES, compression="zlib")
    measurement, decoded = twin.read("stack", **STEP), []

    def asarray(page, own=tifffile.TiffPage.asarray, **options):
        decoded.append(page.offset)
        return own(page, **options)

    monkeypatch.setattr(tifffile.TiffPage, "asarray", asarray)
    monkeypatch.setattr("twin.studies.cubes.slabs.SLAB_BYTES", 40_000)
    result = twin.process_chunked(measurement, "out", metrics=[], tile_pixels=40, report=False)
    assert len(decoded) <= 3 * len(FRAMES)  # for 9 tiles: one pixel is planned, nine are hashed, and all are copied
    np.testing.assert_array_equal(result["raw"]["signal"], CUBE, strict=True)
    expected = twin.process(twin.from_arrays(CUBE, **STEP))["spectrum"]
    np.testing.assert_allclose(result["default"]["spectrum"], expected, rtol=0, atol=1e-9 * float(expected.max()))


@pytest.mark.filterwarnings("ignore::twin.TwinWarning")
@pytest.mark.parametrize("scenario", [mirror(), shs(rows=8, scans=6)], ids=["stepped_mirror", "shs"])
def test_frames_of_other_types_are_processed_in_chunks(scenario):
    frames = twin.simulate(scenario)["raw/signal"].values.squeeze()
    tiff(frames, compression="zlib")
    measurement = twin.read("stack", instrument=scenario["instrument"])
    assert is_on_disk(measurement["raw/signal"].variable)
    result = twin.process_chunked(measurement, "out", metrics=[], tile_pixels=6, report=False)
    np.testing.assert_array_equal(result["raw"]["signal"].squeeze(), frames)
    expected = twin.process(measurement)["spectrum"]
    np.testing.assert_allclose(result["default"]["spectrum"], expected, rtol=0, atol=1e-7 * float(expected.max()))
