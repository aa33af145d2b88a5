"""`draw`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from sigloom.cli.options import Drops, GraphName, Order, Settings


def draw(
    graph: GraphName,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="A .svg, .png, .pdf or .dot file. [default: NAME.svg]")
    ] = None,
    depth: Annotated[int, Option(min=0, help="Open sub-graphs this many levels down.")] = 0,
    settings: Settings = None,
    order: Order = None,
    drops: Drops = None,
) -> None:
    """Draw a graph's block diagram."""
    from sigloom.cli.arguments import edited_circuit
    from sigloom.diagrams import drawing

    circuit = edited_circuit(graph, settings, order, drops)
    path = out or Path(f"{Path(graph).stem}.svg")
    drawing.draw(circuit, path, depth)
    print(f"Wrote {path}")


COMMANDS = {"draw": draw}
