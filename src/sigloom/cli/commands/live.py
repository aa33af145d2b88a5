"""The commands for signals as they arrive: `live` and `replay`."""

from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sigloom.cli import terminal
from sigloom.cli.options import Blocks, Drops, GraphName, Order, Out, RequiredFile, Settings
from sigloom.cli.reading import plays_files

if TYPE_CHECKING:
    from sigloom.formats.options import ReadOptions


@plays_files
def live(
    graph: GraphName,
    file: Annotated[Path | None, Argument(metavar="FILE", help="A recording, to play at its own pace.")] = None,
    choices: Annotated[
        list[str] | None,
        Option("--in", metavar="PORT=lsl:STREAM[:CHANNEL]", help="Feed an input from a stream, or as 'run' does."),
    ] = None,
    settings: Settings = None,
    publish: Annotated[bool, Option("--publish", help="Offer each output as an LSL stream, GRAPH.OUTPUT.")] = False,
    duration: Annotated[
        str | None, Option("--for", metavar="DURATION", help="Stop after 90, 5min or 1:30:00. [default: at Ctrl-C]")
    ] = None,
    *,
    reading: "ReadOptions",
    order: Order = None,
    drops: Drops = None,
    blocks: Blocks = None,
    out: Out = None,
) -> None:
    """Run a graph on LSL streams or a file as the samples arrive, and record its inputs and outputs."""
    from sigloom.cli.arguments import check_quotes, chosen_channels, edited_circuit
    from sigloom.cli.streams import StatusLine, print_latencies, stopping_on_interrupt
    from sigloom.experiments.live.session.opening import open_source
    from sigloom.experiments.live.session.run import LiveRun
    from sigloom.experiments.run.default_folders import claimed, default_folders

    check_quotes(file, reading.rate, duration, *settings or ())
    circuit = edited_circuit(graph, settings, order, drops)
    source, constants = open_source(circuit, file, chosen_channels(choices), reading, duration)
    run, line = LiveRun(circuit, source, constants, reading), StatusLine()
    with claimed(out, default_folders(graph, "live"), _holds_files) as (folder, _):
        run.open(folder, Path(graph).stem if publish else None)
        print_latencies(run.latency)
        if run.published:
            print(f"Publishing {', '.join(run.published)}")
        print(f"Recording to {folder}. Ctrl-C stops.", flush=True)
        with stopping_on_interrupt() as stop:
            try:
                run.run(stop.is_set, line.show, line.warn)
            finally:
                line.clear()
            line.finish(f"{run.total}\nWrote {', '.join(run.files)} to {folder}")


def _holds_files(folder: Path) -> bool:
    return any(not file.name.startswith(".") for file in folder.iterdir())


@plays_files
def replay(
    file: RequiredFile,
    name: Annotated[str | None, Option(metavar="STREAM", help="The stream's name. [default: the file's]")] = None,
    wait: Annotated[bool, Option("--wait", help="Start only once a program is receiving the stream.")] = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Publish a recording as an LSL stream, at its own pace."""
    from sigloom.cli.streams import print_streams
    from sigloom.experiments.live.lsl.replay import Replay
    from sigloom.formats.recording import open_recording

    recording = open_recording(file, reading)
    terminal.warn(recording.warnings)
    with closing(Replay(recording, file.stem if name is None else name)) as player, suppress(KeyboardInterrupt):
        print_streams(player.streams)
        if wait:
            player.wait_for_receiver(terminal.warn)
        with terminal.progress_bar("Replaying") as progress:
            player.play(terminal.warn, progress)


COMMANDS = {"live": live, "replay": replay}
