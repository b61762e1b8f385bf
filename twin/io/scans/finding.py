"""Finding the scans among plain numbers: the columns of a table, or the axes of an array."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft
import xarray as xr

from twin.core import Array, InputError, warn
from twin.core.arrays import median
from twin.io.readers.reader import Recording
from twin.io.scans.concatenated import bursts
from twin.io.scans.missing_samples import fill_values, hidden_fills, jumps, leading_outliers, lone_sample
from twin.io.selection import Selection
from twin.io.tables.cells import MEND_ROW
from twin.io.tables.columns import is_spectral, sort_columns
from twin.io.tables.rounded_axis import evened
from twin.io.tables.table import Table, empty_row, row_name
from twin.measurement.tree import DIRECTION_ATTRS, checked_signal, from_samples, with_times
from twin.numerics.burst import find_burst

_RUNS = 4096
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_TIME = re.compile(r"(?:(?:t|time) ?=? ?)?(-?\d{1,12}(?:\.\d+)?) ?(ms|s|min|h)(?: ?[(\[]\w+[)\]])?")
_RESTORE = (
    "Restore the missing rows from the original data. Far from the centre burst, the mean of the two neighbours will "
    "do for one. If the axis only lacks digits, remove that column and give --opd-step."
)


def lacks_fringes(signal: Array) -> bool:
    """Whether a record is one slow curve with small or one-sided details, as a spectrum is.

    The fringes of a centre burst swing both ways, by more than any drift beneath them.
    """
    if len(signal) < 256 or not -np.inf < (lowest := float(signal.min())) < (highest := float(signal.max())) < np.inf:
        return False
    signal = signal / np.float64(max(highest, -lowest))
    # The slow curve of a long record is found from the means of short runs.
    edges = (
        np.linspace(0, len(signal), _RUNS + 1).astype(int) if len(signal) > 8 * _RUNS else np.arange(len(signal) + 1)
    )
    modes = scipy.fft.dct(np.add.reduceat(signal, edges[:-1]) / np.diff(edges), norm="ortho")
    modes[32:] = 0
    slow = scipy.fft.idct(modes, norm="ortho")
    above, below = (extreme.reduceat(signal, edges[:-1]) - slow for extreme in (np.maximum, np.minimum))
    return bool(min(above.max(), -below.min()) < 0.4 * np.ptp(slow) and signal.var() < 2 * slow.var())


@dataclass(frozen=True, eq=False)
class Scans:
    """A table's signals, apart from its axis."""

    recording: Recording
    axis: Array | None
    cm: float | None
    """Centimetres per unit of the axis, where that is the path."""
    lines: Array | None = None
    """The line of each row in its file."""
    directions: Array | None = None
    """+1 or −1 for each scan, where the axis ran both ways."""
    columns: tuple[int, ...] = ()
    """The indices of the signals in the table."""

    @classmethod
    def of(cls, table: Table, selection: Selection | None = None, *, one_scene: bool = False) -> "Scans":
        """The chosen columns, or all that hold a signal. With `one_scene`, the latter must pass for its scans."""
        if any(map(is_spectral, table.titles)):
            raise InputError(
                "this is a spectrum, not an interferogram",
                "Export the interferogram instead. A spectrum can be a `table` in a scenario.",
            )
        if table.values.dtype.kind in "fc" and (gaps := np.isnan(table.values)).any():
            row, column = map(int, np.argwhere(gaps)[0])
            raise InputError(
                f"{row_name(row, table.lines)} of column {table.label(column)} is marked as missing, or is not finite",
                MEND_ROW,
            )
        checked_signal(table.values.T, or_complex=True)
        found = sort_columns(table, selection or Selection(), one_scene=one_scene)
        if found.axis is None and table.empty_line:
            raise empty_row(table.empty_line)
        if found.axis is None and table.stated_rows not in (None, len(table.values)):
            warn(
                f"The footer counts {table.stated_rows} rows, and the table has {len(table.values)}. If one was lost, "
                "the later samples are shifted, and the spectrum is wrong. Compare with the original data."
            )
        recording = Recording(found.signals, found.units, found.titles)
        scans = cls(recording, found.axis, found.cm, table.lines, columns=found.indices)
        scans._require_samples()
        if len(found.passes) == 1:
            return scans
        size = len(table.values) // len(found.passes)
        parts = [found.signals[:, n * size : (n + 1) * size][:, ::way] for n, way in enumerate(found.passes)]
        recording = Recording(np.stack(parts, axis=1).reshape(-1, size), found.units)
        return replace(scans, recording=recording, directions=np.tile(found.passes, len(found.signals)))

    def _require_samples(self) -> None:
        signals = self.recording.values
        for number, signal in enumerate(signals, 1):
            title = self.recording.titles[number - 1] if self.recording.titles else ""
            scan = f" of '{title}'" if title else f" of scan {number}" * (len(signals) > 1)
            for part in (signal.real, signal.imag)[: 1 + np.iscomplexobj(signal)]:
                if (fills := fill_values(part)).size or (fills := hidden_fills(part)).size:
                    more = f", as do {len(fills) - 1} more" * (len(fills) > 1)
                    raise InputError(
                        f"{part[fills[0]]:g} in {row_name(fills[0], self.lines)}{scan} stands for a missing or "
                        f"overrange sample{more}",
                        MEND_ROW,
                    )
            if self.lines is not None:
                self._require_no_margins(signal.real)
            if (lone := lone_sample(signal.real)) is not None:
                warn(
                    f"The value {signal[lone]:g} in {row_name(lone, self.lines)}{scan} stands alone, and is "
                    "larger than any fringe. It spoils the whole spectrum. If it marks a missing sample, put in the "
                    "mean of its neighbours. If it is a spike, add `despike` to the pipeline."
                )
                return

    def _require_no_margins(self, signal: Array) -> None:
        """Bare numbers above or below a text table, which nothing marks as settings."""
        for way, what in ((1, "settings or titles"), (-1, "a footer")):
            count, size = leading_outliers(signal[::way])
            if not count:
                continue
            row = row_name(count - 1 if way > 0 else len(signal) - count, self.lines)
            cause = f"the values {f'up to {row}' if way > 0 else f'from {row} on'} lie far from the samples beside them"
            remedy = f"If they are {what}, or a glitch, start each of those lines with #."
            if size > 2:
                raise InputError(cause, remedy)
            warn(f"{cause[0].upper()}{cause[1:]}, and are taken as samples. {remedy}")

    def evenly(self) -> Recording:
        """The signals, once it is sure that no row is missing."""
        steps = np.abs(np.diff(self.axis)) if self.axis is not None else np.ones(1)
        usual = median(steps)
        if (odd := np.flatnonzero((steps > 1.6 * usual) | (steps < 0.4 * usual))).size:
            self._require_rows()
            raise InputError(
                f"the axis is not evenly spaced at {row_name(odd[0] + 1, self.lines)}, so no one step describes it",
                "If it is the path difference, title it like `opd (cm)` and give no step. If it only lacks digits, "
                "remove that column.",
            )
        return self.recording

    def _require_rows(self) -> None:
        """Samples cannot be weighted across a gap: the fringes there are not known."""
        assert self.axis is not None
        found = jumps(self.axis)
        if found.size >= 0.1 * len(self.axis) and self.cm and evened(self.axis) is not self.axis:
            warn(
                f"The path has too few digits to show whether rows are missing, as before "
                f"{row_name(found[0], self.lines)}. Its steps are taken as even. Save it with more digits."
            )
        elif found.size:
            before, after = self.axis[found[0] - 1 : found[0] + 1]
            more = f", and in {len(found) - 1} more places" * (len(found) > 1)
            raise InputError(
                f"a row is missing before {row_name(found[0], self.lines)}: the axis jumps from {before:.9g} to "
                f"{after:.9g}{more}",
                _RESTORE,
            )

    @cached_property
    def _is_slow(self) -> bool:
        return not np.iscomplexobj(self.recording.values) and lacks_fringes(self.recording.values[0])

    def _is_spectrum(self) -> bool:
        """Judged with care, since nothing marks it: a slow curve without a burst, or one-sided peaks on wavenumbers."""
        first, axis = self.recording.values[0].real.astype(float, copy=False), self.axis
        if self.cm or not np.ptp(first) or np.iscomplexobj(self.recording.values):
            return False
        if axis is not None and 30 < axis.min() < axis.max() < 1e5 and abs(abs(axis[1] - axis[0]) - 1) > 1e-6:
            level = np.median(first)
            if self._is_slow or min(first.max() - level, level - first.min()) < 0.15 * np.ptp(first):
                return True
        return self._is_slow and bool(np.isnan(find_burst(first[None], len(first) / 2, 8.0, subsample=False)[0]))

    def view(self, opd_step: float | None, band: tuple[float, float] | None = None) -> xr.Dataset:
        """On the path of the axis, or with steps of `opd_step` in cm. `band`, in cm⁻¹, places a complex signal."""
        signal, units, directions = self.recording.values, self.recording.units, self.directions
        if self.lines is None and not self.recording.titles:
            self._require_samples()
        if self._is_spectrum():
            raise InputError(
                "the file holds no interferogram: its values have no fringes, and look like a spectrum",
                "Export the interferogram instead. If this is one, pass it to twin.from_arrays.",
            )
        band = band if np.iscomplexobj(signal) else None
        if (opd := self.path(opd_step)) is not None:
            view = from_samples(signal, ["scan"], opd=opd, band=band, units=units)
        else:
            if directions is None and (directions := _mirrored(signal)) is not None:
                signal = np.where(directions[:, None] > 0, signal, signal[:, ::-1])
                warn(
                    f"Scan {directions.argmin() + 1} has its burst at the other end, so it is taken as a backward one."
                )
            view = from_samples(signal, ["scan"], opd_step=opd_step, band=band, units=units)
        if directions is not None:
            view.coords["direction"] = ("scan", directions, DIRECTION_ATTRS)
        if len(seconds := _times_in(self.recording.titles)) == len(signal) > 1:
            view = with_times(view, seconds)
        if self._is_slow:
            warn("The signal is mostly one slow curve. Check that it is not a spectrum.")
        return view

    def path(self, opd_step: float | None) -> Array | None:
        """Each sample's path in cm; None if the axis is no path or `opd_step` replaces it. No row may be missing."""
        if self.axis is not None and self.cm and opd_step is None:
            self._require_rows()
            return evened(self.axis) * self.cm
        self.evenly()
        self._compare_step(opd_step)
        return None

    def _compare_step(self, given: float | None) -> None:
        if self.axis is None or not self.cm or given is None:
            return
        steps = np.abs(np.diff(self.axis)) * self.cm
        own = float(steps.mean())
        if abs(given - own) > 1e-6 * own + np.ptp(steps) / len(steps):  # the rounding of the first and last rows
            warn(
                f"The file's own path has steps of {own * 1e4:.7g} um, and the step given, {given * 1e4:.7g} um, is "
                "used in its place. Leave --opd-step out to use the file's."
            )


def _times_in(titles: tuple[str, ...]) -> Array:
    """In s, from titles such as `30 s` or `t = 5 min`. Empty unless each states another time."""
    found = [_TIME.fullmatch(title) for title in titles]
    seconds = [float(match[1]) * _SECONDS[match[2]] for match in found if match]
    return np.array(seconds if len(set(seconds)) == len(titles) else [])


def _mirrored(scans: Array) -> Array | None:
    """The directions of single-sided scans of which some have their burst at the mirrored place; else None."""
    if len(scans) < 2:
        return None
    size, peaks = scans.shape[1], np.abs(scans - scans.mean(axis=1, keepdims=True)).argmax(axis=1)
    is_same, is_mirrored = (np.abs(peaks - place) <= max(0.02 * size, 4) for place in (peaks[0], size - 1 - peaks[0]))
    if is_same.all() or not (is_same ^ is_mirrored).all() or abs(peaks[0] - size / 2) < 0.1 * size:
        return None
    has_bursts = all(len(bursts(scans[index].real)) == 1 for index in (0, is_same.argmin()))
    return np.where(is_same, 1, -1) if has_bursts else None
