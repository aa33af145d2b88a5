"""Framing the analog and the digital parts of a diagram. Whatever feeds an ADC is analog, and the rest is digital."""

from __future__ import annotations

import networkx as nx

from sigloom.diagrams.schematic.boxes import CONVERTERS
from sigloom.diagrams.schematic.contents import diagram_of
from sigloom.diagrams.schematic.look import Look
from sigloom.diagrams.schematic.model import Box, Diagram, Frame
from sigloom.runtime.language import limits
from sigloom.runtime.language.circuit import Circuit, lineage


def box_domains(diagram: Diagram, circuit: Circuit) -> None:
    """Draws one frame around the diagram's analog blocks, and another around its digital blocks.

    An ADC stands between the two frames, and so does a sub-graph that holds one.
    """
    domains = _domains(circuit)
    for key in diagram.boxes.keys() & domains.keys():
        for frame in diagram.around(key):
            domains.setdefault(frame, set()).update(domains[key])
    items: dict[str, Box | Frame] = {**diagram.boxes, **diagram.frames}
    for key, item in items.items():
        found = domains.get(key, set())
        if len(found) == 1 and len(domains[item.parent]) > 1:
            [domain] = found
            frame = f"{item.parent}:{domain}:"
            diagram.frames.setdefault(frame, Frame(domain, item.parent, is_domain=True))
            item.parent = frame
        elif len(found) > 1 and isinstance(item, Box) and not item.is_symbol:
            item.facts += ("analog to digital",)


def _domains(circuit: Circuit) -> dict[str, set[str]]:
    """Maps each part's path to the domains, "analog" or "digital", of its blocks. The whole graph's path is ""."""
    opened = diagram_of(circuit, Look(limits.DEPTH, show_hidden=True))
    flow: nx.DiGraph[str] = nx.DiGraph((arrow.tail, arrow.head) for arrow in opened.wires)
    parts = [circuit.parts[key] for key, box in opened.boxes.items() if not box.is_terminal]
    converters = {part.path for part in parts if part.use in CONVERTERS}
    analog = {path for converter in converters for path in nx.ancestors(flow, converter)}
    analog -= {path for converter in converters for path in nx.descendants(flow, converter)}
    domains: dict[str, set[str]] = {}
    for path in (part.path for part in parts):
        own = {"analog", "digital"} if path in converters else {"analog" if path in analog else "digital"}
        for outer in ("", *lineage(path)):
            domains.setdefault(outer, set()).update(own)
    return domains
