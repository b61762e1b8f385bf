"""A response that was measured as a whole, in place of optics and a detector."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from twin.core import Array, InputError, Settings, warn
from twin.core.quantities import Length, Parsed, Positive
from twin.core.units import parse_unit
from twin.io.tables.curve import Curve, curve
from twin.sources.flat import Flat
from twin.sources.gas import Gas
from twin.sources.layer import Layer


def _read_unit(given: object) -> str:
    parse_unit(str(given))
    return str(given)


class Response(Settings):
    """The spectrum that a radiance of 1 W/(m² sr cm⁻¹) gives, as `twin fit` finds it."""

    table: Annotated[Curve, curve("a response", "1", least=-np.inf)]
    """A table of position, and of the spectrum in `units` per cm⁻¹. No light gets through beyond its ends."""
    units: Annotated[str, Parsed("a unit", _read_unit)] = "count"
    """Unit of the signal."""
    modulation_efficiency: Positive = 1.0
    """The fringe amplitude over the unmodulated signal. It sets the latter: the table holds the fringes."""
    includes_source: bool = False
    """Whether the table is source × response. A scenario's light must then start from `flat`."""
    table_aperture: Length | None = None
    """The diameter of the field stop with which the table was measured."""
    aperture: Length | None = None
    """The diameter of the field stop now. The light grows with its area, as long as the source and the detector
    fill it. Default: `table_aperture`."""

    @model_validator(mode="after")
    def _both_apertures(self) -> Self:
        if self.aperture and not self.table_aperture:
            raise InputError(
                "the aperture with which the table was measured is not known",
                "Give it as `table_aperture`, or fit the twin with --known aperture=DIAMETER.",
                keys=("aperture",),
            )
        return self

    @property
    def widening(self) -> float:
        """The aperture's diameter over that of the table."""
        return self.aperture / self.table_aperture if self.aperture and self.table_aperture else 1.0

    def __call__(self, wavenumber: Array) -> Array:
        return self.table(wavenumber) * self.widening**2

    def span(self, limits: tuple[float, float]) -> tuple[float, float]:
        """The table's range, within the `limits` of the sampling."""
        rows = self.table.wavenumber
        if not rows.size:
            raise InputError("it needs a table, not a number", "Give a file, or rows.", keys=("response", "table"))
        return max(float(rows[0]), limits[0]), min(float(rows[-1]), limits[1])

    def check_field(self, field: object) -> None:
        """Warn that another aperture changes the lines too. `field` is the effect `field_of_view`, if there is one."""
        if self.widening > 1 or (field is not None and self.widening != 1):
            warn(
                f"`response.aperture` scales the light alone. The real cone of rays is {self.widening:.3g} times as "
                "wide too, which moves and widens sharp lines: set `effects.field_of_view.half_angle` to match."
            )

    def check_light(self, layers: Sequence[Layer]) -> None:
        if not self.includes_source:
            return
        for layer in layers:
            if isinstance(layer, Gas):
                if layer.emission:
                    warn(
                        f"The emission of {layer.molecule} is added to a source of unknown radiance, since "
                        "the instrument's response includes it. Give the gas `emission: false`."
                    )
            elif not isinstance(layer, Flat) and np.any(layer.emitted(self.table.wavenumber)):
                warn(
                    f"The instrument's response already includes the source that it was fitted with, and `{layer.name}`"
                    " multiplies it by another: spectrum and SNR are not the real instrument's. Start from `flat`."
                )
