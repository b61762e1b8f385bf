"""YAML 1.2 in and out. What comes in is plain data that remembers its file and line.

ruamel parses the text. The values are built here from its nodes, to give each its place and its folder, to count what
aliases expand to, and to refuse tags.
"""

import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from twin.core import InputError, Settings, shown, warn
from twin.core.document import Map, Seq, Text
from twin.core.snapshots import pinned
from twin.io.files import read_bytes, read_text

MAX_BYTES = 256_000
MAX_VALUES = 100_000
MAX_DEPTH = 40

_TAG = "tag:yaml.org,2002:"


def read_yaml(path: Path) -> Any:
    text = read_text(pinned(path), MAX_BYTES)
    _check_code_page(path, text)
    # A copy from a README brings its code fence along.
    return parse_yaml(re.sub(r"(?m)^```\w*[ \t]*$", "", text), str(path), path.absolute().parent)


def _check_code_page(path: Path, text: str) -> None:
    """No file says which code page it is in. Letters of other scripts come out as runs of accented ones."""
    found = re.search(r"(?m)^[^#\n]*?([\xa1-\u2122\ufffd]{3,})", text)
    content = read_bytes(pinned(path), MAX_BYTES)
    if found and 0 not in content and content.decode("utf-8", "ignore").encode() != content:
        warn(
            f"{path}:{text.count(chr(10), 0, found.end()) + 1}: the file is not in UTF-8, and read as Windows-1252 "
            f"it says {shown(found[1])}. If that is wrong, save it as UTF-8."
        )


def parse_yaml(text: str, origin: str, folder: Path = Path(), *, numbered: bool = True) -> Any:
    """`origin` names the text in messages, and relative paths in it start at `folder`."""
    builder = _Builder(origin, folder, numbered)
    depth = 0
    for character in text:  # the parser's time grows with the square of the depth
        depth = max(depth + (character in "[{") - (character in "]}"), 0)
        if depth > 10 * MAX_DEPTH:
            raise _too_deep(origin)
    try:
        with warnings.catch_warnings(action="ignore"):
            # Word processors and web pages put no-break spaces where people typed spaces.
            root = builder.yaml.compose(text.replace("\xa0", " "))
    except RecursionError:
        raise _too_deep(origin) from None
    except (YAMLError, ValueError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"this is not valid YAML: {getattr(error, 'problem', None) or str(error).splitlines()[0]}",
            "Check the brackets, quotes and colons here and just above, and indent with spaces, not tabs.",
            place=builder.place(mark) if mark else origin,
        ) from None
    return None if root is None else builder.build(root, 0)


def _too_deep(place: str) -> InputError:
    return InputError(
        f"values are nested more than {MAX_DEPTH} deep, or contain themselves", "Flatten them.", place=place
    )


def _require_within_limits(count: int, depth: int, place: str) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"with its aliases expanded this holds more than {MAX_VALUES} values",
            "Remove the nested aliases, and put long tables into files of their own.",
            place=place,
        )
    if depth > MAX_DEPTH:
        raise _too_deep(place)


class _Builder:
    def __init__(self, origin: str, folder: Path, numbered: bool) -> None:
        self.yaml = YAML(typ="safe", pure=True)
        self.origin, self.folder, self.numbered = origin, folder, numbered
        self.count = 0

    def place(self, mark: Any) -> str:
        return f"{self.origin}:{mark.line + 1}" if self.numbered else self.origin

    def build(self, node: Node, depth: int) -> Any:
        place = self.place(node.start_mark)
        self.count += 1
        _require_within_limits(self.count, depth, place)
        kind = str(node.tag).removeprefix(_TAG)
        if kind not in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp", "value"):
            raise InputError(f"the tag {shown(kind)} is not allowed", "Write plain values.", place=place)
        if isinstance(node, ScalarNode):
            return self.scalar(node, kind, place)
        if isinstance(node, MappingNode):
            return self.mapping(node, depth)
        entries = Seq(self.build(child, depth + 1) for child in node.value)
        entries.places = {index: self.place(child.start_mark) for index, child in enumerate(node.value)}
        return entries

    def scalar(self, node: ScalarNode, kind: str, place: str) -> Any:
        if kind in ("str", "timestamp", "value"):
            text = Text(node.value)
            text.folder = self.folder
            return text
        try:
            return self.yaml.constructor.construct_object(node)
        except (YAMLError, ValueError, KeyError, IndexError):
            raise InputError(f"{shown(node.value)} is not a valid {kind}", "Correct it.", place=place) from None

    def mapping(self, node: MappingNode, depth: int) -> Map:
        built, inherited = Map(), []
        for key, value in node.value:
            place = self.place(key.start_mark)
            if not isinstance(key, ScalarNode):
                raise InputError("a key must be a plain name", "Remove the extra brackets.", place=place)
            if key.value in built:
                raise InputError(
                    f"the key {shown(key.value)} is given twice, first at {built.places[key.value]}",
                    "Keep one of them.",
                    place=place,
                )
            content = self.build(value, depth + 1)
            if key.tag != f"{_TAG}merge":
                built[key.value], built.places[key.value] = content, place
                continue
            inherited += content if isinstance(content, list) else [content]
            if not all(isinstance(parent, Map) for parent in inherited):
                raise InputError("`<<` needs a mapping", "Give the alias of one.", place=place)
        for parent in inherited:
            for name in [name for name in parent if name not in built]:
                built[name], built.places[name] = parent[name], parent.places[name]
        return built


def as_document(value: Any, place: str = "") -> Any:
    """A copy of Python data in the form that `parse_yaml` gives, within the same limits."""
    count = 0

    def copy(item: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        _require_within_limits(count, depth, place)
        if isinstance(item, np.ndarray | np.generic):
            item = item.tolist()
        if isinstance(item, Settings) or not isinstance(item, Mapping | list | tuple):
            return item
        result: Map | Seq
        if isinstance(item, Mapping):
            result = Map((str(key), copy(child, depth + 1)) for key, child in item.items())
        else:
            result = Seq(copy(child, depth + 1) for child in item)
        keys = list(result) if isinstance(result, Map) else range(len(result))
        result.places = {**dict.fromkeys(keys, place), **getattr(item, "places", {})}
        return result

    return copy(value, 0)


def dump_yaml(value: Any) -> str:
    """Block style, with the innermost mappings and lists each on one line."""

    def styled(item: Any, top: bool = False) -> Any:
        if not isinstance(item, Mapping | list | tuple):
            return str(item) if isinstance(item, str) else item
        children = list(item.values() if isinstance(item, Mapping) else item)
        node: Any
        if isinstance(item, Mapping):
            node = CommentedMap((str(key), styled(child)) for key, child in item.items())
            flat = not any(isinstance(child, Mapping) for child in children) and len(str(item)) < 140
        else:
            node = CommentedSeq(map(styled, item))
            flat = not any(isinstance(child, Mapping | list | tuple) for child in children)
        if flat and not top:
            node.fa.set_flow_style()
        return node

    yaml = YAML()
    yaml.width = 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    text = io.StringIO()
    yaml.dump(styled(value, top=True), text)
    return text.getvalue()
