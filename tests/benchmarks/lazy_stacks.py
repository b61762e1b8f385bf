"""`twin process --chunked` on one stack of 16-bit frames in each format: peak memory over the stack's size, and CPU
time over that for a .npy file that is stored pixel by pixel, which needs no rearranging.

`TWIN_BENCHMARK_ROWS` sets the height of the frames, and `TMPDIR` the disk, which needs about six times the stack.
`TWIN_BENCHMARK_FORMATS` chooses some of the formats, such as `npy,tiff`. Linux only.
"""

import os
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

import numpy as np

COLUMNS, SAMPLES = 320, 4001
ZLIB = {"compression": "zlib", "compressionargs": {"level": 1}}
PATH = 1e-4 * (np.arange(SAMPLES) - SAMPLES // 2)
BURST = 20000 + 9000 * np.exp(-((PATH / 1.2e-3) ** 2)) * np.cos(2000 * np.pi * PATH)


def frames(rows):
    noise = np.random.default_rng(0).integers(0, 16, (rows + 97, COLUMNS), np.uint16)
    return (noise[at % 97 :][:rows] + np.uint16(level) for at, level in enumerate(BURST))


def write(name, file, rows):
    import h5py
    import tifffile
    import zarr

    shape = (SAMPLES, rows, COLUMNS)
    if name == "tiff":
        tifffile.imwrite(file, frames(rows), shape=shape, dtype="u2", bigtiff=True, **ZLIB)
    elif name == "hdf5":
        with h5py.File(file, "w") as opened:
            stack = opened.create_dataset("frames", shape, "u2", chunks=(1, rows, COLUMNS), compression="lzf")
            for at, frame in enumerate(frames(rows)):
                stack[at] = frame
    elif name == "zarr":
        zarr.create_array(file, data=np.array(list(frames(rows))), chunks=(16, rows, COLUMNS))
    else:
        stack = np.array(list(frames(rows)))
        with file.open("wb") as opened:
            np.save(opened, stack if name == "npy" else np.ascontiguousarray(np.moveaxis(stack, 0, -1)))


def processed(name, rows):
    """The peak memory in bytes, and the CPU time in s."""
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, name), Path(scratch, "out")
        writer = get_context("spawn").Process(target=write, args=(name, file, rows))  # our own memory must stay small
        writer.start()
        writer.join()
        options = ["--opd-step", "1 um", "--band", "800 cm^-1", "1200 cm^-1", "--chunked", "-o", str(out)]
        child = subprocess.Popen([sys.executable, "-m", "twin", "process", file, *options], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        assert child.returncode == 0, f"{name} failed"
    return 1024 * usage.ru_maxrss, usage.ru_utime + usage.ru_stime


def main():
    rows = int(os.environ.get("TWIN_BENCHMARK_ROWS", 256))
    size, first = 2 * rows * COLUMNS * SAMPLES, None
    print(f"A stack of {size / 1e9:.2f} GB, or {4 * size / 1e9:.2f} GB in float64")
    for name in os.environ.get("TWIN_BENCHMARK_FORMATS", "pixels,npy,tiff,hdf5,zarr").split(","):
        peak, seconds = processed(name, rows)
        first = first or seconds
        memory = f"{peak / 1e6:5.0f} MB, {peak / size:.2f} of the stack"
        print(f"  {name:7}{memory}; {seconds:.0f} s of CPU, {seconds / first:.2f} of the first")
