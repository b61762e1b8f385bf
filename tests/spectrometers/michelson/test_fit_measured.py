"""Twins of real instruments, against scans and figures that the fit never saw."""

import numpy as np
import pytest
from scipy.signal import savgol_filter

import twin
from tests.support import rms
from twin.spectrometers.michelson.fit.procedure import fit_twin
from twin.studies.fitting.request import Request


def noise_between_scans(measurement, steps):
    spectra = twin.process(measurement, steps)["spectrum"].values
    difference = (spectra[0] - spectra[1]) / np.sqrt(2)
    return rms(difference - savgol_filter(difference, 201, 2))


@pytest.mark.parametrize(
    ("name", "view"),
    [
        ("vertex80v.0", "raw"),
        ("invenio_soil.0", "raw"),
        ("vertex70_nonlinear.0", "raw"),
        ("tango_nir.001", "raw"),
        ("invenio_soil.0", "views/background"),
    ],
)
def test_the_forward_scan_predicts_the_noise_and_gives_the_burst(data, name, view):
    both = twin.read(data / "measured/opus" / name)[view]
    opd, signal, band = both["opd"].values, both["signal"].values, [f"{edge} cm^-1" for edge in both.attrs["band"]]
    twin.fit(twin.from_arrays(signal[0], opd, band=band)).save("mine.yaml")
    simulated = twin.simulate({"instrument": {"use": "mine.yaml"}, "source": ["flat"], "acquisition": {"scans": 2}})

    near, own = np.abs(opd) < 0.005, np.abs(simulated["raw"]["opd"].values) < 0.005
    burst, again = signal[0, near] - signal[0].mean(), simulated["raw"]["signal"].values[0]
    assert np.abs(again[own] - again.mean() - burst).max() < 0.01 * np.abs(burst).max()

    window = {"window": "blackman_harris_3", "max_opd": f"{0.99 * both.attrs['max_opd']} cm"}
    steps = ["remove_baseline", "find_zpd", "mertz", {"apodize": window}, "transform"]
    measured = noise_between_scans(twin.from_arrays(signal, opd, band=band, direction=[1, -1]), steps)
    assert noise_between_scans(simulated, steps) == pytest.approx(measured, rel=0.3)


@pytest.mark.parametrize(("name", "stored"), [("vertex70_nonlinear.0", -0.2327), ("single_sided.0000", -0.00786)])
def test_the_nonlinearity_is_near_the_one_that_opus_stored(data, name, stored):
    found = twin.fit(data / "measured/opus" / name).parameters["linearization"]
    assert found.value == pytest.approx(stored, rel=0.1)  # OPUS's is an estimate too, of unknown uncertainty
    assert found.uncertainty < 0.05 * abs(stored)


def test_averaged_records_give_the_noise_of_one_scan(data):
    path = data / "measured/opus/tango_nir.001"
    simulated = twin.run(twin.fit(path).save("mine.yaml"), {"metrics": [{"snr": {"repeats": 4}}]})
    assert twin.load("mine_fit/scenario.yaml").acquisition.scans == 16
    snr = [
        result.metrics["default"]["snr"]["spectrum"]["value"] for result in (simulated, twin.evaluate(twin.read(path)))
    ]
    assert snr[0] == pytest.approx(snr[1], rel=0.1)


@pytest.mark.slow
def test_the_sun_s_oxygen_lines(data):
    gas = {"lines": data / "lines/O2.par", "sun": True, "band": ["7830 cm^-1", "7950 cm^-1"]}
    measurement = twin.read(data / "measured/opus/em27_sun.0975")
    found = fit_twin([measurement], Request.parse({"gas": gas})).findings.parameters
    steps = ["remove_baseline", "find_zpd", "mertz", {"apodize": {"window": "boxcar"}}, "transform"]
    spectra = twin.process(measurement, steps)["spectrum"].isel(channel=0).sel(wavenumber=slice(5100, 12000)).values
    # White noise of rms s gives a double-sided, unapodized spectrum s·step·√(2N).
    opd = measurement["raw"]["opd"].values
    expected = rms(spectra[0] - spectra[1]) / np.sqrt(2) / (opd[1] - opd[0]) / np.sqrt(2 * len(opd))
    assert found["measured_noise.rms"].value == pytest.approx(expected, rel=0.15)
    assert abs(found["wavenumber_scale"].value) * 7950e-6 < 0.005
    # The atmosphere holds 4.5e24 molecules of O2 over each cm² at sea level, and the sun was high.
    assert 1 < found["gas.column"].value / 4.5e24 < 1.6
