"""Undoing a source's flicker."""

from collections.abc import Callable, Mapping

import numpy as np

from twin.core import SCENE, Array, InputError, choices, register, warn
from twin.core.quantities import Interval, Number
from twin.pipeline import Block, Flow, Layout, Step
from twin.steps.raw_signal.flicker import TOLERANCE, Meter, judge
from twin.steps.raw_signal.instrument_emission import blackbodies, extrapolated, mean_records, unlit_view
from twin.steps.raw_signal.jumps import JumpFinder
from twin.steps.raw_signal.out_of_band import (
    groups_of,
    jump_finder,
    quiet_below,
    require_even,
    require_unfiltered,
    some_records,
)


@register("correct_brightness")
class CorrectBrightness(Step):
    """Removes the flicker of the source, by dividing the signal by a low-pass filtered copy.

    The signal keeps its mean level. It must be DC-coupled. The instrument's own emission does not flicker, so it is set
    aside first if it is known. It is taken from `view`, from `steady_level`, or else from the views `hot` and `cold`
    and their stated temperatures.
    """

    cites = (
        'Keppel-Aleks et al., "Reducing the impact of source brightness fluctuations on spectra obtained by '
        'Fourier-transform spectrometry" (2007)',
    )
    before = ("baseline", "phase", "window", "spectrum")
    tiled = True

    cutoff: Interval | None = None
    """Cutoff of the low-pass filter, as a wavenumber: the frequency divided by the scan speed. Flicker below half of it
    is removed completely. Default: the lower edge of the band, or 300 cm⁻¹ if the band starts at zero."""
    view: str | None = None
    """Name of a view that shows the instrument alone, such as deep space or a very cold shutter. If `hot` or `cold` is
    missing, the default is the view `dark`, or a view `cold` at 100 K or less."""
    steady_level: Number | None = None
    """The constant signal that the detector gives without the scene, in the signal's unit. Examples are a dark current
    and an amplifier's offset. 0 means that all of the signal flickers."""

    def _cutoff(self, layout: Layout) -> float:
        """In cycles per sample."""
        step, lowest = require_even(layout), quiet_below(layout)
        cutoff = self.cutoff * step if self.cutoff else lowest
        if cutoff * len(layout.opd) < 2 or cutoff * 1e-3 > lowest or cutoff > 0.5:
            raise InputError(
                "there is no room below the fringes in which to see the flicker",
                "Give a `cutoff` between 1/max_opd and the band's lower edge.",
            )
        return cutoff

    def plan(self, layout: Layout) -> Layout:
        require_unfiltered(layout)
        self._cutoff(layout)
        return layout

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        self.require_one("view", "steady_level", optional=True)
        if self.view is not None and self.view not in (others := set(layouts) - {SCENE}):
            raise InputError(f"there is no further view '{self.view}'", choices(self.view, others), keys=("view",))

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        alone = self.view or (None if self.steady_level is not None or blackbodies(flows) else unlit_view(flows))
        return {
            name: flow if name == alone else self._corrected(flow, self._own_signal(flows, alone, flow.layout))
            for name, flow in flows.items()
        }

    def _own_signal(self, flows: Mapping[str, Flow], alone: str | None, layout: Layout) -> Array | None:
        """The instrument's own signal as (direction, channels and pixels, sample), or None if it is not known."""
        if self.steady_level is not None:
            return np.full((2, layout.records // layout.dims.get("scan", 1), 1), self.steady_level)
        if alone is not None:
            if (own := mean_records(flows[alone], layout)) is None:
                cause = f"the view '{alone}' has other samples or pixels than the {layout.view}"
                raise InputError(cause, "Measure both alike.", keys=("view",))
            return own
        if (stated := blackbodies(flows)) is None:
            return None
        own = None
        # The blackbodies may flicker too. They are steadied from the first round on, since a flicker that got into the
        # instrument's own level would stay there. Each round shrinks the error by about the flicker's size.
        for _ in range(3):
            hot, cold = [mean_records(self._without_flicker(flows[name], own), layout) for name in ("hot", "cold")]
            if hot is None or cold is None:
                return None
            own = extrapolated(hot, cold, stated, layout)
        return own

    def _without_flicker(self, flow: Flow, own: Array | None) -> Flow:
        layout, meter = flow.layout, Meter(self._cutoff(flow.layout), len(flow.layout.opd))
        steady = _per_record(own, layout)
        must_be_lit = "y" not in layout.dims and unlit_view({"cold": flow}) != layout.view

        def correct(block: Block) -> Block:
            light = block["signal"] - steady(block)
            flicker = meter(light)
            if not flicker.usable.any() and must_be_lit and not meter(block["signal"]).usable.any():
                raise InputError(
                    f"the {layout.view} has no unmodulated part, or it falls to zero",
                    "Record the signal DC-coupled, or leave this step out.",
                )
            return block | {"signal": steady(block) + light * flicker.factor}

        return flow.map(correct)

    def _corrected(self, flow: Flow, own: Array | None) -> Flow:
        layout, steady = flow.layout, _per_record(own, flow.layout)
        finder = jump_finder(layout, self._cutoff(layout))

        def joined(block: Block) -> Block:
            light = _without_jumps(block["signal"] - steady(block), finder, layout.view, knows_own=own is not None)
            return block | {"signal": steady(block) + light}

        flow = flow.map(joined)
        light = flow.map(lambda block: block | {"signal": block["signal"] - steady(block)})
        records = some_records(light, groups_of(layout, by_direction=True))
        for channel in sorted({group // 2 for group in records}):
            directions = [each for group, each in records.items() if group // 2 == channel]
            if own is None or layout.view == SCENE or abs(directions[0].mean()) > 0.02 * np.abs(own).mean():
                judge(directions, Meter(self._cutoff(layout), len(layout.opd)), layout, knows_own=own is not None)
        return self._without_flicker(flow, own)


def _without_jumps(light: Array, finder: JumpFinder, view: str, knows_own: bool) -> Array:
    """A jump is too fast for the low pass, so it is undone first. It warns of one that cannot be."""
    light = light.copy()
    for row, jumps in finder(light).items():
        record = light[row]
        for jump in jumps:
            if jump.offset is None or not 0.1 < jump.ratio < 10:
                if jump.leak > TOLERANCE:
                    warn(
                        f"correct_brightness: the {view}'s level jumps near sample {jump.place}, too fast to be told "
                        f"from fringes. That puts the spectrum about {jump.leak:.1%} of its peak off, most at low "
                        "wavenumbers. Leave that scan out, or scan faster."
                    )
            elif jump.is_light is False:
                record[jump.beyond] -= jump.offset
            else:
                mean = record.mean()
                record[jump.beyond] /= jump.ratio
                if jump.is_light or knows_own:  # otherwise the level at the burst is as likely to be the right one
                    record *= mean / record.mean()
                elif jump.at_stake > 2 * TOLERANCE:
                    warn(
                        f"correct_brightness: the {view}'s level jumps at sample {jump.place}. That is taken as light; "
                        f"if it is the baseline, the spectrum is {jump.at_stake:.1%} of its peak off. Give "
                        "`steady_level` if the light jumps, or put `despike` first if the baseline jumps."
                    )
    return light


def _per_record(own: Array | None, layout: Layout) -> Callable[[Block], Array | float]:
    """The instrument's own signal in each record of a block."""
    if own is None:
        return lambda _: 0.0
    pixel = layout.flat_index(layout.dims_without("scan"))
    side = groups_of(layout, by_direction=True) % 2
    return lambda block: own[side[block["record"]], pixel[block["record"]]]
