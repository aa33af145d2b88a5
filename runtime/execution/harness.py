"""Running one block through the real planner and scheduler, for the conformance checks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.contract.conformance import Recordings, check_conformance, stock_inputs
from sigloom.runtime.contract.registry import registered_blocks
from sigloom.runtime.data.chunks import concatenate
from sigloom.runtime.data.errors import GraphError, suggestion
from sigloom.runtime.data.values import Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.scheduler import Scheduler
from sigloom.runtime.execution.sinks import Collector
from sigloom.runtime.language.circuit import TOP, Circuit, Origin, Part, Wire
from sigloom.runtime.language.document import Text
from sigloom.runtime.language.model import Entry, GraphSpec, Input
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

#: A chunk size so large that any input fits in one chunk.
EVERYTHING = 2**40


def check_block(block: Block | str, /, inputs: Mapping[str, Value] | None = None, **params: Any) -> None:
    """Runs the conformance checks on a block, and raises an AssertionError that names any rule that it breaks.

    `block` is an instance, or else a registered name, such as a function's, with its `params`. `inputs` maps port names
    to values, which replace the default test inputs.
    """
    if isinstance(block, str):
        if block not in (known := registered_blocks()):
            raise ValueError(f"There is no block {block!r}. {suggestion(block, known)}")
        block = known[block](**params)
    elif params or not isinstance(block, Block):
        raise TypeError('Call check_block as in check_block(Gain(factor=2)) or check_block("gain", factor=2).')
    ports = [port.name for port in block.inputs]
    for name, value in (inputs or {}).items():
        if name not in ports:
            raise ValueError(f"The block has no input {name!r}. {suggestion(name, ports)}")
        if isinstance(value, np.ndarray | list):
            raise TypeError(f"The input {name!r} has no rate. Give it as sigloom.Signal(array, rate).")
    values = stock_inputs(block, inputs or {})
    if lacking := [port.name for port in block.inputs if port.name not in values and not port.optional]:
        raise ValueError(f"There is no stock input for {lacking[0]!r}. Give it in `inputs`.")
    given = _whole(values)
    harness = _Harness(block)
    try:
        harness.plan(given)
    except GraphError:
        # A stock input may not suit an optional port, as a voltage doesn't one that takes a current.
        needed = {*(inputs or {}), *(port.name for port in block.inputs if not port.optional)}
        given = {port: recording for port, recording in given.items() if port in needed}
    check_conformance(harness, given)


def run_on_stock_inputs(block: Block) -> None:
    _Harness(block).run(_whole(stock_inputs(block, {})))


def _whole(values: Mapping[str, Value]) -> dict[str, tuple[WireType, Any]]:
    return {port: (value.type, concatenate(list(value.chunks(EVERYTHING)))) for port, value in values.items()}


class _Counting(Collector):
    length = 0

    def write(self, chunk: Any) -> None:
        super().write(chunk)
        self.length += len(chunk)


@dataclass
class _Harness:
    """Runs a block and checks its stated lag. The planner checks its inputs, and the scheduler its output lengths."""

    block: Block

    def plan(self, given: Recordings) -> tuple[Planner, dict[str, PlannedWire]]:
        planner = Planner(self._circuit(given), {port: wire_type for port, (wire_type, _) in given.items()})
        return planner, planner.plan_wires(planner.circuit.outputs, "output")

    def run(self, given: Recordings, sizes: Callable[[], int] | None = None) -> Recordings:
        planner, planned_wires = self.plan(given)
        sinks = {port: _Counting(planned.type) for port, planned in planned_wires.items()}
        latencies = {name: planned.latency for name, planned in planned_wires.items()}
        seconds_sent = {port: 0.0 for port, (wire_type, _) in given.items() if wire_type.kind != "constant"}

        def chunks(port: str, wire_type: WireType, data: Any) -> Iterator[Any]:
            if wire_type.kind == "constant":
                yield data
                return
            start = 0
            while start < len(data):
                stop = min(len(data), start + (sizes() if sizes else EVERYTHING))
                yield data[start:stop]
                start, seconds_sent[port] = stop, float(stop / wire_type.rate)
                self._check_lag(min(seconds_sent.values()), given, sinks, latencies)

        scheduler = Scheduler(EVERYTHING if given or not sizes else sizes())
        for port, (wire_type, data) in given.items():
            scheduler.add_input(port, wire_type, chunks(port, wire_type, data))
        scheduler.add_graph(planner.nodes.values(), [(planned_wires[port], sink) for port, sink in sinks.items()])
        scheduler.run(may_read_ahead=False)  # or the lag could not be checked between chunks
        return {port: (sink.type, sink.joined()) for port, sink in sinks.items()}

    @staticmethod
    def _check_lag(
        seconds: float, given: Recordings, sinks: Mapping[str, _Counting], latencies: Mapping[str, float]
    ) -> None:
        # If the inputs' rates differ, allow one sample of the slowest: the scheduler hands over data in such steps.
        rates = {float(wire_type.rate) for wire_type, _ in given.values() if wire_type.kind != "constant"}
        slack = 1 / min(rates) if len(rates) > 1 else 0
        for port, sink in sinks.items():
            due = (seconds - latencies[port] - slack) * float(sink.type.rate)
            is_in_time = sink.type.kind == "constant" or sink.length + 1 > due + 1e-6
            assert is_in_time, f"output {port!r} trails its stated lag"

    def _circuit(self, given: Recordings) -> Circuit:
        block, outputs = self.block, tuple(port.name for port in self.block.outputs)
        part = Part("block", Entry(Text("block"), Text(""), Path()), "", block.inputs, outputs, {}, block)
        part.wires = {port: [Wire((Origin(TOP, port, inward=True),), port)] for port in given}
        inputs = {port: Input(Port(port, wire_type.kind)) for port, (wire_type, _) in given.items()}
        spec = GraphSpec("test", Path(), inputs=inputs)
        return Circuit(spec, {"block": part}, outputs={port: Wire((Origin("block", port),)) for port in outputs})
