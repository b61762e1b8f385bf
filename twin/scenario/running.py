"""Simulating, processing and scoring, into one tree."""

import json
from collections.abc import Callable, Mapping, Sequence

import xarray as xr

from twin.core import blame, collecting, muted, warn
from twin.core.errors import Key
from twin.core.registry import Plugin, build, plugins
from twin.core.version import __version__
from twin.io.files import sha256
from twin.measurement.attributes import CAVEATS, CITATIONS, DISPLAY, INPUT_HASHES, REQUIREMENTS, SKIPPED, WARNINGS
from twin.measurement.bands import for_each_band, joined
from twin.measurement.display import Display
from twin.measurement.on_disk import in_memory
from twin.measurement.tree import groups_of, measurement_tree
from twin.metrics.lab import Lab
from twin.metrics.metric import Metric
from twin.metrics.requirements import Requirement, placed
from twin.metrics.trial import NotApplicable, Trial
from twin.models.simulator import Simulator
from twin.models.truth import Truth
from twin.pipeline import Step
from twin.pipeline.runner import run_pipeline
from twin.scenario.checking import exposures_of, hardware_of
from twin.scenario.schema import Scenario


def simulator_of(scenario: Scenario) -> Simulator:
    return Simulator(hardware_of(scenario), exposures_of(scenario), scenario.seed)


def simulate(
    scenario: Scenario, simulator: Simulator | None = None, *, is_kept: bool = True
) -> tuple[xr.DataTree, Lab]:
    """A measurement that is not kept holds its `scenario` as JSON, which is YAML too, and far quicker to write."""
    with scenario.locating(), collecting() as warnings:
        simulator = simulator or simulator_of(scenario)
        groups = simulator.measure(noise=scenario.acquisition.noise)
        groups |= simulator.truth(noise=scenario.acquisition.noise).groups()
    return labelled(groups, scenario, simulator, warnings, is_kept=is_kept), Lab(simulator)


def labelled(
    groups: dict[str, xr.Dataset],
    scenario: Scenario,
    simulator: Simulator,
    warnings: Sequence[str] = (),
    *,
    is_kept: bool = True,
) -> xr.DataTree:
    """The measurement that has these simulated `groups`, with all that it says of its origin."""
    layers = [layer for exposure in simulator.exposures.values() for layer in exposure.layers]
    files = scenario.input_files() + [file for layer in layers for file in layer.downloads(simulator.hardware.setup)]
    return measurement_tree(
        groups.pop("raw"),
        [step.entry() for step in scenario.recommended()],
        groups,
        name=scenario.name,
        description=scenario.description or "",
        scenario=scenario.to_yaml() if is_kept else json.dumps(scenario.spelt_out(), default=str),
        **(DISPLAY.holding(scenario.display.resolved()) if scenario.display else {}),
        **INPUT_HASHES.holding({str(file): sha256(file) for file in files}),
        **WARNINGS.holding([*scenario._warnings, *warnings]),
        **CAVEATS.holding(list(dict.fromkeys(text for layer in layers for text in layer.caveats()))),
        **CITATIONS.holding(_citations([scenario.instrument, *layers, *simulator.hardware.effects])),
    )


def measure(scenario: Scenario) -> xr.DataTree:
    """The measurement of a `scenario`, with all its bands."""
    return with_all_bands(scenario, lambda band: simulate(band)[0])


def with_all_bands(scenario: Scenario, work: Callable[[Scenario], xr.DataTree]) -> xr.DataTree:
    """The tree that `work` makes of a `scenario`. If that has bands, it gets each alone, and the trees are joined."""
    if not (bands := scenario.by_band()):
        return work(scenario)
    return joined(for_each_band(bands, work), attributes_of_whole(scenario))


def attributes_of_whole(scenario: Scenario) -> dict[str, str]:
    """What `joined` takes from a `scenario` with bands."""
    return {"scenario": scenario.to_yaml(), **WARNINGS.holding(list(scenario._warnings))}


def _citations(used: Sequence[Plugin]) -> list[str]:
    return [paper for plugin in used for paper in plugin.cites]


def automatic_metrics() -> list[Metric]:
    return sorted((cls() for cls in plugins("metric").values() if cls.automatic), key=lambda metric: metric.rank)


def chosen_metrics(metrics: Sequence[Metric] | None, requirements: Sequence[Requirement]) -> list[Metric]:
    """Those listed, or else the automatic ones; then those that only a requirement names."""
    chosen = automatic_metrics() if metrics is None else list(metrics)
    required = dict.fromkeys(requirement.metric for requirement in requirements)
    chosen += [build("metric", name) for name in required if name not in {metric.name for metric in chosen}]
    return [placed(metric, requirements) for metric in chosen]


def _seen_by(metric: Metric, trial: Trial) -> Trial:
    return trial.whole if trial.whole and metric.of_maps else trial


def score_trial(trial: Trial, metrics: Sequence[Metric]) -> tuple[dict[str, xr.Dataset], dict[str, str]]:
    """The score of each metric that applies, and why each other one does not."""
    scores, skipped = {}, {}
    for index, metric in enumerate(metrics):
        try:
            with muted(), blame("metrics", index, metric.name):
                scores[metric.name] = metric.score(_seen_by(metric, trial)).data
        except NotApplicable as reason:
            skipped[metric.name] = str(reason)
        else:
            for caveat in metric.caveats(_seen_by(metric, trial)):
                warn(caveat)
    return scores, skipped


def pipeline_keys(name: str) -> tuple[Key, ...]:
    """The keys by which an error names the pipeline `name`."""
    return "pipelines", name


def evaluate(
    measurement: xr.DataTree,
    pipelines: Mapping[str, Sequence[Step]],
    metrics: Sequence[Metric] | None,
    *,
    lab: Lab | None = None,
    keep_steps: bool = False,
    requirements: Sequence[Requirement] = (),
    keys: Callable[[str], tuple[Key, ...]] = pipeline_keys,
    trials: Mapping[str, Trial] | None = None,
) -> xr.DataTree:
    """The measurement with a group for each pipeline, and the scores under `metrics/PIPELINE/METRIC`.

    `trials` holds each pipeline's result, where they have been run already.
    """
    measurement = measurement if trials else in_memory(measurement)
    groups = groups_of(measurement)
    truth = Truth.of(measurement)
    chosen, required = chosen_metrics(metrics, requirements), {requirement.metric for requirement in requirements}
    with collecting() as warnings:
        for name, steps in pipelines.items():
            kept: dict[str, xr.Dataset] = {}
            with blame(*keys(name)):
                spectra = (
                    trials[name].spectra if trials else run_pipeline(measurement, steps, kept if keep_steps else None)
                )
            groups[f"/{name}"] = spectra
            Display.of(measurement).check(name, spectra)
            groups |= {f"/steps/{name}/{step}": data for step, data in kept.items()}
            trial = trials[name] if trials else Trial(measurement, steps, spectra, truth, lab)
            wanted = [each for each in chosen if metrics or each.name in required or each.suits(_seen_by(each, trial))]
            scores, skipped = score_trial(trial, wanted)
            groups |= {f"/metrics/{name}/{metric}": score for metric, score in scores.items()}
            skipped = {metric: reason for metric, reason in skipped.items() if metrics or metric in required}
            groups[f"/metrics/{name}"] = xr.Dataset(attrs=SKIPPED.holding(skipped))
    tree = xr.DataTree.from_dict(groups)
    outcomes = [
        requirement.judge(name, groups.get(f"/metrics/{name}/{requirement.metric}"))
        for requirement in requirements
        for name in ([requirement.pipeline] if requirement.pipeline else pipelines)
    ]
    tree.attrs.update(REQUIREMENTS.holding(outcomes))
    cited = _citations([*(step for steps in pipelines.values() for step in steps), *chosen])
    for listed, new in ((WARNINGS, warnings), (CITATIONS, cited)):
        tree.attrs.update(listed.holding(list(dict.fromkeys(listed.of(tree) + new))))
    tree.attrs["twin_version"] = __version__
    return tree


def run_scenario(scenario: Scenario, *, keep_steps: bool = False) -> xr.DataTree:
    return with_all_bands(scenario, lambda band: _run(band, keep_steps))


def _run(scenario: Scenario, keep_steps: bool) -> xr.DataTree:
    measurement, lab = simulate(scenario)
    with scenario.locating():
        return evaluate(
            measurement,
            scenario.all_pipelines(),
            scenario.metrics,
            lab=lab,
            keep_steps=keep_steps,
            requirements=scenario.requirements,
            keys=scenario.pipeline_keys,
        )
