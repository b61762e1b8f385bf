"""The verdict, the sentences and the short table."""

import base64
import html
import re
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.support import GLOBAR, MERTZ, PLAIN, blackbody, laser, scenario, value
from twin.io.yaml import dump_yaml

PHASE = {"phase_error": {"polynomial": [0.5]}}
ERROR = {"metrics": ["spectral_error"]}


def row(text, label):
    """The numbers in a row of the short table."""
    (line,) = (line.strip() for line in text.splitlines() if line.strip().startswith(label))
    return [float(each) for each in re.findall(r"(?<= )-?\d[\d.e-]*(?= |$)", line.removeprefix(label))]


def opening(result):
    return html.unescape(re.sub("<[^>]*>", "", result.report().split("<body>")[1].split("<h2>")[0]))


def test_co_cell_shows_at_a_glance_what_phase_correction_achieves(cli):
    status, output, _ = cli("run", "co_cell", "-o", "out", "--set", "metrics=[spectral_error]")
    assert status == 0 and output.splitlines()[1].startswith("`mertz` has the smallest systematic error")
    before, after = row(output, "Spectrum: systematic, rms")
    assert before > 1000 * after
    assert len(set(row(output, "Spectrum: noise, rms"))) == 1
    assert len(output.splitlines()) < 20 and "spectral_error.rms " not in output
    assert "spectral_error.rms " in cli("inspect", "out")[1]


def test_details_are_printed_on_request(cli):
    flags = ("--set", "metrics=[resolution]", "--set", "instrument.max_opd=0.2 cm", "--set", "acquisition.scans=1")
    assert "resolution.dip" in cli("run", "co_cell", "-o", "out", "--details", *flags)[1]


def test_no_row_sets_a_spectrum_beside_a_transmittance():
    keys = {"pipelines": {"single": PLAIN, "ratio": [*PLAIN, "ratio"]}, "views": {"background": [GLOBAR]}}
    result = twin.run(scenario(effects=PHASE, **keys, **ERROR))
    assert row(repr(result), "Spectrum: largest error") == pytest.approx([100 * (1 - np.cos(0.5))] * 2, rel=0.01)
    assert len(row(repr(result), "Transmittance: largest error")) == 1
    assert "about the same systematic error" in repr(result)
    assert result.summary(details=True).count("spectral_error.rms ") == 2


@pytest.mark.parametrize(
    ("steps", "snr", "verdict"), [(PLAIN, 1e5, "Systematic errors limit the"), (MERTZ, 3000, "Noise limits the")]
)
def test_the_verdict_says_what_limits_a_single_pipeline(steps, snr, verdict):
    result = twin.run(scenario(effects=PHASE | {"white_noise": {"snr": snr}}, pipelines=steps, **ERROR))
    assert repr(result).splitlines()[1].startswith(verdict)


def test_a_measurement_says_what_is_not_known():
    measurement = twin.simulate(scenario()).drop_nodes("truth")
    said = opening(twin.evaluate(measurement, [*PLAIN[:1], {"apodize": {"window": "boxcar"}}, *PLAIN[2:]]))
    assert f"nominal resolution of {1.2067 / 0.4:.3g} cm⁻¹" in said  # a sinc
    assert "The noise was not measured" in said and "no truth to compare with" in said


def test_sentences_table_and_figures_follow_the_display():
    steps = ["remove_baseline", {"apodize": {"window": "boxcar"}}, "transform", "coadd"]
    keys = {"display": {"axis": "nm"}, "pipelines": steps, "metrics": ["spectral_error", "resolution"]}
    result = twin.run(scenario([laser(2000)], **keys))
    width = 1.2067 / 0.4 * 1e7 / 2000**2
    assert row(repr(result), "Resolution (FWHM)") == pytest.approx([width, 5000], rel=2e-3)
    assert f"{width:.3g} nm (FWHM) at 5000 nm" in opening(result)
    pictures = [
        base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]*)"', result.report().split("<script")[0])
    ]
    assert "Wavelength (nm)" in pictures[0] and not any("cm⁻¹" in each for each in pictures)


def test_a_noise_per_wavelength_is_the_rms_of_its_converted_curve():
    keys = {"metrics": [{"nesr": {"repeats": 4}}], "display": {"axis": "um", "spectrum": "W/(m^2 sr um)"}}
    result = twin.run(scenario([blackbody(300)], {"white_noise": {"snr": 1000}}, pipelines=PLAIN, **keys))
    curve = result["metrics/default/nesr"]["nesr_curve"]
    expected = np.sqrt(np.mean((curve.values * curve["wavenumber"].values ** 2 / 1e4) ** 2))
    assert row(repr(result), "Noise as a radiance (NESR)")[0] == pytest.approx(expected, rel=0.01)


def test_bands_get_one_verdict_and_a_column_each():
    bands = {
        "lw": {"band": ["800 cm^-1", "1500 cm^-1"]},
        "sw": {"band": ["2000 cm^-1", "3000 cm^-1"], "effects": PHASE},
    }
    document = scenario(effects={"white_noise": {"snr": 3000}}, instrument={"bands": bands}, pipelines=PLAIN, **ERROR)
    del document["instrument"]["band"]
    result = twin.run(document)
    assert repr(result).splitlines()[1].startswith("Noise limits the accuracy in `lw`. Systematic errors limit the")
    expected = [100 * value(result, "spectral_error.max", f"default/{band}") for band in bands]
    assert row(repr(result), "Spectrum: largest error") == pytest.approx(expected, rel=0.01)
    titles = re.findall(r'<img alt="([^"]*)"', result.report())
    assert titles[:2] == ["Spectrum: default (band lw)", "Spectrum: default (band sw)"]


def test_a_plugin_gives_its_own_headline_and_its_result_opens_without_it(own_plugins, monkeypatch):
    @twin.register("haze")
    class Haze(twin.Metric):
        """A number."""

        def score(self, trial):
            return twin.Score().add("depth", 0.12345, "1", "optical depth", uncertainty=0.002)

        @classmethod
        def headlines(cls, score):
            yield twin.Headline("Haze", "depth", "The haze takes {depth:percent}.")
            yield twin.Headline("Fog", "fog", "No such field: {fog}.")

    result = twin.run(scenario(metrics=["haze"]))
    assert "The haze takes 12.3 ± 0.2 %." in opening(result) and "Fog" not in repr(result)
    monkeypatch.delitem(twin.core.registry._plugins["metric"], "haze")
    assert row(repr(result), "Optical depth") == [0.123, 0.002]


def test_a_sweep_leads_with_its_answer_and_splits_its_error(cli):
    grid = {"instrument.effects.white_noise.snr": {"from": 1e3, "to": 1e4, "points": 7}}
    keys = {"pipelines": {"single": PLAIN, "ratio": [*PLAIN, "ratio"]}, "views": {"background": [GLOBAR]}}
    keys |= {"sweep": {"grid": grid, "minimize": "spectral_error.rms"}, "instrument": {"max_opd": "0.05 cm"}}
    Path("s.yaml").write_text(dump_yaml(scenario(effects=PHASE | {"white_noise": {"snr": 1e3}}, **keys, **ERROR)))
    short, whole = (cli("sweep", "s.yaml", "-o", "out", "--workers", 0, *flag)[1] for flag in ((), ["--details"]))
    assert short.split("\n\n")[1].startswith("The least spectral_error.rms")
    assert "spectral_error.systematic_rms" in short and "describes the transmittance in ratio" in short
    assert "Results of the sweep" in whole and "Results of the sweep" not in short
