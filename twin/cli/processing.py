"""What `process` does."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from twin.api.archives import Request
from twin.cli.running import say_result, say_saved
from twin.cli.terminal import columns, pairs, say
from twin.core.errors import InputError, blame, shown
from twin.core.notices import warn
from twin.core.spectral import parse_position
from twin.core.units import parse_quantity
from twin.io.result_store import find_store
from twin.io.writers.result_folder import RESULT, RESULTS
from twin.report.findings import counted
from twin.scenario.overrides import parse_assignments
from twin.studies.archives.job import Job, Outputs
from twin.studies.archives.listing import Item, is_folder
from twin.studies.archives.running import batch_of
from twin.studies.archives.tasks import Failed
from twin.studies.cluster.connection import Placement

MOST_LISTED = 50  # files, beyond which the summary lists only those that failed


@dataclass(frozen=True, kw_only=True)
class Processing:
    pipeline: Path | None
    opd_step: str | None
    instrument: str | None
    references: list[str]
    laser: str | None
    band: tuple[str, str] | None
    views: list[str]
    calibration: list[str]
    assignments: list[str]
    keep_steps: bool
    jcamp: bool
    chunked: bool
    details: bool = False
    selection: dict[str, Any] = field(default_factory=dict)
    """Further arguments of `reading`, which choose what is taken from each file."""
    report: bool = True
    csv: bool = True
    metrics: bool = True
    placement: Placement = field(default_factory=lambda: Placement(0))
    restart: bool = False


def named_files(option: str, given: list[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for item in given:
        name, _, file = item.partition("=")
        if not name or not file or name in files:
            raise InputError(
                f"{shown(item)} is not NAME=FILE with a new name", "Write it like background=empty.0.", place=option
            )
        files[name] = file
    return files


def _view_files(given: list[str]) -> dict[str, list[str]]:
    """A view that was measured more than once has a file for each time."""
    files: dict[str, list[str]] = {}
    for item in given:
        ((name, file),) = named_files("--view", [item]).items()
        files.setdefault(name, []).append(file)
    return files


def _request(paths: list[Path], output: Path, given: Processing) -> Request:
    overrides = parse_assignments(given.assignments)
    references = [Path(item) for item in given.references if "=" not in item or Path(item).exists()]
    with blame(place="--opd-step"):
        _ = given.opd_step is None or parse_quantity(given.opd_step, "cm", "a length")
    with blame(place="--laser"):
        _ = given.laser is None or parse_position(given.laser)
    options = {
        "opd_step": given.opd_step,
        "laser": given.laser,
        "band": given.band,
        "instrument": given.instrument,
        "views": _view_files(given.views) if given.selection.get("schedule") else named_files("--view", given.views),
        "references": named_files("--reference", [item for item in given.references if Path(item) not in references]),
        "calibration": named_files("--calibration", given.calibration),
    }
    return Request(
        paths=paths,
        output=output,
        pipeline=given.pipeline,
        metrics=None if given.metrics else [],
        overrides=overrides,
        references=references,
        options=options | given.selection,
        outputs=Outputs(
            report=given.report, csv=given.csv, jcamp=given.jcamp, keep_steps=given.keep_steps, chunked=given.chunked
        ),
        placement=given.placement,
        restart=given.restart,
    )


def process(given: list[Path], output: Path | None, job: Processing) -> int:
    request = _request(given, output or RESULTS, job)
    prepared, items, others = request.prepared()
    if is_folder(given[0]) or (len(given) > 1 and not prepared.how.timing.schedule):
        return _batch(request, prepared, items, others, job.details)
    (item,) = items
    if job.placement.workers != 0 and not (job.chunked or find_store(item.file)):
        warn("A single file is processed without workers. To share the tiles of a cube among them, add --chunked.")
    # An earlier result in the default place must not be replaced by its own reprocessing.
    is_result = item.file.name == RESULT or item.file.is_dir()
    folder = output or RESULTS / (f"{item.name}_processed" if is_result else item.name)
    say_result(request.process(prepared, item, folder), job.details)
    say_saved(folder, job.report)
    return 0


def _batch(request: Request, job: Job, items: list[Item], others: list[Path], details: bool) -> int:
    """No file stops the rest. The exit status is that of the worst."""
    width = (columns() if sys.stdout.isatty() else sys.maxsize) if details else 0
    with batch_of(items, request.output) as batch:
        for index, outcome in request.run(job, batch, width):
            say(f"[{index + 1}/{len(items)}] {items[index].file}")
            if isinstance(outcome, Failed):
                say(outcome.message, error=True)
            elif details:
                say(outcome.summary)
        table = batch.write_table()
        lines = {
            item.name: f"FAILED  {outcome.cause}" if isinstance(outcome, Failed) else f"ok      {outcome.brief}"
            for item, outcome in batch.outcomes()
            if isinstance(outcome, Failed) or len(items) <= MOST_LISTED
        }
        warned = sum(not isinstance(outcome, Failed) and bool(outcome.warnings) for _, outcome in batch.outcomes())
    say()
    pairs(lines)
    if others:
        more = f", and {len(others) - MOST_LISTED} more" * (len(others) > MOST_LISTED)
        say(f"Skipped: {', '.join(path.name for path in others[:MOST_LISTED])}{more}.")
    failed, reused = len(batch.failures), batch.reused
    counts = [f"Processed {len(items) - failed - reused} of {len(items)} files"]
    counts += [f"skipped {reused} that {'was' if reused == 1 else 'were'} already done"] * bool(reused)
    counts += [f"{failed} failed"] * bool(failed)
    say(f"\n{'; '.join(counts)}." + f" Each result has a folder in {request.output}." * (failed < len(items)))
    say(f"The table of all files is {table}." + f" It gives the warnings of {counted(warned, 'file')}." * bool(warned))
    if reused:
        say("Add --restart to process all files again.")
    return max((3 if failure.is_fault else 2 for failure in batch.failures.values()), default=0)
