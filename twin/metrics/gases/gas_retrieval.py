"""How well a gas's concentration can be measured."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import xarray as xr
from pydantic import BeforeValidator, Field

from twin.core import InputError, blame, choices, register
from twin.core.quantities import Band, integer
from twin.core.settings import listed
from twin.metrics.gases.amounts import TRACE, amounts, holders
from twin.metrics.gases.fit import SHIFT, ZERO, Baseline, Recipe, strongest_band
from twin.metrics.gases.line_shape import KnownLineShape
from twin.metrics.gases.model import GasModel
from twin.metrics.gases.scatter import Scatter, blank, measure
from twin.metrics.gases.score import add_noise, figures, with_curves
from twin.metrics.metric import Headline, Metric, ScansNeeded, Score
from twin.metrics.noise.method import NoiseMetric
from twin.metrics.noise.monte_carlo import Repeats
from twin.metrics.spectral_error import within
from twin.metrics.trial import NotApplicable, Trial
from twin.physics.line_sources import Molecule
from twin.sources.layer import Layer, Layers, check_layers

SIGMAS = 3  # of a blank, in the detection limit
MISFIT = 0.03  # of the gas's amount, from which a residual above the noise is warned of


class _Fields(dict[str, str]):
    """The fields of each further gas start with its formula, as in `H2O_bias`."""

    def __missing__(self, field: str) -> str:
        if not (own := self._own(field)):
            raise KeyError(field)
        return self[own]

    def _own(self, field: object) -> str | None:
        found = re.fullmatch(r"[A-Z][A-Za-z0-9]*_(fraction|bias|relative_bias|precision)", str(field))
        return found[1] if found else None

    def __contains__(self, field: object) -> bool:
        return super().__contains__(self._own(field) or field)

    def get(self, field: str, default: Any = None) -> Any:
        return super().get(self._own(field) or field, default)


@register("gas_retrieval")
class GasRetrieval(NoiseMetric):
    """Bias, precision and detection limit of a gas's fraction, fitted by least squares to each scan and pixel.

    The model is the scene, seen through the line shape. The amounts of the gases and a baseline are fitted, and
    optionally a shift and a zero offset. In an `atmosphere`, the fit scales the gas's profile, and the fraction is the
    column average in dry air. The precision is the scatter between repeated measurements, shown beside its prediction.
    The detection limit is three times the precision in the same scene without the gas. After `ratio`, the transmittance
    is fitted.
    """

    fields = _Fields(
        dict.fromkeys(("fraction", "bias", "precision", "detection_limit", SHIFT), "ppm")
        | dict.fromkeys(("relative_bias", "pixels", ZERO, "residual", "misfit", "scale"), "1")
        | {"column": "cm^-2", "column_relative_bias": "1"}
    )

    molecule: Molecule | None = None
    """The gas to retrieve. Default: the first of `gases`, or else the first gas that is in the scene and in no other
    view."""
    gases: Annotated[tuple[Molecule, ...], BeforeValidator(listed), Field(max_length=40)] | None = None
    """The gases that are fitted together. Other gases keep their assumed amounts. Each further gas gives fields such as
    `H2O_bias`. Default: all gases that have lines in the band."""
    band: Band | None = None
    """The range to fit. Default: the strongest band of the gas and of each of `gases`, with some continuum."""
    baseline: Baseline | None = None
    """The kind of polynomial baseline: `gain` multiplies the model, and `offset` adds to it. Default: `gain` in
    absorption, `offset` in emission."""
    degree: Annotated[int, integer(0, 24)] = 2
    """Degree of the baseline's polynomial."""
    shift: bool = False
    """Whether a shift of the wavenumber scale is fitted too, in proportion to the wavenumber, for each pixel."""
    zero_offset: bool = False
    """Whether a constant offset of the spectrum is fitted too. It needs deep lines, and costs precision."""
    line_shape: KnownLineShape | None = None
    """The line shape that the model assumes, as {field_of_view: {...}, ils: {...}}. The width from the field of view is
    taken in the middle of the band. Default: the ideal line shape."""
    oxygen: Band | None = None
    """A band of O2, such as [7765 cm^-1, 8005 cm^-1]. The O2 column is fitted there, and gives the column of dry
    air."""
    repeats: Repeats | None = None
    """How often the measurement is repeated, with the gas and without. Default: enough for an uncertainty of 5 %,
    within a limit on the work."""
    assumed: Layers | None = None
    """The scene that the model assumes, such as a cell at its nominal temperature. Default: the true scene."""

    def assuming(self, source: Layers) -> Metric:
        return self.model_copy(update={"assumed": self.assumed or source})

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        gas = "X" * ("column" in score) + score.attrs.get("molecule", "gas")
        yield Headline(
            f"{gas} found", "fraction", f"The fit finds {{fraction}} of {gas}; the truth is {{fraction_theory}}."
        )
        if "column" in score:
            clean = "_theory" * ("bias_theory" in score)
            sentence = f"Without noise, {gas} is off by {{bias{clean}}}, or {{relative_bias{clean}:percent}}."
            yield Headline(f"Bias of {gas}", "bias", sentence)
            yield Headline(f"Precision of {gas}", "precision", "One measurement scatters by {precision}.")
        else:
            yield Headline(f"Detection limit of {gas}", "detection_limit", "The detection limit is {detection_limit}.")

    def scans_needed(self) -> ScansNeeded:
        return "few_if_alike" if self.method == "predicted" else "all"

    def caveats(self, trial: Trial) -> Iterator[str]:
        yield from super().caveats(trial)
        yield from trial.once(_doubts)

    def score(self, trial: Trial) -> Score:
        molecule, doubts = self._molecule(trial), trial.once(_doubts)
        if predicts := trial.truth.is_noisy and self.predicts(trial):
            trial = replace(trial, spectra=trial.process(trial.lab.clean))
        truth = amounts(trial.lab.scene)
        sample = trial if truth[molecule] > TRACE else blank(trial, molecule, predicts)
        model = self._model(sample, trial.lab.scene)
        recipes = self._recipes(sample, model, molecule)
        found = measure(sample, model, recipes, predicts=predicts, repeats=self.repeats)
        score = figures(sample, model, found, truth)
        if sample.truth.is_noisy:
            meaning, without = "three times the precision without the gas", found
            try:
                without = found if sample is not trial else self._without(trial, found, predicts)
            except (InputError, NotApplicable):
                meaning = "three times the precision with the gas, since the pipeline or the fit fails without it"
            add_noise(score, "detection_limit", without.outcomes[molecule], SIGMAS, meaning)
            if not predicts:
                ratio = found.windows.fits[0].residual_over_noise(sample.spectra)
                score.add("residual", ratio, "1", "rms of what the fit leaves, over that of the noise")
        if sample is trial:
            doubts.extend(self._doubt(found, truth[molecule]))
        return with_curves(score, sample, found)

    def _without(self, trial: Trial, found: Scatter, predicts: bool) -> Scatter:
        """The fit of a blank. It has no lines that could give a shift or a zero, so those are not fitted."""
        recipe = replace(found.windows.fits[0].recipe, shift=False, zero_offset=False)
        empty = blank(trial, recipe.molecule, predicts)
        model = self._model(empty, trial.lab.scene)
        return measure(empty, model, [recipe], predicts=predicts, repeats=self.repeats, earlier=found.windows)

    def _model(self, trial: Trial, scene: Sequence[Layer]) -> GasModel:
        if self.assumed is not None:
            if set(amounts(self.assumed)) != set(present := amounts(trial.lab.scene)):
                remedy = f"Give it each of {', '.join(present)}, and no other."
                raise InputError("it has other gases than the scene", remedy, keys=("assumed",))
            with blame("assumed"):
                check_layers(self.assumed, trial.lab.simulator.hardware.setup)
        return GasModel(trial, self.assumed or scene)

    def _molecule(self, trial: Trial) -> str:
        found = holders(trial.lab.scene)
        if not found:
            raise NotApplicable("the scene has no `gas` or `atmosphere` layer")
        present = {molecule for molecule, _ in found}
        named = {"molecule": [self.molecule], "gases": self.gases or (), "oxygen": ["O2"] * bool(self.oxygen)}
        for key, molecules in named.items():
            for molecule in filter(None, molecules):
                if molecule not in present:
                    raise InputError(f"the scene has no {molecule}", choices("", present), keys=(key,))
        if chosen := self.molecule or next(iter(self.gases or ()), None):
            return chosen
        views = trial.lab.simulator.exposures.values()
        shared = [gas for view in views if view.layers is not trial.lab.scene for gas in holders(view.layers)]
        return next((gas for gas in found if gas not in shared), found[0])[0]

    def _recipes(self, trial: Trial, model: GasModel, molecule: str) -> list[Recipe]:
        """What is fitted in the gas's band, and then in that of O2."""
        inside = within(trial, self.band)
        others = None if self.gases is None else tuple(gas for gas in dict.fromkeys(self.gases) if gas != molecule)
        bands = [strongest_band(trial, model, gas, inside) for gas in (molecule, *(others or ()))]
        band = self.band or (min(low for (low, _), _ in bands), max(high for (_, high), _ in bands))
        baseline = self.baseline or ("gain" if bands[0][1] else "offset")
        for gas in (molecule, *(others or ())):
            if not model.shows(gas, band, model.scale(gas, model.truth[gas])):
                raise NotApplicable(f"{gas} has no line from {band[0]:.6g} to {band[1]:.6g} cm^-1")
        has_lines = any(model.shows(gas, band) for gas in model.truth if model.truth[gas] > TRACE)
        shift, zero = self.shift and has_lines, self.zero_offset and has_lines and baseline != "offset"
        recipes = [Recipe(molecule, band, baseline, self.degree, others, shift, zero, self.line_shape)]
        if self.oxygen:
            if molecule == "O2" or (self.oxygen[0] < band[1] and band[0] < self.oxygen[1]):
                cause = "O2 needs a band of its own, and cannot be divided by itself"
                raise InputError(cause, "Remove this key, or choose another `molecule` or `band`.", keys=("oxygen",))
            strongest_band(trial, model, "O2", within(trial, self.oxygen))  # which says if there is none
            there = others and tuple(gas for gas in others if gas != "O2" and model.shows(gas, self.oxygen))
            zero = self.zero_offset and baseline != "offset"
            recipes.append(Recipe("O2", self.oxygen, baseline, self.degree, there, self.shift, zero, self.line_shape))
        return recipes

    def _doubt(self, found: Scatter, true: float) -> Iterator[str]:
        """A warning, if the model leaves more than the noise, and enough to matter."""
        if found.misfit > MISFIT * true and not found.over_noise < 1:
            remedies = {"shift": "`shift: true`", "zero_offset": "`zero_offset: true`", "line_shape": "`line_shape`"}
            untried = [text for key, text in remedies.items() if not getattr(self, key)]
            yield (
                "The model of `gas_retrieval` does not fit the spectrum: what it leaves is worth "
                f"{found.misfit / true:.1%} of the {found.windows.fits[0].recipe.molecule}, and the uncertainty of "
                "`fraction` includes that. A retrieval that fits or knows more has another bias. Try "
                f"{', '.join(untried)}{' or ' * bool(untried)}a higher `degree`."
            )


def _doubts(trial: Trial) -> list[str]:
    """The warnings that scoring the `trial` has found. `Trial.once` keeps the list."""
    return []
