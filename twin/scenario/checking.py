"""All that can be said of a scenario without running it."""

import numpy as np
import xarray as xr

from twin.core import SCENE, blame, require_memory, warn
from twin.core.memory import available_bytes, format_bytes
from twin.core.parallel import thread_count
from twin.core.tiles import Tile
from twin.measurement.bands import for_each_band
from twin.measurement.tree import measurement_tree
from twin.models import Session, Setup
from twin.models.as_stated import AsStated
from twin.models.cone import check_cone
from twin.models.effect_checks import check_effects
from twin.models.hardware import Hardware
from twin.models.spectrum import BYTES_PER_NODE, Exposure, node_count
from twin.models.view import BLOCK_SAMPLES
from twin.numerics.line_shape import relative_fwhm
from twin.pipeline import Layout
from twin.pipeline.runner import plan
from twin.scenario.bands import check_one_interferometer
from twin.scenario.schedule import check_drifts, describe_schedule, scheduled
from twin.scenario.schema import Scenario
from twin.sources.layer import check_layers

_REMEDY = "Use fewer scans or pixels, a shorter max_opd or a longer opd_step, or coadd the scans."
_IN_CHUNKS = "Add --chunked (in Python, use twin.run_chunked), which works on the cube tile by tile, on disk."

SIGNAL_COPIES = 6  # the signal, its noise-free copy, and those of the metrics' further runs, which take turns


def hardware_of(scenario: Scenario) -> Hardware:
    instrument = scenario.instrument
    with blame("instrument"):
        setup = instrument.complete_setup(scenario.seed)
    if scenario.stated is None:
        return Hardware(instrument, setup)
    with blame("stated"):
        return AsStated(instrument, setup, Hardware(scenario.stated, scenario.stated.complete_setup(scenario.seed)))


def exposures_of(scenario: Scenario) -> dict[str, Exposure]:
    scans = scenario.acquisition.scans
    exposures = {SCENE: Exposure(scenario.source, scans, ("source",))}
    for name, view in scenario.views.items():
        stated = reference.stored() if (reference := view.reference()) else None
        exposures[name] = Exposure(view.source, view.scans or scans, ("views", name), stated)
    return scheduled(exposures, scenario)


def _simulation_bytes(scenario: Scenario, setup: Setup) -> float:
    """The signals, the sources, and each thread's block."""
    exposures = exposures_of(scenario).values()
    records = sum(scenario.instrument.records(exposure.scans, setup) for exposure in exposures)
    nodes = len(exposures) * node_count(setup, setup.max_opd)
    block = max(setup.samples, BLOCK_SAMPLES) * min(thread_count(), records)
    return SIGNAL_COPIES * 8.0 * records * setup.samples + BYTES_PER_NODE * nodes + 200.0 * block


def result_bytes(layouts: dict[str, Layout]) -> float:
    """Each pipeline's spectra, and the copies that the metrics of one of them hold."""
    sizes = [8.0 * layout.records * len(layout.wavenumber) * (3 + len(layout.outputs)) for layout in layouts.values()]
    return sum(sizes) + 3 * max(sizes)


def blank_measurement(scenario: Scenario, hardware: Hardware, tile: Tile | None = None) -> xr.DataTree:
    """It has the shapes of the real one, or of a tile of it, and takes up no memory."""
    instrument, setup = scenario.instrument, hardware.setup
    groups: dict[str, xr.Dataset] = hardware.calibration(Session(blank=True), tile)
    channels = instrument.channels(hardware.samples(np.zeros(1, int), Session(), SCENE))
    for name, exposure in exposures_of(scenario).items():
        records = exposure.scans * tile.size if tile else instrument.records(exposure.scans, setup)
        blank = np.broadcast_to(0.0, (records, setup.samples))
        groups["raw" if name == SCENE else f"views/{name}"] = hardware.package(
            blank, exposure, dict.fromkeys(channels, blank), tile
        )
    return measurement_tree(groups.pop("raw"), None, groups)


def _layouts(scenario: Scenario, hardware: Hardware) -> dict[str, Layout]:
    """What each pipeline will give."""
    measurement, layouts = blank_measurement(scenario, hardware), {}
    for name, steps in scenario.all_pipelines().items():
        with blame(*scenario.pipeline_keys(name)):
            layouts[name] = plan(measurement, steps)
    return layouts


def check_scenario(scenario: Scenario) -> None:
    """Raise for a scenario that cannot run, and warn of one that is unlikely to be meant."""
    if bands := scenario.by_band():
        check_one_interferometer(for_each_band(bands, _checked))
    else:
        _checked(scenario)


def _checked(scenario: Scenario) -> Hardware:
    with scenario.locating():
        hardware = hardware_of(scenario)
        size = _simulation_bytes(scenario, hardware.setup)
        is_cube = scenario.instrument.tiled and hardware.setup.pixels > 1
        remedy = f"{_IN_CHUNKS} Or u{_REMEDY[1:]}" if is_cube else _REMEDY
        require_memory(size, "this scenario", remedy)
        check_design(scenario, hardware)
        require_memory(size + result_bytes(_layouts(scenario, hardware)), "this scenario", remedy)
    return hardware


def check_design(scenario: Scenario, hardware: Hardware) -> None:
    exposures = exposures_of(scenario)
    with blame("instrument"):
        scenario.instrument.check(hardware.setup)
        layers = [layer for exposure in exposures.values() for layer in exposure.layers]
        check_effects(hardware, light_changes=any(layer.name == "transient" for layer in layers))
    scenario.acquisition.check(scenario.instrument)
    check_cone(hardware)
    check_drifts(scenario, hardware, exposures)
    for name, steps in scenario.all_pipelines().items() if hardware.setup.cosine < 1 else ():
        if all(step.name != "correct_off_axis" for step in steps):
            warn(
                f"The band lies in its Nyquist zone only at σ·cos θ, so the pipeline '{name}' shows shifted lines and "
                "their aliases. Put `correct_off_axis` after `remove_baseline`."
            )
    for exposure in exposures.values():
        with blame(*exposure.keys):
            check_layers(exposure.layers, hardware.setup)
            if scenario.instrument.response:
                scenario.instrument.response.check_light(exposure.layers)


def _scans(count: int) -> str:
    return f"{count} scan{'s' * (count > 1)}"


def _describe_trade_offs(scenario: Scenario, hardware: Hardware) -> dict[str, str]:
    """What follows from `optics.beam_diameter` and from `acquisition.time`."""
    optics, acquisition, lines = scenario.instrument.optics, scenario.acquisition, {}
    if optics and optics.beam_diameter:
        widest = np.arccos(hardware.rays.limits[0])
        lines["Beam"] = f"{optics.beam_diameter * 10:.4g} mm, with rays up to {widest * 1e3:.4g} mrad off the axis"
    if acquisition.time:
        each = scenario.instrument.scan_time(hardware.setup)
        lines["Time"] = f"{_scans(acquisition.scans)} of {each:.4g} s in {acquisition.time:g} s"
    return lines


def describe_scenario(scenario: Scenario) -> dict[str, str]:
    """Sampling, resolution, aliasing and memory."""
    if bands := for_each_band(scenario.by_band(), describe_scenario):
        return describe_bands(bands)
    hardware = hardware_of(scenario)
    layouts = _layouts(scenario, hardware)
    size = _simulation_bytes(scenario, hardware.setup) + result_bytes(layouts)
    memory = f"about {format_bytes(size)}, of {format_bytes(available_bytes())} available"
    return describe_layouts(scenario, layouts) | {"Memory": memory}


def describe_bands(bands: dict[str, dict[str, str]]) -> dict[str, str]:
    """The lines that all `bands` share, and then the others with their band's name."""
    first = next(iter(bands.values()))
    lines = {key: text for key, text in first.items() if all(each.get(key) == text for each in bands.values())}
    return lines | {
        f"{band}: {key}": text for band, own in bands.items() for key, text in own.items() if key not in lines
    }


def describe_layouts(scenario: Scenario, layouts: dict[str, Layout]) -> dict[str, str]:
    """The instrument, and what each pipeline gives."""
    hardware = hardware_of(scenario)
    instrument, setup, exposures = scenario.instrument, hardware.setup, exposures_of(scenario)
    (low, high), length = setup.band, setup.max_opd
    wavelengths = f" ({1e4 / high:.5g}–{1e4 / low:.5g} um)" if low else ""
    lines = {
        "Instrument": instrument.name + (f": {instrument.description}" if instrument.description else ""),
        "Band": f"{low:.6g}–{high:.6g} cm^-1{wavelengths}; response {setup.span[0]:.6g}–{setup.span[1]:.6g} cm^-1",
        **instrument.describe(setup),
        **instrument.describe_radiometry(setup),
        "Resolution": f"L = {length:g} cm: 1/L = {1 / length:.4g} cm^-1, 1/(2L) = {1 / (2 * length):.4g} cm^-1",
        **_describe_trade_offs(scenario, hardware),
        "Effects": ", ".join(effect.name for effect in hardware.effects) or "none",
        "Views": ", ".join(f"{name} ({_scans(each.scans)})" for name, each in exposures.items()),
        **describe_schedule(scenario, exposures),
    }
    for name, layout in layouts.items():
        fwhm = relative_fwhm(layout.window) / (2 * layout.max_opd)
        grid = f"{len(layout.wavenumber)} points, {layout.wavenumber[1] - layout.wavenumber[0]:.4g} cm^-1 apart"
        lines[f"Pipeline {name}"] = f"{layout.window}, FWHM {fwhm:.4g} cm^-1; {grid}"
    return lines
