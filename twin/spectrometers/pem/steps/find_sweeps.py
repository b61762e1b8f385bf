"""Finding the sweeps (half-periods of the modulator) in a stream."""

from typing import Literal

import numpy as np
import xarray as xr

from twin.core import SCENE, InputError, register, warn
from twin.pipeline import RawStep, Step
from twin.spectrometers.pem.numerics.lock_in import PULL_IN, Lock, drive_phase
from twin.spectrometers.pem.numerics.stream_channel import Channel
from twin.spectrometers.pem.raw_data import ZHANG, Sweeping
from twin.spectrometers.pem.steps.align_sweeps import AlignSweeps
from twin.spectrometers.pem.steps.half_periods import (
    StreamPreparation,
    Sweeps,
    channel_of,
    maxima,
    noise_of,
    require_laser,
)

SEEN = 0.9  # of the stream
GLANCE = 64  # sweeps, which mostly show that a signal has fringes


@register("find_sweeps")
class FindSweeps(StreamPreparation):
    """Finds the whole scans (half-periods) in a modulator's stream, by tracking the period of the drive.

    In each scan, the step takes the ZPD to be the sample furthest from the mean, near the expected time. If no sample
    stands out, as for a laser or in darkness, it keeps the expected sample.
    """

    cites = (ZHANG,)
    before = (*StreamPreparation.before, "sweeps")
    gives = ("sweeps",)

    channel: Literal["auto", "signal", "laser"] = "auto"
    """The channel that is tracked. `auto` takes the reference laser if there is one, but still requires fringes in the
    scene's signal."""

    _maxima_wait: bool = False

    def _followed_by(self, step: Step) -> RawStep:
        """`align_sweeps` needs the maxima only if it fails, and then seeks them itself."""
        hasty = self.model_copy()
        hasty._maxima_wait = type(self) is FindSweeps and type(step) is AlignSweeps
        return hasty

    def check(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> None:
        if self.channel == "laser":
            require_laser(name, view, "track the `signal`")

    def prepare(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> xr.Dataset:
        which = self.channel if self.channel != "auto" else "laser" if "laser" in view else "signal"
        signal = channel_of(view, sweeping)
        lock = _lock_onto(name, which, view, sweeping)
        if lock.seen < SEEN:
            warn(
                f"find_sweeps: the sweeps show in only a part of the {name}'s {which}, and are extrapolated over the "
                "rest. If the drive drifts, their count may be wrong there. A reference laser prevents that."
            )
        elif lock.breaks.size:
            warn(
                f"find_sweeps: near {1e3 * lock.breaks[0] / sweeping.sample_rate:.4g} ms the sweeps of the {name} fall "
                "out of step, as if the digitiser had lost samples. Those nearby are cut in the wrong places, and a "
                "sweep may be missing from the count. Process the parts before and after it apart."
            )
        if (self.channel, which, name) == ("auto", "laser", SCENE):
            _lock_onto(name, "signal", view, sweeping, int(GLANCE * sweeping.sweep))
        turns = np.interp(np.arange(np.ceil(lock.counts[0]) + 0.5, lock.counts[-1]), lock.counts, lock.ticks)
        sweeps = Sweeps.between(turns, len(signal), name)
        if times := _false_harmonic(channel_of(view, sweeping, which), sweeps):
            warn(
                f"find_sweeps: the fringes of the {name} are fast in only one of every {times} sweeps, so the drive "
                f"runs at about {sweeping.frequency / times:.6g} Hz, and the spectra are wrong. Correct `frequency`: a "
                "period of the drive holds two sweeps."
            )
        view = sweeps.noted(view, sweeps.middles if self._maxima_wait else maxima(signal, sweeps, sweeping.sweep))
        waiting = {"maxima_wait": 1} if self._maxima_wait else {}
        return view.assign_attrs(waiting, tracked=which, seen=lock.seen, noise=noise_of(signal, sweeps))


def _lock_onto(name: str, which: str, view: xr.Dataset, sweeping: Sweeping, glance: int = 0) -> Lock:
    """With a `glance`, that many samples are enough if they show fringes."""
    channel = channel_of(view, sweeping, which)
    try:
        found = (glance and drive_phase(channel, sweeping.sweep, glance)) or drive_phase(channel, sweeping.sweep)
    except FloatingPointError:
        raise InputError(f"the {name}'s {which} has samples that are not finite", "Fill the gaps.") from None
    if found:
        return found
    other = "laser" if which == "signal" else "signal"
    raise InputError(
        f"the {name}'s {which} has no fringes that repeat {2 * sweeping.frequency:.6g} times a second",
        f"Check that light reaches the detector, and that frequency and sample_rate are right within {PULL_IN:.0%}."
        + (f" To go by the {other} alone, set `find_sweeps: {{channel: {other}}}`." if "laser" in view else ""),
    )


def _false_harmonic(channel: Channel, sweeps: Sweeps) -> int:
    """How many of these sweeps make a true one, if the tracking took a harmonic of the sweep rate; or else 0."""
    middles, reach = np.rint(sweeps.middles[:GLANCE]).astype(int), int(sweeps.lengths[0] / 2)
    power = np.diff(channel.rows(middles - reach, 2 * reach).astype(float)).var(axis=1)
    for times in range(2, min(len(power) // 3, 4) + 1):
        turns = power[: len(power) // times * times].reshape(-1, times)
        if np.mean(turns[:, turns.sum(axis=0).argmax()] > 3 * turns[:, turns.sum(axis=0).argmin()]) > 0.9:
            return times
    return 0
