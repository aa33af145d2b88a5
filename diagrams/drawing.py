"""From a circuit, or an experiment's variants, to a picture."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sigloom.diagrams.schematic.contents import diagram_of
from sigloom.diagrams.schematic.differences import mark_differences
from sigloom.diagrams.schematic.domains import box_domains
from sigloom.diagrams.schematic.dot import to_dot
from sigloom.diagrams.schematic.look import POINTS_PER_MM, Look
from sigloom.diagrams.schematic.marks import Marks
from sigloom.diagrams.schematic.mermaid import to_mermaid
from sigloom.diagrams.schematic.model import Sheet
from sigloom.diagrams.schematic.page import page_of, smallest_text
from sigloom.diagrams.schematic.shapes import Page
from sigloom.diagrams.schematic.svg import to_svg
from sigloom.diagrams.schematic.themes import THEMES
from sigloom.formats.staging import staged
from sigloom.runtime.data.errors import OutputError, listing, suggestion
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Circuit

ENDINGS = (".svg", ".png", ".pdf", ".dot", ".mmd")
#: The smallest text that journals take, in points, and the height of their tallest figure, in millimetres.
LEGIBLE, PAGE_HEIGHT = 7, 247


@dataclass(frozen=True)
class Variant:
    circuit: Circuit
    name: str = ""
    #: Its edits, as they were written.
    changes: str = ""
    #: The types of its inputs, if they are not those of its example.
    inputs: Mapping[str, WireType] = field(default_factory=dict)


@dataclass(frozen=True)
class Picture:
    content: bytes
    #: Notes to the user on what was asked for and is not as asked.
    notes: list[str]


def picture(circuit: Circuit, file_format: str, look: Look | None = None) -> bytes:
    look = look or Look()
    return painted(sheet_of([Variant(circuit)], look), file_format, look).content


def sheet_of(variants: Sequence[Variant], look: Look) -> Sheet:
    """The variants one above another, each marked where it differs from the first."""
    first = variants[0].circuit
    sheet = Sheet(str(first.spec.title), str(first.spec.source), []) if look.titled else Sheet("", "", [])
    for variant in variants:
        diagram = diagram_of(variant.circuit, look, variant.inputs)
        diagram = replace(diagram, caption=str(variant.name), remark=variant.changes)
        if sheet.diagrams:
            mark_differences(diagram, variant.circuit, sheet.diagrams[0], first)
        if look.domains:
            box_domains(diagram, variant.circuit)
        sheet.diagrams.append(diagram)
    sheet.notes += _unmet(sheet, variants, look)
    return sheet


def _unmet(sheet: Sheet, variants: Sequence[Variant], look: Look) -> Iterable[str]:
    circuit = variants[0].circuit
    if lost := Marks(circuit).lost():
        yield f"The graph's 'diagram' names {listing(lost)}, which it doesn't have, so that is not drawn."
    if look.domains and not any(frame.is_domain for diagram in sheet.diagrams for frame in diagram.frames.values()):
        yield "Nothing is boxed. The analog part is what feeds an adc or mux_adc block, and none is shown."
    if look.wire_types and circuit.spec.inputs and not circuit.spec.example and not variants[0].inputs:
        yield "Wires show no rates or units, because the graph has no example to take them from. Give a rate."
    known = {name for variant in variants for part in variant.circuit.parts.values() for name in part.params}
    for name in look.params if look.params not in (("all",), ("none",)) else ():
        if name not in known:
            yield f"No block sets a parameter {name!r}, so none shows it. {suggestion(name, sorted(known))}"


def painted(sheet: Sheet, file_format: str, look: Look) -> Picture:
    theme = THEMES[look.theme]
    if file_format in ("dot", "mmd"):
        text = (to_dot if file_format == "dot" else to_mermaid)(sheet, theme)
        unfitted = [f"The width is ignored, because a .{file_format} file is laid out by the program that shows it."]
        return Picture(text.encode(), [*sheet.notes, *(unfitted if look.width else [])])
    page = page_of(sheet, theme, look.width)
    notes = [*sheet.notes, *page.notes, *(_misfits(page) if look.width else [])]
    if file_format == "svg":
        return Picture(to_svg(page), notes)
    # matplotlib's figures are slow to import, and an SVG doesn't need them.
    from sigloom.diagrams.schematic.painting import paint

    return Picture(paint(page, file_format), notes)


def _misfits(page: Page) -> Iterable[str]:
    fix = "Give it more width, open fewer sub-graphs, or show fewer parameters."
    if (size := smallest_text(page)) < LEGIBLE:
        yield f"To fit this width, the text had to shrink to {size:.1f} pt, and journals ask for {LEGIBLE}. {fix}"
    width, height = (page.scale * length / POINTS_PER_MM for length in (page.rect.width, page.rect.height))
    if height > PAGE_HEIGHT > width:
        yield f"The picture is {height:.0f} mm tall, and a journal's page has about {PAGE_HEIGHT} mm. {fix}"


def format_of(path: Path) -> str:
    if path.suffix.lower() not in ENDINGS:
        raise OutputError(f"Can't draw to {path}. End the file's name with {listing(ENDINGS, 'or')}.")
    return path.suffix.lower()[1:]


def save(content: bytes, path: Path, variants: Sequence[Variant]) -> None:
    with staged(path.parent, [file for variant in variants for file in variant.circuit.files]) as scratch:
        (scratch / path.name).write_bytes(content)
