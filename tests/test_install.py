"""The package as users get it. Its dependencies come from this environment."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.slow
def test_it_runs_outside_the_checkout(way, tmp_path):
    def call(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout

    copy, site = tmp_path / "copy", tmp_path / "site"
    for name in ("twin", "instruments", "scenarios"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    if way == "wheel":
        call(*pip, "wheel", *offline, copy)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = ("git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org")
        for arguments in (["init"], ["add", "."], ["commit", "-m", "test"]):
            call(*git, *arguments)
        package = f"git+{copy.as_uri()}"
    call(*pip, "install", *offline, "--target", site, package)
    shutil.rmtree(copy)
    environment = os.environ | {"PYTHONPATH": str(site)}
    assert str(site) in call(sys.executable, "-c", "import twin; print(twin.__file__)", env=environment)
    call(site / "bin/twin", "new", "mine", env=environment)
    small = ("--set", "instrument.band=[2100 cm^-1, 2200 cm^-1]", "--set", "acquisition.scans=1")
    assert "resolution.fwhm" in call(site / "bin/twin", "run", "co_cell", "-o", "out", *small, env=environment)
    assert (tmp_path / "out/report.html").is_file()
