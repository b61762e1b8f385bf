"""One comparison as a row of a page. The numbers decide whether it agrees; a paper's row declares why it does not."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

REPRODUCED, IN_RANGE, UNMATCHED = "reproduced", "in our range", "no counterpart"
# Why a paper's figure is not reproduced. docs/validation.md says when each may be given.
GAPS = ("**missing input**", "**slip in the paper**", "**ours is better**", "**true disagreement**")
MISSING, SLIP, BETTER, DISAGREES = GAPS
UNEXPLAINED = (DISAGREES, "")


@dataclass(frozen=True)
class Row:
    what: str
    theirs: str
    ours: str
    verdict: str
    why: str = ""
    holds: bool = True
    """False where a limit is exceeded, which fails the tests. A paper's figure sets no limit."""
    slack: float = 0.0
    """How far a number in `ours` may move before the page counts as out of date."""

    @property
    def cells(self):
        return [self.what, self.theirs, self.ours, self.verdict, self.why]


def number(value, digits=2):
    """To so many significant digits, as 0.012, 1300 or −1.2e-4."""
    if value == 0 or not np.isfinite(value):
        return f"{value:g}"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    text = f"{value:.{max(digits - 1 - int(power), 0)}f}" if -3 <= int(power) < 6 else f"{mantissa}e{int(power)}"
    return re.sub("^-", "−", text)


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", text.replace("−", "-"))]


def _limited(what, theirs, ours, error, limit, why):
    holds, shown = bool(error <= limit), re.sub(r"\.?0(?=e|$)", "", number(limit))
    return Row(what, theirs, ours, f"within {shown}" if holds else f"**beyond {shown}**", why, holds, limit / 4)


def scalar(what, ours, theirs, *, rel=None, within=None, by="", unit="", why=""):
    """One number against the one that `by` gives, with a relative or an absolute limit."""
    ours, theirs = float(ours), float(theirs)
    error = abs(ours / theirs - 1) if rel else abs(ours - theirs)
    limit = rel or within
    digits = int(np.clip(np.ceil(np.log10(max(1 / rel if rel else abs(theirs) / within, 1))) + 2, 3, 8))
    expected, found = (f"{number(each, digits)} {unit}".strip() for each in (theirs, ours))
    off = f"{'relative ' if rel else ''}difference {number(error)}"
    return _limited(what, f"{by}: {expected}" if by else expected, f"{found}; {off}", error, limit, why)


def curve(what, ours, theirs, *, within, by, scale=1.0, of="", why=""):
    """The largest difference of two arrays over `scale`, which `of` names."""
    error = float(np.max(np.abs(np.asarray(ours) - np.asarray(theirs)) / np.abs(scale)))
    return _limited(what, by, f"differs by {number(error)} {of}".strip(), error, within, why)


def at_most(what, ours, limit, *, theirs, form="{}", why=""):
    """A figure that is itself an error. `form` says what it is."""
    return _limited(what, theirs, form.format(number(float(ours))), float(ours), limit, why)


def fact(what, theirs, ours, holds, why=""):
    """An outcome that is no number, and that the tests require."""
    return Row(what, theirs, ours, "as expected" if holds else "**not as expected**", why, holds)


def printed(what, theirs, ours, unit="", gap=UNEXPLAINED, *, digits=None, note=""):
    """A published figure, as the text that was printed. It is reproduced if ours rounds to it.

    Several values of ours, such as one for each seed, are shown as their median and range. `gap` is the verdict and its
    reason in case the figures differ, and `note` is shown if they agree.
    """
    exact = Decimal(theirs.replace("−", "-"))
    figure, half = float(exact), 0.5 * 10.0 ** exact.as_tuple().exponent
    digits, unit = digits or max(len(exact.as_tuple().digits), 2), unit if unit in "°" else f" {unit}"
    if (values := np.asarray(ours, float)).size > 1:
        agrees, verdict = values.min() <= figure <= values.max(), IN_RANGE
    else:
        agrees, verdict = abs(values.item() - figure) <= half * (1 + 1e-9), REPRODUCED
    return Row(what, theirs + unit, spread(ours, digits, unit), *((verdict, note) if agrees else gap))


def spread(values, digits=2, unit=""):
    """One value, or the median and range of several."""
    middle, low, high = (number(each(np.asarray(values, float)), digits) for each in (np.median, np.min, np.max))
    return f"{middle}{unit} ({low} to {high})" if np.size(values) > 1 else middle + unit


def claim(what, theirs, ours, holds, gap=UNEXPLAINED, *, note=""):
    """A published statement that is no single number. `gap` and `note` are as for `printed`."""
    return Row(what, theirs, ours, *((REPRODUCED, note) if holds else gap))


def unmatched(what, theirs, why, ours="none"):
    """A figure that nothing here can be compared with, or one of ours for which nothing is printed."""
    return Row(what, theirs, ours, UNMATCHED, why)
