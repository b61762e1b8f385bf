"""What is done to each file, and all that decides its result."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from twin.core import registry
from twin.core.document import Text
from twin.io.file_description import read_description
from twin.io.folders import input_hash
from twin.io.result_file import measurement_file
from twin.io.result_store import find_store
from twin.scenario.import_files import Reading
from twin.scenario.schema import write_instrument
from twin.studies.archives.listing import Item
from twin.studies.cubes.identity import identity_of


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """What a folder of results holds besides `result.nc` and `metrics.json`, and whether it is made in chunks."""

    report: bool = True
    csv: bool = True
    jcamp: bool = False
    keep_steps: bool = False
    chunked: bool = False


@dataclass(frozen=True)
class Job:
    how: Reading
    pipeline: Path | Sequence[Any] | Mapping[str, Any] | None
    """None for each file's own."""
    overrides: Mapping[str, Any]
    metrics: Sequence[Any] | None
    """None for those that apply."""
    display: Mapping[str, Any]
    outputs: Outputs

    def portable(self) -> Self:
        """For a process in another working directory. It reads the views itself."""
        paths = {key: _absolute(getattr(self.how, key)) for key in ("views", "references", "calibration", "further")}
        settings = {key: _absolute(getattr(self, key)) for key in ("pipeline", "overrides", "metrics")}
        return replace(self, how=replace(self.how, **paths), **settings)

    def shared_files(self) -> list[Path]:
        """Those that serve every measured file, such as a background and the tables of an instrument."""
        pipeline = [self.pipeline] if isinstance(self.pipeline, Path) else []
        return [*self.how.files(), *pipeline, *named_files([self._instrument(), _plain(self.metrics)])]

    def sources(self, item: Item) -> list[Path]:
        """The files that are read anew for one `item`."""
        description = read_description(item.file)
        own = [item.file, description and description.file, item.reference, self.pipeline]
        return [measurement_file(path) for path in own if isinstance(path, Path)]

    def identity(self) -> str:
        """A hash of the options, the content of the shared files, the plugins and the software."""
        job = self.portable()
        how = {each.name: getattr(job.how, each.name) for each in fields(job.how)} | {"adoption": self._instrument()}
        options = _plain([how, job.pipeline, job.overrides, job.metrics, job.display, job.outputs])
        files = [(str(path.resolve()), content_hash(path)) for path in self.shared_files()]
        return identity_of(f"{json.dumps([options, files])} {plugin_names()}")

    def _instrument(self) -> Any:
        return self.how.adoption and write_instrument(self.how.adoption.instrument)


def plugin_names() -> str:
    """All from outside this package: any file may need a reader, and its own pipeline may name any step."""
    return " ".join(name for kind in registry.KINDS for name in registry.foreign_plugins(kind))


def content_hash(path: Path) -> str:
    """The SHA-256 of a file, or a hash of all files of a store. It is empty for what cannot be read."""
    try:
        return input_hash(path) if path.is_file() else input_hash(find_store(path) or path) if path.is_dir() else ""
    except OSError:
        return ""


def named_files(settings: Any) -> Iterator[Path]:
    """The files that resolved `settings` name. Their paths are absolute."""
    if isinstance(settings, Mapping | list | tuple):
        for value in settings.values() if isinstance(settings, Mapping) else settings:
            yield from named_files(value)
    elif isinstance(settings, str) and Path(settings).is_absolute() and os.path.isfile(settings):  # noqa: PTH113
        yield Path(settings)


def _plain(settings: Any) -> Any:
    """As lists, mappings, text and numbers, which are the same in every process."""

    def written(value: Any) -> Any:
        if isinstance(value, registry.Plugin):
            return value.entry()
        if isinstance(value, np.ndarray):
            return value.tolist()
        return str(value.resolve()) if isinstance(value, Path) else repr(value)

    return json.loads(json.dumps(settings, default=written))


def _absolute(value: Any) -> Any:
    """Any text may be a path, and so learns where it starts."""
    if isinstance(value, Mapping):
        return {key: _absolute(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_absolute(each) for each in value]
    if isinstance(value, str):
        text = Text(value)
        text.folder = getattr(value, "folder", Path()).absolute()
        return text
    return value.absolute() if isinstance(value, Path) else value
