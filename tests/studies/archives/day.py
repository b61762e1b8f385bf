"""Small archives."""

import csv
from functools import cache
from pathlib import Path

from tests.io.vendor_files import interferogram, opus, opus_data

PLUGIN = '''
import os
import time
from pathlib import Path

import twin

HERE = Path(__file__).parent


@twin.register("dip")
class Dip(twin.Metric):
    """It notes each file, and waits where a file beside it says so."""

    automatic = True

    def score(self, trial):
        name = trial.measurement.attrs["name"]
        with (HERE / "log").open("a") as log:
            log.write(f"{name} {os.getpid()}\\n")
        while (HERE / f"hold-{name}").exists():
            time.sleep(0.05)
        spectrum = trial.spectra["spectrum"].sel(wavenumber=[1800, 2200], method="nearest").values
        return twin.Score().add("depth", 1 - spectrum[0] / spectrum[1], "1", "of the hole")
'''


@cache
def measured(depth):
    """An OPUS file with a hole of this `depth` at 1800 cm⁻¹, in a band that is symmetric about 2000 cm⁻¹."""
    return opus(opus_data(1, 2, interferogram(depth, size=1024, zpd=512)), PKL=512, RES=32.0, APF="BX", ZFF="16")


def plugin():
    Path("dip.py").write_text(PLUGIN)
    return Path("dip.py")


def scored():
    """The name and the process of each file that was scored since the last call."""
    lines = Path("log").read_text().splitlines() if Path("log").exists() else []
    Path("log").unlink(missing_ok=True)
    return [tuple(line.rsplit(" ", 1)) for line in lines]


def table(path="out/metrics.csv"):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
