"""The `open` command, which starts the workbench."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sigloom.cli.options import Blocks, Choices, SheetFile
from sigloom.cli.reading import runs_recordings

if TYPE_CHECKING:
    from sigloom.formats.options import ReadOptions


@runs_recordings
def open_workbench(
    graph: Annotated[
        str | None, Argument(metavar="GRAPH", help="A shipped graph's name, or a YAML file, which may be new.")
    ] = None,
    file: Annotated[Path | None, Argument(metavar="FILE", help="A recording, or a folder of them to review.")] = None,
    choices: Choices = None,
    *,
    sheet: SheetFile = None,
    reading: "ReadOptions",
    blocks: Blocks = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", show_default=False, help="[default: a free one]")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the workbench in a browser, to see and change a graph and its signals."""
    import threading
    import webbrowser

    from sigloom.cli.arguments import check_quotes, chosen_channels
    from sigloom.workbench.server import serve
    from sigloom.workbench.starting import started

    def announce(address: str, for_browser: str) -> None:
        print(f"The workbench is at {address}\nCtrl-C stops it. Unsaved work is kept for the next time.", flush=True)
        if not no_browser:
            # Some browsers return only once they are closed.
            threading.Thread(target=webbrowser.open, args=[for_browser], daemon=True).start()

    check_quotes(file, reading.rate)
    with started(graph, file, chosen_channels(choices), reading, sheet) as bench:
        serve(bench, port, announce)


COMMANDS = {"open": open_workbench}
