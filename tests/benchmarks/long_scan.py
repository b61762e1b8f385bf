"""The peak memory of `twin run --chunked` for a stepped mirror and an SHS, with few frames and with many.

`TWIN_BENCHMARK_ROWS` sets the rows of a frame, and `TMPDIR` the disk, which needs about three times the frames.
Linux only.
"""

import os
import tempfile
from pathlib import Path

import twin
from tests.benchmarks.large_cube import watched

ROWS = 32
CASES = {
    "papers/zhao2020_scene": ("instrument.scene_columns", (1024, 8192), []),
    "mighti": ("acquisition.scans", (128, 1024), ["instrument.band_name=green", "metrics=[spectral_error]"]),
}


def measured(scenario, settings):
    """The bytes of the scene's frames, and the command's peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        used = watched("run", scenario, "--chunked", "-o", str(out), *(f"--set={each}" for each in settings))[1]
        return twin.open_result(out)["raw"]["signal"].nbytes, used[0][0]


def main():
    rows = f"instrument.rows={os.environ.get('TWIN_BENCHMARK_ROWS', ROWS)}"
    for scenario, (key, sizes, settings) in CASES.items():
        (few, small), (many, large) = (measured(scenario, [rows, f"{key}={size}", *settings]) for size in sizes)
        print(f"{scenario}: frames of {few / 1e6:.0f} and {many / 1e6:.0f} MB")
        print(f"  {many / few:.1f} times the frames take {large / small:.2f} times the memory ({large / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
