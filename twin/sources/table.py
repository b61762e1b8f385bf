"""Spectra from tables, and from files that store one."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from twin.core import Array, InputError, register, shown, warn
from twin.core.names import SPECTRAL_RADIANCE
from twin.core.spectral import in_air, to_wavenumber
from twin.io.tables.curve import SPECTRAL_AXIS, Curve, TableFile, ascending, curve_of
from twin.io.tables.titles import ABSORBANCE, RADIANCE, TRANSMITTANCE, alteration_in, quantity_in
from twin.physics.radiance import IN_PHOTONS, KELVIN, PER_FREQUENCY, Density, as_radiance
from twin.sources.layer import Coverage, Layer

_STRAY = (-0.02, 1.02)  # a measured transmittance goes a little past 0 and 1
_BASELINE = -0.05  # an absorbance down to this is usual in a measured one
_LEAST_ABSORBANCE = -0.3  # which doubles the light
_CONVERT = (
    "Give a transmittance, a decadic absorbance or a radiance, and title it so. The transmittance is 1 − a for an "
    "absorbed share a, exp(−τ) for an optical depth or a napierian absorbance τ, and 10^(−L/10) for a loss of L dB."
)
_PER_WAVELENGTH = "W/(m^2 sr cm)"
_TITLES = {"radiance": RADIANCE, "transmittance": TRANSMITTANCE, "absorbance": ABSORBANCE}
_ABSORBANCE_UNITS = {"": 1.0, "1": 1.0, "-": 1.0, "a": 1.0, "au": 1.0, "abs": 1.0, "od": 1.0, "mau": 1e-3, "mod": 1e-3}


@register("table")
class TableLayer(Layer, TableFile):
    """A spectrum from a table: position, and radiance (added), transmittance or absorbance (multiplied).

    It is straight between rows, and must cover the band. An absorbance A is decadic: each row becomes the
    transmittance 10^−A. A radiance per wavelength or per frequency is converted with the Jacobian: B_σ = B_λ |dλ/dσ|.
    It may also be in photons, such as R/nm, or a brightness temperature in K; those are straight in their own unit.
    """

    quantity: Literal["radiance", "transmittance", "absorbance"] | None = None
    """What the column of values holds. Default: what its title says."""

    @cached_property
    def _pattern(self) -> str:
        """Finds the column of values. Of a transmittance and its absorbance, the first is taken."""
        if self.quantity is not None:
            return _TITLES[self.quantity]
        every, direct = "|".join(_TITLES.values()), f"{RADIANCE}|{TRANSMITTANCE}"
        titles = self.table(every).titles
        return direct if len(titles) > 2 and any(re.search(direct, title, re.I) for title in titles) else every

    @cached_property
    def holds(self) -> str:
        """The quantity, as it is given or as the title says."""
        title = self.value_title(self._pattern)
        said = quantity_in(title, is_only=len(self.table(self._pattern).titles) == 2)
        self._require_plain(title)
        if said in _TITLES and self.quantity not in (None, said):
            raise InputError(
                f"it is {self.quantity}, and the title {shown(title)} in {self.path.name} says {said}",
                "Leave `quantity` out. If the title is wrong, correct that.",
                keys=("quantity",),
            )
        if said not in (None, *_TITLES) and (said, self.quantity) != ("a single beam", "radiance"):
            raise InputError(f"the title {shown(title)} in {self.path.name} says that the values are {said}", _CONVERT)
        if found := self.quantity or said:
            return found
        raise InputError(
            f"{self.path.name} does not say what it holds",
            "Add `quantity: radiance`, `quantity: transmittance` or `quantity: absorbance`, whichever it is. "
            "If it is none of them, such as an absorbed share a, convert it: the transmittance is 1 − a.",
        )

    def _require_plain(self, title: str) -> None:
        """A title may name a quantity, and yet stand above something that is only made from it."""
        kind, words = alteration_in(title) or ("", "")
        cause = f"{shown(words)} in the title {shown(title)} in {self.path.name}"
        if kind == "formula":
            raise InputError(f"{cause} says that the values are not a plain transmittance or absorbance", _CONVERT)
        if kind == "factor" and self.units is None:
            raise InputError(
                f"{cause} says that the values are scaled",
                "Say how with `units`, such as [cm^-1, mAU] or [cm^-1, '%']. Or undo the factor, also in the title.",
            )
        if kind == "doubt" and self.quantity is None:
            raise InputError(
                f"{cause} leaves in doubt what the values are",
                "Choose another `column`. If they are a plain radiance, transmittance or absorbance, say so with "
                "`quantity`.",
            )

    @property
    def is_radiance(self) -> bool:
        return self.holds == "radiance"

    def _absorbed(self) -> Curve:
        (axis, axis_unit), (values, unit) = self.columns(2, SPECTRAL_AXIS, self._pattern)
        word = re.sub(r"[.\s]|arb.*|units?|absorbance", "", (unit or "").lower())
        if word not in _ABSORBANCE_UNITS:
            raise InputError(
                f"an absorbance cannot be in {shown(unit)}",
                "Give −log₁₀ of the transmittance, without a unit; or give the transmittance, and title it so.",
            )
        wavenumber, values = ascending(to_wavenumber(axis, str(axis_unit)), values * _ABSORBANCE_UNITS[word])
        holes = self.holes(self._pattern, axis, str(axis_unit))
        return Curve(wavenumber, 10.0 ** -np.maximum(values, -30), "1", self, holes)

    @cached_property
    def curve(self) -> Curve:
        if self.holds == "absorbance":
            return self._absorbed()
        if not self.is_radiance:
            return curve_of(self, ("1",), "a transmittance", self._pattern)
        units = (SPECTRAL_RADIANCE, _PER_WAVELENGTH, PER_FREQUENCY, *IN_PHOTONS, KELVIN)
        found = curve_of(self, units, "a spectral radiance", self._pattern)
        if found.unit == KELVIN:
            return found.require_range(0, np.inf, "a brightness temperature")
        found.require_range(-0.02 * max(found.values.max(), 0), np.inf, "a spectral radiance")
        if found.unit in IN_PHOTONS:
            return found
        radiance = as_radiance(found.values, found.unit, found.wavenumber, self._in_air)
        return replace(found, values=radiance, unit=SPECTRAL_RADIANCE)

    @cached_property
    def _in_air(self) -> bool:
        return in_air(str(self.columns(2, SPECTRAL_AXIS, self._pattern)[0][1]))

    def transmitted(self, wavenumber: Array) -> Array | float:
        most = 10**-_LEAST_ABSORBANCE if self.holds == "absorbance" else _STRAY[1]
        return 1.0 if self.is_radiance else np.clip(self.curve(wavenumber), _STRAY[0], most)

    def emitted(self, wavenumber: Array) -> Array | float:
        if not self.is_radiance:
            return 0.0
        with np.errstate(divide="ignore"):  # at 0 K
            return np.asarray(as_radiance(self.curve(wavenumber), self.curve.unit, wavenumber, self._in_air))

    def breakpoints(self, coverage: Coverage) -> Array:
        level = Density(float(self.curve.values.mean()), self.curve.unit)
        return np.concatenate([self.curve.wavenumber, level.breakpoints()])

    def check(self, coverage: Coverage) -> None:
        self.curve.require_cover(coverage.band)
        if self.is_radiance:
            return
        # Beyond the band, where there was no light, a measured one can have any value.
        rows = np.clip(self.curve.wavenumber, *coverage.band)
        values = self.curve(rows)
        if self.holds != "absorbance":
            replace(self.curve, values=values).require_range(*_STRAY, "a transmittance")
        elif values.max() > 10**-_BASELINE:
            least, where = -np.log10(values.max()), rows[values.argmax()]
            cause = f"absorbance in {self.path.name} is {least:.3g} at {where:g} cm^-1"
            remedy = "Correct its baseline, or narrow the band to where it was measured well."
            if least < _LEAST_ABSORBANCE:
                raise InputError(f"the {cause}, which would add light", remedy)
            warn(f"The {cause}, so the layer adds {values.max() - 1:.0%} to the light there. {remedy}")
