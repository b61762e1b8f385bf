"""Sampling a scan on a clock, with the fringes of a reference laser as a second channel."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import xarray as xr

from twin.core import Array, InputError, Settings, Variable, names
from twin.core.quantities import Frequency, Length, Position, Positive
from twin.core.seeds import stream
from twin.measurement.stack import Stack, concatenated
from twin.models import Effect, Samples
from twin.models.effect import hooking
from twin.spectrometers.michelson.steps.laser_fringes import EDGE_FRINGES

MIN_SAMPLES_PER_FRINGE = 3


class TimeSampling(Settings):
    """Both channels are sampled at one rate, and a counter keeps the number of whole fringes."""

    sample_rate: Frequency
    """Rate of the clock. It must give at least 3 samples for each fringe of the laser."""
    laser: Position = 15798.0
    """Wavenumber or wavelength of the reference laser, in vacuum. Default: a helium–neon laser."""
    laser_snr: Positive | None = None
    """The laser's fringe amplitude over the rms noise of a sample. Default: no noise."""
    run_up: Length | None = None
    """The path recorded beyond each end of the scan. Default: 2 % of max_opd, plus 120 laser wavelengths."""

    def margin(self, max_opd: float) -> float:
        return self.run_up or 0.02 * max_opd + 3 * EDGE_FRINGES / self.laser

    def check(self, speed: float, band: tuple[float, float], opd_step: float) -> None:
        if not self.laser > 0:
            raise InputError("a laser has no wavenumber of zero", "Check the value.", keys=("laser",))
        if self.sample_rate < (least := MIN_SAMPLES_PER_FRINGE * speed * max(self.laser, band[1])):
            raise InputError(
                f"at {speed:g} cm/s the fastest fringes have {MIN_SAMPLES_PER_FRINGE * self.sample_rate / least:.3g} "
                f"samples each, and need {MIN_SAMPLES_PER_FRINGE}",
                f"Sample at {least:.4g} Hz or more, or lower the instrument's `speed`.",
                keys=("sample_rate",),
            )
        if 2 * opd_step * band[1] > 1 + 1e-9:
            raise InputError("resampling cannot undersample", f"Use an opd_step of at most {5e3 / band[1]:.4g} um.")

    def channels(self, at: Samples, effects: Sequence[Effect]) -> dict[str, Array]:
        """The laser follows the mirror, which is moved by the effects that change its speed.

        Other errors of the path, such as a wrong laser wavelength or a drift of the ZPD, lie between the laser's
        beam and the signal's, so the laser cannot see them.
        """
        path, moving = at.nominal_opd, hooking(effects, "clock")
        for effect in hooking(moving, "path"):
            path = effect.path(path, at)
        fringes = np.broadcast_to(path * self.laser, at.shape)
        reference = 1 + np.cos(2 * np.pi * fringes)
        if self.laser_snr and at.session.noise and "reference_laser" not in at.session.quiet:
            key = (at.session.seed, at.session.repeat, "reference laser", at.view)
            noise = [stream(*key, int(scan)).standard_normal(at.shape[1]) for scan in at.scan[:, 0]]
            reference = reference + np.array(noise) / self.laser_snr
        return {"reference": reference, "fringes": fringes}


def in_time(scans: Array, direction: Array) -> Array:
    """From the order of the path to the order of time."""
    is_backward = (direction < 0).reshape(-1, *[1] * (scans.ndim - 1))
    if is_backward.all():
        return scans[..., ::-1]
    if isinstance(scans, Stack):
        return cast(Array, concatenated([scans[at : at + 1, ..., :: int(way)] for at, way in enumerate(direction)], 0))
    return np.where(is_backward, scans[..., ::-1], scans) if is_backward.any() else scans


def fringe_count(fringes: Array, direction: Array) -> Variable:
    """What the counter shows at the middle sample of each scan, to the quarter fringe."""
    count = np.rint(4 * in_time(fringes, direction)[:, fringes.shape[1] // 2]) / 4
    return xr.Variable("scan", count, names.attrs("1", "laser fringes from the nominal ZPD to the middle sample"))
