"""The commands and their options."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from sigloom.cli import terminal

app = typer.Typer(
    help="Block diagrams that clean biosignals: compose in YAML, reorder and compare, draw.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

GraphName = Annotated[str, Argument(metavar="GRAPH", help="A shipped graph's name, or a YAML file.")]
Subject = Annotated[str, Argument(metavar="GRAPH|EXPERIMENT", help="A shipped name, or a YAML file.")]
File = Annotated[
    Path | None, Argument(metavar="[FILE]", help="A recording. Without one, the graph's simulation is used.")
]
Choices = Annotated[
    list[str] | None,
    Option(
        "--in",
        metavar="PORT=CHANNEL",
        help="Feed an input. Also PORT=A,B for several, PORT=* for all, and PORT=FILE:CHANNEL.",
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help='Set a parameter: "mains=60 Hz", gate.threshold=2.')
]
Rate = Annotated[str | None, Option("--rate", metavar="RATE", help='The rate of a file that states none: "2 kHz".')]
Order = Annotated[str | None, Option("--order", metavar="A,B,C", help="Put the chain's stages in this order.")]
Drops = Annotated[list[str] | None, Option("--drop", metavar="NAME", help="Take a block out.")]
Out = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="Where to write. [default: a folder in ./out]")]


class Orders(StrEnum):
    all = "all"


class Listed(StrEnum):
    graphs = "graphs"
    blocks = "blocks"


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sigloom {version('sigloom')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    graph: GraphName,
    file: File = None,
    choices: Choices = None,
    settings: Settings = None,
    rate: Rate = None,
    order: Order = None,
    drops: Drops = None,
    file_format: Annotated[
        str, Option("--format", metavar="FORMAT", help="csv, edf, bdf, wfdb, npz, mat or parquet.")
    ] = "csv",
    seed: Annotated[int, Option(min=0, help="For a simulation.")] = 0,
    out: Out = None,
) -> None:
    """Run a graph, and write its outputs, its plots and run.json."""
    from sigloom.cli.arguments import check_quotes, default_folder, edited_circuit, pairs
    from sigloom.experiments.binding import Binding
    from sigloom.experiments.single import run_to_folder

    check_quotes(file, rate, *settings or ())
    circuit = edited_circuit(graph, settings, order, drops)
    binding, folder = Binding(file, rate), out or default_folder(graph, file)
    inputs = binding.inputs(circuit, pairs(choices, "--in", "emg=Bip2"))
    with terminal.progress_bar("Running") as progress:
        written, warnings = run_to_folder(
            circuit, inputs, folder, file_format.lower(), seed, binding.warnings, progress
        )
    terminal.warn(warnings)
    print(f"Wrote {', '.join(written)} to {folder}")


@app.command()
def compare(
    subject: Subject,
    file: File = None,
    choices: Choices = None,
    settings: Settings = None,
    rate: Rate = None,
    orders: Annotated[Orders | None, Option(help="Compare every order of the graph's chain.")] = None,
    out: Out = None,
) -> None:
    """Run variants of a graph side by side, and write metrics.csv and report.html."""
    from sigloom.cli.arguments import check_quotes, command_line, default_folder, pairs, setting_values
    from sigloom.experiments import compare as comparing
    from sigloom.experiments.binding import Binding
    from sigloom.experiments.experiment import load_experiment
    from sigloom.runtime.language.loader import locate

    check_quotes(file, rate, *settings or ())
    experiment = load_experiment(locate(subject)).with_settings(setting_values(settings))
    experiment = experiment.with_all_orders() if orders else experiment
    circuit = experiment.cases()[0].circuit
    binding, folder = Binding(file, rate), out or default_folder(subject, file)
    inputs = binding.inputs(circuit, pairs(choices, "--in", "emg=Bip2"))
    with terminal.progress_bar("Comparing") as progress:
        comparison = comparing.compare(experiment, inputs, progress=progress)
        comparison.warnings[:0] = binding.warnings
        comparison.save(folder, command=command_line())
    terminal.print_comparison(experiment.graph.title or subject, comparison)
    terminal.warn(comparison.warnings)
    print(f"Wrote {folder / 'metrics.csv'} and {folder / 'report.html'}")


@app.command()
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


@app.command()
def check(
    subject: Subject,
    file: File = None,
    choices: Choices = None,
    settings: Settings = None,
    rate: Rate = None,
    order: Order = None,
    drops: Drops = None,
) -> None:
    """Find every fault in a graph or an experiment, without running it."""
    from sigloom.cli.arguments import check_quotes, edited_experiment, pairs
    from sigloom.cli.checking import check_experiment

    check_quotes(file, rate, *settings or ())
    check_experiment(
        subject, edited_experiment(subject, settings, order, drops), file, pairs(choices, "--in", "emg=Bip2"), rate
    )


@app.command("list")
def list_names(what: Annotated[Listed | None, Argument(metavar="[graphs|blocks]")] = None) -> None:
    """List the shipped graphs and the blocks."""
    from sigloom.cli import catalogue

    if what != Listed.blocks:
        catalogue.list_graphs()
    if what != Listed.graphs:
        catalogue.list_blocks()


@app.command()
def show(name: Annotated[str, Argument(metavar="NAME", help="A block, a graph or an experiment.")]) -> None:
    """Show a block's ports and parameters, or a graph's and its YAML."""
    from sigloom.cli import catalogue

    catalogue.show(name)


@app.command()
def info(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording.")],
    rate: Rate = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a recording's channels, rates, units, length, gaps and annotations."""
    import json

    from sigloom.formats import read

    described = read(file, rate=rate).describe()
    if as_json:
        print(json.dumps(described, indent=2))
    else:
        terminal.print_recording(described)
