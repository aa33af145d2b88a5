"""Adding, moving and deleting blocks, and adding and deleting inputs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import PurePosixPath

from sigloom.runtime.data.errors import fault
from sigloom.runtime.language.circuit import Origin, child, lineage
from sigloom.runtime.language.document import Text
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.model import MAIN, WireSpec
from sigloom.runtime.language.patching import Keys, keys_at, removed, value_at
from sigloom.runtime.language.revising.places import entry_of, has, in_entry, listed, own_entry, part_of, written
from sigloom.runtime.language.revising.wires import CHAIN, OUTPUTS, Reader, lane_into, readers, with_wire
from sigloom.runtime.language.saving import written_chain
from sigloom.runtime.language.scope import wires_by_port
from sigloom.runtime.language.syntax import RESERVED, check_name
from sigloom.runtime.language.wiring import kind_of

#: The sections whose entries go when what they name is deleted, each with how many keys lead to such an entry.
#: None stands for the very name, as of one trace in a plot.
_DEPENDENTS = {"outputs": 2, "metrics": 2, "rewire": 2, "set": 2, "drop": None, "order": None}
_DEPENDENTS |= {"plots": None, "diagram": None, "gallery": None}


def free_name(draft: Draft, use: str) -> str:
    """A name for a new use of a block or a graph."""
    spec = draft.circuit.spec
    stem = re.sub(r"^[\W\d]+|[^\w-]", "", PurePosixPath(use).stem)[:60] or "block"
    taken = {*spec.blocks, *spec.inputs, *spec.outputs, *spec.faulty, *RESERVED, "inputs", "outputs"}
    return next(name for name in (f"{stem}{number if number > 1 else ''}" for number in count(1)) if name not in taken)


def with_block(draft: Draft, name: str, use: str) -> str:
    return written(draft.text, ("blocks", _new(draft, name, "a block")), {"use": use})


def with_input(draft: Draft, name: str, kind: str) -> str:
    return written(draft.text, ("inputs", _new(draft, name, "an input")), kind)


def _new(draft: Draft, name: str, what: str) -> str:
    spec = draft.circuit.spec
    if name in (*spec.blocks, *spec.inputs, *spec.faulty):
        raise fault(f"the name {name!r} is taken. Choose another.")
    return str(check_name(name, what))


def with_order(draft: Draft, path: str, stages: Sequence[str]) -> str:
    """Gives the chain of the graph at `path` these stages. Only the top graph's can gain or lose any."""
    text, scope = draft.text, draft.scope(path)
    if not (scope and (chain := scope.spec.chain)):
        raise fault("the graph has no chain, so its blocks have no order. Move a block onto a wire instead.")
    if list(stages) == list(chain.stages):
        return text
    ordered = listed(text, "order")
    others = [name for name in ordered if name.rpartition(".")[0] != path]
    placed = [name for name in value_at(text, ("add",)) or () if has(text, "add", name, "place")]
    is_plain = not path and has(text, "chain") and others == ordered and not placed
    # An order can't take a stage out, or put in a block that another file has wired. That takes a chain of its own.
    can_order = all(has(text, "blocks", name) or has(text, "add", name) for name in set(stages) - set(chain.stages))
    if set(chain.stages) <= set(stages) and can_order and not is_plain:
        return written(text, ("order",), [*others, *(child(path, stage) for stage in stages)])
    for name in placed:
        text = removed(text, ("add", name, "place"))
    text = written(text, ("order",), others or None) if others != ordered else text
    if has(text, "chain"):
        return written(text, ("chain", "through"), list(map(str, stages)))
    return written(text, ("chain",), written_chain(replace(chain, stages=tuple(map(Text, stages)))))


def with_block_before(draft: Draft, name: str, reader: Reader) -> str:
    """Takes a block from where it is, and puts it on the wire that ends at `reader`."""
    entry_of(draft, name)
    path, _, own = name.rpartition(".")
    if reader.block == name:
        return draft.text
    if path:
        return _with_inner_stage_before(draft, path, own, reader)
    part, stages = part_of(draft, name), _stages(draft)
    if not (part.inputs and part.outputs):
        raise fault(f"block {name!r} has no input, so it can't sit on a wire. Wire its output to a block instead.")
    main = Reader(name, part.inputs[0].name)
    wire, lane = dict(readers(draft)).get(reader), lane_into(draft, reader)
    # A block on one branch of the chain's end must not change the others, unless it is the branch to an output.
    is_trunk = reader.block == OUTPUTS or [each for _, each in readers(draft)].count(wire or ()) == 1
    if wire and (head := wire[0].partition("."))[0] == "chain" and len(wire) == 1 and is_trunk:
        lane = head[2] or next(iter(draft.circuit.spec.chain.lanes if draft.circuit.spec.chain else [MAIN]))
    if lane is not None:
        if name not in stages:
            draft = _lifted(draft, name)
            draft = draft.rewritten(with_wire(draft, main, None)) if main in dict(readers(draft)) else draft
        stages = [stage for stage in stages if stage != name]
        stages.insert(len(stages) if wire else stages.index(reader.block), name)
        return with_order(_on_lane(draft, name, lane), "", stages)
    if wire is None:
        raise fault(f"no wire ends at {reader.port!r}. Drop the block on a wire.")
    if wire in ((name,), (f"{name}.{part.outputs[0]}",)):
        return draft.text
    draft = _lifted(draft, name)
    draft = draft.rewritten(with_wire(draft, main, dict(readers(draft))[reader]))
    return with_wire(draft, reader, (Text(name),))


def _with_inner_stage_before(draft: Draft, path: str, name: str, reader: Reader) -> str:
    stages, (outer, _, before) = _stages(draft, path), reader.block.rpartition(".")
    if name not in stages or not (reader.block == OUTPUTS or (outer == path and before in stages)):
        raise fault("in a sub-graph, only the stages of its chain can change places. Open its file to rewire it.")
    stages.remove(name)
    stages.insert(len(stages) if reader.block == OUTPUTS else stages.index(before), name)
    return with_order(draft, path, stages)


def _stages(draft: Draft, path: str = "") -> list[str]:
    scope = draft.scope(path)
    return list(map(str, scope.spec.chain.stages)) if scope and scope.spec.chain else []


def _on_lane(draft: Draft, name: str, lane: str) -> Draft:
    """A block whose inputs aren't named after lanes must say which it is on, if there are several."""
    chain, entry = draft.circuit.spec.chain, own_entry(draft.text, name)
    if not (chain and entry) or len(chain.lanes) == 1:
        return draft
    knows_lanes = any(port.name in chain.lanes for port in draft.top.parts[name].inputs)
    return (
        draft
        if knows_lanes and not draft.top.parts[name].entry.lane
        else draft.rewritten(in_entry(draft.text, entry, "lane", lane))
    )


def _lifted(draft: Draft, name: str) -> Draft:
    """The graph with the block off its path: what read its main output now reads its main input."""
    part, stages = draft.top.parts.get(name), _stages(draft)
    fed = _feeder(draft, name) if part and part.inputs and part.outputs else None
    if part and fed and kind_of(draft.circuit, Origin(name, part.outputs[0])) in (part.inputs[0].kind, None):
        own = (name, f"{name}.{part.outputs[0]}")
        for reader, wire in list(readers(draft)):
            if reader.block != name and set(wire) & set(own):
                healed = tuple(dict.fromkeys(new for old in wire for new in (fed if old in own else (old,))))
                draft = draft.rewritten(with_wire(draft, reader, healed))
    if name in stages:
        draft = draft.rewritten(with_order(draft, "", [stage for stage in stages if stage != name]))
        entry = own_entry(draft.text, name)
        return draft.rewritten(in_entry(draft.text, entry, "lane", None)) if entry else draft
    return draft


def _feeder(draft: Draft, name: str) -> WireSpec | None:
    """The wire at a block's main input, as it could be written elsewhere."""
    part = draft.top.parts[name]
    main = part.inputs[0].name
    if main not in part.chained:
        return next(iter(wires_by_port(part).get(main, ())), None)
    origins = [origin for origin in part.wires[main][0].candidates if isinstance(origin, Origin)]
    return tuple(Text(_name_of(draft, origin)) for origin in origins) or None


def _name_of(draft: Draft, origin: Origin) -> str:
    part = draft.circuit.parts.get(origin.part)
    return origin.part if part and origin.port == part.outputs[0] else child(origin.part, origin.port)


def without_block(draft: Draft, name: str) -> tuple[str, list[str]]:
    """Deletes a block, and closes the gap. Also gives the keys of whatever had to go with it."""
    if "." in name or not (has(draft.text, "blocks", name) or has(draft.text, "add", name)):
        entry_of(draft, name)
        raise fault(f"{name!r} is written in another file, which this one builds on. Switch it off instead.")
    return _without(_lifted(draft, name), name, ("blocks", "add", "replace"), draft)


def without_input(draft: Draft, name: str) -> tuple[str, list[str]]:
    if not has(draft.text, "inputs", name):
        raise fault(f"the input {name!r} is that of the file that this one extends. Remove it there.")
    return _without(draft, name, ("inputs",), draft)


def without_output(draft: Draft, name: str) -> tuple[str, list[str]]:
    return _pruned(draft.rewritten(with_wire(draft, Reader(OUTPUTS, name), None)), draft)


def _without(draft: Draft, name: str, sections: Sequence[str], original: Draft) -> tuple[str, list[str]]:
    # The last first, so that the others keep their numbers.
    for reader, wire in reversed(list(readers(draft))):
        left = tuple(each for each in wire if next(lineage(each)) != name)
        if left != wire and reader.block != name and (left or reader.block not in (OUTPUTS, CHAIN)):
            draft = draft.rewritten(with_wire(draft, reader, left or None))
    text = draft.text
    for section in sections:
        text = removed(text, (section, name))
    return _pruned(draft.rewritten(text), original)


def _pruned(draft: Draft, original: Draft) -> tuple[str, list[str]]:
    """Takes out each output, metric, trace or edit that has a fault which the original had not."""
    known = {keys_at(original.text, each.where.line, each.where.column) for each in original.faults if each.where}
    gone: list[str] = []
    while keys := next((keys for keys in _faulty_dependents(draft) if keys not in known), None):
        keys = keys[: _DEPENDENTS[str(keys[0])]]
        gone.append(".".join(map(str, keys[:2])))
        draft = draft.rewritten(removed(draft.text, keys))
    return draft.text, [name for name in dict.fromkeys(gone) if name.startswith(("outputs", "metrics", "plots"))]


def _faulty_dependents(draft: Draft) -> list[Keys]:
    places = [each.where for each in draft.faults if each.where and draft.line_of(each)]
    found = (keys_at(draft.text, place.line, place.column) for place in places)
    # A fault at a section's own key, such as that of a graph with no outputs, is no dependent's.
    return [keys for keys in found if keys and keys[0] in _DEPENDENTS and (len(keys) > 1 or keys[0] == "drop")]
