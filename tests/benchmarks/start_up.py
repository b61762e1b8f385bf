"""The time that a user waits for `twin --help` and for `twin run co_cell`, beside that of importing the libraries."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import twin
from tests.benchmarks.timing import best_times

LIBRARIES = "xarray, scipy.fft, pint, matplotlib.figure"


def main():
    compileall.compile_dir(Path(twin.__file__).parent, quiet=1)  # as installing a wheel does
    command = Path(sys.executable).with_name("twin")
    with tempfile.TemporaryDirectory() as folder:
        for label, words, imports, target in (
            ("twin --help", ["--help"], "typer", "0.3 s"),
            ("twin run co_cell", ["run", "co_cell", "-o", folder], LIBRARIES, "2.5 times"),
        ):
            calls = ([command, *words], [sys.executable, "-c", f"import {imports}"])
            runs = (partial(subprocess.run, call, check=True, capture_output=True) for call in calls)
            ours, bare = best_times(*runs, rounds=4)
            print(f"{label}: {ours:.2f} s, {ours / bare:.2f} times `import {imports}` (target {target})")
        print(f"It writes {sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6:.1f} MB")
