"""A statement for each block that a run's outputs depend on, with its inputs, settings, findings and sources."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum

import networkx as nx
import numpy as np

from sigloom.experiments.methods.naming import Named, Names, input_noun
from sigloom.experiments.methods.phrases import Phrase, block_citations, chosen_text, citations, phrase_of
from sigloom.experiments.methods.statements import MOST_LISTED, Statement, joined, statement
from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.correcting import Correcting
from sigloom.runtime.language.circuit import Origin, Wire, lineage
from sigloom.runtime.language.wiring import outside_origins
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Node

#: What each of a block's workers reported that it found, by the node's key and then the channel's number.
Findings = Mapping[str, Mapping[int, Collection[str]]]


class Steps:
    def __init__(self, planner: Planner) -> None:
        self._planner, circuit = planner, planner.circuit
        #: The name of each input that is present, by where it starts: outside the graph, or in its example.
        self._inputs = {
            source: str(name)
            for name, origin in outside_origins(circuit).items()
            if isinstance(source := planner.wiring.source(Wire((origin,))), Origin)
        }
        outputs = {name: planner.wiring.source(wire) for name, wire in circuit.outputs.items()}
        self._outputs = {self._source(at): str(name) for name, at in outputs.items() if isinstance(at, Origin)}
        self._wires: dict[Origin, Named] = {}
        self._paths = self._in_order()
        for path in self._paths:
            self._name_outputs(planner.nodes[path])

    @property
    def used_inputs(self) -> set[str]:
        return {name for origin, name in self._inputs.items() if origin in self._wires or origin in self._outputs}

    @property
    def nodes(self) -> list[Node]:
        return [self._planner.nodes[path] for path in self._paths]

    def _source(self, origin: Origin) -> Origin:
        """Looks back past the blocks that go unmentioned."""
        while origin not in self._inputs and (node := self._planner.nodes.get(origin.part)) and _is_silent(node):
            origin = next(iter(self._planner.wiring.sources(node.part)))[2]
        return origin

    def _feeding(self, node: Node) -> dict[str, list[Origin]]:
        feeding: dict[str, list[Origin]] = {}
        for port, _, origin in self._planner.wiring.sources(node.part):
            feeding.setdefault(port, []).append(self._source(origin))
        return feeding

    def _in_order(self) -> list[str]:
        """The blocks that the outputs need, each after what feeds it, and otherwise as the graph lists them."""
        nodes = self._planner.nodes
        flow: nx.DiGraph[str] = nx.DiGraph()
        waiting = [origin.part for origin in self._outputs if origin not in self._inputs and origin.part in nodes]
        flow.add_nodes_from(waiting)
        while waiting:
            node = nodes[waiting.pop()]
            for port, origins in self._feeding(node).items():
                for origin, wire in zip(origins, node.input_wires[port], strict=True):
                    if origin in self._inputs:
                        noun = input_noun(self._inputs[origin], wire.type.kind)
                        self._wires[origin] = Named(noun, wire.type.kind, origin, noun, is_input=True)
                        continue
                    waiting += [origin.part] * (origin.part not in flow)
                    flow.add_edge(origin.part, node.part.path)
        listed, planned = ({path: n for n, path in enumerate(paths)} for paths in (self._planner.circuit.parts, nodes))
        loops = nx.condensation(flow)
        members = {group: sorted(loops.nodes[group]["members"], key=planned.__getitem__) for group in loops}
        order = nx.lexicographical_topological_sort(loops, key=lambda group: listed[members[group][0]])
        return [path for group in order for path in members[group]]

    def _name_outputs(self, node: Node) -> None:
        gives, feeding = _phrase(node).gives, self._feeding(node)
        main = self._wires.get(next(iter(feeding.values()))[0]) if feeding else None
        for number, (port, wire) in enumerate(zip(node.part.outputs, node.plan.outputs, strict=True)):
            origin = Origin(node.part.path, port)
            if main and not number and port not in gives:
                self._wires[origin] = Named(main.noun, wire.kind, main.first, main.root)
            else:
                root = main.root if main else ""
                self._wires[origin] = Named(gives.get(port, ""), wire.kind, origin, root, side=port if number else "")

    def statements(self, findings: Findings) -> Iterator[Statement]:
        names, cited = Names(self._wires), set(citations(self._planner.circuit.spec.source))
        # A sub-graph's source is cited at its last step.
        last_in = {outer: path for path in self._paths for outer in lineage(path)}
        for node in self.nodes:
            path, parts = node.part.path, self._planner.circuit.parts
            graphs = [graph for outer in lineage(path) if last_in[outer] == path and (graph := parts[outer].graph)]
            sources = [*block_citations(node.block), *(each for graph in graphs for each in citations(graph.source))]
            yield self._statement(node, names, [each for each in dict.fromkeys(sources) if each not in cited])
            if found := _found(findings.get(node.key, {}), node):
                yield statement(f"{path} found", "this found {found}", found=found)
            cited.update(sources)
            names.after_step(path)

    def _statement(self, node: Node, names: Names, sources: Sequence[str]) -> Statement:
        phrase, feeding = _phrase(node), self._feeding(node)
        settings = _settings(node.block, phrase)
        beside = [origin for origins in feeding.values() for origin in origins]
        wires = {port: joined(names.of(origin, beside) for origin in origins) for port, origins in feeding.items()}
        values = {**settings, **wires, **phrase.values}
        text, stated = chosen_text(phrase.text, values)
        # Whatever the phrase leaves out is added, so that no wire and no change of a setting goes unsaid.
        roles = {
            port: "" if wires[port] in (f"the {port}", f"the {port} signal") else f" as “{port}”" for port in wires
        }
        if others := [f"{{{port}}}{role}" for port, role in roles.items() if port not in stated]:
            text += f", using {joined(others)}"
        main = Origin(node.part.path, node.part.outputs[0])
        if main in self._outputs and not self._wires[main].noun:
            text, values["_output"] = text + ", giving the output “{_output}”", self._outputs[main]
        wanted = [name for name in settings if name not in stated and name not in wires]
        wanted = [name for name in wanted if not (phrase.is_written and _is_default(node.block, name))]
        asides = [", ".join(f"{name.replace('_', ' ')} = {{{name}}}" for name in wanted)]
        if sources:
            asides, values["_sources"] = [*asides, "{_sources}"], "; ".join(sources)
        text += f" ({'; '.join(filter(None, asides))})" if any(asides) else ""
        return statement(node.part.path, text, **{name: values[name] for name in values if f"{{{name}}}" in text})


def _phrase(node: Node) -> Phrase:
    return phrase_of(node.part.use, node.block, next(iter(node.input_wires), None))


def _is_silent(node: Node) -> bool:
    """Corrections have a sentence of their own. A table's rows keep their times at any rate."""
    if isinstance(node.block, Correcting):
        return True
    given = node.inputs.first
    return bool(given and _phrase(node).only_at_new_rate) and (
        node.inputs.main.kind == "table" or node.inputs.rate == node.plan.outputs[0].rate
    )


def _settings(block: Block, phrase: Phrase) -> dict[str, str]:
    """Each parameter as text, but for those that are empty by default and were left so."""
    texts = {name: _shown(value) for name, value in block if name not in phrase.unsaid}
    for name, words in phrase.words.items():
        texts[name] = "".join(words.get(word, word) for word in re.split(r"(\W)", texts[name])).replace("_", " ")
    return {name: text or "none" for name, text in texts.items() if text or not _is_default(block, name)}


def _is_default(block: Block, name: str) -> bool:
    declared = type(block).model_fields.get(name)
    return declared is not None and repr(declared.default) == repr(getattr(block, name))


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Enum):
        return _shown(value.value)
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, Mapping):
        return _shown([f"{key}: {_shown(each)}" for key, each in value.items()])
    if isinstance(value, tuple | list | np.ndarray):
        items = [f"({_shown(each)})" if isinstance(each, tuple | list) else _shown(each) for each in value]
        return joined(items) if len(items) <= MOST_LISTED else f"a list of {len(items):,} values"
    return "" if value is None else str(value)


def _found(findings: Mapping[int, Collection[str]], node: Node) -> str:
    """Channels are named only if they differ. One channel may have several findings, from different stretches."""
    alike: dict[str, list[str]] = {}
    for channel, own in sorted(findings.items()):
        text = joined(sorted(map(str, own))) + " at different times" * (len(own) > 1)
        alike.setdefault(text, []).append(node.plan.outputs[0].channels[channel])
    if len(alike) <= 1:
        return next(iter(alike), "")
    places = {
        text: joined(names) if len(names) <= MOST_LISTED else f"{len(names):,} channels"
        for text, names in alike.items()
    }
    return joined(f"{text} in {place}" for text, place in places.items() if text)
