"""Descriptions of parameters, for `twin list` and for editors, from the plugins' own declarations."""

import inspect
import re
import warnings
from dataclasses import dataclass
from typing import Any

from pydantic.json_schema import PydanticJsonSchemaWarning

from twin.core import Settings
from twin.core.registry import plugins
from twin.scenario.schema import Scenario, View

_KINDS = {"boolean": "true or false", "string": "text", "object": "a group of keys", "integer": "a whole number"}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    default: str
    meaning: str


def summary(cls: type) -> str:
    """The first paragraph of its docstring."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def made_for(cls: type) -> str:
    """The instrument type that an effect, a step or a metric belongs to. It is empty for a general one."""
    if owner := getattr(getattr(cls, "setup_type", None), "owner", None):
        return str(owner[0])
    home = re.match(r"twin\.spectrometers\.(\w+)\.(effects|steps|metrics)", cls.__module__)
    return home[1] if home else ""


def _schema(cls: type[Settings]) -> dict[str, Any]:
    """With nested settings in place, and defaults as users would write them."""
    with warnings.catch_warnings(action="ignore", category=PydanticJsonSchemaWarning):
        schema = cls.model_json_schema()
    definitions = schema.pop("$defs", {})

    def inlined(node: Any) -> Any:
        if isinstance(node, list):
            return [inlined(child) for child in node]
        if not isinstance(node, dict):
            return node
        own = {key: inlined(child) for key, child in node.items() if key not in ("$ref", "title", "default")}
        return inlined(definitions[node["$ref"].split("/")[-1]]) | own if "$ref" in node else own

    result: dict[str, Any] = inlined(schema)
    return result


def _either(options: list[str]) -> str:
    return f"{', '.join(options[:-1])} or {options[-1]}" if len(options) > 1 else options[0]


def _several(group: str, kind: str) -> str:
    """Such as "a list of lengths", from "a list" and "a length"."""
    found = re.fullmatch(r"(?:an? |(?=text$))([\w -]+?)((?: of | in | per | \(|: ).*)?", kind)
    if not found or re.search(r"\ban? ", found[1]) or ", or " in kind:
        return f"{group}; each item is {kind}"
    nouns = [re.sub("(?<![aeiou])y$", "ie", noun) + "s" for noun in found[1].split(" or ")]
    return f"{group} of {' or '.join(nouns)}{found[2] or ''}"


def _kind(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", or ".join(_kind(option) for option in schema["anyOf"] if option.get("type") != "null")
    if "enum" in schema:
        return _either([f"`{option}`" for option in schema["enum"]])
    if "prefixItems" in schema:
        kinds = dict.fromkeys(map(_kind, schema["prefixItems"]))
        return _several("a pair", next(iter(kinds))) if len(kinds) == 1 else f"a pair: {' and '.join(kinds)}"
    if "items" in schema:
        return _several("a list", _kind(schema["items"]))
    return str(schema.get("x-kind") or _KINDS.get(schema.get("type", ""), f"a {schema.get('type', 'value')}"))


def _nested(annotation: Any) -> type[Settings] | None:
    options = (annotation, *getattr(annotation, "__args__", ()))
    return next((o for o in options if inspect.isclass(o) and issubclass(o, Settings)), None)


def _written(value: Any) -> str:
    """A default, as a scenario writes it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_written(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def parameters(cls: type[Settings], prefix: str = "") -> list[Parameter]:
    """Those of nested settings follow their parent, with dotted names."""
    properties = _schema(cls).get("properties", {})
    optional = {name for name, field in cls.model_fields.items() if not field.is_required()}
    defaults = cls.model_construct().model_dump(mode="json", by_alias=True, include=optional)
    found = []
    for name, field in cls.model_fields.items():
        key = field.alias or name
        default = "required" if field.is_required() else defaults[key]
        text = "" if default in (None, {}, []) else _written(default)
        nested = _nested(field.annotation) if "x-kind" not in properties[key] else None
        meaning = " ".join(cls.field_meaning(name).split())
        found.append(Parameter(prefix + key, _kind(properties[key]), "" if nested else text, meaning))
        found += parameters(nested, f"{prefix}{key}.") if nested else []
    return found


def _entries(kind: str) -> dict[str, Any]:
    known = plugins(kind)
    properties = {name: _schema(cls) | {"type": ["object", "null"]} for name, cls in known.items()}
    keyed = {
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    return {"type": "array", "items": {"anyOf": [{"enum": list(known)}, keyed]}}


def json_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, with every plugin that is installed."""
    layers, steps = {"$ref": "#/$defs/source"}, {"$ref": "#/$defs/step"}
    # An instrument file may supply any key, so none is required.
    effects = {
        name: _schema(cls) | {"type": ["object", "boolean", "null"], "required": []}
        for name, cls in plugins("effect").items()
    }
    keys: dict[str, Any] = {"type": {"enum": list(plugins("instrument"))}, "use": {"type": "string"}}
    for cls in plugins("instrument").values():
        keys = _schema(cls)["properties"] | keys
    keys |= {"effects": {"type": "object", "properties": effects, "additionalProperties": False}, "pipeline": steps}
    view = _schema(View)
    view["properties"]["source"] = layers
    schema = _schema(Scenario)
    details: dict[str, dict[str, Any]] = {
        "instrument": {"type": ["object", "string"], "properties": keys, "additionalProperties": False},
        "source": layers,
        "views": {"type": "object", "additionalProperties": {"anyOf": [layers, view]}},
        "pipelines": {"type": "object", "additionalProperties": steps},
        "metrics": _entries("metric"),
    }
    for name, detail in details.items():
        schema["properties"][name] = {"description": schema["properties"][name]["description"], **detail}
    definitions = {kind: _entries(kind) for kind in ("source", "step")}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "fts-twin scenario",
        **schema,
        "$defs": definitions,
    }
