from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sigloom.blocks.adaptive.buffer import MOST_TAPS, lags_of
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Ratio
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.loops.step import Step

#: Only a delay is an exact FIR all-pass. Others, such as a fractional delay, fail near half the taps' rate, so the gain
#: is checked up to this share of that rate, which is where `anti_alias` ends a band.
CHECKED_BAND = 3 / 8
#: The gain is checked at this many frequencies for each weight, which finds the peak of every ripple.
POINTS_PER_WEIGHT = 8


@register("all_pass_fir")
class AllPassFir(Step, Linear):
    """An FIR filter that shifts phase and keeps amplitude. With a single 1 for weights, it only delays.

    US 2003/0125635 A1, 21 and 51, and [0029].
    """

    inputs = (Port("taps", "frames"),)

    tap: Literal["middle", "first"] | Annotated[int, Field(ge=0, lt=MOST_TAPS)] = "middle"
    """Where the 1 is: `middle`, `first`, or a number from 0. With `middle`, a filter beside it can lead and lag it."""
    weights: tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...] = Field((), max_length=MOST_TAPS)
    """In place of the single 1, and starting at `tap`: any weights whose gain is 1 up to 3/8 of the taps' rate."""
    tolerance: Ratio = Ratio("1 dB")
    """How far the gain of `weights` may stray from 1."""

    def _taps_and_weights(self, inputs: Inputs) -> tuple[Array, Samples]:
        """The taps that count, and their weights. Those of zero are left out, so that a gap doesn't spread."""
        count, weights = len(lags_of(inputs.main)), np.array(self.weights or (1.0,))
        first = {"middle": count // 2, "first": 0}[self.tap] if isinstance(self.tap, str) else self.tap
        if first + len(weights) > count:
            needed = f"{len(weights)} weight(s) from tap {first} need {first + len(weights)} taps, and it has {count}"
            raise BlockError(f"{needed}. Lengthen its buffer, or choose an earlier 'tap'.", "tap")
        return first + np.flatnonzero(weights), weights[weights != 0]

    def check_inputs(self, inputs: Inputs) -> None:
        if self.tolerance.unit != "dB" or self.tolerance.number <= 0:
            raise BlockError(f"'tolerance' is {self.tolerance}, and must be above 0 dB, as in '1 dB'.", "tolerance")
        taps, weights = self._taps_and_weights(inputs)
        cycles = np.linspace(0, CHECKED_BAND, POINTS_PER_WEIGHT * len(self.weights) + 1)
        gains = np.abs(np.exp(-2j * np.pi * np.outer(cycles, taps)) @ weights)
        if gains.max() > self.tolerance.factor or gains.min() < 1 / self.tolerance.factor:
            raise BlockError(
                f"its weights are no all-pass: their gain runs from {gains.min():.3g} to {gains.max():.3g}, and must "
                f"be within {self.tolerance} of 1. Check them, or raise 'tolerance' if they pass the wanted signal.",
                "weights",
            )

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("signal")]

    def transfer_function(self, context: Context) -> Transfer:
        taps, weights = self._taps_and_weights(context.inputs)
        lags = np.array(lags_of(context.inputs.main))[taps]
        return Transfer(np.bincount(lags - lags[0], weights), delay=lags[0])

    def memory(self, context: Context) -> tuple[Array, Samples]:
        return self._taps_and_weights(context.inputs)

    @staticmethod
    def output(memory: tuple[Array, Samples], constants: tuple[()], taps: Samples) -> float:
        used, weights = memory
        total = 0.0
        for n in range(len(used)):
            total += weights[n] * taps[used[n]]
        return total
