"""A strict parser of quantities, in front of pint.

pint alone reads `1,5 cm` as 15 cm, evaluates arithmetic, and takes rad/s for Hz. Here the grammar is one
number and one unit; pint supplies the size and dimension of each unusual symbol, and an angle counts as a dimension.
"""

import math
import numbers
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from twin.core.errors import InputError, shown

MAX_LENGTH = 200

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "−": "-", "–": "-", "·": "*", "⋅": "*", "º": "°", "K": "K"})
_SYMBOL = re.compile(r"[^\W\d]+|%|°|1(?=\s*/|$)")
_EXPONENT = re.compile(
    r"\s*(?:\^|\*\*)\s*(?:[({]\s*([+-]?\d+(?:\.\d+)?)(?:/([1-9]))?\s*[)}]|([+-]?\d+(?:\.\d+)?)(?:/([1-9]))?)"
    r"|(-?\d)(?!\d)"
)
_ALIASES = {
    "Torr": "torr",
    "mTorr": "millitorr",
    "ppmv": "ppm",
    "ppbv": "ppb",
    "jones": "Jones",
    "%": "percent",
    "°": "degree",
    "samples": "sample",
    "electron": "count",
    "electrons": "count",
    "photons": "photon",
    "ph": "photon",
    "R": "rayleigh",
    "Rayleigh": "rayleigh",
    "kR": "kilorayleigh",
    "MR": "megarayleigh",
    "mR": "millirayleigh",
    "RU": "radiance_unit",
}
OFFSET_SCALES = {
    **dict.fromkeys(("°C", "° C", "℃", "degC", "celsius"), "degC"),
    **dict.fromkeys(("°F", "° F", "℉", "degF", "fahrenheit"), "degF"),
}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("ppb = 1e-9")
    registry.define("Jones = cm * Hz ** 0.5 / W")
    registry.define("sample = [sample]")
    registry.define("photon = [photon]")
    registry.define(f"rayleigh = {1e10 / (4 * math.pi)!r} * photon / s / m ** 2 / sr")
    registry.define("jansky = 1e-26 * W / m ** 2 / Hz = Jy")
    registry.define("radiance_unit = mW * cm / m ** 2 / sr")
    return registry


@dataclass(frozen=True)
class Unit:
    """A unit as its size in root units, and the powers of those."""

    size: float = 1.0
    powers: frozenset[tuple[str, float]] = frozenset()

    def __mul__(self, other: "Unit") -> "Unit":
        powers = dict(self.powers)
        for root, power in other.powers:
            powers[root] = powers.get(root, 0.0) + power
        return Unit(self.size * other.size, frozenset(item for item in powers.items() if item[1]))

    def __pow__(self, exponent: float) -> "Unit":
        return Unit(self.size**exponent, frozenset((root, p * exponent) for root, p in self.powers if exponent))


def _usual_symbols() -> dict[str, Unit]:
    """These have the sizes that pint gives them. Most scenarios need no others, and pint takes long to start."""
    meter, second, gram, ampere, kelvin, radian, count, sample, photon = (
        Unit(1.0, frozenset({(root, 1.0)}))
        for root in ("meter", "second", "gram", "ampere", "kelvin", "radian", "count", "sample", "photon")
    )
    force = Unit(1e3) * gram * meter * second**-2
    power, pressure = force * meter * second**-1, force * meter**-2
    prefixed = {"m": meter, "s": second, "A": ampere, "K": kelvin, "rad": radian, "sr": radian**2, "Hz": second**-1}
    prefixed |= {"W": power, "V": power * ampere**-1, "Pa": pressure, "bar": Unit(1e5) * pressure}
    prefixes = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
    return {start + name: Unit(size) * unit for start, size in prefixes.items() for name, unit in prefixed.items()} | {
        "cm": Unit(1e-2) * meter,
        "min": Unit(60.0) * second,
        "hPa": Unit(1e2) * pressure,
        "atm": Unit(101325.0) * pressure,
        **dict.fromkeys(("deg", "degree"), Unit(math.pi / 180) * radian),
        "percent": Unit(1e-2),
        "ppm": Unit(1e-6),
        "ppb": Unit(1e-9),
        "count": count,
        "sample": sample,
        "photon": photon,
        "Jones": Unit(1e-2) * meter * second**-0.5 * power**-1,
    }


_USUAL = _usual_symbols()


def _symbol(name: str) -> Unit:
    return _USUAL.get(_ALIASES.get(name, name)) or _from_pint(name)


def _from_pint(name: str) -> Unit:
    registry = _registry()
    try:
        zero, one = (registry.Quantity(x, _ALIASES.get(name, name)).to_root_units() for x in (0.0, 1.0))
    except Exception:  # pint fails in many ways on a word that it does not know
        raise InputError(f"unknown unit {shown(name)}", "Check its spelling and its case.") from None
    if zero.magnitude != 0:
        raise InputError(f"{shown(name)} cannot be used here", "Use a unit whose zero is zero, such as K.")
    return Unit(float(one.magnitude), frozenset((root, float(power)) for root, power in one.unit_items()))


class _UnitParser:
    """quotient = product ('/' product)*; product = power ('*'? power)*; so `W/m^2 sr` is per steradian."""

    def __init__(self, text: str) -> None:
        self.whole = text
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: f"^({m[0].translate(_SUPERSCRIPTS)})", text)
        text = re.sub(r"\b([kMG]?)(?:S|Sa|samples)/s\b", r"\1Hz", text.translate(_SPELLINGS))
        text = re.sub(r"\b([kM]?)e(?:-|\^\(-\))(?!\d)", r"\1count", text)
        self.rest = text.replace("½", "^0.5").replace("sqrt", "√").replace("rtHz", "√Hz")

    def parse(self) -> Unit:
        try:
            unit = self.quotient()
        except (OverflowError, ZeroDivisionError):
            raise self.error() from None
        if self.rest.strip() or not 0 < unit.size < math.inf:
            raise self.error()
        return unit

    def error(self) -> InputError:
        return InputError(f"cannot read the unit {shown(self.whole)}", "Write it like 'W/(m^2 sr cm^-1)'.")

    def accept(self, token: str) -> bool:
        self.rest = self.rest.lstrip()
        found = self.rest.startswith(token)
        self.rest = self.rest.removeprefix(token)
        return found

    def quotient(self) -> Unit:
        unit = self.product()
        while self.accept("/"):
            unit *= self.product() ** -1
        return unit

    def product(self) -> Unit:
        unit = self.power()
        while self.accept("*") or self.rest[:1] not in ("", "/", ")"):
            unit *= self.power()
        return unit

    def power(self) -> Unit:
        if self.accept("√"):
            return self.power() ** 0.5
        if self.accept("("):
            unit = self.quotient()
            if not self.accept(")"):
                raise self.error()
        elif symbol := _SYMBOL.match(self.rest):
            unit = Unit() if symbol[0] == "1" else _symbol(symbol[0])
            self.rest = self.rest[symbol.end() :]
        else:
            raise self.error()
        if exponent := _EXPONENT.match(self.rest):
            self.rest = self.rest[exponent.end() :]
            unit **= float(exponent[1] or exponent[3] or exponent[5]) / float(exponent[2] or exponent[4] or 1)
        return unit


@lru_cache(maxsize=512)
def parse_unit(text: str) -> Unit:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the unit {shown(text)} is too long", f"Use at most {MAX_LENGTH} characters.")
    return _UnitParser(text).parse() if text.strip() else Unit()


def conversion(source: str, target: str) -> float | None:
    """The factor from one unit to another, or None where their dimensions differ."""
    if source == target:
        return 1.0
    if source in OFFSET_SCALES:
        return None
    have, want = parse_unit(source), parse_unit(target)
    # Rounded, so that 1 m is 100 cm and not 100.00000000000001.
    return float(f"{have.size / want.size:.15g}") if have.powers == want.powers else None


def split_quantity(value: object) -> tuple[float, str]:
    """The number and the unit of a text, a plain number (no unit) or a pint quantity."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{value.magnitude} {value.units:D}".replace("degree_Celsius", "degC")
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f"{shown(value)} is not a quantity", "Write a number, and its unit if it has one.")
    text = re.sub(r"\s", " ", str(value)).translate(_SPELLINGS).strip()
    number = _NUMBER.match(text)
    if not number or not math.isfinite(float(number[0])):
        raise InputError(f"{shown(value)} does not start with a finite number", "Write it like '2.5 cm'.")
    unit = text[number.end() :].strip()
    if re.match(r",\d", unit):
        raise InputError(
            f"{shown(value)} has a comma in its number",
            "Write a decimal point, and no thousands separator: 1.5 or 1500.",
        )
    if re.match(r"[.'’_]?\d", unit) and not re.match(r"1\s*/", unit):
        raise InputError(f"the number in {shown(value)} is in pieces", "Write it without separators: 1000.")
    return float(number[0]), f"1{unit}" if unit.startswith("/") else unit


def parse_either(value: object, targets: tuple[str, ...], what: str) -> tuple[float, str]:
    """`value` in the first of the units `targets` that has its dimension, and that unit.

    The target "1" admits a bare number. `what` names the expected kind for messages: "a length".
    """
    number, unit = split_quantity(value)
    if unit in OFFSET_SCALES and "K" in targets:
        return float(_registry().Quantity(number, OFFSET_SCALES[unit]).to("K").magnitude), "K"
    for target in targets:
        factor = conversion(unit or "1", target)
        if factor is not None and math.isfinite(number * factor):
            # Rounded again, so that 60 us is 6e-05 s and not 5.9999999999999995e-05.
            return number if factor == 1 else float(f"{number * factor:.15g}"), target
    example = " or ".join(f"'{number:g} {target}'".replace(" 1'", "'") for target in targets)
    if targets == ("rad",):
        example = f"'{number:g} deg', '{number:g} mrad' or {example}"
    if not unit:
        raise InputError(f"{shown(value)} has no unit, and {what} needs one", f"Add the unit: {example}.")
    raise InputError(f"{shown(value)} is not {what}", f"Use a unit of the right dimension: {example}.")


def parse_quantity(value: object, unit: str, what: str) -> float:
    """`value` in `unit`."""
    return parse_either(value, (unit,), what)[0]


def format_quantity(value: float, unit: str) -> str | float:
    """The form that `parse_quantity` reads back exactly."""
    return float(value) if unit == "1" else f"{repr(float(value)).removesuffix('.0')} {unit}"
