"""Phase correction by a recurrent neural network."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr

from twin.core import Array, register, warn
from twin.core.quantities import Seed, integer, quantity
from twin.core.seeds import stream
from twin.pipeline import Layout
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.numerics.recurrent import AXES, forward, initial_weights
from twin.spectrometers.shs.numerics.training import train
from twin.spectrometers.shs.raw_data import RNN_PAPER
from twin.spectrometers.shs.steps.learned import Arrays, Learned

TIME_STEPS = 16
HELD_OUT = 10  # every tenth pair


def _sequences(records: Array, bins: Bins, is_complex: bool) -> Array:
    """Each record's spectrum in stretches of rising fringe frequency: (records, time, features)."""
    spectra = bins.spectrum(records)
    spectra = np.pad(spectra, ((0, 0), (0, -spectra.shape[1] % TIME_STEPS))).reshape(len(records), TIME_STEPS, -1)
    return np.concatenate([spectra.real, spectra.imag], axis=2) if is_complex else np.abs(spectra)


def _scale(values: Array) -> tuple[Array, float]:
    """The mean, and one spread for all entries, so that dark bins do not blow up their noise."""
    mean = values.mean(axis=0)
    return mean, float(max(np.std(values - mean), 1e-6 * np.abs(mean).max()))


@register("rnn")
class Rnn(Learned):
    """Corrects the phase error of an SHS with a recurrent neural network, learned from the calibration data `pairs`.

    A recurrent layer reads the measured spectrum from end to end, and two dense layers give the corrected spectrum.
    Training uses Adam, and needs `pip install "fts-twin[learn]"`. The model is kept in the cache folder, and later runs
    on the same pairs use it without JAX.
    """

    cites = (RNN_PAPER,)
    is_slow = True

    hidden_units: Annotated[int, integer(2, 2048)] = 100
    """Number of units of the recurrent layer, and of the first dense one."""
    epochs: Annotated[int, integer(1, 10**5)] = 250
    """Number of passes through the pairs. Every tenth pair is held out, and picks the best epoch."""
    learning_rate: Annotated[float, quantity("1", "a learning rate", above=0, most=1)] = 0.003
    """Adam's learning rate at the start. It falls to a hundredth along a cosine."""
    input: Literal["complex", "magnitude"] = "complex"
    """Whether the network sees the complex spectrum, or only its magnitude."""
    seed: Seed = 0
    """Random seed of the first weights and the order of the pairs."""

    def fit(self, inputs: Array, targets: Array, bins: Bins) -> Arrays:
        sequences, generator = _sequences(inputs, bins, self.input == "complex"), stream(self.seed, self.name)
        (input_mean, input_spread), (output_mean, output_spread) = _scale(sequences), _scale(targets)
        sizes = dict.fromkeys(("unit", "previous_unit", "dense_unit"), self.hidden_units)
        weights, losses = train(
            initial_weights(sizes | {"feature": sequences.shape[2], "bin": targets.shape[1]}, generator),
            (sequences - input_mean) / input_spread,
            (targets - output_mean) / output_spread,
            np.arange(len(inputs)) % HELD_OUT == 0,
            self.epochs,
            self.learning_rate,
            generator,
        )
        return {name: (AXES[name], values) for name, values in weights.items()} | {
            "is_complex": ((), int(self.input == "complex")),
            "input_mean": (("time", "feature"), input_mean),
            "input_spread": ((), input_spread),
            "output_mean": (("bin",), output_mean),
            "output_spread": ((), output_spread),
            "training_loss": (("epoch",), losses[0]),
            "validation_loss": (("epoch",), losses[1]),
            "held_out_error": ((), output_spread * np.sqrt(losses[1].min() / np.mean(targets**2))),
        }

    def predict(self, model: xr.Dataset, inputs: Array, size: Array, bins: Bins) -> Array:
        held = {str(name): variable.values for name, variable in model.items()}
        sequences = (_sequences(inputs, bins, bool(held["is_complex"])) - held["input_mean"]) / held["input_spread"]
        return np.asarray(size * (held["output_mean"] + held["output_spread"] * forward(held, sequences)))

    def findings(self, model: xr.Dataset, layout: Layout) -> Layout:
        if not model["validation_loss"].min() < 0.5:
            warn("rnn: the network explains less than half of the held-out pairs. It needs more epochs or less noise.")
        for name, pairs in (("training_loss", "trained"), ("validation_loss", "held-out")):
            title = f"mean squared error of the {pairs} pairs, over their variance"
            layout = layout.with_finding(name, ("epoch",), model[name].values, "1", title)
        return layout
