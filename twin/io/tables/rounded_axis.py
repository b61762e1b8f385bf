"""An even path that printing, or single precision, has rounded."""

import numpy as np

from twin.core import Array

_PIECE = 2**15  # values, whose temporaries stay in a core's cache


def evened(opd: Array) -> Array:
    """The even path that these values are, within their rounding or a thousandth of a step; or else they themselves."""
    even = np.linspace(opd[0], opd[-1], len(opd))
    is_even = all(np.abs(opd[at] - even[at]).max() <= 1e-3 * abs(even[1] - even[0]) for at in _pieces(opd))
    return even if is_even else unrounded(opd)


def unrounded(opd: Array) -> Array:
    """The even path from which each value lies by no more than its last digit; or else the values themselves."""
    values = opd.astype(float, copy=False)
    step, quanta = abs(values[-1] - values[0]) / (len(opd) - 1), _last_digits(values)
    if not 0 < step < 1e9 * (largest := quanta.max()):
        return opd
    fitted = _straight(values, np.maximum(quanta, 1e-2 * largest, out=quanta))
    near = (np.abs(values[at] - fitted[at]) <= np.minimum(1.001 * quanta[at], step / 2) for at in _pieces(opd))
    return fitted if all(map(np.all, near)) else opd


def _pieces(values: Array) -> list[slice]:
    return [slice(start, start + _PIECE) for start in range(0, len(values), _PIECE)]


def _straight(values: Array, errors: Array) -> Array:
    """The line of least squares through `values` with these `errors`, as a correction of that through their ends."""
    line, largest, sums = np.linspace(values[0], values[-1], len(values)), errors.max(), np.zeros((2, 3))
    for at in _pieces(values):
        weight, rest = (largest / errors[at]) ** 2, values[at] - line[at]
        position = (at.start + np.arange(len(rest))) / (len(values) - 1)
        sums += [[each.sum(), each @ position, each @ rest] for each in (weight, weight * position)]
    offset, slope = np.linalg.solve(sums[:, :2], sums[:, 2])
    return np.linspace(values[0] + offset, values[-1] + offset + slope, len(values))


def _last_digits(values: Array) -> Array:
    """What the last digit of each value stands for: a fixed decimal, a significant digit or a bit of a float32."""
    largest = max(values.max(), -values.min())

    def decades(sizes: Array) -> Array:
        powers = np.floor(np.log10(np.maximum(sizes, 1e-12 * largest + 1e-300)) + 1e-12)
        return np.asarray(10.0**powers)

    def own_decades(part: Array) -> Array:
        sizes = np.abs(part)
        ends = decades(np.array([sizes.min(), sizes.max()]))
        return ends[:1] if ends[0] == ends[1] else decades(sizes)

    def is_whole(multiples: Array) -> bool:
        return bool(np.abs(multiples - np.rint(multiples)).max() < 1e-4)

    pieces, quanta = _pieces(values), np.zeros(len(values))
    for units in ([decades(np.array([largest]))] * len(pieces), [own_decades(values[at]) for at in pieces]):
        for digits in range(11):
            if all(is_whole(values[at] / unit * 10.0**digits) for at, unit in zip(pieces, units, strict=True)):
                for at, unit in zip(pieces, units, strict=True):
                    np.maximum(quanta[at], unit / 10.0**digits, out=quanta[at])
                break
    some = values[:: max(len(values) // 200, 1)]
    with np.errstate(over="ignore"):
        single = some.astype(np.float32)
    is_single = np.all(np.abs(single - some) <= 0.51 * quanta.max()) or np.all(single.astype(str).astype(float) == some)
    quanta += is_single * 2.0**-23 * largest
    return quanta
