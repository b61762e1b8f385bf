"""A report that other processes make. Matplotlib holds Python's lock, so threads would not help.

One process loads Matplotlib while the run goes on, and then shares the figures with another. Both give up at the first
error or warning. The main process then makes the report itself, and so says all that there is to say.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from multiprocessing.connection import Connection, Pipe

import xarray as xr

from twin.core.discovery import import_modules
from twin.core.parallel import thread_count
from twin.report.figures import Drawing, Picture

MOST_BYTES = 50e6  # of a result that is worth copying
PATIENCE = 30.0  # s

_ordered: ContextVar[tuple[xr.DataTree, Connection] | None] = ContextVar("ordered", default=None)


@contextmanager
def report_process(*, wanted: bool = True) -> Iterator[Callable[[xr.DataTree], None]]:
    """Give a function that takes the tree of a finished result, and orders its report from another process.

    This forks, so it is for the command alone. Where that is unsafe, useless or not `wanted`, nothing is ordered.
    """
    is_safe = sys.platform == "linux" and threading.active_count() == 1
    is_useful = wanted and thread_count() > 1 and "matplotlib" not in sys.modules
    if not (started := is_safe and is_useful and _fork(_serve)):
        yield lambda _: None
        return
    (child, connection), token = started, _ordered.set(None)

    def order(tree: xr.DataTree) -> None:
        if tree.nbytes <= MOST_BYTES:
            with suppress(pickle.PicklingError, TypeError, AttributeError):  # a plugin's own objects
                sender.submit(connection.send_bytes, pickle.dumps(tree, pickle.HIGHEST_PROTOCOL))
                _ordered.set((tree, connection))

    with connection, ThreadPoolExecutor(1) as sender:
        try:
            yield order
        finally:
            _ordered.reset(token)
            with suppress(ProcessLookupError, ChildProcessError):  # if the system has reaped it
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def ordered_report(tree: xr.DataTree) -> str | None:
    """Wait for the page that was ordered for this `tree`. Return None if there is no such order, or if it failed."""
    if (ordered := _ordered.get()) and ordered[0] is tree:
        with suppress(EOFError, OSError):
            return str(ordered[1].recv()) if ordered[1].poll(PATIENCE) else None
    return None


def _fork(work: Callable[[Connection], None]) -> tuple[int, Connection] | None:
    """The id of a new process that does the `work`, and the connection to it. None if the system refuses one."""
    try:
        ours, theirs = Pipe()
        child = os.fork()
    except OSError:
        return None
    if not child:
        try:
            ours.close()  # so that it ends when its parent is killed
            work(theirs)
        finally:
            os._exit(0)
    theirs.close()
    return child, ours


def _serve(connection: Connection) -> None:
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    warnings.showwarning = lambda *_, **__: os._exit(0)
    from twin.report.canvas import panels, picture, styled
    from twin.report.page import render_report
    from twin.report.zoom.embedding import scripts

    import_modules("report.*_figures")
    scripts()
    with styled():
        picture(panels((1.0,))[0], "", "")  # loads the fonts and the SVG writer
    connection.send(render_report(connection.recv(), _side_by_side))


def _side_by_side(drawings: Sequence[Drawing]) -> list[list[Picture]]:
    """Two processes take the numbers of the `drawings` from one pipe, until it is empty."""
    numbers, inlet = os.pipe()
    os.write(inlet, b"".join(number.to_bytes(2) for number in range(len(drawings))))
    os.close(inlet)

    def draw() -> dict[int, list[Picture]]:
        return {number: drawings[number]() for number in map(int.from_bytes, iter(partial(os.read, numbers, 2), b""))}

    other = _fork(lambda connection: connection.send(draw()))
    drawn = draw()
    if other:
        drawn |= other[1].recv()
        os.waitpid(other[0], 0)
    return [drawn[number] for number in range(len(drawings))]
