"""The commands that run or check one graph: `run` and `check`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sigloom.cli import terminal
from sigloom.cli.options import (
    Blocks,
    Choices,
    Drops,
    File,
    Format,
    GraphName,
    Methods,
    Order,
    Out,
    Settings,
    Subject,
)
from sigloom.cli.reading import reads_files, runs_recordings

if TYPE_CHECKING:
    from sigloom.formats.options import ReadOptions


@runs_recordings
def run(
    graph: GraphName,
    file: File = None,
    choices: Choices = None,
    settings: Settings = None,
    *,
    reading: "ReadOptions",
    order: Order = None,
    drops: Drops = None,
    blocks: Blocks = None,
    file_format: Format = "csv",
    seed: Annotated[int, Option(min=0, help="For a simulation.")] = 0,
    probes: Annotated[
        list[str] | None, Option("--probe", metavar="WIRE", help="Write an inner wire too, such as gate.level.")
    ] = None,
    plots: Annotated[str, Option(metavar="FORMAT", help="png, svg, pdf or none.")] = "png",
    profile: Annotated[bool, Option("--profile", help="Show each block's share of the time.")] = False,
    methods: Methods = False,
    out: Out = None,
) -> None:
    """Run a graph, and write its outputs, its plots and run.json."""
    from sigloom.cli.arguments import check_quotes, chosen_channels, edited_circuit
    from sigloom.experiments.run.binding import Binding
    from sigloom.experiments.run.default_folders import claimed, default_folders
    from sigloom.experiments.run.provenance import holds_other_run
    from sigloom.experiments.run.single import run_to_folder

    check_quotes(file, reading.rate, *settings or ())
    circuit = edited_circuit(graph, settings, order, drops, probes)
    binding = Binding(file, reading)
    inputs = binding.inputs(circuit, chosen_channels(choices))
    seconds: dict[str, float] = {}
    scalars: dict[str, Any] = {}
    defaults = default_folders(graph, file or "simulated")
    holds_other = partial(holds_other_run, graph=circuit.spec.name, inputs=inputs)
    with claimed(out, defaults, holds_other) as (folder, notes), terminal.progress_bar("Running") as progress:
        written, warnings = run_to_folder(
            circuit,
            inputs,
            folder,
            file_format.lower(),
            seed,
            binding.warnings,
            progress,
            plot_format=None if plots.lower() == "none" else plots.lower(),
            options=reading,
            profile=seconds.update,
            scalars=scalars.update,
            recording=file,
            methods=methods,
        )
    if profile:
        terminal.print_profile(seconds)
    terminal.warn([*warnings, *notes])
    terminal.print_scalars(scalars)
    print(f"Wrote {', '.join(written)} to {folder}")


@reads_files
def check(
    subject: Subject,
    file: File = None,
    choices: Choices = None,
    settings: Settings = None,
    *,
    reading: "ReadOptions",
    order: Order = None,
    drops: Drops = None,
    blocks: Blocks = None,
) -> None:
    """Find every fault in a graph or an experiment, without running it."""
    from sigloom.cli.arguments import check_quotes, chosen_channels, edited_experiment
    from sigloom.cli.checking import check_experiment

    check_quotes(file, reading.rate, *settings or ())
    experiment = edited_experiment(subject, settings, order, drops)
    check_experiment(subject, experiment, file, chosen_channels(choices), reading)


COMMANDS = {"run": run, "check": check}
