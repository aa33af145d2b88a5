"""What the planner hands to the scheduler."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sigloom.runtime.contract.block import Block, Context, Inputs, Plan, Worker
from sigloom.runtime.contract.checked import Checked
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Part

#: Identifies a wire: a node's key or an input's name, and the number of the output.
Address = tuple[str, int]


@dataclass(frozen=True)
class PlannedWire:
    """A planned wire: an output of a node, or an input of the run."""

    origin: str
    output: int
    type: WireType
    #: The most seconds by which the wire trails the run's inputs.
    latency: float = 0.0
    #: The factor that converts the wire's unit for the port that reads it.
    scale: float = 1.0
    #: The channel's number, for a sink that takes only one of the wire's channels.
    channel: int | None = None

    @property
    def address(self) -> Address:
        return self.origin, self.output


@dataclass(frozen=True)
class Node:
    """A planned block. Nodes with the same key give the same results in any graph, so only one of them is run."""

    key: str
    part: Part
    block: Block
    input_wires: Mapping[str, Sequence[PlannedWire]]
    inputs: Inputs
    plan: Plan
    seed: tuple[int | str, ...]
    #: For a source block that lasts as long as one of the run's inputs: that input's wire.
    clock: PlannedWire | None = None

    @property
    def stated_duration(self) -> float:
        """A source's length in seconds, if the graph sets its `duration`. It is 0 for any other block."""
        return self.plan.duration if "duration" in self.block.model_fields_set else 0.0

    def wires(self) -> Iterator[PlannedWire]:
        """Every input wire, the main one first."""
        return (wire for wires in self.input_wires.values() for wire in wires)

    def aligned_wires(self) -> list[tuple[str, PlannedWire]]:
        """The (port, wire) of each input that is aligned in time, which leaves out constants and entire inputs."""
        ports = [port.name for port in self.part.inputs if not port.entire]
        return [
            (port, wire) for port in ports for wire in self.input_wires.get(port, ()) if wire.type.kind != "constant"
        ]


#: Makes a node's context for one channel, given its constants.
ContextOf = Callable[["Node", Mapping[str, Array]], Context]


@dataclass(frozen=True)
class Job:
    """The work of one node, or of one fused loop, from which the scheduler starts a worker for each channel."""

    #: The node to name if the worker raises an error.
    node: Node
    input_wires: Mapping[str, Sequence[PlannedWire]]
    outputs: Mapping[Address, WireType]
    start: Callable[[ContextOf, Mapping[str, Array]], Worker]
    #: The ports whose spans come as a list.
    many: Collection[str] = ()
    #: For a fused job, every node that is compiled into it.
    fused: Sequence[Node] = ()


def alone(node: Node, read: Collection[Address]) -> Job:
    """The job of a node that is not fused with others. `read` has the addresses of its outputs that are used."""

    def start(context_of: ContextOf, constants: Mapping[str, Array]) -> Worker:
        context = context_of(node, constants)
        worker = node.block.start(context)
        if is_shipped(node.block):  # tests check the shipped blocks' results, so runs needn't
            return worker
        return Checked(worker, node.block, context, [number for _, number in read])

    return Job(
        node,
        node.input_wires,
        {(node.key, number): wire_type for number, wire_type in enumerate(node.plan.outputs)},
        start,
        many={port.name for port in node.block.inputs if port.many},
    )
