"""The files that the manual's commands take for a user's own."""

import shutil
from pathlib import Path

import numpy as np
import scipy.io
import tifffile

import twin
from tests.io.vendor_files import STEP, interferogram, spa
from tests.spectrometers.stepped_mirror.support import HEIGHTS, LANDSCAPE
from tests.support import GLOBAR, ROOT, blackbody, scenario


def _opus(data):
    for name in ("sample.0", "sample.1"):
        shutil.copy(data() / "measured/opus/vertex80v.0", name)


def _table(_):
    np.savetxt("scan.dpt", np.column_stack([np.arange(2048), interferogram()]), delimiter=",")


def _columns(_):
    empty, films = interferogram(), [interferogram(depth) for depth in (0.2, 0.4, 0.6)]
    titles = "empty,film 1,film 2,film 3"
    np.savetxt("films.csv", np.column_stack([empty, *films]), delimiter=",", header=titles, comments="")
    scipy.io.savemat("run.mat", {"opd_um": 1e4 * STEP * np.arange(2048), "film": films[0], "empty": empty})


def _folder(_):
    Path("monday").mkdir()
    for name, depth in (("empty", 0), ("sample1", 0.3), ("sample2", 0.6)):
        Path(f"monday/{name}.spa").write_bytes(spa(interferogram(depth)))


def _time_samples(_):
    clocked = {"max_opd": "0.05 cm", "time_sampling": {"sample_rate": "100 kHz", "laser": "632.99 nm"}}
    raw = twin.simulate(scenario(instrument=clocked))["raw"]
    signal, fringes = raw["signal"].values[0], raw["reference"].values[0]
    for name, values in {"ir": signal, "b": signal, "laser": fringes, "b_laser": fringes}.items():
        np.savetxt(f"{name}.csv", values)
    np.savetxt("both_channels.csv", np.column_stack([signal, fringes]), delimiter=",")


def _stream(_):
    given = {"instrument": {"use": "pem_fts"}, "source": [blackbody(1000)], "acquisition": {"scans": 8}}
    raw = twin.simulate(given)["raw"]
    np.save("stream.npy", np.stack([raw["signal"].values, raw["laser"].values]))


def _shs_frames(_):
    text = "type: shs\nband: [760 nm, 770 nm]\nlittrow: 775 nm\npixels: 256\nrows: 4\nmax_opd: 0.15 cm\n"
    Path("my_shs.yaml").write_text(f"{text}calibration_data: {{laser_scan: true, flats: true}}\n", "utf-8")
    measurement = twin.simulate({"instrument": {"use": "my_shs.yaml"}, "source": [GLOBAR]})
    flats, scan = measurement["calibration/flats"], measurement["calibration/laser_scan"]
    arms = [flats[name] for name in ("arm_a", "arm_b", "dark")]
    for name, frames in {"frames": measurement["raw/signal"], "flats": arms, "scan": scan["signal"]}.items():
        tifffile.imwrite(f"{name}.tif", np.array(frames), photometric="minisblack")
    lines = ", ".join(f"{line} cm^-1" for line in scan["laser"].values)
    Path("my_shs.yaml").write_text(f"{text}calibration_data: {{laser_scan: {{at: [{lines}]}}}}\n", "utf-8")


def _mirror_frames(_):
    text = "type: stepped_mirror\nband: [3.7 um, 4.8 um]\nsteps: 64\nstep_height: 0.625 um\n"
    Path("my_mirror.yaml").write_text(text, "utf-8")
    measurement = twin.simulate({"instrument": {"use": "my_mirror.yaml", "effects": HEIGHTS}, "source": [LANDSCAPE]})
    frames, heights = measurement["raw/signal"].values[0], measurement["calibration/heights/height"].values
    np.save("frames.npy", frames + 1)
    np.save("dark.npy", np.ones(frames.shape[1:]))
    np.savetxt("profile.csv", 1e4 * heights, header="height (um)", comments="")


def _old_result(_):
    shutil.unpack_archive(ROOT / "tests/promises/stored-0.1.0.zip", "stored")
    shutil.move("stored/run", "old")


_MAKERS = {
    'open_result("old")': _old_result,
    "sample.0": _opus,
    "scan.dpt": _table,
    "films.csv": _columns,
    "monday/": _folder,
    "ir.csv": _time_samples,
    "stream.npy": _stream,
    "my_shs.yaml": _shs_frames,
    "my_mirror.yaml": _mirror_frames,
}


def provide(text, data):
    """Make those that `text` names. `data` gives the folder of reference data."""
    for name, make in _MAKERS.items():
        if name in text and not Path(name).exists():
            make(data)
