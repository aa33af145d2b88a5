"""From a spec to a circuit: each `use` looked up, each sub-graph opened, each wire joined to its source."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from sigloom.runtime.contract.block import Port
from sigloom.runtime.contract.registry import registered_blocks
from sigloom.runtime.data.errors import Faults, fault, listing
from sigloom.runtime.language import limits
from sigloom.runtime.language.circuit import EXAMPLE, METRICS, TOP, TRUTH, Absent, Circuit, Origin, Part, Wire, child
from sigloom.runtime.language.document import Text, as_flag, as_text
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.loader import GraphFile, Trail, descend, load_spec, locate
from sigloom.runtime.language.model import MAIN, Edits, Entry, GraphSpec
from sigloom.runtime.language.parameters import AlreadyReported, filled, instantiate
from sigloom.runtime.language.scope import Scope
from sigloom.runtime.language.settings import ignored_settings
from sigloom.runtime.language.wiring import Wiring, kind_of
from sigloom.runtime.language.wiring_checks import check_kinds, loose_ends


def flatten(spec: GraphSpec, faults: Faults | None = None) -> Circuit:
    """Builds the circuit. Raises any `faults` given, with all others that can be found without knowing the inputs."""
    faults = Faults() if faults is None else faults
    return checked(assembled(spec, faults)[0], faults)


def assembled(spec: GraphSpec, faults: Faults) -> tuple[Circuit, Scope]:
    """The circuit less whatever has a fault, and the names in its top graph."""
    top = Scope(spec, TOP)
    circuit = _Builder(spec, faults).build(top)
    check_kinds(circuit, faults)
    return circuit, top


def checked(circuit: Circuit, faults: Faults) -> Circuit:
    """Raises the `faults` of an assembled circuit, or else those of its flow."""
    faults.raise_any()
    wiring = Wiring(circuit)
    wiring.flow()
    circuit.notes = [*loose_ends(circuit), *ignored_settings(circuit, wiring.idle)]
    return circuit


class _Builder:
    def __init__(self, spec: GraphSpec, faults: Faults) -> None:
        self._circuit = Circuit(spec)
        self._faults = faults
        self._loaded: dict[Path, GraphSpec] = {}
        self._count = 0

    def build(self, top: Scope) -> Circuit:
        circuit, spec, faults = self._circuit, self._circuit.spec, self._faults
        trail = (GraphFile(spec.name, spec.path),)
        if spec.example:
            with faults.caught():
                example = self._declare(top, spec.example, EXAMPLE, trail)[0]
                top.truths = [name.removeprefix(f"{TRUTH}.") for name in example.outputs if "." in name]
                self._check_example(example)
        self._open(top, trail)
        circuit.outputs = top.outputs
        for name, entry in spec.metrics.items():
            with faults.caught():
                part = self._declare(top, entry, child(METRICS, name), trail)[0]
                top.connect_part(part, faults, or_output=True)
                self._join(part)
                if part.outputs:
                    circuit.metrics[str(name)] = Wire((Origin(part.path, part.outputs[0]),), str(name), part.where)
        for name, plot in spec.plots.items():
            with faults.caught():
                circuit.plots[str(name)] = [
                    {str(label): top.resolve(wire_spec, or_output=True) for label, wire_spec in panel.wires.items()}
                    for panel in plot.panels
                ]
        return circuit

    def _open(self, scope: Scope, trail: Trail) -> None:
        for name, entry in scope.spec.blocks.items():
            with self._faults.caught():
                scope.parts[name], inner = self._declare(scope, entry, child(scope.path, name), trail)
                if inner:
                    scope.inner[name] = inner
        scope.connect(self._faults)
        for part in scope.parts.values():
            self._join(part)
        self._circuit.named_wires[scope.path] = dict(_named_wires(scope))

    def _declare(self, scope: Scope, entry: Entry, path: str, trail: Trail) -> tuple[Part, Scope | None]:
        self._count += 1
        if self._count > limits.BLOCKS + 1:
            raise AlreadyReported
        if self._count > limits.BLOCKS:
            hint = "Use fewer: one block serves any number of channels."
            raise fault(f"the graph opens into more than the limit of {limits.BLOCKS} blocks. {hint}", entry.name.where)
        use, params = _chosen(entry.use, scope.spec), {}
        for name, value in entry.params.items():
            with self._faults.caught():
                params[name] = filled(value, scope.spec)
        part = Part(path, entry, str(use), (), (), params)
        with self._faults.caught():
            if entry.dropped:
                part.off = "dropped"
            elif not _is_on(entry.when, scope.spec):
                part.off = "switched off"
        inner = None
        if kind := registered_blocks().get(use):
            part.inputs, part.outputs = kind.inputs, tuple(port.name for port in kind.outputs)
            if entry.inner:
                self._faults.add(f"{path!r} is a single block, with nothing inside to drop or reorder.", part.where)
            if len(params) == len(entry.params):
                with self._faults.caught():
                    part.block = instantiate(kind, params, path, part.where, scope.spec)
            if kind.names_its_inputs():
                if not part.block:
                    raise AlreadyReported
                part.inputs = _in_written_order(part.block.inputs, entry, path)
        else:
            file = locate(use, entry.folder, or_block=True)
            inner = self._open_graph(part, file, descend(trail, file))
        self._circuit.parts[path] = part
        return part, inner

    def _open_graph(self, part: Part, file: GraphFile, trail: Trail) -> Scope:
        if file.path not in self._loaded:
            self._loaded[file.path] = load_spec(file, self._faults, trail)
        spec = self._loaded[file.path]
        for edits in (*part.entry.inner, Edits(set=part.params)):
            spec = edited(spec, edits, self._faults)
        part.graph = spec
        part.inputs = tuple(declared.port for declared in spec.inputs.values())
        part.outputs = tuple(map(str, spec.outputs))
        inner = Scope(spec, part.path)
        self._open(inner, trail)
        self._circuit.aliases.update({Origin(part.path, name): wire for name, wire in inner.outputs.items()})
        return inner

    def _join(self, part: Part) -> None:
        """Adds aliases that lead a part's inputs into its sub-graph or, if it is off, straight to its outputs."""
        aliases = self._circuit.aliases
        given = {port.name: part.wires[port.name][0] for port in part.inputs if part.wires.get(port.name)}
        if part.graph:
            for port in part.inputs:
                unwired = Wire((Absent(f"nothing feeds {port.name!r} of {part.path!r}"),))
                aliases[Origin(part.path, port.name, inward=True)] = given.get(port.name, unwired)
        if part.off:
            for output in part.outputs:
                aliases[Origin(part.path, output)] = given.get(self._stand_in(part, output)) or Wire((part.absence,))

    def _stand_in(self, part: Part, output: str) -> str:
        """The input that `output` passes on when its part is off, or "" if there is none.

        That is the input of the same name or, for the main output, the main input, provided that the kinds match.
        """
        candidates = [port for port in part.inputs if port.name == output]
        is_main = output == part.outputs[0] and (part.block is None or part.block.transforms)
        if is_main and not candidates:
            candidates = list(part.inputs[:1])
        kind = kind_of(self._circuit, Origin(part.path, output))
        return next((port.name for port in candidates if kind in (port.kind, None)), "")

    def _check_example(self, example: Part) -> None:
        needed = [name for name, declared in self._circuit.spec.inputs.items() if not declared.port.optional]
        if lacking := [name for name in needed if name not in example.outputs]:
            hint = f"Its outputs feed the inputs of the same name, and it has {listing(example.outputs)}."
            self._faults.add(f"the example has no output for {listing(lacking)}. {hint}", example.where)
        if example.entry.wires or any(not port.optional for port in example.inputs):
            self._faults.add("an example takes no inputs. Use a simulator.", example.where)
        self._join(example)


def _named_wires(scope: Scope) -> Iterator[tuple[str, Wire]]:
    """The wires that the graph's diagram names. An edit may have taken one away, which must not stop a run."""
    for name in scope.spec.diagram.wires:
        is_own = name in scope.spec.inputs or name in scope.parts
        with Faults().caught():
            yield name, scope.resolve((name,), or_output=not is_own)


def _chosen(use: Text, spec: GraphSpec) -> Text:
    chosen = as_text(filled(use, spec), "'use'")
    if use.startswith("$") and not spec.params[use[1:]].options:
        hint = f"Declare it as '{use[1:]}: {{default: {chosen}, options: [{chosen}, …]}}'."
        raise fault(f"{str(use)!r} picks a block, so it must list the options. {hint}", use.where)
    return chosen


def _is_on(when: Text | None, spec: GraphSpec) -> bool:
    if when is None:
        return True
    flag = Text(when.removeprefix("not ").strip(), when.where)
    return as_flag(filled(flag, spec), f"'when: {when}'") != when.startswith("not ")


def _in_written_order(ports: tuple[Port, ...], entry: Entry, path: str) -> tuple[Port, ...]:
    """Sorts ports that come from a block's parameters, such as a formula's, into the order of the entry's `in`.

    In a list, a wire feeds the port of its name, and one other wire may feed the one port that is left. With no list,
    a port that `in` doesn't name comes first, for a chain to feed.
    """
    names = [port.name for port in ports]
    listed = [str(wire_spec[0]) for wire_spec in entry.wires.get(MAIN, ())]
    unnamed = [port.name for port in ports if not port.optional and port.name not in (*listed, *entry.wires)]
    others = [name for name in listed if name not in names]
    if unnamed and not others:  # a wire of rows may have the name of one of its columns, which is an optional port
        others = [name for name in listed[:1] if ports[names.index(name)].optional]
    if others and not len(others) == len(unnamed) == 1:
        example = ", ".join(f"{port.name}: …" for port in ports if not port.optional or port.name in listed)
        raise fault(f"block {path!r} needs a name for each wire. Write 'in: {{{example}}}'.", entry.name.where)
    order = [*(unnamed[0] if name in others else name for name in listed), *unnamed, *entry.wires, *names]
    return tuple(sorted(ports, key=lambda port: (port.optional and not listed, order.index(port.name))))
