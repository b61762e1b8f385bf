"""`twin.run` (simulate, process, score) with ten times the path, samples, scans or pixels, against the usual size.

Time is CPU time, the least of `TWIN_BENCHMARK_ROUNDS` turns. Memory is the peak of what Python and NumPy allocate
during the run, so the interpreter's own share does not flatter the ratio. The number of repeats behind `snr` and
`nesr` is held at two: left to themselves they take fewer on a larger measurement, which would flatter it too.
"""

import os
import sys
import tempfile
import time
import tracemalloc
import warnings

import twin
from tests.benchmarks.timing import usage

METRICS = ["spectral_error", {"snr": {"repeats": 2}}, "resolution"]
LONG = {"instrument.max_opd": "20 cm", "instrument.short_side": "1 cm"}
CASES = {
    "path": ("co_cell", {"metrics": METRICS}, LONG),
    "samples": ("co_cell", {"metrics": METRICS}, {"instrument.opd_step": "0.0633 um"}),  # on the same path
    "scans": ("co_cell", {"metrics": METRICS}, {"acquisition.scans": 160}),
    "pixels": (
        "imaging_ftir",
        {"metrics": ["spectral_error", {"nesr": {"repeats": 2}}]},
        {"instrument.focal_plane": {"rows": 80, "columns": 96, "pixel_angle": "0.95 mrad"}},  # the same field
    ),
}


def cpu_time(scenario):
    start = time.process_time()
    twin.run(scenario)
    return time.process_time() - start


def peak_memory(scenario):
    """And the number of samples in the scene."""
    tracemalloc.start()
    try:
        size = twin.run(scenario)["raw"]["signal"].size
        return tracemalloc.get_traced_memory()[1], size
    finally:
        tracemalloc.stop()


def whole_command(overrides):
    """The CPU time and the peak memory of `twin run co_cell`, with its own metrics, its files and its report."""
    settings = [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        return usage([sys.executable, "-m", "twin", "run", "co_cell", "-o", folder, *settings])


def main():
    (short, small), (long, large) = whole_command({}), whole_command(LONG)  # first, while this process is small
    print(
        f"`twin run co_cell` with 20 cm in place of 2 cm: {long / short:.1f} times the time, {large / small:.1f} times "
        f"the memory of the process ({small / 1e6:.0f} MB to {large / 1e6:.0f} MB)",
        flush=True,
    )
    rounds = int(os.environ.get("TWIN_BENCHMARK_ROUNDS", 3))
    for what, (name, usual, larger) in CASES.items():
        with warnings.catch_warnings(action="ignore", category=twin.TwinWarning):
            pair = twin.load(name, usual), twin.load(name, usual | larger)
            twin.run(pair[0])  # imports and caches
            (small, few), (large, many) = map(peak_memory, pair)
            short, long = map(min, zip(*([cpu_time(each) for each in pair] for _ in range(rounds)), strict=True))
        print(
            f"{many / few:.1f} times the {what} of {name}: {long / short:.1f} times the time ({short:.2f} s to "
            f"{long:.1f} s), {large / small:.1f} times the memory ({small / 1e6:.0f} MB to {large / 1e6:.0f} MB)",
            flush=True,
        )
