"""`compare`."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from sigloom.cli import terminal
from sigloom.cli.options import Choices, File, Out, Rate, Settings, Subject


class Orders(StrEnum):
    all = "all"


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
    from sigloom.cli.scores import print_comparison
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
    print_comparison(experiment.graph.title or subject, comparison)
    terminal.warn(comparison.warnings)
    print(f"Wrote {folder / 'metrics.csv'} and {folder / 'report.html'}")


COMMANDS = {"compare": compare}
