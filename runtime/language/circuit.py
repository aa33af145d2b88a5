"""A graph with its names looked up and its sub-graphs opened. The planner and the diagrams both read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.data.errors import BlockError, Where, fault
from sigloom.runtime.language.document import Node, where
from sigloom.runtime.language.model import Entry, GraphSpec

#: Reserved paths, for the top-level graph, its known truths, its example and its metrics. No block can have them.
TOP, TRUTH, EXAMPLE, METRICS = "", "truth", "example", "metrics"


@dataclass(frozen=True)
class Origin:
    """Where a wire starts: an output of a part or, if `inward`, an input of a graph, seen from inside that graph."""

    part: str
    port: str
    inward: bool = False


@dataclass(frozen=True)
class Absent:
    """Stands for a wire that is not there. In messages, `reason` follows the word "because"."""

    reason: str
    #: True if a `drop` edit removed the wire's source. The user then gets a note on each block that runs without it.
    dropped: bool = False
    #: True if the cause is an optional input that the user didn't give.
    not_given: bool = False


@dataclass(frozen=True)
class Wire:
    """A wire with its names looked up. It starts at the first of its candidates that is present."""

    candidates: tuple[Origin | Absent, ...]
    text: str = ""
    where: Where | None = None


@dataclass
class Part:
    """One use of a block or of a graph."""

    #: The part's name after those of the sub-graphs around it, such as "subtract.peaks".
    path: str
    entry: Entry
    #: The entry's `use`, with any `$name` filled in.
    use: str
    inputs: tuple[Port, ...]
    outputs: tuple[str, ...]
    #: The parameters as written, with each `$name` filled in.
    params: Mapping[str, Node]
    block: Block | None = None
    graph: GraphSpec | None = None
    wires: dict[str, list[Wire]] = field(default_factory=dict)
    #: Why the part doesn't run: "dropped" or "switched off". Empty if it is on.
    off: str = ""
    #: The part's position in its graph's chain, if it is a stage.
    stage: int | None = None
    stage_where: Where | None = None
    #: The input ports by which the chain enters the part.
    chained: tuple[str, ...] = ()

    @property
    def parent(self) -> str:
        return self.path.rpartition(".")[0]

    @property
    def where(self) -> Where | None:
        return self.entry.name.where

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds this part's name to a `BlockError`, with the place in the file of the parameter at fault."""
        try:
            yield
        except BlockError as error:
            place = where(self.params.get(error.parameter or "")) or self.where
            raise fault(f"block {self.path!r}: {error}", place) from None

    @property
    def absence(self) -> Absent:
        """The `Absent` that replaces the part's outputs when the part is off."""
        return Absent(f"{self.path!r} is {self.off}", self.entry.dropped)

    def input_wires(self) -> Iterator[tuple[Port, Wire]]:
        return ((port, wire) for port in self.inputs for wire in self.wires.get(port.name, ()))


@dataclass(eq=False)
class Circuit:
    spec: GraphSpec
    parts: dict[str, Part] = field(default_factory=dict)
    #: Origins that only pass a wire on: a sub-graph's ports, and the outputs of a part that is off.
    aliases: dict[Origin, Wire] = field(default_factory=dict)
    outputs: dict[str, Wire] = field(default_factory=dict)
    metrics: dict[str, Wire] = field(default_factory=dict)
    #: For each plot, and each of its panels, the wires by their labels.
    plots: dict[str, list[dict[str, Wire]]] = field(default_factory=dict)
    #: The wires that each graph's diagram names, by the graph's path and then the wire as written. A wire that the
    #: graph no longer has is left out.
    named_wires: dict[str, dict[str, Wire]] = field(default_factory=dict)
    #: Further wires that someone wants to look at, by name. They are no outputs, so a run has no warnings on them.
    probes: dict[str, Wire] = field(default_factory=dict)
    #: Notes to the user on what looks unintended.
    notes: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Path]:
        """Every graph file that the circuit was made from."""
        specs = [self.spec, *(part.graph for part in self.parts.values() if part.graph)]
        return list(dict.fromkeys(path for spec in specs for path in spec.files))


def child(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else str(name)


def lineage(path: str) -> Iterator[str]:
    """Each prefix of a dotted path, outermost first: "a.b.c" gives "a", "a.b" and "a.b.c"."""
    names = path.split(".")
    return (".".join(names[:depth]) for depth in range(1, len(names) + 1))
