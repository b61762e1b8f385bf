"""`metrics.csv`: a row for each file and pipeline."""

import csv
import itertools
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from twin.core.writing import write_file
from twin.io.files import sha256
from twin.io.writers.ownership import head
from twin.io.writers.result_folder import csv_cell
from twin.studies.archives.journal import Journal, Record

_FIRST, _LAST = ("file", "folder", "pipeline", "status"), ("reason", "warnings")
DONE, FAILED = "done", "failed"


@dataclass(frozen=True, kw_only=True)
class Row:
    file: str
    status: str
    folder: str = ""
    pipeline: str = ""
    reason: str = ""
    warnings: str = ""
    values: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By METRIC.FIELD and unit. Files that give a field in different units never share a column."""


Rows = Callable[[], Iterable[list[Row]]]
"""Gives the rows of each file, as often as it is asked."""


def is_table(path: Path) -> bool:
    """Whether `path` is such a table."""
    with suppress(OSError):
        return path.suffix == ".csv" and head(path, 64).startswith(",".join(_FIRST).encode())
    return False


def _fields(rows: Rows) -> list[tuple[str, str]]:
    return list(dict.fromkeys(key for own in rows() for row in own for key in row.values))


def _cell(text: str) -> str:
    return csv_cell(text).replace("\n", " ").replace("\r", " ")


def _lines(rows: Rows) -> Iterator[str]:
    fields = _fields(rows)
    yield ",".join(map(_cell, [*_FIRST, *(f"{name} ({unit})" for name, unit in fields), *_LAST])) + "\n"
    for row in itertools.chain.from_iterable(rows()):
        first, last = ([_cell(getattr(row, name)) for name in names] for names in (_FIRST, _LAST))
        yield ",".join([*first, *(repr(row.values[key]) if key in row.values else "" for key in fields), *last]) + "\n"


def _lists_others(path: Path, rows: Rows) -> bool:
    """Whether the table at `path` has the metrics of a file that the `rows` lack."""
    ours = {next(csv.reader([_cell(own[0].file)]))[0] for own in rows()}
    with path.open(encoding="utf-8", newline="") as file, suppress(csv.Error):
        return any(row["status"] == DONE and row["file"] not in ours for row in csv.DictReader(file))
    return True


def write_table(folder: Path, rows: Rows, journal: Journal, taken: Collection[str]) -> Path:
    """Write the table into `folder`, under a name that is neither `taken` by a result nor someone else's file.

    An earlier one is kept beside it if it was edited, or if it lists other files.
    """
    names = itertools.chain(["metrics.csv"], (f"metrics-{count}.csv" for count in itertools.count(2)))
    paths = (folder / name for name in names if name not in taken)
    path = next(path for path in paths if is_table(path) or not os.path.lexists(path))
    earlier = journal.get(path.name)
    keep = path.exists() and (earlier is None or earlier.key != sha256(path) or _lists_others(path, rows))
    write_file(path, _lines(rows), "table", keep=keep)
    journal.add(Record(path.name, sha256(path)))
    return path


def as_dataset(rows: Rows) -> xr.Dataset:
    """The same table on the dimensions `file` and `pipeline`."""
    files, fields = list(rows()), _fields(rows)
    pipelines = list(dict.fromkeys(row.pipeline for own in files for row in own if row.status == DONE))
    values = {key: np.full((len(files), len(pipelines)), np.nan) for key in fields}
    for index, own in enumerate(files):
        for row in own:
            for key, value in row.values.items():
                values[key][index, pipelines.index(row.pipeline)] = value
    names = [name for name, _ in fields]
    numbers = {
        name if names.count(name) == 1 else f"{name} ({unit})": (("file", "pipeline"), array, {"units": unit})
        for (name, unit), array in values.items()
    }
    texts = {
        name: ("file", np.array([getattr(own[0], name) for own in files], object))
        for name in ("file", "folder", "status", *_LAST)
    }
    return xr.Dataset({**numbers, **texts}, {"pipeline": pipelines})
