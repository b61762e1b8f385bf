"""Hidden folders for work in progress, and the clearing of those whose process has died."""

import itertools
import json
import os
import platform
import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket

from twin.core.notices import warn

PREFIX = ".twin-"
JOURNAL = "journal"
"""The renames that are under way. While it exists, they can be undone."""
OLD = "old"
"""Holds the files that are being replaced."""

_LOCK, _HOST = "lock", "host"
_NAME = re.compile(rf"{re.escape(PREFIX)}[a-z0-9_]{{8}}")
# Version 0.1.0 took no lock, so its hidden folders are known by what they hold and by their age.
# An entry `.earlier-*` is not matched, since it may be the only copy of a result.
_UNLOCKED = re.compile(rf"{_LOCK}|\d+|[^.].*\.(nc|zarr|csv|json|html|jdx|hdr|img)")
_HOUR = 3600.0

Move = tuple[Path, Path]


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder within `parent`. It holds a lock, which the system releases when the process is killed."""
    clear_stale(parent)
    scratch = parent / Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent)).name
    try:
        with ExitStack() as stack:
            with suppress(OSError):  # some network file systems have no locks
                stack.enter_context(locket.lock_file((scratch / _LOCK).absolute()))
                (scratch / _HOST).write_text(platform.node(), "utf-8")
            yield scratch
    finally:
        if not (scratch / JOURNAL).exists():
            _remove(scratch)


def _remove(scratch: Path) -> None:
    """The lock goes last, so a folder that is half removed is still known as stale."""
    with suppress(OSError):
        for entry in filter(Path.is_dir, list(scratch.iterdir())):
            shutil.rmtree(entry)
        shutil.rmtree(scratch)


def hidden_folders(parent: Path) -> list[Path]:
    """Those in `parent` that have the name of a scratch folder."""
    return [path for path in parent.glob(f"{PREFIX}*") if _NAME.fullmatch(path.name) and not path.is_symlink()]


def clear_stale(parent: Path) -> None:
    """Remove the scratch folders of dead processes from `parent`, and put back any files that they had moved."""
    for scratch in hidden_folders(parent):
        with suppress(OSError, ValueError, TypeError, locket.LockError):
            if (scratch / _HOST).is_file():
                # The lock of another machine may not be seen here.
                if (scratch / _HOST).read_text("utf-8") not in ("", platform.node()) and _age(scratch) < 24 * _HOUR:
                    continue
                with locket.lock_file((scratch / _LOCK).absolute(), timeout=0):
                    _recover(scratch)
                _remove(scratch)
            elif all(_UNLOCKED.fullmatch(entry.name) for entry in scratch.iterdir()) and _age(scratch) > _HOUR:
                _remove(scratch)


def _age(folder: Path) -> float:
    """Seconds since anything was added."""
    return time.time() - max(Path(inner).stat().st_mtime for inner, _, _ in os.walk(folder))


def write_journal(scratch: Path, moves: Sequence[Move]) -> None:
    """Record `moves`, whose paths lie within the parent of `scratch`, before they are made."""
    listed = [[path.relative_to(scratch.parent).as_posix() for path in move] for move in moves]
    (scratch / f"{JOURNAL}.part").write_text(json.dumps(listed), "ascii")
    (scratch / f"{JOURNAL}.part").replace(scratch / JOURNAL)


def undo(moves: Sequence[Move]) -> None:
    """Take back those of the `moves` that were made. Nothing is overwritten."""
    for source, target in reversed(moves):
        if os.path.lexists(target) and not os.path.lexists(source):
            target.replace(source)


def _recover(scratch: Path) -> None:
    journal, folder = scratch / JOURNAL, scratch.parent
    if not journal.is_file():
        return
    listed = [(Path(source), Path(target)) for source, target in json.loads(journal.read_text("ascii"))]
    if any(path.anchor or ".." in path.parts for move in listed for path in move):
        raise ValueError("the journal is not ours")
    moves, written = [(folder / source, folder / target) for source, target in listed], journal.stat().st_mtime_ns

    def is_edited(source: Path, target: Path) -> bool:
        return source.is_relative_to(scratch) and target.is_file() and target.stat().st_mtime_ns > written

    undo([move for move in moves if not is_edited(*move)])
    if any(not path.is_dir() for path in (scratch / OLD).rglob("*")):
        (scratch / OLD).replace(kept := free_name(folder / "earlier"))
        warn(f"A write into {folder} was cut short, and files there have changed since. The old files are in {kept}.")
    journal.unlink()


def free_name(stem: Path, suffix: str = "") -> Path:
    """The first of `stem`-1, `stem`-2, ..., each with the `suffix`, that does not exist."""
    names = (stem.with_name(f"{stem.name}-{count}{suffix}") for count in itertools.count(1))
    return next(path for path in names if not os.path.lexists(path))
