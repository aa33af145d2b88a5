"""The names that one graph's wires can use, and the wiring of its parts and its chain."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from sigloom.runtime.data.errors import Faults, fault, listing, suggestion
from sigloom.runtime.language.circuit import TOP, TRUTH, Absent, Origin, Part, Wire
from sigloom.runtime.language.document import Text, where
from sigloom.runtime.language.model import MAIN, GraphSpec, WireSpec
from sigloom.runtime.language.parameters import AlreadyReported

#: The places at which a wire may start, in order of preference.
Candidates = tuple[Origin | Absent, ...]


@dataclass
class Scope:
    spec: GraphSpec
    path: str
    #: The parts, by their names in this graph. A block whose definition is faulty is left out.
    parts: dict[str, Part] = field(default_factory=dict)
    inner: dict[str, Scope] = field(default_factory=dict)
    outputs: dict[str, Wire] = field(default_factory=dict)
    #: What `chain` and `chain.<lane>` stand for.
    chain_ends: dict[str, Wire] = field(default_factory=dict)
    #: The names that may follow `truth.` in a wire, or None if any name is allowed.
    truths: list[str] | None = None

    def resolve(self, wire_spec: WireSpec, *, or_output: bool = False) -> Wire:
        """Looks up a wire's names. With `or_output`, as in metrics and plots, they may name the graph's outputs."""
        look_up = self._origins_or_output if or_output else self.origins
        return Wire(
            tuple(origin for name in wire_spec for origin in look_up(name)), str(wire_spec[0]), wire_spec[0].where
        )

    def _origins_or_output(self, name: Text) -> Candidates:
        output = name.removeprefix("outputs.")
        if output not in self.spec.outputs:
            return self.origins(name)
        if output not in self.outputs:
            raise AlreadyReported
        given = self.outputs[output].candidates
        if (name in self.spec.inputs or name in self.parts) and self.origins(name) != given:
            other = f"inputs.{name}" if name in self.spec.inputs else f"{name}.{self.parts[name].outputs[0]}"
            raise fault(f"{str(name)!r} has two meanings here. Write 'outputs.{name}' or {other!r}.", name.where)
        return given

    def origins(self, name: Text) -> Candidates:
        head, _, rest = name.partition(".")
        if head in self.spec.faulty or (head in self.spec.blocks and head not in self.parts):
            raise AlreadyReported
        if head in self.parts:
            return self._part_origins(head, Text(rest, name.where))
        if (own := name.removeprefix("inputs.")) in self.spec.inputs:
            return (Origin(self.path, str(own), inward=True),)
        if head == "chain":
            return self._chain_end(rest, name).candidates
        if head == TRUTH and rest and self.path == TOP:
            if self.truths is not None and rest not in self.truths:
                hint = suggestion(name, [f"{TRUTH}.{known}" for known in self.truths])
                raise fault(f"the example has no output {str(name)!r}. {hint}", name.where)
            return (Origin(TRUTH, rest),)
        if name in self.spec.outputs and (source := self.spec.outputs[name][0]) != name:
            raise fault(f"{str(name)!r} is an output's name. Wire from its source, {str(source)!r}.", name.where)
        inside = [f"{outer}.{name}" for outer, inner in self.inner.items() if head in inner.spec.blocks]
        # A probe's output is named after its wire. Leave it out, or the hint would suggest the mistyped name itself.
        outputs = [output for output in self.spec.outputs if output.partition(".")[0] != head]
        known = [*self.spec.inputs, *self.spec.blocks, *outputs]
        hint = f"Did you mean {listing(inside, 'or')}?" if inside else suggestion(head, known)
        raise fault(f"there is no input or block {head!r}. {hint}", name.where)

    def _part_origins(self, name: str, port: Text) -> Candidates:
        part, inner = self.parts[name], self.inner.get(name)
        if not part.outputs or (inner and port in inner.spec.faulty):
            raise AlreadyReported
        if not port or port in part.outputs:
            return (Origin(part.path, str(port or part.outputs[0])),)
        if inner and port.partition(".")[0] in (*inner.spec.blocks, *inner.spec.inputs, "inputs"):
            return inner.origins(port)
        known = dict.fromkeys((*part.outputs, *(inner.spec.blocks if inner else ())))
        raise fault(f"block {name!r} has no output {str(port)!r}. {suggestion(port, known)}", port.where)

    def _chain_end(self, lane: str, name: Text) -> Wire:
        if lane in self.chain_ends:
            return self.chain_ends[lane]
        if self.spec.chain is None:
            raise fault("there is no chain. Add 'chain: {from: …, through: […]}', or name a block.", name.where)
        if not self.chain_ends:
            raise AlreadyReported
        ends = [f"chain.{known}".rstrip(".") for known in self.chain_ends]
        raise fault(f"the chain has no lane {lane!r}. {suggestion(name, ends)}", name.where)

    def connect(self, faults: Faults) -> None:
        """Wire the chain, then every other input, then the outputs."""
        chain_is_valid = "chain" not in self.spec.faulty
        if self.spec.chain:
            chain_is_valid = False
            with faults.caught():
                self._connect_chain(faults)
                chain_is_valid = True
        for part in self.parts.values():
            self.connect_part(part, faults, must_be_whole=chain_is_valid)
        for name, wire_spec in self.spec.outputs.items():
            with faults.caught():
                self.outputs[str(name)] = self._lost_output(name, wire_spec) or self.resolve(wire_spec)

    def _lost_output(self, name: str, wire_spec: WireSpec) -> Wire | None:
        """An absent wire, if the output came from a port that a replacement block lacks. Otherwise None."""
        head, _, port = wire_spec[0].partition(".")
        part = self.parts.get(head)
        if part and name in part.entry.side_outputs and port == name and port not in part.outputs:
            return Wire((Absent(f"what replaced {head!r} does not give it"),), str(wire_spec[0]), wire_spec[0].where)
        return None

    def _connect_chain(self, faults: Faults) -> None:
        assert self.spec.chain
        chain = self.spec.chain
        for wire_spec in chain.lanes.values():
            if ends := [name for name in wire_spec if name.partition(".")[0] == "chain"]:
                raise fault("the chain can't start from its own end. Name an input.", ends[0].where)
        lanes = {lane: self.resolve(wire_spec) for lane, wire_spec in chain.lanes.items()}
        for place, name in enumerate(chain.stages):
            if name not in self.spec.blocks and name not in self.spec.faulty:
                faults.add(f"there is no block {str(name)!r}. {suggestion(name, self.spec.blocks)}", name.where)
            if name not in self.parts or not self.parts[name].outputs:
                # The stage's fault is reported already. The chain skips it, so that later stages get checked too.
                continue
            part = self.parts[name]
            part.stage, part.stage_where = place, name.where
            for lane, (port, output) in _lane_ports(part, list(lanes), name).items():
                part.wires[port] = [replace(lanes[lane], where=name.where or part.where)]
                part.chained += (port,)
                if output:
                    lanes[lane] = Wire((Origin(part.path, output),), str(name))
        self.chain_ends = {MAIN: next(iter(lanes.values())), **lanes}

    def connect_part(self, part: Part, faults: Faults, *, must_be_whole: bool = True, or_output: bool = False) -> None:
        ports = {port.name: port for port in part.inputs}
        named = wires_by_port(part)
        if part.entry.wires.get(MAIN) and not part.inputs and part.graph and part.graph.faulty:
            named, must_be_whole = {}, False  # the faulty definition may be that of the input
        for port, wire_specs in named.items():
            place = where(port) or (wire_specs[0][0].where if wire_specs else part.where)
            if port not in ports:
                must_be_whole = False
                if not (part.graph and port in part.graph.faulty):
                    faults.add(f"block {part.path!r} has no input {str(port)!r}. {suggestion(port, ports)}", place)
            elif port in part.chained and not ports[port].many:
                faults.add(f"the chain already feeds {str(port)!r} of block {part.path!r}. Remove this wire.", place)
            elif len(wire_specs) > 1 and not ports[port].many:
                hint = f"Its inputs are {listing(ports)}."
                faults.add(f"input {str(port)!r} of block {part.path!r} takes one wire. {hint}", place)
            else:
                for wire_spec in wire_specs:
                    with faults.caught():
                        part.wires.setdefault(str(port), []).append(self.resolve(wire_spec, or_output=or_output))
        for name, needed in ports.items():
            if must_be_whole and not (needed.optional or part.off or name in part.wires or named.get(name)):
                fix = "'in: …', or put it in the chain" if needed is part.inputs[0] else f"'in: {{{name}: …}}'"
                message = f"nothing feeds the input {name!r} of block {part.path!r}. Give it {fix}."
                faults.add(message, part.where, is_omission=True)


def wires_by_port(part: Part) -> dict[str, tuple[WireSpec, ...]]:
    """A part's written wires, with those that name no port dealt out to the ports in order."""
    named = {port: wire_specs for port, wire_specs in part.entry.wires.items() if port != MAIN}
    unnamed = part.entry.wires.get(MAIN, ())
    for port in part.inputs or [None]:
        if not unnamed:
            break
        count = len(unnamed) if port is None or port.many or port is part.inputs[-1] else 1
        named.setdefault(port.name if port else "signal", unnamed[:count])
        unnamed = unnamed[count:]
    return named


def _lane_ports(part: Part, lanes: list[str], name: Text) -> dict[str, tuple[str, str | None]]:
    """For each lane that a stage takes, the input where it enters and the output, if any, where it leaves."""
    inputs = [port.name for port in part.inputs]
    if not inputs:
        raise fault(f"block {str(name)!r} has no input, so it can't be a stage. Use it as 'from'.", name.where)
    lane = part.entry.lane
    if lane and lane not in lanes:
        hint = "Remove 'lane'." if lanes == [MAIN] else suggestion(lane, lanes)
        raise fault(f"the chain has no lane {str(lane)!r}. {hint}", lane.where)
    shared = {lane: (lane, lane if lane in part.outputs else None) for lane in lanes if lane in inputs}
    if lane or (len(lanes) == 1 and not shared):
        return {lane or lanes[0]: (inputs[0], part.outputs[0])}
    if not shared:
        hint = f"Say which it is on, as in 'lane: {lanes[0]}'."
        raise fault(f"block {str(name)!r} has no input named after a lane ({listing(lanes)}). {hint}", name.where)
    return shared
