"""What `twin.compare` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core.version import __version__
from twin.io.writers.record_folder import RecordFolder
from twin.studies.watching import summary
from twin.studies.watching.comparison import Tests
from twin.studies.watching.differences import Difference

COMPARISON_FORMAT = 1
CSV = "trend.csv"
FOLDER = RecordFolder("comparison", {CSV: rb"record,date,change of "})


class Comparison:
    """What `twin.compare` found. Printing it gives the answer and the table, and a notebook shows its report.

    Examples
    --------
    >>> fit = twin.fit(twin.simulate("tolerance_study"))
    >>> comparison = twin.compare(fit, twin.simulate("tolerance_study", {"seed": 2}))
    >>> comparison.changed, comparison.trend["change"].dims
    ([], ('record', 'parameter'))
    """

    def __init__(
        self, tests: Tests, twin: str, inputs: Mapping[str, str], notes: Sequence[str], warnings: Sequence[str]
    ) -> None:
        self._tests, self._twin, self._inputs = tests, twin, dict(inputs)
        self._findings = summary.findings(tests, twin, notes, warnings)
        self.changed: list[str] = tests.changed
        """The aspects that have changed, such as `response` or `line shape`. It is empty if none has."""
        self.sentences: list[str] = self._findings.verdicts
        """The answer in words."""
        self.notes: list[str] = list(notes)
        """Further remarks, such as on what could not be compared."""
        self.warnings: list[str] = list(warnings)
        """The warnings that the comparison gave."""

    @property
    def trend(self) -> xr.Dataset:
        """Each parameter's `change` from the twin and its `uncertainty`, by `record` and `parameter`.

        The records are the files, or the scans of a single one. The coordinates `aspect` and `units` describe each
        parameter, and `date` each record. A ratio changes in per cent.
        """
        tests = self._tests
        table = np.full((2, len(tests.series), len(tests.indicators)), np.nan)
        for row, record in enumerate(tests.series):
            for column, (name, twin) in enumerate(tests.indicators.items()):
                if name in record.differences:
                    found = summary.shown(twin, record.differences[name])
                    table[:, row, column] = found.value, found.uncertainty
        twins, dims = tests.indicators.values(), ("record", "parameter")
        return xr.Dataset(
            {"change": (dims, table[0]), "uncertainty": (dims, table[1])},
            {
                "record": [record.label for record in tests.series],
                "date": ("record", np.array([record.time for record in tests.series], "M8[ns]")),
                "parameter": [name.replace("`", "") for name in tests.indicators],
                "aspect": ("parameter", [each.aspect for each in twins]),
                "units": ("parameter", ["%" if each.is_relative else each.units for each in twins]),
            },
        )

    def _listed(self, found: Mapping[str, Difference]) -> dict[str, Any]:
        entries = {}
        for name, each in found.items():
            twin = self._tests.indicators[name]
            size = summary.shown(twin, each)
            figures = {"change": size.value, "uncertainty": size.uncertainty, "units": size.units}
            entries[name.replace("`", "")] = {
                "aspect": twin.aspect,
                **figures,
                "changed": self._tests.counts(name, each),
            }
        return entries

    def page(self) -> str:
        """Return the report as one page of HTML."""
        from twin.report.canvas import styled
        from twin.studies.watching.figures import figures

        with styled():
            pictures = list(figures(self._tests))
        heading = {"name": f"{self._twin} against later measurements", "made": "made"}
        return self._findings.page(FOLDER.study, heading, pictures)

    def save(self, folder: str | Path) -> Path:
        """Write `report.html`, `trend.csv` and `comparison.json`.

        Parameters
        ----------
        folder : str or Path
            The folder for these files.

        Returns
        -------
        Path
            The report.
        """
        record = {
            "format": COMPARISON_FORMAT,
            "study": FOLDER.study,
            "version": __version__,
            "twin": self._twin,
            "changed": self.changed,
            "sentences": self.sentences,
            "measurements": {record.label: self._listed(record.differences) for record in self._tests.files},
            "drifts": self._listed(self._tests.drifts),
            "notes": self.notes,
            "warnings": self.warnings,
            "inputs": self._inputs,
        }
        FOLDER.check(Path(folder), self._inputs)
        return FOLDER.write(Path(folder), record, self.page(), {CSV: summary.csv_text(self._tests)})

    def _repr_html_(self) -> str:
        from twin.report.notebook import framed

        return framed(self.page())

    def __repr__(self) -> str:
        return replace(self._findings, warnings=[]).text().replace("`", "")
