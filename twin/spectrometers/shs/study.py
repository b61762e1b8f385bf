"""The studies around `papers/shs_rnn`: all its corrections on many surfaces, and outside the paper's conditions."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from twin.core import track
from twin.core.names import attrs
from twin.core.notices import TwinWarning
from twin.measurement.attributes import WARNINGS
from twin.measurement.tree import group
from twin.report.summary import metric_fields
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.running import run_scenario
from twin.scenario.schema import Scenario

Overrides = Mapping[str, Any]

SCENARIO = "papers/shs_rnn"
AMPLITUDES = (50, 100, 150)  # rad, in turn
FIGURES = {
    "std": ("residuals", "std", "standard deviation, of a spectrum normalised to 1"),
    "rmse": ("residuals", "rmse", "rms error, of a spectrum normalised to 1"),
    "mae": ("residuals", "mae", "mean absolute error, of a spectrum normalised to 1"),
    "spectral_error_rms": ("spectral_error", "rms", "rms error over the highest peak of all spectra"),
}
_AMPLITUDE = "instrument.effects.phase_surface.amplitude"
_NOISE = {"acquisition.noise": True}
_WARMER = {"instrument.effects.littrow_drift.warming": "5 K"}
CONDITIONS: dict[str, Overrides] = {
    "as in the paper": {},
    "magnitudes only": {
        "pipelines.rnn.rnn.input": "magnitude",
        "pipelines.uncorrected": ["remove_baseline", "magnitude", "apodize", "transform", "coadd"],
    },
    "noise, SNR 5000": _NOISE | {"instrument.effects.white_noise.snr": 5000},
    "noise, SNR 500": _NOISE | {"instrument.effects.white_noise.snr": 500},
    "other family: air mass 7–12": {"source.atmospheres.air_mass": [7, 12]},
    "other family: 5 stray lines": {"source.atmospheres.stray_lines": 5},
    "surface drifted by 0.1 rad": {"instrument.effects.phase_drift.amplitude": "0.1 rad"},
    "surface drifted by 1 rad": {"instrument.effects.phase_drift.amplitude": "1 rad"},
    "gratings 5 K warmer": _WARMER,
    "the same, with a reference line": _WARMER | {"instrument.calibration_data.reference_line": True},
}


def _case(scenario: Scenario) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TwinWarning)  # they go into the result
        tree = run_scenario(scenario)
    pipelines, said = scenario.all_pipelines(), WARNINGS.of(tree)
    scores = [metric_fields(tree, name) for name in pipelines]
    figures: dict[str, Any] = {
        name: ("pipeline", [float(each.get(metric, {}).get(field, np.nan)) for each in scores], attrs("1", title))
        for name, (metric, field, title) in FIGURES.items()
    }
    speakers = {text.partition(":")[0] for text in said}
    warned = [int(any(step.name in speakers for step in steps)) for steps in pipelines.values()]
    condition = [float(spectra["condition"]) for name in pipelines if "condition" in (spectra := group(tree, name))]
    figures |= {
        "warned": ("pipeline", warned, attrs("1", "1 where one of its steps gave a warning")),
        "condition": ((), next(iter(condition), np.nan), attrs("1", "condition number of the measured surface")),
        "warnings": ((), "\n".join(said)),
        "scenario": ((), scenario.to_yaml()),
    }
    return xr.Dataset(figures, {"pipeline": list(pipelines)})


def _compared(cases: Mapping[str, Scenario], title: str, description: str) -> xr.Dataset:
    found = [_case(scenario) for scenario in track(cases.values(), len(cases), title)]
    return xr.concat(found, "case").assign_coords(case=list(cases)).assign_attrs(name=title, description=description)


def surface_study(count: int = 12, overrides: Overrides | None = None, scenario: ScenarioLike = SCENARIO) -> xr.Dataset:
    """The paper's table 2, on (case, pipeline). The surfaces' seeds count up from 1, or from an `instrument.seed`."""
    given, cases = dict(overrides or {}), {}
    first = load_scenario(scenario, {"instrument.seed": 1} | given).instrument.seed or 0
    for index in range(count):
        own = {_AMPLITUDE: AMPLITUDES[index % len(AMPLITUDES)]} | given | {"instrument.seed": first + index}
        loaded = load_scenario(scenario, own)
        amplitude = getattr(loaded.instrument.effects.get("phase_surface"), "amplitude", None) or 0
        cases[f"seed {first + index}, {amplitude:g} rad"] = loaded
    description = (
        "Each surface is drawn at random, and the learned methods are trained anew for it. For its twelve the paper "
        "has standard deviations of 0.155 to 0.710 before correction, and 0.0697 to 0.615 after convolution."
    )
    return _compared(cases, f"SHS phase corrections on {count} surfaces", description)


def condition_study(overrides: Overrides | None = None, scenario: ScenarioLike = SCENARIO) -> xr.Dataset:
    """One surface with noise, with spectra of other families, and after a drift, on (case, pipeline)."""
    present, cases = load_scenario(scenario, overrides).all_pipelines(), {}
    for name, own in CONDITIONS.items():
        kept = {key: value for key, value in own.items() if key[:10] != "pipelines." or key.split(".")[1] in present}
        cases[name] = load_scenario(scenario, {**(overrides or {}), **kept})
    description = (
        "Each case changes one thing. The calibration data has the noise too, but not the other families or the "
        "drifts. In the case 'magnitudes only', uncorrected is the modulus of the spectrum, and rnn sees only that."
    )
    return _compared(cases, "SHS phase corrections outside the paper's conditions", description)
