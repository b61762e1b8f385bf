"""What decides a cube's values, so that the tiles of two different runs are never mixed."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array
from twin.core.tiles import is_image
from twin.core.version import __version__
from twin.io.files import sha256
from twin.io.writers.provenance import view_hashes
from twin.measurement.attributes import INPUT_HASHES
from twin.measurement.on_disk import whereabouts
from twin.measurement.tree import groups_of
from twin.studies.cluster.hosting import input_hashes
from twin.studies.cluster.serialize import digests
from twin.studies.cluster.storage import Stamp
from twin.studies.cubes.tile_sources import Measured, Origin, Simulated
from twin.studies.cubes.tiling import is_copied

BLOCK_VALUES = 1 << 22
MOST_SENT = 1e6  # bytes of a cube in memory; a larger one is put into the store by the command


@cache
def _software() -> list[str]:
    """The source counts too, since a version under development keeps its number."""
    source = hashlib.sha256()
    for file in sorted(Path(__file__).parents[2].rglob("*.py")):
        source.update(file.read_bytes())
    return [__version__, source.hexdigest(), version("numpy"), version("scipy")]


def as_text(described: Any) -> str:
    """Plain values and arrays as JSON."""
    return json.dumps(described, ensure_ascii=False, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))


def identity_of(text: str) -> str:
    """Of the run that `text` describes, with the software and the plugins that it names."""
    return hashlib.sha256(json.dumps([text, _software(), digests(text)]).encode()).hexdigest()


def _content(variable: xr.Variable) -> str:
    """The SHA-256 of the values, which are read in blocks."""
    digest = hashlib.sha256()
    for block in _blocks(variable):
        digest.update(as_text(block).encode() if block.dtype.kind in "OT" else np.ascontiguousarray(block).tobytes())
    return digest.hexdigest()


def _blocks(variable: xr.Variable) -> Iterable[Array]:
    if variable.size <= BLOCK_VALUES:
        yield variable.values
    elif (step := BLOCK_VALUES * len(variable) // variable.size) < 1:
        for index in range(len(variable)):
            yield from _blocks(variable[index])
    else:
        for first in range(0, len(variable), step):
            yield variable[first : first + step].values


@dataclass(frozen=True)
class Inputs:
    """What an origin's tiles are made from."""

    described: Any
    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each data file of a scenario."""
    stamps: list[Stamp] = field(default_factory=list)
    """Of the files in which a measurement stays."""
    is_portable: bool = True
    """Whether workers can get at the data. Arrays in this process's memory are not sent."""

    def changed(self) -> list[str]:
        """The files that are not as they were."""
        edited = [file for file, sha in self.hashes.items() if not Path(file).is_file() or sha256(Path(file)) != sha]
        return edited + [str(stamp.path) for stamp in self.stamps if not stamp.holds()]


def inputs_behind(origin: Origin) -> Inputs:
    if isinstance(origin, Measured):
        return _of_measurement(origin.measurement)
    assert isinstance(origin, Simulated)
    scenario, simulator = origin.scenario, origin.simulator
    layers = [layer for exposure in simulator.exposures.values() for layer in exposure.layers]
    fetched = [sha256(file) for layer in layers for file in layer.downloads(simulator.hardware.setup)]
    hashes = input_hashes(scenario.input_files())
    data = {file: sha for file, sha in hashes.items() if not file.endswith((".yaml", ".yml"))}  # those are read
    return Inputs([scenario.spelt_out(), hashes, fetched], data)


def _of_measurement(measurement: xr.DataTree) -> Inputs:
    """Views that stay in their files are known by those, their place in them and some pixels; all else by value."""
    files, described, is_portable = files_read(measurement), [], True
    for path, data in groups_of(measurement).items():
        for name, variable in data.variables.items():
            is_cube = is_copied(path) and name in data.data_vars and is_image(variable.dims)
            is_lazy = is_cube and bool(files) and not variable._in_memory and variable.chunks is None
            is_portable &= is_lazy or not is_cube or variable.nbytes <= MOST_SENT
            content = None if is_lazy else _content(variable)
            layout = [dict(variable.sizes), str(variable.dtype), whereabouts(variable)]
            described.append([path, name, layout, variable.attrs, content])
        described.append([path, data.attrs])
    stamps = [Stamp.of(file) for file in files] if any(each[-1] is None for each in described) else []
    known = [measurement.attrs, view_hashes(measurement), [stamp.digest for stamp in stamps]]
    return Inputs([described, known], stamps=stamps, is_portable=is_portable)


def files_read(measurement: xr.DataTree) -> list[Path]:
    """A result's store stands for the files that it was made from."""
    files = [Path(file) for file in INPUT_HASHES.of(measurement)]
    stores = [file.parent for file in files if file.name == "zarr.json"]
    variables = (variable for node in measurement.subtree for variable in node.variables.values())
    stacks = [Path(file) for variable in variables for file, _ in whereabouts(variable)]
    return [file for file in dict.fromkeys([*(stores or files), *stacks]) if file.exists()]
