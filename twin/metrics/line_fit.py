"""Errors of fitted line parameters."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, model_validator

from twin.core import Array, Settings, register
from twin.core.names import WAVENUMBER
from twin.core.quantities import Position, Width, integer, quantity
from twin.core.settings import listed
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.scene_layers import layers_within
from twin.metrics.spectral_error import reference_of
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum, rms
from twin.numerics.line_fit import CONTINUUM, QUANTITIES, SPAN, LineFitter, fit_lines, line_errors, line_fitters
from twin.numerics.line_shape import relative_fwhm
from twin.numerics.peaks import prominent_lines
from twin.sources.laser import Laser
from twin.sources.shapes import AbsorptionLine, Gaussian

FAINT = 1e-3  # of a line's amplitude in its best pixel: below that, a pixel does not hold the line
PICKED = 5  # lines, where the scene names none

_UNITS = dict(zip(QUANTITIES, (WAVENUMBER, "1", "1", "1"), strict=True))
_SUBJECTS = ("the centre", "the width, relative", "the amplitude, relative", "the area, relative")


class Line(Settings):
    """A line to fit. You may give just its position."""

    center: Position
    """Position of the line in the spectrum."""
    fwhm: Width | None = None
    """Approximate full width at half maximum of the line itself. Default: the width of the scene's line there, if it
    has one."""

    @model_validator(mode="wrap")
    @classmethod
    def _bare_position(cls, given: Any, handler: Any) -> Any:
        return handler({"center": given} if isinstance(given, str | int | float) else given)

    def width(self, known: Mapping[float, float]) -> float:
        """In cm⁻¹. `known` holds the widths of the scene's lines, by centre."""
        if self.fwhm is not None:
            return self.fwhm.at(self.center)
        return min((fwhm for at, fwhm in known.items() if abs(at - self.center) <= fwhm / 2 + 1e-6), default=0.0)


@register("line_fit")
class LineFit(Metric):
    """Errors in the centre, width, amplitude and area of spectral lines.

    A Gaussian on a local continuum is fitted to each line. An error is the difference from the same fit to the
    reference. The fields give the rms and the largest error, over all lines, scans and pixels. After `ratio`, the
    transmittance is fitted.
    """

    cites = ('Spencer and Naylor, "Optimization of FTS Phase Correction Parameters" (2005)',)
    fields = {**_UNITS, **{f"{name}_max": units for name, units in _UNITS.items()}, "lines": "1", "lost": "1"}

    lines: Annotated[tuple[Line, ...], BeforeValidator(listed)] = ()
    """The lines to fit, each as a position or as {center, fwhm}. Default: the scene's `gaussian`, `absorption_line` and
    `laser` layers, or else the five most prominent lines."""
    span: Annotated[float, quantity("1", "a number of widths", least=1, most=100)] = SPAN
    """Range of the fit on each side of the line, in line widths. The width includes the instrument's broadening."""
    continuum: Annotated[int, integer(0, 4)] = CONTINUUM
    """The degree of the polynomial under each line."""

    def sought(self, trial: Trial) -> tuple[list[LineFitter], Array]:
        """A fitter for each line that the reference holds, and what they find in it, as (..., lines, `QUANTITIES`)."""
        variable = trial.variable
        reference = trial.spectra[variable].values if trial.known_truth is None else reference_of(trial, variable)
        lines = self._candidates(trial, mean_spectrum(reference))
        resolution = relative_fwhm(trial.window) / (2 * trial.max_opd)
        fitters = line_fitters(trial.wavenumber, lines, resolution, self.span, self.continuum)
        expected = fit_lines(fitters, reference)
        amplitude = np.nan_to_num(np.abs(expected[..., 2]))
        strongest = amplitude.reshape(-1, len(lines)).max(axis=0)
        expected[amplitude < FAINT * strongest] = np.nan
        if self.lines and not strongest.all():
            raise NotApplicable(_absent([lines[strongest.argmin()]]))
        if not strongest.any():
            raise NotApplicable(_absent(lines))
        kept = np.flatnonzero(strongest)
        return [fitters[index] for index in kept], expected[..., kept, :]

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        yield Headline("Error of the lines' centres, rms", QUANTITIES[0])
        yield Headline("Error of the lines' areas, rms", QUANTITIES[-1], form="percent")
        if float(score.get("lost", 0)) > 0:
            yield Headline("Lines not found", "lost", "{lost:percent} of the fits found no line.", "percent")

    def score(self, trial: Trial) -> Score:
        data, (fitters, expected) = trial.spectra[trial.variable], self.sought(trial)
        spectra, units = data.values, data.attrs["units"]
        fitted = np.where(np.isnan(expected), np.nan, fit_lines(fitters, spectra))
        score, centers = Score(), np.array([fitter.center for fitter in fitters])
        if trial.known_truth is not None:
            _add_errors(score, line_errors(fitted, expected), centers)
        score.add("lines", len(fitters), "1", "lines fitted")
        due = np.isfinite(expected[..., 0]) & np.isfinite(spectra).any(axis=-1, keepdims=True)
        lost = (due & np.isnan(fitted[..., 0])).sum() / max(int(due.sum()), 1)
        score.add("lost", lost, "1", "share of the fits that found no line, and count in no error")
        each_units = (WAVENUMBER, WAVENUMBER, units, WAVENUMBER if units == "1" else f"({units}) {WAVENUMBER}")
        for index, (name, unit) in enumerate(zip(QUANTITIES, each_units, strict=True)):
            score.curve(f"fitted_{name}", mean_spectrum(fitted[..., index]), unit, f"fitted {name}", line=centers)
            if trial.known_truth is not None:
                values = mean_spectrum(expected[..., index])
                score.curve(f"reference_{name}", values, unit, f"{name} in the reference", line=centers)
        return score

    def _candidates(self, trial: Trial, spectrum: Array) -> list[tuple[float, float]]:
        """(centre, own width) in ascending order."""
        grid = trial.wavenumber
        scene = layers_within(trial.known_lab.scene if trial.known_lab else ())
        layers = [layer for layer in scene if isinstance(layer, Gaussian | AbsorptionLine | Laser)]
        own = {layer.position: 0.0 if isinstance(layer, Laser) else layer.width for layer in layers}
        if self.lines:
            return sorted({line.center: line.width(own) for line in self.lines}.items())
        # A line as wide as the band is the continuum.
        lines = [(at, fwhm) for at, fwhm in own.items() if grid[0] < at - fwhm and at + fwhm < grid[-1]]
        lines = lines or prominent_lines(grid, spectrum, 1 / (2 * trial.max_opd), PICKED)
        if not lines:
            raise NotApplicable("the scene has no line in the band; name some in `lines`")
        return sorted(lines)


def _absent(lines: list[tuple[float, float]]) -> str:
    places = ", ".join(f"{center:g}" for center, _ in lines[:5])
    return f"no line can be fitted at {places} cm^-1; give its `center` and `fwhm`, or zero-fill a narrow one"


def _add_errors(score: Score, errors: Array, centers: Array) -> None:
    if np.isnan(errors).all():
        return
    for index, ((name, units), subject) in enumerate(zip(_UNITS.items(), _SUBJECTS, strict=True)):
        score.add(name, rms(errors[..., index]), units, f"rms error of {subject}")
        score.curve(f"{name}_error", mean_spectrum(errors[..., index]), units, f"error of {subject}", line=centers)
    for index, ((name, units), subject) in enumerate(zip(_UNITS.items(), _SUBJECTS, strict=True)):
        score.add(f"{name}_max", np.nanmax(np.abs(errors[..., index])), units, f"largest error of {subject}")
