"""Where a sum of Voigt lines with cut wings no longer describes a gas."""

from collections.abc import Sequence

import numpy as np

from twin.core import warn
from twin.physics.builtin.coverage import BANDS, listed_ranges
from twin.physics.continuum import BUILTIN_RANGE, Continuum
from twin.physics.voigt import WING, Profiles

NOTABLE = 0.03  # of the light, or of the lines' area
WIDEST = 0.01  # a line's half width over its wavenumber
_BEYOND_CUT = 2 * 0.07 / (np.pi * WING)  # the share of a water line's area in its far wings, in air near the ground


def check_lines(molecule: str, lines: Profiles, band: tuple[float, float]) -> None:
    """Warn if the pressure makes the lines too wide for their profile.

    Parameters
    ----------
    molecule
        Name of the gas, for the message.
    lines
        The lines at the gas's temperature and pressure.
    band
        The range that is measured, in cm⁻¹.
    """
    inside = (lines.unshifted >= band[0]) & (lines.unshifted <= band[1])
    if not (area := lines.area[inside]).sum() > 0:
        return
    width = np.average(lines.lorentz[inside], weights=area)
    if (lost := 2 / np.pi * np.arctan(width / WING)) > NOTABLE:
        warn(
            f"At this pressure the lines of {molecule} lose {lost:.0%} of their area, since they are cut off "
            f"{WING:g} cm^-1 from their centres, and they would also mix. For such a gas use a measured `table`."
        )
    elif (ratio := width / np.average(lines.unshifted[inside], weights=area)) > WIDEST:
        warn(
            f"The half width of the lines of {molecule} is {ratio:.1%} of their wavenumber. Real ones are then "
            "stronger on their high side, and a Voigt profile's wings are wrong. For the wings use a measured `table`."
        )


def missing_continuum(band: tuple[float, float], paths: Sequence[tuple[float, ...]]) -> tuple[float, float]:
    """A wavenumber in cm⁻¹ within the band, and the share of the light that water's continuum would absorb there.

    Parameters
    ----------
    band
        The range that is measured, in cm⁻¹.
    paths
        For each piece of the path: molecules of water per cm², temperature in K, pressure in atm, fraction of water.
    """
    low, high = max(band[0], BUILTIN_RANGE[0]), min(band[1], BUILTIN_RANGE[1])
    middle = (low + high) / 2
    depth = sum(column * float(Continuum().cross_section(np.array(middle), *state)) for column, *state in paths)
    return middle, float(-np.expm1(-depth)) * (low <= high)


def check_missing_continuum(band: tuple[float, float], paths: Sequence[tuple[float, ...]], remedy: str) -> None:
    """Warn, with the sentence `remedy`, if the `missing_continuum` of these `paths` matters in the `band`."""
    middle, absorbed = missing_continuum(band, paths)
    if absorbed > NOTABLE:
        warn(
            f"The continuum of H2O would absorb about {absorbed:.0%} at {middle:.0f} cm^-1, and emit as much. It is "
            f"left out. {remedy}"
        )


def beyond_builtin_continuum(band: tuple[float, float], column: float) -> list[tuple[float, float]]:
    """The ranges in cm⁻¹ where the continuum matters and the builtin formula does not hold: within water's bands.

    Parameters
    ----------
    band
        The range that is measured, in cm⁻¹.
    column
        Molecules of water per cm² on the path.
    """
    deep = [own for own in BANDS["H2O"] if column * own.strength * _BEYOND_CUT > NOTABLE * (own.high - own.low)]
    sides = ((band[0], min(band[1], BUILTIN_RANGE[0])), (max(band[0], BUILTIN_RANGE[1]), band[1]))
    parts = [(max(own.low, low), min(own.high, high)) for own in deep for low, high in sides]
    return [(low, high) for low, high in parts if low < high]


def check_builtin_continuum(band: tuple[float, float], column: float) -> None:
    """Warn if the `band` reaches `beyond_builtin_continuum`, with `column` molecules of water per cm²."""
    if ranges := beyond_builtin_continuum(band, column):
        warn(
            f"The builtin continuum of H2O holds at {listed_ranges([BUILTIN_RANGE])} cm^-1. At {listed_ranges(ranges)} "
            "cm^-1 the gaps between water's lines are too clear. Set `continuum` to the path of MT_CKD's file "
            "absco-ref_wv-mt-ckd.nc, which AER publishes."
        )
