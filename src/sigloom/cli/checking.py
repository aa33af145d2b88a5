"""`sigloom check`: plan everything, run nothing, and say what was found."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from sigloom.cli import terminal
from sigloom.diagrams.plots import probe_plots
from sigloom.experiments.binding import Binding
from sigloom.experiments.experiment import Experiment, for_all
from sigloom.experiments.live import why_not_live
from sigloom.experiments.single import planned_outputs
from sigloom.runtime.circuit import EXAMPLE, Circuit, lineage
from sigloom.runtime.intake import accepted
from sigloom.runtime.planner import Planner
from sigloom.runtime.quantities import exact_rate, hertz
from sigloom.runtime.wires import WireType


def check_experiment(
    name: str, experiment: Experiment, file: Path | None, choices: Mapping[str, str], rate: str | None
) -> None:
    cases, spec = experiment.cases(), experiment.graph
    if file or choices:
        inputs = accepted(Binding(file, rate).inputs(cases[0].circuit, choices))
        types, given = {port: value.type for port, value in inputs.items()}, "that recording"
    elif rate:
        exact = exact_rate(rate)
        types = {str(port): WireType(each.port.kind, exact, each.unit) for port, each in spec.inputs.items()}
        given = f"inputs at {hertz(exact)}"
    elif spec.example or not spec.inputs:
        types, given = {}, "its simulation"
    else:
        print(f"{name} is sound. It has no example, so to check its rates and units too, give a recording or --rate.")
        return
    planners = for_all([(case.variant, partial(_planned, case.circuit, types)) for case in cases])
    print(f"{name} is sound, and can run on {given}{f', in all {len(cases)} cases' * (len(cases) > 1)}.")
    if len(planners) == 1:
        rows = [
            (output, str(tap.type), "at the end" if math.isinf(tap.latency) else f"{tap.latency:.3g} s")
            for output, tap in planned_outputs(planners[0]).items()
        ]
        terminal.print_table(("Output", "Type", "Latency, at most"), rows)
        if spec.inputs:
            obstacle = why_not_live(planners[0])
            slowest = max(tap.latency for tap in planned_outputs(planners[0]).values())
            print(
                f"It can't run live, because {obstacle}."
                if obstacle
                else f"It can run live, at most {slowest:.3g} s behind."
            )
    terminal.warn(dict.fromkeys(note for planner in planners for note in planner.notes))


def _planned(circuit: Circuit, types: Mapping[str, WireType]) -> Planner:
    planner = Planner(circuit, types)
    probe_plots(planner, send=lambda tap, sink: None)
    planner.plan_blocks(path for path in circuit.parts if planner.simulated or next(lineage(path)) != EXAMPLE)
    planned_outputs(planner)
    return planner
