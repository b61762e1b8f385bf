"""Running a pipeline on a measurement. xarray appears only here, at the edges."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
import xarray as xr

from twin.core import SCENE, InputError, names, warn
from twin.core.parallel import serial_blas
from twin.core.registry import build_list
from twin.measurement.attributes import PIPELINE
from twin.measurement.bands import require_one_band
from twin.measurement.on_disk import in_memory
from twin.measurement.schedule import is_scheduled, with_schedule
from twin.measurement.tree import children, standard_pipeline
from twin.numerics.fourier import linear_phasor
from twin.pipeline.angles import angle
from twin.pipeline.flow import Flow
from twin.pipeline.layout import Block, Layout
from twin.pipeline.raw_step import RawStep
from twin.pipeline.step import Step, check_order


class _StepError(InputError):
    """An error that already names its step. Kernels run late, within a later step."""


@contextmanager
def _within(index: int, step: Step) -> Iterator[None]:
    try:
        yield
    except _StepError:
        raise
    except InputError as error:
        keys = (index, step.name, *error.keys)
        raise _StepError(error.cause, error.remedy, keys=keys, place=error.place) from None


def _views(measurement: xr.DataTree) -> dict[str, xr.Dataset]:
    if not isinstance(measurement, xr.DataTree) or "raw" not in measurement.children:
        raise InputError("this is not a measurement", "Make one with twin.simulate, twin.read or twin.from_arrays.")
    require_one_band(measurement, "a pipeline")
    return {SCENE: measurement.children["raw"].to_dataset(), **children(measurement, "views")}


def recommended_steps(measurement: xr.DataTree) -> tuple[Step, ...]:
    views = _views(measurement)
    return build_list("step", PIPELINE.of(views[SCENE]) or standard_pipeline(list(views)))


def _raw_steps(steps: Sequence[Step]) -> list[RawStep]:
    return [step for step in takewhile(lambda step: isinstance(step, RawStep), steps) if isinstance(step, RawStep)]


def _conversion_steps(measurement: xr.DataTree, steps: Sequence[Step]) -> tuple[RawStep, ...]:
    """The steps that the raw data names as its `conversion`, for a pipeline that was written for interferograms."""
    named = _views(measurement)[SCENE].attrs.get("conversion", "").split()
    return build_list("step", named) if named and not any(isinstance(step, RawStep) for step in steps) else ()


def _layout_requests(steps: Sequence[Step]) -> dict[str, bool]:
    """What later steps ask of earlier ones. A calibration has no meaning beyond the band."""
    coherent = any(step.coherent for step in steps)
    whole_zone = not coherent and any(step.whole_zone for step in steps)
    return {"coherent": coherent, "timed": any(step.timed for step in steps), "whole_zone": whole_zone}


def _prepared(layout: Layout, measurement: xr.DataTree, steps: Sequence[Step]) -> Layout:
    """With those requests, and with the times of a schedule, which steps on the raw data need not pass on."""
    raw = _views(measurement).get(layout.view)
    if raw is not None and is_scheduled(raw) and not is_scheduled(layout.known):
        if layout.dims.get("scan") == raw["time"].size:
            layout = layout.but(known=with_schedule(layout.known, raw["time"].values, raw["entry"].values))
        else:
            warn(f"The steps on the raw data have merged or dropped scans of '{layout.view}', so its schedule is lost.")
    return layout.but(**_layout_requests(steps))


def _flows(measurement: xr.DataTree, steps: Sequence[Step], kept: dict[str, xr.Dataset] | None) -> dict[str, Flow]:
    """The interferograms of each view, after the steps on the raw data."""
    calibration = children(measurement, "calibration")
    views: Mapping[str, Any] = _views(measurement)
    for step in _conversion_steps(measurement, steps):
        views = step.convert(views, calibration)
    for index, step in enumerate(_raw_steps(steps)):
        runs = step._followed_by(steps[index + 1]) if kept is None and index + 1 < len(steps) else step
        with _within(index, step), serial_blas:
            views = runs.convert(views, calibration)
        if kept is not None:
            scene = views[SCENE]
            kept[f"{index + 1:02d}_{step.name}"] = to_dataset(scene) if isinstance(scene, Flow) else scene
    flows = {}
    for name, view in views.items():
        if not isinstance(view, Flow):
            view = Flow.reading(Layout.of(name, view, calibration), view["signal"].variable)
        flows[name] = replace(view, layout=_prepared(view.layout, measurement, steps))
    return flows


def _require_zpd(step: Step, layout: Layout) -> None:
    usual = step.coherent or bool({"zpd", "phase"} & set(step.gives))
    if not layout.holds_zpd and (usual if step.needs_zpd is None else step.needs_zpd):
        raise InputError(
            f"the frame lies {layout.opd_offset:.4g} cm from the ZPD, and `{step.name}` needs a record that holds it",
            "Remove this step. Of such a frame, `doppler_wind` takes the phase and `transform` the magnitude.",
        )


def outlined(measurement: xr.DataTree, steps: Sequence[Step]) -> dict[str, xr.Dataset]:
    """The views after the steps on the raw data, as far as they are known without touching the signal."""
    views, calibration = _views(measurement), children(measurement, "calibration")
    check_order(steps, views)
    for raw in _conversion_steps(measurement, steps):
        views = dict(raw.outline(views, calibration))
    for index, raw in enumerate(_raw_steps(steps)):
        with _within(index, raw):
            views = dict(raw.outline(views, calibration))
    return views


def plan(measurement: xr.DataTree, steps: Sequence[Step]) -> Layout:
    """The scene's final layout. Raises what can be known without touching the signal."""
    views, calibration, first = outlined(measurement, steps), children(measurement, "calibration"), _raw_steps(steps)
    layouts = {name: _prepared(Layout.of(name, data, calibration), measurement, steps) for name, data in views.items()}
    for index, step in enumerate(steps[len(first) :], len(first)):
        with _within(index, step):
            if isinstance(step, RawStep):
                step.connect({})
            _require_zpd(step, layouts[SCENE])
            step.check_views(layouts)
            layouts = {name: step.plan(layout) for name, layout in layouts.items() if name not in step.joins}
    return layouts[SCENE]


def run_pipeline(
    measurement: xr.DataTree, steps: Sequence[Step], kept: dict[str, xr.Dataset] | None = None
) -> xr.Dataset:
    """The scene's spectra. `kept`, if given, receives the scene after each step."""
    plan(measurement, steps)
    flows, first = _flows(in_memory(measurement), steps, kept), len(_raw_steps(steps))
    for index, step in enumerate(steps[first:], first):
        context = partial(_within, index, step)
        with context():
            passed = tuple(steps[first:index])
            flows = step.connect({name: replace(flow, context=context, passed=passed) for name, flow in flows.items()})
        if kept is not None:
            kept[f"{index + 1:02d}_{step.name}"] = to_dataset(flows[SCENE])
    spectra = to_dataset(flows.pop(SCENE))
    for name, flow in flows.items():
        spectra[f"{name}_spectrum"] = to_dataset(flow.mean_of_scans(by_direction=False))["spectrum"].variable
    used = (*_conversion_steps(measurement, steps), *steps)
    return spectra.assign_attrs(**PIPELINE.holding([step.entry() for step in used]))


def _real_arrays(block: Block, layout: Layout) -> Block:
    arrays = {name: block[name] for name in ("record", *layout.outputs) if name in block}
    if "found_zpd" in block:  # a step has moved the records, and `zpd` is where it put them
        arrays["zpd"] = block["found_zpd"]
    if layout.grid is None:
        if layout.phase_grid is not None:
            origin = block.get("origin", np.zeros(1))
            arrays["phase"] = np.angle(block["phasor"] * linear_phasor(layout.phase_grid, origin))
        return {"signal": block["signal"]} | arrays
    spectrum = block["spectrum"]
    for name, output in layout.outputs.items():
        if output.derive is not None:
            arrays[name] = output.derive(layout.wavenumber, spectrum.real)
    if layout.phase_grid or layout.removed_grid or layout.rectified:
        turned = block["phasor"]
        if "backward_phasor" in block:
            arrays["phase_backward"] = angle(block["backward_phasor"])
    else:
        turned = spectrum * block["phasor"] if "phasor" in block else spectrum
    return {"spectrum": spectrum.real, "imaginary": spectrum.imag, "phase": angle(turned)} | arrays


def to_dataset(flow: Flow) -> xr.Dataset:
    layout = flow.layout
    described = {
        "signal": names.attrs(layout.units, "signal"),
        "spectrum": names.attrs(layout.units, "spectrum"),
        "imaginary": names.attrs(layout.units, "imaginary part of the spectrum"),
        "phase": names.attrs("rad", "phase about the nominal ZPD"),
        "phase_backward": names.attrs("rad", "phase of the backward scans"),
        **{name: names.attrs(output.units, output.long_name) for name, output in layout.outputs.items()},
    }
    coords = {
        str(name): coordinate.variable
        for name, coordinate in layout.known.coords.items()
        if coordinate.dims and set(coordinate.dims) <= set(layout.dims)
    }
    if grid := layout.grid or layout.phase_grid:
        coords["wavenumber"] = xr.Variable("wavenumber", grid.values, names.WAVENUMBER_ATTRS)
    if layout.grid is None:
        coords["opd"] = xr.Variable("opd", layout.opd, names.OPD_ATTRS)
    variables = dict(layout.findings)
    for name, array in flow.map(partial(_real_arrays, layout=layout)).gather().items():
        axis = () if array.ndim == 1 else ("wavenumber",) if layout.grid or name == "phase" else ("opd",)
        values = array.reshape((*layout.dims.values(), *array.shape[1:]))
        variables[name] = xr.Variable((*layout.dims, *axis), values, described[name])
    return xr.Dataset(variables, coords, {"window": layout.window, "max_opd": layout.max_opd, **layout.notes})
