"""Running a cascade of second-order sections, forward or both ways."""

from __future__ import annotations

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
LANES = 16
#: The rows of the lanes that are transposed at a time: 16 kB, which fits the processor's first-level cache.
TILE = 128


class State(NamedTuple):
    #: The first sample. It bypasses the sections, so that a large offset adds no rounding noise.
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
        at_rest = self.gain_at_rest * state.offset
        run_sections(self._sections, state.delays, as_input(signal), filtered, state.offset, at_rest)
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
        alone = count % LANES if count < LANES or count % LANES < LANES // 3 else 0
        together = starts[is_whole][: count - alone]
        if len(together):
            _filter_in_lanes(self._sections, self.gain_at_rest, signal, together, context, hop, filtered)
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


def biquad(
    x: float, p: float, q: float, b0: float, b1: float, b2: float, a1: float, a2: float
) -> tuple[float, float, float]:
    """One sample through one section, in transposed direct form II. Gives the output and the two new delays."""
    y = b0 * x + p
    return y, (b1 * x + q) - a1 * y, b2 * x - a2 * y


def _coefficients(sections: Samples, n: int) -> tuple[float, float, float, float, float]:
    return sections[n, 0], sections[n, 1], sections[n, 2], sections[n, 4], sections[n, 5]


@kernel
def run_sections(sections: Samples, delays: Samples, signal: Samples, out: Samples, less: float, plus: float) -> None:
    """`out` = sosfilt(signal − less) + plus. It beats scipy's by keeping two sections at a time in registers."""
    for first in range(0, len(sections), 2):
        is_pair, added = first + 1 < len(sections), plus if first + 2 >= len(sections) else 0.0
        b0, b1, b2, a1, a2 = _coefficients(sections, first)
        d0, d1, d2, c1, c2 = _coefficients(sections, first + is_pair)
        p, q, r, s = delays[first, 0], delays[first, 1], delays[first + is_pair, 0], delays[first + is_pair, 1]
        for n in range(len(signal)):
            x = out[n] if first else signal[n] - less
            y, p, q = biquad(x, p, q, b0, b1, b2, a1, a2)
            if is_pair:
                y, r, s = biquad(y, r, s, d0, d1, d2, c1, c2)
            out[n] = y + added
        delays[first + is_pair, 0], delays[first + is_pair, 1] = r, s
        delays[first, 0], delays[first, 1] = p, q


@kernel
def _filter_in_lanes(
    sections: Samples, gain_at_rest: float, signal: Samples, starts: Array, context: int, hop: int, out: Samples
) -> None:
    """Filters whole hops forward and backward, with one hop in each column of a grid.

    Each sample of a recursion depends on the one before, but hops are independent, so vector instructions can be used.
    """
    length = hop + 2 * context
    grid = np.zeros((length, LANES))
    for group in range(0, len(starts), LANES):
        own = starts[group : group + LANES]
        for tile in range(0, length, TILE):
            for column, start in enumerate(own):
                rows, samples = grid[tile : tile + TILE], signal[start + tile :]
                for n in range(len(rows)):
                    rows[n, column] = samples[n]
        for first, stop, step in ((0, length, 1), (length - 1, context - 1, -1)):
            offsets = grid[first].copy()
            for number in range(len(sections)):
                b0, b1, b2, a1, a2 = _coefficients(sections, number)
                less, plus = offsets * (number == 0), offsets * (gain_at_rest if number + 1 == len(sections) else 0.0)
                p, q = np.zeros(LANES), np.zeros(LANES)
                for n in range(first, stop, step):
                    for column in range(grid.shape[1]):
                        x = grid[n, column] - less[column]
                        y, p[column], q[column] = biquad(x, p[column], q[column], b0, b1, b2, a1, a2)
                        grid[n, column] = y + plus[column]
        for tile in range(0, hop, TILE):
            for column, start in enumerate(own):
                rows, samples = grid[context + tile :], out[start + tile : start + min(hop, tile + TILE)]
                for n in range(len(samples)):
                    samples[n] = rows[n, column]
