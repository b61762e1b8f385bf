"""What the columns of a table are: an axis, signals, or neither."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.core import Array, InputError, shown, warn
from twin.core.units import conversion
from twin.io.scans.similarity import most_unlike
from twin.io.selection import Selection, chosen_columns, without_unit
from twin.io.tables.column_axes import in_unit_of, own_axis, stem
from twin.io.tables.table import Table, row_name

PATH = re.compile(r"opd|(optical[ _])?(path|retardation)", re.IGNORECASE)

_VIEW = re.compile(
    r"(?<![a-z])(?:(?P<background>back ?ground|bkgd?|bg|blank|empty|open[ _]?beam|hintergrund|leer)"
    r"|(?P<hot>hot)|(?P<cold>cold)|dark)(?![a-z])",
    re.IGNORECASE,
)
_REFERENCE = re.compile(r"(?<![a-z])(r[eé]f([eé]ren(ce|z))?|laser|hene)(?![a-z])", re.IGNORECASE)
_INCIDENT = re.compile(r"(?P<background>I_?[0o₀])(?:$| *[(\[])")
_SAMPLE = re.compile(r"(?<![a-z])(sample|specimen|probe)(?![a-z])", re.IGNORECASE)
_DIRECTION = re.compile(r"(for|back)wards?|[fb]wd|reverse")
_QUADRATURES = ({"i", "q"}, {"x", "y"}, {"inphase", "quadrature"}, {"cos", "sin"})
_REAL, _IMAGINARY = (re.compile(rf"(?<![a-z])({words})(?![a-z])", re.I) for words in ("re|real", "im|imag(inary)?"))
_LEAST_PASS = 16  # rows


@dataclass(frozen=True, eq=False)
class Columns:
    signals: Array
    """(column, row)."""
    titles: tuple[str, ...]
    units: str
    axis: Array | None
    """The values of the axis in its first pass."""
    cm: float | None
    """Centimetres per unit of the axis, where that is the path."""
    passes: tuple[int, ...]
    """+1 or −1 for each time that the axis runs through its values."""
    indices: tuple[int, ...]
    """The indices of the signals in the table."""


def is_spectral(title: str) -> bool:
    return bool(re.match(r"wave[ _]?(number|length)", title, re.IGNORECASE))


def sort_columns(table: Table, selection: Selection, *, one_scene: bool) -> Columns:
    """A column that only rises or only falls is an axis, also if it does so several times over."""
    columns = np.ascontiguousarray(table.values.T)
    chosen = chosen_columns(selection, table.titles)
    table.warn_if_miscounted(selection.columns, chosen)
    passes = {index: found for index, column in enumerate(columns) if (found := _passes(column.real))}
    passes = {index: found for index, found in passes.items() if len(found) == 1 or len(columns) > 1}
    if axes := [index for index in chosen if index in passes]:
        if selection.is_inherited:
            return sort_columns(table, Selection(series=selection.series), one_scene=one_scene)
        raise InputError(
            f"column {table.label(axes[0])} only rises or only falls, so it is an axis and no signal",
            "Count the axis too: the first column is 1. `twin inspect` lists them.",
            keys=("columns",),
        )
    rest = [index for index in range(len(columns)) if index not in passes and index not in chosen]
    for index in rest:
        if PATH.match(table.titles[index]) or (index == rest[0] and len(columns) > 1 and not passes):
            _require_order(table, index)
    signals = chosen or _signals(table, rest, selection, max(map(len, passes.values()), default=1))
    values, units = _in_one_unit(table, signals)
    titles = tuple(table.titles[index] for index in signals)
    axis, values = _on_one_axis(table, passes, signals, values)
    real, imaginary = ([at for at, title in enumerate(titles) if part.search(title)] for part in (_REAL, _IMAGINARY))
    if len(real) == len(imaginary) and sorted(real + imaginary) == list(range(len(titles))):
        values, titles = values[real] + 1j * values[imaginary], tuple(titles[at] for at in real)
        signals = [signals[at] for at in real]
    elif one_scene and selection.series is None:
        _warn_of_quadrature(titles)
    if not chosen and len(signals) > 1:
        _require_one_scene(table, signals, values, is_judged=one_scene and selection.series is None)
    if axis is None:
        return Columns(values, titles, units, None, None, (1,), tuple(signals))
    first = columns[axis, : columns.shape[1] // len(passes[axis])].real.astype(float)
    return Columns(values, titles, units, first, _cm(table, axis), passes[axis], tuple(signals))


def _cm(table: Table, axis: int) -> float | None:
    return conversion(unit, "cm") if PATH.match(table.titles[axis]) and (unit := table.unit(axis)) else None


def _on_one_axis(
    table: Table, passes: Mapping[int, tuple[int, ...]], signals: list[int], values: Array
) -> tuple[int | None, Array]:
    """The signals' axis, and their values in its order. Each may have its own, if these have the same steps."""
    if not passes:
        return None, values
    best = max(passes, key=lambda index: (bool(_cm(table, index)), len(passes[index])))
    title = table.titles[best]
    if PATH.match(title):
        # Beside one that states a length, another path is only a count of samples or fringes.
        axes = [i for i in passes if PATH.match(table.titles[i]) and (_cm(table, i) or not {i - 1, i + 1} & {*passes})]
    else:
        axes = [i for i in passes if stem(table.titles[i]) == stem(title) and len(passes[i]) == len(passes[best])]
        # Counts that stand side by side, such as an index and a time, do not contradict each other.
        axes = [] if any(i + 1 in axes for i in axes) else axes
    owners = np.array([own_axis(table, sorted({best, *axes}), index) for index in signals])
    first = int(owners[0])
    own = table.values[:, first].real
    for other in sorted(set(owners.tolist()) - {first}):
        path, slack = in_unit_of(table, first, other), 0.2 * np.abs(np.diff(own)).mean()
        ways = [way for way in (1, -1) if path is not None and np.ptp(path[::way] - own) <= slack]
        if not ways:
            pair = [signals[0], signals[int(np.argmax(owners == other))]]
            raise InputError(
                f"the columns {pair[0] + 1} and {pair[1] + 1} have their own axes, {first + 1} and {other + 1}, whose "
                "steps differ, so they are not averaged",
                f"Read one at a time, such as with --column {_column_argument(table, pair[1])}.",
            )
        values = np.where((owners == other)[:, None], values[:, :: ways[0]], values)
    return first, values


def _passes(column: Array) -> tuple[int, ...]:
    """The direction of each run through the same values, relative to the first. Empty unless this is an axis."""
    if column[0] == column[1]:
        return ()
    goes_on = column[1:] > column[:-1] if column[1] > column[0] else column[1:] < column[:-1]
    if goes_on.all():
        return (1,)
    size = int(goes_on.argmin()) + 1
    if size < _LEAST_PASS or len(column) % size:
        return ()
    runs, slack = column.astype(float).reshape(-1, size), 0.1 * np.abs(np.diff(column[:size].astype(float))).min()
    forward, backward = (np.abs(runs - first).max(axis=1) < slack for first in (runs[0], runs[0, ::-1]))
    is_ramp = np.ptp(np.abs(np.diff(runs[0]))) < np.abs(np.diff(runs[0])).mean()  # and no slow fringe
    return tuple(np.where(forward, 1, -1).tolist()) if is_ramp and (forward | backward).all() else ()


def _require_order(table: Table, index: int) -> None:
    """An axis that starts again, or repeats a row, must not pass for a scan."""
    steps = np.diff(table.values[:, index].real.astype(float))
    moves = np.sign(steps[steps != 0])
    if not moves.size:
        return
    is_wrong = steps * (moves[0] if abs(moves.mean()) < 0.8 else np.sign(moves.mean())) <= 0
    is_zigzag = np.mean(np.abs(np.abs(steps) - np.median(np.abs(steps))) < 0.01 * np.median(np.abs(steps))) > 0.9
    is_zigzag &= np.count_nonzero(np.diff(moves)) < len(steps) / _LEAST_PASS
    if is_wrong.mean() < 0.1 or not np.ptp(moves) or is_zigzag or PATH.match(table.titles[index]):
        word = "rising" if steps[np.argmin(is_wrong)] > 0 else "falling"
        raise InputError(
            f"column {index + 1} stops {word} in {row_name(int(np.argmax(is_wrong)) + 1, table.lines)}",
            "Correct that row, or delete it if it is there twice. If another scan starts there, give each scan the "
            "same rows, or a column of its own. If the axis only lacks digits, remove it and give --opd-step.",
        )


def _signals(table: Table, candidates: list[int], selection: Selection, passes: int) -> list[int]:
    """All that no other view has taken. A constant column is a setting, or a channel that was off."""
    if not candidates:
        raise InputError(
            "each column only rises or only falls, so none is an interferogram", "Export the detector's signal too."
        )
    others = (Selection(columns=(item,), is_inherited=True) for item in selection.taken)
    taken = [index for other in others for index in chosen_columns(other, table.titles)]
    left = [index for index in candidates if index not in taken]
    if not left:
        raise InputError("the views leave no column for the scene", "Name the scene's with --column.")
    varies = [i for i in left if _varies(table.values[:, i].reshape(passes, -1))]
    for index in [index for index in left if varies and index not in varies and passes == 1][:1]:
        warn(f"Column {table.label(index)} is constant, so it is left out. To say so yourself, give --column.")
    return varies or left


def _varies(rows: Array) -> bool:
    return bool(np.any(rows != rows[:, :1]))


def _in_one_unit(table: Table, signals: list[int]) -> tuple[Array, str]:
    units = [_signal_unit(table.unit(index)) for index in signals]
    values = table.values.T[signals]
    if len(set(units)) == 1 or "1" in units:
        return values, "1" if "1" in units else units[0]
    factors = [conversion(unit, units[0]) for unit in units]
    return (values, "1") if None in factors else (values * np.array(factors)[:, None], units[0])


def _signal_unit(unit: str | None) -> str:
    """The unit of a title, unless it is a remark such as `a.u.` or `channel 1`."""
    return unit if unit and re.fullmatch(r"[mun]?[VAW]", unit) else "1"


def _require_one_scene(table: Table, signals: list[int], values: Array, *, is_judged: bool) -> None:
    """Columns with different names are scans only if they are alike. A background never is one, however alike."""
    titles = [table.titles[index] for index in signals]
    stems = set(map(stem, titles))
    views = [_VIEW.search(title) or (_REFERENCE.search(title) if is_judged else None) for title in titles]
    if is_judged and not any(re.match(r"I_?1(?!\d)", title) for title in titles):  # else I0 is the first of several
        views = [view or _INCIDENT.match(title) for view, title in zip(views, titles, strict=True)]
    is_mixed = len({view and view[0].lower() for view in views}) > 1
    names = [_column_argument(table, index) for index in signals]
    if not is_mixed and not (is_judged and len(stems) > 1 and most_unlike(values.real)):
        if is_judged and len({_DIRECTION.sub("", each) for each in stems}) > 1:
            _warn_if_other_scene(titles, names, values.real)
        return
    scene = next((name for name, view in zip(names, views, strict=True) if not view), names[0])
    roles = [f"{view.lastgroup}={name}" for name, view in zip(names, views, strict=True) if view and view.lastgroup]
    remedy = f"Choose the scene's columns with --column, by title or by number, such as --column {scene}."
    if roles:
        remedy = f"Say which is which: --column {' --column '.join([scene, *roles[:4]])}."
    elif is_judged:
        remedy += (
            " Add --column background=NAME for a ratio, or --column laser=NAME and --laser for a reference laser. "
            "--series keeps them all apart."
        )
    listed = ", ".join(map(table.label, signals[:20])) + ", …" * (len(signals) > 20)
    raise InputError(f"the columns {listed} are not scans of one scene, so they are not averaged", remedy)


def _warn_if_other_scene(titles: list[str], names: list[str], values: Array) -> None:
    """Warn of columns with different names that look like scans of one scene, as a weak absorber and its background."""
    is_sample = [bool(_SAMPLE.search(title)) for title in titles]
    if any(is_sample) and not all(is_sample):
        first, other, cause = is_sample.index(True), is_sample.index(False), "only one is called a sample"
    elif found := most_unlike(values, in_shape=True):
        (first, other), cause = sorted(found[:2]), f"their spectra differ by {100 * found[2]:.2g} % or more"
    else:
        return
    warn(
        f"The columns {shown(titles[first])} and {shown(titles[other])} are averaged, though {cause}. For a ratio, "
        f"give --column {names[first]} --column background={names[other]}. If they show one scene, give --average."
    )


def _warn_of_quadrature(titles: Sequence[str]) -> None:
    if {stem(without_unit(title)) for title in titles} in _QUADRATURES:
        warn(
            f"The columns {shown(titles[0])} and {shown(titles[1])} are taken for real scans. If they are the two "
            "outputs of a lock-in amplifier, title them `real` and `imag`. If they are scans, give --average."
        )


def _column_argument(table: Table, index: int) -> str:
    """A column as it is typed in a shell."""
    word = without_unit(table.titles[index])
    is_own = sum(without_unit(title).lower() == word.lower() for title in table.titles) == 1
    return word if is_own and re.fullmatch(r"[A-Za-z]\w*", word) else str(index + 1)
