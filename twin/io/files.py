"""Reading files as people and their programs save them."""

import codecs
import hashlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.core import InputError
from twin.core.memory import format_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""For the bytes that are not UTF-8."""


def read_bytes(path: Path, limit: int, *, head: bool = False) -> bytes:
    """The file's content, or with `head` its first `limit` bytes. A longer file is otherwise refused."""
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise InputError(cause, "Check the path.", place=str(path))
        if not head and (size := path.stat().st_size) > limit:
            raise InputError(
                f"the file has {format_bytes(size)}, and the limit for its kind is {format_bytes(limit)}",
                "Check that this is the right file, or split it.",
                place=str(path),
            )
        with path.open("rb") as file:
            return file.read(limit if head else -1)
    except OSError as error:
        raise InputError(
            f"cannot be read: {error.strerror}", "Check the path and its permissions.", place=str(path)
        ) from None


def damaged(kind: str, cause: str) -> InputError:
    return InputError(
        f"the {kind} file is truncated or damaged: {cause}",
        "Copy it from the instrument again, or repeat the measurement.",
    )


@contextmanager
def as_damage(kind: str) -> Iterator[None]:
    """Around a library that reads a file of this `kind`, and reports damage as whatever happens to break."""
    try:
        yield
    except BaseException as error:
        is_failure = isinstance(error, Exception) or "Panic" in type(error).__name__  # a panic in Rust is no Exception
        if isinstance(error, InputError) or not is_failure:
            raise
        raise damaged(kind, (str(error) or type(error).__name__)[:200]) from None


def require_format(what: str, found: object, known: int, path: Path) -> None:
    """Raise unless the format number that was `found` in `path` is the `known` one. `what` names the content."""
    if found != known:
        cause = f"the {what} has format {found}, and this version reads format {known}"
        raise InputError(cause, "Upgrade fts-twin.", place=str(path))


def zarr_attributes(path: Path, mark: str) -> dict[str, Any]:
    """The attributes of the Zarr store at `path`, if it has one named `mark`; empty for anything else."""
    try:
        attributes = json.loads((path / "zarr.json").read_text("utf-8"))["attributes"]
        return dict(attributes) if mark in attributes else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def embedded_text(content: bytes) -> str:
    """A text field of a binary file, which ends at its first zero."""
    return (decode(content.partition(b"\0")[0]) or "").strip()


def translated(text: str, table: Mapping[int, str | int]) -> str:
    """`text.translate(table)`, for a `table` that leaves ASCII alone. It is quick where only a title has a µ."""
    if text.isascii():
        return text
    pieces = (text[start : start + 2**16] for start in range(0, len(text), 2**16))
    return "".join(piece if piece.isascii() else piece.translate(table) for piece in pieces)


def decode(content: bytes) -> str | None:
    """Text in UTF-8, -16 or -32 or Windows-1252, with Unix line ends; None for anything binary."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:4096].count(0) > len(content[:4096]) / 3:
        encoding = "utf-16-le" if content[1:4096:2].count(0) > content[:4096:2].count(0) else "utf-16-be"
    try:
        is_wide = encoding is not None and encoding != "utf-8-sig"
        text = content.decode(encoding or "utf-8", "strict" if is_wide else "surrogateescape")
    except UnicodeDecodeError:
        return None
    if re.search("[\x01-\x08]", text[:1024]):  # most binary files are known here, before the slow part
        return None
    text = translated(text, _WINDOWS).rstrip("\x1a\0")
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text.replace("\r\r\n", "\n"), final=True)
    return None if "\0" in text or re.search("[\x01-\x08]", text[:4096]) else text.lstrip("\ufeff")


def decode_head(head: bytes) -> Iterator[str]:
    """What the first bytes of a file may say. They may end within a character, so up to three are dropped."""
    return (text for cut in range(4) if (text := decode(head[: len(head) - cut])))


def read_text(path: Path, limit: int) -> str:
    return _text(read_bytes(path, limit), path)


def read_long_text(path: Path, limit: int) -> str | bytes:
    """As `read_text`, but plain ASCII stays in bytes, which spares a long table two copies."""
    content = read_bytes(path, limit)
    is_plain = content.isascii() and not any(each in content for each in (b"\0", b"\r", b"\x1a"))
    return content if is_plain and decode(content[:4096]) else _text(content, path)


def _text(content: bytes, path: Path) -> str:
    if (text := decode(content)) is None:
        raise InputError("this is not a text file", "Save it as plain text, best in UTF-8.", place=str(path))
    return text


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
