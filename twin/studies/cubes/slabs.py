"""A stack that is stored frame by frame is copied once, slab by slab, into an order in which tiles can be read.

Each tile needs a part of every frame, so without this the whole file would be decoded once for each tile.
"""

import math
import os
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.io.stacks.stored import RawFile
from twin.measurement.on_disk import as_stack, as_variable, is_on_disk
from twin.measurement.stack import Box, Stack, boxes, concatenated, grown
from twin.measurement.tree import groups_of

SLAB_BYTES = 2**25
MOST_SLABS = 256  # a tile may read from each, so those of a very large stack are larger
MOST_WASTE = 2.0  # what a tile may decode, over what it needs


@dataclass(frozen=True)
class Slab:
    """The copying of one part of a stack. It can be sent to a worker, and repeated."""

    part: xr.Variable
    file: Path

    @property
    def _order(self) -> list[int]:
        """The rows of the image come first, since a tile takes whole rows."""
        return sorted(range(self.part.ndim), key=lambda axis: self.part.dims[axis] != "y")

    def write(self, put: object = None) -> None:
        """A task of a pass, which has nothing to `put` into the store."""
        self.file.parent.mkdir(exist_ok=True)
        aside = self.file.with_suffix(f".{uuid.uuid4().hex}")
        with aside.open("wb") as file:
            for row in self.part.values.transpose(self._order):
                file.write(np.ascontiguousarray(row).data)
            file.flush()
            os.fsync(file.fileno())
        aside.replace(self.file)

    def copy(self) -> Stack:
        """The part, as it is read once it has been copied."""
        stored = RawFile(self.file, "scratch", tuple(self.part.shape[at] for at in self._order), self.part.dtype, 0)
        stored.stamp = None  # it may not be there yet, and may be written twice
        return Stack.of(stored).transpose(np.argsort(self._order).tolist())


def rearranged(measurement: xr.DataTree, tile: Mapping[str, int], folder: Path) -> tuple[xr.DataTree, list[Slab]]:
    """The `measurement` as it is read once the slabs have been copied into `folder`, and those slabs.

    `tile` holds a tile's size along each axis that is cut. Stacks from which tiles can be read as they are stay.
    """
    groups, slabs = groups_of(measurement), list[Slab]()
    for path, data in groups.items():
        for name, variable in data.variables.items():
            if not is_on_disk(variable) or _waste(variable, tile) <= MOST_WASTE:
                continue
            most = max(SLAB_BYTES // variable.dtype.itemsize, variable.size // MOST_SLABS)
            places = boxes(grown(as_stack(variable).chunk, variable.shape, most), variable.shape)
            own = [Slab(variable[box], folder.resolve() / f"{n}.raw") for n, box in enumerate(places, len(slabs))]
            whole = _assembled([(box, slab.copy()) for box, slab in zip(places, own, strict=True)], 0)
            groups[path] = groups[path].assign({name: as_variable(variable.dims, whole, variable.attrs)})
            slabs += own
    return (xr.DataTree.from_dict(groups) if slabs else measurement), slabs


def _waste(variable: xr.Variable, tile: Mapping[str, int]) -> float:
    chunk = dict(zip(variable.dims, as_stack(variable).chunk, strict=True))
    return math.prod(math.ceil(size / chunk[dim]) * chunk[dim] / size for dim, size in tile.items() if dim in chunk)


def _assembled(parts: list[tuple[Box, Stack]], axis: int) -> Any:
    if len(parts) == 1:
        return parts[0][1]
    rows = groupby(parts, key=lambda part: part[0][axis].start)
    return concatenated([_assembled(list(row), axis + 1) for _, row in rows], axis)
