"""What the corrections share that are learned from pairs of known and measured spectra."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, names, shown, warn
from twin.core.cache import fingerprint, remembered
from twin.core.document import Text
from twin.core.quantities import File, Parsed
from twin.numerics.misfit import noise_floor, peak_share, periodogram
from twin.numerics.synthesis import FourierSum
from twin.pipeline import Block, Kernel, Layout
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.numerics.learning import across, novelty, territory
from twin.spectrometers.shs.steps.frames import like_the_scene, required
from twin.spectrometers.shs.steps.laser_scan import bins_of, wavenumbers
from twin.spectrometers.shs.steps.model_file import (
    MODEL_FORMAT,
    cache_folder,
    check_destination,
    read_model,
    sealed,
    write_model,
)
from twin.spectrometers.shs.steps.surface import ShsStep

FEWEST_PAIRS = 20
MISFIT = 0.02  # of a spectrum
_TERRITORY = {"centre": ("opd",), "components": ("component", "opd"), "spread": ("component",), "limits": ("distance",)}

Arrays = Mapping[str, tuple[tuple[str, ...], Any]]
"""By name: the dimensions and the values."""


def _read_destination(given: object) -> str:
    """Not as a Path, which would count among the run's input files."""
    if not isinstance(given, str | Path) or not str(given).strip() or "\0" in str(given):
        raise InputError(f"{shown(given)} is not a path", "Give the name of a file, such as model.nc.")
    return str(((given.folder if isinstance(given, Text) else Path()) / Path(given).expanduser()).absolute())


def _geometry(layout: Layout) -> dict[str, float]:
    band = wavenumbers(layout, layout.band)
    return {
        "samples": len(layout.opd),
        "opd_step": layout.mean_step,
        "littrow": float(layout.known.attrs.get("littrow", layout.heterodyne)),
        "band_start": float(band.min()),
        "band_end": float(band.max()),
    }


def _normalised(records: Array) -> tuple[Array, Array]:
    """The fringes with norm 1, and their norms: a model then holds at any brightness."""
    fringes = records - records.mean(axis=1, keepdims=True)
    size = np.linalg.norm(fringes, axis=1, keepdims=True)
    return fringes / np.where(size > 0, size, 1), size


def _known(layout: Layout) -> xr.Dataset:
    """The spectra behind the frames of `pairs`."""
    pairs = required(layout.calibration, "pairs")
    known = pairs if "known" in pairs else required(layout.calibration, "known_spectra")
    if (frames := pairs.sizes["scan"]) != known.sizes["scan"] or frames < FEWEST_PAIRS:
        raise InputError(
            f"there are {frames} frames in `pairs`, and {known.sizes['scan']} known spectra",
            f"Give one spectrum for each frame, and at least {FEWEST_PAIRS}.",
        )
    return known


def _trained(
    step: "Learned", records: Array, frequency: Array, flux: Array, bins: Bins, notes: tuple[tuple[str, Any], ...]
) -> xr.Dataset:
    """From the cache, if it was trained before on the same pairs with the same settings."""
    key = fingerprint(MODEL_FORMAT, step.entry(), notes, *(each.astype("<f4") for each in (records, frequency, flux)))
    cached = cache_folder() / f"{step.name}-{key[:24]}.nc"
    if step.is_slow:
        with suppress(InputError):
            return read_model(cached).assign_attrs(file=str(cached))
    known = bins.spectrum(FourierSum(frequency, flux, bins.opd[-1])(bins.opd).real).real
    inputs, size = _normalised(records)
    if not size.all():
        raise InputError(f"frame {size.argmin()} of `pairs` has no fringes", "Leave it out, with its spectrum.")
    arrays = {
        **step.fit(inputs, known / size, bins),
        **dict(zip(_TERRITORY, zip(_TERRITORY.values(), territory(inputs), strict=True), strict=True)),
        "training_mean": (("bin",), known.mean(axis=0)),
    }
    model = sealed(xr.Dataset(arrays, attrs={"method": step.name, "pairs": len(records), **dict(notes)}))
    if step.is_slow:
        try:
            write_model(model, cached)
        except InputError as error:
            warn(f"{step.name}: the next run will train again, as {cached.parent} is not writable ({error.cause}).")
        else:
            return model.assign_attrs(file=str(cached))
    return model


class Learned(ShsStep):
    """Maps each record to the spectrum that a perfect instrument would give, and hands on that spectrum's record."""

    before: ClassVar[tuple[str, ...]] = (*ShsStep.before, "littrow")
    gives: ClassVar[tuple[str, ...]] = ("surface", "baseline")
    is_slow: ClassVar[bool] = False
    """Whether its models are kept in the cache folder."""
    reads_input: ClassVar[bool] = True

    model: File | None = None
    """A saved model, to use in place of training on the calibration data `pairs`."""
    save: Annotated[str, Parsed("a file", _read_destination)] | None = None
    """The file to which the model is written. If an earlier model is there, it is kept under another name. If any other
    file is there, that is an error."""

    @abstractmethod
    def fit(self, inputs: Array, targets: Array, bins: Bins) -> Arrays:
        """From records of norm 1 and their spectra on the `bin`s."""

    @abstractmethod
    def predict(self, model: xr.Dataset, inputs: Array, size: Array, bins: Bins) -> Array:
        """The spectra of the records inputs·size."""

    def findings(self, model: xr.Dataset, layout: Layout) -> Layout:
        """Adds what the result should tell of the training."""
        return layout

    def _loaded(self, path: Path, layout: Layout) -> xr.Dataset:
        with blame("model", place=str(path)):
            model = read_model(path)
            if (method := model.attrs.get("method")) != self.name:
                raise InputError(f"this is a model for the step {shown(method)}", "Use that step, or another model.")
            for key, value in _geometry(layout).items():
                if not np.isclose(trained := model.attrs.get(key, np.nan), value, rtol=1e-7, atol=0):
                    raise InputError(
                        f"the model is of another geometry: its {key} is {trained:.9g}, and the data's {value:.9g}",
                        "Train a model for this instrument: remove `model`, and give the calibration data `pairs`.",
                    )
            if (was := model.attrs.get("flat_fielded")) != layout.known.attrs.get("flat_fielded", 0):
                raise InputError(
                    f"the model was trained {'with' if was else 'without'} `flat_field` before it",
                    f"{'Put' if was else 'Do not put'} that step in this pipeline, or train again.",
                )
        return model.assign_attrs(file=str(path))

    def check(self, layout: Layout) -> None:
        if self.model:
            self._loaded(self.model, layout)
        else:
            _known(layout)
        if self.save:
            with blame("save"):
                check_destination(Path(self.save))

    def plan(self, layout: Layout) -> Layout:
        title = "distance from the training inputs; above 1 is unlike them"
        return super().plan(layout).with_output("novelty", "1", title).with_notes(baseline="removed")

    def _model(self, layout: Layout) -> xr.Dataset:
        if self.model:
            return self._loaded(self.model, layout)
        known, flat_fielded = _known(layout), layout.known.attrs.get("flat_fielded", 0)
        records = like_the_scene(layout.calibration["pairs"], layout.known, layout.calibration)["signal"].values
        pairs = (records, known["wavenumber"].values - layout.heterodyne, (known["known"] * known["width"]).values)
        notes = (*_geometry(layout).items(), ("flat_fielded", int(flat_fielded)))
        return remembered(_trained, self.model_copy(update={"save": None}), *pairs, bins_of(layout), notes)

    def prepare(self, layout: Layout) -> tuple[Kernel, Layout]:
        model, bins = self._model(layout), bins_of(layout)
        if self.save:
            with blame("save"):
                earlier = check_destination(Path(self.save))
                if earlier is None or earlier.attrs["checksum"] != model.attrs["checksum"]:
                    stored = {key: value for key, value in model.attrs.items() if key != "file"}
                    write_model(model.drop_attrs(deep=False).assign_attrs(stored), Path(self.save))
        training_range = [model[name].values for name in _TERRITORY]
        error = float(model.get("held_out_error", 0.0))  # the models of release 0.1.0 do not have it

        def correct(block: Block) -> Block:
            inputs, size = _normalised(block["signal"])
            distance = novelty(inputs, *training_range)
            # Noise sets the limit of the distance, and hides no line in the spectrum of what is left, or in its mean.
            unexplained = across(inputs, *training_range[:2]) * size
            left, whole = (np.vstack([each, each.mean(axis=0)]) for each in (unexplained, inputs * size))
            if self.reads_input and (distance.max() > 1 or peak_share(left, whole).max() > MISFIT):
                warn(
                    f"{self.name}: the {layout.view} is unlike what the model was trained on (see `novelty`), so its "
                    "spectrum is not to be trusted. The light, the noise or the instrument has changed."
                )
            if error > max(MISFIT, np.sqrt(noise_floor(periodogram(inputs)) * inputs.shape[1])):
                warn(
                    f"{self.name}: the model misses pairs that it has not seen by {error:.1%}, more than the noise of "
                    f"the {layout.view}. Check that each frame has its own spectrum, and that the instrument did not "
                    "change between them. Otherwise give more pairs, or pairs with less noise."
                )
            return block | {"signal": bins.record(self.predict(model, inputs, size, bins)), "novelty": distance}

        axis, units = ("bin_wavenumber",), names.per_wavenumber(layout.units)
        layout = layout.with_finding(axis[0], axis, wavenumbers(layout, bins.frequency), names.WAVENUMBER, "of a bin")
        layout = layout.with_finding("training_mean", axis, model["training_mean"].values, units, "mean known spectrum")
        if "held_out_error" in model:
            layout = layout.with_finding("held_out_error", (), error, "1", "rms error on pairs not used in the fit")
        file = self.save or model.attrs.get("file")
        return correct, self.findings(model, layout.with_notes(model=file) if file else layout)
