"""Which files a command processes, and the name of each one's folder of results."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from twin.core import InputError
from twin.io.folders import zarr_metadata
from twin.io.readers.reader import companions
from twin.io.result_store import STORE, find_store
from twin.io.writers.result_folder import RESULT
from twin.studies.archives.table import is_table

_NOT_DATA = re.compile(
    r"(?i)readme.*|licen[cs]e(\..*)?|thumbs\.db|desktop\.ini|.*\.(md|ya?ml|py|ipynb|pdf|html|png|jpe?g|docx?)"
)


@dataclass(frozen=True, slots=True)
class Item:
    file: Path
    reference: Path | None
    """The file of its reference laser."""
    name: str
    """That of its folder of results."""


def is_folder(path: Path) -> bool:
    """Whether `path` is a folder of files, and not one result or store."""
    return path.is_dir() and not (path / RESULT).is_file() and not find_store(path) and not zarr_metadata(path)


def measured_files(given: Sequence[Path], in_use: set[Path]) -> tuple[list[Path], list[Path]]:
    """The files to process among those `given` and in the folders given, and the others.

    A folder's files that are `in_use` by an option are neither.
    """
    found = [_contents(path, in_use) if is_folder(path) else ([path], []) for path in given]
    files, others = ([path for lists in found for path in lists[index]] for index in (0, 1))
    if len(files) > 1 and (parts := {*companions(files), *filter(is_table, files)}) != set(files):
        others += [path for path in files if path in parts]
        files = [path for path in files if path not in parts]
    return files, others


def _is_no_data(path: Path) -> bool:
    return not zarr_metadata(path) if path.is_dir() else bool(_NOT_DATA.fullmatch(path.name)) or is_table(path)


def _contents(folder: Path, in_use: set[Path]) -> tuple[list[Path], list[Path]]:
    """A folder's measured files, with 2 before 10, and what is passed over."""
    try:
        entries = [path for path in folder.iterdir() if path.name[0] != "." and path.resolve() not in in_use]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check its permissions.", place=str(folder)) from None
    entries.sort(key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower()), path.name))
    others = dict.fromkeys(filter(_is_no_data, entries))
    if len(others) == len(entries):
        raise InputError(
            "the folder holds no file to process",
            f"For the folders within it, give {folder / '*'}." if any(map(Path.is_dir, others)) else "Check the path.",
            place=str(folder),
        )
    return [path for path in entries if path not in others], list(others)


def named(files: Sequence[Path], references: Sequence[Path]) -> list[Item]:
    """Each of the `files` with its own of the `references`, if there are any, and with a name that no other has.

    The names are whole, since OPUS counts in the suffix, and numbered where they still repeat.
    """
    seen: Counter[str] = Counter()
    items = []
    for index, file in enumerate(files):
        name = file.resolve().parent.name if file.name in (RESULT, STORE) else file.resolve().name
        while seen[name.lower()]:
            seen[name.lower()] += 1
            name = f"{name}_{seen[name.lower()]}"
        seen[name.lower()] += 1
        items.append(Item(file, references[index] if references else None, name))
    return items
