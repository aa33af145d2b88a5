from collections.abc import Iterator

import numpy as np

from sigloom.blocks.sources.simulator import Simulator, check_pace
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Samples
from sigloom.runtime.quantities import Rate
from sigloom.runtime.registry import register
from sigloom.runtime.wires import WireType

INSPIRING = 0.4


@register("breathing")
class Breathing(Simulator):
    """Simulates the drive to the breathing muscles: a half sine of about 1 for each inspiration, and 0 in between.

    Each breath varies by up to 20% in length and 30% in depth.
    """

    outputs = (Port("drive"),)

    pace: Rate = Rate("16 /min")
    """The mean rate of breathing."""

    def wires(self, signal: WireType) -> list[WireType]:
        check_pace(self.pace, 2, 120)
        return [signal]

    def generate(self, context: Context) -> Iterator[Samples]:
        random, done = context.random(), 0
        while done < self.length:
            period = max(1, round(random.uniform(0.8, 1.2) * context.rate / self.pace.hz))
            # Each breath starts in mid-pause, so the first one is whole.
            phase = (np.arange(min(period, self.length - done)) / period - (1 - INSPIRING) / 2) / INSPIRING
            yield random.uniform(0.7, 1.3) * np.sin(np.pi * phase) * ((phase > 0) & (phase < 1))
            done += period
