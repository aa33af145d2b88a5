"""From a circuit to a picture, with no system package."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path

from sigloom.diagrams.dot import to_dot
from sigloom.diagrams.layout import lay_out
from sigloom.formats.staging import staged
from sigloom.runtime.circuit import Circuit
from sigloom.runtime.errors import OutputError, listing

ENDINGS = (".svg", ".png", ".pdf", ".dot")
PNG_DPI = 160


def draw(circuit: Circuit, path: Path, depth: int = 0) -> None:
    ending = path.suffix.lower()
    if ending not in ENDINGS:
        raise OutputError(f"Can't draw to {path}. End the file's name with {listing(ENDINGS, 'or')}.")
    picture = render(to_dot(lay_out(circuit, depth)), ending[1:])
    with staged(path.parent, circuit.files) as scratch:
        (scratch / path.name).write_bytes(picture)


def render(dot: str, file_format: str) -> bytes:
    """By a `dot` on the PATH if that works, or else by the Graphviz that pygraphviz bundles."""
    if file_format == "dot":
        return dot.encode()
    options = [f"-Gdpi={PNG_DPI}"] if file_format == "png" else []
    if program := shutil.which("dot"):
        done = subprocess.run([program, f"-T{file_format}", *options], input=dot.encode(), capture_output=True)
        if done.returncode == 0 and done.stdout:
            return done.stdout
    import pygraphviz

    graph = pygraphviz.AGraph(string=dot)
    if options:
        graph.graph_attr["dpi"] = PNG_DPI
    return bytes(graph.draw(format=file_format, prog="dot"))
