"""Turning each loop of planned nodes into one node, so that the scheduler only ever sees a graph with none."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from sigloom.runtime.contract.block import Worker
from sigloom.runtime.contract.elementwise import Elementwise
from sigloom.runtime.language.wiring import in_order
from sigloom.runtime.loops.code import Argument, FormulaShape, Operand, Shape, StepShape
from sigloom.runtime.loops.formulas import formula_member, formula_shape
from sigloom.runtime.loops.step import Step, step_member, step_shape
from sigloom.runtime.loops.stepping import Stepping
from sigloom.runtime.planning.program import Address, ContextOf, Job, Node, PlannedWire, alone


def jobs_for(nodes: Iterable[Node], read: Collection[Address], given: Collection[Address] = ()) -> list[Job]:
    """The jobs that make the wires in `read`, with each job after those that feed it. `given` wires need none."""
    by_key = {node.key: node for node in nodes}
    flow: nx.DiGraph[str] = nx.DiGraph()
    flow.add_nodes_from(by_key)
    flow.add_edges_from(
        (wire.origin, key) for key, node in by_key.items() for wire in node.wires() if wire.origin in by_key
    )
    clocks = {key: node.clock for key, node in by_key.items() if node.clock}
    flow.add_edges_from((clock.origin, key) for key, clock in clocks.items() if clock.origin in by_key)
    # Blocks that mix channels run first, with their ancestors. Other blocks' output then needn't wait for them.
    mixers = {key for key, node in by_key.items() if not node.block.per_channel}
    early = mixers.union(*(nx.ancestors(flow, key) for key in mixers))
    groups = sorted(in_order(flow), key=lambda group: group[0] not in early)
    looped = {key for group in groups for key in group if len(group) > 1 or key in flow[key]}
    needed, jobs = set(read), []
    for group in reversed(groups):
        core = [by_key[key] for key in group]
        gives = [(node.key, number) for node in core for number in range(len(node.plan.outputs))]
        kept = [address for address in gives if address in needed]
        if any(address not in given for address in kept):
            members = _with_frame_makers(core, by_key, looped)
            is_plain = len(members) == 1 and core[0].key not in looped
            jobs.append(alone(core[0], kept) if is_plain else _Fusion(core, members, flow, kept).job())
            needed.update(wire.address for wires in jobs[-1].input_wires.values() for wire in wires)
            needed.update(clocks[key].address for key in group if key in clocks)
    return jobs[::-1]


def _with_frame_makers(core: list[Node], nodes: Mapping[str, Node], looped: Collection[str]) -> dict[str, Node]:
    """Returns `core` plus the Step blocks outside any loop that supply its Step blocks with frames.

    Frames are costly to store, so a block that makes them is compiled together with each block that reads them.
    """
    members = {node.key: node for node in core}
    waiting = [node for node in core if isinstance(node.block, Step)]
    while waiting:
        for wire in waiting.pop().wires():
            maker = nodes.get(wire.origin)
            is_free = maker and maker.key not in members and maker.key not in looped
            if maker and is_free and wire.type.kind == "frames" and isinstance(maker.block, Step):
                members[maker.key] = maker
                waiting.append(maker)
    return members


class _Fusion:
    def __init__(self, core: list[Node], members: dict[str, Node], flow: nx.DiGraph[str], kept: list[Address]) -> None:
        self._core = core
        # A delay's output doesn't depend on its current input. Removing the edges into delays lets the loop be sorted.
        order: nx.DiGraph[str] = nx.DiGraph(flow.subgraph(members))
        order.remove_edges_from([edge for edge in order.edges if not members[edge[1]].block.feeds_through])
        place = {key: number for number, key in enumerate(members)}
        self._members = [members[key] for key in nx.lexicographical_topological_sort(order, key=place.__getitem__)]
        self._steps = {node.key: number for number, node in enumerate(self._members)}
        self._outside = [self._main_input(members)]
        self._scales: list[float] = []
        self._constants: dict[str, list[PlannedWire]] = {}
        self._kept = kept
        steps = tuple(map(self._step_shape, self._members))
        operands = [
            (Operand(self._steps[key], number), bool(members[key].plan.outputs[number].axis)) for key, number in kept
        ]
        self._shape = Shape(steps, len(self._outside), tuple(operands))

    def _main_input(self, members: Mapping[str, Node]) -> PlannedWire:
        """The wire that sets the length of the loop's outputs. One at a block's main input is preferred."""
        inside = {node.key for node in self._core}
        entering = [
            (place, wire)
            for node in self._core
            for place, wire in enumerate(node.wires())
            if wire.origin not in inside and wire.type.kind != "constant"
        ]
        wire = min(entering, key=lambda entry: (entry[0] > 0, entry[1].type.kind == "frames"))[1]
        while wire.origin in members:
            wire = next(members[wire.origin].wires())
        return wire

    def _step_shape(self, node: Node) -> StepShape | FormulaShape:
        arguments: dict[str, Argument] = {}
        closes, inside = [], {each.key for each in self._core}
        for number, port in enumerate(node.block.inputs):
            wires = node.input_wires.get(port.name, ())
            is_constant = any(wire.type.kind == "constant" for wire in wires)
            if is_constant:
                self._constants[f"{node.key} {port.name}"] = list(wires)
            operands = () if is_constant else tuple(map(self._operand, wires))
            arguments[port.name] = (operands if port.many else operands[0]) if operands else None
            comes_round = len(wires) == 1 and not port.many and {node.key, wires[0].origin} <= inside
            if comes_round and not node.block.feeds_through and wires[0].type.kind == "signal":
                closes.append(number)
        if isinstance(node.block, Elementwise):
            return formula_shape(node.block, node.inputs, arguments)
        assert isinstance(node.block, Step)
        return step_shape(node.block, tuple(arguments.values()), tuple(closes))

    def _operand(self, wire: PlannedWire) -> Operand:
        if wire.origin not in self._steps:
            if wire not in self._outside:
                self._outside.append(wire)
            return Operand(None, self._outside.index(wire))
        if wire.scale == 1:
            return Operand(self._steps[wire.origin], wire.output)
        self._scales.append(wire.scale)
        return Operand(self._steps[wire.origin], wire.output, scale=len(self._scales) - 1)

    def job(self) -> Job:
        wires = {f"x{number}": [wire] for number, wire in enumerate(self._outside)} | self._constants
        outputs = {(key, number): self._members[self._steps[key]].plan.outputs[number] for key, number in self._kept}
        return Job(self._core[0], wires, outputs, self._start, fused=self._members)

    def _start(self, context_of: ContextOf, constants: Mapping[str, Any]) -> Worker:
        members = []
        for node in self._members:
            own = {
                port: constants[f"{node.key} {port}"] for port in node.input_wires if f"{node.key} {port}" in constants
            }
            block, context = node.block, context_of(node, own)
            assert isinstance(block, Step | Elementwise)
            with node.part.blamed():
                member = step_member(block, context) if isinstance(block, Step) else formula_member(block, context)
            members.append(replace(member, blamed=node.part.blamed))
        return Stepping(self._shape, members, self._scales)
