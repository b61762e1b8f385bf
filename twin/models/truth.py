"""What only a simulation knows. Metrics and figures read it; steps never do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, names
from twin.core.names import attrs
from twin.models.spectrum import Nodes


@dataclass(frozen=True, eq=False)
class ViewTruth:
    radiance: Array
    """(components, nodes)"""
    mixing: Array | None
    """(components, y, x)"""
    fringe_amplitude: float
    level: float
    path: Array
    """The true path differences of the first record, in cm."""
    zpd: Array
    """For each scan, the nominal path at which the true one is zero."""
    noise: Mapping[str, tuple[Array, Array]]
    """By effect: the variance of each sample, averaged over the pixels, and its colour."""
    time: Array | None = None
    """For light that changes in time: when each scan passed its true ZPD, in s."""
    course: Array | None = None
    """(components, scans): their shares at those times."""

    def shares(self, group: int | None = None) -> Array | None:
        """The share of each component, as (components, [time], [y, x]); None where there is only one.

        Changing light is averaged over each `group` of successive scans, or else over all, without the axis of time.
        """
        if self.course is None:
            return self.mixing
        starts = np.arange(0, self.course.shape[1], group or self.course.shape[1])
        course = np.add.reduceat(self.course, starts, axis=1) / np.diff(starts, append=self.course.shape[1])
        shares = course if self.mixing is None else course[:, :, None, None] * self.mixing[:, None]
        return np.asarray(shares if group else shares[:, 0])

    @property
    def noise_variance(self) -> Array:
        """The variance of each sample from all effects that state their noise; a single zero if none does."""
        return np.asarray(sum(variance * colour.mean() for variance, colour in self.noise.values()))

    @property
    def mean(self) -> Array:
        """The radiance, averaged over the field and the scans."""
        if (shares := self.shares()) is None:
            return np.asarray(self.radiance[0])
        return np.asarray(shares.reshape(len(shares), -1).mean(axis=1) @ self.radiance)


@dataclass(frozen=True, eq=False)
class NoiseShare:
    """What some records add to the `ViewTruth.noise` of their view."""

    view: str
    noise: dict[str, tuple[Array, Array]]
    draws: bool
    """Whether an effect asked for noise."""

    @classmethod
    def of(cls, view: str, noise: Mapping[str, tuple[Array, Array]], weight: float, *, draws: bool) -> "NoiseShare":
        """From their own mean `noise`, where they are this share of a scan's records."""
        return cls(view, {effect: (variance * weight, colour) for effect, (variance, colour) in noise.items()}, draws)


@dataclass(frozen=True, eq=False)
class Truth:
    nodes: Nodes
    response: Array
    """The nominal fringe amplitude per radiance, at each node."""
    actual: Array
    """The same at ZPD with all effects, and complex: (2, nodes), forward and backward."""
    units: str
    views: Mapping[str, ViewTruth]
    is_noisy: bool
    camera: xr.Dataset | None = None
    """The true geometry, of an instrument type that has a `Camera`."""

    def groups(self) -> dict[str, xr.Dataset]:
        """The group `truth`, which holds the scene's, and `truth/NAME` for each other view."""
        line, per_radiance = self.nodes.is_line, f"({self.units})/({names.RADIANCE})"
        phase = np.angle(self.actual)
        if np.ptp(phase) > np.pi:
            phase = np.unwrap(phase)
        phase -= 2 * np.pi * np.round(phase[:, [phase.shape[1] // 2]] / (2 * np.pi))
        shared = xr.Dataset(
            {
                "weight": ("wavenumber", self.nodes.weight[~line], attrs(names.WAVENUMBER, "quadrature weight")),
                **self._split("response", (), self.response, per_radiance, "nominal response"),
                **self._split("gain", ("direction",), np.abs(self.actual), per_radiance, "true response at ZPD"),
                **self._split("phase", ("direction",), phase, "rad", "true phase at the true ZPD"),
            },
            {
                "wavenumber": ("wavenumber", self.nodes.wavenumber[~line], names.WAVENUMBER_ATTRS),
                "line": ("line", self.nodes.wavenumber[line], attrs(names.WAVENUMBER, "line of zero width")),
                "direction": ("direction", [1, -1], attrs("1", "+1 forward, -1 backward")),
            },
        )
        shared.attrs["noisy"] = int(self.is_noisy)
        views = {f"truth/views/{name}": self._view(name) for name in self.views if name != names.SCENE}
        camera = {} if self.camera is None else {"truth/camera": self.camera}
        return {"truth": shared.merge(self._view(names.SCENE)), **views, **camera}

    def _split(self, name: str, dims: tuple[str, ...], values: Array, units: str, title: str) -> dict[str, Any]:
        line = self.nodes.is_line
        line_units = names.RADIANCE if units == names.SPECTRAL_RADIANCE else units
        return {
            name: ((*dims, "wavenumber"), values[..., ~line], attrs(units, title)),
            f"line_{name}": ((*dims, "line"), values[..., line], attrs(line_units, title)),
        }

    def _view(self, name: str) -> xr.Dataset:
        view = self.views[name]
        # A group shares its parent's dimensions, so those whose length can differ carry the view's name.
        scan, component = (dim if name == names.SCENE else f"{name}_{dim}" for dim in ("scan", "component"))
        path = "sample" if self.camera is None else "step"
        variables = {
            **self._split(
                "spectrum", (), view.mean, names.SPECTRAL_RADIANCE, "radiance, averaged over field and scans"
            ),
            "fringe_amplitude": ((), view.fringe_amplitude, attrs(self.units, "fringe amplitude at ZPD")),
            "level": ((), view.level, attrs(self.units, "unmodulated signal")),
            "path": (path, view.path, attrs("cm", "true path difference in the first record")),
            "zpd": (scan, view.zpd, attrs("cm", "nominal path difference of the true ZPD")),
        }
        if view.mixing is not None or view.course is not None:
            variables |= self._split("components", (component,), view.radiance, names.SPECTRAL_RADIANCE, "radiance")
        if view.course is not None:
            variables["zpd_time"] = (scan, view.time, attrs("s", "when the scan passed its true ZPD"))
            variables["course"] = ((component, scan), view.course, attrs("1", "share of each component at that time"))
        if view.mixing is not None:
            variables["mixing"] = ((component, "y", "x"), view.mixing, attrs("1", "share of each component"))
        for effect, (variance, colour) in view.noise.items():
            variables[f"variance_{effect}"] = ("sample", variance, attrs(f"({self.units})^2", "predicted variance"))
            variables[f"colour_{effect}"] = ("frequency", colour, attrs("1", "relative power of the noise"))
        return xr.Dataset(variables)

    @classmethod
    def of(cls, measurement: xr.DataTree) -> "Truth | None":
        if "truth" not in measurement.children:
            return None
        node = measurement.children["truth"]
        shared = node.to_dataset()
        nodes = Nodes.merged(shared["wavenumber"].values, shared["weight"].values, shared["line"].values)

        def joined(group: xr.Dataset, name: str) -> Array:
            values = np.empty((*group[name].shape[:-1], len(nodes.weight)))
            values[..., ~nodes.is_line], values[..., nodes.is_line] = (group[name].values, group[f"line_{name}"].values)
            return values

        def view(group: xr.Dataset) -> ViewTruth:
            mixing, time, course = (group[n].values if n in group else None for n in ("mixing", "zpd_time", "course"))
            effects = [str(name).removeprefix("variance_") for name in group if str(name).startswith("variance_")]
            return ViewTruth(
                radiance=joined(group, "components") if "components" in group else joined(group, "spectrum")[None],
                mixing=mixing,
                fringe_amplitude=float(group["fringe_amplitude"]),
                level=float(group["level"]),
                path=group["path"].values,
                zpd=group["zpd"].values,
                noise={name: (group[f"variance_{name}"].values, group[f"colour_{name}"].values) for name in effects},
                time=time,
                course=course,
            )

        others = node.children["views"].children if "views" in node.children else {}
        return cls(
            nodes,
            joined(shared, "response"),
            joined(shared, "gain") * np.exp(1j * joined(shared, "phase")),
            shared["level"].attrs["units"],
            {names.SCENE: view(shared), **{name: view(child.to_dataset()) for name, child in others.items()}},
            bool(shared.attrs["noisy"]),
            node.children["camera"].to_dataset(inherit=False) if "camera" in node.children else None,
        )
