"""Reading a graph's `diagram` and `gallery`, which say how it is pictured and never change what runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sigloom.runtime.data.errors import Faults, fault, listing, suggestion
from sigloom.runtime.language.document import Node, Text, as_table, as_text, as_texts, check_keys, where
from sigloom.runtime.language.model import DIRECTIONS, DiagramSpec, GalleryEntry, GraphSpec
from sigloom.runtime.language.syntax import map_under, optional_text

#: The keys of `diagram` that hold a list of blocks.
BLOCK_LISTS = ("open", "hide", "added")
DIAGRAM_KEYS = ("wires", "enclosures", *BLOCK_LISTS, "direction", "params")
GALLERY_KEYS = ("plot", "caption")


def read_diagram(node: Node, spec: GraphSpec, faults: Faults) -> DiagramSpec:
    """The diagram that `spec` inherited, with each key that `node` has replaced."""
    table = map_under("diagram", node)
    check_keys(table, DIAGRAM_KEYS, "'diagram'", faults)
    written: dict[str, Any] = {key: as_texts(table[key], repr(key)) for key in (*BLOCK_LISTS, "params") if key in table}
    if "wires" in table:
        names = map_under("wires", table["wires"])
        written["wires"] = {Text(wire, where(wire)): as_text(name, "a wire's name") for wire, name in names.items()}
    if "enclosures" in table:
        groups = map_under("enclosures", table["enclosures"])
        written["enclosures"] = {heading: as_texts(members, "an enclosure") for heading, members in groups.items()}
    if direction := optional_text(table, "direction"):
        if direction not in DIRECTIONS:
            raise fault(f"'direction' is {listing(DIRECTIONS, 'or')}, not {str(direction)!r}.", direction.where)
        written["direction"] = direction
    own = DiagramSpec(**written)
    _check_names(own, spec, faults)
    _check_nesting(own.enclosures)
    return replace(spec.diagram, **written)


def _check_names(diagram: DiagramSpec, spec: GraphSpec, faults: Faults) -> None:
    """Checks each name as far as its first dot. What lies inside a block can change with a parameter or an edit."""

    def check(names: Iterable[Text], what: str, known: list[str]) -> None:
        for name in names:
            if name not in known and (head := name.partition(".")[0]) not in (*known, *spec.faulty):
                faults.add(f"there is no {what} {head!r} to draw. {suggestion(head, known)}", name.where)

    blocks = list(spec.blocks)
    ports = [*spec.inputs, *spec.outputs, "inputs", "outputs"]
    check(diagram.wires, "wire", [*blocks, *ports, "chain"])
    check((*diagram.open, *diagram.added), "block", blocks)
    check(diagram.hide, "block, input or output", [*blocks, *ports])
    members = [name for names in diagram.enclosures.values() for name in names]
    check(members, "block or enclosure", [*blocks, *diagram.enclosures])
    for name in members:
        if "." in name and name not in diagram.enclosures:
            fix = "Enclose the whole sub-graph, or give its own file an enclosure."
            faults.add(f"an enclosure can't hold {str(name)!r}, which is inside a sub-graph. {fix}", name.where)


def _check_nesting(enclosures: Mapping[str, tuple[Text, ...]]) -> None:
    holders: dict[str, str] = {}
    for heading, members in enclosures.items():
        for name in members:
            if holders.setdefault(name, heading) != heading:
                both = listing([holders[name], heading])
                raise fault(f"{str(name)!r} is in two enclosures, {both}. Put one enclosure in the other.", name.where)
    for heading in enclosures:
        outer = heading
        for _ in enclosures:
            outer = holders.get(outer, "")
            if outer == heading:
                fix = "If a block has its name, rename the enclosure."
                raise fault(f"the enclosure {str(heading)!r} holds itself. {fix}", where(heading))


def read_gallery(node: Node, spec: GraphSpec, faults: Faults) -> GalleryEntry:
    table = as_table(node, "'gallery'", "{plot: signals, caption: What to see}")
    check_keys(table, GALLERY_KEYS, "'gallery'", faults)
    plot = optional_text(table, "plot")
    if plot and plot not in (*spec.plots, *spec.faulty):
        raise fault(f"there is no plot {str(plot)!r}. {suggestion(plot, spec.plots, 'Add it to plots.')}", plot.where)
    return GalleryEntry(plot or "", (optional_text(table, "caption") or "").strip())
