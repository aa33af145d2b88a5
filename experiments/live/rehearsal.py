"""Running a graph on made-up samples before a stream opens, so that no push has to compile or import anything.

The samples have the features that make blocks take their rarer paths. Their sizes and paces are those of a person's
signals, roughly: they decide only what is compiled in advance, and never a result.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any, Protocol

import numpy as np

from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.values import Signal
from sigloom.runtime.execution.live.preloading import preload
from sigloom.runtime.planning.history import history_for
from sigloom.runtime.planning.planner import Planner

#: The most samples of all channels in one take. A practical limit: 17 min of two channels at 2 kHz.
MOST_SAMPLES = 2**22
#: The seconds of the short takes, and the fewest of the long one, which is enough for a gap between two clean parts.
SHORT_SECONDS, LONG_SECONDS = 12, 150
#: The sizes of the small pushes, in samples. An array of one row has another layout for numba than a longer one.
SMALL_PUSHES = (1, 1, 2, 3, 40, 40, 1, 40)
#: The seconds between made-up heartbeats, and between breaths.
BEAT, BREATH = 0.83, 4.1
#: How many plans a process remembers having rehearsed. A practical limit.
REMEMBERED = 256

_rehearsed: dict[str, None] = {}


class Understudy(Protocol):
    """A throwaway stream of the graph."""

    def push(self, samples: Mapping[str, Any]) -> object: ...

    def close(self) -> object: ...


def rehearse(
    planner: Planner,
    signals: Mapping[str, Signal],
    events: Sequence[str],
    understudy: Callable[[Mapping[str, Signal]], Understudy],
) -> None:
    """Plays a long take on few channels, to reach what blocks do late, and short ones on the stream's own channels."""
    nodes = list(planner.nodes.values())
    plan = repr(
        [(id(type(node.block)), dict(node.block), node.input_wires) for node in nodes] + [planner.planned_outputs()]
    )
    if plan in _rehearsed:
        return
    latencies = [wire.latency for wire in planner.planned_outputs().values()]
    settled = sum(history_for(nodes)) + max(filter(math.isfinite, latencies))
    long = max(LONG_SECONDS, 2 * settled)
    narrow = {name: _narrowed(signal) for name, signal in signals.items()}
    if not _played(understudy, narrow, events, long):
        _played(understudy, signals, events, long)
    _played(understudy, signals, events, SHORT_SECONDS)
    _played(understudy, signals, events, SHORT_SECONDS, is_quiet=True)
    preload(node.block for node in nodes)
    _rehearsed[plan] = None
    if len(_rehearsed) > REMEMBERED:
        del _rehearsed[next(iter(_rehearsed))]


def _narrowed(signal: Signal) -> Signal:
    if len(signal.channels) <= 2:
        return signal
    return Signal(np.empty((0, 2)), signal.rate, signal.unit, signal.channels[:2])


def _played(
    understudy: Callable[[Mapping[str, Signal]], Understudy],
    signals: Mapping[str, Signal],
    events: Sequence[str],
    seconds: float,
    is_quiet: bool = False,
) -> bool:
    """Whether the take ran to its end. A block may refuse made-up samples, which says nothing of the real ones."""
    rates = {name: float(signal.rate) for name, signal in signals.items()}
    seconds = min(seconds, MOST_SAMPLES / sum(rates[name] * len(each.channels) for name, each in signals.items()))
    made = {name: _made_up(signal, seconds, seed, is_quiet) for seed, (name, signal) in enumerate(signals.items())}
    with suppress(Exception), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        stream, start = understudy(signals), 0.0
        stream.push(dict.fromkeys(events, np.arange(BEAT / 2, seconds, BEAT)[:10_000]))
        for stop in _ends_of_pushes(seconds, max(rates.values())):
            stream.push({name: made[name][round(start * rate) : round(stop * rate)] for name, rate in rates.items()})
            start = stop
        stream.close()
        return True
    return False


def _ends_of_pushes(seconds: float, rate: float) -> list[float]:
    """Long pushes, with small ones at the start, at the edges of the gaps, and near the end."""
    small = np.array([0, *accumulate(SMALL_PUSHES)]) / rate
    ends = [*(share * seconds + small for share in (0, 0.6, 0.62, 0.7, 0.95)), np.linspace(0, seconds, 21)]
    return [end for end in np.unique(np.concatenate(ends)).tolist() if 0 < end <= seconds]


def _made_up(like: Signal, seconds: float, seed: int, is_quiet: bool) -> Samples:
    """Bursts of noise with heartbeats, hum and a slow wave, or else noise alone. Its last part has every fault."""
    rate, count = float(like.rate), len(like.channels)
    times = np.arange(math.ceil(seconds * rate))[:, None] / rate
    samples = np.random.default_rng(seed).standard_normal((len(times), count))
    if not is_quiet:
        breathing, since_beat = np.sin(2 * np.pi * times / BREATH), times % BEAT - BEAT / 2
        is_odd = times // BEAT % 11 == 10
        qrs = since_beat / np.where(is_odd, -0.02, 0.008)
        heart = 60 * (1 + qrs - qrs**2) * np.exp(-(qrs**2) / 2) + 10 * np.exp(-(((since_beat - 0.25) / 0.05) ** 2))
        slow_bursts = 3 * (times % (30 * BREATH) > 18 * BREATH)
        samples *= 1 + 5 * np.maximum(breathing, 0) + slow_bursts
        samples += heart + 5 * np.sin(2 * np.pi * 50 * times) + 100 * breathing

    def part(first: float, last: float) -> slice:
        return slice(round(first * len(times)), round(last * len(times)) + 1)

    samples[part(0.6, 0.62)] = np.nan
    samples[part(0.7, 0.72), 0] = samples[part(0.74, 0.74)] = np.nan
    samples[part(0.78, 0.81)] = 0
    samples[part(0.85, 0.85)] = 1e4
    samples[part(0.88, 0.9)] = samples[part(0.88, 0.9)].clip(-20, 20)
    return samples * (conversion("µV", like.unit) or 1)
