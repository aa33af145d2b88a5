from collections.abc import Sequence

import numpy as np

from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.wires import WireType

#: In hertz: the top of the band in which contractions are sought, as in `parts/uterine_band`.
HIGHEST_BURST = 1
#: In hertz: the rate of the figures of US 2003/0125635 A1, at which envelopes are taken.
USUAL_RATE = 4


@register("check_uterine_rate")
class CheckUterineRate(Block):
    """Warns if any of the signals is too slow to hold uterine bursts, or for its envelope to have the usual size.

    The block runs even if nothing reads its output, which is the lowest rate.
    """

    inputs = (Port("signals", many=True),)
    outputs = (Port("rate", "constant", unit="Hz"),)
    per_channel = False
    several_rates = True
    watches = True

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [wire.but(channels=("1",)) for wire in super().output_types(inputs)]

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        rate = min(wire.rate for wire in context.inputs.wires["signals"])
        fix = f"Record and sample at {USUAL_RATE} Hz or more"
        if rate <= 2 * HIGHEST_BURST:
            context.warn(
                f"{hertz(rate)} is too slow for uterine bursts, which reach {HIGHEST_BURST} Hz. What lies above "
                f"{hertz(rate / 2)} is lost or aliased, so contractions may be missed, and sizes are off. {fix}."
            )
        elif rate < USUAL_RATE:
            context.warn(f"sizes at {hertz(rate)} don't compare with those at other rates. {fix} if they must.")
        return _Reporting(float(rate))


class _Reporting:
    def __init__(self, rate: float) -> None:
        self._rate = rate

    def process(self, signals: Sequence[Samples]) -> None:
        return None

    def finish(self) -> Samples:
        return np.array([self._rate])
