"""What a fit is told besides the measurements."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from twin.core import Settings
from twin.core.quantities import (
    Angle,
    Band,
    Count,
    Fraction,
    Length,
    Offset,
    Position,
    Pressure,
    Speed,
    Temperature,
    integer,
    quantity,
)
from twin.effects.sampling import GhostPeriod
from twin.io.reference_source import ReferenceSource
from twin.numerics.windows import WindowName
from twin.physics.line_sources import LineOrigin, Molecule


class GasSample(Settings):
    """The gas whose lines show in the scene."""

    molecule: Molecule | None = None
    """The molecule, such as CO. Default: that of the line list."""
    lines: LineOrigin = "builtin"
    """`builtin` (approximate), `hitran` (downloaded once), or one or more HITRAN files."""
    pressure: Pressure | None = None
    """Pressure in the cell, or at the ground. Default: it is fitted, so the loss of modulation is less certain."""
    temperature: Temperature | None = None
    """Temperature in the cell, or at the ground. Default: within some 10 K of 296 K, or of 288 K at the ground."""
    fraction: Fraction = 0.0
    """The gas's fraction by volume, for the self-broadening. The column is fitted."""
    sun: bool = False
    """Whether the source is the sun, and the gas is well mixed through the whole atmosphere."""
    band: Band | None = None
    """The range to fit. Default: the gas's strongest band that has light."""


def _split(given: object) -> object:
    return [part.strip() for part in given.split(",")] if isinstance(given, str) else given


class Known(Settings):
    """Values that the data cannot tell from others, by their keys under `effects`, and settings that a file lacks."""

    offset: Offset | None = Field(None, alias="zpd_drift.offset")
    half_angle: Angle | None = Field(None, alias="field_of_view.half_angle")
    laser: Annotated[float, quantity("1", "a relative error", least=-0.01, most=0.01)] | None = Field(
        None, alias="laser_error.error"
    )
    period: GhostPeriod = Field(2.0, alias="laser_ghosts.period")
    lines: Annotated[tuple[Position, ...], BeforeValidator(_split)] = ()
    """The true positions of lines in the scene of a modulator, which give its dispersion."""
    speed: Annotated[tuple[Speed, ...], BeforeValidator(_split)] = ()
    """The speed of a Michelson's path difference: one for all files, or one for each."""
    aperture: Length | None = None
    """The diameter of its field stop in the first file."""
    max_opd: Length | None = None
    """The path at which the window of a spectrum ends, for a file without an interferogram."""
    window: WindowName | None = None
    """The apodization window of such a spectrum."""


class Request(Settings):
    """The options of `twin.fit`, checked and in the fixed units, as a `Fitter` gets them."""

    source: ReferenceSource | None = None
    """The blackbody that lit the instrument, if it is known."""
    view: str | None = None
    """The name of the view that gives the response."""
    direction: Literal["forward", "backward", "both"] = "both"
    """The scans to fit: `forward`, `backward` or `both`."""
    channel: Annotated[int, integer(0)] = 0
    """The detector to fit, counted from 0."""
    coadded: Count | None = None
    """The number of scans that each record is the mean of."""
    gas: GasSample | None = None
    """The gas whose lines show in the scene."""
    known: Known = Field(default_factory=dict, validate_default=True)
    """The values that the user knows."""
