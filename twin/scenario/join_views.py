"""Joining views from separate files, each of which was read with no knowledge of the others."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import xarray as xr

from twin.core import InputError, blame, warn
from twin.core.registry import build, build_list
from twin.core.units import conversion
from twin.io.readers.agilent import for_each_tile
from twin.measurement.attributes import PIPELINE
from twin.measurement.on_disk import as_stack
from twin.measurement.tree import groups_of, require_one_zone
from twin.measurement.vendor_spectra import NOT_REPEATED
from twin.numerics.fourier import even_step
from twin.pipeline import Step
from twin.sources.space import Space

LENGTH_TOLERANCE = 0.02  # between the scans of a ratio, beyond which the user is told of their cut

_REFERENCES = {"hot", "cold"}


def with_views(measurement: xr.DataTree, groups: Mapping[str, xr.Dataset]) -> xr.DataTree:
    """The measurement with further groups, and with a recommended pipeline that uses them."""
    # The truth of a simulation does not hold for views from elsewhere.
    nodes = {path[1:]: data for path, data in groups_of(measurement, truth=False).items()}
    nodes |= (groups := space_as_cold(groups))
    for path in (path for path in groups if path.startswith("views/")):
        with blame(*path.split("/")):
            nodes[path] = _matched_to_scene(nodes["raw"], for_each_tile(nodes["raw"], nodes[path]))
    views = {path: data for path, data in nodes.items() if path == "raw" or path.startswith("views/")}
    names = {path.removeprefix("views/") for path in views}
    if all("opd" in view.coords for view in views.values()):
        if names >= _REFERENCES:
            views = _on_one_path(views)
        if "views/background" in groups:
            views = _at_one_resolution(views)
    if "vendor" in nodes and "views/background" in groups:
        nodes["vendor"] = _beside_another_background(nodes["vendor"], nodes["raw"], views)
    nodes |= views
    if stored := PIPELINE.of(nodes["raw"]):
        steps = suited(build_list("step", stored), names)
        if any(view.sizes.get("power", 1) > 1 for view in views.values()) and all(s.name != "linearize" for s in steps):
            steps.insert(0, build("step", "linearize"))
        nodes["raw"] = nodes["raw"].assign_attrs(**PIPELINE.holding([step.entry() for step in steps]))
    return xr.DataTree.from_dict({f"/{path}": data for path, data in nodes.items()})


def space_as_cold(groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """A view named `space` is the cold reference, and needs no temperature. Its further files follow it."""
    if "views/space" not in groups or "views/hot" not in groups or "views/cold" in groups:
        return dict(groups)
    renamed = {re.sub(r"^views/space(?=$| \()", "views/cold", path): data for path, data in groups.items()}
    return renamed | {"views/cold": renamed["views/cold"].assign(Space().stored())}


def suited(steps: Sequence[Step], views: Collection[str]) -> list[Step]:
    """A pipeline that also calibrates and takes the ratio, where the views for that are there."""
    steps = list(steps)
    if set(views) >= _REFERENCES and not any("hot" in step.joins for step in steps):
        steps = [step for step in steps if not {"zpd", "phase"} & set(step.gives)]  # `calibrate` removes the phase
        joining = (index for index, step in enumerate(steps) if step.joins)
        steps.insert(next(joining, len(steps)), build("step", "calibrate"))
    if "background" in views and not any("background" in step.joins for step in steps):
        steps.append(build("step", "ratio"))
    return steps


def _beside_another_background(vendor: xr.Dataset, scene: xr.Dataset, views: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Notes which of the vendor's spectra are now meant to differ from ours."""
    used = vendor.attrs.get("background_file")
    is_the_vendors = used is not None and used == views["views/background"].attrs.get("file")
    is_cut = views["raw"].attrs.get("max_opd") != scene.attrs.get("max_opd")
    differing = ["background", "absorbance"] * (not is_the_vendors) + ["spectrum"] * is_cut
    return vendor.assign_attrs({NOT_REPEATED: " ".join(differing)})


def _matched_to_scene(scene: xr.Dataset, view: xr.Dataset) -> xr.Dataset:
    """In the scene's unit, and over its band."""
    units = [each["signal"].attrs.get("units", "1") for each in (view, scene)]
    if units[0] != units[1] and "1" not in units:
        if (factor := conversion(*units)) is None:
            raise InputError(f"its signal is in {units[0]}, and the scene's in {units[1]}", "Give both in one unit.")
        view = view.assign(signal=(view["signal"] * factor).assign_attrs(scene["signal"].attrs))
    if "opd" not in view.coords or "opd" not in scene.coords or "heterodyne" in scene.attrs:
        return view
    if step := even_step(view["opd"].values):
        low, high = scene.attrs["band"]
        try:
            require_one_zone((low, high / (1 + 1e-4)), step, undersampled=True)
        except InputError as error:
            raise InputError(error.cause, "Measure it as the scene was measured, or narrow --band.") from None
    return view.assign_attrs(band=scene.attrs["band"])


def _at_one_resolution(views: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Lines that are in both cancel in a ratio only if they have the same shape."""
    own, other = (float(views[path].attrs["max_opd"]) for path in ("raw", "views/background"))
    if abs(own / other - 1) > LENGTH_TOLERANCE:
        warn(
            f"The scene reaches a path difference of {own:.4g} cm, and the background {other:.4g} cm. Both are "
            "cut to the shorter, so that they have one resolution."
        )
    return {path: view.assign_attrs(max_opd=min(view.attrs["max_opd"], own, other)) for path, view in views.items()}


def _swing(view: xr.Dataset) -> float:
    values = as_stack(view["signal"].variable)
    return float(values.max()) - float(values.min())


def _on_one_path(views: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Each file counted the path from its own burst, which a faint or warm-against-cold view puts elsewhere.

    The instrument took the same samples of all, so the strongest view's path holds for the others.
    """
    best = max(views.values(), key=_swing)
    opd, joined = best["opd"], dict(views)
    for path, view in views.items():
        is_guessed = "zpd_index" in view.attrs or "stored_zpd" in view
        if is_guessed and view.sizes["opd"] == opd.size and np.isclose(*(np.ptp(v.values) for v in (view["opd"], opd))):
            if view.attrs.get("turned", 0) != best.attrs.get("turned", 0):
                view = view.isel(opd=slice(None, None, -1))
            shared = {key: best.attrs[key] for key in ("max_opd", "zpd_index", "turned") if key in best.attrs}
            joined[path] = view.drop_vars("stored_zpd", errors="ignore").assign_coords(opd=opd).assign_attrs(shared)
    return joined
