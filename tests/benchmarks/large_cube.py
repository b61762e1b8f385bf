"""`twin run --chunked` on one worker process and on two, each under a hard cap on its memory (RLIMIT_DATA) of 1 GB.

The cube of 4 GB is the scene's interferograms alone, in float64; the spectra come on top. The times are those of the
whole command. `TWIN_BENCHMARK_ROWS` sets the cube's height, and `TMPDIR` the disk, which needs about twice the cube.
Linux only.
"""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support import absorption_line, blackbody
from twin.io.yaml import dump_yaml

ROWS, COLUMNS, SAMPLES = 392, 320, 4001
CAP = 10**9


def scenario(rows):
    plume = {"plume": {"center": [0.6, 0.5], "radius": 0.2}, "layers": [absorption_line(1000, 20, 0.3)]}
    instrument = {
        "type": "michelson",
        "band": ["800 cm^-1", "1250 cm^-1"],
        "max_opd": "0.2 cm",
        "opd_step": "1 um",
        "focal_plane": {"rows": rows, "columns": COLUMNS},
        "effects": {"white_noise": {"snr": 3000}, "pixel_response": {"dead": "0.1 %"}},
    }
    return {
        "instrument": instrument,
        "source": [blackbody(300), {"scene": {"regions": [plume]}}],
        "metrics": ["spectral_error", {"snr": {"repeats": 2}}],
    }


def watched(*arguments):
    """The seconds that the command takes; the peak bytes and CPU seconds of its process, and then of each worker."""
    start, used = time.perf_counter(), {}
    command = psutil.Popen(
        [sys.executable, "-m", "twin", *arguments],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
    )
    while command.poll() is None:
        with suppress(psutil.Error, OSError, TypeError):  # one has just ended
            for process in [command, *command.children()]:
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]
                used[process.pid] = 1024 * int(peak), sum(process.cpu_times()[:2])
        time.sleep(0.2)
    assert command.returncode == 0, "the run failed under the cap"
    return time.perf_counter() - start, list(used.values())


def main():
    rows = int(os.environ.get("TWIN_BENCHMARK_ROWS", ROWS))
    size, seconds, written = 8 * rows * COLUMNS * SAMPLES, {}, {}
    print(f"Cube of {size / 1e9:.2f} GB")
    for workers in (1, 2):
        os.sync()  # so that no run waits for the writes of another
        with tempfile.TemporaryDirectory() as scratch:
            file, out = Path(scratch, "cube.yaml"), Path(scratch, "out")
            file.write_text(dump_yaml(scenario(rows)), "utf-8")
            seconds[workers], used = watched("run", str(file), "--chunked", "-o", str(out), "--workers", str(workers))
            written[workers] = [(out / name).read_text("utf-8") for name in ("metrics.json", "default.csv")]
        peaks, times = (
            ", ".join(each) for each in zip(*((f"{p / size:.3f}", f"{t:.0f} s") for p, t in used), strict=True)
        )
        print(f"  --workers {workers}: {seconds[workers]:.1f} s. The command and each worker: CPU {times}")
        print(f"    peak memory over the cube's size (target 0.25): {peaks}")
    assert written[1] == written[2], "the two runs differ"
    error = json.loads(written[2][0])["pipelines"]["default"]["spectral_error"]
    print(f"  two workers are {seconds[1] / seconds[2]:.2f} times as fast as one (target 1.7)")
    print(f"  rms error of all pixels over the predicted: {error['rms']['value'] / error['rms_theory']['value']:.3f}")
