"""Several bands behind one interferometer. Each is worked on as a plain tree, and one tree stores them all.

The band's name follows that of the thing: `raw/lw`, `views/hot/lw`, `default/lw`, `metrics/default/lw/snr`.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import xarray as xr

from twin.core import InputError, warn
from twin.core.notices import withheld
from twin.measurement.attributes import BANDS, CAVEATS, CITATIONS, CUBE_SAMPLE, INPUT_HASHES, REQUIREMENTS, WARNINGS
from twin.measurement.tree import groups_of

T = TypeVar("T")
R = TypeVar("R")

_BY_NAME = ("views", "calibration", "metrics", "steps")  # their first level names a view or a pipeline
_DESCRIPTIONS = ("scenario", "instrument")
_OWN = (*_DESCRIPTIONS, CUBE_SAMPLE.name)


def band_names(tree: xr.DataTree) -> list[str]:
    """The bands of a measurement or a result. It is empty for an instrument without `bands`."""
    return list(BANDS.of(tree))


def in_band(pipeline: str, band: str) -> str:
    """The name of one band's result of a pipeline."""
    return f"{pipeline}/{band}"


def file_stem(pipeline: str) -> str:
    """The start of the file names of a `pipeline`, which may be PIPELINE/BAND."""
    return pipeline.replace("/", ".")


def _split_path(path: str) -> tuple[list[str], list[str]]:
    """The parts of a group's path before the band's place, and from there on."""
    parts = path.strip("/").split("/")
    depth = 2 if parts[0] in _BY_NAME else 1
    return parts[:depth], parts[depth:]


def band_path(path: str, band: str) -> str:
    """Where the group at this `path` of a plain tree lies for that `band` in the tree of all."""
    head, tail = _split_path(path)
    return "/".join(["", *head, band, *tail])


def joined(trees: Mapping[str, xr.DataTree], whole: Mapping[Any, Any]) -> xr.DataTree:
    """One tree of the plain `trees` of all bands.

    Parameters
    ----------
    trees
        The measurement or the result of each band, by the band's name.
    whole
        Attributes of the whole instrument. Its `scenario`, its `instrument` and its warnings are taken.
    """
    groups = {}
    for band, tree in trees.items():
        for path, data in groups_of(tree).items():
            if path != "/" and (data.variables or data.attrs):
                groups[band_path(path, band)] = data
    attrs: dict[Any, Any] = dict(next(iter(trees.values())).attrs)
    attrs |= {key: whole[key] for key in _DESCRIPTIONS if key in whole}
    own = {band: {key: tree.attrs[key] for key in _OWN if key in tree.attrs} for band, tree in trees.items()}
    said = labelled({band: WARNINGS.of(tree) for band, tree in trees.items()})
    attrs |= BANDS.holding(own) | WARNINGS.holding(list(dict.fromkeys([*WARNINGS.of(whole), *said])))
    attrs |= CAVEATS.holding(labelled({band: CAVEATS.of(tree) for band, tree in trees.items()}))
    attrs |= CITATIONS.holding(list(dict.fromkeys(paper for tree in trees.values() for paper in CITATIONS.of(tree))))
    attrs |= INPUT_HASHES.holding({file: sha for tree in trees.values() for file, sha in INPUT_HASHES.of(tree).items()})
    if REQUIREMENTS.name in attrs:
        judged = ((band, each) for band, tree in trees.items() for each in REQUIREMENTS.of(tree))
        attrs |= REQUIREMENTS.holding([each | {"pipeline": in_band(each["pipeline"], band)} for band, each in judged])
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def by_band(tree: xr.DataTree) -> dict[str, xr.DataTree]:
    """Split a measurement or a result with several bands into one plain tree for each band.

    Parameters
    ----------
    tree : xarray.DataTree
        A measurement, or the `tree` of a result.

    Returns
    -------
    dict of xarray.DataTree
        Each band's tree by the band's name, with all warnings and with the band's own requirements. The dictionary is
        empty for an instrument without `bands`.

    Examples
    --------
    >>> bands = {"low": {"band": ["800 cm^-1", "1500 cm^-1"]}, "high": {"band": ["2000 cm^-1", "3000 cm^-1"]}}
    >>> instrument = {"type": "michelson", "max_opd": "0.1 cm", "opd_step": "1 um", "bands": bands}
    >>> measurement = twin.simulate({"instrument": instrument, "source": [{"blackbody": {"temperature": "900 K"}}]})
    >>> list(twin.by_band(measurement))
    ['low', 'high']
    """
    trees, shared = {}, {key: value for key, value in tree.attrs.items() if key != BANDS.name}
    parts = [(*_split_path(path), data) for path, data in groups_of(tree).items()] if BANDS.of(tree) else []
    for band, own in BANDS.of(tree).items():
        attrs: dict[Any, Any] = shared | own
        if CUBE_SAMPLE.name not in shared:  # it belongs to a result, and not to the measurement in it
            attrs.pop(CUBE_SAMPLE.name, None)
        if REQUIREMENTS.name in attrs:
            judged = ((each, *each["pipeline"].split("/")) for each in REQUIREMENTS.of(tree))
            attrs |= REQUIREMENTS.holding([each | {"pipeline": name} for each, name, of in judged if of == band])
        groups = {"/": xr.Dataset(attrs=attrs)}
        groups |= {"/".join([*head, *tail[1:]]): data for head, tail, data in parts if tail[:1] == [band]}
        trees[band] = xr.DataTree.from_dict(groups)
    return trees


def labelled(texts: Mapping[str, list[str]]) -> list[str]:
    """Each of the bands' `texts` once. One that does not hold for all bands starts with the names of its own."""
    found = []
    for text in dict.fromkeys(text for own in texts.values() for text in own):
        bands = [band for band, own in texts.items() if text in own]
        found.append(text if len(bands) == len(texts) else f"Band{'s' * (len(bands) > 1)} {', '.join(bands)}: {text}")
    return found


def for_each_band(parts: Mapping[str, T], work: Callable[[T], R]) -> dict[str, R]:
    """What `work` makes of each band's part. Errors and warnings name their band."""
    results, said = {}, {}
    for band, part in parts.items():
        try:
            with withheld() as said[band]:
                results[band] = work(part)
        except InputError as error:
            error.cause = f"in the band {band}, {error.cause}"
            raise
    for text in labelled(said):
        warn(text)
    return results


def require_one_band(tree: xr.DataTree, work: str) -> None:
    """Raise if `tree` has several bands, since this `work` takes only one."""
    if names := band_names(tree):
        raise InputError(
            f"{work} takes one band, and this measurement has {', '.join(names)}",
            f"Choose one with --set instrument.band_name={names[0]} when you simulate or read it. In Python, "
            f"twin.by_band(measurement)['{names[0]}'] gives it.",
        )
