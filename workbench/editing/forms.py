"""What the page needs to list blocks and to show a form for each, all from their own declarations."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from sigloom.api.shelves import shelves
from sigloom.diagrams.schematic.editing import wire_name
from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.contract.registry import PARTS, registered_blocks, shipped_graphs
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.data.quantities import Quantity
from sigloom.runtime.language.circuit import Origin, Part, Wire, child
from sigloom.runtime.language.declarations import Setting, port_facts, settings_of
from sigloom.runtime.language.document import Node, spelled
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.loader import is_experiment, load_spec, locate, open_document
from sigloom.runtime.language.model import Entry, GraphSpec
from sigloom.runtime.language.patching import lines_at
from sigloom.runtime.language.revising.places import own_entry
from sigloom.runtime.language.scope import Scope, wires_by_port
from sigloom.runtime.language.wiring import Wiring, likely_kind
from sigloom.runtime.language.writing import inline

Form = dict[str, Any]


def catalogue() -> Form:
    """The shelves of blocks, and the shipped graphs."""
    found = [
        {"title": shelf.title, "blocks": [_described(name, block) for name, block in shelf.blocks.items()]}
        for shelf in shelves()
    ]
    graphs = [_graph_described(name, spec) for name, spec in _shipped_specs().items()]
    for folder in (PARTS, "recipes/"):
        own = [{**each, "use": each["use"].removeprefix(PARTS)} for each in graphs if each["use"].startswith(folder)]
        found.append({"title": folder.rstrip("/"), "blocks": own})
    # A search puts first what the shipped graphs use most.
    uses = Counter(entry.use for spec in _shipped_specs().values() for entry in spec.blocks.values())
    return {"shelves": found, "graphs": graphs, "uses": uses}


@cache
def _shipped_specs() -> dict[str, GraphSpec]:
    files = (locate(name) for name in shipped_graphs())
    return {file.name: load_spec(file, Faults()) for file in files if not is_experiment(open_document(file, Faults()))}


def _described(name: str, block: type[Block]) -> Form:
    return {
        "use": name,
        "summary": block.summary(),
        "about": inspect.cleandoc(block.__doc__ or "")
        + "\n\nIt can close a feedback loop." * (not block.feeds_through),
        "inputs": list(map(_port_described, block.inputs)),
        "parameters": [each.name for each in settings_of(block)],
    }


def _graph_described(name: str, spec: GraphSpec) -> Form:
    return {
        "use": name,
        "summary": spec.title,
        "about": _about(spec),
        "inputs": [_port_described(each.port) for each in spec.inputs.values()],
        "parameters": list(spec.params),
    }


def _port_described(port: Port) -> str:
    return f"{port.name} ({', '.join(port_facts(port))})"


def _about(spec: GraphSpec) -> str:
    return "\n\n".join(filter(None, (spec.title, spec.source, spec.about)))


def level_form(draft: Draft, scope: Scope) -> Form:
    """The forms of a graph or a sub-graph, and of each of its blocks."""
    spec, wiring = scope.spec, Wiring(draft.circuit)

    def output(name: str, origin: Origin) -> Form:
        return {"name": name, "wire": wire_name(origin), "kind": likely_kind(wiring, origin)}

    blocks = {}
    for name, entry in spec.blocks.items():
        path, part = child(scope.path, name), scope.parts.get(name)
        keys = None if scope.path else own_entry(draft.text, name)
        blocks[path] = _block_form(path, entry, part) | {
            "outputs": [output(port, Origin(path, port)) for port in (part.outputs if part else ())],
            "lines": keys and lines_at(draft.text, keys),
        }
    return {
        "file": spec.name,
        "about": _about(spec),
        "settings": list(_graph_settings(scope.path, spec, own_entry=draft.entry(scope.path) if scope.path else None)),
        "stages": list(spec.chain.stages) if spec.chain else [],
        "blocks": blocks,
        "inputs": {
            name: output(name, Origin(scope.path, name, inward=True))
            | {"about": each.about, "is_optional": each.port.optional}
            for name, each in spec.inputs.items()
        },
        "outputs": {
            name: {
                "wire": child(scope.path or "outputs", name),
                **_connection(scope.outputs.get(name), " or ".join(wire)),
            }
            for name, wire in spec.outputs.items()
        },
    }


def _block_form(path: str, entry: Entry, part: Part | None) -> Form:
    kind = registered_blocks().get(part.use if part else entry.use)
    if part and part.graph:
        about, settings = _about(part.graph), list(_graph_settings(path, part.graph, entry))
    else:
        about = inspect.cleandoc(kind.__doc__ or "") if kind else ""
        settings = [_setting(path, each) for each in (settings_of(kind) if kind else ())]
    # A formula has parameters of any name, and a sub-graph's entry may set those of its blocks.
    declared = {each["name"] for each in settings}
    settings += [_field(path, name, default="") for name in entry.params if name not in declared]
    for each in settings:
        if (written := entry.params.get(each["name"])) is not None:
            each["value"] = _as_typed(written)
            each["meaning"] = _as_typed(part.params.get(each["name"], written) if part else written)
    return {
        "name": entry.name,
        "use": entry.use,
        "about": about,
        "settings": settings,
        "ports": list(_ports(part)) if part else [],
        "is_on": not entry.dropped,
        "when": entry.when if part and part.off and not entry.dropped else None,
        "graph": part.graph.name if part and part.graph else None,
    }


def _field(path: str, name: str, **facts: Any) -> Form:
    """`default` is None for a field that must be filled in. `meaning` is the value with each `$name` filled in."""
    return {"name": name, "target": child(path, name), "value": "", "meaning": "", "options": [], "takes": ""} | facts


def _setting(path: str, setting: Setting) -> Form:
    kind = setting.takes.kind
    options = ["true", "false"] if kind is bool else list(map(str, setting.takes.options))
    example = kind.example if isinstance(kind, type) and issubclass(kind, Quantity) else ""
    facts = {"takes": "" if options else str(setting.takes), "options": options, "example": example}
    return _field(path, setting.name, default=setting.default, about=setting.about, **facts)


def _graph_settings(path: str, spec: GraphSpec, own_entry: Entry | None) -> Iterator[Form]:
    """A sub-graph's parameters are set in its entry, and those of the top graph where they are declared."""
    for name, parameter in spec.params.items():
        meaning, written = _as_typed(parameter.value), own_entry.params.get(name) if own_entry else parameter.value
        facts = {"default": meaning} if written is None else {"default": "", "value": _as_typed(written)}
        options = list(map(str, parameter.options)) or ["true", "false"] * (meaning in ("true", "false"))
        yield _field(path, name, about=parameter.about, options=options, meaning=meaning, **facts)


def _as_typed(node: Node) -> str:
    return spelled(node) if isinstance(node, str) else inline(node)


def _ports(part: Part) -> Iterator[Form]:
    written, ports = wires_by_port(part), {port.name: port for port in part.inputs}
    for name in {**ports, **written}:
        port, wires = ports.get(name, Port(name, optional=True)), part.wires.get(name, [])
        texts = ["the chain"] * (name in part.chained) + [" or ".join(wire) for wire in written.get(name, ())]
        # A wire with a fault is not among the part's, and those that are can then not be told apart.
        found = wires if len(wires) == len(texts) else [None] * len(texts)
        yield {
            "name": name,
            "kinds": port.kinds,
            "is_optional": port.optional,
            "takes_many": port.many,
            "is_chained": name in part.chained,
            "wires": [_connection(wire, text) for wire, text in zip(found, texts, strict=True)],
        }


def _connection(wire: Wire | None, text: str) -> Form:
    origin = wire.candidates[0] if wire and len(wire.candidates) == 1 else None
    return {"text": text, "source": wire_name(origin) if isinstance(origin, Origin) else None}
