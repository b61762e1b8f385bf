"""The record of the files that are done: a line of JSON for each, which is added when its outputs are in place.

A line that was cut short or changed counts for nothing, so its file is processed again.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from twin.core.writing import write_file, writing
from twin.io.files import require_format
from twin.io.writers.ownership import require_writable

JOURNAL = ".processed.jsonl"
JOURNAL_FORMAT = 1


@dataclass(frozen=True)
class Record:
    name: str
    """That of its folder of results."""
    key: str
    """A hash of the job, and of the paths and contents of the file's own sources."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The hash of each further file that turned out to be read, by its path."""
    outputs: dict[str, tuple[int, str]] = field(default_factory=dict)
    """The size in bytes and the hash of each file that was written, by its name."""
    metrics: dict[str, dict[str, tuple[float, str]]] = field(default_factory=dict)
    """By pipeline, the value and the unit of each METRIC.FIELD."""
    warnings: list[str] = field(default_factory=list)
    brief: str = ""
    """The result in a few words."""


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


class Journal:
    """Only the place of each record is held in memory."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self._places: dict[str, tuple[int, int]] = {}
        self._outdated, start = 0, 0
        with path.open("rb") as lines:
            for line in lines:
                if record := self._parsed(line):
                    self._note(record.name, start, len(line))
                start += len(line)
        if start and not line.endswith(b"\n"):
            file.write(b"\n")

    def _note(self, name: str, start: int, size: int) -> None:
        self._outdated += name in self._places
        self._places[name] = (start, size)

    def _parsed(self, line: bytes) -> Record | None:
        try:
            entry = json.loads(line)
            version, is_whole = entry["format"], entry.get("checksum") == _checksum(entry.get("record"))
        except (ValueError, KeyError, TypeError, RecursionError):
            return None
        require_format("record of processed files", version, JOURNAL_FORMAT, self._path)
        return Record(**entry["record"]) if is_whole else None

    def _line(self, name: str) -> bytes:
        start, size = self._places[name]
        self._file.seek(start)
        return self._file.read(size)

    def get(self, name: str) -> Record | None:
        """The latest record of this `name`."""
        return self._parsed(self._line(name)) if name in self._places else None

    def add(self, record: Record) -> None:
        entry = {"format": JOURNAL_FORMAT, "record": vars(record), "checksum": _checksum(vars(record))}
        line = rest = f"{json.dumps(entry)}\n".encode()
        with writing(self._path, "record"):
            self._file.seek(0, os.SEEK_END)
            while rest:
                rest = rest[self._file.write(rest) :]
        self._note(record.name, self._file.tell() - len(line), len(line))

    def close(self) -> None:
        """Drop the outdated records, once they are as many as the others."""

        def rewrite(path: Path) -> None:
            with path.open("wb") as file:
                file.writelines(self._line(name).rstrip() + b"\n" for name in self._places)
            self._file.close()  # Windows replaces no open file

        if self._outdated > len(self._places):
            write_file(self._path, rewrite, "record")


@contextmanager
def journal_in(folder: Path) -> Iterator[Journal]:
    """That of the output `folder`, which is made if need be."""
    with writing(folder):
        require_writable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / JOURNAL).open("a+b", buffering=0)
    with file:
        yield (journal := Journal(folder / JOURNAL, file))
        journal.close()
