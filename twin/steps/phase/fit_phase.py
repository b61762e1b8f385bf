"""Multiplicative correction by a smooth, fitted phase."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from twin.core import Array, register, warn
from twin.core.quantities import integer
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.double_sided import DoubleSided, Sampling
from twin.steps.phase.phase_check import to_be_judged
from twin.steps.phase.phase_fit import Burst, FittedPhase, Model

LONGEST_DEFAULT = 512  # samples on each side
DOUBTFUL = np.radians(10)
WIDEST_DELAY = 1 / 50  # rms, of the short side: it then distorts lines by about 1 %

Fitter = Callable[[Burst], FittedPhase]


class PhaseFitting(DoubleSided):
    """How a smooth phase is fitted."""

    degree: Annotated[int, integer(0, 20)] = 3
    """Degree of the polynomial, for `fit: polynomial`."""
    signed: bool | Literal["auto"] = "auto"
    """Whether the spectrum may change sign. With `auto` it may do so where it passes through zero, or where two
    continua of opposite sign line up across a gap. Separate lines are then all positive. Most of the spectrum always
    comes out positive."""

    def default_reach(self, layout: Layout) -> float:
        return generous_reach(super().default_reach(layout), layout)

    def fitter(self, model: Model, name: str, layout: Layout) -> Fitter:
        """Gives the phase of each record of one view. `name` is the step's."""
        signs: set[bool] = set()

        def fit(burst: Burst) -> FittedPhase:
            phase = burst.fit(model, self.degree, self.signed)
            if phase.misfit > DOUBTFUL:
                remedy = "Raise `degree`" if model == "polynomial" else "Lengthen the double-sided part"
                warn(
                    f"{name}: the fit leaves more than {np.degrees(DOUBTFUL):.0f}° rms of the {layout.view}'s phase. "
                    f"{remedy}; or, if that is noise, average the scans first or use `stored_phase`."
                )
            signs.add(phase.changes_sign)
            if self.signed == "auto" and len(signs) > 1:
                warn(
                    f"{name}: the spectrum changes sign in some of the {layout.view}'s records, and not in others. "
                    "Set `signed: false` if it never does, or `true` if it may."
                )
            return phase

        return fit


def generous_reach(least: float, layout: Layout) -> float:
    """A fit smooths the noise by itself, so by default it takes a long double-sided part."""
    return max(least, LONGEST_DEFAULT * layout.mean_step)


@register("fit_phase")
class FitPhase(RecordStep, PhaseFitting):
    """Fits a smooth phase to each interferogram, which `transform` then removes.

    The fitted phase makes the double-sided part symmetric. The fit is weighted by amplitude, and bridges opaque gaps.
    It also works for emission lines, and for spectra that change sign. By default the double-sided part is up to 1024
    points long.
    """

    before = ("phase", "window", "spectrum")
    gives = ("phase",)

    fit: Model = "spline"
    """The model of the phase. A `spline` is smoothed according to the noise. A `polynomial` has the given `degree`."""

    def plan(self, layout: Layout) -> Layout:
        grid = Sampling.of(layout).phase_grid(self.reach_in_samples(layout))
        return to_be_judged(layout.but(phase_grid=grid), self.name)

    def kernel(self, layout: Layout) -> Kernel:
        sampling, reach = Sampling.of(layout), self.reach_in_samples(layout)
        wavenumber, fit = sampling.phase_grid(reach).values, self.fitter(self.fit, self.name, layout)

        def phase_of(burst: Burst | None) -> Array:
            if burst is None:
                return np.zeros(len(wavenumber))
            phase = fit(burst)
            if phase.delay_spread * sampling.step > WIDEST_DELAY * layout.short_side:
                warn(
                    f"fit_phase: the {layout.view}'s light lies so far from its ZPD that the ramp and the window "
                    "distort narrow lines. Put `phase_correlation` first; if it is chirped use `forman: {fit: spline}`."
                )
            return sampling.about_wavenumber(phase, wavenumber)

        def estimate(block: Block) -> Block:
            bursts = sampling.bursts(sampling.fringes(block), sampling.centres(block, reach, self.name), reach)
            phases = np.array([*map(phase_of, bursts)])
            return block | {"phasor": np.exp(1j * phases), "origin": block.get("zpd", np.zeros(len(phases)))}

        return estimate
