"""Spectral resolution."""

from collections.abc import Iterator
from typing import Literal

import xarray as xr

from twin.core import register
from twin.core.names import WAVENUMBER
from twin.core.quantities import Position
from twin.metrics.line_shape_probe import (
    fine_spectrum,
    ideal_shape,
    line_shape,
    peak_of,
    require_inside,
    simulated_separation,
)
from twin.metrics.metric import Headline, Metric, ScansNeeded, Score
from twin.metrics.trial import Trial, mean_spectrum
from twin.numerics.line_shape import ideal_line_shape, relative_fwhm
from twin.numerics.lobes import doublet_separation

RESOLUTION = "Resolution (FWHM)"


@register("resolution")
class Resolution(Metric):
    """The full width at half maximum of a line, and the distance at which two equal lines show a dip of 20 %.

    Each is shown beside the value for an ideal instrument with the same window.
    """

    automatic = True
    rank = 30
    fields = dict.fromkeys(("fwhm", "theory", "dip", "wavenumber"), WAVENUMBER)

    line: Literal["probe", "scene"] = "probe"
    """The line that is measured. `probe` adds a faint test line of zero width to the scene, without noise. `scene`
    takes the highest peak of the spectrum, with its own width and noise; that also works on a measured file."""
    at: Position | None = None
    """Position of the test line. Default: the scene's laser line, or else the middle of the band. If the middle is
    dark, it is the brightest point. With `line: scene`, it picks the peak at this position in place of the highest."""
    doublet: Literal["sum", "simulated"] = "sum"
    """How the pair of lines is made. `sum` adds two copies of the line shape, which is exact if the instrument and the
    pipeline are linear. `simulated` measures a pair at each distance tried, in about eight further runs."""

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        if "line_shape" not in score:
            sentence = "The peak at {wavenumber:position} is {fwhm:width} wide (FWHM), its own width included."
            yield Headline("Width of the peak (FWHM)", "fwhm", sentence, "width", 11)
            return
        sentence = "The resolution is {fwhm:width} (FWHM) at {wavenumber:position}"
        if abs(float(score.get("fwhm", 0)) / float(score["theory"]) - 1) > 0.01:
            sentence += ", where an ideal instrument has {theory:width}"
        yield Headline(RESOLUTION, "fwhm", f"{sentence}.", "width", 10)

    def scans_needed(self) -> ScansNeeded:
        return "few_if_alike" if self.line == "probe" else "all"

    def score(self, trial: Trial) -> Score:
        if self.line == "scene":
            return _of_scene(trial, self.at)
        shape = trial.once(line_shape, self.at)
        ideal = ideal_line_shape(shape.offset, trial.max_opd, trial.window)
        dip, perfect = doublet_separation(shape.offset, shape.values, shape.peak), trial.once(ideal_shape)
        if self.doublet == "simulated":
            dip = simulated_separation(trial, shape, dip if dip > 0 else shape.peak.fwhm)
        return (
            Score()
            .add("fwhm", shape.peak.fwhm, WAVENUMBER, "full width at half maximum of the line shape")
            .add("theory", relative_fwhm(trial.window) / (2 * trial.max_opd), WAVENUMBER, "of the ideal line shape")
            .add("dip", dip, WAVENUMBER, "distance at which two equal lines show a dip of 20 %")
            .add("dip_theory", doublet_separation(perfect.offset, perfect.values, perfect.peak), WAVENUMBER, "ideal")
            .add("wavenumber", shape.wavenumber, WAVENUMBER, "where it was measured")
            .curve("line_shape", shape.values, "cm", "line shape", offset=shape.offset)
            .curve("ideal", ideal, "cm", "ideal line shape", offset=shape.offset)
        )


def _of_scene(trial: Trial, at: float | None) -> Score:
    spectrum = fine_spectrum(trial, trial.measurement)
    wavenumber = spectrum["wavenumber"].values
    if at is not None:
        require_inside(wavenumber, at)
    peak = peak_of(wavenumber, mean_spectrum(spectrum.values), at)
    score = Score().add("fwhm", peak.fwhm, WAVENUMBER, "full width at half maximum of the scene's own peak")
    if trial.known_truth is not None:
        ideal = peak_of(wavenumber, mean_spectrum(trial.ideal(trial.truth, wavenumber=wavenumber)), at)
        score.add("theory", ideal.fwhm, WAVENUMBER, "of that peak in the reference")
    return score.add("wavenumber", peak.position, WAVENUMBER, "where it was measured")
