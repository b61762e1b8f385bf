"""A draft as text: the commented instrument file, its tables, and a scenario like the measurement."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.core import Array
from twin.core.names import SPECTRAL_RADIANCE, WAVENUMBER
from twin.core.version import SCENARIO_FORMAT
from twin.io.yaml import dump_yaml
from twin.studies.fitting.draft import Draft, Entry, Table
from twin.studies.fitting.evidence import Evidence
from twin.studies.fitting.findings import Estimate
from twin.studies.fitting.text import closing_comments, comment, description, line, printable, quoted

AXES = {"wavenumber": WAVENUMBER, "time": "s"}


def file_names(key: str) -> dict[str, str]:
    """The two files of the table with this `key`."""
    stem = key.removesuffix(".table").replace(".", "_")
    return {"values": f"{stem}.csv", "uncertainty": f"{stem}_uncertainty.csv"}


def _csv(table: Table, values: Array, digits: int) -> str:
    values = values.T if values.ndim == 2 and len(values) == 1 and table.axis is None else values
    values = values.reshape(len(values), -1)
    titles = [f"{table.title} ({table.units})"] if values.shape[1] == 1 else [*map("x{}".format, range(len(values.T)))]
    formats = [f"%.{digits}g"] * len(titles)
    if table.axis is not None:
        values, formats = np.column_stack([table.axis, values]), ["%.12g", *formats]
        titles.insert(0, f"{table.dims[0]} ({AXES[table.dims[0]]})")
    text = io.StringIO()
    np.savetxt(text, values, formats, ",", header=",".join(titles), comments="")
    return text.getvalue()


def table_files(draft: Draft) -> dict[str, str]:
    """The text of each table, by the name of its file."""
    files = {}
    for key, table in draft.tables.items():
        names = file_names(key)
        files[names["values"]] = _csv(table, table.values, 8)
        files[names["uncertainty"]] = _csv(table, table.uncertainty, 2)
    return files


def _is_present(entry: Entry) -> bool:
    return not isinstance(entry, str) and any(each.present for each in (entry if isinstance(entry, list) else [entry]))


def _entry(depth: int, key: str, entry: Entry, folder: str) -> str:
    name = key.rpartition(".")[2]
    if not isinstance(entry, str) and not _is_present(entry):
        return (
            f"{'  ' * depth}# {name if depth == 2 else key} is not detected{f': {entry}' * isinstance(entry, Estimate)}"
        )
    if isinstance(entry, Table) and entry.stand_in:
        return line(depth, *entry.stand_in, f"follows {file_names(key)['values']}")
    if isinstance(entry, Table):
        path = quoted(f"{folder}/{file_names(key)['values']}")
        return line(
            depth, name, path, f"± {np.median(entry.uncertainty):.2g} {entry.units * (entry.units != '1')}".strip()
        )
    if isinstance(entry, list):
        entry = entry[: max(index for index, each in enumerate(entry) if each.present) + 1]
        doubts = ", ".join(each.doubt.removeprefix("± ") if each.present else "(none)" for each in entry)
        return line(
            depth, name, f"[{', '.join(each.written if each.present else '0' for each in entry)}]", f"± {doubts}"
        )
    if isinstance(entry, str):
        return line(depth, name, entry)
    return line(depth, name, entry.written, f"{entry.doubt}: {entry.meaning}")


def _effects(draft: Draft, folder: str) -> Iterator[str]:
    for name in dict.fromkeys(key.partition(".")[0] for key in draft.keys if "." in key):
        own = {key: entry for key, entry in draft.keys.items() if key.startswith(f"{name}.")}
        if any(map(_is_present, own.values())):
            yield f"  {name}:"
            yield from (_entry(2, key, entry, folder) for key, entry in own.items())
        else:
            yield from (_entry(1, key, each, folder) for key, each in own.items() if not isinstance(each, str))


def instrument_text(evidence: Evidence, draft: Draft, files: list[str], folder: str, replaced: list[str]) -> str:
    """The instrument file. `replaced` are the detector's own effects for which measured ones now stand."""
    own = {key: entry for key, entry in draft.keys.items() if "." not in key}
    nominal: dict[str, Any] = evidence.instrument.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude_none=True, exclude={"description", *own}
    )
    others = {name: each for name, each in draft.parameters.items() if name.partition("[")[0] not in draft.keys}
    lines = [
        *comment(
            f"Use it as `instrument: {{use: THIS_FILE}}`, or with `twin process --instrument`. {folder}/ holds its "
            "tables, report.html and scenario.yaml. Each ± is a standard uncertainty; that of a table is its median."
        ),
        line(0, "format", SCENARIO_FORMAT),
        line(0, "description", quoted(description(files))),
        line(0, "type", evidence.instrument.name),
        line(0, "fitted", "true", "so `twin process` corrects the effects below"),
        dump_yaml(nominal).rstrip(),
        *(_entry(0, key, entry, folder) for key, entry in own.items()),
        "effects:",
        *_effects(draft, folder),
        *(line(1, name, "false", "the measured effect replaces it") for name in replaced),
        *closing_comments(others, draft),
    ]
    return "\n".join(lines) + "\n"


def scenario_text(evidence: Evidence, draft: Draft, name: str, instrument_file: str) -> str:
    radiance = abs(draft.level) / evidence.level()
    scenario = {
        "format": SCENARIO_FORMAT,
        "name": printable(f"The twin of {name}"),
        "instrument": {"use": f"../{instrument_file}"},
        "source": [{"flat": {"radiance": f"{radiance:.5g} {SPECTRAL_RADIANCE}"}}],
        "acquisition": {"scans": draft.scans},
    }
    return (
        "# A flat source as bright as the scene that was measured. Change it with --set, or in a copy.\n"
        + dump_yaml(scenario)
    )
