"""The linear correction that is learned from pairs, and the baseline that any learned one must beat."""

from typing import Annotated

import numpy as np
import xarray as xr

from twin.core import Array, register
from twin.core.quantities import quantity
from twin.pipeline import Layout
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.numerics.learning import ridge
from twin.spectrometers.shs.steps.learned import Arrays, Learned


@register("ridge")
class Ridge(Learned):
    """Corrects the phase error of an SHS by ridge regression, learned from the calibration data `pairs`.

    For one phase surface, the map from interferogram to spectrum is linear. So the step is exact for any sum of the
    training spectra, but not for other spectra.
    """

    penalty: Annotated[float, quantity("1", "a share", least=1e-8, most=1)] | None = None
    """The strength of the regularisation, as a fraction of the largest singular value. Default: the value that
    leave-one-out cross-validation picks."""

    def fit(self, inputs: Array, targets: Array, bins: Bins) -> Arrays:
        matrix, penalty, error = ridge(inputs, targets, self.penalty)
        return {"matrix": (("opd", "bin"), matrix), "penalty": ((), penalty), "held_out_error": ((), error)}

    def predict(self, model: xr.Dataset, inputs: Array, size: Array, bins: Bins) -> Array:
        return np.asarray(size * inputs @ model["matrix"].values)

    def findings(self, model: xr.Dataset, layout: Layout) -> Layout:
        return layout.with_finding("penalty", (), float(model["penalty"]), "1", "penalty / largest singular value")


@register("mean_spectrum")
class MeanSpectrum(Learned):
    """Returns the mean of the known spectra in `pairs`, whatever was measured.

    It corrects nothing. It is the baseline that `ridge` and `rnn` must beat.
    """

    reads_input = False

    def fit(self, inputs: Array, targets: Array, bins: Bins) -> Arrays:
        return {}

    def predict(self, model: xr.Dataset, inputs: Array, size: Array, bins: Bins) -> Array:
        return np.tile(model["training_mean"].values, (len(inputs), 1))
