"""The base of instrument types: an interferometer, with what its owner measures, knows and does with its data."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import PrivateAttr, model_validator

from twin.core import SCENE, Array, InputError, choices, shown, warn
from twin.core.quantities import Parsed
from twin.core.registry import plugin_list
from twin.io.readers.reader import read_array
from twin.io.readers.text_tables import read_frame
from twin.measurement.time_sampled import with_reference
from twin.measurement.tree import checked_signal, dead_pixels, standard_pipeline
from twin.models.bands import read_bands, write_bands
from twin.models.hardware import Hardware
from twin.models.interferometer import Interferometer
from twin.models.setup import Session, Setup

STEP_TOLERANCE = 1e-3  # between a file's path step and the instrument's
PATH_TOLERANCE = 0.1  # of a step, between their single samples
FROM_TWIN = "from_twin"  # the attribute of calibration data that was computed from a twin, and not measured


class Instrument(Interferometer):
    """The base of instrument types. A type must have `setup`, `directions`, `samples` and `package`.

    A view is a number of records of `setup.samples` samples each. The type states the path difference of each sample,
    and how the records are stored. Sources, effects, steps and metrics then work with it. The fields of the class are
    its keys in a scenario, beside the keys that every type has.

    Examples
    --------
    >>> michelson = twin.load("co_cell").instrument
    >>> michelson.name, michelson.band, michelson.directions(scans=2).tolist()
    ('michelson', (600.0, 4000.0), [1, 1])
    """

    kind = "instrument"
    tiled: ClassVar[bool] = False
    """Whether it can be simulated in parts. Where each pixel has its own records, they must run through scans, rows and
    columns, and `package` must give (scan, y, [x,] sample) for the `image_shape` of the setup that it gets. Where the
    raw steps make the image from frames, the setup states `detector_shape`, and `package` only reshapes the records."""
    takes_file_path: ClassVar[bool] = False
    """Whether a file's own path differences are kept, where it states them. If not, its samples go to `adopt`."""

    pipeline: Annotated[tuple[Any, ...], plugin_list("step")] | None = None
    """The recommended processing, in place of the type's own."""
    fitted: bool | None = None
    """Whether its effects were measured, as by `twin fit`. `twin process --instrument` then corrects them."""
    bands: Annotated[Mapping[str, Any], Parsed("bands by name", dict, json_types=("object",))] | None = None
    """Several bands or channels behind the one interferometer, by name, in place of `band`. Each overrides the other
    keys for its own detector. `name: false` leaves one out."""

    _channels: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="wrap")
    @classmethod
    def _with_bands(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        """With `bands` it is the first band's instrument, and holds them all, unless `band_name` chooses one."""
        if not isinstance(given, Mapping) or given.get("bands") is None:
            return build(given)
        bands = read_bands(given, cls.parse)
        for band in bands.values():
            band._ranges = {name: each.band for name, each in bands.items()}
            band._channels = tuple(given["bands"])
        if (chosen := given.get("band_name")) is None:
            return next(iter(bands.values())).model_copy(update={"bands": bands, "band_name": None})
        if str(chosen) not in bands:
            raise InputError(f"there is no band {shown(chosen)}", choices(chosen, bands), keys=("band_name",))
        return bands[str(chosen)]

    @property
    def band_names(self) -> list[str]:
        """All bands behind the interferometer, also where `band_name` has chosen one."""
        return list(self._ranges or ([self.band_name] if self.band_name else ()))

    @property
    def channel_names(self) -> list[str]:
        """The `band_names` with those that `false` leaves out, in the order of a file's channels."""
        return list(self._channels) or self.band_names

    def resolved(self) -> dict[str, Any]:
        """Return every key with its value, defaults and `bands` included, in the form that `parse` reads."""
        bands = {name: band.resolved() for name, band in (self.bands or {}).items()}
        return write_bands(bands) if bands else super().resolved()

    def complete_setup(self, seed: int = 0) -> Setup:
        """Return `setup()` with all that follows from the optics and the detector. `seed` is the scenario's seed.

        Raises `InputError` for an instrument with several `bands`, since each band has its own setup.
        """
        if self.bands:
            raise InputError(
                f"this works on one band, and the instrument has {', '.join(self.bands)}",
                f"Choose one with --set instrument.band_name={next(iter(self.bands))}.",
                keys=("bands",),
            )
        return super().complete_setup(seed)

    def calibration(self, hardware: Hardware, session: Session) -> Mapping[str, xr.Dataset]:
        """Measurements that its owner would make with this `hardware`, stored as `calibration/NAME`.

        The `session` says whether they have noise. Each repeat asks for them again.
        """
        return {}

    def fitted_calibration(self, setup: Setup) -> Mapping[str, xr.Dataset]:
        """The calibration data that the effects of a `fitted` instrument with this `setup` stand for, by name."""
        return {}

    def adopt(self, signal: Array, setup: Setup) -> xr.Dataset:
        """Make a view of a user's own array, for `twin process --instrument`.

        Parameters
        ----------
        signal : numpy.ndarray
            The measured samples, with the axes of this type's raw data. By default the last axis must have
            `setup.samples` samples.
        setup : Setup
            The nominal figures.

        Returns
        -------
        xarray.Dataset
            The view, as `package` would store it.
        """
        image = [size for size in setup.image_shape or () if size > 1]
        leading = [size for size in signal.shape[:-1] if size > 1]
        is_image = len(leading) < len(image) or leading[len(leading) - len(image) :] == image  # or its pixels in a row
        if signal.shape[-1] != setup.samples or signal.size % (setup.samples * setup.pixels) or not is_image:
            raise InputError(
                f"the data has the shape {signal.shape}, and this instrument takes {setup.samples} samples"
                + (f" in each of {setup.image_shape} pixels" if setup.image_shape else ""),
                "Make the instrument file describe the instrument that recorded it.",
            )
        return self.package(signal.reshape(-1, setup.samples), setup)

    def adopt_channels(self, signal: Array, reference: Array | None, setup: Setup) -> xr.Dataset:
        """Do what `adopt` does with `signal` and `setup`, but add the fringes of a `reference` laser, if given.

        By default the fringes become a second row of the signal.
        """
        if reference is None:
            return self.adopt(checked_signal(signal, least=1), setup)
        if not setup.sample_rate or setup.image_shape:
            raise InputError("this instrument records no reference laser", "Leave --reference out.")
        return self.adopt(np.concatenate(with_reference(signal, reference)), setup)

    def adopt_calibration(self, name: str, path: Path, setup: Setup) -> xr.Dataset:
        """Read the calibration data of this `name` from the user's file `path`, for this `setup`.

        It serves `--calibration NAME=FILE`. By default the file is read as a view is.
        """
        if name == "dead_pixels":
            return dead_pixels(read_frame(path), setup.elements)
        return self.adopt(read_array(path), setup)

    def check_path(self, opd: Array, setup: Setup) -> None:
        """Raise unless `opd`, the rising path in cm that a user's file states, suits the samples of the `setup`.

        By default a file with another step or another spacing than the instrument's is refused.
        """
        own = self.samples(np.zeros(1, int), setup, Session(), SCENE).nominal_opd[0]
        step, usual = (float(np.abs(np.diff(each)).mean()) for each in (opd, own))
        remedy = "Give the instrument that recorded it, or leave the instrument out."
        if abs(step / usual - 1) > STEP_TOLERANCE:
            raise InputError(f"its path step is {step * 1e4:.6g} um, and the instrument's {usual * 1e4:.6g} um", remedy)
        if self.takes_file_path or len(opd) != len(own):
            return
        # The ZPD may lie elsewhere, and the rows may run either way; `adopt` takes them as they come.
        misses = [float(np.ptp(each - np.sort(own))) / 2 for each in (opd, -opd[::-1])]
        if min(misses) > PATH_TOLERANCE * usual:
            raise InputError(f"its path departs from the instrument's by {min(misses) / usual:.2g} steps", remedy)
        if np.ptp(np.sort(own) + np.sort(own)[::-1]) > 2 * PATH_TOLERANCE * usual:
            warn(
                "This type takes a file's rows in their order, whatever path they state. Its own path is uneven, and "
                f"runs from {own[0]:.4g} to {own[-1]:.4g} cm: check that the rows do so too."
            )

    def recommended(self, views: Sequence[str]) -> list[Any]:
        """The type's own pipeline as a scenario writes it, for a simulation with `views` of these names."""
        steps, dead = standard_pipeline(views), getattr(self.effects.get("pixel_response"), "dead", 0)
        setup = self.complete_setup()
        if setup.cosine < 1 or self.rays(setup).cosine.min() < 1:
            steps.insert(steps.index("remove_baseline") + 1, "correct_off_axis")
        return steps + ["mask_pixels"] * bool(dead)

    def recommended_with(self, views: Sequence[str], calibration: Sequence[str]) -> list[Any]:
        """Return the default pipeline for measured data, from the names of its `views` and `calibration` data."""
        steps = [step for step in self.recommended(views) if step != "mask_pixels"]
        setup = self.complete_setup()
        return steps + ["mask_pixels"] * ("dead_pixels" in calibration and setup.elements == setup.image_shape)

    def describe(self, setup: Setup) -> dict[str, str]:
        """Return this type's own lines for `twin check`, by their label, for this `setup`."""
        return {}

    def describe_radiometry(self, setup: Setup) -> dict[str, str]:
        """Return the lines of `twin check` on the optics and the detector, by their label, for this `setup`."""
        lines = (
            {"Optics": f"étendue {self.etendue():.4g} cm^2 sr; the signal is in {setup.units}"} if self.optics else {}
        )
        if readout := setup.readout:
            shot = "plus shot noise" if readout.electron else "no shot noise beyond that"
            lines["Detector"] = (
                f"{readout.integration_time:.4g} s a sample, bandwidth {readout.bandwidth:.4g} Hz; "
                f"noise {readout.noise:.4g} {readout.units} rms, {shot}"
            )
        return lines
