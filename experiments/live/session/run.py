"""The loop of a live run: read, record, process, publish, report."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.experiments.live.lsl.library import pylsl
from sigloom.experiments.live.lsl.publishing import Publisher
from sigloom.experiments.live.session.backlog import Backlog
from sigloom.experiments.live.session.recorder import Recorder
from sigloom.experiments.live.session.source import IN_STEP, Source, for_stream
from sigloom.experiments.live.session.status import Meter, Status
from sigloom.experiments.live.stream import Stream
from sigloom.experiments.run.provenance import input_record, run_record
from sigloom.experiments.run.single import Result, planned_outputs
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.errors import InputError, OutputError
from sigloom.runtime.data.values import Events, Sampled, Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.planner import Planner

# Practical choices, in seconds.
#: The least time between two turns of the loop. A push costs much the same for one sample as for many.
TURN = 0.01
#: The most input in one push, so that a graph with a backlog still lets the input be recorded and the status shown.
LONGEST_PUSH = 0.2
STATUS_EVERY = 0.5
#: The run ends once this much input is waiting, as it would otherwise fill the memory.
MOST_BACKLOG = 120.0
#: The recording is late once it trails by the second that a kill may cost, and until it trails by half of that.
LATE_RECORDING = 1.0
#: The most warnings that run.json lists, so that it stays small through days of a bad connection.
MOST_RECORDED_WARNINGS = 1000


class LiveRun:
    """Making one compiles the graph. Then call `open`, and then `run`."""

    def __init__(
        self, circuit: Circuit, source: Source, constants: Mapping[str, Value], options: ReadOptions = AUTOMATIC
    ) -> None:
        self._source, self._constants, self._options = source, constants, options
        signals = source.empty_signals()
        self._main_rate = float(rate := next(iter(signals.values())).type.rate)
        events = {port: Events.at([], rate) for port in source.types if port not in signals}
        self._stream = Stream(circuit, signals, constants, list(events), IN_STEP)
        self._planner = Planner(circuit, {port: each.type for port, each in {**signals, **events, **constants}.items()})
        self._outputs = {name: wire.type for name, wire in planned_outputs(self._planner).items()}
        self.latency = self._stream.latency
        self._backlog = Backlog(source.types)
        #: Results up to this time stand for a silence, and so say nothing of the lag.
        self._outage_end = 0.0
        self._publisher: Publisher | None = None
        self._warnings: list[str] = []
        self._warning_count = 0
        self._has_told_of_disk = self._is_disk_late = False

    def open(self, folder: Path, publish_as: str | None = None) -> None:
        """Makes the files, in a folder whose lock the caller holds. `publish_as` starts the streams' names."""
        if publish_as is not None:
            offset = _offset_to_lsl(self._source.clock)
            self._publisher = Publisher(publish_as, self._outputs, lambda at: self._source.times_at(at) + offset)
        self._folder, self._recorder = folder, Recorder(folder, self._source.types, self._outputs)
        self.files, self.published = self._recorder.files, self._publisher.names if self._publisher else []
        inputs = {port: self._input_record(port, wire) for port, wire in self._source.types.items()}
        inputs |= {port: input_record(value) for port, value in self._constants.items()}
        self._record = run_record(self._planner, inputs, self._options, 0, [], self.files[:-1])
        self._record["live"] = {"opened": datetime.now(UTC).isoformat(timespec="seconds")}

    def _input_record(self, port: str, wire: WireType) -> dict[str, Any]:
        files = [{"path": str((self._folder / self._recorder.input_files[port]).absolute()), "sha256": None}]
        described = {"files": files, "channels": wire.channels, "rate": str(wire.rate), "unit": wire.unit}
        return described | self._source.origin(port)

    def run(
        self, should_stop: Callable[[], bool], show: Callable[[Status], None], warn: Callable[[Sequence[str]], None]
    ) -> None:
        """Runs until the source ends or `should_stop`. Whatever stops it, all that was read is recorded."""
        self._show, self._warn = show, warn
        with ExitStack() as stack:
            stack.callback(self._close)
            stack.callback(self._source.stop)
            self._save_record(is_finished=False)
            self._source.start()
            self._meter, self._status_due = Meter(self._source.clock()), STATUS_EVERY
            while not (should_stop() or self._source.is_over):
                self._turn(self._read)
            self._read(is_last=True)
            self._source.stop()
            if not self._backlog.arrived:
                stack.pop_all()
                self._close()
                self._recorder.remove()
                raise InputError("No sample arrived, so nothing was recorded. Check that the device is sending.")
            while self._backlog:
                self._turn(None)
            self._deliver(self._stream.close())
            self._save_record(is_finished=True)
        if self._recorder.failure:
            raise OutputError(f"The recording in {self._folder} is incomplete: {self._recorder.failure}.")

    def _close(self) -> None:
        self._recorder.close()
        if self._publisher:
            self._publisher.close()

    def _read(self, is_last: bool = False) -> None:
        lost, batch = self._source.lost, self._source.read(is_last)
        self._recorder.add_inputs(batch)
        self._backlog.add(batch)
        self._backlog.is_complete = is_last
        if self._source.silent or self._source.lost - lost > LONGEST_PUSH * self._main_rate:
            self._outage_end = self._backlog.arrived
        self._tell(self._source.warnings)
        self._source.warnings.clear()

    def _turn(self, read: Callable[[], None] | None) -> None:
        source, meter, backlog = self._source, self._meter, self._backlog
        start, was_behind, lag = source.clock(), meter.is_behind, None
        if read:
            read()
        if batch := backlog.take(LONGEST_PUSH):
            lag = self._deliver(self._stream.push(for_stream(batch)))
        end, waiting = source.clock(), backlog.arrived - backlog.taken
        meter.add_turn(start, end, waiting, lag)
        self._check_health(was_behind, waiting)
        if self._publisher:
            self._tell(self._publisher.namesakes.news())
        if meter.elapsed >= self._status_due:
            self._status_due = meter.elapsed + STATUS_EVERY
            figures = (meter.lag, meter.load, source.lost, self._warning_count, source.silent, meter.is_behind)
            self._show(Status(meter.elapsed, backlog.taken, *figures))
        if not backlog:
            time.sleep(max(0.0, start + TURN - end))

    def _check_health(self, was_behind: bool, waiting: float) -> None:
        fix = "Use fewer channels or a lighter graph, or close other programs."
        if self._meter.is_behind and not was_behind:
            self._tell([f"This machine can't keep up: the results are {waiting:.1f} s late, and falling behind. {fix}"])
        if self._meter.is_behind and waiting > MOST_BACKLOG:
            kept = f"The input is recorded in {self._folder}, for 'sigloom run'."
            raise InputError(f"The run was stopped, as it had fallen {waiting:.0f} s behind. {kept} {fix}")
        if not self._has_told_of_disk:
            self._check_disk()

    def _check_disk(self) -> None:
        delay = self._recorder.delay
        saved = max(0.0, self._backlog.arrived - delay)
        if failure := self._recorder.failure:
            self._has_told_of_disk = True
            self._tell([f"The recording has stopped at about {saved:.0f} s: {failure}. The run goes on without it."])
        elif delay > LATE_RECORDING and not self._is_disk_late:
            self._is_disk_late = True
            risk = "The rest waits in memory, and a kill would lose it. Close other programs that use the disk."
            self._tell([f"The disk is slow or has stalled, and has the recording only up to {saved:.1f} s. {risk}"])
        elif delay < LATE_RECORDING / 2 and self._is_disk_late:
            self._is_disk_late = False
            self._tell([f"The disk has caught up with the recording at {saved:.1f} s."])

    def _deliver(self, result: Result) -> float | None:
        """Publishes and records a push's results. Returns how far the slowest output is behind the present."""
        chunks = {name: _as_chunk(value, self._outputs[name]) for name, value in result.items()}
        if self._publisher:
            self._publisher.send(chunks)
        ends = [value.start + value.duration for value in result.values() if isinstance(value, Sampled)]
        ends += [value.duration for value in result.values() if isinstance(value, Events)]
        end = min(ends, default=self._backlog.taken)
        lag = self._source.clock() - float(self._source.times_at(end))
        self._recorder.add_outputs(chunks)
        self._tell([_with_short_times(sentence) for sentence in result.warnings])
        return lag if end > self._outage_end else None

    def _tell(self, sentences: Sequence[str]) -> None:
        if not sentences:
            return
        self._warning_count += len(sentences)
        if room := MOST_RECORDED_WARNINGS - len(self._warnings):
            self._warnings += sentences[:room]
            self._save_record(is_finished=False)
        self._warn(sentences)

    def _save_record(self, is_finished: bool) -> None:
        record: dict[str, Any] = self._record | {"warnings": self._warnings}
        if is_finished:
            figures = {"seconds": self._backlog.taken, "lost": self._source.lost, "warnings": self._warning_count}
            record["live"] = (
                record["live"] | figures | {"most_lag": self._meter.most_lag, "load": self._meter.mean_load}
            )
        self._recorder.save_record(record if is_finished else record | {"unfinished": True})

    @property
    def total(self) -> Status:
        """The finished run's length, greatest lag and mean load."""
        meter = self._meter
        figures = (meter.most_lag, meter.mean_load, self._source.lost, self._warning_count)
        return Status(meter.elapsed, self._backlog.taken, *figures)


def _offset_to_lsl(clock: Callable[[], float]) -> float:
    lsl_clock = pylsl().local_clock
    return 0.0 if clock is lsl_clock else float(lsl_clock() - clock())


def _with_short_times(sentence: str) -> str:
    """The graph's notes give a sample's exact time, and a tenth of a millisecond is enough to read on a terminal."""
    return re.sub(r"\b\d+\.\d{5,}(?= s\b)", lambda time: str(round(float(time[0]), 4)), sentence)


def _as_chunk(value: Any, wire: WireType) -> Any:
    """A result as the writers take it. Events and rows become `Marks` of no length, indexed from the run's start."""
    if wire.kind == "events":
        return Marks(0, value.indices, value._marks.columns)
    if wire.kind != "table":
        return value.data
    columns = {name: value[name].to_numpy() for name in value}
    if len(wire.channels) > 1:
        columns["channel"] = np.array([wire.channels.index(name) for name in columns["channel"]])
    return Marks(0, np.zeros(len(value), np.int64), columns)
