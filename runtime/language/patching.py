"""Changing one value in YAML text, so that every other character stays as it was.

A value is plain text, lists and maps, and is found by the keys and indices that lead to it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from sigloom.runtime.language.document import composed
from sigloom.runtime.language.writing import LISTED, document_text, inline

Keys = tuple[str | int, ...]
#: The sections that are written with a line for each key.
_LISTED = LISTED | dict.fromkeys(("add", "replace", "rewire", "set"), 1)


def value_at(text: str, keys: Keys) -> Any:
    """None if there is no such value."""
    nodes = _nodes_along(text, keys)
    return _plain(nodes[-1]) if len(nodes) > len(keys) else None


def as_list(value: Any) -> list[str]:
    """The names in a value that is a list, for which a single name may stand."""
    return value if isinstance(value, list) else [value] if value else []


def keys_at(text: str, line: int, column: int) -> Keys:
    """The keys of the innermost value or key that starts at this place, counted from 1."""

    def search(node: Any, keys: Keys) -> Keys | None:
        for key, first, value in _children(node):
            if found := search(value, (*keys, key)):
                return found
            if (line - 1, column - 1) in ((each.start_mark.line, each.start_mark.column) for each in (first, value)):
                return (*keys, key)
        return None

    return search(composed(text), ()) or ()


def lines_at(text: str, keys: Keys) -> tuple[int, int] | None:
    """The first and the last line of a value with its key, counted from 1."""
    nodes = _nodes_along(text, keys)
    if len(nodes) <= len(keys):
        return None
    first, value = _child(nodes[-2], keys[-1])
    return first.start_mark.line + 1, text.count("\n", 0, _end(text, value)) + 1


def put(text: str, keys: Keys, value: Any, order: Sequence[str] = ()) -> str:
    """Sets a value, and makes the maps on the way to it. A new key goes after those that precede it in `order`."""
    nodes = _nodes_along(text, keys)
    if len(nodes) > len(keys):
        return _changed(text, keys, nodes, value)
    depth = max(0, len(nodes) - 1)
    for key in reversed(keys[depth + 1 :]):
        value = {key: value}
    name, holder = str(keys[depth]), nodes[-1] if nodes else None
    if holder is None:
        return text + "\n" * (not text.endswith("\n") and bool(text)) + document_text({name: value}, _LISTED)
    if isinstance(holder, yaml.MappingNode) and holder.value:
        return _with_pair(text, holder, name, value, order, is_root=not depth)
    return _replaced(text, keys[:depth], nodes, {name: value})


def removed(text: str, keys: Keys, keep: int = 0) -> str:
    """Takes a value out, with each list or map that held nothing else, but for the `keep` outermost of those."""
    nodes = _nodes_along(text, keys)
    if len(nodes) <= len(keys):
        return text
    holder = nodes[-2]
    if len(holder.value) == 1 and len(keys) > keep + 1:
        return removed(text, keys[:-1], keep)
    first, value = _child(holder, keys[-1])
    start, end = first.start_mark.index, _end(text, value)
    if not holder.flow_style:
        return text[: _line_start(text, start)] + text[_line_end(text, end) + 1 :]
    before, after = text[:start], text[end:]
    if comma := re.match(r"\s*, *", after):
        after = after[comma.end() :]
    elif before.rstrip(" ").endswith(","):
        before = before.rstrip(" ")[:-1]
    if after.startswith("\n"):
        before = before.rstrip(" ").removesuffix("\n") if not before[_line_start(text, start) :].strip() else before
    return before + after


def _changed(text: str, keys: Keys, nodes: list[Any], value: Any) -> str:
    node, old = nodes[-1], _plain(nodes[-1])
    if old == value:
        return text
    if old and value and isinstance(old, dict) and isinstance(value, Mapping):
        for name, item in value.items():
            text = put(text, (*keys, name), item)
        for name in old.keys() - value.keys():
            text = removed(text, (*keys, name))
        return text
    if old and value and isinstance(old, list) and isinstance(value, list):
        return _with_flow_items(text, keys, old, value) if node.flow_style else _with_block_items(text, node, value)
    return _replaced(text, keys, nodes, value)


def _replaced(text: str, keys: Keys, nodes: list[Any], value: Any) -> str:
    node = nodes[-1]
    start, end = node.start_mark.index, _end(text, node)
    if not keys:
        return text[:start] + inline(value) + text[end:]
    holder = nodes[-2]
    first, _ = _child(holder, keys[-1])
    written = inline(value, in_brackets=bool(holder.flow_style))
    if first is node:  # an item of a list
        return text[:start] + written + text[end:]
    if len(keys) == 1 and not holder.flow_style and isinstance(value, Mapping) and value and keys[0] in _LISTED:
        head, _, lines = document_text({str(keys[0]): value}, _LISTED).rstrip("\n").partition("\n")
        end, line_end = max(end, first.end_mark.index), _line_end(text, end)
        return f"{text[: first.start_mark.index]}{head}{text[end:line_end]}\n{lines}{text[line_end:]}"
    if start < end and node.start_mark.line == first.start_mark.line:
        return text[:start] + written + text[end:]
    return f"{text[: first.end_mark.index]}: {written}{text[max(end, first.end_mark.index) :]}"


def _with_pair(text: str, mapping: Any, name: str, value: Any, order: Sequence[str], is_root: bool) -> str:
    earlier = order[: order.index(name)] if name in order else ()
    key, last = next((pair for pair in reversed(mapping.value) if pair[0].value in earlier), mapping.value[-1])
    end = _end(text, last)
    if mapping.flow_style:
        return f"{text[:end]}, {inline(name)}: {inline(value)}{text[end:]}"
    if is_root:
        lines = document_text({name: value}, _LISTED).splitlines()
    else:
        # Keep up a column of values, where the file has one.
        is_aligned = any(item.start_mark.index - each.end_mark.index > 2 for each, item in _on_one_line(mapping))
        width = last.start_mark.column - key.start_mark.column - 1 if is_aligned else 0
        lines = [f"{f'{inline(name)}:':<{max(0, width)}} {inline(value, in_brackets=False)}"]
    end, indent = _line_end(text, end), " " * key.start_mark.column
    return text[:end] + "".join(f"\n{indent}{line}" for line in lines) + text[end:]


def _on_one_line(mapping: Any) -> list[tuple[Any, Any]]:
    return [(key, value) for key, value in mapping.value if key.start_mark.line == value.start_mark.line]


def _with_flow_items(text: str, keys: Keys, old: list[Any], new: list[Any]) -> str:
    # An item that goes is taken from its own place, so that the others stay beside their comments.
    if gone := [index for index, item in enumerate(old) if item not in new][: max(0, len(old) - len(new))]:
        return put(removed(text, (*keys, gone[0])), keys, new)
    for index, item in enumerate(new[: len(old)]):
        text = put(text, (*keys, index), item)
    for index in reversed(range(len(new), len(old))):
        text = removed(text, (*keys, index))
    end = _end(text, _nodes_along(text, keys)[-1].value[-1])
    return text[:end] + "".join(f", {inline(item)}" for item in new[len(old) :]) + text[end:]


def _with_block_items(text: str, sequence: Any, new: list[Any]) -> str:
    """An item that stays keeps its lines, with the comments on and above them, wherever it moves."""
    start = end = _line_start(text, sequence.start_mark.index)
    written = []
    for item in sequence.value:
        begin, end = end, _line_end(text, _end(text, item)) + 1
        written.append((_plain(item), text[begin:end].removesuffix("\n")))
    indent, lines = " " * sequence.start_mark.column, []
    for item in new:
        kept = next((number for number, (value, _) in enumerate(written) if value == item), None)
        lines.append(f"{indent}- {inline(item, in_brackets=False)}" if kept is None else written.pop(kept)[1])
    return text[:start] + "\n".join(lines) + text[end - 1 :]


def _nodes_along(text: str, keys: Keys) -> list[Any]:
    """The root, and then the node at each key, as far as there are any."""
    nodes = [root] if (root := composed(text)) else []
    for key in keys if nodes else ():
        if not (found := [value for own, _, value in _children(nodes[-1]) if own == key]):
            break
        nodes.append(found[0])
    return nodes


def _children(node: Any) -> list[tuple[Any, Any, Any]]:
    """Each child's key or index, the node with which it starts in the text, and the node of its value."""
    if isinstance(node, yaml.MappingNode):
        return [(key.value, key, value) for key, value in node.value]
    return [(index, item, item) for index, item in enumerate(node.value)] if isinstance(node, yaml.SequenceNode) else []


def _child(node: Any, key: str | int) -> tuple[Any, Any]:
    return next((first, value) for own, first, value in _children(node) if own == key)


def _plain(node: Any) -> Any:
    if isinstance(node, yaml.MappingNode):
        return {str(key.value): _plain(value) for key, value in node.value}
    return list(map(_plain, node.value)) if isinstance(node, yaml.SequenceNode) else node.value


def _end(text: str, node: Any) -> int:
    """The index just past a node. PyYAML's end mark for a block-style node includes the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(text, _children(node)[-1][2])
    return len(text[: node.end_mark.index].rstrip())


def _line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def _line_end(text: str, index: int) -> int:
    return f"{text}\n".index("\n", index)
