"""An amount of signal, whose unit depends on the detector."""

from dataclasses import dataclass
from typing import Annotated

from twin.core import InputError, shown
from twin.core.quantities import Parsed
from twin.core.units import conversion, format_quantity, parse_unit, split_quantity


@dataclass(frozen=True)
class Level:
    """In the signal's unit; or, as a pure number, a multiple of the scene's whole signal at ZPD."""

    value: float
    unit: str = "1"

    @classmethod
    def parse(cls, given: object) -> "Level":
        if isinstance(given, cls):
            return given
        value, unit = split_quantity(given)
        if value <= 0:
            raise InputError(f"{shown(given)} is not positive", "Give an amount of signal above zero.")
        parse_unit(unit)
        factor = conversion(unit or "1", "1")
        return cls(value, unit) if factor is None else cls(value * factor)

    def written(self) -> str | float:
        return format_quantity(self.value, self.unit)

    def absolute(self, units: str, peak: float) -> float:
        factor = peak if self.unit == "1" else conversion(self.unit, units)
        if factor is None:
            raise InputError(
                f"{self.written()} is not an amount of this instrument's signal, which is in {units}",
                "Use that unit, or a pure number for a multiple of the scene's signal at ZPD.",
            )
        return self.value * factor


SignalLevel = Annotated[
    Level, Parsed("a signal, or a multiple of the scene's at ZPD", Level.parse, Level.written, ("string", "number"))
]
