"""Planning a stream, and telling whether another plan has the same shape."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import networkx as nx

from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.data.quantities import Quantity
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Circuit, Origin
from sigloom.runtime.planning.loop_types import WiredParts
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Node, PlannedWire


class LivePlanner(Planner):
    """Keys each node by its path, so that it keeps its key when parameters change, and equal blocks can part ways.

    `delays` has the seconds by which some inputs trail the rest.
    """

    def __init__(self, circuit: Circuit, inputs: Mapping[str, WireType], delays: Mapping[str, float]) -> None:
        super().__init__(circuit, inputs)
        self._planned = {
            origin: replace(wire, latency=delays.get(wire.origin, 0.0)) for origin, wire in self._planned.items()
        }

    def _keys(self, group: WiredParts, outside: Mapping[Origin, PlannedWire]) -> dict[str, str]:
        return {part.path: f"block {part.path}" for part, _ in group}


def differences_in_shape(old: Planner, new: Planner) -> Iterator[str]:
    """What `new` would do to the blocks, the wires and their types, in words that follow "it would"."""
    yield from (f"add the block {path!r}" for path in new.nodes if path not in old.nodes)
    yield from (f"take out the block {path!r}" for path in old.nodes if path not in new.nodes)
    for path, before in old.nodes.items():
        after = new.nodes.get(path, before)
        if type(after.block) is not type(before.block):
            yield f"turn the block {path!r} from {before.part.use!r} into {after.part.use!r}"
        elif _wiring(after) != _wiring(before) or after.part.outputs != before.part.outputs:
            yield f"rewire the block {path!r}"
        for port, was, now in zip(before.part.outputs, before.plan.outputs, after.plan.outputs, strict=False):
            if was != now:
                change = "its channels, columns or axis" if str(was) == str(now) else f"it from ({was}) to ({now})"
                yield f"give the wire '{path}.{port}' another type, and change {change}"
    were, are = ({name: wire.address for name, wire in each.planned_outputs().items()} for each in (old, new))
    yield from (f"rewire the output {name!r}" for name in were | are if were.get(name) != are.get(name))


def _wiring(node: Node) -> object:
    return {port: [(wire.address, wire.scale) for wire in wires] for port, wires in node.input_wires.items()}


def changed_parameters(before: Node, after: Node) -> dict[str, object]:
    """The new value of each parameter that differs."""
    old = dict(before.block)
    return {name: value for name, value in after.block if repr(value) != repr(old.get(name))}


def changes_a_choice(old: Planner, new: Planner) -> bool:
    """Whether anything but a number changes, so that a block may run other code than before."""
    changes = (changed_parameters(old.nodes[path], node) for path, node in new.nodes.items())
    values = (value for changed in changes for value in changed.values())
    return any(isinstance(value, bool) or not isinstance(value, int | float | Quantity) for value in values)


def hoarders(planner: Planner, pushed: Collection[str]) -> list[str]:
    """The blocks that hold pushed samples to the end: those that need them all, or wait for something that does."""
    flow = nx.DiGraph([(wire.origin, node.key) for node in planner.nodes.values() for wire in node.wires()])
    live = {key for name in pushed if name in flow for key in (name, *nx.descendants(flow, name))}

    def hoards(node: Node) -> bool:
        waits = [math.isinf(wire.latency) for wire in node.wires() if wire.origin in live]
        return not all(waits) and (any(waits) or isinstance(node.block, Whole))

    return [path for path, node in planner.nodes.items() if hoards(node)]
