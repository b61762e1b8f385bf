"""`twin fit` on data of other forms than its own. Each value is right within its uncertainty, and a misfit is told."""

import numpy as np
import pytest

import twin
from tests.independent.bench import BAND, disc, fringes, through
from tests.support import blackbody, laser, scenario
from twin.spectrometers.michelson.fit.procedure import fit_twin
from twin.studies.fitting.cone import fringe_factor, moments
from twin.studies.fitting.request import Request

RIM, STEP = 0.017, 1.6e-4
GAS = {"molecule": "CO", "pressure": "0.4 atm", "band": ["2140 cm^-1", "2200 cm^-1"]}
CELL_BAND = ["2050 cm^-1", "2280 cm^-1"]
SAMPLE, SCAN = np.arange(4097), np.arange(8)


def fitted(measurement, **options):
    return fit_twin([measurement], Request.parse(options))


def pull(found, name, true):
    estimate = found.findings.parameters[name]
    return abs(estimate.value - true) / estimate.uncertainty


@pytest.fixture(scope="module")
def cell():
    """Gives a measurement of a gas cell. Only its radiance is the product's."""
    gas = {"molecule": "CO", "pressure": "0.4 atm", "fraction": "0.1 %", "length": "10 cm", "emission": False}
    instrument = {"band": CELL_BAND, "roll_off": "50 cm^-1", "max_opd": "1.6 cm", "opd_step": "1.6 um"}
    truth = twin.simulate(scenario([blackbody(1100), {"gas": gas}], instrument=instrument))["truth"]
    wavenumber, flux = truth["wavenumber"].values, (truth["weight"] * truth["spectrum"] * truth["response"]).values

    def measure(rays, noise=1e-5, **errors):
        half = through(wavenumber, flux, STEP * np.arange(10_001), rays, **errors)
        signal = 1 + 0.7 * np.r_[half[:0:-1], half] + noise * np.random.default_rng(3).normal(size=(2, 20_001))
        return twin.from_arrays(signal, opd_step="1.6 um", zpd=10_000, band=CELL_BAND)

    return measure


@pytest.mark.parametrize(
    "rays",
    [
        disc(RIM, lambda radius, azimuth: radius > 0.5),
        disc(RIM, lambda radius, azimuth: 1 - 0.8 * radius * np.abs(np.cos(azimuth))),
        disc(RIM, centre=0.4),
    ],
    ids=["annular", "vignetted", "off-centre"],
)
def test_an_unevenly_lit_cone_is_not_taken_for_a_laser_error(cell, rays):
    found, shift = fitted(cell(rays), gas=GAS), 1e6 * rays[0] @ rays[1]
    assert pull(found, "laser_error.error", 0) < 3
    assert found.findings.parameters["laser_error.error"].uncertainty < 0.25 * shift
    assert pull(found, "wavenumber_scale", shift) < 3


def test_a_gaussian_beam_gets_a_twin_with_its_taper_and_its_laser(cell):
    fit = twin.fit(cell(disc(RIM, lambda radius, azimuth: np.exp(-2.5 * radius**2)), laser=-6e-5), gas=GAS)
    found = fit.parameters
    assert found["field_of_view.taper"].value == pytest.approx(2.5, abs=0.25)
    assert found["field_of_view.half_angle"].value == pytest.approx(1e3 * RIM, rel=0.03)
    assert found["laser_error.error"].value == pytest.approx(-60, abs=2)
    assert fit.agreement["spectrum"] < 5e-4
    assert twin.load(fit.save("mine.yaml")).instrument.effects["field_of_view"].taper == pytest.approx(2.5, abs=0.25)


def test_misalignment_is_not_taken_for_a_laser_error(cell):
    found = fitted(cell(disc(1e-3), efficiency=lambda share: np.exp(-0.25 * share**2)), gas=GAS)
    assert pull(found, "laser_error.error", 0) < 3
    assert pull(found, "ils.modulation", np.exp(-0.25)) < 3


def test_a_line_shape_that_the_twin_cannot_have_is_warned_of(cell):
    rays = disc(RIM)
    with pytest.warns(twin.TwinWarning, match="lines have another shape"):
        found = fitted(cell(rays, efficiency=lambda share: np.exp(0.25j * np.sin(7 * share))), gas=GAS)
    assert pull(found, "wavenumber_scale", 1e6 * rays[0] @ rays[1]) < 3


@pytest.mark.parametrize("taper", [-1.5, 0, 3])
def test_a_tapered_cone_is_the_sum_over_its_rays(taper):
    effects = {"field_of_view": {"half_angle": "40 mrad", "taper": taper}}
    raw = twin.simulate(scenario([laser(2000)], effects, instrument={"max_opd": "0.5 cm"}))["raw"]
    opd, signal = raw["opd"].values[::7], raw["signal"].values.ravel()[::7]
    depth, weight = disc(0.04, lambda radius, azimuth: np.exp(-taper * radius**2))
    direct = np.exp(2j * np.pi * 2000 * np.outer(opd, 1 - depth)) @ weight
    assert signal == pytest.approx(1 + direct.real, abs=3e-4)
    rim = 1 - np.cos(0.04)
    closed = fringe_factor(2000 * opd * rim, taper) * np.exp(2j * np.pi * 2000 * opd * (1 - rim * moments(taper)[0]))
    assert closed == pytest.approx(direct, abs=3e-4)


def bench(signal, noise=1e-4):
    signal = signal + noise * np.random.default_rng(5).normal(size=signal.shape)
    return twin.from_arrays(signal, opd_step="1 um", zpd=2048, band=BAND, dims=["scan"] * (signal.ndim - 1))


def light(count=4, **errors):
    return fringes(count, 2048, **errors)


@pytest.mark.parametrize(("count", "noise"), [(1, 1e-4), (8, 2e-3), (3, 0)])
def test_a_flawless_instrument_gets_no_warning_and_no_error(count, noise):
    found = fitted(bench(light(count), noise)).findings.parameters
    assert not any(each.present for name, each in found.items() if name.startswith(("nonlinearity", "laser_ghosts")))


@pytest.mark.parametrize("noise", [1e-4, 2e-5])
def test_a_detector_that_saturates_softly_gets_a_cubic_term_or_its_uncertainty(noise):
    found = fitted(bench(-np.expm1(-0.1 * (1 + light(2))) / 0.1, noise))
    # With S = 2, the series of 1 − exp(−0.1·s) has a = −0.1 and b = 0.2²/6.
    assert pull(found, "nonlinearity.quadratic", -0.1) < 3
    if noise < 1e-4:
        assert found.findings.parameters["nonlinearity.cubic"].value == pytest.approx(0.04 / 6, rel=0.2)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (light(2) / (1 + (light(2) / 1.2) ** 6) ** (1 / 6), "curve is no cubic"),
        (light(2) + 0.03 * np.cos(2 * np.pi * SAMPLE / 5.3) * np.gradient(light(2), axis=1), "about every 5"),
    ],
    ids=["a hard knee", "ghosts of an unnamed period"],
)
def test_a_distortion_that_the_twin_lacks_is_warned_of(signal, message):
    with pytest.warns(twin.TwinWarning, match=message):
        fitted(bench(signal))


@pytest.mark.parametrize("shifts", [1 - np.exp(-SCAN / 2), 0.4 * (SCAN > 4)], ids=["warming up", "a jump"])
def test_a_drift_that_is_not_steady_is_warned_of(shifts):
    with pytest.warns(twin.TwinWarning, match="departs from a steady drift"):
        found = fitted(bench(light(8, shifts=shifts)))
    assert pull(found, "zpd_drift.offset", 0) < 3
    assert pull(found, "zpd_drift.per_scan", shifts[-1] / 7) < 3


def test_an_echo_on_one_side_widens_the_phase():
    with pytest.warns(twin.TwinWarning, match="No smooth phase"):
        found = fitted(bench(light() + 0.05 * np.roll(light(), 1300, axis=1)))
    # The echo adds a ripple of 0.05 rad to the phase.
    assert found.findings.parameters["phase_error.polynomial[0]"].uncertainty == pytest.approx(0.05 / 2**0.5, rel=0.3)


def test_a_source_that_fades_widens_the_response():
    with pytest.warns(twin.TwinWarning, match="differs between scans"):
        table = fitted(bench(light(8, light=lambda wavenumber, scan: np.exp(-scan * wavenumber / 7e4)))).tables[
            "response"
        ]
    middle = np.searchsorted(table.wavenumber, 1400)
    assert 1 < table.uncertainty[middle] / table.values[middle] / (0.02 * SCAN.std(ddof=1) / 8**0.5) < 2.5


@pytest.mark.parametrize(
    ("noise", "hum", "message"),
    [
        (1 + 5 * np.abs(SAMPLE - 2048) / 2048, 0, "not steady"),
        (1 + 3 * (SCAN[:4, None] == 2), 0, "not steady"),
        (1, 1.5, "tone at 143"),
    ],
    ids=["growing along the path", "a disturbed scan", "hum"],
)
def test_noise_that_is_not_steady_and_broad_is_warned_of(noise, hum, message):
    with pytest.warns(twin.TwinWarning, match=message):
        found = fitted(bench(light() + 1e-4 * hum * np.sin(0.9 * SAMPLE + 2 * SCAN[:4, None]), 1e-4 * noise))
    rms = found.findings.parameters["measured_noise.rms"]
    assert rms.uncertainty > 0.15 * rms.value
