"""`twin.read` of a text scan with a million rows, and all its checks, against `pandas.read_csv` of that file.

`TWIN_BENCHMARK_ROWS` sets another length.
"""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import twin
from tests.benchmarks.timing import best_times


def read_anew(path, **options):
    os.utime(path)  # or the reader would remember the table
    return twin.read(path, **options)


def main():
    rows = int(os.environ.get("TWIN_BENCHMARK_ROWS", 10**6))
    opd = (np.arange(rows) - rows // 3) * 3.1645e-5
    signal = 1 + np.exp(-((1500 * opd) ** 2)) * np.cos(4000 * np.pi * opd)
    signal += np.random.default_rng(0).normal(0, 1e-4, rows)
    both = {"opd (cm)": opd, "signal (V)": signal}
    cases = {
        "path and signal, all digits": (both, None, {}),
        "path and signal, 9 digits, so that the path is rounded": (both, "%.9g", {}),
        "the signal alone, 9 digits": ({"signal (V)": signal}, "%.9g", {"opd_step": "0.31645 um"}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scan.csv"
        for label, (columns, digits, options) in cases.items():
            pd.DataFrame(columns).to_csv(path, index=False, float_format=digits)
            ours, bare = best_times(partial(read_anew, path, **options), partial(pd.read_csv, path), rounds=5)
            print(f"{rows:,} rows of {label}: {ours:.3f} s, {ours / bare:.1f} times pandas (target 3)", flush=True)
