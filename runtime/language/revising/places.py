"""Where a graph's text says a thing."""

from __future__ import annotations

from typing import Any

from sigloom.runtime.contract.registry import ENTRY_KEYS
from sigloom.runtime.data.errors import fault
from sigloom.runtime.language.circuit import Part
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.loader import SECTIONS
from sigloom.runtime.language.model import Entry
from sigloom.runtime.language.patching import Keys, as_list, put, removed, value_at
from sigloom.runtime.language.syntax import EDIT_KEYS

_AFTER_CHAIN = SECTIONS.index("chain") + 1
#: The usual order of a file's keys, in which new ones are placed.
FILE_ORDER = (
    "format",
    "extends",
    "title",
    "source",
    "about",
    *SECTIONS[:_AFTER_CHAIN],
    *EDIT_KEYS,
    *SECTIONS[_AFTER_CHAIN:],
)


def has(text: str, *keys: str) -> bool:
    return value_at(text, keys) is not None


def written(text: str, keys: Keys, value: Any) -> str:
    """Sets a value, or takes it out if it is None."""
    return removed(text, keys) if value is None else put(text, keys, value, FILE_ORDER if len(keys) < 3 else ())


def listed(text: str, key: str) -> list[str]:
    return as_list(value_at(text, (key,)))


def own_entry(text: str, name: str) -> Keys | None:
    """The keys of the entry that counts for a block, or None if the block is that of a file that this one extends."""
    return next(((section, name) for section in ("replace", "add", "blocks") if has(text, section, name)), None)


def in_entry(text: str, entry: Keys, key: str, value: Any) -> str:
    """Sets or removes a key of an entry, which may so far be only the name of its block."""
    if isinstance(use := value_at(text, entry), str):
        return text if value is None else put(text, entry, {"use": use, key: value})
    return removed(text, (*entry, key)) if value is None else put(text, (*entry, key), value, ENTRY_KEYS[:2])


def entry_of(draft: Draft, path: str) -> Entry:
    if entry := draft.entry(path):
        return entry
    raise fault(f"there is no block {path!r}, or its entry has a fault. Mend that in the text.")


def part_of(draft: Draft, name: str) -> Part:
    """A block of the top graph whose ports are known."""
    entry_of(draft, name)
    if "." in name:
        raise fault(f"{name!r} is wired in the file of its sub-graph. Open that file to rewire it.")
    if name not in draft.top.parts:
        raise fault(f"the ports of block {name!r} are not known while it has a fault. Mend that first.")
    return draft.top.parts[name]
