"""The paper on the stepped-mirror imaging spectrometer."""

import re
from collections import defaultdict

import numpy as np

import twin
from tests.support import value
from tests.validation.rows import DISAGREES, MISSING, SLIP, claim, number, printed, spread, unmatched
from tests.validation.section import Section
from twin.core.notices import muted
from twin.core.progress import track
from twin.metrics.trial import mean_spectrum
from twin.numerics.peaks import measure_peak
from twin.physics.planck import C1, C2
from twin.spectrometers.stepped_mirror.metrics.zhao_snr import spectrum_snr
from twin.steps.spectrum.emd_enhance import enhanced

LINE, FILTER = "papers/zhao2020", 2347.4
section = Section(
    "The stepped mirror's processing (Zhao 2020)",
    """
    Zhao et al., "Data processing and performance evaluation of a tempo-spatially mixed modulation imaging Fourier
    transform spectrometer based on stepped micro-mirror" (2020), measure a filter's line and the signal-to-noise ratio
    (SNR) with a real instrument. They correct for uneven steps, and sharpen the line by empirical mode decomposition
    (EMD).

    The instrument `tsmifts` takes from the paper the band of 3.7–4.8 µm, F/4, and 320 × 256 pixels of 30 µm. It also
    takes 128 steps of 0.625 µm and the scan step of 0.024°. Table 2 gives the steps' mean height of 0.6189 µm, their
    standard deviation of 0.0348 µm and their roughness of 0.0192 µm. The instrument's file marks what we assumed, such
    as the step at zero path difference (ZPD). The paper measures one mirror. Our ranges cover 20 random mirrors with
    the statistics of Table 2.
    """,
)


def _highest_step():
    """In µm, as the refusal of a higher one names it."""
    try:
        twin.load(LINE, {"instrument.step_height": "1 um"})
    except twin.InputError as error:
        return float(re.search(r"at most ([\d.]+) um", str(error))[1])
    return np.nan


@section.check()
def the_design():
    why = "The paper gives no focal length, so we could only derive it from these same figures."
    yield unmatched("§2.2: a pixel and the swath at 2000 m", "0.833 m, 213 m", why)
    why = "We describe the mirror in detector pixels, without its size."
    yield unmatched("Table 1: the mirror's length and width, and a step's width", "25.6, 32 and 0.25 mm", why)
    yield printed("§2.3: the highest step for the band", "0.925", _highest_step(), "µm")
    one_sided = {"instrument.zpd_step": 0, "pipelines": ["assemble", "remove_baseline", "transform"]}
    max_opd = twin.load(LINE, one_sided).instrument.complete_setup().max_opd
    gap = DISAGREES, "The paper counts 128 step heights, but we put the first step at the ZPD, which leaves 127."
    yield printed("Table 1: the mirror's height, if one-sided", "80", 1e4 * max_opd / 2, "µm", gap, digits=4)
    note = "Our value agrees only after rounding, for the reason in the row above."
    yield printed("Eq. 17: the largest path difference", "0.016", max_opd, "cm", gap, digits=5, note=note)
    yield printed("Eq. 17: the resolution 1/L", "62.5", 1 / max_opd, "cm⁻¹", gap)
    shape = twin.line_shape("0.016 cm", "boxcar", offset=np.linspace(0, 60, 6001)).values
    yield printed("§3.3: the first side lobe without a window", "22", -100 * shape.min() / shape[0], "%", digits=4)
    yield printed("§5.1: the wavenumber of 4.26 µm", "2347.4", twin.load(LINE).source[1].center, "cm⁻¹")
    gap = SLIP, "The last printed digit differs from the exact value that the SI constants give today."
    yield printed("§5.2: the first radiation constant", "3.7415e-16", 1e-8 * np.pi * C1, "W m²", gap)
    yield printed("§5.2: the second radiation constant", "1.43879e-2", C2 / 100, "m K", gap)
    yield printed("Eq. 29, applied to the printed SNR of the interferogram", "25.5604", spectrum_snr(204.4829, 128))


def _lines(count=20):
    """The line of each mirror, by pipeline, and how often it is the highest peak after EMD."""
    lines, highest = defaultdict(list), 0
    for seed in track(range(count), count, "Mirrors"):
        loaded = twin.load(LINE, {"seed": seed})
        measurement = twin.simulate(loaded)
        for name, steps in loaded.pipelines.items():
            with muted():
                spectra = twin.process(measurement, steps)
            values = mean_spectrum(spectra["spectrum"].values)
            lines[name].append(measure_peak(spectra["wavenumber"].values, values, FILTER))
            highest += name == "enhanced" and lines[name][-1].height >= values.max()
            if name == "corrected":
                lines["band only"].append(measure_peak(spectra["wavenumber"].values, enhanced(values), FILTER))
    return lines, highest


@section.check(slow=True)
def the_filters_line():
    lines, highest = _lines()
    too_high = DISAGREES, "The paper's mean step height moves the peak down, and no random mirror moves it up so far."
    no_fit = (
        MISSING,
        "The paper gives neither the function that it fits in eq. 11 nor the accuracy of its step heights.",
    )
    for name, peak, share, gap in (("uncorrected", "2398", "1.28", too_high), ("corrected", "2364", "0.41", no_fit)):
        ours = np.array([line.position for line in lines[name]])
        yield printed(f"§5.1: the line's position, {name}", peak, ours, "cm⁻¹", gap, digits=5)
        implied, ours = f"{100 * (float(peak) / FILTER - 1):.2f}", spread(100 * np.abs(ours / FILTER - 1), unit=" %")
        gap = SLIP, f"The paper's own wavenumbers give {implied} %."
        yield claim(f"§5.1: the error of that position, {name}", f"{share} %", ours, implied == share, gap)
    for name, when, width, share, why in (
        (
            "corrected",
            "before EMD",
            "79",
            "26.4",
            "The paper gives neither the filter's shape nor the step at the ZPD.",
        ),
        ("enhanced", "after EMD", "65", "4", "The paper does not give the spectral range that it decomposes."),
    ):
        ours, gap = np.array([line.fwhm for line in lines[name]]), (MISSING, why)
        yield printed(f"§5.1: the line's width {when}", width, ours, "cm⁻¹", gap, digits=3)
        yield printed(
            f"§6: the width's excess over 62.5 cm⁻¹ {when}", share, 100 * (ours / 62.5 - 1), "%", gap, digits=2
        )
    ours = spread([line.fwhm for line in lines["band only"]], 3, " cm⁻¹")
    why = "This shows how much the range matters; the rows above decompose from zero to the Nyquist limit."
    yield unmatched("§5.1: the line's width after EMD of the band alone", "not stated", why, ours)
    ours = f"{highest} of {len(lines['corrected'])}"
    why = "EMD can raise a side lobe above the line."
    yield unmatched("§5.1: mirrors whose line is still the highest peak after EMD", "one mirror", why, ours)


@section.check(slow=True)
def signal_to_noise():
    result = twin.run("papers/zhao2020_snr", {"metrics": ["zhao_snr"]})
    snr = {name: value(result, f"zhao_snr.{name}") for name in ("eq23", "eq29", "interferogram", "spectrum")}
    assumed = MISSING, r"The paper does not give D\*, the transmittances, the emissivity or the integration time."
    beyond = DISAGREES, "The missing inputs scale all four SNRs alike, but this one differs much more than the others."
    for what, theirs, name, gap in (
        ("Eq. 23: the interferogram's SNR at 700 K, in theory", "204.4829", "eq23", assumed),
        ("Eq. 29: the spectrum's SNR, in theory", "25.5604", "eq29", assumed),
        ("Eq. 30: the interferogram's SNR, as measured", "189.3201", "interferogram", assumed),
        ("Eq. 31: the spectrum's SNR, as measured", "22.8817", "spectrum", beyond),
    ):
        yield printed(what, theirs, snr[name], gap=gap, digits=4)
    gap = DISAGREES, "The real instrument falls below the theory, but ours gains light from just outside the band."
    ours = 100 * (1 - snr["interferogram"] / snr["eq23"])
    yield printed("§5.2: the shortfall of eq. 30 from eq. 23", "7.42", ours, "%", gap)
    gap = DISAGREES, "Eq. 29 assumes light in every spectral channel, but the band fills only about a sixth of them."
    ours = 100 * (1 - snr["spectrum"] / snr["eq29"])
    yield printed("§5.2: the shortfall of eq. 31 from eq. 29", "10.48", ours, "%", gap, digits=3)


@section.check(slow=True)
def the_image():
    reduction = value(twin.run("papers/zhao2020_scene", {"metrics": ["image"]}), "image.seam_reduction")
    ours = f"weaker by {number(reduction)} dB"
    note = "The paper shows a real scene, and we simulate `papers/zhao2020_scene`."
    yield claim("§4.2, Fig. 6: the seams after fusion", "much weaker", ours, reduction > 10, note=note)
