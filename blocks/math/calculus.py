"""Differences and sums over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sigloom.blocks.filters.finite import FirFilter
from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.units import conversion, powers_of, product
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.loops.step import Step


@register("derivative")
class Derivative(FirFilter):
    """A signal's slope, in its unit per second: (x[n] − x[n−1]) · rate, or the central difference with `phase: zero`.

    It amplifies noise. For a smoothed slope, use `savitzky_golay`.
    """

    def taps(self, rate: float) -> Samples:
        return np.array([rate, -rate] if self.phase == "causal" else [rate / 2, 0, -rate / 2])

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit=product(inputs.main.unit, "s", -1))]


@register("integral")
class Integral(Step, Linear):
    """The area under a signal so far: Σ x / rate. A flow in L/min gives a volume in L.

    It is zero while `reset` is true or, if that carries events, at each of them. A gap adds nothing to it.
    """

    inputs = (Port("signal"), Port("reset", "mask", optional=True, also=("events",)))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit=product(inputs.main.unit, _time_unit(inputs.main.unit)))]

    def constants(self, context: Context) -> tuple[float]:
        """The time between samples, in the unit of time that the signal's own has."""
        return ((conversion("s", _time_unit(context.inputs.main.unit)) or 1.0) / context.rate,)

    def transfer_function(self, context: Context) -> Transfer | None:
        return None if "reset" in context.inputs else Transfer(self.constants(context), [1, -1])

    def takes_history(self, inputs: Inputs) -> bool:
        return "reset" in inputs

    def memory(self, context: Context) -> Samples:
        """The area, and the number of missing samples that it lacks."""
        return np.zeros(2)

    @staticmethod
    def output(memory: Samples, constants: tuple[float], signal: float, reset: bool | None) -> float:
        if reset is not None:  # noqa: SIM102 - numba leaves out the branch only if the test for None stands alone
            if reset:
                memory[0] = 0.0
                return np.nan if np.isnan(signal) else 0.0
        if np.isnan(signal):
            memory[1] += 1
            return np.nan
        memory[0] += constants[0] * signal
        return float(memory[0])

    def inspect(self, memory: Samples, context: Context) -> None:
        if memory[1]:
            context.warn("its input has gaps, so from each until the next reset, the area lacks what they held.")

    def start(self, context: Context) -> Worker:
        return _Resetting(super().start(context))


def _time_unit(unit: str) -> str:
    """The unit of time that `unit` is a rate in, or else seconds."""
    return next((name for name in ("ms", "sec", "min", "h") if powers_of(unit).get(name, 0) < 0), "s")


class _Resetting:
    """Hands events to the compiled steps as a mask."""

    def __init__(self, steps: Worker) -> None:
        self._steps = steps
        self.finish = steps.finish

    def process(self, **spans: Any) -> Any:
        if isinstance(events := spans.get("reset"), Marks):
            spans["reset"] = np.bincount(events.index, minlength=len(events)) > 0
        return self._steps.process(**spans)


@register("teager_kaiser")
class TeagerKaiser(Windowed):
    """The Teager-Kaiser energy, x[n]² − x[n−1] · x[n+1], which sharpens the onsets of EMG bursts.

    For a sine of amplitude A and frequency f it is A² · sin²(2πf / rate). Remove any offset first. At the signal's ends
    and beside a gap, a sample stands in for its missing neighbour.
    """

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit=product("", inputs.main.unit, 2))]

    def reach(self, rate: float) -> Reach:
        return Reach(1, 1, hop=1, batch=True)

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        present = signal[1:-1]
        before, after = (np.where(np.isnan(each), present, each) for each in (signal[:-2], signal[2:]))
        return np.asarray(present**2 - before * after)
