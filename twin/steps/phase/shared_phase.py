"""One phase correction for all pixels of an image."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar

import numpy as np

from twin.core import Array, InputError, register, warn
from twin.core.parallel import serial_blas
from twin.core.quantities import integer
from twin.core.tiles import added, pooled
from twin.numerics.fourier import Grid, linear_phasor
from twin.pipeline import Block, Flow, Layout, RecordStep, ViewStep
from twin.steps.phase.phase_check import to_be_judged
from twin.steps.phase.symmetrizing import Errors, Symmetrizer
from twin.steps.phase.symmetry import Symmetry, fit_symmetry

LEAST_SHORT_SIDE = 2  # samples
PHASE_POINTS = 65
LONGEST_SYMMETRIZED = 1024  # samples: a longer record has its spectrum multiplied instead
DOUBTFUL = 0.01  # of the spectrum's peak
UNCERTAIN = 0.004  # the same, as a standard deviation: it rests on the prior, and true errors are several times it
UNEVEN = 0.03  # of the spectrum's peak: a stylus profiler leaves a hot source 1 to 2 % off at 4 µm


def pixel_totals(flow: Flow) -> Array:
    """(scans, samples): the sum over the pixels that are not missing."""
    pixels = flow.layout.pixels
    totals = np.zeros((flow.layout.records // pixels, len(flow.layout.opd)))
    for block in flow.blocks():
        scans = block["record"] // pixels
        for scan in np.unique(scans):
            totals[scan] += np.nansum(block["signal"][scans == scan], axis=0)
    return totals


@dataclass(frozen=True, eq=False)
class _Correction:
    found: Symmetry
    centre: float
    """The ZPD of the corrected records, in samples."""
    matrix: Array | None = None
    doubt: str = ""


def _corrections(totals: Array, layout: Layout, degree: int) -> list[_Correction]:
    """A ZPD alone is left to `transform`. Any further phase is taken out of the samples, in all scans alike."""
    step = layout.mean_step
    band, span = ((low * step, high * step) for low, high in (layout.band, layout.span))
    path = layout.opd / step
    # `refine_heights` leaves the slow part of a profiler's errors, which alone would pass for a well-measured phase.
    # A calibration divides out whatever phase is taken.
    is_refined = "profiler_error" in layout.findings and not layout.coherent
    error = float(layout.findings["profiler_error"].values) if is_refined else 0.0
    fits = [fit_symmetry(total, path, band, span, degree, 2 * np.pi * sum(layout.band) * error) for total in totals]
    is_short = len(path) <= LONGEST_SYMMETRIZED
    symmetrizes = is_short and not all(fit.is_shift for fit in fits)

    def correction(total: Array, fit: Symmetry) -> _Correction:
        if not (is_short and np.ptp(total) > 0 and (symmetrizes or fit.uneven > DOUBTFUL)):
            return _Correction(fit, fit.zpd, None, _doubt(fit, Errors(0, 0, 0, 0)))
        own = Symmetrizer(total, path, band, span, fit)
        doubt = _doubt(fit, own.errors())
        centre, matrix = (own.centre, own.matrix) if symmetrizes else (fit.zpd, None)
        return _Correction(fit, centre, matrix, doubt)

    return list(map(correction, totals, fits))


def _doubt(fit: Symmetry, errors: Errors) -> str:
    """The worst of what is left in the mean spectrum, if that is above its noise and large enough to matter."""
    if errors.lost > max(DOUBTFUL, errors.noise):
        return (
            "the phase delays some of the {view}'s light beyond the end of the record, so its spectrum is off by more "
            f"than {DOUBTFUL:.0%}. Sample further past the ZPD."
        )
    if errors.uneven > max(UNEVEN, 2 * errors.noise):
        return (
            "no ZPD and smooth phase make the {view}'s interferogram symmetric to within its noise, so its spectrum "
            f"may be off by more than {UNEVEN:.0%}. Check that the source is steady and where the ZPD is stated to "
            "be. Measure the heights of a stepped mirror more closely, as with two lines in `calibration_laser`."
        )
    if fit.is_curved and fit.negative > 0.05:
        return (
            "the fitted phase makes a part of the {view}'s spectrum negative, and half a turn of the phase looks the "
            "same. If the spectrum never changes sign, use `find_zpd` and `mertz`; if it does, `calibrate` it."
        )
    if errors.uncertain > max(UNCERTAIN, 2 * errors.noise):
        return (
            "the {view} has a phase error beyond a shift of the ZPD, and too few samples before the ZPD to fix it, so "
            f"its spectrum may be off by more than {DOUBTFUL:.0%}. Sample further past the ZPD."
        )
    return ""


@register("shared_phase")
class SharedPhase(ViewStep):
    """Fits one zero path difference (ZPD) and one smooth phase to all pixels of a scan, and removes them.

    The fit makes the spectrum of the mean interferogram real. It needs only a few samples before the ZPD, whereas
    `mertz` needs the whole centre burst. It adds almost no noise to a pixel. Interferograms of up to 1024 samples are
    themselves made symmetric, so a group delay does not distort them.
    """

    before = ("zpd", "phase", "window", "spectrum")
    gives: ClassVar[tuple[str, ...]] = ("zpd", "phase")
    tiled = True

    degree: Annotated[int, integer(0, 10)] = 10
    """Highest degree of the phase's polynomial; a term is used only if it is significant. 0 fits the ZPD alone."""

    def plan(self, layout: Layout) -> Layout:
        if layout.short_side < (LEAST_SHORT_SIDE - 0.01) * layout.mean_step:
            raise InputError(
                f"the {layout.view}'s short side has fewer than {LEAST_SHORT_SIDE} samples",
                "Sample further past the ZPD, or leave this step out.",
            )
        low, high = layout.band
        grid = Grid(low, (high - low) / (PHASE_POINTS - 1), PHASE_POINTS)
        return to_be_judged(layout.but(phase_grid=grid).with_notes(shared_phase=1).with_zpd(), SharedPhase.name)

    def connect_view(self, flow: Flow) -> Flow:
        return self._corrected(flow, self._fits(flow.layout, partial(pixel_totals, flow)))

    def _fits(self, layout: Layout, totals: Callable[[], Array]) -> list[_Correction]:
        """One for each row of the totals, once those of all tiles of an image are added up."""
        with serial_blas:
            fits = pooled(totals, lambda parts: _corrections(added(parts), layout, self.degree))
        for doubt in sorted({fit.doubt for fit in fits} - {""}):
            warn(f"{self.name}: {doubt.format(view=layout.view)}")
        return fits

    def _corrected(self, flow: Flow, fits: list[_Correction]) -> Flow:
        """`fits` holds one for each scan, or one for all."""
        planned, pixels, step = self.plan(flow.layout), flow.layout.pixels, flow.layout.mean_step
        assert planned.phase_grid is not None
        frequency = planned.phase_grid.values * step
        zpd, centre = step * np.array([(fit.found.zpd, fit.centre) for fit in fits]).T
        phasor = np.exp(1j * np.array([fit.found.phase(frequency) for fit in fits]))
        phasor *= linear_phasor(planned.phase_grid, zpd - centre)

        def attach(block: Block) -> Block:
            scan = block["record"] // pixels % len(fits)
            return block | {"zpd": zpd[scan], "origin": zpd[scan], "phasor": phasor[scan]}

        def symmetrize(block: Block) -> Block:
            scan, signal = block["record"] // pixels % len(fits), np.empty_like(block["signal"])
            for each in np.unique(scan):
                matrix, rows = fits[each].matrix, block["signal"][scan == each]
                signal[scan == each] = rows if matrix is None else rows @ matrix.T
            return block | {"signal": signal, "zpd": centre[scan], "found_zpd": zpd[scan], "removed": phasor[scan]}

        if all(fit.matrix is None for fit in fits):
            return flow.map(attach, planned)
        return flow.map(symmetrize, planned.but(phase_grid=None, removed_grid=planned.phase_grid))


@register("reference_phase")
class ReferencePhase(SharedPhase):
    """Takes one phase from the difference of the views `hot` and `cold`, and removes it from all views.

    Use it in place of `shared_phase` in a pipeline that has `calibrate`. It also fits the zero path difference.
    """

    gives = ()

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        if not {"hot", "cold"} <= set(layouts):
            raise InputError("it needs the views `hot` and `cold`", "Add them, or use `shared_phase`.")

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        def contrast() -> Array:
            return np.asarray(pixel_totals(flows["hot"]).mean(axis=0) - pixel_totals(flows["cold"]).mean(axis=0))[None]

        fits = self._fits(flows["hot"].layout, contrast)
        return {name: self._corrected(flow, fits) for name, flow in flows.items()}


@register("real_part")
class RealPart(RecordStep):
    """Drops the imaginary part of the spectrum, between `reference_phase` and `calibrate`.

    In a one-sided interferogram, the imaginary part is as large as the spectrum. A complex ratio would mix it into the
    lines.
    """

    needs = ("spectrum",)
    before = ()

    def apply(self, block: Block, layout: Layout) -> Block:
        return block | {"spectrum": block["spectrum"].real.astype(complex)}
