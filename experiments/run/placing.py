"""Putting inputs of events and tables on the clock and the channels of the wires that they meet."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sigloom.experiments.run.offsets.moved import MovedSignal
from sigloom.formats.timed_rows import ListedEvents, TimedRows, rows_of_table
from sigloom.runtime.data.errors import InputError, SigloomError, listing
from sigloom.runtime.data.shell import quoted
from sigloom.runtime.data.values import Events, Sampled, Value
from sigloom.runtime.data.wires import Kind, WireType
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.language.circuit import Circuit, Origin, Wire
from sigloom.runtime.language.wiring import Wiring, in_order, kind_of, outside_origins
from sigloom.runtime.planning.planner import Planner

#: The kinds of wire that are lists of rows, and so have no clock of their own.
ROW_KINDS: tuple[Kind, ...] = ("events", "table")


class _Placed(ListedEvents):
    def on_clock_of(self, signal: Value) -> Events:
        """Keeps these events on their own clock.

        A run would move them to its first signal's, which they may never meet.
        """
        return self


def possible_kinds(circuit: Circuit, name: str) -> tuple[Kind, ...]:
    """The kinds of wire that an input or a truth may carry.

    If the example doesn't declare a truth's kind, these are the kinds that all the blocks that read it accept.
    """
    origin = outside_origins(circuit)[name]
    if kind := kind_of(circuit, origin):
        return (kind,)
    wiring = Wiring(circuit)
    ports = [port for part in wiring.running() for port, wire in part.input_wires() if wiring.source(wire) == origin]
    return tuple(kind for kind in ("signal", *ROW_KINDS) if all(kind in port.kinds for port in ports))


def placed(circuit: Circuit, inputs: Mapping[str, Value] | None) -> dict[str, Value]:
    """Returns the inputs, with events and tables moved onto the clock and channels of the wires that they meet."""
    given = accepted(_with_tables_as_rows(circuit, inputs))
    lists = {name: value for name, value in given.items() if isinstance(value, Events)}
    if not lists:
        return given
    signal = next((value.type for value in given.values() if isinstance(value, Sampled)), None)
    usual = signal or next(iter(lists.values())).type
    met, groups = _meetings(circuit, {name: value.type for name, value in given.items()}, usual)
    for name in sorted(lists, key=lambda name: name not in met):
        value = lists[name]
        # Events or a table that meet no signal take the clock of other events or tables that they meet.
        partners = (met[other] for group in groups if name in group for other in sorted(group) if other in met)
        wire = met.get(name) or next(partners, None)
        clock = wire or usual
        if isinstance(value, ListedEvents):
            rows = _on_channels(name, value.rows, wire.channels) if wire else value.rows
            given[name] = _on_clock(rows, value.type.kind, clock, is_alone=signal is None)
        elif value.type.starting_with(clock).but(rate=clock.rate) != value.type:
            given[name] = _on_clock(_rows_of(name, value), value.type.kind, clock, is_alone=signal is None)
        met[name] = given[name].type
    return given


def _with_tables_as_rows(circuit: Circuit, inputs: Any) -> Any:
    """The inputs, with each DataFrame that feeds events or a table, such as another run's result, made into those."""
    if not isinstance(inputs, Mapping):
        return inputs
    given, ports = dict(inputs), outside_origins(circuit)
    for name, table in inputs.items():
        if type(table).__name__ == "DataFrame" and name in ports:
            kinds = [kind for kind in possible_kinds(circuit, name) if kind in ROW_KINDS]
            given[name] = rows_of_table(f"Input {name!r}", table).value(kinds[-1]) if kinds else table
    return given


def warnings_on(inputs: Mapping[str, Value]) -> list[str]:
    """The warnings from reading and placing the inputs that are events or tables, and from aligning signals."""
    noted = (value for value in inputs.values() if isinstance(value, ListedEvents | MovedSignal))
    return list(dict.fromkeys(sentence for value in noted for sentence in value.warnings))


def _meetings(
    circuit: Circuit, types: Mapping[str, WireType], usual: WireType
) -> tuple[dict[str, WireType], list[set[str]]]:
    """Finds the type of the wire that each input of events or a table meets in a block.

    Also returns the groups of such inputs that meet only each other.
    If an input meets several wires, prefer a block that needs one rate, and then one that it reaches directly.
    """
    met: dict[str, WireType] = {}
    groups: list[set[str]] = []
    with suppress(SigloomError):  # the run reports what is wrong with the graph
        planner, origins = Planner(circuit, types), outside_origins(circuit)
        made_from = {origins[name]: {name} for name, wire in types.items() if wire.kind in ROW_KINDS}
        meetings: dict[str, list[tuple[bool, bool, Origin]]] = {}
        for part in (circuit.parts[path] for group in in_order(planner.wiring.flow()) for path in group):
            assert part.block
            sources = [origin for _, _, origin in planner.wiring.sources(part)]
            clocks = [each for each in sources if each not in made_from and kind_of(circuit, each) != "constant"]
            names = {name for origin in sources for name in made_from.get(origin, ())}
            if clocks:
                for name in names:
                    is_indirect = origins[name] not in sources
                    meetings.setdefault(name, []).append((part.block.several_rates, is_indirect, clocks[0]))
            elif names:
                groups.append(names)
                made_from |= {Origin(part.path, port): names for port in part.outputs}
        for name, found in meetings.items():
            takes_any_rate, _, origin = min(found, key=lambda meeting: meeting[:2])
            wire = planner.plan_wires({name: Wire((origin,))}, "input")[name].type
            met[name] = wire.but(rate=usual.rate) if takes_any_rate else wire
    return met, groups


def _rows_of(name: str, events: Events) -> TimedRows:
    columns = {column: events.columns[column.name] for column in events.type.columns}
    return TimedRows(
        name,
        events.times,
        columns,
        "",
        channels=events.channels,
        channel_order=events.type.channels,
        files=events.files,
    )


def _on_channels(name: str, rows: TimedRows, theirs: tuple[str, ...]) -> TimedRows:
    """Orders the channels of `rows` to match `theirs` by name.

    Blocks pair channels by position, but a file lists them in the order of their first events.
    """
    own = rows.channel_names
    if rows.channel_order and rows.channels is not None and set(own) == set(theirs):
        # The user chose this pairing, so each channel takes its partner's name, and no note says that they are crossed.
        partners = dict(zip(own, theirs, strict=True))
        return replace(rows, channels=np.array([partners[name] for name in rows.channels]), channel_order=theirs)
    if rows.channel_order or not own or (len(own) == 1 and own[0] not in theirs):
        return rows
    if not (set(own) <= set(theirs) or set(theirs) <= set(own)):
        example = quoted(f"{name}=FILE:{own[0]}")
        raise InputError(
            f"{rows.name} has events of the channels {listing(own)}, but {name!r} meets {listing(theirs)}. "
            f"Choose one for all, or one for each in order, as in --in {example} (only= in Python)."
        )
    if unused := [channel for channel in own if channel not in theirs]:
        rows = rows.noting(f"The events of {listing(unused)} are left out, as {name!r} meets no channel of that name.")
    if empty := [channel for channel in theirs if channel not in own]:
        rows = rows.noting(f"{rows.name} has no events of {listing(empty, 'or')}.")
    return rows.in_channels(theirs)


def _on_clock(rows: TimedRows, kind: Kind, clock: WireType, is_alone: bool) -> _Placed:
    value: Events = rows.value(kind, clock)
    if is_alone and kind == "table" and "offset" in value.columns:  # no signal says how long the run lasts
        value = value.lasting(np.nanmax(value.columns["offset"], initial=0) + 1 / float(clock.rate))
    return _Placed(value._marks, value.type, rows)
