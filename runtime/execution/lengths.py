"""Wires of different lengths: extending events to match signals, and warning of what a run cut or extended."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from sigloom.runtime.contract.block import WHOLE
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.data.values import Events, Sampled, Value
from sigloom.runtime.planning.program import Node, PlannedWire


def with_lasting_events(inputs: Mapping[str, Value], groups: Sequence[Collection[str]]) -> dict[str, Value]:
    """Gives each events input the duration of the longest input that it is used with.

    A list of event times has no end of its own. Each of `groups` names inputs that come together in some block.
    """
    lasting = dict(inputs)
    for name, value in inputs.items():
        if isinstance(value, Events):
            met = [inputs[other] for group in groups if name in group for other in group]
            beside = met if any(isinstance(other, Sampled) for other in met) else inputs.values()
            lasting[name] = value.lasting(max(other.duration for other in beside))
    return lasting


def uneven_inputs(inputs: Mapping[str, Value], outlasted: Collection[str]) -> Iterator[str]:
    """Yields a warning if one input ends over a sample before another, or if events lie past the recording's end.

    The `inputs` come together in some block. `outlasted` names those that end before a result that is made from them.
    """
    signals = sorted(
        (item for item in inputs.items() if isinstance(item[1], Sampled)), key=lambda item: item[1].duration
    )
    if not signals:
        return
    short, first = next((item for item in signals[:-1] if item[0] in outlasted), signals[0])
    long, last = signals[-1]
    if outlasts(last.duration, first.duration, min(first.rate, last.rate)):
        lengths = f"Input {short!r} lasts {first.duration:.6g} s, and {long!r} {last.duration:.6g} s."
        if short in outlasted:
            yield f"{lengths} Past its end, {short!r} counts as missing."
        else:
            yield f"{lengths} What is made from both ends with {short!r}."
    if isinstance(last, Sampled) and last.is_range:  # events outside a range are to be expected
        return
    for name, value in inputs.items():
        if isinstance(value, Events) and (late := np.count_nonzero(value.times > last.duration)):
            yield (
                f"Input {name!r} has {late:,} {'events' if late > 1 else 'event'} past the end of the recording at "
                f"{last.duration:.6g} s, the last at {value.times[-1]:.6g} s. "
                "Check that its times are in seconds from the first sample."
            )


def changed_lengths(node: Node, seconds_of: Callable[[PlannedWire], float]) -> Iterator[str]:
    """Yields warnings, after a run, about lengths that the run changed.

    One is for a source that ran past its `duration`. Another is for a side input of a `Whole` block that was cut short.
    """
    if node.clock and (stated := node.stated_duration):
        seconds = seconds_of(node.clock)
        if outlasts(seconds, stated, min(node.clock.type.rate, node.plan.outputs[0].rate)):
            yield f"it lasts {seconds:.6g} s, like the input beside it, and not the {stated:.6g} s of its 'duration'."
    if node.plan.lag != WHOLE:
        return
    aligned = node.aligned_wires()
    for name, side in aligned[1:]:
        main = aligned[0][1]
        seconds, used = seconds_of(side), seconds_of(main)
        if side.type.kind not in ("events", "table") and outlasts(seconds, used, min(main.type.rate, side.type.rate)):
            cut = f"its input {name!r} lasts {seconds:.6g} s, and is cut to the {used:.6g} s of its main input."
            fix = f'To get all of it, write @block(entire="{name}"), or in a class Port("{name}", entire=True).'
            yield cut if is_shipped(node.block) else f"{cut} {fix}"


def outlasts(seconds: float, other: float, rate: Fraction) -> bool:
    """Whether `seconds` exceeds `other` by at least one sample at `rate`, allowing for rounding."""
    return (seconds - other) * float(rate) >= 0.999
