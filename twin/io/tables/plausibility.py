"""Rows of numbers that parse, but may mean something else."""

import re

import numpy as np

from twin.core import Array, InputError, shown
from twin.core.arrays import is_monotonic

# No program writes the whole numbers -0 or 042.
_DECIMALS = re.compile(r"(?:^|,)\s*-0,\d|\d,0\d")
_MOST_SETTINGS = 20  # lines of numbers above one column
_LEAST_ROWS = 32  # from which it can be told that a number does not belong to them


def is_one_column(lines: list[str], values: Array) -> bool:
    """Whether rows of whole numbers and commas are single numbers with a decimal comma. Raises if it is not clear."""
    sign = next(filter(_DECIMALS.search, lines), None)
    is_pairs = values.shape[1] == 2 and not is_monotonic(values[:, 0])
    if is_pairs and sign and not np.signbit(values[:, 1]).any():
        return True
    if sign or (is_pairs and np.all(values % 1 == 0)):
        raise InputError(
            f"in {shown(sign or lines[0])}, a comma may be a decimal comma, or separate two whole numbers",
            "Save the file with decimal points or with ';' between columns, or give each column a title.",
        )
    return False


def are_numbered_titles(values: Array) -> bool:
    """Whether the first row titles the columns: 0, 1, 2 as pandas writes them, or times or temperatures."""
    first, rest = values[0], values[1:]
    if len(rest) < 8 or len(first) < 2 or np.any(first % 1) or len(set(first)) < len(first):
        return False
    steps = np.diff(values, axis=0)
    is_axis = is_monotonic(rest)
    is_even = np.abs(steps[2:] - steps[1]).max(axis=0) < 0.6 * np.abs(steps[1])
    continues = np.where(is_even, np.abs(steps[0] - steps[1]) < 0.6 * np.abs(steps[1]), steps[0] * steps[1] > 0)
    if (is_axis & continues).any():
        return False
    if first[0] in (0, 1) and np.all(np.diff(first) == 1):
        return bool(is_axis.any() or len(first) > 2 or np.mean(rest % 1 != 0) > 0.5 or _are_apart(first, rest).all())
    is_long = len(rest) >= max(_LEAST_ROWS, len(first))
    return is_long and not is_axis.any() and bool(_are_apart(first, rest).mean() >= 0.5)


def _are_apart(values: Array, rest: Array, factor: float = 1.0) -> Array:
    return np.asarray(np.abs(values - rest.mean(axis=0)) > factor * np.ptp(rest, axis=0))


def settings_above(values: Array) -> int:
    """How many of the first rows are settings. The count of the rows below them, which is one of them, tells."""
    size, column = len(values), values[:, 0]
    if size <= _LEAST_ROWS:
        return 0
    if values.shape[1] > 1:  # the numbers of rows and of columns
        is_shape = sorted(values[0]) == [values.shape[1], size - 1]
        return int(is_shape and _are_apart(values[0], values[1:]).any())
    head, rest = column[:_MOST_SETTINGS], column[_MOST_SETTINGS:]
    for index in np.flatnonzero((head % 1 == 0) & (head >= size - _MOST_SETTINGS) & (head < size)).tolist():
        count = size - int(head[index])
        if index < count and _are_apart(head[index], column[count : count + _LEAST_ROWS], 3):
            return count
    # The title that pandas gives.
    return int(column[0] == 0 and np.mean(rest % 1 != 0) > 0.5 and bool(_are_apart(column[0], column[1:])))


def count_below(values: Array) -> int:
    """1 if the last row of one column is the count of those above it, and else 0."""
    if values.shape[1] > 1 or len(values) <= _LEAST_ROWS or values[-1, 0] != len(values) - 1:
        return 0
    return int(_are_apart(values[-1], values[-_LEAST_ROWS:-1], 3)[0])
