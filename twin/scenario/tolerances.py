"""Parameters that differ from one instrument to the next, and their distributions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from twin.core import Array, InputError, Settings, blame, shown
from twin.core.quantities import Parsed, Positive
from twin.core.units import split_quantity
from twin.scenario.axes import by_dotted_key, check_key, difference_in, has_offset, in_unit, plain

Shape = Literal["normal", "uniform", "triangular", "log_uniform"]

_HOW = "Write it like `normal: {sigma: 2 K}`, `uniform: {within: 2 K}` or `uniform: [290 K, 300 K]`."


class _Spread(Settings):
    mean: Any = None
    sigma: Any = None
    within: Any = None
    relative: Positive | None = None
    low: Any = Field(None, alias="min")
    high: Any = Field(None, alias="max")


@dataclass(frozen=True)
class Tolerance:
    key: str
    shape: Shape
    given: Any
    """Two ends, or a centre and a spread."""

    def quantiles(self, uniform: Array, nominal: Callable[[], Any]) -> tuple[Array, str]:
        """The values at these cumulative probabilities, and their unit. `nominal` gives the scenario's own value."""
        with blame(self.shape):
            if isinstance(self.given, list):
                return self._between(uniform, *self._ends())
            spread = _Spread.parse(self.given)
            centre, unit = split_quantity(nominal() if spread.mean is None else spread.mean)
            width = self._width(spread, centre, unit)
            if self.shape != "normal":
                return self._between(uniform, centre - width, centre + width, unit)
            from scipy.stats import truncnorm

            low = -np.inf if spread.low is None else in_unit(spread.low, unit)
            high = np.inf if spread.high is None else in_unit(spread.high, unit)
            if low >= high:
                raise InputError("its minimum is not below its maximum", "Swap them.")
            return truncnorm.ppf(uniform, (low - centre) / width, (high - centre) / width, centre, width), unit

    def _ends(self) -> tuple[float, float, str]:
        if self.shape == "normal" or len(self.given) != 2:
            raise InputError(f"{shown(self.given)} does not describe this distribution", _HOW)
        first, unit = split_quantity(self.given[0])
        low, high = sorted((first, in_unit(self.given[1], unit)))
        if low == high:
            raise InputError("its two ends are the same", "Give a range of some width.")
        return low, high, unit

    def _width(self, spread: _Spread, centre: float, unit: str) -> float:
        own, other = ("sigma", ("within",)) if self.shape == "normal" else ("within", ("sigma", "low", "high"))
        if any(getattr(spread, name) is not None for name in other):
            raise InputError(f"its width is `{own}` or `relative`, and only `normal` takes `min` and `max`", _HOW)
        spread.require_one(own, "relative")
        if spread.relative is not None:
            if centre == 0 or has_offset(unit):
                raise InputError(
                    f"a width cannot be relative to {centre:g} {unit}", f"Give `{own}`.", keys=("relative",)
                )
            return spread.relative * abs(centre)
        with blame(own):
            width = difference_in(getattr(spread, own), unit)
            if width <= 0:
                raise InputError(f"{shown(getattr(spread, own))} is not positive", "Give a width above zero.")
        return width

    def _between(self, uniform: Array, low: float, high: float, unit: str) -> tuple[Array, str]:
        if self.shape == "log_uniform":
            if low <= 0:
                raise InputError("it reaches zero", "Give two positive ends.")
            return low * (high / low) ** uniform, unit
        if self.shape == "triangular":
            uniform = np.where(uniform < 0.5, np.sqrt(uniform / 2), 1 - np.sqrt((1 - uniform) / 2))
        return low + (high - low) * uniform, unit


def _read(given: object) -> tuple[Tolerance, ...]:
    shapes, found = Shape.__args__, []  # type: ignore[attr-defined]
    for key, entry in by_dotted_key(given, (*shapes, "mean", "sigma", "distribution")).items():
        with blame(key):
            check_key(key)
            if not isinstance(entry, Mapping) or len(entry) != 1 or next(iter(entry)) not in shapes:
                raise InputError(f"{shown(entry)} is not one of the distributions {', '.join(shapes)}", _HOW)
            ((shape, parameters),) = plain(entry).items()
            if not isinstance(parameters, Mapping | list):
                raise InputError(f"{shown(parameters)} does not describe this distribution", _HOW, keys=(shape,))
            found.append(Tolerance(key, shape, parameters))
    return tuple(found)


Tolerances = Annotated[
    tuple[Tolerance, ...],
    Parsed("distributions by key", _read, lambda read: {t.key: {t.shape: t.given} for t in read}, ("object",)),
]
