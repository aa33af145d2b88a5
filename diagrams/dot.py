"""A diagram in Graphviz's language."""

from __future__ import annotations

import html
import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

import graphviz
import networkx as nx

from sigloom.diagrams.layout import Diagram, End, Terminal, Wire
from sigloom.runtime.bases import Whole
from sigloom.runtime.circuit import Part
from sigloom.runtime.language.document import spelled

FONT = "Helvetica,Arial,Liberation Sans,DejaVu Sans,sans-serif"
INK, MUTED, SIDE, PALE = "#1f2933", "#616e7c", "#c2570c", "#9aa5b1"
BLOCK_FILL, GRAPH_FILL, FRAME_FILL = "#eef4fb", "#dbe8f7", "#f8fafc"
MOST_PARAMETERS = 3
SWAPPED = {"headlabel": "taillabel", "headport": "tailport", "tailport": "headport"}
LINE_STYLES = {"events": "dotted", "table": "dotted", "mask": "dashed", "constant": "dashed"}


def to_dot(diagram: Diagram, titled: bool = True) -> str:
    dot = graphviz.Digraph("sigloom")
    dot.attr(rankdir="LR", newrank="true", nodesep="0.25", ranksep="0.4", pad="0.2")
    dot.attr(fontname=FONT, fontcolor=INK, labelloc="t")
    dot.attr("node", fontname=FONT, fontsize="12", fontcolor=INK, color=INK)
    dot.attr("edge", fontname=FONT, fontsize="10", arrowsize="0.7")
    if titled and (diagram.title or diagram.source):
        dot.attr(
            label=_label(_line(diagram.title, 14, bold=True, width=80), _line(diagram.source, 10, MUTED, width=110))
        )
    # Users' names never serve as Graphviz's, where a colon would mean a port.
    ends: list[End] = [*diagram.terminals, *diagram.boxes]
    ids = {end: f"n{number}" for number, end in enumerate(ends)}
    for terminal in diagram.terminals:
        main = terminal in diagram.main_path
        label = _label(_line(terminal.name, 12, INK if main else MUTED, bold=main))
        dot.node(
            ids[terminal],
            label,
            shape="plaintext",
            margin="0.04",
            height="0.25",
            width="0.1",
            **_row(diagram, terminal),
        )
    _add_parts(dot, diagram, ids, inside="")
    returning = diagram.returning()
    for wire in diagram.wires:
        style = _wire_style(diagram, wire)
        if wire in returning:  # laid out backwards, so that a loop's blocks run from right to left
            style = {SWAPPED.get(key, key): value for key, value in style.items()}
            dot.edge(ids[wire.head], ids[wire.tail], dir="back", **style)
        else:
            dot.edge(ids[wire.tail], ids[wire.head], **style)
    for tail, head in _spacers(diagram):
        dot.edge(ids[tail], ids[head], style="invis", weight="0")
    return str(dot.source)


def _spacers(diagram: Diagram) -> Iterator[tuple[End, End]]:
    """Unseen wires that put all of a frame after what precedes it on the main path, and before what follows.

    Frames that shared a column would push one another off the line.
    """
    order = nx.DiGraph((wire.tail, wire.head) for wire in diagram.wires)
    for frame in diagram.frames:
        members = [path for path in diagram.boxes if path.startswith(f"{frame}.") and path in order]
        for tail, head in pairwise(diagram.main_path):
            if (tail in members) != (head in members):
                for member in members:
                    first, second = (member, head) if tail in members else (tail, member)
                    if not (nx.has_path(order, first, second) or nx.has_path(order, second, first)):
                        order.add_edge(first, second)
                        yield first, second


def _row(diagram: Diagram, end: End) -> dict[str, str]:
    return {"group": "main"} if end in diagram.main_path else {}


def _add_parts(dot: graphviz.Digraph, diagram: Diagram, ids: dict[End, str], inside: str) -> None:
    for path, part in diagram.boxes.items():
        if part.parent == inside:
            dot.node(ids[path], **_part_style(part), **_row(diagram, path))
    for number, (path, part) in enumerate(diagram.frames.items()):
        if part.parent == inside:
            frame = graphviz.Digraph(f"cluster_{number}")
            label = _label(_heading(part, 11))
            frame.attr(
                label=label, labeljust="l", style="rounded,filled", color=PALE, fillcolor=FRAME_FILL, margin="12"
            )
            _add_parts(frame, diagram, ids, path)
            dot.subgraph(frame)


def _part_style(part: Part) -> dict[str, str]:
    if any(port.sign for port in part.inputs) and not part.off:
        label = _label(_line("Σ", 14), _line(part.entry.ref, 9, MUTED))
        return {
            "label": label,
            "shape": "circle",
            "margin": "0",
            "width": "0.5",
            "style": "filled",
            "fillcolor": "white",
        }
    what = (part.graph.title or part.use) if part.graph else part.use
    facts = [] if what.casefold() == (part.entry.label or part.entry.name).casefold() else [what]
    settings = [f"{name}: {spelled(value)}" for name, value in part.params.items()]
    facts += settings if len(settings) <= MOST_PARAMETERS + 1 else [*settings[:MOST_PARAMETERS], "…"]
    facts += ["needs the whole input"] if isinstance(part.block, Whole) else []
    style = {"shape": "box", "style": "rounded,filled", "margin": "0.12,0.07"}
    if part.off:
        label = _label(_heading(part, 12, MUTED), _line("off", 9, MUTED))
        return style | {"label": label, "style": "rounded,dashed", "color": PALE}
    label = _label(_heading(part, 12), *(_line(fact, 9, MUTED) for fact in facts))
    shading = {"fillcolor": GRAPH_FILL, "penwidth": "1.8"} if part.graph else {"fillcolor": BLOCK_FILL}
    return style | shading | {"label": label}


def _heading(part: Part, size: int, colour: str = INK) -> str:
    name = part.entry.label or part.entry.name
    return _line(f"{name} ({part.entry.ref})" if part.entry.ref else name, size, colour, bold=True)


def _wire_style(diagram: Diagram, wire: Wire) -> dict[str, str]:
    if diagram.is_main(wire):
        style = {"color": INK, "penwidth": "1.8", "weight": "100"}
    else:
        colour = PALE if isinstance(wire.head, Terminal) else MUTED if wire.carries else SIDE
        style = {"color": colour, "style": LINE_STYLES.get(wire.kind or "", "solid"), "penwidth": "1.2"}
        if (wire.tail, wire.head) in pairwise(diagram.main_path):  # it would lie on top of the main wire
            style |= {"tailport": "s", "headport": "s"}
    if wire.label:
        style["label"] = _label(_line(wire.label, 10, style["color"]))
    if wire.sign:
        style |= _sign_style(diagram, wire)
    return style


def _sign_style(diagram: Diagram, wire: Wire) -> dict[str, str]:
    """Up to three wires enter a summer at its left, top and bottom, so that each sign is plainly one wire's."""
    entering = [each for each in diagram.wires if each.head == wire.head]
    if len(entering) > 3 and all(each.sign == "+" for each in entering):
        return {}
    sign = {"headlabel": _label(_line(wire.sign, 12, bold=True)), "labeldistance": "1.4", "labelangle": "50"}
    entering.sort(key=lambda each: not diagram.is_main(each))
    place = next(number for number, each in enumerate(entering) if each is wire)
    return sign | ({"headport": "wns"[place]} if 0 < place < len(entering) <= 3 else {})


def _line(text: str, size: int, colour: str = INK, bold: bool = False, width: int = 30) -> str:
    """One table row of an HTML-like label, in which `text` is only ever text."""
    printable = "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Cn") else char for char in text)
    lines = textwrap.wrap(printable, width, max_lines=4, placeholder="…")
    # Graphviz reads \N and the like as names, even here.
    escaped = "<BR/>".join(html.escape(line).replace("\\", "\\\\") for line in lines)
    marked = f"<B>{escaped}</B>" if bold else escaped
    return f'<TR><TD><FONT POINT-SIZE="{size}" COLOR="{colour}">{marked}</FONT></TD></TR>' if lines else ""


def _label(*rows: str) -> str:
    return f'<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="1">{"".join(rows)}</TABLE>>' if any(rows) else ""
