"""What the steps on a stepped mirror's frames share: the frames, and the geometry as found or else as drawn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
import xarray as xr

from twin.core import Array, InputError, Variable
from twin.core.tiles import shared_out
from twin.pipeline import RawStep, Views, finding
from twin.pipeline.lazy_frames import slabs
from twin.spectrometers.stepped_mirror.numerics.edge_fit import MeanFrame
from twin.spectrometers.stepped_mirror.numerics.staircase import Staircase
from twin.spectrometers.stepped_mirror.raw_data import Design, require_frames
from twin.steps.spectrum.emd_enhance import ZHAO_2020

T = TypeVar("T")

GROUND = ("y", "ground")  # the dimensions of an image, while x is still the detector's


def mirror_of(found: xr.Dataset, design: Design) -> Staircase:
    if "step_edge" not in found:
        return Staircase(design.edges)
    slope = math.tan(float(found["mirror_rotation"]))
    return Staircase(found["step_edge"].values, slope, float(found["dark_width"]), float(found["blur"]))


def stored_mirror(mirror: Staircase) -> dict[str, Any]:
    """The variables from which `mirror_of` gives this `mirror` again."""
    return {
        "step_edge": finding(("edge",), mirror.edges.copy(), "pixel", "edge of a step, at the middle row"),
        "mirror_rotation": finding((), math.atan(mirror.slope), "rad", "rotation of the mirror"),
        "dark_width": finding((), mirror.dark, "pixel", "width of the dark strip along an edge"),
        "blur": finding((), mirror.blur, "pixel", "standard deviation of the blur"),
    }


def shifts_of(found: xr.Dataset, view: xr.Dataset) -> Array:
    """(scans, frames)"""
    if "frame_shift" in found:
        return found["frame_shift"].values
    return np.tile(Design.of(view).shifts(view.sizes["frame"]), (view.sizes["scan"], 1))


@dataclass(frozen=True, eq=False)
class Detector:
    """What `calibration/dead_pixels`, `calibration/dark` and `calibration/gain` say of each pixel."""

    alive: Array
    dark: Array | None
    gain: Array | None = None

    @classmethod
    def of(cls, view: xr.Dataset, calibration: Views) -> "Detector":
        shape = (view.sizes["y"], view.sizes["x"])

        def listed(name: str, variable: str) -> Array | None:
            if name not in calibration:
                return None
            if variable not in calibration[name] or calibration[name][variable].shape != shape:
                raise InputError(
                    f"`calibration/{name}` is not a frame of this detector",
                    f"It needs `{variable}` on {shape[0]} rows and {shape[1]} columns.",
                )
            return calibration[name][variable].values

        dead = listed("dead_pixels", "dead")
        alive, gain = np.ones(shape, bool) if dead is None else dead == 0, listed("gain", "gain")
        if gain is None:
            return cls(alive, listed("dark", "signal"))
        return cls(alive & (gain > 0), listed("dark", "signal"), np.where(gain > 0, gain, 1))

    def corrected(self, frames: Array, rows: slice = slice(None)) -> Array:
        frames = frames if self.dark is None else frames - self.dark[rows]
        return frames if self.gain is None else frames / self.gain[rows]

    def as_recorded(self, frames: Array, rows: slice = slice(None)) -> Array:
        """The inverse of `corrected`."""
        frames = frames if self.gain is None else frames * self.gain[rows]
        return frames if self.dark is None else frames + self.dark[rows]

    def mean_frame(self, view: xr.Dataset) -> MeanFrame:
        """The mean of the first scan's frames."""
        design = Design.of(view)
        return MeanFrame.of(self.scan(view, 0), design.scene_columns / design.scan_step)

    def scan(self, view: xr.Dataset, number: int) -> "Scan":
        return Scan(view["signal"].variable[number], self)

    def each_scan(self, views: Views, job: Callable[[str, int, "Scan"], T]) -> dict[str, list[T]]:
        """By view, `job(view's name, scan's number, scan)` of each scan. A chunked run does each job once."""
        scans = [(name, number) for name, view in views.items() for number in range(view.sizes["scan"])]
        done = iter(shared_out(lambda n: job(*scans[n], self.scan(views[scans[n][0]], scans[n][1])), len(scans)))
        return {name: [next(done) for _ in range(view.sizes["scan"])] for name, view in views.items()}


@dataclass(frozen=True, eq=False)
class Scan:
    """The corrected frames of one scan, which are read a few at a time."""

    signal: Variable
    detector: Detector

    def __len__(self) -> int:
        return len(self.signal)

    def __iter__(self) -> Iterator[Array]:
        return (self.detector.corrected(frame) for slab in slabs(self.signal) for frame in slab)

    def part(self, frames: slice, rows: slice) -> Array:
        """(frames, rows, columns)"""
        return self.detector.corrected(self.signal[frames, rows].values, rows)


class FrameStep(RawStep):
    """A step on the frames of a stepped mirror. In a chunked run it gets all of them, on disk."""

    cites: ClassVar[tuple[str, ...]] = (ZHAO_2020,)
    before: ClassVar[tuple[str, ...]] = ("interferograms", *RawStep.before)

    def outline(self, views: Views, calibration: Views) -> Views:
        for name, view in views.items():
            require_frames(view)
            Detector.of(view, calibration)
            if view["signal"].shape[2:] != next(iter(views.values()))["signal"].shape[2:]:
                raise InputError(f"the frames of the view '{name}' have another size", "Record all with one camera.")
        return views
