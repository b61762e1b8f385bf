"""Each pipeline's spectra over their references, with residuals."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from twin.core import Array
from twin.io.writers.result_folder import field_mean
from twin.measurement.display import Display
from twin.measurement.tree import group, is_series
from twin.measurement.vendor_spectra import stored_ratio
from twin.report.canvas import (
    GHOST,
    INK,
    WAVENUMBER_LABEL,
    Picture,
    colour,
    draw,
    enlarge,
    label,
    legend,
    panels,
    picture,
)
from twin.report.figures import in_report
from twin.report.summary import metric_data, pipeline_spectra

ZOOM = 70  # resolution elements of 1/L
TOGETHER = 4  # pipelines in one figure


def first_channel(variable: xr.DataArray) -> Array:
    """The mean over scans and pixels. Of a series it is that of the first record."""
    variable = variable.isel(time=0) if is_series(variable) else variable
    return field_mean(variable.isel(channel=0, missing_dims="ignore")).values


def where_lit(transmittance: Array, background: Array) -> Array:
    """The `transmittance`, with NaN where the `background` has less than 1 % of its peak."""
    return np.where(background > 1e-2 * np.nanmax(background), transmittance, np.nan)


def quantity_label(variable: str, units: str, display: Display) -> str:
    """That of a result's `variable`, which the `display` has put into these `units`."""
    name = "brightness_temperature" if display.is_temperature and units == display.spectrum else variable
    return label(name.replace("_", " ").capitalize(), units)


def _busiest(wavenumber: Array, values: Array, max_opd: float, weight: Array | float = 1.0) -> slice:
    """The stretch with the most structure. `weight` is inversely proportional to the noise of the `values`."""
    size = int(min(ZOOM / (max_opd * (wavenumber[1] - wavenumber[0])), len(wavenumber) / 4)) + 2
    change = np.nan_to_num(weight * np.diff(values, 2, prepend=np.nan, append=np.nan)) ** 2
    change[wavenumber < 0.03 * wavenumber[-1]] = 0  # drift and hum
    middle = int(np.argmax(change))
    start = int(np.clip(middle - size // 2, 0, max(len(wavenumber) - size, 0)))
    return slice(start, start + size)


@dataclass(frozen=True, eq=False)
class _Curve:
    """One pipeline's spectrum or transmittance, and what it is compared with."""

    name: str
    index: int
    spectra: xr.Dataset
    values: Array
    units: str
    other: tuple[str, Array] | None = None
    systematic: Array | None = None
    """Its error without noise."""

    @property
    def wavenumber(self) -> Array:
        return self.spectra["wavenumber"].values

    def goes_with(self, first: "_Curve") -> bool:
        """Whether both can be drawn over one reference."""
        if self.units != first.units or self.spectra["spectrum"].sizes != first.spectra["spectrum"].sizes:
            return False
        if self.other is None or first.other is None:
            return self.other is first.other
        return np.array_equal(self.other[1], first.other[1], equal_nan=True)


def _grouped(curves: Iterable[_Curve]) -> list[list[_Curve]]:
    groups: list[list[_Curve]] = []
    for curve in curves:
        if found := next((each for each in groups if len(each) < TOGETHER and curve.goes_with(each[0])), None):
            found.append(curve)
        else:
            groups.append([curve])
    return groups


def _draw_error(row: Sequence[Axes], curve: _Curve, other: tuple[str, Array], display: Display) -> None:
    """In % of the peak, like the metrics; or in the display's unit, if that is another."""
    wavenumber, reference, kind = curve.wavenumber, other[1], "Error" if other[0] == "reference" else "Difference"
    base, units = display.y(wavenumber, reference, curve.units)
    scale = 100 / np.nanmax(np.abs(reference), initial=1e-300) if units == curve.units else 1.0
    shown = {curve.name: (curve.values, colour(curve.index))}
    if curve.systematic is not None:
        shown["systematic part"] = np.where(np.isnan(curve.values), np.nan, reference + curve.systematic), INK
    for name, (values, ink) in shown.items():
        error = scale * (display.y(wavenumber, values, curve.units)[0] - base)
        for axes in row:
            draw(axes, wavenumber, error, color=ink, linewidth=0.7, label=name)
    title = label(f"{kind} of {curve.name}", "% of the peak" if units == curve.units else units)
    row[0].set_title(title, loc="left", x=0.09, y=1)  # beside the axis's common factor: there is no room above it


def _caption(curves: Sequence[_Curve], variable: str) -> str:
    first = curves[0]
    records = "The mean over all scans and pixels." if first.spectra[variable].size > len(first.wavenumber) else ""
    records = "The first channel." if "channel" in first.spectra.dims else records
    records = "The first record of the series." if is_series(first.spectra) else records
    said = []
    if first.other:
        meaning = ", which a perfect instrument would give" * (first.other[0] == "reference")
        said.append(f"The grey curve is the {first.other[0]}{meaning}. The lower panel shows the difference from it.")
    if any(curve.systematic is not None for curve in curves):
        said.append("The black line is the systematic part: the error that would be left without noise.")
    return " ".join([*said, records])


def _comparison(curves: Sequence[_Curve], variable: str, display: Display) -> Picture:
    first, other, wavenumber = curves[0], curves[0].other, curves[0].wavenumber
    figure, axes = panels((2.3, *[0.95] * len(curves)) if other else (2.6,), (2.1, 1), sharex="col")
    for panel in axes[0]:
        if other:
            reference = display.y(wavenumber, other[1], first.units)[0]
            draw(panel, wavenumber, reference, color=GHOST, linewidth=2.6, label=other[0])
        for curve in curves:
            values, units = display.y(curve.wavenumber, curve.values, curve.units)
            draw(panel, curve.wavenumber, values, color=colour(curve.index), linewidth=0.8, label=curve.name)
    guide = other[1] if other and np.isfinite(other[1]).any() else first.values
    is_noisy_ratio = variable == "transmittance" and not (other and other[0] == "reference")
    weight = first_channel(first.spectra["background"]) if is_noisy_ratio else 1.0
    low, high = wavenumber[_busiest(wavenumber, guide, first.spectra.attrs["max_opd"], weight)][[0, -1]]
    enlarge([axes[0, 1]], low, high)
    if other:
        for row, curve in zip(axes[1:], curves, strict=True):
            _draw_error(row, curve, other, display)
        enlarge(list(axes[1:, 0]), wavenumber[0], wavenumber[-1])
        enlarge(list(axes[1:, 1]), low, high)
    for panel in axes[-1]:
        panel.set_xlabel(WAVENUMBER_LABEL)
    axes[0, 0].axvspan(low, high, color=INK, alpha=0.09, linewidth=0)
    axes[0, 0].set_ylabel(quantity_label(variable, units, display))
    axes[0, 1].set_title("the shaded part, enlarged")
    axes[0, 1].locator_params(axis="x", nbins=4)
    if other or len(curves) > 1:
        legend(axes[0, 0])
    title = f"{variable.capitalize()}: {', '.join(curve.name for curve in curves)}"
    return picture(figure, title, _caption(curves, variable))


def _vendor_mean(stored: xr.DataArray, spectra: xr.Dataset) -> Array:
    """The mean of a vendor's spectra, on the result's grid."""
    stored = stored.isel(time=0, missing_dims="ignore")
    mean, grid = stored.mean(stored.dims[:-1]).values, stored[stored.dims[-1]].values
    wavenumber = spectra["wavenumber"].values
    covered = (wavenumber > grid[0] - 1e-6) & (wavenumber < grid[-1] + 1e-6)
    return np.where(covered, np.interp(wavenumber, grid, mean), np.nan)


def _curve(tree: xr.DataTree, index: int, name: str, variable: str) -> _Curve:
    spectra, scores = group(tree, name), metric_data(tree, name)
    error, agreement = (scores.get(metric, xr.Dataset()) for metric in ("spectral_error", "vendor_agreement"))
    values, units, other = first_channel(spectra[variable]), spectra[variable].attrs["units"], None
    prefix = "transmittance_" * (is_ratio := variable == "transmittance")
    if is_ratio:
        values = where_lit(values, first_channel(spectra["background"]))
    if f"{prefix}reference" in error:
        other = ("reference", error[f"{prefix}reference"].values)
    elif not is_ratio and "scale" in agreement:
        scale, stored_mean = float(agreement["scale"]), _vendor_mean(group(tree, "vendor")["spectrum"], spectra)
        if Display.of(tree) == Display():
            values, units, other = values * scale, "vendor's scale", ("vendor's spectrum", stored_mean)
        else:  # the vendor's scale has no unit to convert
            other = ("vendor's spectrum, on our scale", stored_mean / scale)
    elif is_ratio and "absorbance_rms" in agreement and (stored := stored_ratio(group(tree, "vendor"))) is not None:
        other = ("vendor's stored ratio", np.where(np.isnan(values), np.nan, _vendor_mean(stored, spectra)))
    systematic = error[f"{prefix}systematic"].values if f"{prefix}systematic" in error else None
    return _Curve(name, index, spectra, values, units, other, systematic)


@in_report(20)
def spectrum_figures(tree: xr.DataTree) -> Iterator[Picture]:
    """Pipelines that have one reference share a figure, and one scale for their errors."""
    results, display = pipeline_spectra(tree), Display.of(tree)
    for variable in ("spectrum", "transmittance"):
        having = [(index, name) for index, name in enumerate(results) if variable in results[name]]
        curves = (_curve(tree, index, name, variable) for index, name in having)
        yield from (_comparison(together, variable, display) for together in _grouped(curves))
