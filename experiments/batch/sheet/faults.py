"""The faults of a sheet, gathered so that all are reported at once, each with its row and column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sigloom.runtime.data.errors import MOST_LISTED, InputError, SigloomError, listing


class SheetFaults:
    def __init__(self, name: str) -> None:
        self._name = name
        #: The rows that have each fault, by its columns and its message. A fault of a heading has none.
        self._rows: dict[tuple[tuple[str, ...], str], list[int]] = {}

    def add(self, row: int | None, columns: Sequence[str], problem: object) -> None:
        rows = self._rows.setdefault((tuple(columns), _in_a_sheets_terms(str(problem))), [])
        rows += [] if row is None or row in rows else [row]

    @contextmanager
    def caught(self, row: int, *columns: str) -> Iterator[None]:
        try:
            yield
        except SigloomError as error:
            self.add(row, columns, error)

    def columns_in(self, row: int) -> set[str]:
        return {column for (columns, _), rows in self._rows.items() if row in rows for column in columns}

    def raise_any(self) -> None:
        if not self._rows:
            return
        found = sorted(self._rows.items(), key=lambda fault: sorted(fault[1])[:1])
        lines = [f"  {_place(sorted(rows), columns)}: {problem}" for (columns, problem), rows in found]
        count = f"{len(lines)} faults" if len(lines) > 1 else "a fault"
        raise InputError("\n".join([f"{self._name} has {count}, so nothing was run.", *lines]))


def _place(rows: Sequence[int], columns: Sequence[str]) -> str:
    numbers = [*map(str, rows[:MOST_LISTED]), *([f"{len(rows) - MOST_LISTED} more"] if rows[MOST_LISTED:] else [])]
    parts = [
        f"rows {', '.join(numbers[:-1])} and {numbers[-1]}" if rows[1:] else f"row {rows[0]}" if rows else "",
        f"column{'s' * (len(columns) > 1)} {listing(columns)}" if columns else "",
    ]
    place = ", ".join(filter(None, parts))
    return place[:1].upper() + place[1:]


def _in_a_sheets_terms(message: str) -> str:
    """A message on one line, with the columns in place of the options that they stand for."""
    message = re.sub(r"(?m)^Setting '[^']*': ", "", message)
    message = re.sub(r"^[a-z](?=[a-z]* [a-z'])", lambda letter: letter[0].upper(), message)
    message = re.sub(r"--([\w-]+) \(\w+= in Python\)", r"the column '\1'", message)
    message = re.sub(r"as in --in ([\w.]+)=(\S+?)(?=\.?(?: |$))", r"as in '\2' in the column 'in.\1'", message)
    message = re.sub(r"--in ([\w.]+)=", r"in.\1=", message)
    return re.sub(r"(^|\. )the column", r"\1The column", " ".join(message.splitlines()))
