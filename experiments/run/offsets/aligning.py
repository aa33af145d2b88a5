"""Moving inputs by their offsets, and cutting all to the time that the recordings share."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from sigloom.experiments.run.offsets.finding import find_offset, offset_by_clocks
from sigloom.experiments.run.offsets.moved import MovedSignal, moved_rows
from sigloom.experiments.run.offsets.offset import AUTO, CLOCK, GIVEN, Offset, Search, request_in
from sigloom.formats.timed_rows import ListedEvents
from sigloom.runtime.data.errors import InputError, listing, suggestion
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled, Signal, Value

#: Given an input's name and the text after `auto:`, gives the first recording's and that input's channels so named.
NamedChannels = Callable[[str, str], tuple[Sampled, Sampled]]


class Aligned(dict[str, Value]):
    """Inputs on one time, ready for a graph's `run`."""

    #: The offset of each input that was moved.
    offsets: dict[str, Offset]
    #: What was found and what was cut, each in a few sentences.
    warnings: list[str]


def align(inputs: Mapping[str, Value], offsets: Mapping[str, Offset | float | str]) -> Aligned:
    """Put inputs from other devices on the time of the rest, and cut all signals to the time that they share.

    `offsets` says when the recording of an input starts: an `Offset`, seconds, a text such as "-1:30" or "2.5s+40ppm",
    "clock" or "auto". The other inputs from the same file move with it.
    """
    for name, value in inputs.items():
        if not isinstance(value, Value):
            raise InputError(f"Input {name!r} is a {type(value).__name__}, not a Signal.")
    alignment = Alignment.of(inputs, {name: request_in(value) for name, value in offsets.items()}, inputs)
    cut, notes = alignment.within_overlap(alignment.inputs)
    aligned = Aligned(cut)
    aligned.offsets, aligned.warnings = alignment.offsets, [*alignment.notes, *notes]
    return aligned


@dataclass(frozen=True)
class Alignment:
    #: All inputs. A moved signal lasts as long as the first recording.
    inputs: dict[str, Value]
    offsets: dict[str, Offset]
    #: The time that each signal covers, of those that are on the first recording's time.
    spans: dict[str, Range]
    notes: list[str]

    @classmethod
    def of(
        cls,
        inputs: Mapping[str, Value],
        requests: Mapping[str, Offset | Search],
        on_first_time: Collection[str],
        named_channels: NamedChannels | None = None,
    ) -> Alignment:
        """`on_first_time` names the inputs that are on the first recording's time, unless they have an offset."""
        leaders = _leaders(inputs, requests)
        first = {
            name: value for name in on_first_time if name not in leaders and isinstance(value := inputs[name], Sampled)
        }
        if all(name in leaders or value.type.kind == "constant" for name, value in inputs.items()):
            raise InputError(
                f"The offset of {listing(requests)} would move every input. It is for an input from a second file, "
                "as in --in flow=ventilator.edf:Flow --offset flow=2.5s."
            )
        found = {
            port: _resolved(port, request, inputs[port], first, named_channels) for port, request in requests.items()
        }
        offsets = {name: found[leader] for name, leader in leaders.items()}
        spans = {name: Range(value.start, value.start + value.duration) for name, value in first.items()}
        moved, end = dict(inputs), max((span.end for span in spans.values()), default=None)
        for name, offset in offsets.items():
            if isinstance(value := inputs[name], ListedEvents):
                moved[name] = moved_rows(value, offset)
            elif isinstance(value, Signal):
                spans[name] = Range(offset.in_first(value.start), offset.in_first(value.start + value.duration))
                clock = _whole(next(iter(first.values()), value)).type
                moved[name] = MovedSignal(_whole(value), offset, clock, (end or spans[name].end) - clock.start)
            else:
                raise InputError(
                    f"Input {name!r} can't be moved: an offset is for signals, and for events from a file."
                )
        notes = [
            _report(_origin(port, inputs[port]), offset) for port, offset in found.items() if offset.source != GIVEN
        ]
        return cls(moved, offsets, spans, notes)

    def within_overlap(self, inputs: Mapping[str, Value]) -> tuple[dict[str, Value], list[str]]:
        """Cuts `inputs`, which are this alignment's or a range of them. Also says what that leaves out."""
        signals = {name: value for name in self.spans if isinstance(value := inputs[name], Sampled)}
        others = {_origin(name, inputs[name]): span for name, span in self.spans.items() if name in self.offsets}
        if not others:
            return dict(inputs), []
        firsts = [value for name, value in signals.items() if name not in self.offsets] or list(signals.values())
        wanted = Range(min(each.start for each in firsts), max(each.start + each.duration for each in firsts))
        # Whole samples of the slowest signal start at the same moment in all. Half of one may go missing unsaid.
        slowest, zero = float(min(each.rate for each in signals.values())), _whole(firsts[0]).start
        start, end = (
            max(wanted.start, *(each.start for each in others.values())),
            min(wanted.end, *(each.end for each in others.values())),
        )
        start = max(wanted.start, zero + math.ceil((start - zero) * slowest - 0.499) / slowest)
        end = end if end == wanted.end else zero + math.floor((end - zero) * slowest + 0.499) / slowest
        covers = " and ".join(f"{name} covers {_rounded(span)}" for name, span in others.items())
        if end - start < 1 / slowest:
            hint = "Check the offset and its sign: it is positive if the second file starts later."
            if any(offset.source == CLOCK for offset in self.offsets.values()):
                hint = "The clocks may be set differently, or to different time zones. Give the offset, or try auto."
            raise InputError(
                f"The recordings don't overlap: the run is of {_rounded(wanted)} in the first one's time, "
                f"but {covers}. {hint}"
            )
        cut = dict(inputs) | {name: _cut(name, value, start, end) for name, value in signals.items()}
        lost = _lost("the first recording", wanted, start, end, 1 / slowest)
        if not any(each.is_range for each in firsts):  # a user who chose a range knows that the rest is left out
            lost += [part for name, span in others.items() for part in _lost(name, span, start, end, 1 / slowest)]
        note = (
            f"Results cover {_rounded(Range(start, end))}, where the recordings overlap. Left out: {'; '.join(lost)}."
        )
        return cut, [note] * bool(lost)


def _leaders(inputs: Mapping[str, Value], requests: Mapping[str, Offset | Search]) -> dict[str, str]:
    """For each input that moves, the input whose offset it takes: itself, or one from the same file."""
    if unknown := [port for port in requests if port not in inputs]:
        raise InputError(f"{unknown[0]!r} has an offset, but is not a given input. {suggestion(unknown[0], inputs)}")
    leaders = {}
    for name, value in inputs.items():
        same_file = [port for port in requests if port == name or set(inputs[port].files) & set(value.files)]
        if any(requests[port] != requests[same_file[0]] for port in same_file):
            raise InputError(f"{listing(same_file)} come from one file, which has one offset. Give it for one of them.")
        if same_file:
            leaders[name] = same_file[0]
    return leaders


def _resolved(
    port: str, request: Offset | Search, value: Value, first: Mapping[str, Sampled], named: NamedChannels | None
) -> Offset:
    if isinstance(request, Offset):
        return request
    if request.channels:
        if not named:
            raise InputError("To compare other channels, pass the result of sigloom.find_offset(first, second).")
        return find_offset(*named(port, request.channels))
    if not first or not isinstance(value, Sampled):
        raise InputError(f"{request.way!r} needs a signal from each recording. Give the offset of {port!r} as a time.")
    signals = [_whole(each) for each in first.values()]
    return find_offset(signals, _whole(value)) if request.way == AUTO else offset_by_clocks(signals[0], value)


def _whole(signal: Sampled) -> Sampled:
    """All of the signal that a range was cut from."""
    return signal.widened(signal.room_before, 2**62) if signal.is_range else signal


def _cut(name: str, signal: Sampled, start: float, end: float) -> Sampled:
    first, stop = (round((time - signal.start) * float(signal.rate)) for time in (start, end))
    if first >= len(signal):
        raise InputError(f"Input {name!r} ends before the recordings overlap, at {start:g} s. Leave it out.")
    return signal if first <= 0 and stop >= len(signal) else signal.widened(-max(0, first), min(0, stop - len(signal)))


def _origin(name: str, value: Value) -> str:
    return value.files[0].name if value.files else repr(name)


def _rounded(span: Range) -> Range:
    return Range(round(span.start, 3) + 0, round(span.end, 3) + 0)


def _lost(name: str, span: Range, start: float, end: float, sample: float) -> list[str]:
    sides = (("first", start - span.start), ("last", span.end - end))
    parts = [f"the {side} {round(seconds, 2):.10g} s" for side, seconds in sides if seconds > max(sample, 0.005)]
    return [f"{' and '.join(parts)} of {name}"] * bool(parts)


def _report(name: str, offset: Offset) -> str:
    way = "the signals" if offset.source == AUTO else "the files' clocks"
    when = f"{abs(offset.seconds):.3f} s {'before' if offset.seconds < 0 else 'after'} the first recording"
    return " ".join([f"By {way}, {name} starts {when}: an offset of {offset}.", *offset.notes])
