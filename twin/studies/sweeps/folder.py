"""The folder of a sweep: one sweep at a time, and the files that stand beside its store."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from twin.core.writing import Content, staging
from twin.io.files import sha256
from twin.io.sweep_file import STORE, stored_attributes
from twin.io.writers.ownership import Earlier, State, head, report_owner
from twin.measurement.attributes import FILE_HASHES
from twin.studies.cluster import storage

CSV = "sweep.csv"
METADATA = f"{STORE}/zarr.json"


def _looks_ours(path: Path) -> bool:
    if path.suffix == ".html":
        return report_owner(path) == "sweep"
    return re.match(rb"pipeline,.*,status,reason,warnings\n", head(path, 1 << 20)) is not None


def earlier_sweep(folder: Path, inputs: Collection[Path]) -> Earlier:
    """The table and the report of the sweep in `folder`. They may not replace the files `inputs`."""
    listed = FILE_HASHES.of(stored_attributes(folder / STORE))
    listed = {name: digest for name, digest in listed.items() if Path(name).name == name}
    return Earlier(folder, listed, _looks_ours, inputs=inputs)


def locked(folder: Path) -> AbstractContextManager[None]:
    """Keep other sweeps out of `folder`."""
    return storage.locked(folder, ".sweep.lock", "another sweep is running in this folder, or a design")


def write_files(folder: Path, contents: Mapping[str, Content], inputs: Collection[Path]) -> None:
    """Write `contents` by their names into `folder`, and their hashes into its store. The files `inputs` are spared."""
    with staging(folder) as stage:
        hashes = {name: sha256(stage.put(name, content)) for name, content in contents.items()}
        metadata = json.loads((folder / METADATA).read_text("utf-8"))
        metadata["attributes"].update(FILE_HASHES.holding(hashes))
        stage.put(METADATA, json.dumps(metadata, indent=2))
        with stage.turn():
            earlier = earlier_sweep(folder, inputs)
            earlier.judged[METADATA] = State.OURS
            earlier.replace(stage, [METADATA, *contents])
