"""How an image is cut up, and all that can be refused before the work starts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from twin.core import SCENE, InputError, blame, muted, require_memory, shown
from twin.core.errors import Key
from twin.core.memory import available_bytes, format_bytes
from twin.core.parallel import thread_count
from twin.core.tiles import Frames, Tile, is_image, working_on
from twin.measurement.bands import for_each_band
from twin.measurement.tree import group, groups_of
from twin.models import Session
from twin.models.hardware import Hardware
from twin.pipeline import Layout, Step
from twin.pipeline.runner import outlined, plan
from twin.scenario.bands import check_one_interferometer
from twin.scenario.checking import (
    SIGNAL_COPIES,
    blank_measurement,
    check_design,
    describe_bands,
    describe_layouts,
    hardware_of,
    result_bytes,
)
from twin.scenario.schema import Scenario

# Fixed, so that neither the store nor the metrics depend on the machine.
TILE_BYTES = 1.5e8
SAMPLE_BYTES = 2.5e8
SAMPLE_PIXELS = (16, 4096)
SAMPLE_ROWS = 2  # the fewest of a slit
WIDEST = 2048  # columns of a tile that is made from frames: its rows share much of the work
MOST_CHUNKS = 32  # for the rows of a frame
RECORD_BYTES = 16  # that a simulation keeps for each record of the whole view
THREAD_BYTES = 1e8  # of the blocks on their way through the effects or the steps
IMAGE_BYTES = 600  # for each pixel of the maps that stay in memory: its rays, its gain, its share of the scene

Groups = dict[str, xr.Dataset]
"""By path."""

Keys = Callable[[str], tuple[Key, ...]]


def is_view(path: str) -> bool:
    return path == "/raw" or path.startswith("/views/")


def is_copied(path: str) -> bool:
    """Whether the group at this `path` goes into the store part by part: a view, or a vendor's spectra."""
    return is_view(path) or path == "/vendor"


def is_stack(raw: xr.Dataset, image: tuple[int, int]) -> bool:
    """Whether the raw data are frames from which the raw steps make the image, so that no part of them is a tile."""
    return "frame" in raw["signal"].dims or raw.sizes.get("y") != image[0]


def cut(tree: xr.DataTree | Groups, tile: Tile) -> Groups:
    """The tile's part of each group, by path. Nothing is read yet. What lies on other pixels stays whole."""
    groups = groups_of(tree) if isinstance(tree, xr.DataTree) else tree
    stack, slit = is_stack(groups["/raw"], tile.image), "x" not in groups["/raw"].dims

    def stays(path: str) -> bool:
        return tile.is_all or (stack if is_view(path) else (stack or slit) and path.startswith("/calibration/"))

    return {
        path: data if stays(path) else data.isel(tile.region, missing_dims="ignore") for path, data in groups.items()
    }


def loaded(groups: Groups) -> xr.DataTree:
    return xr.DataTree.from_dict({path: data.compute() for path, data in groups.items()})


def inputs_of(groups: Groups, tile: Tile) -> xr.DataTree:
    """The tile's part of a measurement, in memory. A stack of frames stays whole, and on disk."""
    stack = is_stack(groups["/raw"], tile.image)
    return xr.DataTree.from_dict(
        {path: data if stack and is_view(path) else data.compute() for path, data in cut(groups, tile).items()}
    )


def image_of(measurement: xr.DataTree, pipelines: Mapping[str, Sequence[Step]], keys: Keys) -> tuple[int, int]:
    """The rows and columns of the interferograms that the raw steps give. Frames that they join make one pixel."""
    raw, images = group(measurement, "raw"), set()
    if "y" not in raw["signal"].dims or raw["signal"].ndim < 3:
        raise InputError("only images and series of frames are worked in chunks", "Leave --chunked out.")
    for name, steps in pipelines.items():
        with blame(*keys(name)):
            _require_tiled(steps)
            sizes = outlined(measurement, steps)[SCENE]["signal"].sizes
        images.add((sizes.get("y", 1), sizes.get("x", 1)))
    if len(images) > 1:
        raise InputError("the pipelines make images of different sizes from the frames", "Run them one by one.")
    image = images.pop()
    for node in () if is_stack(raw, image) else measurement.subtree:
        size = node.sizes.get("y", 0), node.sizes.get("x", 0 if "x" in raw.dims else 1)
        if size != image and (node.path.startswith("/views/") or ("x" in raw.dims and any(size))):
            raise InputError(
                f"`{node.path[1:]}` is not an image of {image[0]} × {image[1]} pixels, as the scene is",
                "Give data from the same detector array.",
            )
    return image


@dataclass(frozen=True)
class Tiling:
    tiles: list[Tile]
    parts: Sequence[Tile | Frames]
    """In which the views are written: the tiles, or else some frames at a time."""
    sample: Tile
    """The pixels that are scored and drawn."""
    is_apart: bool
    """Whether the sample can be processed as an image of its own. If not, it is scored from the whole result."""
    threads: int
    memory: float
    disk: float
    layouts: dict[str, Layout]
    """Each pipeline's layout for one pixel."""

    @classmethod
    def of(
        cls,
        image: tuple[int, int],
        pixel: xr.DataTree,
        pipelines: Mapping[str, Sequence[Step]],
        keys: Keys,
        tile_pixels: int | None = None,
        *,
        stack: bool = False,
    ) -> Self:
        """`pixel` is the measurement of one pixel, or else holds all of a `stack` of frames."""
        if tile_pixels is not None and (type(tile_pixels) is not int or tile_pixels < 1):
            raise InputError(f"{shown(tile_pixels)} is not a pixel count", "Give 1 or more.", keys=("tile_pixels",))
        layouts, pixels = {}, math.prod(image)
        views = {path: data for path, data in groups_of(pixel).items() if is_view(path)}
        recorded = sum(view["signal"].size for view in views.values()) * (1 if stack else pixels)
        values, estimating = 0 if stack else recorded // pixels, 0.0
        for name, steps in pipelines.items():
            with blame(*keys(name)), working_on(Tile.lattice(image, 1), []):
                _require_tiled(steps)
                layouts[name] = plan(pixel, steps)
                if stack:
                    values = max(values, sum(view["signal"].size for view in outlined(pixel, steps).values()))
            estimating = max([estimating, *(step.bytes_beside_tile(views["/raw"]) for step in steps)])
        each, maps = SIGNAL_COPIES * 8.0 * values + result_bytes(layouts), IMAGE_BYTES * pixels
        require_memory(maps, "the maps of this image", "Use fewer pixels.")
        tiles = Tile.covering(image, tile_pixels or max(int(TILE_BYTES / each), 1), WIDEST if stack else None)
        least = SAMPLE_PIXELS[0] if "x" in views["/raw"].dims else SAMPLE_ROWS
        sample = Tile.lattice(image, min(max(int(SAMPLE_BYTES / each), least), SAMPLE_PIXELS[1]))
        task = max(each * tiles[0].size, estimating) if stack else each * tiles[0].size + estimating
        scoring = each * sample.size + estimating
        parts: Sequence[Tile | Frames] = tiles
        is_apart = sample.is_all or all("y" in layout.dims for layout in layouts.values())
        if stack:
            parts = _frames(views, tiles[0])
            task = max(task, SIGNAL_COPIES * 8.0 * parts[0].records(1).size)
            if is_apart := (whole := SIGNAL_COPIES * 8.0 * recorded + each * pixels) <= SAMPLE_BYTES:
                sample, scoring = Tile.lattice(image, pixels), whole
        task, scoring = task + THREAD_BYTES, scoring + THREAD_BYTES
        require_memory(maps + max(task, scoring), "even in chunks, this cube", "Use fewer scans or samples.")
        threads = max(min(int((available_bytes() - maps) / task), thread_count(), max(len(tiles), len(parts))), 1)
        spectra = sum(8 * one.records * len(one.wavenumber) * (3 + len(one.outputs)) for one in layouts.values())
        disk = pixels * spectra + sum(view["signal"].nbytes for view in views.values()) * (1 if stack else pixels)
        return cls(tiles, parts, sample, is_apart, threads, maps + max(threads * task, scoring), disk, layouts)

    @classmethod
    def of_measurement(
        cls,
        measurement: xr.DataTree,
        pipelines: Mapping[str, Sequence[Step]],
        keys: Keys,
        tile_pixels: int | None = None,
    ) -> Self:
        """For one that stays on disk."""
        image = image_of(measurement, pipelines, keys)
        pixel = inputs_of(groups_of(measurement), Tile.lattice(image, 1))
        return cls.of(image, pixel, pipelines, keys, tile_pixels, stack=is_stack(group(measurement, "raw"), image))

    @classmethod
    def of_scenario(cls, scenario: Scenario, tile_pixels: int | None = None) -> Self:
        """Checks it, as `check_scenario` does for a run in memory."""
        hardware = hardware_of(scenario)
        setup, image = hardware.setup, hardware.setup.image_shape
        if not scenario.instrument.tiled or (image is None and setup.elements[0] == 1):
            cause = "makes no image" if scenario.instrument.tiled else "cannot be simulated tile by tile"
            remedy = "Leave --chunked out. It needs a series of frames, or an image such as a `focal_plane` gives."
            raise InputError(f"this instrument {cause}", remedy, keys=("instrument",))
        scans = 1 if setup.samples == math.prod(setup.elements) else scenario.acquisition.scans
        least = IMAGE_BYTES * setup.pixels + 8.0 * setup.samples * scans * SIGNAL_COPIES
        least += RECORD_BYTES * scenario.instrument.records(scenario.acquisition.scans, setup)
        require_memory(least, "even in chunks, this cube", "Use fewer pixels, scans or samples.")
        check_design(scenario, hardware)
        pipelines, keys = scenario.all_pipelines(), scenario.pipeline_keys
        if image is None or setup.detector_shape:
            tiling = cls.of_measurement(blank_measurement(scenario, hardware), pipelines, keys, tile_pixels)
            if isinstance(tiling.parts[0], Frames):
                _require_plain_frames(hardware)
            return tiling
        return cls.of(
            image, blank_measurement(scenario, hardware, Tile.lattice(image, 1)), pipelines, keys, tile_pixels
        )

    @property
    def tasks(self) -> int:
        """The most that a pass has."""
        return max(len(self.tiles), len(self.parts))

    def described(self, scenario: Scenario) -> dict[str, str]:
        """For `twin check`."""
        shape = " × ".join(map(str, self.tiles[0].shape))
        first, frames = self.parts[0], {}
        if isinstance(first, Frames):
            count = math.prod(list(first.chunks.values())[:-2])
            frames = {"Frames": f"written in {len(self.parts):,} parts, {count:,} in each"}
        return describe_layouts(scenario, self.layouts) | {
            **frames,
            "Tiles": f"{len(self.tiles):,} of {shape} pixels, {self.threads} at a time; {self.sample.size} are scored",
            "Memory": f"about {format_bytes(self.memory)}, of {format_bytes(available_bytes())} available",
            "Disk": f"about {format_bytes(self.disk)}",
        }


def check_chunked(scenario: Scenario) -> None:
    """`check_scenario`, for a run in chunks."""

    def checked(band: Scenario) -> Hardware:
        with band.locating():
            Tiling.of_scenario(band)
            return hardware_of(band)

    if bands := scenario.by_band():
        check_one_interferometer(for_each_band(bands, checked))
    else:
        Tiling.of_scenario(scenario)


def describe_chunked(scenario: Scenario) -> dict[str, str]:
    """`describe_scenario`, for a run in chunks. Bands are worked in turn, so only their disk space adds up."""
    with muted():  # checking has warned
        if not (bands := scenario.by_band()):
            return Tiling.of_scenario(scenario).described(scenario)
        tilings = for_each_band(bands, Tiling.of_scenario)
        lines = describe_bands({name: tilings[name].described(band) for name, band in bands.items()})
    lines = {key: text for key, text in lines.items() if not key.endswith("Disk")}
    return lines | {"Disk": f"about {format_bytes(sum(tiling.disk for tiling in tilings.values()))} for all bands"}


def _frames(views: Groups, tile: Tile) -> list[Frames]:
    """Their chunks hold the rows of a tile; if the rows of a frame are not those of the image, all of them."""
    most, found = int(TILE_BYTES / SIGNAL_COPIES / 8), []
    for path, view in views.items():
        sizes = {str(dim): size for dim, size in view["signal"].sizes.items()}
        rows = max(len(tile.y), math.ceil(sizes["y"] / MOST_CHUNKS)) if sizes["y"] == tile.image[0] else sizes["y"]
        found += Frames.covering(path, sizes, most, rows)
    return found


def _require_plain_frames(hardware: Hardware) -> None:
    """Frames are stored as they are simulated, so `package` must not change them, and nothing may come beside them."""
    instrument, setup, record = hardware.instrument, hardware.setup, np.arange(hardware.setup.samples) + 0.5
    if not instrument.channels(hardware.samples(np.zeros(1, int), Session(), SCENE)):
        signal = instrument.package(np.broadcast_to(record, (instrument.records(1, setup), len(record))), setup)[
            "signal"
        ]
        if np.array_equal(signal[(0,) * (signal.ndim - 2)].values.ravel()[: len(record)], record):
            return
    raise InputError(
        "this type records further channels, or changes its frames in `package`, so they cannot be written in parts",
        "Leave --chunked out, or move that work into a raw step.",
        keys=("instrument",),
    )


def _require_tiled(steps: Sequence[Step]) -> None:
    for index, step in enumerate(steps):
        if not step.tiled:
            raise InputError(
                f"`{step.name}` needs the whole image at once, so it cannot work in chunks",
                "Remove the step, or work on a smaller image without --chunked.",
                keys=(index, step.name),
            )


def cubes_of(data: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in data.data_vars.items() if is_image(variable.dims)]
