"""Noise as the scatter between repeated measurements."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, track
from twin.core.quantities import integer
from twin.measurement.tree import group, used_once
from twin.metrics.noise.prediction import along_path, sample_weights
from twin.metrics.spectral_error import reference_of
from twin.metrics.trial import NotApplicable, Trial, mean_spectrum
from twin.pipeline import Step
from twin.pipeline.flow import PIECE_VALUES
from twin.pipeline.runner import run_pipeline

Runs = Iterator[tuple[xr.DataTree, xr.Dataset]]
Repeats = Annotated[int, integer(2, 10**6)]

SIGNAL = "signal"
UNCERTAINTY = 0.005  # sought for a figure of the whole band
MAX_REPEATS = 400
FEW_DRAWS = 50  # repeats at least, for an effect that may draw only one number in a scan
MAX_SAMPLES = 3e7  # simulated for one estimate


@dataclass(frozen=True, eq=False)
class Scatter:
    """Standard deviations between repeats, rms over scans and pixels."""

    signal: float
    spectra: dict[str, Array]
    repeats: int
    draws_per_point: float
    """Independent values behind each point of a spectrum, allowing for its correlation with its neighbours."""
    most_draws: float
    """Independent values behind a figure of the whole band. Noise that gathers in a few samples gives few."""

    def uncertainty(self, weights: Array) -> float:
        """The relative standard uncertainty of a figure to which the points contribute with these `weights`."""
        weights = weights[np.isfinite(weights)]
        points = weights.sum() ** 2 / max((weights**2).sum(), 1e-300)
        return float(1 / np.sqrt(2 * max(min(points * self.draws_per_point, self.most_draws), self.repeats - 1)))


def require_noise(trial: Trial) -> None:
    if not trial.truth.is_noisy:
        raise NotApplicable("the simulation has no noise")


def runs(trial: Trial, repeats: Iterable[int], steps: Sequence[Step], quiet: frozenset[str] = frozenset()) -> Runs:
    """The measurements with these numbers, and what the `steps` make of them. Each lasts until the next is taken."""
    for repeat in repeats:
        with used_once(trial.lab.measure(noise=True, repeat=repeat, quiet=quiet)) as measurement:
            yield measurement, run_pipeline(measurement, steps)


def repeated(trial: Trial, repeats: int) -> Runs:
    """The run itself, then others that differ from it in their noise alone."""
    require_noise(trial)
    yield trial.measurement, trial.spectra
    yield from runs(trial, track(range(1, repeats), repeats - 1, "Repeating the measurement"), trial.steps)


def affordable(trial: Trial, wanted: float) -> int:
    samples = sum(node["signal"].size for node in trial.measurement.subtree if "signal" in node.data_vars)
    return max(math.ceil(min(wanted, MAX_REPEATS, MAX_SAMPLES / samples)), 2)


def _draws(trial: Trial) -> tuple[float, float]:
    """The independent values that one repeat adds behind each point of a spectrum, and at most behind the band."""
    squares = sample_weights(trial) ** 2
    opd, wavenumber = trial.opd, trial.wavenumber
    # The real part's noise comes from the even part of the weights' squares.
    even = (squares + np.interp(-opd, opd, squares, left=0, right=0)) / 2
    correlation = (even * squares).sum() / (squares.sum() ** 2 * np.diff(opd).mean())
    records = trial.spectra["spectrum"].size / len(wavenumber)
    if len(trial.truth.views) > 1:  # scans share the noise of the views
        records /= trial.spectra.sizes.get("scan", trial.spectra["entry"].size if "entry" in trial.spectra else 1)
    per_point = min((wavenumber[1] - wavenumber[0]) / correlation, 1) * records
    variance = trial.truth.views[SCENE].noise_variance
    terms = squares * along_path(trial, SCENE, variance)[0] if np.any(variance) else squares
    width = min(2 * (wavenumber[-1] - wavenumber[0]) * np.diff(opd).mean(), 1)  # of the band, in the Nyquist zone
    return per_point, records * max(width / np.sum((terms / terms.sum()) ** 2), 1)


def needed_repeats(trial: Trial, uncertainty: float) -> int:
    """As many as bring a figure of the whole band to this relative `uncertainty`, where that is affordable."""
    per_point, most = trial.once(_draws)
    wanted = 1 + 1 / (2 * uncertainty**2 * min(per_point * len(trial.wavenumber), most))
    return affordable(trial, max(wanted, FEW_DRAWS * bool(formless(trial))))


def scatter(trial: Trial, repeats: int | None) -> Scatter:
    """With `repeats` None: as many as bring the uncertainty to half a percent, where that is affordable."""
    (per_point, most), repeats = trial.once(_draws), repeats or needed_repeats(trial, UNCERTAINTY)
    deviation = {name: np.sqrt(each) for name, each in variances(repeated(trial, repeats)).items()}
    return Scatter(float(deviation.pop(SIGNAL)), deviation, repeats, per_point * (repeats - 1), most * (repeats - 1))


def about_reference(trial: Trial) -> Scatter:
    """The run's own distance from the reference. It has the draws of two repeats, and holds the systematic error."""
    names = dict.fromkeys(("spectrum", trial.variable))
    errors = {
        name: np.sqrt(mean_spectrum((trial.spectra[name].values - reference_of(trial, name)) ** 2)) for name in names
    }
    return Scatter(math.nan, errors, 2, *trial.once(_draws))


def formless(trial: Trial) -> list[str]:
    """The effects that draw noise, and state no closed form of it."""
    simulator, views = trial.lab.simulator, trial.truth.views
    drawn = {effect for view in views for effect in simulator.view(view).draws}
    return sorted(drawn - {effect for view in views.values() for effect in view.noise})


def variances(runs: Iterable[tuple[xr.DataTree, xr.Dataset]]) -> dict[str, Array]:
    """Between two or more runs: of `spectrum` and `transmittance` as means over the records, and of the raw signal."""
    mean: dict[str, Array] = {}
    moment: dict[str, Array] = {}
    for count, (measurement, spectra) in enumerate(runs, 1):
        arrays = {name: spectra[name].values for name in ("spectrum", "transmittance") if name in spectra}
        signal = group(measurement, "raw")["signal"].values  # a filtered one no longer shows the noise of a sample
        arrays[SIGNAL] = np.full(1, np.nan) if np.iscomplexobj(signal) else signal
        for name, values in arrays.items():
            if count == 1:
                mean[name], moment[name] = values, np.zeros(values.shape[-1])
            else:
                mean[name] = mean[name].astype(float, order="C", copy=count == 2)
                moment[name] += _moved(mean[name], values, count) * ((count - 1) / count)
        del arrays, signal, values  # before the next run is made
    moment[SIGNAL] = np.asarray(moment[SIGNAL].mean())
    return {name: total / (count - 1) for name, total in moment.items()}


def _moved(mean: Array, values: Array, count: int) -> Array:
    """Welford's update of the `mean`, in place. Gives the squares of the changes, as a mean over the records."""
    size = values.shape[-1]
    mean, values, (total, present) = mean.reshape(-1, size), values.reshape(-1, size), np.zeros((2, size))
    for start in range(0, len(values), rows := max(PIECE_VALUES // size, 1)):
        change = values[start : start + rows] - mean[start : start + rows]
        mean[start : start + rows] += change / count
        total += np.square(change, out=change).sum(axis=0, where=(known := np.isfinite(change)))
        present += known.sum(axis=0)
    return np.asarray(total / np.where(present > 0, present, np.nan))
