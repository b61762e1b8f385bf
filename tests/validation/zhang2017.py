"""The paper on the photo-elastic modulator."""

import numpy as np

import twin
from tests.spectrometers.pem.support import TIMED, pem, sinc_figures
from tests.support import laser, value
from tests.validation.rows import DISAGREES, MISSING, SLIP, claim, number, printed, unmatched
from tests.validation.section import Section
from twin.core.notices import muted

# Table 1, in µm: theory, corrected and uncorrected.
PEAKS = {
    "H2O_2_7um": ("H₂O", "2.7", "2.596", "2.596"),
    "H2O_3_2um": ("H₂O", "3.2", "3.13", "3.06"),
    "H2O_6_25um": ("H₂O", "6.25", "6.35", "6.426"),
    "CO2_2_7um": ("CO₂", "2.7", "2.668", "2.624"),
    "CO2_4_3um": ("CO₂", "4.3", "4.254", "4.234"),
    "CH4_3_39um": ("CH₄", "3.39", "3.32", "3.26"),
}
RESOLUTION = 20  # cm⁻¹
section = Section(
    "The modulator's preprocessing (Zhang 2017)",
    """
    Zhang, Bi, Hao, Wang and Li, "Method of preprocessing and phase correction for photo-elastic modulated
    interferograms" (2017), transform and correct the unevenly sampled signal of a photo-elastic modulator. We take from
    the paper the frequency of 50 kHz, the band of 3–12 µm and the resolution 1/(2L) of 20 cm⁻¹. We also take 100
    million samples a second, 2048 points and a triangle window.

    The paper's Table 1 lists absorption peaks of the open air: in theory, and as measured with and without the phase
    correction. We simulate this in `papers/zhang2017_open_air`, with the builtin lines. The paper gives neither the
    air's path and humidity nor its modulator's true amplitude, which drifts. We accept these as the cause of a
    difference only if it is below the resolution. We look for each peak only near the paper's measured positions, so a
    small difference proves little.
    """,
)


@section.check()
def sampling():
    setup = twin.load("papers/zhang2017").instrument.complete_setup()
    highest = setup.band[1] * setup.speed / 1e6
    yield printed("§2: the highest fringe frequency", "26.2", highest, "MHz", digits=4)
    yield printed("§2: the lowest sample rate", "52.4", 2 * highest, "MHz", digits=4)
    times = twin.process(twin.simulate(pem([laser(2000)], scans=4)))["time"].values
    samples = float(np.diff(times).mean() * setup.sample_rate)
    yield printed("§3.2: samples in one interferogram", "1000", samples)
    gap = SLIP, "The paper's §2 gives 100 million samples a second, and only that rate yields 1000 samples."
    yield printed("§3.2: the sample rate that gives them", "100", 1000 / np.diff(times).mean() / 1e3, "kHz", gap)


@section.check(slow=True)
def the_blackbody():
    result = twin.run("papers/zhang2017")
    errors = {name: value(result, "spectral_error.max", name) for name in result}
    ours = f"from {number(errors['uncorrected'])} to {number(errors['published'])} of the peak"
    note = "The paper prints neither the errors nor the size of its phase error."
    holds = errors["published"] < errors["uncorrected"]
    yield claim("§4.1, Fig. 4: the error of a 300 K blackbody", "falls with the correction", ours, holds, note=note)
    for name, what in (("plain_fft", "a plain FFT"), ("best", "the recommended steps")):
        yield unmatched(f"§4.1: that error after {what}", "not tried", "", f"{number(errors[name])} of the peak")
    unweighted = {"gaussian_gridding": {"window": "boxcar", "phase": "none", "zero_fill": 64}}
    spectra = twin.process(twin.simulate(pem([laser(2000)])), [*TIMED, "cut_sweeps", "remove_baseline", unweighted])
    why = "The equations lack the weights |dx/dt|, so the line shape is a Bessel function instead of a sinc."
    yield unmatched(
        "Eqs. 7–11: a laser's first side lobe, without a window", "not printed", why, number(sinc_figures(spectra)[1])
    )


@section.check(slow=True)
def the_open_air():
    with muted():
        result = twin.run("papers/zhang2017_open_air")
    moves = []
    for field, (gas, theory, corrected, uncorrected) in PEAKS.items():
        what, metric = f"Table 1, {gas} at {theory} µm", f"absorption_peaks.{field}"
        gap = DISAGREES, "The paper gives a nominal wavelength, and we give the deepest point near its measured peak."
        ours, note = value(result, f"{metric}_theory", "best"), "The paper prints only two digits."
        yield printed(f"{what}: theory", theory, ours, "µm", gap, digits=4, note=note)
        ours = [value(result, metric, pipeline) for pipeline in ("published", "uncorrected")]
        for name, theirs, found in zip(("corrected", "uncorrected"), (corrected, uncorrected), ours, strict=True):
            yield printed(f"{what}: {name}", theirs, found, "µm", _gap(float(theirs), found), digits=4)
        moves.append([abs(float(corrected) / float(uncorrected) - 1), abs(ours[0] / ours[1] - 1)])
    theirs, ours = (number(100 * each) for each in np.max(moves, axis=0))
    gap = DISAGREES, "In our double-sided scan, a smooth phase error scales the spectrum and hardly moves its peaks."
    yield printed("Table 1: the largest shift of a peak by the correction", theirs, float(ours), "%", gap)


def _gap(theirs, ours):
    """The verdict on a measured peak, from both wavelengths in µm."""
    apart = abs(1e4 / theirs - 1e4 / ours)
    if apart < RESOLUTION:
        return MISSING, f"The unknown air path and modulator amplitude can explain a difference of {apart:.0f} cm⁻¹."
    return DISAGREES, f"The measured peak is {apart:.0f} cm⁻¹ from ours, which is more than the resolution."
