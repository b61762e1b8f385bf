"""A fitted twin, and the base of the procedures that fit one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import xarray as xr

from twin.core import InputError
from twin.core.registry import Plugin, part_of
from twin.core.version import __version__
from twin.io.instrument_type import DEFAULT_TYPE, instrument_type
from twin.measurement.attributes import INPUT_HASHES
from twin.report.figures import Picture
from twin.studies.fitting.findings import Estimate, Findings
from twin.studies.fitting.folder import folder_of, write_twin
from twin.studies.fitting.request import Request
from twin.studies.fitting.signature import Indicators, Observation, Signature, StoredTwin, of_findings

FILES = ("report.html", "scenario.yaml")


class Fit(ABC):
    """A fitted twin, as `twin.fit` returns it. Printing it lists the parameters.

    A `Fitter` returns a subclass, which must have `agreement`, `curves`, `verdict` and `contents`.

    Parameters
    ----------
    findings : FitFindings
        What the fit found.
    measurements : list of xarray.DataTree
        The measurements that were fitted.
    names : list of str
        Their names, for the report.

    Examples
    --------
    >>> fit = twin.fit(twin.simulate("tolerance_study"))
    >>> sorted(fit.curves["response"])
    ['uncertainty', 'value']
    """

    def __init__(self, findings: Findings, measurements: Sequence[xr.DataTree], names: Sequence[str]) -> None:
        self._names, self._inputs = names, dict[str, str]()
        for each in measurements:
            self._inputs |= INPUT_HASHES.of(each)
        self.parameters: dict[str, Estimate] = findings.parameters
        """The fitted values, each an `Estimate`. Each is named by its key under `effects`, if it has one."""
        self.undetermined: dict[str, str] = findings.undetermined
        """The values that the data do not determine, each with the reason."""
        self.notes: list[str] = findings.notes
        """Further remarks on the fit, as sentences."""
        self.warnings: list[str] = []
        """The warnings that the fit gave."""
        self.told: dict[str, Any] = {}
        """The `type` of the instrument, and the `options` of the fit that also serve a later measurement."""

    @property
    @abstractmethod
    def agreement(self) -> dict[str, float]:
        """How well the twin agrees with the measurement.

        `burst` is the largest error of the centre burst, and `spectrum` the rms error of the spectrum, each over its
        peak. `noise` is the twin's noise over the measured one.
        """

    @property
    @abstractmethod
    def curves(self) -> dict[str, xr.Dataset]:
        """The fitted curves by name: `response`, and any of phase and noise. Each has `value` and `uncertainty`."""

    @abstractmethod
    def verdict(self) -> list[str]:
        """Return sentences that say how well the twin agrees with the measurement."""

    @abstractmethod
    def contents(self, path: Path) -> tuple[str, dict[str, str], list[Picture]]:
        """Make what `save` writes.

        Parameters
        ----------
        path : Path
            The place of the instrument file.

        Returns
        -------
        instrument : str
            The text of the instrument file.
        files : dict of str
            The texts of the tables and of `scenario.yaml` in its folder, by file name.
        pictures : list of Picture
            The figures of the report.
        """

    def signature(self) -> Signature | None:
        """The figures by which `twin compare` finds a change. By default they are the parameters and the curves."""
        return of_findings(self.parameters, self.curves)

    def beside(self, twin: Signature) -> tuple[Indicators, list[str]]:
        """Return this fit's figures that can be compared with those of an earlier `twin`, and notes on them."""
        return of_findings(self.parameters, self.curves, twin).indicators, []

    def stored(self) -> StoredTwin:
        """Return the twin in the form that `twin.compare` works with, without saving it."""
        record = self._record
        return StoredTwin("the twin", record, record["signature"] and Signature.read(record["signature"]))

    @cached_property
    def _record(self) -> dict[str, Any]:
        signature = self.signature()
        return self.record() | self.told | {"signature": signature and signature.written()}

    def record(self) -> dict[str, Any]:
        """The numbers that go into `fit.json`."""
        return {
            "version": __version__,
            "parameters": {name: asdict(each) for name, each in self.parameters.items()},
            "undetermined": self.undetermined,
            "agreement": self.agreement,
            "notes": self.notes,
            "warnings": self.warnings,
            "inputs": self._inputs,
        }

    def save(self, path: str | Path) -> Path:
        """Write the instrument file, and beside it the folder `NAME_fit` with the tables and the report.

        Parameters
        ----------
        path : str or Path
            The instrument file, such as "my_ftir.yaml". A scenario can then name it under `instrument.use`.

        Returns
        -------
        Path
            The file `scenario.yaml` in that folder, which simulates the measurement again.
        """
        from twin.report.canvas import styled
        from twin.report.page import render_page

        path = Path(path)
        with styled():
            instrument, files, pictures = self.contents(path)
        record = self._record
        shown: dict[str, Any] = {"parameters": self.parameters, "pictures": pictures}
        shown |= {"name": f"A twin of {self._names[0]}", "verdict": self.verdict(), "instrument": instrument}
        files["report.html"] = render_page("fit.html", **record | shown)
        write_twin(path, instrument, files, record)
        return folder_of(path) / "scenario.yaml"

    def __repr__(self) -> str:
        width = max(map(len, self.parameters), default=0) + 2
        rows = [
            f"  {name:{width}}{each}{'' if each.present else '  (not detected)'}"
            for name, each in self.parameters.items()
        ]
        unknown = [f"  {name}" for name in self.undetermined]
        return "\n".join([f"A twin of {', '.join(self._names)}", *rows, "Not determined:", *unknown, *self.verdict()])


class Fitter(Plugin):
    """The base of the procedure that fits the twin of an instrument type. Register it under the type's name.

    It must have the method `fit`, which `twin fit` calls. `twin compare` then serves the type too: it fits the later
    file again, and tests the parameters and the curves. A type inherits the fitter of the type that it derives from. A
    type without a fitter is fitted as a Michelson, if its data are interferograms.
    """

    kind = "fitter"
    tables: ClassVar[tuple[str, ...]] = ()
    """The names of the files that it may write beside the report."""

    @abstractmethod
    def fit(self, measurements: Sequence[xr.DataTree], request: Request) -> Fit:
        """Fit a twin.

        Parameters
        ----------
        measurements : list of xarray.DataTree
            The measurements of one instrument.
        request : FitRequest
            The options that the user gave.

        Returns
        -------
        Fit
            An instance of your subclass of `Fit`.
        """

    def reading(self, twin: StoredTwin) -> dict[str, Any]:
        """The options of `twin.read` for a later file of the instrument behind this `twin`."""
        return {"instrument": twin.path}

    def observe(self, twin: StoredTwin, measurement: xr.DataTree, request: Request, *, by_scan: bool) -> Observation:
        """A later `measurement` beside the `twin`, for `twin compare`. By default it is fitted with the same `request`.

        With `by_scan`, a type may also give the figures of each scan.
        """
        if twin.signature is None:
            raise InputError("the twin holds no figures to compare", "Fit it again.", place=twin.name)
        again = self.fit([measurement], request)
        own, (later, notes) = twin.signature.indicators, again.beside(twin.signature)
        if names := sorted({own[name].family or name.strip("`") for name in own.keys() - later.keys()}):
            notes.insert(0, f"Not compared, since the later data does not show all of it: {', '.join(names)}.")
        return Observation(own, later, notes=notes)


def fitter_for(measurement: xr.DataTree | None = None) -> Fitter:
    """The fitter of the `measurement`'s type, or else the one for scanned interferograms."""
    own = None if measurement is None else part_of(instrument_type(measurement), Fitter.kind)
    fitter: Fitter = own or part_of(DEFAULT_TYPE, Fitter.kind)
    return fitter
