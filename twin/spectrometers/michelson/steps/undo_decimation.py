"""From the complex samples of a decimated band to real interferograms."""

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names, register
from twin.pipeline.raw_step import RawStep, Views
from twin.spectrometers.michelson.steps.complex_filter import ComplexFilter, exact_step


@register("undo_decimation")
class UndoDecimation(RawStep):
    """Converts the complex samples of a decimated band back to real samples, at the instrument's own step.

    The result is the smallest real signal that the stored filter turns into the data, plus the stored mean level. So
    the filter's shape is divided out, and every other step can follow. Signal that the decimation has aliased into the
    band stays there.
    """

    tiled = True

    def outline(self, views: Views, calibration: Views) -> Views:
        blank = np.zeros(())
        return {name: _with_samples(view, _filter_of(name, view), blank) for name, view in views.items()}

    def convert(self, views: Views, calibration: Views) -> Views:
        restored = {}
        for name, view in views.items():
            band_pass, signal = _filter_of(name, view), view["signal"]
            records = band_pass.restored(signal.values.reshape(-1, signal.shape[-1]))
            records = records.reshape(*signal.shape[:-1], -1) + view["level"].values[..., None]
            restored[name] = _with_samples(view, band_pass, records)
        return restored


def _filter_of(name: str, view: xr.Dataset) -> ComplexFilter:
    if "filter" not in view or view["signal"].dtype.kind != "c":
        raise InputError(f"the {name} is not decimated", "Remove this step, or give the instrument a `decimation`.")
    return ComplexFilter.of(view)


def _with_samples(view: xr.Dataset, band_pass: ComplexFilter, records: Array) -> xr.Dataset:
    signal, step = view["signal"], exact_step(view["opd"].values, band_pass.places)
    opd = step * (np.arange(band_pass.size) - band_pass.before)
    samples = (signal.dims, np.broadcast_to(records, (*signal.shape[:-1], len(opd))), signal.attrs)
    view = view.drop_vars(["signal", "opd", "level", "filter"]).assign(signal=samples)
    del view.attrs["conversion"]
    return view.assign_coords(opd=("opd", opd, names.OPD_ATTRS))
