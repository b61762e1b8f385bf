"""Sweeps that are averaged before the transform give the spectrum that they would give after it."""

from types import SimpleNamespace

import numpy as np
import pytest

import twin
from tests.independent.pem import ABSORBED, LINES, Modulator
from tests.spectrometers.pem.support import PEM, SPECTRA, TIMED, L, gaussian, own_stream, pem
from tests.spectrometers.pem.test_independent import errors, process
from tests.support import absorption_line, blackbody, rms
from twin.numerics.fourier import Grid
from twin.spectrometers.pem.numerics.uneven_fourier import UnevenTransform
from twin.spectrometers.pem.steps import uneven_transform
from twin.spectrometers.pem.steps.sweep_phase import _SharedPhases

SWEEPS = 303
BUNDLED = {"instrument": {"use": "pem_fts"}}


@pytest.fixture
def transformed(monkeypatch):
    """The numbers of rows that `transform` gets."""
    rows = []

    class Counting(UnevenTransform):
        def __call__(self, block):
            rows.append(len(block) if block.shape[1] > 900 else 0)  # bursts are shorter
            return super().__call__(block)

    monkeypatch.setattr(uneven_transform, "UnevenTransform", Counting)
    return rows


def both_ways(measurement, size, transformed, pipeline=None, name="spectrum"):
    """The means of single spectra, and the spectra of `average`, over their peak. Only the last is counted."""
    after = twin.process(measurement, pipeline)[name].coarsen(time=size, boundary="pad").mean().values
    transformed.clear()
    before = twin.process(measurement, pipeline, overrides={"time_series.average": size})[name].values
    return after / after.max(), before / after.max()


@pytest.mark.parametrize(
    ("modulator", "light", "size", "most"),
    [
        (Modulator(offset=3e-4, delay=30e-9), ABSORBED, 10, 0.21),
        (Modulator(phase=2.5), LINES, 7, 0.3),
        (Modulator(growth=3e-4), LINES, 10, 0.25),
        (Modulator(growth=3e-4), ABSORBED, 150, 0.5),
        (Modulator(saturation=0.2), ABSORBED, 10, 0.5),
        (Modulator(growth=0.03), LINES, 10, 1),
    ],
)
def test_means_on_another_simulators_stream_are_right(modulator, light, size, most, transformed):
    spectra = process(modulator.record(light, SWEEPS), **{"time_series.average": size})
    assert errors(spectra, light).max() < 5e-4
    assert sum(transformed) <= most * SWEEPS


@pytest.mark.parametrize("offset", ["0 %", "0.13 %"], ids=["locked", "unlocked"])
def test_only_pools_in_which_the_phase_jumps_are_transformed_sweep_by_sweep(offset, transformed):
    effects = {"resonance_drift": {"offset": offset}, "white_noise": {"snr": 3000}}
    steady, jittering = (
        twin.simulate(pem([blackbody(1000)], effects | more, instrument={"laser": {"center": "3.4 um"}}, scans=SWEEPS))
        for more in ({}, {"zpd_drift": {"jitter": "0.3 samples"}})
    )
    steady["raw"]["signal"].values[150_000:] = jittering["raw"]["signal"].values[150_000:]
    after, before = both_ways(steady, 10, transformed)
    assert sum(transformed) == 140 / 5 + SWEEPS - 140
    assert np.abs(before - after).max() < 2e-4


def test_flashes_of_opposite_phase_do_not_cancel(transformed):
    stream, flashes = own_stream(1500, 1.0, SWEEPS), own_stream(2500, 0.3, SWEEPS, phase=2.0)
    turn = np.rint((np.arange(SWEEPS) + 0.9) * 1000 / 1.0013).astype(int)
    for sweep, sign in ((202, 1), (204, -1)):
        stream[turn[sweep] : turn[sweep + 1]] += sign * flashes[turn[sweep] : turn[sweep + 1]]
    np.save("stream.npy", stream)
    spectra = twin.process(twin.read("stream.npy", instrument=PEM), overrides={"time_series.average": 10})["spectrum"][
        20
    ]
    assert float(spectra.sel(wavenumber=2500) / spectra.sel(wavenumber=1500)) == pytest.approx(2 * 0.3 / 10, rel=0.02)
    assert sum(transformed) < 0.7 * SWEEPS


def test_faint_light_gets_no_more_noise_and_no_bias(transformed):
    scenario = pem(
        [gaussian(2000, 1000)], {"white_noise": {"snr": 5}}, instrument={"laser": {"center": "3 um"}}, scans=600
    )
    after, before = both_ways(twin.simulate(scenario), 10, transformed)
    assert sum(transformed) == 120
    assert rms(before - before.mean(axis=0)) == pytest.approx(rms(after - after.mean(axis=0)), rel=0.02)
    assert before.mean() == pytest.approx(after.mean(), rel=0.01)


def test_calibrated_means_follow_a_changing_scene(transformed):
    puff = {"transient": {"pulse": {"at": "0.5 ms", "fwhm": "0.3 ms"}, "layers": [absorption_line(2000, 40, 0.6)]}}
    views = {"hot": [blackbody(1000)], "cold": [blackbody(300)]}
    measurement = twin.simulate(pem([blackbody(800), puff], scans=100, views=views) | BUNDLED)
    after, before = both_ways(measurement, 10, transformed)
    assert np.abs(before - after).max() < 1e-5
    assert sum(transformed) <= 2 * 100 + 50  # the views, and half of the scene


def test_a_phase_for_each_sweep_is_not_averaged(transformed):
    steps = [*TIMED, "cut_sweeps", {"sweep_phase": {"pool": False}}, *SPECTRA[2:]]
    after, before = both_ways(twin.simulate(pem([blackbody(300)], scans=40) | BUNDLED), 10, transformed, steps)
    assert np.abs(before - after).max() < 1e-6
    assert sum(transformed) == 40


def test_a_grid_beyond_the_band_shows_the_light_there():
    time = np.arange(9000) / 2000
    np.save("stream.npy", sum(np.cos(2 * np.pi * line * L * np.sin(2 * np.pi * time + 1)) for line in (2000, 5200)))
    grid = {"transform": {"grid": {"range": ["2000 cm^-1", "5200 cm^-1"], "points": 3}}}
    steps = [*TIMED, "cut_sweeps", "remove_baseline", "apodize", grid, "time_series"]
    spectra = twin.process(twin.read("stream.npy", instrument=PEM), steps)
    size = np.hypot(spectra["spectrum"].values, spectra["imaginary"].values)
    assert size[:, 2] == pytest.approx(size[:, 0], rel=2e-3)


@pytest.mark.parametrize(("snr", "jitter"), [(3000, 0), (3000, 0.01), (100, 0.1)])
def test_bursts_that_are_not_transformed_would_have_passed_the_check(snr, jitter, monkeypatch):
    effects = {"white_noise": {"snr": snr}, "zpd_drift": {"jitter": f"{jitter} samples"}}
    measurement = twin.simulate(pem([blackbody(1000)], effects, instrument={"laser": {"center": "3.4 um"}}, scans=260))
    quick = twin.process(measurement)["phase"].values
    monkeypatch.setattr(_SharedPhases, "_surely_fit", lambda _, allowed: np.zeros(len(allowed), bool))
    assert np.abs(twin.process(measurement)["phase"].values - quick).max() < 1e-5


@pytest.mark.parametrize(("start", "size"), [(7, 170), (-5, 60), (1, 300)])
def test_no_burst_has_a_larger_gain_than_the_bound(start, size):
    opd, grid = L * np.sin(np.pi * np.arange(-499, 500) / 1000), Grid(start / (1.5 * L), 1 / (1.5 * L), size)
    layout = SimpleNamespace(opd=opd, phase_grid=grid, known={}, notes={"phase_reach": L / 2})
    waves = np.exp(2j * np.pi * np.outer(opd[uneven_transform.burst_part(layout)], grid.values))
    gain = np.linalg.norm(waves.view(float), 2)
    assert gain <= uneven_transform.BurstTransform(layout).largest_gain < 1.5 * gain
