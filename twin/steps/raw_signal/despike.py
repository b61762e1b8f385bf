"""Removing spikes."""

from typing import Annotated

import numpy as np
from pydantic import Field

from twin.core import Array, register, warn
from twin.core.quantities import Band, quantity
from twin.numerics.band_limited import folded
from twin.pipeline import Block, Flow, Layout, ViewStep
from twin.steps.raw_signal.jumps import Jump, JumpFinder
from twin.steps.raw_signal.out_of_band import Burst, jump_finder, quiet_below, require_unfiltered, some_records
from twin.steps.raw_signal.pulse_finder import MOST_SUSPECTS, PulseFinder
from twin.steps.raw_signal.pulses import band_covariance
from twin.steps.raw_signal.spikes import MAX_SPIKES, SpikeFinder

_LEAK = 0.005  # of the spectrum's peak
_SKIRT = 0.01  # cycles per sample, in which light is taken to fall tenfold beyond where it is seen


@register("despike")
class Despike(ViewStep):
    """Removes spikes from the interferogram, and sharp jumps of its baseline.

    Spikes are found by their signal outside the band. A spike may be one sample, or a longer pulse behind a filter or a
    slow detector. Within the band, a pulse is separated from the light by the quiet samples around it, by other scans,
    or by a fitted filter response. The step warns if it leaves an error of more than 0.2 % of the centre burst.
    """

    cites = ('Godsill and Rayner, "Digital Audio Restoration" (1998)',)
    before = ("phase", "window", "spectrum")
    tiled = True

    threshold: Annotated[float, quantity("1", "a number of standard deviations", least=3)] = 6.0
    """How far a spike must stand out of the noise, in standard deviations."""
    dark: Annotated[tuple[Band, ...], Field(min_length=1)] | None = None
    """Wavenumber ranges without light, below and above the band. Default: the ranges outside the instrument's band, or
    those that the data show to be dark."""

    def plan(self, layout: Layout) -> Layout:
        require_unfiltered(layout)
        return layout.with_output("spikes", "1", "spikes removed from a record")

    def _finders(self, layout: Layout, some: Array | None) -> tuple[PulseFinder, PulseFinder | None]:
        """The one for whole records; and one for the burst, where a spike in it may have passed for light."""
        others = np.empty((0, len(layout.opd))) if some is None else some
        burst = None if some is None else Burst.of(some, layout)
        centre = burst.centre if burst else int(np.abs(layout.opd).argmin())
        is_stated = self.dark is not None or "span" in layout.known.attrs

        def finder(lit: tuple[float, float]) -> PulseFinder:
            single = SpikeFinder(len(layout.opd), lit, centre, self.threshold)
            single.learn(others)
            band = band_covariance(lit, 0.0 if is_stated else _SKIRT)
            return PulseFinder(single, others, centre, band, alike=set(layout.dims) <= {"scan"})

        if burst is None:
            return finder((0.0, 0.5)), None
        if self.dark is not None:
            dark, peak = burst.cycles[burst.dark(self.dark)], burst.cycles[burst.size[1:].argmax() + 1]
            return finder((dark[dark < peak].max(initial=0), dark[dark > peak].min(initial=0.5))), None
        if is_stated or len(others) >= 3:
            return finder(burst.lit(0.01)), None
        # Of so few records, the spectrum of a spike passes for light. That of the burst alone holds fewer of them.
        near = Burst.of(others, layout, 128)
        (low, high), (near_low, near_high) = burst.lit(0.01), near.lit(0.01)
        lit, bright = (max(low, near_low - 0.02), min(high, near_high + 0.02)), near.lit(0.25)
        likely = (max(bright[0] - 0.03, 0), bright[1] + 0.06)
        band = folded(tuple(np.multiply(layout.band, layout.mean_step)))
        if band[0] < near.cycles[near.size[8:].argmax() + 8] and bright[1] <= band[1] < 0.45:
            likely = band
        return finder(lit), finder(likely) if max(lit[1] - likely[1], likely[0] - lit[0]) > 0.02 else None

    def connect_view(self, flow: Flow) -> Flow:
        layout = flow.layout
        some = some_records(flow, np.zeros(layout.records, int)).get(0) if layout.opd_step else None
        jumps = jump_finder(layout, quiet_below(layout) if layout.opd_step else 0.0)
        finder, first = self._finders(layout, None if some is None else _levelled(some, jumps)[0])

        def clean(block: Block) -> Block:
            signal, seen = _levelled(block["signal"], jumps)
            found = finder(np.nan_to_num(signal), first)
            signal, count = signal - [each.spikes for each in found], np.array([each.count for each in found], float)
            for row, own in seen.items():
                count[row] += sum(_is_baseline(jump) for jump in own)
                # The long tail of a spike looks like a jump too, until that spike is gone.
                stays = bool(found[row].left or jumps(signal[[row]]))
                for jump in own:
                    _warn_of(jump, layout.view, stays)
            if count.max() >= 0.9 * MAX_SPIKES or any(each.is_crowded for each in found):
                warn(
                    f"despike: a record of the {layout.view} has more than the {MAX_SPIKES} single spikes, or the "
                    f"{MOST_SUSPECTS} longer ones, that are removed. Leave that scan out."
                )
            if any(each.left for each in found):
                warn(
                    f"despike: in a record of the {layout.view}, part of a spike cannot be told from the fringes, and "
                    "stays. Process three or more scans together, name ranges without light in `dark`, or leave that "
                    "scan out."
                )
            return block | {"signal": signal, "spikes": count}

        cleaned = flow.map(clean, self.plan(layout))
        # Later steps pass over the records again, and the search for pulses is too slow to repeat.
        is_small = "y" not in layout.dims and layout.records * len(layout.opd) <= 2**23
        return cleaned.holding(cleaned.layout, cleaned.gather()) if is_small else cleaned


def _is_baseline(jump: Jump) -> bool:
    return jump.offset is not None and not jump.is_light


def _levelled(signal: Array, finder: JumpFinder) -> tuple[Array, dict[int, list[Jump]]]:
    """The records without the sharp jumps of their baseline, and all their jumps. The burst keeps its level."""
    signal, seen = signal.copy(), finder(signal)
    for row, jumps in seen.items():
        for jump in filter(_is_baseline, jumps):
            signal[row, jump.beyond] -= jump.offset or 0.0
    return signal, seen


def _warn_of(jump: Jump, view: str, stays: bool) -> None:
    start = f"despike: in a record of the {view}, the level jumps near sample {jump.place}"
    if not _is_baseline(jump):
        if stays and jump.leak > _LEAK:
            remedy = "The light jumps, so put `correct_brightness` first" if jump.is_light else "Leave that scan out"
            warn(f"{start}, and stays so. That puts its spectrum about {jump.leak:.1%} of the peak off. {remedy}.")
    elif jump.is_light is None and jump.at_stake > 2 * _LEAK:
        warn(
            f"{start}. That is removed from the baseline, but if it is the light that jumps, its spectrum stays "
            f"{jump.at_stake:.1%} of the peak off. Then put `correct_brightness` first, with its `steady_level`."
        )
