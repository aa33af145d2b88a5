from __future__ import annotations

from collections.abc import Sequence

from sigloom.blocks.motion.disturbances import Disturbance, mended
from sigloom.blocks.motion.trials import Trials
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.inspection import Tally

#: The seconds of context that the block takes on each side: as far as the largest disturbance was seen to do harm.
REACH = 15.0
#: A warning gives the times of this many disturbances at most.
MOST_LISTED = 8


@register("remove_disturbances")
class RemoveDisturbances(Block):
    """Takes the spikes, pulses and steps that would spoil motion cancelling out of a signal and its reference.

    Size can't tell a fault from a real movement. So whatever stands out is put to a trial: the artifact is cancelled
    with it and without it, and it is taken out only if that leaves less. A spike or a pulse gives way to the level
    around it, and what follows a step is moved back. Feed the outputs to the fit, and subtract from the original.
    """

    inputs = (Port("signal"), Port("reference"))
    outputs = (Port("out"), Port("reference"))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main, inputs.main.but(unit=inputs["reference"].unit)]

    def lag(self, inputs: Inputs) -> float:
        return _reach(float(inputs.rate)).lag

    def start(self, context: Context) -> Worker:
        return _Removing(context)


def _reach(rate: float) -> Reach:
    reach = max(1, round(REACH * rate))
    return Reach(reach, reach, hop=2 * reach)


class _Removing(Sliding):
    def __init__(self, context: Context) -> None:
        super().__init__(_reach(context.rate), self._apply)
        self._context = context
        self._signal, self._reference = _Mending(), _Mending()
        self._shared = Tally(MOST_LISTED)

    def _apply(self, window: Window, signal: Samples, reference: Samples) -> tuple[Samples, Samples]:
        trials = Trials(signal, reference, self._context.rate)
        faults = trials.faults()
        for each in trials.harmful_in_both(faults):
            if window.core.start <= each.start < window.core.stop:
                self._shared.add(window.start + each.start, window.start + each.stop)
        return (
            self._signal.mend(window, signal, faults.in_signal),
            self._reference.mend(window, reference, faults.in_reference),
        )

    def finish(self) -> tuple[Samples, Samples] | None:
        rest: tuple[Samples, Samples] | None = super().finish()
        for times, subject, outcome in (
            (self._signal.times, "the signal has", "It is kept out of the fit, and stays in the signal."),
            (self._reference.times, "the reference has", "It is taken out, so motion just then is not cancelled."),
            (self._shared, "both inputs have", "It may be motion, so it stays, and spoils cancelling for 10 s around."),
        ):
            if times.samples:
                self._context.warn(
                    f"{subject} a spike, pulse or step at {times.listed(self._interval_text)}. {outcome}"
                )
        return rest

    def _interval_text(self, start: int, stop: int) -> str:
        first, last = (f"{self._context.time_at(place):.1f}" for place in (start, stop - 1))
        return f"{first} s" if first == last else f"{first}–{last} s"


class _Mending:
    """Takes the faults out of one input. Each is found in the window where it starts, and carried into later ones."""

    def __init__(self) -> None:
        self.times = Tally(MOST_LISTED)
        self._unfinished: list[Disturbance] = []
        #: The total height of the steps found in earlier windows, which is subtracted from all later samples.
        self._steps = 0.0

    def mend(self, window: Window, span: Samples, faults: list[Disturbance]) -> Samples:
        core = window.core
        free = core.start + max((each.stop for each in self._unfinished), default=0)
        new = [each for each in faults if free <= each.start < core.stop]
        for each in new:
            self.times.add(window.start + each.start, window.start + each.stop)
        active = self._unfinished + [each.moved(-core.start) for each in new]
        result = mended(span[core], active) - self._steps
        self._steps += sum(each.step for each in active if each.stop <= len(window))
        self._unfinished = [each.moved(-len(window)) for each in active if each.stop > len(window)]
        return result
