"""The procedure of the types whose twin is a nominal instrument with fitted errors.

It gathers the evidence, has the type estimate, judges what is left against the noise, and writes the twin.
"""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from twin.core import SCENE, InputError, names, warn
from twin.report.figures import Picture
from twin.studies.fitting import twin_file
from twin.studies.fitting.draft import Check, Draft
from twin.studies.fitting.evidence import Evidence, gather
from twin.studies.fitting.folder import folder_of
from twin.studies.fitting.request import Request
from twin.studies.fitting.result import Fit, Fitter
from twin.studies.fitting.signature import FITTED, Indicator, Indicators, Signature, of_findings

MISFIT = 0.005  # of the signal, beyond the noise: from here on it is warned of
EXACT = 1e-4
CLEAR = 1.2  # times the noise, which is itself only an estimate
STEADY = 3e-4  # of the signal: how much its mean may depend on where a record begins and ends
NOISE = "`measured_noise.rms`"
REPLACES = {"measured_noise.rms": ("photon_noise", "detector_noise"), "dark_frame.table": ("dark_current",)}
"""A fitted key, and the effects of the detector's data sheet that it holds."""


class DesignFit(Fit):
    def __init__(self, evidence: Evidence, draft: Draft, measurements: Sequence[xr.DataTree]) -> None:
        labels = [str(each.attrs.get("name", f"measurement {n}")) for n, each in enumerate(measurements, 1)]
        super().__init__(draft, measurements, labels)
        self._evidence, self._draft = evidence, draft

    @property
    def agreement(self) -> dict[str, float]:
        """For each part of the data: the rms that the twin leaves beyond the noise, over the signal."""
        return {check.name: check.misfit for check in self._draft.checks}

    @property
    def curves(self) -> dict[str, xr.Dataset]:
        """Each table by its key: a `value` and its `uncertainty`."""
        return {
            key: xr.Dataset(
                {
                    name: (table.dims, values, names.attrs(table.units, table.title))
                    for name, values in (("value", table.values), ("uncertainty", table.uncertainty))
                },
                {} if table.axis is None else {table.dims[0]: table.axis},
            )
            for key, table in self._draft.tables.items()
        }

    def verdict(self) -> list[str]:
        return [_judged(check) for check in self._draft.checks]

    def _direct(self) -> Indicators:
        """The figure that needs no calibration data: the scene's mean signal, or its swing behind a high pass."""
        signal = self._evidence.views[SCENE]["signal"].values
        mean, swing = float(signal.mean(dtype=float)), float(signal.std(dtype=float))
        noise = self.parameters.get("measured_noise.rms")
        doubt, units = (noise.value if noise else swing) / np.sqrt(signal.size), self._evidence.setup.units
        name, size, steady = ("mean signal", mean, STEADY) if mean > swing else ("rms signal", swing, 30 * STEADY)
        found = Indicator("response", size, float(np.hypot(doubt, steady * size)), units, True, freedom=FITTED)
        return {name: found} if size > 0 else {}

    def _misfits(self) -> Indicators:
        """A change that the model has no parameter for shows in what the fit leaves."""
        return {
            f"misfit in the {check.name}": Indicator(
                "misfit", check.misfit, MISFIT / 10 + check.noise / 4 + check.misfit / 20, freedom=FITTED
            )
            for check in self._draft.checks
        }

    def signature(self) -> Signature:
        fitted = of_findings(self.parameters, self.curves)
        indicators = self._direct() | fitted.indicators | self._misfits()
        return Signature(indicators, fitted.settings | {"basis": self._draft.basis})

    def beside(self, twin: Signature) -> tuple[Indicators, list[str]]:
        (fitted, notes), own = super().beside(twin), self._draft.basis
        if (theirs := twin.settings.get("basis", own)) == own:
            return self._direct() | fitted | self._misfits(), notes + self._draft.unwatched
        sizes = self._evidence.views[SCENE].sizes
        repeats = sizes.get("scan", 1) * sizes.get("frame", 1) > 1  # in one frame, the noise needs the calibration too
        warn(
            f"Only the signal{' and its noise are' if repeats else ' is'} compared. The twin's calibration data was "
            f"{', '.join(theirs) or 'none'}, and this measurement's is {', '.join(own) or 'none'}. Give the same kinds "
            "with --calibration NAME=FILE."
        )
        return self._direct() | {name: each for name, each in fitted.items() if repeats and name == NOISE}, notes

    def record(self) -> dict[str, Any]:
        return super().record() | {"tables": {key: twin_file.file_names(key) for key in self._draft.tables}}

    def contents(self, path: Path) -> tuple[str, dict[str, str], list[Picture]]:
        from twin.studies.fitting.figures import figures

        evidence, draft = self._evidence, self._draft
        held = [
            name
            for key, effects in REPLACES.items()
            if getattr(draft.keys.get(key), "present", False)
            for name in effects
        ]
        replaced = [name for name in evidence.instrument.implied_effects() if name in held]
        files = twin_file.table_files(draft)
        files["scenario.yaml"] = twin_file.scenario_text(evidence, draft, self._names[0], path.name)
        text = twin_file.instrument_text(evidence, draft, list(self._names), folder_of(path).name, replaced)
        return text, files, list(figures(draft, evidence.units, evidence.setup.band))


def _judged(check: Check) -> str:
    if check.left < EXACT:
        return f"The twin reproduces the {check.name} within {100 * EXACT:g} % of the signal."
    start = f"In the {check.name}, the twin leaves {100 * check.left:.2g} % of the signal (rms)"
    if check.left <= CLEAR * check.noise:
        return f"{start}, which is the noise."
    return f"{start}, of which noise explains {100 * check.noise:.2g} %."


def _refuse_options(request: Request, kind: str, taken: Sequence[str]) -> None:
    options = {name: value != type(request).model_fields[name].default for name, value in request if name != "known"}
    known = type(request.known).model_fields
    options |= {known[name].alias or name: True for name in request.known.model_fields_set}
    if given := [name for name, is_set in options.items() if is_set and name not in taken]:
        raise InputError(f"the fit of the type `{kind}` does not use it", "Leave it out.", keys=(given[0],))


class DesignFitter(Fitter):
    """A subclass has `estimate`."""

    known: ClassVar[tuple[str, ...]] = ()
    """The keys of `--known` that it uses."""

    @abstractmethod
    def estimate(self, evidence: Evidence, draft: Draft) -> None:
        """Put what the `evidence` shows into the `draft`, with a check for each part of the data that was fitted.

        Where a part leaves more than its noise, its uncertainties must be widened. Data that cannot come from the
        nominal instrument raises an InputError.
        """

    def fit(self, measurements: Sequence[xr.DataTree], request: Request) -> Fit:
        _refuse_options(request, self.name, self.known)
        evidence, draft = gather(measurements, request.known), Draft()
        self.estimate(evidence, draft)
        for check in draft.checks:
            if check.misfit > MISFIT and check.left > CLEAR * check.noise:
                warn(
                    f"The twin misses the {check.name} by {100 * check.misfit:.2g} % of the signal, beyond the noise. "
                    f"The uncertainties are widened, but the twin lacks the cause. {check.advice}"
                )
        reason = "The scene's spectrum is not known, so the twin keeps the nominal response."
        if evidence.units != evidence.setup.units:
            reason += (
                f" The files' signal is taken to be in {evidence.setup.units}, so the twin's SNR holds for light that "
                "is stated relative to the flat source of scenario.yaml, which is as bright as the scene."
            )
        draft.undetermined["the spectral response"] = f"{reason} Calibrate spectra with the views `hot` and `cold`."
        draft.notes.append("This fit does not look for nonlinearity, self-emission or flicker, so the twin has none.")
        return DesignFit(evidence, draft, measurements)
