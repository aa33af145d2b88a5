import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import Field

from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import Axis, WireType
from sigloom.runtime.loops.step import Step

#: A practical limit: RLS and least squares take time and memory that grow with the square of the number of taps.
MOST_TAPS = 1024


@register("buffer")
class Buffer(Step, Linear):
    """A tap line: at each sample, the latest samples of a signal as a frame, newest first. It starts full of zeros.

    The frame's axis holds each tap's lag, in samples. Given frames, such as several references, each tap holds one.
    """

    inputs = (Port("signal", also=("frames",)),)
    outputs = (Port("taps", "frames"),)

    taps: int = Field(ge=1, le=MOST_TAPS)
    """How many samples it holds."""
    spacing: Duration = Duration("1 sample")
    """The time between taps, rounded down to whole samples. A time keeps a filter's span the same at any rate."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(kind="frames", axis=tap_axis(inputs.main, self.taps, self.spacing))]

    def transfer_function(self, context: Context) -> Transfer:
        """The transfer function to the newest tap, which is 1. A block that reads an older tap states that delay."""
        return Transfer()

    def memory(self, context: Context) -> tuple[Samples, Array]:
        """A ring buffer for each sample within one spacing, and which ring is next and where its newest tap goes.

        Each value is stored twice, so the taps are one slice.
        """
        length = self.taps * width_of(context.inputs.main)
        return np.zeros((stride_of(self.spacing, context.rate), 2 * length)), np.zeros(2, np.int64)

    @staticmethod
    def output(memory: tuple[Samples, Array], constants: tuple[()], signal: Any) -> Samples:
        rings, cursor = memory
        ring, length = rings[cursor[0]], rings.shape[1] // 2
        if not cursor[0]:
            cursor[1] = (cursor[1] if cursor[1] else length) - _size(signal)
        cursor[0] = cursor[0] + 1 if cursor[0] + 1 < len(rings) else 0
        place = cursor[1]
        _store(ring, place, signal)
        _store(ring, place + length, signal)
        return np.asarray(ring[place : place + length])


def _size(value: Any) -> int:
    if isinstance(value, float):
        return 1
    return len(value)


def _store(ring: Samples, place: int, value: Any) -> None:
    if isinstance(value, float):
        ring[place] = value
    else:
        for element in range(len(value)):
            ring[place + element] = value[element]


def stride_of(spacing: Duration, rate: float | Fraction) -> int:
    """The samples from one tap to the next. Rounding down keeps the taps close enough for the band."""
    return max(1, math.floor(round(spacing.seconds(rate) * float(rate), 6)))


def width_of(wire: WireType) -> int:
    """How many values a signal or frames have at each sample."""
    return len(wire.axis.values) if wire.axis else 1


def tap_axis(wire: WireType, taps: int, spacing: Duration) -> Axis:
    """The lag, in samples, of each value in a tap line on `wire`."""
    stride, width = stride_of(spacing, wire.rate), width_of(wire)
    if taps * width > MOST_TAPS:
        count = f"{taps} taps on each of {width} signals make {taps * width:,}, and the limit is {MOST_TAPS:,}"
        raise BlockError(f"{count}. Use fewer taps, or fewer signals.", "taps")
    check_reach(stride * taps * width)
    return Axis("tap", tuple(tap * stride for tap in range(taps) for _ in range(width)))


def lags_of(taps: WireType) -> tuple[int, ...]:
    """Each tap's lag in samples. Frames that didn't come from a tap line count as adjacent samples."""
    assert taps.axis
    return tuple(map(int, taps.axis.values if taps.axis.name == "tap" else range(len(taps.axis.values))))
