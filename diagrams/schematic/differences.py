"""Highlighting how the diagram of an experiment's variant differs from that of its first variant."""

from __future__ import annotations

from difflib import SequenceMatcher

from sigloom.diagrams.schematic.boxes import settings_of
from sigloom.diagrams.schematic.contents import is_drawn
from sigloom.diagrams.schematic.model import Diagram
from sigloom.runtime.language.circuit import Circuit, Part, lineage
from sigloom.runtime.language.wiring import Wiring


def mark_differences(diagram: Diagram, circuit: Circuit, first_diagram: Diagram, first: Circuit) -> None:
    """Marks the blocks that are new, changed or moved since the `first` variant, and the wires that are new.

    A changed setting is added to its box's text, even if the box would otherwise leave it out.
    """
    now, before = _parts(circuit), _parts(first)
    changed = {path for path, part in now.items() if path not in before or _signature(part) != _signature(before[path])}
    changed |= _moved(circuit, first)
    hidden = changed | (before.keys() - now.keys())
    for key, frame in diagram.frames.items():
        frame.marked = key in changed and (key not in before or now[key].use != before[key].use)
    for key, box in diagram.boxes.items():
        box.marked = key not in first_diagram.boxes or any(key in lineage(path) for path in hidden)
        if key in now and key in before and not box.is_terminal:
            shown = {*settings_of(before[key]).values(), *box.facts}
            box.facts += tuple(line for line in settings_of(now[key]).values() if line not in shown)
    known = {(arrow.net, arrow.head, arrow.input) for arrow in first_diagram.wires}
    for arrow in diagram.wires:
        arrow.marked = (arrow.net, arrow.head, arrow.input) not in known


def _parts(circuit: Circuit) -> dict[str, Part]:
    wiring = Wiring(circuit)
    return {path: part for path, part in circuit.parts.items() if is_drawn(part, wiring)}


def _signature(part: Part) -> tuple[object, ...]:
    """What a part does, in a form that can be compared between variants.

    A sub-graph's settings count through the blocks that they reach, and a setting at its default doesn't count.
    """
    inner_wires = [wire.candidates for _, wire in part.input_wires()] if part.parent else []
    return part.use, part.off, repr(vars(part.block)) if part.block else "", inner_wires


def _moved(circuit: Circuit, first: Circuit) -> set[str]:
    """Returns the stages of the chain that have moved since the `first` variant: the fewest that explain the order."""
    now, before = (list(map(str, each.spec.chain.stages)) if each.spec.chain else [] for each in (circuit, first))
    runs = SequenceMatcher(a=before, b=now).get_matching_blocks()
    kept = {stage for run in runs for stage in now[run.b : run.b + run.size]}
    return {stage for stage in now if stage not in kept and not circuit.parts[stage].off}
