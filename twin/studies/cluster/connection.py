"""Dask: a scheduler and workers of our own on the loopback address, or someone's running cluster."""

import asyncio
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from twin.core import InputError, require_memory, shown
from twin.core.parallel import thread_count
from twin.studies.cluster.worker import LOOPBACK, NO_DASHBOARD, NO_MONITORS

PATIENCE = 10  # s for a scheduler to answer
WORKER_BYTES = 2.5e8  # of one that is idle
MAX_FAILED_STARTS = 3
EARLY = 2  # workers that start before it is known how many are needed

_ONE_THREAD = dict.fromkeys(("TWIN_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LOCAL: dict[str, Any] = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.worker-ttl": None,  # a long call into C stops the heartbeat
    "distributed.scheduler.http.routes": [],
    **NO_MONITORS,
}


class ClusterError(InputError):
    """A worker or the scheduler failed, or is not fit. The work that is done stays good."""


@dataclass(frozen=True)
class Placement:
    """Where a study runs. No workers means in this process."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("--workers and --scheduler exclude each other", "A cluster brings its own workers.")
        if self.workers is not None:
            if type(self.workers) is not int or self.workers < 0:
                raise InputError(
                    f"{shown(self.workers)} is not a number of workers", "Give 0 or more.", place="--workers"
                )
            require_memory(self.workers * WORKER_BYTES, f"starting {self.workers} workers", "Use fewer.")


class LocalWorkers:
    """Plain subprocesses: unlike those of `multiprocessing`, they do not run the user's script again."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        """Each worker imports the `modules` before it joins."""
        self._modules = modules
        self.scratch = tempfile.TemporaryDirectory(prefix="twin-dask-", ignore_cleanup_errors=True)
        self._address, self._failed_starts = "", 0
        self.processes: list[subprocess.Popen[bytes]] = []

    def resize(self, count: int) -> None:
        while len(self.processes) < count:
            self.processes.append(self._start())
        while len(self.processes) > count:
            self._stop(self.processes.pop())

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        return subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "twin.studies.cluster.worker",
                self.scratch.name,
                str(os.getpid()),
                *self._modules,
            ],
            stdin=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path, "TWIN_PROGRESS": "0"},
            start_new_session=True,  # Ctrl-C goes to the command alone, which then stops them
        )

    def _tell(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        # The pipe is closed at once, so no read of it can be pending while the worker loads a library.
        with suppress(OSError), process.stdin:  # one that has died is found by `tend`
            os.write(process.stdin.fileno(), f"{self._address}\n".encode())

    def join(self, address: str) -> None:
        self._address = address
        for process in self.processes:
            self._tell(process)

    def tend(self, any_connected: bool) -> None:
        """Replace those that have died."""
        self._failed_starts *= not any_connected
        for index, process in enumerate(self.processes):
            if process.poll() is not None:
                self._failed_starts += 1
                if self._failed_starts > MAX_FAILED_STARTS * len(self.processes):
                    raise ClusterError("the workers end as soon as they start", "Run without them: --workers 0.")
                self._stop(process)
                self.processes[index] = self._start()
                self._tell(self.processes[index])

    def _stop(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        process.communicate()

    def close(self) -> None:
        self.resize(0)
        self.scratch.cleanup()


_started: list[LocalWorkers] = []
"""Workers that wait to be taken over."""


@contextmanager
def warming(placement: Placement, *modules: str) -> Iterator[None]:
    """Local workers do their imports, with those of the `modules`, while this process does its own."""
    if placement.scheduler is None and placement.workers != 0:
        _started.append(LocalWorkers(modules))
        _started[-1].resize(min(placement.workers or thread_count(), EARLY))
    try:
        yield
    finally:
        while _started:
            _started.pop().close()


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str
    local: LocalWorkers | None

    def slots(self) -> int:
        """How many tasks can run at once. Local workers that have died are replaced."""
        if self.client.status != "running":
            raise ConnectionError(self.address)
        connected = sum(self.client.nthreads().values())
        if self.local is None:
            return int(connected)
        self.local.tend(connected > 0)
        return len(self.local.processes)

    def fetch(self, task: Any) -> Future[Any]:
        """Its result, without waiting: even a finished task is lost with its worker, and then needs another."""

        async def gathered() -> Any:
            return await self.client.gather(task, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(gathered(), self.client.loop.asyncio_loop)


@contextmanager
def _silenced() -> Iterator[None]:
    """Dask logs every dying worker and closing connection; we report what comes of them."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def connected(placement: Placement, tasks: int) -> Iterator[Cluster | None]:
    """None where the work stays in this process."""
    if placement.workers == 0 or not tasks:
        yield None
        return
    with ExitStack() as stack:
        local, address = None, placement.scheduler
        if address is None:  # they start while Dask is imported here
            local = _started.pop() if _started else LocalWorkers()
            stack.callback(local.close)
            local.resize(min(placement.workers or thread_count(), tasks))
        import dask
        from distributed import Client, Scheduler, SpecCluster

        stack.enter_context(_silenced())
        if local is not None:
            stack.enter_context(dask.config.set(_LOCAL | {"temporary-directory": local.scratch.name}))
            options = {"host": LOOPBACK, "port": 0, **NO_DASHBOARD}
            address = stack.enter_context(SpecCluster({}, {"cls": Scheduler, "options": options})).scheduler_address
            stack.callback(local.resize, 0)  # before their scheduler goes
            local.join(address)
        try:
            client = Client(address, timeout=60 if local else PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"no Dask scheduler answers at {shown(address)}: {error}",
                "Give the address that `dask scheduler` printed, such as tcp://10.0.0.5:8786.",
                place="--scheduler",
            ) from None
        stack.callback(client.close)
        yield Cluster(client, str(address), local)
