"""Several scans in one file: which are averaged, which are kept apart, and how users choose."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr

import twin
from tests.io.table_files import GIVEN, burst, gains, hdf5, outcome, spectra_of, workbook, write
from tests.io.vendor_files import interferogram, spc
from twin.io.scans.concatenated import bursts

OPD, SIGNAL = burst(noise=1e-4)
FADING = np.array([1, 0.8, 0.5, 0.2])


def in_every_format(scans):
    np.save("scans.npy", scans)
    scipy.io.savemat("scans.mat", {"scans": scans.T})
    rows = workbook("scans.xlsx", Sheet1=scans.T.tolist())
    return ["scans.npy", "scans.mat", rows, write("scans.csv", scans), hdf5("scans.h5", scans=scans)]


def test_unlike_scans_are_kept_apart_in_every_format():
    for name in in_every_format(FADING[:, None] * SIGNAL):
        with pytest.warns(twin.TwinWarning, match=r"not alike.*--series"):
            spectra = spectra_of(name, **GIVEN)
        assert spectra["spectrum"].dims == ("time", "wavenumber")
        assert gains(spectra) == pytest.approx(FADING, rel=0.01)
        assert gains(spectra_of(name, series=False, **GIVEN)) == pytest.approx(FADING.mean(), rel=0.01)
        assert gains(spectra_of(name, series=True, columns="2,4", **GIVEN)) == pytest.approx([0.8, 0.2], rel=0.01)


def test_subfiles_are_chosen_like_columns():
    Path("a.spc").write_bytes(spc(FADING[:, None] * interferogram()))
    with pytest.warns(twin.TwinWarning, match="not alike"):
        assert twin.read("a.spc")["raw"].sizes["time"] == 4
    ratio = spectra_of("a.spc", columns={"background": 1}, series=True)["transmittance"].interp(wavenumber=2000)
    assert ratio.values == pytest.approx(FADING[1:], rel=1e-4)


def test_a_band_that_grows_is_seen_though_the_sizes_are_alike():
    hole = burst(centre=2100, width=40)[1] * 40 / 300
    with pytest.warns(twin.TwinWarning, match="not alike"):
        twin.read(write("t.csv", [SIGNAL, SIGNAL - 0.3 * hole, SIGNAL - 0.6 * hole]), **GIVEN)


def test_scans_of_one_scene_are_averaged_without_a_word(trials=60):
    """They differ in noise (white, red and strong), ZPD, phase, baseline, a spike, and by 2 % in size."""
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        size, count, noise = int(2 ** rng.uniform(7, 13)), rng.integers(2, 12), 10 ** rng.uniform(-6, -0.5)
        shape = {"centre": rng.uniform(1000, 4000), "width": rng.choice([0, 20, 300]), "noise": noise}
        zpd = size * rng.choice([0.2, 0.5]) + rng.uniform(-3, 3, count)
        scans = np.array([burst(size, at, phase=rng.uniform(-3, 3), seed=rng, **shape)[1] for at in zpd])
        scans = scans * rng.uniform(0.98, 1.02, (count, 1)) + rng.normal(5, 0.1, (count, 1))
        scans += rng.choice([0, 0.02]) * rng.standard_normal((count, size)).cumsum(axis=1) / np.sqrt(size)
        scans[0, size - 9] += 0.5 * (shape["width"] == 300 and noise < 0.01)
        np.save("scans.npy", scans)
        measurement, said = outcome("scans.npy", axes="scan,path", **GIVEN)
        assert (measurement["raw"].sizes.get("scan"), said) == (count, ""), seed


def test_a_background_is_never_averaged_in_and_the_remedy_gives_the_ratio(cli):
    write("t.csv", (OPD, 0.97 * SIGNAL, SIGNAL), "opd (cm),Sample (V),Empty cell (V)")
    status, _, error = cli("process", "t.csv", "-o", "out")
    assert status == 2
    remedy = re.search(r"(--column.*)\.", " ".join(error.split()))[1]
    assert cli("process", "t.csv", "-o", "out", *remedy.split())[0] == 0
    assert twin.open_result("out")["default"]["transmittance"].interp(wavenumber=2000) == pytest.approx(0.97)


def test_other_signals_are_never_averaged_in():
    laser, warmth = np.cos(2 * np.pi * 3300 * OPD), 296 + np.random.default_rng(0).normal(0, 0.01, len(OPD))
    write("t.csv", (OPD, SIGNAL, laser, warmth), "opd (cm),MCT (V),diode (V),T (K)")
    with pytest.raises(twin.InputError, match=r"(?s)not averaged.*--column MCT"):
        twin.read("t.csv")
    for columns in ("MCT", "mct (v)", 2, [2], range(2, 3)):
        assert gains(spectra_of("t.csv", columns=columns)) == pytest.approx(1, rel=0.01)
    for columns, cause in ((1, "is an axis"), (5, "from 1 to 4"), ("MTC", "Did you mean"), ([], "names no columns")):
        with pytest.raises(twin.InputError, match=cause):
            twin.read("t.csv", columns=columns)


def test_columns_in_other_units_are_converted():
    write("t.csv", (OPD, SIGNAL, 1e3 * SIGNAL), "opd (cm),scan 1 (V),scan 2 (mV)")
    assert gains(spectra_of("t.csv")) == pytest.approx(1, rel=0.01)


def test_what_is_left_out_or_could_be_miscounted_is_said():
    with pytest.warns(twin.TwinWarning, match="Column 'gain' is constant"):
        twin.read(write("a.csv", (OPD, SIGNAL, 0 * OPD + 4), "opd (cm),signal,gain"))
    with pytest.warns(twin.TwinWarning, match="counted from 1, so 1 is the one titled '0'"):
        twin.read(write("b.csv", (SIGNAL, SIGNAL, SIGNAL), "0,1,2"), columns=1, **GIVEN)
    Path("c.csv").write_text("".join(f"ok,{value},{2 * value}\n" for value in SIGNAL))
    with pytest.warns(twin.TwinWarning, match="Only columns of numbers are counted"):
        twin.read("c.csv", columns=2, **GIVEN)


def test_the_command_line_python_and_yaml_agree(cli):
    write("t.csv", (*(FADING[:, None] * SIGNAL), 2 * SIGNAL), "a,b,c,d,lamp")
    Path("t.yaml").write_text("file: t.csv\nopd_step: 1 um\ncolumns: {scene: 1-4, background: lamp}\nseries: true\n")
    assert cli("process", "t.csv", "--opd-step", "1 um", "--column", "background=lamp", "--series", "-o", "a")[0] == 0
    described = twin.read("t.yaml")
    assert [Path(name).name for name in json.loads(described.attrs["input_hashes"])] == ["t.csv", "t.yaml"]
    python = spectra_of("t.csv", columns={"scene": list("abcd"), "background": 5}, series=True, **GIVEN)
    assert python["transmittance"].interp(wavenumber=2000).values == pytest.approx(FADING / 2)
    for other in (twin.open_result("a")["default"], twin.process(described), spectra_of("a")):
        xr.testing.assert_allclose(other["transmittance"], python["transmittance"])
    assert Path("a/default.csv").read_text().partition("\n")[0].count("transmittance") == 4
    assert gains(spectra_of("a", series=False)) == pytest.approx(FADING.mean(), rel=0.01)


def test_a_fit_takes_the_same_options(cli):
    scans = [size * burst(noise=1e-3, seed=seed)[1] for seed, size in enumerate((1, 1, 0.3))]
    write("t.csv", (OPD, *scans), "opd (cm),1st,2nd,3rd")
    assert "--column" in cli("fit", "t.csv")[2]
    assert cli("fit", "t.csv", "--column", "2-3")[0] == 0


def test_a_view_in_its_own_file_takes_the_scenes_choice_where_it_can():
    write("a.csv", (OPD, 9 * SIGNAL, SIGNAL), "opd (cm),InSb,MCT")
    write("b.csv", (OPD, 7 * SIGNAL, 2 * SIGNAL), "opd (cm),InSb,MCT")
    write("c.csv", (OPD, 2 * SIGNAL), "opd (cm),signal")
    Path("b.yaml").write_text("file: b.csv\ncolumns: 3")
    for view in ("b.csv", "c.csv", "b.yaml"):
        spectra = spectra_of("a.csv", columns="MCT", views={"background": view})
        assert spectra["transmittance"].interp(wavenumber=2000) == pytest.approx(0.5)
    with pytest.raises(twin.InputError, match=r"not alike.*cannot serve as a reference"):
        twin.read("c.csv", views={"background": write("d.csv", (OPD, SIGNAL, 2 * SIGNAL), "opd (cm),s1,s2")})


def test_columns_as_hot_and_cold_give_radiance():
    scenario = {
        "instrument": {
            "type": "michelson",
            "band": ["700 cm^-1", "1400 cm^-1"],
            "max_opd": "0.05 cm",
            "opd_step": "2 um",
        },
        "source": [{"blackbody": {"temperature": "310 K"}}],
        "views": {name: [{"blackbody": {"temperature": t}}] for name, t in (("hot", "350 K"), ("cold", "280 K"))},
    }
    made = twin.simulate(scenario)
    scene, hot, cold = (made[name]["signal"].values[0] for name in ("raw", "views/hot", "views/cold"))
    write("t.csv", (scene, scene, hot, cold), "sky 1,sky 2,h,c")
    measurement = twin.read("t.csv", opd_step="2 um", columns={"hot": "h", "cold": "c"}, series=True)
    spectra = twin.process(measurement, overrides={"calibrate.hot": "350 K", "calibrate.cold": "280 K"})
    planck = 1.191043e-8 * 1000**3 / np.expm1(1.438777 * 1000 / 310)
    assert spectra["spectrum"].interp(wavenumber=1000).values == pytest.approx([planck] * 2, rel=2e-3)


def test_the_laser_among_the_columns_of_an_oscilloscope():
    time = np.arange(20_000)
    path = 4e-6 * (time - 10_000 + 40 * np.sin(time / 900))
    signal = np.exp(-2 * (np.pi * 300 * path) ** 2) * np.cos(2 * np.pi * 2000 * path)
    write("t.csv", (time, np.cos(2 * np.pi * 15798 * path), np.sin(time / 7.3), signal), "TIME,CH1,CH2,CH3")
    spectra = spectra_of("t.csv", columns={"scene": "CH3", "laser": "CH1"}, laser="15798 cm^-1")
    assert gains(spectra) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("zpd", "ways"),
    [(512, (1, -1)), (130, (1, -1)), (130, (-1, 1)), (130, (1, 1)), (130, (1, -1, 1, -1)), (512, (1,) * 3)],
)
@pytest.mark.parametrize("form", ["t.dpt", "t.npy", "t.spc"])
def test_scans_that_follow_each_other_in_one_column(zpd, ways, form):
    column = np.concatenate([burst(zpd=zpd + n, phase=n, noise=1e-3, seed=n)[1][::way] for n, way in enumerate(ways)])
    write("t.dpt", (np.arange(len(column)), column))
    np.save("t.npy", column + 3)
    Path("t.spc").write_bytes(spc(column, last=5000))
    with pytest.warns(twin.TwinWarning, match=f"cut into {len(ways)} scans"):
        found = spectra_of(form, **GIVEN)
    assert gains(found) == pytest.approx(1, rel=0.01)
    xr.testing.assert_equal(found, spectra_of(form, scans=len(ways), **GIVEN))
    assert twin.read(form, scans=1, **GIVEN)["raw"].sizes["opd"] == len(column)


@pytest.mark.parametrize("name", ["vertex80v.0", "tango_nir.001", "invenio_soil.0", "em27_sun.0975"])
def test_a_real_block_exported_as_one_column(data, name):
    from brukeropus import read_opus

    path = data / "measured/opus" / name
    raw = twin.read(path)["raw"].to_dataset().isel(channel=0, missing_dims="ignore")
    with pytest.warns(twin.TwinWarning, match="forward and backward"):
        found = twin.read(write("t.dpt", [read_opus(str(path)).igsm.y]), **GIVEN)["raw"]["signal"]
    assert np.allclose(found, raw["signal"], rtol=1e-6)


def test_two_faint_bursts_are_found_and_noise_has_none():
    for seed in range(20):
        faint = [burst(4000, noise=0.07, seed=2 * seed + n)[1] for n in range(2)]
        assert bursts(np.concatenate(faint)) == pytest.approx([2000, 6000], abs=10)
        assert not bursts(np.random.default_rng(seed).standard_normal(8000)).size


def test_a_series_of_forward_and_backward_scans():
    write("t.csv", FADING[:, None] * np.r_[SIGNAL, SIGNAL[::-1]])
    measurement = twin.read("t.csv", scans=2, series=True, **GIVEN)
    assert dict(measurement["raw"]["signal"].sizes) == {"scan": 2, "time": 4, "opd": 1024}
    twin.evaluate(measurement).save("out")
    assert gains(twin.open_result("out")["default"]) == pytest.approx(FADING, rel=0.01)
    assert gains(spectra_of("out", series=False)) == pytest.approx(FADING.mean(), rel=0.01)


def test_a_backward_scan_in_a_column_of_its_own():
    signal = burst(zpd=100, noise=1e-4)[1]
    with pytest.warns(twin.TwinWarning, match="Scan 2 .* backward"):
        assert gains(spectra_of(write("t.csv", (signal, signal[::-1])), **GIVEN)) == pytest.approx(1, rel=0.01)


def test_bursts_that_fit_no_equal_scans_are_named():
    with pytest.warns(twin.TwinWarning, match="2 centre bursts, at the samples 513, 1225"):
        twin.read(write("t.txt", [np.concatenate([SIGNAL, burst(600, 200)[1]])]), **GIVEN)


@pytest.mark.parametrize("way", [1, -1])
def test_an_axis_that_starts_again_or_turns_back(way):
    opd, signal = burst(zpd=150, noise=1e-4)
    write("t.csv", (np.r_[opd, opd[::way]], np.r_[signal, signal[::way]], np.repeat([1, 2], 1024)), "opd (cm),I,run")
    measurement = twin.read("t.csv")
    assert measurement["raw"]["direction"].values.tolist() == [1, way]
    assert gains(twin.process(measurement)) == pytest.approx(1, rel=0.01)
    for header, options in (("opd (cm),I", {}), ("", GIVEN)):
        write("cut.csv", (np.r_[opd, opd[::way][:-99]], np.r_[signal, signal[::way][:-99]]), header)
        with pytest.raises(twin.InputError, match=r"stops rising in .*row 1025"):
            twin.read("cut.csv", **options)


def near_field(runs=2, columns=1):
    titles = ["Row", "Column", "Run", "Depth", "Z", "M", *(f"O{n}{part}" for n in range(4) for part in "AP")]
    rows = []
    for column, run in np.ndindex(columns, runs):
        fields = [(5 + (column + 1) * SIGNAL / (n + 1)) * np.exp(0.4j * n) for n in range(4)]
        index = [0 * OPD, 0 * OPD + column, 0 * OPD + run, np.arange(len(OPD)), 8e-7 + 1e-10 * SIGNAL, 4e-4 + OPD / 200]
        rows.append(np.column_stack(index + [part(field) for field in fields for part in (np.abs, np.angle)]))
    header = "# www.neaspec.com\n# Scan:\t \tFourier Scan\n# Rotation:\t[°]\t0\t \t \n" + "  \t".join(titles) + "\t"
    np.savetxt("nea.txt", np.vstack(rows), "%.8g", "\t", "\t\n", header, comments="", encoding="utf-8")
    return "nea.txt"


def test_a_near_field_microscopes_export():
    with pytest.raises(twin.InputError, match=r"(?s)not averaged.*--column O2"):
        twin.read(near_field(), **GIVEN)
    with pytest.raises(twin.InputError, match="'1 um'"):
        twin.read("nea.txt", columns="O2")
    for channel in ("O2", "O2A"):
        assert gains(spectra_of("nea.txt", columns=channel, **GIVEN)) == pytest.approx(1 / 3, rel=0.01)
    assert gains(spectra_of(near_field(columns=2), columns="O1", **GIVEN))[0] == pytest.approx([0.5, 1], rel=0.01)
    lines = Path("nea.txt").read_text("utf-8").split("\n")
    Path("cut.txt").write_text("\n".join(lines[:500] + lines[501:]), "utf-8")
    with pytest.raises(twin.InputError, match="line 501"):
        twin.read("cut.txt", columns="O2", **GIVEN)
    Path("bare.txt").write_text("\n".join(lines[3:]), "utf-8")
    with pytest.raises(twin.InputError, match="not averaged"):
        twin.read("bare.txt", **GIVEN)
