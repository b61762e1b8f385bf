"""A local Dask worker. It reads its scheduler's address from stdin, and ends with the command that started it.

It watches that process, so it does not outlive one that was killed. No thread may wait on stdin instead: on Windows,
loading one of SciPy's libraries hangs while a read of that pipe is pending (NumPy's issue 24290).
"""

import asyncio
import gc
import logging
import os
import shutil
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module

LOOPBACK = "127.0.0.1"
WATCH_SECONDS = 0.2
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
# Dask watches itself many times a second for its dashboard, on the cores that the points need.
NO_MONITORS = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.profile.enabled": False,
}


def _end_with(command: int, scratch: str) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(command)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


async def _serve(address: str, scratch: str) -> None:
    from distributed import Worker

    options = {"nthreads": 1, "memory_limit": 0, "local_directory": scratch, "host": LOOPBACK, **NO_DASHBOARD}
    async with Worker(address, **options) as worker:
        await worker.finished()


def main() -> None:
    gc.disable()  # imports leave no garbage, and much to search
    import dask
    import distributed  # noqa: F401

    import twin.scenario.running
    import twin.studies.cluster.hosting  # noqa: F401
    from twin.core.registry import plugins

    plugins("step")
    for module in sys.argv[3:]:
        import_module(module)
    gc.freeze()
    gc.enable()
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    dask.config.set(NO_MONITORS | {"distributed.worker.http.routes": []})
    if address := sys.stdin.readline().strip():
        threading.Thread(target=_end_with, args=(int(sys.argv[2]), sys.argv[1]), daemon=True).start()
        asyncio.run(_serve(address, sys.argv[1]))
    else:
        shutil.rmtree(sys.argv[1], ignore_errors=True)


if __name__ == "__main__":
    main()
