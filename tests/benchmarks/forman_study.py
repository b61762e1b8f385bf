"""All of papers/spencer2005 on two workers: time, memory, random points against `twin.run`, and the best settings."""

import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import twin
from tests.spectrometers.michelson.test_forman_study import FULL, public_errors, stored_errors

CHECKED = 100


def _memory(process):
    """Resident bytes of the command and its workers."""
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    return 0


def main(name=FULL):
    with tempfile.TemporaryDirectory() as folder:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "twin", "sweep", name, "--workers", "2", "-o", folder]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, _memory(process))
            time.sleep(0.2)
        seconds, study, rng = time.perf_counter() - start, twin.open_sweep(folder), np.random.default_rng()
        sizes = study["status"].sizes
        points = [study.isel({dim: rng.integers(size) for dim, size in sizes.items()}) for _ in range(CHECKED)]
        with warnings.catch_warnings(action="ignore", category=twin.TwinWarning):
            public_errors(points[0])
            start = time.perf_counter()
            public = [public_errors(point) for point in points]
        singly = (time.perf_counter() - start) / CHECKED * study["status"].size / 2
        difference = np.abs(np.subtract(public, [*map(stored_errors, points)])).max()
        values = sum(int(each.count()) for each in study.data_vars.values() if "field" in each.attrs)
        optima = [twin.optimum(study.sel(pcf_points=[length])) for length in study["pcf_points"].values]
        stored = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
    print(f"Forman study: {values:,} values in {seconds:.0f} s and {peak / 1e9:.2f} GB (limits: 600 s, 2 GB)")
    print(f"  {singly / seconds:.0f} times as fast as twin.run at each point on two cores")
    print(f"  largest difference from twin.run on {CHECKED} random points: {difference:.1e}")
    print(f"  {stored / 1e6:.0f} MB on disk. The best settings for each length of the PCF, with their combined error:")
    for best in optima:
        print(f"    {best.settings}: {best.score:.1e}")
