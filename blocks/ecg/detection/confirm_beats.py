from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from sigloom.blocks.ecg.detection.beat_evidence import channels_of
from sigloom.blocks.ecg.detection.one_heart import Guesses, beats_of
from sigloom.blocks.ecg.heart_speed import HUMAN, Fastest, speed_for
from sigloom.blocks.numerics.segments import positions
from sigloom.runtime.contract.bases import Learning
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples, join_channels, split_channels
from sigloom.runtime.data.errors import BlockError, listing
from sigloom.runtime.data.wires import Column, WireType


@register("confirm_beats")
class ConfirmBeats(Learning):
    """Turns a detector's guesses into one heart's beats for all channels, each with a `confidence` from 0 to 1.

    It learns the beats' shapes in each channel, and in the `lead`, from the clearest guesses. A matched filter and
    the rhythm then restore beats that were missed, and drop those that were false. Guesses that are neither alike
    nor rhythmic are no heart. A beat is `doubtful` if its confidence is under 0.8, or another may hide next to it.
    """

    inputs = (Port("guesses", "events"), Port("signal"), Port("lead", optional=True))
    outputs = (Port("beats", "events"),)
    per_channel = False

    one_heart: bool = True
    """Whether the channels are all from one person. If not, each channel's beats are found in it alone."""
    fastest: Fastest = HUMAN

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        signal = inputs["signal"]
        given = {port: len(inputs[port].channels) for port in ("guesses", "signal", "lead") if port in inputs}
        if len(set(given.values()) - {1}) > 1:
            counts = ", ".join(f"{port!r} has {count}" for port, count in given.items())
            raise BlockError(f"its inputs differ in their channels: {counts}. Give each as many, or one.")
        return [signal.as_kind("events").but(columns=tuple(map(Column, ("fraction", "confidence", "doubtful"))))]

    def apply(
        self, context: Context, start: int, guesses: Marks, signal: Samples, lead: Samples | None = None
    ) -> Marks:
        rate = context.rate / speed_for(self.fastest)
        length, count = signal.shape
        found = [Marks(length)] * count
        if len(guesses.index) < 2:
            return Marks(length)
        marks = [positions(each) for each in split_channels(guesses, context.inputs["guesses"])]
        sources = [channels_of(wire, rate) for wire in (signal, lead) if wire is not None]
        # The detector may have run on the signal or on the ECG lead, so each channel's guesses are judged against both.
        by_channel = [
            [Guesses(channels[n % len(channels)], marks[n % len(marks)]) for channels in sources]
            for n in range(max(len(marks), *map(len, sources)))
        ]
        for number, (leader, members) in enumerate(self._hearts(by_channel)):
            if number >= count:  # A single channel has only one heart, even if several ECG leads come with it.
                break
            own = dict.fromkeys(n % count for n in members)
            if number and self.one_heart:
                names = listing(context.outputs[0].channels[n] for n in own)
                context.warn(
                    f"the beats of channel {names} don't keep step with the others', so they were found apart. "
                    "If the channels are from different people, set 'one_heart' to false."
                )
            beats = beats_of(leader, [each for n in members for each in by_channel[n]])
            index = np.round(beats.positions).astype(np.int64).clip(0, length - 1)
            columns = {"fraction": beats.positions - index, "confidence": beats.confidence, "doubtful": beats.doubtful}
            for n in own:
                found[n] = Marks(length, index, columns)
        joined: Marks = join_channels(found, context.outputs[0])
        return joined

    def _hearts(self, by_channel: Sequence[Sequence[Guesses]]) -> Iterator[tuple[Guesses, list[int]]]:
        """Groups the channels by the heart that they show, and yields each group's clearest guesses and channels.

        With `one_heart`, channels that show no heart join the largest group.
        """
        best = [max(each, key=attrgetter("clarity")) for each in by_channel]
        clear = sorted((n for n, each in enumerate(best) if each.shows_heart), key=lambda n: best[n].clarity)[::-1]
        hearts: dict[int, list[int]] = {}
        for n in clear:
            same = (leader for leader in hearts if self.one_heart and best[n].agree_with(best[leader]))
            hearts.setdefault(next(same, n), []).append(n)
        faint = [n for n in range(len(best)) if self.one_heart and n not in clear]
        for number, leader in enumerate(sorted(hearts, key=lambda leader: -len(hearts[leader]))):
            yield best[leader], sorted(hearts[leader] + (faint if number == 0 else []))
