"""The modulus in place of a phase correction."""

from twin.core import InputError, register, warn
from twin.pipeline import Layout, RecordStep


@register("magnitude")
class Magnitude(RecordStep):
    """Makes `transform` return the modulus of the spectrum, in place of a phase correction.

    Noise and side lobes then become positive. The modulus of a single-sided scan is not a valid spectrum, so such a
    scan is cut to its double-sided part.
    """

    before = ("phase", "window", "spectrum")
    gives = ("phase",)
    needs_zpd = False

    def plan(self, layout: Layout) -> Layout:
        if layout.is_double_sided:
            return layout.but(rectified=True)
        if layout.short_side < 4 * layout.mean_step:
            raise InputError("the scan has no double-sided part", "Scan further past the ZPD, or leave this step out.")
        warn(
            f"magnitude: the scan is single-sided, so only ±{layout.short_side:.4g} cm of its {layout.max_opd:.4g} cm "
            "are used. `mertz` keeps the full resolution."
        )
        return layout.but(rectified=True, max_opd=layout.short_side)
