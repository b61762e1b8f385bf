"""The types of keys. Users write a value in any unit of the right kind, and the code gets it in one fixed unit."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from twin.core.document import Text
from twin.core.errors import InputError, blame, shown
from twin.core.names import RADIANCE, SPECTRAL_RADIANCE, WAVENUMBER
from twin.core.snapshots import pinned
from twin.core.spectral import Width as SpectralWidth
from twin.core.spectral import parse_interval, parse_position
from twin.core.units import format_quantity, parse_either


@dataclass(frozen=True)
class Parsed:
    """Annotation of a parameter: what it is, how it is read, and how it is written back."""

    what: str
    read: Callable[[Any], Any]
    write: Callable[[Any], Any] = lambda value: value
    json_types: tuple[str, ...] = ("string",)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(lambda value: self.write(value))
        return core_schema.no_info_plain_validator_function(lambda value: self.read(value), serialization=writer)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": list(self.json_types), "x-kind": self.what}


def quantity(
    unit: str, what: str, *, above: float | None = None, least: float | None = None, most: float | None = None
) -> Parsed:
    """Declare a key that users write with a unit, and that your code gets as a float in one fixed unit.

    An interval in cm⁻¹ may also be written as a frequency of the light, such as `2 GHz`.

    Parameters
    ----------
    unit : str
        The unit in which the value arrives. It is "1" for a pure number.
    what : str
        The kind of value, such as "a voltage". Messages and the reference use these words.
    above, least, most : float, optional
        Limits in `unit`. The value must be greater than `above`, at least `least`, and at most `most`.

    Returns
    -------
    Parsed
        The annotation, for use as `Annotated[float, quantity(...)]`.

    Examples
    --------
    >>> from typing import Annotated
    >>> class Amplifier(twin.Settings):
    ...     offset: Annotated[float, twin.quantities.quantity("V", "a voltage", least=0)]
    >>> Amplifier.parse({"offset": "250 mV"}).offset
    0.25
    """

    def read(given: object) -> float:
        value = parse_interval(given, what) if unit == WAVENUMBER else parse_either(given, (unit,), what)[0]
        for broken, rule, limit in (
            (above is not None and value <= above, "above", above),
            (least is not None and value < least, "at least", least),
            (most is not None and value > most, "at most", most),
        ):
            if broken:
                bound = f"{limit:g} {unit}".removesuffix(" 1")
                if unit == "rad" and limit:
                    bound += f", which is {math.degrees(limit):.4g} deg"
                raise InputError(f"{shown(given)} is out of range for {what}", f"It must be {rule} {bound}.")
        return value

    types = ("string", "number") if unit == "1" else ("string",)
    return Parsed(what, read, lambda value: format_quantity(value, unit), types)


def integer(least: int, most: int = 10**15) -> Parsed:
    """Declare a key that takes a whole number. Users may write it as `1e3`.

    Parameters
    ----------
    least, most : int
        The smallest and the largest value that is allowed.

    Returns
    -------
    Parsed
        The annotation, for use as `Annotated[int, integer(...)]`.

    Examples
    --------
    >>> from typing import Annotated
    >>> class Filter(twin.Settings):
    ...     poles: Annotated[int, twin.quantities.integer(1, 8)] = 2
    >>> Filter.parse({"poles": 4}).poles
    4
    """

    def read(given: object) -> int:
        if isinstance(given, bool) or not isinstance(given, numbers.Real) or given % 1 != 0:
            raise InputError(f"{shown(given)} is not a whole number", "Write one, without a unit.")
        value = int(given)  # type: ignore[call-overload]
        if not least <= value <= most:
            raise InputError(f"{shown(given)} is out of range", f"It must be between {least} and {most:g}.")
        return int(value)

    return Parsed("a whole number", read, json_types=("integer",))


@dataclass(frozen=True)
class PathOffset:
    """A distance along the path difference, in cm or in samples."""

    value: float = 0.0
    unit: str = "samples"

    @classmethod
    def parse(cls, given: object) -> "PathOffset":
        if isinstance(given, cls):
            return given
        return cls(*parse_either(given, ("samples", "cm"), "a path offset"))

    def cm(self, opd_step: float) -> float:
        return self.value * opd_step if self.unit == "samples" else self.value

    def __str__(self) -> str:
        return str(format_quantity(self.value, self.unit))


def read_band(given: object) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            f"{shown(given)} is not a pair of spectral positions",
            "Write both edges, each with a unit and with no decimal comma: [600 cm^-1, 4000 cm^-1].",
        )
    edges = []
    for index, edge in enumerate(given):
        with blame(index):
            edges.append(parse_position(edge))
    if edges[0] == edges[1]:
        raise InputError("its two edges are the same", "Give a range of some width.")
    return min(edges), max(edges)


def read_path(given: object) -> Path:
    """An existing file. A relative path starts at the file that names it."""
    if not isinstance(given, str | Path) or "\0" in str(given):
        raise InputError(f"{shown(given)} is not a path", "Give the name of a file.")
    folder = given.folder if isinstance(given, Text) else Path()
    try:
        path = pinned((folder / Path(given).expanduser()).resolve())
        if path.is_file():
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot look up {shown(given)}: {error}", "Check the path.") from None
    raise InputError(f"there is no file {path}", "A relative path starts at the file that names it.")


def _write_wavenumber(value: float) -> str | float:
    return format_quantity(value, WAVENUMBER)


def _read_phase(given: object) -> float:
    return parse_either(given, ("rad", "1"), "a phase")[0]


Number = Annotated[float, quantity("1", "a number")]
Positive = Annotated[float, quantity("1", "a positive number", above=0)]
Fraction = Annotated[float, quantity("1", "a fraction", least=0, most=1)]
Count = Annotated[int, integer(1)]
Seed = Annotated[int, integer(0, 2**128)]
Length = Annotated[float, quantity("cm", "a length", above=0)]
Distance = Annotated[float, quantity("cm", "a length", least=0)]
Temperature = Annotated[float, quantity("K", "a temperature", above=0)]
Pressure = Annotated[float, quantity("atm", "a pressure", above=0)]
Duration = Annotated[float, quantity("s", "a time", above=0)]
Frequency = Annotated[float, quantity("Hz", "a frequency", above=0)]
Speed = Annotated[float, quantity("cm/s", "a speed", above=0)]
Velocity = Annotated[float, quantity("m/s", "a velocity", least=-2.9e8, most=2.9e8)]
Angle = Annotated[float, quantity("rad", "an angle", least=0, most=1.5)]
Radiance = Annotated[float, quantity(RADIANCE, "a radiance", least=0)]
SpectralRadiance = Annotated[float, quantity(SPECTRAL_RADIANCE, "a spectral radiance", least=0)]
Interval = Annotated[float, quantity(WAVENUMBER, "a wavenumber interval", above=0)]
Phase = Annotated[float, Parsed("a phase (default unit: rad)", _read_phase, float, ("string", "number"))]
Position = Annotated[float, Parsed("a wavenumber or wavelength", parse_position, _write_wavenumber)]
Width = Annotated[SpectralWidth, Parsed("a width in wavenumber or wavelength", SpectralWidth.parse, str)]
Offset = Annotated[PathOffset, Parsed("samples or a length", PathOffset.parse, str)]
File = Annotated[Path, Parsed("a file", read_path, str)]
Band = Annotated[
    tuple[float, float],
    Parsed("two wavenumbers or wavelengths", read_band, lambda band: [*map(_write_wavenumber, band)], ("array",)),
]
