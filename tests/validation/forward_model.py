"""The forward model, Planck's law and the radiometric calibration."""

import numpy as np

import twin
from tests.oracles import direct_sum, planck, skew_onset
from tests.steps.spectrum.test_calibrate import sounder
from tests.support import blackbody, scenario
from tests.validation.rows import curve
from tests.validation.section import Section

LINES = [(1500, 60, 1.0), (2200, 3, 5.0)]
SOURCE = [
    {"gaussian": {"center": f"{c} cm^-1", "fwhm": f"{w} cm^-1", "peak": f"{p} W/(m^2 sr cm^-1)"}} for c, w, p in LINES
]
SHORT = {"max_opd": "0.05 cm"}
GRID = np.arange(1200, 2300, 0.25)
FLUX = 0.25 * sum(p * np.exp(-4 * np.log(2) * ((GRID - c) / w) ** 2) for c, w, p in LINES)
GEOMETRIES = {
    "double-sided": {},
    "single-sided": {"short_side": "0.03 cm"},
    "in both directions": {"opd_step": "0.37 um", "max_opd": "0.7 cm", "direction": "both"},
    "undersampled": {
        "band": ["1400 cm^-1", "2300 cm^-1"],
        "opd_step": "4 um",
        "undersampled": True,
        "max_opd": "0.5 cm",
    },
}
section = Section(
    "The forward model and radiance",
    """
    This section and the next five use a [Michelson](how-to/instruments/michelson.md) with 4001 samples, a band of
    800–3000 cm⁻¹ and L = 0.2 cm, unless a row needs another. The closed forms share no code with the product, unless a
    row says so.
    """,
)


@section.check()
def direct_sum_with_effects():
    effects = {
        "zpd_drift": {"offset": "0.3 samples", "per_scan": "0.05 um"},
        "phase_error": {"polynomial": [0.2, 0.5, -0.4]},
        "ils": {"modulation": 0.8, "phase": 0.02},
        "field_of_view": {"half_angle": "60 mrad"},
    }
    raw = twin.simulate(scenario(SOURCE, effects, instrument=SHORT, scans=3))["raw"]
    opd, u = raw["opd"].values - 0.4e-4, (GRID[:, None] - 1900) / 1100
    solid = 1 - np.cos(0.06)
    phase = 0.2 + 0.5 * u - 0.4 * u**2 + 0.02 * skew_onset(opd, 0.05 / 32) - np.pi * GRID[:, None] * opd * solid
    modulation = (1 - 0.2 * np.minimum(np.abs(opd) / 0.05, 1)) * np.sinc(GRID[:, None] * opd * solid)
    yield curve(
        "The interferogram of two bands, with a ZPD drift, a phase error, `ils` and a field of view",
        raw["signal"].values[2],
        direct_sum(GRID, FLUX, opd, phase, modulation),
        by="a direct sum",
        within=1e-8,
        scale=FLUX.sum(),
        of="of the fringe amplitude",
    )


@section.check()
def plancks_law():
    for name, instrument in GEOMETRIES.items():
        for kelvin in (250, 1200):
            spectra = twin.process(twin.simulate(scenario([blackbody(kelvin)], instrument=instrument, scans=2)))
            expected = planck(spectra["wavenumber"], kelvin)
            what = f"A blackbody of {kelvin} K through an ideal instrument, {name}"
            keys = {"by": "Planck's law", "scale": expected.max(), "of": "of the peak"}
            yield curve(what, spectra["spectrum"], expected, within=1e-4, **keys)


@section.check()
def two_point_calibration():
    spectra = twin.process(twin.simulate(sounder()))
    what, expected = "A 280 K scene after `calibrate`", planck(spectra["wavenumber"], 280)
    why = "The instrument has dispersion, lag and its own emission at 295 K. The blackbodies are at 330 and 250 K."
    temperature = spectra["brightness_temperature"]
    yield curve(f"{what}: brightness temperature", temperature, 280, by="280 K", within=0.01, of="K", why=why)
    yield curve(
        f"{what}: radiance",
        spectra["spectrum"],
        expected,
        by="Planck's law",
        within=3e-4,
        scale=expected,
        of="(relative)",
    )
