"""An ordered map on threads, with a bounded number of results in flight."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from twin.core.errors import InputError, shown

T = TypeVar("T")
R = TypeVar("R")


_is_worker = contextvars.ContextVar("is_worker", default=False)


def thread_count() -> int:
    """`TWIN_THREADS`, or the cores that this process may use."""
    if _is_worker.get():
        return 1
    given = os.environ.get("TWIN_THREADS")
    if not given:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise InputError(f"{shown(given)} is not a number of threads", "Set it to 1 or more.", place="TWIN_THREADS")
    return int(given)


class _SerialBlas:
    """Keeps BLAS to one thread while any pool works: its own threads would fight the pool's for the cores.

    It also serves loops of small problems, where the idle threads of NumPy's and SciPy's BLAS spin against each other.
    """

    def __init__(self) -> None:
        self._lock, self._pools = Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._pools:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._pools += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._pools -= 1
            if not self._pools:
                self._limit.restore_original_limits()


serial_blas = _SerialBlas()


@contextmanager
def as_worker() -> Iterator[None]:
    """For one of several tasks that run side by side, and so start no threads of their own."""
    token = _is_worker.set(True)
    try:
        with serial_blas:
            yield
    finally:
        _is_worker.reset(token)


def ordered_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map(function, items)`, worked on threads."""
    threads = thread_count()
    # glibc hands freed memory back to the system, to be faulted in again for the next block, unless it has seen
    # a larger allocation freed. This one is never touched, so it costs nothing.
    np.empty(31 << 20, np.uint8)
    rest = iter(items)
    head = list(islice(rest, 2))
    if threads == 1 or len(head) < 2:
        yield from map(function, chain(head, rest))
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[R]] = deque()
    with serial_blas:
        try:
            for item in chain(head, rest):
                pending.append(pool.submit(contextvars.copy_context().run, function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
