"""The spatial heterodyne spectrometer, against the grating equation and closed forms."""

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq

import twin
from tests.oracles import skew_onset
from tests.spectrometers.shs.support import BARE, LAMP, LENGTH, LITTROW, OPD, PIXELS, fringe, shs, signal
from tests.support import laser, value
from tests.validation.rows import at_most, curve, scalar
from tests.validation.section import Section

# Grooves per cm, Littrow in nm, the pixels' pitch on the gratings in cm, and a laser in nm.
DESIGNS = {"shs_o2a": (6000, 780, 13e-4 / 1.24, 765), "show": (7000, 1363.362, 15e-4 / 0.21968, 1365)}
ACROSS_PIXEL = 2 * np.pi * 300 * 0.8 * np.diff(OPD)[0] * np.linspace(-0.4995, 0.4995, 1000)[:, None]
EFFECTS = {
    "visibility": ({"at_edge": 0.4}, "a Gaussian", fringe(13100, 0, 0.4 ** (OPD / LENGTH) ** 2)),
    "arm_imbalance": ({"ratio": 4}, "2√(ab)/(a + b)", fringe(13100, 0, 0.8)),
    "pixel_integration": ({"fill": 0.8}, "a sum across each pixel", fringe(13100, ACROSS_PIXEL).mean(axis=0)),
    "littrow_drift": ({"warming": "20 °C"}, "σ_L/(1 + αΔT)", fringe(13100 + LITTROW - LITTROW / (1 + 0.55e-6 * 20))),
    "littrow_error": (
        {"offset": "2 cm^-1", "dispersion": "1 %"},
        "a shifted fringe frequency",
        fringe(LITTROW + 298 * 1.01),
    ),
    "zpd_drift": (
        {"offset": "0.3 samples"},
        "φ = −2π(σ − σ_L)ε",
        fringe(13100, -2 * np.pi * 300 * 0.6 * LENGTH / PIXELS),
    ),
    "ils": (
        {"modulation": 0.5, "phase": 0.2},
        "m(x) and φ(x)",
        fringe(13100, 0.2 * skew_onset(OPD, 16 * LENGTH / PIXELS), 1 - 0.5 * np.abs(OPD) / LENGTH),
    ),
    "phase_drift": ({"curves": [[-1, 3]]}, "a linear phase", fringe(13100, 1 + 2 * OPD / OPD[-1])),
}
section = Section(
    "The spatial heterodyne spectrometer",
    """
    The first six rows check two bundled [designs](how-to/instruments/shs.md). The others use one row of 256 pixels.
    Each effect acts alone on a laser's fringe, 1 + m·cos(2π(σ − σ_L)x + φ). Here m is the modulation, φ the phase, σ_L
    the Littrow wavenumber and θ_L the Littrow angle.
    """,
)


def cycles_per_pixel(row):
    """Exact for a sinusoid on a constant: dₙ₋₁ + dₙ₊₁ = 2·cos ω·dₙ for its differences."""
    d = np.diff(row)
    return np.arccos(d[1:-1] @ (d[:-2] + d[2:]) / (2 * d[1:-1] @ d[1:-1])) / (2 * np.pi)


def _laser_on(name, sigma, exact):
    instrument = {"use": name, "rows": 1, "calibration_data": BARE | {"pairs": False}}
    instrument["effects"] = {"grating_dispersion": exact}
    steps = ["remove_baseline", {"apodize": {"window": "boxcar"}}, "transform"]
    return twin.run({"instrument": instrument, "source": [laser(sigma)], "pipelines": steps, "metrics": ["resolution"]})


@section.check()
def the_gratings():
    for name, design in DESIGNS.items():
        yield from _grating(name, *design)


def _grating(name, grooves, littrow, pitch, nm):
    sigma, angle = 1e7 / nm, np.arcsin(grooves * littrow * 1e-7 / 2)
    turned = brentq(lambda g: sigma * (np.sin(angle) + np.sin(angle - g)) - grooves, -0.1, 0.1, xtol=1e-15)
    why = "The published Littrow angle is rounded." * (name == "show")
    for exact, by, expected in (
        (True, "the grating equation", 2 * sigma * np.sin(turned)),
        (False, "4(σ − σ_L)·tan θ_L", 4 * (sigma - 1e7 / littrow) * np.tan(angle)),
    ):
        result = _laser_on(name, sigma, exact)
        row = result["raw"]["signal"].values[0]
        what = f"`{name}`: fringes per cm at {nm} nm, {'with' if exact else 'without'} `grating_dispersion`"
        yield scalar(what, cycles_per_pixel(row) / pitch, abs(expected), rel=1e-4, by=by, why=why)
    power, lit = (
        1e7 / littrow * 1.20671 / value(result, "resolution.fwhm"),
        2 * grooves * len(row) * pitch / np.cos(angle),
    )
    yield scalar(f"`{name}`: the resolving power", power, lit, rel=5e-3, by="the illuminated grooves")


@section.check()
def effects():
    for name, (keys, by, expected) in EFFECTS.items():
        yield curve(f"`{name}`", signal([laser(13100)], {name: keys})[0], expected, by=by, within=1e-6)
    pattern = signal(LAMP, {"flat_field": {"rms": "5 %"}}, rows=16)[0] / signal(LAMP, rows=16)[0]
    yield scalar("`flat_field`: its rms", pattern.std(), 0.05, rel=0.05, by="as stated")


@section.check()
def a_phase_surface():
    at, position = np.array([12950, 13050, 13150, 13300.0]), OPD / OPD[-1]
    shapes = np.array([[5, -20, 10], [30, 0, 8], [-40, 10, 0], [0, 25, -30.0]])  # parabolas, which a spline keeps
    curves = [np.polyval(shape, np.linspace(-1, 1, 9)).tolist() for shape in shapes]
    surface = {"phase_surface": {"curves": curves, "at": [f"{each} cm^-1" for each in at]}}
    found = signal([{"gaussian": {"center": "13120 cm^-1", "fwhm": "35 cm^-1"}}], surface)[0]
    sigma = np.linspace(13000, 13240, 2401)
    basis = np.array([BarycentricInterpolator(at - 13000, one)(sigma - 13000) for one in np.eye(4)])
    phase = basis.T @ np.array([np.polyval(shape, position) for shape in shapes])
    expected = 0.1 * np.exp2(-4 * ((sigma - 13120) / 35) ** 2) @ fringe(sigma[:, None], phase)
    keys = {"by": "a direct sum", "scale": expected.max(), "of": "of the peak"}
    yield curve("`phase_surface`, on a Gaussian band", found, expected, within=1e-8, **keys)


@section.check()
def radiance():
    error = value(twin.run(shs()), "spectral_error.max")
    what, theirs = "A lamp with two lines, through the recommended steps", "the product's own reference"
    yield at_most(what, error, 1e-3, theirs=theirs, form="differs by {} of the peak")
