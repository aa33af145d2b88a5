"""A graph's inputs, fed from LSL streams."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

from sigloom.experiments.live.lsl.description import PREFIX, Selection, selection, split_stream
from sigloom.experiments.live.lsl.finding import WAITING, find_streams
from sigloom.experiments.live.lsl.labels import LabelChoice
from sigloom.experiments.live.lsl.library import pylsl
from sigloom.experiments.live.lsl.receiver import READ_EVERY, Receiver
from sigloom.experiments.live.session.source import MARKER_COLUMNS, Source
from sigloom.experiments.live.timing.timeline import Batch, Markers, Timeline
from sigloom.experiments.run.placing import possible_kinds
from sigloom.formats.timed_rows import ALL
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import Circuit


class LslSource(Source):
    """`choices` has each input's `lsl:STREAM[:CHANNEL]`, and `unit` is for channels that state none."""

    def __init__(
        self, circuit: Circuit, choices: Mapping[str, str], unit: str | None, duration: float = math.inf
    ) -> None:
        kinds = {port: possible_kinds(circuit, port) for port in circuit.spec.inputs if port in choices}
        for port, possible in kinds.items():
            if not choices[port].removeprefix(PREFIX):
                raise InputError(f"--in {port}={PREFIX} names no stream. 'sigloom info {PREFIX}' lists them.")
            if not {"signal", "events"} & set(possible):
                raise InputError(f"Input {port!r} takes a {possible[0]}, and a stream gives only a signal or events.")
        if not any("signal" in possible for possible in kinds.values()):
            raise InputError(
                "A live run needs a signal, whose samples set its pace. Feed one with --in PORT=lsl:STREAM."
            )
        self._streams, self._duration = find_streams(choices.values()), duration
        self._stream_of: dict[str, str] = {}
        self._selections: dict[str, Selection] = {}
        labels: dict[str, list[str]] = {}
        for port, possible in kinds.items():
            split = split_stream(choices[port], self._streams)
            assert split
            self._stream_of[port], wanted = split
            stream = self._streams[split[0]]
            if "signal" in possible:
                self._selections[port] = selection(stream, port, wanted, circuit.spec.inputs[port].all_channels, unit)
            elif stream.rate:
                raise InputError(f"Stream {stream.name!r} carries a signal, but input {port!r} takes markers.")
            else:
                labels[port] = [] if wanted in ("", ALL) else [label.strip() for label in wanted.split(",")]
        types = {port: chosen.type for port, chosen in self._selections.items()}
        stated = dict.fromkeys(wire.unit for wire in types.values())
        if unit and not any(conversion(each, unit) == 1 for each in stated):
            raise InputError(f"The chosen channels state {listing(stated)}, not {unit!r}. Leave out --unit.")
        events = WireType("events", next(iter(types.values())).rate, columns=MARKER_COLUMNS)
        super().__init__(types | dict.fromkeys(labels, events), pylsl().local_clock)
        self._receivers = {name: Receiver(stream) for name, stream in self._streams.items()}
        self._labels = {port: LabelChoice(port, own, self.warnings.append) for port, own in labels.items()}

    def origin(self, port: str) -> dict[str, Any]:
        return {"stream": self._streams[self._stream_of[port]].record()}

    def start(self) -> None:
        for receiver in self._receivers.values():
            receiver.start()
        deadline = self.clock() + WAITING
        while self.clock() < deadline and not all(each.is_connected.is_set() for each in self._receivers.values()):
            time.sleep(READ_EVERY)
        regular = (self._streams[self._stream_of[port]] for port in self._selections)
        self._timeline = Timeline(
            {stream.name: (float(stream.rate or 0), len(stream.channels)) for stream in regular},
            [name for name, stream in self._streams.items() if not stream.rate],
            self.clock(),
            self._duration,
        )
        self._timeline.warnings += [
            f"Stream {name!r} doesn't answer yet."
            for name, each in self._receivers.items()
            if not each.is_connected.is_set()
        ]

    def stop(self) -> None:
        for receiver in self._receivers.values():
            receiver.stop()

    def read(self, is_last: bool = False) -> Batch:
        now, timeline = self.clock(), self._timeline
        for name, receiver in self._receivers.items():
            for _ in range(receiver.news.qsize()):
                if isinstance(news := receiver.news.get(), Exception):
                    raise news
                if isinstance(news, str):
                    timeline.warnings.append(news)
                else:
                    timeline.receive(name, news)
        taken = timeline.take(now, is_last)
        self.lost, self.silent, self.is_over = timeline.lost, timeline.silent, timeline.is_over(now)
        batch = {port: self._part(port, taken[name]) for port, name in self._stream_of.items() if name in taken}
        self.warnings += timeline.warnings
        timeline.warnings.clear()
        if is_last:
            self.warnings += timeline.summary()
            for choice in self._labels.values():
                choice.finish()
        return batch

    def _part(self, port: str, news: Samples | Markers) -> Samples | Markers:
        return self._labels[port].of(news) if isinstance(news, Markers) else self._selections[port].of(news)

    def times_at(self, seconds: Samples | float) -> Samples:
        return self._timeline.times_at(seconds)
