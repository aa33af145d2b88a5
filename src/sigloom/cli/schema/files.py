"""The schema of a whole file, in draft 7, which editors know best."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from sigloom.cli.schema.uses import INNER_NAME, Usable, usables
from sigloom.cli.schema.values import FLAG, REFERENCE, SCALAR, Schema
from sigloom.experiments.compare.experiment import DIRECTIONS, KEYS
from sigloom.experiments.compare.ranges import FORMS, RANGE
from sigloom.runtime.data.wires import KINDS
from sigloom.runtime.language.diagram_syntax import BLOCK_LISTS, GALLERY_KEYS
from sigloom.runtime.language.loader import FORMAT, SECTIONS
from sigloom.runtime.language.model import DIRECTIONS as FLOWS
from sigloom.runtime.language.model import PANELS
from sigloom.runtime.language.plot_syntax import EVENT_KEYS, PANEL_KEYS
from sigloom.runtime.language.syntax import EDIT_KEYS

_FILE: Schema = {"type": "string", "pattern": r"\.[yY][aA]?[mM][lL]$|^\.{0,2}/"}


def file_schema() -> Schema:
    known = list(usables())
    graphs = [usable for usable in known if usable.is_graph]
    keys = _keys()
    graph = _record(keys, ("format", "extends", "title", "source", "about", *SECTIONS, *EDIT_KEYS))
    # Check `set` against the extended graph's parameters, unless the file declares `params` of its own.
    graph |= {"if": {"required": ["params"]}, "else": _settings("extends", graphs)}
    experiment = _record(keys, (*KEYS, *EDIT_KEYS)) | _settings("graph", graphs)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A sigloom graph or experiment",
        "type": "object",
        "if": {"required": ["graph"]},
        "then": experiment,
        "else": graph,
        "definitions": {
            **_wires(),
            "graph": {"anyOf": [_names(graphs), _FILE]},
            "use": {"anyOf": [_names(known), _FILE, REFERENCE]},
            "entry": _entry(known),
            **{usable.key: usable.schema() for usable in known},
        },
    }


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _about(schema: Schema, description: str) -> Schema:
    """Add a description. Draft 7 ignores the siblings of a `$ref`, so a reference is wrapped in `allOf`."""
    return {**({"allOf": [schema]} if "$ref" in schema else schema), "description": description}


def _map(values: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": values}


def _list(items: Schema) -> Schema:
    """A list of `items`, or a single item without the list."""
    return {"if": {"type": "array"}, "then": {"items": items}, "else": items}


def _long_or_short(long: Schema, short: Schema) -> Schema:
    return {"if": {"type": "object"}, "then": long, "else": short}


def _record(shapes: Schema, keys: Iterable[str] = (), required: Sequence[str] = ()) -> Schema:
    """A map that allows only `keys`, or else those of `shapes`. A key that has no shape takes any value."""
    properties = {key: shapes.get(key, {}) for key in keys or shapes}
    record: Schema = {"type": ["object", "null"], "properties": properties, "additionalProperties": False}
    return record | ({"required": list(required)} if required else {})


def _names(known: Sequence[Usable]) -> Schema:
    about = {name: usable.about for usable in known for name in usable.names}
    return {"enum": list(about), "enumDescriptions": list(about.values())}


def _where(key: str, usable: Usable, then: Schema) -> Schema:
    return {"if": {"required": [key], "properties": {key: {"enum": list(usable.names)}}}, "then": then}


def _wires() -> Schema:
    first_of = _record({"first_of": _about(_list(SCALAR), "The first of these wires that is present.")})
    is_by_name = {"type": "object", "not": {"required": ["first_of"]}}
    return {
        "wire": _long_or_short(first_of, SCALAR),
        "wires": {"if": is_by_name, "then": _map(_list(_ref("wire"))), "else": _list(_ref("wire"))},
    }


def _entry(known: Sequence[Usable]) -> Schema:
    properties = {
        "use": _about(_ref("use"), "A block, a shipped graph, or a YAML file relative to this one."),
        "in": _about(_ref("wires"), "One wire, a list that fills the inputs in order, or a map by port."),
        "when": _about(SCALAR, "$flag or 'not $flag'. A block that is off passes its main input on."),
        "ref": _about(SCALAR, "A reference numeral, for diagrams."),
        "label": _about(SCALAR, "A name to show in diagrams."),
        "lane": _about(SCALAR, "The lane of the chain that this stage sits on."),
    }
    each_use = [_where("use", usable, _ref(usable.key)) for usable in known]
    return _long_or_short({"required": ["use"], "properties": properties, "allOf": each_use}, _ref("use"))


def _settings(key: str, graphs: Sequence[Usable]) -> Schema:
    """Where `key` names a shipped graph, `set` and `sweep` take that graph's parameters."""

    def edits(graph: Usable) -> Schema:
        setting = {"properties": {"set": _ref(graph.key)}}
        names: Schema = {**_record({}, graph.parameters), "patternProperties": {INNER_NAME: {}}}
        return {"properties": {**setting["properties"], "variants": _map(setting), "sweep": names}}

    return {"allOf": [_where(key, graph, edits(graph)) for graph in graphs]}


def _keys() -> Schema:
    """The shape and help of each key at the top of a file."""
    names: Schema = _list({"type": [*SCALAR["type"], "null"]})
    kinds = {"enum": [*KINDS, *(f"optional {kind}" for kind in KINDS)]}
    parameter = _record({"default": {}, "options": names, "about": SCALAR}, required=["default"])
    port = {"type": kinds, "optional": FLAG, "unit": SCALAR, "channels": {"enum": ["all"]}, "about": SCALAR}
    chain = _record({"from": _ref("wires"), "through": names}, required=["from", "through"])
    panel = _record({**dict.fromkeys((*PANELS, *EVENT_KEYS), _ref("wires")), "log": FLAG}, PANEL_KEYS)
    ends = {"type": "array", "items": SCALAR, "minItems": 2, "maxItems": 2}
    plot = _record({"title": SCALAR, "span": ends, "band": ends, "panels": _map(panel)}, required=["panels"])
    drawn = {"wires": _map(SCALAR), "enclosures": _map(names), "direction": {"enum": list(FLOWS)}, "params": names}
    diagram = _record(drawn | dict.fromkeys(BLOCK_LISTS, names))
    swept = {"type": ["array", "string"], "minItems": 1, "pattern": f"^{RANGE}$"}
    entries = _map(_ref("entry"))
    edits = {
        "add": _about(entries, "New blocks. 'place: after NAME' or 'before NAME' puts one in the chain."),
        "replace": _about(entries, "Blocks to swap. Each keeps the old one's wires, unless it has an 'in'."),
        "drop": _about(names, "Blocks to take out. Each passes its main input on."),
        "order": _about(names, "Every stage of the chain, in a new order."),
        "rewire": _about(_map(_list(_ref("wire"))), "New wires for 'block.input', an output or 'chain'."),
        "set": _about(_map({}), "New values for the graph's parameters, and for 'block.parameter'."),
    }
    described: dict[str, tuple[Any, str]] = {
        "format": ({"enum": [FORMAT, str(FORMAT)]}, "The version of the language."),
        "title": (SCALAR, "Heads diagrams and reports."),
        "source": (SCALAR, "Where the method was published."),
        "about": (SCALAR, "What it does, in a few sentences."),
        "extends": (_ref("graph"), "The graph that this one is made from."),
        "graph": (_ref("graph"), "The graph whose variants this experiment compares."),
        "params": (_map(_long_or_short(parameter, {})), "Values that blocks share as $name, and that users set."),
        "inputs": (_map(_long_or_short(_record(port, required=["type"]), kinds)), "The first is the main one."),
        "blocks": (entries, "The work, by name."),
        "chain": (chain, "The main path, which 'order' and 'drop' change."),
        "outputs": (_map(_ref("wire")), "A wire for each. The first is the main one."),
        "example": (_ref("entry"), "A simulator to run on when there is no input."),
        "metrics": (entries, "What 'sigloom compare' measures."),
        "plots": (_map(plot), "What 'sigloom run' and 'sigloom compare' draw."),
        "diagram": (diagram, "How 'sigloom draw' shows the graph. It changes nothing that runs."),
        "gallery": (_record(dict.fromkeys(GALLERY_KEYS, SCALAR)), "The plot and the caption for 'sigloom gallery'."),
        "variants": (_map(_record(edits, EDIT_KEYS)), "The edits that make each variant."),
        "sweep": (_map(swept), f"The values to try for each parameter: a list, or a range such as {FORMS}."),
        "seeds": ({"type": ["integer", "string"], "minimum": 1, "pattern": r"^\d+$"}, "How many simulations to run."),
        "baseline": (
            _long_or_short({}, SCALAR),
            "The variant or sweep point, such as gate.threshold=3, that the others are measured against.",
        ),
        "better": (_map({"enum": list(DIRECTIONS)}), "Which way is better for each metric, over what its block says."),
    }
    return edits | {key: _about(*shape) for key, shape in described.items()}
