"""Which wires make the main path, and which take feedback back."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx

from sigloom.diagrams.schematic.model import MINUS, Diagram, Wire


def trace_flow(diagram: Diagram) -> None:
    diagram.main_path = _main_path(diagram)
    for step in pairwise(diagram.main_path):
        wires = [wire for wire in diagram.wires if (wire.tail, wire.head) == step and _passes(wire)]
        min(wires, key=lambda wire: bool(wire.output)).is_main = True
    flow: nx.DiGraph[str] = nx.DiGraph((wire.tail, wire.head) for wire in diagram.wires)
    for loop in nx.strongly_connected_components(flow):
        _mark_returning(diagram, loop)


def _passes(wire: Wire) -> bool:
    return wire.carries and wire.sign != MINUS


def _main_path(diagram: Diagram) -> list[str]:
    """The longest way that a signal takes to the first output, and on from that block if it goes further.

    It leaves each block by the main output if it can.
    """
    boxes = diagram.boxes
    flow: nx.DiGraph[str] = nx.DiGraph((wire.tail, wire.head) for wire in diagram.wires if _passes(wire))
    fed = {wire.head for wire in diagram.wires}
    while not nx.is_directed_acyclic_graph(flow):
        cycle = [edge[:2] for edge in nx.find_cycle(flow)]
        flow.remove_edge(*next((edge for edge in cycle if boxes[edge[1]].is_delay), cycle[-1]))
    by_main_output = {(wire.tail, wire.head) for wire in diagram.wires if _passes(wire) and not wire.output}

    def merit(way: list[str]) -> tuple[bool, int, int]:
        return way[0] not in fed, -len(set(pairwise(way)) - by_main_output), len(way)

    longest: dict[str, list[str]] = {}
    for key in nx.topological_sort(flow):
        ways = [[*longest[tail], key] for tail in flow.predecessors(key)]
        longest[key] = max(ways, key=merit, default=[key])
    first, *others = [longest[key] for key, box in boxes.items() if box.shape == "output"] or [[]]
    goes_on = bool(first) and not boxes[first[-2]].is_terminal and not boxes[first[-2]].parent
    return max([first, *(way for way in others if goes_on and way[: len(first) - 1] == first[:-1])], key=len)


def _mark_returning(diagram: Diagram, loop: set[str]) -> None:
    """All the wires of a loop return, but those that carry a signal from outside it on to its way out."""
    inside = [wire for wire in diagram.wires if {wire.tail, wire.head} <= loop]
    entered = {wire.head for wire in diagram.wires if wire.tail not in loop and wire.carries}
    exits = [wire.tail for wire in diagram.wires if wire.tail in loop and wire.head not in loop]
    for wire in inside:
        wire.returns = not wire.is_main
    onward = [key for key in diagram.main_path if key in loop] or exits[:1]
    # Grows backwards from the way out, by each shortest stretch that leads there from an entry.
    for start in [key for key in diagram.boxes if key in entered & loop]:
        ways: nx.DiGraph[str] = nx.DiGraph(
            (wire.tail, wire.head)
            for wire in inside
            if wire.tail not in onward and not diagram.boxes[wire.tail].is_delay
        )
        reached = nx.single_source_shortest_path(ways, start) if start in ways else {}
        way = min((reached[key] for key in onward if key in reached), key=len, default=[])
        onward += way[:-1]
        for wire in inside:
            wire.returns &= (wire.tail, wire.head) not in pairwise(way)
    # A side wire that runs the same way as those is not feedback either.
    forward: nx.DiGraph[str] = nx.DiGraph((wire.tail, wire.head) for wire in inside if not wire.returns)
    backward: nx.DiGraph[str] = nx.DiGraph((wire.tail, wire.head) for wire in inside if wire.head not in forward)
    backward.add_edges_from((wire.tail, wire.head) for wire in inside if wire.tail not in forward)
    for tail in forward:
        for head in nx.descendants(forward, tail):
            between = backward.subgraph([tail, head, *(key for key in backward if key not in forward)])
            beside = (
                nx.descendants(between, tail) & nx.ancestors(between, head) if {tail, head} <= set(between) else set()
            )
            if not any(diagram.boxes[key].is_delay for key in beside):
                for wire in inside:
                    wire.returns &= not (wire.tail in {tail, *beside} and wire.head in {head, *beside})
