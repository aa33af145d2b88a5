"""Carrying types, rates and units through a circuit, and refusing what doesn't fit before any sample moves."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace

import networkx as nx

from sigloom.runtime.block import Block, Inputs, Plan
from sigloom.runtime.circuit import EXAMPLE, TOP, Absent, Circuit, Link, Part, Pin, lineage
from sigloom.runtime.errors import BlockError, Faults, GraphError, InputError, fault, listing, suggestion
from sigloom.runtime.language.document import where
from sigloom.runtime.language.model import Input
from sigloom.runtime.language.parameters import AlreadyReported
from sigloom.runtime.program import Node, Tap
from sigloom.runtime.quantities import Frequency, hertz
from sigloom.runtime.units import conversion
from sigloom.runtime.wires import WireType
from sigloom.runtime.wiring import Wiring, from_example, outside_pins

#: The wires at one port: as written, and as planned.
Wires = dict[str, list[tuple[Link, Tap]]]


class Planner:
    """Plans as much of a circuit as is asked for. With no `inputs`, the graph's example feeds it."""

    def __init__(self, circuit: Circuit, inputs: Mapping[str, WireType], seed: int = 0) -> None:
        self.circuit = circuit
        self.simulated = not inputs
        self.wiring = Wiring(circuit, _outside(circuit, inputs))
        #: By the path of the block, each after those that feed it.
        self.nodes: dict[str, Node] = {}
        #: Sentences on what was left out.
        self.notes: list[str] = []
        self._seed = seed
        self._flow = self.wiring.flow()
        self._taps = {pin: Tap(name, 0, inputs[name]) for name, pin in outside_pins(circuit).items() if name in inputs}

    def taps(self, links: Mapping[str, Link], what: str) -> dict[str, Tap]:
        """Plan all that feeds `links`. Those that are absent are left out, with a note that calls each a `what`."""
        sources = {name: self.wiring.source(link) for name, link in links.items()}
        left_out: dict[str, list[str]] = {}
        for name, source in sources.items():
            if isinstance(source, Absent):
                left_out.setdefault(source.reason, []).append(name)
        for reason, names in left_out.items():
            subject = f"{what}s {listing(names)} are" if len(names) > 1 else f"{what} {listing(names)} is"
            self._note(f"The {subject} left out, because {reason}.")
        present = {name: source for name, source in sources.items() if isinstance(source, Pin)}
        self.plan_blocks(pin.part for pin in present.values())
        return {name: self._taps[pin] for name, pin in present.items()}

    def plan_blocks(self, paths: Iterable[str]) -> None:
        """Plan those of `paths` that are running blocks, and all that feeds them."""
        wanted = {path for path in paths if path in self._flow}
        needed = {path for layer in nx.bfs_layers(self._flow.reverse(copy=False), list(wanted)) for path in layer}
        faults = Faults()
        for path in nx.topological_sort(self._flow):
            if path in needed and path not in self.nodes:
                with faults.caught():
                    self._plan(self.circuit.parts[path])
        involved = {outer for path in needed for outer in lineage(path)}
        for part in self.wiring.running():
            if part.path in involved:
                with faults.caught():
                    self._check_boundary(part)
        faults.raise_any()

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _check_boundary(self, part: Part) -> None:
        """A sub-graph's declared units, and a word where a drop has changed what a part works from."""
        for port, link in part.links():
            source = self.wiring.source(link)
            if isinstance(source, Absent):
                if source.reason.endswith("is dropped") and not port.many:
                    self._note(f"{part.path!r} runs without its {port.name!r}, because {source.reason}.")
            elif part.graph and source in self._taps:
                _check_declared(part.graph.inputs[port.name], self._taps[source].type, link)

    def _plan(self, part: Part) -> None:
        assert part.block
        block, wires = part.block, self._wires(part)
        inputs = _checked_inputs(part, block, wires)
        try:
            _check_frequencies(block, inputs)
            plan = _with_channels(block, block.plan(inputs), inputs)
        except BlockError as error:
            raise block_fault(error, part) from None
        taps = {port: [tap for _, tap in pairs] for port, pairs in wires.items()}
        seed = self._seed_of(part, block)
        feeds = {port: [(tap.origin, tap.output) for tap in group] for port, group in taps.items()}
        identity = repr((type(block).__module__, block, seed, sorted(feeds.items())))
        key = hashlib.sha256(identity.encode()).hexdigest()
        self.nodes[part.path] = Node(key, part.path, part.where, block, taps, inputs, plan, seed)
        latency = max((tap.latency for group in taps.values() for tap in group), default=0.0)
        latency += plan.lag / float(inputs.rate) if plan.lag else 0.0
        for number, (port, wire) in enumerate(zip(part.outputs, plan.outputs, strict=True)):
            self._taps[Pin(part.path, port)] = Tap(key, number, wire, latency)

    def _wires(self, part: Part) -> Wires:
        wires: Wires = {}
        for port, link, source in self.wiring.sources(part):
            if source not in self._taps:
                raise AlreadyReported
            wires.setdefault(port, []).append((link, self._taps[source]))
        return wires

    def _seed_of(self, part: Part, block: Block) -> tuple[int | str, ...]:
        if "seed" not in type(block).model_fields:
            return ()
        own = getattr(block, "seed", None)
        return (self._seed, part.path if own is None else own)


def block_fault(error: BlockError, part: Part) -> GraphError:
    return fault(f"block {part.path!r}: {error}", where(part.params.get(error.parameter or "")) or part.where)


def _outside(circuit: Circuit, inputs: Mapping[str, WireType]) -> dict[Pin, Link]:
    spec, pins = circuit.spec, outside_pins(circuit)
    if not inputs and EXAMPLE in circuit.parts:
        return from_example(circuit)
    for name, wire in inputs.items():
        if name not in pins:
            raise InputError(f"{spec.name} has no input {name!r}. {suggestion(str(name), pins)}")
        if name in spec.inputs:
            _check_declared(spec.inputs[name], wire, Link((), name, spec.inputs[name].where))
    if needed := [name for name, declared in spec.inputs.items() if not declared.port.optional and name not in inputs]:
        hint = "" if inputs else " It has no example to fall back on, so give it a recording."
        raise InputError(f"{spec.name} needs the input{'s' * (len(needed) > 1)} {listing(needed)}.{hint}")
    return {
        pin: Link((Absent(f"no {name!r} was given" if pin.part == TOP else "a recording has no known truth"),))
        for name, pin in pins.items()
        if name not in inputs
    }


def _check_declared(declared: Input, wire: WireType, link: Link) -> None:
    name = declared.port.name
    if wire.kind != declared.port.kind:
        raise fault(f"input {name!r} takes {declared.port.kind}, but was given {wire.kind}.", link.where)
    if conversion(wire.unit, declared.unit) is None:
        message = f"input {name!r} takes a unit such as {declared.unit}, but was given {wire.unit}."
        raise fault(f"{message} Check that it is the right channel.", link.where)


def _checked_inputs(part: Part, block: Block, wires: Wires) -> Inputs:
    """The types that a block is planned with. Sets the scale of each tap whose unit is converted."""
    if not wires:
        return Inputs({})
    ports = {port.name: port for port in block.inputs}
    flat = [(port, link, tap.type) for port, pairs in wires.items() for link, tap in pairs]
    _, main_link, main = next((wire for wire in flat if wire[2].kind != "constant"), flat[0])
    _, widest_link, widest = max(flat, key=lambda wire: len(wire[2].channels))
    faults, name = Faults(), f"block {part.path!r}"
    for port, link, wire in flat:
        ours, theirs = repr(main_link.text), repr(link.text)
        if wire.kind != ports[port].kind:
            faults.add(f"input {port!r} of {name} takes {ports[port].kind}, but {theirs} is {wire.kind}.", link.where)
        elif wire.kind != "constant" and wire.rate != main.rate and not block.several_rates:
            rates = f"{ours} is at {hertz(main.rate)} and {theirs} at {hertz(wire.rate)}"
            faults.add(f"{name} needs one rate, but {rates}. Resample one of them first.", link.where)
        elif wire.kind != "constant" and abs(wire.start - main.start) * min(wire.rate, main.rate) > 0.5:
            starts = f"{ours} starts at {main.start:g} s and {theirs} at {wire.start:g} s"
            faults.add(f"{name} needs inputs that start together, but {starts}. Cut the earlier one.", link.where)
        if ports[port].same_unit and conversion(wire.unit, main.unit) is None:
            units = f"{ours} is in {main.unit} and {theirs} in {wire.unit}"
            faults.add(f"{name} needs one kind of unit, but {units}. Check the wiring.", link.where)
        if block.per_channel and len(wire.channels) not in (1, len(widest.channels)):
            counts = f"{widest_link.text!r} has {len(widest.channels)} channels and {theirs} has {len(wire.channels)}"
            faults.add(f"{name} works channel by channel, but {counts}. Give each as many, or one.", link.where)
    faults.raise_any()
    for port, pairs in wires.items():
        if ports[port].same_unit:
            pairs[:] = [(link, replace(tap, scale=conversion(tap.type.unit, main.unit) or 1.0)) for link, tap in pairs]
    types = {port: [tap.type for _, tap in pairs] for port, pairs in wires.items()}
    return Inputs(types, main.but(channels=widest.channels) if block.per_channel else main)


def _check_frequencies(block: Block, inputs: Inputs) -> None:
    for name, value in block:
        if isinstance(value, Frequency) and inputs.first and value.exact >= inputs.rate / 2:
            limit = f"{hertz(inputs.rate / 2)}, half its input's rate of {hertz(inputs.rate)}"
            raise BlockError(f"{name!r} is {value}, and must be below {limit}. Lower it, or check the rate.", name)


def _with_channels(block: Block, plan: Plan, inputs: Inputs) -> Plan:
    """A block that works channel by channel gives as many channels as it gets, whatever it plans."""
    if not (block.per_channel and inputs.first):
        return plan
    return replace(plan, outputs=[wire.but(channels=inputs.main.channels) for wire in plan.outputs])
