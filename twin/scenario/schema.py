"""What a scenario holds."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import PrivateAttr, model_validator

from twin.core import InputError, Settings, blame, shown
from twin.core.document import located, merged
from twin.core.names import GROUPS, check_name, check_view_name
from twin.core.quantities import Count, Parsed, Seed
from twin.core.registry import build_list, lookup, plugins
from twin.core.version import SCENARIO_FORMAT
from twin.io.reference_source import ReferenceSource
from twin.io.tables.curve import Curve
from twin.io.tables.grid import Grid
from twin.io.yaml import dump_yaml
from twin.measurement.bands import in_band
from twin.measurement.display import Display
from twin.measurement.schedule import with_space_as_cold
from twin.metrics.metric import Metrics
from twin.metrics.requirements import Requirement, Requirements, check_pipelines, check_places
from twin.models.instrument import Instrument
from twin.pipeline import Step
from twin.scenario.acquisition import Acquisition as Acquisition
from twin.scenario.bands import band_document
from twin.scenario.join_views import suited
from twin.scenario.optimize import Optimize
from twin.scenario.sweep import Sweep
from twin.sources.layer import Layers

T = TypeVar("T")

DEFAULT_PIPELINE = "default"


class View(Settings):
    """A further measurement with the same instrument. A plain list of layers stands for `{source: ...}`."""

    source: Layers
    """The layers that its light passes through."""
    scans: Count | None = None
    """Number of scans. Default: as many as the scene has."""
    stated: ReferenceSource | None = None
    """What the steps are told of a reference source. Default: the truth, if its first layer is a `blackbody`."""

    def reference(self) -> ReferenceSource | None:
        first = next(iter(self.source), None)
        return self.stated or (first if isinstance(first, ReferenceSource) else None)


def read_instrument(given: object) -> Instrument:
    if isinstance(given, Instrument):
        return given
    if not isinstance(given, Mapping) or "type" not in given:
        raise InputError(
            "it has neither `type` nor `use`",
            f"Start from a bundled one with `use: lab_ftir`, or give a type: {', '.join(plugins('instrument'))}.",
        )
    with blame("type"):
        cls = lookup("instrument", given["type"])
    try:
        instrument: Instrument = cls.parse({key: value for key, value in given.items() if key != "type"})
    except InputError as error:
        keys = error.keys[2:] if error.keys[:1] == ("bands",) else error.keys
        types = plugins("instrument") if error.cause == "unknown key" and len(keys) == 1 else {}
        if owners := [name for name, each in types.items() if keys[0] in each.model_fields]:
            error.remedy = f"Only the type {' or '.join(owners)} has it. {error.remedy}"
        raise
    return instrument


def write_instrument(instrument: Instrument) -> dict[str, Any]:
    return {"type": instrument.name, **instrument.resolved()}


def _by_name(given: object, check: Callable[[object], str], read: Callable[[Any], T]) -> dict[str, T]:
    if not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} is not a mapping", "Give each a name: `my_name: [...]`.")
    found: dict[str, T] = {}
    for name, value in given.items():
        with blame(name):
            if check(name).lower() in map(str.lower, found):
                raise InputError("two names differ only in case, which file systems confuse", "Rename one.")
            found[name] = read(value)
    return found


def _read_view(given: object) -> View:
    if isinstance(given, list | tuple):
        return View.parse({"source": build_list("source", given)})
    return View.parse(given)


def _pipeline_name(name: object) -> str:
    if name in GROUPS:
        raise InputError(f"'{name}' is the name of a group in the result", "Give the pipeline another name.")
    return check_name(name)


def read_pipelines(given: object) -> dict[str, tuple[Step, ...]]:
    """Pipelines by name. A plain list of steps is the pipeline `default`."""
    if isinstance(given, list | tuple):
        return {DEFAULT_PIPELINE: build_list("step", given)}
    return _by_name(given, _pipeline_name, lambda steps: build_list("step", steps))


def write_pipelines(pipelines: Mapping[str, tuple[Step, ...]]) -> dict[str, Any]:
    return {name: [step.entry() for step in steps] for name, steps in pipelines.items()}


def read_format(given: object) -> int:
    if given != SCENARIO_FORMAT or isinstance(given, bool):
        raise InputError(
            f"the format is {shown(given)}, and this version reads format {SCENARIO_FORMAT}",
            "Upgrade fts-twin, or correct the number.",
        )
    return SCENARIO_FORMAT


def _read_text(given: object) -> str:
    if not isinstance(given, str | int | float):
        raise InputError(f"{shown(given)} is not text", "Put it in quotes.")
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(given))


Prose = Annotated[str, Parsed("text", _read_text)]

_INSTRUMENT = Parsed("an instrument", read_instrument, write_instrument, ("object", "string"))
_VIEWS = Parsed(
    "views by name",
    lambda given: _by_name(given or {}, check_view_name, _read_view),
    lambda views: {name: view.resolved() for name, view in views.items()},
    ("object",),
)
_PIPELINES = Parsed("pipelines by name", lambda given: read_pipelines(given or {}), write_pipelines, ("object",))


class Scenario(Settings):
    """An instrument, the light that it measures, and how its data are processed and scored.

    `twin.load` makes one. Its attributes are the keys of a scenario file, with all values in the fixed units. It cannot
    be changed: give it to `twin.load` with overrides to get a changed copy.

    Examples
    --------
    >>> scenario = twin.load("co_cell")
    >>> scenario.instrument.max_opd, list(scenario.pipelines)
    (2.0, ['uncorrected', 'mertz'])
    """

    format: Annotated[int, Parsed("a format number", read_format, json_types=("integer",))] = SCENARIO_FORMAT
    """Version of the format of this file."""
    name: Prose = "scenario"
    """The report's title. Default: the file's name."""
    description: Prose | None = None
    """A text to show under the report's title."""
    seed: Seed = 0
    """Seed of all noise."""
    instrument: Annotated[Instrument, _INSTRUMENT]
    """`type` and its keys, or `use` (a bundled name or a file) and the keys that override it."""
    stated: Annotated[Instrument, _INSTRUMENT] | None = None
    """Keys of the instrument as the processing assumes them, where they differ from the true ones. Default: none."""
    source: Layers
    """The layers that the scene's light passes through, in order."""
    views: Annotated[Mapping[str, View], _VIEWS] = {}
    """Further measurements, by name. Steps know `background`, `hot`, and `cold` or `space`."""
    acquisition: Acquisition = Acquisition()
    """How the scene is measured."""
    pipelines: Annotated[Mapping[str, tuple[Step, ...]], _PIPELINES] = {}
    """Lists of steps, by name. Default: the instrument's recommended one, named `default`."""
    metrics: Metrics | None = None
    """The metrics to score. Default: those that apply."""
    requirements: Requirements = ()
    """Limits by `METRIC.FIELD`, such as `snr.spectrum: {min: 300}`. A pipeline, a band or both may come first."""
    display: Display | None = None
    """The axis and the unit of the spectra in the report and the CSV files. Default: those of `result.nc`."""
    sweep: Sweep | None = None
    """What `twin sweep` varies. Other commands run the scenario as it stands."""
    optimize: Optimize | None = None
    """What `twin optimize` may change, and what it seeks."""

    _document: Any = PrivateAttr(None)
    _unmerged: Any = PrivateAttr(None)
    _overrides: dict[str, Any] = PrivateAttr({})
    _origin: str = PrivateAttr("")
    _files: tuple[Path, ...] = PrivateAttr(())
    _warnings: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="before")
    @classmethod
    def _whole_stated(cls, given: Any) -> Any:
        """Without a `type` of its own, `stated` holds only the keys that differ from the instrument's."""
        stated = given.get("stated") if isinstance(given, Mapping) else None
        if not isinstance(stated, Mapping) or "type" in stated or "instrument" not in given:
            return given
        built = given["instrument"]
        whole = write_instrument(built) if isinstance(built, Instrument) else built
        return {**given, "stated": merged(whole, stated) if isinstance(whole, Mapping) else stated}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.stated is not None and self.stated.name != self.instrument.name:
            raise InputError("it is of another type than the instrument", "Remove `type`.", keys=("stated",))
        if not self.source:
            raise InputError(
                "it has no layers", "Add one, such as `- blackbody: {temperature: 300 K}`.", keys=("source",)
            )
        names = [metric.name for metric in self.metrics or ()]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"`{name}` is listed twice", "Keep one.", keys=("metrics", index))
        self._check_names()
        if band := self.instrument.band_name:
            object.__setattr__(self, "requirements", self._requirements_of(band))
        for own in [self._requirements_of(name) for name in self.instrument.bands or ()] or [self.requirements]:
            check_places(self.metrics or (), own)
        seeded = {name: tuple(step.seeded(self.seed) for step in steps) for name, steps in self.pipelines.items()}
        object.__setattr__(self, "pipelines", seeded)
        object.__setattr__(self, "acquisition", self.acquisition.fitted(self.instrument))
        return self

    def _check_names(self) -> None:
        names, bands = list(self.pipelines) or [DEFAULT_PIPELINE], self.instrument.band_names
        for band in (band for band in bands if band in names):
            raise InputError("a pipeline has this name too", "Rename one.", keys=("instrument", "bands", band))
        if self.stated is not None and self.stated.band_names != bands:
            raise InputError("it has other bands than the instrument", "Give both the same.", keys=("stated",))
        check_pipelines(self.requirements, [in_band(name, band) for name in names for band in bands] or names)

    def _requirements_of(self, band: str) -> tuple[Requirement, ...]:
        """Those that limit this `band`, without its name."""
        names, found = list(self.pipelines) or [DEFAULT_PIPELINE], []
        for each in self.requirements:
            limited = [name for name in names if each.applies_to(in_band(name, band))]
            if limited:
                found.append(replace(each, pipeline=None if each.pipeline in (None, band) else limited[0]))
        return tuple(found)

    def of_band(self, name: str) -> Self:
        """Return the scenario of the band with this `name` alone. An empty name gives the whole scenario."""
        if not name or not self.instrument.bands:
            return self
        stated = self.stated.bands[name] if self.stated and self.stated.bands else None
        own = {"instrument": self.instrument.bands[name], "stated": stated, "requirements": self._requirements_of(name)}
        band = self.model_copy(update=own)
        band._document = band._unmerged = band_document(self._document, name)
        band._overrides, band._warnings = {}, ()
        return band

    def by_band(self) -> dict[str, Self]:
        """Return the scenario of each band alone, by name. The result is empty for an instrument without `bands`."""
        return {name: self.of_band(name) for name in self.instrument.bands or ()}

    def recommended(self) -> tuple[Step, ...]:
        """Return the steps that are used if the scenario has no `pipelines`."""
        views = list(with_space_as_cold(self.views))
        if self.instrument.pipeline:
            return tuple(step.seeded(self.seed) for step in suited(self.instrument.pipeline, views))
        return build_list("step", (self.stated or self.instrument).recommended(views))

    def all_pipelines(self) -> Mapping[str, tuple[Step, ...]]:
        """Return the steps of each pipeline that will run, by its name. With bands, the name is PIPELINE/BAND."""
        if bands := {name: band.all_pipelines() for name, band in self.by_band().items()}:
            names = list(self.pipelines) or [DEFAULT_PIPELINE]
            return {in_band(name, band): own[name] for name in names for band, own in bands.items()}
        return self.pipelines or {DEFAULT_PIPELINE: self.recommended()}

    def pipeline_keys(self, name: str) -> tuple[str, ...]:
        """Return the keys under which the pipeline with this `name` is written, for the place in an error message."""
        return ("instrument", "pipeline") if self.instrument.pipeline and not self.pipelines else ("pipelines", name)

    def locating(self) -> AbstractContextManager[None]:
        """Return a context in which an `InputError` gets the file and the line of its keys."""
        return located(self._document, self._origin)

    def input_files(self) -> list[Path]:
        """Return the files that the scenario names: its own file, the instrument file and all tables."""
        return list(dict.fromkeys([*self._files, *_paths(self)]))

    def spelt_out(self) -> dict[str, Any]:
        """Return all keys as a dictionary, with every default and with the recommended pipelines."""
        keys = self.resolved()
        if self.pipelines or not self.instrument.bands:
            return keys | {"pipelines": write_pipelines(self.pipelines or self.all_pipelines())}
        bands = self.by_band().items()
        piped = {name: band.instrument.model_copy(update={"pipeline": band.recommended()}) for name, band in bands}
        return keys | {"instrument": write_instrument(self.instrument.model_copy(update={"bands": piped}))}

    def to_yaml(self) -> str:
        """Return the scenario as YAML text. Every default is written out, and nothing refers to an instrument file."""
        return dump_yaml(self.spelt_out())


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Curve):
        yield from _paths(value.file)
    elif isinstance(value, Grid):
        yield from _paths(value.path)
    elif isinstance(value, Settings):
        yield from _paths([getattr(value, name) for name in type(value).model_fields])
    elif isinstance(value, Mapping | list | tuple):
        for child in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(child)
