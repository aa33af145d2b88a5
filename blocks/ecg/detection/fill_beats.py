from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sigloom.blocks.ecg.detection.one_heart import AGREEING_SECONDS
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.detector import Detector
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Array, Flags, Marks
from sigloom.runtime.data.quantities import Duration

#: Marks that are closer than this, in seconds, are one beat. A practical limit, just over a refractory period.
SAME_BEAT = 0.25
#: The warning that the two inputs disagree needs this many compared beats. A practical limit against chance.
FEWEST_COMPARED = 20


@dataclass
class _State:
    rate: float
    #: How many beats were filled in, and the first and last sample at which that happened.
    filled: int = 0
    first: int = 0
    last: int = 0
    #: How many marks on the input `beats` were compared with the `preferred` beats. Marks in a pause are not.
    compared: int = 0
    #: How many of the compared marks keep a rhythm, but have no preferred beat near them.
    unmatched: int = 0


@register("fill_beats")
class FillBeats(Detector):
    """Gives the `preferred` beats, and the others wherever those pause, as when an ECG lead has come off."""

    inputs = (Port("beats", "events"), Port("preferred", "events"))
    outputs = (Port("beats", "events", columns={"fraction": ""}),)

    pause: Duration = Duration("2.5 s")
    """The shortest pause that is filled."""

    def reach(self, rate: float) -> Reach:
        pause = self.pause.samples(rate, at_least=1)
        return Reach(pause, pause, hop=pause, batch=True)

    def initial(self, context: Context) -> _State:
        return _State(context.rate)

    def find(self, state: _State, window: Window, beats: Marks, preferred: Marks) -> Marks:
        pause = self.pause.samples(state.rate, at_least=1)
        around = np.r_[-np.inf, preferred.index, np.inf]
        after = np.searchsorted(around, beats.index)
        since, until = beats.index - around[after - 1], around[after] - beats.index
        places, nearest = window.start + beats.index, np.minimum(since, until) / state.rate
        # For each of `beats`, the length of the interval between the preferred beats before and after it. An end of the
        # recording cuts that interval short.
        pauses = np.minimum(since, places) + np.minimum(until, window.end - places)
        compared = (pauses < pause) & (beats.index >= window.core.start) & (beats.index < window.core.stop)
        state.compared += int(compared.sum())
        # Marks on noise match no preferred beat either, so only marks that keep a rhythm count as disagreeing.
        state.unmatched += int(np.sum(compared & _in_rhythm(beats.index, pause) & (nearest > AGREEING_SECONDS)))
        added = beats.select((pauses >= pause) & (nearest > SAME_BEAT))
        new = window.start + window.core.start + added[window.core].index
        if len(new):
            if not state.filled:
                state.first = new[0]
            state.last = new[-1]
            state.filled += len(new)
        fractions = np.concatenate([each.columns.get("fraction", 0.0 * each.index) for each in (preferred, added)])
        return Marks(len(beats), np.r_[preferred.index, added.index], {"fraction": fractions})

    def conclude(self, state: _State, context: Context) -> None:
        if state.filled:
            when = f"between {context.time_at(state.first):.1f} and {context.time_at(state.last):.1f} s"
            context.warn(f"the lead lacks {state.filled:,} beat(s) {when}, so they come from the other signal.")
        if state.compared >= FEWEST_COMPARED and state.unmatched > state.compared / 2:
            share = f"{state.unmatched / state.compared:.0%} of the other signal's beats are not at one of the lead's"
            context.warn(f"{share}. Check that both are of one person, and start at the same moment.")


def _in_rhythm(beats: Array, longest: float) -> Flags:
    """Flags the beats whose intervals before and after differ by under a third, and are both under `longest`."""
    before, after = np.diff(beats, prepend=-np.inf), np.diff(beats, append=np.inf)
    return np.asarray(np.maximum(before, after) < np.minimum(1.5 * np.minimum(before, after), longest))
