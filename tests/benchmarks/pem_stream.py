"""A modulator's stream to phase-corrected spectra, against a bare FFT of a row for each sweep."""

import os
from functools import partial

import numpy as np
import scipy.fft

import twin
from tests.benchmarks.timing import best_times

SWEEPS = 20_000
DRIFT = {
    "instrument.effects.amplitude_drift": {"change": "2 %", "duration": "0.2 s"},
    "instrument.effects.resonance_drift": {"change": "0.1 %", "duration": "0.2 s"},
}
CASES = {
    "pem_fts": {},
    "without its laser": {"instrument.laser": False},
    "with drift of 2 %": DRIFT,
    "with a drive that is 0.13 % off the clock": {"instrument.effects.resonance_drift": {"offset": "0.13 %"}},
}
AVERAGES = {1: "each sweep", 10: "every ten sweeps"}


def main():
    os.environ["TWIN_THREADS"] = "2"
    scenario = {
        "instrument": {"use": "pem_fts"},
        "source": [{"blackbody": {"temperature": "300 K"}}],
        "acquisition": {"scans": SWEEPS},
    }
    rows = np.random.default_rng(0).standard_normal((SWEEPS, 2048), np.float32)
    for label, overrides in CASES.items():
        measurement = twin.simulate(scenario, overrides)
        for average, which in AVERAGES.items():
            process = partial(
                twin.process, measurement, overrides={"time_series.average": average} if average > 1 else None
            )
            assert process().sizes["time"] == SWEEPS // average
            ours, bare = best_times(process, lambda: scipy.fft.rfft(rows, workers=2))
            print(
                f"PEM stream, {label}, a spectrum of {which}: {ours / bare:.1f} times a bare FFT; "
                f"{SWEEPS / ours:,.0f} sweeps a second, "
                f"against the FFT's {SWEEPS / bare:,.0f} and the instrument's 100,000"
            )
