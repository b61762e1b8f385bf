"""What a stored result was made from, by which a repeated run is told from the run of another input."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import SCENE
from twin.core.cache import fingerprint
from twin.io.writers.ownership import head
from twin.measurement.attributes import FILE_HASHES, INPUT_HASHES, VIEW_HASHES
from twin.measurement.bands import by_band
from twin.measurement.tree import children, group

Attributes = Mapping[Any, Any]

JCAMP_ORIGIN = "fts-twin"


def inputs_of(attributes: Attributes) -> dict[Path, str]:
    """The SHA-256 of each input file, from a result's `attributes`. The scenario or the scene comes first."""
    return {Path(file): digest for file, digest in INPUT_HASHES.of(attributes).items()}


def view_hashes(tree: xr.DataTree) -> dict[str, str]:
    """The attribute that tells which of a file's measurements `tree` holds. A simulation has none.

    It has a hash of each view's samples. Of a cube, which may stay on disk, nine pixels are taken.
    """
    if "raw" not in tree.children or "scenario" in tree.attrs:
        return {}
    found, tree = {}, next(iter(by_band(tree).values()), tree)
    for name, view in {SCENE: group(tree, "raw"), **children(tree, "views")}.items():
        if "signal" not in view:
            continue
        signal = view["signal"].variable
        few = {dim: [n // 4, n // 2, 3 * n // 4] for dim, n in signal.sizes.items() if dim in ("y", "x")}
        with np.errstate(over="ignore"):
            found[name] = fingerprint(signal.isel(few).values.real.astype(np.float32).ravel())[:16]
    return VIEW_HASHES.holding(found)


def _changed_views(earlier: Attributes, now: Attributes) -> list[str]:
    old, new = (VIEW_HASHES.of(each) for each in (earlier, now))
    return [name for name in old if new.get(name, old[name]) != old[name]]


def is_repeat(earlier: Attributes, now: Attributes) -> bool:
    """Whether the results with the attributes `earlier` and `now` come from one input, whatever the settings.

    A scenario stays the same one when it is edited. A measured file with other content is another measurement, and
    so are other samples of the same file, and other samples in one of the views.
    """
    if _changed_views(earlier, now):
        return False
    if "origin" in earlier and "origin" in now:
        return bool(earlier["origin"] == now["origin"])
    if any((key in earlier) != (key in now) for key in ("scenario", "warnings")):
        return False  # only a simulation has the first, and only a study lacks the second
    first = [next(iter(inputs_of(each).items()), None) for each in (earlier, now)]
    if first[0] is None or first[1] is None:
        return first[0] == first[1]
    (path, digest), (new_path, new_digest) = first[0], first[1]
    is_same_file = path == new_path or (path.name == new_path.name and not path.exists())
    return digest == new_digest or ("scenario" in now and is_same_file)


def described(earlier: Attributes, now: Attributes) -> str:
    """The input of the result with the attributes `earlier`, in words that tell it from that of `now`."""
    path = next(iter(inputs_of(earlier)), None)
    if path is None:
        return str(earlier.get("origin", "another input")).partition(":")[0]
    if path != next(iter(inputs_of(now)), None):
        return str(path)
    if inputs_of(earlier)[path] != inputs_of(now)[path]:
        return f"an earlier content of {path}"
    changed = _changed_views(earlier, now)
    return f"{path} with another {changed[0]}" if changed and SCENE not in changed else f"other samples of {path}"


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def export_source(place: Path, attributes: Attributes) -> tuple[str, str]:
    """What an exported file records of its result: a hash of its folder `place`, and one of its spectra."""
    spectra = {name: sha for name, sha in FILE_HASHES.of(attributes).items() if name.endswith(".csv")}
    known_by = spectra or attributes.get("spectra", {})  # a result without CSV files has a hash of its own
    return _short_hash(str(place.resolve())), _short_hash(json.dumps(known_by, sort_keys=True))


def is_export(path: Path) -> bool:
    """Whether `path` is a JCAMP-DX file that says it is ours."""
    return f"\n##ORIGIN={JCAMP_ORIGIN} ".encode() in head(path, 4096)


def exports_in(folder: Path) -> dict[str, tuple[str, str]]:
    """Our JCAMP-DX files in `folder`, each with its `export_source`, which is empty where it records none."""
    found = {}
    for path in filter(is_export, sorted(folder.glob("*.jdx"))):
        source = re.search(r"\n##\$TWIN RESULT=(\w+) (\w+)", head(path, 4096).decode("latin-1"))
        found[path.name] = (source[1], source[2]) if source else ("", "")
    return found
