"""The CPU time of `twin run` for each bundled scenario, and its peak memory, beside the import of the libraries.

`TWIN_BENCHMARK_SCENARIOS` names some of them, with spaces between.
"""

import os
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.start_up import LIBRARIES
from tests.benchmarks.timing import usage
from twin.scenario.bundled import bundled


def main():
    bare = usage([sys.executable, "-c", f"import {LIBRARIES}"])[0]
    for name in os.environ.get("TWIN_BENCHMARK_SCENARIOS", "").split() or bundled("scenarios"):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["TWIN_CACHE"] = str(Path(folder, "cache"))  # so that no trained model is found
            seconds, memory = usage([sys.executable, "-m", "twin", "run", name, "-o", Path(folder, "out")])
        print(f"{name}: {seconds:.1f} s, {seconds / bare:.1f} times the imports; {memory / 1e6:.0f} MB", flush=True)
