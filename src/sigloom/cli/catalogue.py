"""`sigloom list` and `sigloom show`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable

from sigloom.api.shelves import shelves
from sigloom.cli import terminal
from sigloom.experiments.compare.experiment import load_experiment
from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.contract.registry import registered_blocks, shipped_graphs, shipped_parts
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.declarations import port_facts, settings_of
from sigloom.runtime.language.decoding import decoded
from sigloom.runtime.language.document import spelled
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.loader import GraphFile, is_experiment, load_spec, locate, open_document
from sigloom.runtime.language.wiring import Wiring, likely_kind


def _title(name: str) -> str:
    file = locate(name)
    if is_experiment(table := open_document(file, Faults())):
        return f"Experiment: {table.get('title', '')}"
    return load_spec(file, Faults()).title


def list_graphs() -> None:
    terminal.print_table(("Graph", ""), [(name, _title(name)) for name in shipped_graphs()])


def list_blocks() -> None:
    for shelf in shelves():
        rows = [(name, block.summary()) for name, block in shelf.blocks.items()]
        terminal.print_table((f"Blocks: {shelf.title}", ""), rows)
    terminal.print_table(("Blocks: parts", ""), [(name, f"{_title(name)} (a graph).") for name in shipped_parts()])


def show(name: str) -> None:
    if block := registered_blocks().get(name):
        _show_block(name, block)
    else:
        _show_file(locate(name, or_block=True))


def _show_block(name: str, block: type[Block]) -> None:
    print(f"{name}: {inspect.cleandoc(block.__doc__ or '')}\n")
    _print_ports(block.inputs, [(port.name, " or ".join(port.kinds)) for port in block.outputs])
    _print_parameters(
        (each.name, str(each.takes), "(required)" if each.default is None else each.default, each.about)
        for each in settings_of(block)
    )


def _show_file(file: GraphFile) -> None:
    circuit = flatten(load_experiment(file).graph)
    spec = circuit.spec
    print(
        "\n".join(filter(None, (f"{file.name}: {spec.title}", spec.source, " ".join(spec.about.split())))), end="\n\n"
    )
    _print_ports([declared.port for declared in spec.inputs.values()], _outputs(circuit))
    _print_parameters(
        (name, ", ".join(parameter.options), spelled(parameter.value), parameter.about)
        for name, parameter in spec.params.items()
    )
    print(decoded(file.path, file.shown_as).rstrip())


def _outputs(circuit: Circuit) -> list[tuple[str, str]]:
    wiring = Wiring(circuit)
    return [(name, likely_kind(wiring, wire.candidates[0]) or "absent") for name, wire in circuit.outputs.items()]


def _print_ports(inputs: Iterable[Port], outputs: Iterable[tuple[str, str]]) -> None:
    described = [f"{port.name} ({', '.join(port_facts(port))})" for port in inputs]
    print(f"Inputs:  {', '.join(described) or 'none'}")
    print(f"Outputs: {', '.join(f'{name} ({kind})' for name, kind in outputs)}\n")


def _print_parameters(rows: Iterable[tuple[str, str, str, str]]) -> None:
    if listed := list(rows):
        terminal.print_table(("Parameter", "Takes", "Default", ""), listed)
