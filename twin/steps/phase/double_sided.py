"""The double-sided part about each record's ZPD, from which the phase steps take their phase."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import scipy.fft
from pydantic import model_validator

from twin.core import Array, InputError, Settings, warn
from twin.core.quantities import Interval, integer
from twin.measurement.tree import nyquist_zone
from twin.numerics.band_limited import bin_frequencies
from twin.numerics.fourier import Grid
from twin.pipeline import Block, Layout
from twin.steps.phase.phase_fit import Burst

DEFAULT_RESOLUTION = 32.0  # cm⁻¹
MIN_SAMPLES = 3  # on each side


class DoubleSided(Settings):
    """The length of the double-sided part."""

    resolution: Interval | None = None
    """Resolution of the phase, which is taken from the path within ±1/resolution. Default: 32 cm⁻¹, or finer for a
    narrow band if the short side allows it."""
    points: Annotated[int, integer(2 * MIN_SAMPLES)] | None = None
    """The length of the double-sided part in samples, in place of `resolution`."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        self.require_one("resolution", "points", optional=True)
        return self

    def default_reach(self, layout: Layout) -> float:
        return max(1 / DEFAULT_RESOLUTION, 32 / (layout.band[1] - layout.band[0]), 16 * layout.mean_step)

    def reach(self, layout: Layout) -> float:
        """Half its length in cm. Raises if the scan does not hold it."""
        step, keys = layout.mean_step, tuple(key for key in ("resolution", "points") if getattr(self, key))
        if self.points is not None:
            reach = self.points / 2 * step
        elif self.resolution is not None:
            reach = 1 / self.resolution
        else:
            reach = min(self.default_reach(layout), layout.short_side, layout.max_opd)
        if layout.short_side < (MIN_SAMPLES - 0.01) * step:
            raise InputError(
                f"the {layout.view}'s short side has {max(0, layout.short_side) / step:.0f} samples: too few",
                "Scan further past the ZPD, or leave this step out.",
            )
        if reach > layout.short_side + 1.01 * step:
            shorter = (
                f"{2 * round(layout.short_side / step)} points or fewer"
                if self.points
                else f"a resolution of {1.001 / layout.short_side:.4g} cm^-1 or coarser"
            )
            raise InputError(
                f"the phase needs ±{reach:.4g} cm, and the {layout.view}'s short side is {layout.short_side:.4g} cm",
                f"Use {shorter}, or lengthen the short side.",
                keys=keys,
            )
        if reach < (MIN_SAMPLES - 0.01) * step:
            raise InputError(
                f"the phase would come from ±{reach / step:.1f} samples", "Use a finer resolution.", keys=keys
            )
        return reach

    def reach_in_samples(self, layout: Layout) -> int:
        return int(self.reach(layout) / Sampling.of(layout).step + 1e-6)


def require_room(zpd: Array, reach: float, layout: Layout) -> None:
    """Raise if a record's ZPD leaves much less than ±reach cm of it."""
    if min(zpd.min() - layout.opd[0], layout.opd[-1] - zpd.max()) < 0.5 * reach:
        raise InputError(
            f"a ZPD of the {layout.view} lies so near the end of its record that ±{reach:.4g} cm do not fit",
            "Use a coarser resolution, or state the ZPD with `find_zpd: {at: ...}`.",
        )


def shortened(layout: Layout, first: int, last: int) -> Layout:
    """The layout without so many samples at each end, and with the resolution that this costs."""
    opd = layout.opd[first : len(layout.opd) - last]
    lost = max(-layout.opd[0], layout.opd[-1]) - max(-opd[0], opd[-1])
    spare = max(-layout.opd[0], layout.opd[-1]) - layout.max_opd
    # An L within the last sample's cell keeps its place in the cell; a record longer than L gives its spare first.
    max_opd = layout.max_opd - (lost if spare < layout.mean_step else max(lost - spare, 0))
    cost = layout.max_opd / max_opd - 1
    return layout.but(opd=opd, max_opd=float(max_opd)).with_finding(
        "resolution_cost", (), cost, "1", "fraction by which the phase correction widens the lines"
    )


@dataclass(frozen=True)
class Sampling:
    """Evenly sampled records, for the steps that work in samples."""

    layout: Layout
    step: float
    zone: int

    @classmethod
    def of(cls, layout: Layout) -> "Sampling":
        if layout.opd_step is None:
            raise InputError(
                f"the {layout.view}'s samples are not evenly spaced", "Resample them first, or use `mertz`."
            )
        return cls(layout, layout.opd_step, nyquist_zone(layout.band, layout.opd_step))

    def wavenumber(self, size: int) -> Array:
        """The wavenumber of each bin of a real FFT."""
        return np.asarray(np.abs(bin_frequencies(size, self.zone)) / self.step)

    def in_band(self, size: int) -> slice:
        """Those bins that lie in the band."""
        wavenumber, (low, high) = self.wavenumber(size), self.layout.band
        inside = np.flatnonzero((wavenumber >= low) & (wavenumber <= high))
        if len(inside) < 2:
            raise InputError("the band is narrower than the phase's resolution", "Use a longer double-sided part.")
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def used_bins(self, reach: int) -> Array:
        """For a real FFT that holds ±reach samples twice over: the band, without the baseline's slow drifts."""
        size = 2 * scipy.fft.next_fast_len(max(2 * reach, 64), real=True)
        used = np.zeros(size // 2 + 1, bool)
        used[self.in_band(size)] = True
        return np.asarray(used & (self.wavenumber(size) >= min(1.5 / (reach * self.step), np.mean(self.layout.band))))

    def phase_grid(self, reach: int) -> Grid:
        """Fine enough to interpolate a phase that came from ±reach samples."""
        low, high = self.layout.band
        return Grid.over((low, high), min(1 / (4 * reach * self.step), (high - low) / 256), self.step, beyond=True)

    def about_wavenumber(self, phase: Callable[[Array], Array], wavenumber: Array) -> Array:
        """A phase that is a function of the bins' frequency, at these wavenumbers."""
        sign = -1 if self.zone % 2 else 1
        return sign * phase(sign * wavenumber * self.step)

    def has_light(self, block: Block) -> Array:
        """False for a record that is constant, or missing."""
        return np.asarray(np.ptp(block["signal"], axis=1) > 0)

    def bursts(self, fringes: Array, centres: Array, reach: int) -> Iterator[Burst | None]:
        """Each record's double-sided part; None where it has no light."""
        low, high = sorted((-1 if self.zone % 2 else 1) * self.step * edge for edge in self.layout.band)
        for row, centre in zip(fringes, centres, strict=True):
            near = row[max(int(centre) - reach // 2, 0) : int(centre) + reach // 2 + 1]
            room = int(min(centre, len(row) - 1 - centre) + 1)
            yield Burst(row, float(centre), min(reach, room), (low, high), self.zone) if np.ptp(near) > 0 else None

    def level(self, block: Block) -> Array | float:
        """The unmodulated part that is still in the signal."""
        return 0.0 if "baseline" in self.layout.notes else np.asarray(block["signal"].mean(axis=1, keepdims=True))

    def fringes(self, block: Block) -> Array:
        """The signal without its unmodulated part."""
        return block["signal"] if "baseline" in self.layout.notes else block["signal"] - self.level(block)

    def centres(self, block: Block, reach: int, name: str) -> Array:
        """The index of each record's ZPD: the one found, or the nominal one. `name` is the step's."""
        zpd = block.get("zpd", np.zeros(len(block["signal"])))
        require_room(zpd, reach * self.step, self.layout)
        if "zpd" not in block:
            size, near = np.abs(self.fringes(block)), np.abs(self.layout.opd) <= max(reach / 2, 4) * self.step
            if np.any(size[:, near].max(axis=1) < 0.3 * size.max(axis=1)):
                warn(f"{name}: the {self.layout.view}'s burst is far from the nominal ZPD. Put `find_zpd` first.")
        centres = (zpd - self.layout.opd[0]) / self.step
        return np.asarray(np.where(np.abs(centres - np.rint(centres)) < 1e-6, np.rint(centres), centres))
