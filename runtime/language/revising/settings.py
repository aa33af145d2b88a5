"""Setting parameters, and switching blocks off and on."""

from __future__ import annotations

from typing import Any

from sigloom.runtime.data.errors import fault
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.patching import value_at
from sigloom.runtime.language.revising.places import entry_of, has, in_entry, listed, own_entry, written


def with_setting(draft: Draft, target: str, value: Any) -> str:
    """`target` is named as in a `set`. None takes out what this file says of it."""
    text, (block, _, key) = draft.text, target.partition(".")
    if has(text, "set", target):
        return written(text, ("set", target), value)
    if not key and has(text, "params", target):
        if value is None:
            raise fault(f"the graph's parameter {target!r} needs a value. To do without it, remove it from the text.")
        is_long = isinstance(value_at(text, ("params", target)), dict)
        return written(text, ("params", target, *["default"] * is_long), value)
    if key and (entry := own_entry(text, block)):
        return in_entry(text, entry, key, value)
    return written(text, ("set", target), value)


def with_switch(draft: Draft, path: str, is_on: bool) -> str:
    """A block that is off stays in the file, under `drop`, and passes its main input on."""
    entry, dropped = entry_of(draft, path), listed(draft.text, "drop")
    if entry.dropped != is_on:
        return draft.text
    if is_on and path not in dropped:
        raise fault(f"{path!r} is dropped by another file, which this one builds on. Switch it on there.")
    return written(
        draft.text, ("drop",), [name for name in dropped if name != path] or None if is_on else [*dropped, path]
    )
