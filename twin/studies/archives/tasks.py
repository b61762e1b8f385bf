"""One file's turn, in the command or on a worker: it is found done, or it is processed, or it fails."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from twin.core import InputError, warn
from twin.core.cache import fingerprint
from twin.core.scratch import clear_stale, free_name
from twin.core.writing import room_needed, writing
from twin.io.result_file import pipeline_names, root_attributes
from twin.io.result_store import STORE
from twin.io.writers.provenance import inputs_of
from twin.io.writers.result_folder import RESULT, check_folder
from twin.measurement.attributes import FILE_HASHES, PIPELINE, WARNINGS
from twin.report.answer import text_summary
from twin.report.findings import counted
from twin.report.summary import number
from twin.studies.archives.job import Job, content_hash, named_files
from twin.studies.archives.journal import Record
from twin.studies.archives.listing import Item
from twin.studies.cluster.connection import ClusterError


class Processed(Protocol):
    """A `Result`."""

    tree: xr.DataTree

    @property
    def metrics(self) -> dict[str, dict[str, dict[str, dict[str, Any]]]]: ...


@dataclass(frozen=True)
class Archive:
    job: Job
    process: Callable[[Job, Item, Path], Processed]
    """Processes one file into a folder."""
    output: Path
    identity: str
    """That of the job."""
    shared: frozenset[Path]
    """The files that the identity covers."""
    summary_width: int = 0
    """Columns for the text of all metrics of each file; 0 for no such text."""


@dataclass(frozen=True)
class Task:
    index: int
    item: Item
    earlier: Record | None


@dataclass(frozen=True)
class Done:
    record: Record
    summary: str


@dataclass(frozen=True)
class Failed:
    cause: str
    reason: str
    """With the remedy, and with the place unless that is the file itself."""
    message: str = ""
    """All that the terminal is to show."""
    is_fault: bool = False
    """Whether the program or a plugin is to blame, and not the input."""


def work(archive: Archive, task: Task) -> Done | Failed | None:
    """None for a file that was done already. Only the loss of the cluster is raised: no file stops the others."""
    try:
        with room_needed():
            return _attempt(archive, task.item, task.earlier)
    except ClusterError:
        raise
    except (InputError, MemoryError) as caught:
        error = caught if isinstance(caught, InputError) else InputError("the memory ran out", "Split the file.")
        message = f"Error: {error}"
        error.place = "" if error.place == str(task.item.file) else error.place
        return Failed(error.cause, str(error).replace("\n  ", ". "), message)
    except Exception as fault:
        cause = f"a fault in fts-twin or a plugin; please report it: {fault!r}"
        return Failed(cause, cause, traceback.format_exc().rstrip(), is_fault=True)


def _attempt(archive: Archive, item: Item, earlier: Record | None) -> Done | None:
    folder = archive.output / item.name
    # They are hashed before they are read, so a file that changes meanwhile is processed again next time.
    sources = {path.resolve(): content_hash(path) for path in archive.job.sources(item)}
    key = fingerprint(archive.identity, [(str(path), digest) for path, digest in sources.items()])
    if earlier:
        clear_stale(folder)
        changed = [name for name, (_, digest) in earlier.outputs.items() if content_hash(folder / name) != digest]
        is_same = earlier.key == key and all(content_hash(Path(path)) == was for path, was in earlier.inputs.items())
        if is_same and not changed:
            return None
        _set_aside_if_cut(folder, {name: earlier.outputs[name][0] for name in changed})
    result = archive.process(archive.job, item, folder)
    further = [path for path in _inputs(result.tree) if path not in sources and path not in archive.shared]
    metrics = {
        pipeline: {
            f"{metric}.{name}": (field["value"], field["units"])
            for metric, fields in scores.items()
            for name, field in fields.items()
        }
        for pipeline, scores in result.metrics.items()
    }
    inputs, brief = {str(path): content_hash(path) for path in further}, _brief(result.tree, metrics)
    record = Record(item.name, key, inputs, _outputs(result.tree, folder), metrics, WARNINGS.of(result.tree), brief)
    width = archive.summary_width
    return Done(record, text_summary(result.tree, details=True, width=width) if width else "")


def _inputs(tree: xr.DataTree) -> Iterator[Path]:
    """The files that the reader and the steps have read."""
    yield from inputs_of(tree.attrs)
    for name in pipeline_names(tree):
        yield from named_files(PIPELINE.of(tree[name].attrs))


def _outputs(tree: xr.DataTree, folder: Path) -> dict[str, tuple[int, str]]:
    """The size and the hash of the result, and of the files that it lists as its own."""
    main, attributes = (STORE, tree.attrs) if (folder / STORE).is_dir() else (RESULT, root_attributes(folder / RESULT))
    hashes = {main: content_hash(folder / main), **FILE_HASHES.of(attributes)}
    with writing(folder):
        return {name: ((folder / name).stat().st_size, digest) for name, digest in hashes.items()}


def _set_aside_if_cut(folder: Path, sizes: dict[str, int]) -> None:
    """Files that are shorter than the `sizes` which they had would be refused as edited. A power cut leaves such."""
    cut = [name for name, size in sizes.items() if (folder / name).is_file() and (folder / name).stat().st_size < size]
    if not cut:
        return
    with suppress(InputError):  # a later command may have written them
        check_folder(folder, cut)
        return
    with writing(folder):
        (kept := free_name(folder / "earlier")).mkdir()
        for name in cut:
            (folder / name).rename(kept / name)
    warn(f"{', '.join(cut)} in {folder} was cut short or edited, and is written anew. What was there is now in {kept}.")


def _brief(tree: xr.DataTree, metrics: dict[str, dict[str, tuple[float, str]]]) -> str:
    pipeline, fields = next(iter(metrics.items()))
    spectra = tree[pipeline].variables
    wavenumber = spectra["wavenumber"].values
    parts = [f"{wavenumber[0]:.0f}–{wavenumber[-1]:.0f} cm^-1"] + ["transmittance"] * ("transmittance" in spectra)
    for name, text in (
        ("snr.spectrum", "SNR {}"),
        ("vendor_agreement.rms", "{} rms from the vendor's"),
        ("vendor_agreement.treatment_rms", "without the vendor's later treatment ({} in absorbance)"),
    ):
        if name in fields:
            parts.append(text.format(number(fields[name][0], 2)))
    if count := len(WARNINGS.of(tree)):
        parts.append(counted(count, "warning"))
    return ", ".join(parts)
