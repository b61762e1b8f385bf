"""The whole image of a cube that was worked in tiles, and the pixels on which the rest of the report rests."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.core import Array
from twin.report.canvas import Picture, colour, in_report, label, legend, panels, picture
from twin.report.cube_figures import cubes_of, map_shape, show_map
from twin.report.summary import pipeline_spectra

OVERVIEW = "band_mean"
MOST_SIDE = 1024  # pixels that are drawn


@in_report(9)
def overview_figure(tree: xr.DataTree) -> Iterator[Picture]:
    for name, spectra in pipeline_spectra(tree).items():
        if OVERVIEW not in spectra or spectra[OVERVIEW].size == spectra.sizes["y"] * spectra.sizes.get("x", 1):
            continue
        if (whole := spectra[OVERVIEW]).ndim == 1:
            yield _slit(whole, spectra["y"].values, name)
            continue
        rows, columns = whole.shape
        down, across = (-(-size // MOST_SIDE) for size in whole.shape)
        shown = whole.coarsen(row=down, column=across, boundary="pad").reduce(np.mean)
        shape = map_shape(rows, columns)
        grid = panels((min(3.6 * shape, 4) + 0.9, 2.1), (1, 1))[1]
        row = grid[0]
        for axes, title in zip(row, (label("Mean over the band", whole.attrs["units"]), "The lattice"), strict=True):
            show_map(axes, shown.values, title)
            axes.images[0].set_extent((-0.5, across * shown.shape[1] - 0.5, down * shown.shape[0] - 0.5, -0.5))
            axes.set_aspect(shape * columns / rows)
        row[1].scatter(*np.meshgrid(spectra["x"], spectra["y"]), s=3, c="white", edgecolors="black", linewidths=0.2)
        caption = "The spectra, here and in the other figures, are of the lattice alone. Missing pixels are green."
        cube = cubes_of(tree, least_side=1)[name]
        brightest = np.nansum(cube.values, axis=-1).argmax()
        yield cube.picture(grid, [brightest], f"The whole image: {name}", caption)


def _slit(whole: xr.DataArray, lattice: Array, name: str) -> Picture:
    figure, ((axes,),) = panels((2.2,))
    axes.plot(whole.values, color=colour(0), label="all rows")
    axes.plot(lattice, whole.values[lattice], "o", color=colour(1), markersize=3, label="the lattice")
    axes.set(xlabel="Row", ylabel=label("Mean over the band", whole.attrs["units"]))
    legend(axes)
    return picture(figure, f"The whole slit: {name}", "The other figures show the rows of the lattice alone.")
