"""The `optimize:` block of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from twin.core import InputError, Settings, blame, shown
from twin.core.quantities import Parsed, integer, quantity
from twin.core.units import split_quantity
from twin.scenario.axes import by_dotted_key, check_key, difference_in, in_unit, label_of, plain
from twin.scenario.tolerances import Tolerances

_HOW = "Write a range as [1 cm, 2 cm] or {from: 1 cm, to: 2 cm}, and options as {choose: [boxcar, hann]}."


@dataclass(frozen=True)
class Varied:
    """A key that the search may change: within a range, or to one of some `options`."""

    key: str
    written: Any
    low: float = 0.0
    high: float = 0.0
    unit: str = ""
    """The unit of the range's first end as it was written. It is empty for a plain number."""
    step: float = 0.0
    """Values lie a whole number of steps above `low`. Zero for a continuous range."""
    is_log: bool = False
    options: tuple[Any, ...] = ()


class _LongForm(Settings):
    first: Any = Field(None, alias="from")
    to: Any = None
    step: Any = None
    spacing: Literal["linear", "log"] = "linear"
    choose: Any = None


def _read_range(key: str, given: Any, form: _LongForm) -> Varied:
    if form.first is None or form.to is None:
        raise InputError("it needs `from` and `to`, or `choose`", _HOW)
    try:
        first, unit = split_quantity(form.first)
    except InputError as error:
        raise InputError(error.cause, _HOW) from None
    low, high = sorted((first, in_unit(form.to, unit)))
    if low == high:
        raise InputError("both ends of the range are the same", "Widen it, or set the value in the scenario itself.")
    if form.spacing == "log" and low <= 0:
        raise InputError("a log range cannot reach zero", "Give two positive ends, or leave `spacing` out.")
    with blame("step"):
        step = 0.0 if form.step is None else difference_in(form.step, unit)
        if form.step is not None and not 0 < step <= high - low:
            raise InputError(f"{shown(form.step)} does not fit the range", "Give a positive step within its width.")
    return Varied(key, given, low, high, unit, step, form.spacing == "log")


def _read_varied(key: str, given: Any) -> Varied:
    check_key(key)
    if key in ("seed", "instrument.seed", "acquisition.noise"):
        raise InputError(
            "it is not part of a design: the search would only pick lucky noise", "Vary the instrument or its pipeline."
        )
    if isinstance(given, list) and len(given) == 2:
        return _read_range(key, given, _LongForm.parse({"from": given[0], "to": given[1]}))
    if not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} is not a range with two ends", _HOW)
    if (form := _LongForm.parse(given)).choose is None:
        return _read_range(key, given, form)
    if len(given) > 1 or not isinstance(form.choose, list) or not form.choose:
        raise InputError("`choose` takes a list of options, and no other key beside it", _HOW)
    if len(set(map(label_of, form.choose))) < len(form.choose):
        raise InputError("an option is listed twice", "Keep one. A number takes no decimal comma.", keys=("choose",))
    return Varied(key, given, options=tuple(form.choose))


def _read_vary(given: object) -> tuple[Varied, ...]:
    found = []
    for key, value in by_dotted_key(given, ("from", "to", "choose", "values", "min", "max")).items():
        with blame(key):
            found.append(_read_varied(key, _with_plain_numbers(value)))
    if not found:
        raise InputError("it varies nothing", "Add a key with its range, such as `instrument.max_opd: [0.2 cm, 2 cm]`.")
    return tuple(found)


def _with_plain_numbers(value: Any) -> Any:
    return plain(value) if isinstance(value, Mapping | list | tuple | range) else value


def _read_goals(given: object) -> tuple[str, ...]:
    goals = tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)
    for goal in goals:
        if not isinstance(goal, str) or "." not in goal:
            remedy = "Write METRIC.FIELD such as nesr.nesr, a key of `vary`, or a list of two of these."
            raise InputError(f"{shown(goal)} is no goal", remedy)
    return goals


Vary = Annotated[
    tuple[Varied, ...],
    Parsed("ranges or options by key", _read_vary, lambda read: {each.key: each.written for each in read}, ("object",)),
]
Goals = Annotated[tuple[str, ...], Parsed("a goal, or a list of two", _read_goals, list, ("string", "array"))]


class Optimize(Settings):
    """What `twin optimize` may change, and what it seeks. The scenario's `requirements` are its constraints."""

    vary: Vary
    """Dotted keys, each with a range `[LOW, HIGH]` or `{from, to, spacing, step}`, or with `{choose: [...]}`. A key
    that takes whole numbers gets only those."""
    minimize: Goals = ()
    """The goal: `METRIC.FIELD`, before which a pipeline or a band may stand, or a key of `vary`. Two goals, here and
    in `maximize` together, give their trade-off curve."""
    maximize: Goals = ()
    """A goal that is to be as large as possible."""
    demanded_yield: Annotated[float, quantity("1", "a share", above=0, most=0.999)] | None = Field(None, alias="yield")
    """The share of the built instruments that must meet the requirements, such as `90 %`."""
    tolerances: Tolerances = ()
    """How the built instruments differ from the design, as in a sweep. Default for a `yield`: those of `sweep`."""
    samples: Annotated[int, integer(8, 10**5)] | None = None
    """How many instruments are drawn to find a yield. Default: that of `sweep`; or 128, and more above 97 %."""
    max_evaluations: Annotated[int, integer(1, 10**6)] = 2000
    """The search stops after so many runs, with a warning."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        goals = self.minimize + self.maximize
        if not 1 <= len(goals) <= 2:
            remedy = "Give one or two in `minimize` and `maximize` together. Make any further one a requirement."
            raise InputError(f"it has {len(goals) or 'no'} goals", remedy)
        if len(set(goals)) < len(goals):
            raise InputError(f"`{goals[0]}` is a goal twice", "Keep one.")
        return self
