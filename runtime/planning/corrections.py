"""Putting corrections into a circuit at the source of an output's rows, so that every later block sees them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from sigloom.runtime.contract.correcting import Correcting
from sigloom.runtime.contract.corrections import Correction
from sigloom.runtime.contract.measuring import Measuring, SpanFinder
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Circuit, Origin, Part, Wire
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Node

#: What run.json gives as the `use` of the blocks that are put in.
USE = "corrections"


def corrected(planner: Planner, corrections: Mapping[str, Sequence[Correction]]) -> Circuit:
    """A copy of the planner's circuit, with the corrections for each output, which must be events or a table."""
    circuit, blocks = planner.circuit, dict[Origin, Correcting]()
    earlier: dict[Origin, Origin] = {}
    for output, own in corrections.items():
        path = _path_of_rows(planner, output)
        source, found = next(iter(path.items()))
        for each in own:
            _check(each, output, found, planner.nodes.get(source.part))
        for origin in path:
            wanted = [each for each in own if origin == source or each.action == "add"]
            blocks[origin] = Correcting(
                corrections=(*(blocks[origin].corrections if origin in blocks else ()), *wanted),
                is_first=origin == source,
                finder=_finder(circuit, origin),
                flags=_likely_flags(circuit, source, found),
            )
        for (before, given), (origin, rows) in pairwise(path.items()):
            if (given.rate, given.channels, given.start) == (rows.rate, rows.channels, rows.start):
                earlier[origin] = before
    return _with_blocks(circuit, blocks, earlier)


def _check(correction: Correction, output: str, found: WireType, source: Node | None) -> None:
    if correction.channel not in (None, *found.channels):
        raise InputError(
            f"{correction.place} names the channel {correction.channel!r}, but {output!r} is found in "
            f"{listing(found.channels)}. Name one of those, or none."
        )
    is_from_events = source and source.inputs.first and source.inputs.main.kind == "events"
    if correction.action == "add" and is_from_events and found.kind == "table" and "offset" not in found.time_columns:
        raise InputError(
            f"{correction.place} adds to {output!r}, whose rows are worked out from events. Add the event, such as a "
            "beat, to the output that holds those."
        )


def _finder(circuit: Circuit, origin: Origin) -> SpanFinder | None:
    part = circuit.parts.get(origin.part)
    return part.block if part and isinstance(part.block, SpanFinder) and origin.port == part.outputs[0] else None


def _path_of_rows(planner: Planner, output: str) -> dict[Origin, WireType]:
    """The wires that carry an output's rows, from the block that finds them on.

    Events count as found by the block that gives them. One that takes events, such as a detector's guesses, is free
    to judge them anew, and the blocks that need them read its result.
    """
    wire, path = planner.circuit.outputs[output], dict[Origin, WireType]()
    while isinstance(origin := planner.wiring.source(wire), Origin) and origin not in path:
        path[origin] = rows = planner.plan_wires({output: wire}, "output")[output].type
        node = planner.nodes.get(origin.part)
        if not (node and node.block.transforms and node.inputs.first and origin.port == node.part.outputs[0]):
            break
        given = node.inputs.main
        if not (given.kind == rows.kind == "table" and given.time_columns):
            break
        if not set(given.time_columns) <= set(rows.time_columns):
            break
        wire = next(iter(planner.wiring.sources(node.part)))[1]
    return dict(reversed(path.items()))


def _likely_flags(circuit: Circuit, source: Origin, rows: WireType) -> tuple[str, ...]:
    """A table's columns that can have no unit, whatever the signal's is."""
    block = circuit.parts[source.part].block if source.part in circuit.parts else None
    declared = next((port.columns for port in (block.outputs if block else ()) if port.name == source.port), {})
    units = {column.name: column.unit for column in rows.columns} | dict(declared)
    return tuple(name for name, unit in units.items() if not unit and rows.kind == "table")


def _with_blocks(circuit: Circuit, blocks: Mapping[Origin, Correcting], earlier: Mapping[Origin, Origin]) -> Circuit:
    """The circuit, with each block placed between an origin and all that read it.

    `earlier` has the wire that carried an origin's rows before, if that is on the same clock.
    """
    moved = {origin: Origin(_path_after(circuit, origin), "rows") for origin in blocks}
    for origin in (origin for origin, block in blocks.items() if block.finder):
        for port in circuit.parts[origin.part].outputs[1:2]:
            moved[Origin(origin.part, port)] = Origin(moved[origin].part, "places")

    def rewired(wire: Wire) -> Wire:
        candidates = (moved.get(each, each) if isinstance(each, Origin) else each for each in wire.candidates)
        return replace(wire, candidates=tuple(candidates))

    def by_name(wires: Mapping[str, Wire]) -> dict[str, Wire]:
        return {name: rewired(wire) for name, wire in wires.items()}

    parts = {
        path: replace(part, wires={port: list(map(rewired, wires)) for port, wires in part.wires.items()})
        for path, part in circuit.parts.items()
    }
    for origin, block in blocks.items():
        # Errors point to the entry of the block that it follows, since the file has none for this one.
        path, entry = moved[origin].part, circuit.parts.get(origin.part, next(iter(parts.values()))).entry
        wires = {"rows": [Wire((origin,))]}
        if origin in earlier:
            wires["measured"] = [Wire((moved[earlier[origin]],))]
        elif block.finder and any(each.action == "add" for each in block.corrections):
            twin, measuring = f"{origin.part} (added)", Measuring(finder=block.finder, corrections=block.corrections)
            read = {port.name: parts[origin.part].wires.get(port.name, []) for port in measuring.inputs}
            parts[twin] = Part(twin, entry, USE, measuring.inputs, ("rows",), {}, measuring, wires=read)
            wires["measured"] = [Wire((Origin(twin, "rows"),))]
        parts[path] = Part(path, entry, USE, block.inputs, ("rows", "places"), {}, block, wires=wires)
    return replace(
        circuit,
        parts=parts,
        aliases={origin: rewired(wire) for origin, wire in circuit.aliases.items()},
        outputs=by_name(circuit.outputs),
        metrics=by_name(circuit.metrics),
        probes=by_name(circuit.probes),
        plots={name: list(map(by_name, panels)) for name, panels in circuit.plots.items()},
    )


def _path_after(circuit: Circuit, origin: Origin) -> str:
    part = circuit.parts.get(origin.part)
    is_main = part and origin.port == part.outputs[0]
    return f"{origin.part if is_main else f'{origin.part} {origin.port}'.strip()} (corrected)"
