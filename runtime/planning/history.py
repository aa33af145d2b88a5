"""How much of a recording a graph must read around a range, for its results there to have settled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from sigloom.runtime.contract.bases import Learning, Pointwise, Windowed
from sigloom.runtime.contract.block import WHOLE
from sigloom.runtime.contract.correcting import Correcting
from sigloom.runtime.contract.elementwise import Elementwise
from sigloom.runtime.contract.measuring import Measuring
from sigloom.runtime.planning.program import Node
from sigloom.runtime.planning.time_limits import longest_times

#: The least history for a block with a state. An adaptive filter doesn't say how long it takes, so this is a practical
#: choice, several times what the shipped ones need.
SETTLING_SECONDS = 60
#: The history for a frequency among a block's parameters, in its periods. The transient of a Butterworth filter of
#: order 4 falls below 1e-9 in that time.
SETTLING_PERIODS = 10


class History(NamedTuple):
    """The seconds that are read before a range, and after it."""

    before: float
    after: float


def takes_history(node: Node) -> bool:
    """False for a block that sums its input up, or counts from its start. Such a block sees only the range."""
    sums_up = node.plan.lag == WHOLE or any(output.kind == "constant" for output in node.plan.outputs)
    return not (node.input_wires and sums_up) and node.block.takes_history(node.inputs)


def history_for(nodes: Sequence[Node]) -> History:
    """The reach of windows adds up along a path. Blocks with a state settle side by side, so the slowest counts."""
    reached: dict[str, History] = {}
    settling = latency = 0.0
    for node in filter(takes_history, nodes):
        upstream = [History(0, 0), *(reached[wire.origin] for wire in node.wires() if wire.origin in reached)]
        before, after = (max(side) for side in zip(*upstream, strict=True))
        if not node.aligned_wires() or isinstance(node.block, Pointwise | Elementwise | Correcting | Measuring):
            reached[node.key] = History(before, after)
            continue
        rate = float(node.inputs.rate)
        if isinstance(node.block, Windowed):
            reach = node.block.reach(rate)
            reached[node.key] = History(before + reach.before / rate, after + reach.after / rate)
        else:
            reached[node.key] = History(before, after)
            settling, latency = max(settling, _settling(node, rate)), latency + node.plan.lag / rate
        if any("offset" in output.time_columns for output in node.plan.outputs):
            latency = math.inf  # a span that starts in the range must have time to end
    before, after = (max(side) for side in zip(History(0, 0), *reached.values(), strict=True))
    return History(before + settling, after + min(settling, latency))


def _settling(node: Node, rate: float) -> float:
    if isinstance(node.block, Learning):
        return max(SETTLING_SECONDS, node.plan.lag / rate / 2)  # with half on each side, it has a whole stretch
    duration, period = longest_times(node.block, node.inputs.rate)
    return max(SETTLING_SECONDS, node.plan.lag / rate, duration, SETTLING_PERIODS * period)


class Memory(NamedTuple):
    """The seconds of past input that a block's results rest on, and those after which a fresh start has settled."""

    least: float = 0.0
    ample: float = 0.0


def memory_of(node: Node) -> Memory:
    """Judged by the block's window, or else by the times among its parameters."""
    if not node.aligned_wires() or isinstance(node.block, Pointwise | Elementwise) or not takes_history(node):
        return Memory()
    rate = float(node.inputs.rate)
    if isinstance(node.block, Windowed):
        before = node.block.reach(rate).before / rate
        return Memory(before, before)
    duration, period = longest_times(node.block, node.inputs.rate)
    # Twice the duration, since what a block is doing now began on what it had learned by then.
    return Memory(max(duration, period), max(2 * duration, SETTLING_PERIODS * period))


def on_every_clock(wanted: float, available: Fraction, rates: Iterable[Fraction]) -> Fraction:
    """About `wanted` seconds, and at most `available`, that are a whole number of samples at each rate.

    Whole seconds are preferred, as they keep the epochs of a block where they would be without history.
    Rates that have no such time in common get a whole number of the slowest one's samples.
    """
    rates = set(rates)
    common = Fraction(math.lcm(*(rate.denominator for rate in rates)), math.gcd(*(rate.numerator for rate in rates)))
    for step in (Fraction(common.numerator), common):
        if (seconds := step * math.ceil(wanted / step)) <= available and seconds <= wanted + SETTLING_SECONDS:
            return seconds
    step = common if common <= SETTLING_SECONDS else 1 / min(rates)
    return step * min(math.ceil(wanted / step), available // step)
