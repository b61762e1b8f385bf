"""Working through the files, here or on a cluster, and writing their table."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from twin.core import warn
from twin.core.errors import readable
from twin.core.notices import withheld
from twin.core.progress import tell, track
from twin.core.scratch import scratch_folder
from twin.io.result_file import measurement_file
from twin.studies.archives.job import Job, plugin_names
from twin.studies.archives.journal import Journal, Record, journal_in
from twin.studies.archives.listing import Item
from twin.studies.archives.table import DONE, FAILED, Row, write_table
from twin.studies.archives.tasks import Archive, Done, Failed, Processed, Task, work
from twin.studies.cluster.connection import Placement, connected
from twin.studies.cluster.crew import Crew, Died
from twin.studies.cluster.hosting import Needs
from twin.studies.cluster.serialize import pack
from twin.studies.cluster.storage import Stamp, token_in

_DIED = "the worker died on this file, more than once. It may have run out of memory"

_Turn = tuple[Done | Failed | None, list[str]]
"""What came of a file, and the warnings."""


@dataclass
class Batch:
    """The files of one command, and what has come of them."""

    items: Sequence[Item]
    output: Path
    journal: Journal
    failures: dict[int, Failed] = field(default_factory=dict)
    """By the index of the item."""
    reused: int = 0
    """How many were found done."""

    def outcomes(self) -> Iterator[tuple[Item, Record | Failed]]:
        for index, item in enumerate(self.items):
            outcome = self.failures.get(index) or self.journal.get(item.name)
            yield item, outcome or Failed(lost := "its record was lost", f"{lost}. Run the same command again.")

    def rows(self) -> Iterator[list[Row]]:
        for item, outcome in self.outcomes():
            file = readable(str(item.file))
            if isinstance(outcome, Failed):
                yield [Row(file=file, status=FAILED, reason=readable(outcome.reason))]
                continue
            row = Row(file=file, status=DONE, folder=readable(item.name), warnings=" ".join(outcome.warnings))
            yield [
                replace(row, pipeline=pipeline, values={(name, unit): value for name, (value, unit) in fields.items()})
                for pipeline, fields in outcome.metrics.items()
            ]

    def write_table(self) -> Path:
        return write_table(self.output, self.rows, self.journal, {item.name.lower() for item in self.items})

    def run(
        self,
        job: Job,
        process: Callable[[Job, Item, Path], Processed],
        placement: Placement,
        *,
        restart: bool,
        summary_width: int = 0,
    ) -> Iterator[tuple[int, Done | Failed]]:
        """Let `process` do the `job` on each file that is not done, or with `restart` on all.

        Gives the index and the outcome of each as it ends. Its warnings follow.
        """
        shared = frozenset(path.resolve() for path in job.shared_files())
        archive = Archive(job, process, self.output, job.identity(), shared, summary_width)
        turns = self._turns(archive, self._tasks(restart), placement)
        for task, (outcome, warnings) in track(turns, len(self.items), "Processing files"):
            if isinstance(outcome, Done):
                self.journal.add(outcome.record)
            elif outcome:
                self.failures[task.index] = replace(outcome, message="")
            if outcome:
                yield task.index, outcome
            else:
                self.reused += 1
            for message in warnings:
                warn(message)
            if isinstance(outcome, Failed) and task.earlier and (folder := self.output / task.item.name).is_dir():
                warn(f"{folder} still holds what an earlier command wrote. It is left out of the table.")

    def _tasks(self, restart: bool) -> Iterator[Task]:
        for index, item in enumerate(self.items):
            earlier = self.journal.get(item.name)
            yield Task(index, item, replace(earlier, key="") if earlier and restart else earlier)

    def _turns(self, archive: Archive, tasks: Iterable[Task], placement: Placement) -> Iterator[tuple[Task, _Turn]]:
        with connected(placement, len(self.items)) as cluster:
            if cluster is None:
                yield from ((task, _turn(archive, task)) for task in tasks)
                return
            archive = replace(archive, job=archive.job.portable(), output=self.output.absolute())
            with scratch_folder(self.output) as scratch, token_in(scratch) as token:
                crew = Crew(cluster, archive, Needs(pack(plugin_names()), proofs=[*self._stamps(archive), token]), tell)
                crew.check()
                for task, turn in crew.map(_turn, map(_portable, tasks)):
                    yield task, (Failed(_DIED, _DIED, f"Error: {_DIED}."), []) if isinstance(turn, Died) else turn

    def _stamps(self, archive: Archive) -> list[Stamp]:
        """Of each shared file, and of one measured file in each folder."""
        stamps: dict[Path, Stamp] = {}
        own = (measurement_file(path).resolve() for item in self.items for path in (item.file, item.reference) if path)
        for path in (*archive.shared, *own):
            if (place := path if path in archive.shared else path.parent) not in stamps and (
                path.is_file() or path.is_dir()
            ):
                with suppress(OSError):  # the file's own turn reports it
                    stamps[place] = Stamp.of(path)
        return list(stamps.values())


def _portable(task: Task) -> Task:
    item = task.item
    return replace(task, item=Item(item.file.absolute(), item.reference and item.reference.absolute(), item.name))


def _turn(archive: Archive, task: Task) -> _Turn:
    with withheld() as warnings:
        outcome = work(archive, task)
    gc.collect(1)  # a tree's nodes refer to each other, so its arrays would wait for a collection that is far off
    return outcome, warnings


@contextmanager
def batch_of(items: Sequence[Item], output: Path) -> Iterator[Batch]:
    """The `items`, with the record of what earlier commands have done in the folder `output`."""
    with journal_in(output) as journal:
        yield Batch(items, output, journal)
