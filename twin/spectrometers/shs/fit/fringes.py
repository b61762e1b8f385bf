"""The twin's Littrow wavenumber, dispersion, phase surface and visibility, from the laser scan."""

from dataclasses import replace

import numpy as np
import xarray as xr

from twin.core import Array, InputError, warn
from twin.numerics.misfit import coloured_power
from twin.numerics.quadrature import chebyshev_nodes
from twin.spectrometers.shs.fit.flats import Pixels
from twin.spectrometers.shs.fit.surface import FittedSurface, Lines, refined
from twin.spectrometers.shs.raw_data import rows_of, stack
from twin.spectrometers.shs.setup import ShsSetup
from twin.spectrometers.shs.steps.laser_scan import CURVED, MOST_DEGREE, ScanFit
from twin.studies.fitting.draft import Check, Draft, Table
from twin.studies.fitting.findings import Estimate, tested
from twin.studies.fitting.sample_noise import Scatter

BEYOND = 0.05  # of the scan's range: how far the surface is extrapolated
SURE = 5.0  # uncertainties, from which a surface counts as present


def carrier(wavenumber: Array, opd: Array, rows: Array, setup: ShsSetup) -> Array:
    """The nominal phase in these `rows`, as (pixels, wavenumbers, rows)."""
    extra = setup.cross_tilt / setup.heterodyne * ((rows + 0.5) / setup.elements[0] - 0.5)
    return np.asarray(
        2 * np.pi * (np.outer(opd, wavenumber - setup.heterodyne)[..., None] + np.outer(wavenumber, extra))
    )


def lines_of(scan: xr.Dataset, pixels: Pixels, opd: Array, setup: ShsSetup) -> Lines:
    rows, wavenumber = rows_of(scan), scan["laser"].values
    gain, dark, visibility = (each[rows].T[:, None] for each in (pixels.gain, pixels.dark, pixels.visibility))
    signal = (stack(scan).transpose(2, 0, 1) - dark) / np.where(gain > 0, gain, np.inf)
    contrast = visibility * scan["efficiency"].values[:, None]
    return Lines(wavenumber, signal, gain, carrier(wavenumber, opd, rows, setup), contrast)


def fit_fringes(
    draft: Draft, start: ScanFit, lines: Lines, opd: Array, setup: ShsSetup
) -> tuple[FittedSurface, Scatter]:
    """The surface, and what it leaves of each pixel."""
    surface = refined(start.surface, lines if setup.cross_tilt else lines.averaged(), opd)
    model, good = surface.model(lines), np.broadcast_to(lines.weight > 0, lines.signal.shape)
    left, swing = (lines.signal - model) * lines.weight, (model - surface.levels[:, None]) * lines.weight
    coloured, size = coloured_power(np.moveaxis(left, 0, -1))[0], np.mean(swing**2)
    shown, row = len(lines.wavenumber) // 4, lines.signal.shape[2] // 2
    measured, twin = (np.where(good, each * lines.weight, np.nan)[:, shown, row] for each in (lines.signal, model))
    draft.checks.append(
        Check(
            "laser scan",
            f"One row at {lines.wavenumber[shown]:.7g} cm⁻¹, without the dark signal.",
            "Column",
            np.arange(len(opd)),
            measured,
            twin,
            np.sqrt(np.mean(left**2) / size),
            np.sqrt(max(np.mean(left**2) - coloured, 0) / size),
            "Look for misstated lines, speckle, a saturated camera, missing flats, or a wrong `cross_tilt`.",
        )
    )
    if abs(start.left.curvature) > CURVED:
        warn(
            f"The laser's fringes have a second harmonic, as from a camera that departs from linear by "
            f"{start.left.curvature:+.1%}. The twin is linear, and its visibility is off by about as much. Linearise "
            "all frames first, or use less light."
        )
    return surface, Scatter((model * lines.weight)[good], left[good] ** 2, 1.0)


def record_fringes(draft: Draft, surface: FittedSurface, opd: Array, drift: float | None, setup: ShsSetup) -> None:
    """Give the twin its keys. `drift` is by how much the reference line's fringes have become faster, in cm⁻¹."""
    (low, high), littrow = surface.ends, setup.heterodyne
    spare = BEYOND * (high - low)
    if low - spare > setup.band[0] or high + spare < setup.band[1]:
        reason = f"The laser scan covers only {low:.7g}–{high:.7g} cm^-1. Beyond it the twin's fringes are a guess."
        draft.undetermined["the fringes at the ends of the band"] = f"{reason} Scan the laser over the whole band."
        warn(reason)
    covered = max(low, setup.band[0]), min(high, setup.band[1])
    band, middle = np.linspace(*covered if covered[0] < covered[1] else surface.ends, 33), opd - opd.mean()
    # The fringes gain the frequency stretch·(σ − σ_L) + shift.
    gains, slope = np.linalg.pinv(np.vander(band - littrow, 2)), middle / (2 * np.pi * middle @ middle)
    (stretch, stretch_doubt), (shift, doubt) = (surface.mean(1, band, each, slope) for each in gains)
    if abs(stretch) > 0.1:
        raise InputError(
            f"the laser's fringes are {1 + stretch:.3g} times as dense as the instrument file says",
            "Correct `max_opd`, or the gratings, the pitch and the magnification.",
        )
    if drift is not None:
        draft.notes.append(f"The reference line shows that Littrow has moved by {-drift:.3g} cm^-1 since the scan.")
        doubt = np.hypot(doubt, surface.mean(1, band, np.eye(33)[16], slope)[1] * np.sqrt(len(surface.levels) / 4))
    offset = -(shift + (drift or 0.0)) / (1 + stretch)
    # Their errors cancel within the band, so the twin takes both or neither.
    meanings = "the true Littrow wavenumber minus the stated one", "relative error of the fringes' frequency"
    pair = tested(offset, doubt, "cm^-1", meanings[0]), tested(stretch, stretch_doubt, "1", meanings[1])
    within = surface.mean(1, band, np.full(33, 1 / 33), slope)
    present = any(each.present for each in (*pair, tested(within[0] + (drift or 0.0), within[1], "1", "")))
    draft.put("littrow_error.offset", replace(pair[0], present=present))
    draft.put("littrow_error.dispersion", replace(pair[1], present=present))
    draft.parameters["littrow"] = Estimate(littrow + offset, doubt, "cm^-1", "the true Littrow wavenumber")
    mean = surface.mean(0, band, np.full(33, 1 / 33), np.full(len(opd), 1 / len(opd)))
    draft.parameters["visibility"] = Estimate(*mean, "1", "mean visibility, relative to the nominal value")
    ends = max(low - spare, min(setup.passband[0], low)), min(high + spare, max(setup.passband[1], high))
    nodes = np.sort(chebyshev_nodes(-1.0, 1.0, MOST_DEGREE + 1))
    nodes = np.mean(ends) + nodes / nodes[-1] * np.ptp(ends) / 2
    straight = 2 * np.pi * np.outer(stretch * (nodes - littrow) + shift, opd)
    for key, values, part, units, title, meaning in (
        ("phase_surface", surface.values(1, nodes) - straight, 1, "rad", "phase", "beside that of `littrow_error`"),
        ("visibility_surface", surface.values(0, nodes), 0, "1", "visibility", "over the nominal one"),
    ):
        doubts = surface.uncertainty(part, nodes)
        is_there = bool(np.any(np.abs(values - (1 - part)) > SURE * doubts + 1e-6))
        meaning = f"{key.replace('_', ' ')}: the fringes' {title} along a row, {meaning}"
        table = Table(values, doubts, units, title, meaning, ("wavenumber", "x"), nodes, present=is_there)
        draft.put(f"{key}.table", table)
    draft.undetermined["Littrow apart from the phase surface"] = (
        "A phase that rises along the row is the same as an error of Littrow. `littrow_error` takes the mean slope "
        "within the band, and the surface the rest."
    )


def widen_fringes(draft: Draft, misfit: float, setup: ShsSetup) -> None:
    """Allow for a scene whose fringes are off by the share `misfit`, in their size or by as many radians."""
    slope = np.sqrt(3) * misfit / (2 * np.pi * setup.max_opd)
    more = {"littrow": slope, "littrow_error.offset": slope, "visibility": misfit}
    more["littrow_error.dispersion"] = slope / float(np.ptp(setup.band))
    for key, doubt in more.items():
        draft.parameters[key] = replace(own := draft.parameters[key], uncertainty=np.hypot(own.uncertainty, doubt))
        if key in draft.keys:
            draft.put(key, draft.parameters[key])
    for key in ("phase_surface.table", "visibility_surface.table"):
        draft.put(key, replace(table := draft.tables[key], uncertainty=np.hypot(table.uncertainty, misfit)))
