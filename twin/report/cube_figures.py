"""Maps of a cube."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from twin.core import Array
from twin.measurement.display import Display
from twin.report.canvas import (
    WAVENUMBER_LABEL,
    Picture,
    colour,
    draw,
    label,
    legend,
    panels,
    picture,
    plain_number,
    pretty,
)
from twin.report.figures import in_report
from twin.report.quantities import position_text
from twin.report.spectrum_figures import quantity_label
from twin.report.summary import pipeline_spectra
from twin.report.zoom.description import Pixels
from twin.report.zoom.embedding import data_limit

LEAST_SIDE = 2  # pixels
FLATTEST = 0.6  # height over width of a map
LEAST_RANGE = 4e-5  # of a map's values, that its colours span: the labels have six digits
VALUE_BYTES = 4  # that a noisy value takes in the page, at most
SHARE = 0.5  # of the page's room, for the spectra of all its cubes


def map_shape(rows: int, columns: int) -> float:
    """The height over the width of a map. That of a long scan is stretched, so that it can be seen."""
    return max(rows / columns, FLATTEST)


def show_map(axes: Axes, values: Array, title: str, colours: str = "inferno") -> None:
    """Draw `values` as an image, with a colour bar below it. Missing pixels are green."""
    low, high = np.nanpercentile(values, [0.2, 99.8]) if np.isfinite(values).any() else (0, 1)
    size = max(abs(low), abs(high))
    margin = max(LEAST_RANGE * size - (high - low), 0) / 2
    low, high = low - margin, high + margin
    image = axes.imshow(
        values, colormaps[colours].with_extremes(bad="#2ca05a"), vmin=low, vmax=high, interpolation="none"
    )
    axes.set_title(title, loc="left")
    axes.grid(visible=False)
    bar = axes.inset_axes((0, -0.22, 1, 0.05))
    # Each label is whole: a common factor would have no room below the bar.
    is_narrow = 0 < high - low < 0.05 * size  # then the labels are long, and two have room
    ticks = [low + share * (high - low) for share in (0.25, 0.75)] if is_narrow else MaxNLocator(4)
    axes.figure.colorbar(image, bar, orientation="horizontal", ticks=ticks, format=FuncFormatter(plain_number))
    bar.spines["outline"].set_linewidth(0)
    axes.set_anchor("N")


def _feature(cube: Array, width: int) -> tuple[int, Array]:
    """The channel at which the pixels differ most from their own smooth spectra, and that difference."""
    from scipy.ndimage import uniform_filter1d

    filled = np.nan_to_num(cube)
    basis = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, cube.shape[-1]), 2))[0]
    rest = uniform_filter1d(filled - filled @ basis @ basis.T, width, mode="nearest")
    present = np.isfinite(cube).any(axis=-1)
    channel = int(rest[present].var(axis=0).argmax()) if present.any() else 0
    return channel, np.where(present, rest[..., channel], np.nan)


def _lattice(shape: tuple[int, ...], room: float) -> int:
    """The least distance between the pixels whose spectra fit into `room` bytes. 0 if not even one does."""
    rows, columns, channels = shape
    for step in range(1, max(rows, columns) + 1):
        if math.ceil(rows / step) * math.ceil(columns / step) * channels * VALUE_BYTES <= room:
            return step
    return 0


@dataclass(frozen=True, eq=False)
class Cube:
    """A pipeline's first cube, as the `display` shows it. `columns` and `rows` are the numbers of its pixels."""

    wavenumber: Array
    values: Array
    units: str
    quantity: str
    columns: Array
    rows: Array
    room: float
    """The bytes that its spectra may take in the page."""

    @classmethod
    def of(cls, spectra: xr.Dataset, display: Display, room: float) -> "Cube":
        spectra = spectra.isel(channel=0, scan=0, time=0, missing_dims="ignore")
        spectra = spectra.isel(wavenumber=slice(int(np.isnan(display.x(spectra["wavenumber"].values[0]))), None))
        wanted = ("transmittance", *["brightness_temperature"] * (display.spectrum is None), "spectrum")
        variable, wavenumber = next(each for each in wanted if each in spectra), spectra["wavenumber"].values
        values, units = display.y(wavenumber, spectra[variable].values, spectra[variable].attrs["units"])
        quantity = quantity_label(variable, units, display)
        return cls(wavenumber, values, units, quantity, spectra["x"].values, spectra["y"].values, room)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Of its maps. The pixels of a large cube's sample lie several apart."""
        x, y = self.columns, self.rows
        across, down = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
        return x[0] - across, x[-1] + across, y[-1] + down, y[0] - down

    def picture(self, axes: Any, places: Iterable[Any], title: str, caption: str) -> Picture:
        """The maps in the first row of `axes`, over the spectra of the pixels with the flat indexes `places`.

        A click on a map adds that pixel's spectrum.
        """
        figure = axes[0, 0].figure
        for unused in axes[1]:
            unused.remove()
        below = figure.add_subplot(axes[0, 0].get_gridspec()[1, :])
        for index, place in enumerate(dict.fromkeys(places)):
            row, column = np.unravel_index(place, self.values.shape[:2])
            x, y, style = int(self.columns[column]), int(self.rows[row]), {"color": colour(index)}
            axes[0, 0].plot(x, y, "o", markeredgecolor="white", **style)
            draw(below, self.wavenumber, self.values[row, column], linewidth=0.8, label=f"x {x}, y {y}", **style)
        below.set(xlabel=WAVENUMBER_LABEL, ylabel=self.quantity)
        legend(below)
        pixels, held = None, "no further spectra"
        if step := _lattice(self.values.shape, self.room):
            pixels = Pixels(below, self.columns[::step], self.rows[::step], self.values[::step, ::step])
            held = f"the spectra of one in {step} of these rows and columns"
        if step != 1:
            caption += f" To keep its size, the page holds {held}. `TWIN_REPORT_MB` raises its limit."
        return picture(figure, title, caption, pixels=pixels)


def cubes_of(tree: xr.DataTree, least_side: int = LEAST_SIDE) -> dict[str, Cube]:
    """By pipeline, the cubes that have at least `least_side` pixels each way."""
    found = {
        name: spectra
        for name, spectra in pipeline_spectra(tree).items()
        if min(spectra["spectrum"].sizes.get(dim, 0) for dim in ("y", "x")) >= least_side
    }
    return {name: Cube.of(each, Display.of(tree), SHARE * data_limit() / len(found)) for name, each in found.items()}


@in_report(10)
def cube_figure(tree: xr.DataTree) -> Iterator[Picture]:
    for name, cube in cubes_of(tree).items():
        values, wavenumber = cube.values, cube.wavenumber
        if not (count := np.isfinite(values).sum(axis=-1)).any():
            continue
        mean = np.nansum(values, axis=-1) / np.where(count, count, np.nan)
        element = 1 / (tree[name].attrs["max_opd"] * (wavenumber[1] - wavenumber[0]))
        channel, feature = _feature(values, max(round(element), 1))
        shape = map_shape(*mean.shape)
        axes = panels((min(2.5 * shape, 3) + 0.7, 2.1), (1, 1, 1))[1]
        show_map(axes[0, 0], mean, label("Mean over the band", cube.units))
        show_map(axes[0, 1], values[..., channel], pretty(f"At {position_text(Display.of(tree), wavenumber[channel])}"))
        show_map(axes[0, 2], feature, "There, less the continuum", "cividis")
        for each in axes[0]:
            each.images[0].set_extent(cube.extent)
            each.set_aspect(shape * mean.shape[1] / mean.shape[0])
            each.locator_params(integer=True)
        places = (np.nanargmax(mean), np.nanargmin(mean), np.nanargmax(np.abs(feature - np.nanmedian(feature))))
        caption = "Below are the spectra of the marked pixels. The channel shown is where the pixels differ most."
        caption += " Missing pixels are green." * bool((count == 0).any())
        yield cube.picture(axes, places, f"Maps: {name}", caption)
