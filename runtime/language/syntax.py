"""Reading the parts of a graph file: wires, entries, parameters, inputs, chains and edits."""

from __future__ import annotations

import re
from pathlib import Path

from sigloom.runtime.contract.block import Port
from sigloom.runtime.contract.registry import ENTRY_KEYS
from sigloom.runtime.data.errors import Faults, fault, suggestion
from sigloom.runtime.data.wires import KINDS
from sigloom.runtime.language.document import (
    Items,
    Node,
    Table,
    Text,
    as_flag,
    as_table,
    as_text,
    as_texts,
    check_keys,
    require,
    where,
)
from sigloom.runtime.language.model import MAIN, Addition, Chain, Edits, Entry, GraphSpec, Input, Parameter, WireSpec

EDIT_KEYS = ("add", "replace", "drop", "order", "rewire", "set")
RESERVED = ("chain", "truth", "example", "metrics", "first_of")
#: An example for each key that holds a map, shown to a user who wrote something else there.
MAPS = {
    "params": "{mains: 50 Hz}",
    "inputs": "{emg: signal}",
    "blocks": "{notch: {use: notch, freq: 50 Hz}}",
    "chain": "{from: emg, through: [highpass, notch]}",
    "outputs": "{clean: notch}",
    "metrics": "{kept: {use: share_kept, in: gate.kept}}",
    "plots": "{traces: {panels: {Input: {traces: [emg]}}}}",
    "diagram": "{wires: {notch: 32}, direction: down}",
    "wires": "{notch: 32, emg: x(n)}",
    "enclosures": "{Monitor: [notch, gate]}",
    "add": "{smooth: {use: lowpass, cutoff: 400 Hz, place: after notch}}",
    "replace": "{notch: {use: subtract_hum, freq: 50 Hz}}",
    "rewire": "{gate.model: highpass}",
    "set": "{mains: 60 Hz}",
    "variants": "{plain: {}, no_notch: {drop: [notch]}}",
    "sweep": "{gate.threshold: [2, 3]}",
    "better": "{kept: higher}",
}


def map_under(key: str, node: Node | None) -> Table:
    return as_table(node, repr(key), MAPS[key])


def check_edit_keys(table: Table, what: str, spec: GraphSpec, faults: Faults) -> None:
    """Checks the keys of a map that holds only edits, where a parameter is easily written without its `set`."""
    hints = {key: f"Write 'set: {{{key}: …}}'." for key in table if "." in key or key in spec.params}
    hints["graph"] = "All variants share one graph. To try another, 'replace' a block with it."
    check_keys(table, EDIT_KEYS, what, faults, hints)


def check_name(name: str, what: str) -> Text:
    """Refuses a name that is reserved or has special characters, because outputs and plots become file names."""
    if not re.fullmatch(r"[^\W\d][\w-]{0,63}", name):
        rule = "Start with a letter, and use up to 64 letters, digits, '_' and '-'."
        raise fault(f"{str(name)!r} can't name {what}. {rule}", where(name))
    if name in RESERVED:
        raise fault(f"{str(name)!r} is a word of the language, and can't name {what}. Choose another.", where(name))
    return Text(name, where(name))


def read_wire_spec(node: Node) -> WireSpec:
    if isinstance(node, Text):
        return (as_text(node, "a wire"),)
    if isinstance(node, Table) and list(node) == ["first_of"] and (names := as_texts(node["first_of"], "'first_of'")):
        return names
    raise fault("expected one wire here: a name such as 'notch' or 'gate.kept', or {first_of: [a, b]}.", node.where)


def read_wire_specs(node: Node) -> tuple[WireSpec, ...]:
    return tuple(map(read_wire_spec, node)) if isinstance(node, Items) else (read_wire_spec(node),)


def is_named(node: Node) -> bool:
    return isinstance(node, Table) and "first_of" not in node


def optional_text(table: Table, key: str) -> Text | None:
    return as_text(table[key], repr(key)) if key in table else None


def read_entry(name: Text, node: Node, folder: Path) -> Entry:
    if isinstance(node, Text) and node:
        return Entry(name, node, folder)
    table = as_table(node, f"block {str(name)!r}")
    if "use" not in table:
        raise fault(f"block {str(name)!r} needs 'use', as in '{{use: notch}}'. See 'sigloom list'.", name.where)
    wiring = table.get("in", Table())
    ports = as_table(wiring, "'in'") if is_named(wiring) else {MAIN: wiring}
    wires = {port: read_wire_specs(written) for port, written in ports.items()}
    # `in: {}` is not the same as no `in`: a replacement then takes over none of the old block's wires.
    if not wires and "in" in table:
        wires = {MAIN: ()}
    return Entry(
        name,
        use=as_text(table["use"], "'use'"),
        folder=folder,
        wires=wires,
        params={key: value for key, value in table.items() if key not in ENTRY_KEYS},
        when=optional_text(table, "when"),
        ref=optional_text(table, "ref") or "",
        label=optional_text(table, "label") or "",
        lane=optional_text(table, "lane"),
    )


def read_parameter(name: Text, node: Node, faults: Faults) -> Parameter:
    if name in ENTRY_KEYS:
        raise fault(f"{str(name)!r} is a word of the language, and can't name a parameter. Choose another.", name.where)
    if not isinstance(node, Table):
        return Parameter(node)
    what = f"parameter {str(name)!r}"
    check_keys(node, ("default", "options", "about"), what, faults)
    options = as_texts(node.get("options"), "'options'")
    return check_option(
        name, Parameter(require(node, "default", what, "1"), options, optional_text(node, "about") or "")
    )


def check_option(name: str, parameter: Parameter) -> Parameter:
    value, options = parameter.value, parameter.options
    if options and value not in options:
        hint = suggestion(str(value), options)
        raise fault(f"parameter {str(name)!r} can't be {str(value)!r}. {hint}", value.where)
    return parameter


def read_input(name: Text, node: Node, faults: Faults) -> Input:
    what = f"input {str(name)!r}"
    table = node if isinstance(node, Table) else Table(type=node)
    check_keys(table, ("type", "optional", "unit", "channels", "about"), what, faults)
    written = as_text(require(table, "type", what, "signal"), f"the type of {what}")
    word = written.removeprefix("optional ")
    kind = next((kind for kind in KINDS if kind == word), None)
    if kind is None:
        hint = f"Write 'optional {word[:-1]}'." if word.endswith("?") else suggestion(word, KINDS)
        raise fault(f"{word!r} is not a type. {hint}", written.where)
    optional = word != written or as_flag(table.get("optional", Text("false")), "'optional'")
    unit, about = (str(optional_text(table, key) or "") for key in ("unit", "about"))
    if (channels := optional_text(table, "channels")) and channels != "all":
        raise fault(f"'channels' can only be 'all', not {str(channels)!r}.", channels.where)
    return Input(Port(str(name), kind, optional), unit, about, name.where, all_channels=bool(channels))


def read_chain(node: Node, faults: Faults) -> Chain:
    table = map_under("chain", node)
    check_keys(table, ("from", "through"), "'chain'", faults)
    start = require(table, "from", "'chain'", "emg")
    lanes = as_table(start, "'from'") if is_named(start) and start else {MAIN: start}
    stages = as_texts(require(table, "through", "'chain'", "[a, b]"), "'through'")
    check_once_each(stages, "the chain")
    return Chain({lane: read_wire_spec(wire) for lane, wire in lanes.items()}, stages)


def check_once_each(names: tuple[Text, ...], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise fault(f"{what} has {str(name)!r} twice. To apply it twice, add a second block.", name.where)
        seen.add(name)


def read_edits(table: Table, folder: Path) -> Edits:
    """The edits among `table`'s keys."""
    replaced = map_under("replace", table.get("replace"))
    return Edits(
        add=tuple(_read_addition(*item, folder) for item in map_under("add", table.get("add")).items()),
        replace=tuple(read_entry(Text(name, where(name)), node, folder) for name, node in replaced.items()),
        drop=as_texts(table.get("drop"), "'drop'"),
        order=as_texts(table["order"], "'order'") if "order" in table else None,
        rewire={port: read_wire_specs(wires) for port, wires in map_under("rewire", table.get("rewire")).items()},
        set=map_under("set", table.get("set")),
    )


def _read_addition(name: str, node: Node, folder: Path) -> Addition:
    if not isinstance(node, Table):
        return Addition(read_entry(check_name(name, "a block"), node, folder))
    # 'after' and 'before' are common names of parameters too, so the place has a key of its own.
    entry = read_entry(check_name(name, "a block"), Table((k, v) for k, v in node.items() if k != "place"), folder)
    if "place" not in node:
        return Addition(entry)
    place = as_text(node["place"], "'place'")
    side, _, stage = place.partition(" ")
    if side not in ("after", "before") or not stage:
        raise fault("'place' names a stage of the chain, as in 'after notch' or 'before gate'.", place.where)
    return Addition(entry, **{side: Text(stage.strip(), place.where)})
