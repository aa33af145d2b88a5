"""Moving inputs by their offsets, and cutting all to the time that the recordings share."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from sigloom.experiments.run.offsets.finding import clock_of, find_offset, offset_by_clocks
from sigloom.experiments.run.offsets.moved import MovedSignal, moved_rows
from sigloom.experiments.run.offsets.offset import AUTO, CLOCK, GIVEN, Offset, Search, request_in
from sigloom.formats.timed_rows import ListedEvents
from sigloom.runtime.data.errors import InputError, Routine, listing, suggestion
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled, Signal, Value

#: Two clocks that count whole seconds may differ by this many although the devices started together.
CLOCK_SLACK = 1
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
    for value in aligned.values():
        if isinstance(value, MovedSignal):
            value.warnings = aligned.warnings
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
        ignored: Sequence[Range] = (),
    ) -> Alignment:
        """`on_first_time` names the inputs that are on the first recording's time, unless they have an offset.

        A search passes over the `ignored` spans of those inputs.
        """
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
            port: _resolved(port, request, inputs[port], first, named_channels, ignored)
            for port, request in requests.items()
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
        others = [(_origin(name, inputs[name]), span) for name, span in self.spans.items() if name in self.offsets]
        if not others:
            return dict(inputs), []
        firsts = [value for name, value in signals.items() if name not in self.offsets] or list(signals.values())
        wanted = Range(min(each.start for each in firsts), max(each.start + each.duration for each in firsts))
        sample = float(1 / min(each.rate for each in signals.values()))
        shared = _shared(wanted, [span for _, span in others], _whole(firsts[0]).start, sample)
        if shared.end - shared.start < sample:
            raise self._no_overlap(wanted, others)
        cut = dict(inputs) | {name: _cut(name, value, shared) for name, value in signals.items()}
        # A user who chose a range knows that the rest of the other files is left out.
        spans = [("the first recording", wanted), *([] if any(each.is_range for each in firsts) else others)]
        lost = "; ".join(dict.fromkeys(part for name, span in spans for part in _lost(name, span, shared, sample)))
        note = Routine(f"Results cover {_rounded(shared)}, where the recordings overlap. Left out: {lost}.")
        return cut, [note] if lost else []

    def _no_overlap(self, wanted: Range, others: list[tuple[str, Range]]) -> InputError:
        covers = " and ".join(dict.fromkeys(f"{name} covers {_rounded(span)}" for name, span in others))
        hint = "Check the offset and its sign: it is positive if the second file starts later."
        if any(offset.source == CLOCK for offset in self.offsets.values()):
            hint = "The clocks may be set differently, or to different time zones. Give the offset, or try auto."
        return InputError(
            f"The recordings don't overlap: the run is of {_rounded(wanted)} in the first one's time, "
            f"but {covers}. {hint}"
        )


def unheeded_clocks(inputs: Mapping[str, Value], on_first_time: Callable[[], Collection[str]]) -> list[str]:
    """A warning for each file with no offset whose clock says that it overlaps the first, but starts apart from it."""
    signals = {name: each for name, each in inputs.items() if isinstance(each, Sampled) and clock_of(each) is not None}
    if len({clock_of(each) for each in signals.values()}) < 2:
        return []
    met, notes = [name for name in on_first_time() if name in signals], dict[str, str]()
    for name in met[1:]:
        first, other = signals[met[0]], signals[name]
        seconds = offset_by_clocks(first, other).seconds
        if abs(seconds) > CLOCK_SLACK and -other.duration < seconds < first.duration:
            notes.setdefault(
                _origin(name, other),
                f"{_origin(name, other)} and {_origin(met[0], first)} are taken to start together, but their clocks "
                f"differ by {abs(seconds):.10g} s. Give --offset {name}=clock or {name}=auto, or {name}=0 if they do.",
            )
    return list(notes.values())


def _shared(wanted: Range, others: list[Range], zero: float, sample: float) -> Range:
    """The part of `wanted` that all `others` cover, in whole samples of the slowest signal.

    Those start at the same moment in every signal. A moved signal takes its nearest sample, and so reaches just under
    half of one further.
    """
    start, end = max(each.start for each in others), min(each.end for each in others)
    first, stop = math.ceil((start - zero) / sample - 0.499), math.floor((end - zero) / sample + 0.499)
    return Range(max(wanted.start, zero + first * sample), min(wanted.end, zero + stop * sample))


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
    port: str,
    request: Offset | Search,
    value: Value,
    first: Mapping[str, Sampled],
    named: NamedChannels | None,
    ignored: Sequence[Range],
) -> Offset:
    if isinstance(request, Offset):
        return request
    if request.channels:
        if not named:
            raise InputError("To compare other channels, pass the result of sigloom.find_offset(first, second).")
        return find_offset(*named(port, request.channels), ignored)
    if not first or not isinstance(value, Sampled):
        raise InputError(f"{request.way!r} needs a signal from each recording. Give the offset of {port!r} as a time.")
    signals = [_whole(each) for each in first.values()]
    return find_offset(signals, _whole(value), ignored) if request.way == AUTO else offset_by_clocks(signals[0], value)


def _whole(signal: Sampled) -> Sampled:
    """All of the signal that a range was cut from."""
    return signal.widened(signal.room_before, 2**62) if signal.is_range else signal


def _cut(name: str, signal: Sampled, shared: Range) -> Sampled:
    first, stop = (round((time - signal.start) * float(signal.rate)) for time in shared)
    if first >= len(signal):
        raise InputError(f"Input {name!r} ends before the recordings overlap, at {shared.start:g} s. Leave it out.")
    return signal if first <= 0 and stop >= len(signal) else signal.widened(-max(0, first), min(0, stop - len(signal)))


def _origin(name: str, value: Value) -> str:
    return value.files[0].name if value.files else repr(name)


def _rounded(span: Range) -> Range:
    return Range(round(span.start, 3) + 0, round(span.end, 3) + 0)


def _lost(name: str, span: Range, shared: Range, sample: float) -> list[str]:
    sides = (("first", shared.start - span.start), ("last", span.end - shared.end))
    parts = [f"the {side} {round(seconds, 2):.10g} s" for side, seconds in sides if seconds > max(sample, 0.005)]
    return [f"{' and '.join(parts)} of {name}"] * bool(parts)


def _report(name: str, offset: Offset) -> str:
    way = "the signals" if offset.source == AUTO else "the files' clocks"
    when = f"{abs(offset.seconds):.3f} s {'before' if offset.seconds < 0 else 'after'}" if offset.seconds else "with"
    text = " ".join([f"By {way}, {name} starts {when} the first recording: an offset of {offset}.", *offset.notes])
    return Routine(text) if offset.is_sure else text
