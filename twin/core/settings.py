"""The base of everything that users configure: frozen, strict about keys, clear about errors."""

import ast
import inspect
import linecache
import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationError, model_validator
from pydantic_core import ErrorDetails

from twin.core.errors import InputError, choices, shown


class Settings(BaseModel):
    """A group of typed keys. It is the base of every plugin, and of the nested keys of a plugin.

    Declare each key as an annotated field. The text below a field is its documentation in `twin list`, in the reference
    and in the JSON Schema. The values cannot be changed afterwards, and an unknown key is an error.

    Examples
    --------
    >>> class Window(twin.Settings):
    ...     thickness: twin.quantities.Length
    >>> Window.parse({"thickness": "5 mm"}).thickness  # lengths arrive in cm
    0.5
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True, allow_inf_nan=False
    )

    _declared_at: ClassVar[tuple[str, int]] = "", 0
    """The file and the line of the class."""

    def __init_subclass__(cls, **options: Any) -> None:
        """The docstrings are read when they are needed. Pydantic would read them now, which slows every start."""
        super().__init_subclass__(**options)
        frame = inspect.currentframe()
        while frame and frame.f_code.co_name in ("__init_subclass__", "__new__"):
            frame = frame.f_back
        cls._declared_at = (frame.f_code.co_filename, frame.f_lineno) if frame else ("", 0)

    @classmethod
    def field_meaning(cls, name: str) -> str:
        """Return the docstring of the field `name`. It is empty if the field has none."""
        bases = (base for base in cls.__mro__ if issubclass(base, Settings))
        found = (_docstrings(base.__name__, *base._declared_at).get(name) for base in bases)
        return cls.model_fields[name].description or next(filter(None, found), "")

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler, /) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            if (key := field.alias or name) in properties and (meaning := cls.field_meaning(name)):
                properties[key] = properties[key] | {"description": meaning}
        return schema

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None or isinstance(given, cls):
            return given or {}
        keys = cls.parameter_names()
        if not isinstance(given, Mapping):
            example = next(iter(keys), "key")
            raise InputError(f"{shown(given)} is not a mapping", f"Write keys and values: {{{example}: ...}}.")
        for key, value in given.items():
            if key in keys:
                continue
            if value is None and re.match(r"\d", str(key)):
                raise InputError(
                    f"a comma has cut {shown(key)} off the number before it",
                    "Write a decimal point, and no thousands separator: 1.5 or 1500.",
                    keys=(str(key),),
                )
            raise InputError("unknown key", choices(key, keys), keys=(str(key),))
        return given

    @classmethod
    def parameter_names(cls) -> list[str]:
        """Return the names of the keys, as users write them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def parse(cls, given: Any) -> Self:
        """Check the mapping `given`, and return an instance. The first fault is raised as an `InputError`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise _explain(error.errors()[0], cls) from None

    def resolved(self) -> dict[str, Any]:
        """Return every key with its value, defaults included, in the form that `parse` reads."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)

    def require_one(self, *names: str, optional: bool = False) -> None:
        """Raise unless exactly one of the parameters `names` is given (at most one, if `optional`)."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(
                f"'{given[0]}' and '{given[1]}' exclude each other",
                "Keep one, and remove the other or set it to null.",
                keys=(given[1],),
            )
        if not given and not optional:
            raise InputError("a required key is missing", f"Add one of: {', '.join(names)}.")


@lru_cache(maxsize=256)
def _classes(source: str) -> list[ast.ClassDef]:
    try:
        return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ClassDef)]
    except SyntaxError:  # a notebook's cell need not be plain Python
        return []


def _docstrings(name: str, file: str, line: int) -> dict[str, str]:
    """The text below each field of the class of this `name` that starts nearest to the `line` of the `file`."""
    named = (node for node in _classes("".join(linecache.getlines(file))) if node.name == name)
    node, found = min(named, key=lambda node: abs(node.lineno - line), default=None), {}
    for pair in pairwise(node.body if node else ()):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(text))):
                found[field] = inspect.cleandoc(text)
    return found


def _explain(details: ErrorDetails, owner: type[Settings]) -> InputError:
    keys = tuple(key for key in details["loc"] if key != "[key]")
    context = details.get("ctx", {})
    inner = context.get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, inner.remedy, keys=keys + inner.keys, place=inner.place)
    if details["type"] == "missing":
        text = owner.field_meaning(str(keys[0])) if len(keys) == 1 and keys[0] in owner.model_fields else ""
        meaning = f" ({' '.join(text.split()).rstrip('.')})" if text else ""
        return InputError(f"the key '{keys[-1]}' is missing", f"Add it: it has no default{meaning}.", keys=keys[:-1])
    cause = f"{shown(details['input'])} is not valid here"
    if details["type"] == "literal_error":
        options = re.findall(r"'([^']*)'", context["expected"])
        return InputError(cause, choices(details["input"], options), keys=keys)
    return InputError(cause, details["msg"].replace("Input", "It").replace("tuple", "list") + ".", keys=keys)


def listed(given: Any) -> Any:
    """A validator by which a single value stands for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


def paired(given: Any) -> Any:
    """A validator by which a single value stands for both of a pair."""
    return given if isinstance(given, list | tuple) else [given, given]
