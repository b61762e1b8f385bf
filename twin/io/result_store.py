"""`result.zarr`: the groups of `result.nc`, for a cube that is written and read in tiles."""

import asyncio
import copy
import itertools
import os
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from twin.core import Array, InputError
from twin.core.tiles import Frames, Tile, is_image
from twin.core.version import RESULT_FORMAT, STORE_FORMAT
from twin.io.files import require_format, zarr_attributes
from twin.measurement.attributes import CUBE_CONTENTS
from twin.measurement.bands import band_path

STORE = "result.zarr"
UNFINISHED = "result.unfinished"
"""Beside the store: the folder in which the next one is made."""


def store_attributes(path: Path) -> dict[str, Any]:
    """The attributes of a result's store; empty for anything else."""
    return zarr_attributes(path, "twin_store_format")


def find_store(path: Path) -> Path | None:
    """A result's folder stands for its store; one that has no result yet, for the unfinished store."""
    if (path / STORE).is_dir():
        return path / STORE
    if path.is_dir() and (path.name in (STORE, UNFINISHED) or store_attributes(path)):
        return path
    folder = path.parent if path.name == STORE else path
    return folder / UNFINISHED if (folder / UNFINISHED).is_dir() and not (folder / "result.nc").exists() else None


def foreign_entry(path: Path) -> Path | None:
    """Something in or at this path that is no part of a result's store."""
    if path.is_symlink() or not (attributes := store_attributes(path)):
        return path
    ours = {Path(group.lstrip("/"), name) for group, names in CUBE_CONTENTS.of(attributes).items() for name in names}
    groups = {parent for group in CUBE_CONTENTS.of(attributes) for parent in Path(group[1:], "_").parents}
    for folder, _, files in os.walk(path):
        inner = Path(folder).relative_to(path)
        for name in files:
            is_metadata = name == "zarr.json" and (inner in ours or inner in groups)
            is_chunk = (name == "c" or name.isdecimal()) and not ours.isdisjoint((inner, *inner.parents))
            if not is_metadata and not is_chunk:
                return Path(folder, name)
    return None


def _restored(data: xr.Dataset) -> xr.Dataset:
    """JSON has made lists of the arrays among the attributes."""
    return data.assign_attrs({key: np.array(value) for key, value in data.attrs.items() if isinstance(value, list)})


def read_store(path: Path, *, dask: bool = True) -> xr.DataTree:
    """Cubes are read when they are used: as Dask arrays, or else only the part that is indexed."""
    import zarr

    if not (attributes := store_attributes(path)) and UNFINISHED in path.parts:
        raise InputError(
            "this result is not finished: its command was stopped, or is still running",
            "Run the same command again, which resumes it.",
            place=str(path),
        )
    if not attributes:
        raise InputError(
            "this is not a result of fts-twin, or it is truncated", "Give a whole result.zarr.", place=str(path)
        )
    require_format("result", attributes["twin_store_format"], STORE_FORMAT, path)
    require_format("result", attributes.get("twin_format"), RESULT_FORMAT, path)
    groups = {}
    try:
        root = zarr.open_group(path, mode="r")
        for group, names in CUBE_CONTENTS.of(attributes).items():
            for name in names:  # Zarr would give a fill value for a chunk that is lost
                inner = f"{group}/{name}".lstrip("/")
                found = sum(file != "zarr.json" for _, _, files in os.walk(path / inner) for file in files)
                if root[inner].size and found < root[inner].nchunks:
                    raise ValueError(f"chunks of {inner} are missing")
            options: dict[str, Any] = {"decode_timedelta": False, "cache": False, "chunks": {} if dask else None}
            data = xr.open_dataset(path, engine="zarr", group=group, **options)
            data = data[[name for name in names if name in data.data_vars]].assign_coords(data.coords)
            for variable in data.variables.values():
                variable.encoding = {}
                if not is_image(variable.dims):
                    variable.load()
            groups[group] = _restored(data)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"the result is damaged: {error}", "Copy it again, or rerun it.", place=str(path)) from None
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {key: value for key, value in attributes.items() if key not in ("contents", "twin_store_format")}
    return tree


@contextmanager
def settled() -> Iterator[None]:
    """After an error, wait for Zarr's other writes, which would go on into a store that is being moved or removed."""
    try:
        yield
    except BaseException:
        from zarr.core.sync import sync

        async def others() -> None:
            while pending := asyncio.all_tasks() - {asyncio.current_task()}:
                await asyncio.wait(pending)

        with suppress(TimeoutError):  # another thread of the program may keep Zarr busy
            sync(others(), timeout=10)
        raise


def _checksum(values: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


@contextmanager
def _among_earlier_chunks() -> Iterator[None]:
    """Zarr remarks on the folders of cubes that have not been declared again."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        yield


class StoreWriter:
    """No two tiles share a chunk, so threads and workers can write at once. Noise does not compress, so nothing is.

    The chunks that an earlier attempt has left at `path` stay, and all else is written again.
    """

    def __init__(self, path: Path) -> None:
        import zarr

        self.path = path.resolve()
        self._remove_all_but(lambda name: name.isdecimal())
        self._root = zarr.open_group(self.path, mode="a", zarr_format=3)
        self._contents: dict[str, list[str]] = {}
        self._cubes: dict[str, dict[str, Any]] = {}
        self.band = ""

    def of_band(self, band: str) -> Self:
        """The same store, which takes the groups of a plain tree and keeps them as those of this `band`."""
        own = copy.copy(self)
        own.band = band
        return own

    def _placed(self, group: str) -> str:
        return band_path(group, self.band) if self.band else group

    def _remove_all_but(self, stays: Callable[[str], bool]) -> None:
        for folder, _, files in os.walk(self.path):
            for name in itertools.filterfalse(stays, files):
                Path(folder, name).unlink(missing_ok=True)

    def add(self, group: str, data: xr.Dataset) -> None:
        """A group that is all in memory."""
        group = self._placed(group)
        with _among_earlier_chunks():
            data.drop_encoding().to_zarr(self.path, group=group, mode="a", consolidated=False, write_empty_chunks=True)
        self._contents[group] = list(map(str, data.variables))

    def declare(self, group: str, tile: Tile | Frames, data: xr.Dataset) -> None:
        """A group of cubes in this tile's chunks. `data` is any part of it."""
        cubes = {str(name): each for name, each in data.data_vars.items() if is_image(each.dims)}
        whole = {dim: size for dim, size in tile.whole.items() if dim in data.dims}
        cut = whole if isinstance(tile, Tile) else {}  # whole frames keep their own axes, which may be paths
        axes = {dim: (dim, np.arange(size), data[dim].attrs) for dim, size in cut.items()}
        self.add(group, data.drop_vars([*cubes, *axes], errors="ignore").assign_coords(axes))
        group = self._placed(group)
        self._contents[group] = list(dict.fromkeys(map(str, [*data.variables, *axes])))
        self._cubes[group] = {
            name: self._root.create_array(
                f"{group[1:]}/{name}",
                shape=[whole.get(str(dim), size) for dim, size in cube.sizes.items()],
                chunks=[tile.chunks.get(str(dim), size) for dim, size in cube.sizes.items()],
                dtype=cube.dtype,
                fill_value=np.nan if cube.dtype.kind == "f" else 0,
                compressors=None,
                dimension_names=cube.dims,
                attributes=cube.attrs,
                config={"write_empty_chunks": True},
            )
            for name, cube in cubes.items()
        }

    @staticmethod
    def _region(array: Any, tile: Tile | Frames) -> tuple[slice, ...]:
        return tuple(tile.region.get(dim, slice(None)) for dim in array.metadata.dimension_names)

    def put(self, group: str, tile: Tile | Frames, data: xr.Dataset) -> dict[str, int]:
        """Gives a checksum of what it wrote to each cube, by the cube's path."""
        checksums = {}
        for name, array in self._cubes[self._placed(group)].items():
            array[self._region(array, tile)] = values = np.ascontiguousarray(data[name].values, array.dtype)
            checksums[array.path] = _checksum(values)
        return checksums

    def holds(self, tile: Tile | Frames, checksums: Mapping[str, int]) -> bool:
        """Whether the store still holds what `put` wrote for this tile."""
        arrays = {array.path: array for cubes in self._cubes.values() for array in cubes.values()}
        try:
            return all(_checksum(arrays[at][self._region(arrays[at], tile)]) == own for at, own in checksums.items())
        except (KeyError, ValueError):  # a chunk is cut short
            return False

    def drop(self, group: str, name: str) -> None:
        group = self._placed(group)
        del self._root[f"{group[1:]}/{name}"]
        self._contents[group].remove(name)

    def stored(self, group: str) -> xr.Dataset:
        """Read where it is indexed."""
        options: dict[str, Any] = {"decode_timedelta": False, "cache": False, "consolidated": False}
        with _among_earlier_chunks():
            return _restored(xr.open_dataset(self.path, engine="zarr", group=self._placed(group), **options))

    def finish(self, attributes: Mapping[str, Any]) -> None:
        """Zarr keeps no order, so `contents` lists the groups and their variables."""
        import zarr

        self._remove_all_but(lambda name: name.isdecimal() or name in ("c", "zarr.json"))  # a killed worker's halves
        plain = {key: np.asarray(value).tolist() for key, value in attributes.items()}
        self._root.attrs.update({**plain, "twin_store_format": STORE_FORMAT, **CUBE_CONTENTS.holding(self._contents)})
        with warnings.catch_warnings(action="ignore"):  # that the Zarr standard does not have such a list yet
            zarr.consolidate_metadata(self.path)
