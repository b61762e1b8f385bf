"""Filling `result.zarr`, tile by tile. Where it can be, the sample is scored first, so that a fault shows at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import xarray as xr

from twin.core import InputError, blame, collecting
from twin.core.memory import format_bytes
from twin.core.names import attrs
from twin.core.tiles import Tile, is_image, working_on
from twin.io.result_store import StoreWriter
from twin.measurement.attributes import REQUIREMENTS, WARNINGS
from twin.measurement.tree import group
from twin.metrics.metric import Metric
from twin.metrics.requirements import Requirement
from twin.metrics.spectral_error import SpectralError
from twin.metrics.trial import NotApplicable, Trial
from twin.models.truth import Truth
from twin.pipeline import Step
from twin.pipeline.runner import run_pipeline
from twin.report.overview_figures import OVERVIEW
from twin.scenario.running import chosen_metrics, evaluate
from twin.studies.cubes.accumulate import Errors, Tally, mean_spectra, note_spectra
from twin.studies.cubes.identity import Inputs, inputs_behind
from twin.studies.cubes.late_scores import stored_trials, without_passes
from twin.studies.cubes.sample_pixels import with_sample
from twin.studies.cubes.slabs import Slab, rearranged
from twin.studies.cubes.tasks import Passes, pooling
from twin.studies.cubes.tile_sources import Measured, Origin, Put
from twin.studies.cubes.tiling import Groups, Keys, Tiling, cubes_of, cut, inputs_of, is_copied, is_view, loaded

SpectraOf = Callable[[Tile], xr.Dataset]
Filled = tuple[dict[str, Any], dict[str, xr.Dataset]]
"""The root's attributes, and each pipeline's mean spectra."""


@dataclass(frozen=True)
class CubeJob:
    origin: Origin
    tiling: Tiling
    pipelines: Mapping[str, Sequence[Step]]
    keys: Keys
    metrics: Sequence[Metric] | None
    requirements: Sequence[Requirement] = ()

    @cached_property
    def inputs(self) -> Inputs:
        return inputs_behind(self.origin)

    def described(self) -> list[Any]:
        """All that decides the values, apart from the `inputs`."""
        pipelines = {name: [step.entry() for step in steps] for name, steps in self.pipelines.items()}
        metrics = [metric.entry() for metric in chosen_metrics(self.metrics, self.requirements)]
        tiles = [self.tiling.tiles[0], self.tiling.parts[0], self.tiling.sample]
        return [pipelines, self.metrics is None, metrics, list(map(asdict, self.requirements)), repr(tiles)]

    def fill(self, store: StoreWriter, passes: Passes) -> Filled:
        return self._rearranged(store, passes)._fill(store, passes, self.inputs.is_portable)

    def _rearranged(self, store: StoreWriter, passes: Passes) -> Self:
        """The job, once the stacks from which tiles cannot be read cheaply have been copied to the scratch folder."""
        origin, slabs = self.origin, list[Slab]()
        if isinstance(origin, Measured):
            part = {dim: own.stop - own.start for dim, own in self.tiling.parts[0].region.items()}
            measurement, slabs = rearranged(origin.measurement, part, passes.work.scratch / f"slabs.{store.band}")
            origin = Measured(measurement)
        require_disk(self.tiling.disk + sum(slab.part.nbytes for slab in slabs), passes)
        for _ in passes.each(Slab.write, slabs, store, self.tiling.threads, "Rearranging frames") if slabs else ():
            pass
        return replace(self, origin=origin)

    def _fill(self, store: StoreWriter, passes: Passes, is_portable: bool) -> Filled:
        with collecting() as warnings:
            early = self._score_sample() if self.tiling.is_apart else None
            pattern = self.origin.pattern(self.tiling.tiles[0]) if early is None else early
            groups = self._record(store, passes, pattern, is_portable)
            truth = Truth.of(xr.DataTree.from_dict({path: data for path, data in groups.items() if not is_view(path)}))
            inputs = {path: data for path, data in groups.items() if not path.startswith("/truth")}
            means = {}
            exact_errors: dict[str, tuple[Errors, Tally]] = {}
            for name, steps in self.pipelines.items():
                score = f"/metrics/{name}/{SpectralError.name}"
                is_scored = early is None or score in early.groups
                errors_of = partial(self._errors, pattern, steps, truth if is_scored else None)
                with blame(*self.keys(name)):
                    means[name], found_errors = self._process(store, passes, name, inputs, errors_of)
                exact_errors |= {score: found_errors} if found_errors else {}
            scored = self._score_stored(store, groups | {"/": group(pattern, "/")}) if early is None else early
            scores = {node.path: node.to_dataset(inherit=False) for node in scored["metrics"].descendants}
            for score in exact_errors.keys() & scores.keys():
                errors, tally = exact_errors[score]
                scores[score] = errors.score(tally, self.tiling.sample, scores[score])
        for path, data in scores.items():
            store.add(path, data)
        judged = [
            requirement.judge(name, scores.get(f"/metrics/{name}/{requirement.metric}"))
            for requirement in self.requirements
            for name in ([requirement.pipeline] if requirement.pipeline else self.pipelines)
        ]
        said = list(dict.fromkeys([*WARNINGS.of(scored), *warnings]))
        found: dict[Any, Any] = scored.attrs | {**REQUIREMENTS.holding(judged), **WARNINGS.holding(said)}
        chosen = chosen_metrics(self.metrics, self.requirements)
        exact = [each.name for each in chosen if isinstance(each, SpectralError) or (each.of_maps and early is None)]
        exact = [name for name in dict.fromkeys(exact) if any(path.endswith(f"/{name}") for path in scores)]
        return with_sample(found, self.tiling.sample, exact, has_repeats=early is not None or truth is None), means

    def _score_sample(self) -> xr.DataTree:
        """The scored result of the sample. Of its cubes only one pixel is kept, as a pattern."""
        measurement, lab = self.origin.sample(self.tiling.sample)
        options: dict[str, Any] = {"lab": lab, "requirements": self.requirements, "keys": self.keys}
        scored = evaluate(measurement, self.pipelines, self.metrics, **options)
        return loaded(cut(scored, Tile.lattice(self.tiling.sample.shape, 1))).copy(deep=True)

    def _score_stored(self, store: StoreWriter, measured: Groups) -> xr.DataTree:
        """The scored result of the sample, with the values that the tiles have given it."""
        spectra, sample = {f"/{name}": store.stored(f"/{name}") for name in self.pipelines}, self.tiling.sample
        trials = stored_trials(measured, spectra, self.pipelines, sample, self.origin.lab())
        options: dict[str, Any] = {"trials": trials, "requirements": self.requirements, "keys": self.keys}
        with without_passes(sample):
            return evaluate(next(iter(trials.values())).measurement, self.pipelines, self.metrics, **options)

    def _record(self, store: StoreWriter, passes: Passes, pattern: xr.DataTree, is_portable: bool) -> Groups:
        """Writes the measurement. Gives its groups, with the views on disk."""
        parts = self.tiling.parts
        label = f"{self.origin.verb} {'tiles' if isinstance(parts[0], Tile) else 'frames'}"
        views = [node.path for node in pattern.subtree if is_copied(node.path)]
        for path in views:
            first = next(part for part in parts if isinstance(part, Tile) or part.view == path)
            store.declare(path, first, group(pattern, path))
        written = passes.each(self.origin.write, parts, store, self.tiling.threads, label, here=not is_portable)
        rest = self.origin.rest(zip(parts, written, strict=True))
        for path, data in rest.items():
            store.add(path, data)
        return {path: store.stored(path) for path in views} | rest

    def _errors(
        self, pattern: xr.DataTree, steps: Sequence[Step], truth: Truth | None, spectra: xr.Dataset
    ) -> Errors | None:
        """For a pipeline whose `spectra` are an image, where `spectral_error` is wanted and applies."""
        chosen = [each for each in chosen_metrics(self.metrics, self.requirements) if isinstance(each, SpectralError)]
        if truth and chosen and is_image(spectra["spectrum"].dims):
            with suppress(NotApplicable):
                return Errors(Trial(pattern, steps, spectra), truth, chosen[-1].band, self.tiling.tiles)
        return None

    def _process(
        self,
        store: StoreWriter,
        passes: Passes,
        name: str,
        inputs: Groups,
        errors_of: Callable[[xr.Dataset], Errors | None],
    ) -> tuple[xr.Dataset, tuple[Errors, Tally] | None]:
        """Gives the pipeline's mean spectra, and what its errors add up to."""
        tiles, threads, path, label = self.tiling.tiles, self.tiling.threads, f"/{name}", f"Processing tiles for {name}"
        spectra_of = partial(_spectra_of, inputs, self.pipelines[name])

        def estimate(part: Callable[[Tile, Put], Any], number: int) -> Iterator[Any]:
            return passes.each(part, tiles, store, threads, f"{label}, estimate {number}")

        first, known = pooling(spectra_of, tiles[0], estimate)
        store.declare(path, tiles[0], first := _with_overview(first))
        work = _Processing(spectra_of, known, path, _beside_cubes(first), errors_of(first))
        first = first.isel(y=[0], x=[0], missing_dims="ignore")
        total, differing = Tally(), set()
        for tally, keys in passes.each(work, tiles, store, threads, label):
            total.add(tally)
            differing.update(keys)
        for key in differing:  # a figure of one tile must not pass for that of the image
            store.drop(path, key)
        return mean_spectra(total, first), (work.errors, total) if work.errors else None


def require_disk(size: float, passes: Passes) -> None:
    """Raise unless the disk on which the `passes` work has room for `size` bytes."""
    if (free := passes.work.room()) < size:
        raise InputError(
            f"the result needs about {format_bytes(size)} of disk, and {format_bytes(free)} is free",
            "Free some space, choose another disk with -o, or lower `zero_fill`.",
        )


def _spectra_of(inputs: Groups, steps: Sequence[Step], tile: Tile) -> xr.Dataset:
    measurement = inputs_of(inputs, tile)
    try:
        return run_pipeline(measurement, steps)
    finally:  # a tree is a cycle of references, whose arrays would wait for the garbage collector
        for node in measurement.descendants:
            node.orphan()


@dataclass(frozen=True)
class _Processing:
    """The last pass of a pipeline."""

    spectra_of: SpectraOf
    known: list[Any]
    """The estimates of the whole image."""
    path: str
    shared: xr.Dataset
    """What the first tile has beside its cubes."""
    errors: Errors | None

    def __call__(self, tile: Tile, put: Put) -> tuple[Tally, list[str]]:
        """Gives the tile's sums, and the names of the `shared` variables in which it differs."""
        with working_on(tile, self.known):
            spectra, tally = _with_overview(self.spectra_of(tile)), Tally()
        put(tile, {self.path: spectra})
        note_spectra(tally, spectra)
        if self.errors:
            self.errors.note(tally, tile, spectra)
        rest = _beside_cubes(spectra)
        return tally, [str(key) for key in rest.variables if not rest[key].equals(self.shared[key])]


def _beside_cubes(spectra: xr.Dataset) -> xr.Dataset:
    return spectra.drop_vars([*cubes_of(spectra), "y", "x"], errors="ignore")


def _with_overview(spectra: xr.Dataset) -> xr.Dataset:
    spectrum = spectra["spectrum"].variable
    if not is_image(spectrum.dims):
        return spectra
    over = [dim for dim in spectrum.dims if dim not in ("y", "x")]
    count = spectrum.count(over).values
    mean = spectrum.sum(over).values / np.where(count > 0, count, np.nan)
    described = attrs(spectrum.attrs["units"], "spectrum, averaged over the band and the scans")
    return spectra.assign({OVERVIEW: ([dim for dim in spectrum.dims if dim not in over], mean, described)})
