"""Working out the types in a loop, where each depends on the one before it all the way round."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sigloom.runtime.contract.block import Block
from sigloom.runtime.data.errors import BlockError, fault
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Origin, Part, Wire
from sigloom.runtime.planning.ports import Wires, inputs_of, plan_of
from sigloom.runtime.planning.program import PlannedWire

#: One block, or all those of a loop, each with the (port, wire, origin) of every wire at its inputs.
WiredParts = Sequence[tuple[Part, Sequence[tuple[str, Wire, Origin]]]]


def settled_types(loop: WiredParts, outside: Mapping[Origin, PlannedWire]) -> dict[Origin, WireType]:
    """The type of each output in the loop.

    Each type starts as a guess: a signal with no unit, on the clock of a wire that enters the loop. The blocks are then
    planned in turn until no type changes. Their errors are ignored here, since a guess may be the cause. The planner
    reports those that remain with the final types.
    """
    entering = [outside[origin].type for _, sources in loop for _, _, origin in sources if origin in outside]
    clock = next((wire_type for wire_type in entering if wire_type.kind != "constant"), None)
    first = loop[0][0]
    if clock is None:
        raise fault(f"nothing from outside feeds the loop through {first.path!r}. Wire an input to it.", first.where)
    guess = WireType("signal", clock.rate, channels=clock.channels[:1]).starting_with(clock)
    types = {Origin(part.path, port): guess for part, _ in loop for port in part.outputs}
    # A change moves on by at least one block in each pass, so this lets it go round the loop twice, with a margin.
    for _ in range(2 * len(loop) + 2):
        before = dict(types)
        for part, sources in loop:
            assert part.block
            wires: Wires = {}
            for port, wire, origin in sources:
                wires.setdefault(port, []).append((wire, outside.get(origin) or PlannedWire("", 0, types[origin])))
            types.update(
                zip((Origin(part.path, port) for port in part.outputs), _outputs(part.block, wires), strict=True)
            )
        if types == before:
            return types
    raise fault(f"the unit or rate changes each time round the loop through {first.path!r}. Check it.", first.where)


def _outputs(block: Block, wires: Wires) -> Sequence[WireType]:
    """The output types that `block` plans or, if it refuses these inputs, a guess from its main input."""
    inputs = inputs_of(block, wires)
    ports = {port.name: port for port in block.inputs}
    try:
        if all(planned.type.kind in ports[port].kinds for port, pairs in wires.items() for _, planned in pairs):
            return plan_of(block, inputs).outputs
    except BlockError:
        pass
    return [
        inputs.main.but(
            kind=port.kind, unit=port.unit or inputs.main.unit, axis=inputs.main.axis if port.kind == "frames" else None
        )
        for port in block.outputs
    ]
