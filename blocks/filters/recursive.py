"""The base of the recursive filters: second-order sections, run forward or both ways."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from sigloom.runtime.bases import Step
from sigloom.runtime.block import Context, Inputs, Worker
from sigloom.runtime.chunks import Samples, runs
from sigloom.runtime.errors import BlockError
from sigloom.runtime.kernels import kernel
from sigloom.runtime.windows import Reach, Window
from sigloom.runtime.workers import Restarting, Sliding

#: How far a start-up transient has died away at the end of a zero-phase filter's context.
SETTLED = 1e-13


class RecursiveFilter(Step):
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

    def memory(self, context: Context) -> tuple[Samples, Samples, Samples]:
        """For use in a loop: the sections, their delays, and the offset, which is NaN until there is a sample."""
        sections = self.sections(context.rate)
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
            y = sections[n, 0] * x + delays[n, 0]
            delays[n, 0] = (sections[n, 1] * x + delays[n, 1]) - sections[n, 4] * y
            delays[n, 1] = sections[n, 2] * x - sections[n, 5] * y
            x = y
        return float(x + constants[0] * offset[0])


@lru_cache(maxsize=256)
def _cascade(block: RecursiveFilter, rate: float) -> Cascade:
    """A design takes as long as a minute of signal, and every plan and channel asks for it."""
    return Cascade(block.sections(rate))


class State(NamedTuple):
    #: The offset goes round the sections, so it adds no rounding noise, and a flat line gives a flat line.
    offset: float
    delays: Samples


class Cascade:
    def __init__(self, sections: Samples) -> None:
        self._sections = np.array(sections, float)
        self._radius = max(float(np.abs(np.roots(section[3:])).max()) for section in sections)
        if not (self._radius < 1 - 1e-12 and np.all(sections[:, 3:].sum(axis=1) > 0)):
            raise BlockError("the filter is too narrow to be stable at this rate. Widen it, or raise its cut-off.")
        self.gain_at_rest = float(np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)))
        first_order = min(np.sum(sections[:, 2] == 0), np.sum(sections[:, 5] == 0))
        self._padding = int(3 * (2 * len(sections) + 1 - first_order))  # as scipy's sosfiltfilt has it

    def steady_state(self, signal: Samples) -> State:
        return State(float(signal[0]), np.zeros((len(self._sections), 2)))

    def forward(self, state: State, signal: Samples) -> Samples:
        filtered = np.empty(len(signal))
        run_sections(self._sections, state.delays, signal, filtered, state.offset, self.gain_at_rest * state.offset)
        return filtered

    def reach(self) -> Reach:
        context = math.ceil(math.log(SETTLED) / math.log(max(self._radius, 0.5))) + self._padding
        return Reach(context, context, hop=max(8 * context, 1024) if context < 2**16 else 2 * context)

    def both_ways(self, window: Window, signal: Samples) -> Samples:
        core = window.core
        wanted = [(start, stop) for start, stop in runs(~np.isnan(signal)) if start < core.stop and stop > core.start]
        if wanted == [(0, len(signal))]:
            return self._there_and_back(signal)[core]
        filtered = np.full(len(signal), np.nan)
        for start, stop in wanted:
            filtered[start:stop] = self._there_and_back(signal[start:stop])
        return filtered[core]

    def _there_and_back(self, run: Samples) -> Samples:
        # scipy's sosfiltfilt gives the same, but solves for the steady state on every call and refuses short runs.
        edge = min(self._padding, len(run) - 1)
        padded = np.concatenate((2 * run[0] - run[edge:0:-1], run, 2 * run[-1] - run[-2 : -edge - 2 : -1]))
        for direction in (padded, padded[::-1]):
            state = self.steady_state(direction)
            run_sections(
                self._sections, state.delays, direction, direction, state.offset, self.gain_at_rest * state.offset
            )
        return padded[edge : edge + len(run)]


@kernel
def run_sections(sections: Samples, delays: Samples, signal: Samples, out: Samples, less: float, plus: float) -> None:
    """`out` = scipy's sosfilt(signal − less) + plus. It is faster, since two sections at a time stay in registers."""
    for first in range(0, len(sections), 2):
        is_pair, added = first + 1 < len(sections), plus if first + 2 >= len(sections) else 0.0
        b0, b1, b2, _, a1, a2 = sections[first]
        d0, d1, d2, _, c1, c2 = sections[first + is_pair]
        p, q = delays[first]
        r, s = delays[first + is_pair]
        for n in range(len(signal)):
            x = out[n] if first else signal[n] - less
            y = b0 * x + p
            p, q = (b1 * x + q) - a1 * y, b2 * x - a2 * y
            if is_pair:
                x, y = y, d0 * y + r
                r, s = (d1 * x + s) - c1 * y, d2 * x - c2 * y
            out[n] = y + added
        delays[first + is_pair, 0], delays[first + is_pair, 1] = r, s
        delays[first, 0], delays[first, 1] = p, q
