"""A twin as text: the commented instrument file, its tables, and a scenario that repeats the measurement."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.core.version import SCENARIO_FORMAT
from twin.io.reference_source import ReferenceSource
from twin.io.yaml import dump_yaml
from twin.measurement.tree import standard_pipeline
from twin.spectrometers.michelson.fit.causes.noise_model import STAND_IN
from twin.spectrometers.michelson.fit.lines import SUBJECTS
from twin.spectrometers.michelson.fit.procedure import Twin
from twin.spectrometers.michelson.fit.response import SKEW_STEPS, Table
from twin.spectrometers.michelson.fit.scans import WAYS
from twin.studies.fitting.findings import Estimate
from twin.studies.fitting.text import closing_comments, comment, description, line, printable, quoted

EFFECTS = (
    *("zpd_drift", "phase_error", "measured_noise", "detector_lag", "self_emission"),
    *("nonlinearity", "laser_ghosts", *SUBJECTS),
)
TABLES = {
    "response": ("response.csv", "response", "1"),
    "phase_error": ("phase.csv", "phase", "rad"),
    "phase_error.backward": ("phase_backward.csv", "phase", "rad"),
    "measured_noise": ("noise.csv", "relative noise", "1"),
    "measured_noise.light_colour": ("light_noise.csv", "relative noise", "1"),
    "self_emission.emissivity": ("emissivity.csv", "emissivity", "1"),
    "self_emission.phase": ("emission_phase.csv", "phase", "rad"),
}


def in_order(parameters: dict[str, Estimate]) -> dict[str, Estimate]:
    """As the instrument file has them."""
    ranks = {name: rank for rank, name in enumerate(EFFECTS)}
    return dict(sorted(parameters.items(), key=lambda item: ranks.get(item[0].partition(".")[0], len(ranks))))


def _file(folder: str, key: str) -> str:
    return f"{{path: {quoted(f'{folder}/{TABLES[key][0]}')}, column: 2}}"


def table_text(key: str, table: Table) -> str:
    _, title, units = TABLES[key]
    head = f"wavenumber (cm^-1),{title} ({units}),uncertainty ({units})\n"
    note = "# An uncertainty of -1 means that it is not known.\n"
    doubts = np.where(np.isnan(table.uncertainty), -1, table.uncertainty).tolist()
    rows = zip(table.wavenumber.tolist(), table.values.tolist(), doubts, strict=True)
    return note * (-1 in doubts) + head + "".join(f"{x:.12g},{y:.8g},{doubt:.2g}\n" for x, y, doubt in rows)


def table_files(twin: Twin) -> dict[str, str]:
    """The text of each of the twin's tables, by the name of its file."""
    return {TABLES[key][0]: table_text(key, table) for key, table in twin.tables.items()}


def _phase(twin: Twin, key: str, depth: int, folder: str) -> str:
    if key in twin.tables:
        return line(depth, "table", _file(folder, key), "no polynomial fits within the noise")
    prefix = f"{key}.polynomial["
    terms = {int(name[len(prefix) : -1]): each for name, each in twin.findings.parameters.items() if prefix in name}
    bare = [Estimate(terms[n].value, terms[n].uncertainty) if n in terms else None for n in range(max(terms) + 1)]
    doubts = ", ".join(each.doubt.removeprefix("± ") if each else "(held)" for each in bare)
    values = ", ".join(each.written if each else "0" for each in bare)
    return line(depth, "polynomial", f"[{values}]", f"± {doubts}: rad, in powers of u, -1..1 over the band")


def _effect(twin: Twin, name: str, folder: str) -> Iterator[str]:
    if name == "phase_error" and not twin.analysis.scans.from_spectrum:
        yield from (f"  {name}:", _phase(twin, name, 2, folder))
        if len(twin.analysis.phases) > 1:
            yield from ("    backward:", _phase(twin, f"{name}.backward", 3, folder))
        return
    own = {key.partition(".")[2]: each for key, each in twin.findings.parameters.items() if key.startswith(f"{name}.")}
    if not any(each.present for each in own.values()):
        yield from (f"  # {name}.{key} is not detected: {each}" for key, each in own.items())
        return
    yield f"  {name}:"
    for key, each in own.items():
        remark = f"{each.doubt}: {each.meaning}" if each.uncertainty else each.meaning
        value = each.written
        if (name, key) == ("ils", "phase"):
            value, remark = f"[{', '.join([f'{each.value:.3g}'] * SKEW_STEPS)}]", f"{remark}, beyond the burst"
        yield line(2, key, value, remark) if each.present else f"    # {key} is not detected: {each}"
    for key in twin.tables:
        if key.startswith(f"{name}."):
            yield line(2, key.partition(".")[2], _file(folder, key))
    if name == "measured_noise" and twin.noise:
        lights, speeds = twin.noise.noise.split.known_range, twin.noise.speed_range
        yield line(2, "light_range", "[{:.3g}, {:.3g}]".format(*lights), "times `light`; beyond it a run warns")
        yield line(2, "speed_range", "[{:.3g} cm/s, {:.3g} cm/s]".format(*speeds), "beyond it a run warns")
        yield line(2, "opd_step", _step(twin), "at which `rms` holds")
        yield line(2, "colour", _file(folder, name)) if name in twin.tables else "    # It is white within the band."


def _step(twin: Twin) -> str:
    return f"{1e4 * twin.analysis.scans.step:.13g} um"


def instrument_text(twin: Twin, files: list[str], folder: str) -> str:
    scans, findings = twin.analysis.scans, twin.findings
    level = "fringes over the unmodulated signal" if scans.has_level else "assumed, as only the fringes are recorded"
    speed, aperture = scans.setting.speed, scans.setting.aperture
    apertures = {"table_aperture": "as stated", "aperture": "change this one for another"} if aperture else {}
    short = scans.max_opd if scans.from_spectrum else -scans.opd[0]
    light = "`flat` and then any sample" if twin.includes_source else "any layers"
    lines = [
        *comment(
            f"Use it as `instrument: {{use: THIS_FILE}}`, with {light} as the source. {folder}/ holds its tables, "
            "report.html and scenario.yaml, which repeats the measurement. Each ± is a standard uncertainty."
        ),
        line(0, "format", SCENARIO_FORMAT),
        line(0, "description", quoted(description(files))),
        line(0, "type", "michelson"),
        line(0, "band", "[{:.12g} cm^-1, {:.12g} cm^-1]".format(*twin.analysis.band)),
        line(0, "max_opd", f"{scans.max_opd:.12g} cm", f"1/(2L) is {1 / (2 * scans.max_opd):.4g} cm^-1"),
        line(0, "opd_step", _step(twin), "one that suits the spectrum" if scans.from_spectrum else "as recorded"),
        line(0, "speed", f"{speed or STAND_IN:.6g} cm/s", "as stated" if speed else "assumed, as none is stated"),
        *[line(0, "short_side", f"{short:.12g} cm", "single-sided")] * bool(short < 0.9 * scans.max_opd),
        *[line(0, "undersampled", "true")] * bool(scans.zone),
        line(0, "direction", "both" if len(scans.directions) > 1 else WAYS[scans.directions[0]]),
        "response:",
        line(1, "table", _file(folder, "response"), f"from {scans.name}"),
        line(1, "includes_source", str(twin.includes_source).lower()),
        line(1, "units", quoted(scans.units), "of the signal"),
        line(1, "modulation_efficiency", f"{twin.efficiency:.6g}", level),
        *(line(1, key, f"{10 * (aperture or 0):.6g} mm", remark) for key, remark in apertures.items()),
        "effects:",
        *(row for name in EFFECTS for row in _effect(twin, name, folder)),
    ]
    others = {name: each for name, each in findings.parameters.items() if not name.startswith(EFFECTS)}
    return "\n".join(lines + closing_comments(others, findings)) + "\n"


def layers(source: ReferenceSource | None) -> list[Any]:
    return ["flat" if source is None else {"blackbody": source.resolved()}]


def pipeline(twin: Twin) -> list[Any]:
    """One that holds at any resolution, with the file's own window."""
    window = {"apodize": {"window": twin.inputs.window}} if twin.inputs.window else "apodize"
    return ["remove_baseline", "find_zpd", "mertz", window, {"transform": {"zero_fill": 4}}, "coadd"]


def _linearize(twin: Twin) -> list[Any]:
    """The step that undoes the twin's nonlinearity, up to 1.5 times the scene's signal. Metrics expect a linear one."""
    scale, *terms = (twin.findings.applied(f"nonlinearity.{key}") for key in ("scale", "quadratic", "cubic"))
    if not scale:
        return []
    light, powers = np.linspace(0, 1.5, 64), np.arange(1, 7)
    signal = light * (1 + light * (terms[0] + terms[1] * light))
    rising = np.minimum.accumulate(np.gradient(signal, light)) > 0.4
    inverse = np.linalg.lstsq(signal[rising, None] ** powers, light[rising], rcond=None)[0] / scale ** (powers - 1)
    return [{"linearize": {"coefficients": [float(f"{term:.8g}") for term in inverse]}}]


def scenario_text(twin: Twin, instrument_file: str) -> str:
    lamp = twin.inputs.lamps[0]
    count = sum(sign in twin.analysis.scans.directions for sign in lamp.scans.direction) * lamp.scans.coadded
    scenario = {
        "format": SCENARIO_FORMAT,
        "name": printable(f"The twin of {lamp.scans.name}"),
        "instrument": {"use": f"../{instrument_file}"},
        "source": layers(lamp.source),
        "acquisition": {"scans": round(count)},
        "pipelines": {"default": [*_linearize(twin), *pipeline(twin)]},
    }
    if twin.emission:  # only a calibration takes that out again
        scenario["views"] = {each.view: layers(each.source) for each in twin.inputs.lamps}
        scenario["pipelines"] = {"default": [*_linearize(twin), *standard_pipeline(["hot", "cold"])]}
    return "# The measurement that the twin was fitted to. Change it with --set, or in a copy.\n" + dump_yaml(scenario)
