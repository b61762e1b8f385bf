"""The axes of a sweep's grid: dotted keys, each with a list or a range of values."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from twin.core import InputError, Settings, blame, shown
from twin.core.names import WAVENUMBER, check_name
from twin.core.quantities import Parsed, integer
from twin.core.units import OFFSET_SCALES, conversion, format_quantity, parse_quantity, parse_unit, split_quantity

MAX_VALUES = 100_000
RESERVED = ("pipeline", "sample", "status", "reason", "warnings", "passed")
"""Names in a sweep's result."""

_FIXED = ("format", "name", "description", "requirements", "sweep", "optimize")
_DEGREES = {spelling: "K" if scale == "degC" else "degR" for spelling, scale in OFFSET_SCALES.items()}
_HOW = "Write a list such as [1 cm, 2 cm], or a range such as {from: 1 cm, to: 2 cm, points: 5}."


def written(number: float, unit: str) -> str | float:
    """A computed value as a user would write it: 0.3, not 0.30000000000000004."""
    number = float(f"{number:.12g}")
    if unit:
        return format_quantity(number, unit)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def has_offset(unit: str) -> bool:
    return unit in _DEGREES


def in_unit(given: object, unit: str) -> float:
    """A value in the unit of another that it goes with."""
    if has_offset(unit) and split_quantity(given)[1] != unit:
        zero, one = (parse_quantity(f"{number} {unit}", "K", "a temperature") for number in (0, 1))
        return (parse_quantity(given, "K", "a temperature") - zero) / (one - zero)
    return parse_quantity(given, unit or "1", f"a value like the one in {unit}" if unit else "a plain number")


def difference_in(given: object, unit: str) -> float:
    """A step or a width in `unit`. In °C it is as large as in K."""
    number, own = split_quantity(given)
    return in_unit(f"{number} {_DEGREES.get(own, own)}".strip(), _DEGREES.get(unit, unit))


def plain(value: Any) -> Any:
    """With pint's quantities as text, which any worker can read."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        if np.ndim(value.magnitude):
            return [plain(each) for each in value]
        return written(*split_quantity(value))
    if isinstance(value, Mapping):
        return {key: plain(child) for key, child in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(child) for child in value]
    return value.item() if isinstance(value, np.generic) else value


def label_of(value: object) -> str:
    return str(value) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False).replace('"', "")


def numbers_of(values: Sequence[Any]) -> tuple[list[float], str] | None:
    """The values in the unit of the first, if all are quantities of one dimension."""
    try:
        unit = split_quantity(values[0])[1]
        if not has_offset(unit):
            parse_unit(unit.removesuffix(" air"))
        factors = [(number, conversion(own or "1", unit or "1")) for number, own in map(split_quantity, values)]
    except InputError:
        return None
    if any(factor is None for _, factor in factors):
        return None
    return [number if factor == 1 else float(f"{number * (factor or 0):.15g}") for number, factor in factors], unit


def unit_attrs(unit: str) -> dict[str, str]:
    """`units` as pint reads it, and `written_units` where that is another name."""
    known = unit.removesuffix(" air") or "1"
    if not has_offset(known):
        spellings = {WAVENUMBER: WAVENUMBER, "samples": "1", "um": "um", "torr": "torr", "degree": "degree"}
        spellings |= {"ppm": "ppm", "ppb": "nm/m", "Jones": "cm Hz^0.5/W", "count": "count"} if unit else {}
        if known != "1":
            known = next((ours for theirs, ours in spellings.items() if conversion(known, theirs) == 1), known)
    return {"units": known} | ({"written_units": unit} if unit and (known in ("1", "nm/m") or " air" in unit) else {})


class _Values(Settings):
    """The long form of an axis."""

    key: str | None = None
    keys: tuple[str, ...] | None = None
    values: Any = None
    first: Any = Field(None, alias="from")
    to: Any = None
    step: Any = None
    points: Annotated[int, integer(2, MAX_VALUES)] | None = None
    spacing: Literal["linear", "log"] = "linear"

    def expanded(self) -> Any:
        ranged = [part is not None for part in (self.first, self.to, self.step, self.points)]
        if self.values is not None and not any(ranged):
            return self.values
        if self.values is not None or not all(ranged[:2]) or sum(ranged[2:]) != 1:
            raise InputError("it needs `values`, or `from` and `to` with one of `points` and `step`", _HOW)
        with blame("from"):
            first, unit = split_quantity(self.first)
        with blame("to"):
            last = in_unit(self.to, unit)
        if self.spacing == "log":
            if self.points is None or first * last <= 0:
                raise InputError("a log range needs `points`, and ends of one sign", "Change it, or write a list.")
            return [written(number, unit) for number in np.geomspace(first, last, self.points)]
        if self.points is not None:
            step, count = (last - first) / (self.points - 1), self.points
        else:
            with blame("step"):
                step = math.copysign(difference_in(self.step, unit), last - first)
                if step == 0 or (last - first) / step >= MAX_VALUES:
                    raise InputError(f"the range would have more than {MAX_VALUES} values", "Take a longer step.")
            count = math.floor((last - first) / step + 1e-9) + 1
        numbers = first + step * np.arange(count)
        return [written(0 if abs(number) < 1e-9 * abs(step) else number, unit) for number in numbers]


@dataclass(frozen=True)
class Axis:
    name: str
    """The name of its dimension in the result: the key, unless the axis has a name of its own."""
    keys: tuple[str, ...]
    values: tuple[Any, ...]
    written: Any


def check_key(key: str) -> None:
    if key.split(".")[0] in _FIXED:
        raise InputError(f"`{key.split('.')[0]}` cannot be swept", "Sweep what changes the measurement or its scores.")


def _read_axis(name: str, given: Any) -> Axis:
    given, keys = plain(given), (name,)
    values = given
    if isinstance(given, Mapping):
        form = _Values.parse(given)
        form.require_one("key", "keys", optional=True)
        values = form.expanded()
        if form.key or form.keys:
            name, keys = check_name(name), form.keys or (form.key or "",)  # type: ignore[assignment]
    if name in RESERVED or (name == "seed" and "seed" not in keys):
        raise InputError(f"the result already uses the name '{name}'", "Give this axis another name.")
    if not isinstance(values, list) or not 0 < len(values) <= MAX_VALUES:
        raise InputError(f"{shown(values)} is not a list of 1 to {MAX_VALUES} values", _HOW)
    numbers, seen = numbers_of(values), set()
    for value, same in zip(values, numbers[0] if numbers else map(label_of, values), strict=True):
        if same in seen:
            raise InputError(f"{shown(value)} is listed twice", "Keep one. A number takes no decimal comma.")
        seen.add(same)
    for key in keys:
        check_key(key)
    return Axis(name, keys, tuple(values), given)


def by_dotted_key(given: object, leaves: Sequence[str], prefix: str = "") -> dict[str, Any]:
    """Nested keys mean the same as dotted ones, down to a mapping with one of `leaves`. `null` drops an entry."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{shown(given)} is not a mapping", "Write each as `KEY: ...`, with no dash.")
    flat: dict[str, Any] = {}
    for key, value in (given or {}).items():
        if isinstance(value, Mapping) and value and not set(value) & set(leaves):
            flat |= by_dotted_key(value, leaves, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return {key: value for key, value in flat.items() if prefix or (value is not None and value is not False)}


def _read_grid(given: object) -> tuple[Axis, ...]:
    axes = []
    for name, values in by_dotted_key(given, ("from", "to", "values", "key", "keys", "start", "stop")).items():
        with blame(name):
            axes.append(_read_axis(name, values))
    return tuple(axes)


Grid = Annotated[
    tuple[Axis, ...],
    Parsed("lists or ranges by key", _read_grid, lambda axes: {axis.name: axis.written for axis in axes}, ("object",)),
]
