"""The commands that describe graphs, blocks and recordings: `list`, `show` and `info`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sigloom.cli import terminal
from sigloom.cli.options import Blocks
from sigloom.cli.reading import reads_files

if TYPE_CHECKING:
    from sigloom.formats.options import ReadOptions


class Listed(StrEnum):
    graphs = "graphs"
    blocks = "blocks"


def list_names(what: Annotated[Listed | None, Argument(metavar="graphs|blocks")] = None, blocks: Blocks = None) -> None:
    """List the shipped graphs and the blocks."""
    from sigloom.cli import catalogue

    if what != Listed.blocks:
        catalogue.list_graphs()
    if what != Listed.graphs:
        catalogue.list_blocks()


def show(
    name: Annotated[str, Argument(metavar="NAME", help="A block, a graph or an experiment.")], blocks: Blocks = None
) -> None:
    """Show a block's ports and parameters, or a graph's and its YAML."""
    from sigloom.cli import catalogue

    catalogue.show(name)


@reads_files
def info(
    file: Annotated[str, Argument(metavar="FILE|lsl:", help="A recording, or lsl: for the streams on the network.")],
    *,
    reading: "ReadOptions",
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a recording's channels, rates, units, length, gaps and annotations, or list LSL streams."""
    import json

    from sigloom.formats.recording import open_recording

    if file.startswith("lsl:") and not Path(file).exists():
        from sigloom.cli.streams import show_streams

        show_streams(file, reading, as_json)
        return
    described = open_recording(Path(file), reading).describe()
    if as_json:
        print(json.dumps(described, indent=2))
    else:
        terminal.print_recording(described)


COMMANDS = {"list": list_names, "show": show, "info": info}
