"""The figures of a comparison: each curve against the twin's, and each parameter over the series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.core import Array
from twin.report.canvas import DOTS, GHOST, INK, WAVENUMBER_LABEL, colour, label, panels, picture
from twin.report.figures import Picture
from twin.studies.watching.comparison import Record, Tests
from twin.studies.watching.summary import shown

MOST_PANELS = 8


def _changes(tests: Tests, pairs: list[tuple[Record, str]]) -> Array:
    """The change and two uncertainties of it, as users see them, for each record and name. NaN where it is lacking."""
    found = [
        name in record.differences and shown(tests.indicators[name], record.differences[name]) for record, name in pairs
    ]
    return np.transpose([(each.value, 2 * each.uncertainty) if each else (np.nan, np.nan) for each in found])


def _units(tests: Tests, name: str) -> str:
    return "%" if tests.indicators[name].is_relative else tests.indicators[name].units


def _families(tests: Tests) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, each in tests.indicators.items():
        if each.family:
            found.setdefault(each.family, []).append(name)
    return found


def _curves(tests: Tests) -> Picture:
    families, record = dict(list(_families(tests).items())[:MOST_PANELS]), tests.files[-1]
    is_spectral = all(tests.indicators[names[0]].place for names in families.values())
    figure, axes = panels((1.45,) * len(families), sharex=is_spectral)
    for own, (family, names) in zip(axes[:, 0], families.items(), strict=True):
        places = np.array([tests.indicators[name].place if is_spectral else n for n, name in enumerate(names)])
        values, doubts = _changes(tests, [(record, name) for name in names])
        marked = np.array(
            [name in record.differences and tests.counts(name, record.differences[name]) for name in names]
        )
        own.axhline(0, color=GHOST)
        for chosen, tint in ((~marked, colour(0)), (marked, colour(1))):
            own.errorbar(places[chosen], values[chosen], doubts[chosen], color=tint, **DOTS)
        own.set(ylabel=label("Change", _units(tests, names[0])), xmargin=0.04)
        own.text(0.99, 0.97, family, transform=own.transAxes, ha="right", va="top")
        own.margins(y=0.25)
    axes[-1, 0].set(xlabel=WAVENUMBER_LABEL if is_spectral else "Part of the table")
    caption = f"{record.label} minus the twin, with bars of two uncertainties. Orange points are changes."
    return picture(figure, "Against the twin", caption)


def _axis(tests: Tests, axes: Any) -> None:
    first = str(tests.series[0].time)[:10]
    axes.set(xlabel=f"Days since {first}" if tests.is_dated else "File" if len(tests.files) > 1 else "Record")
    axes.set_xlim(tests.places[[0, -1]] + 0.03 * np.ptp(tests.places) * np.array([-1, 1]))
    if not tests.is_dated:
        axes.locator_params("x", integer=True)


def _family_trend(tests: Tests, family: str, names: list[str]) -> Picture:
    from matplotlib import colormaps

    figure, axes = panels((2.5,))
    last = tests.series[-1].differences
    if len(names) > 16:
        names = sorted(names, key=lambda name: -last[name].sigmas if name in last else 0)[:8]
    axes[0, 0].axhline(0, color=GHOST)
    for name, tint in zip(names, colormaps["viridis"](np.linspace(0, 0.9, len(names))), strict=True):
        values, _ = _changes(tests, [(record, name) for record in tests.series])
        part = name.rpartition(" at ")[2].replace("^-1", "⁻¹")
        axes[0, 0].plot(tests.places, values, color=tint, marker=".", label=part)
    axes[0, 0].set(ylabel=label("Change", _units(tests, names[0])))
    axes[0, 0].legend(ncols=-(-len(names) // 4), loc="best", fontsize=8)
    _axis(tests, axes[0, 0])
    return picture(figure, f"Trend: {family}", "The difference from the twin in each part.")


def _trends(tests: Tests, names: list[str]) -> Picture:
    figure, axes = panels((1.15,) * len(names), sharex=True)
    for own, name in zip(axes[:, 0], names, strict=True):
        values, doubts = _changes(tests, [(record, name) for record in tests.series])
        has_changed = tests.indicators[name].aspect in tests.changed
        own.axhline(0, color=GHOST)
        own.errorbar(tests.places, values, doubts, color=colour(has_changed), **DOTS)
        own.set(ylabel=label("Change", _units(tests, name)))
        own.set_title(name.replace("`", "").replace("^-1", "⁻¹"), color=INK, pad=2)
    _axis(tests, axes[-1, 0])
    caption = "Each record minus the twin, with bars of two uncertainties. Orange marks an aspect that has changed."
    return picture(figure, "Trend", caption)


def figures(tests: Tests) -> Iterator[Picture]:
    families = _families(tests)
    if len(tests.series) > 1:
        single = [name for name, each in tests.indicators.items() if not each.family]
        single.sort(key=lambda name: tests.indicators[name].aspect not in tests.changed)
        yield from (_trends(tests, single[at : at + MOST_PANELS]) for at in range(0, len(single), MOST_PANELS))
        yield from (_family_trend(tests, family, names) for family, names in families.items())
    if families:
        yield _curves(tests)
