"""Running a scenario's `sweep:` block into a folder, or finishing what is missing there."""

import os
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import InputError, blame
from twin.core.progress import duration
from twin.core.snapshots import reading_once
from twin.core.version import __version__
from twin.core.writing import Stage, staging, writing
from twin.io.result_store import settled
from twin.io.sweep_file import STORE, read_sweep, stored_attributes, variable_name
from twin.io.writers.ownership import State, in_the_way, report_name, require_writable
from twin.measurement.attributes import INPUT_HASHES, REQUIREMENTS, SWEEP_GOAL, SWEEP_IDENTITY
from twin.report.findings import Findings, counted
from twin.scenario.schema import Scenario
from twin.studies.cluster.connection import Placement, connected
from twin.studies.cluster.crew import Tell
from twin.studies.sweeps.batches import batch_for
from twin.studies.sweeps.dispatch import Dispatcher, tracked
from twin.studies.sweeps.fingerprint import VERSION, described, differences, identity_of
from twin.studies.sweeps.folder import CSV, METADATA, earlier_sweep, locked, write_files
from twin.studies.sweeps.highlights import Outline
from twin.studies.sweeps.job import Job, describe_size, sweep_job, sweep_of
from twin.studies.sweeps.outcomes import DONE
from twin.studies.sweeps.statistics import tally_of
from twin.studies.sweeps.store import Store, check_discardable
from twin.studies.sweeps.summary import findings_of
from twin.studies.sweeps.table import csv_pieces, left_out

LARGE = 500  # points, from which on the time is estimated first


@dataclass(frozen=True)
class Options:
    placement: Placement
    restart: bool = False
    retry_failed: bool = False
    full_csv: bool = False
    with_files: bool = True
    """Whether the CSV and the report are written."""


@dataclass(frozen=True)
class Finished:
    outline: Outline
    findings: Findings
    report: Path


def _job(scenario: Scenario) -> Job:
    job = sweep_job(scenario)
    return replace(job, batch=batch_for(job))


def _say_estimate(dispatcher: Dispatcher, points: int, tell: Tell) -> float:
    seconds = dispatcher.estimate(points)
    tell(f"Estimated time: {duration(seconds)} on {counted(max(dispatcher.slots, 1), 'worker')}.")
    return seconds


@reading_once()
def estimate_sweep(scenario: Scenario, placement: Placement, tell: Tell) -> float:
    """The time in s that the sweep would take. Nothing is written."""
    job = _job(scenario)
    tell(f"{scenario.name}: {describe_size(job.space)}.")
    with connected(placement, job.space.size) as cluster:
        return _say_estimate(Dispatcher(job, cluster, tell), job.space.size, tell)


@reading_once()
def run_sweep(scenario: Scenario, folder: Path, options: Options, tell: Tell) -> Finished:
    job, path = _job(scenario), folder / STORE
    inputs = [*scenario.input_files(), *map(Path, job.files)]
    with writing(folder):
        require_writable(folder)
        earlier_sweep(folder, inputs).check([CSV, report_name(folder, "sweep")] * options.with_files)
    with staging(folder) as stage, locked(folder), settled():
        attributes = _attributes(scenario, job)
        missing, is_undoable = _prepare(stage, job, attributes, options, inputs)
        with stage.provisionally() if is_undoable else nullcontext(), settled():
            store = Store(path, job)
            reused = job.space.size - missing
            store.annotate(attributes | {"points_reused": reused})
            done = f"; {reused:,} are done already." if reused else "."
            tell(f"{scenario.name}: {describe_size(job.space)}{done}")
            if missing:
                _work(job, store, missing, options, tell)
            _judge(store, scenario)
            store.annotate({"finished": 1, "points_failed": sum(map(len, store.pending(retry_failed=True)))})
            outline, report = Outline(read_sweep(path)), report_name(folder, "sweep")
            with scenario.locating(), blame("sweep"):
                findings = findings_of(outline, tally_of(outline.sweep))
            if options.with_files:
                from twin.studies.sweeps.pictures import pictures_of

                findings.notes += left_out(outline, options.full_csv)
                page = findings.page("sweep", outline.sweep.attrs, pictures_of(outline))
                write_files(folder, {CSV: csv_pieces(outline, options.full_csv), report: page}, inputs)
    return Finished(outline, findings, folder / report)


def _prepare(
    stage: Stage, job: Job, attributes: dict[str, Any], options: Options, inputs: list[Path]
) -> tuple[int, bool]:
    """Put the store in place. Gives the number of missing points, and whether a failed write should undo this.

    It should not where that would lose points which the same command can resume from.
    """
    folder, path = stage.folder, stage.folder / STORE
    earlier, beside = earlier_sweep(folder, inputs), [CSV, report_name(folder, "sweep")]
    if (exists := os.path.lexists(path)) and not (options.restart and stored_attributes(path)):
        if _can_resume(path, SWEEP_IDENTITY.of(attributes)):
            missing = sum(map(len, Store(path, job).pending(options.retry_failed)))
            stage.put(METADATA, (folder / METADATA).read_bytes())
            if missing:  # the table and the report would describe other values than the store's
                earlier.judged[METADATA] = State.OURS
                earlier.replace(stage, [METADATA], beside)
            else:
                stage.commit([METADATA], [f"{STORE}/passed"])
            return missing, not missing
        earlier.other = "A sweep of another version of fts-twin, whose values cannot be mixed with this one's,"
    if exists:
        check_discardable(path)
        earlier.judged[STORE] = State.OURS
    Store(stage.path / STORE, job, attributes | {"files": "{}"})
    earlier.replace(stage, [STORE], beside)
    return job.space.size, exists and not earlier.other


def _can_resume(path: Path, identity: dict[str, Any]) -> bool:
    """False for this sweep as another version ran it. Raises for any other sweep."""
    if not (stored := stored_attributes(path)):
        raise in_the_way(path)
    before = SWEEP_IDENTITY.of(stored)
    if not (changes := differences(before, identity)):
        return True
    if stored["twin_version"] != __version__ or "files" not in stored:
        shared = [key for key in identity if key in before and key != VERSION]
        if not (changes := differences({key: before[key] for key in shared}, {key: identity[key] for key in shared})):
            return False
    more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
    raise InputError(
        f"it holds a sweep of a different scenario: {'; '.join(changes[:3])}{more}",
        "Choose another folder with -o, or discard that sweep with --restart.",
        place=str(path),
    )


def _attributes(scenario: Scenario, job: Job) -> dict[str, Any]:
    identity, block = identity_of(scenario, job), sweep_of(scenario)
    over = [axis.name for axis in block.grid] if block.over is None else block.over
    return {
        **described(scenario),
        **INPUT_HASHES.holding(dict(job.files)),
        **SWEEP_IDENTITY.holding(identity),
        **SWEEP_GOAL.holding({"minimize": block.minimize, "maximize": block.maximize, "over": over}),
        **REQUIREMENTS.holding([asdict(each) for each in scenario.requirements]),
        "points": job.space.size,
        "points_reused": 0,
        "finished": 0,
    }


def _work(job: Job, store: Store, missing: int, options: Options, tell: Tell) -> None:
    tasks = -(-missing // min(job.space.per_simulation, job.space.block_of(0).size)) if job.batch else missing
    saved = 0
    try:
        with connected(options.placement, tasks) as cluster:
            dispatcher = Dispatcher(job, cluster, tell)
            if missing >= LARGE and tasks > 20:
                _say_estimate(dispatcher, missing, tell)
            results = dispatcher.run(dispatcher.cut(store.pending(options.retry_failed), missing))
            for outcomes in tracked(results, missing, "Sweeping"):
                if outcomes is not None:
                    store.put(outcomes)
                    saved += len(outcomes.points)
                store.flush(if_due=True)
    except KeyboardInterrupt:
        tell(f"Stopped with {missing - saved:,} points to go. The same command resumes.")
        raise
    finally:
        store.flush()


def _judge(store: Store, scenario: Scenario) -> None:
    """From the stored values, so that other limits need no new sweep. A value that is not there does not pass."""
    store.drop("passed")
    if not scenario.requirements:
        return
    store.add_flags("passed", "whether the pipeline meets its requirements")
    for block in store.space.blocks():
        passed = store.read("status", block) == DONE
        for requirement in scenario.requirements:
            rows = np.array([requirement.applies_to(name) for name in store.job.pipelines])
            field = store.fields.get(requirement.name)
            if field is None or field.axis:
                passed[rows] = False
                continue
            with scenario.locating():
                passed[rows] &= requirement.is_met(store.read(variable_name(field.name), block)[rows], field.units)
        store.write("passed", block, passed)
