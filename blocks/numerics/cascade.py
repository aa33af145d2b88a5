"""Running a cascade of second-order sections, forward or both ways."""

from __future__ import annotations

import decimal
import math
from typing import NamedTuple

import numpy as np

from sigloom.runtime.contract.kernels import as_input, kernel
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Array, Samples, runs
from sigloom.runtime.data.errors import BlockError

#: A zero-phase filter's context lasts until a transient has decayed to this share, which is near rounding error.
SETTLED = 1e-13
#: The hops that are filtered side by side in vector registers. Doing so takes as long as a third of them one by one.
LANES = 32
#: The rows of the lanes that are worked on at a time: 16 kB, which fits the processor's first-level cache.
TILE = 64

#: One second-order section, as b0, c1, c2, a1 and a2.
Section = tuple[float, float, float, float, float]


class State(NamedTuple):
    #: The first sample. It bypasses the sections, so that a large offset adds no rounding noise.
    offset: float
    delays: Samples


class Cascade:
    def __init__(self, sections: Samples) -> None:
        #: A row for each `Section`.
        self.coefficients = np.array([_state_space(*section) for section in np.asarray(sections, float).tolist()])
        self._radius = max(float(np.abs(np.roots(section[3:])).max()) for section in sections)
        if not (self._radius < 1 - 1e-12 and np.all(sections[:, 3:].sum(axis=1) > 0)):
            raise BlockError("the filter is too narrow to be stable at this rate. Widen it, or raise its cut-off.")
        self.gain_at_rest = float(np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)))
        first_order = min(np.sum(sections[:, 2] == 0), np.sum(sections[:, 5] == 0))
        self._padding = int(3 * (2 * len(sections) + 1 - first_order))  # as scipy's sosfiltfilt has it

    def steady_state(self, signal: Samples) -> State:
        return State(float(signal[0]), np.zeros((len(self.coefficients), 2)))

    def forward(self, state: State, signal: Samples) -> Samples:
        filtered = np.empty(len(signal))
        at_rest = self.gain_at_rest * state.offset
        run_sections(self.coefficients, state.delays, as_input(signal), filtered, state.offset, at_rest)
        return filtered

    def reach(self) -> Reach:
        context = math.ceil(math.log(SETTLED) / math.log(max(self._radius, 0.5))) + self._padding
        return Reach(context, context, hop=max(8 * context, 1024) if context < 2**16 else 2 * context, batch=True)

    def both_ways(self, window: Window, signal: Samples) -> Samples:
        """Each hop is filtered alone, with its context, so that no chunking changes a bit."""
        context, hop, filtered = window.core.start, self.reach().hop, np.empty(len(window))
        starts, gaps = np.arange(0, len(window), hop), np.flatnonzero(np.isnan(signal))
        stops = starts + hop + 2 * context
        is_whole = (np.searchsorted(gaps, starts) == np.searchsorted(gaps, stops)) & (stops <= len(signal))
        # Lanes gain little unless most are filled, and a short recording then needn't wait for them to be compiled.
        count = is_whole.sum()
        alone = count % LANES if count < LANES // 2 or count % LANES < LANES // 3 else 0
        together = starts[is_whole][: count - alone]
        if len(together):
            _filter_in_lanes(self.coefficients, self.gain_at_rest, signal, together, context, hop, filtered)
        for start in {*starts.tolist()} - {*together.tolist()}:
            self._one_hop(signal[start : start + hop + 2 * context], context, filtered[start : start + hop])
        return filtered

    def _one_hop(self, span: Samples, context: int, out: Samples) -> None:
        out[:] = np.nan
        for start, stop in runs(~np.isnan(span)):
            first, last = max(start, context), min(stop, context + len(out))
            if first < last:
                # A run that fills the span has settled before the core, so it needs no padding.
                edge = 0 if stop - start == len(span) else min(self._padding, stop - start - 1)
                filtered = self._forward_and_back(span[start:stop], edge)
                out[first - context : last - context] = filtered[first - start : last - start]

    def _forward_and_back(self, run: Samples, edge: int) -> Samples:
        # scipy's sosfiltfilt gives the same, but solves for the steady state on every call and refuses short runs.
        padded = np.concatenate((2 * run[0] - run[edge:0:-1], run, 2 * run[-1] - run[-2 : -edge - 2 : -1]))
        for _ in range(2):
            padded = self.forward(self.steady_state(padded), padded)[::-1]
        return padded[edge : edge + len(run)]


def _state_space(b0: float, b1: float, b2: float, a0: float, a1: float, a2: float) -> Section:
    """Gives c = b − a × b0. In a high-pass or a notch the two nearly cancel, so the product is not rounded."""
    exact, number = decimal.Context(traps=[]), decimal.Decimal.from_float
    c1, c2 = (float(exact.fma(number(-a), number(b0), number(b))) for a, b in ((a1, b1), (a2, b2)))
    return b0, c1, c2, a1, a2


def biquad(x: float, p: float, q: float, section: Section) -> tuple[float, float, float]:
    """One sample through one section. Gives the output and the two new delays.

    They are the delays of transposed direct form II, but don't wait for the output, which saves a quarter of the time.
    """
    b0, c1, c2, a1, a2 = section
    return b0 * x + p, (c1 * x + q) - a1 * p, c2 * x - a2 * p


def section_at(coefficients: Samples, n: int) -> Section:
    return coefficients[n, 0], coefficients[n, 1], coefficients[n, 2], coefficients[n, 3], coefficients[n, 4]


@kernel
def run_sections(
    coefficients: Samples, delays: Samples, signal: Samples, out: Samples, less: float, plus: float
) -> None:
    """`out` = sosfilt(signal − less) + plus. It beats scipy's by keeping two sections at a time in registers."""
    for first in range(0, len(coefficients), 2):
        is_pair, added = first + 1 < len(coefficients), plus if first + 2 >= len(coefficients) else 0.0
        one, other = section_at(coefficients, first), section_at(coefficients, first + is_pair)
        p, q, r, s = delays[first, 0], delays[first, 1], delays[first + is_pair, 0], delays[first + is_pair, 1]
        for n in range(len(signal)):
            x = out[n] if first else signal[n] - less
            y, p, q = biquad(x, p, q, one)
            if is_pair:
                y, r, s = biquad(y, r, s, other)
            out[n] = y + added
        delays[first + is_pair, 0], delays[first + is_pair, 1] = r, s
        delays[first, 0], delays[first, 1] = p, q


@kernel
def _filter_in_lanes(
    coefficients: Samples, gain_at_rest: float, signal: Samples, starts: Array, context: int, hop: int, out: Samples
) -> None:
    """Filters whole hops forward and backward, with one hop in each column of a grid.

    Each sample of a recursion depends on the one before, but hops are independent, so vector instructions can be used.
    """
    grid, own = np.empty((hop + 2 * context, LANES)), np.empty(LANES, np.int64)
    for group in range(0, len(starts), LANES):
        offsets, delays = np.empty(LANES), np.zeros((len(coefficients), 2, LANES))
        for column in range(LANES):  # spare lanes repeat the last hop
            own[column] = starts[min(group + column, len(starts) - 1)]
            offsets[column] = signal[own[column]]
        for first in range(0, len(grid), TILE):
            rows = grid[first : first + TILE]
            for n in range(len(rows)):
                for column in range(len(own)):  # an unsigned index needs no test for a negative one
                    rows[n, column] = signal[np.uint64(own[column] + first + n)]
            _filter_columns(coefficients, gain_at_rest, offsets, delays, rows, 0, 1)
        offsets, delays = grid[-1].copy(), np.zeros(delays.shape)
        for stop in range(len(grid), context, -TILE):
            first = max(context, stop - TILE)
            rows = grid[first:stop]
            _filter_columns(coefficients, gain_at_rest, offsets, delays, rows, len(rows) - 1, -1)
            for column in range(min(LANES, len(starts) - group)):
                core = out[own[column] + first - context : own[column] + min(hop, stop - context)]
                for n in range(len(core)):
                    core[n] = rows[n, column]


def _filter_columns(
    coefficients: Samples, gain_at_rest: float, offsets: Samples, delays: Samples, rows: Samples, first: int, step: int
) -> None:
    """Filters each column of `rows` in place, as `run_sections` would, from the row `first` on."""
    for number in range(len(coefficients)):
        section = section_at(coefficients, number)
        less, plus = 1.0 if number == 0 else 0.0, gain_at_rest if number + 1 == len(coefficients) else 0.0
        p, q = delays[number, 0], delays[number, 1]
        for count in range(len(rows)):  # a range that counts down would keep the loop below from being vectorised
            n = first + step * count
            for column in range(rows.shape[1]):
                x = rows[n, column] - less * offsets[column]
                y, p[column], q[column] = biquad(x, p[column], q[column], section)
                rows[n, column] = y + plus * offsets[column]
