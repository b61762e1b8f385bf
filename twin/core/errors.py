"""The one exception for bad input, and helpers that locate it."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = str | int


class InputError(ValueError):
    """The error for bad input. It says where the fault is, what is wrong, and what to do.

    The command line prints it without a traceback, and ends with the exit status 2.

    Parameters
    ----------
    cause : str
        What is wrong, in lower case and without a full stop.
    remedy : str, optional
        What the user should do, as a whole sentence.
    keys : tuple of str or int, optional
        The keys that lead to the bad value. The keys of a plugin's place in the scenario are put in front for you.
    place : str, optional
        The file and the line, or the option.

    Examples
    --------
    >>> print(twin.InputError("the band is aliased", "Use more pixels.", keys=("band",)))
    band: the band is aliased
      Use more pixels.
    """

    def __init__(self, cause: str, remedy: str = "", *, keys: tuple[Key, ...] = (), place: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.keys = keys
        self.place = place

    def __str__(self) -> str:
        first = ": ".join(part for part in (self.place, dotted(self.keys), self.cause) if part)
        return readable(f"{first}\n  {self.remedy}" if self.remedy else first)


def readable(text: str) -> str:
    """Text that can be printed and saved. Python marks the bytes of a file name that are not UTF-8, as in Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


def dotted(keys: Iterable[Key]) -> str:
    """Keys as users read them: `source[1].gas.fraction`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


@contextmanager
def blame(*keys: Key, place: str = "") -> Iterator[None]:
    """Put `keys` in front of the keys of any InputError raised inside, and `place` where it has none."""
    try:
        yield
    except InputError as error:
        error.keys = keys + error.keys
        error.place = error.place or place
        raise


def shown(value: object, limit: int = 60) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= limit else f"{text[:limit]}…"


def choices(name: object, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else all of them."""
    names = sorted(valid)
    lowered = {option.lower(): option for option in names}
    if nearest := difflib.get_close_matches(str(name).lower()[:100], lowered, n=1):
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it: nothing can be set here."
