"""A scenario's views in time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twin.core import SCENE, InputError, blame
from twin.measurement.schedule import MOST_ENTRIES, check_order, with_space_as_cold
from twin.models.effect_checks import NO_CLOCK, is_timeless
from twin.models.hardware import Hardware
from twin.models.spectrum import Exposure
from twin.models.timing.visits import Rhythm, Visits
from twin.scenario.schema import Scenario

ROUNDING = 1e-9


def scheduled(exposures: Mapping[str, Exposure], scenario: Scenario) -> dict[str, Exposure]:
    """The `exposures`, each with the visits that the schedule of the `scenario` pays it, and with all their scans."""
    acquisition = scenario.acquisition
    if acquisition.schedule is None:
        for key, is_given in (("dwell", acquisition.dwell is not None), ("cycles", (acquisition.cycles or 1) > 1)):
            if is_given:
                remedy = "Add one, such as `schedule: [hot, cold, scene, cold, hot]`, or remove this key."
                raise InputError("there is no `schedule` that it could apply to", remedy, keys=("acquisition", key))
        return with_space_as_cold(exposures)
    if scenario.instrument.bands:  # each band has its own visits
        return with_space_as_cold(exposures)
    hardware = Hardware(scenario.instrument, scenario.instrument.complete_setup(scenario.seed))
    with blame("acquisition", "schedule"):
        check_order(acquisition.schedule, exposures)
        if reason := _why_unscheduled(hardware):
            raise InputError(reason, "Remove the schedule.")
    cycles = acquisition.cycles or 1
    if (count := len(acquisition.schedule) * cycles) > MOST_ENTRIES:
        raise InputError(f"that makes {count} entries", f"Use at most {MOST_ENTRIES}.", keys=("acquisition", "cycles"))
    order, rhythm = np.array(acquisition.schedule * cycles), Rhythm.of(hardware.instrument, hardware.setup)
    scans = np.array([exposures[name].scans for name in order])
    earlier = np.cumsum(scans) - scans
    if acquisition.dwell is None:
        starts = rhythm.period * earlier
    else:
        _check_dwell(acquisition.dwell, str(order[scans.argmax()]), int(scans.max()), hardware)
        starts = acquisition.dwell * np.arange(count)
    found = {}
    for name, exposure in exposures.items():
        entries = np.flatnonzero(order == name)
        visits = Visits(entries, starts[entries], earlier[entries], exposure.scans, rhythm)
        found[name] = replace(exposure, scans=exposure.scans * len(entries), visits=visits)
    return with_space_as_cold(found)


def _why_unscheduled(hardware: Hardware) -> str | None:
    instrument, setup = hardware.instrument, hardware.setup
    if instrument.records(2, setup) != 2 * instrument.records(1, setup):
        return f"the type `{instrument.name}` records each view as one unbroken stream, which cannot be taken in turns"
    return "no time passes in this instrument" if is_timeless(hardware) else None


def _check_dwell(dwell: float, view: str, scans: int, hardware: Hardware) -> None:
    period = hardware.instrument.scan_time(hardware.setup)
    if scans * period > dwell * (1 + ROUNDING):
        least = np.ceil(1e3 * scans * period * (1 - ROUNDING)) / 1e3
        raise InputError(
            f"{dwell:g} s is shorter than an entry of '{view}', which takes {scans} × {period:.6g} s",
            f"Make it at least {least:g} s, or take fewer scans. Without it, the entries follow at once.",
            keys=("acquisition", "dwell"),
        )


def check_drifts(scenario: Scenario, hardware: Hardware, exposures: Mapping[str, Exposure]) -> None:
    """Raise for a drift that has no clock, or that does not last to the end of the schedule."""
    ends = [visits.end for exposure in exposures.values() if (visits := exposure.visits)]
    for effect in (effect for effect in hardware.effects if effect.drifts()):
        with blame("instrument", "effects", effect.name):
            if is_timeless(hardware):
                raise InputError("it drifts, and no time passes in this instrument", NO_CLOCK)
            if ends:
                effect.emitted_at(np.array(hardware.setup.band), hardware.setup, max(ends))
            elif scenario.views:
                remedy = (
                    f"Add their order, such as `acquisition: {{schedule: [{', '.join(scenario.views)}, {SCENE}]}}`."
                )
                raise InputError(
                    "it drifts, but the views have no order in time: each starts at 0 s, so the drift would cancel",
                    "Remove the drift, or the views." if _why_unscheduled(hardware) else remedy,
                )


def describe_schedule(scenario: Scenario, exposures: Mapping[str, Exposure]) -> dict[str, str]:
    """The line for `twin check`."""
    acquisition, own = scenario.acquisition, exposures[SCENE].visits
    if acquisition.schedule is None or own is None:
        return {}
    count = len(acquisition.schedule) * (acquisition.cycles or 1)
    ends = [visits.end for exposure in exposures.values() if (visits := exposure.visits)]
    duration = count * acquisition.dwell if acquisition.dwell else max(ends)
    share = exposures[SCENE].scans * own.rhythm.period / duration
    return {"Schedule": f"{count} entries in {duration:.4g} s, of which the scene's scans take {100 * share:.3g} %"}
