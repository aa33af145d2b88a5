"""Warning of a pushed signal's gaps, flat stretches and clipping as each begins.

The thresholds are those of `inspection`, which sums up a whole recording instead.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import listing
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.channel_losses import SAME_TROUBLE_SECONDS
from sigloom.runtime.execution.inspection import (
    CLIPPED_RUN_SAMPLES,
    CLIPPED_RUNS,
    CLIPPED_SHARE,
    FLAT_SAMPLES,
    FLAT_SECONDS,
    LARGEST,
)

#: Clipping is judged over at most this many seconds, and is over once it hasn't been seen for as long. A practical
#: choice: long enough to hold several breaths or beats.
CLIPPING_SECONDS = 60
#: A slow, coarsely quantised wave rests on its crests too. So a run counts towards clipping only if the signal enters
#: and leaves it by over this many of its smallest steps, or if it is this many times as long as the recent runs between
#: the extremes. An empirical choice.
BEYOND_ROUNDING = 2.5

GAP, FLAT, CLIPPED = range(3)
WORDING = (
    "is missing samples from {} s.",
    "is flat from {} s, as when a lead is off.",
    "looks clipped from {} s: it keeps resting at its lowest or highest value.",
)
# The columns of a channel's state. From EXTREME on, each has a second one beside it: the lowest value, and the highest.
VALUE, REPEATS, GAP_END, GAPS, GAPS_TOLD, MISSING, HELD_SINCE, CLIPPED_AT = range(8)
LAST_STEP, LEAST_STEP, USUAL_RUN = range(8, 11)
EXTREME, HELD_RUNS, HELD_SAMPLES, COLUMNS = 11, 13, 15, 17


class Monitor:
    def __init__(self, name: str, wire_type: WireType, warn: Callable[[str], None]) -> None:
        self._name, self._type, self._warn = name, wire_type, warn
        self._rate, self._seen = float(wire_type.rate), 0
        self._flat_length = float(np.ceil(max(FLAT_SECONDS * self._rate, FLAT_SAMPLES)))
        self._state = np.zeros((len(wire_type.channels), COLUMNS))
        self._state[:, [VALUE, EXTREME, EXTREME + 1]] = np.nan, np.inf, -np.inf
        self._state[:, [GAP_END, HELD_SINCE, CLIPPED_AT]] = -np.inf
        self._state[:, LEAST_STEP] = np.inf

    def inspect(self, chunk: Samples, is_told: bool = False) -> None:
        """Turns the chunk's infinities into NaN, in place. If `is_told`, the user knows that it is a gap."""
        found = _faults(chunk, self._state, self._seen, self._rate, self._flat_length)
        self._seen += len(chunk)
        if found and not is_told:
            alike: dict[str, list[int]] = {}
            for start, kind, channel in sorted(found):
                alike.setdefault(WORDING[kind].format(f"{start / self._rate:.10g}"), []).append(channel)
            self._tell(alike)

    def conclude(self) -> None:
        """Sums up the gaps, if some came too close together for a warning each."""
        alike: dict[str, list[int]] = {}
        for channel, state in enumerate(self._state):
            if state[GAPS] > state[GAPS_TOLD]:
                total = f"lacks {state[MISSING]:,.0f} samples in all, in {state[GAPS]:,.0f} gaps."
                alike.setdefault(total, []).append(channel)
        self._tell(alike)

    def _tell(self, faults: Mapping[str, Sequence[int]]) -> None:
        names = self._type.channels
        for fault, channels in faults.items():
            which = f", on channel {listing(names[number] for number in channels)}," if len(names) > 1 else ""
            self._warn(f"Input {self._name!r}{which} {fault}")


def _is_beyond_rounding(own: Samples, step: float, rate: float, flat_length: float) -> bool:
    """Whether quantising can't explain the run of equal samples that `step` has just ended. It notes both."""
    entry, own[LAST_STEP] = own[LAST_STEP], step
    if step < own[LEAST_STEP]:
        own[LEAST_STEP] = step
    own[USUAL_RUN] *= max(0.0, 1 - own[REPEATS] / (CLIPPING_SECONDS * rate))
    if own[EXTREME] < own[VALUE] < own[EXTREME + 1] and own[REPEATS] < flat_length:
        own[USUAL_RUN] = max(own[USUAL_RUN], own[REPEATS])
    least = BEYOND_ROUNDING * own[LEAST_STEP]
    return bool((entry > least and step > least) or own[REPEATS] > BEYOND_ROUNDING * own[USUAL_RUN])


def _starts_clipping(own: Samples, now: int, rate: float, flat_length: float) -> bool:
    """Counts a run of equal samples that has just ended, if it lies at an extreme."""
    side, window = int(own[VALUE] == own[EXTREME + 1]), CLIPPING_SECONDS * rate
    if own[VALUE] != own[EXTREME + side]:
        return False
    if now - own[HELD_SINCE] > window:
        own[HELD_RUNS:] = 0
    if not own[HELD_RUNS] + own[HELD_RUNS + 1]:
        own[HELD_SINCE] = now - own[REPEATS]
    own[HELD_RUNS + side] += 1
    own[HELD_SAMPLES + side] += own[REPEATS]
    runs, samples = own[HELD_RUNS] + own[HELD_RUNS + 1], own[HELD_SAMPLES] + own[HELD_SAMPLES + 1]
    # A signal that is mostly at its extremes is a square wave or a marker. At first, its extremes aren't known.
    is_enough = runs >= CLIPPED_RUNS and samples >= CLIPPED_SHARE * min(now, window) and now >= flat_length
    if not is_enough or samples >= (now - own[HELD_SINCE]) / 2:
        return False
    is_new = now - own[CLIPPED_AT] > window
    own[CLIPPED_AT] = now
    return bool(is_new)


@kernel
def _faults(chunk: Samples, state: Samples, first: int, rate: float, flat_length: float) -> list[tuple[int, int, int]]:
    """The first sample, the kind and the channel of each fault that shows in a chunk that starts at `first`."""
    found = [(0, 0, 0) for _ in range(0)]  # numba needs the type of an empty list
    for channel in range(chunk.shape[1]):
        own = state[channel]
        for row in range(len(chunk)):
            now, value = first + row, chunk[row, channel]
            if value == own[VALUE]:
                own[REPEATS] += 1
                if own[REPEATS] == flat_length:
                    found.append((now + 1 - int(flat_length), FLAT, channel))
                continue
            if not abs(value) < LARGEST:
                value = chunk[row, channel] = np.nan
                if now - own[GAP_END] > SAME_TROUBLE_SECONDS * rate:
                    found.append((now, GAP, channel))
                    own[GAPS_TOLD] += 1
                own[GAPS] += now != own[GAP_END]
                own[MISSING] += 1
                own[GAP_END] = now + 1
            elif value < own[EXTREME] or value > own[EXTREME + 1]:
                for side in range(2):
                    if value > own[EXTREME + 1] if side else value < own[EXTREME]:
                        own[EXTREME + side], own[HELD_RUNS + side], own[HELD_SAMPLES + side] = value, 0, 0
            is_held = _is_beyond_rounding(own, abs(value - own[VALUE]), rate, flat_length)
            is_held &= CLIPPED_RUN_SAMPLES <= own[REPEATS] < flat_length
            if is_held and _starts_clipping(own, now, rate, flat_length):
                found.append((int(own[HELD_SINCE]), CLIPPED, channel))
            own[VALUE], own[REPEATS] = value, 1
    return found
