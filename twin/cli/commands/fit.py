"""`fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.app import Plugins, app, example, load_plugins, option
from twin.cli.selecting import Axes, Column, OpdStep, Scans, Variable, Views, by_view


@app.command(epilog=example("twin fit empty.0 --source '1200 K' -o my_ftir.yaml"))
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Measured files of one instrument, or results.")
    ],
    output: Annotated[
        Path | None,
        option(
            "INSTRUMENT.yaml", "The file to write. Default: FILE_twin.yaml in the current folder.", "--output", "-o"
        ),
    ] = None,
    instrument: Annotated[
        str | None,
        option("FILE", "The nominal instrument: a YAML file or a bundled name. Default: the instrument of a result."),
    ] = None,
    calibration: Annotated[list[str] | None, option("NAME=FILE", "A calibration measurement. Can be repeated.")] = None,
    reference: Annotated[Path | None, option("FILE", "The reference laser's signal for the first file.")] = None,
    source: Annotated[
        str | None, option("TEMPERATURE", "The temperature of the blackbody source, if you know it.")
    ] = None,
    response_from: Annotated[
        str | None, option("VIEW", "The view that gives the response, such as background.", "--from")
    ] = None,
    direction: Annotated[str, option("WAY", "The scans to fit: forward, backward or both.")] = "both",
    channel: Annotated[int, option("N", "The detector to fit, counted from 0.")] = 0,
    coadded: Annotated[
        int | None, option("N", "The number of scans averaged in each record. Default: what the file states, or 1.")
    ] = None,
    gas: Annotated[
        str | None, option("MOLECULE", "The gas whose lines give the line shape and the wavenumber scale.")
    ] = None,
    lines: Annotated[
        list[str] | None, option("FILE", "The gas's line list, or `hitran`. Default: the built-in lines.")
    ] = None,
    pressure: Annotated[str | None, option("PRESSURE", "The pressure of the gas. Default: it is fitted.")] = None,
    temperature: Annotated[
        str | None, option("TEMPERATURE", "The temperature of the gas. Default: near room temperature.")
    ] = None,
    fraction: Annotated[
        str | None, option("FRACTION", "The volume fraction of the gas, if it is more than a trace.")
    ] = None,
    sun: Annotated[
        bool, typer.Option("--sun", help="The light is sunlight through the whole atmosphere. Default gas: O2.")
    ] = False,
    gas_band: Annotated[
        tuple[str, str] | None,
        option("LOW HIGH", "The spectral range of the gas fit. Default: the gas's strongest band."),
    ] = None,
    known: Annotated[
        list[str] | None,
        option("KEY=VALUE", "A value that you know, such as field_of_view.half_angle='2.4 mrad'. Can be repeated."),
    ] = None,
    opd_step: OpdStep = None,
    band: Annotated[
        tuple[str, str] | None, option("LOW HIGH", "The spectral range of the twin. Default: what the file states.")
    ] = None,
    view: Views = None,
    column: Column = None,
    variable: Variable = None,
    average: Annotated[bool, typer.Option("--average", help="Average the scans even if they are not alike.")] = False,
    scans: Scans = None,
    axes: Axes = None,
    plugin: Plugins = None,
) -> None:
    """Fit a digital twin of a real instrument to its measurements.

    It writes an instrument file for your scenarios, and a report that compares the twin with the measurement.
    """
    from twin.api import fitting
    from twin.cli.processing import named_files
    from twin.cli.terminal import say
    from twin.studies.fitting.folder import check_target
    from twin.studies.fitting.result import FILES, fitter_for

    load_plugins(plugin)
    path = output or Path(f"{files[0].resolve().stem}_twin.yaml")
    check_target(path, [*FILES, *fitter_for().tables], files)
    sample = {
        "molecule": gas or ("O2" if sun and not lines else None),
        "lines": lines[0] if lines and len(lines) == 1 else lines,
        "pressure": pressure,
        "temperature": temperature,
        "fraction": fraction,
        "band": gas_band,
        "sun": sun,
    }
    first: dict[str, Any] = {"views": named_files("--view", view or []), "reference": reference}
    layout: dict[str, Any] = {"columns": by_view(column), "variable": by_view(variable), "scans": scans, "axes": axes}
    layout["instrument"] = instrument
    layout["series"] = False if average else None
    found = fitting.fit(
        [
            fitting.read_any(file, opd_step=opd_step, band=band, **({} if index else first), **layout)
            for index, file in enumerate(files)
        ],
        calibration=named_files("--calibration", calibration or []),
        source=source,
        view=response_from,
        direction=direction,
        channel=channel,
        coadded=coadded,
        gas={key: value for key, value in sample.items() if value} or None,
        known=named_files("--known", known or []),
    )
    say(repr(found))
    scenario = found.save(path)
    say(f"\nSaved as {path}. Open {scenario.with_name('report.html')} to compare it with the measurement.")
    say(f"To simulate the measurement again: twin run {scenario}")
