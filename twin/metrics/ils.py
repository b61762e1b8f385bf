"""The instrument line shape in figures."""

from collections.abc import Iterator

import xarray as xr

from twin.core import register
from twin.core.names import WAVENUMBER
from twin.core.quantities import Position
from twin.metrics.line_shape_probe import ideal_shape, line_shape
from twin.metrics.metric import Headline, Metric, ScansNeeded, Score
from twin.metrics.resolution import RESOLUTION
from twin.metrics.trial import Trial
from twin.numerics.line_shape import ideal_line_shape
from twin.numerics.lobes import asymmetry, side_lobe


@register("ils")
class Ils(Metric):
    """Width, shift, side lobe and asymmetry of the instrument line shape (ILS), after all effects and steps.

    The line shape is the response to a faint line of zero width. Each field is shown beside the value for an ideal
    instrument with the same window. The line shapes of several scans or pixels are moved to their mean position, and
    then averaged.
    """

    fields = {
        **dict.fromkeys(("fwhm", "shift", "fwhm_max", "shift_spread", "wavenumber"), WAVENUMBER),
        **dict.fromkeys(("side_lobe", "asymmetry"), "1"),
        "relative_shift": "ppm",
    }

    at: Position | None = None
    """Position of the test line. Default: the scene's laser line, or else the middle of the band. If the middle is
    dark, it is the brightest point."""

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        sentence = "The resolution is {fwhm:width} (FWHM) at {wavenumber:position}."
        yield Headline(RESOLUTION, "fwhm", sentence, "width", 10)
        yield Headline("Shift of a line", "relative_shift")

    def scans_needed(self) -> ScansNeeded:
        return "few_if_alike"

    def score(self, trial: Trial) -> Score:
        shape, ideal, score = trial.once(line_shape, self.at), trial.once(ideal_shape), Score()
        curve, peak = (shape.offset, shape.values, shape.peak), shape.peak
        ideal_lobe = side_lobe(ideal.offset, ideal.values, ideal.peak)
        for field, value, theory, units, meaning in (
            ("fwhm", peak.fwhm, ideal.peak.fwhm, WAVENUMBER, "full width at half maximum"),
            ("shift", peak.position, 0, WAVENUMBER, "the peak's position minus the line's"),
            ("relative_shift", 1e6 * peak.position / shape.wavenumber, 0, "ppm", "the shift over the line's position"),
            ("side_lobe", side_lobe(*curve), ideal_lobe, "1", "size of the largest side lobe, over the peak"),
            ("asymmetry", asymmetry(*curve), 0, "1", "largest excess of the high side over the low, over the peak"),
        ):
            score.add(field, value, units, meaning).add(f"{field}_theory", theory, units, "of the ideal line shape")
        perfect = ideal_line_shape(shape.offset, trial.max_opd, trial.window)
        return (
            score.add("fwhm_max", shape.widest, WAVENUMBER, "width in the worst scan or pixel")
            .add("shift_spread", shape.spread, WAVENUMBER, "range of the shift over the scans and pixels")
            .add("wavenumber", shape.wavenumber, WAVENUMBER, "where it was measured")
            .curve("line_shape", shape.values, "cm", "line shape", offset=shape.offset)
            .curve("ideal", perfect, "cm", "ideal line shape", offset=shape.offset)
        )
