"""What the user has marked in a recording, its segments and corrections, as one run takes them."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigloom.experiments.run.corrections import Corrections
from sigloom.experiments.run.options import ANNOTATIONS, RUN_OPTIONS
from sigloom.experiments.run.ranges import on_recording_time
from sigloom.experiments.run.segment_summary import BY_SEGMENT
from sigloom.experiments.run.segments import (
    Labelling,
    Segment,
    has_times,
    segments_of_annotations,
    segments_of_table,
    with_segment,
    within,
)
from sigloom.experiments.run.span_files import SpanRow, SpanSource, SpanTable, read_spans
from sigloom.formats.options import AUTOMATIC, RANGE_OPTIONS, ReadOptions
from sigloom.formats.recording import open_recording
from sigloom.formats.timed_rows import TimedRows
from sigloom.runtime.contract.corrections import Correction
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.excluding import Exclusion
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.corrections import corrected
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

if TYPE_CHECKING:
    import pandas as pd


class Markup:
    """Reads and checks both tables before the run. `recording` is the main file, if it isn't the first input's."""

    def __init__(
        self,
        circuit: Circuit,
        inputs: Mapping[str, Value],
        segments: SpanSource | None = None,
        corrections: SpanSource | None = None,
        options: ReadOptions = AUTOMATIC,
        recording: Path | None = None,
    ) -> None:
        #: The circuit to run, with the corrections in it, and the spans to leave out of each input.
        self.circuit = circuit
        self.excluded: Mapping[str, Sequence[Exclusion]] = {}
        self.corrections: Mapping[str, Sequence[Correction]] = {}
        self.warnings: list[str] = []
        self._tables: dict[str, SpanTable] = {}
        self._segments: list[Segment] | None = None
        self._labellings: dict[str, Labelling] = {}
        if segments is None and corrections is None:
            return
        planner = Planner(circuit, {name: value.type for name, value in inputs.items()})
        outputs = planner.plan_wires(circuit.outputs, "output")
        declared = {name: inputs[name] for name in (*circuit.spec.inputs, *inputs) if name in inputs}
        own = on_recording_time(circuit, declared, _recording_files(declared, recording))
        covered = _covered([inputs[name] for name in own], planner)
        if segments is not None:
            self._segments, warnings = within(self._read_segments(segments, inputs, options, recording), covered)
            self.warnings += warnings
            self._check_outputs(outputs)
        if corrections is not None:
            self._tables["corrections"] = table = read_spans(corrections, "corrections", ["action"])
            output_types = {name: wire.type for name, wire in outputs.items()}
            checked = Corrections(table, {name: inputs[name].type for name in own}, output_types, covered)
            self.circuit, self.excluded = corrected(planner, checked.by_output), checked.excluded
            self.corrections = checked.by_output
            self.warnings += checked.notes()

    def _read_segments(
        self, source: SpanSource, inputs: Mapping[str, Value], options: ReadOptions, recording: Path | None
    ) -> list[Segment]:
        if isinstance(source, str) and source == ANNOTATIONS:
            segments, notes = segments_of_annotations(_annotations(inputs, options, recording))
            self.warnings += notes
            return segments
        self._tables["segments"] = table = read_spans(source, "segments", ["label"])
        if table.rows and not {"end", "duration"} & table.rows[0].cells.keys():
            self.warnings.append(f"There is no 'end' in {table.name}, so each segment lasts until the next one starts.")
        return segments_of_table(table)

    def _check_outputs(self, outputs: Mapping[str, PlannedWire]) -> None:
        if not any(has_times(wire.type) for wire in outputs.values()):
            self.warnings.append("The segments change nothing, since no output is events or a table with times.")
        if taken := [name for name in self.summary_names(outputs) if name in outputs]:
            raise InputError(f"The output {taken[0]!r} has the name of a summary of the segments. Rename it.")

    @property
    def segments(self) -> Sequence[Segment] | None:
        return self._segments

    @property
    def files(self) -> list[Path]:
        return [table.path for table in self._tables.values() if table.path]

    def record(self) -> dict[str, Any]:
        """The entries for run.json."""
        return {
            what: {"path": str(table.path), "sha256": table.sha256, "rows": list(map(_recorded, table.rows))}
            for what, table in self._tables.items()
        }

    def summary_names(self, outputs: Mapping[str, PlannedWire]) -> list[str]:
        tables = (name for name, wire in outputs.items() if wire.type.kind == "table" and self.is_labelled(wire.type))
        return [f"{name}{BY_SEGMENT}" for name in tables]

    def is_labelled(self, wire: WireType) -> bool:
        return self._segments is not None and has_times(wire)

    def output_type(self, wire: WireType) -> WireType:
        return with_segment(wire) if self.is_labelled(wire) else wire

    def labelling(self, name: str, wire: WireType, sink: Sink) -> Sink:
        """The sink for an output, given one that takes its `output_type`."""
        if not self.is_labelled(wire):
            return sink
        self._labellings[name] = Labelling(self._segments or [], wire, sink)
        return self._labellings[name]

    def summaries(self) -> dict[str, pd.DataFrame]:
        """After the run, each table's summary by segment."""
        return {f"{name}{BY_SEGMENT}": each.summary.table() for name, each in self._labellings.items() if each.summary}


def _recorded(row: SpanRow) -> dict[str, Any]:
    """The row as it was understood, so that the record holds even if the file is changed later."""
    texts = {name: row.cells[name] for name in ("label", "action", "target", "channel") if row.cells.get(name)}
    return {**texts, "start": row.start, "end": row.end}


def _recording_files(inputs: Mapping[str, Value], recording: Path | None) -> Sequence[Path]:
    """Those of the input that comes from the main file, or else of the first. A WFDB record may lack its ending."""
    timed = [value.files for value in inputs.values() if value.type.kind != "constant"]
    main = {os.path.realpath(f"{recording}{ending}") for ending in ("", ".hea") if recording}
    return next((files for files in timed if main & set(map(os.path.realpath, files))), timed[0] if timed else ())


def _covered(inputs: list[Value], planner: Planner) -> Range:
    """The part of the recording's time that the run gives results for."""
    if signals := [value for value in inputs if isinstance(value, Sampled)]:
        start = min(value.type.skipped for value in signals)
        return Range(start, round(start + max(value.duration for value in signals), 3))
    return Range(0, max((node.plan.duration for node in planner.nodes.values()), default=0) or math.inf)


def _annotations(inputs: Mapping[str, Value], options: ReadOptions, recording: Path | None) -> TimedRows:
    file = recording or next((value.files[0] for value in inputs.values() if value.files), None)
    if file is None:
        raise InputError("Segments from annotations need a recording's file. Give one, or a table of label,start,end.")
    options = options.without([*RANGE_OPTIONS, *RUN_OPTIONS, "unit"])
    with suppress(InputError):  # the options may have been meant for another file
        return open_recording(file, options).rows
    return open_recording(file, ReadOptions(jumps=options.jumps)).rows
