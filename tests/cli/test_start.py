"""What the command leaves out to start sooner."""

import os
import subprocess
import sys
from pathlib import Path

import twin

PROGRAM = """
import sys
from twin.cli.main import main

sys.argv = ["twin", "check", "co_cell"]
try:
    main()
except SystemExit as stop:
    assert not stop.code
print("Imported:", [name for name in ("pint", "dask.array", "matplotlib", "rich") if name in sys.modules])

import dask.array, numpy, pint, xarray

masked = xarray.DataArray(dask.array.ma.masked_equal(dask.array.arange(2.0), 0))
assert masked.chunks and masked.isnull().values.tolist() == [True, False]
assert xarray.DataArray(pint.Quantity(numpy.ones(2), "m")).to_numpy().tolist() == [1, 1]
assert "dask.array<" in repr(xarray.Dataset({"a": ("x", dask.array.ones(2))}))
"""


def test_unused_libraries_are_not_imported_and_still_work_later():
    environment = os.environ | {"PYTHONPATH": str(Path(twin.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Imported: []" in done.stdout
