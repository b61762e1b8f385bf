"""What a laser scan tells of a spatial heterodyne spectrometer: its phase surface, Littrow and dispersion."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np

from twin.core import Array, InputError, names, register, warn
from twin.core.quantities import integer, quantity
from twin.pipeline import Flow, Kernel, Layout, Step
from twin.spectrometers.shs.steps.frames import require_shs, required
from twin.spectrometers.shs.steps.laser_scan import ScanFit, check_fit, over_band, scan_fit, wavenumbers
from twin.spectrometers.shs.steps.scene_level import SceneSample, check_pattern, offset_from_scene

BENT = 0.05  # rad rms along the row, from which the phase changes a line's shape by some per cent


class ShsStep(Step):
    """Works out a correction once, from the calibration data, and applies it to every record of every view."""

    before: ClassVar[tuple[str, ...]] = ("surface", "zpd", "phase", "window", "spectrum")
    tiled = True

    def plan(self, layout: Layout) -> Layout:
        require_shs(layout.known.attrs)
        if layout.opd_offset:
            raise InputError(
                "it needs the ZPD in the frame's middle, and the instrument has an `opd_offset`",
                "Remove this step. For a wind, a distortion drops out against the view `zero_wind`.",
            )
        if len(layout.opd) != layout.known.sizes["opd"]:
            raise InputError("a step before it has cut the record", "Move it before that step.")
        self.check(layout)
        return layout

    @abstractmethod
    def check(self, layout: Layout) -> None:
        """Raise if the calibration data does not serve."""

    @abstractmethod
    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        """The kernel, and the layout after it, from the layout that `plan` gave."""

    def linear(self, layout: Layout, record: Array) -> Kernel:
        """A kernel that treats small changes of this record as the step does, for the prediction of noise."""
        return self.prepare(layout)[0]

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        return {name: flow.map(*self.prepare(self.plan(flow.layout))) for name, flow in flows.items()}


def _with_surface(layout: Layout, fit: ScanFit) -> Layout:
    """The surface over the band, as findings."""
    surface, grid, dims = fit.surface, over_band(layout), ("surface_wavenumber", "surface_opd")
    return (
        layout.with_finding(dims[0], dims[:1], grid, names.WAVENUMBER, "vacuum wavenumber")
        .with_finding(dims[1], dims[1:], surface.opd, "cm", "nominal path difference")
        .with_finding("surface_phase", dims, surface.phase(grid), "rad", "phase error, from the laser scan")
        .with_finding("surface_visibility", dims, surface.visibility(grid), "1", "visibility / nominal visibility")
        .with_finding("surface_residual", (), fit.residual, "1", "rms misfit of the laser scan, over its fringes")
        .with_finding("surface_misfit", (), fit.left.misfit, "1", "share of its fringes that is left beyond noise")
        .with_finding(
            "surface_uncertainty", (), fit.left.uncertainty, "1", "rms error of the fitted fringes, from noise"
        )
        .with_finding("surface_offset", (), fit.offset, layout.units, "camera's offset in the laser frames")
    )


class ScanStep(ShsStep):
    """A step that needs the laser scan."""

    def check(self, layout: Layout) -> None:
        lasers, band = required(layout.calibration, "laser_scan")["laser"].values, wavenumbers(layout, layout.band)
        if max(lasers.min() - band.min(), band.max() - lasers.max()) > 0.05 * np.ptp(band):
            raise InputError(
                f"the laser scan covers {lasers.min():.7g}–{lasers.max():.7g} cm^-1, which is not all of the band",
                "Extend the scan, best into the roll-off, or narrow the band.",
            )


class SurfaceStep(ScanStep):
    """A step that needs the visibility too. The first of them in a pipeline settles the surface, for all views."""

    def choices(self) -> dict[str, float]:
        """What the user has fixed, as the notes that `scan_fit` reads."""
        return {}

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        scene, notes = flows[names.SCENE], self.choices()
        if notes or "surface_phase" not in scene.layout.findings:
            layout = self.plan(scene.layout).with_notes(**notes)
            sample, fit = SceneSample.of(scene), scan_fit(layout)
            if "camera_offset" not in layout.notes and (offset := offset_from_scene(layout, fit, sample)) is not None:
                notes["camera_offset"] = offset
                fit = scan_fit(layout.with_notes(**notes))
            check_fit(fit, layout.calibration["laser_scan"])
            check_pattern(layout, fit, sample)
            flows = {
                name: replace(flow, layout=_with_surface(flow.layout.with_notes(**notes), fit))
                for name, flow in flows.items()
            }
        return super().connect(flows)


@register("measure_phase")
class MeasurePhase(SurfaceStep):
    """Fits the phase error φ(σ, x), the visibility and the camera's offset of an SHS to the laser scan.

    `convolution` and `inverse` use the fit. A `reference_line` in the calibration data adds the drift of Littrow since
    the scan. The signal is not changed.
    """

    degree: Annotated[int, integer(1, 24)] | None = None
    """Degree of the polynomials in σ. Default: 6, or 12 where needed; at most a quarter of the number of lines."""
    offset: Annotated[float, quantity("1", "an offset of the signal")] | None = None
    """The camera's offset: the signal of the laser frames without light, after `flat_field` if that is used. Give a
    plain number in the signal's unit. Default: it is found from the lines' brightness, the scene's level or the dark
    frame of the flats."""

    def check(self, layout: Layout) -> None:
        super().check(layout)
        if self.degree and 4 * self.degree > (lines := layout.calibration["laser_scan"].sizes["scan"]):
            raise InputError(f"{lines} lines are too few", f"Lower it to {lines // 4}, or add lines.", keys=("degree",))

    def choices(self) -> dict[str, float]:
        given = {"surface_degree": self.degree, "camera_offset": self.offset}
        return {name: value for name, value in given.items() if value is not None}

    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        return dict, layout


@register("calibrate_littrow")
class CalibrateLittrow(ScanStep):
    """Calibrates the wavenumber scale of an SHS, by fitting the Littrow wavenumber and the dispersion to the laser
    scan.

    The fitted fringe frequency is dispersion·(σ − littrow). Use the step in pipelines with `mertz`, or with no phase
    correction. `convolution` and `inverse` do not need it, because the phase surface includes both errors.
    """

    before = (*ShsStep.before, "littrow")
    gives = ("littrow",)

    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        fit, band = scan_fit(layout), wavenumbers(layout, layout.band)
        surface = fit.surface
        check_fit(fit, layout.calibration["laser_scan"])
        grid, origin = over_band(layout), float(layout.known.attrs.get("littrow", surface.heterodyne))
        faster = np.polyfit(surface.opd, surface.phase(grid).T, 1)[0] / (2 * np.pi)
        stretch, shift = np.polyfit(grid - origin, faster, 1)
        if abs(stretch) > 0.1:
            raise InputError(
                f"the fringe frequencies give a dispersion of {1 + stretch:.3g} times the nominal one",
                "Check the instrument's geometry. If a phase surface is the cause, use `inverse` in this step's place.",
            )
        littrow = origin - shift / (1 + stretch)
        heterodyne = littrow + (surface.heterodyne - origin) / (1 + stretch)
        low, high = sorted(layout.side * (band - heterodyne))
        rest = np.sqrt(np.mean((faster - shift - stretch * (grid - origin)) ** 2))
        left = surface.phase(grid) - 2 * np.pi * np.outer(shift + stretch * (grid - origin), surface.opd)
        if (bent := np.sqrt(left.var(axis=1).mean())) > max(BENT, 3 * fit.left.uncertainty):
            warn(
                f"calibrate_littrow: Littrow and the dispersion leave {bent:.2g} rad rms of the laser's phase along "
                "the row unexplained, which moves and distorts lines. Use `inverse` in this step's place."
            )
        return dict, (
            layout.but(opd=surface.opd * (1 + stretch), heterodyne=heterodyne, band=(max(low, 0.0), high))
            .with_finding("littrow", (), littrow, names.WAVENUMBER, "Littrow wavenumber, from the laser")
            .with_finding("dispersion", (), 1 + stretch, "1", "fringe frequency over the nominal one")
            .with_finding("dispersion_residual", (), rest, names.WAVENUMBER, "rms departure from that straight line")
        )
