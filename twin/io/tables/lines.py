"""The lines of a text, and the quick way to the numbers in plain ones."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, overload

import numpy as np
import pandas as pd

from twin.core import Array
from twin.core.parallel import ordered_map
from twin.io.tables.rows import Shape

WIDE = 32
"""From this many columns on, a table may be a frame, or hold a scan in each row."""
PIECE = 2**21  # bytes that are read at a time

_DECIMAL_COMMA = re.compile(r",(?:\d{1,2}|\d{4,})\b|\b0,")
# Before version 3.1, pandas gets the last bit right only on request.
_EXACT: Any = {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}


class Lines(Sequence[str]):
    """Of a `text` in UTF-8. A line is only made when it is asked for, and most of a long table's never are."""

    def __init__(self, text: bytes) -> None:
        def starts(first: int) -> Array:
            return np.flatnonzero(codes[first : first + PIECE] == ord("\n")) + (first + 1)

        self._text, self.size, codes = text, len(text), np.frombuffer(text, np.uint8)
        self._starts = np.concatenate([[0], *ordered_map(starts, range(0, len(text), PIECE)), [len(text) + 1]])

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return self.text(chosen, chosen + 1).decode()
        if chosen and chosen.step == 1:
            return self.text(chosen.start, chosen.stop).decode().split("\n")
        return [self[number] for number in chosen]

    def text(self, first: int, end: int) -> bytes:
        """The lines from the index `first` to just before `end`."""
        return self._text[self._starts[first] : self._starts[end] - 1]

    def hold(self, character: str, first: int, end: int) -> bool:
        """Whether the `character` is in one of those lines."""
        return self._text.find(character.encode(), self._starts[first], self._starts[end]) >= 0

    def pieces(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """Those lines in runs of about one length, each as its own `first` and `end`."""
        start, stop = self._starts[[first, end]]
        cuts = np.linspace(start, stop, (stop - start) // PIECE + 2).round().astype(int)
        return pairwise(np.unique(np.searchsorted(self._starts, cuts)).tolist())


def plain_numbers(lines: Lines, first: int, end: int, shape: Shape) -> Array | None:
    """The rows in the lines from `first` to just before `end`. None if there is anything unusual in them."""
    width, separator = len(shape.used), shape.separator
    has_commas = separator in (";", "\t", None) and any(map(_DECIMAL_COMMA.search, lines[first : min(first + 50, end)]))
    if has_commas and lines.hold(".", first, end):
        return None
    if width * (end - first) > lines.size:  # most lines are too short to be rows
        return None
    columns = np.empty((width, end - first))

    def read(piece: tuple[int, int]) -> Array:
        text = lines.text(*piece).replace(b",", b".") if has_commas else lines.text(*piece)
        if not text or text.isspace():
            return columns[:, :0]
        values = _by_numpy(text, separator) if width >= WIDE or len(text) < PIECE / 4 else _by_pandas(text, separator)
        if values.shape[1] != width or not np.isfinite(values).all():
            raise ValueError
        own = columns[:, piece[0] - first : piece[1] - first][:, : len(values)]
        own[:] = values.T
        return own

    try:
        parts = list(ordered_map(read, lines.pieces(first, end)))
    except ValueError:
        return None
    has_blank_lines = sum(part.shape[1] for part in parts) < end - first
    return (np.concatenate(parts, axis=1) if has_blank_lines else columns).T


def _by_numpy(text: bytes, separator: str | None) -> Array:
    return np.loadtxt(text.decode().split("\n"), delimiter=separator, comments=None, ndmin=2)


def _by_pandas(text: bytes, separator: str | None) -> Array:
    """Several times as fast on many short rows. With `low_memory` it would pass over some rows' extra cells."""
    options = {"header": None, "dtype": float, "na_filter": False, "quoting": csv.QUOTE_NONE, "low_memory": False}
    return np.asarray(pd.read_csv(io.BytesIO(text), sep=separator or r"\s+", **options, **_EXACT))
