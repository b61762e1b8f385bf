"""The keys that say what an atmosphere's air is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, Settings, blame, choices, muted, shown, warn
from twin.core.quantities import Fraction, Parsed, quantity
from twin.io.tables.curve import TableFile, read_file
from twin.io.tables.sonde import read_sonde
from twin.physics.atmosphere.profile import HPA, KM, STANDARD, WETTEST, Profile, StandardName, standard_profile
from twin.physics.line_sources import Molecule

_LOW_TOP = 5 * HPA  # a profile that ends at a higher pressure lacks air that matters


def _read_profile(given: object) -> str | TableFile:
    if isinstance(given, TableFile):
        return given
    if isinstance(given, str) and (name := given.lower().replace(" ", "_").replace("-", "_")) in STANDARD:
        return name
    try:
        return read_file(given)
    except InputError:
        if isinstance(given, str) and not Path(given).suffix:
            cause = f"{shown(given)} is neither a standard atmosphere nor a file"
            raise InputError(cause, choices(given, STANDARD)) from None
        raise


def _write_profile(profile: str | TableFile) -> object:
    return profile if isinstance(profile, str) else profile.resolved()


class Air(Settings):
    """A profile, and the amounts of its gases."""

    profile: Annotated[
        str | TableFile, Parsed("a standard atmosphere or a file", _read_profile, _write_profile, ("string", "object"))
    ] = "us_standard"
    """`tropical`, `midlatitude_summer`, `midlatitude_winter`, `subarctic_summer`, `subarctic_winter`, `us_standard`;
    or a table with `altitude (km)`, `pressure (hPa)`, `temperature (K)`, and gases such as `H2O (ppmv)` or `RH (%)`."""
    climatology: StandardName | None = None
    """The standard atmosphere that gives a table the gases that it lacks, and the air above its top. Default: the
    gases of `us_standard`, and no air above."""
    fractions: dict[Molecule, Fraction] = {}
    """By gas, its fraction of the moist air at the ground, to which its whole profile is scaled. The standard
    atmospheres have the 330 ppm of CO2 of the 1970s."""
    scales: dict[Molecule, Annotated[float, quantity("1", "a factor", least=0)]] = {}
    """By gas, a further factor on its whole profile."""

    @model_validator(mode="after")
    def _climatology_has_a_table(self) -> Self:
        if self.climatology and isinstance(self.profile, str):
            raise InputError("it completes a table, but `profile` is not a table", "Remove it.", keys=("climatology",))
        return self

    def _given(self) -> Profile:
        """The profile as it is stated. A table gives its warnings each time."""
        with blame("profile"):
            if isinstance(self.profile, str):
                return standard_profile(self.profile)
            return read_sonde(self.profile, self.climatology or "us_standard")

    def _shapes(self) -> Profile:
        """All of the air, before any gas is scaled. A gas that only `fractions` knows is evenly mixed."""
        with muted():
            profile = self._given()
        if not isinstance(self.profile, str):
            standard = standard_profile(self.climatology or "us_standard")
            profile = profile.with_gases_of(standard)
            profile = profile.topped_with(standard) if self.climatology else profile
        even = {gas: np.ones(len(profile.altitude)) for gas in self.fractions if gas not in profile.fractions}
        return replace(profile, fractions={**profile.fractions, **even})

    def air(self) -> Profile:
        """The levels of the air, with every gas that it holds, whether its lines are used or not."""
        profile = self._shapes()
        fractions = dict(profile.fractions)
        for key in ("fractions", "scales"):
            for gas, value in getattr(self, key).items():
                with blame(key, gas):
                    fractions[gas] = _scaled(gas, fractions.get(gas), value, is_at_ground=key == "fractions")
        return replace(profile, fractions=fractions)

    def _named_gases(self) -> list[str]:
        """Those whose amount the user states."""
        with muted():
            own = {} if isinstance(self.profile, str) else self._given().fractions
        return list(dict.fromkeys([*own, *self.fractions, *self.scales]))

    def scaled(self, factors: Mapping[str, float]) -> Self:
        """The same, in which the profile of each gas in `factors` is so many times as large."""
        scales = {gas: self.scales.get(gas, 1.0) * factor for gas, factor in factors.items()}
        return self.model_copy(update={"scales": self.scales | scales})

    def _check_water(self) -> None:
        """Warn if `fractions` or `scales` give the air more water than it can hold."""
        air = self.air()
        humidity = air.relative_humidity()
        if humidity.max() > WETTEST >= self._shapes().relative_humidity().max():
            warn(
                f"Scaled so, the water makes a relative humidity of {humidity.max():.0%} at "
                f"{air.altitude[humidity.argmax()] / KM:.3g} km. It is used as it stands. Real air holds no more than "
                "about 100%: give less water, or a warmer `profile`."
            )

    def _check_profile(self, gases: Sequence[str], *, sees_above: bool) -> None:
        """Warn of all that a table lacks: one of the `gases`, or the air above its top if the observer `sees_above`."""
        given, remedy = self._given(), "name the nearest standard atmosphere, as in `climatology: us_standard`"
        if isinstance(self.profile, str) or self.climatology:
            return
        name = self.profile.path.name
        if given.pressure[-1] > _LOW_TOP and sees_above:
            warn(
                f"{name} ends at {given.altitude[-1] / KM:.3g} km and {given.pressure[-1] / HPA:.3g} hPa, and the air "
                f"above is left out. To add it, {remedy}."
            )
        if lacking := [gas for gas in gases if gas not in given.fractions and gas not in self.fractions]:
            warn(
                f"{name} has no column of {', '.join(lacking)}, so the amounts are those of `us_standard`"
                f"{', whose CO2 is 330 ppm' * ('CO2' in lacking)}. Give their `fractions`, or {remedy}."
            )


def _scaled(gas: str, fractions: Array | None, value: float, *, is_at_ground: bool) -> Array:
    if fractions is None:
        raise InputError(f"the profile has no {gas}", "Give its amount in `fractions`.")
    if is_at_ground and value and not fractions[0]:
        raise InputError(f"the profile has no {gas} at the ground, so it cannot be scaled to this", "Use `scales`.")
    scaled = fractions * (value / fractions[0] if is_at_ground and value else value)
    if scaled.max() > 1:
        raise InputError(f"scaled so, {gas} would be more than all of the air", "Check the unit, such as ppm.")
    return scaled
