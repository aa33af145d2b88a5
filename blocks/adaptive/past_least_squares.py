from __future__ import annotations

from functools import partial

import numpy as np

from sigloom.blocks.adaptive.least_squares import LeastSquares
from sigloom.runtime.contract.block import Context, Inputs, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Windows
from sigloom.runtime.data.chunks import Queue, Samples


@register("past_least_squares")
class PastLeastSquares(LeastSquares):
    """Gives an FIR filter the weights that left the least power in the buffer of samples before each moment.

    It is `least_squares` with no lag: each fit acts on the samples that follow its buffer. The weights are zero until
    there are 4 samples a tap to fit.
    """

    def reach(self, rate: float) -> Reach:
        centred = super().reach(rate)
        return Reach(centred.before + centred.after, 0, centred.hop)

    def lag(self, inputs: Inputs) -> float:
        return 0

    def start(self, context: Context) -> Worker:
        return _OneFitLate(self, context)


class _OneFitLate:
    def __init__(self, block: PastLeastSquares, context: Context) -> None:
        reach, axis = block.reach(context.rate), context.outputs[0].axis
        assert axis is not None
        self._fits, self._weights = Windows(reach, partial(block.apply, context)), Queue()
        self._weights.push(np.zeros((reach.hop, len(axis.values))))

    def process(self, reference: Samples, primary: Samples) -> Samples:
        for weights in self._fits.push(reference=reference, primary=primary):
            self._weights.push(weights)
        due: Samples = self._weights.take(len(primary))
        return due

    def finish(self) -> None:
        return None
