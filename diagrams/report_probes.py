"""The probes behind a report's plots. Variants share the probe of a wire that they share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from sigloom.diagrams.plots import ProbedPlot, captioned, probe_plots
from sigloom.diagrams.probes import Probe, Rows, Spectrum, Trace
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.language.circuit import Wire
from sigloom.runtime.language.model import Panel, Plot
from sigloom.runtime.language.wiring import kind_of, outside_origins
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

#: The most points in a trace of the whole run. The report thins them further if they would make it too large.
WHOLE_POINTS = 2**16
Send = Callable[[PlannedWire, Sink], None]


@dataclass(frozen=True)
class Pictured:
    """The plots of one case of a comparison."""

    plots: dict[str, ProbedPlot]
    #: For each trace, a trace of the same wire over the whole run, so that the reader can zoom out.
    wholes: dict[Trace, Trace]


class ReportProbes:
    def __init__(self) -> None:
        self._made: dict[object, Probe] = {}

    def attach(self, planner: Planner, send: Send) -> Pictured:
        """Attaches one case's probes. A shared probe goes to `send` for each case, and must be fed only once."""
        wires: dict[object, PlannedWire] = {}

        def note(wire: PlannedWire, sink: Sink) -> None:
            wires[sink] = wire

        plots, wholes = probe_plots(planner, note), {}
        if added := _main_output(planner, {panel.kind for plot in plots.values() for panel, _ in plot.panels}, note):
            plots["main output"] = added
        for name, probed in plots.items():
            panels = []
            for panel, probes in probed.panels:
                shared = {}
                for label, probe in probes.items():
                    wire = wires[probe]
                    key = (
                        wire.address,
                        panel.kind,
                        probe.column.name if isinstance(probe, Rows) else None,
                        probed.plot.span,
                    )
                    shared[label] = kept = self._made.setdefault(key, probe)
                    send(wire, kept)
                    if isinstance(kept, Trace):
                        whole = self._made.setdefault(wire.address, Trace(wire.type, None, WHOLE_POINTS))
                        assert isinstance(whole, Trace)
                        wholes[kept] = whole
                        send(wire, whole)
                panels.append((panel, shared))
            plots[name] = replace(probed, panels=panels)
        return Pictured(plots, wholes)


def _main_output(planner: Planner, declared: set[str], send: Send) -> ProbedPlot | None:
    """An added plot of the main input and output, if the graph plots no spectra.

    It shows their spectra, and their traces too if the graph has no plots at all.
    """
    circuit = planner.circuit
    if "spectra" in declared or not circuit.outputs:
        return None
    main_input = {str(name): Wire((outside_origins(circuit)[name],)) for name in [*circuit.spec.inputs][:1]}
    name, wire = next(iter(circuit.outputs.items()))
    if kind_of(circuit, wire.candidates[0]) not in ("signal", None):
        return None
    planned_wires = planner.plan_wires(main_input | {name: wire}, "trace")
    planned_wires = {label: planned for label, planned in planned_wires.items() if planned.type.kind == "signal"}
    if name not in planned_wires:
        return None
    # Leave out an input at another rate. An analog input's spectrum reaches far past the output's, and is costly.
    planned_wires = {
        label: planned for label, planned in planned_wires.items() if planned.type.rate == planned_wires[name].type.rate
    }
    traces: dict[str, Probe] = {
        label: Trace(planned.type, None) for label, planned in planned_wires.items() if not declared
    }
    spectra: dict[str, Probe] = {label: Spectrum(planned.type) for label, planned in planned_wires.items()}
    for label, probe in (*traces.items(), *spectra.items()):
        send(replace(planned_wires[label], channel=0), probe)
    panels = [(Panel("Input and output", "traces", {}), traces)] if traces else []
    panels.append((Panel("Spectra", "spectra", {}), spectra))
    return captioned(Plot("", tuple(panel for panel, _ in panels)), panels, planner.is_made_up)
