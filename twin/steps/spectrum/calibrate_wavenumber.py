"""Correcting the wavenumber scale with known lines."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import SCENE, Array, InputError, blame, choices, register, warn
from twin.core.names import WAVENUMBER
from twin.core.quantities import Band, Position, Pressure, Temperature, quantity
from twin.core.tiles import added, pooled
from twin.numerics.line_patterns import Pattern, single_lines
from twin.physics.band_model import FEWEST, band_patterns, relative_shift, strongest_bands
from twin.physics.line_sources import LineOrigin, Molecule, load_lines
from twin.physics.voigt import WING
from twin.pipeline import Block, Flow, Kernel, Layout, Step
from twin.steps.spectrum.interpolation import Observed, interpolated
from twin.steps.spectrum.scale_fit import Scale, best_widths, find_scale

WIDTHS = (0, 1, 2, 3, 5, 8, 12, 20, 32)  # that are tried for a given line, in units of 1/(2L)
USUAL = ("CO", "N2O", "C2H2", "CO2", "O2")
MATTERS = 0.05  # of a line's width
SIGMAS = 2  # by which the factor must differ from 1 to be applied


@register("calibrate_wavenumber")
class CalibrateWavenumber(Step):
    """Corrects the wavenumber scale of all views, from lines of known position.

    The step finds the factor k, the true wavenumber divided by the apparent one, and resamples each spectrum as
    S(σ/k)/k. The lines are sought in the mean of all scans and pixels, after the phase correction. The result holds
    `wavenumber_scale`, `wavenumber_scale_uncertainty`, and the `line_residual` of each line that was used. A factor
    within twice its uncertainty of 1 is reported, but not applied.
    """

    needs = ("spectrum",)
    before = ("scale",)
    gives = ("scale",)
    tiled = True

    positions: tuple[Position, ...] | None = None
    """True positions of some emission or absorption lines. Choose lines that stand apart from others."""
    molecule: Molecule | None = None
    """A gas whose lines show, in place of `positions`. Default: whichever of CO, N2O, C2H2, CO2 and O2 is found."""
    lines: LineOrigin = "builtin"
    """The gas's line list: `builtin` (approximate), `hitran` (downloaded once), or one or more HITRAN files."""
    temperature: Temperature = 296.0
    """Rough temperature of the gas."""
    pressure: Pressure | None = None
    """Pressure of the gas. It shifts the lines by some 0.003 cm⁻¹/atm. Default: 1 ± 1 atm, which adds to the
    uncertainty."""
    band: Band | None = None
    """The range in which the gas's lines are used. Default: the strongest of its bands that shows in the spectrum."""
    view: str = SCENE
    """Name of the view that shows the lines."""
    search: Annotated[float, quantity("1", "a relative error (write it in ppm)", above=0, most=0.02)] = 500e-6
    """The largest error of the scale to look for."""

    @model_validator(mode="after")
    def _one_standard(self) -> Self:
        self.require_one("positions", "molecule", optional=True)
        if self.positions is not None and len(set(self.positions)) < max(len(self.positions), 1):
            raise InputError("it is empty, or names a line twice", "Give each line once.", keys=("positions",))
        if self.molecule is None and self.lines != "builtin":
            raise InputError("a line list needs its `molecule`", "Add it.", keys=("lines",))
        return self

    def plan(self, layout: Layout) -> Layout:
        if "transmittance" in layout.outputs:
            raise InputError("`calibrate_wavenumber` cannot come after `ratio`", "Move it before `ratio`.")
        low, high = layout.wavenumber[[0, -1]]
        if (layout.wavenumber[1] - low) * 2 * layout.max_opd > 1.001:
            raise InputError("the grid is coarser than the resolution, so it cannot be resampled", "Use more points.")
        for key, places in (("positions", self.positions or ()), ("band", [np.mean(self.band)] if self.band else ())):
            for place in (place for place in places if not low < place < high):
                cause = f"{place:g} cm^-1 lies outside the spectrum, {low:g}–{high:g} cm^-1"
                raise InputError(cause, "Use lines within it.", keys=(key,))
        return layout

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        if self.view not in flows:
            raise InputError(f"there is no view '{self.view}' at this step", choices(self.view, flows), keys=("view",))
        own = flows[self.view]
        scale, standard, mean = pooled(lambda: _totals(own), lambda parts: self._fitted(own.layout, *added(parts)))
        flows = {**flows, self.view: own.map(_comparison(own.layout, mean, scale.center / scale.factor))}
        return {name: _rescaled(flow, scale, standard) for name, flow in flows.items()}

    def _fitted(self, layout: Layout, total: Array, count: Array) -> tuple[Scale, str, Array]:
        spectrum = total / np.where(count > 0, count, np.nan)
        found = self._from_positions(layout, spectrum) if self.positions else self._from_gas(layout, spectrum)
        scale, standard = min(found, key=lambda each: each[0].uncertainty, default=(None, ""))
        if scale is None:
            sought = "the given lines" if self.positions else f"the lines of {self.molecule or ' or '.join(USUAL)}"
            raise InputError(
                f"{sought} are not found in the {self.view}, within {1e6 * self.search:g} ppm of their places",
                "They must be resolved, phase-corrected and well above the noise. "
                "Check `positions` or `molecule`, and `view`; or widen `search`.",
            )
        if abs(scale.factor - 1) > self.search:
            raise InputError(
                f"{standard} would fit best {1e6 * (scale.factor - 1):+.0f} ppm away, beyond {1e6 * self.search:g} ppm",
                "Widen it if the scale can be that far off. Otherwise these are other lines.",
                keys=("search",),
            )
        for lost in sorted(set(self.positions or ()) - set(scale.center)):
            warn(f"calibrate_wavenumber: the line at {lost:g} cm^-1 is not found, or disagrees. It is left out.")
        if scale.misfit > MATTERS:
            warn(
                f"calibrate_wavenumber: no one factor fits {standard}: some stay {scale.misfit:.0%} of their width "
                "off. Either the error is not a scale error, or the stated positions are wrong. See `line_residual`."
            )
        return scale, standard, spectrum

    def _observed(self, layout: Layout, spectrum: Array, patterns: list[Pattern]) -> Observed:
        points = np.concatenate([pattern.points for pattern in patterns])
        low, high = points.min() * (1 - self.search), points.max() * (1 + self.search)
        return Observed(layout.wavenumber, spectrum, low, high, layout.max_opd, layout.window)

    def _scale(self, layout: Layout, spectrum: Array, patterns: list[Pattern]) -> Scale | None:
        return find_scale(self._observed(layout, spectrum, patterns), patterns, self.search, one_sign=True)

    def _from_positions(self, layout: Layout, spectrum: Array) -> Iterator[tuple[Scale, str]]:
        centers = np.sort(self.positions or ())
        widths = [single_lines(centers, n / (2 * layout.max_opd), layout.max_opd, layout.window) for n in WIDTHS]
        observed = self._observed(layout, spectrum, widths)
        if scale := find_scale(observed, [best_widths(observed, widths, self.search)], self.search, one_sign=False):
            yield scale, "the given lines"

    def _from_gas(self, layout: Layout, spectrum: Array) -> Iterator[tuple[Scale, str]]:
        low, high = layout.wavenumber[[0, -1]].tolist()
        band = (max(low, self.band[0]), min(high, self.band[1])) if self.band else (low, high)
        origin = self.lines if isinstance(self.lines, str) else ", ".join(path.name for path in self.lines)
        state, has_lines = (self.temperature, self.pressure or 1.0), False
        for molecule in [self.molecule] if self.molecule else USUAL:
            with blame("lines"):
                lines = load_lines(molecule, self.lines, band[0] - WING, band[1] + WING)
            for part in [band] if self.band else strongest_bands(lines, band, layout.max_opd):
                patterns = band_patterns(lines, *state, part, layout.max_opd, layout.window)
                has_lines |= bool(patterns)
                if patterns and (scale := self._scale(layout, spectrum, patterns)):
                    doubt = 0.0 if self.pressure else relative_shift(lines.between(*part)) / np.sqrt(3)
                    yield replace(scale, uncertainty=np.hypot(scale.uncertainty, doubt)), f"{molecule} ({origin})"
                    break
        if not has_lines:
            raise InputError(
                f"at this resolution {self.molecule or 'each usual gas'} has fewer than {FEWEST} separate lines "
                f"in {band[0]:g}–{band[1]:g} cm^-1",
                "Choose another `molecule` or `band`, or give `positions`.",
            )


def _totals(flow: Flow) -> Array:
    """The sum of the real spectra that are not missing, and their number."""
    total, count = np.zeros((2, len(flow.layout.wavenumber)))
    for block in flow.blocks():
        total += np.nansum(block["spectrum"].real, axis=0)
        count += np.isfinite(block["spectrum"]).sum(axis=0)
    return np.array([total, count])


def _comparison(layout: Layout, mean: Array, lines: Array) -> Kernel:
    """Warns of a record whose lines lie elsewhere than those of the `mean`, which alone sets the factor."""
    grid, element = layout.wavenumber, 1 / (2 * layout.max_opd)
    after = np.clip(np.searchsorted(lines, grid), 0, len(lines) - 1)
    near = np.minimum(np.abs(grid - lines[after]), np.abs(grid - lines[np.maximum(after - 1, 0)])) < 6 * element
    slope = np.gradient(mean, grid)
    near &= np.isfinite(slope) & np.isfinite(mean)
    curvature = np.nan_to_num(np.gradient(slope, grid))
    shapes = np.array([slope * element, mean, curvature * element**2, np.ones_like(grid), grid - grid.mean()])[:, near]
    solver, free = np.linalg.pinv(shapes), near.sum() * (grid[1] - grid[0]) / element / 2 - len(shapes)

    def compare(block: Block) -> Block:
        rows = np.nan_to_num(block["spectrum"].real[:, near])
        sizes = rows @ solver
        noise = np.linalg.norm(rows - sizes @ shapes, axis=1) / np.sqrt(max(free, 1)) * np.linalg.norm(solver[:, 0])
        moved, height = np.abs(sizes[:, 0]), sizes[:, 1]
        if layout.records > 1 and np.any((height > 0.3) & (moved > 2 * MATTERS * height) & (moved > 6 * noise)):
            warn(
                f"calibrate_wavenumber: the {layout.view}'s scans or pixels have their lines at different places, "
                "and one factor serves only their mean. Put `correct_off_axis` first, or process them apart."
            )
        return block

    return compare


def _rescaled(flow: Flow, scale: Scale, standard: str) -> Flow:
    layout, grid = flow.layout, flow.layout.wavenumber
    positions = (grid / scale.factor - grid[0]) / (grid[1] - grid[0])
    nearest = np.clip(np.rint(positions).astype(int), 0, len(grid) - 1)
    # Further than one resolution element past the measured range, a value would be invented.
    is_beyond = np.abs(grid / scale.factor - grid[nearest]) > 1 / (2 * layout.max_opd)
    # Calibration has already taken out the factor by which a stretched axis thins the light.
    density = 1.0 if layout.notes.get("calibrated") else 1 / scale.factor

    def moved(rows: Array) -> Array:
        return np.where(is_beyond | ~np.isfinite(rows[:, nearest]), np.nan, interpolated(rows, positions))

    def rescale(block: Block) -> Block:
        others = {name: moved(block[name]) for name in layout.outputs if name in block and block[name].ndim > 1}
        spectrum = density * (moved(block["spectrum"].real) + 1j * moved(block["spectrum"].imag))
        return block | others | {"spectrum": spectrum}

    is_real = abs(scale.factor - 1) > SIGMAS * scale.uncertainty
    for name, dims, value, units, meaning in (
        ("wavenumber_scale", (), scale.factor, "1", f"true over apparent wavenumber, from {standard}"),
        ("wavenumber_scale_uncertainty", (), scale.uncertainty, "1", "standard, without that of the known positions"),
        ("wavenumber_scale_applied", (), scale.factor if is_real else 1.0, "1", "the same, or 1 if it is within doubt"),
        ("line", ("line",), scale.center, WAVENUMBER, "line that set the wavenumber scale"),
        ("line_residual", ("line",), scale.residual, WAVENUMBER, "its place on the fitted scale, minus its known one"),
    ):
        layout = layout.with_finding(name, dims, value, units, meaning)
    return flow.map(rescale if is_real else lambda block: block, layout)
