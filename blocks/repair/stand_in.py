from __future__ import annotations

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.quantities import Duration


@register("stand_in")
class StandIn(Block):
    """Changes over to a backup once an envelope has been missing for a while, and back once it has returned as long.

    It is the live form of `fall_back`. The output is missing while it waits, in both directions, since a step between
    two levels would look like a burst.
    """

    inputs = (Port("signal"), Port("backup", same_unit=True))

    after: Duration = Duration("30 s")
    """How long the signal must be missing, or present again, before the change."""

    def check_inputs(self, inputs: Inputs) -> None:
        check_reach(self.after.samples(inputs.rate))

    def start(self, context: Context) -> Worker:
        return _Changing(self.after.samples(context.rate), context)


class _Changing:
    def __init__(self, wait: int, context: Context) -> None:
        self._wait, self._context = wait, context
        self._seen = self._waited = 0
        self._uses_backup = self._has_warned = False

    def process(self, signal: Samples, backup: Samples) -> Samples:
        chosen = np.full(len(signal), np.nan)
        for n, is_missing in enumerate(np.isnan(signal).tolist()):
            wants_change = not is_missing if self._uses_backup else is_missing and not np.isnan(backup[n])
            self._waited = self._waited + 1 if wants_change else 0
            if self._waited > self._wait:
                self._change(self._seen + n)
            if not self._waited:
                chosen[n] = backup[n] if self._uses_backup else signal[n]
        self._seen += len(signal)
        return chosen

    def finish(self) -> None:
        return None

    def _change(self, place: int) -> None:
        self._uses_backup, self._waited = not self._uses_backup, 0
        if not self._has_warned:
            self._has_warned, first = True, self._context.time_at(place)
            self._context.warn(f"the backup stands in, first at {first:.6g} s, so the level may step there.")
