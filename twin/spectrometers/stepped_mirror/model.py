"""The tempo-spatially modulated imaging spectrometer with a stepped micro-mirror."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import BeforeValidator

from twin.core import Array, InputError, choices, register
from twin.core.quantities import Count, Duration, Length, Position, integer, quantity
from twin.core.settings import listed
from twin.io.readers.text_tables import read_frame
from twin.io.tables.curve import TableFile
from twin.measurement.tree import MIN_SAMPLES, checked_signal, dead_pixels
from twin.models import Samples, Session, Setup
from twin.models.hardware import Hardware
from twin.models.instrument import Instrument
from twin.models.spectrum import Exposure, illuminate, quadrature
from twin.models.view import ViewModel
from twin.sources.laser import Laser
from twin.spectrometers.stepped_mirror.camera import MirrorCamera, MirrorEffect, MirrorSetup
from twin.spectrometers.stepped_mirror.ground import covered, describe_ground, stride_of
from twin.spectrometers.stepped_mirror.raw_data import (
    Design,
    dark_frame,
    frame_stack,
    gain_frame,
    height_profile,
    laser_frames,
    read_heights,
    require_size,
)
from twin.spectrometers.stepped_mirror.steps.frame_step import stored_mirror
from twin.steps.spectrum.emd_enhance import ZHAO_2020

MARGIN = 2.0  # pixels that a full scan runs on at each end, for the errors of the mirror and the scan
CALIBRATION = ("heights", "laser", "dark", "dead_pixels")
RECOMMENDED = (
    *("correct_flicker", "find_edges", "calibrate_heights", "register_frames", "stitch", "remove_seams", "assemble"),
    *("refine_heights", "invert_band", "shared_phase", "reference_phase"),
    *({"apodize": {"window": "happ_genzel"}}, {"transform": {"zero_fill": 4}}),
    *("coadd", "real_part", "calibrate", "ratio"),
)

Side = Annotated[int, integer(1, 2**14)]
Lasers = Annotated[tuple[Position, ...], BeforeValidator(listed)]


@register("stepped_mirror")
class SteppedMirror(Instrument):
    """A static interferometer that images the scene onto a staircase of mirrors, while a scan moves it across them.

    Step k has the path difference 2·step_height·(k − zpd_step). The steps rise, and the scene moves, along x: it
    enters at the right, on the last step.
    """

    cites = (ZHAO_2020,)
    tiled = True

    steps: Annotated[int, integer(MIN_SAMPLES, 2048)]
    """The number of steps of the mirror."""
    step_height: Length
    """The designed rise from one step to the next, which is half of the path difference between samples. It can be at
    most a quarter of the shortest wavelength."""
    zpd_step: Annotated[int, integer(0)] | None = None
    """The number of the step that is level with the plane mirror, counted from 0. Default: the middle step, which gives
    a double-sided interferogram."""
    columns: Side | None = None
    """The number of detector pixels across the steps. Default: enough for all steps, at 3 pixels or `step_width`
    each."""
    rows: Side = 16
    """The number of detector pixels along the steps."""
    step_width: Annotated[float, quantity("pixel", "a width in pixels", least=1)] | None = None
    """The width of a step on the detector. It need not be a whole number. Default: the steps fill the columns."""
    first_edge: Annotated[float, quantity("pixel", "a position in pixels", least=0)] | None = None
    """The distance from the detector's left edge to the start of step 0. Default: the mirror is centred."""
    scan_step: Annotated[float, quantity("pixel", "a distance in pixels", least=0.01)] | None = None
    """The distance that the scene moves from frame to frame. Default: the width of a step, which is also the largest
    allowed value."""
    scan_angle: Annotated[float, quantity("rad", "an angle", above=0, most=0.1)] | None = None
    """The angle by which the scanning mirror turns from frame to frame. The line of sight turns twice as far. With
    `focal_length` or `range`, this key and `scan_step` follow from each other. Otherwise it only converts the angles of
    `scan_angle_error`, and its default is 0.024°."""
    focal_length: Length | None = None
    """The focal length of the optics that image the scene onto the detector. Default: the focal length in `optics`."""
    pixel_pitch: Length | None = None
    """The distance between the detector's pixels. Default: the detector's `pitch`."""
    range: Length | None = None
    """The distance to the scene, which gives the size of a pixel on the ground."""
    scene_columns: Side | None = None
    """The width of the scene and of the cube, in pixels of the detector's size. Default: `columns`."""
    frames: Count | None = None
    """The number of frames in one scan. Default: enough for the whole scene to cross every step."""
    frame_time: Duration | None = None
    """The time from frame to frame. Default: 10 ms, or the detector's integration time if that is longer."""
    calibration_laser: Lasers = ()
    """The wavelength or wavenumber of a laser for `calibrate_heights`, or a list of them. Each laser fills the field
    for one frame, which is stored in `calibration/laser`."""

    def _mirror(self) -> tuple[int, float, float]:
        """The detector's columns, the width of a step, and the first edge."""
        needed = (self.first_edge or 0) + self.steps * (self.step_width or (1 if self.columns else 3))
        columns = self.columns or math.ceil(needed - 1e-9)
        if needed > columns + 1e-9:
            raise InputError(
                f"{self.steps} steps need {needed:g} columns, and the detector has {columns}",
                "Use more columns, or fewer or narrower steps. A step must be at least one pixel wide.",
                keys=("columns",),
            )
        width = self.step_width or (columns - (self.first_edge or 0)) / self.steps
        return columns, width, (columns - self.steps * width) / 2 if self.first_edge is None else self.first_edge

    def _scan(self) -> tuple[Design, int]:
        """The design, and the number of frames."""
        columns, width, first = self._mirror()
        zpd_step, stride = self.steps // 2 if self.zpd_step is None else self.zpd_step, stride_of(self, width)[0]
        if zpd_step >= self.steps:
            raise InputError(f"there is no step {zpd_step}", f"Give 0 to {self.steps - 1}.", keys=("zpd_step",))
        if stride > width * (1 + 1e-6):
            raise InputError(
                f"the scene would move {stride:g} pixels in a frame, and so skip steps that are {width:g} wide",
                f"Use at most {width:g} pixels.",
                keys=("scan_step",),
            )
        scene, start = self.scene_columns or columns, -round(first + (self.steps - 1) * width)

        def needed(pixels: float) -> int:
            """Frames until the first step has seen so much of the scene."""
            return math.ceil((pixels - start - first - width) / stride - 1e-9) + 1

        full = needed(scene + 2 * MARGIN)
        frames = self.frames or full
        if frames < needed(1):
            raise InputError(
                f"a scan of {frames} frames is too short for any pixel to cross all {self.steps} steps",
                f"Take at least {needed(1)} frames; {full} cover all {scene} columns of the scene.",
                keys=("frames",),
            )
        lead = MARGIN if frames >= full else 0.0
        return Design(self.steps, self.step_height, zpd_step, width, first, stride, start - lead, scene), frames

    def _frame_time(self) -> float:
        exposure = (self.detector.sample_time if self.detector else None) or 0.0
        if exposure > (self.frame_time or math.inf):
            raise InputError(
                f"it is shorter than the detector's integration time, {exposure:g} s",
                "Lengthen it.",
                keys=("frame_time",),
            )
        return self.frame_time or max(0.01, exposure)

    def setup(self) -> MirrorSetup:
        nyquist = 1 / (4 * self.step_height)
        if self.band[1] > nyquist * (1 + 1e-9):
            raise InputError(
                f"steps of {self.step_height * 1e4:g} um are too high for the band: light above the Nyquist limit of "
                f"{nyquist:.6g} cm^-1 is aliased, and the band reaches {self.band[1]:.6g} cm^-1",
                f"Use steps of at most {1e4 / (4 * self.band[1]):.4g} um, a quarter of the shortest wavelength, or "
                "narrow the band.",
                keys=("step_height",),
            )
        (design, frames), columns = self._scan(), self._mirror()[0]
        max_opd = 2 * float(np.abs(design.heights).max())
        return MirrorSetup(
            band=self.band,
            span=self.span(max_opd, (0.0, nyquist)),
            max_opd=max_opd,
            opd_step=2 * self.step_height,
            samples=self.rows * columns,
            image_shape=(self.rows, design.scene_columns),
            detector_shape=(self.rows, columns),
            design=design,
            frames=frames,
            frame_time=self._frame_time(),
            scan_angle=stride_of(self, design.step_width)[1],
        )

    def check(self, setup: Setup) -> None:
        super().check(setup)
        self.camera(setup)
        for line in self.calibration_laser:
            if not setup.band[0] <= line <= setup.band[1]:
                raise InputError(
                    f"{line:.6g} cm^-1 lies outside the band",
                    "Use a laser within the band.",
                    keys=("calibration_laser",),
                )

    def records(self, scans: int, setup: Setup) -> int:
        return scans * MirrorSetup.of(setup).frames

    def directions(self, scans: int) -> Array:
        return np.ones(scans * self._scan()[1], int)

    def samples(self, records: Array, setup: Setup, session: Session, view: str) -> Samples:
        mirror = MirrorSetup.of(setup)
        scan, frame = np.divmod(records[:, None], mirror.frames)
        opd = 2 * mirror.design.heights[None]
        return Samples(
            setup=setup,
            session=session,
            view=view,
            scan=scan,
            pixel=frame,
            direction=1,
            nominal_opd=opd,
            opd=opd,
            time=records[:, None] * self._frame_time(),
            speed=np.zeros((1, 1)),
        )

    def camera(self, setup: Setup) -> MirrorCamera:
        return MirrorCamera(MirrorSetup.of(setup), self.active_effects(), self.samples)

    def package(self, signal: Array, setup: Setup) -> xr.Dataset:
        mirror = MirrorSetup.of(setup)
        frames = signal.reshape(-1, mirror.frames, *setup.elements)
        return frame_stack(frames, mirror.design, units=setup.units, band=self.band)

    def adopt(self, signal: Array, setup: Setup) -> xr.Dataset:
        """From (frame, y, x), or (scan, frame, y, x). A scan longer than the scene needs gives a wider cube."""
        require_size(signal, setup.elements, (3, 4))
        frames, mirror = signal.shape[-3], MirrorSetup.of(setup)
        if self.frames not in (None, frames):
            raise InputError(f"the data has {frames} frames, and `frames` is {self.frames}", "Remove that key.")
        more = 0 if self.scene_columns else max(int((frames - mirror.frames) * mirror.design.scan_step), 0)
        own = self.model_copy(update={"frames": frames, "scene_columns": mirror.design.scene_columns + more})
        view = self.package(signal, replace(own.setup(), units=setup.units))
        table = getattr(self.effects.get("step_height_error"), "table", None)  # a measurement, which its owner knows
        return view if table is None else view.assign(height_profile(read_heights(table, mirror.design)))

    def adopt_calibration(self, name: str, path: Path, setup: Setup) -> xr.Dataset:
        """`heights` is a table, `laser` a frame for each line, `dark` one or more frames without light, and
        `dead_pixels` a frame that is 0 where they work."""
        if name == "heights":
            profiler = getattr(self.effects.get("step_height_error"), "profiler", None)
            heights = read_heights(TableFile(path=path), MirrorSetup.of(setup).design)
            return height_profile(heights, profiler.error if profiler and profiler.enabled else 0.0)
        if name not in CALIBRATION:
            raise InputError(f"a stepped mirror has no calibration '{name}'", choices(name, CALIBRATION))
        frames = checked_signal(read_frame(path), least=1)
        require_size(frames, setup.elements, (2, 3))
        frames, lines = frames.reshape(-1, *setup.elements), self.calibration_laser
        if name == "dead_pixels":
            return dead_pixels(np.abs(frames).max(axis=0), setup.elements)
        if name == "dark":
            return dark_frame(frames.mean(axis=0), setup.units)
        if len(lines) not in (1, len(frames)):
            raise InputError(
                f"it has {len(frames)} frames, and the instrument names {len(lines)} lasers",
                "Give the wavelength of each frame, or one for all, as the instrument's `calibration_laser`.",
            )
        return laser_frames(frames if len(lines) > 1 else frames.mean(axis=0)[None], lines, setup.units)

    def calibration(self, hardware: Hardware, session: Session) -> Mapping[str, xr.Dataset]:
        setup, groups = MirrorSetup.of(hardware.setup), {}
        if self.effects.get("step_height_error") is None:  # the mirror is as designed, and known to be
            groups["heights"] = height_profile(setup.design.heights)
        if setup.readout and any(effect.name == "dark_current" for effect in hardware.effects):
            groups["dark"] = dark_frame(np.full(setup.elements, setup.readout.dark), setup.units)
        if self.calibration_laser:
            still = Hardware(_Still.model_construct(**dict(self)), setup)
            frames = [
                np.zeros(setup.elements) if session.blank else _laser_frame(line, still, session)
                for line in self.calibration_laser
            ]
            groups["laser"] = laser_frames(np.array(frames), self.calibration_laser, setup.units)
        return groups | (self.fitted_calibration(setup) if self.fitted else {})

    def fitted_calibration(self, setup: Setup) -> dict[str, xr.Dataset]:
        """The mirror's image and the pixels' gains and dark signal. The heights come with each view."""
        effects: Mapping[str, Any] = self.effects
        groups = {"edges": xr.Dataset(stored_mirror(self.camera(setup).image))}
        if (response := effects.get("pixel_response")) and response.table:
            groups["gain"] = gain_frame(response.table.shaped(setup.elements))
        if dark := effects.get("dark_frame"):
            groups["dark"] = dark_frame(np.array(dark.frame(setup)), setup.units)
        return groups

    def from_design(self) -> set[str]:
        profiler = getattr(self.effects.get("step_height_error"), "profiler", None)
        return set() if profiler and profiler.enabled else {"heights"}

    def recommended(self, views: Sequence[str]) -> list[Any]:
        """A simulated instrument states all its errors, so the steps need not warn of those that it lacks."""
        acting = [type(effect) for effect in self.active_effects() if isinstance(effect, MirrorEffect)]
        settings = {
            "find_edges": {"as_drawn": True} if all(each.image is MirrorEffect.image for each in acting) else {},
            "register_frames": (
                {"steady_scan": True} if all(each.pointing is MirrorEffect.pointing for each in acting) else {}
            ),
        }
        steps = self.recommended_with(views, ["laser"] if self.calibration_laser else [])
        return [{step: settings[step]} if isinstance(step, str) and settings.get(step) else step for step in steps]

    def recommended_with(self, views: Sequence[str], calibration: Sequence[str]) -> list[Any]:
        calibrates, zpd_step = {"hot", "cold"} <= set(views), self._scan()[0].zpd_step
        short = min(zpd_step, self.steps - 1 - zpd_step)
        one_sided = short < self.steps // 2 - 1
        steps = {
            "calibrate_heights": "laser" in calibration,
            "refine_heights": "laser" not in calibration,
            "shared_phase": not calibrates and short >= 2,
            "reference_phase": calibrates and one_sided and short >= 2,
            "real_part": calibrates and one_sided,
            "calibrate": calibrates,
            "ratio": "background" in views,
        }
        chosen: list[Any] = [step for step in RECOMMENDED if not isinstance(step, str) or steps.get(step, True)]
        if self.fitted and (left := getattr(self.effects.get("visibility"), "at_edge", 0)) >= 0.05:
            chosen.insert(chosen.index("assemble") + 1, {"correct_visibility": {"at_edge": left}})
        return chosen

    def describe(self, setup: Setup) -> dict[str, str]:
        mirror = MirrorSetup.of(setup)
        design, (rows, columns) = mirror.design, setup.elements
        lines = {
            "Mirror": f"{self.steps} steps, {self.step_height * 1e4:g} um high and {design.step_width:g} pixels wide; "
            f"ZPD on step {design.zpd_step}",
            "Scan": f"{mirror.frames} frames of {columns} × {rows} pixels, {design.scan_step:g} pixels apart; "
            f"{covered(mirror)} of the scene's {design.scene_columns} columns cross every step",
            "Sampling": f"{self.steps} samples, {setup.opd_step * 1e4:g} um apart",
            "Aliasing": f"none: below the Nyquist limit of {1 / (2 * setup.opd_step):.6g} cm^-1",
            "Cube": f"{self.scan_time(mirror):.4g} s for each scan, at {1e3 * self._frame_time():.4g} ms a frame",
        }
        return lines | describe_ground(self, mirror)


class _Still(SteppedMirror):
    """The same instrument, taking a single frame."""

    def directions(self, scans: int) -> Array:
        return np.ones(1, int)


def _laser_frame(line: float, hardware: Hardware, session: Session) -> Array:
    """Its level is half of the scene's, so that its bright fringes saturate no sooner."""
    instrument, setup, reach = hardware.instrument, hardware.setup, hardware.reach(1)
    gain = float(instrument.gain(np.array([line]), setup)[0])
    radiance = session.level / (2 * gain) if session.level and gain else 1.0
    exposure, name = Exposure([Laser.model_construct(center=line, radiance=radiance)], 1), f"laser {line:.10g}"
    nodes = quadrature({name: exposure}, setup, instrument.breakpoints(setup), reach)
    view = ViewModel(name, 1, illuminate(exposure, nodes, setup), nodes, hardware, reach)
    return view.signal(session).reshape(setup.elements)
