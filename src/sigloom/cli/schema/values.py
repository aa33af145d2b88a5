"""The schema of one parameter's value.

sigloom reads every scalar as text, while an editor parses some as numbers or booleans, so both forms are allowed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, Union

import yaml

from sigloom.runtime.data.quantities import Quantity
from sigloom.runtime.language.declarations import ParameterType, parameter_type

Schema = dict[str, Any]

SCALAR: Schema = {"type": ["string", "number", "boolean"]}
_NUMBER = r"[-+−]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?"
_FLAG = "|".join(
    case(word) for word in ("true", "false", "yes", "no", "on", "off") for case in (str, str.title, str.upper)
)
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LENGTHS = {"min_length": "minItems", "max_length": "maxItems"}


def _text(pattern: str, otherwise: str = "", wanted: str = "") -> Schema:
    """Text that fits `pattern` or is a `$name`, or else a value of another JSON type."""
    schema: Schema = {"type": [otherwise, "string"] if otherwise else "string", "pattern": rf"^(\$.+|{pattern})$"}
    return schema | ({"patternErrorMessage": f"Write {wanted}."} if wanted else {})


REFERENCE: Schema = {"type": "string", "pattern": r"^\$"}
FLAG: Schema = {"anyOf": [{"enum": [True, False, 0, 1]}, _text(f"{_FLAG}|0|1", wanted="true or false")]}


def one_of(options: Iterable[object]) -> Schema:
    written = [str(option) for option in options]
    as_read = [value for text in written if text.isalnum() and not isinstance(value := yaml.safe_load(text), str)]
    return {"anyOf": [{"enum": [*written, *as_read]}, REFERENCE]}


def value_schema(value: ParameterType) -> Schema:
    """The schema for a parameter's type. An unknown type accepts any value, which is left to `sigloom check`."""
    has_own_reader = any(hasattr(rule, "func") for rule in value.rules)
    if value.kind is Literal:
        return one_of(value.options)
    if value.kind is Union:
        return {"anyOf": [value_schema(parameter_type(each)) for each in value.inner]}
    if value.kind is list:
        item = value_schema(parameter_type(value.inner[0])) if len(value.inner) == 1 else {}
        listed = {"type": "array", "items": item, **_limits(value, _LENGTHS)}
        return {"anyOf": [listed, item if has_own_reader else REFERENCE]}
    if value.kind is dict:
        item = value_schema(parameter_type(value.inner[-1])) if value.inner else {}
        return {"anyOf": [{"type": "object", "additionalProperties": item}, REFERENCE]}
    if has_own_reader:
        return {}
    if value.kind in (int, float):
        kind = "integer" if value.kind is int else "number"
        return _text(_NUMBER, kind, f"a {value}") | _limits(value, _BOUNDS)
    if isinstance(value.kind, type) and issubclass(value.kind, Quantity):
        return _quantity(value.kind)
    if value.kind is bool:
        return FLAG
    return SCALAR if value.kind is str else {}


def _limits(value: ParameterType, names: dict[str, str]) -> Schema:
    return {name: getattr(rule, ours) for rule in value.rules for ours, name in names.items() if hasattr(rule, ours)}


def _quantity(kind: type[Quantity]) -> Schema:
    units = list(getattr(kind, "scales", ()))
    # Not re.escape: it also escapes signs that JavaScript's Unicode patterns refuse to see escaped.
    listed = "|".join("".join(f"\\{char}" if char in "^$.*+?()[]{}|" else char for char in unit) for unit in units)
    unit = listed or r"[^\d\s.,].*"
    bare_type = "number" if "" in units else ""
    return _text(rf"{_NUMBER}\s*({unit})", bare_type, f"a number and its unit, as in '{kind.example}'")
