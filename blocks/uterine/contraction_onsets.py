from __future__ import annotations

import math

import numpy as np

from sigloom.blocks.uterine.rises import LEAST_SEEN, RiseFollower, RiseRules
from sigloom.runtime.contract.block import Context, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Flags, Marks, Samples

#: A stream is warned once it has run this many times as long as the resting level needs, and has none. A practical
#: choice, which leaves time for the filters before the block to settle.
OVERDUE = 3


@register("contraction_onsets")
class ContractionOnsets(RiseRules):
    """Marks, with no lag, each moment at which an envelope rises well above its resting level.

    It can't yet know how long a rise will last, so an artifact gives an onset too. `contracting` is true from each
    onset until the envelope falls again, and `learned` where the resting level is known. That takes the first fifth of
    `window`, and as long again after a gap longer than `shortest`.
    """

    inputs = (Port("envelope"),)
    outputs = (Port("onsets", "events"), Port("contracting", "mask"), Port("learned", "mask"))

    def start(self, context: Context) -> Worker:
        return _Watching(self, context)


class _Watching:
    def __init__(self, rules: RiseRules, context: Context) -> None:
        self._follower, self._warn = RiseFollower(rules, context.rate), context.warn
        self._needed, self._has_learned = LEAST_SEEN * rules.window.seconds(context.rate), False
        #: The count of samples at which a stream is warned.
        self._due = math.ceil(OVERDUE * self._needed * context.rate) if context.live else math.inf

    def process(self, envelope: Samples) -> tuple[Marks, Flags, Flags]:
        follower, (begins, contracting, learned) = self._follower, np.zeros((3, len(envelope)), bool)
        for n, level in enumerate(envelope.tolist()):
            follower.take(level)
            if not follower.missing:
                begins[n] = follower.rise is not None and follower.rise.start == follower.seen - 1
                contracting[n], learned[n] = follower.rise is not None, not math.isnan(follower.rest)
                self._has_learned |= bool(learned[n])
            if follower.seen == self._due and not self._has_learned:
                self._warn(
                    "there has been too little envelope to learn the resting level from, so no contraction can be "
                    f"found yet. It needs {self._needed:.6g} s with no long gap."
                )
        return Marks(len(envelope), np.flatnonzero(begins)), contracting, learned

    def finish(self) -> None:
        if not self._has_learned and self._follower.seen < self._due:
            self._warn(
                "there was too little envelope to learn the resting level from, so no contraction could be found. "
                f"It needs {self._needed:.6g} s with no long gap."
            )
