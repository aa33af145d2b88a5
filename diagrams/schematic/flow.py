"""Finds the arrows that make a diagram's main path, and those that carry feedback."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx

from sigloom.diagrams.schematic.model import MINUS, Arrow, Diagram


def trace_flow(diagram: Diagram) -> None:
    diagram.main_path = _main_path(diagram)
    for step in pairwise(diagram.main_path):
        arrows = [arrow for arrow in diagram.wires if (arrow.tail, arrow.head) == step and _passes(arrow)]
        min(arrows, key=lambda arrow: bool(arrow.output)).is_main = True
    flow: nx.DiGraph[str] = nx.DiGraph((arrow.tail, arrow.head) for arrow in diagram.wires)
    for loop in nx.strongly_connected_components(flow):
        _mark_returning(diagram, loop)


def _passes(arrow: Arrow) -> bool:
    return arrow.carries and arrow.sign != MINUS


def _main_path(diagram: Diagram) -> list[str]:
    """The longest path that a signal takes to the first output, extended if it goes on from there to another output.

    The path leaves each block by its main output if it can.
    """
    boxes = diagram.boxes
    flow: nx.DiGraph[str] = nx.DiGraph((arrow.tail, arrow.head) for arrow in diagram.wires if _passes(arrow))
    fed = {arrow.head for arrow in diagram.wires}
    while not nx.is_directed_acyclic_graph(flow):
        cycle = [edge[:2] for edge in nx.find_cycle(flow)]
        flow.remove_edge(*next((edge for edge in cycle if boxes[edge[1]].is_delay), cycle[-1]))
    by_main_output = {(arrow.tail, arrow.head) for arrow in diagram.wires if _passes(arrow) and not arrow.output}

    def merit(path: list[str]) -> tuple[bool, int, int]:
        """Prefers a path that starts at a source, then one with the fewest side outputs, then the longest."""
        return path[0] not in fed, -len(set(pairwise(path)) - by_main_output), len(path)

    longest: dict[str, list[str]] = {}
    for key in nx.topological_sort(flow):
        paths = [[*longest[tail], key] for tail in flow.predecessors(key)]
        longest[key] = max(paths, key=merit, default=[key])
    first, *others = [longest[key] for key, box in boxes.items() if box.shape == "output" and key in longest] or [[]]
    goes_on = bool(first) and not boxes[first[-2]].is_terminal and not boxes[first[-2]].parent
    constant_readers = {arrow.head for arrow in diagram.wires if arrow.kind == "constant"}
    further = [
        path for path in others if goes_on and path[: len(first) - 1] == first[:-1] and path[-1] not in constant_readers
    ]
    # Don't extend the path through a block where signals merge: that leads to a by-product, such as the sum of what was
    # removed.
    return max([first, *(path for path in further if flow.in_degree(path[len(first) - 1]) == 1)], key=len)


def _mark_returning(diagram: Diagram, loop: set[str]) -> None:
    """Marks every arrow of a loop as feedback, except those that carry a signal towards the loop's exit."""
    inside = [arrow for arrow in diagram.wires if {arrow.tail, arrow.head} <= loop]
    exits = [arrow.tail for arrow in diagram.wires if arrow.tail in loop and arrow.head not in loop]
    onward = [key for key in diagram.main_path if key in loop] or exits[:1]
    forward = {(arrow.tail, arrow.head) for arrow in inside if arrow.is_main}
    undelayed: nx.DiGraph[str] = nx.DiGraph()
    undelayed.add_nodes_from(loop)
    undelayed.add_edges_from((arrow.tail, arrow.head) for arrow in inside if not diagram.boxes[arrow.tail].is_delay)
    # From each entry into the loop, find the shortest path to a box on the forward path. It counts as forward too.
    for entry in [
        arrow.head for arrow in diagram.wires if arrow.head in loop and arrow.tail not in loop and arrow.carries
    ]:
        reached = nx.single_source_shortest_path(undelayed, entry)
        path = min((reached[key] for key in onward if key in reached), key=len, default=[])
        onward += path[:-1]
        forward.update(pairwise(path))
    # A side branch that leaves the forward path and rejoins it further on is not feedback.
    ahead: nx.DiGraph[str] = nx.DiGraph(sorted(forward))
    for tail in ahead:
        for head in nx.descendants(ahead, tail):
            aside = undelayed.subgraph({tail, head} | (loop - set(onward)))
            after, before = nx.descendants(aside, tail) | {tail}, nx.ancestors(aside, head) | {head}
            forward.update((a, b) for a, b in aside.edges if a in after - {head} and b in before - {tail})
    for arrow in inside:
        arrow.returns = (arrow.tail, arrow.head) not in forward
