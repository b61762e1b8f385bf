"""`twin process FOLDER` on 1000 OPUS files, against reading and transforming them; and its memory against 100 files.

The files are copies of five real ones of the reference data, of 66 to 304 kB. `TWIN_BENCHMARK_FILES` sets their number.
Everything works on one thread. The command's time includes its start, and that of the baselines does not.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support import reference_data

SAMPLES = ("vertex80v.0", "invenio_soil.0", "tango_nir.001", "vertex70_nonlinear.0", "single_sided.0000")
SERIAL = {"TWIN_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TWIN_PROGRESS": "0"}
LEANEST = ("--no-report", "--no-csv", "--no-metrics")

BARE = """
import numpy as np, scipy.fft
from brukeropus import read_opus
def one(path):
    file = read_opus(str(path))
    for key in {"igsm", "igrf"} & set(file.data_keys):
        signal = getattr(file, key).y.astype(float)
        signal = (signal - signal.mean()) * np.blackman(len(signal))
        np.abs(scipy.fft.rfft(signal, scipy.fft.next_fast_len(len(signal), real=True)))
"""
OURS = """
import warnings, twin
warnings.simplefilter("ignore")
def one(path):
    twin.process(twin.read(path))
"""
LOOP = """
import pathlib, sys, time
files = sorted(pathlib.Path(sys.argv[1]).iterdir())
for path in files[:5]:
    one(path)
start = time.perf_counter(), time.process_time()
for path in files:
    one(path)
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""


def archive(folder, count):
    folder.mkdir()
    for number in range(count):
        shutil.copyfile(reference_data() / "measured/opus" / SAMPLES[number % len(SAMPLES)], folder / f"s.{number}")
    return folder


def baseline(program, files):
    """Seconds on the clock, and on the CPU."""
    output = subprocess.check_output([sys.executable, "-c", program + LOOP, files], env=os.environ | SERIAL)
    return [*map(float, output.split())]


def command(files, output, *flags):
    """Seconds on the clock and on the CPU, and the peak of the resident memory."""
    arguments = [sys.executable, "-m", "twin", "process", files, "-o", output, *flags]
    start, before, peak = time.perf_counter(), os.times(), 0
    process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | SERIAL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.05)
    assert process.returncode == 0
    assert len((output / "metrics.csv").read_text("utf-8").splitlines()) == len(list(files.iterdir())) + 1
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4]), peak


def main():
    count = int(os.environ.get("TWIN_BENCHMARK_FILES", 1000))
    if not reference_data().is_dir():
        return print("The archive needs the reference data: set TWIN_REFERENCE_DATA.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files, output = archive(folder / "files", count), folder / "out"
        bare, ours = baseline(BARE, files), baseline(OURS, files)
        print(f"{count} OPUS files. Parsed by brukeropus, windowed and transformed by SciPy: {bare[0]:.2f} s.", end=" ")
        print(f"Through twin.read and twin.process: {ours[0]:.1f} s.")

        def tell(label, flags):
            seconds, cpu, peak = command(files, output, *flags)
            print(f"  {label}: {seconds:.1f} s; {seconds / ours[0]:.2f} times read and process", end=" ")
            print(f"({cpu / ours[1]:.2f} in CPU time), {seconds / bare[0]:.1f} times bare ({cpu / bare[1]:.1f})")
            return peak

        long = tell("--no-report", ["--no-report"])
        tell("the same again, with all files done", ["--no-report"])
        shutil.rmtree(output)
        tell(" ".join(LEANEST), LEANEST)
        shutil.rmtree(output)
        short = command(archive(folder / "few", count // 10), output, "--no-report")[2]
        print(f"  {long / short:.2f} times the memory of {count // 10} files", end=" ")
        return print(f"({long / 1e6:.0f} MB against {short / 1e6:.0f} MB)")
