"""Loading, simulating, processing and running."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

import xarray as xr

from twin.api.result import Result
from twin.core import InputError, blame, collecting
from twin.core.document import located
from twin.core.registry import build_list
from twin.measurement.bands import by_band, for_each_band, joined
from twin.measurement.display import with_display
from twin.metrics.metric import Metric
from twin.pipeline import Step
from twin.pipeline.runner import recommended_steps, run_pipeline
from twin.scenario import running
from twin.scenario.loading import ScenarioLike, load_pipelines, load_scenario
from twin.scenario.schema import Scenario

PipelineLike = str | Path | Sequence[Any] | Mapping[str, Any]
Overrides = Mapping[str, Any] | None


def load(scenario: ScenarioLike, overrides: Overrides = None) -> Scenario:
    """Read and check a scenario, without running it.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A bundled name such as "co_cell", a YAML file, or a dictionary with the keys of such a file.
    overrides : dict, optional
        Values to change, by dotted key, such as `{"instrument.max_opd": "1 cm"}`. An entry of a list is named by its
        plugin, or by its index from 0. A physical value is text with a unit.

    Returns
    -------
    Scenario
        The checked scenario. Every function that takes a scenario takes this too.

    Raises
    ------
    InputError
        If the scenario cannot run. The message names the key, and its line in the file.

    Examples
    --------
    >>> scenario = twin.load("co_cell", {"instrument.max_opd": "5 mm"})
    >>> scenario.instrument.max_opd  # in cm
    0.5
    """
    return load_scenario(scenario, overrides)


def simulate(scenario: ScenarioLike, overrides: Overrides = None) -> xr.DataTree:
    """Simulate the raw data of a scenario, without processing them.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A bundled name, a YAML file, a dictionary, or what `load` returned.
    overrides : dict, optional
        Values to change, by dotted key, as in `load`.

    Returns
    -------
    xarray.DataTree
        The measurement. The group `raw` holds the `signal` of the scene, with `opd` in cm where it consists of
        interferograms. The other groups are `views/NAME`, `calibration/NAME` and `truth`. With bands, each group has a
        subgroup for each band, such as `raw/BAND`.

    Examples
    --------
    >>> measurement = twin.simulate("co_cell", {"acquisition.scans": 2})
    >>> measurement["raw/signal"].dims
    ('scan', 'opd')
    """
    return running.measure(load_scenario(scenario, overrides))


def run(scenario: ScenarioLike, overrides: Overrides = None, *, keep_steps: bool = False) -> Result:
    """Simulate a scenario, process its data and score the spectra, as `twin run` does. It saves no result.

    Parameters
    ----------
    scenario : str, Path, dict or Scenario
        A bundled name, a YAML file, a dictionary, or what `load` returned.
    overrides : dict, optional
        Values to change, by dotted key, as in `load`.
    keep_steps : bool, optional
        Whether the output of each step is kept, as the group `steps/PIPELINE/NN_STEP`.

    Returns
    -------
    Result
        The measurement, the spectra and the metrics. `Result.save` writes them to a folder.

    Examples
    --------
    >>> result = twin.run("tolerance_study", {"acquisition.scans": 8})
    >>> result["mertz"]["spectrum"].attrs["units"]
    'W/(m^2 sr cm^-1)'
    >>> result.passed
    True
    """
    return Result(running.run_scenario(load_scenario(scenario, overrides), keep_steps=keep_steps))


@overload
def process(
    measurement: xr.DataTree,
    pipeline: PipelineLike | None = ...,
    *,
    overrides: Overrides = ...,
    keep_steps: Literal[False] = ...,
) -> xr.Dataset: ...
@overload
def process(
    measurement: xr.DataTree,
    pipeline: PipelineLike | None = ...,
    *,
    overrides: Overrides = ...,
    keep_steps: Literal[True],
) -> xr.DataTree: ...
def process(
    measurement: xr.DataTree,
    pipeline: PipelineLike | None = None,
    *,
    overrides: Overrides = None,
    keep_steps: bool = False,
) -> xr.Dataset | xr.DataTree:
    """Turn a measurement into spectra with one pipeline, without scoring them.

    Parameters
    ----------
    measurement : xarray.DataTree
        What `simulate`, `read` or `from_arrays` returned.
    pipeline : list, str or Path, optional
        The steps as a scenario writes them, or a YAML file that holds them. The default is the pipeline that is
        recommended for the measurement.
    overrides : dict, optional
        Changes to the steps, by dotted key, such as `{"apodize.window": "hann"}`.
    keep_steps : bool, optional
        Whether the scene's data after each step are returned too.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        A dataset with `spectrum`, `imaginary` and `phase` over `wavenumber` in cm⁻¹, and with what the steps add. With
        `keep_steps` it is a tree with the groups `01_remove_baseline`, and so on, and `spectra`. For a measurement with
        bands it is a tree with a group for each band.

    Examples
    --------
    >>> measurement = twin.simulate("tolerance_study")
    >>> spectra = twin.process(measurement, overrides={"apodize.window": "hann"})
    >>> spectra["spectrum"].dims, spectra.attrs["window"]
    (('wavenumber',), 'hann')
    """
    if isinstance(measurement, xr.DataTree) and (bands := by_band(measurement)):
        each = for_each_band(bands, partial(process, pipeline=pipeline, overrides=overrides, keep_steps=keep_steps))
        return xr.DataTree.from_dict(each)
    pipelines, document = load_pipelines(recommended_steps(measurement) if pipeline is None else pipeline, overrides)
    if len(pipelines) > 1:
        raise InputError(f"these are {len(pipelines)} pipelines", "Give one, or use twin.evaluate for several.")
    ((name, steps),) = pipelines.items()
    kept: dict[str, xr.Dataset] = {}
    with located(document, ""), blame("pipelines", name), collecting():
        spectra = run_pipeline(measurement, steps, kept if keep_steps else None)
    return xr.DataTree.from_dict({**kept, "spectra": spectra}) if keep_steps else spectra


def evaluate(
    measurement: xr.DataTree,
    pipelines: PipelineLike | None = None,
    metrics: Sequence[Any] | None = None,
    *,
    overrides: Overrides = None,
    keep_steps: bool = False,
    display: Mapping[str, Any] | None = None,
) -> Result:
    """Process a measurement with one or more pipelines and score the spectra, as `twin process` does.

    Parameters
    ----------
    measurement : xarray.DataTree
        What `simulate`, `read` or `from_arrays` returned.
    pipelines : list, dict, str or Path, optional
        A list of steps, a dictionary of such lists by name, or a YAML file that holds either. The default is the
        pipeline that is recommended for the measurement. A single pipeline is named `default`.
    metrics : list, optional
        The metrics, as a scenario writes them. The default is all that apply, and `[]` scores nothing.
    overrides : dict, optional
        Changes to the steps, by dotted key, such as `{"apodize.window": "hann"}`.
    keep_steps : bool, optional
        Whether the output of each step is kept, as the group `steps/PIPELINE/NN_STEP`.
    display : dict, optional
        The axis and the unit of the report and the CSV files, such as `{"axis": "nm", "spectrum": "R/nm"}`.

    Returns
    -------
    Result
        The measurement, the spectra and the metrics.

    Examples
    --------
    >>> plain = ["remove_baseline", "transform", "coadd"]
    >>> pipelines = {"plain": plain, "corrected": twin.standard_pipeline([])}
    >>> result = twin.evaluate(twin.simulate("tolerance_study"), pipelines, ["spectral_error"])
    >>> list(result)
    ['plain', 'corrected']
    """
    measurement = with_display(measurement, display or {})
    if isinstance(measurement, xr.DataTree) and (bands := by_band(measurement)):
        trees = for_each_band(
            bands, lambda band: evaluate(band, pipelines, metrics, overrides=overrides, keep_steps=keep_steps).tree
        )
        return Result(joined(trees, measurement.attrs))
    with evaluating(measurement, pipelines, metrics, overrides) as (steps, chosen):
        return Result(running.evaluate(measurement, steps, chosen, keep_steps=keep_steps))


@contextmanager
def evaluating(
    measurement: xr.DataTree, pipelines: PipelineLike | None, metrics: Sequence[Any] | None, overrides: Overrides
) -> Iterator[tuple[dict[str, tuple[Step, ...]], tuple[Metric, ...] | None]]:
    """The pipelines and metrics that the arguments of `evaluate` name. An error inside gets its file and line."""
    steps, document = load_pipelines(recommended_steps(measurement) if pipelines is None else pipelines, overrides)
    with blame("metrics"):
        chosen = None if metrics is None else build_list("metric", metrics)
    with located(document, str(pipelines if isinstance(pipelines, str | Path) else measurement.attrs.get("name", ""))):
        yield steps, chosen
