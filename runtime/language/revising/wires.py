"""Changing what feeds an input, an output or the chain."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sigloom.runtime.data.errors import fault, suggestion
from sigloom.runtime.language.circuit import Origin, Part
from sigloom.runtime.language.document import Text
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.model import MAIN, WireSpec
from sigloom.runtime.language.patching import value_at
from sigloom.runtime.language.revising.places import has, in_entry, own_entry, part_of, written
from sigloom.runtime.language.saving import written_wire, written_wires
from sigloom.runtime.language.scope import wires_by_port
from sigloom.runtime.language.syntax import check_name

#: These stand in a `Reader` for the graph's outputs, and for the start of its chain. No block's name has brackets.
OUTPUTS, CHAIN = "(outputs)", "(chain)"


class Reader(NamedTuple):
    """Where a wire ends: a block and its input, `OUTPUTS` and an output's name, or `CHAIN` and a lane."""

    block: str
    port: str
    #: Which of the wires, on an input that takes many.
    number: int = 0


def readers(draft: Draft) -> Iterator[tuple[Reader, WireSpec]]:
    """Every wire of the top graph that is written out. Those from stage to stage are not."""
    spec = draft.circuit.spec
    for lane, wire in spec.chain.lanes.items() if spec.chain else ():
        yield Reader(CHAIN, lane), wire
    for name, part in draft.top.parts.items():
        for port, wires in wires_by_port(part).items():
            yield from ((Reader(name, port, number), wire) for number, wire in enumerate(wires))
    yield from ((Reader(OUTPUTS, name), wire) for name, wire in spec.outputs.items())


def with_wire(draft: Draft, reader: Reader, wire: WireSpec | None) -> str:
    """Feeds the reader from `wire`, or from nothing. A `number` past an input's last wire adds one."""
    if reader.block == OUTPUTS:
        return _with_output(draft, reader.port, wire)
    reader = _as_written(draft, reader)
    if reader.block == CHAIN:
        if wire is None:
            raise fault("the chain must start somewhere. Feed it from another wire instead.")
        return _with_start(draft.text, reader.port, wire)
    part = part_of(draft, reader.block)
    by_port, ports = wires_by_port(part), [port.name for port in part.inputs]
    if reader.port not in (*ports, *by_port):
        raise fault(f"block {part.path!r} has no input {reader.port!r}. {suggestion(reader.port, ports)}")
    if reader.port in part.chained and reader.port not in by_port and wire is None:
        raise fault(f"the chain feeds {part.path!r}. Move the block elsewhere, switch it off or delete it.")
    wires = list(by_port.get(reader.port, ()))
    wires[reader.number : reader.number + 1] = [wire] if wire else []
    return _with_wires(draft.text, part, reader.port, wires)


def wire_from(draft: Draft, name: str, reader: Reader) -> WireSpec:
    """How a wire that a plot would call `name` is best written for this reader."""
    wire = draft.wire(name)
    origin = wire.candidates[0] if wire else None
    if not isinstance(origin, Origin):
        return (Text(name),)
    # An output that names the chain's end follows every order.
    for lane, end in draft.top.chain_ends.items() if reader.block == OUTPUTS else ():
        if end.candidates == (origin,):
            return (Text(_chain_name(lane)),)
    if not origin.part:
        return (Text(origin.port),)
    is_main = origin.part in draft.top.parts and draft.top.parts[origin.part].outputs[0] == origin.port
    return (Text(origin.part if is_main and not origin.inward else name),)


def lane_into(draft: Draft, reader: Reader) -> str | None:
    """The lane by which the chain feeds the reader, or None if it doesn't."""
    part, chain = draft.top.parts.get(reader.block), draft.circuit.spec.chain
    if not (chain and part and reader.port in part.chained):
        return None
    return str(part.entry.lane or (reader.port if reader.port in chain.lanes else next(iter(chain.lanes))))


def _as_written(draft: Draft, reader: Reader) -> Reader:
    """What feeds the first stage of a lane is written as the lane's start."""
    lane, chain = lane_into(draft, reader), draft.circuit.spec.chain
    if chain is None or lane is None or reader.number:
        return reader
    [origin, *_] = draft.top.parts[reader.block].wires[reader.port][0].candidates
    return reader if isinstance(origin, Origin) and origin.part in chain.stages else Reader(CHAIN, lane)


def _with_output(draft: Draft, name: str, wire: WireSpec | None) -> str:
    text = draft.text
    is_rewired = has(text, "rewire", name) and name not in draft.circuit.spec.blocks
    if wire:
        if name not in draft.circuit.spec.outputs:
            check_name(name, "an output")
        return written(text, ("rewire" if is_rewired else "outputs", name), written_wire(wire))
    if not has(text, "outputs", name):
        raise fault(f"the output {name!r} is that of the file that this one extends. Remove it there.")
    return written(written(text, ("rewire", name), None) if is_rewired else text, ("outputs", name), None)


def _chain_name(lane: str) -> str:
    return f"chain.{lane}" if lane != MAIN else "chain"


def _with_start(text: str, lane: str, wire: WireSpec) -> str:
    target = _chain_name(lane)
    if has(text, "rewire", target) or not has(text, "chain"):
        return written(text, ("rewire", target), written_wire(wire))
    return written(text, ("chain", "from", *[lane] * (lane != MAIN)), written_wire(wire))


def _with_wires(text: str, part: Part, port: str, wires: Sequence[WireSpec]) -> str:
    name, target = part.path, f"{part.path}.{port}"
    entry = own_entry(text, name)
    # A replacement with no `in` has the wires of the block that it replaced.
    is_own = entry and not has(text, "rewire", name) and (entry[0] != "replace" or has(text, "replace", name, "in"))
    if has(text, "rewire", target) or not (entry and is_own):
        return written(text, ("rewire", target), written_wires(wires))
    rewired = [each for each in wires_by_port(part) if has(text, "rewire", f"{name}.{each}")]
    own = {each: old for each, old in (wires_by_port(part) | {port: wires}).items() if old and each not in rewired}
    old = value_at(text, (*entry, "in"))
    is_named = isinstance(old, dict) and old and "first_of" not in old
    nothing: dict[str, Any] | None = {} if entry[0] == "replace" else None
    return in_entry(text, entry, "in", _inputs(part, own, bool(is_named)) if own else nothing)


def _inputs(part: Part, wires: Mapping[str, Sequence[WireSpec]], is_named: bool) -> Any:
    """The value of an `in`: a list if that would fill the same ports, and otherwise a map."""
    ports = part.inputs[: len(wires)]
    are_first = {port.name for port in ports} == set(wires) and not any(port.many for port in ports[:-1])
    takes_each = all(port.many or len(wires.get(port.name, ())) == 1 for port in ports)
    if are_first and takes_each and not (is_named or (part.block and part.block.names_its_inputs())):
        return written_wires([wire for port in ports for wire in wires[port.name]])
    return {str(port): written_wires(own) for port, own in wires.items()}
