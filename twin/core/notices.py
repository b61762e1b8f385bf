"""Warnings about results, which reach Python's `warnings`, the terminal and the report alike."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from twin.core.errors import readable


class TwinWarning(UserWarning):
    """The warning that a run went on, but that its result may not be what was intended.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", twin.TwinWarning)  # stop at the first doubtful result
    """


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_muted: ContextVar[bool] = ContextVar("muted", default=False)
_withheld: ContextVar[bool] = ContextVar("withheld", default=False)


def is_muted() -> bool:
    """Whether warnings are dropped here, so that a check which can only warn may be left out."""
    return _muted.get()


def warn(message: str) -> None:
    """Warn of a doubtful result. The warning reaches Python's `warnings`, the terminal and the report, once per run.

    Parameters
    ----------
    message : str
        What is doubtful and what to do about it, in whole sentences.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     twin.warn("The film is thicker than the model allows.")
    >>> caught[0].category.__name__
    'TwinWarning'
    """
    if _muted.get():
        return
    message, collectors = readable(message), _collectors.get()
    is_new = not collectors or message not in collectors[0]
    for collected in collectors:
        if message not in collected:
            collected.append(message)
    if is_new and not _withheld.get():
        warnings.warn(message, TwinWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The level of the nearest line outside this package, so that Python quotes the user's code and not ours."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "twin":
        level, frame = level + 1, frame.f_back
    return level


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the warnings raised inside, each once."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Gather the warnings raised inside, and keep them from everyone outside, to be reworded or given later."""
    outer, silence, heard = _collectors.set(()), _withheld.set(True), _muted.set(False)
    try:
        with collecting() as collected:
            yield collected
    finally:
        _muted.reset(heard)
        _withheld.reset(silence)
        _collectors.reset(outer)


@contextmanager
def muted() -> Iterator[None]:
    """Drop warnings, for the auxiliary runs that repeat what the main one has said."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)
