"""What the steps on a stream share: its channels, and the sweeps (half-periods of the modulator) found in it."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names
from twin.numerics.windows import window
from twin.pipeline import RawStep, Views, finding
from twin.spectrometers.pem.numerics.stream_channel import Channel, map_batches
from twin.spectrometers.pem.raw_data import Sweeping, equaliser

GATE = 0.1  # of a sweep, on each side of its middle, within which the maximum is sought


class StreamPreparation(RawStep):
    """Learns something of each view's stream, and notes it beside the samples for `cut_sweeps`."""

    before: ClassVar[tuple[str, ...]] = (*RawStep.before, "cut")

    def outline(self, views: Views, calibration: Views) -> Views:
        for name, view in views.items():
            self.check(name, view, Sweeping.of(name, view))
        return views

    def check(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> None:
        """Raise if the step cannot work on this view."""

    def convert(self, views: Views, calibration: Views) -> Views:
        return {name: self.prepare(name, view, Sweeping.of(name, view)) for name, view in views.items()}

    @abstractmethod
    def prepare(self, name: str, view: xr.Dataset, sweeping: Sweeping) -> xr.Dataset: ...


def require_laser(name: str, view: xr.Dataset, remedy: str) -> None:
    if "laser" not in view or "laser_wavenumber" not in view.attrs:
        raise InputError(f"the {name} has no reference-laser channel", f"Give the instrument a `laser`, or {remedy}.")


def channel_of(view: xr.Dataset, sweeping: Sweeping, which: str = "signal") -> Channel:
    variable = view[which].variable
    # Slicing a plain array is faster, but a file's variable must stay lazy.
    samples = variable.data if variable._in_memory else variable
    if which == "laser":
        return Channel(samples, min(view.attrs["laser_wavenumber"] * sweeping.step, 0.5))
    highest = min(view.attrs["band"][1] * sweeping.step, 0.5)
    if (low_pass := view.attrs.get("low_pass")) is None:
        return Channel(samples, highest)
    return Channel(samples, highest, lambda cycles: equaliser(low_pass, cycles * sweeping.sample_rate))


@dataclass(frozen=True, eq=False)
class Sweeps:
    """The whole sweeps of a stream, in samples."""

    middles: Array
    """The points halfway between their turning points."""
    lengths: Array
    first: int = 1
    """The direction of the first. A stream does not show it: the other choice only conjugates the spectra."""
    orders: Array = field(default_factory=lambda: np.empty(0, int))
    """Orders of the path's harmonics."""
    terms: Array = field(default_factory=lambda: np.empty((0, 0)))
    """Their sizes, as `ResonantPath` has them."""

    @classmethod
    def between(cls, turns: Array, samples: int, name: str) -> "Sweeps":
        """From ascending turning points that reach past both ends of the stream."""
        slack = 0.01 * (turns[1] - turns[0])  # the path all but stands still there
        turns = turns[(turns >= -slack) & (turns <= samples + slack)]
        if len(turns) < 2:
            raise InputError(
                f"the {name}'s stream holds no whole sweep, from one turning point to the next",
                "Record for at least a whole period of the drive.",
            )
        return cls((turns[1:] + turns[:-1]) / 2, np.diff(turns))

    @classmethod
    def of(cls, view: xr.Dataset) -> "Sweeps":
        lengths = view.attrs["sample_rate"] / (2 * view["drive_frequency"].values)
        shape = (view["harmonic_order"].values, view["harmonic_terms"].values) if "harmonic_terms" in view else ()
        return cls(view["middle"].values, lengths, view.attrs.get("first_direction", 1), *shape)

    def __len__(self) -> int:
        return len(self.middles)

    @cached_property
    def usual_length(self) -> float:
        return float(np.median(self.lengths))

    @cached_property
    def directions(self) -> Array:
        return self.first * (1 - 2 * (np.arange(len(self)) % 2))

    def turns(self, more: int = 0) -> Array:
        """The turning points, and so many `more` beyond each end."""
        first, last = self.middles[0] - self.lengths[0] / 2, self.middles + self.lengths / 2
        before, after = first + self.lengths[0] * np.arange(-more, 1), last[-1] + self.lengths[-1] * np.arange(more + 1)
        return np.concatenate([before, last[:-1], after])

    def noted(self, view: xr.Dataset, cuts: Array) -> xr.Dataset:
        """The view with these sweeps, each of which is to be cut out about the sample in `cuts`."""
        rate = view.attrs["sample_rate"]
        return view.drop_dims("sweep", errors="ignore").assign(
            middle=("sweep", self.middles, names.attrs("1", "sample halfway between the turning points")),
            sweep_time=finding(("sweep",), cuts / rate, "s", "time about which the sweep was cut out"),
            drive_frequency=finding(("sweep",), rate / (2 * self.lengths), "Hz", "frequency of the drive"),
        )


def maxima(signal: Channel, sweeps: Sweeps, sweep: float) -> Array:
    """The sample of each sweep's ZPD maximum, or else its middle. `sweep` is the nominal number of samples in one."""
    reach, expected = max(int(GATE * sweep), 4), np.rint(sweeps.middles).astype(int)
    mean = np.full(2 * reach + 1, 1 / (2 * reach + 1), np.float32)  # a product is faster than `np.mean`

    def search(part: slice) -> Array:
        rows = signal.rows(expected[part] - reach, 2 * reach + 1)
        rows -= (rows @ mean)[:, None]
        rows = np.abs(rows, out=rows)
        place = rows.argmax(axis=1)
        # A sinusoid's peak is 1.6 times its mean size, and the largest of a few hundred draws of noise about 4 times.
        stands_out = rows[np.arange(len(rows)), place] > 5.5 * (rows @ mean)
        return np.asarray(expected[part] + (place - reach) * stands_out)

    return map_batches(search, len(sweeps), reach)


def noise_of(channel: Channel, sweeps: Sweeps) -> float:
    """The rms of white noise in a sample. Near a turning point the fringes are slow, so what changes fast is noise."""
    reach, turns = max(int(0.03 * sweeps.lengths[0]), 4), np.rint(sweeps.turns()).astype(int)
    rows = channel.rows(turns[:: 1 + len(turns) // 128] - reach, 2 * reach + 1).astype(float)
    return float(np.median(np.diff(rows, 4).std(axis=1)) / np.sqrt(70))


def described(sweeps: Array, chosen: Array, rate: float) -> str:
    """The `chosen` of the sweeps, whose middles are given, as a message names them."""
    if chosen.mean() > 0.9:
        return "the sweeps"
    first, last = 1e3 * sweeps[chosen][[0, -1]] / rate
    return f"{chosen.sum()} of the {len(sweeps)} sweeps (from {first:.4g} to {last:.4g} ms)"


def path_of(length: float) -> Array:
    """x/X of the samples of a sweep of `length` samples, about its middle and short of its turning points."""
    reach = int(length / 2 - 0.25)
    return np.asarray(np.sin(np.pi / length * np.arange(-reach, reach + 1)))


def level_of(path: Array) -> Array:
    """Weights that give a sweep's unmodulated part. A plain mean would hold the slow fringes of the turning points."""
    weights = np.gradient(path) * window("hann", path / path[-1])
    return np.asarray(weights / weights.sum(), np.float32)


def pool_size(samples: int) -> int:
    """How many successive sweeps of so many samples share their phase, and so are never parted between blocks."""
    return 4 * int(np.clip(2**17 // samples, 1, 32))


@dataclass(frozen=True)
class Pools:
    """Successive sweeps that share their phase. A pool has four teams, two of each direction, which take turns."""

    sweeps: int
    size: int
    """The sweeps in a pool. The last one takes what is left as well."""
    turn: int = 2
    """The successive sweeps that go to one pair of teams."""

    @classmethod
    def of(cls, sweeps: int, samples: int, run: int = 1) -> "Pools":
        """Where each `run` of so many sweeps is averaged, a short run is one turn, and so needs only two transforms."""
        size = pool_size(samples)
        if run > 2 and 8 * run <= size <= sweeps // 2:
            return cls(sweeps, -(-size // (2 * run)) * 2 * run, run)
        return cls(sweeps, size)

    def teams(self, sweeps: Array) -> Array:
        """Their teams, four to a pool. The other team of the same direction has that number ^ 2."""
        pools = np.minimum(sweeps // self.size, max(self.sweeps // self.size - 1, 0))
        return np.asarray(4 * pools + sweeps // self.turn % 2 * 2 + sweeps % 2)

    def blocks(self, rows: int) -> Iterator[Array]:
        """All sweeps, in whole pools of about so many `rows` together."""
        pools = max(self.sweeps // self.size, 1)
        count = min(-(-self.sweeps // rows), pools)
        firsts = self.size * (pools * np.arange(count) // count)
        return (np.arange(*ends) for ends in pairwise([*firsts, self.sweeps]))


def stride(sweeps: int) -> int:
    """One in how many sweeps it is enough to measure of a slow drift. It is odd, so that both directions are."""
    return min(sweeps // 192, 63) | 1
