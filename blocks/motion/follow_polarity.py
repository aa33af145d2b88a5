from collections.abc import Sequence

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, hertz
from sigloom.runtime.data.wires import WireType

#: In seconds: the time constants of the mean that is taken off each signal, and of the RMS that it is divided by.
#: Both were tuned on MIT-BIH records under recorded electrode motion, on other excerpts than the benchmark's.
BASELINE, LEVEL = 0.5, 0.05


@register("follow_polarity")
class FollowPolarity(Block):
    """Follows, live, whether a reference agrees in sign with the artifact in a signal (+1) or not (−1).

    It is `track_polarity` with trailing means, and with each decision taken after a fixed time (Viterbi, 1967). A flip
    that shows within that time is dated back to where it happened, and a less clear one comes late.
    """

    inputs = (Port("signal"), Port("reference"))
    outputs = (Port("polarity"),)

    evidence: Duration = Duration("160 ms")
    """A flip needs the equivalent of perfect correlation for this long."""
    look_ahead: Duration = Duration("300 ms")
    """How long a decision waits, which is the lag. Under about twice `evidence`, most flips come late."""

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs.rate * LEVEL < 1:
            raise BlockError(f"it needs a rate of at least {1 / LEVEL:g} Hz, and has {hertz(inputs.rate)}.")
        if self.evidence.samples(inputs.rate) < 2:
            message = f"'evidence' is {self.evidence}, under 2 samples at {hertz(inputs.rate)}. Lengthen it."
            raise BlockError(message, "evidence")
        check_reach(self.look_ahead.samples(inputs.rate))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit="")]

    def lag(self, inputs: Inputs) -> float:
        return self.look_ahead.samples(inputs.rate)

    def start(self, context: Context) -> Worker:
        return _Deciding(
            context.rate, float(self.evidence.samples(context.rate)), self.look_ahead.samples(context.rate)
        )


class _Deciding:
    def __init__(self, rate: float, evidence: float, look_ahead: int) -> None:
        self._rate, self._evidence, self._look_ahead = rate, evidence, look_ahead
        self._means, self._powers, self._lead = np.full(2, np.nan), np.zeros(2), np.zeros(1)
        #: The leads at the samples that still wait for a decision.
        self._waiting = np.empty(0)

    def process(self, signal: Samples, reference: Samples) -> Samples:
        pairs = np.column_stack((signal, reference))
        leads = _leads(pairs, self._means, self._powers, self._lead, self._rate, self._evidence)
        self._waiting = np.concatenate((self._waiting, leads))
        return self._decided(max(0, len(self._waiting) - self._look_ahead))

    def finish(self) -> Samples:
        return self._decided(len(self._waiting))

    def _decided(self, count: int) -> Samples:
        """Each sample takes the sign of the next sure lead, or else of the last one that it waits for."""
        leads, self._waiting = self._waiting, self._waiting[count:]
        places = np.arange(len(leads))
        before_gap = np.isnan(np.append(leads[1:], np.nan))
        final = (np.abs(leads) > self._evidence) | before_gap
        next_final = np.minimum.accumulate(np.where(final, places, len(leads))[::-1])[::-1]
        deciding = leads[np.minimum(next_final, places + self._look_ahead)[:count]]
        return np.where(np.isnan(leads[:count]), np.nan, np.where(deciding < 0, -1.0, 1.0))


@kernel
def _leads(pairs: Samples, means: Samples, powers: Samples, lead: Samples, rate: float, evidence: float) -> Samples:
    """At each sample, how far the best course of signs that ends in +1 is ahead of the best that ends in −1.

    It moves `means`, `powers` and `lead` on in place. A gap starts the first two again, and keeps the lead.
    """
    leads = np.full(len(pairs), np.nan)
    for n in range(len(pairs)):
        if np.isnan(pairs[n, 0] + pairs[n, 1]):
            means[0] = np.nan
            continue
        is_first, agreement = np.isnan(means[0]), 1.0
        for k in range(2):
            if is_first:
                means[k], powers[k] = pairs[n, k], 0.0
            swing = pairs[n, k] - means[k]
            means[k] += swing / (BASELINE * rate)
            powers[k] += (swing * swing - powers[k]) / (LEVEL * rate)
            agreement *= swing / np.sqrt(powers[k]) if powers[k] > 0 else 0.0
        lead[0] = leads[n] = min(max(lead[0], -evidence), evidence) + agreement
    return leads
