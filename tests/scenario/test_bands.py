import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import twin

LW, SW = ["700 cm^-1", "1100 cm^-1"], ["2100 cm^-1", "2500 cm^-1"]


def sounder(effects=None, lw=None, sw=None, **keys):
    bands = {"lw": {"band": LW, **(lw or {})}, "sw": {"band": SW, **(sw or {})}}
    instrument = {"type": "michelson", "max_opd": "0.1 cm", "opd_step": "1.5 um", "effects": effects, "bands": bands}
    source = [{"blackbody": {"temperature": "900 K"}}]
    return {"instrument": instrument, "source": source, "metrics": ["spectral_error"], **keys}


def alone(band, effects=None, **keys):
    whole = sounder(effects, **keys)
    del whole["instrument"]["bands"]
    whole["instrument"]["band"] = band
    return whole


def noise_of(scenario):
    noisy, clean = (twin.simulate(scenario, {"acquisition.noise": noise}) for noise in (True, False))
    return {band: (noisy[f"raw/{band}/signal"] - clean[f"raw/{band}/signal"]).values.ravel() for band in ("lw", "sw")}


def test_each_band_is_the_instrument_with_its_own_keys():
    shared, own = {"laser_error": {"error": "50 ppm"}}, {"electronic_delay": {"delay": "3 us"}}
    result = twin.run(sounder(shared, sw={"effects": own}))
    assert list(result) == list(result.metrics) == ["default/lw", "default/sw"]
    for band, plain in (("lw", alone(LW, shared)), ("sw", alone(SW, shared | own))):
        expected = twin.run(plain)
        assert np.array_equal(result[f"raw/{band}"]["signal"], expected["raw"]["signal"])
        assert np.array_equal(result[f"default/{band}"]["spectrum"], expected["default"]["spectrum"])
        assert result.bands[band].metrics == expected.metrics
    with pytest.raises(KeyError, match="default/lw, default/sw"):
        result["default"]


def test_bands_share_the_mirror_and_not_the_detector():
    noise = noise_of(sounder({"white_noise": {"snr": 100}}, sw={"effects": {"white_noise": {"snr": 1000}}}))
    assert abs(np.corrcoef(noise["lw"], noise["sw"])[0, 1]) < 4 / np.sqrt(len(noise["lw"]))
    moving = {"sampling_jitter": {"rms": "5 nm"}, "zpd_drift": {"jitter": "1 um"}}
    truth = twin.by_band(twin.simulate(sounder(moving, acquisition={"scans": 3})))
    paths = [twin.models.truth.Truth.of(band).views["scene"] for band in truth.values()]
    assert np.ptp(paths[0].zpd) > 1e-5
    assert np.array_equal(paths[0].zpd, paths[1].zpd)
    assert np.array_equal(paths[0].path, paths[1].path)


def test_each_band_has_its_own_pixels():
    scenario = sounder({"pixel_response": {"gain": 0.1}})
    scenario["instrument"]["focal_plane"] = {"rows": 3, "columns": 3}
    raw = twin.simulate(scenario)["raw"]
    gains = [(level := raw[band]["signal"].mean("opd").values.ravel()) / level.mean() for band in ("lw", "sw")]
    assert np.abs(gains[0] - gains[1]).max() > 0.05


def test_one_band_alone_and_the_stored_scenarios_give_the_same_samples():
    scenario = sounder({"white_noise": {"snr": 100}}, sw={"effects": {"white_noise": {"snr": 300}}})
    whole = twin.simulate(scenario)
    stored = [yaml.safe_load(tree.attrs["scenario"]) for tree in (whole, twin.by_band(whole)["sw"])]
    assert stored[0]["instrument"]["max_opd"] == "0.1 cm"
    assert np.array_equal(twin.simulate(stored[0])["raw/sw/signal"], whole["raw/sw/signal"])
    band = twin.load(scenario).of_band("sw")
    for same in (twin.simulate(stored[1]), twin.simulate(scenario, {"instrument.band_name": "sw"})):
        assert np.array_equal(same["raw/signal"], whole["raw/sw/signal"])
    assert np.array_equal(twin.simulate(band, {"name": "again"})["raw/signal"], whole["raw/sw/signal"])
    assert not twin.load(band, {"instrument.effects.white_noise": False}).instrument.active_effects()


def test_a_band_has_its_own_pipeline_and_overrides_reach_each():
    own = ["remove_baseline", {"apodize": {"window": "boxcar"}}, "transform"]
    scenario = sounder(sw={"pipeline": own})

    def windows(**overrides):
        return [spectra.attrs["window"] for spectra in twin.run(scenario, overrides).spectra.values()]

    usual = twin.run(alone(LW))["default"].attrs["window"]
    assert windows() == [usual, "boxcar"]
    assert windows(**{"pipelines.default.apodize.window": "triangle"}) == ["triangle", "triangle"]
    assert windows(**{"pipelines.default/lw.apodize.window": "triangle"}) == ["triangle", "boxcar"]


@pytest.mark.parametrize("prefix", ["sw", "default/sw", "sw.default", "default.sw"])
def test_a_requirement_may_start_with_a_band(prefix):
    limits = {"spectral_error.rms": {"max": 0.5}, f"{prefix}.spectral_error.max": {"max": 1e-30}}
    result = twin.run(sounder(requirements=limits))
    judged = [(each["pipeline"], each["name"], each["passed"]) for each in result.requirements]
    assert sorted(judged) == [
        ("default/lw", "spectral_error.rms", True),
        ("default/sw", "spectral_error.max", False),
        ("default/sw", "spectral_error.rms", True),
    ]
    assert result.bands["lw"].passed
    assert not result.passed
    assert twin.run(sounder(requirements=limits), {"instrument.band_name": "lw"}).passed


def test_light_for_one_band_is_no_fault_in_the_others_and_a_warning_names_its_band():
    lines = [{"laser": {"center": "900 cm^-1"}}, {"gas": {"molecule": "CO", "length": "1 cm", "fraction": "1 ppm"}}]
    scenario = sounder()
    twin.load(scenario | {"source": scenario["source"] + lines})
    with pytest.warns(twin.TwinWarning, match="Band sw: speed_ripple"):
        twin.load(sounder(sw={"effects": {"speed_ripple": {"amplitude": 0.01, "frequency": "1 MHz"}}}))


def test_the_files_and_their_reprocessing(tmp_path, cli):
    result = twin.run(sounder(views={"background": [{"blackbody": {"temperature": "1000 K"}}]}))
    result.save(tmp_path / "a", jcamp=True)
    assert {"default.lw.csv", "default.sw.csv", "default.sw.jdx"} <= {file.name for file in (tmp_path / "a").iterdir()}
    assert list(json.loads((tmp_path / "a/metrics.json").read_text())["pipelines"]) == ["default/lw", "default/sw"]
    xr.testing.assert_equal(twin.open_result(tmp_path / "a")["default/sw"], result["default/sw"])
    assert cli("process", tmp_path / "a", "-o", tmp_path / "b")[0] == 0
    again = twin.open_result(tmp_path / "b")
    assert np.allclose(again["default/lw"]["transmittance"], result["default/lw"]["transmittance"])
    assert np.allclose(twin.process(result.measurement)["sw"]["spectrum"], result["default/sw"]["spectrum"])


def test_a_sweep_scores_each_band(tmp_path):
    grid = {"instrument.bands.sw.effects.white_noise.snr": [100, 1000]}
    found = twin.sweep(sounder({"white_noise": {"snr": 100}}, sweep={"grid": grid}), workers=0)
    error = found["spectral_error_rms"]
    assert list(error["pipeline"].values) == ["default/lw", "default/sw"]
    assert np.ptp(error.sel(pipeline="default/lw").values) == 0
    assert np.divide(*error.sel(pipeline="default/sw").values) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"instrument.bands.sw.opd_stp": "1 um"}, r"instrument.bands.sw.opd_stp: unknown key"),
        ({"instrument.max_opd": "3 K"}, r"instrument.max_opd: "),
        ({"instrument.bands.sw.band": ["3000 cm^-1", "4000 cm^-1"]}, "in the band sw, the band .* is aliased"),
        ({"instrument.bands.sw.band": None}, "bands.sw"),
        ({"instrument.bands.sw.speed": "3 cm/s"}, "share one mirror"),
        ({"instrument.bands.sw.direction": "both"}, "different directions"),
        ({"instrument.bands.sw.type": "shs"}, "belongs to the whole instrument"),
        ({"instrument.bands": {"lw": False}}, "there are 0 bands"),
        ({"instrument.bands": {"default": {"band": LW}}}, "a pipeline has this name too"),
        ({"instrument.band_name": "ww"}, "there is no band 'ww'"),
        ({"instrument.band": LW}, "every band has its own value"),
        ({"requirements": {"mw.snr.spectrum": {"min": 1}}}, "no pipeline or band 'mw'"),
    ],
)
def test_bad_bands_are_refused(overrides, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(sounder(), overrides)


def test_a_key_of_another_type_is_named_as_such():
    with pytest.raises(twin.InputError, match="Only the type michelson has it"):
        twin.load("shs_o2a", {"instrument.decimation": 4})


def test_a_band_that_is_left_out_keeps_its_channel(own_plugins):
    path = np.arange(-200, 201) * 1e-4
    channels = np.array([np.exp(-((path / 1e-3) ** 2)) * np.cos(2 * np.pi * at * path) for at in (1000, 2500)])
    view = twin.interferograms(channels[:, None], ["channel", "scan"], path, units="V", band=(0, 5000), max_opd=0.02)

    @twin.register("two_channels")
    class TwoChannels(twin.Reader):
        @classmethod
        def recognises(cls, head):
            return head == b"two"

        def read(self, path):
            return twin.measurement_tree(view.copy(), None)

        def describe(self, path):
            return {}

    Path("file").write_bytes(b"two")
    bands = {"lw": {"band": ["500 cm^-1", "1500 cm^-1"]}, "sw": {"band": ["2000 cm^-1", "3000 cm^-1"]}}
    instrument = {"type": "michelson", "max_opd": "0.02 cm", "opd_step": "1 um", "bands": bands}
    for channel, (kept, other) in enumerate([("lw", "sw"), ("sw", "lw")]):
        found = twin.read("file", instrument=instrument, overrides={f"instrument.bands.{other}": False})
        np.testing.assert_array_equal(found[f"raw/{kept}/signal"], channels[channel, None])
    with pytest.raises(twin.InputError, match="2 channels, and the instrument has the band sw"):
        twin.read("file", instrument=instrument | {"bands": {"sw": bands["sw"]}})
