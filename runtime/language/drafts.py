"""A graph that is being written: its text, as much of a circuit as that gives, and its faults."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from sigloom.runtime.data.errors import Fault, Faults, GraphError, Where
from sigloom.runtime.language.circuit import METRICS, TOP, Circuit, Wire, child
from sigloom.runtime.language.document import Items, Node, Table, Text, where
from sigloom.runtime.language.flatten import assembled, checked
from sigloom.runtime.language.loader import GraphFile, load_spec
from sigloom.runtime.language.model import Entry, GraphSpec
from sigloom.runtime.language.scope import Scope


class Culprit(NamedTuple):
    """What a fault lies in: a block, by its path, and maybe one of its parameters."""

    path: str
    parameter: str = ""


@dataclass(frozen=True, eq=False)
class Draft:
    #: The file that the text is meant for. It need not exist.
    file: GraphFile
    text: str
    #: The parts and wires that could be made out. It can be run only if there are no faults.
    circuit: Circuit
    top: Scope
    faults: tuple[Fault, ...]
    #: False if the text gives no graph at all, as when it is not YAML.
    is_readable: bool = True

    @classmethod
    def of(cls, file: GraphFile, text: str) -> Draft:
        file, faults = replace(file, text=text), Faults()
        spec, is_readable = GraphSpec(file.name, file.path), False
        with faults.caught():
            spec, is_readable = load_spec(file, faults), True
        circuit, top = assembled(spec, faults)
        try:
            return cls(file, text, checked(circuit, faults), top, ())
        except GraphError as error:
            return cls(file, text, circuit, top, error.faults, is_readable)

    def rewritten(self, text: str) -> Draft:
        return self if text == self.text else Draft.of(self.file, text)

    def scope(self, path: str) -> Scope | None:
        """The top graph, or the sub-graph at a path."""
        scope: Scope | None = self.top
        for name in path.split(".") if path != TOP else ():
            scope = scope.inner.get(name) if scope else None
        return scope

    def entry(self, path: str) -> Entry | None:
        outer, _, name = path.rpartition(".")
        return scope.spec.blocks.get(name) if (scope := self.scope(outer)) else None

    def wire(self, name: str) -> Wire | None:
        """The wire that a plot would find by this name, if there is one."""
        with Faults().caught():
            return self.top.resolve((Text(name),), or_output=True)
        return None

    def line_of(self, fault: Fault) -> int | None:
        """The fault's line, if it lies in this text."""
        return fault.where.line if fault.where and fault.where.file == self.file.shown_as else None

    def culprits(self, fault: Fault) -> list[Culprit]:
        """Every block that is written where the fault lies. Several may read one faulty parameter of the graph."""
        found = [culprit for place, culprit in self._places(self.top) if fault.where and place == fault.where]
        # A sub-graph that is used twice has the same places twice, but the message names the one at fault.
        return list(dict.fromkeys([each for each in found if repr(each.path) in fault.message] or found))

    def _places(self, scope: Scope) -> Iterator[tuple[Where | None, Culprit]]:
        spec = scope.spec
        entries = {child(scope.path, name): entry for name, entry in spec.blocks.items()}
        if scope.path == TOP:
            entries |= {child(METRICS, name): entry for name, entry in spec.metrics.items()}
        for path, entry in entries.items():
            wires = (name for specs in entry.wires.values() for spec in specs for name in spec)
            stages = (stage for stage in (spec.chain.stages if spec.chain else ()) if stage == entry.name)
            for text in (entry.name, entry.use, entry.when, entry.lane, *entry.wires, *wires, *stages):
                yield where(text), Culprit(path)
            filled = self.circuit.parts[path].params if path in self.circuit.parts else {}
            for name, value in (*entry.params.items(), *filled.items()):
                yield from ((place, Culprit(path, str(name))) for place in (where(name), *_places_in(value)))
        yield from ((where(name), Culprit(child(scope.path, name))) for name in spec.faulty)
        for inner in scope.inner.values():
            yield from self._places(inner)


def _places_in(node: Node) -> Iterator[Where | None]:
    yield node.where
    for item in node.values() if isinstance(node, Table) else node if isinstance(node, Items) else ():
        yield from _places_in(item)
