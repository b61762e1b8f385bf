"""The ZPD from the symmetry of the centre burst."""

from typing import Annotated, Literal

import numpy as np

from twin.core import InputError, register
from twin.core.quantities import integer
from twin.pipeline import Block, Kernel, Layout, RecordStep
from twin.steps.phase.delay import by_hilbert_difference, by_phase_only_correlation, by_phase_slope
from twin.steps.phase.double_sided import DoubleSided, Sampling
from twin.steps.phase.find_zpd import FindZpd
from twin.steps.phase.phase_check import to_be_judged


@register("phase_correlation")
class PhaseCorrelation(RecordStep, DoubleSided):
    """Finds the zero path difference (ZPD) from the delay between the centre burst and its mirror image.

    The ZPD is the linear part of the phase, which `transform` then removes. The search starts from the result of
    `find_zpd`, or else from the largest fringe of the burst. The method `cheng` starts from the largest sample.
    """

    cites = (
        'Cheng, Shen, Meng, Ben and Jia, "A Phase Correction Model for Fourier Transform Spectroscopy" (2024)',
        'Wang, Li, Liu, Hu and Liu, "Detection and Correction of Linear Phase Error for Fourier Transform '
        'Spectrometer Using Phase Correction Method" (2011)',
    )
    before = ("phase", "window", "spectrum")
    gives = ("zpd",)

    method: Literal["phase_slope", "cheng", "wang"] = "phase_slope"
    """How the delay is measured. `phase_slope` fits a line to the phase, weighted by amplitude. `cheng` correlates two
    overlapping windows and sharpens the peak by the Hilbert difference. `wang` is the phase-only correlation under a
    Hann window."""
    inner_points: Annotated[int, integer(2)] | None = None
    """Length of the part that both windows of the method `cheng` share, in samples. Default: half the double-sided
    part."""

    def plan(self, layout: Layout) -> Layout:
        reach = self.reach_in_samples(layout)
        if self.inner_points is not None and self.method != "cheng":
            raise InputError("only `method: cheng` has an inner part", "Remove it.", keys=("inner_points",))
        if (self.inner_points or 0) // 2 > reach:
            raise InputError(
                f"the inner part is longer than the double-sided part's {2 * reach} points",
                "Shorten it, or raise `points`.",
                keys=("inner_points",),
            )
        return to_be_judged(layout.with_zpd(), self.name)

    def kernel(self, layout: Layout) -> Kernel:
        sampling, reach = Sampling.of(layout), self.reach_in_samples(layout)
        find_peak, used = FindZpd(subsample=self.method != "cheng").kernel(layout), sampling.used_bins(reach)

        def locate(block: Block) -> Block:
            block = block if "zpd" in block else find_peak(block)
            signal, peaks = sampling.fringes(block), np.rint(sampling.centres(block, reach, self.name)).astype(int)
            if self.method == "cheng":
                found = by_hilbert_difference(signal, peaks, reach, (self.inner_points or reach) // 2)
            elif self.method == "wang":
                found = by_phase_only_correlation(signal, peaks, reach, used, sampling.zone)
            else:
                found = by_phase_slope(signal, peaks, reach, used, sampling.zone)
            zpd = layout.opd[0] + found * sampling.step
            return block | {"zpd": np.where(sampling.has_light(block), zpd, block["zpd"])}

        return locate
