"""Measurements from users' files: as a file describes itself, beside a reference laser, or by an instrument file."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import InputError, blame, choices, collecting, names, warn
from twin.core.errors import readable
from twin.io.file_description import Description, read_description
from twin.io.folders import input_hash
from twin.io.readers.reader import read_measurement, read_recording, reader_for
from twin.io.result_file import ResultReader, measurement_file, measurement_of, root_attributes
from twin.io.result_store import find_store, read_store, store_attributes
from twin.io.scans.series import kept_apart, with_records
from twin.io.selection import LASER, Choices, Selection
from twin.io.yaml import dump_yaml
from twin.measurement.attributes import BANDS, INPUT_HASHES, PIPELINE, WARNINGS
from twin.measurement.bands import by_band, for_each_band, joined
from twin.measurement.on_disk import left_on_disk
from twin.measurement.time_sampled import STEP, time_samples, with_reference
from twin.measurement.tree import (
    children,
    group,
    measurement_tree,
    standard_pipeline,
    warn_if_clipped,
    with_band,
    with_raw,
)
from twin.models.timing.visits import Rhythm
from twin.scenario.import_raw import Adoption
from twin.scenario.import_schedule import Timing, further_name, in_time
from twin.scenario.join_views import with_views
from twin.scenario.schema import write_instrument

_Shared = tuple[dict[str, xr.Dataset], dict[str, str], list[str]]


@dataclass(frozen=True)
class Reading:
    """How to read files. The views and the calibration data are read once, however many scenes they serve."""

    opd_step: object = None
    laser: float | None = None
    """The reference laser in cm⁻¹, of scans that are sampled in time."""
    band: tuple[float, float] | None = None
    adoption: Adoption | None = None
    views: Mapping[str, Path] = field(default_factory=dict)
    references: Mapping[str, Path] = field(default_factory=dict)
    """The reference laser's file of each view that has one."""
    calibration: Mapping[str, Path] = field(default_factory=dict)
    choices: Choices = field(default_factory=Choices)
    """The chosen columns and variables. A view that is named here, and has no file of its own, lies in the scene's."""
    band_name: str | None = None
    """The one band to take from an earlier result that has several."""
    timing: Timing = field(default_factory=Timing)
    further: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    """The later files of each view that was measured more than once. The scene may have some too."""

    def __post_init__(self) -> None:
        for name in self.references.keys() - self.views.keys():
            remedy = choices(name, self.views) if self.views else f"Add --view {name}=FILE."
            raise InputError(f"there is no view '{name}'", remedy, keys=("reference",))
        for name in self.references.keys() & self.further.keys():
            remedy = "Join its scans into one file, and the laser's into another."
            raise InputError(f"the view '{name}' has several files, and one of the laser", remedy, keys=("reference",))
        for key, value in (("opd_step", self.opd_step), ("laser", self.laser), ("band", self.band)):
            if self.adoption and value is not None:
                raise InputError(
                    "the instrument file says this itself",
                    "Change it there, or with --set instrument.KEY=VALUE.",
                    keys=(key,),
                )
        if self.laser is not None and self.opd_step is not None:
            raise InputError(
                "with a reference laser, the path comes from its fringes",
                f"Leave the step out. That of the resampled scans is set with --set {STEP}.opd_step=LENGTH.",
                keys=("opd_step",),
            )

    def with_scenes(self, later: Sequence[Path], *, has_reference: bool) -> "Reading":
        """With the files of the scene's `later` entries. `has_reference` says whether the laser has a file."""
        if later and (has_reference or not self.timing.schedule):
            raise InputError(
                "several files of the scene need a schedule, and each must hold its own reference laser",
                "Give `schedule` and no `reference`, or read them one by one.",
            )
        return replace(self, further={**self.further, names.SCENE: later}) if later else self

    def files(self) -> list[Path]:
        """All but the scene's."""
        own = [*self.views.values(), *self.references.values(), *self.calibration.values()]
        own += [file for files in self.further.values() for file in files]
        own += [description.file for description in map(read_description, own) if description]
        return [*map(measurement_file, own), *(self.adoption.files if self.adoption else ())]

    def _as_described(self, description: Description, path: Path) -> "Reading":
        """How to read the file that a description stands for."""
        step = self.opd_step if description.opd_step is None else f"{description.opd_step!r} cm"
        with blame(place=str(path)):
            return replace(self, choices=description, opd_step=step)

    @cached_property
    def by_band(self) -> dict[str, "Reading"]:
        """How to read each band of the instrument, if it has several."""
        bands = self.adoption.bands if self.adoption else {}
        return {name: replace(self, adoption=band, band_name=name) for name, band in bands.items()}

    def measurement(self, path: Path, reference: Path | None = None) -> xr.DataTree:
        stored = _stored_attributes(path) if self.adoption is None and self.band_name is None else {}
        bands = self.by_band or {name: replace(self, band_name=name) for name in BANDS.of(stored)}
        if bands:
            whole = {"instrument": dump_yaml(write_instrument(self.adoption.instrument))} if self.adoption else stored
            trees = for_each_band(bands, lambda how: how.measurement(path, reference))
            return joined(trees, {key: text for key, text in whole.items() if key != WARNINGS.name})
        if (description := read_description(path)) is None:
            return self._measurement(path, reference, self.shared)
        if self.choices != Choices() or (self.opd_step is not None and description.opd_step is not None):
            raise InputError(
                "this description says how its file is read, and so do the options",
                "Put all of it into the description, or give the measured file itself.",
                place=str(path),
            )
        how = self._as_described(description, path)
        groups, hashes, warnings = how.shared
        return how._measurement(description.file, reference, (groups, hashes | _hashes(path), warnings))

    def _measurement(self, path: Path, reference: Path | None, shared: _Shared) -> xr.DataTree:
        groups, hashes, earlier = shared
        beside = [name for name in self.choices.named() if name not in self.views]
        with collecting() as warnings:
            measurement = self._records_of(path, reference, names.SCENE, beside)
            warn_if_clipped(group(measurement, "raw"), path.name)
            own = {name: self._view(name, path, reference) for name in beside if name != LASER}
            groups = {f"views/{name}": view for name, view in own.items()} | groups
            for name in (*self.views, *own):
                _warn_if_same(group(measurement, "raw"), groups[f"views/{name}"], name)
            if self.laser is not None:
                measurement["raw"].attrs.update(PIPELINE.holding([STEP, *standard_pipeline([*self.views, *own])]))
            if self.band:
                with blame("band", place=str(path)):
                    measurement = with_band(measurement, self.band)
            if groups:
                measurement = with_views(measurement, groups)
            measurement = in_time(measurement, self.timing, self._rhythm(), is_joined=bool(groups))
            if self.adoption:
                measurement = self.adoption.completed(measurement, list(children(measurement, "views")))
        hashes = INPUT_HASHES.of(measurement) | _hashes(reference) | hashes
        measurement.attrs |= {**INPUT_HASHES.holding(hashes), **WARNINGS.holding([*earlier, *warnings])}
        return measurement

    def _rhythm(self) -> Rhythm | None:
        if self.adoption is None or self.timing.schedule is None:
            return None
        rhythm = Rhythm.of(self.adoption.instrument, self.adoption.setup)
        return rhythm if rhythm.period else None

    def _view(self, name: str, path: Path, reference: Path | None) -> xr.Dataset:
        with blame("views", name):
            names.check_view_name(name)
            if (meant := difflib.get_close_matches(name.lower(), ["background"], cutoff=0.8)) and meant[0] not in name:
                warn(f"The view '{name}' gives no ratio. Did you mean '{meant[0]}'?")
            if description := read_description(path):
                how, file = self._as_described(description, path), description.file
                view = group(how._records_of(file, reference, names.SCENE, description.named(), is_scene=False), "raw")
            else:
                view = group(self._records_of(path, reference, name, is_scene=False), "raw")
            warn_if_clipped(view, path.name)
        return view

    @cached_property
    def shared(self) -> _Shared:
        """The groups that every scene gets, the hashes of their files, and the warnings of reading them."""
        if self.by_band:  # each band reads its own
            return next(iter(for_each_band(self.by_band, lambda how: how.shared).values()))
        groups = {}
        with collecting() as warnings:
            for name, file in self.views.items():
                groups[f"views/{name}"] = self._view(name, file, self.references.get(name))
            for name, files in self.further.items():
                for index, file in enumerate(files):
                    is_scene = name == names.SCENE
                    view = (
                        group(self._records_of(file, None, name), "raw") if is_scene else self._view(name, file, None)
                    )
                    groups[f"views/{further_name(name, index)}"] = view
            for name, file in self.calibration.items():
                with blame("calibration", name):
                    groups[f"calibration/{names.check_name(name)}"] = self._calibration(name, measurement_file(file))
        return groups, _hashes(*self.files()), warnings

    def _calibration(self, name: str, path: Path) -> xr.Dataset:
        if read_description(path):
            raise InputError(
                "calibration data takes no description", "Give a file that holds it alone.", place=str(path)
            )
        stored = children(self._own_band(read_measurement(path), path), "calibration") if _is_result(path) else {}
        if name in stored:
            return stored[name]
        if self.adoption:
            return self.adoption.calibration(name, path)
        return group(read_measurement(path, self.opd_step), "raw")

    def _records_of(
        self, path: Path, reference: Path | None, view: str, beside: Sequence[str] = (), *, is_scene: bool = True
    ) -> xr.DataTree:
        """The records of one view, kept apart where they are a series. `beside` are the other views in its file."""
        path, selection = measurement_file(path), replace(self.choices.of(view, beside), band=self.band)
        if store := find_store(path):
            measurement = self._own_band(measurement_of(read_store(store, dask=False)), path)
            hashes = INPUT_HASHES.of(measurement) | _hashes(path)
            measurement.attrs.update(INPUT_HASHES.holding(hashes))
            if selection.columns or selection.taken:
                measurement = with_raw(measurement, with_records(group(measurement, "raw"), selection))
        else:
            measurement = self._own_band(self._read(path, reference, selection), path)
        # An earlier result has been through this, or is a simulation, whose scans may be meant to differ.
        if selection.series is None and (store or _is_result(path)):
            return measurement
        raw = group(measurement, "raw")
        with blame(place=str(path)):
            apart = kept_apart(raw, selection.series, path.name, is_scene=is_scene)
        return measurement if apart is raw else with_raw(measurement, apart)

    def _own_band(self, measurement: xr.DataTree, path: Path) -> xr.DataTree:
        if not (bands := by_band(measurement)):
            return measurement
        name = self.band_name or (self.adoption and self.adoption.instrument.band_name)
        if name not in bands:
            raise InputError(
                f"it has the bands {', '.join(bands)}, and the scene or the instrument has {name or 'none'}",
                "Give files of one instrument.",
                place=str(path),
            )
        return bands[str(name)]

    def _read(self, path: Path, reference: Path | None, selection: Selection) -> xr.DataTree:
        has_laser = LASER in self.choices.named()
        if self.adoption is None and self.laser is None:
            if reference is not None or has_laser:
                raise InputError(
                    "the reference laser's wavenumber is not known",
                    "Give it with --laser (in Python, `laser`), in vacuum, such as '15798.0 cm^-1' or '632.99 nm'.",
                    place=str(reference or path),
                )
            return read_measurement(path, self.opd_step, selection)
        if self.adoption and not (reference or has_laser):
            own = self.adoption.described(path, selection)
            if own is not None:
                return own
        recording, beside = read_recording(path, selection), None
        if reference or has_laser:
            beside = read_recording(reference or path, self.choices.of(LASER) if has_laser else None).values
        with blame(place=str(path)):
            if self.adoption:
                view = self.adoption.view(recording, beside)
            else:
                assert self.laser is not None
                signal, fringes = with_reference(recording.values, beside)
                dims = ["scan", "y", "x"][: signal.ndim - 1]
                view = time_samples(signal, dims, fringes, laser=self.laser, units=recording.units)
        view = left_on_disk(view)
        return measurement_tree(view, None, name=readable(path.name), **INPUT_HASHES.holding(_hashes(path)))


def _stored_attributes(path: Path) -> dict[str, Any]:
    """Those of an earlier result; empty for any other file."""
    path = measurement_file(path)
    return store_attributes(store) if (store := find_store(path)) else root_attributes(path)


def _is_result(path: Path) -> bool:
    return isinstance(reader_for(path), ResultReader)


def _warn_if_same(scene: xr.Dataset, view: xr.Dataset, name: str) -> None:
    """Only a background is doubted: a hot view is rightly processed as the scene, to check a calibration."""
    if name != "background" or "signal" not in scene or "signal" not in view:
        return
    own, other = scene["signal"], view["signal"]
    ends = [(end,) * (own.ndim - 1) for end in (0, -1)]
    if own.shape == other.shape and all(np.array_equal(own[at], other[at]) for at in ends):
        warn(
            "The background holds the same samples as the scene, so their ratio is 1. Check its file, or choose its "
            "own columns with --column background=COLUMNS."
        )


def _hashes(*files: Path | None) -> dict[str, str]:
    """A store is known by the list of its contents."""
    named = {file: store / "zarr.json" if (store := find_store(file)) else file for file in files if file}
    return {str(file.resolve()): input_hash(file) for file in named.values()}
