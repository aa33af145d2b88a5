"""Joining two people's changes to one text."""

from __future__ import annotations

from difflib import SequenceMatcher
from itertools import pairwise


def merged(base: str, one: str, other: str) -> str | None:
    """`base` with the changes that led to both texts. None if they change the same lines in different ways."""
    lines = base.splitlines(keepends=True)
    changes = sorted({*_changes(lines, one), *_changes(lines, other)})
    # Two insertions at one place have no right order.
    if any(second[0] < first[1] or first[:2] == second[:2] for first, second in pairwise(changes)):
        return None
    for start, stop, new in reversed(changes):
        lines[start:stop] = new
    return "".join(lines)


def _changes(old: list[str], text: str) -> list[tuple[int, int, tuple[str, ...]]]:
    new = text.splitlines(keepends=True)
    steps = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    return [(start, stop, tuple(new[first:last])) for kind, start, stop, first, last in steps if kind != "equal"]
