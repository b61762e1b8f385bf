"""Phase correction by a digital all-pass filter."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from twin.core import Array, InputError, register, track, warn
from twin.core.quantities import Seed, integer, quantity
from twin.core.seeds import stream
from twin.numerics.band_limited import bin_frequencies
from twin.pipeline import Block, Flow, Layout, Step, ViewStep
from twin.steps.phase.allpass_design import design_by_least_squares, heeding
from twin.steps.phase.allpass_filter import AllPass, Target, design_by_swarm
from twin.steps.phase.allpass_findings import with_designs
from twin.steps.phase.double_sided import Sampling, shortened
from twin.steps.phase.fit_phase import PhaseFitting
from twin.steps.phase.phase_check import to_be_judged
from twin.steps.phase.phase_fit import Burst, FittedPhase, Model

ORDERS = (2, 4, 6, 8, 12, 16, 24, 32)  # that the automatic choice tries
SWARM_ORDER = 8  # the paper's
LONGEST_DELAY = 40  # of the automatic choice
AIM = np.radians(0.005)  # of that choice, where no tolerance is given
DOUBTFUL_SINGLE, DOUBTFUL_DOUBLE = np.radians(2), np.radians(10)  # either distorts such a scan's spectrum by 1 to 2 %
USELESS = np.radians(45)
BRIGHT = 0.1  # of the peak: from here up, an error counts in full
FAINTEST = 3e-4  # of the peak: light that a filter should not turn over
NEARBY = range(-2, 4)  # delays that are tried about the likeliest
POINTS = 128  # frequencies at which a filter is scored, or four times its order


@register("allpass")
class AllPassStep(ViewStep, PhaseFitting):
    """Corrects the phase with a delay line and a stable all-pass filter, which make each interferogram symmetric.

    The error of a filter is the largest phase that it leaves. Light below a tenth of the peak counts only in
    proportion. The interferogram loses the length of the delay line at both ends.
    """

    cites = ('Cheng, Shen, Meng, Ben and Jia, "A Phase Correction Model for Fourier Transform Spectroscopy" (2024)',)
    before = ("phase", "window", "spectrum")
    gives = ("phase",)

    designer: Literal["least_squares", "gs_sabo", "sabo", "pso"] = "least_squares"
    """The method that designs the filter. `gs_sabo` is the optimiser of Cheng et al. (2024), who compare it with `sabo`
    and `pso`."""
    order: Annotated[int, integer(1, 64)] | None = None
    """Order N of the filter. Default: the lowest of 2, 4, 6, 8, 12, 16, 24 and 32 that meets the tolerance. Without a
    tolerance, `least_squares` aims at 0.005°, or at up to 0.25° in noise, and the other designers use 8."""
    delay: Annotated[int, integer(0)] | None = None
    """Length of the delay line, in samples. By default, `least_squares` takes the best delay up to 40, and the
    interferogram loses 40 samples. The other designers take N + 1, plus the delay of the centre burst."""
    tolerance: Annotated[float, quantity("rad", "a phase", above=0)] | None = None
    """The largest error to accept, such as `0.1 deg`. The optimisers stop once they are below it."""
    fit: Model | Literal["none"] = "spline"
    """The model of the phase that is removed, as in `fit_phase`. With `none`, the phase of the low-resolution spectrum
    is used directly (eq. 8 of the paper)."""
    population: Annotated[int, integer(2, 1000)] = 20
    """Population size of the optimisers."""
    iterations: Annotated[int, integer(1, 100_000)] = 200
    """The largest number of iterations of the optimisers."""
    seed: Seed | None = None
    """Random seed of the optimisers. Default: the scenario's, or 0."""

    def seeded(self, seed: int) -> Step:
        return self if self.seed is not None else self.model_copy(update={"seed": seed})

    def _lost_samples(self, layout: Layout) -> int:
        """Samples at each end. It does not depend on the data, so that all records and views keep one length."""
        step = Sampling.of(layout).step
        room = int(min(layout.short_side / step / 2, layout.max_opd / step / 4) + 1e-6)
        if self.delay is None:
            return min(max(LONGEST_DELAY, (self.order or 0) + 8), room)
        if self.delay > room:
            raise InputError(
                f"a delay line of {self.delay} samples takes too much of the {layout.view}'s double-sided part",
                f"Give at most {room}, or scan further past the ZPD.",
                keys=("delay",),
            )
        return self.delay

    def plan(self, layout: Layout) -> Layout:
        reach, lost = self.reach_in_samples(layout), self._lost_samples(layout)
        grid = Sampling.of(layout).phase_grid(reach)
        return to_be_judged(shortened(layout, lost, lost).but(removed_grid=grid), self.name)

    def _target(self, burst: Burst, fitted: FittedPhase | None, layout: Layout) -> Target:
        """The phase to undo."""
        if fitted is None:
            frequency, phase, size, _ = burst.unwrapped(self.signed)
        else:
            frequency, phase, size = fitted.frequency, fitted(fitted.frequency), fitted.amplitude
        in_band = (frequency >= burst.band[0]) & (frequency <= burst.band[1])
        weight = np.minimum(size / (BRIGHT * size.max()), 1) * in_band
        if not weight.any():
            raise InputError(f"the {layout.view} has no light in the band", "Check the band, or leave this step out.")
        lit = weight >= 0.01 * weight.max()
        return Target(_omega(frequency[lit]), phase[lit], weight[lit]).thinned(max(POINTS, 4 * (self.order or 0)))

    def _delays(self, around: int, longest: int) -> list[int]:
        return [self.delay] if self.delay is not None else sorted({min(max(around + k, 0), longest) for k in NEARBY})

    def _attempts(self, target: Target, longest: int, record: int) -> Iterator[AllPass]:
        """Designs, from the cheapest up."""
        is_open = self.tolerance is not None or self.designer == "least_squares"
        for order in (self.order,) if self.order else ORDERS if is_open else (SWARM_ORDER,):
            natural = order + round(target.group_delay)
            if self.designer != "least_squares":
                delay = int(np.clip(natural + 1, 0, longest)) if self.delay is None else self.delay
                random = stream(self.seed or 0, self.name, record)
                limits = (self.population, self.iterations, self.tolerance or 0)
                yield design_by_swarm(self.designer, target, order, delay, random, *limits)
                continue
            yield (design := design_by_least_squares(target, order, self._delays(natural, longest)))
            if self.delay is None and (self.order or (order >= 16 and design.error > 100 * AIM)):
                # A chirped burst needs another delay.
                yield design_by_least_squares(target, order, range(longest % 3, longest + 1, 3))

    def _design(self, burst: Burst, fitted: FittedPhase | None, layout: Layout, record: int) -> AllPass:
        target, longest, tried = self._target(burst, fitted, layout), self._lost_samples(layout), []
        aim = self.tolerance or float(np.clip(0.3 * fitted.misfit if fitted else 0, AIM, 50 * AIM))
        for design in self._attempts(target, longest, record):
            tried.append(design)
            if design.error <= aim:
                break
        best = min(tried, key=lambda design: design.error)
        self._judge(best, layout)
        if self.designer == "least_squares" and fitted and (faint := _wings(burst, fitted)):
            allowed = self.tolerance or max(aim, 1.5 * best.error)
            return heeding(faint, best, target, self._delays(best.delay, longest), allowed)
        return best

    def _judge(self, best: AllPass, layout: Layout) -> None:
        if self.designer != "least_squares":
            remedy = "Use `designer: least_squares`"
        elif self.order or self.delay is not None:
            remedy = "Leave `order` and `delay` to the automatic choice"
        elif "zpd" not in layout.outputs:
            remedy = "Put `phase_correlation` first"
        else:
            remedy = "Narrow the band to the light, or use `forman: {fit: spline}`"
        if best.error > (allowed := self.tolerance or USELESS):
            raise InputError(
                f"no stable filter was found that meets {np.degrees(allowed):.3g}° for the {layout.view}: the best, "
                f"of order {len(best.poles)} with a delay of {best.delay}, leaves {np.degrees(best.error):.3g}°",
                f"{remedy}; or raise the tolerance." if self.tolerance else f"{remedy}.",
                keys=("tolerance",) if self.tolerance else (),
            )
        doubtful = DOUBTFUL_DOUBLE if layout.is_double_sided else DOUBTFUL_SINGLE
        if self.tolerance is None and best.error > doubtful:
            left = f"more than {np.degrees(doubtful):.0f}° of the {layout.view}'s phase"
            warn(f"allpass: a filter by {self.designer} leaves {left}. {remedy}.")

    def connect_view(self, flow: Flow) -> Flow:
        layout, planned, lost = flow.layout, self.plan(flow.layout), self._lost_samples(flow.layout)
        sampling, reach = Sampling.of(layout), self.reach_in_samples(layout)
        parts = ((sampling.fringes(block), sampling.centres(block, reach, self.name)) for block in flow.blocks())
        bursts = (burst for part in parts for burst in sampling.bursts(*part, reach))
        fit = None if self.fit == "none" else self.fitter(self.fit, self.name, layout)
        designs = [
            None if burst is None else self._design(burst, fit(burst) if fit else None, layout, record)
            for record, burst in enumerate(track(bursts, layout.records, f"Designing filters for {layout.view}"))
        ]
        omega = 2 * np.pi * sampling.step * sampling.phase_grid(reach).values

        def apply(block: Block) -> Block:
            fringes = sampling.fringes(block)
            signal = fringes[:, lost : len(layout.opd) - lost].copy()
            removed = np.ones((len(fringes), len(omega)), complex)
            for row, record in enumerate(block["record"]):
                if design := designs[record]:
                    signal[row] = design(fringes[row])[lost : len(layout.opd) - lost]
                    removed[row] = np.exp(-1j * design.phase(omega))
            return block | {"signal": signal + sampling.level(block), "removed": removed}

        return flow.map(apply, with_designs(planned, designs))


def _omega(frequency: Array) -> Array:
    """A filter treats an alias as it does the light itself."""
    return np.asarray(2 * np.pi * (frequency % 1))


def _wings(burst: Burst, fitted: FittedPhase) -> Target | None:
    """The band's light beyond that which the phase was fitted to, with the fit's continuation."""
    frequency, size = bin_frequencies(burst.size, burst.zone), np.abs(burst.spectrum())
    lit = fitted.frequency[fitted.amplitude >= 0.01 * BRIGHT]
    in_band = (frequency >= burst.band[0]) & (frequency <= burst.band[1]) & (np.abs(frequency) > 4 / burst.reach)
    faint = in_band & ((frequency < lit[0]) | (frequency > lit[-1])) & (size > FAINTEST * size.max())
    if not faint.any():
        return None
    weight = np.sqrt(size[faint] / size[faint].max())
    return Target(_omega(frequency[faint]), fitted(frequency[faint]), weight).thinned(POINTS // 2)
