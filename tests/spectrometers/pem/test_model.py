"""The simulated stream against closed forms."""

import numpy as np
import pytest
from scipy import optimize, signal

import twin
from tests.oracles import direct_sum
from tests.spectrometers.pem.support import FREQUENCY, HENE, RATE, L, gaussian, pem
from tests.support import blackbody, laser, rms

SIGMA = 1700.0
LASER = (laser(SIGMA),)


def stream(effects=None, source=LASER, scans=3, name="signal", **rest):
    return twin.simulate(pem(source, effects, scans=scans, **rest))["raw"][name].values


@pytest.fixture(scope="module")
def start():
    """The drive's phase at the first sample under the seed 0, in cycles: a quarter less is the first turning point."""
    ideal = stream()
    time = np.arange(len(ideal)) / RATE

    def misfit(start):
        return 1 + np.cos(2 * np.pi * SIGMA * L * np.sin(2 * np.pi * (FREQUENCY * time + start))) - ideal

    guess = min(np.linspace(-0.66, -0.62, 401), key=lambda start: rms(misfit(start)))
    found = optimize.least_squares(lambda x: misfit(x[0]), [guess], xtol=1e-15).x[0]
    assert np.abs(misfit(found)).max() < 1e-7
    return found


def expected(start, count, *, sigma=SIGMA, gain=lambda t: 1, lead=lambda t: 0, delay=0.0, offset=0.0, wave=np.sin):
    time = np.arange(count) / RATE - delay
    opd = L * gain(time) * wave(2 * np.pi * (FREQUENCY * time + lead(time) + start)) + offset
    return 1 + np.cos(2 * np.pi * sigma * opd)


def test_a_continuum_is_the_direct_sum(start):
    found = stream(source=[gaussian(2000, 200)], scans=1)
    wavenumber = np.arange(1300, 2700, 4.0)
    opd = L * np.sin(2 * np.pi * (FREQUENCY * np.arange(len(found)) / RATE + start))
    flux = 4 * np.exp(-np.log(2) * ((wavenumber - 2000) / 100) ** 2)
    assert found == pytest.approx(direct_sum(wavenumber, flux, opd), abs=1e-4)


def warming(t):
    return 10 * 1.1**2 * -np.expm1(-t / 1e-3)


THERMAL = {"rise": "10 K", "time_constant": "1 ms", "frequency_coefficient": "-400 ppm/K", "drive": 1.1}
CASES = {
    "amplitude_drift": (
        {"offset": "1 %", "change": "2 %", "duration": "1 ms", "ripple": "0.5 %", "ripple_frequency": "9 kHz"},
        {"gain": lambda t: 1.01 + 20 * t + 0.005 * np.sin(2 * np.pi * 9e3 * t)},
    ),
    "resonance_drift": (
        {"offset": "1 %", "change": "-2 %", "duration": "100 us"},
        {"lead": lambda t: FREQUENCY * (0.01 * t - 0.02 * t**2 / 2e-4)},
    ),
    "thermal_drift": (
        THERMAL | {"amplitude_coefficient": "1 %/K"},
        {
            "gain": lambda t: 1.1 * (1 + 0.01 * warming(t)),
            "lead": lambda t: -4e-4 * FREQUENCY * (12.1 * t - 1e-3 * warming(t)),
        },
    ),
    "path_harmonics": (
        {"amplitudes": ["1 %", "-0.5 %"], "phases": [0.7]},
        {"wave": lambda a: np.sin(a) + 0.01 * np.sin(2 * a + 0.7) - 0.005 * np.sin(3 * a)},
    ),
    "electronic_delay": ({"delay": "333 ns"}, {"delay": 333e-9}),
    "static_birefringence": ({"retardation": "7 um"}, {"offset": 7e-4}),
    "zpd_drift": ({"offset": "2 um"}, {"offset": -2e-4}),
    "birefringence_dispersion": (
        {"polynomial": [0.01, 0.02]},
        {"sigma": SIGMA * (1.01 + 0.02 * (SIGMA / 1250 - 5 / 3))},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_effect_has_its_closed_form(name, start):
    parameters, form = CASES[name]
    found = stream({name: parameters})
    assert found == pytest.approx(expected(start, len(found), **form), abs=1e-6)


def test_a_fixed_drive_falls_off_a_moving_resonance(start):
    found = stream({"thermal_drift": THERMAL | {"quality": 20, "elapsed": "1 s"}})
    detuning = 2 * 20 * 4e-4 * 12.1
    assert found == pytest.approx(expected(start, len(found), gain=lambda t: 1.1 / np.hypot(1, detuning)), abs=1e-6)


def test_the_bandwidth_is_a_butterworth_filter_on_the_stream():
    ideal, found = stream(), stream({"electronic_bandwidth": {"cutoff": "15 MHz", "poles": 3}})
    frequency = np.fft.rfftfreq(len(ideal), 1 / RATE)
    response = signal.freqs(*signal.butter(3, 15e6, analog=True), frequency)[1]
    filtered = np.fft.irfft(np.fft.rfft(ideal) * response, len(ideal))
    # The model takes the momentary frequency for a steady one.
    assert found[200:-200] == pytest.approx(filtered[200:-200], abs=0.012)
    assert np.abs(found - ideal).max() > 1


def test_clock_jitter_is_the_slope_times_the_error():
    noise = stream({"clock_jitter": {"rms": "50 ps"}}, scans=40) - stream(scans=40)
    fastest = 2 * np.pi * SIGMA * 2 * np.pi * FREQUENCY * L
    assert rms(noise) == pytest.approx(50e-12 * fastest / 2, rel=0.03)


def test_the_laser_channel_follows_the_path_but_not_the_delay(start):
    effects = {"electronic_delay": {"delay": "200 ns"}, "amplitude_drift": {"offset": "2 %"}}
    found = stream(effects, name="laser", instrument=HENE, noise=False)
    assert found == pytest.approx(expected(start, len(found), sigma=1e4 / 3.392, gain=lambda t: 1.02), abs=1e-6)


def test_the_clock_is_not_locked_to_the_drive():
    assert np.abs(stream(seed=1)[:3000] - stream(seed=2)[:3000]).max() > 1


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        ({"sample_rate": "50 MS/s"}, r"below twice the band's highest fringe frequency, 26\.18 MHz.*\n.*52\.36 MS/s"),
        ({"laser": {"center": "632.8 nm"}}, r"laser\.center.*laser's highest fringe frequency, 124\.1 MHz"),
        ({"effects": {"resonance_drift": {"offset": "8 %"}}}, "move the frequency by up to 8.0%"),
        ({"effects": {"amplitude_drift": {"change": "1 %"}}}, "Add `duration`"),
        ({"effects": {"path_harmonics": {"amplitudes": [0, 0.1]}}}, "may turn within a sweep"),
        ({"effects": {"electronic_delay": {"delay": "3 us"}}}, "too large a part of a scan"),
    ],
)
def test_a_design_that_cannot_work_is_refused(instrument, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(pem([blackbody(300)], instrument=instrument))


def test_a_michelson_has_no_drive():
    with pytest.raises(twin.InputError, match="only a photo-elastic modulator"):
        twin.load("co_cell", {"instrument.effects.amplitude_drift.offset": "1 %"})
