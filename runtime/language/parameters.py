"""From written parameters to a block, with pydantic's complaints put in the user's terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import ValidationError

from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.registry import ENTRY_KEYS
from sigloom.runtime.data.errors import BlockError, Fault, GraphError, Where, closest, fault, listing, suggestion
from sigloom.runtime.data.quantities import Quantity
from sigloom.runtime.language.document import Items, Node, Table, Text, plain, spelled, where
from sigloom.runtime.language.model import GraphSpec


class AlreadyReported(GraphError):
    """Abandons a step that depends on a faulty definition, without reporting that fault again."""


def filled(node: Node, spec: GraphSpec) -> Node:
    """`node` with each `$name` replaced by that parameter of `spec`."""
    if isinstance(node, Table):
        return Table({key: filled(value, spec) for key, value in node.items()})
    if isinstance(node, Items):
        items = Items(filled(item, spec) for item in node)
        items.where = node.where
        return items
    if not node.startswith("$"):
        return node
    name = node[1:]
    if name in spec.params:
        value = spec.params[name].value
        return Text(value, value.where or node.where) if isinstance(value, Text) else value
    if name in spec.faulty:
        raise AlreadyReported
    if name.startswith("{") or " " in name:
        raise fault(f"can't read {str(node)!r}. A parameter stands alone as a value, written $name.", node.where)
    hint = suggestion(node, [f"${known}" for known in spec.params], "Declare it under 'params'.")
    raise fault(f"there is no parameter {str(node)!r}. {hint}", node.where)


def instantiate(
    kind: type[Block], params: Mapping[str, Node], path: str, place: Where | None, spec: GraphSpec
) -> Block:
    try:
        return kind.model_validate({str(name): plain(value) for name, value in params.items()})
    except BlockError as error:
        raise fault(f"block {path!r}: {error}", where(params.get(error.parameter or "")) or place) from None
    except ValidationError as error:
        problems = error.errors()
    # A mistyped name is one fault, not also a missing parameter.
    meant = {closest(name, kind.model_fields) for name in params if name not in kind.model_fields}
    others = [problem for problem in problems if not (problem["type"] == "missing" and problem["loc"][0] in meant)]
    # Nor is a list too short because one of its items was refused.
    with_bad_items = {problem["loc"][0] for problem in others if len(problem["loc"]) > 1}
    others = [each for each in others if not (each["type"] == "too_short" and each["loc"][0] in with_bad_items)]
    problems = others or problems  # a block that takes parameters of any name doesn't refuse the mistyped one
    raise GraphError(*(_fault(problem, kind, params, path, place, spec) for problem in problems))


def _fault(
    problem: Any, kind: type[Block], params: Mapping[str, Node], path: str, place: Where | None, spec: GraphSpec
) -> Fault:
    reason = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return Fault(f"block {path!r}: {reason}", place)
    name = str(problem["loc"][0])
    if name not in kind.model_fields:
        key = next(key for key in params if key == name)
        return Fault(f"block {path!r} has no parameter {name!r}. {_name_hint(name, kind)}", where(key) or place)
    field = kind.model_fields[name]
    is_quantity = isinstance(field.annotation, type) and issubclass(field.annotation, Quantity)
    if problem["type"] == "missing":
        example = f", as in '{name}: {getattr(field.annotation, 'example', '')}'" if is_quantity else ""
        message = f"block {path!r} needs the parameter {name!r}{example}. {field.description or ''}"
        return Fault(message.strip(), place, is_omission=True)
    value = spelled(params[name])
    if value in spec.params:
        reason = f"{value!r} is taken as text. For the graph's parameter, write ${value}."
    elif "$" in value and (is_quantity or problem["type"] != "value_error"):
        reason = f"can't work out {value!r}. A parameter stands alone as a value, with no arithmetic."
    elif is_quantity and not isinstance(params[name], Text):
        reason = f"it takes one value, not {value}. Add a block for each, or compare them with a 'sweep'."
    elif problem["type"] == "literal_error" and all(isinstance(option, str) for option in get_args(field.annotation)):
        options = get_args(field.annotation)
        reason = f"it can be {listing(options, 'or')}, not {value!r}."
        reason += f" Did you mean {match!r}?" if (match := closest(value, options)) else ""
    elif problem["type"] != "value_error":
        reason = f"{reason.split(', unable')[0].replace('Input should', 'it should')}, not {value!r}."
    return Fault(f"parameter {name!r} of block {path!r}: {reason}", where(params[name]) or place, reason)


def _name_hint(name: str, kind: type[Block]) -> str:
    if any(port.name == name for port in kind.inputs):
        return f"That is an input: write 'in: {{{name}: …}}'."
    if match := closest(name, [*kind.model_fields, *(key for key in ENTRY_KEYS if key != name)]):
        return f"Did you mean {match!r}?"
    return f"It has {listing(kind.model_fields)}." if kind.model_fields else "It has none."
