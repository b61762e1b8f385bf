"""Accuracy over a set of test spectra, each normalised to 1, beside that of always answering with the training mean."""

import numpy as np

from twin.core import Array, register
from twin.metrics.metric import Metric, Score
from twin.metrics.trial import NotApplicable, Trial
from twin.numerics.line_shape import through_line_shape


def _rmse(errors: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(errors**2, axis=1)))


@register("residuals")
class Residuals(Metric):
    """Compares each spectrum with its reference, relative to that reference's own peak, and averages the errors.

    `spectral_error` divides by the highest peak of all spectra, so it is smaller if some spectra are dim.
    """

    automatic = True
    rank = 11
    fields = dict.fromkeys(("std", "rmse", "mae", "worst_rmse", "baseline", "scaled_baseline"), "1")

    def suits(self, trial: Trial) -> bool:
        return "training_mean" in trial.spectra

    def score(self, trial: Trial) -> Score:
        values, grid = trial.spectra["spectrum"].values, trial.wavenumber
        reference = np.broadcast_to(trial.reference(), values.shape).reshape(-1, len(grid))
        values, peak = values.reshape(reference.shape), np.abs(reference).max(axis=1, keepdims=True)
        if not (usable := (peak[:, 0] > 0) & np.isfinite(values).all(axis=1)).any():
            raise NotApplicable("the reference is zero")
        reference = reference[usable] / peak[usable]
        errors = values[usable] / peak[usable] - reference
        score = (
            Score()
            .add("std", errors.std(axis=1).mean(), "1", "standard deviation, of a spectrum normalised to 1")
            .add("rmse", _rmse(errors).mean(), "1", "rms error, of a spectrum normalised to 1")
            .add("mae", np.abs(errors).mean(), "1", "mean absolute error, of a spectrum normalised to 1")
            .add("worst_rmse", _rmse(errors).max(), "1", "rms error of the worst spectrum")
            .curve("rms_error", _rmse(errors.T), "1", "rms over the spectra", wavenumber=grid)
            .curve("first_error", errors[0], "1", "error of the first spectrum", wavenumber=grid)
        )
        if "training_mean" not in trial.spectra or trial.is_calibrated:
            return score
        bins = trial.spectra["bin_wavenumber"].values
        flux = trial.spectra["training_mean"].values * abs(bins[1] - bins[0])
        mean = through_line_shape(bins, flux[None], grid, trial.max_opd, trial.window)[0]
        scaled = np.outer(reference @ mean / (mean @ mean), mean)
        plain, fitted = (_rmse(guess - reference).mean() for guess in (mean / peak[usable], scaled))
        score = score.add("baseline", plain, "1", "rmse of the mean training spectrum")
        return score.add("scaled_baseline", fitted, "1", "rmse of the mean training spectrum, scaled to each reference")
