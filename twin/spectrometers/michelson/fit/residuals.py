"""What the phase, the response and the noise leave unexplained. It widens uncertainties, and may be warned of."""

import numpy as np

from twin.core import Array, warn
from twin.spectrometers.michelson.fit.analysis import NOISE_SCANS, Analysis
from twin.spectrometers.michelson.fit.noise import NoiseSpectrum
from twin.spectrometers.michelson.fit.response import Table
from twin.spectrometers.michelson.fit.scans import even_size, flat_top
from twin.studies.fitting.findings import widened

CLEAR = 2.0  # times the power of the noise, which is itself an estimate
LEAST_PHASE = 2e-4  # rad rms: the method's own error
# From here on each is warned of.
PHASE = 0.02  # rad rms
LIGHT = 0.02  # relative rms between scans
UNEVEN = 0.2  # relative rms of the noise's rms
TONE = 0.2  # of the noise's power in the band


def missed_phase(analysis: Analysis) -> float:
    """In rad rms over the light: the imaginary part that is left at the full resolution, beyond the noise."""
    scans, missed = analysis.scans, 0.0
    index = np.arange(scans.sides[0])
    size, window = even_size(2 * len(index)), flat_top(index, 0.9 * len(index))
    wavenumber = scans.wavenumber(size)
    lit = np.interp(wavenumber, analysis.bursts.wavenumber, analysis.lit) > 0.5
    light = analysis.spectrum(analysis.even[: len(index)] * window, size)[lit]
    for sign, odd in analysis.odd.items():
        imaginary = analysis.spectrum(1j * odd * window, size)[lit]
        noise = 4 * scans.step**2 * (window @ window) * analysis.noise.variance(wavenumber[lit]).sum()
        excess = imaginary @ imaginary - (CLEAR + 20 / lit.sum() ** 0.5) * noise / np.sum(scans.direction == sign)
        missed = max(missed, float(np.sqrt(max(excess, 0) / (light @ light))))
    if missed > PHASE:
        warn(
            f"No smooth phase makes {scans.name} symmetric: {missed:.2g} rad rms is left, far more than noise "
            "explains. The twin lacks it, and the uncertainties of the phase and the ZPD are widened. Look for an "
            "echo on one side of the burst, a speed or a brightness that changes along the scan, or the instrument's "
            "own emission, which `hot` and `cold` views cancel."
        )
    return missed * (missed > LEAST_PHASE)


def unsteadiness(analysis: Analysis) -> tuple[Array, float]:
    """The relative scatter of the light between scans beyond the noise: at the bursts' wavenumbers, and its rms."""
    from scipy.ndimage import uniform_filter1d

    scans, bursts = analysis.scans, analysis.bursts
    rows = np.unique(np.linspace(0, len(scans.signal) - 1, NOISE_SCANS).astype(int))
    if len(rows) < 2:
        return np.zeros(len(bursts.wavenumber)), 0.0
    sizes = np.abs(bursts.smoothed(analysis.corrected_bursts(rows)))
    noise = bursts.scatter(analysis.noise.variance(bursts.wavenumber)) ** 2 / 2
    scatter, light = (uniform_filter1d(each, 61) for each in (sizes.var(axis=0, ddof=1), sizes.mean(axis=0) ** 2))
    excess = np.maximum(scatter - (CLEAR + 3 / (len(rows) - 1) ** 0.5) * noise, 0) * analysis.lit
    return np.sqrt(excess / np.maximum(light, 1e-300)), float(np.sqrt(excess.sum() / light[analysis.lit].sum()))


def with_unsteady_light(spectrum: Table, analysis: Analysis) -> Table:
    """The spectrum is the mean of the scans. Where they differ by more than noise, its uncertainty grows."""
    (scatter, rms), count = unsteadiness(analysis), len(analysis.scans.signal)
    if rms > LIGHT:
        warn(
            f"The light of {analysis.scans.name} differs between scans by an rms {100 * rms:.2g} %, far more than "
            "noise explains. The twin has their mean, and the response's uncertainty is widened. Let the source and "
            "the purge settle, or fit one direction at a time with --direction."
        )
    share = np.interp(spectrum.wavenumber, analysis.bursts.wavenumber, scatter) / np.sqrt(count)
    doubt = share * min(widened(count - 1), 2) * spectrum.values
    return Table(spectrum.wavenumber, spectrum.values, np.hypot(spectrum.uncertainty, doubt))


def warn_of_noise(noise: NoiseSpectrum, *, from_spectrum: bool) -> None:
    """Warn of noise that is not steady and broad, as the twin's is."""
    wavenumber, share = noise.tone
    if noise.uneven > UNEVEN and from_spectrum:
        warn(
            f"With the window divided out, the spectrum's noise varies by an rms {noise.uneven:.0%} along the path. "
            "The twin has its mean, and its uncertainty is widened. The window or max_opd may be wrong, the spectrum "
            "may have been smoothed, or lines may fill it. Two spectra of one scene would rule the lines out."
        )
    elif noise.uneven > UNEVEN:
        warn(
            f"The noise is not steady: its size varies by an rms {noise.uneven:.0%} along the path or between scans. "
            "The twin has its mean, so an SNR at another resolution may be off, and its uncertainty is widened. Look "
            "for spikes, a disturbed scan or a gain that switches; of a single scan, record a second."
        )
    if share > TONE:
        warn(
            f"A narrow tone at {wavenumber:.5g} cm^-1 holds {share:.0%} of the noise's power in the band. The twin "
            "spreads it out, and its uncertainty is widened. Look for hum or a vibration at that fringe frequency."
        )
