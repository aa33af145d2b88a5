"""Writing edits into a graph file's own text, so that its comments, its layout and its `extends` stay."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import yaml

from sigloom.runtime.language.writing import document_text, inline

#: A file's keys that change a graph, such as `set`, with their values as plain text, lists and maps.
Amendment = Mapping[str, Any]


def parsed(text: str) -> Any:
    return yaml.load(text, yaml.BaseLoader)


def remarks(text: str) -> set[str]:
    """The parts of `text` that writing its graph out in full would lose: its comments and its `extends`."""
    try:
        tokens: list[Any] = list(yaml.scan(text, yaml.BaseLoader))
        document = parsed(text)
    except yaml.YAMLError:
        return {text}
    between = (text[before.end_mark.index : after.start_mark.index] for before, after in pairwise(tokens))
    found = {comment.strip() for gap in between for comment in re.findall("#.*", gap)}
    extends = isinstance(document, dict) and document.get("extends")
    return found | {f"extends: {extends}"} if extends else found


def amended(text: str, amendments: Sequence[Amendment], wanted: Mapping[str, Any]) -> str:
    """Returns the YAML `text` of a valid graph, with the amendments merged into its edit sections.

    `wanted` is the intended graph, written out in full. A file applies its edits in a fixed order, while Python
    applies them in any order, so the caller must check that the result matches `wanted`.
    """
    for amendment in amendments:
        for section in ("add", "replace", "rewire", "set", "outputs"):
            for name, value in (amendment.get(section) or {}).items():
                is_entry = section in ("add", "replace")
                text = _with_item(text, section, name, _relocated(value, wanted["blocks"][name]) if is_entry else value)
    if any(amendment.get("drop") for amendment in amendments):
        text = _with_value(text, _root(text), "drop", wanted.get("drop", []))
    ordered = [name for source in (parsed(text), *amendments) for name in _listed(source.get("order"))]
    if ordered and any(amendment.get("order") or amendment.get("add") for amendment in amendments):
        orders_the_chain = "chain" in wanted and any("." not in name for name in ordered)
        stages = wanted["chain"]["through"] if orders_the_chain else []
        text = _with_value(text, _root(text), "order", [*stages, *wanted.get("order", [])])
    return text


def _relocated(entry: Any, wanted: Mapping[str, Any]) -> Any:
    """Returns `entry` with its `use` taken from `wanted`.

    A path given in Python is relative to the current folder, but one in a graph file is relative to that file.
    """
    return {**entry, "use": wanted["use"]} if isinstance(entry, Mapping) else wanted["use"]


def _listed(value: Any) -> list[str]:
    return value if isinstance(value, list) else [value] if value else []


def _root(text: str) -> Any:
    return yaml.compose(text, yaml.BaseLoader)


def _with_item(text: str, section: str, name: str, value: Any) -> str:
    root = _root(text)
    for _, items in _pairs_named(root, section):
        if isinstance(items, yaml.MappingNode):
            return _with_value(text, items, name, value)
    if root.flow_style or any(_pairs_named(root, section)):
        return _with_value(text, root, section, {name: value})
    return _with_lines(text, root, document_text({section: {name: value}}, {section: 1}))


def _with_value(text: str, mapping: Any, name: str, value: Any) -> str:
    for key, old in _pairs_named(mapping, name):
        return f"{text[: key.end_mark.index]}: {inline(value)}{text[_end(text, old) :]}"
    pair = f"{inline(name)}: {inline(value)}"
    if not mapping.flow_style:
        return _with_lines(text, mapping, pair)
    if not mapping.value:
        return f"{text[: mapping.start_mark.index + 1]}{pair}{text[mapping.start_mark.index + 1 :]}"
    end = _end(text, mapping.value[-1][1])
    return f"{text[:end]}, {pair}{text[end:]}"


def _with_lines(text: str, mapping: Any, lines: str) -> str:
    """`text` with `lines` added at the end of a block-style map, after any comment on its last line."""
    end = f"{text}\n".index("\n", _end(text, mapping))
    indent = " " * mapping.value[0][0].start_mark.column
    return text[:end] + "".join(f"\n{indent}{line}" for line in lines.splitlines()) + text[end:]


def _pairs_named(mapping: Any, name: str) -> Iterator[tuple[Any, Any]]:
    return ((key, value) for key, value in mapping.value if key.value == name)


def _end(text: str, node: Any) -> int:
    """The index just past a node. PyYAML's end mark for a block-style node includes the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(text, node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return len(text[: node.end_mark.index].rstrip())
