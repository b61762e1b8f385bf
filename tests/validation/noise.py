"""SNR, NESR and NEdT against the textbook."""

import numpy as np

import twin
from tests.models.test_radiometry import BOXCAR, COUNTING, counted_nesr, design, textbook_nedt, textbook_nesr
from tests.oracles import planck
from tests.support import scenario, value
from tests.validation.rows import scalar
from tests.validation.section import Section

NESR = "W/(m² sr cm⁻¹)"
section = Section(
    "Noise",
    f"""
    These rows check the signal-to-noise ratio (SNR), the noise-equivalent spectral radiance (NESR) and the
    noise-equivalent temperature difference (NEdT). A *simulated* value is the scatter between repeated measurements, so
    it has a statistical error. A *predicted* value comes from the product's
    [noise calculation](how-to/processing/noise.md). The window is the boxcar, noise densities are one-sided, and
    Δσ = 1/(2L). The NESR is in {NESR}.
    """,
)


@section.check()
def white_noise():
    for scans in (1, 4, 16):
        result = twin.run(
            scenario(effects={"white_noise": {"snr": 2000}}, scans=scans, pipelines=BOXCAR, metrics=["snr"])
        )
        sample = float(result["truth"]["fringe_amplitude"]) / 2000
        expected = planck(np.arange(800, 3000), 1200).max() / (sample * 1e-4 * np.sqrt(2 * 4001 / scans))
        what, by = f"The spectrum's SNR, n = {scans}", "B/(ε·Δx·√(2N/n))"
        why = "B is the peak radiance. There are n scans of N samples, Δx apart, each with the noise ε." * (scans == 1)
        yield scalar(f"{what}, simulated", value(result, "snr.spectrum"), expected, rel=0.02, by=by, why=why)
        yield scalar(f"{what}, predicted", value(result, "snr.spectrum_theory"), expected, rel=1e-3, by=by)


@section.check()
def detector_noise():
    detector = {"area": "1 mm^2", "d_star": "1e10 Jones", "bandwidth": "2.5 kHz"}
    result = twin.run(design(detector, scans=4, pipelines=BOXCAR))
    expected, by = textbook_nesr(), r"2√A/(D\*·G·τ·μ·Δσ·√T)"
    why = "A is the detector's area, G the étendue, τ the transmittance, μ the modulation and T the total time."
    yield scalar("The detector-limited NESR, simulated", value(result, "nesr.nesr"), expected, rel=0.02, by=by, why=why)
    yield scalar("The detector-limited NESR, predicted", value(result, "nesr.nesr_theory"), expected, rel=1e-3, by=by)
    nedt = textbook_nedt(result["default"]["wavenumber"])
    yield scalar(
        "The detector-limited NEdT at 300 K, simulated",
        value(result, "nesr.nedt"),
        nedt,
        rel=0.02,
        by="NESR/(dB/dT)",
        unit="K",
    )


@section.check()
def photon_noise():
    for name, read_noise in (("photon-limited NESR", None), ("NESR with photon and read noise", 2e4)):
        result = twin.run(design(COUNTING | {"read_noise": read_noise, "dark_current": "1 uA"}, pipelines=BOXCAR))
        expected, by = counted_nesr(read_noise), "counting electrons"
        yield scalar(f"The {name}, simulated", value(result, "nesr.nesr"), expected, rel=0.02, by=by)
        yield scalar(f"The {name}, predicted", value(result, "nesr.nesr_theory"), expected, rel=3e-3, by=by)
