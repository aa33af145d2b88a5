"""Writing diagrams as a Mermaid flowchart, with no positions: the viewer lays it out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from sigloom.diagrams.schematic.labels import printable
from sigloom.diagrams.schematic.model import ROUND, TERMINALS, Diagram, Sheet
from sigloom.diagrams.schematic.themes import Pen, Theme

BRACKETS: dict[str, tuple[str, str]] = {
    "graph": ("[[", "]]"),
    **dict.fromkeys(ROUND, ("((", "))")),
    **dict.fromkeys(TERMINALS, ("([", "])")),
}


def to_mermaid(sheet: Sheet, theme: Theme) -> str:
    is_stack = any(diagram.caption for diagram in sheet.diagrams)
    invisible = Pen(theme.neutral, 0)
    flow = "TB" if sheet.diagrams[0].direction == "down" else "LR"
    body: list[str] = []
    for number, diagram in enumerate(sheet.diagrams):
        ids = diagram.ids(number)
        own = [*_parts(diagram, ids, theme, flow, inside=""), *_arrows(diagram, ids)]
        caption = ": ".join(filter(None, (diagram.caption, diagram.remark)))
        body += _subgraph(f"d{number}", caption, own, invisible, theme, flow) if is_stack else own
    body += [f"d{number - 1} ~~~ d{number}" for number in range(1, len(sheet.diagrams))]
    direction = "TB" if is_stack and flow == "LR" else "LR" if is_stack else flow
    # The title heads a subgraph, because Mermaid's own title can't be escaped and loses tags and backslashes.
    if title := " · ".join(filter(None, (sheet.title, sheet.source))):
        body = _subgraph("sheet", title, body, invisible, theme, direction)
    lines = [f"flowchart {direction}", *_indented(body)]
    pens = [theme.wire(arrow) for diagram in sheet.diagrams for arrow in diagram.wires]
    for pen in dict.fromkeys(pens):
        numbers = ",".join(str(number) for number, each in enumerate(pens) if each == pen)
        lines.append(f"  linkStyle {numbers} {_stroke(pen)}")
    return "\n".join(lines) + "\n"


def _parts(diagram: Diagram, ids: dict[str, str], theme: Theme, flow: str, inside: str) -> Iterator[str]:
    for key, box in diagram.boxes.items():
        if box.parent == inside:
            opening, closing = BRACKETS.get(box.shape, ("(", ")"))
            pen = theme.box(box)
            yield f"{ids[key]}{opening}{_text(*filter(None, (box.sign, box.heading, *box.facts)))}{closing}"
            yield f"style {ids[key]} {_stroke(pen)},fill:{pen.fill},color:{theme.ink}"
    for key, frame in diagram.frames.items():
        if frame.parent == inside:
            inner = _parts(diagram, ids, theme, flow, key)
            yield from _subgraph(ids[key], frame.heading, inner, theme.frame(frame), theme, flow)


def _arrows(diagram: Diagram, ids: dict[str, str]) -> Iterator[str]:
    for arrow in diagram.wires:
        words = [*arrow.label, *filter(None, [arrow.head_label])]
        label = f"|{_text(*words)}|" if words else ""
        yield f"{ids[arrow.tail]} {'==>' if arrow.is_main else '-->'}{label} {ids[arrow.head]}"


def _subgraph(name: str, heading: str, body: Iterable[str], pen: Pen, theme: Theme, direction: str) -> list[str]:
    style = f"style {name} {_stroke(pen)},fill:{pen.fill},color:{theme.neutral}"
    return [f"subgraph {name}[{_text(heading)}]", *_indented([f"direction {direction}", *body]), "end", style]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _stroke(pen: Pen) -> str:
    dashes = {"dashed": ",stroke-dasharray:6 3", "dotted": ",stroke-dasharray:2 3"}.get(pen.line, "")
    return f"stroke:{pen.colour},stroke-width:{pen.width:g}px{dashes}"


def _text(*lines: str) -> str:
    """Quotes lines as one Mermaid label. Any character that Mermaid could take for markup becomes a character code."""
    coded = (re.sub(r"""["#$%&*:;<>@\[\\\]`{|}~]|^[-+]|\b_|_\b""", _code, printable(line)) for line in lines)
    return f'"{"<br>".join(coded).strip() or " "}"'


def _code(found: re.Match[str]) -> str:
    return f"#{ord(found[0])};"
