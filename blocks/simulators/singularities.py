from collections.abc import Iterator

import numpy as np

from sigloom.blocks.simulators.simulator import CHUNK_SAMPLES, Simulator
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio
from sigloom.runtime.data.wires import WireType

#: Each step's place, as a share of the duration, and its height. The values are made up.
PLACES = np.array([0.15, 0.33, 0.5, 0.525, 0.71, 0.74, 0.88])
HEIGHTS = np.array([1, -1, 1.2, -1.2, 0.9, -1.4, 0.5])


@register("singularities")
class Singularities(Simulator):
    """Simulates a test signal for wavelet methods: seven steps, of which two pairs lie close, in white noise."""

    outputs = (Port("signal"), Port("steps", "events"))

    noise: Ratio = Ratio("2 %")
    """The noise's RMS, over the first step's height."""
    margin: Duration = Duration("0 s")
    """Time at each end that has no step, as a wide wavelet needs. The steps close up to make room for it."""

    def wires(self, signal: WireType) -> list[WireType]:
        if 2 * self.margin.samples(self.rate.exact) >= self.length:
            raise BlockError(f"'margin' ({self.margin}) must be under half of 'duration' ({self.duration}).", "margin")
        return [signal, signal.as_kind("events")]

    def generate(self, context: Context) -> Iterator[tuple[Samples, Marks]]:
        random, end = context.random(), self.end(context)
        margin = self.margin.samples(self.rate.exact)
        steps = Marks(end, margin + ((self.length - 2 * margin) * PLACES).astype(np.int64))
        for start in range(0, end, CHUNK_SAMPLES):
            stop = min(start + CHUNK_SAMPLES, end)
            levels = np.greater.outer(np.arange(start, stop), steps.index) @ HEIGHTS
            yield levels + self.noise.factor * random.standard_normal(stop - start), steps[start:stop]
