"""Progress on stderr, shown only once work has lasted long enough to wonder about."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

T = TypeVar("T")

PATIENCE = 2.0  # s before a bar appears
LOG_INTERVAL = 10.0  # s between lines where stderr is not a terminal

_busy: ContextVar[bool] = ContextVar("busy", default=False)


def duration(seconds: float) -> str:
    """To two figures, in a unit that suits it."""
    for unit, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{max(round(seconds), 1)} s"


def tell(message: str) -> None:
    """A line about long work. `TWIN_PROGRESS=0` silences it."""
    if os.environ.get("TWIN_PROGRESS") != "0":
        print(message, file=sys.stderr, flush=True)


def track(items: Iterable[T], total: int, label: str, size: Callable[[T], int] = lambda _: 1) -> Iterator[T]:
    """Yield `items`, each of which is `size(item)` of the `total`.

    Of nested loops the outermost reports; `TWIN_PROGRESS=0` silences all.
    """
    if _busy.get() or total < 2 or os.environ.get("TWIN_PROGRESS") == "0":
        yield from items
        return
    done, start = 0, time.monotonic()
    first = (0, start)  # the first item also pays for starting up, so the pace is taken from there on
    due, bar = start + min(PATIENCE, LOG_INTERVAL), None
    with ExitStack() as stack:
        _busy.set(True)
        stack.callback(_busy.set, False)
        for item in items:
            yield item
            done += size(item)
            first = first if first[0] else (done, time.monotonic())
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)
            if bar is not None or time.monotonic() < due:
                continue
            from rich.console import Console  # only now, since most work is over sooner than Rich is imported

            console = Console(stderr=True)
            if console.is_terminal or console.is_jupyter:
                bar = stack.enter_context(_bar(console, label, total, done))
            elif time.monotonic() < start + LOG_INTERVAL:
                due = start + LOG_INTERVAL
            else:
                before, since = first if done >= 4 * first[0] else (0, start)
                line = f"{label}: {done:,} of {total:,}"
                if done:
                    line += f", about {duration((time.monotonic() - since) * (total - done) / (done - before))} left"
                console.print(line, markup=False, highlight=False)
                due = time.monotonic() + LOG_INTERVAL


def _bar(console: "Console", label: str, total: int, done: int) -> "Progress":
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=console, transient=True, speed_estimate_period=600)
    bar.add_task(escape(label), total=total, completed=done)
    return bar
