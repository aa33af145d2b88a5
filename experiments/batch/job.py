"""The job that a worker runs for one recording of a batch."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigloom.experiments.batch.glance import Glance
from sigloom.experiments.batch.layout import INDEX
from sigloom.experiments.batch.receipts import Output, Receipt, file_states, owned_by_receipt, valid_receipt
from sigloom.experiments.batch.tables import read_table
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.options import option_files
from sigloom.experiments.run.provenance import files_of
from sigloom.experiments.run.segment_summary import BY_SEGMENT
from sigloom.experiments.run.single import planned_outputs, run_to_folder
from sigloom.formats.failures import reading
from sigloom.formats.file_names import portable
from sigloom.formats.options import ReadOptions
from sigloom.formats.staging import locked
from sigloom.formats.writers import file_names
from sigloom.runtime.data.errors import Routine, SigloomError
from sigloom.runtime.data.values import Constant, Sampled, Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.planner import Planner


@dataclass(frozen=True)
class Job:
    """The work on one recording. It is safe to repeat after being killed at any point. Its paths are absolute."""

    circuit: Circuit
    recording: Path
    choices: Mapping[str, str]
    options: ReadOptions
    file_format: str
    folder: Path
    #: The fingerprint to store as `Receipt.method`.
    method: str

    def __call__(self) -> tuple[Receipt, bool]:
        """Gives the receipt, and whether it was reused from an earlier run."""
        self._check_worker()
        # The worker of a batch that was stopped may still be finishing this recording.
        with locked(self.folder, wait=True):
            if receipt := valid_receipt(self.folder, self.method, may_read_files=True):
                return receipt, True
            with _one_thread():
                receipt = self._run()
            receipt.save(self.folder)
        return receipt, False

    def _check_worker(self) -> None:
        if not (self.folder.parent / INDEX).exists():
            raise SigloomError(
                f"The worker can't see {self.folder.parent}. Workers need a shared file system, with the same paths."
            )

    def _run(self) -> Receipt:
        started = time.monotonic()
        binding = Binding(self.recording, self.options)
        inputs = binding.inputs(self.circuit, self.choices)
        # Hash the inputs before the run, so that a file that was still being copied shows as changed next time.
        with reading(self.recording):
            input_states = file_states([*files_of(inputs), *option_files(self.options)], self.folder)
        numbers: dict[str, Constant] = {}
        glance = Glance()
        written, warnings = run_to_folder(
            self.circuit,
            inputs,
            self.folder,
            self.file_format,
            known=binding.warnings,
            options=self.options,
            also_owned=owned_by_receipt(self.folder),
            scalars=numbers.update,
            recording=self.recording,
            attach=glance.attach,
        )
        wires = planned_outputs(Planner(self.circuit, {name: value.type for name, value in accepted(inputs).items()}))
        rows = {
            str(name): file_names(self.file_format, name, wire.type)[0]
            for name, wire in wires.items()
            if wire.type.kind in ("table", "events")
        }
        tables = {name: file for name, file in rows.items() if wires[name].type.kind == "table"}
        summaries = {f"{name}{BY_SEGMENT}": portable(f"{name}{BY_SEGMENT}.csv") for name in tables}
        summaries = {name: file for name, file in summaries.items() if file in written and name not in wires}
        return Receipt(
            method=self.method,
            inputs=input_states,
            written=file_states([self.folder / name for name in written], self.folder),
            tables=tables | summaries,
            counts={name: len(read_table(self.folder / file)) for name, file in rows.items()},
            warnings=warnings,
            routine=[each for each in warnings if isinstance(each, Routine)],
            duration=max((value.duration for value in inputs.values() if isinstance(value, Sampled)), default=0.0),
            run_time=time.monotonic() - started,
            outputs={
                str(name): _output(wire.type, rows.get(name, ""), numbers.get(name), inputs)
                for name, wire in wires.items()
                if name in rows or name in numbers
            },
            segments=self._segments(inputs),
            glance=glance.record(),
        )

    def _segments(self, inputs: Mapping[str, Value]) -> list[str] | None:
        if (source := self.options.given.get("segments")) is None:
            return None
        markup = Markup(self.circuit, accepted(inputs), source, None, self.options, self.recording)
        return list(dict.fromkeys(segment.label for segment in markup.segments or ()))


def _output(wire: WireType, file: str, number: Constant | None, inputs: Mapping[str, Value]) -> Output:
    values = [] if number is None else np.ravel(number.data).astype(float).tolist()
    return Output(
        kind=wire.kind,
        file=file,
        channels=list(wire.channels),
        port=next((port for port, value in inputs.items() if value.type.channels == wire.channels), ""),
        times=["time"] if wire.kind == "events" else wire.time_columns,
        curves=[column.name for column in wire.columns if column.axis],
        unit=wire.unit,
        values=[value if math.isfinite(value) else None for value in values],
    )


def _one_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread. The jobs already fill the cores, and a sum's rounding depends on the thread count."""
    import scipy.linalg  # noqa: F401 - only a library that is loaded can be limited
    from threadpoolctl import threadpool_limits

    limited: AbstractContextManager[object] = threadpool_limits(1)
    return limited
