"""A user's own recordings, as the raw data of the instrument that an instrument file describes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, blame, muted
from twin.core.document import located
from twin.core.registry import build_list
from twin.io.readers.reader import Recording, read_measurement, reader_for
from twin.io.result_file import ResultReader
from twin.io.selection import Selection
from twin.io.yaml import as_document, dump_yaml
from twin.measurement.attributes import PIPELINE
from twin.measurement.bands import for_each_band
from twin.measurement.tree import children, group, groups_of
from twin.models import Setup
from twin.models.hardware import Hardware
from twin.models.instrument import FROM_TWIN, Instrument
from twin.scenario.join_views import suited
from twin.scenario.loading import apply_overrides
from twin.scenario.schema import read_instrument, write_instrument

InstrumentLike = Instrument | str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Adoption:
    """Only the nominal instrument is used: nothing is simulated, and its effects are not taken for known."""

    instrument: Instrument
    setup: Setup
    files: tuple[Path, ...]
    bands: Mapping[str, "Adoption"] = field(default_factory=dict)
    """That of each band, for an instrument with several. `setup` is then the first one's."""
    is_one_of_all: bool = False
    """Whether the other bands are read from the same file, which must then hold them all."""

    @classmethod
    def load(cls, given: InstrumentLike, overrides: Mapping[str, Any]) -> "Adoption":
        """From a file, a bundled name or a mapping. The keys of `overrides` start with `instrument.`."""
        files: list[Path] = []
        document = as_document({"instrument": given})
        with located(document, str(given) if isinstance(given, str | Path) else ""):
            apply_overrides(document, dict(overrides), files)
            with blame("instrument"):
                return cls._of(read_instrument(document["instrument"]), tuple(files))

    @classmethod
    def _of(cls, instrument: Instrument, files: tuple[Path, ...]) -> "Adoption":
        if bands := for_each_band(instrument.bands or {}, lambda band: cls._of(band, files)):
            bands = {name: replace(band, is_one_of_all=len(bands) > 1) for name, band in bands.items()}
            return cls(instrument, next(iter(bands.values())).setup, files, bands)
        setup = instrument.complete_setup()
        # Without a detector, the simulated signal is a radiance or a power; what a real one records is neither.
        return cls(instrument, setup if instrument.detector else replace(setup, units="1"), files)

    def described(self, path: Path, selection: Selection) -> xr.DataTree | None:
        """The measurement in a file whose own sampling is kept; None for one whose samples go to `view`."""
        reader = reader_for(path, selection=selection)
        if isinstance(reader, ResultReader):
            return read_measurement(path, selection=selection)
        with blame(place=str(path)):
            if self.setup.clocked:
                return None
            if self.instrument.takes_file_path:
                return self._checked(self._own(path, selection)) if reader.states_path(path) else None
            stated = None
            with muted(), suppress(InputError):  # it may be no interferogram yet, and is read again
                stated = read_measurement(path, selection=selection) if reader.states_path(path) else None
            if stated is not None:
                self._checked(stated)
        return None

    def _own(self, path: Path, selection: Selection) -> xr.DataTree:
        """The measurement in a file. Its channels are the bands in their order, perhaps with those left out."""
        measurement, names = read_measurement(path, selection=selection), self.instrument.band_names
        count = measurement["raw"].sizes.get("channel", 1)
        if not names or (count == 1 and not self.is_one_of_all):
            return measurement
        if count == len(self.instrument.channel_names):
            names = self.instrument.channel_names
        if count != len(names):
            listed = f"band{'s' * (len(names) > 1)} {', '.join(names)}"
            raise InputError(
                f"the file has {count} channel{'s' * (count > 1)}, and the instrument has the {listed}",
                f"For a file of one band, name that: --set instrument.band_name={names[0]}."
                if count == 1
                else "List one band for each channel under `bands`, in their order. `NAME: false` leaves one out.",
            )
        channel = names.index(str(self.instrument.band_name))
        groups = groups_of(measurement).items()
        return xr.DataTree.from_dict(
            {path: data.isel(channel=channel, drop=True, missing_dims="ignore") for path, data in groups}
        )

    def _checked(self, measurement: xr.DataTree) -> xr.DataTree:
        """With the instrument's band and length, if it has the instrument's step."""
        for node in measurement.subtree:
            if "opd" in node.coords:
                self.instrument.check_path(node.dataset["opd"].values, self.setup)
                length = min(node.attrs["max_opd"], self.setup.max_opd)
                node.attrs |= {"band": np.array(self.setup.band), "max_opd": length}
        return measurement

    def view(self, recording: Recording, reference: Array | None) -> xr.Dataset:
        if self.is_one_of_all:
            raise InputError(
                "the file does not say which of its samples belong to which band",
                f"Process each band on its own, with --set instrument.band_name={self.instrument.band_name}.",
            )
        setup = self.setup if recording.units == "1" else replace(self.setup, units=recording.units)
        values = recording.values if self.instrument.tiled else np.asarray(recording.values)
        view = self.instrument.adopt_channels(values, reference, setup)
        return view.assign_attrs(span=np.array(setup.span))

    def calibration(self, name: str, path: Path) -> xr.Dataset:
        with blame(place=str(path)):
            return self.instrument.adopt_calibration(name, path, self.setup)

    def completed(self, measurement: xr.DataTree, views: Sequence[str]) -> xr.DataTree:
        """With the instrument's pipeline, and with what its designer knows: the angles through it."""
        instrument = self.instrument
        with muted():
            geometry = Hardware(instrument, self.setup).geometry()
            if instrument.fitted:
                fitted = instrument.fitted_calibration(replace(instrument.complete_setup(), units=self.setup.units))
                geometry |= {name: data.assign_attrs({FROM_TWIN: 1}) for name, data in fitted.items()}
        nodes = {f"/calibration/{name}": data for name, data in geometry.items()} | groups_of(measurement)
        own = instrument.recommended_with(views, [*geometry, *children(measurement, "calibration")])
        steps = [step.entry() for step in suited(instrument.pipeline or build_list("step", own), views)]
        nodes["/raw"] = group(measurement, "raw").assign_attrs(**PIPELINE.holding(steps))
        nodes["/"].attrs["instrument"] = dump_yaml(write_instrument(instrument))
        return xr.DataTree.from_dict(nodes)
