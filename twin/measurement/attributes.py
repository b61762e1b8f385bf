"""The attributes of stored results that hold a list or a mapping. netCDF has neither, so they are JSON text."""

import json
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Attribute(Generic[T]):
    name: str
    default: str | None = None
    """The text that stands for a missing one. None if it must be there."""

    def of(self, holder: Any) -> T:
        """Its value. `holder` is a tree, a dataset, or a mapping of attributes."""
        stored = getattr(holder, "attrs", holder)
        value: T = json.loads(stored[self.name] if self.default is None else stored.get(self.name, self.default))
        return value

    def holding(self, value: T) -> dict[str, Any]:
        """The entry that stores this `value`."""
        return {self.name: json.dumps(value)}


PIPELINE = Attribute[list[Any]]("pipeline", "[]")
"""Steps as a scenario writes them: the recommended ones of `raw`, or those that gave some spectra."""
WARNINGS = Attribute[list[str]]("warnings", "[]")
CAVEATS = Attribute[list[str]]("caveats", "[]")
CITATIONS = Attribute[list[str]]("citations", "[]")
REQUIREMENTS = Attribute[list[dict[str, Any]]]("requirements", "[]")
BANDS = Attribute[dict[str, dict[str, str]]]("bands", "{}")
"""By the name of each band: the `scenario` or the `instrument` of that band alone."""
DISPLAY = Attribute[dict[str, Any]]("display", "{}")
"""The axis and the unit of the report and the CSV files, as a scenario writes them."""
SKIPPED = Attribute[dict[str, str]]("skipped", "{}")
"""In the group `metrics/PIPELINE`: why each metric that was asked for does not apply."""
INPUT_HASHES = Attribute[dict[str, str]]("input_hashes", "{}")
VIEW_HASHES = Attribute[dict[str, str]]("view_hashes", "{}")
FILE_HASHES = Attribute[dict[str, str]]("files", "{}")
"""The hashes of the files that were written beside the result."""
VENDOR_PARAMETERS = Attribute[dict[str, str]]("vendor_parameters", "{}")
CUBE_CONTENTS = Attribute[dict[str, list[str]]]("contents")
CUBE_RUN = Attribute[dict[str, Any]]("run", "{}")
"""By which the same command knows its finished store."""
CUBE_SAMPLE = Attribute[dict[str, Any]]("sample")
SWEEP_FIELDS = Attribute[list[str]]("fields", "[]")
SWEEP_GOAL = Attribute[dict[str, Any]]("goal", "{}")
SWEEP_IDENTITY = Attribute[dict[str, Any]]("identity")
