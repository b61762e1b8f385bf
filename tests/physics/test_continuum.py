"""Water's continuum, in the layer `gas`."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import twin
from tests.benchmarks.sky_references import continuum_ratio, mt_ckd
from tests.support import blackbody
from twin.core import collecting

pytestmark = pytest.mark.filterwarnings("ignore::twin.TwinWarning")

AIR = {"molecule": "H2O", "fraction": 0.00990098, "length": "1 km", "temperature": "300 K", "pressure": "1013 hPa"}
COLUMN = 0.00990098 * 101300 / (1.380649e-23 * 300) / 10  # per cm²


def depth(wavenumber, **keys):
    return twin.gas_spectrum(wavenumber, AIR | keys)["optical_depth"].values


def test_mt_ckds_example(data):
    twin.line_list("H2O").between(1500, 1510).write("far.par")
    with xr.open_dataset(mt_ckd(data).with_name("mt_ckd_h2o_output.nc"), engine="scipy") as example:
        ours = depth(example["wavenumbers"].values, lines="far.par", continuum=mt_ckd(data)) / COLUMN
        assert np.abs(ours / (example["self_absorption"] + example["frgn_absorption"]) - 1).max() < 1e-6


def test_under_mt_ckd_a_line_loses_its_value_at_the_cut():
    nodes, one = np.arange(0.0, 3000, 10), twin.line_list("H2O").between(1500, 1510)
    one[one.intensity == one.intensity.max()].write("one.par")
    stored = dict.fromkeys(["self_absco_ref", "for_absco_ref", "self_texp"], ("wavenumbers", 0 * nodes))
    xr.Dataset(stored | {"ref_press": 1013, "ref_temp": 296}, {"wavenumbers": nodes}).to_netcdf(
        "0.nc", engine="h5netcdf"
    )
    grid = one.wavenumber[one.intensity.argmax()] + np.array([-30, -5, 0.5, 24.999, 30])
    plain = depth(grid, lines="one.par")
    assert depth(grid, lines="one.par", continuum="0.nc") == pytest.approx(
        (plain - plain[3]).clip(0), abs=1e-3 * plain[3]
    )


def test_the_builtin_formula():
    # In LOWTRAN's units, for a gram of water: (4.18 + 5578·exp(−0.00787σ)) cm²/atm at 296 K.
    grid, atm = np.array([500.0, 900, 1200]), 1013 / 1013.25 * (0.00990098 + 0.002 * (1 - 0.00990098))
    published = (4.18 + 5578 * np.exp(-7.87e-3 * grid)) * np.exp(6.08 * (296 / 300 - 1)) * atm * COLUMN * 2.9915e-23
    assert depth(grid, continuum="builtin") - depth(grid) == pytest.approx(published, rel=2e-3)
    assert depth([2500.0], continuum="builtin") == depth([2500.0])


def test_the_builtin_formula_is_as_far_from_mt_ckd_as_the_manual_says(data):
    ratio = continuum_ratio(data, [400, 600, 800, 900, 1000, 1100, 1250], 288, 1, 0.008)
    assert ratio == pytest.approx([0.66, 0.96, 1.16, 1.18, 1.48, 1.81, 0.61], abs=0.005)


def test_a_file_that_is_not_mt_ckd_is_refused():
    Path("text.nc").write_text("1,2\n3,4")
    xr.Dataset({"wavenumbers": np.arange(5.0)}).to_netcdf("other.nc", engine="h5netcdf")
    for name, words in (("text.nc", "not a netCDF file"), ("other.nc", "lacks MT_CKD's variable `self_absco_ref`")):
        with pytest.raises(twin.InputError, match=words):
            depth([900.0], continuum=name)


def test_a_sky_of_thin_layers_without_it_gets_one_warning():
    def said(*layers):
        with collecting() as warnings:
            twin.source_spectrum([890, 910], layers)
        return [text for text in warnings if "continuum" in text]

    thin = AIR | {"length": "20 m"}
    assert len(said(*[{"gas": thin}] * 30)) == len(said(blackbody(900), *[{"gas": thin}] * 30)) == 1
    assert not said(*[{"gas": thin | {"continuum": "builtin"}}] * 30) and not said(blackbody(900), {"gas": thin})


def test_a_velocity_shifts_the_lines():
    grid = np.linspace(1500, 1510, 41)
    assert depth(grid * (1 - 1e-5), velocity="2997.92458 m/s") == pytest.approx(depth(grid), rel=1e-4)
