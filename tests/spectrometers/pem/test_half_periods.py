"""Finding, timing and scaling the sweeps of a stream."""

import tracemalloc

import numpy as np
import pytest

import twin
from tests.oracles import planck
from tests.spectrometers.pem.support import (
    HENE,
    PEM,
    SPECTRA,
    TIMED,
    L,
    drifting,
    gaussian,
    largest_error,
    own_stream,
    pem,
    positions,
    sweep_counts,
)
from tests.support import absorption_line, blackbody, laser

NEGATIVE = {"phase_error": {"constant": np.pi}}


@pytest.mark.parametrize(
    ("source", "effects", "sweeps", "snr"),
    [
        (blackbody(300), NEGATIVE, 10_000, 20),
        (laser(2000), {}, 10_000, 10),
        (gaussian(2500, 30), NEGATIVE, 800, 3),
        (blackbody(1000), {"spikes": {"rate": 0.3, "amplitude": 1}}, 300, 100),
    ],
)
def test_no_sweep_is_lost_or_doubled(source, effects, sweeps, snr):
    spectra = twin.process(twin.simulate(pem([source], drifting(sweeps, snr) | effects, scans=sweeps, seed=4)))
    assert sweep_counts(spectra["time"].values, sweeps) == pytest.approx(np.arange(sweeps), abs=1e-4)


def test_sweeps_are_cut_at_the_largest_sample_of_either_sign():
    measurement = twin.simulate(
        pem([blackbody(800)], NEGATIVE | {"static_birefringence": {"retardation": "9 um"}}, scans=5)
    )
    cuts = twin.process(measurement, ["find_sweeps", *SPECTRA])["time"].values * 1e8
    signal = measurement["raw"]["signal"].values
    assert cuts == pytest.approx([750 + 1000 * n + signal[750 + 1000 * n :][:1000].argmin() for n in range(5)])


def test_a_delay_is_told_from_an_offset_of_the_path():
    effects = {"electronic_delay": {"delay": "37 ns"}, "static_birefringence": {"retardation": "4 um"}}
    spectra = twin.process(twin.simulate(pem([blackbody(800)], effects, instrument=HENE, scans=12)))
    assert float(spectra["signal_delay"]) == pytest.approx(37e-9, abs=0.05e-9)
    assert spectra["sweep_zpd"].values == pytest.approx(-4e-4, abs=0.1e-4)


@pytest.mark.parametrize("change", ["2 %", "-2 %"])
@pytest.mark.parametrize("line", [None, "1500 cm^-1"])
def test_a_line_stays_in_place_while_the_amplitude_drifts(line, change):
    effects = drifting(300, 100) | {"amplitude_drift": {"change": change, "duration": "3.02 ms"}}
    measurement = twin.simulate(pem([laser(1500), laser(3000)], effects, instrument=None if line else HENE, scans=300))
    assert np.abs(positions(twin.process(measurement, [*TIMED, *SPECTRA]), 3000, 80) - 3000).max() > 55
    corrected = twin.process(measurement, [*TIMED, {"track_opd": {"line": line}}, *SPECTRA])
    assert np.abs(positions(corrected, 3000) - 3000).max() < 0.5


def test_an_absorption_line_gives_the_amplitude():
    source = [blackbody(1000), absorption_line(2349, 20, 0.6)]
    measurement = twin.simulate(pem(source, {"amplitude_drift": {"offset": "1.5 %"}}))
    spectra = twin.process(measurement, [*TIMED, {"track_opd": {"line": "2349 cm^-1"}}, *SPECTRA])
    assert spectra["sweep_max_opd"].values == pytest.approx(1.015 * L, rel=1e-4)
    with pytest.raises(twin.InputError, match=r"shows no line within 5\.0% of 1500"):
        twin.process(measurement, [*TIMED, {"track_opd": {"line": "1500 cm^-1"}}, *SPECTRA])


def test_a_fast_ripple_is_not_stepped_over():
    ripple = {"amplitude_drift": {"ripple": "0.3 %", "ripple_frequency": "9 kHz"}}
    spectra = twin.process(twin.simulate(pem([laser(2500)], ripple, instrument=HENE, scans=1600)))
    assert np.abs(positions(spectra, 2500) - 2500).max() < 0.5


def test_a_sudden_change_is_not_stepped_over():
    effects = {
        "amplitude_drift": {"change": "2 %", "duration": "1 ms"},
        "resonance_drift": {"change": "0.1 %", "duration": "1 ms"},
    }
    spectra = twin.process(twin.simulate(pem([laser(2500)], effects, instrument=HENE, scans=3000)))
    assert np.abs(positions(spectra, 2500) - 2500).max() < 0.5
    assert spectra["drive_frequency"].values == pytest.approx(
        50e3 + 5e4 * np.minimum(spectra["time"].values, 1e-3), abs=2
    )


def test_the_electronics_are_equalised():
    scenario = pem([blackbody(1200)], {"electronic_bandwidth": {"cutoff": "30 MHz"}})
    assert largest_error(scenario) > 0.1
    assert largest_error(scenario | {"pipelines": [{"equalize": {"cutoff": "30 MHz"}}, *TIMED, *SPECTRA]}) < 1e-3


def test_a_known_dispersion_is_undone():
    effects = {"birefringence_dispersion": {"polynomial": [0.01, 0.01]}}
    scenario = pem([laser(1200), laser(3000)], effects, instrument=HENE)
    spectra = twin.process(twin.simulate(scenario))
    assert [*positions(spectra, 1200), *positions(spectra, 3000)] == pytest.approx([1200] * 2 + [3000] * 2, abs=0.1)
    assert largest_error(scenario | {"source": [blackbody(600)]}) < 1e-3
    unknown = twin.simulate(scenario, {"instrument.effects.birefringence_dispersion.known": False})
    assert positions(twin.process(unknown), 1200) == pytest.approx(1200 * 1.00293 / 1.01692, abs=0.2)


def test_darkness_is_warned_of_unless_a_laser_keeps_count():
    flash = {"transient": {"pulse": {"at": "1 ms", "fwhm": "0.2 ms"}, "layers": [blackbody(900)]}}
    with pytest.warns(twin.TwinWarning, match="only a part"):
        twin.process(twin.simulate(pem([flash], {"white_noise": {"snr": 500}}, scans=200)))
    spectra = twin.process(twin.simulate(pem([flash], drifting(200, 500), instrument=HENE, scans=200)))
    assert sweep_counts(spectra["time"].values, 200) == pytest.approx(np.arange(200), abs=1e-4)


def read(signal, instrument=PEM, name="stream.npy", **options):
    np.save(name, signal)
    return twin.read(name, instrument=instrument, **options)


NOISE = np.random.default_rng(0).standard_normal(50_000)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (own_stream(2000, 1, 0.9), "900 samples, and is shorter than one sweep of 1000"),
        (own_stream(2000, 1, 1.3, start=0.0), "holds no whole sweep"),
        (np.ones(5000), "has no fringes that repeat 100000 times a second"),
        (NOISE, "has no fringes"),
        (NOISE[:2500], "has no fringes"),
        (NOISE + 30 * np.sin(0.4 * np.arange(50_000)), "has no fringes"),
        (np.ones((3, 5000)), "is not one stream"),
        (np.ones((2, 5000)), "no reference laser"),
    ],
)
def test_a_stream_that_cannot_be_processed_is_refused(signal, message):
    with pytest.raises(twin.InputError, match=message):
        twin.process(read(signal))


def test_a_users_stream_goes_through_the_command(cli):
    wavenumber, amplitude = np.arange(1500, 2500, 5.0), 1.012 * L
    flux = 5 * np.exp(-(((wavenumber - 2000) / 100) ** 2))
    channels = [
        own_stream(wavenumber, flux, 9, amplitude=amplitude, phase=2.0),
        own_stream(1e4 / 3.392, 1, 9, amplitude=amplitude),
    ]
    np.savetxt("stream.csv", np.transpose(channels), delimiter=",", header="detector,laser", comments="")
    status, _, errors = cli("process", "stream.csv", "--instrument", "pem_fts", "-o", "out")
    assert status == 0, errors
    spectra = twin.open_result("out")["default"]
    assert spectra["spectrum"].dims == ("time", "wavenumber")
    assert positions(spectra, 2000) == pytest.approx([2000] * 8, abs=0.05)
    assert spectra["spectrum"].integrate("wavenumber").values == pytest.approx(flux.sum(), rel=1e-3)
    with pytest.warns(twin.TwinWarning, match="came without its channel"):
        assert positions(twin.process(read(channels[0], "pem_fts")), 2024) == pytest.approx([2024] * 8, abs=0.05)


def test_views_may_begin_in_either_direction():
    wavenumber = np.arange(400, 3900, 10.0)
    response = np.sin(np.pi * (wavenumber - 400) / 3500) ** 2

    def view(kelvin, start):
        return own_stream(wavenumber, response * planck(wavenumber, kelvin), 5.5, start=start, phase=wavenumber / 2000)

    np.save("hot.npy", view(900, 0.8))
    np.save("cold.npy", view(400, 0.31))
    measurement = read(view(600, 0.3), views={"hot": "hot.npy", "cold": "cold.npy"})
    spectra = twin.process(measurement, overrides={"calibrate.hot": "900 K", "calibrate.cold": "400 K"})
    truth = planck(spectra["wavenumber"].values, 600)
    assert np.abs(spectra["spectrum"].values - truth).max() < 2e-3 * truth.max()


def test_a_long_stream_is_read_in_pieces(tmp_path):
    import xarray as xr

    measurement = read(np.tile(1 + np.cos(2 * np.pi * 2000 * L * np.sin(np.pi * np.arange(2000) / 1000)), 6000))
    measurement.to_netcdf("long.nc", engine="h5netcdf")
    with xr.open_datatree("long.nc", engine="h5netcdf") as lazy, pytest.MonkeyPatch.context() as patch:
        patch.setenv("TWIN_THREADS", "1")
        tracemalloc.start()
        spectra = twin.process(lazy, overrides={"time_series.average": 1000})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert positions(spectra, 2000) == pytest.approx([2000] * 12, abs=0.05)
    assert peak < 0.4 * measurement["raw"]["signal"].nbytes


def test_sweeps_that_cannot_be_timed_are_cut_at_their_maxima(monkeypatch):
    path = L * np.sin(np.pi * np.arange(9000) / 1000 + 1) - 0.02 * L
    measurement = read(1 + np.exp(-((path / 5e-4) ** 2)) * np.cos(2 * np.pi * 2000 * path))
    steps = ["find_sweeps", "align_sweeps", "cut_sweeps", "remove_baseline", "transform", "time_series"]
    monkeypatch.setattr("twin.spectrometers.pem.steps.align_sweeps._follow", lambda *_: None)
    with pytest.warns(twin.TwinWarning, match="stay as `find_sweeps` cut them"):
        cuts = np.rint(1e8 * twin.process(measurement, steps)["sweep_time"].values).astype(int)
    assert np.abs(path[cuts]).max() < np.pi * L / 1000
