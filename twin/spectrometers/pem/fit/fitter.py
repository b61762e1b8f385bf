"""The modulator's part in `twin fit`: the sweeps, then the laser, then the signal, and last the known lines."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.linalg
import xarray as xr

from twin.core import SCENE, Array, InputError, muted, register
from twin.core.names import WAVENUMBER
from twin.numerics.misfit import sample_noise
from twin.spectrometers.pem.fit import keys
from twin.spectrometers.pem.fit.dispersion import Dispersion
from twin.spectrometers.pem.fit.laser import fit_laser
from twin.spectrometers.pem.fit.motion import Motion
from twin.spectrometers.pem.fit.signal import SignalFit, fit_signal
from twin.spectrometers.pem.raw_data import Sweeping
from twin.spectrometers.pem.steps.align_sweeps import AlignSweeps
from twin.spectrometers.pem.steps.find_sweeps import FindSweeps
from twin.spectrometers.pem.steps.track_opd import TrackOpd
from twin.studies.fitting.design_fit import DesignFitter
from twin.studies.fitting.draft import Draft, Table
from twin.studies.fitting.evidence import Evidence
from twin.studies.fitting.findings import Estimate, tested
from twin.studies.fitting.least_squares import inverse
from twin.studies.fitting.phase_curve import POINTS, note_dark_band, record_phase
from twin.studies.fitting.sample_noise import Scatter, record_noise

FEWEST = 4  # sweeps
NO_FIT = 0.5  # of the laser's fringes, rms
LINES = "Record a scene with narrow lines, and give their true positions: --known 'lines=2350 cm^-1, 1700 cm^-1'."


def _prepared(view: xr.Dataset) -> xr.Dataset:
    sweeping = Sweeping.of(SCENE, view)
    view = FindSweeps().prepare(SCENE, view, sweeping)
    if view.sizes["sweep"] < FEWEST:
        raise InputError(
            f"the stream holds {view.sizes['sweep']} whole sweeps", f"Record at least {FEWEST}; 32 are better."
        )
    with muted():  # the fit judges itself
        view = AlignSweeps().prepare(SCENE, view, sweeping)
        return TrackOpd().prepare(SCENE, view, sweeping) if "laser" in view else view


def _without_laser(motion: Motion) -> Array:
    """The inverse covariance of the motion and the delay: only the timing and the drift of the amplitude are free."""
    size, count = motion.parts[1], len(motion.values)
    known = np.diag(
        np.r_[np.ones(motion.sizes[0]), (0.1 * motion.values[size]) ** -2, np.full(count - size.stop, 1e18), 1e30]
    )
    mean = motion.basis(1, np.linspace(0, motion.duration, 65)).mean(axis=0) / (1e-6 * motion.values[size].mean())
    known[size, size] += np.outer(mean, mean)
    return known


@register("pem")
class PemFitter(DesignFitter):
    known = ("lines",)

    def estimate(self, evidence: Evidence, draft: Draft) -> None:
        view, setup = _prepared(evidence.views[SCENE]), evidence.setup
        motion, line = Motion.start(view), view.attrs["laser_wavenumber"] if "laser" in view else None
        if line:
            laser = fit_laser(view, motion)
            if laser.check.misfit > NO_FIT:
                raise InputError(
                    "no drifting sine with harmonics explains the laser's channel",
                    "Check `frequency`, `sample_rate` and `laser.center`, and that the second channel is the laser.",
                )
            motion, known = (
                laser.motion,
                scipy.linalg.block_diag(inverse(laser.covariance), view.attrs["frequency"] ** 2),
            )
            draft.checks.append(laser.check)
        else:
            motion = motion.resized(0, max(motion.sizes[0], 4)).resized(1, max(motion.sizes[1], 4))
            known = _without_laser(motion)
        nyquist = view.attrs["sample_rate"] / (
            4 * np.pi * view.attrs["frequency"] * motion.values[motion.parts[1]].max()
        )
        fit = fit_signal(view, motion, known, (0.9 * setup.span[0], min(1.05 * setup.span[1], 1.05 * nyquist)))
        advice = "The scene may change in time, the detector may be slow or nonlinear, or the path may have harmonics."
        peak = float(np.abs(fit.model - fit.part("level")[0]).max())
        draft.checks.append(fit.left.check("signal", view, fit.runs, (fit.measured, fit.model), peak, advice))

        wavenumber = np.linspace(*setup.span, POINTS)
        dispersion, scale = _dispersion(draft, evidence, fit, wavenumber, line)
        keys.record_drive(draft, fit, scale)
        if line:
            keys.record_harmonics(draft, fit.motion, fit.part("motion")[1], setup.band[1])
            keys.record_delay(
                draft, fit, sum(each.response_time(setup) for each in evidence.instrument.active_effects())
            )
            snr = Estimate(laser.snr, laser.snr / np.sqrt(len(fit.runs.ticks)), "1", "laser's fringes / its noise")
            draft.parameters["laser.snr"] = snr
            draft.put("laser", f"{{center: {line:.12g} {WAVENUMBER}{f', snr: {laser.snr:.4g}' * (laser.snr < 1e5)}}}")
        else:
            draft.undetermined["the harmonics and the delay"] = "They need the channel of a reference laser."
        apparent = wavenumber * (1 + dispersion) * (scale[0] if scale else 1)
        (terms, covariance), slopes = fit.part("phase"), fit.basis(apparent)
        record_phase(draft, fit.basis, slopes @ terms, slopes, covariance, (wavenumber, apparent))
        note_dark_band(draft, fit.basis, setup.band)
        draft.undetermined["a static birefringence apart from the phase"] = (
            "A path x₀ at rest is the same as the phase 2πσx₀, and is part of `phase_error`."
        )
        _record_noise(draft, evidence, fit, peak)
        draft.scans = min(view.sizes["sweep"], 256)


def _dispersion(
    draft: Draft, evidence: Evidence, fit: SignalFit, wavenumber: Array, laser: float | None
) -> tuple[Array, tuple[float, float] | None]:
    """d at each `wavenumber`, and the factor from the fitted path to the twin's with its uncertainty, if known."""
    lines, stated = np.unique(evidence.known.lines), evidence.calibration.get("dispersion")
    scale = (1.0, 0.0) if laser else None
    if len(lines):
        seen = Dispersion.at_lines(fit, lines)
        for line, excess, doubt in zip(lines, seen.excess, seen.uncertainty, strict=True):
            meaning = "relative shift of this line, on the path of the " + ("laser" if laser else "design")
            draft.parameters[f"excess at {line:.7g} {WAVENUMBER}"] = tested(excess, doubt, "1", meaning)
        if laser:  # the twin's path is the laser's
            seen = Dispersion(np.r_[lines, laser], np.r_[seen.excess, 0], np.r_[seen.uncertainty, 1e-7])
        else:  # and else that of the sharpest line
            best = seen.uncertainty.argmin()
            scale = 1 + seen.excess[best], seen.uncertainty[best]
            seen = Dispersion(lines, (1 + seen.excess) / scale[0] - 1, seen.uncertainty)
            draft.notes.append(f"`max_opd` is the path that light at {lines[best]:.7g} {WAVENUMBER} sees.")
        found = seen.smooth(wavenumber)
        if len(seen.wavenumber) < 4:
            draft.undetermined["the dispersion between the lines"] = (
                f"The curve passes through its {len(seen.wavenumber)} known points, so nothing tests its form. Give "
                "four or more lines that span the band."
            )
    elif stated is not None:
        found = Dispersion.stated(stated, wavenumber)
        scale = (1 / (1 + float(found(laser))), 0.0) if laser else None
        draft.notes.append("The dispersion is the one that came with the data. It is not fitted.")
    else:
        draft.undetermined["birefringence_dispersion"] = f"It moves lines, so it looks like another spectrum. {LINES}"
        found = None
    if scale is None:
        draft.undetermined["max_opd"] = f"Without a laser, another amplitude looks like another spectrum. {LINES}"
    if found is None:
        return np.zeros(len(wavenumber)), scale
    meaning = "dispersion: the relative excess of the path at each wavenumber"
    present = bool(np.any(np.abs(found.excess) > 4 * found.uncertainty))
    table = Table(found.excess, found.uncertainty, "1", "excess", meaning, ("wavenumber",), wavenumber, present=present)
    # A run is far quicker with a polynomial, which is smooth, than with the straight pieces of a table.
    weights = 1 / (found.uncertainty + 1e-6)
    terms = np.polynomial.polynomial.polyfit(evidence.setup.in_band(wavenumber), found.excess, 7, w=weights)
    stand_in = "polynomial", f"[{', '.join(f'{term:.8g}' for term in terms)}]"
    draft.put("birefringence_dispersion.table", replace(table, stand_in=stand_in))
    return found.excess * present, scale


def _of_view(name: str, view: xr.Dataset) -> Scatter:
    """The white noise of a further view, from its turning points."""
    signal = view["signal"].values
    noise, count = sample_noise(signal), len(signal) / 12
    with muted(), suppress(InputError):
        found = FindSweeps().prepare(name, view, Sweeping.of(name, view))
        noise, count = found.attrs["noise"], min(found.sizes["sweep"], 128) * 0.01 * Sweeping.of(name, view).sweep
    return Scatter(np.full(1, np.median(signal)), np.full(1, noise**2), count)


def _record_noise(draft: Draft, evidence: Evidence, fit: SignalFit, peak: float) -> None:
    level, left = float(fit.part("level")[0][0]), fit.left
    is_whole = level > 0.5 * peak  # and not behind a high pass
    draft.level = level if is_whole else peak
    early, late = (fit.measured - fit.model)[fit.runs.pairs]
    squares = (late - early) ** 2
    squares *= left.noise / (squares.mean() + 1e-300)
    # Only noise tells how it follows the light within a sweep: a misfit gathers at the burst.
    light = fit.model[fit.runs.pairs[0]] if is_whole and not left.misfit else np.full(len(squares), draft.level)
    scatters = [Scatter(light, squares, (1 - left.likeness**2) / (1 + left.likeness**2))]
    if left.likeness > 0.05:
        draft.undetermined["the colour of the noise"] = (
            f"Neighbouring samples' noise is correlated by {left.likeness:.2f}. The twin's is white, of the same rms, "
            "so its SNR within the band may be too good."
        )
    elif is_whole:
        scatters += [_of_view(name, view) for name, view in evidence.views.items() if name != SCENE]
    record_noise(draft, scatters, evidence.setup.units)
