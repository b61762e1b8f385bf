"""Scoring a cube from its store, where some of its pixels cannot be processed as an image of their own."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import xarray as xr

from twin.core.tiles import Tile, working_on
from twin.measurement.tree import group
from twin.metrics.lab import Lab
from twin.metrics.trial import NotApplicable, Trial
from twin.models.truth import Truth
from twin.pipeline import Step
from twin.studies.cubes.tiling import Groups, cut, inputs_of


def stored_trials(
    measured: Groups, spectra: Groups, pipelines: Mapping[str, Sequence[Step]], sample: Tile, lab: Lab | None
) -> dict[str, Trial]:
    """For each pipeline, the trial of the `sample`'s pixels, as they came out in the whole image.

    `measured` and `spectra` are the stored groups. Only the metrics `of_maps` get the `lab`: further runs would have
    to be of the whole image.
    """
    part = inputs_of(measured, sample)
    whole = xr.DataTree.from_dict(measured)
    truth, own_truth, trials = Truth.of(whole), Truth.of(part), {}
    for name, steps in pipelines.items():
        stored = spectra[f"/{name}"]
        if "y" in stored["spectrum"].dims:
            own = cut({"/raw": group(whole, "raw"), "/own": stored}, sample)["/own"]
            trial = Trial(part, steps, own.compute(), own_truth)
        else:  # it holds the mean of some pixels
            trial = Trial(part, steps, stored.compute(), truth)
        trials[name] = replace(trial, whole=Trial(whole, steps, stored, truth, lab))
    return trials


def without_passes(sample: Tile) -> AbstractContextManager[None]:
    """Within it, a metric that would process the whole image again does not apply."""

    def refuse() -> Iterator[Any]:
        raise NotApplicable("it would process the whole image again, which a run in chunks does not")

    return working_on(sample, [], refuse)
