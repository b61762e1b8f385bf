import os
import subprocess
import sys

import numpy as np
import pytest

import twin
from tests.support import GLOBAR, PLAIN, laser, scenario, value
from twin.core import registry
from twin.core.discovery import import_modules
from twin.io.yaml import dump_yaml

PLUGIN = '''
import twin

@twin.register("dim")
class Dim(twin.Effect):
    """Loses some of the light."""

    factor: twin.quantities.Fraction = 0.5
    """What is left."""

    def throughput(self, wavenumber, setup):
        return self.factor
'''


def test_a_separate_package_is_found_by_its_entry_point(tmp_path):
    site = tmp_path / "site"
    (info := site / "acme_optics-1.0.dist-info").mkdir(parents=True)
    (site / "acme_optics.py").write_text(PLUGIN)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-optics\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[twin.plugins]\nacme = acme_optics\nbroken = no_such_module\n")
    (tmp_path / "s.yaml").write_text(dump_yaml(scenario(effects={"dim": {"factor": "75 %"}})))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *sys.path])}
    command = [sys.executable, "-m", "twin", "run", "s.yaml", "-o", "out"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "no_such_module" in done.stderr
    assert value(twin.open_result("out"), "spectral_error.max") == pytest.approx(0.25, abs=1e-4)


def test_a_plugin_file_serves_every_command(cli, tmp_path, own_plugins):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "s.yaml").write_text(dump_yaml(scenario(effects={"dim": None})))
    assert "--plugin" in cli("check", "s.yaml")[2]
    assert cli("check", "s.yaml", "--plugin", "mine.py")[0] == 0
    assert "What is left" in cli("list", "effects", "dim", "--plugin", "mine.py")[1]


def test_a_broken_plugin_file_is_located(cli, tmp_path):
    (tmp_path / "bad.py").write_text("x = 1\ny = x / 0\n")
    status, _, error = cli("list", "--plugin", "bad.py")
    assert status == 2
    assert "bad.py:2" in error


def test_a_taken_name_is_refused(own_plugins):
    with pytest.raises(twin.InputError, match="already registered"):
        twin.register("mertz")(type("Mine", (twin.RecordStep,), {"__module__": __name__}))


def test_own_source_step_and_metric(own_plugins):
    @twin.register("half")
    class Half(twin.Layer):
        def transmitted(self, wavenumber):
            return 0.5

    @twin.register("triple")
    class Triple(twin.RecordStep):
        def apply(self, block, layout):
            return block | {"signal": 3 * block["signal"]}

    @twin.register("area")
    class Area(twin.Metric):
        def score(self, trial):
            return twin.Score().add("total", np.trapezoid(trial.spectra["spectrum"], trial.wavenumber), "1", "area")

    result = twin.run(scenario([laser(2000), "half"], pipelines=["triple", *PLAIN], metrics=["area"]))
    assert value(result, "area.total") == pytest.approx(1.5, rel=1e-3)


def test_every_built_in_plugin_is_found_without_importing_the_others():
    import_modules("[!_]*")
    for kind in registry.KINDS:
        own = {name: cls.__module__ for name, cls in twin.plugins(kind).items() if cls.__module__.startswith("twin.")}
        assert own == registry._homes(kind)


def test_a_plugins_step_on_the_spectrum(own_plugins):
    @twin.register("halve")
    class Halve(twin.RecordStep):
        needs = ("spectrum",)

        def apply(self, block, layout):
            return block | {"spectrum": block["spectrum"] / 2}

    @twin.register("undeclared")
    class Undeclared(twin.RecordStep):
        pass

    measurement, first = twin.simulate(scenario(scans=2)), ["remove_baseline", "transform"]
    whole = twin.process(measurement, [*first, "coadd"]).spectrum.values
    for last in (["halve", "coadd"], ["coadd", "halve"]):
        assert twin.process(measurement, first + last).spectrum.values == pytest.approx(whole / 2)
    with pytest.warns(twin.TwinWarning, match="not the transmittance"):
        twin.process(twin.simulate(scenario(views={"background": [GLOBAR]})), [*first, "ratio", "halve"])
    with pytest.raises(twin.InputError, match="Move it after `transform`"):
        twin.process(measurement, ["halve", *first])
    with pytest.raises(twin.InputError, match=r'needs = \("spectrum",\)'):
        twin.process(measurement, [*first, "undeclared"])


def test_a_fields_docstring_is_found_when_it_is_asked_for():
    class Base(twin.Step):
        size: int
        """How large
        it is."""

    class Derived(Base):
        size: int = 2
        bare: int = 1

    assert (Derived.field_meaning("size"), Derived.field_meaning("bare")) == ("How large\nit is.", "")
    assert Derived.model_json_schema()["properties"]["size"]["description"] == "How large\nit is."
