from __future__ import annotations

import math

import numpy as np

from sigloom.blocks.uterine.rises import LEAST_SEEN, RiseFollower, RiseRules
from sigloom.runtime.contract.block import Context, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Flags, Marks, Samples


@register("contraction_onsets")
class ContractionOnsets(RiseRules):
    """Marks, with no lag, each moment at which an envelope rises well above its resting level.

    It can't yet know how long a rise will last, so an artifact gives an onset too. `contracting` is true from each
    onset until the envelope falls again, and `learned` where the resting level is known.
    """

    inputs = (Port("envelope"),)
    outputs = (Port("onsets", "events"), Port("contracting", "mask"), Port("learned", "mask"))

    def start(self, context: Context) -> Worker:
        return _Watching(self, context)


class _Watching:
    def __init__(self, rules: RiseRules, context: Context) -> None:
        self._follower, self._warn = RiseFollower(rules, context.rate), context.warn
        self._needed, self._has_learned = LEAST_SEEN * rules.window.seconds(context.rate), False

    def process(self, envelope: Samples) -> tuple[Marks, Flags, Flags]:
        follower, (begins, contracting, learned) = self._follower, np.zeros((3, len(envelope)), bool)
        for n, level in enumerate(envelope.tolist()):
            follower.take(level)
            if not follower.missing:
                begins[n] = follower.rise is not None and follower.rise.start == follower.seen - 1
                contracting[n], learned[n] = follower.rise is not None, not math.isnan(follower.rest)
        self._has_learned |= bool(learned.any())
        return Marks(len(envelope), np.flatnonzero(begins)), contracting, learned

    def finish(self) -> None:
        if not self._has_learned:
            self._warn(
                "there was too little envelope to learn the resting level from, so no contraction could be found. "
                f"It needs {self._needed:.6g} s with no long gap."
            )
