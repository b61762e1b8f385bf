import os
from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT, reference_data
from twin.cli.tuning import keep_freed_memory
from twin.core.parallel import serial_blas

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
keep_freed_memory()  # as the command does

QUICK = {"api", "core", "effects", "models", "numerics", "physics", "pipeline", "sources", "steps"}


def pytest_itemcollected(item):
    """The tests in those folders are quick."""
    if item.path.relative_to(ROOT).parts[1] in QUICK:
        item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def cores_are_shared():
    """BLAS's idle threads would take the cores from the other test processes."""
    with serial_blas if "PYTEST_XDIST_WORKER" in os.environ else nullcontext():
        yield


@pytest.fixture(scope="session")
def data():
    folder = reference_data()
    if not folder.is_dir():
        reason = f"no reference data in {folder}: set TWIN_REFERENCE_DATA"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test writes outside its own folder, or reaches the real HITRAN."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TWIN_HITRAN_URL", "unset:")
    monkeypatch.setenv("TWIN_PROGRESS", "0")


@pytest.fixture
def cli(capsys):
    """Runs `twin ...` in this process, and gives (exit status, stdout, stderr)."""
    from twin.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def own_plugins(monkeypatch):
    """Whatever the test registers is gone afterwards."""
    from twin.core import registry

    for kind in registry.KINDS:
        registry.plugins(kind)
    monkeypatch.setattr(registry, "_plugins", {kind: dict(known) for kind, known in registry._plugins.items()})
