"""Checking a table of corrections against a graph, and sorting its rows by what they change."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sigloom.experiments.run.segments import has_times
from sigloom.experiments.run.span_files import SpanRow, SpanSource, SpanTable, read_spans
from sigloom.runtime.contract.corrections import Correction
from sigloom.runtime.data.errors import InputError, Routine, listing, suggestion
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.excluding import Exclusion

ACTIONS = ("exclude", "add", "remove")
#: The targets of an exclusion that stand for every input.
EVERYTHING = ("", "*", "all")
#: How many spans or lines a note lists.
MOST_LISTED = 5


class Corrections:
    """`inputs` are those on the recording's time, of which the run gives results for the range `covered`."""

    def __init__(
        self, table: SpanTable, inputs: Mapping[str, WireType], outputs: Mapping[str, WireType], covered: Range
    ) -> None:
        self._inputs, self._outputs, self._covered = inputs, outputs, covered
        self.excluded: dict[str, list[Exclusion]] = {}
        self.by_output: dict[str, list[Correction]] = {}
        self._name, self._rows = table.name, table.rows
        self._in_excluded: list[SpanRow] = []
        for row in sorted(table.rows, key=lambda row: _action(row) != "exclude"):
            if _action(row) not in ACTIONS:
                raise row.fault(f"has the action {row.cells['action']!r}. Give {listing(ACTIONS, 'or')}.")
            (self._exclude if _action(row) == "exclude" else self._change)(row)

    def _is_reached(self, row: SpanRow) -> bool:
        """A range keeps the rows that start in it. A span to exclude or to clear need only touch it."""
        last = row.start if _action(row) == "add" else row.end or row.start
        return row.start < self._covered.end and last >= self._covered.start

    def _is_excluded(self, start: float, end: float, channel: str | None) -> bool:
        """Whether nothing is left there of any input, or of the channel that is named."""
        names = [name for name, wire in self._inputs.items() if channel in wire.channels] or list(self._inputs)
        return bool(names) and all(
            any(
                each.start <= start and end <= each.end and each.channel in (None, channel)
                for each in self.excluded.get(name, ())
            )
            for name in names
        )

    def _exclude(self, row: SpanRow) -> None:
        target, channel = row.cells.get("target", ""), row.cells.get("channel") or None
        if not self._inputs:
            raise row.fault("excludes a span of a recording, and none was given. Name one.")
        if row.end is None or row.end == row.start:
            raise row.fault("excludes no time. Give an 'end' after its 'start'.")
        if target not in self._inputs and target.lower() not in EVERYTHING:
            raise row.fault(
                f"excludes a span of {target!r}, which is no input on the recording's time. Leave the target empty for "
                f"all of them, or name {listing(self._inputs, 'or')}. To take rows out of an output, use 'remove'."
            )
        named = {target: self._inputs[target]} if target in self._inputs else self._inputs
        names = [name for name, wire in named.items() if channel in (None, *wire.channels)]
        if not names:
            channels = dict.fromkeys(each for wire in named.values() for each in wire.channels)
            raise row.fault(f"names the channel {channel!r}. Name {listing(channels, 'or')}, or none.")
        for name in names:
            self.excluded.setdefault(name, []).append(Exclusion(row.start, row.end, channel))

    def _change(self, row: SpanRow) -> None:
        target, end = row.cells.get("target", ""), row.start if row.end is None else row.end
        targets = [name for name, wire in self._outputs.items() if has_times(wire)]
        if target not in targets:
            hint = suggestion(target, targets) if targets else "This run has none."
            raise row.fault(f"has the target {target!r}, which is no output of events or of rows with times. {hint}")
        is_added, are_spans = _action(row) == "add", "offset" in self._outputs[target].time_columns
        if is_added and are_spans and end == row.start:
            raise row.fault(f"adds a row to {target!r}, whose rows are spans. Give an 'end' after its 'start'.")
        if is_added and not are_spans and end > row.start:
            raise row.fault(f"adds to {target!r}, which holds instants. Give the time as 'start', and no 'end'.")
        channel = row.cells.get("channel") or None
        is_excluded, earlier = self._is_excluded(row.start, end, channel), self.by_output.setdefault(target, [])
        is_due = self._is_reached(row) and not is_excluded
        new = Correction("add" if is_added else "remove", row.start, end, channel, row.place, is_due)
        for old in earlier if is_added else ():
            shares_channel = old.channel == channel or None in (old.channel, channel)
            if old.action == "add" and shares_channel and _overlap(old, new):
                raise row.fault(f"adds what {old.place} has added already. Remove one of them.")
        if is_added and is_excluded:
            self._in_excluded.append(row)
        else:
            earlier.append(new)

    def notes(self) -> Iterator[str]:
        if not self._rows:
            yield f"There are no corrections in {self._name}."
        if spans := [_described(row) for row in self._rows if _action(row) == "exclude" and self._is_reached(row)]:
            yield Routine(f"Excluded by {self._name}, and so missing in the results: {_some(spans)}.")
        if self._in_excluded:
            yield f"Nothing is added in an excluded span, as by {self._lines(self._in_excluded)}."
        if outside := [row for row in self._rows if not self._is_reached(row)]:
            yield f"The run covers {self._covered}, and so not {self._lines(outside)}."

    def _lines(self, rows: Sequence[SpanRow]) -> str:
        return f"{_some([row.place.removesuffix(f' of {self._name}').lower() for row in rows])} of {self._name}"


def excluded_spans(source: SpanSource | None, inputs: Collection[str]) -> list[Range]:
    """The times that a file of corrections leaves out of any of these inputs."""
    try:
        rows = () if source is None else read_spans(source, "corrections", ["action"]).rows
    except InputError:  # the run reports it, as a fault of the corrections
        return []
    return [
        Range(row.start, row.end)
        for row in rows
        if _action(row) == "exclude" and row.end is not None
        if (target := row.cells.get("target", "")) in inputs or target.lower() in EVERYTHING
    ]


def _action(row: SpanRow) -> str:
    return row.cells["action"].lower()


def _overlap(one: Correction, other: Correction) -> bool:
    return bool(one.coincides(np.array([other.start]), np.array([other.end])).any())


def _described(row: SpanRow) -> str:
    names = (row.cells.get(key, "") for key in ("channel", "target"))
    where = "".join(f" of {name!r}" for name in names if name.lower() not in EVERYTHING)
    return f"{Range(row.start, row.end or row.start)}{where}"


def _some(texts: Sequence[str]) -> str:
    more = len(texts) - MOST_LISTED
    return ", ".join(texts[:MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
