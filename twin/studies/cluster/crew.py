"""The command's side: a job on a cluster's workers, with a bounded number of tasks under way."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from twin.core import warn
from twin.studies.cluster import hosting
from twin.studies.cluster.connection import Cluster, ClusterError
from twin.studies.cluster.serialize import to_wire

P = TypeVar("P")
R = TypeVar("R")

POLL_SECONDS = 0.25

Tell = Callable[[str], None]


class Died:
    """In place of the result of a task whose worker died on it more than once."""


class Crew:
    """Each task is `function(job, ...)`, of a function at the top of a module. A worker gets the job once."""

    def __init__(self, cluster: Cluster, job: Any, needs: hosting.Needs, tell: Tell) -> None:
        self.cluster, self._tell = cluster, tell
        self.slots = 1
        self._token, self._checked = uuid.uuid4().hex, -math.inf
        self._parcel = cluster.client.submit(bytes, hosting.parcel_of(job, needs), pure=False)
        self._count_slots()

    def _count_slots(self) -> None:
        if time.monotonic() > self._checked + 1:
            slots, self._checked = self.cluster.slots(), time.monotonic()
            if self.slots and not slots:
                self._tell(f"Waiting for workers to join {self.cluster.address}.")
            self.slots = slots

    def share(self, value: Any) -> Any:
        """An argument for many tasks, which is sent to each worker once. It outlives any worker."""
        return self.cluster.client.submit(hosting.Shared, uuid.uuid4().hex, to_wire(value), pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Dask's future of `function(job, *arguments)`."""
        options |= {"key": f"{function.__name__}-{uuid.uuid4().hex}"}
        return self.cluster.client.submit(hosting.call, self._token, self._parcel, function, *arguments, **options)

    def check(self) -> None:
        """Raise unless each worker that has joined can take up the job. One that joins later is checked then."""
        with self._explained():
            workers = self.cluster.client.nthreads()
            waiting = {self.cluster.fetch(self.submit(hosting.ready, workers=[each])): each for each in workers}
            while waiting:
                done = wait(waiting, POLL_SECONDS).done
                for future in done:
                    future.result()
                present = self.cluster.client.nthreads()
                waiting = {future: each for future, each in waiting.items() if future not in done and each in present}

    def map(self, function: Callable[..., R], items: Iterable[P], *shared: Any) -> Iterator[tuple[P, R | Died]]:
        """Each item with `function(job, item, *shared)`, in the order in which they finish. Warnings are given here."""

        def start(item: P, alone: bool) -> Any:
            return self.submit(hosting.heard, function, item, *shared)

        for item, result in filter(None, self.completed(start, items)):
            if not isinstance(result, Died):
                result, said = result
                for message in said:
                    warn(message)
            yield item, result

    def completed(
        self, start: Callable[[P, bool], Any], pieces: Iterable[P], split: Callable[[P], Sequence[P]] = lambda piece: ()
    ) -> Iterator[tuple[P, Any] | None]:
        """Each piece with the result of the task that `start` submits; and None now and then, also while none ends.

        A task that was on a dying worker may be innocent. So it runs again alone, and is `split` if it dies again.
        """
        from distributed import KilledWorker

        rest = iter(pieces)
        flying: dict[Future[Any], tuple[P, bool]] = {}
        suspects: deque[P] = deque()
        with self._explained():
            try:
                while True:
                    self._count_slots()
                    if suspects and not flying:
                        piece = suspects.popleft()
                        flying[self.cluster.fetch(start(piece, True))] = (piece, True)
                    is_held = bool(suspects) or any(alone for _, alone in flying.values())
                    while not is_held and len(flying) < 2 * self.slots + 1 and (new := next(rest, None)) is not None:
                        flying[self.cluster.fetch(start(new, False))] = (new, False)
                    if not flying:
                        return
                    for future in wait(flying, POLL_SECONDS, FIRST_COMPLETED).done:
                        piece, alone = flying.pop(future)
                        if not isinstance(future.exception(), KilledWorker):
                            yield piece, future.result()
                        elif parts := split(piece) if alone else [piece]:
                            suspects.extend(parts)
                        else:
                            yield piece, Died()
                    yield None
            finally:
                for future in flying:
                    future.cancel()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (CancelledError, OSError) as error:
            if isinstance(error, OSError) and error.errno and not isinstance(error, ConnectionError | TimeoutError):
                raise  # a task's own, such as a full disk
            raise ClusterError(
                f"the scheduler at {self.cluster.address} was lost", "What is done is kept. Run the same command again."
            ) from None
        except ImportError as error:
            raise ClusterError(
                f"a worker cannot start on the study: {error}", "Install fts-twin and its plugins on all workers."
            ) from None
