"""The lines of numbers in a JCAMP-DX file: plain and compressed (ASDF), with the checks that the format provides."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin.core import Array, InputError, shown, warn
from twin.io.files import damaged

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)"
# An exponent needs its sign, since `E` also stands for a leading 5.
_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][+-]\d{{2,3}}(?![\d.]))?|[@%A-Za-s][\d.]*|[^\s,;]", re.ASCII)
_FREE_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][+-]?\d+)?|[^\s,;]", re.ASCII)
_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))

Lines = Sequence[tuple[int, str]]
"""Each with its number in the file."""


@dataclass(frozen=True)
class EvenAxis:
    """As the labels state it."""

    first: float
    last: float
    points: int
    factor: float
    """The factor of the X that leads each line."""


@dataclass(frozen=True)
class _Start:
    """How a line begins."""

    line: int
    x: str
    index: int
    """The index of the point to which its first value belongs."""


def pairs(lines: Lines, points: int | None) -> Array:
    """(point, 2), from a table in which each value has its own X. `points` is the number that the file states."""
    rows = list(_tokens(lines, 2 * points if points else np.inf, _FREE_TOKEN))
    values = [_number(token, number) for number, tokens in rows for token in tokens]
    if len(values) % 2:
        odd = next(number for number, tokens in rows if len(tokens) % 2)
        raise damaged("JCAMP-DX", f"the values of line {odd} do not come in pairs")
    _require_count(len(values) // 2, points or max(len(values) // 2, 2), lines)
    return np.reshape(values, (-1, 2))


def ordinates(lines: Lines, axis: EvenAxis) -> Array:
    """The values of a table in which one X leads each line. A missing value is NaN."""
    values: list[float] = []
    starts, difference = [], None  # the last value's difference, if it was given as one
    is_compressed = any(re.search(r"[@%A-DF-Za-df-s]", line) for _, line in lines)
    for number, tokens in _tokens(lines, axis.points + len(lines), _TOKEN if is_compressed else _FREE_TOKEN):
        repeats_last = difference is not None
        if len(tokens) > 1:
            starts.append(_Start(number, _unsqueezed(tokens[0]), len(values) - repeats_last))
        for index, token in enumerate(tokens[1:]):
            lead = token[0]
            if (lead in _DIFFERENCE or lead in _REPEAT) and not index:
                raise damaged("JCAMP-DX", f"line {number} starts with no value")
            if lead in _REPEAT:
                count = _number(f"{_REPEAT[lead]}{token[1:]}", number) - 1
                if len(values) + count > axis.points:
                    raise damaged("JCAMP-DX", f"it holds more than the {axis.points} points that it states")
                values += [values[-1] + (difference or 0) * (step + 1) for step in range(int(count))]
            elif lead in _DIFFERENCE:
                difference = _number(f"{_DIFFERENCE[lead]}{token[1:]}", number)
                values.append(values[-1] + difference)
            else:
                value, difference = _number(_unsqueezed(token), number), None
                if index or not repeats_last:
                    values.append(value)
                # After a difference, the next line starts with the same value, as a check. Some end with a zero there.
                elif abs(value - values[-1]) > 1e-9 * abs(value) + 1e-9 and (value or len(values) < axis.points):
                    raise damaged("JCAMP-DX", f"the check value of line {number} does not match the line before")
    if starts and starts[-1].index == axis.points - 1 and is_compressed:  # programs differ in the X of a last check
        starts.pop()
    with np.errstate(all="ignore"):
        _require_sequence(starts, axis, len(values) == axis.points)
        _require_count(len(values), axis.points, lines)
        _warn_of_another_axis(starts, axis)
    return np.array(values)


def _number(token: str, line: int) -> float:
    try:
        return np.nan if token == "?" else float(token)
    except ValueError:
        raise damaged("JCAMP-DX", f"{shown(token)} in line {line} is not a number") from None


def _unsqueezed(token: str) -> str:
    return f"{_SQUEEZED[token[0]]}{token[1:]}" if token[0] in _SQUEEZED else token


def _tokens(lines: Lines, expected: float, pattern: re.Pattern[str]) -> Iterator[tuple[int, list[str]]]:
    """A comma separates numbers, or is the decimal mark of a program that follows the locale. The count tells which."""
    text = "\n".join(line for _, line in lines)
    commas = 0 if "." in text or re.search(r",\d+,\d", text) else len(_INNER_COMMA.findall(text))
    # Compressed numbers need nothing between them.
    is_decimal = commas and (pattern is _TOKEN or len(pattern.findall(text)) - commas / 2 > expected)
    for number, line in lines:
        yield number, pattern.findall(_INNER_COMMA.sub(".", line) if is_decimal else line)


def _require_count(count: int, points: int, lines: Lines) -> None:
    if count != points:
        where = f" in lines {lines[0][0]} to {lines[-1][0]}" if lines else ""
        raise damaged("JCAMP-DX", f"it states {points} points, and holds {count}{where}")


def _last_digit(token: str) -> float:
    """What one unit in the last place of a number is worth."""
    digits, _, exponent = token.lower().partition("e")
    decimals = len(digits.partition(".")[2])
    return float(f"1e{int(exponent[:5] or 0) - decimals}")


def _leading(starts: Sequence[_Start]) -> tuple[Array, Array, Array]:
    """Each line's X, its rounding, and the index of its first point."""
    x = np.array([_number(start.x, start.line) for start in starts])
    return x, np.array([_last_digit(start.x) for start in starts]), np.array([start.index for start in starts])


def _require_sequence(starts: Sequence[_Start], axis: EvenAxis, is_complete: bool) -> None:
    """From line to line, X must advance by the values between, or a line is lost, repeated or out of place."""
    if len(starts) < 2:
        return
    x, digit, index = _leading(starts)
    advance, between, rounding = np.diff(x), np.diff(index), np.maximum(digit[1:], digit[:-1])
    # Some programs count points there, or leave the factor out. Then most lines say what the step is.
    step = (axis.last - axis.first) / (axis.points - 1) / np.float64(axis.factor)
    if not np.median(np.abs(advance - step * between) - rounding) <= 0.4 * abs(step):
        step = np.median(advance / np.maximum(between, 1))
    elif not np.ptp(digit):
        in_digits = (axis.first / np.float64(axis.factor) + step * index) / digit
        rounding *= np.abs(in_digits - np.rint(in_digits)).max() > 1e-3  # else no X had to be rounded
    miss = np.abs(advance - step * between) - rounding
    # A writer's X can be off by one point. Some give each line after the first the X of the point before it.
    is_slight, is_wrong = (miss <= 1.1 * abs(step)) & (between > 2), ~(miss <= 0.5 * abs(step))
    is_wrong[0] &= not is_slight[0]
    if not is_wrong.any():
        return
    is_fatal = is_wrong & ~(is_slight & is_complete)
    at = int((is_fatal if is_fatal.any() else is_wrong).argmax())
    cause = (
        f"line {starts[at + 1].line} starts at X = {x[at + 1]:.10g}, but the {between[at]} values of line "
        f"{starts[at].line} lead to {x[at] + step * between[at]:.10g}"
    )
    if is_fatal.any():
        raise InputError(
            f"{cause}: a line or a value is lost, repeated or out of place there",
            "Export the file again. Removing that line would not bring back what is lost.",
        )
    warn(f"The JCAMP-DX {cause}. The number of values is right, so they are taken as evenly spaced. Check that line.")


def _warn_of_another_axis(starts: Sequence[_Start], axis: EvenAxis) -> None:
    if len(starts) < 2:
        return
    x, digit, index = _leading([starts[0], starts[-1]])
    if x[0] in (0, 1) and x[1] - x[0] == index[1]:  # they count the points
        return
    step = (axis.last - axis.first) / (axis.points - 1)
    stated = axis.first + step * index
    slack = digit * abs(axis.factor) + max(2 * abs(step), 1e-3 * abs(axis.last - axis.first))
    if (np.abs(x * axis.factor - stated) > slack).any():
        warn(
            f"The JCAMP-DX lines {starts[0].line} and {starts[-1].line} start at {x[0] * axis.factor:.8g} and "
            f"{x[1] * axis.factor:.8g}, but ##FIRSTX and ##LASTX put them at {stated[0]:.8g} and {stated[1]:.8g}. "
            "The labels are used. Check them and ##XFACTOR."
        )
