"""The lattice of pixels on which a large cube is scored and drawn, and what a result says of it."""

from typing import Any

import xarray as xr

from twin.core.tiles import Tile, is_image
from twin.measurement.attributes import CAVEATS, CUBE_SAMPLE
from twin.measurement.bands import by_band, joined
from twin.measurement.tree import groups_of
from twin.report.overview_figures import OVERVIEW
from twin.studies.cubes.accumulate import SAMPLE
from twin.studies.cubes.tiling import inputs_of

_OPENING = "The cube was worked in tiles."


def with_sample(attributes: dict[str, Any], sample: Tile, exact: list[str], *, has_repeats: bool) -> dict[str, Any]:
    """A result's attributes. `exact` names the metrics that are of all pixels nevertheless, and `has_repeats` says
    whether the metrics could make all the further runs that they make in memory."""
    pixels = sample.image[0] * sample.image[1]
    caveats = [text for text in CAVEATS.of(attributes) if _OPENING not in text]
    if sample.size < pixels:
        caveats.append(
            f"{_OPENING} All {pixels:,} pixels went into {''.join(f'{name}, ' for name in exact)}the map of the "
            "whole image and any CSV file. Any other metric, predicted value and figure, and the split of an error "
            f"from its noise, rests on a lattice of {sample.size:,} pixels, {sample.y.step} apart, and misses what "
            "lies between them."
        )
    if not has_repeats:
        caveats.append(
            f"{_OPENING} No further runs were made, so a metric that needs them is left out. The noise is the "
            "predicted one, and any that has no prediction, such as a scan's jitter, counts as systematic. For those "
            "figures, run fewer rows or frames without --chunked."
        )
    lattice = {dim: [own.start, own.stop, own.step] for dim, own in (("y", sample.y), ("x", sample.x))}
    described = {
        "pixels": sample.size,
        "of": pixels,
        "image": list(sample.image),
        **lattice,
        "metrics_of_all_pixels": exact,
    }
    return attributes | {**CAVEATS.holding(caveats), **CUBE_SAMPLE.holding(described)}


def sampled(result: xr.DataTree) -> xr.DataTree:
    """What the report shows: the stored values of the sample, and the maps of all pixels."""
    if bands := by_band(result):
        return joined({band: sampled(own) for band, own in bands.items()}, result.attrs)
    lattice, sizes = CUBE_SAMPLE.of(result), result["raw"].sizes
    rows, columns = lattice.get("image") or (sizes["y"], sizes["x"])
    groups = groups_of(result)
    for path, data in groups.items():
        if "spectrum" in data and not path.startswith(("/truth", "/metrics")):
            maps = [name for name, each in data.data_vars.items() if _is_map(str(name), each)]
            groups[path] = data.assign({name: _uncut(data[name]) for name in maps})
        elif path.endswith("/spectral_error"):
            own = [str(name) for name in data if str(name).startswith(SAMPLE)]
            groups[path] = data.assign({name.removeprefix(SAMPLE): data[name] for name in own})
    return inputs_of(groups, Tile((rows, columns), range(*lattice["y"]), range(*lattice["x"])))


def _is_map(name: str, variable: xr.DataArray) -> bool:
    """The overview, or an image that a raw step has made."""
    return name == OVERVIEW or (is_image(variable.dims) and variable.ndim == 2 and "finding" in variable.attrs)


def _uncut(image: xr.DataArray) -> xr.Variable:
    return xr.Variable(("row", "column")[: image.ndim], image.values, image.attrs)
