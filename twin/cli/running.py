"""What `run`, `check` and `inspect` do."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.api.result import Result, file_names
from twin.api.runs import load
from twin.api.runs import run as run_scenario
from twin.cli.terminal import columns, pairs, say
from twin.core.errors import InputError, blame
from twin.core.memory import format_bytes
from twin.io.readers.reader import reader_for
from twin.io.result_file import ResultReader, describe_tree, measurement_file, read_tree
from twin.io.result_store import find_store, read_store
from twin.io.sweep_file import STORE, stored_attributes
from twin.io.writers.ownership import report_name
from twin.io.writers.result_folder import RESULTS, check_folder
from twin.report.answer import text_summary
from twin.report.forked import report_process
from twin.report.zoom.embedding import data_limit
from twin.scenario.checking import describe_scenario
from twin.scenario.loading import load_scenario
from twin.scenario.overrides import parse_assignments
from twin.studies.design.problem import describe_problem
from twin.studies.sweeps.description import describe_block, describe_stored


def say_result(result: Result, details: bool) -> None:
    width = columns() if sys.stdout.isatty() else sys.maxsize  # a script that reads the table needs its keys
    say(result.summary(details=details, width=width))
    if not details and any(result.metrics.values()):
        say("\nAdd --details to see every metric beside its theoretical value.")


def say_saved(folder: Path, report: bool = True) -> None:
    """Say where a result is, and its `report`."""
    say(f"\nSaved in {folder}." + (f" Open {folder / report_name(folder, 'run')} to see it." if report else ""))


@dataclass(frozen=True, kw_only=True)
class Running:
    keep_steps: bool
    chunked: bool
    details: bool
    report: bool
    csv: bool
    in_chunks: dict[str, Any]
    """The further arguments of `run_chunked` that were given."""


def run(name: str, output: Path | None, assignments: list[str], how: Running) -> int:
    folder = output or RESULTS / Path(name).stem
    files: dict[str, Any] = {"report": how.report, "csv": how.csv}
    data_limit()  # a fault in it shows now, and not after the run
    if how.chunked:
        from twin.api.cubes import refuse_in_chunks, run_chunked

        refuse_in_chunks(keep_steps=how.keep_steps)
        result = run_chunked(name, folder, parse_assignments(assignments), **how.in_chunks, **files)
        say_result(result, how.details)
    else:
        for flag in how.in_chunks:
            raise InputError(f"--{flag} works only on a cube in chunks", "Add --chunked, or leave it out.")
        scenario = load(name, parse_assignments(assignments))
        check_folder(folder, file_names(scenario.all_pipelines(), folder, **files), scenario.input_files())
        with report_process(wanted=how.report) as order_report:
            result = run_scenario(scenario, keep_steps=how.keep_steps)
            order_report(result.tree)
            say_result(result, how.details)
            result.save(folder, **files)
    say_saved(folder, how.report)
    return 0 if result.passed else 1


def check(name: str, assignments: list[str], chunked: bool) -> None:
    if chunked:
        from twin.studies.cubes.tiling import check_chunked, describe_chunked

        scenario = load_scenario(name, parse_assignments(assignments), check_chunked)
        lines = describe_chunked(scenario)
    else:
        scenario = load(name, parse_assignments(assignments))
        lines = describe_scenario(scenario) | describe_block(scenario) | describe_problem(scenario)
    say(f"{scenario.name}: valid")
    pairs(lines, "  ")


def inspect(file: Path) -> None:
    file = measurement_file(file)
    if (file / STORE).is_dir() or stored_attributes(file):
        say(str(file))
        pairs(describe_stored(file), "  ")
        return
    if store := find_store(file):
        tree = read_store(store, dask=False)
        say(str(store))
        pairs(describe_tree(tree) | {"Size": format_bytes(tree.nbytes)}, "  ")
        say(f"\n{text_summary(tree, details=True)}")
        return
    reader = reader_for(file)
    with blame(place=str(file)):
        summary = reader.describe(file)
    say(str(file))
    pairs(summary, "  ")
    if isinstance(reader, ResultReader) and "metrics" in (tree := read_tree(file, load=False)).children:
        say(f"\n{text_summary(tree, details=True)}")
