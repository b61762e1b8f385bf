"""`result.unfinished`: where a cube is made, and where the same command finds it again after a stop."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from twin.core import InputError
from twin.core.progress import tell
from twin.core.version import UNFINISHED_FORMAT
from twin.io.result_store import UNFINISHED
from twin.io.writers.ownership import in_the_way
from twin.studies.cluster.connection import ClusterError

_RUN = re.compile("run-[0-9a-f]{32}")
_PLAN = "plan.json"


class Workplace:
    """One run's folder. Each command renames it, so a worker of an earlier command cannot write into it any more."""

    def __init__(self, folder: Path, identity: str, restart: bool) -> None:
        self.path = folder / UNFINISHED / f"run-{uuid.uuid4().hex}"
        self.new, self.receipts, self.scratch = (self.path / name for name in ("new", "receipts", "scratch"))
        plan = json.dumps({"format": UNFINISHED_FORMAT, "identity": identity}).encode()
        same = [run for run in _runs(folder) if (run / _PLAN).is_file() and (run / _PLAN).read_bytes() == plan]
        self.is_resumed = bool(same) and not restart
        if self.is_resumed:
            same[0].rename(self.path)
        for each in (self.new, self.receipts, self.scratch):
            each.mkdir(parents=True, exist_ok=True)
        if not self.is_resumed:
            (self.path / _PLAN).write_bytes(plan)

    def done(self) -> int:
        """How many tasks have left a receipt."""
        return len(list(self.receipts.glob("*.npz")))

    def room(self) -> int:
        """The bytes of disk that the result can take: what is free, and what unfinished runs hold."""
        held = 0
        for folder, _, files in os.walk(self.path.parent):
            with suppress(OSError):  # a worker of a killed command may still rename its last file
                held += sum(Path(folder, file).stat().st_size for file in files)
        return shutil.disk_usage(self.path).free + held

    def discard(self) -> None:
        _discard(self.path)

    def clear_others(self) -> None:
        """Discard what other runs have left unfinished."""
        for run in _runs(self.path.parent.parent):
            if run != self.path:
                if (run / _PLAN).exists():
                    tell(f"{run.parent} held another run, whose tiles are discarded.")
                _discard(run)


def _runs(folder: Path) -> list[Path]:
    if not os.path.lexists(home := folder / UNFINISHED):
        return []
    if home.is_symlink() or not home.is_dir():
        raise in_the_way(home)
    return sorted(run for run in home.iterdir() if _RUN.fullmatch(run.name) and not run.is_symlink())


def _discard(run: Path) -> None:
    with suppress(OSError):
        (run / _PLAN).unlink()  # first, so that what is half removed is never resumed
    shutil.rmtree(run, ignore_errors=True)
    with suppress(OSError):
        run.parent.rmdir()


@contextmanager
def workplace(folder: Path, identity: str, restart: bool) -> Iterator[Workplace]:
    """It stays after a stop. A first attempt that meets bad input or a full disk leaves nothing."""
    work = None
    try:
        yield (work := Workplace(folder, identity, restart))
    except BaseException as error:
        is_fault = isinstance(error, InputError | OSError) and not isinstance(error, ClusterError)
        if work is None:
            for run in _runs(folder):
                if not any(run.glob("receipts/*")):
                    _discard(run)
        elif not work.done() or (is_fault and not work.is_resumed):
            work.discard()
        elif isinstance(error, KeyboardInterrupt):
            tell(f"Stopped with {work.done():,} tiles done. The same command resumes.")
        raise
    work.discard()
