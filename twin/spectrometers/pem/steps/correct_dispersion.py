"""Undoing the dispersion of a modulator's birefringence."""

import numpy as np

from twin.core import InputError, blame, names, register, warn
from twin.pipeline import Layout, RecordStep
from twin.spectrometers.pem.raw_data import Dispersion

SHIFT = 0.005  # cycles of the fastest fringe at the end of a sweep: a line then moves by 1 % of its width


@register("correct_dispersion")
class CorrectDispersion(RecordStep):
    """Corrects the wavenumber scale for the dispersion of a modulator's birefringence.

    `transform` then evaluates the spectrum at σ·(1 + d(σ)), where light at σ appears, and keeps each line's area. After
    `track_opd`, d counts from its value at the line that `track_opd` used.
    """

    needs = ("cut",)
    before = ("dispersion", "spectrum")
    gives = ("dispersion",)

    table: Dispersion | None = None
    """A table of the path's relative excess d against wavenumber or wavelength, as a file or as rows. Default: the
    measurement's `calibration/dispersion`."""

    def plan(self, layout: Layout) -> Layout:
        line = layout.known.attrs.get("opd_reference")
        points = np.append(np.linspace(*layout.band, 1025), line or layout.band[0])
        if self.table is not None:
            with blame("table"):
                self.table.require_cover(layout.band)
            scale, covered = 1 + self.table(points), self.table.wavenumber
        elif (stored := layout.calibration.get("dispersion")) is not None:
            covered = stored["wavenumber"].values
            scale = 1 + np.interp(points, covered, stored["excess"].values)
        else:
            raise InputError("the dispersion is not known", "Give it here as `table`.")
        if (falls := np.diff(points[:-1] * scale[:-1]) <= 0).any():
            raise InputError(
                f"σ·(1 + d) falls near {points[falls.argmax()]:.0f} cm^-1, so two wavenumbers appear in one place",
                "Check the table: d is a fraction of the path, and changes slowly.",
                keys=("table",),
            )
        # The slope at the table's nearer end tells by how much d may have changed at the line.
        beyond = max(covered.min() - points[-1], points[-1] - covered.max(), 0)
        slope = np.diff(scale[:-1])[0 if points[-1] < covered.min() else -1] / (points[1] - points[0])
        if self.table is not None and (doubt := abs(slope) * beyond) * layout.band[1] * layout.max_opd > SHIFT:
            warn(
                f"correct_dispersion: the line that `track_opd` used, at {line:.6g} cm^-1, lies beyond the table. d is "
                f"taken as at the table's end, so all wavenumbers may be off by {doubt:.2%}. Extend the table to it."
            )
        relative = scale[:-1] / (scale[-1] if line else 1)
        known = layout.known.assign(path_scale=("scale_wavenumber", relative, names.attrs("1", "1 + d")))
        return layout.but(known=known.assign_coords(scale_wavenumber=points[:-1]))
