"""Reading a graph's `plots`."""

from __future__ import annotations

import re

from sigloom.runtime.data.errors import Faults, fault, listing, suggestion
from sigloom.runtime.data.quantities import Duration, Rate
from sigloom.runtime.language.document import Node, Table, Text, as_flag, as_table, as_texts, check_keys, require, where
from sigloom.runtime.language.model import PANELS, Panel, Plot, WireSpec
from sigloom.runtime.language.syntax import is_named, optional_text, read_wire_spec, read_wire_specs

#: The keys that add events to a panel, each with the kinds of panel that take it.
EVENT_KEYS = {"marks": ("traces", "overlay"), "guides": ("traces",)}
PANEL_KEYS = (*PANELS, *EVENT_KEYS, "column", "label", "log")


def read_plot(name: Text, node: Node, faults: Faults) -> Plot:
    what = f"plot {str(name)!r}"
    table = as_table(node, what)
    check_keys(table, ("title", "span", "band", "panels"), what, faults)
    panels = as_table(require(table, "panels", what, "{Input: {traces: [emg]}}"), "'panels'")
    return Plot(
        optional_text(table, "title") or "",
        tuple(_read_panel(title, panel) for title, panel in panels.items()),
        span=_read_range(table, "span", Duration, "[30 s, 33 s]"),
        band=_read_range(table, "band", Rate, "[10 Hz, 200 Hz]"),
    )


def _read_panel(title: str, node: Node) -> Panel:
    what, table = f"panel {str(title)!r}", node if isinstance(node, Table) else Table()
    if unknown := [key for key in table if key not in PANEL_KEYS]:
        raise fault(f"{what} has no key {str(unknown[0])!r}. {suggestion(unknown[0], PANEL_KEYS)}", where(unknown[0]))
    kinds = [kind for kind in PANELS if table.get(kind)]
    if len(kinds) != 1:
        raise fault(f"{what} shows one of {listing(PANELS, 'or')}, as in {{traces: [a, b]}}.", node.where)
    kind, shown = kinds[0], table[kinds[0]]
    if kind in ("points", "overlay"):
        require(table, "column", what, "height")
    wires, labels = _read_wires(shown, kind), {}
    for key, suited in EVENT_KEYS.items():
        events = _read_wires(table[key], key) if table.get(key) else {}
        if events and kind not in suited:
            raise fault(f"{what} shows {kind}, but {key!r} go with {listing(suited, 'or')}.", table[key].where)
        if twice := [label for label in events if label in wires]:
            raise fault(f"{what} has the label {str(twice[0])!r} twice. Keep one, or rename it.", table[key].where)
        wires, labels[key] = wires | events, tuple(events)
    log = as_flag(table.get("log", Text("false")), "'log'")
    column, label = optional_text(table, "column"), optional_text(table, "label") or ""
    return Panel(title, kind, wires, column, label, log, **labels)


def _read_wires(node: Node, key: str) -> dict[str, WireSpec]:
    if is_named(node):
        return {label: read_wire_spec(wire) for label, wire in as_table(node, key).items()}
    return {wire_spec[0]: wire_spec for wire_spec in read_wire_specs(node)}


def _read_range(table: Table, key: str, kind: type[Duration | Rate], example: str) -> tuple[float, float] | None:
    if key not in table:
        return None
    ends = []
    for text in as_texts(table[key], repr(key)):
        try:
            end = None if re.fullmatch(r"0 *[a-zA-Z]*", text) else kind(text)
        except ValueError as error:
            raise fault(f"{key!r}: {error}", text.where) from None
        if end and end.unit.startswith("sample"):
            raise fault(f"a plot may show several rates, so give {key!r} in time, as in {example}.", text.where)
        ends.append(float(end.number * end.scales[end.unit]) if end else 0.0)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise fault(f"{key!r} is a start and a later end, as in {example}.", table[key].where)
    return ends[0], ends[1]
