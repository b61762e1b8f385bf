"""What all records of a view share. It is known before any of them is touched."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from twin.core import Array, InputError, Variable, names
from twin.numerics.fourier import Grid, even_step
from twin.numerics.weights import Ramp

Block = dict[str, Array]
"""Some records, as a dictionary of arrays. The first axis of every array runs over the records.

`record` holds the numbers of the records. Before `transform`, `signal` holds the interferograms on `layout.opd`. There
may also be `zpd` in cm, and `phasor`, which is exp(iφ) on `layout.phase_grid` about the path `origin` (default 0).
After `transform`, `spectrum` holds the complex spectra on `layout.grid`, and `phasor` holds all the phase that was
removed.
"""


@dataclass(frozen=True)
class Output:
    """A block's array that belongs in the result: one value per record, or one per wavenumber."""

    units: str
    long_name: str
    derive: Callable[[Array, Array], Array] | None = None
    """Makes it from the wavenumbers and the final real spectra, for a quantity that must not be averaged."""


def finding(dims: tuple[str, ...], values: Any, units: str, long_name: str) -> Variable:
    """Make a variable that goes into the result, once a `RawStep` adds it to a view.

    Parameters
    ----------
    dims : tuple of str
        The names of its dimensions. They are `()` for one number.
    values : array_like
        The values, in `units`.
    units : str
        Their unit. It is "1" for a pure number.
    long_name : str
        A few words that say what it is.

    Returns
    -------
    xarray.Variable
        Add it with `view.assign(name=variable)`.

    Examples
    --------
    >>> twin.finding((), 0.25, "V", "offset that was removed").attrs["units"]
    'V'
    """
    return xr.Variable(dims, values, {**names.attrs(units, long_name), "finding": 1})


def findings_of(view: xr.Dataset) -> dict[str, Variable]:
    """What the steps on the raw data found."""
    return {str(name): each.variable for name, each in view.data_vars.items() if each.attrs.get("finding")}


@dataclass(frozen=True, eq=False)
class Layout:
    """What all records of one view share. It is known before any record is read.

    A layout cannot be changed. `but` and the methods `with_...` return a changed copy.
    """

    view: str
    """The name of the view, such as `scene` or `background`."""
    dims: Mapping[str, int]
    """The leading dimensions. Records run through them in C order."""
    known: xr.Dataset
    """All that was stored with the view, except its signal."""
    calibration: Mapping[str, xr.Dataset]
    """The calibration data of the measurement, by name."""
    opd: Array
    """The nominal optical path difference of each sample, in cm."""
    band: tuple[float, float]
    """The lowest and the highest wavenumber of the band, in cm⁻¹."""
    max_opd: float
    """The largest path difference L, in cm. Only a step that truncates the record changes it."""
    units: str
    """The unit of the signal."""
    heterodyne: float = 0.0
    """The heterodyne wavenumber σ₀ in cm⁻¹. Until `transform`, `band` holds the fringe frequencies `|σ − σ₀|`."""
    side: int = 1
    """−1 where the light lies below σ₀."""
    opd_offset: float = 0.0
    """The path in cm at the middle of the record, where the instrument has an offset."""
    holds_zpd: bool = True
    """If not, `opd` counts from the middle of the record, and `transform` gives the magnitude."""
    coherent: bool = False
    """Whether a later step compares the complex spectra of the views, so that none may be shifted on its own."""
    timed: bool = False
    """Whether a later step wants each scan of a schedule apart, with its time, and averages them itself."""
    whole_zone: bool = False
    """Whether a later step wants the spectrum beyond the band too."""
    window: str = "boxcar"
    """The name of the apodization window."""
    phase_grid: Grid | None = None
    """The wavenumbers on which a block's `phasor` is given."""
    removed_grid: Grid | None = None
    """Grid of a block's `removed`: exp(iφ) about the ZPD that a step took out of the signal, kept for the result."""
    rectified: bool = False
    """Whether `transform` is to take the magnitude."""
    grid: Grid | None = None
    """The wavenumbers of the spectra. `transform` sets them."""
    own_transform: "Callable[[Layout, Grid, Ramp], Callable[[Block], Block]] | None" = None
    """Makes the kernel of `transform`, for records that have a faster one than its own."""
    outputs: Mapping[str, Output] = field(default_factory=dict)
    """The further arrays of the blocks that go into the result, by name. `with_output` adds one."""
    findings: Mapping[str, Variable] = field(default_factory=dict)
    """What steps estimated for the whole view; it goes into the result."""
    notes: Mapping[str, Any] = field(default_factory=dict)
    """Attributes of the result."""

    @classmethod
    def of(cls, view: str, data: xr.Dataset, calibration: Mapping[str, xr.Dataset]) -> "Layout":
        """Return the layout of the dataset `data`, for the `view` of that name with these `calibration` data."""
        if "signal" not in data or "opd" not in data.coords or not {"band", "max_opd"} <= set(data.attrs):
            raise InputError(
                f"the {view} is not a set of interferograms",
                "Start the pipeline with the steps that make them, as the recommended one does.",
            )
        signal = data["signal"]
        order = [dim for dim in names.RECORD_DIMS if dim in signal.dims]
        if signal.dims != (*order, "opd"):
            raise InputError(
                f"the {view}'s signal has the dimensions {signal.dims}",
                f"Use some of {names.RECORD_DIMS}, in that order, and then 'opd'.",
            )
        low, high = map(float, data.attrs["band"])
        dims = {dim: signal.sizes[dim] for dim in order}
        known, units = data.drop_vars("signal"), signal.attrs.get("units", "1")
        heterodyne = float(data.attrs.get("heterodyne", 0.0))
        side = -1 if low + high < 2 * heterodyne else 1
        low, high = sorted((side * (low - heterodyne), side * (high - heterodyne)))
        opd, max_opd = data["opd"].values, float(data.attrs["max_opd"])
        layout = cls(view, dims, known, calibration, opd, (low, high), max_opd, units, heterodyne, side).but(
            findings=findings_of(data), notes={key: data.attrs[key] for key in ("noise_gain",) if key in data.attrs}
        )
        if "opd_offset" not in data.attrs:
            return layout
        layout = layout.but(opd_offset=float(opd[0] + opd[-1]) / 2)
        if data.attrs["holds_zpd"]:
            return layout
        return layout.but(opd=opd - layout.opd_offset, holds_zpd=False, rectified=True)

    @property
    def span(self) -> tuple[float, float]:
        """The fringe frequencies beyond which no light gets through, where that is stated; else the band."""
        if "span" not in self.known.attrs:
            return self.band
        low, high = sorted(self.side * (float(edge) - self.heterodyne) for edge in self.known.attrs["span"])
        return max(low, 0.0), high

    @property
    def records(self) -> int:
        """The number of records."""
        return math.prod(self.dims.values())

    @property
    def pixels(self) -> int:
        """The number of pixels. It is 1 without an image."""
        return self.dims.get("y", 1) * self.dims.get("x", 1)

    @cached_property
    def opd_step(self) -> float | None:
        """The path difference between samples, in cm. It is None where the samples are not evenly spaced."""
        return even_step(self.opd)

    @property
    def mean_step(self) -> float:
        """The mean path difference between samples, in cm."""
        return float(self.opd[-1] - self.opd[0]) / (len(self.opd) - 1)

    @property
    def short_side(self) -> float:
        """How far the record reaches on its shorter side of the nominal ZPD, in cm."""
        return float(min(-self.opd[0], self.opd[-1]))

    @property
    def is_double_sided(self) -> bool:
        """Whether the shorter side reaches at least 90 % of `max_opd`."""
        return self.short_side >= 0.9 * self.max_opd

    @property
    def wavenumber(self) -> Array:
        """The wavenumbers of the spectra, in cm⁻¹. Only a step with `needs = ("spectrum",)` can use them."""
        assert self.grid is not None, "a step that works on spectra must declare needs = ('spectrum',)"
        return self.grid.values

    @property
    def directions(self) -> Array:
        """+1 or −1 for each scan."""
        if "direction" in self.known:
            return np.atleast_1d(self.known["direction"].values)
        return np.full(self.dims.get("scan", 1), self.known.attrs.get("direction", 1))

    def dims_without(self, *dropped: str) -> dict[str, int]:
        """Return the leading dimensions with their sizes, without those that are `dropped`."""
        return {dim: size for dim, size in self.dims.items() if dim not in dropped}

    def but(self, **changes: Any) -> Self:
        """Return a copy with these `changes` of its attributes."""
        return replace(self, **changes)

    def averaged(self, *, by_direction: bool) -> Self:
        """Return the layout after the mean over all scans. With `by_direction`, each direction has its own mean."""
        if "scan" not in self.dims:
            return self
        firsts = np.unique(-self.directions, return_index=True)[1]
        known = self.known.isel(scan=firsts, missing_dims="ignore")
        if by_direction:
            known = known.assign_coords(scan=("scan", np.arange(len(firsts)), names.attrs("1", "scan")))
            return self.but(dims={**self.dims, "scan": len(firsts)}, known=known)
        known = known.drop_dims("scan", errors="ignore")
        if len(firsts) == 1:
            known = known.assign_attrs(direction=int(self.directions[0]))
        return self.but(dims=self.dims_without("scan"), known=known)

    def with_output(self, name: str, units: str, long_name: str, derive: Any = None) -> Self:
        """Declare a further array of the blocks, so that it goes into the result.

        Parameters
        ----------
        name : str
            The array's key in the blocks. It has one value for each record, or one for each record and wavenumber.
        units, long_name : str
            Its unit, and a few words that say what it is.
        derive : callable, optional
            For a quantity that must not be averaged: it computes the values from the wavenumbers and the final real
            spectra.

        Returns
        -------
        Layout
            The changed copy.
        """
        return self.but(outputs={**self.outputs, name: Output(units, long_name, derive)})

    def with_zpd(self) -> Self:
        """Declare the output `zpd` in cm, for a step that finds the ZPD of each record."""
        return self.with_output("zpd", "cm", "ZPD, counted from the nominal one")

    def with_finding(self, name: str, dims: tuple[str, ...], values: Any, units: str, long_name: str) -> Self:
        """Add an estimate for the whole view, which goes into the result.

        Parameters
        ----------
        name : str
            The name of the variable in the result.
        dims : tuple of str
            The names of its dimensions. They are `()` for one number.
        values : array_like
            The values, in `units`.
        units, long_name : str
            Their unit, and a few words that say what they are.

        Returns
        -------
        Layout
            The changed copy.
        """
        return self.but(findings={**self.findings, name: xr.Variable(dims, values, names.attrs(units, long_name))})

    def with_notes(self, **notes: Any) -> Self:
        """Return a copy with these `notes`, which become attributes of the result."""
        return self.but(notes={**self.notes, **notes})

    def per_record(self, variable: "xr.DataArray | Variable") -> Array:
        """Return a `variable` on some of the leading dimensions as an array that `block["record"]` can index."""
        own = {str(dim): size for dim, size in variable.sizes.items() if dim not in names.RECORD_DIMS}
        plain: Any = xr.Variable(variable.dims, variable.values)
        sizes: dict[Any, int] = {**self.dims, **variable.sizes}
        full = plain.set_dims(sizes).transpose(*self.dims, *own)
        return np.asarray(full.values).reshape(self.records, *own.values())

    def flat_index(self, dims: Mapping[str, int]) -> Array:
        """Each record's place in a flattened array that has only the leading dimensions `dims`, given with sizes."""
        places = np.arange(math.prod(dims.values())).reshape(tuple(dims.values()))
        return self.per_record(xr.Variable(tuple(dims), places))
