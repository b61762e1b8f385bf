"""A modulator's crystal: its birefringence at rest, and the change of its birefringence with wavenumber."""

from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from twin.core import Array, InputError, blame, register
from twin.core.names import WAVENUMBER_ATTRS, attrs
from twin.core.quantities import Number, Offset
from twin.models import Effect, Samples, Session, Setup
from twin.spectrometers.pem.drive import DriveEffect, ResonantSetup
from twin.spectrometers.pem.raw_data import MOST_DISPERSION, Dispersion

MOST_OFFSET = 0.25  # of max_opd

_Polynomial = Annotated[tuple[Number, ...], Field(min_length=1, max_length=16)]


@register("static_birefringence")
class StaticBirefringence(Effect):
    """Adds a constant x₀ to a modulator's path difference, as stress in the crystal at rest does.

    The path is x = X sin(2πft) + x₀. The centre burst leaves the middle of the scan (half-period): it comes early in
    one direction, and late in the other.
    """

    order = 75
    setup_type = ResonantSetup

    retardation: Offset
    """The path difference x₀ at rest."""
    polynomial: _Polynomial | None = None
    """The relative excess of x₀ at each wavenumber, in rising powers of u, which runs from −1 to 1 over the band. It
    makes the burst asymmetric."""

    def check(self, setup: Setup) -> None:
        if abs(self.retardation.cm(setup.opd_step)) > MOST_OFFSET * setup.max_opd:
            raise InputError(
                f"{self.retardation} is too large a part of max_opd",
                f"Keep it within ±{MOST_OFFSET * setup.max_opd:.3g} cm.",
                keys=("retardation",),
            )

    def path(self, opd: Array, at: Samples) -> Array:
        return opd + self.retardation.cm(at.setup.opd_step)

    def phase(self, wavenumber: Array, at: Samples) -> Array:
        excess = np.polynomial.polynomial.polyval(at.setup.in_band(wavenumber), self.polynomial or (0.0,))
        return np.asarray(2 * np.pi * wavenumber * self.retardation.cm(at.setup.opd_step) * excess)


@register("birefringence_dispersion")
class BirefringenceDispersion(DriveEffect):
    """Makes a modulator's path difference depend on the wavenumber: light at σ sees the path x·(1 + d(σ)).

    The cause is the dispersion of the stress-optic coefficient. A line at σ appears at σ·(1 + d), and so does the
    reference laser. `correct_dispersion` undoes it.
    """

    polynomial: _Polynomial | None = None
    """The coefficients of the relative excess d, in rising powers of u, which runs from −1 to 1 over the band. Beyond
    the roll-off, d is constant."""
    table: Dispersion | None = None
    """A table of the relative excess d against wavenumber or wavelength, as a file or as rows."""
    known: bool = True
    """Whether d is known, for example from the crystal's datasheet. If so, the recommended pipeline corrects it."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.require_one("polynomial", "table")
        return self

    def dispersion(self, wavenumber: Array, setup: Setup) -> Array:
        if self.table is not None:
            return self.table(wavenumber)
        position = setup.in_band(np.clip(wavenumber, *setup.span))
        return np.asarray(np.polynomial.polynomial.polyval(position, self.polynomial or ()))

    def phase(self, wavenumber: Array, at: Samples) -> Array:
        return np.asarray(2 * np.pi * wavenumber * self.dispersion(wavenumber, at.setup) * at.opd)

    def calibration(self, setup: Setup, session: Session) -> dict[str, xr.Dataset]:
        wavenumber = np.linspace(*setup.span, 4097)
        excess = ("wavenumber", self.dispersion(wavenumber, setup), attrs("1", "relative excess of the path"))
        table = xr.Dataset({"excess": excess}, {"wavenumber": ("wavenumber", wavenumber, WAVENUMBER_ATTRS)})
        return {"dispersion": table} if self.known else {}

    def excursion(self, setup: Setup) -> float:
        # The fringes over wavenumber get closer, as they would on a longer path.
        grid = np.linspace(*setup.span, 257)
        return float(max(np.gradient(grid * self.dispersion(grid, setup), grid).max(), 0) * setup.max_opd)

    def check(self, setup: Setup) -> None:
        if self.table is not None:
            with blame("table"):
                self.table.require_cover(setup.band)
        if (largest := np.abs(self.dispersion(np.linspace(*setup.span, 257), setup)).max()) > MOST_DISPERSION:
            raise InputError(
                f"it reaches {largest:.0%} within the band and its roll-off",
                f"Keep it within {MOST_DISPERSION:.0%}: the coefficients are fractions of the path.",
                keys=("polynomial",),
            )
