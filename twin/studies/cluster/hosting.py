"""The worker's side: it takes up a study once, with its plugins and files, and then does its tasks."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from twin.core.notices import withheld
from twin.core.snapshots import Snapshot, as_named, new_snapshot, pinned, using
from twin.core.version import __version__
from twin.io.files import sha256
from twin.studies.cluster.connection import ClusterError
from twin.studies.cluster.serialize import Parcel, from_wire, to_wire, unpack

T = TypeVar("T")

KEPT = 3  # shared values that a worker keeps unpacked


class Proof(Protocol):
    def check(self) -> None:
        """Raise a `ClusterError` on a worker that is not fit for the study."""


@dataclass(frozen=True)
class Needs:
    """What a worker must have before it reads a job."""

    plugins: Sequence[Parcel] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that workers read through `pinned`."""
    snapshot: Snapshot | None = None
    """The copies of those files, which workers on this machine read."""
    proofs: Sequence[Proof] = ()


@dataclass(frozen=True)
class Shared:
    """A value that many tasks take. Each worker gets and unpacks it once."""

    key: str
    content: bytes


@dataclass
class _Study:
    """The one that this process works on. Two at once could mix up their plugins."""

    token: str = ""
    job: Any = None
    snapshot: Snapshot | None = None
    shared: dict[str, Any] = field(default_factory=dict)
    running: int = 0
    held: ExitStack = field(default_factory=ExitStack)
    """Keeps this worker's own copies of its input files."""


_study, _turn = _Study(), threading.Condition()


def input_hashes(files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each of the `files` as the study reads it, by the path that the user knows."""
    return {as_named(str(file)): sha256(pinned(file)) for file in files}


def parcel_of(job: Any, needs: Needs) -> bytes:
    """The version stands first, since another one might not read the rest. The job may hold plugins, so it is last."""
    return f"{__version__}\n".encode() + to_wire((needs, to_wire(job)))


def _adopt(parcel: bytes) -> None:
    version, content = parcel.split(b"\n", 1)
    if version.decode() != __version__:
        raise ClusterError(
            f"a worker has fts-twin {__version__}, and this is {version.decode()}",
            "Install the same version on all machines.",
        )
    needs, job = from_wire(content)
    for proof in needs.proofs:
        proof.check()
    _study.snapshot, _study.shared = _snapshot_of(needs), {}
    os.environ.setdefault("TWIN_THREADS", "1")  # Dask's workers and threads fill the cores
    os.environ.setdefault("TWIN_PROGRESS", "0")
    unpack(needs.plugins)
    with using(_study.snapshot) if _study.snapshot else nullcontext(), withheld():  # the command has warned
        _study.job = from_wire(job)


def _snapshot_of(needs: Needs) -> Snapshot | None:
    """The command's copies of the input files, where this worker sees them; or else copies of its own."""
    _study.held.close()
    if needs.snapshot is None and not needs.files:
        return None
    if needs.snapshot is not None and os.access(needs.snapshot.root, os.R_OK | os.X_OK):
        return replace(needs.snapshot, is_borrowed=True)
    snapshot = _study.held.enter_context(new_snapshot())
    for file, digest in needs.files.items():
        if not (copy := snapshot.copy_of(Path(file))).is_file() or sha256(copy) != digest:
            raise ClusterError(
                "a worker does not find this file, or finds other content",
                "Put it where all workers see it under the same path.",
                place=file,
            )
    return snapshot


@contextmanager
def _hosting(token: str, parcel: bytes) -> Iterator[None]:
    with _turn:
        _turn.wait_for(lambda: _study.token == token or not _study.running)
        if _study.token != token:
            _study.token = ""  # should the new one fail half-way
            _adopt(parcel)
            _study.token = token
        _study.running += 1
    try:
        with using(_study.snapshot) if _study.snapshot else nullcontext():
            yield
    finally:
        with _turn:
            _study.running -= 1
            _turn.notify_all()


def _unpacked(argument: Any) -> Any:
    if not isinstance(argument, Shared):
        return argument
    with _turn:
        if argument.key not in _study.shared:
            _study.shared = dict(list(_study.shared.items())[1 - KEPT :])
            with withheld():  # the command has warned
                _study.shared[argument.key] = from_wire(argument.content)
        return _study.shared[argument.key]


def call(token: str, parcel: bytes, function: Callable[..., T], *arguments: Any) -> T:
    """Every task: `function(job, *arguments)`."""
    with _hosting(token, parcel):
        return function(_study.job, *map(_unpacked, arguments))


def heard(job: Any, function: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
    """`function(job, *arguments)`, and its warnings, which the command gives."""
    with withheld() as said:
        return function(job, *arguments), list(map(as_named, said))


def ready(job: Any) -> None:
    """A task that only takes up the study."""
