"""What a block declares, in the user's words, for `show`, the schema, the reference and the workbench's forms."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.language.document import from_python, spelled

_WORDS: dict[object, str] = {int: "whole number", float: "number", bool: "true, false", str: "text"}


@dataclass(frozen=True)
class ParameterType:
    """A parameter's type as a YAML file sees it, with `Annotated` and `None` unwrapped."""

    kind: Any
    #: The types inside a list or a map, or those of a union.
    inner: tuple[Any, ...] = ()
    options: tuple[Any, ...] = ()
    #: Bounds and validators.
    rules: tuple[Any, ...] = ()

    def __str__(self) -> str:
        if self.options:
            return ", ".join(map(str, self.options))
        if self.kind is Union:
            return " or ".join(str(parameter_type(each)) for each in self.inner)
        if self.kind is list:
            return f"list of {parameter_type(self.inner[0])}" if self.inner else "list"
        if self.kind is dict:
            return "map"
        return _WORDS.get(self.kind) or getattr(self.kind, "__name__", "").lower()


def parameter_type(annotation: Any, rules: Iterable[Any] = ()) -> ParameterType:
    origin = get_origin(annotation) or annotation
    inner = tuple(each for each in get_args(annotation) if each not in (NoneType, ...))
    if origin is Annotated:
        added = [rule for extra in inner[1:] for rule in (extra.metadata if isinstance(extra, FieldInfo) else [extra])]
        return parameter_type(inner[0], [*rules, *added])
    if origin in (Union, UnionType):
        inner = tuple(each for each in inner if not (each is int and float in inner))
        return parameter_type(inner[0], rules) if len(inner) == 1 else ParameterType(Union, inner)
    if origin is Literal:
        return ParameterType(Literal, options=inner)
    if isinstance(origin, type) and issubclass(origin, Enum):
        return ParameterType(Literal, options=tuple(member.value for member in origin))
    return ParameterType(list if origin is tuple else origin, inner, rules=tuple(rules))


@dataclass(frozen=True)
class Setting:
    name: str
    takes: ParameterType
    #: The default as written in a graph. None if it is required, and empty if it may be left unset.
    default: str | None
    about: str


def settings_of(block: type[Block]) -> list[Setting]:
    """The block's parameters: required ones first, and then the class's own before inherited ones."""
    own = inspect.get_annotations(block)
    fields = sorted(block.model_fields.items(), key=lambda item: (not item[1].is_required(), item[0] not in own))
    return [
        Setting(
            name,
            parameter_type(field.annotation, field.metadata),
            None if field.is_required() else spelled(from_python(field.get_default(call_default_factory=True))),
            " ".join((field.description or "").split()),
        )
        for name, field in fields
    ]


def port_facts(port: Port) -> list[str]:
    facts = [" or ".join(port.kinds)]
    if port.many:
        facts.append("any number")
    if port.optional:
        facts.append("optional")
    return facts
