from sigloom.blocks.resampling.interpolation import ODD_REFLECTION, Interpolator, Sinc
from sigloom.runtime.contract.block import Block, Context, Inputs, Plan, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.workers import Stateless
from sigloom.runtime.data.quantities import Rate

#: The interpolator's band edges, in cycles per input sample, and its attenuation in decibels. They are a practical
#: choice: values between samples are right to 1e-5 for whatever lies below 40 % of the input's rate.
PASS_EDGE, STOP_EDGE, ATTENUATION = 0.4, 0.6, 106


@register("subsample")
class Subsample(Block):
    """Takes a signal's values at a lower rate with no anti-alias filter, so that its power is kept.

    What lies above half the new rate folds back, which a level doesn't mind. For a waveform, use `resample`. A signal
    that is no faster than `at_most` passes untouched.
    """

    at_most: Rate
    """The highest rate that it gives."""

    def _sinc(self, inputs: Inputs) -> Sinc | None:
        step = inputs.rate / self.at_most.exact
        return Sinc(step, PASS_EDGE, STOP_EDGE, ATTENUATION) if step > 1 else None

    def plan(self, inputs: Inputs) -> Plan:
        sinc = self._sinc(inputs)
        return Plan([inputs.main.but(rate=self.at_most.exact)], sinc.after) if sinc else Plan([inputs.main])

    def start(self, context: Context) -> Worker:
        sinc = self._sinc(context.inputs)
        return Interpolator(sinc, ODD_REFLECTION) if sinc else Stateless(lambda signal: signal)
