"""The limit on every time among a block's parameters: a duration, or one period of a rate or a frequency.

A block can't work with a time that is longer than what it sees at once. Such a value is a mistake, usually in the
unit, and would cost memory or time without bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from sigloom.runtime.contract.bases import Learning, Windowed
from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.contract.windows import LONGEST_REACH, TooMuchContext
from sigloom.runtime.data.errors import BlockError, listing
from sigloom.runtime.data.quantities import Duration, Rate, hertz

#: Beyond this many samples, a float64, with its 53 bits of precision, no longer tells one from the next.
COUNTABLE = 2**53
#: The most times that a block may process each sample, which is its span over its hop. A practical limit, which still
#: allows a result for every sample from a window of this many samples.
MOST_PASSES = 2**16
#: A rough bound on a block's reach, as a multiple of its longest time. It only affects the wording of an error.
MOST_REACH_PER_TIME = 64


@dataclass(frozen=True)
class Longest:
    """A parameter's own limit, in place of what its block sees at once: `Annotated[Duration, Longest("10 s")]`."""

    time: str


#: The limit for a parameter that is only an upper bound on something else, and so costs nothing however long it is.
ANY_LENGTH = Longest(f"{COUNTABLE} samples")
#: The limit for a duration whose samples are stored or processed many times, such as once for each event. An eighth of
#: LONGEST_REACH is a practical choice: about 9 minutes at 2 kHz.
HELD_OFTEN = Longest(f"{LONGEST_REACH // 8} samples")


@dataclass(frozen=True)
class _Time:
    name: str
    value: Duration | Rate
    samples: float
    own_limit: Longest | None
    #: The value was given, and is not the parameter's default.
    is_set: bool

    def __str__(self) -> str:
        period = f", a period of {1 / self.value.hz:.3g} s" if isinstance(self.value, Rate) else ""
        return f"{self.name!r} is {self.value}{period}"

    @property
    def fix(self) -> str:
        return "Raise it" if isinstance(self.value, Rate) else "Shorten it"


def _times(block: Block, rate: Fraction) -> Iterator[_Time]:
    for name, field in type(block).model_fields.items():
        values = getattr(block, name)
        own_limit = next((rule for rule in field.metadata if isinstance(rule, Longest)), None)
        for value in values if isinstance(values, tuple) else (values,):
            if isinstance(value, Duration | Rate):
                samples = value.samples(rate) if isinstance(value, Duration) else float(rate / value.exact)
                yield _Time(name, value, samples, own_limit, name in block.model_fields_set)


def longest_times(block: Block, rate: Fraction) -> tuple[float, float]:
    """The longest duration and the longest period among a block's parameters, in seconds. Mere bounds don't count."""
    times = [time for time in _times(block, rate) if time.own_limit is not ANY_LENGTH]
    duration, period = (
        max((time.samples for time in times if isinstance(time.value, kind)), default=0) for kind in (Duration, Rate)
    )
    return float(duration / rate), float(period / rate)


def check_times(block: Block, rate: Fraction) -> None:
    """Raises if a duration or period among a shipped block's parameters is beyond its limit.

    A user's block isn't checked, since its times may mean anything, such as when a stimulus came.
    """
    if not is_shipped(block):
        return
    times = list(_times(block, rate))
    seen, hop = _seen_at_once(block, float(rate))
    for time in times:
        if time.own_limit and time.samples > Duration(time.own_limit.time).samples(rate, at_least=1):
            raise BlockError(f"{time}, and the limit is {time.own_limit.time}. {time.fix}.", time.name)
        if time.samples > COUNTABLE:
            raise BlockError(f"{time}, which is too many samples to count at {hertz(rate)}. {time.fix}.", time.name)
        if time.samples > seen and not time.own_limit:
            raise _too_long(time, times, f"it sees only {float(seen / rate):.3g} s of signal at a time")
    if times and MOST_PASSES * hop < seen < math.inf:
        shortest = min(times, key=lambda time: time.samples)
        passes = f"so it would go over each sample {seen / hop:,.0f} times, and the limit is {MOST_PASSES:,}"
        raise BlockError(f"{shortest}, {passes}. Lengthen it.", shortest.name)


def _seen_at_once(block: Block, rate: float) -> tuple[float, int]:
    """The length of the span that one call of the block gets, and its hop, in samples."""
    if isinstance(block, Learning):
        return block.stretches(rate).length, block.stretches(rate).hop
    if isinstance(block, Windowed) and not (reach := block.reach(rate)).batch:
        return reach.before + reach.hop + reach.after, reach.hop
    return math.inf, 1


def _too_long(time: _Time, times: list[_Time], sees: str) -> BlockError:
    """The error for a time that is longer than the span which the block sees at once.

    If that time is a default, the error blames the shortest duration that the user set.
    """
    chosen = [other for other in times if other.is_set and isinstance(other.value, Duration)]
    if time.is_set or not chosen:
        others = [other.name for other in chosen if other.samples < time.samples]
        fix = f"{time.fix}, or check its unit" + (f" and {listing(others)}" if others else "")
        return BlockError(f"{time}, but {sees}. {fix}.", time.name)
    short = min(chosen, key=lambda other: other.samples)
    return BlockError(f"{short}, so {sees}, less than its {time.name!r} of {time.value}. Lengthen it.", short.name)


def with_its_cause(error: TooMuchContext, block: Block, rate: Fraction) -> BlockError:
    """`error` with the name of the block's longest time added, if that is long enough to be the cause."""
    longest = max(_times(block, rate), key=lambda time: time.samples, default=None)
    if longest is None or longest.samples * MOST_REACH_PER_TIME < LONGEST_REACH:
        return error
    return BlockError(f"{longest}, so {error}", longest.name)
