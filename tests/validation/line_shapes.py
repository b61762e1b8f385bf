"""Windows, line shapes and the depth of a line."""

import numpy as np

import twin
from tests.metrics.test_ils import run, separation, sinc
from tests.steps.phase.test_mertz_chain import PHASE
from tests.support import GLOBAR, MERTZ, PLAIN, absorption_line, laser, scenario, value
from tests.validation.rows import scalar
from tests.validation.section import Section

L = 0.2
# Full widths in units of 1/(2L). The numbered Norton–Beer windows are named by theirs, over the boxcar's.
WIDTHS = {
    "boxcar": 1.20671,
    "triangle": 1.77179,
    "happ_genzel": 1.81522,
    "hann": 2.0,
    "blackman_harris_3": 2.27395,
    "blackman_harris_4": 2.66643,
    "norton_beer_weak": 1.44808,
    "norton_beer_medium": 1.68939,
    "norton_beer_strong": 1.93073,
}
section = Section(
    "Windows and line shapes",
    """
    A width is the full width at half maximum, in units of 1/(2L). For a named window, the row shows the worst of six
    values. We read the width from a laser's spectrum, and take the measured and the predicted value of the metric
    `resolution`. We do this on a double-sided and on a single-sided scan.

    The numbered Norton–Beer windows are those of Naylor and Tahic, "Apodizing functions for Fourier transform
    spectroscopy" (2007). Their number is their broadening, which is their width divided by the boxcar's width.
    """,
)


def _widths(window, short_side):
    steps = ["remove_baseline", {"apodize": {"window": window}}, {"transform": {"zero_fill": 64}}, "coadd"]
    given = scenario([laser(1900.3)], instrument={"short_side": short_side}, pipelines=steps, metrics=["resolution"])
    result = twin.run(given)
    wavenumber, spectrum = result["default"]["wavenumber"].values, result["default"]["spectrum"].values
    top, half = spectrum.argmax(), spectrum.max() / 2
    left = np.interp(half, spectrum[top - 100 : top], wavenumber[top - 100 : top])
    right = np.interp(-half, -spectrum[top : top + 90], wavenumber[top : top + 90])
    return [right - left, value(result, "resolution.fwhm"), value(result, "resolution.theory")]


@section.check()
def named_windows():
    for window, width in WIDTHS.items():
        found = 2 * L * np.concatenate([_widths(window, short_side) for short_side in (None, "0.02 cm")])
        yield scalar(f"The width under `{window}`", found[np.abs(found - width).argmax()], width, rel=1e-3)


@section.check()
def numbered_windows():
    offset = np.linspace(0, 1.3, 1301)
    for broadening in np.arange(10, 21) / 10:
        shape = twin.line_shape("0.5 cm", broadening, offset=offset).values
        found = 2 * np.interp(-shape[0] / 2, -shape, offset) / WIDTHS["boxcar"]
        yield scalar(f"The broadening of `norton_beer_{broadening}`", found, broadening, rel=4e-3, by="nominal")


@section.check()
def side_lobes_and_doublets():
    why = "The tail of the line's mirror image at −σ adds 1/(4πLσ) of the peak."
    for window, name, shape, lobe in (
        ("boxcar", "sinc", sinc, 0.217234),
        ("triangle", "sinc²", lambda offset: np.sinc(L * offset) ** 2, 0.047190),
    ):
        result = run(window=window)
        yield scalar(
            f"The first side lobe, `{window}`", value(result, "ils.side_lobe"), lobe, within=2e-4, by=name, why=why
        )
        what = f"The distance of two lines with a dip of 20 %, `{window}`"
        yield scalar(what, value(result, "resolution.dip"), separation(shape), rel=1e-4, by=name, unit="cm⁻¹")


@section.check()
def a_line_half_deep():
    source, views = [GLOBAR, absorption_line(2000, 3, 0.5)], {"background": [GLOBAR]}
    measurement = twin.simulate(
        scenario(source, PHASE, instrument={"max_opd": "1 cm", "short_side": "0.05 cm"}, views=views)
    )
    for ramp in ("smooth", "linear"):
        spectra = twin.process(
            measurement, [*MERTZ[:3], {"transform": {"zero_fill": 16, "ramp": ramp}}, "coadd", "ratio"]
        )
        what = f"A narrow line from a single-sided scan with a phase error, `ramp: {ramp}`"
        yield scalar(f"{what}: transmittance", spectra["transmittance"].min(), 0.5, within=0.005)
        yield scalar(f"{what}: absorbance", spectra["absorbance"].max(), np.log10(2), within=0.005, by="log₁₀ 2")


@section.check()
def a_constant_phase():
    result = twin.run(scenario(effects={"phase_error": {"polynomial": [0.3]}}, pipelines=PLAIN[:-1]))
    ours = value(result, "spectral_error.max")
    yield scalar("The error that a constant phase of 0.3 rad leaves", ours, 1 - np.cos(0.3), rel=1e-3, by="1 − cos φ")
