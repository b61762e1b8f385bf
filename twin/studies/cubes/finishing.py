"""A cube's folder from start to end: one command at a time, which finishes what is missing there."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from twin.core import InputError, warn
from twin.core.progress import tell
from twin.core.writing import Stage, staging
from twin.io.files import sha256
from twin.io.result_store import STORE, StoreWriter, read_store, settled, store_attributes
from twin.io.writers.provenance import view_hashes
from twin.io.writers.result_folder import check_folder, commit_result, write_texts
from twin.measurement.attributes import CUBE_RUN, FILE_HASHES, WARNINGS
from twin.studies.cluster.connection import Placement, connected
from twin.studies.cluster.crew import Crew
from twin.studies.cluster.hosting import Needs, Proof
from twin.studies.cluster.serialize import pack
from twin.studies.cluster.storage import Stamp, locked, token_in
from twin.studies.cubes.identity import Inputs, as_text, identity_of
from twin.studies.cubes.running import CubeJob, Filled
from twin.studies.cubes.tasks import Passes
from twin.studies.cubes.workplace import Workplace, workplace

Texts = Callable[[xr.DataTree, Mapping[str, xr.Dataset]], Mapping[str, str]]
"""The files beside a store, by name, from its tree and each pipeline's mean spectra."""


def make_result(
    folder: Path,
    jobs: Sequence[CubeJob],
    fill: Callable[[StoreWriter, Passes], Filled],
    texts_of: Texts,
    placement: Placement,
    restart: bool,
    files: Sequence[str],
) -> None:
    """Put the result of the `jobs`, which `fill` does, into `folder`, unless it is there with all its `files`."""
    check_folder(folder, list(files))
    inputs = [job.inputs for job in jobs]
    text = as_text([[job.described(), each.described] for job, each in zip(jobs, inputs, strict=True)])
    identity = identity_of(text)
    lock = locked(folder, ".cube.lock", "another cube is being made in this folder")
    with staging(folder) as stage, lock, workplace(folder, identity, restart) as work, settled():
        if not restart and _is_finished(stage, identity, files):
            return
        if work.is_resumed:
            tell(f"Resuming in {folder}: {work.done():,} tiles are done already.")
        store = StoreWriter(work.new / STORE)
        with _passes(work, placement, max(job.tiling.tasks for job in jobs), text, inputs) as passes:
            attributes, means = fill(store, passes)
        for file in (file for each in inputs for file in each.changed()):
            work.discard()
            raise InputError("the file changed while it was in use", "Run the command again.", place=file)
        store.finish(attributes)
        tree = read_store(store.path, dask=False)
        texts = texts_of(tree, means)
        stage.path = work.new  # so that a kill during the commit loses no tile
        run = {"identity": identity, "tiles": passes.tasks, "files": list(files), "stamps": _stamps(store.path)}
        attributes |= view_hashes(tree) | write_texts(stage, texts) | CUBE_RUN.holding(run)
        store.finish(attributes | {"tiles_reused": passes.reused})
        commit_result(stage, [STORE, *texts], attributes)


@contextmanager
def _passes(work: Workplace, placement: Placement, tiles: int, text: str, inputs: list[Inputs]) -> Iterator[Passes]:
    with token_in(work.path) as token, connected(placement, tiles) as cluster:
        crew = None
        if cluster is not None:
            files = {file: digest for each in inputs for file, digest in each.hashes.items()}
            proofs: list[Proof] = [token, *(stamp for each in inputs for stamp in each.stamps)]
            crew = Crew(cluster, None, Needs(pack(text), files, None, proofs), tell)
            crew.check()
        yield Passes(work, token, crew)


def _stamps(store: Path) -> dict[str, str]:
    return {group.name: Stamp.of(group).digest for group in sorted(store.iterdir()) if group.is_dir()}


def _is_finished(stage: Stage, identity: str, files: Sequence[str]) -> bool:
    """Whether the folder holds this very result, untouched. If so, its store then says that all tiles were reused."""
    store = stage.folder / STORE
    attributes: dict[str, Any] = store_attributes(store)
    if (run := CUBE_RUN.of(attributes)).get("identity") != identity or run["files"] != list(files):
        return False
    is_whole = False
    with suppress(OSError, InputError):
        listed = FILE_HASHES.of(attributes).items()
        is_whole = run["stamps"] == _stamps(store) and all(sha256(stage.folder / name) == sha for name, sha in listed)
    if is_whole:
        metadata = json.loads((store / "zarr.json").read_text("utf-8"))
        metadata["attributes"]["tiles_reused"] = run["tiles"]
        stage.put("zarr.json", json.dumps(metadata, indent=2)).replace(store / "zarr.json")
        tell(f"{stage.folder} holds this result already. To make it again, add --restart.")
        for message in WARNINGS.of(attributes):
            warn(message)
    return is_whole
