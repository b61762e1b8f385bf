"""Parts of an image, and figures that are taken from all of it while only one part is at hand."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from twin.core.arrays import Array

Part = TypeVar("Part")
Whole = TypeVar("Whole")


@dataclass(frozen=True)
class Tile:
    """The pixels in some rows `y` and columns `x` of an image."""

    image: tuple[int, int]
    y: range
    x: range

    @classmethod
    def covering(cls, image: tuple[int, int], most: int, widest: int | None = None) -> list[Self]:
        """Tiles of at most that many pixels: whole rows, or else pieces of them that are no wider than `widest`."""
        rows, columns = range(image[0]), range(image[1])
        width = math.ceil(image[1] / math.ceil(image[1] / min(most, widest or most)))
        height = most // width
        return [
            cls(image, rows[y : y + height], columns[x : x + width]) for y in rows[::height] for x in columns[::width]
        ]

    @classmethod
    def lattice(cls, image: tuple[int, int], most: int) -> Self:
        """At most that many pixels, spread evenly about the middle of the image."""
        step = max(math.isqrt(math.prod(image) // most), 1)
        while math.prod(math.ceil(size / step) for size in image) > most:
            step += 1
        return cls(image, *(range((size - 1) % step // 2, size, step) for size in image))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def size(self) -> int:
        return len(self.y) * len(self.x)

    @property
    def region(self) -> dict[str, slice]:
        return {dim: slice(own.start, own.stop, own.step) for dim, own in (("y", self.y), ("x", self.x))}

    @property
    def whole(self) -> dict[str, int]:
        """The sizes of what it is a part of."""
        return dict(zip("yx", self.image, strict=True))

    @property
    def chunks(self) -> dict[str, int]:
        """The sizes of the chunks in which it is stored."""
        return dict(zip("yx", self.shape, strict=True))

    @property
    def is_all(self) -> bool:
        return self.shape == self.image

    def records(self, images: int) -> Array:
        """The number of each of its records in a view of so many whole images."""
        pixels = np.add.outer(np.array(self.y) * self.image[1], np.array(self.x))
        return np.ravel(np.add.outer(np.arange(images) * math.prod(self.image), pixels))


@dataclass(frozen=True)
class Frames:
    """Successive whole frames of one view, whose pixels are not those of the image. It is stored as a `Tile` is."""

    view: str
    """The path of the view."""
    whole: dict[str, int]
    region: dict[str, slice]
    chunks: dict[str, int]

    @classmethod
    def covering(cls, view: str, sizes: dict[str, int], most: int, rows: int) -> list[Self]:
        """Parts of at most that many values, or of one frame. The last two `sizes` are those of a frame.

        A chunk holds so many `rows` of a part, so that a tile can read its own.
        """
        *outer, along, y, x = sizes
        count = min(max(most // (sizes[y] * sizes[x]), 1), sizes[along])
        chunks = {**dict.fromkeys(outer, 1), along: count, y: min(rows, sizes[y]), x: sizes[x]}
        return [
            cls(view, sizes, own | {along: slice(first, min(first + count, sizes[along]))}, chunks)
            for index in np.ndindex(*(sizes[dim] for dim in outer))
            for own in [{dim: slice(n, n + 1) for dim, n in zip(outer, index, strict=True)}]
            for first in range(0, sizes[along], count)
        ]

    def records(self, samples: int) -> Array:
        """The numbers of its records in the view, where each has so many `samples`."""
        parts = [range(size)[self.region.get(dim, slice(None))] for dim, size in self.whole.items()]
        first = np.ravel_multi_index([part.start for part in parts], tuple(self.whole.values())) // samples
        return np.asarray(first + np.arange(math.prod(map(len, parts)) // samples))


class Pending(BaseException):  # no handler of errors may catch it
    """Ends the work on a tile with its part of a figure of the whole image that is not known yet."""

    def __init__(self, part: Any) -> None:
        self.part = part


@dataclass
class _Work:
    tile: Tile
    known: list[Any]
    gather: Callable[[], Iterator[Any]] | None
    calls: int = 0


_work: ContextVar[_Work | None] = ContextVar("work", default=None)


@contextmanager
def working_on(tile: Tile, known: list[Any], gather: Callable[[], Iterator[Any]] | None = None) -> Iterator[None]:
    """`known` holds what the calls of `pooled` give, in their order.

    The tile that leads has `gather`, which gives every tile's `Pending.part`, and adds to `known`.
    """
    token = _work.set(_Work(tile, known, gather))
    try:
        yield
    finally:
        _work.reset(token)


def current_tile() -> Tile | None:
    """Return the part of the image that a chunked run is working on.

    Returns
    -------
    Tile or None
        `y` and `x` are the ranges of the tile's rows and columns. `image` holds the numbers of rows and columns of the
        whole image. It is None where the whole image is at hand.

    Examples
    --------
    >>> twin.current_tile() is None
    True
    """
    work = _work.get()
    return work.tile if work else None


def pooled(part: Callable[[], Part], merge: Callable[[Iterator[Part]], Whole]) -> Whole:
    """Compute a value from the whole image, in a step that may see only one tile of it.

    Each call costs one pass over all tiles. Every tile must make the same calls in the same order, so do not call this
    in `apply` or in another kernel.

    Parameters
    ----------
    part : callable
        It takes no arguments, and returns the contribution of the tile at hand.
    merge : callable
        It takes an iterator over the contributions of all tiles, and returns the value. Without tiles there is one
        contribution.

    Returns
    -------
    object
        What `merge` returned. Every tile gets the same value.

    Examples
    --------
    >>> pixels = np.ones((2, 3))
    >>> twin.pooled(lambda: float(pixels.sum()), sum)
    6.0
    """
    if (work := _work.get()) is None:
        return merge(iter([part()]))
    if work.calls == len(work.known):
        if work.gather is None:
            raise Pending(part())
        work.known.append(merge(iter([part()]) if work.tile.is_all else work.gather()))
    whole: Whole = work.known[work.calls]
    work.calls += 1
    return whole


def shared_out(job: Callable[[int], Part], count: int) -> list[Part]:
    """`job` of 0 to `count` − 1, for jobs that any tile could do. Each is done by one tile, and all get the results."""
    tile = current_tile()

    def own() -> dict[int, Part]:
        numbers = np.arange(count)
        if tile:
            numbers = numbers[np.isin(numbers * math.prod(tile.image) // count, tile.records(1))]
        return {int(number): job(int(number)) for number in numbers}

    def in_order(parts: Iterator[dict[int, Part]]) -> list[Part]:
        done = {number: result for part in parts for number, result in part.items()}
        return [done[number] for number in range(count)]

    return pooled(own, in_order)


def once(job: Callable[[], Whole]) -> Whole:
    """Run a job in only one tile of a chunked run, and give its result to all tiles.

    It counts as one call of `pooled`.

    Parameters
    ----------
    job : callable
        It takes no arguments, and gives the same result in any tile, such as an estimate from all frames. It must not
        call `pooled` or `once`.

    Returns
    -------
    object
        What `job` returned.

    Examples
    --------
    >>> twin.once(lambda: float(np.median([3, 1, 2])))
    2.0
    """
    return shared_out(lambda _: job(), 1)[0]


def numbers_in_image(count: int) -> tuple[Array, int]:
    """The numbers that the `count` records at hand have in the whole view, and how many that has."""
    if (tile := current_tile()) is None:
        return np.arange(count), count
    return tile.records(count // tile.size), count // tile.size * math.prod(tile.image)


def gathered(numbers: Array, values: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """The arrays `values` of all tiles, joined along their first axis in the order of its `numbers`."""

    def in_order(parts: Iterator[tuple[Array, dict[str, Array]]]) -> dict[str, Array]:
        places, arrays = zip(*parts, strict=True)
        order = np.argsort(np.concatenate(places))
        return {name: np.concatenate([each[name] for each in arrays])[order] for name in arrays[0]}

    return pooled(lambda: (numbers, values()), in_order)


def leave_tile() -> None:
    """For a step after which all tiles hold the same records. Later steps then work as if there were no tiles."""
    _work.set(None)


def added(parts: Iterator[Array]) -> Array:
    """The usual `merge`."""
    return np.asarray(sum(parts))


def is_image(dims: Collection[Hashable]) -> bool:
    """The rows of a slit are an image too."""
    return "y" in dims
