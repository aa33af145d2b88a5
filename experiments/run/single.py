"""One run of one graph, into memory or into a folder."""

from __future__ import annotations

import base64
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from sigloom.diagrams.plots import ProbedPlot, check_plot_format, probe_plots, render_plots
from sigloom.experiments.methods.account import account
from sigloom.experiments.methods.records import METHODS, STATEMENTS, methods_of, write_methods
from sigloom.experiments.methods.statements import Statement
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.placing import placed, warnings_on
from sigloom.experiments.run.provenance import RECORD, files_of, input_record, owned_files, run_record
from sigloom.experiments.run.segment_summary import with_units_in_headings
from sigloom.experiments.run.span_files import SpanSource
from sigloom.formats import open_writer
from sigloom.formats.calibration import CalibrationWriter, is_calibration
from sigloom.formats.file_names import portable
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.formats.ownership import Owned, delivery, refuse_foreign
from sigloom.formats.staging import locked
from sigloom.formats.writers import file_names
from sigloom.formats.writers.csv import write_frame
from sigloom.runtime.data.errors import InputError, SigloomError, suggestion
from sigloom.runtime.data.values import Constant, Sampled, Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.execution.run import Execution, Progress, whole_number
from sigloom.runtime.execution.sinks import ChannelCollector, Collector
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

SIMULATED = "No input was given, so these results are simulated."


class NoSuchOutput(SigloomError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, eq=False)
class Result(Mapping[str, Any]):
    """A run's outputs by name: each a Signal, Mask, Frames, Events, Constant or pandas DataFrame."""

    _outputs: Mapping[str, Any]
    #: Warnings and notes from the run, each a sentence.
    warnings: list[str]
    simulated: bool
    #: The seconds that each block took, the longest first.
    profile: Mapping[str, float] = field(default_factory=dict)
    _plots: Callable[[str], dict[str, bytes]] | None = None
    #: The statements of the methods paragraph, or a function that words them, since few runs are asked for it.
    _statements: list[Statement] | Callable[[], list[Statement]] | None = None

    def __getitem__(self, name: str) -> Any:
        if name not in self._outputs:
            reasons = [sentence for sentence in self.warnings if repr(name) in sentence and "left out" in sentence]
            hint = reasons[0] if reasons else suggestion(str(name), self._outputs)
            raise NoSuchOutput(f"The result has no output {name!r}. {hint}")
        return self._outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def plots(self, file_format: str = "png") -> dict[str, bytes]:
        """The graph's plots by name, as PNG, SVG or PDF. They show inner wires, so this runs the graph again."""
        return self._plots(file_format) if self._plots else {}

    def methods(self) -> str:
        """A paragraph for a paper, of what this run did. For several runs, see `sigloom.methods`."""
        return methods_of({"": self._told()})

    def _told(self) -> list[Statement]:
        if self._statements is None:
            raise InputError("This result is of a version that kept no methods. Run it again.")
        return self._statements() if callable(self._statements) else self._statements

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the results only, without the graph and the inputs that `plots` needs."""
        return vars(self) | {"_plots": None, "_statements": self._statements and self._told()}

    def _repr_html_(self) -> str | None:
        pictures = (base64.b64encode(png).decode() for png in self.plots().values())
        return "".join(f'<img style="max-width: 100%" src="data:image/png;base64,{png}">' for png in pictures) or None

    def __repr__(self) -> str:
        return f"<{'Simulated result' if self.simulated else 'Result'}: {', '.join(self)}>"


def run_in_memory(
    circuit: Circuit,
    inputs: Mapping[str, Value] | None,
    chunk: int | None,
    seed: int,
    segments: SpanSource | None = None,
    corrections: SpanSource | None = None,
) -> Result:
    inputs = placed(circuit, inputs)
    markup = Markup(circuit, inputs, segments, corrections)
    execution = Execution(inputs, chunk, markup.excluded)
    types = tuple((name, value.type) for name, value in execution.inputs.items())
    # The types of other kinds are no good as keys: an axis may be an array, and columns that differ may be equal.
    plan = _recent_plan if all(wire.kind in ("signal", "mask") for _, wire in types) else _plan
    planner, wires = plan(markup.circuit, types, whole_number(seed, "seed", least=0))
    collectors = {name: _collector(execution, markup, name, wire) for name, wire in wires.items()}
    execution.run([planner])
    first = next((value for value in execution.inputs.values() if isinstance(value, Sampled)), None)
    channel_axis = first is not None and first.has_channel_axis
    outputs = {name: collector.value(channel_axis) for name, collector in collectors.items()}
    origins = list(dict.fromkeys(path for each in execution.inputs.values() for path in (*each.files, *each.origins)))
    for output in outputs.values():
        if isinstance(output, Value):
            output.origins = [*origins, *markup.files]
    return Result(
        outputs | markup.summaries(),
        [*warnings_on(inputs), *markup.warnings, *warnings_of(execution, planner)],
        planner.is_made_up,
        execution.seconds(planner),
        partial(_plotted, markup, inputs, seed),
        partial(account, planner, execution.inputs, execution.findings(), markup, seed),
    )


def _plan(
    circuit: Circuit, inputs: tuple[tuple[str, WireType], ...], seed: int
) -> tuple[Planner, Mapping[str, PlannedWire]]:
    planner = Planner(circuit, dict(inputs), seed)
    return planner, planned_outputs(planner)


#: A program often runs one graph on many trials of one kind, and planning takes as long as processing a minute.
_recent_plan = lru_cache(maxsize=4)(_plan)


def _collector(execution: Execution, markup: Markup, name: str, wire: PlannedWire) -> Collector | ChannelCollector:
    if not markup.is_labelled(wire.type):
        return execution.collector(wire)
    collector = Collector(markup.output_type(wire.type))
    execution.send(wire, markup.labelling(name, wire.type, collector))
    return collector


def _plotted(markup: Markup, inputs: Mapping[str, Value] | None, seed: int, file_format: str) -> dict[str, bytes]:
    execution = Execution(inputs, excluded=markup.excluded)
    planner = execution.planner(markup.circuit, seed)
    plots = probe_plots(planner, execution.send)
    execution.run([planner])
    return _rendered(plots, markup.circuit, file_format)


def _rendered(plots: Mapping[str, ProbedPlot], circuit: Circuit, file_format: str) -> dict[str, bytes]:
    return {
        name: render_plots([probed], [probed.plot.title or circuit.spec.title], file_format=file_format)[0]
        for name, probed in plots.items()
    }


def run_to_folder(
    circuit: Circuit,
    inputs: Mapping[str, Value],
    folder: Path,
    file_format: str = "csv",
    seed: int = 0,
    known: tuple[str, ...] = (),
    progress: Progress | None = None,
    *,
    plot_format: str | None = "png",
    profile: Callable[[Mapping[str, float]], None] | None = None,
    options: ReadOptions = AUTOMATIC,
    also_owned: Owned | None = None,
    scalars: Callable[[Mapping[str, Constant]], None] | None = None,
    recording: Path | None = None,
    methods: bool = False,
    attach: Callable[[Planner, Execution], None] | None = None,
) -> tuple[list[str], list[str]]:
    """Write each output, each plot and run.json. Gives the files' names, and all warnings, with those `known` first.

    Only files listed in the folder's run.json or in `also_owned` are replaced. `profile` is called with the seconds
    that each block took, and `scalars` with the outputs that are one number for each channel. `options` are those
    that the inputs were read with, and may name segments and corrections. `recording` is the main file.
    `methods` adds the methods paragraph, and `attach` may add sinks of the caller's before the run.
    """
    given = options.given
    markup = Markup(circuit, accepted(inputs), given.get("segments"), given.get("corrections"), options, recording)
    execution = Execution(inputs, excluded=markup.excluded)
    planner = execution.planner(markup.circuit, seed)
    wires = planned_outputs(planner)
    plots = probe_plots(planner, execution.send) if plot_format else {}
    check_plot_format(plot_format or "png")
    protected = [*files_of(inputs), *circuit.files, *markup.files]
    expected = [file for name, wire in wires.items() for file in _file_names(file_format, name, wire.type)]
    expected += [f"{name}.{plot_format}" for name in plots]
    expected += [portable(f"{name}.csv") for name in markup.summary_names(wires)]
    expected += [METHODS] * methods
    if attach:
        attach(planner, execution)
    with locked(folder):
        owned = {**(also_owned or {}), **owned_files(folder)}
        refuse_foreign(folder, [*expected, RECORD], {**owned, RECORD: None} if owned else {}, protected)
        owned.pop(RECORD, None)
        # Hash the inputs before the run: a file that is already in memory may change on disk while it lasts.
        sources = {name: input_record(value) for name, value in execution.inputs.items()}
        with delivery(folder / RECORD, owned, protected) as results:
            writers = {
                name: _writer(file_format, results.scratch, name, markup.output_type(wire.type))
                for name, wire in wires.items()
            }
            for name, writer in writers.items():
                execution.send(wires[name], markup.labelling(name, wires[name].type, writer))
            numbers = {
                name: execution.collector(wire)
                for name, wire in wires.items()
                if scalars and wire.type.kind == "constant" and not wire.type.axis
            }
            execution.run([planner], progress)
            for name, read in execution.history().items():
                sources[name]["read"] = list(read)
            for name, summary in markup.summaries().items():
                write_frame(with_units_in_headings(summary), results.scratch / portable(f"{name}.csv"))
            if scalars:
                scalars({name: collector.value(True) for name, collector in numbers.items()})
            if profile:
                profile(execution.seconds(planner))
            for name, picture in _rendered(plots, circuit, plot_format or "").items():
                (results.scratch / f"{name}.{plot_format}").write_bytes(picture)
            statements = account(planner, execution.inputs, execution.findings(), markup, seed)
            if methods:
                write_methods(methods_of({"": statements}), results.scratch / METHODS)
            warnings = [*known, *markup.warnings, *warnings_of(execution, planner)]
            warnings += [sentence for writer in writers.values() for sentence in writer.warnings]
            warnings += results.prepare(remove_leftovers=False)
            results.publish(
                run_record(planner, sources, options, seed, warnings, list(results.written))
                | markup.record()
                | {STATEMENTS: statements}
            )
    return [*results.written, RECORD], warnings


def planned_outputs(planner: Planner) -> dict[str, PlannedWire]:
    wires = planner.plan_wires(planner.circuit.outputs, "output")
    if not wires:
        raise InputError(f"{planner.circuit.spec.name} has nothing to give. {' '.join(planner.notes)}")
    return wires


def _file_names(file_format: str, name: str, wire: WireType) -> list[str]:
    return [f"{name}.json"] if is_calibration(wire) else file_names(file_format, name, wire)


def _writer(file_format: str, folder: Path, name: str, wire: WireType) -> Any:
    if is_calibration(wire):
        return CalibrationWriter(folder, name, wire)
    # A single unnamed channel is called "1", so name it after the output instead.
    return open_writer(file_format, folder, name, wire.but(channels=(name,)) if wire.channels == ("1",) else wire)


def warnings_of(execution: Execution, planner: Planner) -> list[str]:
    label = [SIMULATED] if planner.simulated else []
    notes = [*_unused_inputs(execution.inputs, planner), *planner.notes]
    return [*label, *execution.input_warnings(), *notes, *execution.block_warnings(planner)]


def _unused_inputs(given: Collection[str], planner: Planner) -> list[str]:
    """An optional input may need another beside it, or give way to one."""
    wires = [*planner.planned_outputs().values(), *(wire for node in planner.nodes.values() for wire in node.wires())]
    optional = [name for name, each in planner.circuit.spec.inputs.items() if each.port.optional and name in given]
    return [
        f"Input {name!r} is not used: with the other inputs that were given, no result depends on it."
        for name in optional
        if all(wire.origin != name for wire in wires)
    ]
