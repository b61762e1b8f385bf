"""What a finished task leaves on disk, so that it need not be done again: arrays and JSON in one `.npz` file."""

import io
import json
import sys
import uuid
import zipfile
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array


@dataclass(frozen=True)
class Receipt:
    value: Any
    warnings: list[str]
    checksums: dict[str, int]
    """Of the task's part of each cube that it wrote."""


def _encoded(value: Any, arrays: list[Array]) -> Any:
    """JSON's own values stand for themselves, and any other is a list that starts with its kind."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        arrays.append(value)
        return ["array" if kind is np.ndarray else "scalar", len(arrays) - 1]
    if kind in (list, tuple, dict):
        return [kind.__name__, *(_encoded(each, arrays) for each in (value.items() if kind is dict else value))]
    if kind is complex:
        return ["complex", value.real, value.imag]
    if kind is xr.Dataset:
        return ["dataset", _encoded(value.to_dict(data="array"), arrays)]
    if is_dataclass(value) and kind.__module__.startswith("twin.") and kind.__qualname__ == kind.__name__:
        given = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
        return ["dataclass", kind.__module__, kind.__name__, _encoded(given, arrays)]
    raise TypeError(f"a {kind.__name__} is no plain data")


def _decoded(value: Any, arrays: Any) -> Any:
    match value:
        case ["array" | "scalar" as kind, index]:
            return arrays[f"arr_{index}"] if kind == "array" else arrays[f"arr_{index}"][()]
        case ["list" | "tuple" | "dict" as kind, *parts]:
            return {"list": list, "tuple": tuple, "dict": dict}[kind](_decoded(each, arrays) for each in parts)
        case ["complex", real, imaginary]:
            return complex(real, imaginary)
        case ["dataset", content]:
            return xr.Dataset.from_dict(_decoded(content, arrays))
        case ["dataclass", module, name, given] if module.startswith("twin."):
            if isinstance(cls := getattr(sys.modules.get(module), name, None), type) and is_dataclass(cls):
                return cls(**_decoded(given, arrays))
    if isinstance(value, list):
        raise ValueError(f"unknown kind {value[:3]}")
    return value


def _unpacked(content: bytes) -> Receipt:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return Receipt(*_decoded(json.loads(arrays["layout"].tobytes()), arrays))


def keep(path: Path, receipt: Receipt) -> Receipt:
    """Write `receipt`, whole or not at all, and give it as it will be read. One with a plugin's object is not kept."""
    arrays: list[Array] = []
    try:
        layout = json.dumps(_encoded((receipt.value, receipt.warnings, receipt.checksums), arrays))
    except TypeError:
        return receipt
    np.savez(content := io.BytesIO(), *arrays, layout=np.frombuffer(layout.encode(), np.uint8))
    aside = path.with_suffix(f".{uuid.uuid4().hex}")
    aside.write_bytes(content.getvalue())
    aside.replace(path)
    return _unpacked(content.getvalue())


def kept(path: Path) -> Receipt | None:
    """None for one that is missing or damaged."""
    try:
        return _unpacked(path.read_bytes())
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None
