"""Parsing GRAMS .SPC files, old and new, after Galactic's SPC.H. Every size is checked against the file's.

The library `spc-io` refuses the old format and the big-endian one. The validation compares our values with its own.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.core import Array, InputError, require_memory
from twin.io.files import damaged, embedded_text, read_bytes

MAX_BYTES = 2**31

NEW, NEW_BIG_ENDIAN, OLD = 0x4B, 0x4C, 0x4D
_SHORT, _MULTIPLE, _UNEVEN_Z, _OWN_AXES, _AXIS = 0x01, 0x04, 0x18, 0x40, 0x80
_FLOAT = -128  # in place of an exponent
_SUBHEADER = 32
_SECONDS = {4: 1.0, 5: 60.0, 23: 1e-3, 24: 1e-6, 25: 1e-9, 30: 3600.0}


@dataclass(frozen=True, eq=False)
class Spc:
    x: Array
    y: Array
    """(subfiles, points)"""
    x_type: int
    y_type: int
    texts: dict[str, str]
    """The texts of the header, and the log's `key=value` lines."""
    seconds: Array | None
    """The time of each subfile, if the file states times."""


def is_spc(head: bytes) -> bool:
    """The format has no signature but its version byte, so the rest of the header must be plausible."""
    if len(head) < 32 or head[1] not in (NEW, NEW_BIG_ENDIAN, OLD) or head[:2] in (b"MM", b"PK"):
        return False
    x_type = head[16 if head[1] == OLD else 28]
    is_utf16 = not any(head[2:32:2])
    return 0 in head[:32] and not is_utf16 and (x_type <= 30 or x_type == 255)


def open_spc(path: Path) -> Spc:
    require_memory(6 * path.stat().st_size, "reading this file", "Free some memory, or split the file.")
    content = read_bytes(path, MAX_BYTES)
    flags, version = content[:2]
    order, start = ">" if version == NEW_BIG_ENDIAN else "<", 224 if version == OLD else 512
    if len(content) < start + _SUBHEADER:
        raise damaged("SPC", "it ends within its header")
    if flags & _OWN_AXES:
        raise InputError("subfiles that each have their own x values cannot be read", "Save each as a file of its own.")
    width, log = 2 if flags & _SHORT else 4, 0
    if version == OLD:
        exponent, points, first, last, x_type, y_type = struct.unpack_from("<h3f2B", content, 2)
        points = int(points) if 0 < points < MAX_BYTES else 0
        count = max((len(content) - start) // (_SUBHEADER + width * points), 1)
        texts = {"Comment": content[64:194], "Resolution": content[24:32]}
    else:
        exponent, points, first, last, count, x_type, y_type = struct.unpack_from(f"{order}bI2dI2B", content, 3)
        (log,) = struct.unpack_from(f"{order}I", content, 248)
        texts = {"Comment": content[88:218], "Instrument": content[45:54], "Resolution": content[36:45]}
    count = count if flags & _MULTIPLE else 1
    width = 4 if exponent == _FLOAT else width
    axis_bytes = 4 * points if flags & _AXIS else 0
    size = _SUBHEADER + width * points
    if (end := start + axis_bytes + count * size) > len(content):
        raise damaged("SPC", f"it has {len(content)} bytes, and {count} × {points} points need {end}")
    if not (points and count and max(abs(first), abs(last)) < 1e30 and -128 <= exponent <= 127):
        raise damaged("SPC", "its header makes no sense")
    subfiles = np.frombuffer(content, np.uint8, count * size, start + axis_bytes).reshape(count, size)
    exponents = subfiles[:, 1].view(np.int8) if flags & _MULTIPLE and exponent != _FLOAT else np.full(count, exponent)
    with np.errstate(invalid="ignore"):
        x = np.linspace(first, last, points)
        if axis_bytes:
            x = np.frombuffer(content, f"{order}f4", points, start).astype(float)
        y = _values(subfiles[:, _SUBHEADER:].copy(), exponents.astype(int), order, width, version)
    if not np.isfinite(x).all():
        raise damaged("SPC", f"its x value {np.argmin(np.isfinite(x)) + 1} is not a number")
    found = {name: embedded_text(text) for name, text in texts.items()} | _log(content[log:] if log else b"", order)
    seconds = None if version == OLD else _seconds(content, subfiles, order)
    return Spc(x, y, x_type, y_type, {name: text for name, text in found.items() if text}, seconds)


def _seconds(content: bytes, subfiles: Array, order: str) -> Array | None:
    """Evenly spaced subfiles state only the first time, and the interval or else the second time."""
    if content[30] not in _SECONDS or len(subfiles) < 2:
        return None
    with np.errstate(all="ignore"):
        own, following = subfiles[:, 4:12].copy().view(f"{order}f4").astype(float).T
        if not content[0] & _UNEVEN_Z:
            interval = struct.unpack_from(f"{order}f", content, 312)[0] or following[0] - own[0]
            own = own[0] + interval * np.arange(len(own))
        return own * _SECONDS[content[30]] if np.isfinite(own).all() and (np.diff(own) > 0).all() else None


def _values(data: Array, exponents: Array, order: str, width: int, version: int) -> Array:
    """A whole number stands for itself times 2^(exponent − bits)."""
    whole = data
    if version == OLD and width == 4:  # the more significant word comes first
        whole = np.ascontiguousarray(data.reshape(len(data), -1, 2, 2)[:, :, ::-1]).reshape(data.shape)
    values = whole.view(f"{order}i{width}") * 2.0 ** (exponents[:, None] - 8 * width)
    if width == 4:
        values[exponents == _FLOAT] = data[exponents == _FLOAT].view(f"{order}f4")
    return np.asarray(values)


def _log(block: bytes, order: str) -> dict[str, str]:
    if len(block) < 12:
        return {}
    size, _, start = struct.unpack_from(f"{order}3I", block)
    pairs = (line.partition("=") for line in embedded_text(block[start:size][:20_000]).split("\n"))
    return {key.replace("_", " ").strip(): value.strip() for key, _, value in pairs}
