"""Side-by-side timing. Every figure is a ratio measured within one run."""

import os
import subprocess
import sys
import time


def best_times(*functions, rounds=7):
    """The shortest time of each function. They take turns, so that a busy moment hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def usage(command):
    """The CPU time in s and the peak memory in bytes of a command, which must succeed."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
