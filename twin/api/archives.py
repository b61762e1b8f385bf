"""Many measured files at once."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from twin.api.cubes import placement_of, process_chunked, refuse_in_chunks
from twin.api.measured import Paths, listed_paths, reading
from twin.api.result import Result, file_names
from twin.api.runs import Overrides, PipelineLike, evaluate
from twin.core import SCENE, InputError, blame, require_memory, warn
from twin.core.document import Map
from twin.core.registry import build_list
from twin.io.result_store import find_store
from twin.io.writers.result_folder import check_folder
from twin.io.yaml import as_document, read_yaml
from twin.measurement.display import with_display
from twin.scenario.loading import load_pipelines
from twin.scenario.overrides import override
from twin.studies.archives.job import Job, Outputs
from twin.studies.archives.listing import Item, measured_files, named
from twin.studies.archives.running import Batch, batch_of
from twin.studies.archives.table import as_dataset
from twin.studies.archives.tasks import Done, Failed
from twin.studies.cluster.connection import Placement

_drawing = threading.Lock()  # a worker may have several threads, and Matplotlib serves one at a time


def process_files(
    paths: Paths,
    output: str | Path,
    pipelines: PipelineLike | None = None,
    metrics: Sequence[Any] | None = None,
    *,
    overrides: Overrides = None,
    reference: Paths | Mapping[str, Paths] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    report: bool = True,
    csv: bool = True,
    jcamp: bool = False,
    keep_steps: bool = False,
    chunked: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Process many measured files, each into its own folder, as `twin process FOLDER` does.

    Files that are already done are skipped. A bad file does not stop the others, and a warning says how many failed.

    Parameters
    ----------
    paths : str, Path or list
        A folder, a file, or a list of these.
    output : str or Path
        The folder that gets a subfolder for each file, and the table `metrics.csv`.
    pipelines : list, dict, str or Path, optional
        The steps, as in `evaluate`. The default is each file's recommended pipeline.
    metrics : list, optional
        The metrics, as in `evaluate`. With `[]` nothing is scored.
    overrides : dict, optional
        Changes to a step, to the `instrument` or to the `display`, by dotted key: `{"apodize.window": "hann"}`.
    reference : list or dict, optional
        The reference laser's files, one for each measured file and in the same order. If views have such files too,
        give a dictionary: `{"scene": [...], "background": FILE}`.
    workers : int, optional
        The number of Dask workers to start on this machine. By default, and with 0, the work stays in this process.
    scheduler : str, optional
        The address of a running Dask cluster. Its workers must see the files and `output` under the same paths.
    restart : bool, optional
        Whether the files that are done are processed again.
    report, csv, jcamp : bool, optional
        Whether each file gets a report, its spectra as CSV files, and its spectra as JCAMP-DX files.
    keep_steps : bool, optional
        Whether each result holds the output of each step.
    chunked : bool, optional
        Whether each file is a cube that is processed tile by tile. The workers then share the tiles of one file.
    **options
        How each file is read, as in `read`: `opd_step`, `band`, `instrument`, `views` and the others.

    Returns
    -------
    xarray.Dataset
        Each METRIC.FIELD on the dimensions `file` and `pipeline`, with its `units`. It is NaN where a file has no
        value. On `file` there are also `status` ("done" or "failed"), `reason`, `warnings`, and `folder` within
        `output`. The attributes `files_reused` and `files_failed` count the files that were already done, and those
        that failed.

    Examples
    --------
    >>> signal = twin.simulate("tolerance_study")["raw/signal"]
    >>> np.savetxt("a.txt", signal[0])
    >>> np.savetxt("b.txt", signal[1])
    >>> table = twin.process_files(["a.txt", "b.txt"], "out", opd_step="1.266 um", report=False)
    >>> table["status"].values.tolist()
    ['done', 'done']
    """
    references = dict(reference) if isinstance(reference, Mapping) else {SCENE: reference} if reference else {}
    request = Request(
        paths=listed_paths(paths),
        output=Path(output),
        pipeline=Path(pipelines) if isinstance(pipelines, str) else pipelines,
        metrics=metrics,
        overrides=overrides or {},
        references=listed_paths(references.pop(SCENE)) if SCENE in references else [],
        options={**options, "references": references},
        outputs=Outputs(report=report, csv=csv, jcamp=jcamp, keep_steps=keep_steps, chunked=chunked),
        placement=placement_of(workers, scheduler),
        restart=restart,
    )
    job, items, _ = request.prepared()
    with batch_of(items, request.output) as batch:
        for _turn in request.run(job, batch):
            pass
        batch.write_table()
        table = as_dataset(batch.rows)
    if failed := len(batch.failures):
        warn(f"{failed:,} of {len(items):,} files failed. The variable `reason` says why.")
    return table.assign_attrs(files_reused=batch.reused, files_failed=failed)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What `process_files` or `twin process` is told."""

    paths: list[Path]
    output: Path
    pipeline: Path | Sequence[Any] | Mapping[str, Any] | None
    metrics: Sequence[Any] | None
    overrides: Mapping[str, Any]
    references: list[Path]
    """The reference laser's file of each measured file, or none."""
    options: Mapping[str, Any]
    """The arguments of `reading`."""
    outputs: Outputs
    placement: Placement
    restart: bool

    def prepared(self) -> tuple[Job, list[Item], list[Path]]:
        """The job, its files, and the files that are no measurements. A fault that all files share is raised here."""
        overrides, file = dict(self.overrides), self.pipeline if isinstance(self.pipeline, Path) else None
        changes = {key: overrides.pop(key) for key in list(overrides) if key.startswith("instrument.")}
        display = _display(file, overrides)
        if self.pipeline is not None:
            load_pipelines(self.pipeline, overrides)
        with blame("metrics"):
            metrics = None if self.metrics is None else build_list("metric", self.metrics)
        how = reading(overrides=changes, **self.options)
        in_use = {path.resolve() for path in (*how.files(), *self.references, file, self.output) if path}
        files, others = measured_files(self.paths, in_use)
        if self.references and len(self.references) != len(files):
            raise InputError(
                f"there are {len(files)} files, and {len(self.references)} of the reference laser",
                "Each scan has its own fringes: give one for each file, in the same order.",
                place="--reference",
            )
        if how.timing.schedule:  # the files are then the scene's entries, and give one result
            how, files = how.with_scenes(files[1:], has_reference=bool(self.references)), files[:1]
        _ = how.shared  # a fault in a view is reported once, and at once
        return Job(how, self.pipeline, overrides, metrics, display, self.outputs), named(files, self.references), others

    def process(self, job: Job, item: Item, folder: Path) -> Result:
        """One file into `folder`. The workers share its tiles, if it is a cube in chunks."""
        return _process(job, item, folder, self.placement, self.restart)

    def run(self, job: Job, batch: Batch, summary_width: int = 0) -> Iterator[tuple[int, Done | Failed]]:
        """The workers share the files of the `batch`, or else the tiles of one cube after another."""
        of_files, of_tiles = (Placement(0), self.placement) if self.outputs.chunked else (self.placement, Placement(0))
        process = partial(_process, placement=of_tiles, restart=self.restart)
        return batch.run(job, process, of_files, restart=self.restart, summary_width=summary_width)


def _display(pipeline: Path | None, overrides: dict[str, Any]) -> dict[str, Any]:
    """The `display` of the file of pipelines, with the changes to it, which are taken out of `overrides`."""
    content = read_yaml(pipeline) if pipeline else None
    document = as_document({"display": (content.get("display") if isinstance(content, Map) else None) or {}})
    for key in [key for key in overrides if key.partition(".")[0] == "display"]:
        override(document, key, overrides.pop(key))
    found: dict[str, Any] = document["display"]
    return found


def _process(job: Job, item: Item, folder: Path, placement: Placement, restart: bool) -> Result:
    outputs = job.outputs
    measurement = with_display(job.how.measurement(item.file, item.reference), job.display)
    check_folder(folder, file_names([], folder, report=outputs.report), [item.file, *job.how.files()])
    if outputs.chunked or find_store(item.file):
        refuse_in_chunks(keep_steps=outputs.keep_steps, jcamp=outputs.jcamp)
        return process_chunked(
            measurement,
            folder,
            job.pipeline,
            job.metrics,
            overrides=job.overrides,
            workers=placement.workers,
            scheduler=placement.scheduler,
            restart=restart,
            report=outputs.report,
            csv=outputs.csv,
        )
    signals = [node.variables["signal"] for node in measurement["raw"].subtree if "signal" in node.variables]
    if size := sum(signal.size for signal in signals if signal.dims[-3:-1] == ("y", "x")):
        require_memory(12 * size, f"processing {item.file}", "Add --chunked, which works tile by tile.")
    result = evaluate(measurement, job.pipeline, job.metrics, overrides=job.overrides, keep_steps=outputs.keep_steps)
    with _drawing:
        result.save(folder, jcamp=outputs.jcamp, report=outputs.report, csv=outputs.csv)
    return result
