"""The lattice of pixels on which a large cube is scored and drawn, and what a result says of it."""

from typing import Any

import xarray as xr

from twin.core.tiles import Tile
from twin.measurement.attributes import CAVEATS, CUBE_SAMPLE
from twin.measurement.bands import by_band, joined
from twin.report.overview_figures import OVERVIEW
from twin.studies.cubes.accumulate import SAMPLE
from twin.studies.cubes.tile_sources import loaded
from twin.studies.cubes.tiling import cut

_OPENING = "The cube was worked in tiles."


def with_sample(attributes: dict[str, Any], sample: Tile, exact: list[str]) -> dict[str, Any]:
    """A result's attributes. `exact` names the metrics that are of all pixels nevertheless."""
    pixels = sample.image[0] * sample.image[1]
    caveats = [text for text in CAVEATS.of(attributes) if _OPENING not in text]
    if sample.size < pixels:
        caveats.append(
            f"{_OPENING} All {pixels:,} pixels went into {''.join(f'{name}, ' for name in exact)}the CSV and the "
            "map of the whole image. Any other metric, predicted value and figure, and the split of an error from its "
            f"noise, rests on a lattice of {sample.size:,} pixels, {sample.y.step} apart, and misses what lies "
            "between them."
        )
    lattice = {dim: [own.start, own.stop, own.step] for dim, own in (("y", sample.y), ("x", sample.x))}
    described = {"pixels": sample.size, "of": pixels, **lattice, "metrics_of_all_pixels": exact}
    return attributes | {**CAVEATS.holding(caveats), **CUBE_SAMPLE.holding(described)}


def sampled(result: xr.DataTree) -> xr.DataTree:
    """What the report shows: the stored values of the sample, and one map of all pixels."""
    if bands := by_band(result):
        return joined({band: sampled(own) for band, own in bands.items()}, result.attrs)
    lattice, sizes = CUBE_SAMPLE.of(result), result["raw"].sizes
    groups = cut(result, Tile((sizes["y"], sizes["x"]), range(*lattice["y"]), range(*lattice["x"])))
    for path, data in groups.items():
        if OVERVIEW in data:
            whole = result[path][OVERVIEW]
            groups[path] = data.assign({OVERVIEW: (("row", "column"), whole.values, whole.attrs)})
        elif path.endswith("/spectral_error"):
            own = [str(name) for name in data if str(name).startswith(SAMPLE)]
            groups[path] = data.assign({name.removeprefix(SAMPLE): data[name] for name in own})
    return loaded(groups)
