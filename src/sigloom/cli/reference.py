"""`sigloom reference`: every block in Markdown, from its declaration."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import starmap
from typing import Literal

from sigloom.api.shelves import shelves
from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.contract.registry import shipped_parts
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.language.declarations import Setting, port_facts, settings_of
from sigloom.runtime.language.document import spelled
from sigloom.runtime.language.loader import load_spec, locate

_INTRODUCTION = """\
# Blocks

`sigloom reference --out docs/blocks.md` writes this page from the blocks' declarations, and with `--check` it fails
if the page is stale. `sigloom show NAME` gives a block's formula, its source and the help on each parameter.

A port carries a signal unless another [kind](yaml.md#wires) is named. A parameter in bold is required. The others show
their default or their choices, with the default first. ↻ marks a block that can sit in a
[loop](yaml.md#feedback), and ∞ a `Whole` block, which holds its whole input in memory.
"""
_HEADINGS = "| Block | Does | Inputs → outputs | Parameters |\n| --- | --- | --- | --- |\n"


def reference() -> str:
    sections = [_section(shelf.title, shelf.about, starmap(_block_row, shelf.blocks.items())) for shelf in shelves()]
    parts = _section("parts", "Graphs that serve as blocks.", map(_part_row, shipped_parts()))
    return "\n".join([_INTRODUCTION, *sections, parts])


def _section(title: str, about: str, rows: Iterable[str]) -> str:
    return "\n\n".join(filter(None, [f"## {title}", about, _HEADINGS + "".join(rows)]))


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def _block_row(name: str, block: type[Block]) -> str:
    if block.can_loop:
        symbol = " ↻"
    elif issubclass(block, Whole):
        symbol = " ∞"
    else:
        symbol = ""
    ports = f"{_ports(block.inputs)} → {_ports(block.outputs)}".strip()
    return _row(f"`{name}`{symbol}", block.summary(), ports, "; ".join(map(_setting, settings_of(block))))


def _part_row(name: str) -> str:
    spec = load_spec(locate(name), Faults())
    outputs = ", ".join(f"`{output}`" for output in spec.outputs)
    ports = f"{_ports(declared.port for declared in spec.inputs.values())} → {outputs}".strip()
    settings = [f"`{key}` {_choices(spelled(each.value), each.options)}" for key, each in spec.params.items()]
    return _row(f"`{name}`", f"{spec.title}.", ports, "; ".join(settings))


def _ports(ports: Iterable[Port]) -> str:
    facts = {port.name: ", ".join(fact for fact in port_facts(port) if fact != "signal") for port in ports}
    return ", ".join(f"`{name}` ({fact})" if fact else f"`{name}`" for name, fact in facts.items())


def _setting(setting: Setting) -> str:
    if setting.default is None:
        return f"**`{setting.name}`** ({setting.takes})"
    if setting.takes.kind is Literal or setting.default:
        return f"`{setting.name}` {_choices(setting.default, setting.takes.options)}"
    return f"`{setting.name}` ({setting.takes})"


def _choices(default: str, options: Iterable[object]) -> str:
    return " / ".join(filter(None, dict.fromkeys([default, *map(str, options)])))
