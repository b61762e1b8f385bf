"""What a fit has found, what it has not, and how a number is written with its uncertainty."""

import math
from dataclasses import dataclass, field

from twin.studies.fitting.cone import moments

DETECTED = 4.0  # standard uncertainties, from which an error counts as present


@dataclass(frozen=True)
class Estimate:
    """A fitted value with its uncertainty. Printing it rounds the value to suit the uncertainty.

    Examples
    --------
    >>> print(twin.Estimate(2.41372, 0.0523, "mrad", "half angle of the field of view"))
    2.414 ± 0.052 mrad
    """

    value: float
    """The value, in `units`."""
    uncertainty: float
    """The standard uncertainty, in `units`. It is 0 for a value that the user gave."""
    units: str = "1"
    """The unit. It is "1" for a pure number."""
    meaning: str = ""
    """A few words that say what it is."""
    present: bool = True
    """False if the error cannot be told from zero. The twin then leaves it out."""

    def __post_init__(self) -> None:
        for name, kind in (("value", float), ("uncertainty", float), ("present", bool)):
            object.__setattr__(self, name, kind(getattr(self, name)))

    def _rounded(self, number: float, digits: int) -> str:
        """The `number` as text, rounded to so many `digits` of the uncertainty."""
        if not 0 < self.uncertainty < math.inf:
            return f"{number:.9g}"
        last = math.floor(math.log10(self.uncertainty)) + 1 - digits
        number = round(number, -last)
        first = math.floor(math.log10(abs(number))) if number else last - 1
        return f"{number + 0.0:.{max(first - last + 1, first + 1 if first < 6 else 1, 1)}g}"

    def _with_units(self, text: str) -> str:
        return text if self.units == "1" else f"{text} {self.units}"

    @property
    def written(self) -> str:
        """The value and its unit for an instrument file, with spare digits: errors of several values can cancel."""
        return self._with_units(self._rounded(self.value, 3))

    @property
    def doubt(self) -> str:
        """The uncertainty as text, such as `± 0.12`."""
        return f"± {self._rounded(self.uncertainty, 2)}" if self.uncertainty else "(given)"

    def __str__(self) -> str:
        return self._with_units(f"{self._rounded(self.value, 2)} {self.doubt}") if self.uncertainty else self.written


@dataclass
class Findings:
    """What a `Fitter` has found, and what it could not find. A `Fit` is made from it."""

    parameters: dict[str, Estimate] = field(default_factory=dict)
    """The fitted values. Each is named by its key under `effects`, if it has one."""
    undetermined: dict[str, str] = field(default_factory=dict)
    """For each value that the data do not determine: why not, and what would determine it."""
    notes: list[str] = field(default_factory=list)
    """Further sentences for the report."""

    def applied(self, name: str, default: float = 0.0) -> float:
        """Return the value of the parameter with this `name` that the twin has, or `default` if the twin has none."""
        found = self.parameters.get(name)
        return found.value if found and found.present else default

    @property
    def spread(self) -> float:
        """1 − cos α, where α is the half angle of the twin's field of view."""
        return 1 - math.cos(1e-3 * self.applied("field_of_view.half_angle"))

    @property
    def scale(self) -> float:
        """The twin's true over apparent wavenumber."""
        mean, _ = moments(self.applied("field_of_view.taper"))
        return (1 + 1e-6 * self.applied("laser_error.error")) / (1 - self.spread * mean)


def tested(value: float, uncertainty: float, units: str, meaning: str) -> Estimate:
    """An error that is present only if it stands clear of its uncertainty."""
    return Estimate(value, uncertainty, units, meaning, abs(value) > DETECTED * uncertainty)


def widened(freedom: float) -> float:
    """Student's factor on a scatter from few values, so that three uncertainties still cover 99.7 %."""
    from scipy.stats import t

    return float(t.ppf(0.99865, max(freedom, 1)) / 3)


def exceeds(chi_square: float, freedom: float, chance: float = 1e-3) -> bool:
    """Whether noise alone would give so large a sum of squares less often than `chance`."""
    from scipy.stats import chi2

    return freedom > 0 and bool(chi2.sf(chi_square, freedom) < chance)
