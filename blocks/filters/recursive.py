"""The base of the recursive filters: second-order sections, run forward or both ways."""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.cascade import Cascade, biquad, section_at
from sigloom.runtime.contract.block import Context, Inputs, Worker
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.workers import Restarting, Sliding
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.loops.step import Step


class RecursiveFilter(Step, Linear):
    """Subclasses design the sections. Each pass starts from its first sample's steady state, so offsets don't ring."""

    phase: Literal["causal", "zero"] = Field(
        "causal", description="`zero` runs the filter forward and back: no delay, and the gain is squared."
    )

    @abstractmethod
    def sections(self, rate: float) -> Samples: ...

    def lag(self, inputs: Inputs) -> float:
        cascade = _cascade(self, float(inputs.rate))
        return cascade.reach().lag if self.phase == "zero" else 0

    def start(self, context: Context) -> Worker:
        cascade = _cascade(self, context.rate)
        if self.phase == "zero":
            return Sliding(cascade.reach(), cascade.both_ways)
        return Restarting(cascade.steady_state, cascade.forward, [np.empty(0)])

    def transfer_function(self, context: Context) -> Transfer:
        return Transfer(sections=self.sections(context.rate), both_ways=self.phase == "zero")

    def memory(self, context: Context) -> tuple[Samples, Samples, Samples]:
        """For use in a loop: the sections, their delays, and the offset, which is NaN until there is a sample."""
        sections = _cascade(self, context.rate).coefficients
        return sections, np.zeros((len(sections), 2)), np.full(1, np.nan)

    def constants(self, context: Context) -> tuple[float]:
        return (_cascade(self, context.rate).gain_at_rest,)

    @staticmethod
    def output(memory: tuple[Samples, Samples, Samples], constants: tuple[float], signal: float) -> float:
        sections, delays, offset = memory
        if np.isnan(signal) or np.isnan(offset[0]):
            offset[0], delays[:] = signal, 0.0
        x = signal - offset[0]
        for n in range(len(sections)):
            x, delays[n, 0], delays[n, 1] = biquad(x, delays[n, 0], delays[n, 1], section_at(sections, n))
        return float(x + constants[0] * offset[0])


@lru_cache(maxsize=256)
def _cascade(block: RecursiveFilter, rate: float) -> Cascade:
    """Cached, because designing a filter takes as long as filtering a minute, and each plan and channel needs it."""
    return Cascade(block.sections(rate))
