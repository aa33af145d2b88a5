"""Choosing the lines by which a text file's layout is judged, and ranking the separators on them."""

from __future__ import annotations

import re

from sigloom.formats.text.cells import COMMENT_MARKS, Kind, kind_of, split

#: About how many cells are looked at to tell what the columns hold.
PROBE_CELLS = 4000
#: The title of a section in a Vicon export. Each section is a table with columns of its own.
SECTION_TITLE = re.compile(r'^"?(?:Devices|Joints|Model Outputs|Segments|Trajectories)\b', re.M)


def first_section(text: str) -> str:
    """The text up to a section's title that follows rows of data, which start with a frame and a subframe."""
    rows = re.search(r"^\d+[,;\t]\d*[,;\t]+[-\d]", text, re.M)
    title = rows and SECTION_TITLE.search(text, rows.end())
    return text[: title.start()] if title else text


def likely_rows(lines: list[str]) -> list[str]:
    """Samples the lines likely to be data: those with more digits than letters or, if those are few, any digit."""
    digits = [(line, sum(map(line[:200].count, "0123456789"))) for line in lines if not line.startswith(COMMENT_MARKS)]
    numeric = [line for line, count in digits if count > sum(map(str.isalpha, line[:200]))]
    some = [line for line, count in digits if count]
    chosen = numeric if len(numeric) * 4 > len(some) else some
    width = 1 + sum(map(len, chosen)) // (8 * len(chosen) or 1)
    return chosen[:: 1 + len(chosen) // max(12, PROBE_CELLS // width)]


def separator_rank(lines: list[str], separator: str) -> tuple[bool, bool, float]:
    """A separator's rank: whether it finds values, whether it splits most lines, and the fraction of clean cells."""
    values = broken = split_lines = 0
    for line in lines:
        cells = split(line, separator)
        kinds = list(map(kind_of, cells))
        values += sum(kind.is_value for kind in kinds)
        # A wrong separator leaves cells that hold a number next to another separator.
        broken += sum(
            kind is Kind.TEXT and bool(re.search(r"\d\s*[;|\t]|\d[, ]\s*[-\d]|[;|\t]|^,|\d,$", cell))
            for cell, kind in zip(cells, kinds, strict=True)
        )
        split_lines += len(cells) > 1
    # Splitting ranks above cleanness: `100 200` could be one number, but is far likelier two.
    return values > 0, values > 0 and split_lines * 2 > len(lines), round(values / (values + broken or 1), 1)
