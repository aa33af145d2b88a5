"""From a circuit to a picture of it."""

from __future__ import annotations

from pathlib import Path

from sigloom.diagrams.dot import to_dot
from sigloom.diagrams.layout import lay_out
from sigloom.diagrams.render import render
from sigloom.formats.staging import staged
from sigloom.runtime.circuit import Circuit
from sigloom.runtime.errors import OutputError, listing

ENDINGS = (".svg", ".png", ".pdf", ".dot")


def picture(circuit: Circuit, file_format: str, depth: int = 0, titled: bool = True) -> bytes:
    return render(to_dot(lay_out(circuit, depth), titled), file_format)


def draw(circuit: Circuit, path: Path, depth: int = 0) -> None:
    ending = path.suffix.lower()
    if ending not in ENDINGS:
        raise OutputError(f"Can't draw to {path}. End the file's name with {listing(ENDINGS, 'or')}.")
    drawn = picture(circuit, ending[1:], depth)
    with staged(path.parent, circuit.files) as scratch:
        (scratch / path.name).write_bytes(drawn)
