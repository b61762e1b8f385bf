"""`python -m tests.promises.store` keeps what this release stores, for all later ones to open."""

import os
import shutil
import tempfile
from pathlib import Path

import twin
from tests.spectrometers.shs.support import TAIL, learning
from tests.support import GLOBAR, absorption_line, scenario

SMALL = {"max_opd": "0.02 cm"}
EFFECTS = {"phase_error": {"polynomial": [0.2, 0.5]}, "white_noise": {"snr": 1000}}


def write():
    cell = scenario([GLOBAR, absorption_line(2000, 80, 0.5)], EFFECTS, instrument=SMALL, scans=2)
    cell |= {"views": {"background": [GLOBAR]}, "metrics": ["spectral_error"]}
    twin.run(cell).save("run")
    twin.sweep(cell | {"sweep": {"grid": {"instrument.effects.white_noise.snr": [1e2, 1e4]}}}, "sweep", workers=1)
    cube = scenario(instrument=SMALL | {"focal_plane": {"rows": 2, "columns": 2}}, metrics=["spectral_error"])
    twin.run_chunked(cube, "cube")
    pipelines = {
        "ridge": [{"ridge": {"save": "ridge.nc"}}, *TAIL],
        "rnn": [{"rnn": {"hidden_units": 4, "epochs": 5, "save": "rnn.nc"}}, *TAIL],
    }
    learned = twin.run(learning(rows=2, count=24) | {"pipelines": pipelines})
    for node in learned.tree.subtree:  # the models' paths would name this scratch folder
        texts = {key: value for key, value in node.attrs.items() if isinstance(value, str)}
        node.attrs.update({key: text.replace(f"{Path.cwd()}/", "") for key, text in texts.items()})
    twin.Result(learned.tree.drop_nodes(["calibration", "truth"])).save("learned")
    write_studies(cell)
    for page in Path().rglob("*.html"):
        page.unlink()


def write_studies(cell):
    """A result with bands, a twin with the measurement that it was fitted to, and a design."""
    bands = {"low": {"band": ["800 cm^-1", "1600 cm^-1"]}, "high": {"band": ["2000 cm^-1", "3000 cm^-1"]}}
    instrument = {"type": "michelson", "opd_step": "1 um", "bands": bands, **SMALL}
    twin.run({"instrument": instrument, "source": [GLOBAR], "metrics": ["spectral_error"]}).save("bands")
    twin.run(scenario(effects=EFFECTS, instrument={"max_opd": "0.05 cm"}, scans=4, metrics=[])).save("fitted")
    twin.fit("fitted/result.nc", source="1200 K").save("twin.yaml")
    record = Path("twin_fit/fit.json")  # it would name this scratch folder
    record.write_text(record.read_text("utf-8").replace(f"{Path.cwd()}/", ""), "utf-8")
    search = {"vary": {"instrument.max_opd": {"choose": ["0.02 cm", "0.04 cm"]}}, "minimize": "instrument.max_opd"}
    asked = {"metrics": ["resolution"], "requirements": {"resolution.fwhm": {"max": "30 cm^-1"}}, "optimize": search}
    twin.optimize(cell | asked, "design", workers=0)


if __name__ == "__main__":
    archive = Path(__file__).absolute().with_name(f"stored-{twin.__version__}")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        os.environ["TWIN_CACHE"] = cache
        os.chdir(folder)
        write()
        shutil.make_archive(str(archive), "zip")
