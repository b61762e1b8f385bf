"""Getting users' plugins to workers that may be on other machines."""

import hashlib
import importlib
import inspect
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any, Literal

import numpy as np

from twin.core import InputError, registry

_FROM_FILE = "twin_plugin_"

_loaded: set[tuple[str, str]] = set()
"""The plugins that this worker has from others, by kind and name."""


@dataclass(frozen=True)
class Parcel:
    """A `--plugin` file, a module that the worker imports, or a class from a script or a notebook."""

    way: Literal["file", "module", "class"]
    names: tuple[str, ...]
    where: str
    content: bytes
    digest: str


def to_wire(value: Any) -> bytes:
    """In Dask's own encoding, as bytes that a scheduler passes on unread. They are never stored."""
    from distributed.protocol import serialize_bytes

    return bytes(serialize_bytes(value, on_error="raise"))


def from_wire(content: bytes) -> Any:
    from distributed.protocol import deserialize_bytes

    return deserialize_bytes(bytearray(content))


def _behaviour(value: Any, module: str, seen: set[int]) -> Any:
    """What decides the results of a class that has no file of its own: its code, and the values that this names."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | bytes | int | float | complex | Path | None):
        return value
    if id(value) in seen:
        return None
    parts: Iterable[Any] = ()
    if isinstance(value, list | tuple | Mapping):
        parts = [part for pair in value.items() for part in pair] if isinstance(value, Mapping) else value
    elif inspect.iscode(value):
        parts = (value.co_code, *value.co_names, *value.co_consts)
    elif inspect.isfunction(value) and value.__module__ == module:
        named = [value.__globals__.get(name) for name in _names(value.__code__)]
        parts = (value.__code__, value.__defaults__, *named, *inspect.getclosurevars(value).nonlocals.values())
    elif inspect.isclass(value) and value.__module__ == module:
        members = (member for name, member in vars(value).items() if not name.startswith(("__", "model_")))
        parts = (*value.__bases__, *(getattr(m, "fget", getattr(m, "__func__", m)) for m in members))
    return [_behaviour(part, module, seen | {id(value)}) for part in parts]


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for inner in code.co_consts if inspect.iscode(inner) for name in _names(inner))]


def _by_value(classes: Sequence[Any]) -> bytes:
    for cls in classes:
        cls.model_rebuild()
        # One that was made in a function keeps a table of that function's variables, where others have None.
        for name, value in list(vars(cls).items()):
            if isinstance(value, dict) and getattr(registry.Plugin, name, value) is None:
                setattr(cls, name, None)
    try:
        return to_wire(list(classes))
    except TypeError as error:
        raise InputError(
            f"the plugin '{classes[0].name}' cannot be sent to workers: {error.__cause__ or error}",
            "Put it in a file, and load that with twin.load_plugin.",
        ) from None


def _source(cls: Any) -> Path | None:
    """None for a class from a script or a notebook."""
    file = Path(getattr(sys.modules.get(cls.__module__), "__file__", None) or "")
    return None if cls.__module__ == "__main__" or "<locals>" in cls.__qualname__ or not file.is_file() else file


def _digest(classes: Sequence[Any]) -> str:
    file = _source(classes[0])
    content = file.read_bytes() if file else repr(_behaviour(classes, classes[0].__module__, set())).encode()
    return hashlib.sha256(content).hexdigest()


def _parcel(classes: Sequence[Any]) -> Parcel:
    first, names = classes[0], tuple(cls.name for cls in classes)
    if (file := _source(first)) is None:
        digest = _digest(classes)  # before the classes are made fit to be sent
        return Parcel("class", names, "", _by_value(classes), digest)
    if first.__module__.startswith(_FROM_FILE):
        return Parcel("file", names, str(file), file.read_bytes(), _digest(classes))
    return Parcel("module", names, first.__module__, b"", _digest(classes))


def _named(text: str) -> list[list[Any]]:
    """The plugins from outside this package that `text` names, and any metric that runs unasked, by module."""
    words = set(re.findall(r"[^\s\"'.,:\[\]{}]+", text))
    by_module: dict[str, list[Any]] = {}
    for kind in registry.KINDS:
        for name, cls in registry.foreign_plugins(kind).items():
            if name in words or getattr(cls, "automatic", False):
                by_module.setdefault(cls.__module__, []).append(cls)
    return list(by_module.values())


def pack(text: str) -> tuple[Parcel, ...]:
    """The users' plugins that `text` names, for workers."""
    return tuple(map(_parcel, _named(text)))


def digests(text: str) -> list[str]:
    """Of the code of the users' plugins that `text` names."""
    return list(map(_digest, _named(text)))


def _registered() -> set[tuple[str, str]]:
    return {(kind, name) for kind in registry.KINDS for name in registry.foreign_plugins(kind)}


def unpack(parcels: Sequence[Parcel]) -> None:
    """Register them in a worker, in place of those of an earlier study."""
    while _loaded:
        kind, name = _loaded.pop()
        registry._plugins[kind].pop(name, None)
    for parcel in parcels:
        if parcel.way == "module":
            importlib.import_module(parcel.where)
    before = _registered()
    try:
        for parcel in parcels:
            if parcel.way == "file":
                _load_file(Path(parcel.where), parcel.content)
            elif parcel.way == "class":
                for cls in from_wire(parcel.content):
                    registry.register(cls.name)(cls)
    finally:
        _loaded.update(_registered() - before)


def _load_file(path: Path, content: bytes) -> None:
    """From its own place where the worker sees it, so that it finds the files beside it."""
    if path.is_file() and path.read_bytes() == content:
        registry.load_plugin(path)
        return
    with tempfile.TemporaryDirectory(prefix="twin-plugin-") as folder:
        copy = Path(folder).resolve() / path.name
        copy.write_bytes(content)
        registry.load_plugin(copy)
    sys.modules[registry.module_name(path)] = sys.modules[registry.module_name(copy)]  # a job names it so
