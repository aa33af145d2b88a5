"""`sigloom check`: plan everything, run nothing, and say what was found."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from sigloom.cli import terminal
from sigloom.cli.scores import print_refused
from sigloom.diagrams.plots import probe_plots
from sigloom.experiments.compare.cases import Case, as_unrunnable, try_cases
from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.metrics import probe_metrics
from sigloom.experiments.live.stream import streamed_outputs, why_not_live
from sigloom.experiments.response.delays import output_delay_text
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.single import planned_outputs
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.language.circuit import EXAMPLE, TOP, Origin, Wire, lineage
from sigloom.runtime.planning.planner import Planner


def check_experiment(
    name: str,
    experiment: Experiment,
    file: Path | None,
    choices: Mapping[str, str],
    options: ReadOptions,
) -> None:
    """Plan every case and print the findings. As in `compare`, a variant that can't run is listed but is no error."""
    rate = options.exact_rate
    if file or choices or rate:
        experiment = experiment.on_recordings()
    spec, (cases, refused) = experiment.graph, experiment.runnable()
    experiment.check_baseline(refused)
    # With no file, a rate and a unit describe the inputs. The binding refuses any other option.
    if file or choices or options.without(["rate", "unit"] if rate else []).without(["jumps"]).given:
        binding = Binding(file, options)
        inputs = accepted(binding.inputs(cases[0].circuit, choices))
        terminal.warn(binding.warnings)
        types, given = {port: value.type for port, value in inputs.items()}, "that recording"
    elif rate:
        types = {
            str(port): WireType(each.port.kind, rate, options.unit or each.unit) for port, each in spec.inputs.items()
        }
        given = f"inputs at {hertz(rate)}"
    elif spec.example or not spec.inputs:
        types, given = {}, "its simulation"
    else:
        print(f"{name} is sound. It has no example, so to check its rates and units too, give a recording or --rate.")
        print_refused(refused)
        terminal.warn(dict.fromkeys(note for case in cases for note in case.circuit.notes))
        return
    planners, unfit = try_cases([(case, partial(_planned, experiment, case, types)) for case in cases])
    refused |= unfit
    experiment.check_baseline(refused)
    total = len(experiment.variants) * experiment.points
    if refused:
        share = f", in {len(planners)} of {total} cases"
    elif total > 1:
        share = f", in all {total} cases"
    else:
        share = ""
    print(f"{name} is sound, and can run on {given}{share}.")
    if total == 1:
        _print_outputs(_as_if_recorded(planners[0]))
    print_refused(refused)
    terminal.warn(dict.fromkeys(note for planner in planners for note in planner.notes))


def _as_if_recorded(planner: Planner) -> Planner:
    """Plan again as if the simulated inputs were recorded, so that the simulator's latency isn't counted."""
    circuit = planner.circuit
    if not planner.simulated:
        return planner
    inputs = {str(name): Wire((Origin(TOP, str(name), inward=True),)) for name in circuit.spec.inputs}
    return Planner(
        circuit, {name: wire.type for name, wire in Planner(circuit, {}).plan_wires(inputs, "input").items()}
    )


def _print_outputs(planner: Planner) -> None:
    wires = planned_outputs(planner)
    delays = {output: output_delay_text(planner, planner.circuit.outputs[output]) for output in wires}
    rows = [(output, str(wire.type), _latency_text(wire.latency), delays[output]) for output, wire in wires.items()]
    columns = 4 if any(delays.values()) else 3
    headings = ("Output", "Type", "Latency, at most", "Group delay")
    terminal.print_table(headings[:columns], [row[:columns] for row in rows])
    if any(delays.values()):
        print("Latency is the wait for a sample. Group delay shifts the signal itself, and is its passband's median.")
    if planner.circuit.spec.inputs:
        obstacle, slowest = why_not_live(planner), max(wire.latency for wire in streamed_outputs(planner).values())
        print(
            f"It can't run live, because {obstacle}."
            if obstacle
            else f"It can run live, at most {_latency_text(slowest)} behind, plus any group delay."
        )


def _latency_text(seconds: float) -> str:
    if math.isinf(seconds):
        return "at the end"
    return f"{seconds:.3g} s" if seconds < 600 else f"{math.ceil(seconds / 60)} min"


def _planned(experiment: Experiment, case: Case, types: Mapping[str, WireType]) -> Planner:
    with as_unrunnable():
        planner = Planner(case.circuit, types)
    with as_unrunnable(case.edited_by.rearranges):
        probe_metrics(experiment, planner, send=lambda wire, sink: None)
        probe_plots(planner, send=lambda wire, sink: None)
        planner.plan_blocks(path for path in case.circuit.parts if planner.simulated or next(lineage(path)) != EXAMPLE)
        planned_outputs(planner)
    return planner
