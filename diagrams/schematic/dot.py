"""Writing diagrams in Graphviz's DOT language with no positions, for a user to edit and for Graphviz to arrange."""

from __future__ import annotations

import html
from itertools import pairwise

import graphviz

from sigloom.diagrams.schematic.labels import FONT, Labels
from sigloom.diagrams.schematic.model import ROUND, Box, Diagram, Sheet
from sigloom.diagrams.schematic.themes import Pen, Theme
from sigloom.diagrams.schematic.typesetting import Label

#: The weight of a wire on the main signal path. Graphviz keeps heavy edges straightest, and any weight far above the
#: other wires' 1 would serve.
MAIN_WEIGHT = 100


def to_dot(sheet: Sheet, theme: Theme) -> str:
    dot, labels = graphviz.Digraph("sigloom"), Labels(theme)
    dot.attr(bgcolor=theme.background, fontname=FONT)
    dot.attr("node", fontname=FONT, shape="plain")
    dot.attr("edge", fontname=FONT, arrowsize="0.6")
    rankdir = "TB" if sheet.diagrams[0].direction == "down" else "LR"
    dot.attr(rankdir=rankdir, nodesep="0.3", ranksep="0.4", labelloc="t", labeljust="l")
    dot.attr(label=_markup(labels.title(sheet.title, sheet.source)))
    # Graphviz stacks clusters from the bottom up, so the last diagram is written first.
    for number, diagram in reversed(list(enumerate(sheet.diagrams))):
        ids, steps = diagram.ids(number), set(pairwise(diagram.main_path))
        with dot.subgraph(name=f"cluster_{number}") as variant:
            variant.attr(label=_markup(labels.title(diagram.caption, diagram.remark, True)), peripheries="0")
            _add_parts(variant, diagram, ids, labels, inside="")
        for wire in diagram.wires:
            style = _stroke(theme.wire(wire)) | {"weight": str(MAIN_WEIGHT if wire.is_main else 1)}
            if wire.label:
                style["label"] = _markup(labels.wire(wire))
            if wire.head_label:
                style["taillabel" if wire.returns else "headlabel"] = _markup(labels.head(wire))
            if not wire.is_main and (wire.tail, wire.head) in steps and rankdir == "LR":
                # This wire joins the boxes' lower sides, because it would otherwise lie on top of the main wire.
                style |= {"tailport": "s", "headport": "s"}
            if wire.returns:
                # A feedback wire is laid out backwards, so that the blocks on the way back run from right to left.
                dot.edge(ids[wire.head], ids[wire.tail], dir="back", **style)
            else:
                dot.edge(ids[wire.tail], ids[wire.head], **style)
    return str(dot.source)


def _add_parts(dot: graphviz.Digraph, diagram: Diagram, ids: dict[str, str], labels: Labels, inside: str) -> None:
    main = set(diagram.main_path)
    for key, box in diagram.boxes.items():
        if box.parent == inside:
            text = _markup(labels.inside(box, key in main) + labels.beside(box))
            dot.node(ids[key], text, **_outline(box, labels.theme), **({"group": "main"} if key in main else {}))
    for key, frame in diagram.frames.items():
        if frame.parent == inside:
            with dot.subgraph(name=f"cluster_{ids[key]}") as cluster:
                cluster.attr(label=_markup(labels.frame(frame)), peripheries="1", **_panel(labels.theme.frame(frame)))
                _add_parts(cluster, diagram, ids, labels, key)


def _stroke(pen: Pen) -> dict[str, str]:
    return {"color": pen.colour, "penwidth": f"{pen.width:g}", "style": pen.line}


def _panel(pen: Pen) -> dict[str, str]:
    return _stroke(pen) | {"style": f"{pen.line},filled", "fillcolor": pen.fill}


def _outline(box: Box, theme: Theme) -> dict[str, str]:
    if box.is_terminal:
        return {"shape": "plaintext"}
    return _panel(theme.box(box)) | {"shape": "circle" if box.shape in ROUND else "box"}


def _markup(label: Label) -> str:
    """The lines as one of Graphviz's HTML-like labels, escaped so that a user's words are never read as markup."""
    rows = []
    for line in label:
        # Graphviz expands escapes such as \N even in HTML-like labels, so backslashes are doubled.
        text = html.escape(line.text).replace("\\", "\\\\")
        font = (
            f'<FONT POINT-SIZE="{line.size:g}" COLOR="{line.colour}">{f"<B>{text}</B>" if line.bold else text}</FONT>'
        )
        rows.append(f'<TR><TD ALIGN="{"CENTER" if line.centred else "LEFT"}">{font}</TD></TR>')
    return f'<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="0">{"".join(rows)}</TABLE>>' if rows else ""
