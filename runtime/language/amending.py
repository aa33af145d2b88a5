"""Writing edits into a graph file's own text, so that its comments, its layout and its `extends` stay."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import yaml

from sigloom.runtime.language.patching import as_list, put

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
                text = put(text, (section, name), _relocated(value, wanted["blocks"][name]) if is_entry else value)
    if any(amendment.get("drop") for amendment in amendments):
        text = put(text, ("drop",), wanted.get("drop", []))
    ordered = [name for source in (parsed(text), *amendments) for name in as_list(source.get("order"))]
    if ordered and any(amendment.get("order") or amendment.get("add") for amendment in amendments):
        orders_the_chain = "chain" in wanted and any("." not in name for name in ordered)
        stages = wanted["chain"]["through"] if orders_the_chain else []
        text = put(text, ("order",), [*stages, *wanted.get("order", [])])
    return text


def _relocated(entry: Any, wanted: Mapping[str, Any]) -> Any:
    """Returns `entry` with its `use` taken from `wanted`.

    A path given in Python is relative to the current folder, but one in a graph file is relative to that file.
    """
    return {**entry, "use": wanted["use"]} if isinstance(entry, Mapping) else wanted["use"]
